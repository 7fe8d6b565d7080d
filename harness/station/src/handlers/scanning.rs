//! What an inspector does on the scan page.

use std::mem::take;
use std::sync::Arc;
use std::time::{Duration, Instant};

use lcdrig_base::error::InputError;
use lcdrig_base::picture::Photo;
use lcdrig_base::text::label;
use lcdrig_jobs::inspection::typed::{self, Typed};
use lcdrig_jobs::inspection::{Scan, SerialPattern, Staged};
use lcdrig_records::record::lot::Lot;
use lcdrig_records::record::standing::Standing;
use lcdrig_records::record::{Defect, Pictures, sha256};
use serde::Deserialize;
use serde_json::json;

use crate::app::App;
use crate::exchange::{Reply, Request};
use crate::live::{Activity, Page, State};
use crate::refusal::{Refusal, Result};

/// Nobody seats a unit again this quickly, and a scanner's second read must not count as that.
const DOUBLE_SCAN: Duration = Duration::from_secs(2);
/// Enough to show a scratch.
const PHOTO_SIDE: usize = 1280;

fn done(app: &App) -> Reply {
    Reply::json(&json!({ "turn": app.live.state().turn }))
}

fn hold_for_next_scan(
    app: &App,
    request: &Request,
    lot: &Lot,
    defect: Defect,
    photos: Pictures,
) -> Result<Reply> {
    app.live.change(|state| {
        state.take_turn(request.value("turn"))?;
        let at_hand = state.at_hand(&lot.id);
        at_hand.cosmetic.push(defect);
        at_hand.photos.extend(photos);
        Ok::<_, Refusal>(())
    })?;
    Ok(done(app))
}

pub fn scan(app: &Arc<App>, request: &Request, lot: Lot) -> Result<Reply> {
    let (fixture, standing) = (app.module(&lot.module)?, app.store().standing(&lot)?);
    let pattern = standing.lot.details.serial_pattern.as_deref().map(str::parse::<SerialPattern>);
    let (pattern, line) =
        (pattern.transpose().map_err(InputError)?, request.needed("serial", label)?);
    let typed =
        if request.value("sure").is_some() { format!(":unit {line}") } else { line.clone() };
    match typed::read(&typed, &fixture.inspection, pattern.as_ref(), &standing) {
        Typed::Serial(serial) => test(app, request, &standing, serial),
        Typed::Defect(defect) => hold_for_next_scan(app, request, &lot, defect, Pictures::new()),
        Typed::Clear => clear(app, request, &lot),
        _ => Err(Refusal::bad(if pattern.is_some() { "pattern" } else { "doubt" }).about(line)),
    }
}

