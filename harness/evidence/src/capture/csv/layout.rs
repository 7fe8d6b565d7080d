//! Which program wrote a CSV file, and so what its columns mean.

use lcdrig_base::units::{Hertz, Time};
use lcdrig_module::signal::spelling;

use super::level;
use crate::capture::FORMATS;

/// How a row's time is found.
#[derive(Clone, Copy)]
pub enum Clock {
    /// Every sample has a row.
    Rows { start: Time },
    /// The first column counts samples.
    Samples,
    /// The first column is in units of this many picoseconds.
    Units(f64),
    /// libsigrok up to 0.5 starts one period late, and adds up a period cut to a whole number of its units.
    Truncated { period: u64 },
}

#[derive(Clone, Copy)]
pub enum Column {
    /// The time, or something that is no logic signal.
    Other,
    /// A rounded time, and a row's number. They only show that no row is missing.
    Seconds,
    Count,
    Level,
    /// So many channels as one number, the first in its lowest bit.
    Packed(usize),
}

/// Lines as their cells.
pub struct Header {
    pub comments: Vec<String>,
    pub separator: char,
    pub title: Vec<String>,
    pub headings: Vec<String>,
    pub first_row: Vec<String>,
}

pub struct Layout {
    pub format: &'static str,
    pub clock: Clock,
    pub rate: Option<Hertz>,
    pub has_headings: bool,
    pub columns: Vec<Column>,
    /// In the order of the columns.
    pub channels: Vec<String>,
    pub ignored: Vec<String>,
}

impl Header {
    fn comment(&self, keys: &[&str]) -> Option<&str> {
        self.comments
            .iter()
            .find_map(|comment| keys.iter().find_map(|key| comment.strip_prefix(key)))
    }

    fn stated_rate(&self) -> Option<Hertz> {
        self.comment(&["Samplerate:", "Sample rate:"])?.parse().ok()
    }

    /// What was found, for a file that fits no layout.
    fn unknown(&self) -> String {
        const MOST_CELLS: usize = 6;
        const MOST_LETTERS: usize = 24;
        let quoted = |cells: &[String]| {
            let short = |cell: &String| {
                cell.chars()
                    .filter(|letter| !letter.is_control())
                    .take(MOST_LETTERS)
                    .collect::<String>()
            };
            let shown: Vec<_> =
                cells.iter().take(MOST_CELLS).map(|cell| format!("`{}`", short(cell))).collect();
            shown.join(", ") + if cells.len() > MOST_CELLS { " and more" } else { "" }
        };
        let rows = match self.first_row.is_empty() {
            true => "no row of numbers".to_owned(),
            false => format!("the row {}", quoted(&self.first_row)),
        };
        format!(
            "it is no capture that lcdrig reads: it has the headings {}, and then {rows}. Give {FORMATS}",
            quoted(&self.headings)
        )
    }
}

impl Layout {
    pub fn of(header: &Header) -> Result<Self, String> {
        let starts =
            |cells: &[String], word: &str| cells.first().is_some_and(|first| first == word);
        let is_digilent = header.comment(&["Digilent WaveForms"]).is_some();
        let layout = if header.headings.iter().any(|heading| heading.starts_with("tInc")) {
            mso5000(header)
        } else if starts(&header.title, "X") && starts(&header.headings, "Sequence") {
            ds1000z(header)
        } else if is_digilent {
            waveforms(header)
        } else {
            return a_column_for_each(header);
        };
        let layout =
            layout.filter(|layout| !layout.columns.is_empty()).ok_or_else(|| header.unknown())?;
        match layout.channels.is_empty() {
            true => Err(format!(
                "this {} has no logic channel, only {}; export the digital channels",
                layout.format,
                layout.ignored.join(", ")
            )),
            false => Ok(layout),
        }
    }

    fn new(format: &'static str, clock: Clock, rate: Option<Hertz>) -> Self {
        let (columns, channels, ignored) = Default::default();
        Self { format, clock, rate, has_headings: true, columns, channels, ignored }
    }

    fn add(&mut self, column: Column, names: impl IntoIterator<Item = String>) {
        self.columns.push(column);
        if matches!(column, Column::Other) { &mut self.ignored } else { &mut self.channels }
            .extend(names);
    }
}

/// A scope prints its times to seven digits, too few for a long capture, so the rows are counted.
fn rigol(format: &'static str, headings: &[String], start: &str, period: &str) -> Option<Layout> {
    let seconds =
        |text: &str| text.trim().trim_end_matches(['s', 'S']).replace(',', ".").parse::<f64>().ok();
    let rate = format!("{}Hz", 1.0 / seconds(period)?).parse().ok()?;
    let mut layout = Layout::new(
        format,
        Clock::Rows { start: Time::from_picos(seconds(start)? * 1e12)? },
        Some(rate),
    );
    let number =
        |name: &str| name.strip_prefix('D')?.parse::<usize>().ok().filter(|&number| number < 16);
    for heading in headings {
        let pod =
            heading.split_once('-').and_then(|(last, first)| Some(number(first)?..=number(last)?));
        match pod.filter(|pod| !pod.is_empty()) {
            Some(pod) => {
                layout.add(Column::Packed(pod.clone().count()), pod.map(|bit| format!("D{bit}")))
            }
            None if number(heading).is_some() => layout.add(Column::Packed(1), [heading.clone()]),
            None if heading == "X" => layout.add(Column::Count, []),
            None if spelling(heading) == "TIMES" => layout.add(Column::Seconds, []),
            None => layout.add(Column::Other, [heading.clone()]),
        }
    }
    Some(layout)
}

