//! Value change dumps, from simulators and from analysers' software.

use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use lcdrig_base::error::InputError;
use lcdrig_base::files;
use lcdrig_base::units::{Hertz, Time};
use lcdrig_module::signal::Role;
use vcd::{Command, IdCode, Parser, ReferenceIndex, Value, VarType};

use super::bounded::{Bounded, Gauge};
use super::{Body, Capture, Changes, Channel, Ending, MAX_CHANNELS, Text};
use crate::bus::{Pins, Recording};

const MAX_HEADER_BYTES: u64 = 16 << 20;
/// With its scopes.
const MAX_NAME_BYTES: usize = 1024;
/// Stands for a space within a name while the parser, which splits at spaces, reads it.
const JOINER: &str = "\u{A0}";
const ORIGIN_COMMENT: &str = "lcdrig capture, format 1: ";
const SUITE_COMMENT: &str = "the traffic of a test case";

/// Whose traffic a capture holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Author {
    Driver,
    /// lcdrig's own, which often leaves the display off.
    Suite,
}

struct Vcd {
    path: PathBuf,
    parser: Parser<Text>,
    /// For each identifier, its variables' first channels (their lowest bits) and widths.
    variables: BTreeMap<IdCode, Vec<(usize, usize)>>,
    /// Those that were read past the parser.
    lines_taken: u64,
    /// Femtoseconds in a unit of time.
    tick: i128,
    gauge: Arc<Gauge>,
    /// sigrok and lcdrig always close a file with a time.
    must_end_on_a_time: bool,
}

pub fn open(path: &Path, mut rest: Text) -> Result<Capture, InputError> {
    let unreadable = |error| InputError::in_file(path, format_args!("cannot read it: {error}"));
    let header = tidy_header(&mut rest).map_err(unreadable)?.ok_or_else(|| {
        InputError::in_file(path, "it has no `$enddefinitions`, so it is no VCD or is cut short; export the capture as VCD")
    })?;
    let gauge = Arc::<Gauge>::default();
    let whole = Bounded { inner: Cursor::new(header).chain(rest), gauge: Arc::clone(&gauge) };
    // The parser wants white space after the last token too.
    let stream: Box<dyn Read + Send> = Box::new(whole.chain(&b"\n"[..]));
    let mut vcd = Vcd {
        path: path.to_owned(),
        parser: Parser::new(BufReader::new(stream)),
        variables: BTreeMap::new(),
        lines_taken: 0,
        tick: 0,
        gauge,
        must_end_on_a_time: false,
    };
    let (channels, comments) = vcd.read_header()?;
    vcd.must_end_on_a_time = comments.iter().any(|comment| stated_rate(comment).is_some());
    Ok(Capture {
        format: "VCD",
        timed: true,
        channels,
        sample_period: comments.iter().find_map(|comment| stated_rate(comment)).map(Hertz::period),
        tick: Time((vcd.tick / 1000).max(1) as i64),
        simulated: comments
            .iter()
            .any(|comment| comment.strip_prefix(ORIGIN_COMMENT) == Some("simulated")),
        author: if comments.iter().any(|comment| comment == SUITE_COMMENT) {
            Author::Suite
        } else {
            Author::Driver
        },
        notes: Vec::new(),
        body: Box::new(vcd),
    })
}

/// The timescale is not the resolution. sigrok and DSView state the true rate in a comment.
fn stated_rate(comment: &str) -> Option<Hertz> {
    comment.lines().find_map(|line| line.split_once(" channels at ")?.1.parse().ok())
}

/// The header, line for line, in the form that the parser takes. `None` if it never ends.
fn tidy_header(reader: &mut impl BufRead) -> io::Result<Option<String>> {
    let (mut header, mut reader) = (String::new(), reader.take(MAX_HEADER_BYTES));
    loop {
        let mut line = Vec::new();
        if reader.read_until(b'\n', &mut line)? == 0 {
            return Ok(None);
        }
        let line = String::from_utf8_lossy(&line);
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["$var", kind, width, id, ref name @ .., "$end"] if !name.contains(&"$end") => {
                let kind = if kind.parse::<VarType>().is_ok() { kind } else { "wire" };
                let name = name.join(JOINER);
                let (name, range) = match name.rsplit_once('[') {
                    Some((base, range))
                        if format!("[{range}").parse::<ReferenceIndex>().is_ok()
                            && !base.is_empty() =>
                    {
                        (base.trim_end(), format!("[{range}"))
                    }
                    _ => (name.as_str(), String::new()),
                };
                header += &format!("$var {kind} {width} {id} {name} {range} $end\n");
            }
            ["$scope", _, ref name @ .., "$end"] if !name.contains(&"$end") => {
                header += &format!("$scope module {JOINER}{} $end\n", name.join(JOINER));
            }
            _ => header += &line,
        }
        if line.contains("$enddefinitions") {
            return Ok(Some(header));
        }
    }
}

