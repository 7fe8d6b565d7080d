//! One HTML file, with its pictures and charts inside it and no script.

use std::collections::{BTreeMap, BTreeSet};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use lcdrig_base::error::Error;
use lcdrig_base::units::Time;
use lcdrig_base::verdict::Verdict;
use minijinja::value::Serde;
use minijinja::{Environment, context};
use serde::Serialize;
use serde_json::json;

use super::chart::Chart;
use super::{LotView, Report, Row, Subject, figure, unwritable};
use crate::record::sample::Role;
use crate::record::soak::{Entry, Event};
use crate::record::{Attempt, Timing};
use crate::words::{Language, Words};

/// Beyond these, a page points to the CSV and JSON, which hold everything.
const MOST_DETAILS: usize = 40;
const MOST_ROWS: usize = 2000;
/// Of one attempt; a dead bus fails every picture alike.
const MOST_PICTURED_CASES: usize = 3;

#[derive(Serialize)]
struct Detail {
    attempt: Attempt,
    role: Option<Role>,
    /// Each case's name, with its pictures' names and data.
    pictures: Vec<(String, Vec<(String, String)>)>,
    waveforms: Vec<Chart>,
}

#[derive(Serialize)]
struct Logged<'a> {
    hours: f64,
    wall: jiff::Timestamp,
    name: &'static str,
    message: Option<&'a str>,
}

fn detail(report: &Report, row: &Row) -> Result<Detail, Error> {
    let attempt =
        Attempt { summary: row.attempt.clone(), ..report.store.attempt(&row.attempt.id)? };
    let mut pictures = Vec::new();
    for case in
        attempt.cases.iter().filter(|case| !case.pictures.is_empty()).take(MOST_PICTURED_CASES)
    {
        let mut encoded = Vec::new();
        for picture in &case.pictures {
            encoded.extend(
                report
                    .store
                    .picture(&picture.sha256)?
                    .map(|png| (picture.name.clone(), STANDARD.encode(png))),
            );
        }
        pictures.push((case.name.clone(), encoded));
    }
    for defect in &attempt.summary.defects {
        let photo = defect.photo.as_ref().map(|sha256| report.store.picture(sha256)).transpose()?;
        let shown = |png| (defect.kind.clone(), vec![("photo".to_owned(), STANDARD.encode(png))]);
        pictures.extend(photo.flatten().map(shown));
    }
    let waveforms = attempt.cases.iter().flat_map(|case| &case.timing).filter_map(|timing| {
        let title = format!(
            "{}: {} against a {} of {}",
            timing.name,
            nanos(timing.value_ns?),
            timing.bound,
            nanos(timing.limit_ns)
        );
        Some(Chart::waveform(title, timing.waveform.as_ref()?))
    });
    Ok(Detail { waveforms: waveforms.collect(), attempt, role: row.role, pictures })
}

/// The records of the units with a lot's extreme figures, and of its first and last.
fn extremes(report: &Report) -> Result<Vec<Attempt>, Error> {
    let sample = || {
        report.attempts.iter().filter(|row| row.role == Some(Role::Sample)).map(|row| &row.attempt)
    };
    let mut ids: BTreeSet<&String> =
        sample().take(1).chain(sample().next_back()).map(|attempt| &attempt.id).collect();
    for distribution in &report.distributions {
        let values = || {
            sample()
                .filter_map(|attempt| Some((*attempt.values.get(&distribution.name)?, &attempt.id)))
        };
        let sign = if distribution.is_ceiling { 1.0 } else { -1.0 };
        ids.extend(
            values()
                .max_by(|one, other| (sign * one.0).total_cmp(&(sign * other.0)))
                .map(|(_, id)| id),
        );
    }
    ids.into_iter().map(|id| report.store.attempt(id)).collect()
}

