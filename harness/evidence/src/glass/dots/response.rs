//! How each dot answers each pair of patterns, with the lighting, the blur and the ghosts taken out.

use std::ops::Range;

use super::Axis;
use super::faint::{self, Faint, Swings};
use super::lag::Ghost;
use super::locate::Warp;
use super::tiles::Tiles;
use crate::glass::fit::Point;
use crate::glass::patterns::{BLOCK, BLOCKS, COLUMNS, Grain, OFF, ON, ROWS};
use crate::glass::stack::contrast;
use crate::glass::{Stack, median, quantile, spread};

/// A dot is sound over this answer.
pub const SOUND: f32 = 0.6;
/// Keeps a black dot from dividing by zero.
pub const LEAST_LIGHT: f32 = 1e-4;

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
    pub faint: Vec<Faint>,
    pub contrast: f32,
    /// Then the contrast is more than it seems.
    pub is_overexposed: bool,
    /// The share of each photo that showed the patterns before.
    pub ghost: f32,
}

/// Each photo's light at each dot, away from the gaps between dots.
fn lights(stack: &Stack, warp: &Warp, (width, height): (usize, usize)) -> Vec<Vec<f32>> {
    const ASIDE: f64 = 0.18;
    let mut lights = vec![Vec::with_capacity(width * height); stack.planes.len()];
    for dot in 0..width * height {
        let centre = Point::new((dot % width) as f64, (dot / width) as f64).add_scalar(0.5);
        let (middle, [across, down]) = (warp.apply(centre), warp.steps_at(centre));
        let spots = [across + down, across - down, down - across, -across - down]
            .map(|aside| middle + aside * ASIDE);
        for (photo, lights) in lights.iter_mut().enumerate() {
            lights.push(spots.iter().map(|&at| stack.light_at(photo, at)).sum::<f32>() / 4.0);
        }
    }
    lights
}

/// Undoes a blur in which each dot of a line takes the share `leak` from either neighbour: `skew` more
/// from the one before, and that much less from the next, where the dots cast shadows.
fn sharpen(values: &mut [f32], leak: &[f32], skew: f32, line: impl Iterator<Item = usize>) {
    // A tridiagonal system: eliminate forwards, substitute backwards.
    let (mut eliminated, mut ratio, mut value) = (Vec::new(), 0.0, 0.0);
    for dot in line {
        let (before, after) = (leak[dot] + skew, leak[dot] - skew);
        let pivot = 1.0 - before - after - before * ratio;
        (ratio, value) = (after / pivot, (values[dot] - before * value) / pivot);
        eliminated.push((dot, ratio, value));
    }
    let mut next = 0.0;
    for (dot, ratio, value) in eliminated.into_iter().rev() {
        next = value - ratio * next;
        values[dot] = next;
    }
}

/// The blur mixes the gaps into each character's outer columns. That lowers their contrast, and would
/// make a fall of the light there look like a faint column.
fn even_out_columns(levels: &mut [Option<f32>], across: usize) {
    for column in 0..across {
        let ratio = |row: &[Option<f32>]| Some(row[column]? / row[across / 2]?);
        let usual = median(levels.chunks(across).filter_map(ratio));
        if usual > 0.0 {
            levels
                .iter_mut()
                .skip(column)
                .step_by(across)
                .flatten()
                .for_each(|level| *level /= usual);
        }
    }
}

/// The dots' light in each photo, without the ghosts.
struct Lights {
    grain: Grain,
    size: (usize, usize),
    of_photo: Vec<Vec<f32>>,
    sign: f32,
}

impl Lights {
    fn all(&self) -> Range<usize> {
        0..self.size.0 * self.size.1
    }

    /// How much more the first photo of a pair lights it.
    fn change(&self, first: usize, dot: usize) -> f32 {
        (self.of_photo[first][dot] - self.of_photo[first + 1][dot]) * self.sign
    }

    /// 1 if the first photo of the pair should light it, and else -1.
    fn lit_by(&self, first: usize, dot: usize) -> f32 {
        self.grain.sign(first, dot % self.size.0, dot / self.size.0)
    }