fn level(value: Value) -> Option<bool> {
    match value {
        Value::V0 => Some(false),
        Value::V1 => Some(true),
        Value::X | Value::Z => None,
    }
}

impl Vcd {
    fn error(&self, problem: impl std::fmt::Display) -> InputError {
        let line = self.parser.line() + self.lines_taken;
        InputError(format!("{}:{line}: {problem}", self.path.display()))
    }

    fn next(&mut self) -> Result<Option<Command>, InputError> {
        self.gauge.next_item();
        self.parser.next().transpose().map_err(|error| {
            let cause = error.get_ref().and_then(|inner| inner.downcast_ref::<vcd::ParseError>());
            let cause = cause.map_or(error.to_string(), |cause| cause.kind().to_string());
            self.error(format_args!(
                "{cause}; the file is damaged or cut short, so export it again"
            ))
        })
    }

    /// A time or a scalar's change, of which most files consist. The parser takes each byte by itself,
    /// so it is left only the rest, and whatever is wrong or runs past the buffer.
    #[inline]
    fn next_plain(&mut self) -> Option<Command> {
        self.gauge.next_item();
        let bytes = self.parser.reader().buffer();
        let start = bytes.iter().position(|byte| !byte.is_ascii_whitespace())?;
        let end = start + bytes[start..].iter().position(u8::is_ascii_whitespace)?;
        let (first, rest) = (bytes[start], &bytes[start + 1..end]);
        let id = || std::str::from_utf8(rest).ok()?.parse().ok();
        let command = match first {
            b'#' if (1..19).contains(&rest.len()) && rest.iter().all(u8::is_ascii_digit) => {
                Command::Timestamp(
                    rest.iter().fold(0, |ticks, digit| ticks * 10 + u64::from(digit - b'0')),
                )
            }
            b'0' => Command::ChangeScalar(id()?, Value::V0),
            b'1' => Command::ChangeScalar(id()?, Value::V1),
            _ => return None,
        };
        self.lines_taken += bytes[..start].iter().filter(|&&byte| byte == b'\n').count() as u64;
        self.parser.reader().consume(end);
        Some(command)
    }

    /// The channels and the comments.
    fn read_header(&mut self) -> Result<(Vec<Channel>, Vec<String>), InputError> {
        let (mut channels, mut comments, mut scopes) =
            (Vec::<Channel>::new(), Vec::new(), Vec::new());
        let restore = |name: String| name.replace(JOINER, " ").trim().to_owned();
        while let Some(command) = self.next()? {
            match command {
                Command::Comment(comment) => comments.push(comment),
                Command::Timescale(count, unit) => {
                    self.tick = i128::from(count) * 10_i128.pow(15) / i128::from(unit.divisor())
                }
                Command::ScopeDef(_, name) => scopes.push(restore(name)),
                Command::Upscope => drop(scopes.pop()),
                Command::VarDef(VarType::Real | VarType::String, ..) => {}
                Command::VarDef(_, width, id, name, range) => {
                    let (width, name) = (width as usize, restore(name));
                    if channels.len() + width > MAX_CHANNELS {
                        return Err(self.error(format_args!(
                            "over {MAX_CHANNELS} channels; dump only the display's signals"
                        )));
                    }
                    if scopes.iter().chain([&name]).map(|name| name.len() + 1).sum::<usize>()
                        > MAX_NAME_BYTES
                    {
                        return Err(self.error(
                            "a name with its scopes is over 1 KB; dump only the display's signals",
                        ));
                    }
                    let twins = self.variables.entry(id).or_default();
                    twins.push((channels.len(), width));
                    channels.extend((0..width).map(|bit| {
                        let name = bit_name(&name, width, range, bit as i64);
                        let full_name =
                            scopes.iter().chain([&name]).cloned().collect::<Vec<_>>().join(".");
                        Channel { name, full_name, wire: twins[0].0 + bit }
                    }));
                }
                Command::Enddefinitions => break,
                _ => {}
            }
        }
        if self.tick == 0 {
            return Err(self.error("the header has no `$timescale`, so its times mean nothing; add one, such as `$timescale 1 ns $end`"));
        }
        Ok((channels, comments))
    }

