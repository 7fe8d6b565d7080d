//! HT1621 operations, by meaning. A memory cell is one nibble.

use serde::{Deserialize, Serialize};

use crate::Span;

/// The one line that runs both ways shares DB0's level shifter.
pub const DATA: u16 = 1;
pub const CS: u16 = 1 << 8;
pub const WR: u16 = 1 << 9;
pub const RD: u16 = 1 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Op {
    /// With `more`, the frame stays open and the next command follows without a mode ID.
    Command { command: Command, more: bool },
    /// Inverts the `flip` bits of each cell in one frame, and answers with the old contents.
    ReadModifyWrite { span: Span, flip: u8 },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Command {
    System(bool),
    Lcd(bool),
    Timer(bool),
    Watchdog(bool),
    Tone(bool),
    ClearTimer,
    ClearWatchdog,
    Clock(Clock),
    /// From 2 to 4 commons.
    Bias {
        third: bool,
        commons: u8,
    },
    Tone4k,
    Tone2k,
    Irq(bool),
    /// The time base runs at 2 to this power, in hertz: 0 to 7.
    TimeBase(u8),
    Normal,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Clock {
    Crystal,
    Rc,
    External,
}
