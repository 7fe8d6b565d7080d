//! How a lot stands. That is never stored: it follows from the attempts and the ledger.

use std::collections::{BTreeSet, HashSet};

use lcdrig_base::verdict::{Class, Verdict};
use serde::Serialize;

use super::ledger::{Change, Entry, Ruling};
use super::lot::{CLASSES, Lot};
use super::sample::{Sample, Unit};
use super::{Summary, sha256};
use crate::sampling::{Decision, SamplingPlan};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Disposition {
    Undecided,
    Accepted,
    Rejected,
    /// Every unit has been inspected.
    Sorted,
}

/// Why only a person can accept a lot that its sample would.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Hold {
    /// Several stations tested more than one sample, and found enough to reject one.
    Shared,
    /// Another station rejected it on other terms.
    PartLeftOut,
    /// The server is away, and other stations may have found more. Nobody can rule on it meanwhile.
    Unsent,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Count {
    pub class: Class,
    #[serde(flatten)]
    pub plan: Option<SamplingPlan>,
    pub tested: u32,
    pub defective: u32,
    pub decision: Option<Decision>,
}

pub struct Standing {
    pub lot: Lot,
    /// In the order in which they were made, with their defects' classes as corrected.
    pub attempts: Vec<Summary>,
    pub ledger: Vec<Entry>,
    pub sample: Sample,
    /// Major and minor; and critical, if it has a plan or a defective.
    pub counts: Vec<Count>,
    pub hold: Option<Hold>,
    /// Before any person's ruling.
    pub by_plans: Disposition,
    pub disposition: Disposition,
}

impl Count {
    fn new(lot: &Lot, sample: &Sample, class: Class) -> Self {
        let plan = lot.terms.plan(class);
        let units: Vec<&Unit> = match plan {
            Some(plan) => sample.units.iter().take(plan.sample_size as usize).collect(),
            None => sample.all().collect(),
        };
        let tested = units.iter().filter(|unit| unit.is_settled()).count() as u32;
        let defective = units.iter().filter(|unit| unit.counts_as(class)).count() as u32;
        let decision = match plan {
            Some(plan) => plan.decide(tested, defective),
            None => (lot.terms.sampling.is_some() && defective > 0).then_some(Decision::Rejected),
        };
        Self { class, plan, tested, defective, decision }
    }

    /// Of all units, in whichever order they came.
    pub fn at_most(&self, sample: &Sample) -> u32 {
        sample.all().filter(|unit| unit.could_count_as(self.class)).count() as u32
    }
}

impl Standing {
    /// `lot` has had the ledger applied.
    pub fn new(lot: Lot, mut attempts: Vec<Summary>, ledger: Vec<Entry>) -> Self {
        let mut voided = HashSet::new();
        for entry in &ledger {
            match &entry.change {
                Change::Void { attempts, .. } => voided.extend(attempts),
                Change::Class { attempts: ids, defect: kind, to, .. } => {
                    let meant = attempts.iter_mut().filter(|attempt| ids.contains(&attempt.id));
                    let defects = meant.flat_map(|attempt| &mut attempt.defects);
                    defects
                        .filter(|defect| defect.kind == *kind)
                        .for_each(|defect| defect.class = *to);
                }
                _ => {}
            }
        }
        let sample = Sample::new(&lot, &attempts, &voided);
        let counts = CLASSES.iter().map(|&class| Count::new(&lot, &sample, class));
        let is_shown = |count: &Count| {
            count.class != Class::Critical || count.plan.is_some() || count.defective > 0
        };
        let counts = counts.filter(is_shown).collect();
        let undecided = Disposition::Undecided;
        let mut standing = Self {
            lot,
            attempts,
            ledger,
            sample,
            counts,
            hold: None,
            by_plans: undecided,
            disposition: undecided,
        };
        standing.decide();
        standing
    }

    fn changes(&self) -> impl DoubleEndedIterator<Item = &Change> {
        self.ledger.iter().map(|entry| &entry.change)
    }

    /// Whether the order of its attempts is only that of several stations' clocks.
    fn is_shared(&self) -> bool {
        let overlap = |pair: &[Summary]| pair[0].ended.is_some_and(|ended| pair[1].started < ended);
        self.changes().any(|change| matches!(change, Change::Joined { .. }))
            || self.lot.any_spelling && self.attempts.windows(2).any(overlap)
    }

