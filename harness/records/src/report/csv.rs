//! A report's table as CSV.

use lcdrig_base::error::Error;
use lcdrig_base::files::FORMULA_SIGNS;

use super::table::Cell::{self, Number, Text};
use super::{Report, table, unwritable};

impl Cell {
    /// Text is always in quotes, and an apostrophe keeps it from being run as a formula.
    fn quoted(&self) -> String {
        match self {
            Text(text) => format!(
                "\"{}{}\"",
                if text.starts_with(FORMULA_SIGNS) { "'" } else { "" },
                text.replace('"', "\"\"")
            ),
            Number(number) => number.map(|number| number.to_string()).unwrap_or_default(),
        }
    }
}

pub fn render(report: &Report) -> Result<Vec<u8>, Error> {
    let rows = table::of(report)?;
    // Excel takes a file for UTF-8 only with the mark. The library would leave `007` without quotes.
    let mut writer = csv::WriterBuilder::new()
        .quote_style(csv::QuoteStyle::Never)
        .terminator(csv::Terminator::CRLF)
        .from_writer("\u{FEFF}".as_bytes().to_vec());
    if let Some(first) = rows.first() {
        writer.write_record(first.iter().map(|(heading, _)| heading)).map_err(unwritable)?;
    }
    rows.iter()
        .try_for_each(|row| writer.write_record(row.iter().map(|(_, cell)| cell.quoted())))
        .map_err(unwritable)?;
    writer.into_inner().map_err(unwritable)
}
