//! Pins and what happens on them, below any one controller's commands.

mod bits;
pub mod parallel;
mod recording;

pub use bits::{Bits, Memory};
pub use recording::{Recording, RoundTrip};

/// The module's signal lines at one instant, laid out as in the firmware's steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Pins {
    /// Zero where unknown.
    pub levels: u16,
    pub unknown: u16,
}

impl Pins {
    pub const UNKNOWN: Self = Self { levels: 0, unknown: u16::MAX };

    pub fn known(levels: u16) -> Self {
        Self { levels, unknown: 0 }
    }

    pub fn level(self, line: u16) -> Option<bool> {
        (self.unknown & line == 0).then_some(self.levels & line != 0)
    }

    pub fn set(&mut self, lines: u16, level: Option<bool>) {
        self.levels = self.levels & !lines | if level == Some(true) { lines } else { 0 };
        self.unknown = self.unknown & !lines | if level.is_none() { lines } else { 0 };
    }

    pub fn data(self) -> Bits {
        Bits { value: self.levels as u8, known: !self.unknown as u8 }
    }

    pub fn changed_from(self, before: Self) -> u16 {
        self.levels ^ before.levels | self.unknown ^ before.unknown
    }
}
