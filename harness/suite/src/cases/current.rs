//! The `supply_current` case. It never cuts the power: only the rig's cut-off does.

use lcdrig_base::units::Amps;
use lcdrig_evidence::diagnosis::Diagnosis;
use lcdrig_module::fixture::CurrentLimit;
use lcdrig_rig::hardware::Reading;

use super::reference;
use crate::bench::{Bench, Case, Outcome, Stop};

pub const NAME: &str = "supply_current";

fn read(bench: &mut Bench) -> Outcome<Reading> {
    let reading =
        bench.dut.current()?.ok_or_else(|| Stop::NotChecked("the rig has no meter".to_owned()))?;
    let counted = match bench.fixture.connector.has("V0") {
        true => "; the contrast pot's current is counted, and the backlight's is not",
        false => ", and no backlight",
    };
    bench.note(format!(
        "{} +/- {} with the bus idle{counted}",
        reading.current, reading.uncertainty
    ));
    Ok(*bench.record.current.insert(reading))
}

/// For a caller that has its own limit.
pub fn reading_case() -> Case {
    Case::new(NAME, |bench| read(bench).map(drop))
}

pub fn case() -> Case {
    Case::new(NAME, |bench| {
        let (reading, supply) = (read(bench)?, &bench.fixture.supply);
        let limit = supply.current_limit();
        // A module that draws too much may pull a sound supply down.
        if let Some((voltage, rated)) = reading.voltage.zip(supply.voltage.as_ref())
            && (rated.min.is_some_and(|min| voltage < min)
                || rated.max.is_some_and(|max| voltage > max))
            && limit.is_none_or(|limit| reading.current <= limit.most())
        {
            return Err(Stop::Error(format!(
                "the rig supplies {voltage}, and the module needs {rated}; adjust the supply"
            )));
        }
        let by_fixture = limit.map(|limit| hold_to_fixture(bench, reading, limit));
        if let Some(failed @ Err(Stop::Fail(_))) = by_fixture {
            return failed;
        }
        match (by_fixture, reference::hold_current(bench, reading)) {
            (_, Some(failed @ Err(_))) => failed,
            (Some(outcome), _) | (None, Some(outcome)) => outcome,
            (None, None) => Err(Stop::NotChecked(
                "the fixture gives no current; `lcdrig learn` takes one from a known-good unit"
                    .to_owned(),
            )),
        }
    })
}

fn hold_to_fixture(bench: &mut Bench, reading: Reading, limit: CurrentLimit) -> Outcome {
    let Reading { current, uncertainty, .. } = reading;
    if Amps(current.0 - uncertainty.0) > limit.most() {
        bench.blame(Diagnosis::over_current(bench.fixture, current));
        return Err(Stop::Fail(format!("the module draws {current}, over {limit}")));
    }
    match limit {
        CurrentLimit::Promised(max) if Amps(current.0 + uncertainty.0) > max => {
            Err(Stop::Inconclusive(format!("{limit} lies within the meter's uncertainty")))
        }
        CurrentLimit::Promised(_) => Ok(()),
        CurrentLimit::Twice(_) => {
            bench.note(format!("no maximum is promised, so a unit fails only over {limit}"));
            let rating = bench.fixture.supply.current.as_ref();
            bench.record.notes.extend(rating.and_then(|rating| rating.conflict.clone()));
            Ok(())
        }
    }
}
