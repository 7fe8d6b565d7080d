//! What a list or a history needs of a lot, which is far less than its attempts.

use std::collections::{BTreeMap, BTreeSet};

use lcdrig_base::verdict::{Class, Verdict};
use serde::Serialize;

use super::ledger::Ruling;
use super::lot::Lot;
use super::standing::{Count, Disposition, Hold, Standing};
use crate::sampling::{self, State};

#[derive(Clone, Serialize)]
pub struct Outline {
    pub lot: Lot,
    pub disposition: Disposition,
    pub verdict: Verdict,
    pub held: Option<Hold>,
    pub ruling: Option<Ruling>,
    pub sample_size: u32,
    pub tested: usize,
    pub defective: usize,
    pub counts: Vec<Count>,
    /// The sample's units with each kind of defect, and whether that is cosmetic.
    #[serde(skip)]
    pub defects: BTreeMap<(String, bool), usize>,
}

impl From<&Standing> for Outline {
    fn from(standing: &Standing) -> Self {
        let mut defects = BTreeMap::new();
        for unit in standing.sample.units.iter().filter(|unit| unit.is_tested) {
            let kinds = unit.defects.iter().map(|defect| (defect.kind.clone(), defect.cosmetic));
            for kind in kinds.collect::<BTreeSet<_>>() {
                *defects.entry(kind).or_default() += 1;
            }
        }
        Self {
            lot: standing.lot.clone(),
            disposition: standing.disposition,
            verdict: standing.verdict(),
            held: standing.hold,
            ruling: standing.signature().map(|(_, ruling)| ruling),
            sample_size: standing.lot.sample_size(),
            tested: standing.sample.tested(),
            defective: standing.sample.defective(),
            counts: standing.counts.clone(),
            defects,
        }
    }
}

/// From one supplier's lots of one module, oldest first.
pub fn next_severity(history: &[Outline], class: Class) -> State {
    let original = history.iter().filter(|outline| !outline.lot.terms.resubmitted);
    let counted = original.filter_map(|outline| {
        let count = outline.counts.iter().find(|count| count.class == class)?;
        Some((count.plan?.severity, count.decision?))
    });
    sampling::state_after(&counted.collect::<Vec<_>>())
}
