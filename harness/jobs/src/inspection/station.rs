//! Testing one unit of a lot, and keeping its record.

use std::sync::Arc;

use lcdrig_base::error::Error;
use lcdrig_base::units::Percent;
use lcdrig_base::verdict::{Class, Verdict};
use lcdrig_module::fixture::Fixture;
use lcdrig_records::record::lot::{Lot, Standing};
use lcdrig_records::record::{Defect, Pictures, Provenance, Purpose, Summary};
use lcdrig_records::store::Store;
use lcdrig_suite::bench::{Entry, Plan};
use lcdrig_suite::session::Session;

use super::demo;
use crate::attempts;
use crate::rigs::RigSetup;

/// A unit's serial, and what the operator saw on it.
#[derive(Clone)]
pub struct Scan {
    pub serial: String,
    pub cosmetic: Vec<Defect>,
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
    /// The share of simulated units that get a defect.
    pub demo: Option<Percent>,
}

impl Station {
    /// From the store each time, as another station may be working on the same lot.
    pub fn standing(&self) -> Result<(Vec<Summary>, Standing), Error> {
        let attempts = self.store.batch(&self.lot.id)?;
        let standing = Standing::new(&self.lot, &attempts);
        Ok((attempts, standing))
    }

    /// Powers the unit up, tests it and powers it down. `starting` is told of each case.
    pub fn test(&self, scan: &Scan, mut starting: impl FnMut(&Entry)) -> Result<Summary, Error> {
        let mut rig = self.rig.clone();
        if let Some(rate) = self.demo {
            rig.scenario = demo::unit(&rig.scenario, &self.fixture, &self.lot, &scan.serial, rate);
        }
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
            ..attempt.summary
        };
        self.store.save(&attempt, &Pictures::new())?;

        let mut session = Session::new(plan);
        for entry in &self.entries {
            starting(entry);
            let record = session.run(entry);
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
            if is_settled || record.verdict == Verdict::Error {
                break;
            }
        }
        session.finish_module();
        attempts::end(&mut attempt, session.firmware, &session.rig_errors);
        attempt.summary.simulated |= session.simulated;
        self.store.save(&attempt, &Pictures::new())?;
        Ok(attempt.summary)
    }
}
