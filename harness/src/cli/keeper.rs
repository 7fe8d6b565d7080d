//! The record of a `lcdrig run`: one attempt for each module, saved as it goes.

use std::sync::Arc;

use super::output::Output;
use crate::error::Error;
use crate::fixture::Fixture;
use crate::record::{self, Attempt, Pictures, Provenance, Purpose};
use crate::report::{Format, Report};
use crate::store::Store;
use crate::suite::{CaseRecord, Entry, Plan, Session};
use crate::verdict::Verdict;

pub struct Keeper {
    store: Store,
    run: String,
    /// Each with all its pictures, in case an earlier save of them failed.
    attempts: Vec<(Arc<Fixture>, Attempt, Pictures)>,
}

impl Keeper {
    /// Saves at once, so that a killed run leaves its trace.
    pub fn begin(
        store: Store,
        plan: &Plan,
        entries: &[Entry],
        serial: Option<&String>,
    ) -> Result<Self, Error> {
        let (run, mut attempts) = (record::new_id(), Vec::new());
        for of_module in entries.chunk_by(|one, next| one.key.module == next.key.module) {
            let fixture = Arc::clone(&of_module[0].subject.fixture);
            let mut attempt = Attempt::begin(
                Purpose::Run,
                &run,
                plan,
                &fixture,
                Provenance::new(plan, &fixture, of_module)?,
            );
            attempt.summary.serial = serial.cloned();
            store.save(&attempt, &Pictures::new())?;
            attempts.push((fixture, attempt, Pictures::new()));
        }
        Ok(Self { store, run, attempts })
    }

    pub fn note(&mut self, record: &CaseRecord) {
        for (fixture, attempt, pictures) in
            self.attempts.iter_mut().filter(|(fixture, ..)| fixture.id == record.module)
        {
            pictures.extend(attempt.add(fixture, record));
            if record.verdict == Verdict::Fail {
                // The last save tries again, and reports what is wrong.
                self.store.save(attempt, pictures).ok();
            }
        }
    }

    pub fn finish(
        &mut self,
        session: &Session,
        with_reports: bool,
        output: Output,
    ) -> Result<(), Error> {
        for (_, attempt, pictures) in &mut self.attempts {
            attempt.end(session.firmware, &session.rig_errors);
            attempt.summary.simulated = session.simulated;
            self.store.save(attempt, pictures)?;
        }
        if !with_reports {
            return Ok(());
        }
        let paths = [Format::Html, Format::Junit, Format::Markdown]
            .map(|format| session.plan.out.join(format.file_name()));
        super::report::write(&Report::of_runs(&self.store, &self.run)?, &paths, output)
    }
}
