//! How each dot answers each pair of patterns, with the light and the blur taken out.

use super::locate::Warp;
use crate::glass::fit::Point;
use crate::glass::patterns::{BLOCK, BLOCKS, COLUMNS, OFF, ON, ROWS, block_is_on};
use crate::glass::stack::contrast;
use crate::glass::{Stack, median, quantile, spread};

/// An answer is 1 for a dot that follows a pair of patterns, and 0 for one that ignores it.
#[derive(Clone, Copy)]
pub struct Response {
    pub to_flat: f32,
    /// To the column stripes, then to the row stripes.
    pub to_stripes: [f32; 2],
    pub to_blocks: f32,
    /// The standard deviation of [`Self::overall`] around here.
    pub noise: f32,
    /// For a dot that does not switch: whether it stays on.
    pub stays_on: bool,
    /// Brighter than the glass around it can be.
    pub glares: bool,
    pub clipped: bool,
    /// How far it is on in the last photo, from 0 to 1.
    pub in_last: f32,
}

impl Response {
    pub fn overall(&self) -> f32 {
        (self.to_flat + self.to_stripes[0] + self.to_stripes[1] + self.to_blocks) / 4.0
    }

    /// `None` for a dot that the patterns do not show to be sound and well seen, or that is half on.
    pub fn is_on_in_last(&self) -> Option<bool> {
        const SOUND: f32 = 0.6;
        /// How far a dot must be from the other state, and so how wrong it must be to be misread.
        const CLEAR: f32 = 0.7;
        // One photo has twice the noise of four pairs.
        let least = CLEAR.max(6.0 * 2.0 * self.noise);
        let answers = [self.to_flat, self.to_stripes[0], self.to_stripes[1], self.to_blocks];
        let is_sound = answers.iter().all(|&answer| answer > SOUND) && !self.glares;
        (is_sound && self.in_last.max(1.0 - self.in_last) > least).then_some(self.in_last > 0.5)
    }
}

pub struct Responses {
    pub width: usize,
    pub height: usize,
    /// Row by row.
    pub dots: Vec<Response>,
    /// The share of the contrast that stripes keep, where the photos are least sharp.
    pub sharpness: f32,
    pub contrast: f32,
}

/// Figures that vary slowly are taken for each block, and blended between the blocks' centres.
struct Tiles {
    width: usize,
    columns: usize,
    rows: usize,
    /// For each, itself, or the nearest one that switches.
    stand_in: Vec<usize>,
}

impl Tiles {
    fn dots(&self, tile: usize) -> impl Iterator<Item = usize> {
        let first = (tile / self.columns * self.width + tile % self.columns) * BLOCK;
        (0..BLOCK * BLOCK).map(move |index| first + index / BLOCK * self.width + index % BLOCK)
    }

    fn each(&self, figure: impl Fn(usize) -> f32) -> Vec<f32> {
        self.stand_in.iter().map(|&tile| figure(tile)).collect()
    }

    fn keep_only(&mut self, is_live: impl Fn(usize) -> bool) {
        let (live, columns): (Vec<usize>, _) =
            ((0..self.stand_in.len()).filter(|&tile| is_live(tile)).collect(), self.columns);
        for (tile, stand_in) in
            self.stand_in.iter_mut().enumerate().filter(|&(tile, _)| !is_live(tile))
        {
            let distance = |&other: &usize| {
                (tile % columns).abs_diff(other % columns).pow(2)
                    + (tile / columns).abs_diff(other / columns).pow(2)
            };
            *stand_in = live.iter().copied().min_by_key(distance).unwrap_or(tile);
        }
    }

    fn blend(&self, figures: &[f32]) -> Vec<f32> {
        let between = |dot: usize, count: usize| {
            let place = ((dot as f32 + 0.5) / BLOCK as f32 - 0.5).clamp(0.0, (count - 1) as f32);
            let first = (place as usize).min(count - 2);
            (first, place - first as f32)
        };
        let at = |dot: usize| {
            let ((column, across), (row, down)) =
                (between(dot % self.width, self.columns), between(dot / self.width, self.rows));
            let along = |tile: usize| figures[tile] * (1.0 - across) + figures[tile + 1] * across;
            let tile = row * self.columns + column;
            along(tile) * (1.0 - down) + along(tile + self.columns) * down
        };
        (0..self.width * self.rows * BLOCK).map(at).collect()
    }
}

/// Each photo's level at each dot, away from the gaps between dots.
fn levels(stack: &Stack, warp: &Warp, (width, height): (usize, usize)) -> Vec<Vec<f32>> {
    const ASIDE: f64 = 0.16;
    let mut levels = vec![Vec::with_capacity(width * height); stack.photos.len()];
    for dot in 0..width * height {
        let centre = Point::new((dot % width) as f64, (dot / width) as f64).add_scalar(0.5);
        let (middle, [across, down]) = (warp.apply(centre), warp.steps_at(centre));
        let spots = [across + down, across - down, down - across, -across - down]
            .map(|aside| middle + aside * ASIDE);
        for (photo, levels) in levels.iter_mut().enumerate() {
            levels.push(spots.iter().map(|&at| stack.level_at(photo, at)).sum::<f32>() / 4.0);
        }
    }
    levels
}

