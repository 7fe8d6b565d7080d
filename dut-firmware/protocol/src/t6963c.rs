//! T6963C operations, by meaning. Their opcodes are the driver's business.

use serde::{Deserialize, Serialize};

use crate::Watch;

pub const RST: u16 = 1 << 8;
pub const CE: u16 = 1 << 9;
pub const RD: u16 = 1 << 10;
pub const WR: u16 = 1 << 11;
pub const CD: u16 = 1 << 12;
pub const FS: u16 = 1 << 13;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Op {
    /// Leaves this byte on the bus and reads status at once: an empty socket echoes it.
    StatusAfter(u8),
    Watch(Watch),
    /// An argument byte that no command asked for.
    SpareArgument(u8),
    SetCursor {
        column: u8,
        row: u8,
    },
    SetOffset(u8),
    SetPointer(u16),
    SetTextHome(u16),
    SetTextArea(u8),
    SetGraphicHome(u16),
    SetGraphicArea(u8),
    SetMode {
        combine: Combine,
        external_generator: bool,
    },
    SetDisplay(Display),
    /// From 1 to 8.
    SetCursorLines(u8),
    WriteByte(u8, Advance),
    ReadByte(Advance),
    SetBit {
        bit: u8,
        on: bool,
    },
    /// Enters auto write, leaves it by the undocumented B3, then sets bit 7 at the pointer.
    TryAlternateExit,
    /// Answers with `width` composed bytes from each row.
    Peek {
        rows: Rows,
        width: u8,
        fetch: Fetch,
    },
    /// Answers with the checksum of the same bytes, of which only the `bits` count.
    PeekChecksum {
        rows: Rows,
        width: u8,
        bits: u8,
        fetch: Fetch,
    },
    Copy(Rows),
    /// Asks for a peek or copy that the chip should refuse, and watches for STA6.
    Provoke {
        address: u16,
        copy: bool,
    },
}

/// How the byte is got after a screen peek. The sources disagree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Fetch {
    /// Toshiba's datasheet.
    BareRead,
    /// Densitron's application notes.
    ReadCommand,
}

/// Raster lines in the graphic area.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Rows {
    pub start: u16,
    pub stride: u8,
    pub count: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Combine {
    Or,
    Xor,
    And,
    Attributes,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Display {
    pub graphics: bool,
    pub text: bool,
    pub cursor: bool,
    pub blink: bool,
}

/// What a single read or write does to the pointer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Advance {
    Up,
    Down,
    Stay,
}
