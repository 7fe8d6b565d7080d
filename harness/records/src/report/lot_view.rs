//! How a lot stands, in figures and in words.

use std::collections::BTreeSet;

use jiff::Timestamp;
use lcdrig_base::verdict::{Class, Verdict};
use lcdrig_module::fixture::Flaw;
use serde::Serialize;

use super::counted;
use crate::record::ledger::{Change, Ruling};
use crate::record::lot::Lot;
use crate::record::sample::Role;
use crate::record::standing::{Count, Disposition, Hold, Standing};
use crate::record::{Defect, Seating};
use crate::sampling::Decision;

#[derive(Clone, Serialize)]
pub struct LotView {
    #[serde(flatten)]
    pub lot: Lot,
    pub disposition: Disposition,
    pub verdict: Verdict,
    pub reason: String,
    pub sample_size: u32,
    pub tested: usize,
    pub defective: usize,
    pub classes: Vec<Count>,
    /// Units that count as good though nobody saw their glass.
    pub without_glass: usize,
    pub held: Option<Hold>,
    pub awaiting_reseat: Vec<String>,
    pub signed: Option<Signature>,
    /// The lots that sort or resubmit it.
    pub followed_by: Vec<String>,
}

#[derive(Clone, Serialize)]
pub struct Signature {
    pub by: String,
    pub at: Timestamp,
    pub ruling: Ruling,
    pub reason: Option<String>,
}

impl LotView {
    /// `others` are the supplier's lots of the module.
    pub fn new(standing: &Standing, others: &[Lot]) -> Self {
        let Standing { lot, sample, attempts, .. } = standing;
        let unseen = sample.units.iter().filter(|unit| {
            unit.is_tested
                && unit.class() < Some(Class::Major)
                && !attempts[unit.attempt].glass_seen
        });
        let followers = others.iter().filter(|other| {
            other.details.follows.as_ref() == Some(&lot.name) && other.source() == lot.source()
        });
        Self {
            lot: lot.clone(),
            disposition: standing.disposition,
            verdict: standing.verdict(),
            reason: reason(standing),
            sample_size: lot.sample_size(),
            tested: sample.tested(),
            defective: sample.defective(),
            classes: standing.counts.clone(),
            without_glass: unseen.count(),
            held: standing.hold,
            awaiting_reseat: awaiting_reseat(standing),
            signed: standing.signature().map(|(entry, ruling)| Signature {
                by: entry.by.clone().unwrap_or_default(),
                at: entry.at,
                ruling,
                reason: entry.reason.clone(),
            }),
            followed_by: followers.map(|other| other.name.clone()).collect(),
        }
    }

    /// What ties it to the order, and to other lots.
    pub fn references(&self) -> Vec<(&'static str, String)> {
        let details = self.lot.details.clone();
        let references = [
            ("Part number", details.part_number),
            ("Order number", details.order_number),
            ("Date code", details.date_code),
            ("Follows rejected lot", details.follows),
            (
                "Inspected again as",
                Some(self.followed_by.join(", ")).filter(|lots| !lots.is_empty()),
            ),
        ];
        references.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
    }
}

fn awaiting_reseat(standing: &Standing) -> Vec<String> {
    let waiting = standing.sample.all().filter(|unit| unit.awaits_reseat);
    waiting.map(|unit| standing.serial_of(unit).to_owned()).collect()
}

fn reason(standing: &Standing) -> String {
    let ruled = standing.signature().and_then(|(entry, ruling)| {
        let verb = match ruling {
            Ruling::AsInspected => return None,
            Ruling::Concession => "Accepted on concession",
            Ruling::Rejection => "Rejected",
        };
        Some(format!("{verb} by {} ({}). ", entry.by.as_ref()?, entry.reason.as_ref()?))
    });
    let advice = if standing.hold.is_some_and(|hold| hold != Hold::Unsent) && ruled.is_none() {
        " A person must decide, with `lcdrig sign --concession` or `--reject`."
    } else {
        ""
    };
    format!("{}{}{advice}", ruled.unwrap_or_default(), by_plans(standing))
}

