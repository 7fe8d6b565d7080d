//! KS0108 operations, by meaning. A memory address is chip x 512 + page x 64 + column.

use serde::{Deserialize, Serialize};

use crate::Watch;

pub const RST: u16 = 1 << 8;
pub const E: u16 = 1 << 9;
pub const RW: u16 = 1 << 10;
pub const DI: u16 = 1 << 11;
pub const CS1: u16 = 1 << 12;
pub const CS2: u16 = 1 << 13;
pub const CS3: u16 = 1 << 14;

pub const MAX_CHIPS: usize = 4;

/// Levels of the select lines for each [`Target`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Selects {
    pub chips: [Option<u16>; MAX_CHIPS],
    pub all: Option<u16>,
    pub nobody: Option<u16>,
}

/// Who hears the operations that follow. Only a single chip may be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Target {
    /// Counted from 0.
    Chip(u8),
    All,
    Nobody,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Op {
    Select(Target),
    /// Leaves this byte on the bus and reads status at once: an empty socket echoes it.
    StatusAfter(u8),
    Watch(Watch),
    SetDisplay(bool),
    SetStartLine(u8),
    SetPage(u8),
    SetColumn(u8),
    WriteByte(u8),
    /// Writes a data byte without waiting for the chip to be ready.
    WriteBlind(u8),
    /// This many data reads, with no dummy read before them.
    ReadBytes(u8),
}
