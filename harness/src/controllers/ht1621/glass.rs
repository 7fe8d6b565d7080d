//! Segment glass: which bit lights which segment, and a picture of it.
//!
//! The sheets give no artwork. Segments named like `3A` to `3G` are drawn as a digit, and the others
//! as labelled squares. Glass without a map is a grid of one dot per bit.

use std::collections::{BTreeMap, BTreeSet};

use super::CELLS;
use crate::bus::Bits;
use crate::error::suggest;
use crate::fixture::Glass;
use crate::picture::{Area, Picture, font};
use crate::suite::Content;
use crate::yaml::{Invalid, require};

/// Where strokes A to G lie within a digit.
const STROKES: [(char, Area); 7] = [
    ('A', Area::new(3, 0, 10, 2)),
    ('B', Area::new(14, 2, 2, 10)),
    ('C', Area::new(14, 14, 2, 10)),
    ('D', Area::new(3, 24, 10, 2)),
    ('E', Area::new(0, 14, 2, 10)),
    ('F', Area::new(0, 2, 2, 10)),
    ('G', Area::new(3, 12, 10, 2)),
];
const SLOT_WIDTH: usize = 24;
const DIGIT_ROW_HEIGHT: usize = 32;
const SYMBOL_ROW_HEIGHT: usize = 20;
const MARGIN: usize = 4;
const LEAST_SLOTS: usize = 6;

pub struct Segment {
    pub name: String,
    pub address: usize,
    pub bit: usize,
    pub area: Area,
}

pub struct SegmentGlass {
    pub segments: Vec<Segment>,
    /// The prefixes of the segments that form digits, from the left.
    pub digits: Vec<String>,
    /// The labels, with no segment lit.
    background: Picture,
    is_grid: bool,
}

/// Indices into [`SegmentGlass::segments`].
pub type Lit = BTreeSet<usize>;

impl SegmentGlass {
    pub fn grid(glass: &Glass) -> Self {
        let segment = |(address, bit)| Segment {
            name: format!("SEG{address}.COM{bit}"),
            address,
            bit,
            area: Area::new(address, bit, 1, 1),
        };
        let background = Picture::blank(glass.width, glass.height);
        Self {
            segments: background.area().places().map(segment).collect(),
            digits: Vec::new(),
            background,
            is_grid: true,
        }
    }

    pub fn mapped(map: &BTreeMap<u8, Vec<Option<String>>>, glass: &Glass) -> Result<Self, Invalid> {
        let mut segments: Vec<Segment> = Vec::new();
        for (&address, names) in map {
            let (key, address) = (format!("chip.segments.{address}"), usize::from(address));
            require(
                address < glass.width,
                &key,
                format_args!("the glass has addresses 0 to {}", glass.width - 1),
            )?;
            require(
                names.len() == glass.height,
                &key,
                format_args!("give {} names, with ~ for none", glass.height),
            )?;
            for (bit, name) in
                names.iter().enumerate().filter_map(|(bit, name)| Some((bit, name.clone()?)))
            {
                require(!name.is_empty(), &key, "write ~ for a bit without a segment")?;
                require(
                    segments.iter().all(|other| other.name != name),
                    &key,
                    format_args!("`{name}` is mapped twice"),
                )?;
                segments.push(Segment { name, address, bit, area: Area::new(0, 0, 0, 0) });
            }
        }
        require(
            !segments.is_empty(),
            "chip.segments",
            "name at least one segment, or leave the map out",
        )?;
        Ok(Self::lay_out(segments))
    }

    fn lay_out(mut segments: Vec<Segment>) -> Self {
        // S2 before S10.
        let natural = |name: &str| (name.len(), name.to_owned());
        segments.sort_by_key(|segment| natural(&segment.name));
        let has = |name: String| segments.iter().any(|segment| segment.name == name);
        let digits: Vec<String> = (segments.iter())
            .filter_map(|segment| segment.name.strip_suffix('A'))
            .filter(|prefix| STROKES.iter().all(|(stroke, _)| has(format!("{prefix}{stroke}"))))
            .map(str::to_owned)
            .collect();

        let slots = digits.len().max(LEAST_SLOTS);
        let symbols = segments.len() - digits.len() * STROKES.len();
        let symbols_top = MARGIN + if digits.is_empty() { 0 } else { DIGIT_ROW_HEIGHT };
        let mut background = Picture::blank(
            MARGIN + slots * SLOT_WIDTH,
            symbols_top + symbols.div_ceil(slots) * SYMBOL_ROW_HEIGHT,
        );
        let mut symbol = 0;
        for segment in &mut segments {
            let stroke = STROKES.iter().find_map(|&(stroke, area)| {
                let prefix = segment.name.strip_suffix(stroke)?;
                Some((digits.iter().position(|digit| digit == prefix)?, area))
            });
            segment.area = if let Some((digit, area)) = stroke {
                Area { x: MARGIN + digit * SLOT_WIDTH + area.x, y: MARGIN + area.y, ..area }
            } else {
                let (x, y) = (
                    MARGIN + symbol % slots * SLOT_WIDTH,
                    symbols_top + symbol / slots * SYMBOL_ROW_HEIGHT,
                );
                symbol += 1;
                background.write(
                    x - 1,
                    y + 8,
                    font::PITCH,
                    &segment.name.chars().take(3).collect::<String>(),
                );
                Area::new(x, y, 11, 6)
            };
        }
        Self { segments, digits, background, is_grid: false }
    }

