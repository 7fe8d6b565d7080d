//! Which pixels belong to which segment.

use crate::glass::fit::{Outline, Point};
use crate::glass::patterns::{Codes, FIRST_BIT, OFF, ON};
use crate::glass::stack::{Grid, contrast};
use crate::glass::{Stack, median, quantile, spread};

/// The photos are reduced until a segment covers about this many cells.
const CELLS_PER_SEGMENT: f64 = 80.0;
/// A cell's clarity is the gap between its dimmest "on" and its brightest "off", as a share of its
/// swing. From here up it is one segment's and no blend of neighbours.
const CLEAR: f32 = 0.3;
/// What a segment's best cells must reach in photos that are sharp enough.
const LEAST_CLARITY: f32 = 0.55;

/// A segment's place, in pixels.
#[derive(Clone, Copy)]
pub struct Seen {
    pub centre: Point,
    pub area: f64,
}

/// A cell that `on` and `off` switch.
struct Cell {
    index: usize,
    /// For each bit's pattern, from 0 for off to 1 for on.
    lit: Vec<f32>,
    code: u16,
    clarity: f32,
}

pub struct Sighting<'a> {
    stack: &'a Stack<'a>,
    grids: Vec<Grid>,
    codes: Codes,
    cells: Vec<Cell>,
    /// `None` for one that was not seen clearly.
    pub segments: Vec<Option<Seen>>,
    /// Whether an unseen one left a trace all the same.
    pub is_faint: Vec<bool>,
    /// The corner and size of all that switches.
    pub extent: (Point, Point),
    pub touches_edge: bool,
    pub has_moved: bool,
    pub is_noisy: bool,
    pub is_blurred: bool,
    pub contrast: f32,
}

