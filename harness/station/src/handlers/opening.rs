//! The first page: going on with a lot, or opening one.

use std::collections::BTreeSet;
use std::str::FromStr;

use lcdrig_base::text::label;
use lcdrig_base::units::parse_count;
use lcdrig_jobs::inspection::SerialPattern;
use lcdrig_jobs::inspection::opening::{self, LotName};
use lcdrig_jobs::inspection::terms::{Wanted, lot_size};
use lcdrig_module::fixture::Level;
use lcdrig_records::record::lot::{Details, Lot};
use lcdrig_records::record::standing::Disposition;
use lcdrig_records::sampling::{AQLS, Severity};
use lcdrig_suite::bench::RigSource;
use minijinja::context;
use minijinja::value::Serde;
use serde::Deserialize;
use serde_json::json;

use crate::app::App;
use crate::exchange::{OPERATOR, Reply, Request};
use crate::live::Activity;
use crate::refusal::{Refusal, Result};

/// An older one is found in the list of lots.
const LATEST_LOTS: usize = 12;

pub fn start_page(app: &App, request: &Request) -> Result<Reply> {
    let store = app.store();
    let lots = store.lots()?;
    let here = lots.iter().rev().filter(|lot| app.module(&lot.module).is_ok());
    let mut open = store.outlines(here.take(LATEST_LOTS))?;
    open.retain(|lot| lot.disposition == Disposition::Undecided);
    let values = context! {
        open => Serde(open),
        suppliers => Serde(BTreeSet::from_iter(lots.iter().map(|lot| &lot.supplier))),
        modules => Serde(Vec::from_iter(app.settings.modules.iter().map(|fixture| &fixture.id))),
        levels => Serde(Level::ALL),
        aqls => Serde(AQLS),
    };
    app.page(request, "start.html", values)
}

pub fn name_operator(request: &Request) -> Result<Reply> {
    let name = request.optional("operator", label)?.unwrap_or_default();
    Ok(Reply::json(&json!({})).with_cookie(OPERATOR, &name))
}

/// Only the fields that the chosen method shows. With `is_new`, none that it needs may be blank.
fn wanted(request: &Request, is_new: bool) -> Result<Wanted> {
    fn field<T>(
        request: &Request,
        name: &'static str,
        is_needed: bool,
        parse: fn(&str) -> std::result::Result<T, String>,
    ) -> Result<Option<T>> {
        if is_needed {
            request.needed(name, parse).map(Some)
        } else {
            request.optional(name, parse)
        }
    }
    let severity =
        |name: &str| Severity::deserialize(json!(name)).map_err(|error| error.to_string());
    let sized =
        Wanted { lot_size: field(request, "lot_size", is_new, lot_size)?, ..Wanted::default() };
    Ok(match request.value("method") {
        Some("all") => Wanted { all: true, ..sized },
        Some("hand") => Wanted {
            sample_size: field(request, "sample_size", is_new, parse_count)?,
            accept: field(request, "accept", is_new, parse_count)?,
            ..sized
        },
        method => Wanted {
            level: request.optional("level", FromStr::from_str)?,
            aql_major: field(request, "aql_major", is_new, FromStr::from_str)?,
            aql_minor: field(request, "aql_minor", is_new, FromStr::from_str)?,
            aql_critical: request.optional("aql_critical", FromStr::from_str)?.map(Some),
            zero_acceptance: (method == Some("zero")).then_some(true),
            severity: request.optional("severity", severity)?,
            ..sized
        },
    })
}

fn lot_request(
    app: &App,
    request: &Request,
    lot: Option<String>,
    supplier: Option<String>,
) -> Result<opening::Request> {
    let name = LotName { lot, supplier, module: Some(app.chosen_module(request)?.id.clone()) };
    let details = Details {
        part_number: request.optional("part_number", label)?,
        order_number: request.optional("order_number", label)?,
        date_code: request.optional("date_code", label)?,
        serial_pattern: request
            .optional("serial_pattern", SerialPattern::from_str)?
            .map(|pattern| pattern.text),
        follows: request.optional("follows", label)?,
    };
    let is_new = details.follows.is_none() && name.find(&app.store())?.is_none();
    let terms = wanted(request, is_new)?;
    if is_new && name.supplier.is_none() {
        return Err(Refusal::of_field("supplier", None));
    }
    Ok(opening::Request { name, terms, details, resubmitted: false })
}

/// What opening the lot would come to. Nothing is kept.
pub fn plan(app: &App, request: &Request) -> Result<Reply> {
    // No label is empty, so that stands for a name that is yet to be typed.
    let name = |field| Ok::<_, Refusal>(request.optional(field, label)?.or(Some(String::new())));
    let preview = || {
        let supplier = request.optional("supplier", label)?;
        let lot = lot_request(app, request, name("lot")?, supplier.clone());
        let lot = lot.or_else(|_| lot_request(app, request, name("lot")?, name("supplier")?))?;
        let store = app.store();
        let (fixture, simulated) = (app.chosen_module(request)?, app.rig().is_simulated());
        let opened = lot.open(&store, fixture, simulated, None, &|_, _| None)?;
        let has_history = store.lots()?.iter().any(|other| other.source() == opened.lot.source());
        Ok::<_, Refusal>(context! {
            plans => Serde(Vec::from_iter(opened.lot.terms.plans())),
            sample_size => opened.lot.sample_size(),
            lot => Serde(&opened.lot),
            resumes => !opened.is_new,
            is_new_supplier => supplier.is_some() && !has_history,
        })
    };
    let values = preview().unwrap_or_else(|refusal| {
        let told = (refusal.key != "missing").then(|| refusal.in_words(app.words(request)));
        context! { refusal => Serde(told) }
    });
    app.fragment(request, "plan.html", values).map(Reply::html)
}

pub fn open(app: &App, request: &Request) -> Result<Reply> {
    let (name, supplier) = (request.needed("lot", label)?, request.optional("supplier", label)?);
    let lot = lot_request(app, request, Some(name), supplier)?;
    let _claim = app.live.claim(Activity::Recording, |_| Ok(()))?;
    let lot = app.open(app.chosen_module(request)?, lot, app.operator(request), None)?;
    Ok(Reply::json(&json!({ "go": format!("/lots/{}/scan", lot.id) })))
}

pub fn confirm_limits(app: &App, request: &Request, lot: &Lot) -> Result<Reply> {
    let reason = request.needed("reason", label)?;
    let _claim = app.live.claim(Activity::Recording, |_| Ok(()))?;
    app.resume(lot, app.operator(request), Some(reason))?;
    app.live.change(|state| state.at_hand(&lot.id).problem = None);
    Ok(Reply::json(&json!({})))
}
