//! Where each dot is in the photos: corners first, then the blocks' edges, then the stripes' phase.

use std::f32::consts::PI;

use super::characters::{self, Spacing};
use crate::glass::fit::{Perspective, Point, Surface, corners};
use crate::glass::patterns::{BLOCK, BLOCKS, COLUMNS, Grain, ON, ROWS, block_is_on};
use crate::glass::{Stack, median};

/// From dots to pixels. A dot's centre is half a dot from its corner.
#[derive(Clone, Copy)]
pub struct Warp {
    pub(super) size: Point,
    /// The part of the glass that switches, which is what the perspective was taken from.
    pub(super) live: Live,
    pub(super) perspective: Perspective,
    /// What the lens and the error of the corners add, in dots along each axis.
    pub(super) bend: [Surface; 2],
    /// Where the glass has gaps. The other fields are then for its plane, gaps included.
    pub(super) spacing: Option<Spacing>,
}

#[derive(Clone, Copy)]
pub struct Live {
    pub corner: Point,
    pub size: Point,
}

impl Warp {
    fn centred(&self, dot: Point) -> Point {
        (dot.component_div(&self.size) * 2.0).add_scalar(-1.0)
    }

    pub fn apply(&self, dot: Point) -> Point {
        self.project(self.spacing.map_or(dot, |spacing| spacing.spread(dot)))
    }

    /// From the plane of the glass.
    pub(super) fn project(&self, dot: Point) -> Point {
        // So few characters say nothing of the bend beyond them.
        let (first, end) = (self.live.corner, self.live.corner + self.live.size);
        let place =
            self.centred(if self.spacing.is_some() { dot.sup(&first).inf(&end) } else { dot });
        let bent = dot + Point::new(self.bend[0].at(place), self.bend[1].at(place));
        self.perspective.apply((bent - self.live.corner).component_div(&self.live.size))
    }

    /// The pixels from one dot to the next, along each axis.
    pub fn steps_at(&self, dot: Point) -> [Point; 2] {
        let (dot, pitch) = match &self.spacing {
            Some(spacing) => (spacing.spread(dot), spacing.pitch),
            None => (dot, Point::repeat(1.0)),
        };
        let here = self.project(dot);
        [Point::x() * pitch.x, Point::y() * pitch.y].map(|step| self.project(dot + step) - here)
    }

    pub fn pitch_at(&self, dot: Point) -> f64 {
        let [across, down] = self.steps_at(dot);
        across.norm().min(down.norm())
    }

    /// Takes in that the glass at some dots was found this many dots further along an axis.
    fn correct(&mut self, axis: usize, shifts: impl Iterator<Item = (Point, f64)>, tolerance: f64) {
        let bends: Vec<_> = shifts
            .map(|(dot, shift)| (self.centred(dot), self.bend[axis].at(self.centred(dot)) + shift))
            .collect();
        self.bend[axis] = Surface::fit(&bends, 3, tolerance);
    }
}

pub struct Located {
    pub warp: Warp,
    pub halves_swapped: bool,
}

#[derive(Clone, Copy)]
pub enum Lost {
    CutOff,
    Mirrored,
    Inverted,
    NoPattern,
}

/// By the patches that switch at least this share of what the clearest do.
fn match_patches(stack: &Stack, size: (usize, usize), share: f32) -> Result<Match, Lost> {
    let (patches, grid) = (stack.switching_patches(share), &stack.grids[ON]);
    let largest = patches.first().ok_or(Lost::NoPattern)?.len();
    // Dead lines cut the glass into pieces; but a second piece may also be a reflection.
    let pieces = patches.partition_point(|patch| patch.len() * 25 >= largest);
    let found = [pieces, 1].into_iter().take(pieces.min(2)).find_map(|pieces| {
        let cells: Vec<Point> =
            patches[..pieces].concat().into_iter().map(|cell| grid.centre(cell)).collect();
        best_match(stack, corners(&cells, grid.step as f64)?, size)
    });
    let at_edge = || patches[0].iter().any(|&cell| grid.is_at_edge(cell));
    found.ok_or_else(|| if at_edge() { Lost::CutOff } else { Lost::NoPattern })
}

