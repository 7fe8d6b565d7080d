//! Where each dot is on glass whose dots come in characters, with gaps between them.
//!
//! Such glass is so low that its corners say little of the perspective, and nobody states its gaps. So
//! each column of characters is sought by all four pairs of patterns, and the stripes' phase does the rest.

use std::f32::consts::PI;
use std::ops::Range;

use super::locate::{Live, Lost, Warp, correct_by_the_strong};
use crate::glass::fit::{Perspective, Point, long_corners};
use crate::glass::patterns::{BLOCKS, COLUMNS, Grain, ON, ROWS};
use crate::glass::{Stack, median, quantile};

const PAIRS: [usize; 4] = [ON, COLUMNS, ROWS, BLOCKS];
/// How far a character is sought from where the corners put it, in half dots.
const REACH: [usize; 2] = [24, 5];

/// From a picture's dots to the plane of the glass, in which a character's pitch is one more than its dots.
#[derive(Clone, Copy)]
pub struct Spacing {
    character: Point,
    count: Point,
    /// The dots' own pitch in that plane: under 1 where the gaps are wider than a dot.
    pub pitch: Point,
    /// The glass lies in the middle of a square, so that a bend is as stiff down it as across it.
    corner: Point,
}

impl Spacing {
    fn new(grain: Grain) -> Self {
        let [size, character] =
            [grain.size, grain.run].map(|(x, y)| Point::new(x as f64, y as f64));
        let count = size.component_div(&character);
        let extent = (size + count).add_scalar(-1.0);
        let corner = (Point::repeat(extent.max()) - extent) / 2.0;
        Self { character, count, pitch: Point::repeat(1.0), corner }
    }

    fn live(&self, part: &Part) -> Live {
        let corner = self.spread(centre_of(part[0].start, part[1].start)).add_scalar(-0.5);
        let end = self.spread(centre_of(part[0].end - 1, part[1].end - 1)).add_scalar(0.5);
        Live { corner, size: end - corner }
    }

    pub fn spread(&self, dot: Point) -> Point {
        Point::from_fn(|axis, _| {
            let size = self.character[axis];
            let index = (dot[axis] / size).floor().clamp(0.0, self.count[axis] - 1.0);
            let from_middle = dot[axis] - (index + 0.5) * size;
            self.corner[axis] + index * (size + 1.0) + size / 2.0 + from_middle * self.pitch[axis]
        })
    }
}

fn centre_of(x: usize, y: usize) -> Point {
    Point::new(x as f64, y as f64).add_scalar(0.5)
}

/// The dots that switch, across and down.
type Part = [Range<usize>; 2];

#[derive(Clone, Copy)]
struct Match {
    warp: Warp,
    is_mirrored: bool,
    /// Over the blocks, each from 1 as expected to -1 inverted; and the same without the signs.
    sum: f32,
    seen: f32,
    /// The same over the dots, with the stripes too. Blocks alone forgive a character too many.
    fit: f32,
}

pub fn locate(stack: &Stack, grain: Grain) -> Result<Warp, Lost> {
    let (width, height) = grain.size;
    let (outlines, is_at_edge) = outlines(stack, grain);
    let mut best: Option<Match> = None;
    // A dead character at one end hardly changes the outline, so those two parts are always tried.
    let likely =
        [0..width, grain.run.0..width, 0..width - grain.run.0].map(|columns| [columns, 0..height]);
    for (index, part) in likely.iter().chain(&parts_of(grain)).enumerate() {
        if index >= likely.len()
            && best.is_some_and(|best| best.fit >= 0.9 * (width * height) as f32)
        {
            break;
        }
        let found = outlines.iter().flat_map(|&corners| matches(stack, grain, corners, part));
        best = best.into_iter().chain(found).max_by(|one, other| one.fit.total_cmp(&other.fit));
    }
    let best = best.map(|best| widened(stack, grain, best));
    // Dead blocks do not count, but nearly all others must agree, and more of them than chance brings about.
    let found = best.filter(|best| best.sum.abs() >= (0.85 * best.seen).max(13.0));
    let Match { mut warp, is_mirrored, sum, .. } =
        found.ok_or(if is_at_edge { Lost::CutOff } else { Lost::NoPattern })?;
    if is_mirrored || sum < 0.0 {
        return Err(if is_mirrored { Lost::Mirrored } else { Lost::Inverted });
    }
    for tolerance in [0.3, 0.2, 0.1, 0.1] {
        (0..2).for_each(|axis| follow_stripes(stack, grain, &mut warp, axis, tolerance));
    }
    Ok(warp)
}

