//! Which runs a night's summary rests on, and whom it has not heard from.

use std::collections::{BTreeMap, BTreeSet};
use std::str::FromStr;

use jiff::Timestamp;
use lcdrig_base::error::Error;
use lcdrig_base::text::{is_same_name, label};
use lcdrig_base::verdict::Verdict;

use crate::record::{Attempt, Summary};
use crate::store::Store;

/// A run that is older than this is not tonight's.
const NIGHT_H: i64 = 20;
/// A module that its rig has left out for a second night has been taken off it.
const MODULE_RETIRES_H: i64 = NIGHT_H + 24;
/// Nothing older is spoken of, unless it is expected.
const MEMORY_H: i64 = 14 * 24;

/// A rig that a night must hear from: `RIG`, or `RIG=MODULE`.
#[derive(Clone)]
pub struct Expected {
    rig: String,
    module: Option<String>,
}

impl FromStr for Expected {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (rig, module) =
            text.split_once('=').map_or((text, None), |(rig, module)| (rig, Some(module)));
        Ok(Self { rig: label(rig)?, module: module.map(label).transpose()? })
    }
}

impl Expected {
    fn is_met_by(&self, run: &Summary) -> bool {
        is_same_name(&self.rig, &run.rig)
            && self.module.as_ref().is_none_or(|module| is_same_name(module, &run.module))
    }
}

#[derive(Default)]
pub struct Night {
    pub runs: Vec<Summary>,
    /// Each rig that owes a run, with the words for it.
    pub silent: Vec<(String, String)>,
    pub notes: Vec<String>,
}

fn age_h(run: &Summary) -> i64 {
    (Timestamp::now().as_second() - run.started.as_second()) / 3600
}

fn cases_of(run: &Attempt) -> BTreeSet<&String> {
    run.planned.iter().chain(run.cases.iter().map(|case| &case.name)).collect()
}

/// A run of fewer cases clears nothing, and nor does one that could not judge what had failed.
fn supersedes(later: &Attempt, earlier: &Attempt) -> bool {
    let is_decided = |name: &String| {
        let mut cases = later.cases.iter();
        cases
            .any(|case| case.name == *name && matches!(case.verdict, Verdict::Pass | Verdict::Fail))
    };
    let mut failed = earlier.cases.iter().filter(|case| case.verdict == Verdict::Fail);
    cases_of(later).is_superset(&cases_of(earlier)) && failed.all(|case| is_decided(&case.name))
}

impl Night {
    /// `runs` are oldest first.
    pub fn new(store: &Store, runs: &[Summary], expected: &[Expected]) -> Result<Self, Error> {
        let mut places: BTreeMap<_, Vec<&Summary>> = BTreeMap::new();
        runs.iter().for_each(|run| places.entry((&run.rig, &run.module)).or_default().push(run));
        let is_tonight_s = |run: &Summary| age_h(run) < NIGHT_H;
        let mut night = Self::default();
        for history in places.values() {
            let latest = history[history.len() - 1];
            let (Summary { rig, module, started, .. }, age_h) = (latest, age_h(latest));
            let has_moved_on =
                |run: &Summary| run.rig == *rig && self::age_h(run) + NIGHT_H <= age_h;
            let is_retired = match runs.iter().any(has_moved_on) {
                true => age_h >= MODULE_RETIRES_H,
                false if expected.is_empty() => age_h >= MEMORY_H && runs.iter().any(is_tonight_s),
                false => age_h >= NIGHT_H && !expected.iter().any(|one| one.is_met_by(latest)),
            };
            let words = format!("{rig} has not run {module} since {started:.0}");
            if is_retired {
                night
                    .notes
                    .extend((age_h < MEMORY_H).then(|| format!("{words}, so that is left out.")));
                continue;
            }
            // Its job never got as far as a record, and its old verdict must not pass for tonight's.
            night.silent.extend((age_h >= NIGHT_H).then(|| (rig.clone(), format!("{words}."))));
            night.add_with_unsettled(store, history)?;
        }
        for one in expected {
            if !night.runs.iter().any(|run| one.is_met_by(run)) {
                let on =
                    one.module.as_ref().map(|module| format!(" on {module}")).unwrap_or_default();
                let words = format!("{} is expected, and has not reported{on}.", one.rig);
                night.silent.push((one.rig.clone(), words));
            }
        }
        Ok(night)
    }

    /// The latest run of one module on one rig, and the earlier ones that no later run has cleared.
    fn add_with_unsettled(&mut self, store: &Store, history: &[&Summary]) -> Result<(), Error> {
        let (mut later, first): (Vec<Attempt>, _) = (Vec::new(), self.runs.len());
        let latest_h = history.last().map_or(0, |run| age_h(run));
        for &run in history.iter().rev().take_while(|run| age_h(run) - latest_h < MEMORY_H) {
            let matters = run.verdict == Verdict::Fail
                || run.verdict != Verdict::Pass && age_h(run) - latest_h < NIGHT_H;
            let record = store.attempt(&run.id)?;
            if later.is_empty() {
                self.runs.push(run.clone());
            } else if matters && !later.iter().any(|later| supersedes(later, &record)) {
                self.notes.push(format!(
                    "The {} of {} on {} at {:.0} stands, as no later run has judged all its cases.",
                    run.verdict, run.module, run.rig, run.started
                ));
                self.runs.insert(first, run.clone());
            }
            later.push(record);
        }
        if let [latest, before, ..] = &later[..]
            && let (now, then) = (cases_of(latest).len(), cases_of(before).len())
            && now < then
        {
            let Summary { module, rig, .. } = &latest.summary;
            self.notes.push(format!(
                "The latest run of {module} on {rig} has only {now} of the {then} cases of the one before."
            ));
        }
        Ok(())
    }
}
