//! What to put on a T6963C's screen, and where in RAM it goes.

use lcdrig_base::picture::Picture;
use lcdrig_base::picture::font::{self, Glyph};
use lcdrig_protocol::t6963c::{Combine, Display};

use super::super::scan::Scan;
use super::super::{CELL_HEIGHT, Spec, rom};

pub const GENERATOR_BYTES: usize = 2048;
pub const BOTH_LAYERS: Display =
    Display { graphics: true, text: true, cursor: false, blink: false };

/// Two places for everything, so that each home register and the offset are seen to act.
#[derive(Clone, Copy)]
pub enum Placement {
    Usual,
    Moved,
}

#[derive(Clone, Copy)]
pub struct Layout {
    pub graphic_home: usize,
    pub text_home: usize,
    pub generator: usize,
    end: usize,
}

impl Layout {
    /// For one bank of this scan.
    pub fn of(placement: Placement, columns: usize, scan: Scan) -> Self {
        if scan.is_dual && columns * scan.lines <= GENERATOR_BYTES {
            return Self::tight(placement);
        }
        Self::roomy(placement, columns, scan.lines)
    }

    /// In the 4 KB that each half of an 8 KB dual-scan module has. The areas take the places of glyphs that
    /// no scene of that placement uses: codes 0x04 to 0x24, or below 0x20 and above 0xFB.
    fn tight(placement: Placement) -> Self {
        let (graphic_home, text_home, generator) = match placement {
            Placement::Usual => (0, GENERATOR_BYTES + 0x25, GENERATOR_BYTES),
            Placement::Moved => (GENERATOR_BYTES - 0x1B, 0, 0),
        };
        Self { graphic_home, text_home, generator, end: 2 * GENERATOR_BYTES }
    }

    pub fn roomy(placement: Placement, columns: usize, height: usize) -> Self {
        let (graphics, text) = (columns * height, columns * height / CELL_HEIGHT);
        match placement {
            Placement::Usual => {
                let generator = (graphics + text).next_multiple_of(GENERATOR_BYTES);
                Self {
                    graphic_home: 0,
                    text_home: graphics,
                    generator,
                    end: generator + GENERATOR_BYTES,
                }
            }
            // Odd gaps, so that both bytes of each home matter.
            Placement::Moved => {
                let text_home = GENERATOR_BYTES + 0x25;
                let graphic_home = text_home + text + 0x4B;
                Self { graphic_home, text_home, generator: 0, end: graphic_home + graphics }
            }
        }
    }
}

/// The RAM that the suite's pictures take in each bank.
pub fn ram_for(columns: usize, scan: Scan) -> usize {
    let end = |placement| Layout::of(placement, columns, scan).end;
    end(Placement::Usual).max(end(Placement::Moved))
}

/// Where the glyphs of a scene's text come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Generator {
    /// Our glyphs at codes from 0x80, with the ROM on.
    Ram,
    /// Our glyphs in both halves of the codes, with the ROM off.
    External,
    /// The chip's own glyphs.
    Rom,
}

impl Generator {
    pub fn code(self, character: char) -> u8 {
        match self {
            Self::Rom if character != ' ' => rom::code(character),
            Self::Ram | Self::Rom => 0x80 | rom::code(character),
            Self::External => character as u8 | u8::from(character.is_ascii_lowercase()) << 7,
        }
    }
}

#[derive(Clone)]
pub struct Scene {
    pub graphics: Picture,
    /// Character codes, row by row. The rest of the screen is blank.
    pub codes: Vec<Vec<u8>>,
    /// The CG RAM glyphs that the codes need.
    pub glyphs: Vec<(u8, Glyph)>,
    pub generator: Generator,
    pub combine: Combine,
    /// One for each row of text, in attribute mode.
    pub attributes: Vec<u8>,
    pub display: Display,
    pub placement: Placement,
    pub font_width: usize,
}

impl Scene {
    pub fn blank(spec: &Spec) -> Self {
        Self {
            graphics: Picture::blank(spec.width, spec.height),
            codes: Vec::new(),
            glyphs: vec![(Generator::Ram.code(' '), Glyph::default())],
            generator: Generator::Ram,
            combine: Combine::Or,
            attributes: Vec::new(),
            display: BOTH_LAYERS,
            placement: Placement::Usual,
            font_width: spec.font_width,
        }
    }

    pub fn with_text(self, generator: Generator, lines: &[String]) -> Self {
        let codes = lines
            .iter()
            .map(|line| line.chars().map(|character| generator.code(character)).collect());
        let is_ours = |&character: &char| {
            character == ' '
                || generator != Generator::Rom && lines.iter().any(|line| line.contains(character))
        };
        let glyph = |character| Some((generator.code(character), font::glyph(character)?));
        Self {
            codes: codes.collect(),
            glyphs: (' '..='~').filter(is_ours).filter_map(glyph).collect(),
            generator,
            ..self
        }
    }

    pub fn text_bytes(&self, columns: usize) -> Vec<u8> {
        let code = |cell: usize| self.codes.get(cell / columns)?.get(cell % columns).copied();
        let cells = columns * self.graphics.height() / CELL_HEIGHT;
        (0..cells).map(|cell| code(cell).unwrap_or(self.generator.code(' '))).collect()
    }

    pub fn graphic_bytes(&self, columns: usize, scan: Scan) -> Vec<u8> {
        // Each half's attributes start at the top of its own graphic area.
        let text_rows = scan.lines / CELL_HEIGHT;
        let attribute = |line: usize| {
            let row = Some(line % scan.lines).filter(|&row| row < text_rows)?;
            self.attributes.get(line / scan.lines * text_rows + row).copied()
        };
        let byte = |cell: usize| {
            let (left, line) = (cell % columns * self.font_width, cell / columns);
            match self.combine {
                Combine::Attributes => attribute(line).unwrap_or(0),
                // In the narrow font the bits that are not shown are set, to see that they are not.
                _ => (left..left + self.font_width)
                    .fold(0xFF, |byte, x| byte << 1 | u8::from(self.graphics.is_on(x, line))),
            }
        };
        (0..columns * self.graphics.height()).map(byte).collect()
    }
}
