//! Which strobes make a byte. Nothing on the bus marks the width or the nibble phase, so the first
//! strobes are held back until an initialisation settles both, or until they show what is likeliest.

use lcdrig_base::units::Time;
use lcdrig_evidence::bus::Bits;
use lcdrig_evidence::bus::parallel::Transfer;
use lcdrig_protocol::hd44780::{RS, RW, Width};

pub const LOW_LINES: u8 = 0x0F;
/// With this many strobes held back, the likeliest start is taken.
const MOST_HELD: usize = 512;
/// No chip takes two bytes this close together.
pub const TOO_QUICK: Time = Time::us(25);

#[derive(Clone, Copy)]
pub struct Strobe {
    pub transfer: Transfer,
    /// Unknown for a read that may have been sampled before its data was valid.
    pub data: Bits,
}

impl Strobe {
    /// The levels of RS and R/W.
    pub fn kind(&self) -> u16 {
        self.transfer.pins.levels & (RS | RW)
    }

    pub fn nibble(&self) -> Option<u8> {
        (self.data.known >> 4 == 0x0F).then_some(self.data.value >> 4)
    }
}

/// In 8-bit mode its two strobes are the same one.
#[derive(Clone, Copy)]
pub struct Byte {
    pub first: Strobe,
    pub last: Strobe,
    pub width: Width,
    pub data: Bits,
}

impl Byte {
    /// No driver means its two nibbles to differ in RS or R/W.
    pub fn is_mixed(&self) -> bool {
        self.first.kind() != self.last.kind()
    }
}

#[derive(Clone, Copy)]
pub enum Framer {
    Eight,
    Four(Option<Strobe>),
    /// The first nibble came before the capture began.
    MidByte,
}

impl Framer {
    pub fn width(&self) -> Width {
        if matches!(self, Self::Eight) { Width::Eight } else { Width::Four }
    }

    pub fn is_mid_byte(&self) -> bool {
        matches!(self, Self::Four(Some(_)) | Self::MidByte)
    }

    fn agrees_with(&self, other: &Self) -> bool {
        (self.width(), self.is_mid_byte()) == (other.width(), other.is_mid_byte())
    }

    pub fn take(&mut self, last: Strobe) -> Option<Byte> {
        let (first, data) = match std::mem::replace(self, Self::Four(None)) {
            Self::Four(None) => {
                *self = Self::Four(Some(last));
                return None;
            }
            Self::MidByte => return None,
            Self::Eight => {
                *self = Self::Eight;
                (last, last.data)
            }
            Self::Four(Some(first)) => {
                let join = |high: u8, low: u8| high & 0xF0 | low >> 4;
                let (high, low) = (first.data, last.data);
                (
                    first,
                    Bits { value: join(high.value, low.value), known: join(high.known, low.known) },
                )
            }
        };
        let byte = Byte { first, last, width: self.width(), data };
        match (last.kind(), first.nibble()) {
            (0, Some(0b0011)) => *self = Self::Eight,
            (0, Some(0b0010)) => *self = Self::Four(None),
            _ => {}
        }
        Some(byte)
    }
}

/// One way in which the chip may have stood when the capture began.
#[derive(Clone, Copy)]
struct Start {
    from: Framer,
    now: Framer,
    /// How much of the traffic a working driver would not have sent to such a chip.
    oddness: u32,
}

#[derive(Clone)]
pub struct Opening {
    starts: Vec<Start>,
    pub held: Vec<Strobe>,
    low_lines_move: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Grounds {
    /// Every start has led to the same state.
    Initialised,
    Evident,
    /// Another start fits about as well.
    Guessed,
}

impl Opening {
    pub fn new(width: Option<Width>) -> Self {
        // The likelier first, where nothing tells them apart.
        let starts = [Framer::Eight, Framer::Four(None), Framer::MidByte]
            .into_iter()
            .filter(|from| width.is_none_or(|width| from.width() == width))
            .map(|from| Start { from, now: from, oddness: 0 });
        Self { starts: starts.collect(), held: Vec::new(), low_lines_move: false }
    }

    pub fn hold(&mut self, strobe: Strobe) {
        let before = self.held.last().copied();
        let gap = before.map(|before| strobe.transfer.end - before.transfer.end);
        let is_write = |strobe: &Strobe| !strobe.transfer.read;
        let last_write = self.held.iter().rev().copied().find(is_write);
        let low_moved = is_write(&strobe)
            && last_write.is_some_and(|last| last.data.only(LOW_LINES).contradicts(strobe.data));
        self.low_lines_move |= low_moved;
        let earlier_gap = match self.held[..] {
            [.., one, other] => Some(other.transfer.end - one.transfer.end),
            _ => None,
        };
        for start in &mut self.starts {
            let byte = start.now.take(strobe);
            let signs = match byte {
                Some(Byte { width: Width::Eight, .. }) => {
                    // Lone nibbles open every initialisation, and a stray pulse may come before them.
                    let is_opening = strobe.kind() == 0
                        && (self.held.len() < 2
                            || matches!(strobe.nibble(), Some(0b0010 | 0b0011)));
                    let is_hasty = before.is_some_and(|before| is_write(&before))
                        && gap.is_some_and(|gap| gap < TOO_QUICK);
                    let is_narrow =
                        strobe.data.known & LOW_LINES != LOW_LINES || !self.low_lines_move;
                    u32::from(is_write(&strobe) && !is_opening)
                        * (u32::from(is_narrow) + u32::from(is_hasty))
                }
                Some(byte) => {
                    let is_slow_within = gap
                        .zip(earlier_gap)
                        .is_some_and(|(within, before)| within * 4 > before * 5);
                    let is_no_letter = strobe.kind() == RS
                        && byte
                            .data
                            .byte()
                            .is_some_and(|code| (0x10..0x20).contains(&code) || code > 0x7F);
                    10 * u32::from(byte.is_mixed())
                        + u32::from(is_slow_within && !byte.is_mixed() && self.held.len() > 8)
                        + u32::from(is_no_letter)
                        + 3 * u32::from(low_moved)
                }
                None => 3 * u32::from(low_moved),
            };
            start.oddness += signs;
        }
        self.held.push(strobe);
    }

    fn is_initialised(&self) -> bool {
        self.starts.len() > 1
            && self.starts.iter().all(|start| start.now.agrees_with(&self.starts[0].now))
    }

    pub fn is_over(&self) -> bool {
        self.is_initialised() || self.held.len() >= MOST_HELD
    }

    /// Also gives the grounds for it.
    pub fn likeliest(&self) -> (Framer, Grounds) {
        const CLEAR_LEAD: u32 = 2;
        let mut starts = self.starts.clone();
        starts.sort_by_key(|start| start.oddness);
        let grounds = match starts[..] {
            _ if self.is_initialised() => Grounds::Initialised,
            [best, next, ..] if next.oddness < best.oddness + CLEAR_LEAD => Grounds::Guessed,
            _ => Grounds::Evident,
        };
        (starts[0].from, grounds)
    }
}
