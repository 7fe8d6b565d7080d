//! A list in plain lines, or in a table as a spreadsheet saves it as text.

use std::path::Path;

use lcdrig_base::error::InputError;
use lcdrig_base::files;

use super::Row;
use super::headings::Finder;

const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b'|'];

fn rows(text: &str, separator: u8) -> Vec<Row> {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    // Text in memory cannot fail to be read.
    let rows = reader.records().map_while(Result::ok).map(|record| Row {
        line: record.position().map_or(0, |position| position.line() as usize),
        cells: record.iter().map(|cell| unwrapped(cell.trim()).to_owned()).collect(),
    });
    rows.filter(|row| row.cells.iter().any(|cell| !cell.is_empty())).collect()
}

/// Without what keeps a spreadsheet from taking a cell for a formula or a number.
fn unwrapped(cell: &str) -> &str {
    let quoted = cell.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"'));
    let is_guarded =
        |rest: &&str| rest.starts_with(files::FORMULA_SIGNS) || rest.parse::<u128>().is_ok();
    quoted.or(cell.strip_prefix('\'').filter(is_guarded)).unwrap_or(cell)
}

pub fn read(path: &Path, bytes: &[u8], finder: &Finder) -> Result<Vec<Row>, InputError> {
    let text = files::decode(path, bytes)?.replace("\r\n", "\n").replace('\r', "\n");
    let start = text.trim_start().chars().take(16).collect::<String>().to_lowercase();
    if ["<?xml", "<html", "<!doctype", "<table", "{\\rtf", "%pdf", "id;p"]
        .iter()
        .any(|mark| start.starts_with(mark))
    {
        return Err(InputError::in_file(
            path,
            "it is a document, and no plain list; save it as .xlsx or CSV",
        ));
    }
    let readings = SEPARATORS.map(|separator| rows(&text, separator));
    // Under a heading of one cell, the separator is the one that splits the fewest serials.
    let fit = |rows: &Vec<Row>| {
        let heading = finder.heading_row(rows)?;
        let width = rows[heading].cells.len();
        Some((width, rows[heading..].iter().filter(|row| row.cells.len() == width).count()))
    };
    let is_split =
        |rows: &Vec<Row>| rows.iter().filter(|row| row.cells.len() > 1).count() * 2 > rows.len();
    let headed = readings
        .iter()
        .enumerate()
        .rev()
        .filter_map(|(index, rows)| Some((fit(rows)?, index)))
        .max_by_key(|&(fit, _)| fit);
    let chosen = headed.map(|(_, index)| index).or(readings.iter().position(is_split));
    Ok(match chosen.and_then(|index| readings.into_iter().nth(index)) {
        Some(rows) => rows,
        // No text has a NUL, so this reading only takes off a spreadsheet's quotes.
        None if files::has_extension(path, "csv") => rows(&text, 0),
        None => (1..)
            .zip(text.lines().map(str::trim))
            .filter(|(_, line)| !line.is_empty())
            .map(|(line, text)| Row { line, cells: vec![unwrapped(text).to_owned()] })
            .collect(),
    })
}
