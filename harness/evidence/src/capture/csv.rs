//! CSV as sigrok, Saleae Logic 1 and 2, and DSView write it: a column for each channel.

use std::io::{self, BufRead, Cursor, Read};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use lcdrig_base::error::InputError;
use lcdrig_base::units::{Hertz, Time};
use lcdrig_module::signal::spelling;

use super::bounded::{Bounded, Gauge};
use super::{Body, Capture, Changes, Channel, Ending, MAX_CHANNELS, Text, sample_time};

const MAX_PREAMBLE_BYTES: u64 = 1 << 20;

/// How a row's time is found.
#[derive(Clone, Copy)]
enum Clock {
    /// Every sample has a row.
    Rows,
    /// The first column counts samples.
    Samples,
    /// The first column is in units of this many picoseconds.
    Units(f64),
    /// libsigrok up to 0.5 starts one period late, and adds up a period cut to a whole number of its units.
    Truncated { period: u64 },
}

struct Table {
    path: PathBuf,
    rows: csv::Reader<Box<dyn Read>>,
    /// The lines before the first row.
    skipped_lines: u64,
    clock: Clock,
    rate: Option<Hertz>,
    levels: Vec<Option<Option<bool>>>,
    gauge: Rc<Gauge>,
}

/// The lines up to the first row.
struct Preamble {
    comments: Vec<String>,
    /// The headings, or the first row of a file without any.
    first_line: String,
    /// What was read beyond it.
    ahead: String,
    lines_before: u64,
}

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

/// With its ending, which on an old Mac is a lone CR. Empty at the end of the file.
fn next_line(text: &mut impl BufRead) -> io::Result<String> {
    let mut line = Vec::new();
    while let Some(&byte) = text.fill_buf()?.first() {
        if line.last() == Some(&b'\n') || line.last() == Some(&b'\r') && byte != b'\n' {
            break;
        }
        line.push(byte);
        text.consume(1);
    }
    Ok(String::from_utf8_lossy(&line).into_owned())
}

impl Preamble {
    /// `None` if the file has nothing but comments.
    fn read(text: &mut impl BufRead) -> io::Result<Option<Self>> {
        // Mostly levels, whatever has become of its time; or a time and little else.
        let is_row = |line: &str| {
            let cells: Vec<_> = line
                .split([',', ';', '\t'])
                .map(|cell| cell.trim().trim_matches('"'))
                .filter(|cell| !cell.is_empty())
                .collect();
            let levels = cells.iter().filter(|cell| level(cell.as_bytes()).is_some()).count();
            levels * 2 > cells.len()
                || cells.first().is_some_and(|first| first.parse::<f64>().is_ok())
        };
        let (mut comments, mut found, mut index) = (Vec::new(), None::<Self>, 0);
        loop {
            let line = next_line(text)?;
            // A spreadsheet quotes comments, and pads them with empty cells.
            let bare = line.trim().trim_end_matches([',', ';', '\t']).replace('"', "");
            let is_content = !bare.is_empty() && !bare.starts_with(';');
            // The heading is the last line before the rows, and any above it are titles.
            if let Some(found) = found.take_if(|_| line.is_empty() || is_row(&line)) {
                return Ok(Some(Self { comments, ahead: found.ahead + &line, ..found }));
            }
            match (bare.strip_prefix(';'), &mut found) {
                _ if line.is_empty() => return Ok(None),
                _ if is_content => {
                    found = Some(Self {
                        comments: Vec::new(),
                        first_line: line,
                        ahead: String::new(),
                        lines_before: index,
                    })
                }
                (comment, found) => {
                    comments.extend(comment.map(|comment| comment.trim().to_owned()));
                    found.iter_mut().for_each(|found| found.ahead.push('\n'));
                }
            }
            index += 1;
        }
    }
}

