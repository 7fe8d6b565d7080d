//! Which character of the DDRAM stands where on the glass (pages 10 to 12).

use std::fmt;

use lcdrig_base::picture::Picture;
use lcdrig_base::yaml::{Invalid, require};
use lcdrig_evidence::bus::{Bits, Memory};
use lcdrig_module::fixture::Glass;
use lcdrig_protocol::hd44780::FIRST_CGRAM_CELL;

use super::chip::{Lines, Ram, Registers, SPACE};

/// A character's dots, across and down.
pub const CELL: (usize, usize) = (5, 8);
/// The codes from 0 that show the CGRAM. The second eight repeat the first.
pub const OWN_CODES: u8 = 16;
pub const GLYPHS: usize = 8;

pub type Rows = [Bits; CELL.1];

#[derive(Clone)]
pub struct Layout {
    pub lines: Lines,
    pub columns: usize,
    /// For each row, the DDRAM address at which each of its equal parts starts.
    starts: Vec<Vec<u8>>,
}

impl Layout {
    pub fn new(glass: &Glass, lines: Lines, starts: Vec<Vec<u8>>) -> Result<Self, Invalid> {
        let (columns, rows) = (glass.width / CELL.0, glass.height / CELL.1);
        let is_whole = glass.width.is_multiple_of(CELL.0) && (8..=80).contains(&columns);
        require(is_whole, "glass.width", "give it in dots: 5 for each of 8 to 80 characters")?;
        let is_whole = glass.height.is_multiple_of(CELL.1) && rows <= 4;
        require(is_whole, "glass.height", "give it in dots: 8 for each of 1 to 4 rows")?;
        require(
            starts.len() == rows,
            "chip.rows",
            format_args!(
                "the glass has {rows} rows; give the DDRAM address at which each starts, like [[0x00], [0x40]]"
            ),
        )?;
        let mut is_taken = [false; FIRST_CGRAM_CELL as usize];
        for (row, parts) in starts.iter().enumerate() {
            let key = format!("chip.rows.{row}");
            require(
                !parts.is_empty() && columns.is_multiple_of(parts.len()),
                &key,
                format_args!(
                    "give one address, or one for each equal part of its {columns} characters"
                ),
            )?;
            let length = columns / parts.len();
            for &start in parts {
                let fits = |cell: &u16| cell % lines.length() + length as u16 <= lines.length();
                let first = usize::from(lines.cell(start).filter(fits).ok_or_else(|| {
                    let range = match lines {
                        Lines::One => "0x00 to 0x4F",
                        Lines::Two => "0x00 to 0x27, and 0x40 to 0x67",
                    };
                    let problem =
                        format!("{length} characters from {start:#04X} do not lie within {range}");
                    Invalid::at(&key, problem)
                })?);
                let cells = &mut is_taken[first..first + length];
                require(
                    !cells.contains(&true),
                    &key,
                    format_args!(
                        "the characters from {start:#04X} are on the glass twice; check the addresses"
                    ),
                )?;
                cells.fill(true);
            }
        }
        Ok(Self { lines, columns, starts })
    }

    pub fn rows(&self) -> usize {
        self.starts.len()
    }

    pub fn dots(&self) -> (usize, usize) {
        (self.columns * CELL.0, self.rows() * CELL.1)
    }

    /// Each character's column and row, row by row.
    pub fn places(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.rows()).flat_map(|row| (0..self.columns).map(move |column| (column, row)))
    }

    /// With the display not shifted.
    pub fn cell_at(&self, (column, row): (usize, usize)) -> u16 {
        let length = self.columns / self.starts[row].len();
        let first = self.lines.cell(self.starts[row][column / length]).unwrap_or_default();
        first + (column % length) as u16
    }

    /// `None` where a chip in one-line mode leaves the second line's commons idle.
    pub fn cell_shown(&self, registers: &Registers, place: (usize, usize)) -> Option<u16> {
        let (cell, own, ring) =
            (self.cell_at(place), self.lines.length(), registers.lines.length());
        let (line, offset) = (cell / own, cell % own);
        (line * ring < FIRST_CGRAM_CELL).then(|| line * ring + (offset + registers.shift) % ring)
    }

    pub fn draw(&self, character: impl Fn((usize, usize)) -> Rows) -> Picture {
        let (characters, (width, height)): (Vec<Rows>, _) =
            (self.places().map(character).collect(), self.dots());
        Picture::from_fn(width, height, |x, y| {
            characters[y / CELL.1 * self.columns + x / CELL.0][y % CELL.1]
                .bit(CELL.0 - 1 - x % CELL.0)
        })
    }

    /// What the chip drives onto the glass. `block` is what a blinking cursor adds just now.
    pub fn scan(
        &self,
        registers: &Registers,
        ram: &impl Memory,
        rom: impl Fn(u8) -> Rows,
        block: Bits,
    ) -> Picture {
        const BLANK: Rows = [Bits::known(0); CELL.1];
        let cursor = registers.cell().filter(|_| registers.ram == Ram::Display);
        self.draw(|place| {
            let Some(cell) = self.cell_shown(registers, place).filter(|_| registers.display.on)
            else {
                return BLANK;
            };
            let mut rows = match ram.load(cell).byte() {
                None => [Bits::UNKNOWN; CELL.1],
                Some(code @ ..OWN_CODES) => {
                    // Page 20: a tall glyph takes the room of two.
                    let glyph = u16::from(code & if registers.is_tall { 6 } else { 7 });
                    std::array::from_fn(|row| ram.load(FIRST_CGRAM_CELL + 8 * glyph + row as u16))
                }
                Some(SPACE) => BLANK,
                Some(code) => rom(code),
            };
            if cursor == Some(cell) {
                if registers.display.cursor && !registers.is_tall {
                    rows[CELL.1 - 1] = Bits::known(0xFF);
                }
                if registers.display.blink {
                    rows = rows.map(|row| row | block);
                }
            }
            rows
        })
    }

    /// A cell as a technician would look for it.
    pub fn name(&self, cell: u16) -> String {
        if let Some(row) = cell.checked_sub(FIRST_CGRAM_CELL) {
            return format!("CGRAM {row:#04X}, row {} of glyph {}", row % 8, row / 8);
        }
        let on_glass = match self.places().find(|&place| self.cell_at(place) == cell) {
            Some((column, row)) => format!("character {} of row {}", column + 1, row + 1),
            None => "off the glass until the display is shifted".to_owned(),
        };
        format!("DDRAM {:#04X}, {on_glass}", self.lines.address(cell))
    }
}

/// lcdrig's own letters in place of the ROM's, with a box for what is not ASCII.
pub fn stand_in(code: u8) -> Rows {
    const BOX: [u8; CELL.1] = [0x1F, 0x11, 0x11, 0x11, 0x11, 0x11, 0x1F, 0];
    lcdrig_base::picture::font::glyph(char::from(code)).unwrap_or(BOX).map(Bits::known)
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let row = |parts: &Vec<u8>| {
            let parts: Vec<_> = parts.iter().map(|start| format!("{start:#04X}")).collect();
            parts.join(" and ")
        };
        let rows: Vec<_> = self.starts.iter().map(row).collect();
        let mode = if self.lines == Lines::One { "one-line" } else { "two-line" };
        write!(
            f,
            "{} x {} in {mode} mode, with rows from {}",
            self.columns,
            self.rows(),
            rows.join(", ")
        )
    }
}
