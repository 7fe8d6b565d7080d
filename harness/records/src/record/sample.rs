//! From a lot's attempts to its units, each of which counts once.

use std::collections::{BTreeSet, HashMap, HashSet};

use lcdrig_base::verdict::Class;
use serde::Serialize;

use super::lot::Lot;
use super::{Defect, Seating, Summary};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Role {
    /// The unit's first attempt that came to a verdict.
    Sample,
    /// A later attempt on a unit that is in the sample.
    Retest,
    /// A rig error, a contact fault, or inconclusive: the unit is neither good nor defective.
    NotCounted,
    /// A unit that came after the sample was full.
    Extra,
    /// Defects from a list, with no test.
    Logged,
    Voided,
}

#[derive(Clone, Debug, Default)]
pub struct Unit {
    pub key: String,
    /// Of the attempt that stands for it, in the lot's list.
    pub attempt: usize,
    pub defects: Vec<Defect>,
    /// A retest came to another verdict.
    pub disputed: bool,
    /// An attempt has come to a verdict on it.
    pub is_tested: bool,
    pub awaits_reseat: bool,
    /// It stays in a class if a retest finds worse, as more defects must never undo a rejection.
    classes: BTreeSet<Class>,
    /// Those that it would be in, had its attempts come in some other order.
    possible_classes: BTreeSet<Class>,
}

fn worst(defects: &[Defect]) -> Option<Class> {
    defects.iter().map(|defect| defect.class).max()
}

impl Unit {
    /// A minor defective is one without a major defect.
    pub fn counts_as(&self, class: Class) -> bool {
        self.classes.contains(&class)
    }

    pub fn could_count_as(&self, class: Class) -> bool {
        self.is_tested && self.possible_classes.contains(&class)
    }

    /// That of its worst defect.
    pub fn class(&self) -> Option<Class> {
        worst(&self.defects)
    }

    /// A major defect settles a unit, whatever became of the rest of its test.
    pub fn is_settled(&self) -> bool {
        self.is_tested && !self.awaits_reseat || self.class() >= Some(Class::Major)
    }

    /// A defect counts, whichever attempt found it.
    fn take_in(&mut self, attempt: &Summary) {
        let further = attempt.defects.iter().filter(|defect| !self.defects.contains(defect));
        self.defects.extend(further.cloned().collect::<Vec<_>>());
        self.is_tested |= attempt.conclusive || self.class() >= Some(Class::Major);
        self.awaits_reseat = self.class() < Some(Class::Major)
            && (attempt.seating == Some(Seating::Doubted)
                || self.awaits_reseat && !attempt.conclusive);
        self.possible_classes.extend(worst(&attempt.defects));
        self.classes.extend(self.class().filter(|_| self.is_tested));
    }
}

pub struct Sample {
    /// In order. One that awaits a reseat keeps its place, so that no other can be put in for it.
    pub units: Vec<Unit>,
    /// Those that came after the sample was full, or to no verdict.
    pub others: Vec<Unit>,
    /// For each attempt.
    pub roles: Vec<Role>,
}

impl Sample {
    /// `attempts` are in the order in which they were made.
    pub fn new(lot: &Lot, attempts: &[Summary], voided: &HashSet<&String>) -> Self {
        let size = lot.sample_size() as usize;
        let (mut all, mut known) = (Vec::<(Option<usize>, Unit)>::new(), HashMap::new());
        let (mut roles, mut placed) = (Vec::new(), 0);
        for (index, attempt) in attempts.iter().enumerate() {
            if voided.contains(&attempt.id) {
                roles.push(Role::Voided);
                continue;
            }
            let key = lot.unit_key(attempt.serial.as_deref().unwrap_or_default());
            let number = *known.entry(key.clone()).or_insert_with(|| {
                all.push((None, Unit { key, ..Unit::default() }));
                all.len() - 1
            });
            let (place, unit) = &mut all[number];
            let was_tested = unit.is_tested;
            unit.take_in(attempt);
            if place.is_none() && (unit.is_tested || unit.awaits_reseat) {
                (*place, placed) = (Some(placed), placed + 1);
            }
            if was_tested {
                let tests_failed =
                    |attempt: &Summary| attempt.defects.iter().any(|defect| !defect.cosmetic);
                unit.disputed |= attempt.conclusive
                    && tests_failed(attempt) != tests_failed(&attempts[unit.attempt]);
            } else {
                unit.attempt = index;
            }
            roles.push(match (was_tested, unit.is_tested) {
                (false, true) if *place < Some(size) => Role::Sample,
                (false, true) => Role::Extra,
                _ if attempt.untested => Role::Logged,
                (true, _) if attempt.seating != Some(Seating::Doubted) => Role::Retest,
                _ => Role::NotCounted,
            });
        }
        all.sort_by_key(|(place, _)| place.unwrap_or(usize::MAX));
        let mut units: Vec<Unit> = all.into_iter().map(|(_, unit)| unit).collect();
        let others = units.split_off(placed.min(size));
        Self { units, others, roles }
    }

    pub fn all(&self) -> impl Iterator<Item = &Unit> {
        self.units.iter().chain(&self.others)
    }

    pub fn tested(&self) -> usize {
        self.units.iter().filter(|unit| unit.is_settled()).count()
    }

    pub fn defective(&self) -> usize {
        self.units.iter().filter(|unit| unit.is_tested && unit.class().is_some()).count()
    }
}

impl std::fmt::Display for Role {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.pad(["sample", "retest", "not-counted", "extra", "logged", "voided"][*self as usize])
    }
}
