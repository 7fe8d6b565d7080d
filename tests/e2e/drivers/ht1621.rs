//! An HT1621 driver.

use fastrand::Rng;

use super::{Slip, Style, Wires};

/// From the top bit.
fn send(wires: &mut Wires, word: u16, bits: u8) {
    for bit in (0..bits).rev() {
        wires.set("WR", false).wait(1000).set("DATA", word >> bit & 1 != 0).wait(3000);
        wires.writes.push((wires.now - 1500, wires.now + 2000));
        wires.set("WR", true).wait(4000);
    }
}

fn frame(wires: &mut Wires, id: u16, body: impl FnOnce(&mut Wires)) {
    send(wires.set("CS", false).wait(2000), id, 3);
    body(wires);
    wires.set("CS", true).wait(4000);
}

pub fn drive(style: Style, slip: Option<Slip>) -> Wires {
    let (mut random, is_early) = (Rng::with_seed(style.seed), slip == Some(Slip::StartsTooSoon));
    let lines = [("DATA", false), ("CS", !is_early), ("WR", !is_early), ("RD", true)];
    let mut wires = match style.reads_back {
        true => Wires::serial("ht1621-32x4", &lines),
        false => Wires::serial("tian-dm10-02", &lines[..3]),
    };
    let commands = |wires: &mut Wires, codes: &[u16]| {
        for chain in codes.chunks(if style.combines && !is_early { 8 } else { 1 }) {
            frame(wires, 0b100, |wires| chain.iter().for_each(|code| send(wires, code << 1, 9)));
        }
    };
    let bias = match slip {
        Some(Slip::WrongCommons) => [0x21, 0x25][random.usize(..2)],
        Some(Slip::WrongBias) => 0x28,
        _ => 0x29,
    };
    let on: &[u16] = if slip == Some(Slip::NeverOn) {
        [&[1][..], &[3], &[]][random.usize(..3)]
    } else {
        &[1, 3]
    };

    commands(wires.wait(5_000_000), &[bias, 0x18, 0x05]);
    if !style.switches_on_last {
        commands(&mut wires, on);
    }
    let bytes = style.bytes(if slip == Some(Slip::DrawsNothing) { 0 } else { 17 }, &mut random);
    let length = if style.is_plain { 1 } else { 17 };
    for (index, run) in bytes.chunks(length).enumerate() {
        frame(&mut wires, 0b101, |wires| {
            send(wires, (index * length) as u16, 6);
            run.iter().for_each(|byte| send(wires, (byte >> 2).reverse_bits() as u16 >> 4, 4));
        });
    }
    if style.reads_back && !bytes.is_empty() {
        frame(&mut wires, 0b110, |wires| {
            send(wires, 0, 6);
            for level in bytes.iter().flat_map(|byte| (2..6).map(move |bit| byte >> bit & 1 != 0)) {
                let level = level && slip != Some(Slip::KeepsDriving);
                wires
                    .set("RD", false)
                    .wait(1000)
                    .set("DATA", level)
                    .wait(6000)
                    .set("RD", true)
                    .wait(7000);
            }
        });
    }
    if style.switches_on_last {
        commands(&mut wires, on);
    }
    if style.switches_off {
        commands(&mut wires, &[2, 0]);
    }
    wires.wait(500_000);
    wires
}