/// Undoes a blur in which each dot of a line takes the share `leak` from either neighbour.
fn sharpen(values: &mut [f32], leak: &[f32], line: impl Iterator<Item = usize>) {
    // A tridiagonal system: eliminate forwards, substitute backwards.
    let (mut eliminated, mut ratio, mut value) = (Vec::new(), 0.0, 0.0);
    for dot in line {
        let pivot = 1.0 - leak[dot] * (2.0 + ratio);
        (ratio, value) = (leak[dot] / pivot, (values[dot] - leak[dot] * value) / pivot);
        eliminated.push((dot, ratio, value));
    }
    let mut next = 0.0;
    for (dot, ratio, value) in eliminated.into_iter().rev() {
        next = value - ratio * next;
        values[dot] = next;
    }
}

impl Responses {
    pub fn measure(stack: &Stack, warp: &Warp, (width, height): (usize, usize)) -> Self {
        let (levels, all) = (levels(stack, warp, (width, height)), 0..width * height);
        let (bright_photo, dark_photo) = stack.bright_and_dark();
        let (bright, dark) = (&levels[bright_photo], &levels[dark_photo]);
        let lit_by = |first: usize, dot: usize| {
            let (x, y) = (dot % width, dot / width);
            let is_lit = match first {
                COLUMNS => x % 2 == 0,
                ROWS => y % 2 == 0,
                BLOCKS => block_is_on(x / BLOCK, y / BLOCK),
                _ => true,
            };
            if is_lit { 1.0 } else { -1.0 }
        };
        let change = |first: usize, dot: usize| {
            (levels[first][dot] - levels[first + 1][dot]) * stack.polarity.sign()
        };

        let (columns, rows) = (width / BLOCK, height / BLOCK);
        let mut tiles = Tiles { width, columns, rows, stand_in: (0..columns * rows).collect() };
        let upper_swing =
            |tiles: &Tiles, tile| quantile(tiles.dots(tile).map(|dot| change(ON, dot)), 0.75);
        let depths = tiles.each(|tile| {
            upper_swing(&tiles, tile)
                / (10.0 + quantile(tiles.dots(tile).map(|dot| bright[dot]), 0.75))
        });
        let usual_depth = quantile(depths.iter().copied(), 0.9);
        tiles.keep_only(|tile| depths[tile] > 0.5 * usual_depth);
        let of_sound_dots = |figure: &dyn Fn(usize) -> f32| {
            tiles.each(|tile| {
                let least = 0.75 * upper_swing(&tiles, tile);
                median(tiles.dots(tile).filter(|&dot| change(ON, dot) >= least).map(figure))
            })
        };
        let swing = tiles.blend(&of_sound_dots(&|dot| change(ON, dot).max(1.0)));
        let usual_bright = tiles.blend(&of_sound_dots(&|dot| bright[dot]));
        let usual_middle = tiles.blend(&of_sound_dots(&|dot| levels[ON][dot] + levels[OFF][dot]));
        let kept = [COLUMNS, ROWS].map(|first| {
            of_sound_dots(&|dot| change(first, dot) * lit_by(first, dot) / swing[dot])
        });
        // Stripes lose twice the leak on each side.
        let leaks = kept.each_ref().map(|kept| {
            tiles.blend(
                &kept.iter().map(|kept| (1.0 - kept.clamp(0.2, 1.4)) / 4.0).collect::<Vec<_>>(),
            )
        });

        let sharpened = |change: &dyn Fn(usize) -> f32| {
            let mut answers: Vec<f32> = all.clone().map(|dot| change(dot) / swing[dot]).collect();
            (0..height).for_each(|y| sharpen(&mut answers, &leaks[0], y * width..(y + 1) * width));
            (0..width)
                .for_each(|x| sharpen(&mut answers, &leaks[1], (x..width * height).step_by(width)));
            answers
        };
        let [flat, to_columns, to_rows, to_blocks] = [ON, COLUMNS, ROWS, BLOCKS].map(|first| {
            let answers = sharpened(&|dot| change(first, dot));
            all.clone().map(|dot| answers[dot] * lit_by(first, dot)).collect::<Vec<_>>()
        });
        let last = &levels[levels.len() - 1];
        let in_last = sharpened(&|dot| (last[dot] - levels[OFF][dot]) * stack.polarity.sign());
        let overall =
            |dot: usize| (flat[dot] + to_columns[dot] + to_rows[dot] + to_blocks[dot]) / 4.0;
        let noise = tiles.blend(&tiles.each(|tile| {
            spread(tiles.dots(tile).filter(|&dot| flat[dot] > 0.5).map(|dot| overall(dot) - 1.0))
        }));
        let is_overexposed =
            stack.is_clipped(bright_photo, 1.03 * median(usual_bright.iter().copied()));
        let response = |dot: usize| {
            let clipped = stack.is_clipped(bright_photo, bright[dot]);
            Response {
                to_flat: flat[dot],
                to_stripes: [to_columns[dot], to_rows[dot]],
                to_blocks: to_blocks[dot],
                noise: noise[dot],
                stays_on: (levels[ON][dot] + levels[OFF][dot] - usual_middle[dot])
                    * stack.polarity.sign()
                    > 0.0,
                glares: bright[dot] > 1.1 * usual_bright[dot] + 8.0 || clipped && !is_overexposed,
                clipped,
                in_last: in_last[dot],
            }
        };
        Self {
            width,
            height,
            dots: all.map(response).collect(),
            sharpness: kept.map(|kept| quantile(kept, 0.1)).into_iter().fold(f32::MAX, f32::min),
            contrast: median(of_sound_dots(&|dot| contrast(bright[dot], dark[dot]))),
        }
    }
}