pub fn open(path: &Path, mut text: Text, rate: Option<Hertz>) -> Result<Capture, InputError> {
    let unknown = || {
        InputError::in_file(
            path,
            "it is no capture that lcdrig reads; give a sigrok .sr, a VCD, or a CSV from sigrok, Saleae Logic or DSView",
        )
    };
    let preamble = Preamble::read(&mut (&mut text).take(MAX_PREAMBLE_BYTES));
    let Preamble { comments, first_line, ahead, lines_before } =
        preamble.map_err(|error| InputError::in_file(path, error))?.ok_or_else(unknown)?;
    let comment = |keys: &[&str]| {
        comments.iter().find_map(|comment| keys.iter().find_map(|key| comment.strip_prefix(key)))
    };
    let stated: Option<Hertz> =
        comment(&["Samplerate:", "Sample rate:"]).and_then(|rate| rate.parse().ok());
    let separator = separator_of(&first_line);
    let reader = |input: Box<dyn Read>| {
        csv::ReaderBuilder::new()
            .delimiter(separator)
            .has_headers(false)
            .flexible(true)
            .from_reader(input)
    };
    let first = reader(Box::new(Cursor::new(first_line.clone())))
        .records()
        .next()
        .and_then(Result::ok)
        .ok_or_else(unknown)?;
    let mut headings: Vec<&str> =
        first.iter().map(|heading| heading.trim().trim_matches('"')).collect();

    while headings.len() > 1 && headings.pop_if(|heading| heading.is_empty()).is_some() {}
    if headings.len() > MAX_CHANNELS {
        return Err(InputError::in_file(
            path,
            format_args!("it has over {MAX_CHANNELS} columns; export only the display's signals"),
        ));
    }
    let (format, clock) = match spelling(headings[0]).as_str() {
        "TIMES" if headings[0].contains('(') => ("DSView CSV", Clock::Units(1e12)),
        "TIMES" => ("Saleae CSV", Clock::Units(1e12)),
        "SAMPLE" => ("Saleae CSV", Clock::Samples),
        "TIME" | "SAMPLES" | "MILLISECONDS" | "MICROSECONDS" | "NANOSECONDS" | "PICOSECONDS" => {
            let problem = "its times are in a unit that the file does not state; export it with its header, or as VCD";
            (
                "sigrok CSV",
                sigrok_clock(
                    stated.ok_or_else(|| InputError::in_file(path, problem))?,
                    comment(&["CSV generated by libsigrok "]),
                ),
            )
        }
        _ if headings.len() > 1
            && !first_line.contains('\0')
            && !spelling(headings[0]).starts_with("TIME") =>
        {
            ("sigrok CSV", Clock::Rows)
        }
        _ => return Err(unknown()),
    };
    let listed: Option<Vec<&str>> = comment(&["Channels ("])
        .and_then(|list| list.split_once("): "))
        .map(|(_, names)| names.split([',', char::from(separator)]).map(str::trim).collect());
    if !matches!(clock, Clock::Rows) {
        headings.remove(0);
    }
    let has_no_headings = matches!(clock, Clock::Rows)
        && headings.iter().all(|heading| matches!(*heading, "0" | "1"));
    let name = |index: usize| match listed.as_ref().and_then(|names| names.get(index)) {
        Some(name) => (*name).to_owned(),
        None if has_no_headings || headings[index] == "logic" => index.to_string(),
        None => headings[index].to_owned(),
    };
    let channels: Vec<_> =
        (0..headings.len()).map(|index| Channel::new(&name(index), index)).collect();

    let rate = rate.or(stated);
    let (start, gauge) =
        (if has_no_headings { first_line.clone() + &ahead } else { ahead }, Rc::<Gauge>::default());
    let table = Table {
        path: path.to_owned(),
        rows: reader(Box::new(Bounded {
            inner: Cursor::new(start).chain(text),
            gauge: Rc::clone(&gauge),
        })),
        skipped_lines: lines_before + u64::from(!has_no_headings),
        gauge,
        clock,
        rate,
        levels: vec![None; channels.len()],
    };
    Ok(Capture {
        format,
        timed: rate.is_some() || matches!(clock, Clock::Units(_)),
        channels,
        sample_period: rate.map(Hertz::period),
        // Printed times are rounded, to nine decimals at best.
        tick: if let Clock::Units(picos) = clock {
            Time(picos as i64).min(Time::ns(1)).max(Time(1))
        } else {
            Time(1)
        },
        simulated: false,
        body: Box::new(table),
    })
}

/// sigrok's unit is the largest of s, ms, us, ns and ps that is no longer than a sample.
fn sigrok_clock(rate: Hertz, version: Option<&str>) -> Clock {
    let per_second =
        (0..=4).map(|power| 1000_f64.powi(power)).find(|&units| units >= rate.0).unwrap_or(1e12);
    if version
        .is_some_and(|version| ["0.3", "0.4", "0.5"].iter().any(|old| version.starts_with(old)))
    {
        return Clock::Truncated { period: (per_second / rate.0) as u64 };
    }
    Clock::Units(1e12 / per_second)
}

impl Table {
    fn time(&self, field: &str, row: u64) -> Option<Time> {
        match self.clock {
            Clock::Rows => sample_time(row, self.rate),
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
        let (mut record, mut row, mut last) = (csv::ByteRecord::new(), 0, None);
        let time_columns = usize::from(!matches!(self.clock, Clock::Rows));
        while self
            .rows
            .read_byte_record(&mut record)
            .map_err(|error| InputError::in_file(&self.path, error))?
        {
            self.gauge.next_item();
            // A spreadsheet pads its rows with empty cells.
            let filled =
                record.iter().rev().skip_while(|field| field.trim_ascii().is_empty()).count();
            record.truncate(filled);
            if filled == 0 {
                continue;
            }
            let line = self.skipped_lines + record.position().map_or(0, csv::Position::line);
            let invalid =
                |problem: String| InputError(format!("{}:{line}: {problem}", self.path.display()));
            if record.len() != time_columns + self.levels.len() {
                let (found, wanted) = (record.len(), time_columns + self.levels.len());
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
            for (channel, field) in record.iter().skip(time_columns).enumerate() {
                let level = level(field).ok_or_else(|| {
                    let found = String::from_utf8_lossy(field.trim_ascii());
                    invalid(format!("`{found}` is no logic level; export the time first, and then only digital channels, each in a column of its own"))
                })?;
                if self.levels[channel].replace(level) != Some(level) {
                    changes(now, channel, level);
                }
            }
            row += 1;
        }
        Ok(Ending::whole(last.unwrap_or_default()))
    }
}