/// A faint row skews the outline, and then a part may fit it best though the rest switches too. The
/// corners that the part gives to the whole glass are better ones.
fn widened(stack: &Stack, grain: Grain, found: Match) -> Match {
    let (width, height) = grain.size;
    let whole = [0..width, 0..height];
    let Live { corner, size } = Spacing::new(grain).live(&whole);
    if found.is_mirrored || found.warp.live.size == size {
        return found;
    }
    let corners = [(0.0, 0.0), (size.x, 0.0), (size.x, size.y), (0.0, size.y)]
        .map(|(x, y)| found.warp.project(corner + Point::new(x, y)));
    // Dead glass adds less than half a character by chance.
    let least = found.fit + (grain.run.0 * height / 2) as f32;
    let better = matches(stack, grain, corners, &whole).into_iter().filter(|all| all.fit > least);
    better.max_by(|one, other| one.fit.total_cmp(&other.fit)).unwrap_or(found)
}

/// The corners of what switches, taken in several ways; and whether it touches the photo's edge.
fn outlines(stack: &Stack, grain: Grain) -> (Vec<[Point; 4]>, bool) {
    let characters = grain.size.0 / grain.run.0 * (grain.size.1 / grain.run.1);
    let (grid, mut outlines, mut is_at_edge) = (&stack.grids[ON], Vec::<[Point; 4]>::new(), false);
    // A faint driver's characters switch less than the first share.
    for share in [0.45, 0.12] {
        let patches = stack.switching_patches(share);
        let Some(largest) = patches.first().map(Vec::len) else { continue };
        // The blur joins some characters and not others; but a small piece may also be noise.
        for smallest in [largest / (3 * characters), largest / 4] {
            let kept = &patches[..patches.partition_point(|patch| patch.len() > smallest)];
            is_at_edge |= share > 0.2 && kept.iter().flatten().any(|&cell| grid.is_at_edge(cell));
            let cells: Vec<Point> = kept.iter().flatten().map(|&cell| grid.centre(cell)).collect();
            let is_new = |found: &[Point; 4]| {
                let is_near =
                    |at: &Point| found.iter().any(|own| (own - at).norm() < 4.0 * grid.step as f64);
                outlines.iter().all(|other| !other.iter().all(is_near))
            };
            let found = long_corners(&cells, grid.step as f64).filter(is_new);
            outlines.extend(found);
        }
    }
    (outlines, is_at_edge)
}

/// Bands of rows, and the characters from one end up to a dead driver.
fn parts_of(grain: Grain) -> Vec<Part> {
    let ((width, height), across) = (grain.size, grain.run.0);
    let ends = || (0..=height).step_by(2);
    let rows = ends().flat_map(|from| ends().map(move |to| from..to));
    let rows = rows.filter(|rows| (4..height).contains(&rows.len())).map(|rows| [0..width, rows]);
    let cuts = (across..width).step_by(across);
    rows.chain(cuts.flat_map(|cut| [[0..cut, 0..height], [cut..width, 0..height]])).collect()
}

/// For each turn and mirror image in which the outline has about the part's shape.
fn matches(stack: &Stack, grain: Grain, corners: [Point; 4], part: &Part) -> Vec<Match> {
    let spacing = Spacing::new(grain);
    let live = spacing.live(part);
    let side = spacing.count.component_mul(&spacing.character.add_scalar(1.0)).max() - 1.0;
    let views = (0..4).flat_map(|turn| [(turn, false), (turn, true)]);
    let matched = views.filter_map(|(turn, is_mirrored)| {
        let order = if is_mirrored { [0, 3, 2, 1] } else { [0, 1, 2, 3] };
        let seen = order.map(|index| corners[(turn + index) % 4]);
        let length = |from: usize| {
            (seen[from + 1] - seen[from]).norm() + (seen[(from + 3) % 4] - seen[from + 2]).norm()
        };
        // Real dots are up to a fifth taller than wide.
        let shape = length(0) / length(1) * live.size.y / live.size.x;
        let perspective = Perspective::of_square(seen).filter(|_| (0.62..1.4).contains(&shape))?;
        let mut warp = Warp {
            size: Point::repeat(side),
            live,
            perspective,
            bend: Default::default(),
            spacing: Some(spacing),
        };
        follow_characters(stack, grain, &mut warp, part);
        let answers = blocks_of(grain).map(|(x, y)| {
            let middle = Point::new(
                x as f64 + grain.block.0 as f64 / 2.0,
                y as f64 + grain.block.1 as f64 / 2.0,
            );
            let spots =
                [(-1.0, -0.5), (0.0, 0.5), (1.0, -0.5)].map(|(x, y)| middle + Point::new(x, y));
            let change =
                spots.iter().map(|&dot| stack.difference_at(BLOCKS, warp.apply(dot))).sum::<f32>()
                    / 3.0;
            let is_live = part[0].contains(&x) && part[1].contains(&y);
            f32::from(is_live)
                * (change * grain.sign(BLOCKS, x, y) / (0.12 * stack.swing + 0.1)).clamp(-1.0, 1.0)
        });
        let (sum, seen) =
            answers.fold((0.0, 0.0), |(sum, seen), answer| (sum + answer, seen + answer.abs()));
        let fit_at = |(x, y): (usize, usize)| {
            let at = warp.apply(centre_of(x, y));
            let answer = |pair| {
                stack.difference_at(pair, at) * grain.sign(pair, x, y) / (0.12 * stack.swing + 0.1)
            };
            [COLUMNS, ROWS, BLOCKS].map(|pair| answer(pair).clamp(-1.0, 1.0)).iter().sum::<f32>()
                / 3.0
        };
        let fit =
            part[1].clone().flat_map(|y| part[0].clone().map(move |x| (x, y))).map(fit_at).sum();
        Some(Match { warp, is_mirrored, sum, seen, fit })
    });
    matched.collect()
}

