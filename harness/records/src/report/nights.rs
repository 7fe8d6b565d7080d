//! Reports on runs, each beside the earlier runs of its module on its rig.

use std::collections::BTreeMap;

use jiff::Timestamp;
use lcdrig_base::error::{Error, InputError};
use lcdrig_base::verdict::Verdict;
use serde::Serialize;

use super::{Report, Subject, figure, keep_real};
use crate::record::{Attempt, Measure, Purpose, Summary};
use crate::store::Store;

const NIGHTS_COMPARED: usize = 14;
/// A margin shrinks when it is the worst yet, and has lost this share of its usual size.
const SHRINKAGE: f64 = 0.2;
/// A sweep moves in ticks of 8 ns, and one either way is noise.
const TIMING_NOISE_NS: f64 = 16.0;
/// A run that is older than this is not tonight's.
const STALE_S: i64 = 20 * 3600;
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
    /// The run whose id starts so; or, for no id, the latest run of each module on each rig.
    pub fn of_runs(store: &'a Store, id: &str) -> Result<Self, Error> {
        let runs = store.of_purpose(Purpose::Run)?;
        let place = |run: &Summary| (run.rig.clone(), run.module.clone(), run.simulated);
        let latest: BTreeMap<_, _> = runs
            .iter()
            .filter(|run| run.batch.starts_with(id))
            .map(|run| (place(run), run.clone()))
            .collect();
        let mut shown: Vec<Summary> = latest.into_values().collect();
        if shown.is_empty() {
            return Err(InputError::in_file(store.path(), "it has no such run; `lcdrig run --store` keeps one, and `lcdrig report` lists them").into());
        }
        let left_out = keep_real(&mut shown, |run| run.simulated);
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
        let rigs: std::collections::BTreeSet<_> =
            shown.iter().map(|run| run.rig.as_str()).collect();
        let title = format!("Run on {}", Vec::from_iter(rigs).join(", "));
        // Its job never got as far as a record, and its old verdict must not pass for tonight's.
        let stale = shown.iter().filter(|run| {
            id.is_empty() && Timestamp::now().as_second() - run.started.as_second() > STALE_S
        });
        let stale: Vec<_> = stale
            .map(|run| format!("{} has not run {} since {:.0}.", run.rig, run.module, run.started))
            .collect();
        let mut report = Self { comparisons, ..Self::new(store, Subject::Run, title, shown) };
        if report.verdict == Verdict::Pass && !stale.is_empty() {
            (report.verdict, report.disposition) =
                (Verdict::Inconclusive, Verdict::Inconclusive.to_string());
            report.reason = "The latest runs passed, but not all are from tonight.".to_owned();
        }
        report.warnings.extend(left_out.into_iter().chain(stale));
        Ok(report)
    }
}
