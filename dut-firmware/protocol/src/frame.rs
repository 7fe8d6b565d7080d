//! Frames: `0, COBS(version, sequence, message, CRC-32), 0`.
//!
//! This envelope is the same in every protocol version, so either end can tell a stranger from noise.

use serde::{Deserialize, Serialize};

use crate::{Script, VERSION};

pub static CRC32: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISCSI);

const HEADER: usize = 3;
const TRAILER: usize = 4;
const MAX_PLAIN: usize = HEADER + Script::CAPACITY + 8 + TRAILER;
pub const MAX_FRAME: usize = cobs::max_encoding_length(MAX_PLAIN) + 2;

/// One frame, ready to send.
#[derive(Clone)]
pub struct Encoded {
    bytes: [u8; MAX_FRAME],
    len: usize,
}

impl Encoded {
    /// `None` if the message does not fit in a frame.
    pub fn new(sequence: u16, message: &impl Serialize) -> Option<Self> {
        let mut plain = [0; MAX_PLAIN];
        plain[0] = VERSION;
        plain[1..HEADER].copy_from_slice(&sequence.to_le_bytes());
        let body = &mut plain[HEADER..MAX_PLAIN - TRAILER];
        let end = HEADER + postcard::to_slice(message, body).ok()?.len();
        let checksum = CRC32.checksum(&plain[..end]);
        plain[end..end + TRAILER].copy_from_slice(&checksum.to_le_bytes());

        let mut bytes = [0; MAX_FRAME];
        let len = cobs::try_encode(&plain[..end + TRAILER], &mut bytes[1..]).ok()? + 2;
        Some(Self { bytes, len })
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..self.len]
    }
}

/// A frame whose checksum holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frame<'a> {
    pub version: u8,
    pub sequence: u16,
    pub checksum: u32,
    pub body: &'a [u8],
}

impl<'a> Frame<'a> {
    pub fn message<T: Deserialize<'a>>(&self) -> Option<T> {
        postcard::from_bytes(self.body).ok()
    }
}

/// Bytes between two delimiters that are no frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Garbled;

/// Finds frames in a stream of bytes.
pub struct Receiver {
    buffer: [u8; MAX_FRAME],
    /// Counts on past the buffer's end, which marks an overlong frame.
    len: usize,
}

impl Default for Receiver {
    fn default() -> Self {
        Self { buffer: [0; MAX_FRAME], len: 0 }
    }
}

impl Receiver {
    pub fn push(&mut self, byte: u8) -> Option<Result<Frame<'_>, Garbled>> {
        if byte != 0 {
            if let Some(slot) = self.buffer.get_mut(self.len) {
                *slot = byte;
            }
            self.len = self.len.saturating_add(1);
            return None;
        }
        match core::mem::take(&mut self.len) {
            0 => None,
            len => Some(self.buffer.get_mut(..len).and_then(unpack).ok_or(Garbled)),
        }
    }
}

fn unpack(encoded: &mut [u8]) -> Option<Frame<'_>> {
    let len = cobs::decode_in_place(encoded).ok()?;
    let (checked, trailer) = encoded[..len].split_last_chunk::<TRAILER>()?;
    let (&[version, low, high], body) = checked.split_first_chunk::<HEADER>()?;
    let checksum = u32::from_le_bytes(*trailer);
    (CRC32.checksum(checked) == checksum).then_some(Frame {
        version,
        sequence: u16::from_le_bytes([low, high]),
        checksum,
        body,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Request;

    fn frames_in(receiver: &mut Receiver, bytes: &[u8], expected: &Request) -> usize {
        let mut found = 0;
        for &byte in bytes {
            if let Some(Ok(frame)) = receiver.push(byte) {
                assert_eq!((frame.sequence, frame.message()), (7, Some(*expected)));
                found += 1;
            }
        }
        found
    }

    #[test]
    fn the_longest_script_fits() {
        let request = Request::Run(Script(&[0xFF; Script::CAPACITY]));
        let frame = Encoded::new(7, &request).unwrap();
        assert_eq!(frames_in(&mut Receiver::default(), frame.bytes(), &request), 1);
    }

    #[test]
    fn a_damaged_frame_is_dropped_and_the_next_one_arrives() {
        let request = Request::Run(Script(&[1, 0, 2, 0, 0, 3]));
        let frame = Encoded::new(7, &request).unwrap();
        for position in 1..frame.len - 1 {
            for flip in 1..=u8::MAX {
                let mut damaged = frame.clone();
                damaged.bytes[position] ^= flip;
                let mut receiver = Receiver::default();
                assert_eq!(frames_in(&mut receiver, damaged.bytes(), &request), 0);
                assert_eq!(frames_in(&mut receiver, frame.bytes(), &request), 1);
            }
        }
    }

    #[test]
    fn noise_of_any_length_is_no_frame() {
        let mut random = fastrand::Rng::with_seed(1);
        let frame = Encoded::new(7, &Request::Hello).unwrap();
        let mut receiver = Receiver::default();
        for _ in 0..500 {
            let mut noise = [0; 3 * MAX_FRAME];
            random.fill(&mut noise);
            let noise = &noise[..random.usize(..noise.len())];
            assert_eq!(frames_in(&mut receiver, noise, &Request::Hello), 0);
            assert_eq!(frames_in(&mut receiver, frame.bytes(), &Request::Hello), 1);
        }
    }
}
