//! A close look at one dot that answers weakly: is it dead, or does dust lie on it?
//!
//! A dead dot loses all of its swing, and a speck that is smaller than a dot cannot take that much.

use super::locate::Warp;
use crate::glass::fit::Point;
use crate::glass::patterns::{COLUMNS, Grain, OFF, ON, ROWS};
use crate::glass::{Polarity, Stack, median};

/// Shares of one dot's swing. A round speck of 0.8 dot takes up to 0.7.
const MOST_BY_DUST: f32 = 0.76;
const LEAST_BY_DEATH: f32 = 0.82;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cover {
    /// Nothing lies on it, so its answers are its own.
    Clear,
    /// It switches around the speck.
    Dusty,
    Hidden,
}

/// A dot's whole square, gaps included.
#[derive(Clone, Copy)]
struct Square {
    /// In the flat pair and the two of stripes.
    answers: [f32; 3],
    off: f32,
    dark: f32,
}

pub struct Magnifier<'a> {
    pub stack: &'a Stack<'a>,
    pub warp: &'a Warp,
    pub grain: Grain,
    /// The share of each photo that shows the pattern before.
    pub ghost: f32,
}

impl Magnifier<'_> {
    fn square(&self, (x, y): (usize, usize)) -> Square {
        const SPOTS: [f64; 4] = [0.125, 0.375, 0.625, 0.875];
        let spots = SPOTS.map(|down| {
            SPOTS.map(|across| self.warp.apply(Point::new(x as f64 + across, y as f64 + down)))
        });
        let light = |photo| {
            spots.as_flattened().iter().map(|&at| self.stack.light_at(photo, at)).sum::<f32>()
                / 16.0
        };
        let answer = |(first, place): (usize, usize)| {
            (light(first) - light(first + 1))
                * self.stack.polarity.sign()
                * if place % 2 == 0 { 1.0 } else { -1.0 }
        };
        Square {
            answers: [(ON, 0), (COLUMNS, x), (ROWS, y)].map(answer),
            off: light(OFF),
            dark: light(self.stack.bright_and_dark().1),
        }
    }

    /// The median of the dots a little way off that `takes` picks, if there are any.
    fn usual(
        &self,
        (x, y): (usize, usize),
        takes: impl Fn((usize, usize)) -> bool,
    ) -> Option<Square> {
        const MOST: usize = 16;
        let near = |place: usize, size: usize| place.saturating_sub(4)..size.min(place + 5);
        let distance = |&(column, row): &(usize, usize)| column.abs_diff(x).max(row.abs_diff(y));
        let places = near(y, self.grain.size.1)
            .flat_map(|row| near(x, self.grain.size.0).map(move |column| (column, row)));
        let mut places: Vec<_> =
            places.filter(|place| distance(place) >= 2 && takes(*place)).collect();
        places.sort_by_key(distance);
        let squares: Vec<Square> =
            places.into_iter().take(MOST).map(|place| self.square(place)).collect();
        let usual = |figure: &dyn Fn(&Square) -> f32| median(squares.iter().map(figure));
        (!squares.is_empty()).then(|| Square {
            answers: [0, 1, 2].map(|pair| usual(&|square| square.answers[pair])),
            off: usual(&|square| square.off),
            dark: usual(&|square| square.dark),
        })
    }

    pub fn look(&self, place: (usize, usize)) -> Cover {
        let (across, down) = self.grain.run;
        let edges = |(x, y): (usize, usize)| ((x + 1) % across <= 1, (y + 1) % down <= 1);
        let Some(inner) = self.usual(place, |other| edges(other) == (false, false)) else {
            return Cover::Clear;
        };
        // The blur takes from an outermost dot what no neighbour gives back.
        let alike = self
            .usual(place, |other| edges(other) == edges(place) && edges(place) != (false, false));
        let (own, alike, [flat, columns, rows]) =
            (self.square(place), alike.unwrap_or(inner), inner.answers);
        // What a dot gives to its own square, by how much of the stripes the blur has left.
        let whole = (flat + columns) * (flat + rows) / 4.0 / flat;
        let lost =
            (0..3).map(|pair| alike.answers[pair] - own.answers[pair]).sum::<f32>() / 3.0 / whole;
        // On a dark ground, a dark speck leaves no mark to look for.
        let has_mark =
            self.stack.polarity == Polarity::Negative || alike.off - own.off > 0.3 * lost * whole;
        // A dot that never switches has no ghost, and so is darker than the others by theirs.
        let darker = alike.dark - own.dark - 1.3 * self.ghost * whole;
        let is_darker_than_glass = darker > (0.35 * alike.dark).max(0.05 * whole);
        match lost {
            _ if !has_mark || whole <= 0.0 => Cover::Clear,
            ..MOST_BY_DUST => Cover::Dusty,
            LEAST_BY_DEATH.. if !is_darker_than_glass => Cover::Clear,
            _ => Cover::Hidden,
        }
    }
}
