//! Diagnosis: after a failure, more experiments on the bus to name its cause.
//!
//! It works from the outside in, as each layer is of use only when those around it are sound. It
//! sees only what a real rig sees, and it never changes a verdict.

mod dictionary;
mod memory;
mod wording;

use lcdrig_base::units::Time;
use lcdrig_base::verdict::Verdict;
use lcdrig_evidence::diagnosis::Diagnosis;
use lcdrig_module::fixture::{Limit, Side};
use lcdrig_module::signal::Interval;
use lcdrig_protocol::Op;

use crate::bench::{Bench, Outcome, Stop};
use crate::cases::margin;
pub use wording::line_stuck;

type Finder = fn(&mut Bench) -> Outcome<Vec<Diagnosis>>;

/// Several causes are ones that look the same from the bus. None means that nothing known fits.
pub fn diagnose(bench: &mut Bench) -> Outcome<Vec<Diagnosis>> {
    let suspected = std::mem::take(&mut bench.record.diagnosis);
    let finders: &[Finder] = match bench.fixture.anatomy.is_readable {
        false => &[lines_that_never_move],
        true => &[
            dictionary::look_up,
            measured_timing,
            unmet_needs,
            |bench| bench.subject.diagnoser.dead_commands(bench),
            memory::examine,
            |bench| bench.subject.diagnoser.display_faults(bench),
        ],
    };
    for find in finders {
        let found = find(bench);
        if let Err(broken @ (Stop::Error(_) | Stop::OverCurrent { .. })) = found {
            return Err(broken);
        }
        bench.dut.slow_down(Time::ZERO)?;
        bench.dut.send(Op::Reset)?;
        bench.dut.flush()?;
        // An experiment that the module does not get through has found nothing.
        if let Some(causes) = found.ok().filter(|causes| !causes.is_empty()) {
            return Ok(causes);
        }
    }
    let opcodes = bench.entry.case.opcodes;
    if suspected.is_empty() && !opcodes.is_empty() && bench.golden_is_sound {
        return Ok(vec![Diagnosis::dead_command(bench.fixture, opcodes)]);
    }
    Ok(suspected)
}

/// All that can be told of a module that cannot be read.
fn lines_that_never_move(bench: &mut Bench) -> Outcome<Vec<Diagnosis>> {
    let Some(findings) = bench.observe(|dut| Ok(dut.write(0, &[0x5, 0xA])?))? else {
        return Ok(Vec::new());
    };
    let (log, fixture) = (findings.log, bench.fixture);
    let stuck = fixture
        .connector
        .roles()
        .into_iter()
        .filter(|role| role.line & log.seen_high & log.seen_low == 0);
    Ok(stuck
        .map(|role| line_stuck(bench.subject, role.line, log.seen_high & role.line != 0))
        .collect())
}

fn too_slow(bench: &Bench, limit: &Limit, found: Time) -> Option<Diagnosis> {
    let (kind, what) = match limit.kind.interval {
        Interval::Access => ("slow-read", "its data is valid only after"),
        Interval::OutputHold => ("short-hold", "it holds its data for only"),
        Interval::Busy => ("slow-busy", "it stays busy for"),
        Interval::AddressSetup | Interval::DataSetup => ("needs-setup", "it needs a set-up of"),
        Interval::Pulse | Interval::ReadPulse => ("needs-pulse", "it needs a pulse of"),
        Interval::DataHold => ("needs-hold", "it needs a hold of"),
        _ => return None,
    };
    let message = format!("{what} {found}, and its {} limit is {}", limit.kind.name, limit.value);
    Some(Diagnosis::new(bench.fixture, kind, [limit.kind.name.to_owned()], message))
}

fn measured_timing(bench: &mut Bench) -> Outcome<Vec<Diagnosis>> {
    let timing = bench.record.timing.iter();
    let failed = timing.filter(|measurement| {
        measurement.verdict == Verdict::Fail && measurement.limit.kind.side() == Side::Module
    });
    Ok(failed
        .filter_map(|measurement| too_slow(bench, &measurement.limit, measurement.value?))
        .collect())
}

/// A module that always works when given time, and never at its limits, gets a margin sweep.
fn unmet_needs(bench: &mut Bench) -> Outcome<Vec<Diagnosis>> {
    const TRIES: usize = 3;
    let fixture = bench.fixture;
    let at_limits = margin::config_at_limits(bench);
    for (config, works) in [
        (at_limits, false),
        (bench.subject.driver.config(&|interval| margin::relaxed(fixture, interval)), true),
    ] {
        bench.dut.configure(config)?;
        for _ in 0..TRIES {
            if margin::module_works(bench.dut)? != works {
                return Ok(Vec::new());
            }
        }
    }
    let margins = margin::sweep_all(bench, margin::Search::Bisection)?;
    let unmet =
        margins.iter().filter(|margin| !margin.at_floor() && margin.works_at > margin.limit.value);
    Ok(unmet.filter_map(|margin| too_slow(bench, &margin.limit, margin.works_at)).collect())
}
