//! A reader that keeps a parser from gathering an endless row or command in memory.

use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU8, AtomicUsize};

const MAX_ITEM_BYTES: usize = 4 << 20;

/// What has been read, as seen from outside the parser that owns the reader.
#[derive(Default)]
pub struct Gauge {
    of_this_item: AtomicUsize,
    last_byte: AtomicU8,
}

impl Gauge {
    pub fn next_item(&self) {
        self.of_this_item.store(0, Relaxed);
    }

    pub fn ends_a_line(&self) -> bool {
        b"\r\n".contains(&self.last_byte.load(Relaxed))
    }
}

pub struct Bounded<R> {
    pub inner: R,
    pub gauge: Arc<Gauge>,
}

impl<R: Read> Read for Bounded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.inner.read(buffer)?;
        buffer[..len].last().inspect(|&&byte| self.gauge.last_byte.store(byte, Relaxed));
        if self.gauge.of_this_item.fetch_add(len, Relaxed) + len > MAX_ITEM_BYTES {
            return Err(io::Error::other("one row or command is over 4 MB"));
        }
        Ok(len)
    }
}
