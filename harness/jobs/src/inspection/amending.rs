//! Corrections to a lot, and its sign-off. Each is one more entry in its ledger.

use lcdrig_base::error::{Error, InputError, suggest};
use lcdrig_base::verdict::Class;
use lcdrig_records::record::Summary;
use lcdrig_records::record::ledger::{Change, Entry, Ruling};
use lcdrig_records::record::lot::{Details, Lot};
use lcdrig_records::record::sample::Role;
use lcdrig_records::record::standing::{Disposition, Standing};
use lcdrig_records::sampling::Severity;
use lcdrig_records::store::Store;

use super::terms::Wanted;

pub enum Amendment {
    /// All of a unit's attempts so far, or the one whose id starts so.
    Void {
        serial: String,
        attempt: Option<String>,
    },
    /// The defect need not be named if the unit has only one.
    Class {
        serial: String,
        defect: Option<String>,
        to: Class,
    },
    Lot {
        terms: Wanted,
        details: Details,
    },
}

/// Those that are not voided.
fn attempts_on<'a>(standing: &'a Standing, serial: &str) -> Result<Vec<&'a Summary>, InputError> {
    let (lot, key) = (&standing.lot, standing.lot.unit_key(serial));
    let valid = standing
        .attempts
        .iter()
        .zip(&standing.sample.roles)
        .filter(|(_, role)| **role != Role::Voided);
    let attempts: Vec<_> = (valid.map(|(attempt, _)| attempt))
        .filter(|attempt| attempt.serial.as_ref().is_some_and(|other| lot.unit_key(other) == key))
        .collect();
    if attempts.is_empty() {
        let known = standing.sample.all().take(200).map(|unit| standing.serial_of(unit));
        return Err(InputError(format!(
            "lot {} has no attempt on `{serial}` that still counts; {}",
            lot.name,
            suggest(serial, known)
        )));
    }
    Ok(attempts)
}

fn ids(attempts: &[&Summary]) -> Vec<String> {
    attempts.iter().map(|attempt| attempt.id.clone()).collect()
}

fn void(standing: &Standing, serial: String, id: Option<&str>) -> Result<Change, InputError> {
    let all = attempts_on(standing, &serial)?;
    let meant: Vec<_> = all
        .iter()
        .copied()
        .filter(|attempt| id.is_none_or(|id| attempt.id.starts_with(id)))
        .collect();
    if id.is_some() && meant.len() != 1 {
        let known: Vec<_> = all
            .iter()
            .map(|attempt| {
                format!("{:.8} ({}, {:.0})", attempt.id, attempt.verdict, attempt.started)
            })
            .collect();
        return Err(InputError(format!(
            "--attempt must name one attempt on {serial}; choose from {}",
            known.join(", ")
        )));
    }
    Ok(Change::Void { serial, attempts: ids(&meant) })
}

fn reclass(
    standing: &Standing,
    serial: String,
    kind: Option<&str>,
    to: Class,
) -> Result<Change, InputError> {
    let attempts = attempts_on(standing, &serial)?;
    let all = || attempts.iter().flat_map(|attempt| &attempt.defects);
    let meant: Vec<_> = all()
        .filter(|defect| kind.is_none_or(|kind| defect.kind.eq_ignore_ascii_case(kind)))
        .collect();
    let is_one_kind = meant.iter().all(|defect| defect.kind == meant[0].kind);
    let Some(defect) = meant.iter().max_by_key(|defect| defect.class != to).filter(|_| is_one_kind)
    else {
        let known = suggest(kind.unwrap_or_default(), all().map(|defect| &defect.kind));
        return Err(InputError(format!(
            "name one of the defects of {serial} with --defect; {known}"
        )));
    };
    if defect.class == to {
        return Err(InputError(format!("{} on {serial} is {to} already", defect.kind)));
    }
    // The glass is checked last, so only an attempt that saw it has been through all the tests.
    let was_cut_short =
        |attempt: &&Summary| attempt.defects.contains(defect) && !attempt.glass_seen;
    if to == Class::Minor && !defect.cosmetic && attempts.iter().any(was_cut_short) {
        return Err(InputError(format!(
            "the test of {serial} stopped at {}, so the unit may have worse; an electrical failure cannot be minor. `lcdrig sign --concession` accepts a lot all the same",
            defect.kind
        )));
    }
    Ok(Change::Class {
        serial,
        attempts: ids(&attempts),
        defect: defect.kind.clone(),
        from: defect.class,
        to,
    })
}

fn restate(lot: &Lot, wanted: Wanted, details: Details) -> Result<Vec<Change>, InputError> {
    let severity = |class| {
        wanted
            .severity
            .or(lot.terms.plan(class).map(|plan| plan.severity))
            .unwrap_or(Severity::Normal)
    };
    let to = wanted.over(&lot.terms).terms(lot.terms.resubmitted, severity)?;
    let terms = (to != lot.terms).then(|| Change::Terms { from: lot.terms.clone(), to });
    let details = (details.or(&lot.details) != lot.details).then_some(Change::Details(details));
    let changes = Vec::from_iter(terms.into_iter().chain(details));
    if changes.is_empty() {
        return Err(InputError(format!(
            "that changes nothing of lot {}: {}. `lcdrig amend --help` lists what can be corrected",
            lot.name, lot.terms
        )));
    }
    Ok(changes)
}

pub fn amend(
    store: &Store,
    lot: &Lot,
    amendment: Amendment,
    by: &str,
    reason: &str,
) -> Result<(), Error> {
    let standing = store.standing(lot)?;
    let changes = match amendment {
        Amendment::Void { serial, attempt } => vec![void(&standing, serial, attempt.as_deref())?],
        Amendment::Class { serial, defect, to } => {
            vec![reclass(&standing, serial, defect.as_deref(), to)?]
        }
        Amendment::Lot { terms, details } => restate(&standing.lot, terms, details)?,
    };
    let entry = |change| Entry::new(lot, Some(by.to_owned()), Some(reason.to_owned()), change);
    store.add_entries(&changes.into_iter().map(entry).collect::<Vec<_>>())
}

pub fn sign(
    store: &Store,
    lot: &Lot,
    ruling: Ruling,
    by: &str,
    reason: Option<String>,
) -> Result<(), Error> {
    let standing = store.standing(lot)?;
    let refuse = |problem: &str| Err(InputError(format!("lot {} {problem}", lot.name)).into());
    // A second name under a ruling must not undo it.
    let (ruling, reason) = match standing.signature() {
        Some((entry, earlier)) if ruling == Ruling::AsInspected => {
            (earlier, reason.or(entry.reason.clone()))
        }
        _ => (ruling, reason),
    };
    match (ruling, standing.by_plans) {
        (Ruling::AsInspected, _) if standing.hold.is_some() => {
            refuse("needs a decision; add --concession or --reject, with a --reason")
        }
        (Ruling::AsInspected | Ruling::Concession, Disposition::Undecided)
            if standing.hold.is_none() =>
        {
            refuse("is not decided yet; finish its sample with `lcdrig inspect`")
        }
        (Ruling::Concession, _)
            if standing.verdict() == lcdrig_base::verdict::Verdict::Pass
                && standing.signature().is_none() =>
        {
            refuse("has passed, and needs no concession")
        }
        _ => {
            let signed = Change::Signed { ruling, evidence: standing.evidence() };
            store.add_entries(&[Entry::new(lot, Some(by.to_owned()), reason, signed)])
        }
    }
}
