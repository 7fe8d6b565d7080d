//! Lists of serials: plain lines, or a table as a spreadsheet saves it.

use std::path::Path;

use lcdrig_base::error::InputError;
use lcdrig_base::files;
use lcdrig_module::fixture::Fixture;

use super::Scan;

/// A million serials of 30 characters, with room to spare.
const MAX_BYTES: u64 = 64 << 20;
/// A heading may stand below this many rows of title.
const TITLE_ROWS: usize = 20;
const SEPARATORS: [u8; 3] = [b',', b';', b'\t'];
/// In lower case, without spaces and signs.
const SERIAL_HEADINGS: [&str; 16] = [
    "serial",
    "serials",
    "serialnumber",
    "serialnumbers",
    "serialno",
    "serialnr",
    "sn",
    "barcode",
    "seriennummer",
    "序列号",
    "序列號",
    "产品序列号",
    "编号",
    "产品编号",
    "条码",
    "条形码",
];

/// Its line in the file, and its cells.
type Row = (usize, Vec<String>);

fn plain(heading: &str) -> String {
    heading.to_lowercase().chars().filter(|character| character.is_alphanumeric()).collect()
}

fn rows(text: &str, separator: u8) -> Vec<Row> {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    // Text in memory cannot fail to be read.
    let rows = reader.records().map_while(Result::ok).map(|record| {
        let line = record.position().map_or(0, |position| position.line() as usize);
        (line, record.iter().map(|cell| cell.trim().to_owned()).collect::<Vec<_>>())
    });
    rows.filter(|(_, cells)| cells.iter().any(|cell| !cell.is_empty())).collect()
}

/// `column` is the heading of the serials, where it is none of the usual ones.
pub fn read(path: &Path, column: Option<&str>, fixture: &Fixture) -> Result<Vec<Scan>, InputError> {
    let text = files::decode(path, &files::read(path, MAX_BYTES)?)?
        .replace("\r\n", "\n")
        .replace('\r', "\n");
    let at =
        |line: usize, problem: String| InputError(format!("{}:{line}: {problem}", path.display()));
    let (rows, serials, defects) =
        table(&text, column, path).map_err(|(line, problem)| at(line, problem))?;
    let scan = |(line, cells): &Row| {
        let serial = unwrapped(cells.get(serials).map_or("", String::as_str));
        let serial = checked(serial)
            .map_err(|problem| at(*line, format!("this serial cannot be used: {problem}")))?;
        let logged = defects.and_then(|column| cells.get(column)).map_or("", String::as_str);
        let cosmetic = logged
            .split([' ', ',', ';'])
            .filter(|name| !name.is_empty())
            .map(|name| fixture.inspection.cosmetic(name, "").map(Into::into));
        Ok(Scan {
            serial,
            cosmetic: cosmetic.collect::<Result<_, _>>().map_err(|problem| at(*line, problem))?,
        })
    };
    let scans = rows.iter().map(scan).collect::<Result<Vec<_>, _>>()?;
    let has_digit =
        |scan: &Scan| scan.serial.contains(|character: char| character.is_ascii_digit());
    if let [first, rest @ ..] = &scans[..]
        && text.trim_start().trim_start_matches('"').starts_with(&first.serial)
        && rest.len() > 2
        && !has_digit(first)
        && rest.iter().all(has_digit)
    {
        let problem = format!(
            "`{}` looks like a heading; if it is one, name it with --column, and if not, put a line `serial` above it",
            first.serial
        );
        return Err(at(rows[0].0, problem));
    }
    if scans.is_empty() {
        return Err(InputError::in_file(path, "it lists no serial"));
    }
    Ok(scans)
}

/// The rows of units, and the columns of their serials and of their cosmetic defects.
type Table = (Vec<Row>, usize, Option<usize>);

