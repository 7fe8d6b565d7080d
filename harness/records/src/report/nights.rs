//! Reports on runs, each beside the earlier runs of its module on its rig.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use lcdrig_base::error::Error;
use lcdrig_base::verdict::Verdict;
use serde::Serialize;

use super::tonight::{Expected, Night};
use super::{Report, Subject, figure, keep_real};
use crate::record::{Attempt, Measure, Purpose, Summary};
use crate::store::Store;

const NIGHTS_COMPARED: usize = 14;
/// A margin shrinks when it is the worst yet, and has lost this share of its usual size.
const SHRINKAGE: f64 = 0.2;
/// A sweep moves in ticks of 8 ns, and one either way is noise.
const TIMING_NOISE_NS: f64 = 16.0;
const LEAST_HISTORY: usize = 3;

#[derive(Serialize)]
pub struct Comparison {
    pub rig: String,
    pub module: String,
    pub started: Timestamp,
    pub verdict: Verdict,
    pub earlier_runs: usize,
    pub changes: Vec<Change>,
}

#[derive(Serialize)]
pub struct Change {
    pub kind: ChangeKind,
    /// A case, or a measure.
    pub name: String,
    pub detail: String,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum ChangeKind {
    NewFailure,
    StillFailing,
    Flaky,
    ShrinkingMargin,
    RigError,
    Inconclusive,
    Fixed,
}

impl ChangeKind {
    pub fn words(self) -> &'static str {
        [
            "new failure",
            "still failing",
            "flaky",
            "shrinking margin",
            "rig error",
            "inconclusive",
            "fixed",
        ][self as usize]
    }
}

/// A rig that owes the night a run.
#[derive(Serialize)]
pub struct Silence {
    pub rig: String,
    pub message: String,
}

fn place(run: &Summary) -> (&String, &String, bool) {
    (&run.rig, &run.module, run.simulated)
}

/// `earlier` is oldest first.
fn compare(tonight: &Attempt, earlier: &[Attempt]) -> Comparison {
    let mut changes = Vec::new();
    for case in &tonight.cases {
        // A night that the rig spoilt says nothing of the case.
        let mut failed: Vec<bool> =
            (earlier.iter().flat_map(|attempt| &attempt.cases).chain([case]))
                .filter(|other| {
                    other.name == case.name
                        && matches!(other.verdict, Verdict::Pass | Verdict::Fail)
                })
                .map(|other| other.verdict == Verdict::Fail)
                .collect();
        let mut note =
            |kind, detail| changes.push(Change { kind, name: case.name.clone(), detail });
        // A breakage and its repair are two turns; a third is no longer that.
        if failed.windows(2).filter(|pair| pair[0] != pair[1]).count() > 2 {
            note(
                ChangeKind::Flaky,
                format!(
                    "failed in {} of the last {} runs",
                    failed.iter().filter(|&&failed| failed).count(),
                    failed.len()
                ),
            );
        }
        failed.pop();
        let kind = match (case.verdict, failed.last()) {
            (Verdict::Fail, Some(true)) => ChangeKind::StillFailing,
            (Verdict::Fail, _) => ChangeKind::NewFailure,
            (Verdict::Pass, Some(true)) => ChangeKind::Fixed,
            (Verdict::Error, _) => ChangeKind::RigError,
            (Verdict::Inconclusive, _) => ChangeKind::Inconclusive,
            _ => continue,
        };
        note(
            kind,
            case.message.clone().unwrap_or_else(|| "it failed in the run before".to_owned()),
        );
    }
    let Summary { rig, module, started, verdict, message, .. } = tonight.summary.clone();
    if verdict == Verdict::Error && changes.iter().all(|change| change.kind != ChangeKind::RigError)
    {
        changes.push(Change {
            kind: ChangeKind::RigError,
            name: "the run".to_owned(),
            detail: message.unwrap_or_default(),
        });
    }
    changes.extend(tonight.measures.iter().filter_map(|measure| shrinkage(measure, earlier)));
    changes.sort_by_key(|change| change.kind);
    Comparison { rig, module, started, verdict, earlier_runs: earlier.len(), changes }
}

