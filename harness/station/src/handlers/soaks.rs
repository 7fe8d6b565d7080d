//! The store's soaks, with those that are under way first.

use lcdrig_base::verdict::Verdict;
use lcdrig_records::record::{self, Purpose, Summary};
use lcdrig_records::report::{Chart, Report, SoakView};
use minijinja::context;
use minijinja::value::Serde;
use serde_json::{Value, json};

use super::{paged, retitled};
use crate::app::App;
use crate::exchange::{Reply, Request};
use crate::refusal::{Refusal, Result};

const ON_A_PAGE: usize = 20;
/// A soak that runs logs each check, so it is never silent for longer than its interval and this.
const SLACK_S: f64 = 900.0;

fn view(soak: &Summary, report: &Report, view: &SoakView) -> Value {
    let last = view.entries.last().map_or(soak.started, |entry| entry.wall);
    let silent_s = (record::now().as_second() - last.as_second()) as f64;
    let (state, word) = match report.verdict {
        Verdict::Fail => ("fail", "fail"),
        Verdict::Pass => ("pass", "pass"),
        _ if !soak.finished && silent_s < view.terms.interval_s + SLACK_S => ("running", "testing"),
        _ => ("stopped", "inconclusive"),
    };
    json!({ "attempt": soak, "terms": view.terms, "tally": view.tally, "state": state, "word": word, "last": last })
}

pub fn list(app: &App, request: &Request) -> Result<Reply> {
    let store = app.store();
    let mut soaks = store.of_purpose(Purpose::Soak)?;
    soaks.reverse();
    soaks.sort_by_key(|soak| soak.finished);
    let (shown, pages) = paged(&soaks, request, ON_A_PAGE);
    let mut rows = Vec::new();
    for soak in shown {
        let report = Report::of_soak(&store, &soak.id)?;
        rows.extend(report.soak().map(|found| view(soak, &report, found)));
    }
    app.page(request, "soaks.html", context! { soaks => Serde(rows), pages })
}

pub fn page(app: &App, request: &Request, id: &str) -> Result<Reply> {
    let store = app.store();
    let soak = store.of_purpose(Purpose::Soak)?.into_iter().find(|soak| soak.id == id);
    let soak = soak.ok_or_else(Refusal::unknown)?;
    let report = Report::of_soak(&store, id)?;
    let found = report.soak().ok_or_else(Refusal::unknown)?;
    let defects = soak.defects.iter().map(|defect| {
        super::unit::found(app, app.fixture(&soak.module), defect, app.words(request))
    });
    let values = context! {
        soak => Serde(view(&soak, &report, found)),
        defects => Serde(Vec::from_iter(defects)),
        charts => Serde(retitled(Chart::of_soaks(&[found]), app.words(request))),
    };
    app.page(request, "soak.html", values)
}
