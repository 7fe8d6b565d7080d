//! What people and merges have put on a lot's record besides its attempts. Entries are only ever added.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use lcdrig_base::verdict::Class;
use serde::{Deserialize, Serialize};

use super::lot::{Details, Lot, Terms};
use super::{new_id, now};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Entry {
    pub id: String,
    pub lot: String,
    /// `None` for lcdrig's own.
    pub by: Option<String>,
    pub at: Timestamp,
    pub reason: Option<String>,
    #[serde(flatten)]
    pub change: Change,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "change", rename_all = "kebab-case")]
pub enum Change {
    Void {
        serial: String,
        attempts: Vec<String>,
    },
    Class {
        serial: String,
        attempts: Vec<String>,
        defect: String,
        from: Class,
        to: Class,
    },
    Terms {
        from: Terms,
        to: Terms,
    },
    Details(Details),
    /// What the units from here on are held to.
    Limits(Limits),
    /// A merge has put the lot together from parts that knew nothing of each other.
    Joined {
        was_rejected: bool,
    },
    /// A merge has met another part of the lot, which had other terms.
    LeftOut {
        attempts: Vec<String>,
        was_rejected: bool,
    },
    /// It holds only while the lot's evidence keeps this digest.
    Signed {
        ruling: Ruling,
        evidence: String,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Ruling {
    /// The disposition is the plans' own.
    AsInspected,
    Concession,
    Rejection,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Limits {
    pub fixture_sha256: String,
    pub is_built_in: bool,
    /// By their keys in the fixture; and the digests of the reference and the user's cases.
    pub values: BTreeMap<String, String>,
}

impl Limits {
    /// In words.
    pub fn changes_from(&self, earlier: &Self) -> Vec<String> {
        // `450 ns` is `450ns`.
        let plain =
            |value: Option<&String>| value.map(|value| value.replace(' ', "").to_lowercase());
        let shown = |value: Option<&String>| value.map_or("nothing", String::as_str).to_owned();
        let keys: BTreeSet<_> = self.values.keys().chain(earlier.values.keys()).collect();
        (keys.into_iter().map(|key| (key, earlier.values.get(key), self.values.get(key))))
            .filter(|&(_, was, is)| plain(was) != plain(is))
            .map(|(key, was, is)| format!("{key} from {} to {}", shown(was), shown(is)))
            .collect()
    }
}

impl Entry {
    pub fn new(lot: &Lot, by: Option<String>, reason: Option<String>, change: Change) -> Self {
        Self { id: new_id(), lot: lot.id.clone(), by, at: now(), reason, change }
    }

    /// Brings the lot's terms and details up to date.
    pub fn apply_to(&self, lot: &mut Lot) {
        match &self.change {
            Change::Terms { to, .. } => lot.terms = to.clone(),
            Change::Details(details) => lot.details = details.or(&lot.details),
            _ => {}
        }
    }
}

/// An entry as the reports show it.
#[derive(Clone, Serialize)]
pub struct Correction {
    #[serde(skip)]
    pub lot_ids: Vec<String>,
    #[serde(skip)]
    pub is_signature: bool,
    pub lot: String,
    pub at: Timestamp,
    pub by: String,
    pub what: String,
    pub reason: String,
    /// Empty where it is about the whole lot.
    pub attempts: Vec<String>,
}

impl std::fmt::Display for Correction {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let Self { at, by, what, reason, .. } = self;
        write!(f, "{at:.0}, {by}: {what}")?;
        if reason.is_empty() { Ok(()) } else { write!(f, " ({reason})") }
    }
}

/// Oldest first. What was only stated as the lot was opened is left out.
pub fn corrections(lot: &Lot, ledger: &[Entry]) -> Vec<Correction> {
    let (mut details, mut limits, mut corrections) = (Details::default(), None, Vec::new());
    for Entry { by, at, reason, change, .. } in ledger {
        let (mut what, mut about) = (Vec::new(), &[][..]);
        match change {
            Change::Void { serial, attempts } => {
                let count = if attempts.len() == 1 {
                    "an attempt".to_owned()
                } else {
                    format!("{} attempts", attempts.len())
                };
                what.push(format!("voided {count} on {serial}"));
                about = attempts;
            }
            Change::Class { serial, attempts, defect, from, to } => {
                what.push(format!("changed the defect {defect} of {serial} from {from} to {to}"));
                about = attempts;
            }
            Change::Terms { from, to } => {
                what.push(format!("changed the terms from {from} to {to}"))
            }
            Change::Details(given) => {
                for ((name, is), (_, was)) in given.named().into_iter().zip(details.named()) {
                    what.extend(match (was, is) {
                        (Some(was), Some(is)) if was != is => {
                            Some(format!("changed the {name} from {was} to {is}"))
                        }
                        (None, Some(is)) if reason.is_some() => {
                            Some(format!("gave the {name} {is}"))
                        }
                        _ => None,
                    });
                }
                details = given.or(&details);
            }
            Change::Limits(now) => {
                let changes = limits.replace(now).map(|earlier| now.changes_from(earlier));
                what.extend(match changes {
                    Some(changes) if changes.is_empty() => None,
                    Some(changes) => {
                        Some(format!("tested on with other limits: {}", changes.join(", ")))
                    }
                    None => reason.as_ref().map(|_| "tested on with other limits".to_owned()),
                });
            }
            Change::Joined { was_rejected } => {
                let one = if *was_rejected { ", one of which had rejected it" } else { "" };
                what.push(format!("merged the lot from several stations{one}"));
            }
            Change::LeftOut { was_rejected, .. } => {
                let outcome = if *was_rejected { "rejected" } else { "inspected" };
                what.push(format!(
                    "could not merge a part that another station {outcome} on other terms"
                ));
            }
            Change::Signed { ruling, .. } => what.push(
                match ruling {
                    Ruling::AsInspected => "signed the lot off",
                    Ruling::Concession => "accepted the lot on concession",
                    Ruling::Rejection => "rejected the lot",
                }
                .to_owned(),
            ),
        }
        corrections.extend((!what.is_empty()).then(|| Correction {
            lot_ids: lot.ids().cloned().collect(),
            is_signature: matches!(change, Change::Signed { .. }),
            lot: lot.name.clone(),
            at: *at,
            by: by.clone().unwrap_or_else(|| "lcdrig".to_owned()),
            what: what.join("; "),
            reason: reason.clone().unwrap_or_default(),
            attempts: about.to_vec(),
        }));
    }
    corrections
}