fn by_plans(standing: &Standing) -> String {
    let Standing { lot, sample, counts, .. } = standing;
    let (tested, size) = (sample.tested(), lot.sample_size());
    let found = |defective: u32, class, tested: usize| {
        format!(
            "{} in {}",
            counted(defective as usize, &format!("{class} defective")),
            counted(tested, "unit")
        )
    };
    let in_sample = |count: &Count| found(count.defective, count.class, count.tested as usize);
    let rejecting =
        counts.iter().find(|count| count.decision == Some(Decision::Rejected)).or_else(|| {
            let is_over = |count: &&Count| {
                count.plan.is_some_and(|plan| count.at_most(sample) >= plan.reject)
            };
            counts.iter().find(is_over).filter(|_| standing.hold == Some(Hold::Shared))
        });
    match (standing.by_plans, rejecting) {
        (_, Some(count @ Count { plan: Some(plan), .. })) => {
            let all = sample.all().filter(|unit| unit.is_tested).count();
            let words = match count.defective >= plan.reject {
                true => in_sample(count),
                false => format!(
                    "Several stations found {}",
                    found(count.at_most(sample), count.class, all)
                ),
            };
            format!("{words}; the plan rejects with {} in {}.", plan.reject, plan.sample_size)
        }
        (_, Some(count)) => format!("{}; any critical defect rejects a lot.", in_sample(count)),
        (Disposition::Sorted, _) => format!(
            "All {tested} units were inspected: {} good, {} defective.",
            tested - sample.defective(),
            sample.defective()
        ),
        (Disposition::Accepted, _) => {
            let rest = (tested < size as usize)
                .then(|| format!(" The rest of the sample of {size} could not change that."));
            let counts: Vec<_> = counts.iter().map(in_sample).collect();
            format!("{}, which the plans accept.{}", counts.join(" and "), rest.unwrap_or_default())
        }
        _ if standing.hold == Some(Hold::Unsent) => {
            "Enough units are tested here, but the server is away, and other stations may have found more. Run the same command once it is back.".to_owned()
        }
        _ if standing.hold.is_some() => {
            "Another station has rejected it, on other terms.".to_owned()
        }
        _ => format!("{tested} of {size} units are tested."),
    }
}

/// Units with blank glass, if the rig has shown no picture on any unit of the lot.
fn blank_on_an_unproven_rig(standing: &Standing) -> usize {
    let is_blank =
        |defects: &[Defect]| defects.iter().any(|defect| defect.kind == Flaw::Blank.kind());
    if standing.attempts.iter().any(|attempt| attempt.glass_seen && !is_blank(&attempt.defects)) {
        return 0;
    }
    standing.sample.units.iter().filter(|unit| is_blank(&unit.defects)).count()
}

pub fn warnings(standing: &Standing, view: &LotView) -> Vec<String> {
    let Standing { lot, sample, attempts, counts, ledger, .. } = standing;
    let with_role = |role| sample.roles.iter().filter(|&&other| other == role).count();
    let barely = counts.iter().filter(|count| count.decision == Some(Decision::BarelyAccepted));
    let reseated = attempts.iter().filter(|attempt| attempt.seating == Some(Seating::Reseated));
    let limits: Vec<_> = (ledger.iter())
        .filter_map(|entry| {
            if let Change::Limits(limits) = &entry.change { Some((entry, limits)) } else { None }
        })
        .collect();
    let changes = limits.iter().enumerate().filter(|&(index, (entry, now))| {
        entry.reason.is_some() || index > 0 && !now.changes_from(limits[index - 1].1).is_empty()
    });
    let waiting = format!(
        "with a contact fault, to be seated again and tested: {}",
        view.awaiting_reseat.join(", ")
    );
    let ignored = attempts.iter().flat_map(|attempt| &attempt.ignored_columns);
    let ignored: BTreeSet<_> = ignored.map(String::as_str).collect();
    let unread = format!(
        "of the list not read, so a defect noted there does not count: {}",
        Vec::from_iter(ignored.iter().copied()).join(", ")
    );
    let warnings = [
        (ignored.len(), "column", unread.as_str()),
        (view.awaiting_reseat.len(), "unit", waiting.as_str()),
        (
            standing.uncounted_defectives(),
            "defective",
            "found after the sample for that class was full, which the standard does not count; consider --all",
        ),
        (
            usize::from(standing.has_lapsed()),
            "signature",
            "no longer valid, as the records have changed since; sign again",
        ),
        (
            changes.count(),
            "change",
            "of the limits in mid-lot, so not all units were held to the same",
        ),
        (usize::from(lot.overrides_history), "severity", "chosen against the switching rules"),
        (
            view.without_glass,
            "unit",
            "WITHOUT A GLASS CHECK (--without-glass); a missing row or column would not have been seen",
        ),
        (
            blank_on_an_unproven_rig(standing),
            "unit",
            "with blank glass, and none seen to work; try a known-good unit, as a wrong contrast voltage or a camera aimed beside the module looks the same",
        ),
        (
            with_role(Role::NotCounted),
            "attempt",
            "not counted: a rig error, a contact fault, an interruption or an inconclusive test says nothing of the unit",
        ),
        (reseated.count(), "test", "after a reseat"),
        (with_role(Role::Voided), "attempt", "voided, and not counted"),
        (
            sample.units.iter().filter(|unit| unit.disputed).count(),
            "unit",
            "with a retest that disagrees; a failure counts, whichever attempt found it",
        ),
        (with_role(Role::Extra), "unit", "tested after the sample was full"),
        (
            barely.count(),
            "count",
            "over the acceptance number of reduced inspection; the next lot is inspected on normal",
        ),
    ];
    let applying = warnings.into_iter().filter(|&(count, ..)| count > 0);
    applying.map(|(count, noun, words)| format!("{} {words}.", counted(count, noun))).collect()
}
