//! What Samsung promises of one KS0108 (pages 11 to 13). A register is `None` while it is unknown.

use lcdrig_evidence::bus::{Bits, Memory};

use super::{SIDE, address};

pub fn is_instruction(byte: u8) -> bool {
    Chip::unknown(0).instruction(byte)
}

#[derive(Clone, Copy, Debug)]
pub struct Chip {
    index: usize,
    pub on: Option<bool>,
    pub start_line: Option<usize>,
    pub page: Option<usize>,
    pub column: Option<usize>,
}

impl Chip {
    pub fn unknown(index: usize) -> Self {
        Self { index, on: None, start_line: None, page: None, column: None }
    }

    /// False for a byte that is no instruction.
    pub fn instruction(&mut self, byte: u8) -> bool {
        let operand = usize::from(byte & 0b0011_1111);
        match (byte >> 6, operand >> 3, operand & 0b111) {
            (0b00, 0b111, low @ (0b110 | 0b111)) => self.on = Some(low == 0b111),
            (0b01, ..) => self.column = Some(operand),
            (0b10, 0b111, page) => self.page = Some(page),
            (0b11, ..) => self.start_line = Some(operand),
            _ => return false,
        }
        true
    }

    /// Moves Y on, as each data read and write does, and returns the address as it was.
    pub fn advance(&mut self) -> Option<u16> {
        let moved = self.column.map(|column| (column + 1) % SIDE);
        let column = std::mem::replace(&mut self.column, moved);
        Some(address(self.index, self.page?, column?))
    }

    pub fn write(&mut self, byte: Bits, ram: &mut impl Memory) {
        match self.advance() {
            Some(address) => ram.store(Some(address), byte),
            // It went somewhere in this chip, and the others are untouched.
            None => {
                for address in address(self.index, 0, 0)..address(self.index + 1, 0, 0) {
                    ram.store(Some(address), ram.load(address).either(byte));
                }
            }
        }
    }

    pub fn reset(&mut self) {
        (self.on, self.start_line) = (Some(false), Some(0));
    }
}
