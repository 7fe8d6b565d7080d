//! What Toshiba promises of the T6963C. A register is `None` while its contents are unknown.

use lcdrig_evidence::bus::{Bits, Memory};

use super::CELL_HEIGHT;
use super::scan::Scan;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Command {
    Cursor,
    Offset,
    Pointer,
    TextHome,
    TextArea,
    GraphicHome,
    GraphicArea,
    Mode(Mode),
    Display(Display),
    CursorLines(usize),
    Auto(Auto),
    /// In two module sheets, but not in Toshiba's.
    AlternateExit,
    Write {
        step: i16,
    },
    Read {
        step: i16,
    },
    Peek,
    Copy,
    Bit {
        index: usize,
        set: bool,
    },
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Auto {
    #[default]
    Off,
    Write,
    Read,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Mode {
    pub blend: Blend,
    pub rom_off: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Blend {
    #[default]
    Or,
    Exor,
    And,
    Attribute,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Display {
    pub graphic: bool,
    pub text: bool,
    pub cursor: bool,
    pub blink: bool,
}

impl Command {
    /// The command table on page 11.
    pub fn decode(byte: u8) -> Option<Self> {
        let bit = |index: u8| byte >> index & 1 != 0;
        let mode = |blend| Self::Mode(Mode { blend, rom_off: bit(3) });
        Some(match (byte >> 4, byte & 0b1111) {
            (0b0010, 0b0001) => Self::Cursor,
            (0b0010, 0b0010) => Self::Offset,
            (0b0010, 0b0100) => Self::Pointer,
            (0b0100, 0b0000) => Self::TextHome,
            (0b0100, 0b0001) => Self::TextArea,
            (0b0100, 0b0010) => Self::GraphicHome,
            (0b0100, 0b0011) => Self::GraphicArea,
            (0b1000, 0b0000 | 0b1000) => mode(Blend::Or),
            (0b1000, 0b0001 | 0b1001) => mode(Blend::Exor),
            (0b1000, 0b0011 | 0b1011) => mode(Blend::And),
            (0b1000, 0b0100 | 0b1100) => mode(Blend::Attribute),
            (0b1001, _) => Self::Display(Display {
                graphic: bit(3),
                text: bit(2),
                cursor: bit(1),
                blink: bit(0),
            }),
            (0b1010, lines @ 0..=7) => Self::CursorLines(usize::from(lines) + 1),
            (0b1011, 0b0000) => Self::Auto(Auto::Write),
            (0b1011, 0b0001) => Self::Auto(Auto::Read),
            (0b1011, 0b0010) => Self::Auto(Auto::Off),
            (0b1011, 0b0011) => Self::AlternateExit,
            (0b1100, low @ 0..=5) => {
                let step = [1, -1, 0][usize::from(low >> 1)];
                if bit(0) { Self::Read { step } } else { Self::Write { step } }
            }
            (0b1110, 0b0000) => Self::Peek,
            (0b1110, 0b1000) => Self::Copy,
            (0b1111, low) => Self::Bit { index: usize::from(low & 0b111), set: bit(3) },
            _ => return None,
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Cursor => "set cursor pointer",
            Self::Offset => "set offset register",
            Self::Pointer => "set address pointer",
            Self::TextHome => "set text home",
            Self::TextArea => "set text area",
            Self::GraphicHome => "set graphic home",
            Self::GraphicArea => "set graphic area",
            Self::Mode(_) => "mode set",
            Self::Display(_) => "display mode",
            Self::CursorLines(_) => "cursor pattern",
            Self::Auto(Auto::Write) => "auto write",
            Self::Auto(Auto::Read) => "auto read",
            Self::Auto(Auto::Off) | Self::AlternateExit => "auto reset",
            Self::Write { .. } => "write data",
            Self::Read { .. } => "read data",
            Self::Peek => "screen peek",
            Self::Copy => "screen copy",
            Self::Bit { set: true, .. } => "bit set",
            Self::Bit { set: false, .. } => "bit reset",
        }
    }

    /// 32 clocks. The others may wait for the scan.
    pub fn takes_fixed_time(self) -> bool {
        matches!(
            self,
            Self::Mode(_)
                | Self::Display(_)
                | Self::CursorLines(_)
                | Self::Auto(_)
                | Self::Write { .. }
                | Self::Read { .. }
        )
    }

    fn arguments(self) -> u8 {
        match self {
            Self::Cursor | Self::Offset | Self::Pointer => 2,
            Self::TextHome | Self::TextArea | Self::GraphicHome | Self::GraphicArea => 2,
            Self::Write { .. } => 1,
            _ => 0,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Chip {
    /// The last two data bytes, older first, and how many of them came since the last command.
    pub arguments: [Bits; 2],
    pub fresh_arguments: u8,
    pub auto: Auto,
    pub pointer: Option<u16>,
    pub text_home: Option<u16>,
    pub text_area: Option<u16>,
    pub graphic_home: Option<u16>,
    pub graphic_area: Option<u16>,
    pub offset: Option<u16>,
    pub cursor: Option<(usize, usize)>,
    pub cursor_lines: Option<usize>,
    pub mode: Option<Mode>,
    pub display: Option<Display>,
}

/// How to compose the screen, where that depends on more than the registers.
pub struct View<'a> {
    pub scan: Scan,
    pub rom: &'a dyn Fn(u8, usize) -> Bits,
    /// Whether blinking things are in their visible phase.
    pub blink_visible: Option<bool>,
    pub cursor: bool,
    pub attributes: bool,
}

impl Chip {
    pub const UNKNOWN: Self = Self {
        arguments: [Bits::UNKNOWN; 2],
        fresh_arguments: 0,
        auto: Auto::Off,
        pointer: None,
        text_home: None,
        text_area: None,
        graphic_home: None,
        graphic_area: None,
        offset: None,
        cursor: None,
        cursor_lines: None,
        mode: None,
        display: None,
    };

    /// Of too many arguments the last ones count (page 10).
    pub fn data(&mut self, byte: Bits, ram: &mut impl Memory) {
        if self.auto == Auto::Write {
            ram.store(self.advance(1), byte);
        } else {
            self.arguments = [self.arguments[1], byte];
            self.fresh_arguments = (self.fresh_arguments + 1).min(2);
        }
    }

    pub fn lacks_arguments(&self, command: Command) -> bool {
        self.fresh_arguments < command.arguments()
    }

    /// Returns the pointer as it was.
    pub fn advance(&mut self, step: i16) -> Option<u16> {
        let moved = self.pointer.map(|pointer| pointer.wrapping_add_signed(step));
        std::mem::replace(&mut self.pointer, moved)
    }

    /// Does all but the commands that give an answer or look at the screen.
    pub fn execute(&mut self, command: Command, ram: &mut impl Memory) {
        let [first, second] = self.arguments.map(Bits::byte);
        let word = first.zip(second).map(|bytes| u16::from_le_bytes(bytes.into()));
        self.fresh_arguments = 0;
        match command {
            Command::Cursor => {
                self.cursor = word.map(|word| ((word & 0x7F).into(), (word >> 8 & 0x1F).into()))
            }
            Command::Offset => self.offset = first.map(|offset| (offset & 0x1F).into()),
            Command::Pointer => self.pointer = word,
            Command::TextHome => self.text_home = word,
            Command::TextArea => self.text_area = first.map(u16::from),
            Command::GraphicHome => self.graphic_home = word,
            Command::GraphicArea => self.graphic_area = first.map(u16::from),
            Command::Mode(mode) => self.mode = Some(mode),
            Command::Display(display) => self.display = Some(display),
            Command::CursorLines(lines) => self.cursor_lines = Some(lines),
            Command::Auto(auto) => self.auto = auto,
            Command::AlternateExit => self.auto = Auto::Off,
            Command::Write { step } => ram.store(self.advance(step), self.arguments[1]),
            Command::Bit { index, set } => {
                let old = self.pointer.map_or(Bits::UNKNOWN, |pointer| ram.load(pointer));
                ram.store(self.pointer, old.with_bit(index, Some(set)));
            }
            Command::Read { .. } | Command::Peek | Command::Copy => {}
        }
    }

    /// Only the display mode is cleared (pages 4 and 5).
    pub fn reset(&mut self) {
        self.display = Some(Display::default());
        self.fresh_arguments = 0;
    }

    /// The column and raster line that the pointer is at, if it is in a graphic area of this shape.
    pub fn pointer_on_screen(&self, stride: usize, scan: Scan) -> Option<(usize, usize)> {
        scan.spot_at(self.pointer?.wrapping_sub(self.graphic_home?), stride)
    }

    /// One byte of a raster line, with text and graphics combined (pages 15 to 21).
    pub fn compose(&self, column: usize, line: usize, ram: &impl Memory, view: &View) -> Bits {
        let Some(display) = self.display else {
            return Bits::UNKNOWN;
        };
        let cell = (column, view.scan.cursor_row(line / CELL_HEIGHT));
        let (bank, line) = view.scan.locate(line);
        let ram = &|address: u16| ram.load(address.wrapping_add(bank));
        let graphic = |row| fetch(self.graphic_home, self.graphic_area, column, row, ram);
        if !display.text {
            let is_attribute_area = self.mode.is_some_and(|mode| mode.blend == Blend::Attribute);
            return match display.graphic {
                true if is_attribute_area => graphic(line).only(0),
                true => graphic(line),
                false => Bits::known(0),
            };
        }
        let Some(mode) = self.mode else {
            return Bits::UNKNOWN;
        };
        let text = self.text(column, line, mode, ram, view);
        let combined = match mode.blend {
            _ if !display.graphic => text,
            Blend::Attribute if view.attributes => {
                attributed(text, graphic(line / CELL_HEIGHT), view)
            }
            Blend::Or | Blend::Attribute => text | graphic(line),
            Blend::Exor => text ^ graphic(line),
            Blend::And => text & graphic(line),
        };
        if display.cursor && view.cursor {
            self.with_cursor(combined, cell, line, display, view)
        } else {
            combined
        }
    }

    fn text(
        &self,
        column: usize,
        line: usize,
        mode: Mode,
        ram: &impl Fn(u16) -> Bits,
        view: &View,
    ) -> Bits {
        let row = line % CELL_HEIGHT;
        match (
            fetch(self.text_home, self.text_area, column, line / CELL_HEIGHT, ram).byte(),
            self.offset,
        ) {
            (Some(code @ 0..0x80), _) if !mode.rom_off => (view.rom)(code, row),
            // The whole code counts, its top bit too (page 13).
            (Some(code), Some(offset)) => ram(offset << 11 | u16::from(code) << 3 | row as u16),
            _ => Bits::UNKNOWN,
        }
    }

    fn with_cursor(
        &self,
        under: Bits,
        cell: (usize, usize),
        line: usize,
        display: Display,
        view: &View,
    ) -> Bits {
        // Only on a blank cell is it certain what a cursor looks like.
        let lit = (!under).only(!under.value);
        let in_cell = self.cursor.map(|cursor| cursor == cell);
        let in_lines = self.cursor_lines.map(|lines| line % CELL_HEIGHT >= CELL_HEIGHT - lines);
        let visible = if display.blink { view.blink_visible } else { Some(true) };
        match [in_cell, in_lines, visible] {
            [Some(true), Some(true), Some(true)] => lit,
            conditions if conditions.contains(&Some(false)) => under,
            _ => under.either(lit),
        }
    }
}

fn fetch(
    home: Option<u16>,
    area: Option<u16>,
    column: usize,
    row: usize,
    ram: &impl Fn(u16) -> Bits,
) -> Bits {
    let address = |(home, area): (u16, u16)| home.wrapping_add(row as u16 * area + column as u16);
    home.zip(area).map_or(Bits::UNKNOWN, |registers| ram(address(registers)))
}

/// The attribute codes on page 20.
fn attributed(text: Bits, attribute: Bits, view: &View) -> Bits {
    let Some(code) = attribute.byte() else {
        return Bits::UNKNOWN;
    };
    let (shown, hidden) = match code & 0b0111 {
        0b000 => (text, Bits::known(0)),
        // Toshiba does not say what the hidden phase of a reversed character is.
        0b101 => (!text, Bits { value: 0xFF, known: 0 }),
        0b011 => (Bits::known(0), Bits::known(0)),
        _ => return text.only(0),
    };
    match if code & 0b1000 == 0 { Some(true) } else { view.blink_visible } {
        Some(true) => shown,
        Some(false) => hidden,
        None => shown.either(hidden),
    }
}
