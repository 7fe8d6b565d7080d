//! The HD44780's cases: first all that the bus can read back, then what only the glass shows.

mod bus;
mod page;
mod scenes;

use lcdrig_protocol as protocol;
use lcdrig_protocol::hd44780::Op;
use lcdrig_rig::dut::Dut;
use lcdrig_suite::bench::{Bench, Case, Outcome};
use lcdrig_suite::cases::{common, ram, timing};

pub use self::bus::{in_four_bits, sets_address};
pub use self::scenes::{show, user_case};
use super::Spec;

pub fn all(spec: &Spec) -> Vec<Case> {
    let with_spec = |name, body: fn(&mut Bench, &Spec) -> Outcome| {
        let spec = spec.clone();
        Case::new(name, move |bench| body(bench, &spec))
    };
    let mut exercises = timing::write_and_read(true);
    exercises.push(protocol::Op::Hd44780(Op::WriteAndWatch(0)));
    let mut cases = vec![
        Case::new("socket", bus::socket).gate(),
        Case::new("data_lines", |bench| common::data_lines(bench, 0)).gate(),
        timing::case(exercises),
        Case::new("status", bus::status),
        with_spec("address_counter", bus::address_counter),
        Case::new("clear_and_home", bus::clear_and_home).trying(&[0x01, 0x02]),
        Case::new("entry_modes", bus::entry_modes).trying(&[0x04, 0x05, 0x06, 0x07]),
        Case::new("cursor_move", bus::cursor_move).trying(&[0x10, 0x14]),
        ram::address_lines(),
        ram::march(),
        ram::retention(),
        with_spec("four_bit", bus::four_bit).trying(&[0x2F, 0x28, 0x20, 0x33]),
    ];
    cases.extend(scenes::all(&spec.layout));
    cases
}

pub fn send(dut: &mut Dut, ops: &[Op]) -> Outcome {
    Ok(ops.iter().try_for_each(|&op| dut.send(protocol::Op::Hd44780(op)))?)
}

pub fn read_on(dut: &mut Dut, count: u8) -> Outcome<Vec<u8>> {
    Ok(dut.bytes(protocol::Op::Hd44780(Op::ReadBytes(count)), count.into())?)
}

/// The status once the chip is ready, which is its address counter.
pub fn counter_after(dut: &mut Dut, ops: &[Op]) -> Outcome<u8> {
    send(dut, ops)?;
    Ok(dut.byte(protocol::Op::Hd44780(Op::ReadCounter))?)
}
