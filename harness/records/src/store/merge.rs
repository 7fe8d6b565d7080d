//! Taking in another station's store.

use std::collections::BTreeSet;

use serde::Serialize;
use serde_json::json;

use super::copy::{self, Scope};
use super::database::Failure;
use super::{Result, Store};
use crate::record::ledger::{Change, Entry};
use crate::record::lot::Terms;
use crate::record::sha256;
use crate::record::standing::{Disposition, Standing};

#[derive(Default)]
pub struct Merged {
    /// How many attempts were new, or further on.
    pub added: usize,
    pub left_out: Vec<LeftOut>,
}

#[derive(Serialize)]
pub struct LeftOut {
    pub lot: String,
    pub supplier: String,
    pub message: String,
}

fn attempt_ids(standing: &Standing) -> BTreeSet<&String> {
    standing.attempts.iter().map(|attempt| &attempt.id).collect()
}

fn corrected_terms(standing: &Standing) -> impl Iterator<Item = (&String, &Terms)> {
    standing.ledger.iter().filter_map(|entry| match &entry.change {
        Change::Terms { from, .. } => Some((&entry.id, from)),
        _ => None,
    })
}

/// Whether `later` has put right the terms that `earlier` still has.
fn has_corrected(later: &Standing, earlier: &Standing) -> bool {
    corrected_terms(later).any(|(_, from)| *from == earlier.lot.terms)
        && corrected_terms(earlier)
            .all(|(id, _)| corrected_terms(later).any(|(other, _)| other == id))
}

/// With an id that follows from what it says, so that no merge adds it twice.
fn remark(about: &Standing, change: Change) -> Entry {
    let id = sha256(json!([about.lot.id, change]).to_string())[..32].to_owned();
    Entry { id, ..Entry::new(&about.lot, None, None, change) }
}

fn is_rejected(part: &Standing) -> bool {
    part.by_plans == Disposition::Rejected
}

/// None is needed where one part is only an earlier state of the other.
fn joining(ours: &Standing, theirs: &Standing) -> Option<Entry> {
    let corrections =
        |part: &Standing| part.ledger.iter().filter(|entry| entry.reason.is_some()).count();
    let carries_on = |later: &Standing, earlier: &Standing| {
        attempt_ids(later).is_superset(&attempt_ids(earlier))
            && (!is_rejected(earlier)
                || is_rejected(later)
                || corrections(later) > corrections(earlier))
    };
    let was_rejected = is_rejected(ours) || is_rejected(theirs);
    (!carries_on(ours, theirs) && !carries_on(theirs, ours))
        .then(|| remark(ours, Change::Joined { was_rejected }))
}

impl Store {
    /// In one transaction. A lot that cannot be joined with its namesake here is left out whole.
    pub fn merge(&self, other: &Self) -> Result<Merged> {
        if self.location.is_same(&other.location) {
            return Ok(Merged::default());
        }
        let (mut left_out, mut skipped, mut remarks) = (Vec::new(), Vec::new(), Vec::new());
        let here: Vec<_> = self.lots()?.into_iter().map(|lot| (lot.key(), lot)).collect();
        for lot in other.lots()? {
            let key = lot.key();
            let namesakes = || here.iter().filter(|(other, _)| *other == key).map(|(_, ours)| ours);
            let ours = (namesakes()
                .find(|ours| ours.ids().any(|id| lot.ids().any(|other| other == id))))
            .or_else(|| namesakes().find(|ours| ours.any_spelling || lot.any_spelling));
            let Some(ours) = ours else { continue };
            let (ours, theirs) = (self.standing(ours)?, other.standing(&lot)?);
            let problem = if ours.lot.simulated != lot.simulated {
                "is simulated in one store and real in the other; report on each by itself"
                    .to_owned()
            } else if ours.lot.terms == lot.terms
                || has_corrected(&ours, &theirs)
                || has_corrected(&theirs, &ours)
            {
                remarks.extend(joining(&ours, &theirs));
                continue;
            } else {
                let attempts = attempt_ids(&theirs).into_iter().cloned().collect();
                remarks.push(remark(
                    &ours,
                    Change::LeftOut { attempts, was_rejected: is_rejected(&theirs) },
                ));
                format!(
                    "has another size or sampling plan ({}) than here ({}); correct one with `lcdrig amend`, and merge again",
                    lot.terms, ours.lot.terms
                )
            };
            skipped.extend(lot.ids().cloned());
            let message =
                format!("lot {} from {} was left out, as it {problem}", lot.name, lot.supplier);
            left_out.push(LeftOut { lot: lot.name, supplier: lot.supplier, message });
        }
        let copied = self.on_whole(|to| {
            // Else a server that goes away would be blamed on whichever store is not on it.
            let copied =
                other.on_whole(|from| copy::rows(from, to, &Scope::Except(&skipped), &remarks));
            copied.map_err(|failure| {
                Failure::Other(failure.of(&format!("{} into {}", other.location, self.location)))
            })
        });
        Ok(Merged { added: self.explained(copied)?, left_out })
    }
}
