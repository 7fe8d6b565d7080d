//! HD44780 operations, by meaning. A memory address counts through the DDRAM's 80 characters, line
//! after line, and then through the CGRAM's 64 rows.

use serde::{Deserialize, Serialize};

use crate::{Watch, ks0108};

// Both controllers have a 6800 bus, so they share its cycles and its lines.
pub const E: u16 = ks0108::E;
pub const RW: u16 = ks0108::RW;
pub const RS: u16 = ks0108::DI;

pub const FIRST_CGRAM_CELL: u16 = 80;
pub const CELLS: u16 = FIRST_CGRAM_CELL + 64;
/// The bits of a CGRAM row that the glass shows. Nobody promises that the others read back.
pub const DOT_BITS: u8 = 0x1F;

/// What a reset sets the chip to, and so how the firmware speaks to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Function {
    pub width: Width,
    pub two_lines: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Width {
    Eight,
    /// Two strobes for each byte, on DB4 to DB7.
    Four,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Direction {
    Left,
    Right,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Op {
    /// Leaves this byte on the bus and strobes a status read at once: an empty socket echoes it.
    StatusAfter(u8),
    Watch(Watch),
    /// Answers with the status, once the chip is ready and its address counter has settled.
    ReadCounter,
    Clear,
    Home,
    /// Which way the cursor goes after each transfer, and whether the display moves with a write.
    SetEntry {
        cursor: Direction,
        shifts: bool,
    },
    SetDisplay {
        on: bool,
        cursor: bool,
        blink: bool,
    },
    MoveCursor(Direction),
    ShiftDisplay(Direction),
    /// As the chip counts, and so with the second line from 0x40.
    SetDdramAddress(u8),
    SetCgramAddress(u8),
    WriteByte(u8),
    /// Writes a data byte and polls at once, to show how long the chip is busy. Answers as a watch does.
    WriteAndWatch(u8),
    /// This many data reads, with no address set before them.
    ReadBytes(u8),
}