    fn decide(&mut self) {
        let was_rejected =
            self.changes().any(|change| matches!(change, Change::Joined { was_rejected: true }));
        let is_shared = self.is_shared();
        for count in self
            .counts
            .iter_mut()
            .filter(|count| is_shared && count.decision != Some(Decision::Rejected))
        {
            if count.plan.is_some_and(|plan| count.at_most(&self.sample) >= plan.reject) {
                count.decision = was_rejected.then_some(Decision::Rejected);
                self.hold = Some(Hold::Shared);
            }
        }
        let decisions: Vec<_> = self.counts.iter().map(|count| count.decision).collect();
        self.by_plans = match self.lot.terms.sampling {
            None if self.sample.tested() == self.lot.terms.size as usize => Disposition::Sorted,
            _ if decisions.contains(&Some(Decision::Rejected)) => Disposition::Rejected,
            _ if decisions.contains(&None) => Disposition::Undecided,
            _ => Disposition::Accepted,
        };
        if self.by_plans == Disposition::Accepted && self.lacks_a_rejected_part() {
            (self.by_plans, self.hold) = (Disposition::Undecided, Some(Hold::PartLeftOut));
        }
        self.hold = self.hold.filter(|_| self.by_plans == Disposition::Undecided);
        self.disposition = match self.signature() {
            Some((_, Ruling::Concession)) => Disposition::Accepted,
            Some((_, Ruling::Rejection)) => Disposition::Rejected,
            _ => self.by_plans,
        };
    }

    /// From a station's own copy, which can show a rejection and no acceptance.
    pub fn without_the_server(mut self) -> Self {
        if matches!(self.by_plans, Disposition::Accepted | Disposition::Sorted) {
            (self.by_plans, self.disposition) = (Disposition::Undecided, Disposition::Undecided);
            self.hold = Some(Hold::Unsent);
        }
        self
    }

    fn lacks_a_rejected_part(&self) -> bool {
        let is_missing = |id: &String| self.attempts.iter().all(|attempt| attempt.id != *id);
        self.changes().any(|change| {
            matches!(change, Change::LeftOut { attempts, was_rejected: true } if attempts.iter().any(is_missing))
        })
    }

    /// Whether more units could change nothing.
    pub fn is_done(&self) -> bool {
        self.disposition != Disposition::Undecided || self.hold.is_some()
    }

    /// A digest of all that a signature rests on. A good unit more or less does not change it.
    pub fn evidence(&self) -> String {
        let defects = self.sample.all().flat_map(|unit| {
            unit.defects
                .iter()
                .map(|defect| format!("{}\0{}\0{}", unit.key, defect.kind, defect.class))
        });
        let corrections = self.ledger.iter().filter(|entry| match entry.change {
            Change::Signed { .. } | Change::Joined { .. } | Change::Limits(_) => false,
            Change::Details(_) => entry.reason.is_some(),
            _ => true,
        });
        let facts: BTreeSet<_> = defects.chain(corrections.map(|entry| entry.id.clone())).collect();
        sha256(format!("{}\n{}", self.by_plans, Vec::from_iter(facts).join("\n")))
    }

    fn last_signed(&self) -> Option<(&Entry, Ruling, &String)> {
        self.ledger.iter().rev().find_map(|entry| match &entry.change {
            Change::Signed { ruling, evidence } => Some((entry, *ruling, evidence)),
            _ => None,
        })
    }

    pub fn signature(&self) -> Option<(&Entry, Ruling)> {
        let (entry, ruling, evidence) = self.last_signed()?;
        (*evidence == self.evidence()).then_some((entry, ruling))
    }

    /// It was signed, and its evidence has changed since.
    pub fn has_lapsed(&self) -> bool {
        self.last_signed().is_some() && self.signature().is_none()
    }

    pub fn unit(&self, serial: &str) -> Option<&Unit> {
        let key = self.lot.unit_key(serial);
        self.sample.all().find(|unit| unit.key == key)
    }

    pub fn serial_of(&self, unit: &Unit) -> &str {
        self.attempts[unit.attempt].serial.as_deref().unwrap_or_default()
    }

    /// Defectives that came after their own class's sample was full, or that the lot did not need.
    pub fn uncounted_defectives(&self) -> usize {
        let is_beyond = |(place, unit): &(usize, &Unit)| {
            let plan = unit.class().and_then(|class| self.lot.terms.plan(class));
            plan.is_some_and(|plan| match unit.is_tested {
                true => *place >= plan.sample_size as usize,
                false => self.is_done(),
            })
        };
        self.sample.all().enumerate().filter(is_beyond).count()
    }

    pub fn verdict(&self) -> Verdict {
        match self.disposition {
            Disposition::Undecided => Verdict::Inconclusive,
            Disposition::Accepted => Verdict::Pass,
            Disposition::Sorted if self.counts.iter().all(|count| count.defective == 0) => {
                Verdict::Pass
            }
            Disposition::Rejected | Disposition::Sorted => Verdict::Fail,
        }
    }
}

impl std::fmt::Display for Disposition {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.pad(["undecided", "accepted", "rejected", "sorted"][*self as usize])
    }
}
