//! The Pico's W25Q16 flash chip, with its typical times.

use lcdrig_base::units::Time;
use lcdrig_rig::hardware::boot::{self, SECOND_STAGE_BYTES, SECTOR_BYTES};

const BYTES: usize = 2 << 20;
const PAGE_BYTES: usize = 256;
const SECTOR_ERASE: Time = Time::ms(45);
const PAGE_PROGRAM: Time = Time::us(400);
/// A reserved word of the vector table, so that only a read-back shows the fault.
const WEAK_BYTE: usize = 0x11C;

pub struct Flash {
    pub bytes: Vec<u8>,
    /// Whether it can be read as memory. While it can, it takes no command.
    pub is_mapped: bool,
    pub is_written: bool,
    /// How many more times one bit fails to be programmed.
    pub weak_writes: u32,
}

impl Default for Flash {
    fn default() -> Self {
        Self { bytes: vec![0xFF; BYTES], is_mapped: false, is_written: false, weak_writes: 0 }
    }
}

impl Flash {
    /// As a flash that was cut short leaves it: a second stage, and no vector table behind it.
    pub fn spoil(&mut self) {
        self.bytes.fill(0xFF);
        let (code, checksum) =
            self.bytes[..SECOND_STAGE_BYTES].split_at_mut(SECOND_STAGE_BYTES - 4);
        checksum.copy_from_slice(&boot::checksum(code));
    }

    /// The chip ignores the address bits that it has no use for.
    pub fn word(&self, offset: u32) -> Option<u32> {
        let word = self.bytes[offset as usize % BYTES..].first_chunk().filter(|_| self.is_mapped);
        word.copied().map(u32::from_le_bytes)
    }

    /// Returns how long it takes.
    pub fn erase(&mut self, offset: u32, length: u32) -> Time {
        let sectors = if self.is_mapped { 0 } else { length.div_ceil(SECTOR_BYTES) };
        let sector_bytes = SECTOR_BYTES as usize;
        for sector in (offset / SECTOR_BYTES..).take(sectors as usize) {
            self.bytes[sector as usize * sector_bytes % BYTES..][..sector_bytes].fill(0xFF);
        }
        SECTOR_ERASE * sectors.into()
    }

    /// Bits can only be cleared. Returns how long it takes.
    pub fn program(&mut self, offset: u32, data: &[u8]) -> Time {
        if self.is_mapped {
            return Time::ZERO;
        }
        for (place, &byte) in (offset as usize..).zip(data) {
            let is_weak = place == WEAK_BYTE && self.weak_writes > 0;
            self.weak_writes -= u32::from(is_weak);
            self.bytes[place % BYTES] &= byte ^ u8::from(is_weak);
        }
        self.is_written = true;
        PAGE_PROGRAM * data.len().div_ceil(PAGE_BYTES) as i64
    }
}