/// Each block's first dot.
fn blocks_of(grain: Grain) -> impl Iterator<Item = (usize, usize)> {
    let rows = (0..grain.size.1).step_by(grain.block.1);
    rows.flat_map(move |y| (0..grain.size.0).step_by(grain.block.0).map(move |x| (x, y)))
}

/// Fits the warp to within half a dot.
fn follow_characters(stack: &Stack, grain: Grain, warp: &mut Warp, part: &Part) {
    let Some(spacing) = warp.spacing else { return };
    // The glass, straightened and sampled at every half dot.
    let origin = warp.live.corner - Point::new(REACH[0] as f64, REACH[1] as f64) / 2.0;
    let [width, height] =
        [0, 1].map(|axis| (2.0 * warp.live.size[axis]).round() as usize + 2 * REACH[axis] + 1);
    let flat: Vec<[f32; 4]> = (0..width * height)
        .map(|index| {
            let at = warp
                .project(origin + Point::new((index % width) as f64, (index / width) as f64) / 2.0);
            PAIRS.map(|pair| (stack.difference_at(pair, at) / (stack.swing + 0.1)).clamp(-1.0, 1.0))
        })
        .collect();

    // For each column of characters and each shift across, the best score and the shift down that gives it.
    let firsts: Vec<usize> = part[0].clone().step_by(grain.run.0).collect();
    let score_column = |&first: &usize| {
        let mut scores = [[0.0_f32; 2 * REACH[0] + 1]; 2 * REACH[1] + 1];
        for (x, y) in
            part[1].clone().flat_map(|y| (first..first + grain.run.0).map(move |x| (x, y)))
        {
            let at = ((spacing.spread(centre_of(x, y)) - warp.live.corner) * 2.0).map(f64::round);
            let signs = PAIRS.map(|pair| grain.sign(pair, x, y));
            for (down, scores) in scores.iter_mut().enumerate() {
                let samples = &flat[(at.y as usize + down) * width + at.x as usize..];
                for (score, seen) in scores.iter_mut().zip(samples) {
                    *score += seen[0] * signs[0]
                        + seen[1] * signs[1]
                        + seen[2] * signs[2]
                        + seen[3] * signs[3];
                }
            }
        }
        let dots = (grain.run.0 * part[1].len()) as f32;
        let best = |across: usize| {
            let all = scores.iter().zip(0..).map(|(scores, down)| (scores[across] / dots, down));
            all.max_by(|one, other| one.0.total_cmp(&other.0)).unwrap_or_default()
        };
        (0..=2 * REACH[0]).map(best).collect()
    };
    let scores: Vec<Vec<(f32, u32)>> = firsts.iter().map(score_column).collect();

    let middle = warp.live.corner.y + warp.live.size.y / 2.0;
    let found: Vec<(Point, [f64; 2], f32)> =
        (smoothest_path(&scores).into_iter().zip(&scores).zip(firsts))
            .map(|((across, scores), first)| {
                let (score, down) = scores[across];
                let shifts = [across as f64 - REACH[0] as f64, f64::from(down) - REACH[1] as f64];
                let x = spacing.spread(centre_of(first + grain.run.0 / 2, 0)).x;
                (Point::new(x, middle), shifts.map(|halves| halves / 2.0), score)
            })
            .collect();
    for axis in 0..2 {
        let shifts: Vec<_> =
            found.iter().map(|&(at, shifts, score)| (at, shifts[axis], score)).collect();
        correct_by_the_strong(warp, axis, &shifts, 0.5);
    }
}