    /// Its answer to a pair, as a share of its answer to `on` and `off`.
    fn kept(&self, first: usize, dot: usize) -> f32 {
        self.change(first, dot) * self.lit_by(first, dot) / self.change(ON, dot).max(LEAST_LIGHT)
    }

    /// Where no other block's blur reaches.
    fn is_mid_block(&self, dot: usize) -> bool {
        let is_mid =
            |place: usize, block: usize| ((block - 1) / 2..=block / 2).contains(&(place % block));
        is_mid(dot % self.size.0, self.grain.block.0)
            && is_mid(dot / self.size.0, self.grain.block.1)
    }

    /// Takes out the light's slope down the glass, which may be steep within the height of one character.
    fn level(&mut self) {
        let ((width, height), down) = (self.size, self.grain.run.1);
        // What its own row gives to a dot is the same at a character's edge as inside it.
        let own = |dot| self.change(ON, dot) + self.change(ROWS, dot) * self.lit_by(ROWS, dot);
        let rows: Vec<f32> =
            (0..height).map(|y| quantile((y * width..(y + 1) * width).map(own), 0.75)).collect();
        let least = (0.1 * quantile(rows.iter().copied(), 0.9)).max(LEAST_LIGHT);
        // The stripes and their ghosts treat every second row alike.
        let tops = (0..height).filter(|&y| y % down + 2 < down && rows[y].min(rows[y + 2]) > least);
        let slope = median(tops.map(|y| (rows[y + 2] / rows[y]).ln() / 2.0));
        for lights in &mut self.of_photo {
            for (y, row) in lights.chunks_mut(width).enumerate() {
                // A gap is about a dot high.
                let from_middle = (y + y / down) as f32 - (height + height / down - 2) as f32 / 2.0;
                let gain = (-slope * from_middle).exp();
                row.iter_mut().for_each(|light| *light *= gain);
            }
        }
    }

    /// Those whose upper swing, against their light, is at least this share of the best ones'.
    fn live_tiles(&self, swing: impl Fn(usize) -> f32, least: f32) -> Tiles {
        let mut tiles = Tiles::new(self.grain);
        let upper =
            |tile, figure: &dyn Fn(usize) -> f32| quantile(tiles.dots(tile).map(figure), 0.75);
        let swings = tiles.each(|tile| upper(tile, &swing));
        let floor = 0.2 * quantile(swings.iter().copied(), 0.9);
        let depths =
            tiles.each(|tile| swings[tile] / (floor + upper(tile, &|dot| self.of_photo[OFF][dot])));
        let usual = quantile(depths.iter().copied(), 0.9);
        tiles.keep_only(|tile| depths[tile] > least * usual);
        tiles
    }

    /// By a character's top, its bottom, and the edge between its blocks. There may be only one of each
    /// row on the glass, so the two that a bad row leaves alone outvote the third.
    fn skew_down_characters(&self, clear: &[usize]) -> f32 {
        let (width, down) = (self.size.0, self.grain.run.1);
        let in_row =
            |row: usize| clear.iter().copied().filter(move |dot| dot / width % down == row);
        let inner = (1..down - 1).flat_map(in_row).map(|dot| self.kept(ROWS, dot));
        let leak = (1.0 - median(inner)) / 4.0;
        // An outermost row has one neighbour, which gives it all that the stripes lose.
        let over_the_leak = |row: usize| {
            let kept = in_row(row).map(|dot| self.kept(ROWS, dot).max(0.0));
            median(kept.map(|kept| (1.0 - 2.0 * leak) * (1.0 - kept) / (1.0 + kept) - leak))
        };
        let at_the_edge = in_row(down / 2 - 1)
            .filter(|&dot| self.lit_by(BLOCKS, dot) != self.lit_by(BLOCKS, dot + width))
            .map(|dot| (self.kept(BLOCKS, dot) - self.kept(BLOCKS, dot + width)) / 4.0);
        median([-over_the_leak(0), over_the_leak(down - 1), median(at_the_edge)])
    }