    pub fn size(&self) -> (usize, usize) {
        (self.background.width(), self.background.height())
    }

    pub fn name_at(&self, x: usize, y: usize) -> Option<&str> {
        let segment = self
            .segments
            .iter()
            .find(|segment| segment.area.places().any(|place| place == (x, y)))?;
        Some(&segment.name)
    }

    /// A picture from the segments' names alone, without the map.
    pub fn draw(&self, lit: &Lit) -> Picture {
        self.paint(|index, _| Some(lit.contains(&index)))
    }

    pub fn draw_cells(&self, cell: impl Fn(usize) -> Bits) -> Picture {
        self.paint(|_, segment| cell(segment.address).bit(segment.bit))
    }

    fn paint(&self, dot: impl Fn(usize, &Segment) -> Option<bool>) -> Picture {
        let mut picture = self.background.clone();
        for (index, segment) in self.segments.iter().enumerate() {
            picture.fill(segment.area, dot(index, segment));
        }
        picture
    }

    pub fn lit_in(&self, picture: &Picture) -> Lit {
        let is_lit = |&index: &usize| {
            picture.is_on(self.segments[index].area.x, self.segments[index].area.y)
        };
        (0..self.segments.len()).filter(is_lit).collect()
    }

    pub fn names(&self, lit: &Lit) -> Vec<String> {
        let mut names: Vec<_> =
            lit.iter().map(|&index| self.segments[index].name.clone()).collect();
        names.sort();
        names
    }

    /// The RAM contents that light these segments.
    pub fn cells(&self, lit: &Lit) -> [u8; CELLS] {
        let mut cells = [0; CELLS];
        for segment in lit.iter().map(|&index| &self.segments[index]) {
            cells[segment.address] |= 1 << segment.bit;
        }
        cells
    }

    pub fn index_of(&self, name: &str) -> Result<usize, String> {
        let names = || self.segments.iter().map(|segment| &segment.name);
        names()
            .position(|other| other == name)
            .ok_or_else(|| format!("it has no segment `{name}`; {}", suggest(name, names())))
    }

    pub fn lit_by(&self, content: &Content) -> Result<Lit, String> {
        match content {
            Content::Segments(names) => names.iter().map(|name| self.index_of(name)).collect(),
            Content::Text(text) => self.spell(text.trim_end()),
            Content::Image(_) if self.is_grid => Ok(self.lit_in(&content.draw(self.size())?)),
            Content::Image(_) | Content::RomText(_) => {
                Err("it shows segments; give `segments` or `text`".to_owned())
            }
        }
    }

    /// The segments that show this text on the digits, from the left.
    pub fn spell(&self, text: &str) -> Result<Lit, String> {
        if text.chars().count() > self.digits.len() {
            return Err(format!("it has {} digits, too few for the text", self.digits.len()));
        }
        let mut lit = Lit::new();
        for (digit, character) in self.digits.iter().zip(text.chars()) {
            let strokes = strokes(character).ok_or_else(|| {
                format!("seven segments cannot show `{character}`; use 0-9, A-F, - and space")
            })?;
            for stroke in strokes.chars() {
                lit.insert(self.index_of(&format!("{digit}{stroke}"))?);
            }
        }
        Ok(lit)
    }
}

fn strokes(character: char) -> Option<&'static str> {
    const HEXADECIMAL: [&str; 16] = [
        "ABCDEF", "BC", "ABDEG", "ABCDG", "BCFG", "ACDFG", "ACDEFG", "ABC", "ABCDEFG", "ABCDFG",
        "ABCEFG", "CDEFG", "ADEF", "BCDEG", "ADEFG", "AEFG",
    ];
    match character {
        ' ' => Some(""),
        '-' => Some("G"),
        _ => character.to_digit(16).map(|digit| HEXADECIMAL[digit as usize]),
    }
}
