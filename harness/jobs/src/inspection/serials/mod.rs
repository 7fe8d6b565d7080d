//! Lists of serials and their cosmetic defects. A cell is understood, refused, or said to be ignored.

mod headings;
mod strays;
mod text;
mod workbook;

use std::path::{Path, PathBuf};

use lcdrig_base::error::{InputError, suggest};
use lcdrig_base::files;
use lcdrig_base::text::{is_same_name, label};
use lcdrig_module::fixture::Inspection;
use serde::Serialize;

use self::headings::{Content, Finder, content_under, defects_under};
use super::vocabulary::speaks_of_a_defect;
use super::{Scan, SerialPattern};

/// A million serials of 30 characters, with room to spare.
const MAX_BYTES: u64 = 64 << 20;
/// Of an `.xls` file, and of an `.xlsx` one with a password.
const COMPOUND_FILE: [u8; 4] = [0xD0, 0xCF, 0x11, 0xE0];

/// A list's file, and what the user says of it.
#[derive(Clone, Default)]
pub struct Source {
    pub path: PathBuf,
    pub sheet: Option<String>,
    /// The heading of the serials, where it is none of the usual ones.
    pub column: Option<String>,
    pub defect_columns: Vec<String>,
    pub ignored_columns: Vec<String>,
}

#[derive(Clone, Default, Serialize)]
pub struct List {
    #[serde(skip)]
    pub scans: Vec<Scan>,
    pub serial_column: Option<String>,
    pub defect_columns: Vec<String>,
    pub ignored_columns: Vec<String>,
    /// All else that was passed over.
    pub ignored: Vec<String>,
}

impl std::fmt::Display for List {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let quoted = |names: &[String]| {
            Vec::from_iter(names.iter().map(|name| format!("`{name}`"))).join(", ")
        };
        write!(f, "The list has {} serials", self.scans.len())?;
        self.serial_column.iter().try_for_each(|name| write!(f, ", from the column `{name}`"))?;
        match &self.defect_columns[..] {
            [] => f.write_str(", and no column of defects."),
            names => write!(f, ", and defects from {}.", quoted(names)),
        }?;
        let ignored = Some(quoted(&self.ignored_columns)).filter(|names| !names.is_empty());
        match Vec::from_iter(ignored.iter().chain(&self.ignored).map(String::as_str)).join("; ") {
            ignored if ignored.is_empty() => Ok(()),
            ignored => write!(f, " It ignored {ignored}."),
        }
    }
}

struct Row {
    line: usize,
    cells: Vec<String>,
}

impl Row {
    fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    fn filled(&self) -> impl Iterator<Item = (usize, &String)> {
        self.cells.iter().enumerate().filter(|(_, cell)| !cell.is_empty())
    }
}

struct Reader<'a> {
    source: &'a Source,
    rules: &'a Inspection,
    pattern: Option<&'a SerialPattern>,
    finder: Finder<'a>,
    list: List,
}

pub fn read(
    source: &Source,
    rules: &Inspection,
    pattern: Option<&SerialPattern>,
) -> Result<List, InputError> {
    let (path, finder) = (&source.path, Finder { column: source.column.as_deref() });
    let mut reader = Reader { source, rules, pattern, finder, list: List::default() };
    let rows = match files::read(path, MAX_BYTES)? {
        bytes if bytes.starts_with(b"PK\x03\x04") => {
            reader.sheet_in(&bytes).map_err(|problem| InputError::in_file(path, problem))?
        }
        bytes if bytes.starts_with(&COMPOUND_FILE) => {
            return Err(InputError::in_file(
                path,
                "it is an old .xls workbook, or has a password; save it as .xlsx without one",
            ));
        }
        bytes => text::read(path, &bytes, &reader.finder)?,
    };
    reader.take(&rows).map_err(|(line, problem)| at(path, line, &problem))?;
    if reader.list.scans.is_empty() {
        return Err(InputError::in_file(path, "it lists no serial"));
    }
    Ok(reader.list)
}

fn at(path: &Path, line: usize, problem: &str) -> InputError {
    InputError(format!("{}:{line}: {}", path.display(), problem.replace(workbook::UNUSABLE, "")))
}

/// With its line.
type Problem = (usize, String);

/// In lcdrig's own table, the defects are those on record already.
fn is_a_report(heading: &Row) -> bool {
    ["attempt", "rig", "verdict"].iter().all(|name| heading.cells.iter().any(|cell| cell == name))
}

