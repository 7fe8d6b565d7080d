//! The report on units that were soaked together.

use lcdrig_base::error::Error;
use lcdrig_base::verdict::Verdict;
use serde::Serialize;

use super::soak::SoakView;
use super::{Report, Subject, counted, figure};
use crate::record::Summary;
use crate::record::soak::poisson_bound;
use crate::store::Store;

#[derive(Serialize)]
pub struct GroupView {
    pub id: Option<String>,
    pub failed: usize,
    /// Summed over the units, each up to its first failure.
    pub unit_hours: f64,
    /// Of units that fail, for each unit and hour, at 95% confidence and a constant rate.
    pub failures_per_hour_at_most: Option<f64>,
    /// The same for upsets and failures, over all the exposure.
    pub events_per_hour_at_most: Option<f64>,
    pub units: Vec<Member>,
}

#[derive(Serialize)]
pub struct Member {
    pub id: String,
    pub serial: Option<String>,
    pub rig: String,
    pub verdict: Verdict,
    pub disposition: String,
    pub reason: String,
    #[serde(flatten)]
    pub soak: SoakView,
}

impl SoakView {
    /// `None` without one.
    fn hours_to_failure(&self) -> Option<f64> {
        let failed_s = self.tally.first_failure_s?;
        let before = self.entries.iter().rfind(|entry| entry.position.at_s <= failed_s);
        Some(before.map_or(0.0, |entry| entry.position.exposure_s) / 3600.0)
    }
}

impl<'a> Report<'a> {
    pub fn of_soak_group(store: &'a Store, soaks: Vec<Summary>) -> Result<Self, Error> {
        let (mut units, mut warnings) = (Vec::new(), Vec::new());
        for Summary { id, serial, rig, .. } in soaks.iter().cloned() {
            let Self { verdict, disposition, reason, soak, warnings: own, .. } =
                Self::of_soak(store, &id)?;
            warnings.extend(
                own.iter().map(|warning| format!("{}: {warning}", serial.as_ref().unwrap_or(&rig))),
            );
            units.extend(soak.map(|soak| Member {
                id,
                serial,
                rig,
                verdict,
                disposition,
                reason,
                soak,
            }));
        }
        let views = || units.iter().map(|unit| &unit.soak);
        let hours = |soak: &SoakView| soak.tally.position.exposure_s / 3600.0;
        let unit_hours: f64 =
            views().map(|soak| soak.hours_to_failure().unwrap_or(hours(soak))).sum();
        // A unit that failed its baseline was bad before the soak, and says nothing of the rate.
        let in_the_soak =
            views().filter(|soak| soak.tally.failures > 0 && soak.tally.position.step > 0).count();
        let events: u32 = views().map(|soak| soak.tally.upsets + soak.tally.failures).sum();
        let bound = |count: u64, hours: f64| (hours > 0.0).then(|| poisson_bound(count) / hours);
        let with = |verdict| units.iter().filter(|unit| unit.verdict == verdict).count();
        let (passed, failed) = (with(Verdict::Pass), with(Verdict::Fail));
        let verdict = Verdict::overall(units.iter().map(|unit| unit.verdict));
        let reason = format!(
            "Of {}, {passed} passed, {failed} failed and {} unfinished, in {} unit-hours of exposure.",
            counted(units.len(), "unit"),
            units.len() - passed - failed,
            figure(unit_hours)
        );
        let profile = units.first().map_or("", |unit| &unit.soak.terms.profile);
        let title = format!("Soak of {}: {profile}", counted(units.len(), "unit"));
        let group = GroupView {
            id: soaks.iter().find_map(|soak| soak.group.clone()),
            failed,
            unit_hours,
            failures_per_hour_at_most: bound(in_the_soak as u64, unit_hours),
            events_per_hour_at_most: bound(events.into(), views().map(hours).sum()),
            units,
        };
        let disposition = if verdict == Verdict::Inconclusive {
            "unfinished".to_owned()
        } else {
            verdict.to_string()
        };
        Ok(Self {
            verdict,
            disposition,
            reason,
            warnings,
            group: Some(group),
            ..Self::new(store, Subject::Soak, title, soaks)
        })
    }
}
