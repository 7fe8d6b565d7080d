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
pub const CS4: u16 = crate::pico::EIGHTH_CONTROL;

pub const MAX_CHIPS: usize = 8;

/// Levels of the select lines for each [`Target`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Selects {
    pub chips: [Option<u16>; MAX_CHIPS],
    pub all: Option<u16>,
    pub nobody: Option<u16>,
    pub has_cs4: bool,
}

/// [`Selects`] as they travel for up to four chips on up to three lines. Recordings hold this form.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FewSelects {
    chips: [Option<u16>; 4],
    all: Option<u16>,
    nobody: Option<u16>,
}

impl Selects {
    /// `None` if that form cannot hold them.
    pub fn as_few(self) -> Option<FewSelects> {
        let few =
            FewSelects { chips: *self.chips.first_chunk()?, all: self.all, nobody: self.nobody };
        (Self::from(few) == self).then_some(few)
    }
}

impl From<FewSelects> for Selects {
    fn from(FewSelects { chips, all, nobody }: FewSelects) -> Self {
        let chips = core::array::from_fn(|chip| chips.get(chip).copied().flatten());
        Self { chips, all, nobody, has_cs4: false }
    }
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