fn worst_timing(attempts: &[Attempt]) -> Vec<&Timing> {
    let mut worst: Vec<&Timing> = Vec::new();
    let badness = |timing: &Timing| {
        (
            timing.verdict,
            timing.value_ns.map(|value| if timing.bound == "max" { value } else { -value }),
        )
    };
    for timing in attempts.iter().flat_map(|attempt| &attempt.cases).flat_map(|case| &case.timing) {
        match worst
            .iter_mut()
            .find(|other| (&other.name, other.is_mean) == (&timing.name, timing.is_mean))
        {
            Some(other) if badness(timing) > badness(other) => *other = timing,
            Some(_) => {}
            None => worst.push(timing),
        }
    }
    worst
}

fn nanos(nanos: f64) -> String {
    Time((nanos * 1e3) as i64).to_string()
}

/// Who and what did the work, each named once.
fn facts(report: &Report, records: &[&Attempt]) -> Vec<(&'static str, String)> {
    let attempts = || report.attempts.iter().map(|row| &row.attempt);
    let distinct = |values: Vec<Option<&String>>| {
        values
            .into_iter()
            .flatten()
            .map(String::as_str)
            .collect::<BTreeSet<_>>()
            .into_iter()
            .collect::<Vec<_>>()
            .join(", ")
    };
    let of_records = |field: fn(&Attempt) -> Option<&String>| {
        distinct(records.iter().map(|record| field(record)).collect())
    };
    let times = || attempts().flat_map(|attempt| [Some(attempt.started), attempt.ended]).flatten();
    let mut facts = vec![
        ("Rig", distinct(attempts().map(|attempt| Some(&attempt.rig)).collect())),
        ("Operator", distinct(attempts().map(|attempt| attempt.operator.as_ref()).collect())),
        (
            "Tested",
            times()
                .min()
                .zip(times().max())
                .map(|(first, last)| {
                    format!("{} to {}", time(format!("{first}")), time(format!("{last}")))
                })
                .unwrap_or_default(),
        ),
    ];
    if report.subject == Subject::Lot {
        facts.extend([
            ("Tool", of_records(|record| Some(&record.provenance.tool))),
            ("Firmware", of_records(|record| record.provenance.firmware.as_ref())),
            ("Fixture SHA-256", of_records(|record| Some(&record.provenance.fixture_sha256))),
            ("Goldens SHA-256", of_records(|record| Some(&record.provenance.goldens_sha256))),
        ]);
    }
    facts.retain(|(_, value)| !value.is_empty());
    facts
}

/// From RFC 3339.
fn time(text: String) -> String {
    format!("{} UTC", text.get(..19).unwrap_or(&text).replace('T', " "))
}

