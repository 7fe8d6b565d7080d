//! The record of a run: one attempt for each module, saved as it goes.

use std::sync::Arc;

use lcdrig_base::error::Error;
use lcdrig_base::verdict::Verdict;
use lcdrig_module::fixture::Fixture;
use lcdrig_records::record::{self, Attempt, Pictures, Purpose};
use lcdrig_records::report::Report;
use lcdrig_records::store::Store;
use lcdrig_suite::bench::{CaseRecord, Entry, Plan};
use lcdrig_suite::session::Session;

use crate::attempts;
use crate::rigs::RigSetup;

pub struct Keeper {
    store: Store,
    run: String,
    /// Each with all its pictures, in case an earlier save of them failed.
    attempts: Vec<(Arc<Fixture>, Attempt, Pictures)>,
}

impl Keeper {
    /// Saves at once, so that a killed run leaves its trace.
    pub(super) fn begin(
        store: Store,
        plan: &Plan,
        rig: &RigSetup,
        entries: &[Entry],
        serial: Option<&String>,
    ) -> Result<Self, Error> {
        let (run, mut begun) = (record::new_id(), Vec::new());
        for of_module in entries.chunk_by(|one, next| one.key.module == next.key.module) {
            let fixture = Arc::clone(&of_module[0].subject.fixture);
            let mut attempt = attempts::begin(
                Purpose::Run,
                &run,
                plan,
                &fixture,
                attempts::provenance(plan, rig, &fixture, of_module)?,
            );
            attempt.summary.serial = serial.cloned();
            attempt.planned = of_module.iter().map(|entry| entry.case.name.clone()).collect();
            // No unit was tested, so it must never count among real records.
            attempt.summary.simulated |= rig.replay().is_some();
            store.save(&attempt, &Pictures::new())?;
            begun.push((fixture, attempt, Pictures::new()));
        }
        Ok(Self { store, run, attempts: begun })
    }

    pub(super) fn note(&mut self, record: &CaseRecord) {
        for (fixture, attempt, pictures) in
            self.attempts.iter_mut().filter(|(fixture, ..)| fixture.id == record.module)
        {
            pictures.extend(attempts::add(attempt, fixture, record));
            if record.verdict == Verdict::Fail {
                // The last save tries again, and reports what is wrong.
                self.store.save(attempt, pictures).ok();
            }
        }
    }

    pub(super) fn finish(mut self, session: &Session) -> Result<Self, Error> {
        for (_, attempt, pictures) in &mut self.attempts {
            attempts::end(attempt, session.usage.firmware, &session.rig_errors);
            attempt.summary.simulated |= session.simulated;
            self.store.save(attempt, pictures)?;
        }
        Ok(self)
    }

    pub fn report(&self) -> Result<Report<'_>, Error> {
        Report::of_run(&self.store, &self.run)
    }
}
