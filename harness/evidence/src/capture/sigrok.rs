//! sigrok session files (.sr), versions 1 and 2.

use std::collections::HashMap;
use std::fs::File;
use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};

use lcdrig_base::error::InputError;
use lcdrig_base::units::{Hertz, Time};
use zip::ZipArchive;

use super::{Author, Body, Capture, Changes, Channel, Ending, SALEAE_ADVICE, sample_time};

const MAX_METADATA_BYTES: u64 = 1 << 20;
const MAX_SAMPLE_BYTES: usize = 128;
/// Six minutes of 16 channels at 24 MHz.
const MAX_EXPANDED_BYTES: u128 = 16 << 30;
const BUFFER_BYTES: usize = 64 << 10;

struct Session {
    path: PathBuf,
    archive: ZipArchive<BufReader<File>>,
    /// The members that hold the samples, in order.
    chunks: Vec<String>,
    sample_bytes: usize,
    /// For each bit of a sample, its channel. Unnamed probes were not recorded.
    channel_of_bit: Vec<Option<usize>>,
    rate: Option<Hertz>,
}

pub fn open(
    path: &Path,
    file: BufReader<File>,
    rate: Option<Hertz>,
) -> Result<Capture, InputError> {
    let invalid = |problem: &str| InputError::in_file(path, problem);
    let size = file.get_ref().metadata().map_or(0, |about| about.len());
    let mut archive = ZipArchive::new(file).map_err(|error| {
        invalid(&format!(
            "{error}; it ends after {size} bytes, and is damaged or cut short, so save it again"
        ))
    })?;
    let sizes = (0..archive.len())
        .map(|index| archive.by_index_raw(index).map_or(0, |member| u128::from(member.size())));
    if sizes.sum::<u128>() > MAX_EXPANDED_BYTES {
        return Err(invalid("it expands to over 16 GB; save only the part that matters"));
    }
    let mut metadata = Vec::new();
    let read = archive
        .by_name("metadata")
        .ok()
        .map(|member| member.take(MAX_METADATA_BYTES).read_to_end(&mut metadata));
    if !matches!(read, Some(Ok(_))) {
        return Err(invalid(
            match ["header", "meta.json"].map(|name| archive.index_for_name(name).is_some()) {
                [true, _] => {
                    "lcdrig does not read DSView's own format; export the capture as CSV or VCD"
                }
                [_, true] => SALEAE_ADVICE,
                _ => "this zip file is no sigrok session; give a .sr, VCD or CSV file",
            },
        ));
    }
    let metadata = String::from_utf8_lossy(&metadata);
    let device = metadata
        .lines()
        .skip_while(|line| line.trim() != "[device 1]")
        .skip(1)
        .take_while(|line| !line.starts_with('['));
    let keys: HashMap<&str, &str> = device
        .filter_map(|line| line.split_once('='))
        .map(|(key, value)| (key.trim(), value.trim()))
        .collect();

    let base =
        keys.get("capturefile").ok_or_else(|| invalid("the session has no logic channels"))?;
    let chunks = chunks(&archive, base).map_err(|problem| invalid(&problem))?;
    let sample_bytes = keys
        .get("unitsize")
        .and_then(|size| size.parse().ok())
        .filter(|size| (1..=MAX_SAMPLE_BYTES).contains(size));
    let sample_bytes =
        sample_bytes.ok_or_else(|| invalid("its metadata has no usable `unitsize`"))?;
    let stated = keys
        .get("samplerate")
        .filter(|&&rate| !matches!(rate, "0" | "0 Hz"))
        .map(|rate| rate.parse().or_else(|_| format!("{rate}Hz").parse()));
    let rate = rate
        .map(Ok)
        .or(stated)
        .transpose()
        .map_err(|problem: String| invalid(&format!("{problem}; give --sample-rate")))?;

    let (mut channels, mut channel_of_bit) = (Vec::new(), vec![None; sample_bytes * 8]);
    for bit in 0..MAX_SAMPLE_BYTES * 8 {
        if let Some(name) = keys.get(&*format!("probe{}", bit + 1)) {
            // A probe past the end of a sample is listed, and never has a level.
            channel_of_bit
                .get_mut(bit)
                .into_iter()
                .for_each(|channel| *channel = Some(channels.len()));
            channels.push(Channel::new(&name.replace("\\s", " "), channels.len()));
        }
    }
    Ok(Capture {
        format: "sigrok session",
        timed: rate.is_some(),
        channels,
        sample_period: rate.map(Hertz::period),
        tick: Time(1),
        simulated: false,
        author: Author::Driver,
        notes: Vec::new(),
        body: Box::new(Session {
            path: path.to_owned(),
            archive,
            chunks,
            sample_bytes,
            channel_of_bit,
            rate,
        }),
    })
}