impl<'a> Sighting<'a> {
    pub fn new(stack: &'a Stack, count: usize) -> Self {
        let rough: usize = stack.switching_patches().iter().map(Vec::len).sum();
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
        let switches = |cell: usize| {
            depth(cell) > 0.5 * usual_depth && swing(cell) > (5.0 * noise).max(0.2 * stack.swing)
        };
        let switching =
            grid.patches(switches).into_iter().filter(|patch| patch.len() > 2).flatten();
        let cells: Vec<Cell> =
            switching.map(|index| Cell::read(&grids, index, codes.bits)).collect();

        let own = |code: u16| cells.iter().filter(move |cell| cell.code == code);
        let best = |code: u16| {
            let mut clarities: Vec<f32> = own(code).map(|cell| cell.clarity).collect();
            clarities.sort_by(|one, other| other.total_cmp(one));
            clarities.iter().take(4).sum::<f32>() / 4.0
        };
        let bests: Vec<f32> = codes.of_segment.iter().map(|&code| best(code).min(1.0)).collect();
        let usual_best = median(bests.iter().copied().filter(|&best| best > CLEAR));
        let segments: Vec<_> = (codes.of_segment.iter().zip(&bests))
            .map(|(&code, &best)| {
                (best >= 0.7 * usual_best.max(LEAST_CLARITY))
                    .then(|| place_of(grid, own(code).filter(|cell| cell.clarity > CLEAR)))
            })
            .collect();
        let usual_cells = median(segments.iter().flatten().map(|seen| seen.area as f32))
            / grid.step.pow(2) as f32;
        let is_faint = |&code: &u16| {
            own(code).filter(|cell| cell.clarity > CLEAR / 2.0).count() as f32 > 0.4 * usual_cells
        };

        let places = || cells.iter().map(|cell| grid.centre(cell.index));
        let corner = places().fold(Point::repeat(f64::MAX), |least, at| least.inf(&at));
        let extent = (corner, places().fold(corner, |most, at| most.sup(&at)) - corner);
        // No pattern can be brighter or darker than both `on` and `off`.
        let strays = all.filter(|&cell| {
            let slack = (0.5 * stack.swing).max(25.0).max(5.0 * noise.min(10.0));
            let within = |level: f32| (dark[cell] - slack..=bright[cell] + slack).contains(&level);
            !grids[FIRST_BIT..].iter().all(|grid| within(grid.values[cell]))
        });
        let clear = || cells.iter().filter(|cell| cell.clarity > 0.8 * usual_best);
        let clearest = quantile(clear().map(|cell| depth(cell.index)), 0.5);
        let cores = clear().filter(|cell| depth(cell.index) >= clearest);
        Self {
            stack,
            is_faint: codes.of_segment.iter().map(is_faint).collect(),
            extent,
            touches_edge: cells.iter().any(|cell| grid.is_at_edge(cell.index)),
            has_moved: strays.count() * 20
                > cells.len().max(rough_area as usize / grid.step.pow(2)),
            is_noisy: stack.swing < 10.0 * noise,
            is_blurred: usual_best < LEAST_CLARITY
                || usual_cells < 4.0
                || clear().count() * 8 < cells.len(),
            contrast: median(cores.map(|cell| contrast(bright[cell.index], dark[cell.index]))),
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
        let blended: Vec<&Cell> = self.cells.iter().filter(|cell| cell.clarity < CLEAR).collect();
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

    /// Whether there is something brighter than the glass can be, at a place or among the segments.
    pub fn has_glare(&self, place: Option<Seen>) -> bool {
        let (bright, dark) = self.stack.bright_and_dark();
        let seen: Vec<Point> = self.segments.iter().flatten().map(|seen| seen.centre).collect();
        let levels = || seen.iter().map(|&at| self.stack.level_at(bright, at));
        let is_overexposed = self.stack.is_clipped(bright, 1.03 * median(levels()));
        let (most, glass, grid) =
            (1.1 * quantile(levels(), 0.9) + 10.0, Outline::around(&seen), &self.stack.grids[dark]);
        let reach =
            f64::from(median(self.segments.iter().flatten().map(|seen| seen.area as f32))).sqrt();
        let glares = |&cell: &usize| {
            grid.values[cell] > most
                || !is_overexposed && self.stack.is_clipped(dark, grid.values[cell])
        };
        (0..grid.values.len()).filter(glares).map(|cell| grid.centre(cell)).any(|at| match place {
            Some(place) => (at - place.centre).norm() < place.area.sqrt(),
            None => glass.contains(at, reach / 2.0),
        })
    }
}

fn place_of<'a>(grid: &Grid, cells: impl Iterator<Item = &'a Cell>) -> Seen {
    let (sum, count) = cells.fold((Point::zeros(), 0.0), |(sum, count), cell| {
        (sum + grid.centre(cell.index), count + 1.0)
    });
    Seen { centre: sum / f64::max(count, 1.0), area: count * grid.step.pow(2) as f64 }
}

impl Cell {
    fn read(grids: &[Grid], index: usize, bits: usize) -> Self {
        let (on, off) = (grids[ON].values[index], grids[OFF].values[index]);
        let lit: Vec<f32> =
            grids[FIRST_BIT..].iter().map(|grid| (grid.values[index] - off) / (on - off)).collect();
        let mut order: Vec<usize> = (0..bits).collect();
        order.sort_by(|&one, &other| lit[other].total_cmp(&lit[one]));
        let (lit_most, lit_least) = order.split_at(bits / 2);
        let code = lit_most.iter().fold(0, |code, bit| code | 1 << bit);
        Self { index, code, clarity: lit[lit_most[bits / 2 - 1]] - lit[lit_least[0]], lit }
    }

    /// Where the two codes agree it follows them, and wherever they differ it shows one level.
    fn follows_both(&self, [one, other]: [u16; 2]) -> bool {
        const SLACK: f32 = 0.35;
        let disputed = self.lit[(one ^ other).trailing_zeros() as usize];
        self.lit.iter().enumerate().all(|(bit, &lit)| {
            let expected =
                if (one ^ other) >> bit & 1 == 0 { f32::from(one >> bit & 1) } else { disputed };
            (lit - expected).abs() < SLACK
        })
    }
}