impl Reader<'_> {
    fn sheet_in(&mut self, bytes: &[u8]) -> Result<Vec<Row>, String> {
        let workbook::Workbook { mut sheets, has_comments } = workbook::read(bytes)?;
        let names: Vec<_> = sheets.iter().map(|(name, _)| name.clone()).collect();
        let is_meant = |(name, rows): &(String, Vec<Row>)| match &self.source.sheet {
            Some(wanted) => is_same_name(wanted, name),
            None => names.len() == 1 || self.finder.heading_row(rows).is_some(),
        };
        let choose = || {
            format!(
                "several sheets may hold units or defects ({}); name one with --sheet",
                names.join(", ")
            )
        };
        let meant: Vec<_> = (0..sheets.len()).filter(|&index| is_meant(&sheets[index])).collect();
        let (_, rows) = match (&meant[..], &self.source.sheet) {
            (&[index], _) => sheets.remove(index),
            (_, Some(wanted)) => {
                return Err(format!(
                    "no sheet `{wanted}` has anything in it; {}",
                    suggest(wanted, &names)
                ));
            }
            _ if names.is_empty() => return Ok(Vec::new()),
            _ => return Err(choose()),
        };
        let mut elsewhere = sheets.iter().flat_map(|(_, rows)| rows).flat_map(|row| &row.cells);
        if self.source.sheet.is_none()
            && !is_a_report(&rows[0])
            && elsewhere.any(|cell| speaks_of_a_defect(cell, self.rules))
        {
            return Err(choose());
        }
        self.list.ignored.extend(sheets.iter().map(|(name, _)| format!("the sheet `{name}`")));
        self.list.ignored.extend(has_comments.then(|| "the comments on its cells".to_owned()));
        Ok(rows)
    }

    fn take(&mut self, rows: &[Row]) -> Result<(), Problem> {
        let Some(index) = self.finder.heading_row(rows) else { return self.take_unheaded(rows) };
        let (titles, heading) = (&rows[..index], &rows[index]);
        let columns = self.columns(heading).map_err(|problem| (heading.line, problem))?;
        let serials =
            columns.iter().position(|(_, content)| *content == Content::Serials).unwrap_or(0);
        // A printed list repeats its heading on each page.
        let units: Vec<_> =
            rows[index + 1..].iter().filter(|row| row.cells != heading.cells).collect();
        let is_like_a_unit = |title: &&Row| {
            let first = |column| units.first().map_or("", |row| row.cell(column));
            // With a label before it, as in `Lot: 2651`, it is none.
            (0..=serials)
                .all(|column| strays::shape(title.cell(column)) == strays::shape(first(column)))
                && title.cell(serials).contains(char::is_numeric)
        };
        if let Some(title) = titles.iter().find(is_like_a_unit) {
            return Err((
                title.line,
                format!(
                    "this may be a unit, yet the heading is in line {}; move or remove one",
                    heading.line
                ),
            ));
        }
        self.list
            .ignored
            .extend(titles.last().map(|last| format!("the title, down to line {}", last.line)));
        if let Some(row) =
            units.iter().find(|row| row.filled().any(|(column, _)| column >= columns.len()))
        {
            return Err((row.line, "this row has more cells than the heading; put quotes around a cell that holds a separator".to_owned()));
        }
        for (column, (name, content)) in columns.iter().enumerate() {
            match content {
                Content::Serials => self.list.serial_column = Some(name.clone()),
                Content::Defects | Content::Ticks(_) => self.list.defect_columns.push(name.clone()),
                _ if heading.cell(column).is_empty()
                    && units.iter().all(|row| row.cell(column).is_empty()) => {}
                _ => self.list.ignored_columns.push(name.clone()),
            }
        }
        self.take_units(&units, serials, &columns, !is_a_report(heading))
    }

    fn take_unheaded(&mut self, rows: &[Row]) -> Result<(), Problem> {
        if let Some(column) = self.source.column.iter().chain(&self.source.defect_columns).next() {
            return Err((1, format!("no column of serials is headed `{column}`")));
        }
        let serials =
            rows.first().and_then(|row| row.filled().next()).map_or(0, |(column, _)| column);
        if let Some(row) = rows.iter().find(|row| row.filled().any(|(column, _)| column != serials))
        {
            return Err((
                row.line,
                "there are several columns; head one `serial`, or name its heading with --column"
                    .to_owned(),
            ));
        }
        self.take_units(&Vec::from_iter(rows), serials, &[], true)
    }

    /// Each with its heading.
    fn columns(&self, heading: &Row) -> Result<Vec<(String, Content)>, String> {
        let likeness: Vec<_> =
            heading.cells.iter().map(|cell| self.finder.likeness(cell)).collect();
        let best = likeness.iter().max().copied().unwrap_or(0);
        let names = (1..).zip(&heading.cells).map(|(number, cell)| {
            if cell.is_empty() { format!("column {number}") } else { cell.replace('\n', " ") }
        });
        let names: Vec<_> = names.collect();
        let Source { defect_columns, ignored_columns, .. } = self.source;
        if let Some(unknown) = defect_columns
            .iter()
            .chain(ignored_columns)
            .find(|given| !names.iter().any(|name| is_same_name(name, given)))
        {
            return Err(format!("no column is headed `{unknown}`; {}", suggest(unknown, &names)));
        }
        if likeness.iter().filter(|&&other| other == best).count() > 1 {
            return Err("several columns may hold the serials; name one with --column".to_owned());
        }
        let content = |(name, likeness): (String, u8)| {
            let is_among = |given: &[String]| given.iter().any(|given| is_same_name(given, &name));
            let content = match content_under(&name, self.rules) {
                Content::Defects if likeness == best && best < 2 => {
                    return Err(format!(
                        "`{name}` may head serials and defects at once; give each a column, with a comma or a tab between"
                    ));
                }
                _ if likeness == best => Content::Serials,
                _ if is_among(defect_columns) => Content::Defects,
                _ if is_among(ignored_columns) || is_a_report(heading) => Content::Ignored,
                content => content,
            };
            Ok((name, content))
        };
        names.into_iter().zip(likeness).map(content).collect()
    }

    fn take_units(
        &mut self,
        units: &[&Row],
        serials: usize,
        columns: &[(String, Content)],
        may_stray: bool,
    ) -> Result<(), Problem> {
        for row in units {
            let serial = checked(row.cell(serials))
                .map_err(|problem| (row.line, format!("this serial cannot be used: {problem}")))?;
            self.pattern
                .map_or(Ok(()), |pattern| pattern.check(&serial))
                .map_err(|problem| (row.line, problem))?;
            let mut scan = Scan::of(serial);
            for (cell, (name, content)) in
                row.cells.iter().zip(columns).filter(|(cell, _)| !cell.is_empty())
            {
                let defects = defects_under(content, name, cell, self.rules).map_err(|problem| {
                    let advice = match content {
                        Content::Defects => "give a defect by its name or number, and OK for none".to_owned(),
                        _ => format!("give --defect-column '{name}' to count it, or --ignore-column '{name}'"),
                    };
                    (row.line, format!("in the column `{name}`, {problem}; {advice}"))
                })?;
                scan.cosmetic.extend(defects);
            }
            self.list.scans.push(scan);
        }
        let all: Vec<_> = self.list.scans.iter().map(|scan| scan.serial.as_str()).collect();
        match strays::first(&all, self.rules).filter(|_| may_stray && self.pattern.is_none()) {
            Some(index) => Err((
                units[index].line,
                format!(
                    "`{}` looks like a heading, a title or a note, and not like one of {} serials; name a heading with --column, remove any other such row, or say what serials look like with --serial-pattern",
                    all[index],
                    all.len()
                ),
            )),
            None => Ok(()),
        }
    }
}

fn checked(serial: &str) -> Result<String, String> {
    let is_rounded =
        serial.replace(',', ".").to_uppercase().split_once("E+").is_some_and(|(digits, power)| {
            digits.parse::<f64>().is_ok_and(|digits| (1.0..10.0).contains(&digits))
                && (2..=3).contains(&power.len())
                && power.parse::<u8>().is_ok()
        });
    match serial.strip_prefix(workbook::UNUSABLE) {
        Some(problem) => Err(problem.to_owned()),
        None if is_rounded => Err(format!(
            "a spreadsheet has rounded it to {serial}; format the column as text, and fill it again"
        )),
        None if ["#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!"].contains(&serial) => {
            Err(format!("{serial} is a spreadsheet's error"))
        }
        None => label(serial),
    }
}