fn table(text: &str, column: Option<&str>, path: &Path) -> Result<Table, (usize, String)> {
    let is_heading = |cell: &String| match column {
        Some(column) => cell.to_lowercase() == column.trim().to_lowercase(),
        None => SERIAL_HEADINGS.contains(&plain(cell).as_str()),
    };
    let readings = SEPARATORS.map(|separator| rows(text, separator));
    let headed = readings.iter().filter_map(|rows| {
        let heading =
            rows.iter().take(TITLE_ROWS).position(|(_, cells)| cells.iter().any(is_heading))?;
        Some(&rows[heading..])
    });
    // Under a heading of one cell, the separator is the one that splits the fewest serials.
    let fit = |rows: &&[Row]| {
        (rows[0].1.len(), rows.iter().filter(|(_, cells)| cells.len() == rows[0].1.len()).count())
    };
    if let Some([(line, headings), units @ ..]) = headed.max_by_key(fit) {
        if headings.iter().filter(|cell| is_heading(cell)).count() > 1 {
            return Err((
                *line,
                "several columns may hold the serials; name one with --column".to_owned(),
            ));
        }
        if let Some((line, _)) = units
            .iter()
            .find(|(_, cells)| cells.iter().skip(headings.len()).any(|cell| !cell.is_empty()))
        {
            return Err((*line, "this row has more cells than the heading; put quotes around a cell that holds a separator".to_owned()));
        }
        // A printed list repeats its heading on each page.
        let units = units.iter().filter(|(_, cells)| cells != headings).cloned().collect();
        // In lcdrig's own table, `defects` are those that its tests found.
        let is_report = headings.iter().any(|heading| heading == "verdict");
        let logs_defects = |heading: String| {
            heading.contains("cosmetic")
                || heading.contains("外观")
                || heading.contains("defect") && !is_report
        };
        let defects = headings.iter().position(|cell| logs_defects(plain(cell)));
        return Ok((units, headings.iter().position(is_heading).unwrap_or(0), defects));
    }
    if let Some(column) = column {
        return Err((1, format!("no column is headed `{column}`")));
    }
    let lines = || text.lines().enumerate().filter(|(_, line)| !line.trim().is_empty());
    let is_split =
        |rows: &Vec<Row>| rows.iter().filter(|(_, cells)| cells.len() > 1).count() * 2 > rows.len();
    match readings.into_iter().find(is_split) {
        Some(rows) => match rows
            .iter()
            .find(|(_, cells)| cells[1..].iter().any(|cell| !cell.is_empty()))
        {
            Some((line, _)) => Err((
                *line,
                "there are several columns; head one `serial`, or name its heading with --column"
                    .to_owned(),
            )),
            None => Ok((rows, 0, None)),
        },
        // No text has a NUL, so this reading only takes off a spreadsheet's quotes.
        None if files::has_extension(path, "csv") => Ok((rows(text, 0), 0, None)),
        None => Ok((
            lines().map(|(index, line)| (index + 1, vec![line.trim().to_owned()])).collect(),
            0,
            None,
        )),
    }
}

/// Without what keeps a spreadsheet from taking a cell for a formula or a number.
fn unwrapped(cell: &str) -> &str {
    let quoted = cell.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"'));
    quoted
        .or(cell
            .strip_prefix('\'')
            .filter(|rest| rest.starts_with(lcdrig_base::files::FORMULA_SIGNS)))
        .unwrap_or(cell)
}

fn checked(serial: &str) -> Result<String, String> {
    let is_rounded = serial.replace(',', ".").split_once("E+").is_some_and(|(digits, power)| {
        digits.parse::<f64>().is_ok_and(|digits| (1.0..10.0).contains(&digits))
            && power.len() == 2
            && power.parse::<u8>().is_ok()
    });
    if is_rounded {
        return Err(format!(
            "a spreadsheet has rounded it to {serial}; format the column as text, and fill it again"
        ));
    }
    lcdrig_base::text::label(serial)
}
