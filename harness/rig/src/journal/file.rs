//! The file: lines of JSON, gzipped in one member for the header and one for each stage, so that a killed
//! run leaves its earlier stages whole.

use std::io::{self, BufRead, Read};
use std::path::{Path, PathBuf};

use base64::prelude::{BASE64_STANDARD, Engine};
use flate2::bufread::GzDecoder;
use lcdrig_base::error::InputError;
use lcdrig_base::files;
use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub(super) const FORMAT: &str = "lcdrig recording";
pub(super) const VERSION: u32 = 1;
const MAX_BYTES: u64 = 4 << 30;
const NOT_ONE: &str = "it is no lcdrig recording; make one with `lcdrig run --record`";

#[derive(Serialize, Deserialize)]
pub(super) struct Header<T> {
    pub format: String,
    pub version: u32,
    /// The release that made it.
    pub lcdrig: String,
    /// What the job says of the run.
    pub run: T,
}

/// A stage's first line. Each of the others is a call: what was asked, and the answer.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Label {
    pub module: String,
    pub stage: String,
    pub sequence: u16,
}

#[derive(Clone)]
pub struct Bytes(pub Vec<u8>);

impl Serialize for Bytes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&BASE64_STANDARD.encode(&self.0))
    }
}

impl<'de> Deserialize<'de> for Bytes {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        BASE64_STANDARD.decode(String::deserialize(deserializer)?).map(Self).map_err(Error::custom)
    }
}

/// A recording, as read from its file.
pub struct Archive {
    pub path: PathBuf,
    pub(super) made_by: String,
    pub(super) is_cut_short: bool,
    /// Each still packed.
    pub(super) stages: Vec<(Label, Vec<u8>)>,
}

/// Takes one member off the front, and gives its text once its checksum has been found right.
pub(super) fn unpack(packed: &mut impl BufRead) -> io::Result<String> {
    let mut text = String::new();
    GzDecoder::new(packed).take(MAX_BYTES).read_to_string(&mut text)?;
    Ok(text)
}

fn header(packed: &mut impl BufRead) -> Option<Header<serde_json::Value>> {
    let header: Header<_> = serde_json::from_str(&unpack(packed).ok()?).ok()?;
    (header.format == FORMAT).then_some(header)
}

pub(super) fn is_recording(path: &Path) -> bool {
    std::fs::File::open(path).is_ok_and(|file| header(&mut io::BufReader::new(file)).is_some())
}

impl Archive {
    /// Also returns what the job said of the run.
    pub fn load<T: DeserializeOwned>(path: &Path) -> Result<(Self, T), InputError> {
        let bytes = files::read(path, MAX_BYTES)?;
        let mut rest = &bytes[..];
        let header = header(&mut rest).ok_or_else(|| InputError::in_file(path, NOT_ONE))?;
        if header.version > VERSION {
            let problem = format!(
                "it is a recording of version {}, and this lcdrig reads up to {VERSION}; upgrade lcdrig",
                header.version
            );
            return Err(InputError::in_file(path, problem));
        }
        let damaged = |error: &dyn std::error::Error| {
            InputError::in_file(path, format_args!("it is damaged ({error}); copy it again"))
        };
        let run = serde_json::from_value(header.run).map_err(|error| damaged(&error))?;
        let (mut stages, mut is_cut_short) = (Vec::new(), false);
        while !rest.is_empty() && !is_cut_short {
            let before = rest;
            match unpack(&mut rest) {
                Ok(text) => {
                    let label = serde_json::from_str(text.lines().next().unwrap_or_default());
                    let packed = before[..before.len() - rest.len()].to_vec();
                    stages.push((label.map_err(|error| damaged(&error))?, packed));
                }
                Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => is_cut_short = true,
                Err(error) => return Err(damaged(&error)),
            }
        }
        Ok((Self { path: path.to_owned(), made_by: header.lcdrig, is_cut_short, stages }, run))
    }
}
