//! How an HD44780 behaves where its makers are silent.

use lcdrig_base::units::Time;
use lcdrig_protocol as protocol;
use lcdrig_protocol::hd44780::{DOT_BITS, Op, RS};
use lcdrig_suite::bench::{Bench, Outcome, Study, Weight};
use lcdrig_suite::cases::study::{self, hidden, strange, which};

use super::Spec;
use super::cases::{counter_after, in_four_bits, read_on, send};
use super::chip::{BUSY, LONG_TIME, Lines, SECOND_LINE, SPACE, USUAL_KHZ};
use super::diagnosis::Cycles;

/// Between cycles that do not poll: longer than any instruction but clear and home.
const PAUSE_US: u16 = 200;

pub fn all(spec: &Spec) -> Vec<Study> {
    let with_spec = |name, weight, body: fn(&mut Bench, &Spec) -> Outcome<String>| {
        let spec = spec.clone();
        Study::new(name, weight, move |bench| body(bench, &spec))
    };
    let unseen =
        |name, reason: &'static str| Study::new(name, Weight::Variable, move |_| hidden(reason));
    vec![
        unseen(
            "clone",
            "no instruction names the maker, and the makers' times differ by less than their oscillators do",
        ),
        Study::new("rc-clock", Weight::Variable, rc_clock),
        Study::new("early-poll", Weight::Quirk, early_poll),
        unseen("counter-lag", "the two figures are closer together than the rig's polls"),
        Study::new("while-busy", Weight::Variable, while_busy),
        with_spec("mixed-pair", Weight::Quirk, mixed_pair),
        with_spec("late-function-set", Weight::Quirk, late_function_set),
        Study::new("instruction-00", Weight::Quirk, instruction_00),
        with_spec("stray-address", Weight::Feature, stray_address),
        with_spec("ddram-end", Weight::Quirk, ddram_end),
        Study::new("cgram-end", Weight::Quirk, cgram_end),
        Study::new("cgram-top-bits", Weight::Feature, cgram_top_bits),
        Study::new("read-after-write", Weight::Quirk, read_after_write),
        study::released_bus(),
        study::wire_delay(),
    ]
}

/// The clock at which Hitachi's time for home would be this chip's.
fn rc_clock(bench: &mut Bench) -> Outcome<String> {
    const LONGEST_US: u16 = 5000;
    let (mut busy, mut ready) = (100, LONGEST_US);
    while ready - busy > 2 {
        let pause_us = (busy + ready) / 2;
        counter_after(bench.dut, &[])?;
        match Cycles::default().write(0, [0x02]).read(0, 1).play(bench.dut, pause_us)?[0] & BUSY {
            0 => ready = pause_us,
            _ => busy = pause_us,
        }
    }
    if busy == 100 || ready == LONGEST_US {
        return strange("home takes under 100 us, or over 5 ms");
    }
    Ok(format!("{}kHz", USUAL_KHZ * LONG_TIME.0 / Time::us(ready.into()).0))
}

fn early_poll(bench: &mut Bench) -> Outcome<String> {
    // Home, which no chip finishes that soon.
    let status = Cycles::default().write(0, [0x02]).read(0, 1).play(bench.dut, 10)?[0];
    Ok(if status & BUSY == 0 { "ready" } else { "busy" }.to_owned())
}

fn while_busy(bench: &mut Bench) -> Outcome<String> {
    counter_after(bench.dut, &[Op::SetDdramAddress(0)])?;
    Cycles::default().write(RS, [0x41, 0x42]).play(bench.dut, 0)?;
    bench.dut.send(protocol::Op::Pause { micros: PAUSE_US.into() })?;
    match bench.dut.read(0, 2)?[..] {
        [0x41, 0x42] => hidden("the chip is ready again before the rig can write twice"),
        [0x41, SPACE] => Ok("dropped".to_owned()),
        _ => Ok("corrupts".to_owned()),
    }
}

