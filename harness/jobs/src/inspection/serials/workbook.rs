//! The sheets of an `.xlsx` file, with each cell as a person sees it.

use std::collections::BTreeMap;
use std::io::{Cursor, Read};

use calamine::{DataRef, Reader, Xlsx};

use super::Row;

const MOST_UNPACKED_BYTES: u64 = 256 << 20;
const MOST_CELLS: usize = 4_000_000;
/// Excel's own limit.
const LONGEST_FORMAT: usize = 255;
/// A spreadsheet keeps 15 digits of a number, and makes the rest zeros.
const EXACT_BELOW: f64 = 1e15;
/// Starts a cell that cannot be a serial, before the reason. No text holds it.
pub const UNUSABLE: char = '\u{FFFF}';

pub struct Workbook {
    pub sheets: Vec<(String, Vec<Row>)>,
    pub has_comments: bool,
}

fn unusable(what: &str) -> String {
    format!("{UNUSABLE}{what}; format the column as text, and fill it again")
}

/// With the zeros and letters that its format adds, as `"SN"00000` does.
fn shown(number: f64, format: &str) -> String {
    let format = format.split(';').next().unwrap_or_default();
    if number.abs() >= EXACT_BELOW {
        return unusable("a spreadsheet keeps only 15 digits of this number");
    }
    if number.fract() != 0.0 || number < 0.0 {
        return unusable(&format!(
            "the cell holds the number {number}, which may not be what was typed"
        ));
    }
    // Each sign to show, or `None` for a digit.
    let (mut places, mut signs, mut is_quoted) = (Vec::new(), format.chars(), false);
    while let Some(sign) = signs.next() {
        match sign {
            '"' => is_quoted = !is_quoted,
            _ if is_quoted => places.push(Some(sign)),
            '\\' => places.push(signs.next()),
            '_' | '*' => drop(signs.next()),
            '0' => places.push(None),
            '#' => {}
            '-' | ' ' => places.push(Some(sign)),
            _ => return number.to_string(),
        }
    }
    let width = places.iter().filter(|place| place.is_none()).count();
    if !(1..=LONGEST_FORMAT).contains(&width) {
        return number.to_string();
    }
    let padded = format!("{number:0width$}");
    let (spare, digits) = padded.split_at(padded.len() - width);
    let (mut spare, mut digits) = (Some(spare), digits.chars());
    let fill = |place: Option<char>| match place {
        Some(sign) => sign.to_string(),
        None => spare.take().unwrap_or_default().chars().chain(digits.next()).collect(),
    };
    places.into_iter().map(fill).collect()
}

fn sheet(workbook: &mut Xlsx<Cursor<&[u8]>>, name: &str) -> Result<Vec<Row>, String> {
    let too_large = || "it has too many cells; copy the list to a file of its own".to_owned();
    let merged = workbook.merge_cells_by_sheet_name(name).map_err(damaged)?;
    let mut reader = workbook.worksheet_cells_reader(name).map_err(damaged)?;
    let (mut rows, mut room) = (BTreeMap::<u32, Vec<String>>::new(), MOST_CELLS);
    let mut put = |cells: &mut Vec<String>, column: u32, text: String| {
        let width = cells.len().max(column as usize + 1);
        room = room.checked_sub(width - cells.len() + 1 + text.len() / 64).ok_or_else(too_large)?;
        cells.resize(width, String::new());
        cells[column as usize] = text;
        Ok::<_, String>(())
    };
    while let Some((cell, style)) = reader.next_cell_with_style_id().map_err(damaged)? {
        let format = reader.styles().get(style).and_then(|style| style.number_format.as_ref());
        let format = format.map_or("General", |format| &format.format_code);
        let text = match cell.get_value() {
            DataRef::String(text) => text.clone(),
            DataRef::SharedString(text) => (*text).to_owned(),
            DataRef::Int(number) => shown(*number as f64, format),
            DataRef::Float(number) => shown(*number, format),
            DataRef::Bool(truth) => if *truth { "yes" } else { "no" }.to_owned(),
            DataRef::Error(error) => unusable(&format!("the cell holds the error {error}")),
            DataRef::Empty => continue,
            _ => unusable("a spreadsheet has taken it for a date or a time"),
        };
        let (row, column) = cell.get_position();
        if !text.trim().is_empty() {
            put(rows.entry(row).or_default(), column, text.trim().to_owned())?;
        }
    }
    // A cell that spans several rows speaks for each of them.
    for area in merged.iter().filter(|area| area.start.0 < area.end.0) {
        let (top, column) = area.start;
        let Some(text) = rows.get(&top).and_then(|cells| cells.get(column as usize)).cloned()
        else {
            continue;
        };
        for (_, cells) in rows.range_mut(top..=area.end.0) {
            put(cells, column, text.clone())?;
        }
    }
    // A sheet has no ragged rows, as a text does.
    let width = rows.values().map(Vec::len).max().unwrap_or(0);
    if width * rows.len() > MOST_CELLS {
        return Err(too_large());
    }
    rows.values_mut().for_each(|cells| cells.resize(width, String::new()));
    Ok(rows.into_iter().map(|(row, cells)| Row { line: row as usize + 1, cells }).collect())
}

fn damaged(error: impl std::fmt::Display) -> String {
    format!("it is damaged, or no .xlsx workbook ({error}); save it again as .xlsx or CSV")
}

/// The names in the archive, once all of it is known to fit in memory.
fn parts(bytes: &[u8]) -> Result<Vec<String>, String> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut room = MOST_UNPACKED_BYTES;
    for index in 0..archive.len() {
        let mut part = archive.by_index(index).map_err(damaged)?.take(room);
        room -= std::io::copy(&mut part, &mut std::io::sink()).map_err(damaged)?;
        if room == 0 {
            return Err(format!(
                "it expands to over {} MB; is this the right file?",
                MOST_UNPACKED_BYTES >> 20
            ));
        }
    }
    Ok(archive.file_names().flatten().map(|name| name.to_lowercase()).collect())
}

pub fn read(bytes: &[u8]) -> Result<Workbook, String> {
    let parts = parts(bytes)?;
    if !parts.iter().any(|name| name.ends_with("workbook.xml")) {
        return Err("it is no .xlsx workbook, but perhaps an .ods, .xlsb or Numbers file; save it as .xlsx or CSV".to_owned());
    }
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let tables = workbook
        .sheets_metadata()
        .iter()
        .filter(|sheet| sheet.typ == calamine::SheetType::WorkSheet);
    let mut sheets = Vec::new();
    for name in tables.map(|sheet| sheet.name.clone()).collect::<Vec<_>>() {
        let rows = sheet(&mut workbook, &name)?;
        sheets.extend((!rows.is_empty()).then_some((name, rows)));
    }
    Ok(Workbook { sheets, has_comments: parts.iter().any(|name| name.contains("comment")) })
}
