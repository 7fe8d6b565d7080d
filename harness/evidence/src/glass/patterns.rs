//! What the glass is to show. Users keep photos of these, so they never change.
//!
//! After `on` and `off`, each lights about half the glass, which holds an automatic exposure still.

use lcdrig_base::picture::Picture;
use lcdrig_module::fixture::{Fixture, SegmentGlass};

pub(super) const ON: usize = 0;
pub(super) const OFF: usize = 1;
/// A dot matrix has three pairs, each a pattern and then its inverse. These are the first of each.
pub(super) const COLUMNS: usize = 2;
pub(super) const ROWS: usize = 4;
pub(super) const BLOCKS: usize = 6;
/// Segment glass has one pattern for each bit of the segments' codes, from here on.
pub(super) const FIRST_BIT: usize = 2;

pub(super) const BLOCK: usize = 8;

pub struct Pattern {
    pub name: String,
    pub picture: Picture,
    /// What an operator should see, in words.
    pub looks: String,
    /// The same as a picture that fits a terminal.
    pub sketch: Picture,
}

pub fn patterns(fixture: &Fixture) -> Vec<Pattern> {
    match fixture.segments() {
        Some(glass) => for_segments(glass),
        None => for_dots(Grain::of(fixture)),
    }
}

/// How a dot matrix is divided. Sizes are in dots, across and down.
#[derive(Clone, Copy)]
pub(super) struct Grain {
    pub size: (usize, usize),
    /// Of the `blocks` pattern.
    pub block: (usize, usize),
    /// The dots that lie side by side with no gap: a character, or else the whole glass.
    pub run: (usize, usize),
}

impl Grain {
    pub fn of(fixture: &Fixture) -> Self {
        let size = fixture.screen_size;
        match fixture.character_size {
            // Half a character, so that a few glyphs draw them all, and one row of them has a way up.
            Some(run) => Self { size, block: (run.0, run.1 / 2), run },
            None => Self { size, block: (BLOCK, BLOCK), run: size },
        }
    }

    pub fn has_gaps(self) -> bool {
        self.run != self.size
    }

    /// 1 if the first pattern of a pair lights the dot, and else -1.
    pub fn sign(self, first: usize, x: usize, y: usize) -> f32 {
        let is_lit = match first {
            COLUMNS => x.is_multiple_of(2),
            ROWS => y.is_multiple_of(2),
            BLOCKS => block_is_on(x / self.block.0, y / self.block.1),
            _ => true,
        };
        if is_lit { 1.0 } else { -1.0 }
    }
}

/// An F for people, and then scrambled blocks, so that any part of the glass tells its own place.
pub(super) fn block_is_on(column: usize, row: usize) -> bool {
    const CORNER: [&[u8; 5]; 7] =
        [b".....", b".###.", b".#...", b".##..", b".#...", b".#...", b"....."];
    if let Some(&block) = CORNER.get(row).and_then(|line| line.get(column)) {
        return block == b'#';
    }
    lcdrig_protocol::frame::CRC32.checksum(&[column as u8, row as u8]).wrapping_mul(0x9E37_79B1)
        >> 31
        == 1
}

fn for_dots(grain: Grain) -> Vec<Pattern> {
    const FINE: (usize, usize) = (1, 1);
    let (width, height) = grain.size;
    let drawn = |name: &str,
                 looks: &str,
                 scale: (usize, usize),
                 is_on: &dyn Fn(usize, usize) -> bool| {
        let (across, down) =
            if scale == FINE { (32, 8) } else { (width / scale.0, height / scale.1) };
        Pattern {
            name: name.to_owned(),
            picture: Picture::from_fn(width, height, |x, y| Some(is_on(x, y))),
            looks: looks.to_owned(),
            sketch: Picture::from_fn(across, down, |x, y| Some(is_on(x * scale.0, y * scale.1))),
        }
    };
    let (upright, level) = (
        "fine upright stripes all over, none thicker or missing",
        "fine level stripes all over, none thicker or missing",
    );
    let blocks = |x, y| grain.sign(BLOCKS, x, y) > 0.0;
    let these_blocks = match grain.has_gaps() {
        true => "these blocks, each the upper or the lower half of a character",
        false => "these blocks, with an F at the top left",
    };
    vec![
        drawn("on", "every dot on, with no line or spot", FINE, &|_, _| true),
        drawn("off", "every dot off, with no line or spot", FINE, &|_, _| false),
        drawn("columns-even", upright, FINE, &|x, _| x % 2 == 0),
        drawn("columns-odd", upright, FINE, &|x, _| x % 2 == 1),
        drawn("rows-even", level, FINE, &|_, y| y % 2 == 0),
        drawn("rows-odd", level, FINE, &|_, y| y % 2 == 1),
        drawn("blocks", these_blocks, grain.block, &blocks),
        drawn("blocks-inverse", "the same blocks, inverted", grain.block, &|x, y| !blocks(x, y)),
    ]
}

/// For each segment, the patterns that light it. All are lit equally often, so of any two, each is
/// once on while the other is off, and two that are bridged show a code that is nobody's.
pub(super) struct Codes {
    pub bits: usize,
    pub of_segment: Vec<u16>,
}

impl Codes {
    pub fn new(segments: usize) -> Self {
        let mut bits = 2;
        loop {
            let all: Vec<u16> = (0..1 << bits)
                .filter(|code: &u16| code.count_ones() as usize == bits / 2)
                .collect();
            if all.len() >= segments {
                let spread_out = (0..segments).map(|index| all[index * all.len() / segments]);
                return Self { bits, of_segment: spread_out.collect() };
            }
            bits += 1;
        }
    }
}

fn for_segments(glass: &SegmentGlass) -> Vec<Pattern> {
    let count = glass.segments.len();
    let all_on = glass.draw(&(0..count).collect());
    let has_ink = |x: usize| (0..all_on.height()).any(|y| all_on.is_on(x, y));
    let kept: Vec<usize> =
        (0..all_on.width()).filter(|&x| (x.saturating_sub(2)..=x).any(has_ink)).collect();
    let drawn = |name: String, looks: &str, is_on: &dyn Fn(usize) -> bool| {
        let picture = glass.draw(&(0..count).filter(|&index| is_on(index)).collect());
        let sketch = Picture::from_fn(kept.len(), picture.height(), |x, y| picture.dot(kept[x], y));
        Pattern { name, picture, looks: looks.to_owned(), sketch }
    };
    let codes = Codes::new(count);
    let mut patterns = vec![
        drawn("on".to_owned(), "every segment on", &|_| true),
        drawn("off".to_owned(), "every segment off", &|_| false),
    ];
    patterns.extend((0..codes.bits).map(|bit| {
        let is_on = |index: usize| codes.of_segment[index] >> bit & 1 != 0;
        drawn(format!("code-{}", bit + 1), "these segments on, and no others", &is_on)
    }));
    patterns
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_segment_is_once_on_while_any_other_is_off() {
        for count in 1..=128 {
            let codes = Codes::new(count).of_segment;
            for (index, one) in codes.iter().enumerate() {
                assert!(codes[..index].iter().all(|other| one & !other != 0 && other & !one != 0));
            }
        }
    }
}