pub fn render(report: &Report) -> Result<String, Error> {
    let is_of_lots = matches!(report.subject, Subject::Lot | Subject::Supplier);
    let mut detailed: Vec<&Row> = match report.subject {
        Subject::Supplier => Vec::new(),
        _ => report
            .attempts
            .iter()
            .filter(|row| !is_of_lots || row.attempt.verdict == Verdict::Fail)
            .collect(),
    };
    if report.subject == Subject::Run {
        detailed.sort_by_key(|row| std::cmp::Reverse(row.attempt.verdict));
    }
    let details = detailed
        .iter()
        .take(MOST_DETAILS)
        .map(|row| detail(report, row))
        .collect::<Result<Vec<_>, _>>()?;
    let extremes = if report.subject == Subject::Lot { extremes(report)? } else { Vec::new() };
    let records: Vec<&Attempt> =
        extremes.iter().chain(details.iter().map(|detail| &detail.attempt)).collect();

    let mut rows: Vec<&Row> =
        report.attempts.iter().filter(|_| report.subject == Subject::Lot).collect();
    let row_count = rows.len();
    if row_count > MOST_ROWS {
        rows.sort_by_key(|row| row.attempt.verdict == Verdict::Pass);
        rows.truncate(MOST_ROWS);
    }
    let is_news = |entry: &&Entry| {
        !matches!(
            entry.event,
            Event::Progress | Event::Check { verdict: Verdict::Pass | Verdict::Fail, .. }
        )
    };
    let log: Vec<Logged> = (report.soak.iter().flat_map(|soak| &soak.entries).filter(is_news))
        .map(|Entry { position, wall, event, .. }| Logged {
            hours: position.at_s / 3600.0,
            wall: *wall,
            name: event.name(),
            message: event.message(),
        })
        .collect();
    let modules: BTreeSet<_> =
        report.distributions.iter().map(|distribution| &distribution.module).collect();
    let boxes: Vec<_> = report
        .distributions
        .iter()
        .map(|distribution| Chart::boxes(distribution, modules.len() > 1))
        .collect();
    let soak = report.soak.as_ref().map(|soak| {
        let bounds = BTreeMap::from([("events", soak.events_per_hour_at_most.map(figure)), ("cells", soak.cell_error_rate_at_most.map(|rate| format!("{rate:.1e}")))]);
        context! { terms => Serde(&soak.terms), tally => Serde(&soak.tally), bounds => Serde(bounds), charts => Serde(Chart::of_soaks(&[soak])) }
    });

    let group = report.group.as_ref().map(|group| {
        let units = group.units.iter().enumerate().map(|(index, unit)| {
            json!({ "line": Chart::line_of(index), "serial": unit.serial, "rig": unit.rig, "verdict": unit.verdict, "disposition": unit.disposition, "reason": unit.reason })
        });
        json!({
            "terms": group.units.first().map(|unit| &unit.soak.terms),
            "failures": group.failures_per_hour_at_most.map(figure),
            "events": group.events_per_hour_at_most.map(figure),
            "units": Vec::from_iter(units),
            "charts": Chart::of_soaks(&Vec::from_iter(report.soaks())),
        })
    });

    let plans = report.lot.iter().flat_map(|view| view.lot.terms.plans());
    let values = context! {
        subject => Serde(report.subject),
        title => &report.title,
        verdict => Serde(report.verdict),
        disposition => &report.disposition,
        reason => &report.reason,
        simulated => report.simulated,
        warnings => Serde(&report.warnings),
        facts => Serde(facts(report, &records)),
        lot => Serde(&report.lot),
        references => Serde(report.lot.as_ref().map(LotView::references).unwrap_or_default()),
        curves => Serde(Vec::from_iter(plans.map(|(class, plan)| Chart::operating_curve(class, &plan)))),
        corrections => Serde(&report.corrections),
        lots => Serde(&report.lots),
        pareto => Serde((!report.pareto.is_empty()).then(|| Chart::pareto(&report.pareto))),
        boxes => Serde(boxes),
        comparisons => Serde(&report.comparisons),
        soak,
        group => Serde(group),
        log => Serde(&log[..log.len().min(MOST_ROWS)]),
        log_count => log.len(),
        timing => Serde(worst_timing(&extremes)),
        details => Serde(&details),
        detail_count => detailed.len(),
        rows => Serde(rows),
        row_count,
    };
    fill("report.html", values)
}

pub(super) fn fill(template: &str, values: minijinja::Value) -> Result<String, Error> {
    fill_in(&Words::new(Language::English, ""), template, values)
}

pub(super) fn fill_in(
    words: &Words,
    template: &str,
    values: minijinja::Value,
) -> Result<String, Error> {
    // A name's ending makes it escape all that it is given.
    const TEMPLATES: [(&str, &str); 6] = [
        ("cover.html", include_str!("cover.html")),
        ("page.html", include_str!("page.html")),
        ("capture.html", include_str!("capture.html")),
        ("chart.html", include_str!("chart.html")),
        ("report.css", include_str!("report.css")),
        ("report.html", include_str!("report.html")),
    ];
    let mut environment = Environment::new();
    words.lend_to(&mut environment);
    environment.add_filter("figure", figure);
    environment.add_filter("nanos", nanos);
    environment.add_filter("time", time);
    for (name, text) in TEMPLATES {
        environment.add_template(name, text).map_err(unwritable)?;
    }
    let page = environment
        .get_template(template)
        .and_then(|template| template.render(values))
        .map_err(unwritable)?;
    Ok(page
        .lines()
        .map(str::trim_start)
        .filter(|line| !line.is_empty())
        .collect::<Vec<_>>()
        .join("\n"))
}
