//! Screens and goldens: one value per dot.

mod canvas;
mod diff;
mod file;
pub mod font;
pub mod patterns;
mod photo;

pub use canvas::{Canvas, Rgb};
pub use diff::Difference;
pub use file::Origin;
pub use photo::{Photo, Point};

/// `None` is a dot that is masked in a golden, or unknown on a screen.
pub type Dot = Option<bool>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Picture {
    width: usize,
    height: usize,
    dots: Vec<Dot>,
}

impl Picture {
    pub fn blank(width: usize, height: usize) -> Self {
        Self::from_fn(width, height, |_, _| Some(false))
    }

    pub fn from_fn(width: usize, height: usize, mut dot: impl FnMut(usize, usize) -> Dot) -> Self {
        let dots = (0..width * height).map(|index| dot(index % width, index / width)).collect();
        Self { width, height, dots }
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn height(&self) -> usize {
        self.height
    }

    /// Off outside the picture.
    pub fn dot(&self, x: usize, y: usize) -> Dot {
        if x < self.width && y < self.height { self.dots[y * self.width + x] } else { Some(false) }
    }

    pub fn is_on(&self, x: usize, y: usize) -> bool {
        self.dot(x, y) == Some(true)
    }

    /// Does nothing outside the picture.
    pub fn set(&mut self, x: usize, y: usize, dot: Dot) {
        if x < self.width && y < self.height {
            self.dots[y * self.width + x] = dot;
        }
    }

    /// Replaces each dot of a rectangle; `paint` gets the place within it and the old dot.
    pub fn paint(&mut self, area: Area, paint: impl Fn(usize, usize, Dot) -> Dot) {
        for (x, y) in area.places() {
            self.set(x, y, paint(x - area.x, y - area.y, self.dot(x, y)));
        }
    }

    pub fn fill(&mut self, area: Area, dot: Dot) {
        self.paint(area, |_, _, _| dot);
    }

    /// Lights the dots of one line of text, in cells of `pitch` by 8 dots.
    pub fn write(&mut self, x: usize, y: usize, pitch: usize, text: &str) {
        for (index, character) in text.chars().enumerate() {
            let rows = font::glyph(character).unwrap_or_default();
            let cell = Area { x: x + index * pitch, y, width: pitch, height: font::HEIGHT };
            self.paint(
                cell,
                |x, y, old| if rows[y] >> (pitch - 1 - x) & 1 != 0 { Some(true) } else { old },
            );
        }
    }

    pub fn combine(&self, other: &Self, rule: impl Fn(bool, bool) -> bool) -> Self {
        Self::from_fn(self.width, self.height, |x, y| Some(rule(self.dot(x, y)?, other.dot(x, y)?)))
    }

    pub fn count(&self, dot: Dot) -> usize {
        self.dots.iter().filter(|&&other| other == dot).count()
    }

    pub fn area(&self) -> Area {
        Area { x: 0, y: 0, width: self.width, height: self.height }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Area {
    pub x: usize,
    pub y: usize,
    pub width: usize,
    pub height: usize,
}

impl Area {
    pub const fn new(x: usize, y: usize, width: usize, height: usize) -> Self {
        Self { x, y, width, height }
    }

    pub fn places(self) -> impl Iterator<Item = (usize, usize)> {
        (self.y..self.y + self.height)
            .flat_map(move |y| (self.x..self.x + self.width).map(move |x| (x, y)))
    }
}