fn shrinkage(measure: &Measure, earlier: &[Attempt]) -> Option<Change> {
    let values = earlier.iter().filter_map(|attempt| attempt.summary.values.get(&measure.name));
    let mut before: Vec<f64> = values.filter_map(|&value| measure.headroom(value)).collect();
    before.sort_by(f64::total_cmp);
    let (now, usual) = (measure.headroom(measure.value)?, *before.get(before.len() / 2)?);
    let noise = if measure.unit == "ns" { TIMING_NOISE_NS } else { 0.0 };
    (before.len() >= LEAST_HISTORY
        && now <= before[0]
        && usual - now > (SHRINKAGE * usual.abs()).max(noise))
    .then(|| {
        let shown =
            |headroom| format!("{} {}", figure(headroom), measure.unit).trim_end().to_owned();
        let detail = format!("{} from its limit, where {} is usual", shown(now), shown(usual));
        Change { kind: ChangeKind::ShrinkingMargin, name: measure.name.clone(), detail }
    })
}

impl<'a> Report<'a> {
    /// The run whose id starts so.
    pub fn of_run(store: &'a Store, id: &str) -> Result<Self, Error> {
        let runs = store.of_purpose(Purpose::Run)?;
        let latest: BTreeMap<_, _> = runs
            .iter()
            .filter(|run| run.batch.starts_with(id))
            .map(|run| (place(run), run.clone()))
            .collect();
        let mut shown: Vec<Summary> = latest.into_values().collect();
        let notes = Vec::from_iter(keep_real(&mut shown, |run| run.simulated));
        Self::of_runs(store, &runs, Night { runs: shown, notes, silent: Vec::new() })
    }

    /// On these runs. `unheard` are the jobs that left none, each with why.
    pub fn of_pool(
        store: &'a Store,
        ids: &[&String],
        unheard: Vec<(String, String)>,
    ) -> Result<Self, Error> {
        let runs = store.of_purpose(Purpose::Run)?;
        let shown = runs.iter().filter(|run| ids.contains(&&run.batch)).cloned().collect();
        Self::of_runs(store, &runs, Night { runs: shown, notes: Vec::new(), silent: unheard })
    }

    /// How each module on each rig stands tonight.
    pub fn of_night(store: &'a Store, expected: &[Expected]) -> Result<Self, Error> {
        let mut runs = store.of_purpose(Purpose::Run)?;
        let left_out = keep_real(&mut runs, |run| run.simulated);
        let mut night = Night::new(store, &runs, expected)?;
        night.notes.extend(left_out);
        Self::of_runs(store, &runs, night)
    }

    fn of_runs(store: &'a Store, runs: &[Summary], night: Night) -> Result<Self, Error> {
        let Night { runs: shown, silent, notes } = night;
        if shown.is_empty() && silent.is_empty() {
            return Err(store.lacks("it has no such run; `lcdrig run --store` keeps one, and `lcdrig report` lists them").into());
        }
        let mut comparisons = Vec::new();
        for run in &shown {
            let earlier: Vec<_> = runs
                .iter()
                .take_while(|other| other.id != run.id)
                .filter(|other| place(other) == place(run))
                .collect();
            let earlier = earlier[earlier.len().saturating_sub(NIGHTS_COMPARED)..]
                .iter()
                .map(|other| store.attempt(&other.id));
            comparisons
                .push(compare(&store.attempt(&run.id)?, &earlier.collect::<Result<Vec<_>, _>>()?));
        }
        let rigs: BTreeSet<_> = shown.iter().map(|run| run.rig.as_str()).collect();
        let rigs =
            if rigs.is_empty() { "no rig".to_owned() } else { Vec::from_iter(rigs).join(", ") };
        let title = format!("Run on {rigs}");
        let mut report = Self { comparisons, ..Self::new(store, Subject::Run, title, shown) };
        if !silent.is_empty() && (report.verdict == Verdict::Pass || report.attempts.is_empty()) {
            (report.verdict, report.disposition) =
                (Verdict::Inconclusive, Verdict::Inconclusive.to_string());
            report.reason = "Not every rig has reported tonight.".to_owned();
        }
        report.silent = silent.into_iter().map(|(rig, message)| Silence { rig, message }).collect();
        let unheard = report.silent.iter().map(|silence| silence.message.clone());
        report.warnings.extend(unheard.chain(notes));
        Ok(report)
    }
}
