//! Which pixels belong to which segment.

use super::cell::{self, CLEAR, Cell};
use crate::glass::fit::{Outline, Point};
use crate::glass::patterns::{Codes, FIRST_BIT, ON};
use crate::glass::plane::{Grid, light};
use crate::glass::stack::contrast;
use crate::glass::{Stack, median, quantile, spread};

/// The photos are reduced until a segment covers about this many cells.
const CELLS_PER_SEGMENT: f64 = 80.0;
/// What a segment's best cells must reach in photos that are sharp enough.
const LEAST_CLARITY: f32 = 0.55;

/// A segment's place, in pixels.
#[derive(Clone, Copy)]
pub struct Seen {
    pub centre: Point,
    pub area: f64,
}

/// How well the heart of a segment switches, in light.
#[derive(Clone, Copy, Default)]
pub struct Strength {
    pub swing: f32,
    /// The swing against the ground.
    pub depth: f32,
    bright: f32,
    dark: f32,
    pub is_clipped: bool,
}

pub struct Sighting<'a> {
    stack: &'a Stack<'a>,
    grids: Vec<Grid>,
    codes: Codes,
    cells: Vec<Cell>,
    /// `None` for one that was not seen clearly.
    pub segments: Vec<Option<Seen>>,
    pub strengths: Vec<Strength>,
    /// Whether an unseen one left a trace all the same.
    pub has_trace: Vec<bool>,
    /// The corner and size of all that switches.
    pub extent: (Point, Point),
    pub touches_edge: bool,
    pub has_moved: bool,
    pub is_noisy: bool,
    pub is_blurred: bool,
    pub contrast: f32,
    /// Then the contrast is more than it seems.
    pub is_overexposed: bool,
    pub ghost: f32,
}

