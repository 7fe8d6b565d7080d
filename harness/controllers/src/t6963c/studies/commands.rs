//! The clock, the RAM's end, and what commands do out of their place.

use lcdrig_base::units::{Bytes, Hertz, Time};
use lcdrig_module::fixture::Banks;
use lcdrig_protocol as protocol;
use lcdrig_protocol::t6963c::{Advance, Op, RST};
use lcdrig_rig::dut::Dut;
use lcdrig_suite::bench::{Bench, Outcome};
use lcdrig_suite::cases::study::{self, Busy, Polled, hidden, quantity, strange, which};

use super::super::BUSY_TIMEOUT_US;
use super::super::cases::{exits_by_b3, next_phase, probe_size, read_byte, send, watch};
use super::super::diagnosis::{AUTO_EXIT, AUTO_WRITE, Cycles, READY, SET_POINTER, WRITE_IN_PLACE};

/// What the 240128K manual gives a data read or write command.
pub const COMMAND_CLOCKS: i64 = 32;

pub fn is_busy(status: u8) -> bool {
    status & READY != READY
}

/// From the pointer upwards.
pub fn read_on(dut: &mut Dut, count: usize) -> Outcome<Vec<u8>> {
    (0..count).map(|_| read_byte(dut, Advance::Up)).collect()
}

pub fn command_time(bench: &mut Bench) -> Outcome<Time> {
    const LONGEST: Time = Time::us(130);
    let op = protocol::Op::T6963c(Op::ReadByte(Advance::Stay));
    match (Polled { op, command: WRITE_IN_PLACE + 1, is_busy }).busy_time(bench, LONGEST)? {
        Busy::For(time) => Ok(time),
        Busy::Under(time) => {
            hidden(format_args!("the chip is ready again within {time}, before the rig can look"))
        }
        Busy::Longer => strange(format_args!("a command keeps the chip busy for over {LONGEST}")),
    }
}

pub fn oscillator(bench: &mut Bench) -> Outcome<String> {
    let clock = COMMAND_CLOCKS as f64 / command_time(bench)?.as_seconds();
    Ok(quantity(Hertz(study::to_digits(clock, 3))))
}

pub fn blink_phase(bench: &mut Bench) -> Outcome<String> {
    /// The link's delay is a few thousandths of this.
    const LONG_ENOUGH: Time = Time::ms(2000);
    next_phase(bench.dut)?;
    let (started, mut phases) = (bench.dut.now(), 0);
    while bench.dut.now() - started < LONG_ENOUGH {
        next_phase(bench.dut)?;
        phases += 1;
    }
    Ok(study::time_to_digits((bench.dut.now() - started) / phases, 2))
}

pub fn ram_size(bench: &mut Bench) -> Outcome<String> {
    let banks = Banks { cells: probe_size(bench)?, ..bench.fixture.anatomy.banks() };
    Ok(quantity(Bytes(banks.total() as f64)))
}

pub fn beyond_ram(bench: &mut Bench) -> Outcome<String> {
    const OWN: [u8; 2] = [0x17, 0x2B];
    const BEYOND: [u8; 2] = [0x4D, 0x8E];
    let end = u16::try_from(probe_size(bench)?).ok();
    let Some(end) = end.filter(|_| end != bench.fixture.anatomy.second_bank) else {
        return hidden("the RAM fills every address");
    };
    bench.dut.write(0, &OWN)?;
    bench.dut.write(end, &BEYOND)?;
    which(
        "address 0, after a write past the RAM,",
        &bench.dut.read(0, 2)?,
        &[("mirror", &BEYOND), ("open", &OWN)],
    )
}

pub fn idle_status(bench: &mut Bench) -> Outcome<String> {
    const AUTO_READY: u8 = 0b0000_1100;
    let status = watch(bench.dut, READY, READY, BUSY_TIMEOUT_US)?.status;
    which(
        "STA3 and STA2 outside auto mode",
        &[status & AUTO_READY],
        &[("low", &[0]), ("high", &[AUTO_READY])],
    )
}

pub fn reset_clears(bench: &mut Bench) -> Outcome<String> {
    const KEPT: u16 = 0x0345;
    bench.dut.write(0, &[0x11, 0x22])?;
    bench.dut.write(KEPT, &[0x33, 0x44])?;
    send(bench.dut, &[Op::SetPointer(KEPT)])?;
    bench.dut.send(protocol::Op::Reset)?;
    let values: [(_, &[u8]); 2] = [("least", &[0x33, 0x44]), ("registers", &[0x11, 0x22])];
    which("reading on after a reset", &read_on(bench.dut, 2)?, &values)
}

/// Plays the cycles without polling, once the chip is done with what came before.
fn play(dut: &mut Dut, cycles: &mut Cycles) -> Outcome {
    dut.send(protocol::Op::Pause { micros: 1000 })?;
    Ok(dut.raw(&cycles.0).map(drop)?)
}

/// At address 0, where a reset may leave the pointer.
pub fn reset_auto_mode(bench: &mut Bench) -> Outcome<String> {
    bench.dut.write(0, &[0x11])?;
    play(bench.dut, Cycles::default().point(0).command(AUTO_WRITE))?;
    for levels in [0, RST] {
        bench.dut.send(protocol::Op::SetLines { mask: RST, levels })?;
        bench.dut.send(protocol::Op::Pause { micros: 2000 })?;
    }
    play(bench.dut, Cycles::default().data(&[0x22]).command(AUTO_EXIT))?;
    let values: [(_, &[u8]); 2] = [("ends", &[0x11]), ("stays", &[0x22])];
    which("a cell, after a reset in auto write and a data byte,", &bench.dut.read(0, 1)?, &values)
}

pub fn stray_command(bench: &mut Bench) -> Outcome<String> {
    /// A cursor shape, which does no harm if it is obeyed.
    const STRAY: u8 = 0xA3;
    bench.dut.write(0, &[0x11])?;
    play(
        bench.dut,
        Cycles::default().point(0).command(AUTO_WRITE).command(STRAY).command(AUTO_EXIT),
    )?;
    let values: [(_, &[u8]); 2] = [("dropped", &[0x11]), ("stored", &[STRAY])];
    which("a cell, after a command in auto write,", &bench.dut.read(0, 1)?, &values)
}

pub fn alternate_exit(bench: &mut Bench) -> Outcome<String> {
    Ok(if exits_by_b3(bench.dut)? { "exits" } else { "stray" }.to_owned())
}

pub fn auto_prefetch(bench: &mut Bench) -> Outcome<String> {
    bench.dut.write(0, &[0x11, 0x22, 0x33, 0x44])?;
    bench.dut.read(0, 1)?;
    let values: [(_, &[u8]); 2] = [("no", &[0x22, 0x33]), ("yes", &[0x33, 0x44])];
    which("reading on after an auto read", &read_on(bench.dut, 2)?, &values)
}

pub fn few_arguments(bench: &mut Bench) -> Outcome<String> {
    bench.dut.write(0x0102, &[0x11, 0x22])?;
    bench.dut.write(0x0301, &[0x33, 0x44])?;
    play(bench.dut, Cycles::default().point(0x0102).data(&[0x03]).command(SET_POINTER))?;
    let values: [(_, &[u8]); 2] = [("ignored", &[0x11, 0x22]), ("stale", &[0x33, 0x44])];
    which("reading on after a pointer with one argument", &read_on(bench.dut, 2)?, &values)
}
