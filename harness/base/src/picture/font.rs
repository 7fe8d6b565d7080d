//! lcdrig's own 5 x 7 font for printable ASCII, drawn in `font.txt`.

use std::collections::HashMap;
use std::sync::LazyLock;

pub const HEIGHT: usize = 8;
/// The narrowest cell that keeps letters apart.
pub const PITCH: usize = 6;

/// Rows from the top; bit 4 is the leftmost dot.
pub type Glyph = [u8; HEIGHT];

/// Each block of the file is a line of characters above their eight rows, six columns apiece.
static GLYPHS: LazyLock<HashMap<char, Glyph>> = LazyLock::new(|| {
    let mut glyphs = HashMap::from([(' ', Glyph::default())]);
    for block in include_str!("font.txt").split("\n\n") {
        let mut lines = block.lines();
        let characters = lines.next().unwrap_or_default().chars().step_by(PITCH);
        for (index, character) in characters.enumerate() {
            let mut glyph = Glyph::default();
            for (row, line) in glyph.iter_mut().zip(lines.clone()) {
                let dots = line.bytes().skip(index * PITCH).take(PITCH - 1);
                *row = dots.fold(0, |row, dot| row << 1 | u8::from(dot == b'#'));
            }
            glyphs.insert(character, glyph);
        }
    }
    glyphs
});

pub fn glyph(character: char) -> Option<Glyph> {
    GLYPHS.get(&character).copied()
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    #[test]
    fn every_printable_character_has_a_glyph_of_its_own() {
        let glyphs: HashSet<_> =
            (' '..='~').map(|character| super::glyph(character).unwrap()).collect();
        assert_eq!(glyphs.len(), 95);
    }
}