/// By their names, not by the file's version, which does not always fit them.
fn chunks(archive: &ZipArchive<BufReader<File>>, base: &str) -> Result<Vec<String>, String> {
    if archive.index_for_name(base).is_some() {
        return Ok(vec![base.to_owned()]);
    }
    let prefix = format!("{base}-");
    let count = archive.file_names().flatten().filter(|name| name.starts_with(&prefix)).count();
    let names: Vec<_> = (1..=count.max(1)).map(|number| format!("{prefix}{number}")).collect();
    match names.iter().find(|name| archive.index_for_name(name).is_none()) {
        Some(missing) => Err(format!(
            "its samples `{missing}` are missing; the file is damaged, so save it again"
        )),
        None => Ok(names),
    }
}

/// The first index from `from` at which a byte differs from the one a sample earlier.
fn next_difference(bytes: &[u8], mut from: usize, sample_bytes: usize) -> Option<usize> {
    const STRIDE: usize = 32;
    let block = |at: usize| bytes.get(at..)?.first_chunk::<STRIDE>();
    while block(from).is_some_and(|ahead| Some(ahead) == block(from - sample_bytes)) {
        from += STRIDE;
    }
    (from..bytes.len()).find(|&at| bytes[at] != bytes[at - sample_bytes])
}

impl Body for Session {
    fn read(&mut self, changes: Changes) -> Result<Ending, InputError> {
        let Self { path, sample_bytes: unit, channel_of_bit, rate, .. } = self;
        let time_of = |byte: u64| {
            sample_time(byte / *unit as u64, *rate).ok_or_else(|| {
                InputError::in_file(path, "it lasts over 53 days; check its sample rate")
            })
        };
        // Each buffer starts with the last sample's worth of the one before.
        let (mut buffer, mut consumed) = (vec![0; *unit], 0_u64);
        for name in &self.chunks {
            let damaged = |error: &dyn std::fmt::Display, at| {
                InputError::in_file(
                    path,
                    format_args!(
                        "{error} in `{name}`, after {} samples; save it again",
                        at / *unit as u64
                    ),
                )
            };
            let mut member =
                self.archive.by_name(name).map_err(|error| damaged(&error, consumed))?;
            let stated_end = consumed + member.size();
            loop {
                buffer.drain(..buffer.len() - *unit);
                let len = (&mut member)
                    .take(BUFFER_BYTES as u64)
                    .read_to_end(&mut buffer)
                    .map_err(|error| damaged(&error, consumed))?;
                if len == 0 {
                    break;
                }
                // The first sample differs from nothing, in every bit.
                for at in (*unit..buffer.len())
                    .take_while(|at| consumed + (*at as u64) < 2 * *unit as u64)
                {
                    buffer[at - *unit] = !buffer[at];
                }
                let mut from = *unit;
                while let Some(at) = next_difference(&buffer, from, *unit) {
                    let position = consumed + (at - *unit) as u64;
                    let (now, first_bit) =
                        (time_of(position)?, (position % *unit as u64) as usize * 8);
                    let flipped = buffer[at] ^ buffer[at - *unit];
                    for bit in (0..8).filter(|bit| flipped >> bit & 1 != 0) {
                        channel_of_bit[first_bit + bit].into_iter().for_each(|channel| {
                            changes(now, channel, Some(buffer[at] >> bit & 1 != 0))
                        });
                    }
                    from = at + 1;
                }
                consumed += len as u64;
                if consumed > stated_end {
                    return Err(damaged(&"more samples than it states", consumed));
                }
            }
        }
        if !consumed.is_multiple_of(*unit as u64) {
            return Err(InputError::in_file(
                path,
                "it ends in the middle of a sample; save it again",
            ));
        }
        time_of(consumed).map(Ending::whole)
    }
}
