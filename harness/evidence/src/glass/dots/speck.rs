//! A close look at one dot that answers weakly: is it dead, or does dust lie on it?
//!
//! A dead dot loses all of its swing, and a speck that is smaller than a dot cannot take that much.

use super::locate::Warp;
use super::response::LEAST_LIGHT;
use crate::glass::fit::Point;
use crate::glass::patterns::{COLUMNS, Grain, OFF, ON, ROWS};
use crate::glass::{Polarity, Stack, median, quantile};

/// Shares of one dot's swing. A round speck of 0.8 dot takes up to 0.7.
const MOST_BY_DUST: f32 = 0.76;
const LEAST_BY_DEATH: f32 = 0.82;
/// A weak dot that has lost less is as weak as those in line with it, which no speck explains.
const LEAST_BY_DUST: f32 = 0.15;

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
    /// Its swing from `off` to `on`, and the parts of that which its own column and its own row give.
    flat: f32,
    by_column: f32,
    by_row: f32,
    off: f32,
}

impl Square {
    /// What the dot itself gives to the swing. The blur brings the rest from its neighbours.
    fn whole(&self) -> f32 {
        self.by_column * self.by_row / self.flat.max(LEAST_LIGHT)
    }

    /// The mean over the flat pair and the two of stripes.
    fn answer(&self) -> f32 {
        (2.0 * (self.by_column + self.by_row) - self.flat) / 3.0
    }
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
        let [flat, columns, rows] = [(ON, 0), (COLUMNS, x), (ROWS, y)].map(answer);
        // The lines beside its own add to the flat pair what they take from the stripes.
        Square {
            flat,
            by_column: (flat + columns) / 2.0,
            by_row: (flat + rows) / 2.0,
            off: light(OFF),
        }
    }

    /// What the dot would show if it were sound and clean: one guess for each rectangle of which it is a corner.
    ///
    /// The light, the blur at a character's edge and a faint line each act along one axis. So a dot is to
    /// another in its row as any two in the same columns are, wherever in a character it lies.
    fn guesses(&self, (x, y): (usize, usize)) -> Vec<Square> {
        const NEAREST: usize = 6;
        // A speck and the blur reach the next dot.
        let others = |place: usize, size: usize| {
            let near = place.saturating_sub(NEAREST + 1)..size.min(place + NEAREST + 2);
            let mut others: Vec<usize> = near.filter(|other| other.abs_diff(place) >= 2).collect();
            others.sort_by_key(|other| other.abs_diff(place));
            others.truncate(NEAREST);
            others
        };
        let (columns, rows) = (others(x, self.grain.size.0), others(y, self.grain.size.1));
        let in_row: Vec<Square> = columns.iter().map(|&column| self.square((column, y))).collect();
        let mut rectangles = Vec::new();
        for row in rows {
            let in_column = self.square((x, row));
            for (&column, &in_row) in columns.iter().zip(&in_row) {
                rectangles.push([in_row, in_column, self.square((column, row))]);
            }
        }
        let upper = quantile(rectangles.iter().map(|[.., opposite]| opposite.whole()), 0.75);
        let least = (0.3 * upper).max(LEAST_LIGHT);
        let switches = |square: &Square| square.flat > least && square.whole() > least;
        rectangles.retain(|corners| corners.iter().all(switches));
        let guess = |[in_row, in_column, opposite]: [Square; 3]| {
            let figure =
                |of: fn(Square) -> f32| of(in_row) * of(in_column) / of(opposite).max(LEAST_LIGHT);
            Square {
                flat: figure(|square| square.flat),
                by_column: figure(|square| square.by_column),
                by_row: figure(|square| square.by_row),
                off: figure(|square| square.off),
            }
        };
        rectangles.into_iter().map(guess).collect()
    }

    pub fn look(&self, place: (usize, usize)) -> Cover {
        let (own, guesses) = (self.square(place), self.guesses(place));
        if guesses.is_empty() {
            return Cover::Clear;
        }
        let usual = |figure: &dyn Fn(&Square) -> f32| median(guesses.iter().map(figure));
        let is_negative = self.stack.polarity == Polarity::Negative;
        let dark =
            |square: &Square| if is_negative { square.off } else { square.off - square.flat };
        let whole = usual(&Square::whole);
        let loss = |sound: &Square| (sound.answer() - own.answer()) / sound.whole();
        let lost = usual(&loss);
        // On a dark ground, a dark speck leaves no mark to look for.
        let has_mark = is_negative || usual(&|sound| sound.off) - own.off > 0.3 * lost * whole;
        // A dot that never switches has no ghost, and so is darker than the others by theirs.
        let darker = usual(&dark) - dark(&own) - 1.3 * self.ghost * whole;
        let is_darker_than_glass = darker > (0.35 * usual(&dark)).max(0.05 * whole);
        match lost {
            _ if !has_mark || lost < LEAST_BY_DUST => Cover::Clear,
            ..MOST_BY_DUST => Cover::Dusty,
            LEAST_BY_DEATH.. if !is_darker_than_glass => Cover::Clear,
            _ => Cover::Hidden,
        }
    }
}
