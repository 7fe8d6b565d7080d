//! CSV as sigrok, Saleae Logic, DSView, Digilent WaveForms and Rigol's scopes write it.

mod layout;
mod preamble;
mod table;

use std::io::{Cursor, Read};
use std::path::Path;
use std::sync::Arc;

use lcdrig_base::error::InputError;
use lcdrig_base::units::{Hertz, Time};

use self::layout::{Clock, Header, Layout};
use self::preamble::Preamble;
use self::table::Table;
use super::bounded::{Bounded, Gauge};
use super::{Author, Capture, Channel, FORMATS, MAX_CHANNELS, Text};

const MAX_PREAMBLE_BYTES: u64 = 1 << 20;

/// `None` for what is no level, and `Some(None)` for an unknown one.
fn level(cell: &[u8]) -> Option<Option<bool>> {
    match cell.trim_ascii() {
        b"0" | b"0.0" => Some(Some(false)),
        b"1" | b"1.0" => Some(Some(true)),
        b"x" | b"X" | b"z" | b"Z" => Some(None),
        _ => None,
    }
}

fn separator_of(line: &str) -> u8 {
    let count = |separator: &u8| line.bytes().filter(|byte| byte == separator).count();
    [b'\t', b';', b','].into_iter().max_by_key(count).unwrap_or(b',')
}

fn reader<R: Read>(separator: u8, input: R) -> csv::Reader<R> {
    csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(input)
}

pub fn open(path: &Path, mut text: Text, rate: Option<Hertz>) -> Result<Capture, InputError> {
    let preamble = Preamble::read(&mut (&mut text).take(MAX_PREAMBLE_BYTES));
    let Some(Preamble { comments, title, first_line, ahead, lines_before }) =
        preamble.map_err(|error| InputError::in_file(path, error))?
    else {
        let problem = format!(
            "it is no capture that lcdrig reads, as it has nothing but comments; give {FORMATS}"
        );
        return Err(InputError::in_file(path, problem));
    };
    let separator = separator_of(&first_line);
    let cells = |line: &str| {
        let record = reader(separator, line.as_bytes()).records().next();
        let record = record.and_then(Result::ok).unwrap_or_default();
        let mut cells: Vec<_> =
            record.iter().map(|cell| cell.trim().trim_matches('"').to_owned()).collect();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        cells
    };
    let header = Header {
        comments,
        separator: separator.into(),
        title: cells(&title.unwrap_or_default()),
        headings: cells(&first_line),
        first_row: cells(&ahead),
    };
    if header.headings.len() > MAX_CHANNELS {
        return Err(InputError::in_file(
            path,
            format_args!("it has over {MAX_CHANNELS} columns; export only the display's signals"),
        ));
    }
    let layout = Layout::of(&header).map_err(|problem| InputError::in_file(path, problem))?;

    let (rate, gauge) = (rate.or(layout.rate), Arc::<Gauge>::default());
    let start = if layout.has_headings { ahead } else { first_line + &ahead };
    let ignored = (!layout.ignored.is_empty()).then(|| {
        format!(
            "these columns are no logic channels, and are left out: {}",
            layout.ignored.join(", ")
        )
    });
    Ok(Capture {
        format: layout.format,
        timed: rate.is_some() || matches!(layout.clock, Clock::Units(_)),
        channels: layout
            .channels
            .iter()
            .enumerate()
            .map(|(index, name)| Channel::new(name, index))
            .collect(),
        sample_period: rate.map(Hertz::period),
        // Printed times are rounded, to nine decimals at best.
        tick: match layout.clock {
            Clock::Units(picos) => Time(picos as i64).min(Time::ns(1)).max(Time(1)),
            _ => Time(1),
        },
        simulated: false,
        author: Author::Driver,
        notes: ignored.into_iter().collect(),
        body: Box::new(Table {
            path: path.to_owned(),
            text: Some(Text::with_capacity(
                1 << 16,
                Box::new(Bounded {
                    inner: Cursor::new(start).chain(text),
                    gauge: Arc::clone(&gauge),
                }),
            )),
            separator,
            skipped_lines: lines_before + u64::from(layout.has_headings),
            gauge,
            layout,
            rate,
        }),
    })
}
