//! Analyser files, streamed: channels in, the module's pins out.

mod bounded;
mod csv;
mod gzip;
mod inflate;
mod map;
mod sigrok;
mod vcd;

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use lcdrig_base::error::InputError;
use lcdrig_base::units::{Hertz, Time};

pub use self::map::{Assignment, ChannelMap, Probes};
pub use self::vcd::{Author, write as write_vcd};
use crate::bus::Pins;

#[derive(Clone, Debug)]
pub struct Channel {
    pub name: String,
    /// The name with its scopes, which tells apart channels of one name.
    pub full_name: String,
    /// The index of the first channel that is the same wire under another name or scope.
    wire: usize,
}

impl Channel {
    fn new(name: &str, index: usize) -> Self {
        Self { name: name.to_owned(), full_name: name.to_owned(), wire: index }
    }
}

const MAX_CHANNELS: usize = 1 << 16;
pub const FORMATS: &str = "a sigrok .sr, a VCD, or a CSV from sigrok, Saleae Logic, DSView, Digilent WaveForms or a Rigol scope";
const SALEAE_ADVICE: &str = "lcdrig does not read Saleae's own formats; export the raw data as CSV";

type Text = BufReader<Box<dyn Read + Send>>;

/// The time of a sample, from its index. Without a rate, a sample counts as a nanosecond.
fn sample_time(index: u64, rate: Option<Hertz>) -> Option<Time> {
    Time::from_picos(index as f64 * rate.map_or(1e3, |rate| 1e12 / rate.0))
}

/// Takes a time, a channel's index and its new level. Times never fall.
type Changes<'a> = &'a mut dyn FnMut(Time, usize, Option<bool>);

/// The part of a file that follows its header.
trait Body: Send {
    fn read(&mut self, changes: Changes) -> Result<Ending, InputError>;
}

#[derive(Clone, Copy, Debug)]
pub struct Ending {
    pub at: Time,
    /// The file stops where its writer would not have.
    pub is_abrupt: bool,
}

impl Ending {
    fn whole(at: Time) -> Self {
        Self { at, is_abrupt: false }
    }
}

pub struct Played {
    pub resolution: Resolution,
    pub ending: Ending,
}

pub struct Capture {
    pub format: &'static str,
    /// False for a file that only counts samples, at a rate that nobody has given.
    pub timed: bool,
    pub channels: Vec<Channel>,
    /// The sample period, if the file states it.
    pub sample_period: Option<Time>,
    /// The unit of the file's times.
    tick: Time,
    /// Whether lcdrig wrote it on a simulated rig.
    pub simulated: bool,
    pub author: Author,
    /// What the file holds that is not read.
    pub notes: Vec<String>,
    body: Box<dyn Body>,
}

/// The stretch of a capture to look at.
#[derive(Clone, Copy)]
pub struct Window {
    pub from: Time,
    pub to: Time,
}

impl Window {
    pub const ALL: Self = Self { from: Time(-Time::MAX.0), to: Time::MAX };
}

/// How far a capture's intervals can be trusted, and why.
#[derive(Clone, Copy, Debug)]
pub struct Resolution {
    pub uncertainty: Time,
    /// False where the sample rate had to be guessed.
    pub stated: bool,
}

