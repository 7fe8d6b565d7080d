//! What Holtek promises of the HT1621's serial logic and commands (pages 9 to 13).

use lcdrig_evidence::bus::{Bits, Memory};

use super::Bias;

/// The command table: each pattern from its top bit, with `X` for a bit that is ignored.
/// The patterns of CLR WDT and CLR TIMER overlap, so their order matters.
const COMMANDS: [(&str, &str); 33] = [
    ("SYS DIS", "00000000"),
    ("SYS EN", "00000001"),
    ("LCD OFF", "00000010"),
    ("LCD ON", "00000011"),
    ("TIMER DIS", "00000100"),
    ("WDT DIS", "00000101"),
    ("TIMER EN", "00000110"),
    ("WDT EN", "00000111"),
    ("TONE OFF", "00001000"),
    ("TONE ON", "00001001"),
    ("CLR WDT", "0000111X"),
    ("CLR TIMER", "000011XX"),
    ("XTAL 32K", "000101XX"),
    ("RC 256K", "000110XX"),
    ("EXT 256K", "000111XX"),
    ("BIAS 1/2", "00100XX0"),
    ("BIAS 1/2", "001010X0"),
    ("BIAS 1/3", "00100XX1"),
    ("BIAS 1/3", "001010X1"),
    ("TONE 4K", "010XXXXX"),
    ("TONE 2K", "011XXXXX"),
    ("IRQ DIS", "100X0XXX"),
    ("IRQ EN", "100X1XXX"),
    ("F1", "101XX000"),
    ("F2", "101XX001"),
    ("F4", "101XX010"),
    ("F8", "101XX011"),
    ("F16", "101XX100"),
    ("F32", "101XX101"),
    ("F64", "101XX110"),
    ("F128", "101XX111"),
    ("TEST", "11100000"),
    ("NORMAL", "11100011"),
];

pub fn command_name(code: u8) -> Option<&'static str> {
    let matches = |pattern: &str| {
        pattern
            .bytes()
            .rev()
            .enumerate()
            .all(|(bit, wanted)| wanted == b'X' || wanted - b'0' == code >> bit & 1)
    };
    COMMANDS.iter().find(|(_, pattern)| matches(pattern)).map(|&(name, _)| name)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    ModeId,
    Command,
    Address {
        read: bool,
    },
    Read,
    /// Read-modify-write too.
    Write,
    /// Until CS goes high.
    Ignoring,
}

/// What a clock edge completed.
pub enum Completed {
    Command(u8),
    Cell(Bits),
    UnknownMode(u16),
    /// A bit of a mode ID, command or address had an unknown level.
    Unreadable,
}

/// What the glass shows besides the RAM. `None` is unknown.
#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    pub system: Option<bool>,
    pub lcd: Option<bool>,
    pub commons: Option<usize>,
    pub bias: Option<Bias>,
}

impl Settings {
    pub fn apply(&mut self, code: u8) {
        match command_name(code) {
            Some(name @ ("SYS DIS" | "SYS EN")) => self.system = Some(name == "SYS EN"),
            Some(name @ ("LCD OFF" | "LCD ON")) => self.lcd = Some(name == "LCD ON"),
            Some("BIAS 1/2" | "BIAS 1/3") => {
                self.commons = Some(2 + usize::from(code >> 2 & 0b11));
                self.bias = Some(if code & 1 == 0 { Bias::Half } else { Bias::Third });
            }
            _ => {}
        }
    }
}

/// The serial logic, from one fall of CS to its rise.
pub struct Frame {
    phase: Phase,
    shifted: u16,
    bits: usize,
    address: u16,
    nibble: Bits,
    bits_read: usize,
}

impl Default for Frame {
    fn default() -> Self {
        Self {
            phase: Phase::ModeId,
            shifted: 0,
            bits: 0,
            address: 0,
            nibble: Bits::UNKNOWN,
            bits_read: 0,
        }
    }
}

impl Frame {
    pub fn write_bit(&mut self, bit: Option<bool>, ram: &mut impl Memory) -> Option<Completed> {
        let length = match self.phase {
            Phase::ModeId => 3,
            Phase::Command => 9,
            Phase::Address { .. } => 6,
            Phase::Write => return self.write_data_bit(bit, ram),
            Phase::Read | Phase::Ignoring => return None,
        };
        let is_ignored_bit = self.phase == Phase::Command && self.bits == 8;
        let Some(bit) = bit.or(is_ignored_bit.then_some(false)) else {
            self.phase = Phase::Ignoring;
            return Some(Completed::Unreadable);
        };
        (self.shifted, self.bits) = (self.shifted << 1 | u16::from(bit), self.bits + 1);
        if self.bits < length {
            return None;
        }
        let word = std::mem::take(&mut self.shifted);
        self.bits = 0;
        self.phase = match (self.phase, word) {
            (Phase::Command, _) => return Some(Completed::Command((word >> 1) as u8)),
            (Phase::Address { read }, _) => {
                self.address = word;
                if read { Phase::Read } else { Phase::Write }
            }
            (_, 0b100) => Phase::Command,
            (_, 0b101) => Phase::Address { read: false },
            (_, 0b110) => Phase::Address { read: true },
            _ => Phase::Ignoring,
        };
        (self.phase == Phase::Ignoring).then_some(Completed::UnknownMode(word))
    }

    /// Data comes D0 first, unlike everything else.
    fn write_data_bit(&mut self, bit: Option<bool>, ram: &mut impl Memory) -> Option<Completed> {
        (self.nibble, self.bits) = (self.nibble.with_bit(self.bits, bit), self.bits + 1);
        (self.bits == 4).then(|| {
            let cell = self.nibble;
            ram.store(Some(self.address), cell);
            self.next_cell();
            Completed::Cell(cell)
        })
    }

    /// The address and bit that this fall of RD puts on DATA.
    pub fn read_bit(&mut self) -> Option<(u16, usize)> {
        let place = (self.address, self.bits_read % 4);
        self.bits_read += 1;
        match self.phase {
            Phase::Read if self.bits_read == 4 => self.next_cell(),
            Phase::Read | Phase::Write => {}
            _ => return None,
        }
        Some(place)
    }

    fn next_cell(&mut self) {
        (self.address, self.nibble) = ((self.address + 1) % 64, Bits::UNKNOWN);
        (self.bits, self.bits_read) = (0, 0);
    }

    /// Of the next cell.
    pub fn address(&self) -> u16 {
        self.address
    }

    pub fn is_reading(&self) -> bool {
        self.phase == Phase::Read
    }

    /// Whether CS rising now would cut a word short.
    pub fn is_mid_word(&self) -> bool {
        self.bits > 0 && self.phase != Phase::Ignoring
    }

    /// The cell that an unfinished nibble was for, as it would be with the bits that arrived.
    pub fn unfinished_cell(&self, ram: &impl Memory) -> Option<(u16, Bits)> {
        (self.phase == Phase::Write && self.bits > 0).then(|| {
            let merge = |cell: Bits, bit| cell.with_bit(bit, self.nibble.bit(bit));
            (self.address, (0..self.bits).fold(ram.load(self.address), merge))
        })
    }
}