fn test(app: &Arc<App>, request: &Request, standing: &Standing, serial: String) -> Result<Reply> {
    let (lot, unit) = (standing.lot.clone(), standing.unit(&serial));
    let key = lot.unit_key(&serial);
    let is_double = |state: &mut State| {
        let is_under_test = matches!(&state.activity, Some(Activity::Testing { serial, .. }) if lot.unit_key(serial) == key);
        let last = state.at_hand(&lot.id).last_scan.as_ref();
        is_under_test || last.is_some_and(|(last, at)| *last == key && at.elapsed() < DOUBLE_SCAN)
    };
    if is_double(&mut app.live.state()) {
        return Err(Refusal::not_now("double"));
    }
    let has_room = app.settings.inspection.full_sample
        && standing.sample.tested() < lot.sample_size() as usize;
    if standing.is_done() && unit.is_none() && !has_room {
        return Err(Refusal::not_now("decided").about(serial));
    }
    let staged = request.value("staged").and_then(|name| Staged::deserialize(json!(name)).ok());
    let progress = {
        let (lot, serial) = (lot.id.clone(), serial.clone());
        move |case: &str, done, count| Activity::Testing {
            lot: lot.clone(),
            serial: serial.clone(),
            case: case.to_owned(),
            done,
            count,
        }
    };
    let (claim, scan) = app.live.claim(progress("", 0, 1), |state| {
        state.take_turn(request.value("turn"))?;
        state.note_visit(Page::Scan);
        let at_hand = state.at_hand(&lot.id);
        (at_hand.last_scan, at_hand.problem) = (Some((key, Instant::now())), None);
        Ok(Scan {
            serial,
            cosmetic: take(&mut at_hand.cosmetic),
            photos: take(&mut at_hand.photos),
            staged,
        })
    })?;
    let is_reseated = unit.is_some_and(|unit| unit.awaits_reseat);
    let (worker, operator) = (Arc::clone(app), app.operator(request));
    // The unit's test goes on whatever becomes of the page.
    std::thread::spawn(move || {
        let mut begun = 0;
        let tested = worker.at_station(&lot, operator, |station| {
            station.test(&scan, is_reseated, |entry| {
                let activity = progress(&entry.case.name, begun, station.entries.len());
                worker.live.change(|state| state.activity = Some(activity));
                begun += 1;
            })
        });
        worker.live.change(|state| {
            let at_hand = state.at_hand(&lot.id);
            if begun == 0 {
                at_hand.cosmetic.extend(scan.cosmetic);
                at_hand.photos.extend(scan.photos);
            }
            (at_hand.problem, at_hand.last) =
                (tested.as_ref().err().cloned(), tested.ok().map(|attempt| attempt.id));
        });
        drop(claim);
    });
    Ok(done(app))
}

/// For the next scan, or for the unit that the form names. The request's body is the photo.
pub fn log_cosmetic(app: &App, request: &Request, lot: &Lot) -> Result<Reply> {
    let (rules, note) = (&app.module(&lot.module)?.inspection, request.optional("note", label)?);
    let found = rules
        .cosmetic(request.value("defect").unwrap_or_default(), note.as_deref().unwrap_or_default());
    let (mut defect, mut photos) = (Defect::from(found.map_err(InputError)?), Pictures::new());
    if !request.upload.is_empty() {
        let png = Photo::decode(&request.upload).and_then(|photo| photo.to_png(PHOTO_SIDE));
        let png = png.map_err(|problem| Refusal::bad("picture").because(problem))?;
        photos.insert(defect.photo.insert(sha256(&png)).clone(), png);
    }
    let Some(serial) = request.optional("serial", label)? else {
        return hold_for_next_scan(app, request, lot, defect, photos);
    };
    app.store().standing(lot)?.unit(&serial).ok_or_else(Refusal::unknown)?;
    let _claim =
        app.live.claim(Activity::Recording, |state| state.take_turn(request.value("turn")))?;
    let scan = Scan { cosmetic: vec![defect], photos, ..Scan::of(serial) };
    let logged = app.at_station(lot, app.operator(request), |station| station.log(&scan))?;
    app.live.change(|state| state.at_hand(&lot.id).last = Some(logged.id));
    Ok(done(app))
}

pub fn clear(app: &App, request: &Request, lot: &Lot) -> Result<Reply> {
    app.live.change(|state| {
        state.take_turn(request.value("turn"))?;
        let at_hand = state.at_hand(&lot.id);
        at_hand.cosmetic.clear();
        at_hand.photos.clear();
        Ok::<_, Refusal>(())
    })?;
    Ok(done(app))
}

pub fn answer(app: &App, request: &Request) -> Result<Reply> {
    let key = request.value("key").and_then(|key| key.parse::<char>().ok());
    let taken = app.live.change(|state| {
        let asked = state.asked.as_mut().filter(|asked| {
            asked.answer.is_none() && request.value("question") == Some(&asked.id)
        })?;
        asked.answer = key.filter(|&key| asked.keys.contains(key));
        asked.answer
    });
    taken.map(|_| done(app)).ok_or_else(|| Refusal::not_now("stale"))
}