/// One nibble of an instruction and one of data make an address set, a character, or nothing.
fn mixed_pair(bench: &mut Bench, spec: &Spec) -> Outcome<String> {
    let status = in_four_bits(bench.dut, spec, |dut| {
        Cycles::default().write(0, [0x8F]).write(RS, [0x5F]).read(0, 2).play(dut, PAUSE_US)
    })?;
    let counter = [status[0] & 0xF0 | status[1] >> 4];
    let values: [(_, &[u8]); 3] =
        [("first-counts", &[5]), ("second-counts", &[1]), ("restarts", &[0])];
    which("the counter after one nibble with RS low and one with RS high", &counter, &values)
}

fn late_function_set(bench: &mut Bench, spec: &Spec) -> Outcome<String> {
    // With the font bit, as a plain 0x30 would open an initialisation.
    let (other, steps) = match spec.layout.lines {
        Lines::Two => (0x34, [0x28, SECOND_LINE]),
        Lines::One => (0x38, [SECOND_LINE, 0x28]),
    };
    Cycles::default().write(0, [other]).play(bench.dut, PAUSE_US)?;
    let counter = counter_after(bench.dut, &[Op::SetDdramAddress(0x27), Op::WriteByte(SPACE)])?;
    let values: [(_, &[u8]); 2] = [("obeyed", &steps[..1]), ("ignored", &steps[1..])];
    which("the step from 0x27 after a change of lines", &[counter], &values)
}

/// By whether it shuts out an address set that follows at once, as an early poll may not show it.
fn instruction_00(bench: &mut Bench) -> Outcome<String> {
    Cycles::default().write(0, [0x00, 0x85]).play(bench.dut, 0)?;
    bench.dut.send(protocol::Op::Pause { micros: PAUSE_US.into() })?;
    let values: [(_, &[u8]); 2] = [("nothing", &[5]), ("busy", &[0])];
    which("an address set right after 0x00", &[counter_after(bench.dut, &[])?], &values)
}

fn stray_address(bench: &mut Bench, spec: &Spec) -> Outcome<String> {
    let (address, cell) = if spec.layout.lines == Lines::Two { (0x28, 40) } else { (0x50, 0) };
    send(bench.dut, &[Op::SetDdramAddress(address), Op::WriteByte(0x5A)])?;
    let values: [(_, &[u8]); 2] = [("folds", &[0x5A]), ("lost", &[SPACE])];
    which("the cell that follows a line's end", &bench.dut.read(cell, 1)?, &values)
}

fn end_of(bench: &mut Bench, set: fn(u8) -> Op, last: u8) -> Outcome<String> {
    let counter = counter_after(bench.dut, &[set(last), Op::WriteByte(0)])?;
    let values: [(_, &[u8]); 2] = [("wraps", &[0]), ("runs-on", &[last + 1])];
    which("the counter after a write to the last address", &[counter], &values)
}

fn ddram_end(bench: &mut Bench, spec: &Spec) -> Outcome<String> {
    end_of(bench, Op::SetDdramAddress, if spec.layout.lines == Lines::Two { 0x67 } else { 0x4F })
}

fn cgram_end(bench: &mut Bench) -> Outcome<String> {
    end_of(bench, Op::SetCgramAddress, 0x3F)
}

fn cgram_top_bits(bench: &mut Bench) -> Outcome<String> {
    let start = Op::SetCgramAddress(0);
    send(bench.dut, &[start, Op::WriteByte(0xA0), Op::WriteByte(0x40), start])?;
    let values: [(_, &[u8]); 3] =
        [("kept", &[0xA0, 0x40]), ("zeros", &[0; 2]), ("ones", &[!DOT_BITS; 2])];
    which("two CGRAM rows", &read_on(bench.dut, 2)?, &values)
}

/// Several times, as garbage may equal the byte once.
fn read_after_write(bench: &mut Bench) -> Outcome<String> {
    for byte in [0xB2, 0x4D, 0x69] {
        send(bench.dut, &[Op::WriteByte(byte)])?;
        if read_on(bench.dut, 1)? != [byte] {
            return Ok("garbage".to_owned());
        }
    }
    Ok("written".to_owned())
}