impl Capture {
    /// The format is told by the contents. `sample_rate` overrides what the file states.
    pub fn open(path: &Path, sample_rate: Option<Hertz>) -> Result<Self, InputError> {
        let unreadable = |error| InputError::in_file(path, format_args!("cannot read it: {error}"));
        let mut file = BufReader::new(File::open(path).map_err(unreadable)?);
        let start = file.fill_buf().map_err(unreadable)?;
        if start.starts_with(b"PK") {
            return sigrok::open(path, file, sample_rate);
        }
        let is_packed = gzip::is_gzip(start);
        let mut file: Text = BufReader::new(if is_packed {
            Box::new(gzip::Unpacked::new(file))
        } else {
            Box::new(file)
        });
        let start = file.fill_buf().map_err(unreadable)?;
        if start.starts_with(b"PK") {
            return sigrok::open(path, gzip::spool(file).map_err(unreadable)?, sample_rate);
        }
        let name = if is_packed { path.with_extension("") } else { path.to_owned() };
        if start.starts_with(b"<SALEAE>")
            || ["sal", "logicdata"].iter().any(|end| lcdrig_base::files::has_extension(path, end))
        {
            return Err(InputError::in_file(path, SALEAE_ADVICE));
        }
        let encoding = Some(lcdrig_base::files::encoding_of(path, start))
            .filter(|&found| found != encoding_rs::UTF_8);
        let decoded = encoding_rs_io::DecodeReaderBytesBuilder::new()
            .encoding(encoding)
            .utf8_passthru(true)
            .strip_bom(true)
            .build(file);
        let mut text: Text = BufReader::new(Box::new(decoded));
        let is_vcd = match text.fill_buf().map_err(unreadable)?.trim_ascii_start().first() {
            None => return Err(InputError::in_file(path, "it is empty")),
            Some(&first) => first == b'$' || lcdrig_base::files::has_extension(&name, "vcd"),
        };
        let mut capture =
            if is_vcd { vcd::open(path, text)? } else { csv::open(path, text, sample_rate)? };
        capture.sample_period = sample_rate.map(Hertz::period).or(capture.sample_period);
        Ok(capture)
    }

    /// Each channel's changes between 0 and 1.
    pub fn count_edges(&mut self) -> Result<(Vec<u64>, Ending), InputError> {
        let (mut edges, mut levels) =
            (vec![0; self.channels.len()], vec![None; self.channels.len()]);
        let end = self.body.read(&mut |_, channel, level| {
            if let Some(level) = level {
                edges[channel] += u64::from(levels[channel].replace(level) == Some(!level));
            }
        })?;
        Ok((edges, end))
    }

    /// Gives `sink` the pins after each change within the window, starting with their state as it opens.
    ///
    /// The file is read on another core meanwhile.
    pub fn play(
        self,
        map: &ChannelMap,
        window: Window,
        mut sink: impl FnMut(Time, Pins),
    ) -> Result<Played, InputError> {
        const BATCH: usize = 4096;
        let (sender, batches) = std::sync::mpsc::sync_channel::<Vec<(Time, Pins)>>(8);
        std::thread::scope(|scope| {
            let reader = scope.spawn(move || {
                let mut batch = Vec::with_capacity(BATCH);
                let played = self.read(map, window, |at, pins| {
                    batch.push((at, pins));
                    if batch.len() == BATCH {
                        sender.send(std::mem::replace(&mut batch, Vec::with_capacity(BATCH))).ok();
                    }
                });
                sender.send(batch).ok();
                played
            });
            batches.into_iter().flatten().for_each(|(at, pins)| sink(at, pins));
            reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }

    fn read(
        mut self,
        map: &ChannelMap,
        window: Window,
        mut sink: impl FnMut(Time, Pins),
    ) -> Result<Played, InputError> {
        if !self.timed {
            return Err(InputError("the capture does not state its sample rate, so its times are unknown; give --sample-rate".to_owned()));
        }
        let (mut pins, mut told) = (map.initial(), Pins::UNKNOWN);
        let (mut now, mut shortest_step) = (None::<Time>, Time::MAX);
        let mut tell = |at: Time, pins: Pins, next: Time| {
            if next > window.from && at <= window.to && std::mem::replace(&mut told, pins) != pins {
                sink(at.max(window.from), pins);
            }
        };
        let ending = self.body.read(&mut |at, channel, level| {
            if let Some(before) = now.replace(at).filter(|&before| before != at) {
                shortest_step = shortest_step.min(at - before);
                tell(before, pins, at);
            }
            map.apply(channel, level, &mut pins);
        })?;
        if let Some(last) = now {
            tell(last, pins, Time::MAX);
        }
        // No two changes can be closer than one sample, so their distance bounds the sample period.
        let period = self.sample_period.unwrap_or(shortest_step);
        let rounding = if period.0 % self.tick.0 == 0 && self.sample_period.is_some() {
            Time::ZERO
        } else {
            self.tick
        };
        let resolution =
            Resolution { uncertainty: period + rounding, stated: self.sample_period.is_some() };
        Ok(Played { resolution, ending })
    }
}
