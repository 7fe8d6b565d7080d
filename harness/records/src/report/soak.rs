//! The report on a soak.

use lcdrig_base::error::Error;
use lcdrig_base::verdict::Verdict;
use serde::Serialize;

use super::{Report, Subject, counted, figure};
use crate::record::soak::{Entry, Tally, Terms};
use crate::record::{Measure, Purpose};
use crate::store::Store;

#[derive(Serialize)]
pub struct SoakView {
    #[serde(flatten)]
    pub terms: Terms,
    #[serde(flatten)]
    pub tally: Tally,
    /// Upsets and failures, at 95% confidence.
    pub events_per_hour_at_most: Option<f64>,
    pub cell_error_rate_at_most: Option<f64>,
    #[serde(skip)]
    pub measures: Vec<Measure>,
    pub entries: Vec<Entry>,
}

impl<'a> Report<'a> {
    /// The latest soak or group whose id starts so. Without an id, a group goes before its last unit.
    pub fn of_soak_or_group(store: &'a Store, id: &str) -> Result<Self, Error> {
        let mut soaks = store.of_purpose(Purpose::Soak)?;
        let is_meant = |group: &String| group.starts_with(id);
        let latest = soaks
            .iter()
            .rfind(|soak| soak.id.starts_with(id) || soak.group.as_ref().is_some_and(is_meant));
        let Some(group) = latest.and_then(|soak| soak.group.clone()).filter(is_meant) else {
            return Self::of_soak(store, id);
        };
        soaks.retain(|soak| soak.group.as_ref() == Some(&group));
        Self::of_soak_group(store, soaks)
    }

    /// The latest soak whose id starts so.
    pub fn of_soak(store: &'a Store, id: &str) -> Result<Self, Error> {
        let missing = || store.lacks("it has no such soak; `lcdrig report` lists them");
        let soak = store
            .of_purpose(Purpose::Soak)?
            .into_iter()
            .rfind(|soak| soak.id.starts_with(id))
            .ok_or_else(missing)?;
        let attempt = store.attempt(&soak.id)?;
        let (terms, mut tally, mut entries) =
            (attempt.soak.ok_or_else(missing)?, Tally::default(), Vec::new());
        store.each_soak_entry(&soak.id, |entry| {
            tally.take_in(&entry);
            entries.push(entry);
        })?;

        let hours = |seconds: f64| figure(seconds / 3600.0);
        let exposure = format!(
            "{} of {} h of exposure",
            hours(tally.position.exposure_s),
            hours(terms.planned_exposure_s)
        );
        let counts = format!(
            "{exposure}, {} and {}.",
            counted(tally.upsets as usize, "upset"),
            counted(tally.rig_events as usize, "rig event")
        );
        let message = soak.message.clone().unwrap_or_default();
        let (verdict, disposition, reason) = match tally.first_failure_s {
            Some(at) => (
                Verdict::Fail,
                "fail",
                format!("First failure after {} h: {message}. {counts}", hours(at)),
            ),
            None if soak.finished => (soak.verdict, "pass", format!("No failure in {counts}")),
            None if soak.group.is_some() => {
                (Verdict::Inconclusive, "unfinished", format!("No failure so far, in {counts}"))
            }
            None => (
                Verdict::Inconclusive,
                "unfinished",
                format!("No failure so far, in {counts} The same command resumes it."),
            ),
        };
        let title = format!(
            "Soak of {}{}: {}",
            soak.module,
            soak.serial.as_ref().map(|serial| format!(" {serial}")).unwrap_or_default(),
            terms.profile
        );
        let mut report = Self::new(store, Subject::Soak, title, vec![soak]);
        if tally.drifts > 0 {
            let checks = counted(tally.drifts as usize, "check");
            report.warnings.push(format!("At {checks} in the chamber the glass was faint or blank, or its contrast had moved. Temperature alone can do that, so only what lasts at room conditions counts."));
        }
        if tally.inconclusive_checks > 0 {
            report.warnings.push(format!(
                "{} of {} could not decide; see the log.",
                tally.inconclusive_checks,
                counted(tally.checks as usize, "check")
            ));
        }
        let (events_per_hour_at_most, cell_error_rate_at_most) =
            (tally.events_per_hour_bound(), tally.cell_error_bound());
        let view = SoakView {
            terms,
            tally,
            events_per_hour_at_most,
            cell_error_rate_at_most,
            measures: attempt.measures,
            entries,
        };
        Ok(Self {
            verdict,
            disposition: disposition.to_owned(),
            reason,
            soak: Some(view),
            ..report
        })
    }
}