pub fn locate(stack: &Stack, grain: Grain) -> Result<Located, Lost> {
    if grain.has_gaps() {
        return characters::locate(stack, grain)
            .map(|warp| Located { warp, halves_swapped: false });
    }
    let (width, height) = grain.size;
    let mut found = match_patches(stack, (width, height), 0.45);
    // A faint driver's part of the glass switches less than that.
    if !found.is_ok_and(|found| {
        found.agreement.abs() >= 0.95 && found.live.size == Point::new(width as f64, height as f64)
    }) && let Ok(wider) = match_patches(stack, (width, height), 0.12)
        && !found.is_ok_and(|found| found.evidence >= wider.evidence)
    {
        found = Ok(wider);
    }
    let found = found?;
    if found.mirrored || found.agreement < 0.0 {
        return Err(if found.mirrored { Lost::Mirrored } else { Lost::Inverted });
    }
    let mut warp = Warp {
        size: Point::new(width as f64, height as f64),
        live: found.live,
        perspective: found.perspective,
        bend: Default::default(),
        spacing: None,
    };
    let blocks = Blocks {
        columns: width / BLOCK,
        rows: height / BLOCK,
        halves_swapped: found.halves_swapped,
    };
    for tolerance in [1.0, 0.5, 0.5] {
        (0..2).for_each(|axis| follow_edges(stack, &mut warp, blocks, axis, tolerance));
    }
    (0..2).for_each(|axis| follow_stripes(stack, &mut warp, blocks, axis));
    Ok(Located { warp, halves_swapped: found.halves_swapped })
}

#[derive(Clone, Copy)]
struct Blocks {
    columns: usize,
    rows: usize,
    halves_swapped: bool,
}

impl Blocks {
    fn places(self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.rows).flat_map(move |row| (0..self.columns).map(move |column| (column, row)))
    }

    fn sign(self, column: usize, row: usize) -> f32 {
        let shift = if self.halves_swapped { self.columns / 2 } else { 0 };
        if block_is_on((column + shift) % self.columns, row) { 1.0 } else { -1.0 }
    }
}

fn block_centre(column: usize, row: usize) -> Point {
    Point::new(column as f64, row as f64).add_scalar(0.5) * BLOCK as f64
}

#[derive(Clone, Copy)]
struct Match {
    perspective: Perspective,
    live: Live,
    mirrored: bool,
    halves_swapped: bool,
    /// From 1 for every block as expected to -1 for every one inverted.
    agreement: f32,
    /// The agreement in standard deviations of chance.
    evidence: f32,
}

/// Tries every turn and mirror image; then also that only a part of the glass switches.
fn best_match(
    stack: &Stack,
    corners: [Point; 4],
    (width, height): (usize, usize),
) -> Option<Match> {
    const SAMPLES: usize = 96;
    const SURE: f32 = 0.8;
    /// Chance reaches this about once in 30 million tries.
    const LEAST_EVIDENCE: f32 = 5.5;
    let mut views = Vec::new();
    for (turn, mirrored) in (0..4).flat_map(|turn| [(turn, false), (turn, true)]) {
        let order = if mirrored { [0, 3, 2, 1] } else { [0, 1, 2, 3] };
        let perspective = Perspective::of_square(order.map(|index| corners[(turn + index) % 4]))?;
        let sample = |index: usize| {
            let place =
                Point::new((index % SAMPLES) as f64, (index / SAMPLES) as f64).add_scalar(0.5);
            let difference = stack.difference_at(BLOCKS, perspective.apply(place / SAMPLES as f64));
            (difference / (0.12 * stack.swing + 0.1)).clamp(-1.0, 1.0)
        };
        views.push((perspective, mirrored, (0..SAMPLES * SAMPLES).map(sample).collect::<Vec<_>>()));
    }
    let best_of = |lives: &[Live], halves_swapped: bool| {
        let blocks = Blocks { columns: width / BLOCK, rows: height / BLOCK, halves_swapped };
        let signs: Vec<_> = blocks
            .places()
            .map(|(column, row)| (block_centre(column, row), blocks.sign(column, row)))
            .collect();
        let matches = lives.iter().flat_map(|&live| {
            let expected: Vec<(usize, f32)> = (signs.iter())
                .map(|(centre, sign)| ((centre - live.corner).component_div(&live.size), *sign))
                .filter(|(place, _)| place.min() >= 0.0 && place.max() < 1.0)
                .map(|(place, sign)| (place * SAMPLES as f64, sign))
                .map(|(place, sign)| (place.y as usize * SAMPLES + place.x as usize, sign))
                .collect();
            views.iter().map(move |&(perspective, mirrored, ref seen)| {
                let sum: f32 = expected.iter().map(|&(index, sign)| seen[index] * sign).sum();
                let count = expected.len().max(1) as f32;
                Match {
                    perspective,
                    live,
                    mirrored,
                    halves_swapped,
                    agreement: sum / count,
                    evidence: sum.abs() / count.sqrt(),
                }
            })
        });
        matches.max_by(|one, other| one.evidence.total_cmp(&other.evidence))
    };
    let whole = Live { corner: Point::zeros(), size: Point::new(width as f64, height as f64) };
    let sure = [false, true]
        .into_iter()
        .filter_map(|swapped| best_of(&[whole], swapped))
        .find(|found| found.agreement.abs() >= SURE);
    sure.or_else(|| best_of(&parts_of(whole), false))
        .filter(|found| found.evidence >= LEAST_EVIDENCE && found.agreement.abs() >= 0.55)
}

