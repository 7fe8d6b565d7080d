//! A stand-in for the character ROM: Toshiba's layout (page 27) with lcdrig's own glyphs.

use lcdrig_base::picture::font::{self, Glyph};

const BLANK: u8 = 0x5F;
/// The letters that codes 0x60 to 0x7F are variants of.
const VARIANTS: &[u8; 32] = b"CueaaaaceeeiiiAAEaAooouuyOUcLYPf";

/// The code of a printable ASCII character.
pub fn code(character: char) -> u8 {
    character as u8 - b' '
}

pub fn stand_in(code: u8) -> Glyph {
    let glyph = |ascii: u8| font::glyph(ascii.into()).unwrap_or_default();
    match code.checked_sub(BLANK + 1) {
        None => glyph(code + b' '),
        Some(index) => {
            // A mark in the last row keeps the variants apart.
            let mut variant = glyph(VARIANTS[usize::from(index) % VARIANTS.len()]);
            variant[font::HEIGHT - 1] = index % 31 + 1;
            variant
        }
    }
}