    /// How much more a dot takes from the neighbour before it than it would in an even blur.
    fn skew(&self, axis: Axis, clear: &[usize]) -> f32 {
        let distance = axis.dot(self.size.0, 1, 0);
        if self.grain.has_gaps() {
            // A character's first column has no neighbour before it, and its last none after it.
            let across = self.grain.run.0;
            let kept = |place: usize| {
                let column = clear.iter().filter(|&&dot| dot % across == place);
                median(column.map(|&dot| self.kept(COLUMNS, dot)))
            };
            let skew = match axis {
                Axis::Columns => (kept(0) - kept(across - 1)) / 4.0,
                Axis::Rows => self.skew_down_characters(clear),
            };
            return skew.clamp(-0.15, 0.15);
        }
        let beside_an_edge = |place: usize, other: fn(usize, usize) -> Option<usize>| {
            let at_edge = clear.iter().filter(|&&dot| {
                dot / distance % BLOCK == place && {
                    let other = other(dot, distance).filter(|other| self.all().contains(other));
                    other
                        .is_some_and(|other| self.lit_by(BLOCKS, other) != self.lit_by(BLOCKS, dot))
                }
            });
            median(at_edge.map(|&dot| self.kept(BLOCKS, dot)))
        };
        ((beside_an_edge(BLOCK - 1, usize::checked_add) - beside_an_edge(0, usize::checked_sub))
            / 4.0)
            .clamp(-0.15, 0.15)
    }
}

