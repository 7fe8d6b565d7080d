//! Captures that have been through gzip.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek};

use flate2::bufread::MultiGzDecoder;

/// A session is a zip file already, so gzip hardly shrinks it.
const MAX_SESSION_BYTES: u64 = 4 << 30;

pub fn is_gzip(start: &[u8]) -> bool {
    start.starts_with(&[0x1F, 0x8B])
}

pub struct Unpacked<R>(MultiGzDecoder<R>);

impl<R: BufRead> Unpacked<R> {
    pub fn new(packed: R) -> Self {
        Self(MultiGzDecoder::new(packed))
    }
}

impl<R: BufRead> Read for Unpacked<R> {
    /// Fills the buffer, so that a look at its start sees more than a few bytes.
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut filled = 0;
        while filled < buffer.len() {
            let damaged = |error| {
                io::Error::other(format!(
                    "{error}; the gzip file is damaged or cut short, so pack it again"
                ))
            };
            match self.0.read(&mut buffer[filled..]).map_err(damaged)? {
                0 => break,
                more => filled += more,
            }
        }
        Ok(filled)
    }
}

/// A zip file is read from its end, which a stream cannot do.
pub fn spool(stream: impl Read) -> io::Result<BufReader<File>> {
    let mut file = tempfile::tempfile()?;
    io::copy(&mut stream.take(MAX_SESSION_BYTES), &mut file)?;
    file.rewind()?;
    Ok(BufReader::new(file))
}
