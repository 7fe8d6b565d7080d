//! sigrok session files (.sr), versions 1 and 2.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};

use lcdrig_base::error::InputError;
use lcdrig_base::units::{Hertz, Time};
use zip::{CompressionMethod, ZipArchive};

use super::inflate::inflate;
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
    let block = |at: usize| bytes.get(at..)?.first_chunk::<64>();
    let word = |at: usize| Some(u64::from_le_bytes(*bytes.get(at..)?.first_chunk()?));
    loop {
        for _ in 0..8 {
            match word(from).zip(word(from - sample_bytes)).map(|(ahead, behind)| ahead ^ behind) {
                Some(0) => from += 8,
                Some(flipped) => return Some(from + flipped.trailing_zeros() as usize / 8),
                None => {
                    return (from..bytes.len()).find(|&at| bytes[at] != bytes[at - sample_bytes]);
                }
            }
        }
        let is_same = |(ahead, behind): (&[u8; 64], &[u8; 64])| {
            ahead.iter().zip(behind).fold(0, |flipped, (one, other)| flipped | one ^ other) == 0
        };
        while block(from).zip(block(from - sample_bytes)).is_some_and(is_same) {
            from += 64;
        }
    }
}

/// Hands over a member's bytes piece by piece, and then checks them.
fn unpack(
    archive: &mut ZipArchive<BufReader<File>>,
    name: &str,
    mut take: impl FnMut(&[u8]),
) -> io::Result<()> {
    let index = archive.index_for_name(name).ok_or(io::ErrorKind::NotFound)?;
    let member = archive.by_index_raw(index)?;
    let (method, stated_checksum, mut left) = (member.compression(), member.crc32(), member.size());
    let (mut checksum, mut packed) =
        (flate2::Crc::new(), BufReader::with_capacity(BUFFER_BYTES, member));
    let mut sink = |piece: &[u8]| {
        left = left
            .checked_sub(piece.len() as u64)
            .ok_or_else(|| io::Error::other("more samples than it states"))?;
        checksum.update(piece);
        take(piece);
        Ok(())
    };
    match method {
        CompressionMethod::Deflated => inflate(packed, sink)?,
        CompressionMethod::Stored => {
            let mut piece = vec![0; BUFFER_BYTES];
            while let len @ 1.. = packed.read(&mut piece)? {
                sink(&piece[..len])?;
            }
        }
        _ => return Err(io::Error::other("a packing that sigrok does not use")),
    }
    if checksum.sum() == stated_checksum {
        Ok(())
    } else {
        Err(io::Error::other("a wrong checksum"))
    }
}

impl Body for Session {
    fn read(&mut self, changes: Changes) -> Result<Ending, InputError> {
        let Self { path, archive, sample_bytes, channel_of_bit, rate, .. } = self;
        let unit = *sample_bytes;
        let mut tell = |position: u64, byte: u8, before: u8| {
            // The end's time is checked below, and no other is later.
            let now = sample_time(position / unit as u64, *rate).unwrap_or(Time::MAX);
            let (channels, mut flipped) =
                (&channel_of_bit[(position % unit as u64) as usize * 8..], byte ^ before);
            while flipped != 0 {
                let bit = flipped.trailing_zeros() as usize;
                channels[bit]
                    .into_iter()
                    .for_each(|channel| changes(now, channel, Some(byte >> bit & 1 != 0)));
                flipped &= flipped - 1;
            }
        };
        // The last sample's worth of bytes, by their place in a sample.
        let (mut last, mut consumed) = (vec![None; unit], 0_u64);
        for name in &self.chunks {
            let unpacked = unpack(archive, name, |piece| {
                let place = |at: usize| ((consumed + at as u64) % unit as u64) as usize;
                for (at, &byte) in piece.iter().enumerate().take(unit) {
                    // The first sample differs from nothing, in every bit.
                    tell(consumed + at as u64, byte, last[place(at)].unwrap_or(!byte));
                }
                let mut from = unit;
                while let Some(at) = next_difference(piece, from, unit) {
                    tell(consumed + at as u64, piece[at], piece[at - unit]);
                    from = at + 1;
                }
                (piece.len().saturating_sub(unit)..piece.len())
                    .for_each(|at| last[place(at)] = Some(piece[at]));
                consumed += piece.len() as u64;
            });
            let samples = consumed / unit as u64;
            unpacked.map_err(|error| {
                InputError::in_file(
                    path,
                    format_args!("{error} in `{name}`, after {samples} samples; save it again"),
                )
            })?;
        }
        if !consumed.is_multiple_of(unit as u64) {
            return Err(InputError::in_file(
                path,
                "it ends in the middle of a sample; save it again",
            ));
        }
        let end = sample_time(consumed / unit as u64, *rate);
        end.map(Ending::whole).ok_or_else(|| {
            InputError::in_file(path, "it lasts over 53 days; check its sample rate")
        })
    }
}
