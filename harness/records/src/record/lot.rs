//! A lot, its terms, and how it stands. The standing is never stored: it follows from the attempts.

use std::collections::HashMap;

use jiff::Timestamp;
use lcdrig_base::verdict::{Class, Verdict};
use lcdrig_module::fixture::Level;
use serde::{Deserialize, Serialize};

use super::{Defect, Summary, sha256};
use crate::sampling::{self, Decision, SamplingPlan, State};

pub const CLASSES: [Class; 2] = [Class::Major, Class::Minor];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Lot {
    pub id: String,
    pub name: String,
    pub supplier: String,
    pub module: String,
    pub simulated: bool,
    pub opened: Timestamp,
    /// Its severity was chosen against the switching rules.
    #[serde(default)]
    pub overrides_history: bool,
    pub terms: Terms,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Terms {
    pub size: u32,
    /// `None` where every unit is inspected, and the good are sorted from the bad.
    pub sampling: Option<Sampling>,
    /// It was rejected before, so it does not count for switching.
    pub resubmitted: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sampling {
    pub level: Level,
    pub major: SamplingPlan,
    pub minor: SamplingPlan,
}

impl Sampling {
    pub fn plan(&self, class: Class) -> &SamplingPlan {
        if class == Class::Major { &self.major } else { &self.minor }
    }
}

impl Lot {
    /// The same at every station, so that their parts of one lot merge.
    pub fn id_for(supplier: &str, module: &str, name: &str) -> String {
        sha256([supplier, module, name].join("\0"))[..32].to_owned()
    }

    pub fn sample_size(&self) -> u32 {
        self.terms
            .sampling
            .map_or(self.terms.size, |plans| plans.major.sample_size.max(plans.minor.sample_size))
    }
}

/// Caps Lock changes what a scanner types, and must not make two units of one.
pub fn unit_key(serial: &str) -> String {
    serial.to_ascii_uppercase()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Role {
    /// The unit's first attempt that came to a verdict.
    Sample,
    /// A later attempt on a unit that is in the sample.
    Retest,
    /// A rig error, or inconclusive: the unit is neither good nor defective.
    NotCounted,
    /// A unit that came after the sample was full.
    Extra,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Disposition {
    Undecided,
    Accepted,
    Rejected,
    /// Every unit has been inspected.
    Sorted,
}

#[derive(Clone, Debug)]
pub struct Unit {
    /// Of its attempt, in the lot's list.
    pub attempt: usize,
    pub defects: Vec<Defect>,
    /// A retest came to another verdict.
    pub disputed: bool,
    /// It stays so if a retest finds worse, as more defects must never undo a rejection.
    is_minor: bool,
}

impl Unit {
    /// A minor defective is one without a major defect.
    pub fn counts_as(&self, class: Class) -> bool {
        if class == Class::Minor { self.is_minor } else { self.class() == Some(class) }
    }

    /// That of its worst defect.
    pub fn class(&self) -> Option<Class> {
        self.defects.iter().map(|defect| defect.class).max()
    }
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
    /// The sample, in order.
    pub units: Vec<Unit>,
    /// For each attempt.
    pub roles: Vec<Role>,
    /// Major, then minor.
    pub counts: [Count; 2],
    pub disposition: Disposition,
}

impl Standing {
    /// `attempts` are in the order in which they were made.
    pub fn new(lot: &Lot, attempts: &[Summary]) -> Self {
        let (mut units, mut roles): (Vec<Unit>, _) = (Vec::new(), Vec::new());
        let (mut places, mut carried): (HashMap<String, usize>, HashMap<String, Vec<Defect>>) =
            Default::default();
        for (index, attempt) in attempts.iter().enumerate() {
            let key = unit_key(attempt.serial.as_deref().unwrap_or_default());
            if let Some(unit) = places.get(&key).map(|&place| &mut units[place]) {
                let tests_failed =
                    |defects: &[Defect]| defects.iter().any(|defect| !defect.cosmetic);
                unit.disputed |= attempt.conclusive
                    && tests_failed(&attempt.defects)
                        != tests_failed(&attempts[unit.attempt].defects);
                // A defect counts, whichever attempt found it.
                let further =
                    attempt.defects.iter().filter(|defect| !unit.defects.contains(defect));
                unit.defects.extend(further.cloned().collect::<Vec<_>>());
                unit.is_minor |= unit.class() == Some(Class::Minor);
                roles.push(Role::Retest);
                continue;
            }
            let mut defects = carried.remove(&key).unwrap_or_default();
            defects.retain(|earlier| !attempt.defects.contains(earlier));
            defects.extend(attempt.defects.iter().cloned());
            // A major defect settles a unit, whatever became of the rest of its test.
            if attempt.conclusive || defects.iter().any(|defect| defect.class == Class::Major) {
                roles.push(if units.len() < lot.sample_size() as usize {
                    Role::Sample
                } else {
                    Role::Extra
                });
                places.insert(key, units.len());
                let is_minor =
                    defects.iter().map(|defect| defect.class).max() == Some(Class::Minor);
                units.push(Unit { attempt: index, defects, disputed: false, is_minor });
            } else {
                roles.push(Role::NotCounted);
                carried.insert(key, defects);
            }
        }
        units.truncate(lot.sample_size() as usize);

        let counts = CLASSES.map(|class| {
            let plan = lot.terms.sampling.map(|plans| *plans.plan(class));
            let sample = &units
                [..units.len().min(plan.map_or(lot.terms.size, |plan| plan.sample_size) as usize)];
            let (tested, defective) = (
                sample.len() as u32,
                sample.iter().filter(|unit| unit.counts_as(class)).count() as u32,
            );
            Count {
                class,
                plan,
                tested,
                defective,
                decision: plan.and_then(|plan| plan.decide(tested, defective)),
            }
        });
        let decisions = counts.map(|count| count.decision);
        let disposition = match lot.terms.sampling {
            None if units.len() == lot.terms.size as usize => Disposition::Sorted,
            _ if decisions.contains(&Some(Decision::Rejected)) => Disposition::Rejected,
            _ if decisions.contains(&None) => Disposition::Undecided,
            _ => Disposition::Accepted,
        };
        Self { units, roles, counts, disposition }
    }

    pub fn unit_of<'a>(&'a self, serial: &str, attempts: &[Summary]) -> Option<&'a Unit> {
        self.units.iter().find(|unit| {
            attempts[unit.attempt]
                .serial
                .as_ref()
                .is_some_and(|other| other.eq_ignore_ascii_case(serial))
        })
    }

    /// Defectives that came after their own class's sample was full.
    pub fn uncounted_defectives(&self) -> usize {
        let beyond = |count: &Count| {
            self.units
                .iter()
                .skip(count.tested as usize)
                .filter(|unit| unit.counts_as(count.class))
                .count()
        };
        self.counts.iter().map(beyond).sum()
    }

    pub fn defective(&self) -> usize {
        self.units.iter().filter(|unit| unit.class().is_some()).count()
    }

    pub fn verdict(&self) -> Verdict {
        match self.disposition {
            Disposition::Undecided => Verdict::Inconclusive,
            Disposition::Accepted => Verdict::Pass,
            Disposition::Sorted if self.defective() == 0 => Verdict::Pass,
            Disposition::Rejected | Disposition::Sorted => Verdict::Fail,
        }
    }
}

/// For each class, from one supplier's lots of one module, oldest first.
pub fn next_severities<'a>(
    history: impl Iterator<Item = (&'a Lot, &'a Standing)> + Clone,
) -> [State; 2] {
    [0, 1].map(|class| {
        let counted = history.clone().filter(|(lot, _)| !lot.terms.resubmitted).filter_map(
            |(_, standing)| {
                let count = standing.counts[class];
                Some((count.plan?.severity, count.decision?))
            },
        );
        sampling::state_after(&counted.collect::<Vec<_>>())
    })
}

impl std::fmt::Display for Disposition {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.pad(["undecided", "accepted", "rejected", "sorted"][*self as usize])
    }
}

impl std::fmt::Display for Role {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.pad(["sample", "retest", "not-counted", "extra"][*self as usize])
    }
}
