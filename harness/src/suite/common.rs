//! Cases and steps that are the same on every controller.

use lcdrig_protocol::Op;

use super::{Bench, Case, Outcome, Stop, expect};
use crate::check::Findings;
use crate::picture::Picture;
use crate::rig::{Dut, Reading};
use crate::units::Amps;

fn read_current(bench: &mut Bench) -> Outcome<Reading> {
    let reading =
        bench.dut.current()?.ok_or_else(|| Stop::NotChecked("the rig has no meter".to_owned()))?;
    bench.note(format!("{} +/- {} with the bus idle", reading.current, reading.uncertainty));
    Ok(*bench.record.current.insert(reading))
}

/// For a caller that has its own limit.
pub fn current_reading() -> Case {
    Case::new("supply_current", |bench| read_current(bench).map(drop))
}

pub fn supply_current() -> Case {
    Case::new("supply_current", |bench| {
        let reading = read_current(bench)?;
        let (current, uncertainty) = (reading.current, reading.uncertainty);
        if let Some((voltage, rated)) = reading.voltage.zip(bench.fixture.supply.voltage.as_ref())
            && (rated.min.is_some_and(|min| voltage < min)
                || rated.max.is_some_and(|max| voltage > max))
            && bench
                .fixture
                .supply
                .current
                .as_ref()
                .and_then(|rating| rating.max)
                .is_none_or(|max| current <= max)
        {
            return Err(Stop::Error(format!(
                "the rig supplies {voltage}, and the module needs {rated}; adjust the supply"
            )));
        }
        let rating = bench.fixture.supply.current.as_ref();
        let Some(max) = rating.and_then(|rating| rating.max) else {
            return Err(Stop::NotChecked("the fixture gives no maximum".to_owned()));
        };
        if Amps(current.0 - uncertainty.0) > max {
            return Err(Stop::OverCurrent { current, limit: max });
        }
        if Amps(current.0 + uncertainty.0) > max {
            return Err(Stop::Inconclusive(format!(
                "the limit of {max} lies within the meter's uncertainty"
            )));
        }
        Ok(())
    })
}

/// Whether anything drives the bus during a status read. `status_after` makes the operation.
pub fn answers(dut: &mut Dut, status_after: fn(u8) -> Op<'static>) -> Outcome<bool> {
    for byte in [0x55, 0xAA] {
        if dut.byte(status_after(byte))? != byte {
            return Ok(true);
        }
    }
    Ok(false)
}

pub fn empty_socket() -> Stop {
    Stop::Fail("reads only echo what the rig last wrote".to_owned())
}

/// Walks a one and a zero through the data lines. All are written before any is read, which an echo cannot follow.
pub fn data_lines(bench: &mut Bench, address: u16) -> Outcome {
    let walk: Vec<u8> = (0..8).flat_map(|bit| [1 << bit, !(1 << bit)]).collect();
    bench.dut.write(address, &walk)?;
    expect("walking ones and zeros", &walk, &bench.dut.read(address, walk.len())?)
}

/// The picture that observed traffic makes, when that traffic was to set every dot.
pub fn whole_picture(findings: Findings) -> Outcome<Picture> {
    let screen = findings.screen;
    if screen.picture.count(None) > 0 || !screen.assumptions.is_empty() {
        return Err(Stop::Fail(
            "what was sent did not arrive whole on the module's pins".to_owned(),
        ));
    }
    Ok(screen.picture)
}
