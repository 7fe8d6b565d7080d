//! Pins and what happens on them, below any one controller's commands.

mod bits;
pub mod parallel;
mod recording;
mod role;

pub use bits::{Bits, Memory};
pub use recording::{Recording, RoundTrip};
pub use role::{DATA_BUS, Role, spelling};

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

/// Something on the bus that has a length, and that a datasheet may limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Interval {
    AddressSetup,
    AddressHold,
    DataSetup,
    DataHold,
    /// A strobe; on the 3-wire bus, WR low.
    Pulse,
    /// The gap between strobes; on the 3-wire bus, WR high.
    Recovery,
    Cycle,
    ReadPulse,
    ReadRecovery,
    ReadCycle,
    Deselect,
    ResetPulse,
    Access,
    OutputHold,
    OutputRelease,
    /// From a transfer to the last status that showed the chip busy with it.
    Busy,
    /// From that transfer to the first status that showed it ready.
    UntilReady,
    Edge,
}
