//! All units of a lot are held to the same limits, or the record says who changed them.

use std::collections::BTreeMap;

use lcdrig_base::error::{Error, InputError};
use lcdrig_base::text::label;
use lcdrig_controllers as controllers;
use lcdrig_module::fixture::Fixture;
use lcdrig_records::record::ledger::{Change, Entry, Limits};
use lcdrig_records::record::{Provenance, sha256};
use lcdrig_suite::cases::user::UserCase;
use serde_json::Value;

use super::Station;
use super::opening::Ask;

/// A fixture's keys that no verdict on a unit rests on.
const COMMENTARY: [&str; 9] = [
    "version",
    "description",
    "sheet",
    "source",
    "conflict",
    "notes",
    "what",
    "reliability",
    "level",
];
/// How the digests of the built-in fixtures began when stores had format 1, which kept no more of them.
const BUILT_IN_OF_FORMAT_1: [&str; 7] = [
    "5d4c2b0dfb40cb38",
    "e9df96a916c46f69",
    "b7d30d07e7f395f1",
    "54b98d79035419fd",
    "de40ac808228feef",
    "f6c3dfcda9373955",
    "36eb38a9dcbc8489",
];
const REFERENCE: &str = "--reference";
const CASES: &str = "--cases";

fn flatten(path: &str, value: &Value, values: &mut BTreeMap<String, String>) {
    let mut descend =
        |key: &str, value| flatten(format!("{path}.{key}").trim_start_matches('.'), value, values);
    match value {
        Value::Object(fields) => {
            fields
                .iter()
                .filter(|(key, _)| !COMMENTARY.contains(&key.as_str()))
                .for_each(|(key, value)| descend(key, value));
        }
        Value::Array(items) if items.iter().any(Value::is_object) => {
            (1..).zip(items).for_each(|(number, item)| descend(&format!("{number}"), item));
        }
        _ => drop(values.insert(
            path.to_owned(),
            value.as_str().map_or_else(|| value.to_string(), str::to_owned),
        )),
    }
}

fn short(digest: &str) -> String {
    format!("{digest:.12}")
}

pub fn of(
    fixture: &Fixture,
    provenance: &Provenance,
    cases: &[UserCase],
) -> Result<Limits, InputError> {
    let mut values = BTreeMap::new();
    flatten("", &fixture.document.parse()?, &mut values);
    values.extend(
        provenance.reference_sha256.as_deref().map(|digest| (REFERENCE.to_owned(), short(digest))),
    );
    let texts: String = cases.iter().map(UserCase::text).collect();
    values.extend((!cases.is_empty()).then(|| (CASES.to_owned(), short(&sha256(texts)))));
    let is_built_in =
        controllers::built_in()?.iter().any(|other| other.document.text == fixture.document.text);
    Ok(Limits { fixture_sha256: provenance.fixture_sha256.clone(), is_built_in, values })
}

/// Puts these limits on the lot's record if they are new to it. Returns what has changed, in words.
pub fn hold_to(
    station: &Station,
    now: Limits,
    mut reason: Option<String>,
    ask: Ask,
) -> Result<Option<String>, Error> {
    let standing = station.standing()?;
    let recorded = standing.ledger.iter().rev().find_map(|entry| {
        if let Change::Limits(limits) = &entry.change { Some(limits) } else { None }
    });
    let (was_built_in, changes) = match (recorded, standing.attempts.last()) {
        (Some(earlier), _) => (earlier.is_built_in, now.changes_from(earlier)),
        (None, Some(last)) => {
            let digest = station.store.attempt(&last.id)?.provenance.fixture_sha256;
            let change = (digest != now.fixture_sha256).then(|| "the fixture".to_owned());
            (
                BUILT_IN_OF_FORMAT_1.iter().any(|start| digest.starts_with(start)),
                Vec::from_iter(change),
            )
        }
        (None, None) => (false, Vec::new()),
    };
    if changes.is_empty() {
        let first =
            recorded.is_none().then(|| Entry::new(&station.lot, None, None, Change::Limits(now)));
        return station.store.add_entries(first.as_slice()).map(|()| None);
    }
    let is_the_release_s =
        was_built_in && now.is_built_in && changes.iter().all(|change| !change.starts_with("--"));
    let words = format!(
        "The limits have changed since lot {} was begun: {}",
        station.lot.name,
        changes.join(", ")
    );
    if is_the_release_s {
        reason.get_or_insert_with(|| {
            "this release of lcdrig has another built-in fixture".to_owned()
        });
    } else if standing.attempts.is_empty() {
        reason.get_or_insert_with(|| "no unit had been tested".to_owned());
    }
    let question = format!("{words}.\nTo go on with the new ones, say why (or press Ctrl-D)");
    let reason =
        reason.or_else(|| ask(&question, &|text| label(text).map(drop))).ok_or_else(|| {
            InputError(format!(
                "{words}. Go back to the earlier ones, or confirm the new with --new-limits REASON"
            ))
        })?;
    station.store.add_entries(&[Entry::new(
        &station.lot,
        station.operator.clone(),
        Some(reason),
        Change::Limits(now),
    )])?;
    Ok(Some(words))
}