impl Responses {
    /// A line under `least_share` of its neighbours' swing is faint.
    pub fn measure(stack: &Stack, warp: &Warp, grain: Grain, least_share: f32) -> Self {
        let size = grain.size;
        let ((width, height), mut of_photo) = (size, lights(stack, warp, size));
        let (bright_photo, dark_photo) = stack.bright_and_dark();
        let clipped: Vec<bool> =
            of_photo[bright_photo].iter().map(|&light| stack.clips(bright_photo, light)).collect();
        let ghost = Ghost::measure(&of_photo, grain);
        ghost.take_out(&mut of_photo);
        let mut lights = Lights { grain, size, of_photo, sign: stack.polarity.sign() };
        if grain.has_gaps() {
            lights.level();
        }
        let all = lights.all();

        // `on` has an exposure of its own, and a ghost that cannot be measured, so the blocks set its swing.
        let half = 0.4 * quantile(all.clone().map(|dot| lights.change(ON, dot)), 0.9);
        let clear: Vec<usize> = all.clone().filter(|&dot| lights.change(ON, dot) > half).collect();
        let mid_block: Vec<usize> =
            clear.iter().copied().filter(|&dot| lights.is_mid_block(dot)).collect();
        let scale =
            median(mid_block.iter().map(|&dot| lights.kept(BLOCKS, dot).abs())).clamp(0.5, 2.0);
        for dot in all.clone() {
            lights.of_photo[ON][dot] =
                lights.of_photo[OFF][dot] + scale * lights.change(ON, dot) * lights.sign;
        }
        let (bright, dark) = (&lights.of_photo[bright_photo], &lights.of_photo[dark_photo]);

        let tiles = lights.live_tiles(|dot| lights.change(ON, dot), 0.2);
        let kept = [COLUMNS, ROWS].map(|first| {
            tiles.of_sound_dots(|dot| lights.change(ON, dot), |dot| lights.kept(first, dot))
        });
        // Stripes lose twice the leak on each side.
        let leaks = kept.each_ref().map(|kept| {
            tiles.blend(&Vec::from_iter(kept.iter().map(|kept| (1.0 - kept.clamp(0.2, 1.4)) / 4.0)))
        });
        let skews = Axis::BOTH.map(|axis| lights.skew(axis, &clear));
        let sharpened = |change: &dyn Fn(usize) -> f32| {
            let mut changes: Vec<f32> = all.clone().map(change).collect();
            let (across, down) = grain.run;
            for first in all.clone().step_by(across) {
                sharpen(&mut changes, &leaks[0], skews[0], first..first + across);
            }
            for top in all.clone().step_by(width * down) {
                for first in top..top + width {
                    let line = (first..top + width * down).step_by(width);
                    sharpen(&mut changes, &leaks[1], skews[1], line);
                }
            }
            changes
        };
        let [flat, to_columns, to_rows, to_blocks] = [ON, COLUMNS, ROWS, BLOCKS].map(|first| {
            let changes = sharpened(&|dot| lights.change(first, dot));
            Vec::from_iter(all.clone().map(|dot| changes[dot] * lights.lit_by(first, dot)))
        });
        let last = &lights.of_photo[lights.of_photo.len() - 1];
        let in_last = sharpened(&|dot| (last[dot] - lights.of_photo[OFF][dot]) * lights.sign);

        let middle = |dot: usize| {
            let is_washed_out = clipped[dot] && dark[dot] > 0.75 * bright[dot];
            (!is_washed_out).then(|| {
                (bright[dot].max(LEAST_LIGHT) * dark[dot].max(0.01 * bright[dot]).max(LEAST_LIGHT))
                    .sqrt()
            })
        };
        let by_axis = [&to_rows, &to_columns]
            .map(|along| Vec::from_iter(all.clone().map(|dot| (flat[dot] + along[dot]) / 2.0)));
        let mut middle = Vec::from_iter(all.clone().map(middle));
        if grain.has_gaps() {
            even_out_columns(&mut middle, grain.run.0);
        }
        let (faint, shares) = faint::find(&Swings { size, by_axis, middle: &middle }, least_share);

        let overall = |dot: usize| {
            (flat[dot] + to_columns[dot] + to_rows[dot] + to_blocks[dot]) / 4.0 / shares[dot]
        };
        let tiles = lights.live_tiles(overall, 0.4);
        let usual =
            |figure: &dyn Fn(usize) -> f32| tiles.blend(&tiles.of_sound_dots(overall, figure));
        let swing = usual(&|dot| overall(dot).max(LEAST_LIGHT));
        let (usual_bright, usual_middle) =
            (usual(&|dot| bright[dot]), usual(&|dot| bright[dot] + dark[dot]));
        let noise = tiles.blend(&tiles.each(|tile| {
            let answers = tiles.dots(tile).map(|dot| overall(dot) / swing[dot]);
            spread(answers.filter(|&answer| answer > 0.5).map(|answer| answer - 1.0))
        }));
        let response = |dot: usize| {
            let share = |change: &[f32]| change[dot] / swing[dot] / shares[dot];
            Response {
                to_flat: share(&flat),
                to_stripes: [share(&to_columns), share(&to_rows)],
                to_blocks: share(&to_blocks),
                noise: noise[dot] / shares[dot].max(0.5).sqrt(),
                stays_on: (bright[dot] + dark[dot] - usual_middle[dot]) * lights.sign > 0.0,
                glares: bright[dot] > 1.3 * usual_bright[dot] / shares[dot].min(1.0) + 0.02,
                clipped: clipped[dot],
                in_last: share(&in_last),
            }
        };
        let contrast_of = |&dot: &usize| {
            let [one, other] = [BLOCKS, BLOCKS + 1].map(|photo| lights.of_photo[photo][dot]);
            contrast(one.max(other), one.min(other))
        };
        let unclipped: Vec<usize> =
            mid_block.iter().copied().filter(|&dot| !clipped[dot]).collect();
        let is_overexposed = unclipped.len() * 4 < mid_block.len();
        Self {
            width,
            height,
            dots: all.clone().map(response).collect(),
            faint,
            sharpness: kept.map(|kept| quantile(kept, 0.1)).into_iter().fold(f32::MAX, f32::min),
            contrast: median(
                if is_overexposed { &mid_block } else { &unclipped }.iter().map(contrast_of),
            ),
            is_overexposed,
            ghost: ghost.share(),
        }
    }
}