/// `Time(s),D7-D0,D15-D8,t0 = -5e-06s, tInc = 1e-07,`
fn mso5000(Header { headings, .. }: &Header) -> Option<Layout> {
    let value = |key: &str| {
        headings
            .iter()
            .find_map(|heading| heading.strip_prefix(key)?.trim_start().strip_prefix('='))
    };
    let columns = headings.iter().position(|heading| heading.contains('='))?;
    rigol("Rigol MSO5000 CSV", &headings[..columns], value("t0")?, value("tInc")?)
}

/// `X,D7-D0,Start,Increment,` and under it `Sequence,,-1.1e-03,2.0e-06`
fn ds1000z(Header { title, headings, .. }: &Header) -> Option<Layout> {
    let columns = title.iter().position(|heading| heading == "Start")?;
    rigol(
        "Rigol DS1000Z CSV",
        &title[..columns],
        headings.get(columns)?,
        headings.get(columns + 1)?,
    )
}

/// Beside its signals it lists buses and decoders. Its raw data is one number for all.
fn waveforms(header: &Header) -> Option<Layout> {
    const RAW_BITS: usize = 16;
    header.headings.first().filter(|first| spelling(first) == "TIMES")?;
    let mut layout =
        Layout::new("Digilent WaveForms CSV", Clock::Units(1e12), header.stated_rate());
    let is_raw = header.headings.len() == 2;
    for (index, heading) in header.headings.iter().enumerate() {
        let cell = header.first_row.get(index).map_or("", String::as_str);
        match heading.to_lowercase().as_str() {
            _ if index == 0 => layout.add(Column::Other, []),
            name if name.starts_with("dio") => layout.add(Column::Level, [heading.clone()]),
            _ if is_raw && cell.parse::<u16>().is_ok() => {
                layout.add(Column::Packed(RAW_BITS), (0..RAW_BITS).map(|bit| format!("DIO {bit}")));
            }
            name if name.starts_with("bus") || level(cell.as_bytes()).is_none() => {
                layout.add(Column::Other, [heading.clone()])
            }
            _ => layout.add(Column::Level, [heading.clone()]),
        }
    }
    Some(layout)
}

/// sigrok, Saleae Logic and DSView.
fn a_column_for_each(header: &Header) -> Result<Layout, String> {
    let (Header { headings, first_row, .. }, rate) = (header, header.stated_rate());
    let first = headings.first().ok_or_else(|| header.unknown())?;
    let are_levels = |cells: &[String]| cells.iter().all(|cell| level(cell.as_bytes()).is_some());
    let has_headings = !headings.iter().all(|heading| heading == "0" || heading == "1");
    let (format, clock) = match spelling(first).as_str() {
        "TIMES" if headings.iter().any(|heading| heading.starts_with("DIO ")) => {
            ("Digilent WaveForms CSV", Clock::Units(1e12))
        }
        "TIMES" if first.contains('(') => ("DSView CSV", Clock::Units(1e12)),
        "TIMES" => ("Saleae CSV", Clock::Units(1e12)),
        "SAMPLE" => ("Saleae CSV", Clock::Samples),
        "TIME" | "SAMPLES" | "MILLISECONDS" | "MICROSECONDS" | "NANOSECONDS" | "PICOSECONDS" => {
            let problem = format!(
                "its times, under `{first}`, are in a unit that the file does not state; export it with its header, or as VCD"
            );
            (
                "sigrok CSV",
                sigrok_clock(
                    rate.ok_or(problem)?,
                    header.comment(&["CSV generated by libsigrok "]),
                ),
            )
        }
        name if headings.len() > 1
            && !name.starts_with("TIME")
            && !headings.concat().contains('\0')
            && (!has_headings || !first_row.is_empty() && are_levels(first_row)) =>
        {
            ("sigrok CSV", Clock::Rows { start: Time::ZERO })
        }
        _ => return Err(header.unknown()),
    };
    let listed: Option<Vec<&str>> = header
        .comment(&["Channels ("])
        .and_then(|list| list.split_once("): "))
        .map(|(_, names)| names.split([',', header.separator]).map(str::trim).collect());
    let mut layout = Layout { has_headings, ..Layout::new(format, clock, rate) };
    if !matches!(clock, Clock::Rows { .. }) {
        layout.add(Column::Other, []);
    }
    for (index, heading) in headings[layout.columns.len()..].iter().enumerate() {
        let name = match listed.as_ref().and_then(|names| names.get(index)) {
            Some(name) => (*name).to_owned(),
            None if !has_headings || heading == "logic" => index.to_string(),
            None => heading.clone(),
        };
        layout.add(Column::Level, [name]);
    }
    Ok(layout)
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
