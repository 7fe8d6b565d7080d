//! The rows of a CSV file, streamed.

use std::io::{BufRead, Cursor, Read};
use std::path::PathBuf;
use std::sync::Arc;

use lcdrig_base::error::InputError;
use lcdrig_base::units::{Hertz, Time, parse_number};

use super::layout::{Clock, Column, Layout};
use super::{level, reader};
use crate::capture::bounded::Gauge;
use crate::capture::{Body, Changes, Ending, Text, sample_time};

pub struct Table {
    pub path: PathBuf,
    /// Until it is read.
    pub text: Option<Text>,
    pub separator: u8,
    /// The lines before the first row.
    pub skipped_lines: u64,
    pub layout: Layout,
    pub rate: Option<Hertz>,
    pub gauge: Arc<Gauge>,
}

/// Scopes write it in decimal, in hexadecimal, or as `2.550000E+02`.
fn packed(cell: &[u8], bits: usize) -> Option<u32> {
    let text = std::str::from_utf8(cell.trim_ascii()).ok()?;
    let whole = || {
        text.replace(',', ".")
            .parse()
            .ok()
            .filter(|number: &f64| number.fract() == 0.0 && *number >= 0.0)
    };
    let number = parse_number(text).ok().or_else(|| whole().map(|number| number as u32))?;
    (number >> bits == 0).then_some(number)
}

/// How far the plain rows at a file's start have taken its reading.
struct Start {
    rows: u64,
    last: Option<Time>,
    /// The digit of each channel, after its separator.
    cells: Vec<u8>,
    /// The first line that is not plain.
    rest: Vec<u8>,
}

impl Table {
    /// Most files have only a time and a digit for each channel in each row, which needs no CSV parser.
    fn read_plain_rows(&self, text: &mut Text, changes: Changes) -> std::io::Result<Start> {
        const LONGEST_LINE: u64 = 4096;
        let mut start = Start { rows: 0, last: None, cells: Vec::new(), rest: Vec::new() };
        let [Column::Other, channels @ ..] = &self.layout.columns[..] else { return Ok(start) };
        let is_cell =
            |&[separator, digit]: &[u8; 2]| separator == self.separator && digit | 1 == b'1';
        let are_levels = channels.iter().all(|column| matches!(column, Column::Level));
        while are_levels && text.take(LONGEST_LINE).read_until(b'\n', &mut start.rest)? > 0 {
            self.gauge.next_item();
            let plain = || {
                let line = start.rest.strip_suffix(b"\n")?.trim_ascii_end();
                let (time, cells) =
                    line.split_at_checked(line.len().checked_sub(2 * channels.len())?)?;
                let is_plain = cells.as_chunks().0.iter().all(is_cell)
                    && time
                        .iter()
                        .all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b'e' | b'E' | b'+' | b'-'));
                let now =
                    self.time(std::str::from_utf8(time).ok().filter(|_| is_plain)?, start.rows)?;
                (start.last <= Some(now)).then_some((now, cells))
            };
            let Some((now, cells)) = plain() else { break };
            start.cells.resize(cells.len(), 0);
            for (channel, (cell, before)) in
                cells.chunks_exact(2).zip(start.cells.chunks_exact_mut(2)).enumerate()
            {
                if std::mem::replace(&mut before[1], cell[1]) != cell[1] {
                    changes(now, channel, Some(cell[1] == b'1'));
                }
            }
            (start.rows, start.last) = (start.rows + 1, Some(now));
            start.rest.clear();
        }
        Ok(start)
    }

    fn time(&self, field: &str, row: u64) -> Option<Time> {
        match self.layout.clock {
            Clock::Rows { start } => {
                Some(start + sample_time(row, self.rate)?).filter(|&at| at < Time::MAX)
            }
            Clock::Samples => sample_time(field.parse().ok()?, self.rate),
            Clock::Units(picos) => {
                // A comma can be within a field only as a decimal one.
                let number = field.parse::<f64>().or_else(|_| field.replace(',', ".").parse());
                Time::from_picos(number.ok()? * picos)
            }
            Clock::Truncated { period } => sample_time(
                field.parse::<u64>().ok()?.checked_div(period)?.checked_sub(1)?,
                self.rate,
            ),
        }
    }
}

