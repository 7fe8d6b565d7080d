//! Past lots, and a lot's own page: its tests, voiding, the sign-off and its reports.

use axum::http::header::CONTENT_DISPOSITION;
use lcdrig_base::text::{folded, label};
use lcdrig_jobs::inspection::amending::{self, Amendment};
use lcdrig_records::record::ledger::{Change, Ruling};
use lcdrig_records::record::lot::Lot;
use lcdrig_records::record::outline::Outline;
use lcdrig_records::record::sample::Role;
use lcdrig_records::report::{Format, LotView, Report};
use minijinja::context;
use minijinja::value::Serde;
use serde::Deserialize;
use serde_json::json;

use super::{paged, unit};
use crate::app::App;
use crate::exchange::{Reply, Request};
use crate::refusal::{Refusal, Result};

pub const LOTS_ON_A_PAGE: usize = 15;
const TESTS_ON_A_PAGE: usize = 50;

pub fn list(app: &App, request: &Request) -> Result<Reply> {
    let (store, sought) = (app.store(), request.optional("find", label).unwrap_or_default());
    let mut lots = store.lots()?;
    if let Some(sought) = &sought {
        let (units, part) = (store.of_unit(sought)?, folded(sought));
        lots.retain(|lot| {
            [&lot.name, &lot.supplier].iter().any(|name| folded(name).contains(&part))
                || units.iter().any(|unit| lot.ids().any(|id| *id == unit.batch))
        });
    }
    lots.reverse();
    let (shown, pages) = paged(&lots, request, LOTS_ON_A_PAGE);
    let values = context! { lots => Serde(store.outlines(shown)?), pages, sought => Serde(sought) };
    app.page(request, "lots.html", values)
}

pub fn page(app: &App, request: &Request, lot: &Lot) -> Result<Reply> {
    let (standing, words) = (app.store().standing(lot)?, app.words(request));
    let only_failed = request.value("only").is_some();
    let sought = request.value("find").map(folded);
    let all = standing.attempts.iter().zip(standing.sample.roles.iter().copied()).rev();
    let tests: Vec<_> = all
        .filter(|&(attempt, role)| !only_failed || unit::word_for(attempt, role) != "pass")
        .filter(|(attempt, _)| {
            sought.as_ref().is_none_or(|part| {
                attempt.serial.as_ref().is_some_and(|serial| folded(serial).contains(part))
            })
        })
        .collect();
    let (shown, pages) = paged(&tests, request, TESTS_ON_A_PAGE);
    let rows = shown.iter().map(|&(attempt, role)| {
        let defects = attempt.defects.iter().map(|defect| words.defect_name(&defect.kind, defect.cosmetic));
        json!({
            "id": attempt.id, "serial": attempt.serial, "started": attempt.started, "role": role,
            "word": unit::word_for(attempt, role), "defects": Vec::from_iter(defects), "may_void": role != Role::Voided,
        })
    });
    let is_news = |change: &Change| !matches!(change, Change::Details(_) | Change::Limits(_));
    let ledger =
        standing.ledger.iter().filter(|entry| entry.reason.is_some() || is_news(&entry.change));
    let values = context! {
        outline => Serde(Outline::from(&standing)),
        lot => Serde(LotView::new(&standing, &[])),
        has_lapsed => standing.has_lapsed(),
        evidence => standing.evidence(),
        is_testable => app.module(&lot.module).is_ok(),
        tests => Serde(Vec::from_iter(rows)),
        ledger => Serde(Vec::from_iter(ledger)),
        sought => Serde(request.value("find")),
        only_failed,
        pages,
    };
    app.page(request, "lot.html", values)
}

pub fn report(app: &App, request: &Request, lot: &Lot, name: &str) -> Result<Reply> {
    let formats = [Format::Cover(request.language()), Format::Html, Format::Xlsx];
    let format = formats
        .into_iter()
        .find(|format| format.file_name() == name)
        .ok_or_else(Refusal::unknown)?;
    let store = app.store();
    let report = Report::of_lot(&store, lot)?;
    let file = report.render(format)?;
    if format != Format::Xlsx {
        return Ok(Reply::html(file));
    }
    let saved_as = format!("attachment; filename=\"{}.xlsx\"", report.file_name());
    Ok(Reply::of("application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", file)
        .with(CONTENT_DISPOSITION, &saved_as))
}

pub fn void(app: &App, request: &Request, lot: &Lot) -> Result<Reply> {
    let amendment = Amendment::Void { serial: request.needed("serial", label)?, attempt: None };
    let (reason, by) = (request.needed("reason", label)?, request.needed("by", label)?);
    amending::amend(&app.store(), lot, amendment, &by, &reason)?;
    app.live.change(|_| ());
    Ok(Reply::json(&json!({ "go": format!("/lots/{}", lot.id) })))
}

pub fn sign(app: &App, request: &Request, lot: &Lot) -> Result<Reply> {
    let ruling = Ruling::deserialize(json!(request.value("ruling")))
        .map_err(|_| Refusal::of_field("ruling", None))?;
    let (by, reason) = (request.needed("by", label)?, request.optional("reason", label)?);
    if ruling != Ruling::AsInspected && reason.is_none() {
        return Err(Refusal::of_field("reason", None));
    }
    let store = app.store();
    let standing = store.standing(lot)?;
    // A signature is for what its page showed.
    if request.value("evidence") != Some(&standing.evidence()) {
        return Err(Refusal::not_now("stale"));
    }
    let is_repeated = standing.signature().is_some_and(|(entry, earlier)| {
        (entry.by.as_ref(), earlier, &entry.reason) == (Some(&by), ruling, &reason)
    });
    if !is_repeated {
        amending::sign(&store, lot, ruling, &by, reason)?;
    }
    Ok(Reply::json(&json!({ "go": format!("/lots/{}", lot.id) })))
}
