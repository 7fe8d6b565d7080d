//! How much sense the traffic makes to its controller. A wrong wire shows as traffic that makes little.

use lcdrig_base::units::Time;

const MOST_STROBE_WIDTHS: usize = 200;

#[derive(Clone, Copy, Default)]
pub struct ByteSet([u64; 4]);

impl ByteSet {
    pub fn insert(&mut self, byte: u8) {
        self.0[usize::from(byte / 64)] |= 1 << (byte % 64);
    }

    pub fn count(self) -> u32 {
        self.0.iter().map(|word| word.count_ones()).sum()
    }

    pub fn iter(self) -> impl Iterator<Item = u8> {
        (0..=u8::MAX).filter(move |byte| self.0[usize::from(byte / 64)] >> (byte % 64) & 1 != 0)
    }
}

/// Of the screen's pages, where the traffic goes to all of them.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Order {
    #[default]
    Untold,
    Shuffled,
    Ascending,
}

#[derive(Clone, Default)]
pub struct Sense {
    /// Those that the controller knows; on a serial bus, frames too.
    pub commands: u64,
    /// What no working driver sends.
    pub odd_writes: u64,
    /// Status bytes that no working chip gives.
    pub odd_answers: u64,
    pub first_odd: Option<Time>,
    pub last_odd: Option<Time>,
    pub unknown_commands: ByteSet,
    /// Commands and data.
    pub written: ByteSet,
    /// Data and arguments.
    pub data: ByteSet,
    /// Cells of RAM that were written, and those of them that were not blank.
    pub stored: u64,
    pub inked: u64,
    pub has_reset: bool,
    pub is_switched_on: bool,
    /// Writes whose strobe fills the time between two bytes, as an inverted one does.
    pub lingering: u64,
    pub order: Order,
    /// The traffic stops within a strobe, a frame or an auto write.
    pub is_unfinished: bool,
    strobe_widths: Vec<Time>,
}

impl Sense {
    pub fn odd(&self) -> u64 {
        self.odd_writes + self.odd_answers
    }

    pub fn odd_write(&mut self, at: Time) {
        self.odd_writes += 1;
        self.mark(at);
    }

    pub fn odd_answer(&mut self, at: Time) {
        self.odd_answers += 1;
        self.mark(at);
    }

    fn mark(&mut self, at: Time) {
        self.first_odd.get_or_insert(at);
        self.last_odd = Some(at);
    }

    pub fn store(&mut self, cell: u8) {
        self.stored += 1;
        self.inked += u64::from(cell != 0);
    }

    /// Whether the driver's set-up of the display is in the capture.
    pub fn has_set_up(&self) -> bool {
        self.has_reset || self.is_switched_on && self.commands >= 3
    }

    pub fn write_strobe(&mut self, width: Time) {
        if self.strobe_widths.len() < MOST_STROBE_WIDTHS {
            self.strobe_widths.push(width);
        }
    }

    /// Past the middle, as ringing may put a spike beside every true strobe.
    pub(super) fn usual_strobe(&self) -> Option<Time> {
        let mut widths = self.strobe_widths.clone();
        widths.sort();
        widths.get(widths.len() * 7 / 10).copied()
    }
}
