//! One test of a unit, with its defects shown where they are.

use std::collections::BTreeSet;

use lcdrig_base::verdict::{Class, Verdict};
use lcdrig_module::fixture::{Cosmetic, Fixture};
use lcdrig_records::record::lot::Lot;
use lcdrig_records::record::sample::Role;
use lcdrig_records::record::standing::Standing;
use lcdrig_records::record::{Defect, PictureRef, Seating, Summary};
use lcdrig_records::words::{Described, Language, Words};
use minijinja::context;
use minijinja::value::Serde;
use serde::Serialize;

use crate::app::App;
use crate::exchange::{Reply, Request};
use crate::refusal::{Refusal, Result};

/// By a part of what the glass check says when it cannot decide.
const DOUBTS: [(&str, &str); 8] = [
    ("blurred", "doubt-blurred"),
    ("glare", "doubt-glare"),
    ("is cut off", "doubt-cut-off"),
    ("no module is to be seen", "doubt-no-module"),
    ("do not line up", "doubt-moved"),
    ("too noisy", "doubt-noisy"),
    ("had not settled", "doubt-lagging"),
    ("move closer", "doubt-small"),
];

pub fn doubts_in(message: Option<&String>) -> Vec<&'static str> {
    let said = DOUBTS
        .into_iter()
        .filter(|(part, _)| message.is_some_and(|message| message.contains(part)));
    said.map(|(_, key)| key).collect()
}

#[derive(Serialize)]
pub struct Found {
    #[serde(flatten)]
    described: Described,
    class: Class,
    pins: BTreeSet<u8>,
    /// The test's own English.
    detail: Option<String>,
    photo: Option<String>,
}

#[derive(Serialize)]
pub struct Shown {
    pub id: String,
    pub serial: String,
    /// Its message is `verdict-` and this.
    pub word: &'static str,
    pub is_settled: bool,
    pub is_in_lot: bool,
    role: Role,
    defects: Vec<Found>,
    doubts: Vec<&'static str>,
    detail: Option<String>,
    pictures: Vec<PictureRef>,
    /// Each pin's number and name, and whether it is suspect. Empty if none is.
    connector: Vec<(u8, &'static str, bool)>,
}

/// A fixture's own words for a cosmetic defect. Only a built-in one's are translated, as a copy may have other limits.
pub fn limit_of(app: &App, fixture: &Fixture, defect: &Cosmetic, words: &Words) -> String {
    let is_built_in =
        app.settings.built_in.iter().any(|other| other.document.text == fixture.document.text);
    let is_generic =
        defect.name == format!("other-{}", defect.class) && words.language != Language::English;
    match words.find(&format!("what-{}-{}", fixture.id, defect.name), &[]).filter(|_| is_built_in) {
        Some(translated) => translated,
        None if is_generic => words.cosmetic(&defect.name),
        None => defect.what.clone(),
    }
}

pub fn found(app: &App, fixture: Option<&Fixture>, defect: &Defect, words: &Words) -> Found {
    let mut described = words.describe(defect);
    if defect.cosmetic {
        let in_words = fixture.and_then(|fixture| {
            let listed = fixture.inspection.defects().find(|listed| listed.name == defect.kind)?;
            Some(
                limit_of(app, fixture, &listed, words)
                    + defect.message.strip_prefix(&listed.what)?,
            )
        });
        described.advice = in_words.or(Some(defect.message.clone()));
    }
    let is_at_connector =
        ["data-", "control-", "font-", "absent", "chip-dead", "reset-", "select-"];
    let lines = (defect.places.iter().flat_map(|place| place.split(['+', '='])))
        .filter(|_| is_at_connector.iter().any(|start| defect.kind.starts_with(start)));
    let pin = |name| {
        let connector = &fixture?.connector;
        connector.pin_of(connector.role_named(name).ok()?.line)
    };
    Found {
        described,
        class: defect.class,
        pins: lines.filter_map(pin).collect(),
        detail: (!defect.cosmetic).then(|| defect.message.clone()),
        photo: defect.photo.clone(),
    }
}

/// Of the attempt by itself.
pub fn word_for(attempt: &Summary, role: Role) -> &'static str {
    match attempt.verdict {
        _ if role == Role::Voided => "voided",
        _ if attempt.seating == Some(Seating::Doubted) => "reseat",
        _ if !attempt.defects.is_empty() => "fail",
        _ if attempt.ended.is_none() => "unfinished",
        Verdict::Pass => "pass",
        Verdict::Fail => "fail",
        Verdict::Error => "error",
        _ => "inconclusive",
    }
}

/// With the verdict on the unit, which another attempt's defect makes a failure.
pub fn shown(app: &App, words: &Words, standing: &Standing, attempt: &Summary) -> Result<Shown> {
    let (lot, serial) = (&standing.lot, attempt.serial.clone().unwrap_or_default());
    let all = || standing.attempts.iter().zip(standing.sample.roles.iter().copied());
    let role =
        all().find(|(other, _)| other.id == attempt.id).map_or(Role::NotCounted, |(_, role)| role);
    let unit = standing.unit(&serial).filter(|_| role != Role::Voided);
    let defects = unit.map_or(&attempt.defects, |unit| &unit.defects);
    let word = match word_for(attempt, role) {
        "reseat" if unit.is_some_and(|unit| unit.awaits_reseat) => "reseat",
        _ if unit.is_some() && !defects.is_empty() => "fail",
        word => word,
    };

    let key = lot.unit_key(&serial);
    let saw_a_defect = |(other, role): &(&Summary, Role)| {
        *role != Role::Voided
            && other.defects.iter().any(|defect| !defect.cosmetic)
            && other.serial.as_ref().is_some_and(|serial| lot.unit_key(serial) == key)
    };
    let witness =
        all().rfind(saw_a_defect).filter(|_| unit.is_some()).map_or(attempt, |(other, _)| other);
    // The verdict must show even while a server that has the pictures is away.
    let cases = app.store().attempt(&witness.id).map_or(Vec::new(), |record| record.cases);
    let pictures = cases.into_iter().flat_map(|case| case.pictures);
    let pictures = pictures.filter(|picture| ["glass", "diff"].contains(&picture.name.as_str()));

    let fixture = app.fixture(&lot.module);
    let defects: Vec<_> = defects.iter().map(|defect| found(app, fixture, defect, words)).collect();
    let suspect: BTreeSet<_> = defects.iter().flat_map(|defect| &defect.pins).collect();
    let pins = fixture
        .filter(|_| !suspect.is_empty())
        .into_iter()
        .flat_map(|fixture| &fixture.connector.pins);
    let detail =
        attempt.message.clone().filter(|_| attempt.defects.is_empty() || !attempt.finished);
    Ok(Shown {
        id: attempt.id.clone(),
        word,
        is_settled: unit.is_some_and(|unit| unit.is_settled()),
        is_in_lot: unit.is_some(),
        connector: pins
            .map(|(number, pin)| (*number, pin.name(), suspect.contains(number)))
            .collect(),
        pictures: pictures.take(2).collect(),
        doubts: doubts_in(detail.as_ref()),
        serial,
        role,
        defects,
        detail,
    })
}

pub fn page(app: &App, request: &Request, lot: &Lot, id: &str) -> Result<Reply> {
    let standing = app.store().standing(lot)?;
    let attempt =
        standing.attempts.iter().find(|attempt| attempt.id == id).ok_or_else(Refusal::unknown)?;
    let unit = shown(app, app.words(request), &standing, attempt)?;
    app.page(
        request,
        "test.html",
        context! { lot => Serde(lot), unit => Serde(unit), attempt => Serde(attempt) },
    )
}
