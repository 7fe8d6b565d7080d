//! Reading users' text files, and writing files so that a crash leaves the old or the new one.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use encoding_rs::{Encoding, GBK, UTF_8, UTF_16BE, UTF_16LE};

use crate::error::InputError;

/// Far above any fixture, rig or case file.
const MAX_TEXT_BYTES: u64 = 1 << 20;

/// A spreadsheet runs a cell that starts with one of these, or drops the apostrophe.
pub const FORMULA_SIGNS: [char; 7] = ['=', '+', '-', '@', '\t', '\r', '\''];

pub fn read(path: &Path, most_bytes: u64) -> Result<Vec<u8>, InputError> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(most_bytes + 1).read_to_end(&mut bytes))
        .map_err(|error| InputError::in_file(path, format_args!("cannot read it: {error}")))?;
    if bytes.len() as u64 > most_bytes {
        let problem = format!("it is over {} MB; is this the right file?", most_bytes >> 20);
        return Err(InputError::in_file(path, problem));
    }
    Ok(bytes)
}

pub fn read_text(path: &Path) -> Result<String, InputError> {
    decode(path, &read(path, MAX_TEXT_BYTES)?)
}

/// The user's word on text that is not Unicode. Set once, at the start.
pub static LEGACY_ENCODING: OnceLock<&'static Encoding> = OnceLock::new();

/// UTF-8, UTF-16, the encoding that the user named, or GBK where the bytes leave little doubt.
///
/// `start` is the file, or its first part.
pub fn encoding_of(path: &Path, start: &[u8]) -> &'static Encoding {
    let is_utf8 =
        std::str::from_utf8(start).map_or_else(|error| error.error_len().is_none(), |_| true);
    match (Encoding::for_bom(start), start, LEGACY_ENCODING.get()) {
        (Some((marked, _)), ..) => marked,
        (_, [1..0x80, 0, ..], _) => UTF_16LE,
        (_, [0, 1..0x80, ..], _) => UTF_16BE,
        (.., Some(&named)) if !is_utf8 => named,
        _ if !is_utf8 && is_common_chinese(start) => {
            eprintln!("note: {} is read as GBK; if it is not, give --encoding", path.display());
            GBK
        }
        _ => UTF_8,
    }
}

pub fn decode(path: &Path, bytes: &[u8]) -> Result<String, InputError> {
    let (text, encoding, damaged) = encoding_of(path, bytes).decode(bytes);
    match text.lines().position(|line| line.contains('\0') || damaged && line.contains('\u{FFFD}'))
    {
        None => Ok(text.into_owned()),
        Some(index) => Err(InputError(format!(
            "{}:{}: this is not {} text; save the file as UTF-8, or name its code page, as in --encoding windows-1252",
            path.display(),
            index + 1,
            encoding.name()
        ))),
    }
}

/// Whether all that is not ASCII pairs up into GB 2312, which accented letters and signs do not.
fn is_common_chinese(bytes: &[u8]) -> bool {
    bytes.split(u8::is_ascii).all(|run| {
        run.chunks(2).all(|pair| matches!(pair, [0xA1..=0xA9 | 0xB0..=0xF7, 0xA1..=0xFE]))
    })
}

/// The object with `schema` in front, which is raised only if a key is removed or changes its meaning.
pub fn with_schema(object: serde_json::Value) -> serde_json::Value {
    let serde_json::Value::Object(keys) = object else {
        return object;
    };
    [("schema".to_owned(), 1.into())]
        .into_iter()
        .chain(keys)
        .collect::<serde_json::Map<_, _>>()
        .into()
}

/// Creates the folder too.
pub fn write(path: &Path, bytes: &[u8]) -> Result<(), InputError> {
    replace(path, bytes)
        .map_err(|error| InputError::in_file(path, format_args!("cannot write it: {error}")))
}

fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let folder =
        path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    fs::create_dir_all(folder)?;
    // Opened the ordinary way, so that the file gets the user's usual permissions.
    let mut file = tempfile::Builder::new().make_in(folder, |path| File::create_new(path))?;
    file.write_all(bytes)?;
    file.persist(path)?;
    Ok(())
}

/// Creates `<name>-1`, or the next number that is free, so that no attempt overwrites another.
pub fn new_numbered_folder(parent: &Path, name: &str) -> Result<PathBuf, InputError> {
    let create = || {
        fs::create_dir_all(parent)?;
        let mut number = 0;
        loop {
            number += 1;
            let folder = parent.join(format!("{name}-{number}"));
            match fs::create_dir(&folder) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                created => return created.map(|()| folder),
            }
        }
    };
    create()
        .map_err(|error| InputError::in_file(parent, format_args!("cannot write there: {error}")))
}

/// A folder's entries in order of name, without hidden ones. A missing folder has none.
pub fn entries(folder: &Path) -> Result<Vec<PathBuf>, InputError> {
    let listed = fs::read_dir(folder)
        .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>());
    let mut paths = match listed {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Vec::new(),
        listed => listed.map_err(|error| {
            InputError::in_file(folder, format_args!("cannot list it: {error}"))
        })?,
    };
    paths.retain(|path| !stem(path).starts_with('.'));
    paths.sort();
    Ok(paths)
}

pub fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

/// Ids and case names become file and test names, so they are kept plain.
pub fn check_plain_name(name: &str) -> Result<(), String> {
    let plain = name.starts_with(|c: char| c.is_ascii_alphanumeric())
        && name.len() <= 64
        && name.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c));
    if plain {
        return Ok(());
    }
    Err(format!(
        "`{name}` cannot name a file; use up to 64 ASCII letters, digits, `-`, `_` and `.`"
    ))
}
