//! The scan page, and the part of it that follows the station.

use lcdrig_records::record::lot::Lot;
use lcdrig_records::record::outline::Outline;
use lcdrig_records::record::standing::Standing;
use lcdrig_records::record::{self, Summary};
use lcdrig_records::report::Chart;
use minijinja::context;
use minijinja::value::Serde;
use serde_json::{Value, json};

use super::unit::{self, Shown};
use crate::app::App;
use crate::exchange::{Reply, Request};
use crate::live::{Activity, Page};
use crate::refusal::Result;

/// After a restart, a verdict that is older is not put on show.
const FRESH_S: i64 = 600;

pub fn page(app: &App, request: &Request, lot: &Lot) -> Result<Reply> {
    let (fixture, words) = (app.module(&lot.module)?, app.words(request));
    let cosmetic = fixture.inspection.defects().map(|defect| {
        let what = unit::limit_of(app, fixture, &defect, words);
        json!({ "name": defect.name, "label": words.cosmetic(&defect.name), "class": defect.class, "what": what })
    });
    let values = context! {
        lot => Serde(lot),
        cosmetic => Serde(Vec::from_iter(cosmetic)),
        live => Serde(state(app, request, lot, None)?),
    };
    app.page(request, "scan.html", values)
}

pub fn live(app: &App, request: &Request, lot: &Lot) -> Result<Reply> {
    let has = request.value("version").and_then(|version| version.parse().ok());
    Ok(Reply::json(&state(app, request, lot, has)?))
}

fn on_show<'a>(app: &App, standing: &'a Standing, last: Option<&String>) -> Option<&'a Summary> {
    let mut attempts = standing.attempts.iter();
    let is_fresh = |attempt: &&Summary| {
        attempt.ended.is_none_or(|ended| record::now().as_second() - ended.as_second() < FRESH_S)
    };
    match last {
        Some(id) => attempts.rfind(|attempt| attempt.id == *id),
        None => attempts.rfind(|attempt| attempt.rig == app.rig().name).filter(is_fresh),
    }
}

fn next_step(standing: &Standing, shown: Option<&Shown>) -> &'static str {
    match (shown.map(|shown| shown.word), standing.is_done()) {
        (Some("fail"), true) => "next-set-aside-decided",
        (_, true) => "next-decided",
        (Some("fail"), _) if shown.is_some_and(|shown| shown.is_settled) => "next-set-aside",
        (Some("reseat"), _) => "next-reseat",
        (Some("pass"), _) => "next-unit",
        (None | Some("voided"), _) => "next-first",
        _ => "next-again",
    }
}

fn state(app: &App, request: &Request, lot: &Lot, has: Option<u64>) -> Result<Value> {
    let (version, turn, activity, asked, at_hand) = {
        let mut state = app.live.follow(Page::Scan, has);
        let at_hand = state.at_hand(&lot.id).clone();
        (state.version, state.turn.clone(), state.activity.clone(), state.asked.clone(), at_hand)
    };
    app.store().keep_at_hand(lot.ids())?;
    let (standing, words) = (app.store().standing(lot)?, app.words(request));
    let testing = match &activity {
        Some(Activity::Testing { lot: id, case, .. }) if *id == lot.id => Some(words.case(case)),
        _ => None,
    };
    // A verdict that stayed would be taken for the next unit's.
    let last = on_show(app, &standing, at_hand.last.as_ref())
        .filter(|_| testing.is_none() && at_hand.problem.is_none());
    let shown = last.map(|attempt| unit::shown(app, words, &standing, attempt)).transpose()?;
    let asked = asked.filter(|asked| testing.is_some() && asked.answer.is_none()).map(|asked| {
        json!({ "id": asked.id, "place": asked.place, "keys": asked.keys, "picture": Chart::screen(&asked.picture) })
    });
    let (fixture, is_away) = (app.fixture(&lot.module), app.store().is_away());
    let is_done = standing.is_done() && !app.store().is_anyone_at_work(lot);
    let pending = at_hand.cosmetic.iter().map(|defect| unit::found(app, fixture, defect, words));
    let reseats = standing.sample.all().filter(|unit| unit.awaits_reseat);
    let values = context! {
        outline => Serde(Outline::from(&standing)),
        is_done,
        is_away,
        activity => Serde(&activity),
        testing => Serde(&testing),
        asked => Serde(&asked),
        next => next_step(&standing, shown.as_ref()),
        unit => Serde(&shown),
        pending => Serde(Vec::from_iter(pending)),
        reseats => Serde(Vec::from_iter(reseats.map(|unit| standing.serial_of(unit)))),
        refusal => Serde(at_hand.problem.as_ref().map(|problem| problem.in_words(words))),
        changed_limits => Serde(&at_hand.changed_limits),
    };
    let serial = shown.as_ref().filter(|shown| shown.is_in_lot).map(|shown| &shown.serial);
    let cue = match (&shown, &asked) {
        (_, Some(asked)) => json!(["question", asked["id"]]),
        (Some(shown), _) => json!([shown.word, shown.id]),
        _ => json!(at_hand.problem.map(|_| ["error", &turn])),
    };
    Ok(json!({
        "version": version,
        "turn": turn,
        "html": app.fragment(request, "live.html", values)?,
        "cue": cue,
        "serial": serial,
        "for_last": serial.map(|serial| words.say("cosmetic-for-last", &[("serial", serial)])),
    }))
}
