//! Operations on the module. Loops run on the DUT, because the link is slow.

use serde::{Deserialize, Serialize};

use crate::{hd44780, ht1621, ks0108, t6963c};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Op<'a> {
    Pause {
        micros: u32,
    },
    /// Brings the controller to where it accepts commands, from any state.
    Reset,
    /// Sets the control lines in `mask`, which keep their level from then on.
    SetLines {
        mask: u16,
        levels: u16,
    },
    Write {
        address: u16,
        cells: &'a [u8],
    },
    /// Writes `cells` over and over until the span is full.
    Tile {
        span: Span,
        cells: &'a [u8],
    },
    Read(Span),
    Fill(Span, Pattern),
    Compare(Span, Pattern),
    Checksum(Span),
    /// One element of a March test: each cell in turn is compared with `expect` and then inverted.
    March {
        span: Span,
        descending: bool,
        expect: u8,
    },
    /// Parallel bus cycles with no polling, for a bus too broken for commands. Each is a
    /// little-endian `u16` of lines, as [`RAW_READ`] describes. Answers with the bytes read.
    Raw {
        cycles: &'a [u8],
        pause_us: u16,
    },
    /// Writes [`REPEATED_BYTE`] as data over and over without polling, with a random rest after each.
    Repeat {
        micros: u32,
    },
    /// Starts sampling sixteen pins on every tick, for as long as the board's buffer lasts.
    StartCapture {
        first_pin: u8,
    },
    /// Answers with the changes from this sample on: each a sample's index and its levels, as two
    /// little-endian `u16`. Sample 0 counts as a change, unless samples were lost.
    ReadCapture {
        from: u32,
    },
    T6963c(t6963c::Op),
    Ks0108(ks0108::Op),
    Ht1621(ht1621::Op),
    /// Leaves every line at these levels, to test the wiring.
    Hold {
        levels: u16,
        drive_data: bool,
    },
    Hd44780(hd44780::Op),
}

/// Marks a raw cycle as a read, whose data bits are left on the bus before it. In any raw cycle, a
/// strobe or enable line that is set is inverted throughout. This is the eighth control line's bit,
/// so that line keeps the level that [`Op::SetLines`] gave it.
pub const RAW_READ: u16 = 1 << 15;

pub const REPEATED_BYTE: u8 = 0x55;

/// Consecutive cells of display memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Span {
    pub start: u16,
    pub len: u16,
}

/// Memory contents that both ends can work out from the address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Pattern {
    Solid(u8),
    /// Differs between any two addresses that are one address line apart, then XORed with the byte.
    Scrambled(u8),
}

impl Pattern {
    pub fn at(self, address: u16) -> u8 {
        match self {
            Self::Solid(value) => value,
            Self::Scrambled(flip) => {
                let [low, high] = address.to_le_bytes();
                // Odd factors map bytes one to one.
                low.wrapping_mul(0x6D) ^ high.wrapping_mul(0x3B) ^ flip
            }
        }
    }
}

/// Reads status until `status & mask == value`. Running out of time is an answer, not a fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Watch {
    pub mask: u8,
    pub value: u8,
    pub timeout_us: u32,
}

/// Encoded operations, back to back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Script<'a>(pub &'a [u8]);

impl Script<'_> {
    pub const CAPACITY: usize = crate::MAX_BLOCK + 16;
}

impl Op<'_> {
    /// Encodes this operation for a [`Script`]; `None` if `buffer` is too small.
    pub fn encode<'b>(&self, buffer: &'b mut [u8]) -> Option<&'b [u8]> {
        postcard::to_slice(self, buffer).ok().map(|used| &*used)
    }
}

impl<'a> Iterator for Script<'a> {
    type Item = Result<Op<'a>, crate::Refusal>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.0.is_empty() {
            return None;
        }
        let decoded = postcard::take_from_bytes(self.0);
        self.0 = decoded.as_ref().map_or(&[], |(_, rest)| rest);
        Some(decoded.map(|(op, _)| op).map_err(|_| crate::Refusal::Invalid))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scrambled_pattern_tells_every_address_line() {
        let pattern = Pattern::Scrambled(0);
        for address in 0..=u16::MAX {
            for line in 0..16 {
                assert_ne!(pattern.at(address), pattern.at(address ^ 1 << line));
            }
        }
    }
}