/// The shift across for each column. It changes slowly, and is small at the corners.
fn smoothest_path(scores: &[Vec<(f32, u32)>]) -> Vec<usize> {
    const STEEPEST: usize = 3;
    const FOR_A_STEP: f32 = 0.02;
    let at_an_end =
        |shift: usize| if shift.abs_diff(REACH[0]) <= 6 { 0.0 } else { f32::NEG_INFINITY };
    let mut totals: Vec<f32> = (0..=2 * REACH[0]).map(at_an_end).collect();
    let mut came_from = Vec::new();
    for scores in scores {
        let best = |shift: usize| {
            let near = shift.saturating_sub(STEEPEST)..=(shift + STEEPEST).min(2 * REACH[0]);
            let ways = near
                .map(|from| (totals[from] - FOR_A_STEP * from.abs_diff(shift).pow(2) as f32, from));
            let (total, from) =
                ways.max_by(|one, other| one.0.total_cmp(&other.0)).unwrap_or_default();
            (total + scores[shift].0, from)
        };
        let (next, froms): (Vec<f32>, Vec<usize>) = (0..totals.len()).map(best).unzip();
        totals = next;
        came_from.push(froms);
    }
    let total = |shift: usize| totals[shift] + at_an_end(shift);
    let mut shift = (0..totals.len())
        .max_by(|&one, &other| total(one).total_cmp(&total(other)))
        .unwrap_or_default();
    let back = came_from.iter().rev().map(|froms| {
        let from = froms[shift];
        std::mem::replace(&mut shift, from)
    });
    let mut path: Vec<usize> = back.collect();
    path.reverse();
    path
}

/// By how many dots the stripes lie further along an axis, between the middles of two dots of a block;
/// and how strong they are. Over whole half-periods, no edge of the character pulls at the phase.
fn phase(
    stack: &Stack,
    grain: Grain,
    warp: &Warp,
    axis: usize,
    first: (usize, usize),
    lines: Range<usize>,
) -> (f64, f32) {
    const PER_DOT: usize = 4;
    let (pair, start) = ([COLUMNS, ROWS][axis], centre_of(first.0, first.1));
    let (origin, steps) = (warp.apply(start), warp.steps_at(start));
    let (mut cosine, mut sine) = (0.0, 0.0);
    let samples = lines.start * PER_DOT..(lines.end - 1) * PER_DOT;
    for index in samples.clone() {
        let offset = (index as f32 + 0.5) / PER_DOT as f32;
        let across = origin + steps[axis] * f64::from(offset);
        let beside = (0..[grain.block.1, grain.block.0][axis])
            .map(|aside| across + steps[1 - axis] * aside as f64);
        let sum = beside.map(|at| stack.difference_at(pair, at)).sum::<f32>()
            * grain.sign(pair, first.0, first.1);
        let (turn_sine, turn_cosine) = (offset * PI).sin_cos();
        (cosine, sine) = (cosine + sum * turn_cosine, sine + sum * turn_sine);
    }
    (f64::from(sine.atan2(cosine) / PI), sine.hypot(cosine) / samples.len() as f32)
}

/// Fits the dots' pitch within the characters, and then the characters' places.
fn follow_stripes(stack: &Stack, grain: Grain, warp: &mut Warp, axis: usize, tolerance: f64) {
    let (run, block) = ([grain.run.0, grain.run.1][axis], [grain.block.0, grain.block.1][axis]);
    let half = run.div_ceil(2);
    let starts = blocks_of(grain).filter(|&(x, y)| [x, y][axis].is_multiple_of(run));
    let stretches: Vec<(f32, f32)> = starts
        .map(|first| {
            let [near, far] = [0..half, run - half..run]
                .map(|lines| phase(stack, grain, warp, axis, first, lines));
            ((far.0 - near.0) as f32 / (run - half) as f32, near.1.min(far.1))
        })
        .collect();
    let least = 0.3 * quantile(stretches.iter().map(|&(_, strength)| strength), 0.9);
    let stretch = median(
        stretches.iter().filter(|&&(_, strength)| strength > least).map(|&(stretch, _)| stretch),
    );
    let Some(spacing) = warp.spacing.as_mut() else { return };
    spacing.pitch[axis] = (spacing.pitch[axis] * f64::from(1.0 + stretch)).clamp(0.7, 1.3);

    let spacing = *spacing;
    let shift_of = |(x, y): (usize, usize)| {
        let (shift, strength) = phase(stack, grain, warp, axis, (x, y), 0..block);
        let middle = Point::new(
            x as f64 + grain.block.0 as f64 / 2.0,
            y as f64 + grain.block.1 as f64 / 2.0,
        );
        (spacing.spread(middle), shift * spacing.pitch[axis], strength)
    };
    let shifts: Vec<_> = blocks_of(grain).map(shift_of).collect();
    correct_by_the_strong(warp, axis, &shifts, tolerance);
}
