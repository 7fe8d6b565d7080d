//! Which handler a request goes to. Only a POST changes anything.

mod lots;
mod opening;
mod scan_page;
mod scanning;
mod set_up;
mod soaks;
mod suppliers;
mod unit;

use std::sync::Arc;

use lcdrig_records::report::Chart;
use lcdrig_records::words::Words;
use minijinja::context;
use minijinja::value::Serde;

use crate::app::App;
use crate::exchange::{Reply, Request};
use crate::pages;
use crate::refusal::{Refusal, Result};

pub fn route(app: &Arc<App>, request: &Request) -> Result<Reply> {
    let path: Vec<_> = request.path.split('/').skip(1).collect();
    let asset = |kind, name| {
        pages::file(name).map(|text| Reply::of(kind, text)).ok_or_else(Refusal::unknown)
    };
    match (request.is_post, &path[..]) {
        (false, [name @ "station.css"]) => asset("text/css", name),
        (false, [name @ "station.js"]) => asset("text/javascript", name),
        (false, [""]) => opening::start_page(app, request),
        (false, ["plan"]) => opening::plan(app, request),
        (true, ["operator"]) => opening::name_operator(request),
        (true, ["lots"]) => opening::open(app, request),
        (false, ["lots"]) => lots::list(app, request),
        (is_post, ["lots", id, rest @ ..]) => {
            let lot = app.lot(id)?;
            match (is_post, rest) {
                (false, []) => lots::page(app, request, &lot),
                (false, ["scan"]) => scan_page::page(app, request, &lot),
                (false, ["live"]) => scan_page::live(app, request, &lot),
                (false, ["tests", id]) => unit::page(app, request, &lot, id),
                (false, ["print"]) => {
                    app.page(request, "print.html", context! { lot => Serde(lot) })
                }
                (false, [name]) => lots::report(app, request, &lot, name),
                (true, ["scan"]) => scanning::scan(app, request, lot),
                (true, ["cosmetic"]) => scanning::log_cosmetic(app, request, &lot),
                (true, ["clear"]) => scanning::clear(app, request, &lot),
                (true, ["answer"]) => scanning::answer(app, request),
                (true, ["limits"]) => opening::confirm_limits(app, request, &lot),
                (true, ["void"]) => lots::void(app, request, &lot),
                (true, ["sign"]) => lots::sign(app, request, &lot),
                _ => Err(Refusal::unknown()),
            }
        }
        (false, ["pictures", sha256]) => {
            Ok(Reply::of("image/png", app.store().picture(sha256)?.ok_or_else(Refusal::unknown)?))
        }
        (false, ["suppliers"]) => suppliers::list(app, request),
        (false, ["suppliers", lot]) => suppliers::page(app, request, &app.lot(lot)?),
        (false, ["soaks"]) => soaks::list(app, request),
        (false, ["soaks", id]) => soaks::page(app, request, id),
        (false, ["setup"]) => set_up::page(app, request),
        (false, ["setup", "live"]) => set_up::live(app, request),
        (false, ["setup", "frame"]) => set_up::frame(app),
        (true, ["setup", "camera"]) => set_up::watch(app, request),
        (true, ["setup", "stop"]) => Ok(set_up::stop(app)),
        (true, ["setup", "doctor"]) => set_up::examine(app, request),
        _ => Err(Refusal::unknown()),
    }
}

/// As a page to a browser that asked for one, and else as JSON.
pub fn refuse(app: &App, request: &Request, refusal: &Refusal) -> Reply {
    let told = refusal.in_words(app.words(request));
    let wants_page = !request.is_post
        && request.header("accept").is_some_and(|kinds| kinds.contains("text/html"));
    let page = wants_page
        .then(|| app.fragment(request, "refused.html", context! { refusal => Serde(&told) }));
    let mut reply = page.and_then(Result::ok).map_or_else(|| Reply::json(&told), Reply::html);
    reply.status = refusal.status;
    reply
}

/// One page of a list, and the numbers of the pages before and after it.
fn paged<'a, T>(all: &'a [T], request: &Request, size: usize) -> (&'a [T], minijinja::Value) {
    let (page, mut pages) = (request.page(), all.chunks(size));
    let shown = pages.nth(page).unwrap_or_default();
    let (newer, older) = (page.checked_sub(1), pages.next().map(|_| page + 1));
    (shown, context! { newer => Serde(newer), older => Serde(older) })
}

/// A chart's title is a figure's name in the record, and perhaps its unit in brackets.
fn retitled(mut charts: Vec<Chart>, words: &Words) -> Vec<Chart> {
    for Chart { title, .. } in &mut charts {
        let (name, unit) = title.split_at(title.find(" (").unwrap_or(title.len()));
        let whole = words.find(&format!("plot-{}", name.replace(':', "").replace(' ', "-")), &[]);
        let of_limit = || {
            let (limit, kind) = name.rsplit_once(' ')?;
            words.find(&format!("plot-{kind}"), &[("name", limit.into())])
        };
        *title = format!("{}{unit}", whole.or_else(of_limit).as_deref().unwrap_or(name));
    }
    charts
}
