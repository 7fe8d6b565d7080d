//! Testing one unit of a lot, and keeping its record.

use std::sync::Arc;

use lcdrig_base::error::Error;
use lcdrig_base::units::Percent;
use lcdrig_base::verdict::{Class, Verdict};
use lcdrig_module::fixture::{Fixture, Flaw};
use lcdrig_records::record::lot::Lot;
use lcdrig_records::record::standing::Standing;
use lcdrig_records::record::{Attempt, Defect, Pictures, Provenance, Purpose, Seating, Summary};
use lcdrig_records::store::Store;
use lcdrig_suite::bench::{CaseRecord, Entry, Plan, RigSource};
use lcdrig_suite::session::Session;

use super::{SerialPattern, Staged, demo};
use crate::attempts;
use crate::rigs::RigSetup;

/// A unit's serial, and what the operator saw on it.
#[derive(Clone)]
pub struct Scan {
    pub serial: String,
    pub cosmetic: Vec<Defect>,
    /// Those that the defects name.
    pub photos: Pictures,
    /// What a simulated unit is to have wrong.
    pub staged: Option<Staged>,
}

impl Scan {
    pub fn of(serial: String) -> Self {
        Self { serial, cosmetic: Vec::new(), photos: Pictures::new(), staged: None }
    }
}

pub struct Station {
    pub store: Store,
    pub lot: Lot,
    pub rig: RigSetup,
    pub plan: Plan,
    pub fixture: Arc<Fixture>,
    pub entries: Vec<Entry>,
    pub provenance: Provenance,
    pub operator: Option<String>,
    pub pattern: Option<SerialPattern>,
    /// The share of simulated units that get a defect.
    pub demo: Option<Percent>,
    /// Of the list that the units come from.
    pub ignored_columns: Vec<String>,
}

impl Station {
    /// From the store each time, as another station may be working on the same lot.
    pub fn standing(&self) -> Result<Standing, Error> {
        self.store.keep_at_hand(self.lot.ids())?;
        self.store.standing(&self.lot)
    }

    fn begin(&self, scan: &Scan) -> (Plan, Attempt) {
        let mut rig = self.rig.clone();
        if let Some(rate) = self.demo {
            rig.scenario = demo::unit(&rig.scenario, &self.fixture, &self.lot, &scan.serial, rate);
        }
        let staged = scan.staged.filter(|_| rig.is_simulated());
        rig.scenario.faults.extend(staged.and_then(|staged| staged.fault(&self.fixture)));
        let provenance = Provenance { injected: rig.injected(), ..self.provenance.clone() };
        let plan = Plan { rig: Arc::new(rig), ..self.plan.clone() };
        let mut attempt =
            attempts::begin(Purpose::Inspection, &self.lot.id, &plan, &self.fixture, provenance);
        attempt.summary = Summary {
            serial: Some(scan.serial.clone()),
            lot: Some(self.lot.name.clone()),
            supplier: Some(self.lot.supplier.clone()),
            operator: self.operator.clone(),
            simulated: self.lot.simulated,
            defects: scan.cosmetic.clone(),
            ignored_columns: self.ignored_columns.clone(),
            ..attempt.summary
        };
        (plan, attempt)
    }

    /// Records a unit's cosmetic defects, with no test.
    pub fn log(&self, scan: &Scan) -> Result<Summary, Error> {
        let (_, mut attempt) = self.begin(scan);
        attempts::end(&mut attempt, None, &[]);
        (attempt.summary.untested, attempt.summary.conclusive) = (true, false);
        self.store.save(&attempt, &scan.photos).map(|()| attempt.summary)
    }

    /// Whether an empty socket, or a unit that sits badly in it, would fail so.
    fn is_contact_fault(&self, entry: &Entry, record: &CaseRecord) -> bool {
        let is_of_contact = |kind| {
            ["absent", "data-open", "control-stuck"].contains(&kind)
                || kind == Flaw::Blank.kind() && !self.fixture.anatomy.is_readable
        };
        record.verdict == Verdict::Fail
            && (record.diagnosis.iter().any(|found| is_of_contact(found.kind))
                || entry.case.gate && record.diagnosis.is_empty())
    }

    /// Powers the unit up, tests it and powers it down. `starting` is told of each case.
    pub fn test(
        &self,
        scan: &Scan,
        is_reseated: bool,
        mut starting: impl FnMut(&Entry),
    ) -> Result<Summary, Error> {
        let (plan, mut attempt) = self.begin(scan);
        let _at_work = self.store.at_work(&self.lot);
        attempt.summary.seating = is_reseated.then_some(Seating::Reseated);
        self.store.save(&attempt, &scan.photos)?;

        let mut session = Session::new(plan);
        for entry in &self.entries {
            starting(entry);
            let mut record = session.run(entry);
            let is_doubted = !is_reseated && self.is_contact_fault(entry, &record);
            if is_doubted {
                attempt.summary.seating = Some(Seating::Doubted);
                let cause = record
                    .diagnosis
                    .first()
                    .map(|found| found.message.clone())
                    .or(record.message.take());
                record.message =
                    Some(format!("it may be badly seated: {}", cause.unwrap_or_default()));
                record.verdict = Verdict::Inconclusive;
            }
            let pictures = attempts::add(&mut attempt, &self.fixture, &record);
            // At once, so that neither a kill nor a retest can undo a failure.
            if record.verdict == Verdict::Fail || !pictures.is_empty() {
                self.store.save(&attempt, &pictures)?;
            }
            let is_settled = attempt
                .summary
                .defects
                .iter()
                .any(|defect| defect.class == Class::Major && !defect.cosmetic);
            if is_settled || is_doubted || record.verdict == Verdict::Error {
                break;
            }
        }
        session.finish_module();
        attempts::end(&mut attempt, session.usage.firmware, &session.rig_errors);
        attempt.summary.simulated |= session.simulated;
        self.store.save(&attempt, &Pictures::new())?;
        Ok(attempt.summary)
    }
}