impl<'a> Sighting<'a> {
    pub fn new(stack: &'a Stack, count: usize) -> Self {
        let rough: usize = stack.switching_patches(0.45).iter().map(Vec::len).sum();
        let rough_area = (rough * stack.grids[ON].step.pow(2)) as f64;
        let step = (rough_area / count as f64 / CELLS_PER_SEGMENT).sqrt() as usize;
        let grids = stack.reduced(step.clamp(1, stack.grids[ON].step * 4));
        let (codes, grid, all) = (Codes::new(count), &grids[ON], 0..grids[ON].values.len());
        let (bright, dark) = stack.bright_and_dark();
        let (bright, dark) = (&grids[bright].values, &grids[dark].values);

        let swing = |cell: usize| bright[cell] - dark[cell];
        let depth = |cell: usize| swing(cell) / (bright[cell] + 10.0);
        let usual_depth =
            median(all.clone().filter(|&cell| swing(cell) > 0.6 * stack.swing).map(depth));
        // What `on` darkens that it should brighten, or the reverse, can only be noise.
        let noise = spread(all.clone().map(swing).filter(|&swing| swing <= 0.0));
        let switches = |cell: usize, part: f32| {
            depth(cell) > part * usual_depth
                && swing(cell) > (5.0 * noise).max(0.4 * part * stack.swing)
        };
        let switching =
            grid.patches(|cell| switches(cell, 0.12)).into_iter().filter(|patch| patch.len() > 2);
        let mut cells: Vec<Cell> = switching
            .flatten()
            .map(|index| Cell::read(&grids, index, switches(index, 0.5)))
            .collect();
        let ghost = cell::take_out_ghost(&mut cells);
        let strong = || cells.iter().filter(|cell| cell.is_strong);

        let own = |code: u16| cells.iter().filter(move |cell| cell.code == code);
        let bodies: Vec<Vec<&Cell>> =
            codes.of_segment.iter().map(|&code| body_of(own(code))).collect();
        let best = |body: &Vec<&Cell>| {
            let mut clarities: Vec<f32> = body.iter().map(|cell| cell.clarity).collect();
            clarities.sort_by(|one, other| other.total_cmp(one));
            (clarities.iter().take(4).sum::<f32>() / 4.0).min(1.0)
        };
        let usual_best = median(bodies.iter().map(best).filter(|&best| best > CLEAR));
        let is_clear = |body: &Vec<&Cell>| best(body) >= 0.7 * usual_best.max(LEAST_CLARITY);
        let usual_cells =
            median(bodies.iter().filter(|body| is_clear(body)).map(|body| body.len() as f32));
        let usual_swing = median(strong().map(Cell::swing));
        let strengths: Vec<_> =
            bodies.iter().map(|body| Strength::of(body, stack, usual_swing)).collect();
        let seen = |body: &Vec<&Cell>| {
            let is_real = body.iter().any(|cell| cell.is_strong)
                || body.len() as f32 > (0.1 * usual_cells).max(5.0);
            (is_clear(body) && is_real).then(|| place_of(grid, body.iter().copied()))
        };
        let segments: Vec<_> = bodies.iter().map(seen).collect();
        let has_trace = |&code: &u16| {
            own(code).filter(|cell| cell.is_strong && cell.clarity > CLEAR / 2.0).count() as f32
                > 0.4 * usual_cells
        };

        let places = || bodies.iter().flatten().map(|cell| grid.centre(cell.index));
        let corner = places().fold(Point::repeat(f64::MAX), |least, at| least.inf(&at));
        let extent = (corner, places().fold(corner, |most, at| most.sup(&at)) - corner);
        // No pattern can be brighter or darker than both `on` and `off`.
        let strays = all.filter(|&cell| {
            let slack = (0.5 * stack.swing).max(25.0).max(5.0 * noise.min(10.0));
            let within = |level: f32| (dark[cell] - slack..=bright[cell] + slack).contains(&level);
            !grids[FIRST_BIT..].iter().all(|grid| within(grid.values[cell]))
        });
        let clear = || strong().filter(|cell| cell.clarity > 0.8 * usual_best);
        let lit: Vec<_> = strengths
            .iter()
            .zip(&segments)
            .filter_map(|(strength, seen)| seen.map(|_| strength))
            .collect();
        let is_overexposed =
            lit.iter().filter(|strength| !strength.is_clipped).count() * 4 < lit.len();
        let measurable = lit.iter().filter(|strength| is_overexposed || !strength.is_clipped);
        Self {
            stack,
            has_trace: codes.of_segment.iter().map(has_trace).collect(),
            extent,
            touches_edge: strong().any(|cell| grid.is_at_edge(cell.index)),
            has_moved: strays.count() * 20
                > strong().count().max(rough_area as usize / grid.step.pow(2)),
            is_noisy: stack.swing < 10.0 * noise,
            is_blurred: usual_best < LEAST_CLARITY
                || usual_cells < 4.0
                || clear().count() * 8 < strong().count(),
            contrast: median(measurable.map(|strength| contrast(strength.bright, strength.dark))),
            is_overexposed,
            ghost,
            strengths,
            segments,
            grids,
            codes,
            cells,
        }
    }

    /// The pairs among these unseen segments that switch as one, and where.
    pub fn bridges(&self, unseen: &[usize]) -> Vec<(usize, usize, Seen)> {
        let grid = &self.grids[ON];
        let usual_area = median(self.segments.iter().flatten().map(|seen| seen.area as f32));
        let mut pairs = Vec::new();
        let blended: Vec<&Cell> =
            self.cells.iter().filter(|cell| cell.is_strong && cell.clarity < CLEAR).collect();
        for (index, &one) in unseen.iter().enumerate() {
            for &other in &unseen[index + 1..] {
                let codes = [one, other].map(|segment| self.codes.of_segment[segment]);
                let place =
                    place_of(grid, blended.iter().copied().filter(|cell| cell.follows_both(codes)));
                if place.area > 0.5 * f64::from(usual_area) {
                    pairs.push((one, other, place));
                }
            }
        }
        pairs
    }

