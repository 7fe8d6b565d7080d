//! Setting the rig up: the camera's live view, and the doctor.

use std::sync::Arc;
use std::time::Duration;

use lcdrig_base::picture::Photo;
use lcdrig_evidence::glass::Look;
use lcdrig_jobs::{doctor, viewfinder};
use lcdrig_rig::interrupt;
use lcdrig_suite::bench::{CaseRecord, RigSource};
use minijinja::context;
use minijinja::value::Serde;
use serde_json::{Value, json};

use super::unit::doubts_in;
use crate::app::App;
use crate::exchange::{Reply, Request};
use crate::live::{Activity, Claim, Live, Page, SetUp};
use crate::refusal::{Refusal, Result};

const BETWEEN_FRAMES: Duration = Duration::from_millis(250);
const FRAME_SIDE: usize = 960;
/// About ten minutes' worth. Then the module goes off, even under a page that was left open.
const MOST_FRAMES: u64 = 2000;
/// For a live view to let go of the rig.
const STOPPING: Duration = Duration::from_secs(15);

pub fn page(app: &App, request: &Request) -> Result<Reply> {
    let values = context! {
        has_camera => app.rig().has_camera(),
        modules => Serde(Vec::from_iter(app.settings.modules.iter().map(|fixture| &fixture.id))),
        live => Serde(state(app, request, None)?),
    };
    app.page(request, "set-up.html", values)
}

pub fn live(app: &App, request: &Request) -> Result<Reply> {
    let has = request.value("version").and_then(|version| version.parse().ok());
    Ok(Reply::json(&state(app, request, has)?))
}

fn state(app: &App, request: &Request, has: Option<u64>) -> Result<Value> {
    let (state, words) = (app.live.follow(Page::SetUp, has), app.words(request));
    let SetUp { look, best_sharpness, trial, examination, problem, frames, .. } = &state.set_up;
    let is_watching = matches!(state.activity, Some(Activity::Watching));
    let trial = trial.as_ref().map(|CaseRecord { verdict, message, .. }| {
        json!({ "verdict": verdict, "detail": message, "doubts": doubts_in(message.as_ref()) })
    });
    let causes = examination.iter().flat_map(|found| &found.diagnosis);
    let causes = causes.map(|cause| (words.defect_name(cause.kind, false), &cause.places));
    let values = context! {
        activity => Serde(&state.activity),
        look => Serde(look.filter(|_| is_watching)),
        best => *best_sharpness,
        trial => Serde(trial),
        checks => Serde(examination.as_ref().map(|found| found.checks())),
        causes => Serde(Vec::from_iter(causes)),
        refusal => Serde(problem.as_ref().map(|problem| problem.in_words(words))),
    };
    let frame = (is_watching && *frames > 0).then(|| format!("/setup/frame?{}", state.version));
    Ok(
        json!({ "version": state.version, "frame": frame, "html": app.fragment(request, "set-up-live.html", values)? }),
    )
}

pub fn frame(app: &App) -> Result<Reply> {
    let frame = app.live.state().set_up.frame.clone().ok_or_else(Refusal::unknown)?;
    Ok(Reply::of("image/png", &frame[..]))
}

pub fn stop(app: &App) -> Reply {
    app.live.change(|state| state.set_up.is_stopped = true);
    drop(app.live.wait_while(STOPPING, |state| matches!(state.activity, Some(Activity::Watching))));
    Reply::json(&json!({}))
}

/// Takes over from a live view.
fn claim(app: &App, activity: Activity) -> Result<Claim> {
    stop(app);
    let (claim, ()) = app.live.claim(activity, |state| {
        state.set_up = SetUp::default();
        state.note_visit(Page::SetUp);
        Ok(())
    })?;
    Ok(claim)
}

/// Returns whether anyone wants another.
fn show(live: &Live, photo: &Photo) -> bool {
    let (look, png) = (Look::of(photo), photo.to_png(FRAME_SIDE).ok());
    live.change(|state| {
        let set_up = &mut state.set_up;
        (set_up.frame, set_up.frames) = (png.map(Arc::from), set_up.frames + 1);
        (set_up.look, set_up.best_sharpness) =
            (Some(look), set_up.best_sharpness.max(look.sharpness));
    });
    let state = live.wait_while(BETWEEN_FRAMES, |state| !state.set_up.is_stopped);
    !state.set_up.is_stopped
        && state.is_watched(Page::SetUp)
        && state.set_up.frames < MOST_FRAMES
        && !interrupt::happened()
}

pub fn watch(app: &Arc<App>, request: &Request) -> Result<Reply> {
    let fixture = app.chosen_module(request)?.clone();
    let (claim, app) = (claim(app, Activity::Watching)?, Arc::clone(app));
    std::thread::spawn(move || {
        let live = Arc::clone(&app.live);
        let viewer = Arc::new(move |photo: &Photo| show(&live, photo));
        let tried = |record: &CaseRecord| {
            app.live.change(|state| state.set_up.trial = Some(record.clone()))
        };
        let watched =
            viewfinder::watch(&app.settings.inspection.workplace, &fixture, viewer, tried);
        app.live.change(|state| state.set_up.problem = watched.err().map(Refusal::from));
        drop(claim);
    });
    Ok(Reply::json(&json!({})))
}

pub fn examine(app: &App, request: &Request) -> Result<Reply> {
    let fixture = app.chosen_module(request)?;
    let _claim = claim(app, Activity::Examining)?;
    let found = doctor::examine(app.rig(), fixture, None)?;
    app.live.change(|state| state.set_up.examination = Some(found));
    Ok(Reply::json(&json!({})))
}
