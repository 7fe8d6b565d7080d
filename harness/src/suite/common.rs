//! Cases and steps that are the same on every controller.

use lcdrig_protocol::{Op, Pattern};

use super::{Bench, Case, Outcome, Stop, expect};
use crate::fixture::Side;
use crate::rig::Dut;
use crate::units::Amps;
use crate::verdict::Verdict;

pub fn supply_current() -> Case {
    Case::new("supply_current", |bench| {
        let reading = bench
            .dut
            .current()?
            .ok_or_else(|| Stop::NotChecked("the rig has no meter".to_owned()))?;
        let (current, uncertainty) = (reading.current, reading.uncertainty);
        bench.note(format!("{current} +/- {uncertainty} with the bus idle"));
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

pub fn empty_socket(bench: &mut Bench) -> Stop {
    bench.diagnose(
        "absent",
        "nothing drives the data lines: the socket is empty, or the module has no power",
    );
    Stop::Fail("reads only echo what the rig last wrote".to_owned())
}

/// Walks a one and a zero through the data lines. All are written before any is read, which an echo cannot follow.
pub fn data_lines(bench: &mut Bench, address: u16) -> Outcome {
    let walk: Vec<u8> = (0..8).flat_map(|bit| [1 << bit, !(1 << bit)]).collect();
    bench.dut.write(address, &walk)?;
    expect("walking ones and zeros", &walk, &bench.dut.read(address, walk.len())?)
}

/// Every bit of every cell at both levels, and every address apart from its neighbours.
pub fn ram(bench: &mut Bench, cells: usize, place: fn(u16) -> String) -> Outcome {
    for pattern in [Pattern::Scrambled(0), Pattern::Scrambled(0xFF)] {
        bench.dut.fill(0, cells, pattern)?;
        let found = bench.dut.compare(0, cells, pattern)?;
        if found.count == 0 {
            continue;
        }
        let (address, wrong_bits) = (found.first_address, found.high | found.low);
        if found.count == 1 && wrong_bits.is_power_of_two() {
            let (bit, level) = (wrong_bits.ilog2(), u8::from(found.high != 0));
            bench.diagnose("ram-stuck", format!("bit {bit} at {} stays {level}", place(address)));
        }
        let first = format!("the first at {} read {:#04X}", place(address), found.first_value);
        return Err(Stop::Fail(format!("{} of {cells} cells are wrong; {first}", found.count)));
    }
    Ok(())
}

/// Observes `exercise` and holds its traffic against every limit in the fixture.
pub fn timing(bench: &mut Bench, exercise: impl FnOnce(&mut Dut) -> Outcome) -> Outcome {
    let findings = bench
        .observe(exercise)?
        .ok_or_else(|| Stop::NotChecked("the rig has no observer".to_owned()))?;
    for measurement in
        findings.timing.iter().filter(|measurement| measurement.verdict == Verdict::NotChecked)
    {
        bench.not_checked(measurement.limit.kind.name, measurement.reason.unwrap_or_default());
    }
    let worst = findings.timing.iter().max_by_key(|measurement| {
        (measurement.verdict, measurement.limit.kind.side() == Side::Host)
    });
    match worst.map(|worst| (worst, worst.verdict, worst.limit.kind.side())) {
        Some((worst, Verdict::Fail, Side::Host)) => {
            Err(Stop::Error(format!("the rig's own signals are illegal: {worst}")))
        }
        Some((worst, Verdict::Fail, Side::Module)) => Err(Stop::Fail(worst.to_string())),
        Some((worst, Verdict::Inconclusive, _)) => Err(Stop::Inconclusive(worst.to_string())),
        Some((_, Verdict::Pass, _)) => Ok(()),
        _ => Err(Stop::Fail("no transfer was seen on the module's pins".to_owned())),
    }
}

/// One of each kind of cycle, with every data line changing.
pub fn parallel_exercise(dut: &mut Dut) -> Outcome {
    dut.send(Op::Reset)?;
    dut.write(0, &[0xFF, 0x00, 0x55, 0xAA])?;
    dut.read(0, 4)?;
    dut.write(0, &[0])?;
    Ok(())
}
