//! How an HT1621 behaves where Holtek is silent.

use lcdrig_protocol::Op;
use lcdrig_protocol::ht1621::{CS, DATA, WR};
use lcdrig_suite::bench::{Bench, Outcome, Study, Weight};
use lcdrig_suite::cases::study::{self, which};

use super::{CELLS, Spec};

pub fn all(spec: &Spec) -> Vec<Study> {
    let readable = spec.readable;
    let quirk = |switch, experiment: fn(&mut Bench) -> Outcome<String>| {
        Study::new(switch, Weight::Quirk, move |bench| {
            if readable { experiment(bench) } else { study::write_only() }
        })
    };
    vec![
        quirk("past-address-31", past_the_end),
        quirk("short-nibble", short_nibble),
        study::wire_delay(),
    ]
}

fn past_the_end(bench: &mut Bench) -> Outcome<String> {
    bench.dut.write(0, &[0x3])?;
    bench.dut.write(CELLS as u16, &[0xC])?;
    let values: [(_, &[u8]); 2] = [("wraps", &[0xC]), ("lost", &[0x3])];
    which("address 0, after a write to address 32,", &bench.dut.read(0, 1)?, &values)
}

/// The driver sends only whole nibbles, so this frame is made line by line.
fn short_nibble(bench: &mut Bench) -> Outcome<String> {
    /// The write mode, address 5, and half a nibble of ones.
    const BITS: [u16; 11] = [1, 0, 1, 0, 0, 0, 1, 0, 1, 1, 1];
    /// A clock phase that every supply voltage allows.
    const PHASE_US: u32 = 4;
    bench.dut.write(5, &[0])?;
    let clocked = BITS.into_iter().flat_map(|bit| [bit * DATA, (bit * DATA) | WR]);
    for levels in [WR].into_iter().chain(clocked).chain([CS | WR]) {
        bench.dut.send(Op::SetLines { mask: CS | WR | DATA, levels })?;
        bench.dut.send(Op::Pause { micros: PHASE_US })?;
    }
    let values: [(_, &[u8]); 2] = [("dropped", &[0]), ("stored", &[0b0011])];
    which("a cell, after half a nibble of ones,", &bench.dut.read(5, 1)?, &values)
}
