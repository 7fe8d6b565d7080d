//! What Hitachi promises of the instructions and registers (pages 24 to 31).

use lcdrig_base::units::Time;
use lcdrig_protocol::hd44780::{Direction, FIRST_CGRAM_CELL, Width};

pub const BUSY: u8 = 0x80;
pub const SPACE: u8 = 0x20;
pub const SECOND_LINE: u8 = 0x40;
pub const CGRAM_ROWS: u8 = 64;

/// All times are for this oscillator, and scale with its period.
pub const USUAL_KHZ: i64 = 270;
pub const SLOWEST_KHZ: i64 = 190;
pub const SHORT_TIME: Time = Time::us(37);
/// Of clear and home.
pub const LONG_TIME: Time = Time::us(1520);

pub fn at_slowest(time: Time) -> Time {
    time * USUAL_KHZ / SLOWEST_KHZ
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lines {
    One,
    Two,
}

impl Lines {
    /// The characters in a line, which is a ring to a display shift.
    pub fn length(self) -> u16 {
        if self == Self::One { FIRST_CGRAM_CELL } else { FIRST_CGRAM_CELL / 2 }
    }

    /// `None` for a DDRAM address that is not defined.
    pub fn cell(self, address: u8) -> Option<u16> {
        let (line, offset) = match self {
            Self::One => (0, address),
            Self::Two => (address / SECOND_LINE, address % SECOND_LINE),
        };
        let (line, offset) = (u16::from(line), u16::from(offset));
        (line < 2 && offset < self.length()).then(|| line * self.length() + offset)
    }

    pub fn address(self, cell: u16) -> u8 {
        (cell / self.length()) as u8 * SECOND_LINE + (cell % self.length()) as u8
    }

    /// An address past the end of a line, as if it ran on into the next. No sheet says that it does.
    pub fn folded(self, address: u8) -> u8 {
        let line = u8::from(self == Self::Two && address >= SECOND_LINE);
        let cell = u16::from(line) * self.length() + u16::from(address - line * SECOND_LINE);
        self.address(cell % FIRST_CGRAM_CELL)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ram {
    Display,
    Glyphs,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Display {
    pub on: bool,
    pub cursor: bool,
    pub blink: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Instruction {
    Undefined,
    Clear,
    Home,
    Entry { cursor: Direction, shifts: bool },
    Display(Display),
    MoveCursor(Direction),
    Shift(Direction),
    Function { width: Width, lines: Lines, is_tall: bool },
    Address(Ram, u8),
}

impl Instruction {
    pub fn of(byte: u8) -> Self {
        let bit = |index: u8| byte >> index & 1 != 0;
        let way = |index| if bit(index) { Direction::Right } else { Direction::Left };
        match byte.checked_ilog2() {
            None => Self::Undefined,
            Some(0) => Self::Clear,
            Some(1) => Self::Home,
            Some(2) => Self::Entry { cursor: way(1), shifts: bit(0) },
            Some(3) => Self::Display(Display { on: bit(2), cursor: bit(1), blink: bit(0) }),
            Some(4) if bit(3) => Self::Shift(way(2)),
            Some(4) => Self::MoveCursor(way(2)),
            Some(5) => Self::Function {
                width: if bit(4) { Width::Eight } else { Width::Four },
                lines: if bit(3) { Lines::Two } else { Lines::One },
                is_tall: bit(2) && !bit(3),
            },
            Some(6) => Self::Address(Ram::Glyphs, byte & 0x3F),
            Some(_) => Self::Address(Ram::Display, byte & 0x7F),
        }
    }

    pub fn is_long(self) -> bool {
        matches!(self, Self::Clear | Self::Home)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Registers {
    pub lines: Lines,
    pub is_tall: bool,
    pub display: Display,
    pub entry: Direction,
    pub entry_shifts: bool,
    pub ram: Ram,
    pub counter: u8,
    /// How far the display has moved to the left, modulo 80.
    pub shift: u16,
    /// The counter has run off an end of its RAM since it was set, and no sheet says where to.
    pub has_wrapped: bool,
}

impl Registers {
    /// Page 23.
    pub const POWER_UP: Self = Self {
        lines: Lines::One,
        is_tall: false,
        display: Display { on: false, cursor: false, blink: false },
        entry: Direction::Right,
        entry_shifts: false,
        ram: Ram::Display,
        counter: 0,
        shift: 0,
        has_wrapped: false,
    };

    /// All but the bus width, and the spaces that a clear writes.
    pub fn obey(&mut self, instruction: Instruction) {
        match instruction {
            Instruction::Undefined => {}
            Instruction::Clear => {
                self.obey(Instruction::Home);
                self.entry = Direction::Right;
            }
            Instruction::Home => {
                self.obey(Instruction::Address(Ram::Display, 0));
                self.shift = 0;
            }
            Instruction::Entry { cursor, shifts } => {
                (self.entry, self.entry_shifts) = (cursor, shifts)
            }
            Instruction::Display(display) => self.display = display,
            Instruction::MoveCursor(direction) => self.step(direction),
            Instruction::Shift(direction) => self.shift_by(direction == Direction::Left),
            Instruction::Function { lines, is_tall, .. } => {
                (self.lines, self.is_tall) = (lines, is_tall)
            }
            Instruction::Address(ram, address) => {
                (self.ram, self.counter, self.has_wrapped) = (ram, address, false)
            }
        }
    }

    /// The cell at the counter, if that address is defined.
    pub fn cell(&self) -> Option<u16> {
        match self.ram {
            Ram::Display => self.lines.cell(self.counter),
            Ram::Glyphs => Some(FIRST_CGRAM_CELL + u16::from(self.counter % CGRAM_ROWS)),
        }
    }

    /// As a data transfer does.
    pub fn advance(&mut self, is_write: bool) {
        self.step(self.entry);
        if is_write && self.entry_shifts && self.ram == Ram::Display {
            self.shift_by(self.entry == Direction::Right);
        }
    }

    fn shift_by(&mut self, is_left: bool) {
        self.shift =
            (self.shift + if is_left { 1 } else { FIRST_CGRAM_CELL - 1 }) % FIRST_CGRAM_CELL;
    }

    fn step(&mut self, direction: Direction) {
        let by = if direction == Direction::Right { 1 } else { -1 };
        let (place, size) = match (self.ram, self.cell()) {
            (Ram::Glyphs, _) => (i32::from(self.counter), i32::from(CGRAM_ROWS)),
            (Ram::Display, Some(cell)) => (i32::from(cell), i32::from(FIRST_CGRAM_CELL)),
            (Ram::Display, None) => {
                self.counter = (i32::from(self.counter) + by).rem_euclid(0x80) as u8;
                return;
            }
        };
        let next = (place + by).rem_euclid(size);
        let address = match self.ram {
            Ram::Display => self.lines.address(next as u16),
            Ram::Glyphs => next as u8,
        };
        // Only the step from the first line into the second is promised.
        self.has_wrapped |= next != place + by || by < 0 && address + 1 != self.counter;
        self.counter = address;
    }
}