/// Every band of whole columns, and of whole rows.
fn parts_of(whole: Live) -> Vec<Live> {
    let mut parts = Vec::new();
    for axis in 0..2 {
        let ends = || (0..=whole.size[axis] as usize).step_by(BLOCK / 2);
        for (from, to) in
            ends().flat_map(|from| ends().map(move |to| (from, to))).filter(|(from, to)| from < to)
        {
            let mut part = whole;
            (part.corner[axis], part.size[axis]) = (from as f64, (to - from) as f64);
            parts.push(part);
        }
    }
    parts
}

/// Fits the warp to the edges between unlike blocks, to within half a dot.
fn follow_edges(stack: &Stack, warp: &mut Warp, blocks: Blocks, axis: usize, tolerance: f64) {
    /// Half-dots to either side.
    const REACH: usize = 12;
    const FLANK: usize = 4;
    let (normal, along) =
        if axis == 0 { (Point::x(), Point::y()) } else { (Point::y(), Point::x()) };
    let mut edges = Vec::new();
    for (column, row) in blocks.places() {
        let (next_column, next_row) = (column + 1 - axis, row + axis);
        if next_column == blocks.columns
            || next_row == blocks.rows
            || blocks.sign(column, row) == blocks.sign(next_column, next_row)
        {
            continue;
        }
        let edge = block_centre(column, row) + normal * BLOCK as f64 / 2.0;
        let rising = |index: usize| {
            let at = edge + normal * (index as f64 + 0.5 - REACH as f64) / 2.0;
            let sum: f32 = [-1.5, -0.5, 0.5, 1.5]
                .iter()
                .map(|&aside| stack.difference_at(BLOCKS, warp.apply(at + along * aside)))
                .sum();
            sum * blocks.sign(next_column, next_row)
        };
        let profile: Vec<f32> = (0..2 * REACH).map(rising).collect();
        // The weaker flank counts, so that the border of a dead patch is no edge.
        let strength = |split: usize| {
            (-profile[split - FLANK..split].iter().sum::<f32>())
                .min(profile[split..split + FLANK].iter().sum())
        };
        let splits = FLANK..=2 * REACH - FLANK;
        if let Some(split) = splits.max_by(|&one, &other| strength(one).total_cmp(&strength(other)))
        {
            edges.push((edge, (split as f64 - REACH as f64) / 2.0, strength(split)));
        }
    }
    correct_by_the_strong(warp, axis, &edges, tolerance);
}

/// Fits the warp to the phase of the stripes, which dead lines do not shift.
fn follow_stripes(stack: &Stack, warp: &mut Warp, blocks: Blocks, axis: usize) {
    const PER_DOT: usize = 4;
    let phase_of = |(column, row): (usize, usize)| {
        let centre = block_centre(column, row);
        let (middle, steps) = (warp.apply(centre), warp.steps_at(centre));
        let (mut cosine, mut sine) = (0.0, 0.0);
        for index in 0..BLOCK * PER_DOT {
            // From the centre of the block's first dot, which the even stripes light.
            let offset = (index as f32 + 0.5) / PER_DOT as f32 - 0.5;
            let across = middle + steps[axis] * (f64::from(offset) + 0.5 - BLOCK as f64 / 2.0);
            let lines = [-2.5, -0.5, 2.5].iter().map(|&aside| across + steps[1 - axis] * aside);
            let sum: f32 = lines.map(|at| stack.difference_at([COLUMNS, ROWS][axis], at)).sum();
            let (turn_sine, turn_cosine) = (offset * PI).sin_cos();
            (cosine, sine) = (cosine + sum * turn_cosine, sine + sum * turn_sine);
        }
        (centre, f64::from(sine.atan2(cosine) / PI), sine.hypot(cosine))
    };
    let phases: Vec<_> = blocks.places().map(phase_of).collect();
    correct_by_the_strong(warp, axis, &phases, 0.1);
}

/// Each measurement is a dot, a shift and its strength. Dead glass gives weak ones.
pub(super) fn correct_by_the_strong(
    warp: &mut Warp,
    axis: usize,
    measured: &[(Point, f64, f32)],
    tolerance: f64,
) {
    let strengths = || measured.iter().map(|&(.., strength)| strength);
    let strongest = strengths().fold(0.0, f32::max);
    let least = 0.13 * median(strengths().filter(|&strength| strength > 0.3 * strongest));
    let strong = measured.iter().filter(|&&(.., strength)| strength > least);
    warp.correct(axis, strong.map(|&(dot, shift, _)| (dot, shift)), tolerance);
}
