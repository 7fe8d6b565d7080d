//! A picture as the chip holds it: a few glyphs of our own, and a code for each character.

use lcdrig_base::picture::Picture;
use lcdrig_base::picture::font::Glyph;
use lcdrig_evidence::bus::Bits;
use lcdrig_protocol::hd44780::{CELLS, FIRST_CGRAM_CELL};

use crate::hd44780::chip::SPACE;
use crate::hd44780::layout::{CELL, GLYPHS, Layout};

const CHARACTERS: usize = FIRST_CGRAM_CELL as usize;

/// The DDRAM, and then the CGRAM.
#[derive(Clone)]
pub struct Page(pub Vec<u8>);

impl Page {
    /// `Err` says why the chip cannot show it.
    pub fn of(layout: &Layout, picture: &Picture) -> Result<Self, String> {
        let (mut cells, mut glyphs) = (vec![SPACE; CHARACTERS], Vec::<Glyph>::new());
        for (column, row) in layout.places() {
            let is_on = |x, y| picture.is_on(column * CELL.0 + x, row * CELL.1 + y);
            let glyph: Glyph = std::array::from_fn(|y| {
                (0..CELL.0).fold(0, |dots, x| dots << 1 | u8::from(is_on(x, y)))
            });
            if glyph != Glyph::default() {
                let code = glyphs.iter().position(|&other| other == glyph).unwrap_or(glyphs.len());
                glyphs.extend((code == glyphs.len()).then_some(glyph));
                cells[usize::from(layout.cell_at((column, row)))] = code as u8;
            }
        }
        if glyphs.len() > GLYPHS {
            return Err(format!(
                "it takes {} different characters, and the CGRAM holds {GLYPHS}; use fewer, or the controller's own font",
                glyphs.len()
            ));
        }
        cells.extend(glyphs.concat());
        cells.resize(CELLS.into(), 0);
        Ok(Self(cells))
    }

    /// All eight glyphs over the whole DDRAM, in an order that no shift repeats. The last row of each is clear.
    pub fn sampler() -> Self {
        const SHAPES: [Glyph; GLYPHS] = [
            [0x1F, 0x10, 0x10, 0x10, 0x10, 0x10, 0x10, 0],
            [0x01, 0x01, 0x01, 0x01, 0x01, 0x01, 0x1F, 0],
            [0x10, 0x18, 0x1C, 0x1E, 0x1C, 0x18, 0x10, 0],
            [0x00, 0x04, 0x0E, 0x1F, 0x0E, 0x04, 0x00, 0],
            [0x03, 0x03, 0x06, 0x06, 0x0C, 0x18, 0x18, 0],
            [0x1F, 0x1F, 0x00, 0x00, 0x0E, 0x0E, 0x00, 0],
            [0x1B, 0x1B, 0x00, 0x04, 0x00, 0x1B, 0x1B, 0],
            [0x00, 0x1E, 0x12, 0x12, 0x13, 0x10, 0x1F, 0],
        ];
        let code = |cell: usize| ((cell + cell / GLYPHS * (cell / GLYPHS + 1) / 2) % GLYPHS) as u8;
        Self((0..CHARACTERS).map(code).chain(SHAPES.concat()).collect())
    }

    /// With the display shifted this far to the left. A code of the ROM's has unknown dots.
    pub fn picture(&self, layout: &Layout, shift: u16) -> Picture {
        let ring = layout.lines.length();
        layout.draw(|place| {
            let cell = layout.cell_at(place);
            let code = self.0[usize::from(cell - cell % ring + (cell + shift) % ring)];
            std::array::from_fn(|row| match usize::from(code) {
                glyph @ ..GLYPHS => Bits::known(self.0[CHARACTERS + CELL.1 * glyph + row]),
                _ if code == SPACE => Bits::known(0),
                _ => Bits::UNKNOWN,
            })
        })
    }
}
