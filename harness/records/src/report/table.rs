//! A table for spreadsheets: a run's cases, a soak's log, or else one row for each attempt.

use std::collections::BTreeSet;

use Cell::{Number, Text};
use lcdrig_base::error::Error;

use super::{Report, Row, Subject};
use crate::record::soak::Event;
use crate::record::{Seating, Summary};

pub enum Cell {
    Text(String),
    Number(Option<f64>),
}

fn text(value: Option<impl ToString>) -> Cell {
    Text(value.map(|value| value.to_string()).unwrap_or_default())
}

/// Each row's cells with their headings.
pub type Rows = Vec<Vec<(String, Cell)>>;

pub fn headed<const N: usize>(cells: [(&str, Cell); N]) -> Vec<(String, Cell)> {
    cells.into_iter().map(|(heading, cell)| (heading.to_owned(), cell)).collect()
}

fn identity(attempt: &Summary) -> Vec<(String, Cell)> {
    headed([
        ("serial", text(attempt.serial.as_ref())),
        ("lot", text(attempt.lot.as_ref())),
        ("supplier", text(attempt.supplier.as_ref())),
        ("module", Text(attempt.module.clone())),
        ("rig", Text(attempt.rig.clone())),
        ("simulated", Text(attempt.simulated.to_string())),
        ("attempt", Text(attempt.id.clone())),
    ])
}

fn attempts(report: &Report) -> Rows {
    let names: BTreeSet<&String> =
        report.attempts.iter().flat_map(|row| row.attempt.values.keys()).collect();
    let row = |Row { attempt, role, defective }: &Row| {
        let kinds: Vec<_> = attempt.defects.iter().map(|defect| defect.kind.as_str()).collect();
        let mut cells = identity(attempt);
        cells.extend(headed([
            ("operator", text(attempt.operator.as_ref())),
            ("started", Text(attempt.started.to_string())),
            ("ended", text(attempt.ended)),
            ("finished", Text(attempt.finished.to_string())),
            ("role", text(*role)),
            ("verdict", Text(attempt.verdict.to_string())),
            (
                "class",
                text(attempt.defects.iter().map(|defect| defect.class).max().max(*defective)),
            ),
            ("defects", Text(kinds.join("; "))),
            ("glass_seen", Text(attempt.glass_seen.to_string())),
            ("message", text(attempt.message.as_ref())),
        ]));
        cells.extend(
            names.iter().map(|&name| (heading_of(name), Number(attempt.values.get(name).copied()))),
        );
        let corrections = report.corrections.iter().filter(|correction| {
            correction.attempts.contains(&attempt.id)
                || correction.attempts.is_empty() && correction.lot_ids.contains(&attempt.batch)
        });
        let corrections: Vec<_> = corrections.map(ToString::to_string).collect();
        cells.extend(headed([
            ("seating", text(attempt.seating.map(Seating::name))),
            ("corrections", Text(corrections.join("; "))),
        ]));
        cells
    };
    report.attempts.iter().map(row).collect()
}

fn heading_of(measure: &str) -> String {
    let unit = match measure {
        crate::record::Measure::CURRENT => "_ma",
        crate::record::Measure::CONTRAST => "",
        _ => "_ns",
    };
    measure.replace(' ', "_") + unit
}

fn cases(report: &Report) -> Result<Rows, Error> {
    let mut rows = Rows::new();
    for record in report.records() {
        let record = record?;
        rows.extend(record.cases.iter().map(|case| {
            let cells = [
                ("case", Text(case.name.clone())),
                ("verdict", Text(case.verdict.to_string())),
                ("basis", text(case.basis)),
                ("rig_seconds", Number(Some(case.rig_seconds))),
                ("message", text(case.message.as_ref())),
            ];
            identity(&record.summary).into_iter().chain(headed(cells)).collect()
        }));
    }
    Ok(rows)
}

fn log(report: &Report) -> Rows {
    let mut measures: Vec<&String> = Vec::new();
    for measure in report.soaks().flat_map(|soak| &soak.measures) {
        measures.extend((!measures.contains(&&measure.name)).then_some(&measure.name));
    }
    let soaks = report.soaks().zip(&report.attempts);
    let rows = soaks
        .flat_map(|(soak, row)| soak.entries.iter().map(move |entry| (row, entry)))
        .map(|(row, entry)| {
            let mut cells = identity(&row.attempt);
            cells.extend(headed([
                ("at_s", Number(Some(entry.position.at_s))),
                ("exposure_s", Number(Some(entry.position.exposure_s))),
                ("wall", Text(entry.wall.to_string())),
                ("event", Text(entry.event.name().to_owned())),
                ("message", text(entry.event.message())),
                ("temperature_c", Number(entry.temperature_c)),
                ("humidity_percent", Number(entry.humidity_percent)),
            ]));
            let value = |name: &String| Event::values(&entry.event)?.get(name).copied();
            cells.extend(measures.iter().map(|name| (heading_of(name), Number(value(name)))));
            cells
        });
    rows.collect()
}

pub fn of(report: &Report) -> Result<Rows, Error> {
    Ok(match report.subject {
        Subject::Run => cases(report)?,
        Subject::Soak => log(report),
        Subject::Unit | Subject::Lot | Subject::Supplier => attempts(report),
    })
}