    /// The places of the glass that are brighter than it can be, and that could hide a segment.
    ///
    /// A backlight's hot spot is as bright, but the segments within it stay plain.
    pub fn glare(&self) -> Vec<Point> {
        let (dark_photo, grid) = (self.stack.bright_and_dark().1, &self.stack.grids[ON]);
        let seen = || {
            self.segments
                .iter()
                .zip(&self.strengths)
                .filter_map(|(seen, strength)| Some(((*seen)?, strength)))
        };
        let most = 1.3 * quantile(seen().map(|(_, strength)| strength.bright), 0.9) + 0.02;
        let usual_share = median(seen().map(|(_, strength)| strength.dark / strength.bright));
        let is_plain =
            |strength: &Strength| 1.0 - strength.dark / strength.bright > 0.6 * (1.0 - usual_share);
        let glass = Outline::around(&Vec::from_iter(seen().map(|(seen, _)| seen.centre)));
        let reach = f64::from(median(seen().map(|(seen, _)| seen.area as f32))).sqrt();
        let glares = |cell: usize| {
            let seen = light(self.stack.grids[dark_photo].values[cell]);
            (seen > most || !self.is_overexposed && self.stack.clips(dark_photo, seen))
                && glass.contains(grid.centre(cell), reach)
        };
        let places: Vec<Point> = (0..grid.values.len())
            .filter(|&cell| glares(cell))
            .map(|cell| grid.centre(cell))
            .collect();
        // Where it is a hot spot, plain segments lie all around and in it.
        let is_near = |at: &Point, seen: &Seen| (at - seen.centre).norm() < 0.7 * reach;
        let within: Vec<_> =
            seen().filter(|(seen, _)| places.iter().any(|at| is_near(at, seen))).collect();
        let is_hot_spot = within.iter().any(|(_, strength)| strength.is_clipped)
            && within.iter().all(|(_, strength)| is_plain(strength));
        let is_a_speck = (places.len() * grid.step.pow(2)) as f64 <= 0.25 * reach * reach;
        if is_hot_spot || is_a_speck { Vec::new() } else { places }
    }
}

/// The cells that are clearly one segment's, out to where it switches half as much as in its heart.
fn body_of<'a>(own: impl Iterator<Item = &'a Cell>) -> Vec<&'a Cell> {
    let mut body: Vec<&Cell> = own.filter(|cell| cell.clarity > CLEAR).collect();
    let least = 0.5 * quantile(body.iter().map(|cell| cell.swing()), 0.9);
    body.retain(|cell| cell.swing() >= least);
    body
}

impl Strength {
    fn of(body: &[&Cell], stack: &Stack, usual_swing: f32) -> Self {
        let least = quantile(body.iter().map(|cell| cell.swing()), 0.7);
        let heart = |figure: fn(&Cell) -> f32| {
            median(body.iter().filter(|cell| cell.swing() >= least).map(|cell| figure(cell)))
        };
        let (on, off) = (heart(|cell| cell.on), heart(|cell| cell.off));
        let (swing, bright) = (heart(Cell::swing), on.max(off));
        // A ground that is nearly black is mostly noise.
        let depth = swing / (off.max(0.0) + 0.1 * usual_swing);
        let is_clipped = stack.clips(stack.bright_and_dark().0, 1.03 * bright);
        Self { swing, depth, bright, dark: on.min(off), is_clipped }
    }
}

fn place_of<'a>(grid: &Grid, cells: impl Iterator<Item = &'a Cell>) -> Seen {
    let (sum, count) = cells.fold((Point::zeros(), 0.0), |(sum, count), cell| {
        (sum + grid.centre(cell.index), count + 1.0)
    });
    Seen { centre: sum / f64::max(count, 1.0), area: count * grid.step.pow(2) as f64 }
}