    /// `values` run from the highest bit.
    fn change(
        &self,
        now: Time,
        id: IdCode,
        values: &[Value],
        changes: Changes,
    ) -> Result<(), InputError> {
        let variables = self
            .variables
            .get(&id)
            .ok_or_else(|| self.error(format_args!("`{id}` is not declared in the header")))?;
        // A short vector is filled with zeros, unless it starts with x or z.
        let fill = values.first().and_then(|&value| level(value)).map(|_| false);
        for &(first, width) in variables {
            let mut bits = values.iter().rev().map(|&value| level(value));
            (first..first + width)
                .for_each(|channel| changes(now, channel, bits.next().unwrap_or(fill)));
        }
        Ok(())
    }
}

fn bit_name(name: &str, width: usize, range: Option<ReferenceIndex>, bit: i64) -> String {
    let index = match range {
        None if width == 1 => return name.to_owned(),
        None => bit,
        Some(ReferenceIndex::BitSelect(index)) => i64::from(index) + bit,
        Some(ReferenceIndex::Range(high, low)) => {
            i64::from(low) + if high < low { -bit } else { bit }
        }
    };
    format!("{name}[{index}]")
}

impl Body for Vcd {
    fn read(&mut self, changes: Changes) -> Result<Ending, InputError> {
        let (mut now, mut ends_on_a_change) = (Time::ZERO, false);
        while let Some(command) =
            self.next_plain().map_or_else(|| self.next(), |command| Ok(Some(command)))?
        {
            ends_on_a_change =
                matches!(command, Command::ChangeScalar(..) | Command::ChangeVector(..));
            match command {
                Command::Timestamp(ticks) => {
                    let picos = i128::from(ticks)
                        .checked_mul(self.tick)
                        .and_then(|femtos| i64::try_from(femtos / 1000).ok());
                    let at = picos.map(Time).filter(|&at| at < Time::MAX);
                    let at = at.ok_or_else(|| {
                        self.error("this time is past 53 days; check `$timescale`")
                    })?;
                    if at < now {
                        return Err(self.error(format_args!(
                            "time runs backwards after {}; the file is damaged or cut short",
                            now.instant()
                        )));
                    }
                    now = at;
                }
                Command::ChangeScalar(id, value) => self.change(now, id, &[value], changes)?,
                Command::ChangeVector(id, vector) => {
                    self.change(now, id, &vector.iter().collect::<Vec<_>>(), changes)?
                }
                _ => {}
            }
        }
        Ok(Ending {
            at: now,
            is_abrupt: ends_on_a_change && (self.must_end_on_a_time || !self.gauge.ends_a_line()),
        })
    }
}

/// Writes a recording in the dialect that PulseView reads, from time 0.
pub fn write(
    path: &Path,
    recording: &Recording,
    roles: &[Role],
    origin: &str,
    author: Author,
) -> Result<(), InputError> {
    let mut text = Vec::new();
    dump(&mut vcd::Writer::new(&mut text), recording, roles, origin, author)
        .map_err(|error| InputError::in_file(path, error))?;
    files::write(path, &text)
}

fn dump(
    writer: &mut vcd::Writer<&mut Vec<u8>>,
    recording: &Recording,
    roles: &[Role],
    origin: &str,
    author: Author,
) -> io::Result<()> {
    // Times are cut to the nanosecond, which can add one to the uncertainty.
    let whole = recording
        .changes
        .iter()
        .all(|(at, _)| (at.0 - recording.changes[0].0.0) % Time::ns(1).0 == 0);
    let period = recording.resolution + if whole { Time::ZERO } else { Time::ns(1) };
    let rate = (1e12 / period.0.max(1) as f64).floor();
    writer.comment(&format!("{ORIGIN_COMMENT}{origin}"))?;
    if author == Author::Suite {
        writer.comment(SUITE_COMMENT)?;
    }
    writer.comment(&format!("Acquisition with {0}/{0} channels at {rate} Hz", roles.len()))?;
    writer.timescale(1, vcd::TimescaleUnit::NS)?;
    writer.add_module("lcd")?;
    let ids =
        roles.iter().map(|role| writer.add_wire(1, role.name)).collect::<io::Result<Vec<_>>>()?;
    writer.upscope()?;
    writer.enddefinitions()?;

    let start = recording.changes.first().map_or(Time::ZERO, |&(at, _)| at);
    let nanos = |at: Time| ((at - start).0 / Time::ns(1).0) as u64;
    let mut before: Option<Pins> = None;
    for &(at, pins) in &recording.changes {
        let changed = before.replace(pins).map_or(u16::MAX, |before| pins.changed_from(before));
        writer.timestamp(nanos(at))?;
        for (role, &id) in roles.iter().zip(&ids).filter(|(role, _)| changed & role.line != 0) {
            writer.change_scalar(id, pins.level(role.line).map_or(Value::X, Value::from))?;
        }
    }
    // Viewers draw a level only up to the next time.
    writer.timestamp(recording.changes.last().map_or(0, |&(at, _)| nanos(at)) + 1000)
}