impl Body for Table {
    fn read(&mut self, changes: Changes) -> Result<Ending, InputError> {
        let unreadable =
            |path: &PathBuf, error: &dyn std::fmt::Display| InputError::in_file(path, error);
        let mut text =
            self.text.take().ok_or_else(|| unreadable(&self.path, &"it has been read already"))?;
        let start = self
            .read_plain_rows(&mut text, changes)
            .map_err(|error| unreadable(&self.path, &error))?;
        let mut rows = reader(self.separator, Cursor::new(start.rest).chain(text));
        let (mut record, mut row, mut last) = (csv::ByteRecord::new(), start.rows, start.last);
        let mut levels: Vec<_> = start.cells.chunks(2).map(|cell| level(&cell[1..])).collect();
        levels.resize(self.layout.channels.len(), None);
        let (columns, mut first_count) = (&self.layout.columns, None);
        // What is left out may be empty.
        let needed = columns
            .iter()
            .rposition(|column| !matches!(column, Column::Other))
            .map_or(1, |last| last + 1);
        while rows.read_byte_record(&mut record).map_err(|error| unreadable(&self.path, &error))? {
            self.gauge.next_item();
            // A spreadsheet pads its rows with empty cells.
            let filled =
                record.iter().rev().skip_while(|field| field.trim_ascii().is_empty()).count();
            record.truncate(filled);
            if filled == 0 {
                continue;
            }
            let line =
                self.skipped_lines + start.rows + record.position().map_or(0, csv::Position::line);
            let invalid =
                |problem: String| InputError(format!("{}:{line}: {problem}", self.path.display()));
            if !(needed..=columns.len()).contains(&record.len()) {
                let (found, wanted) = (record.len(), columns.len());
                return Err(invalid(format!(
                    "{found} columns, not {wanted}; the file is damaged or cut short after {}, so export it again",
                    last.unwrap_or(Time::ZERO).instant()
                )));
            }
            let field = String::from_utf8_lossy(record[0].trim_ascii());
            let now = self.time(&field, row).ok_or_else(|| {
                invalid(format!("`{field}` is no time; export times as numbers, not as dates"))
            })?;
            if last.replace(now).is_some_and(|last| now < last) {
                return Err(invalid(
                    "time runs backwards; the file is damaged, so export it again".to_owned(),
                ));
            }
            let mut channel = 0;
            let mut set = |level: Option<bool>| {
                if levels[channel].replace(level) != Some(level) {
                    changes(now, channel, level);
                }
                channel += 1;
            };
            for (column, field) in columns.iter().zip(&record) {
                let found = || String::from_utf8_lossy(field.trim_ascii());
                match *column {
                    Column::Other => {}
                    Column::Seconds | Column::Count => {
                        let number: f64 = found().replace(',', ".").parse().unwrap_or(f64::NAN);
                        let (due, slack) = match column {
                            Column::Count => (*first_count.get_or_insert(number) + row as f64, 0.5),
                            _ => (now.as_seconds(), 1e-4 * number.abs() + self.rate.map_or(0.0, |rate| 2.0 / rate.0)),
                        };
                        if number.is_nan() || (number - due).abs() > slack {
                            return Err(invalid(format!("`{}` does not follow from the header and the rows before it; export the file again, with every row", found())));
                        }
                    }
                    Column::Level => set(level(field).ok_or_else(|| {
                        invalid(format!("`{}` is no logic level; export the time first, and then only digital channels, each in a column of its own", found()))
                    })?),
                    Column::Packed(bits) => {
                        let number = packed(field, bits).ok_or_else(|| {
                            invalid(format!("`{}` is no number of {bits} bits; the file is damaged, so export it again", found()))
                        })?;
                        (0..bits).for_each(|bit| set(Some(number >> bit & 1 != 0)));
                    }
                }
            }
            row += 1;
        }
        Ok(Ending::whole(last.unwrap_or_default()))
    }
}
