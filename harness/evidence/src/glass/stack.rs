//! A set of photos in their best channel, brought to one place and one exposure, and where in them things change.

use lcdrig_module::fixture::Fixture;

use super::colour::{self, Channel};
use super::fit::Point;
use super::patterns::{OFF, ON};
use super::plane::{Grid, Plane, light};
use super::presence::{self, Seat};
use super::steady::Alignment;
use super::{Photo, Polarity, median, quantile, spread};

/// From here up a level may be clipped.
pub const CLIPPED: f32 = 248.0;
const BLACK: f32 = 12.0;
/// An sRGB level plus this much goes as a power of the light, so an exposure scales that sum.
const PEDESTAL: f32 = 14.0;
/// The longer side of the reduced photos, about.
const CELLS_ACROSS: usize = 640;

pub struct Stack<'a> {
    pub photos: &'a [Photo],
    seat: Option<Seat>,
    pub channel: Channel,
    /// Whether some photo could not be lined up.
    pub is_adrift: bool,
    pub planes: Vec<Plane>,
    gains: Vec<f32>,
    /// Each photo, reduced.
    pub grids: Vec<Grid>,
    /// How much brighter `on` is than `off`.
    change: Grid,
    noise: f32,
    /// The size of the change where it is clearest.
    pub swing: f32,
    pub polarity: Polarity,
}

impl<'a> Stack<'a> {
    /// Photos after the first `patterns` may show anything.
    pub fn new(photos: &'a [Photo], patterns: usize, seat: Option<Seat>) -> Self {
        let alignment = Alignment::of(photos);
        let half_lit = OFF + 1..patterns;
        let channel = colour::best_channel(&photos[half_lit.clone()], &alignment.motions[half_lit]);
        let planes = alignment.planes(photos, channel);
        let (width, height) = planes[ON].size();
        let step = width.max(height).div_ceil(CELLS_ACROSS).min(width.min(height) / 4);
        let mut grids: Vec<_> = planes.iter().map(|plane| plane.reduced(step)).collect();
        let gains = even_out_exposure(&mut grids, patterns);
        let change =
            grids[ON].like(|cell| grids[ON].values[cell] - grids[OFF].values[cell]).smoothed();
        let sizes: Vec<f32> = change.values.iter().map(|change| change.abs()).collect();
        let swing = clearest(&sizes);
        let clear = change.values.iter().copied().filter(|change| change.abs() >= swing / 2.0);
        let polarity = Polarity::of_change(clear.sum());
        let (is_adrift, noise) = (alignment.is_adrift, spread(sizes));
        Self {
            photos,
            seat,
            channel,
            is_adrift,
            planes,
            gains,
            noise,
            grids,
            change,
            swing,
            polarity,
        }
    }

    pub fn level_at(&self, photo: usize, at: Point) -> f32 {
        exposed(self.planes[photo].level_at(at), self.gains[photo])
    }

    pub fn light_at(&self, photo: usize, at: Point) -> f32 {
        light(self.level_at(photo, at))
    }

    pub fn shows_glass(&self, fixture: &Fixture) -> bool {
        presence::shows_glass(&self.photos[OFF], fixture, self.seat)
    }

    /// How much more `first` lights a place than the photo after it.
    pub fn difference_at(&self, first: usize, at: Point) -> f32 {
        (self.level_at(first, at) - self.level_at(first + 1, at)) * self.polarity.sign()
    }

    pub fn reduced(&self, step: usize) -> Vec<Grid> {
        let reduced = |(plane, &gain): (&Plane, &f32)| {
            let grid = plane.reduced(step);
            grid.like(|cell| exposed(grid.values[cell], gain))
        };
        self.planes.iter().zip(&self.gains).map(reduced).collect()
    }

    /// Of `on` and `off`, the brighter photo and then the darker.
    pub fn bright_and_dark(&self) -> (usize, usize) {
        if self.polarity == Polarity::Positive { (OFF, ON) } else { (ON, OFF) }
    }

    /// Whether this much light was at the top of the camera's range in a photo.
    pub fn clips(&self, photo: usize, seen: f32) -> bool {
        seen >= light(exposed(CLIPPED, self.gains[photo]))
    }

    /// Whether `on` and `off` differ by no more than noise does, and no other photo by much more.
    pub fn is_unchanging(&self) -> bool {
        /// What compression alone does beside a hard edge.
        const BY_JPEG: f32 = 40.0;
        let (limit, trembling) = ((6.0 * self.noise).clamp(5.0, 20.0), self.trembling());
        let beyond =
            |grid: &Grid| grid.like(|cell| grid.values[cell].abs() - trembling.values[cell]);
        clearest(&beyond(&self.change).values) < limit && {
            let range = beyond(&range_of(&self.grids).smoothed());
            let usual = median(range.values.iter().copied()).min(limit);
            quantile(range.values, 0.999) < (2.0 * (usual + limit)).max(BY_JPEG)
        }
    }

    /// What each cell may differ by between photos that are lined up to half a pixel.
    fn trembling(&self) -> Grid {
        let off = &self.grids[OFF];
        let rise = |cell: usize| {
            let beside = |other: usize| off.values.get(other).copied().unwrap_or(off.values[cell]);
            let across = |by: usize| (beside(cell + by) - beside(cell.wrapping_sub(by))).abs();
            across(1).max(across(off.width)) / (4 * off.step) as f32
        };
        off.like(rise).smoothed()
    }

    /// Why photos that never change say nothing of the module, if they do not.
    pub fn blindness(&self) -> Option<&'static str> {
        let scene = Grid::of(
            &self.photos[ON].pixels,
            self.photos[ON].size().0,
            self.grids[ON].step,
            [1; 3],
        );
        let levels = || scene.values.iter().copied();
        if quantile(levels(), 0.99) < 2.0 * BLACK {
            Some("the photos are black; uncover the lens, and light the glass")
        } else if quantile(levels(), 0.01) >= CLIPPED {
            Some("the photos are white; lower the exposure")
        } else {
            None
        }
    }

    /// The patches that `on` and `off` switch, largest first, however unevenly they are lit: those with
    /// at least this part of the clearest ones' change.
    pub fn switching_patches(&self, part: f32) -> Vec<Vec<usize>> {
        /// Keeps the noise of dark places from looking like a change.
        const DARK_FLOOR: f32 = 40.0;
        let bright = self.grids[self.bright_and_dark().0].smoothed();
        let change = |cell: usize| self.change.values[cell] * self.polarity.sign();
        let share = |cell: usize| change(cell) / (bright.values[cell] + DARK_FLOOR);
        let clear = (0..bright.values.len()).filter(|&cell| change(cell) >= self.swing / 2.0);
        let (least_share, least) =
            (part * median(clear.map(share)), (4.0 * self.noise).min(0.3 * self.swing));
        self.change.patches(|cell| share(cell) > least_share && change(cell) > least)
    }

    /// The places that differ between the photos by this much, which all outside the glass should not.
    pub fn restless_places(&self, by: f32) -> Vec<Point> {
        let (range, trembling) = (range_of(&self.grids), self.trembling());
        (0..range.values.len())
            .filter(|&cell| range.values[cell] > by + trembling.values[cell])
            .map(|cell| range.centre(cell))
            .collect()
    }

    /// The contrast where the change is clearest, if the glass is too faint to be read.
    pub fn faint_contrast(&self) -> Option<f32> {
        const FAINT: f32 = 30.0;
        let (bright, dark) = self.bright_and_dark();
        let clear = (0..self.change.values.len())
            .filter(|&cell| self.change.values[cell].abs() >= 0.7 * self.swing);
        let ratios = clear.map(|cell| {
            contrast(light(self.grids[bright].values[cell]), light(self.grids[dark].values[cell]))
        });
        (self.swing < FAINT).then(|| median(ratios).max(1.0))
    }
}

/// The ratio of two lights.
pub fn contrast(bright: f32, dark: f32) -> f32 {
    const MOST: f32 = 100.0;
    (bright / dark.max(bright / MOST)).max(1.0)
}

/// The largest of the cells' values, but for a few.
fn clearest(values: &[f32]) -> f32 {
    /// Enough cells to outvote a speck, and few enough for one small segment.
    const FEW: f32 = 30.0;
    quantile(values.iter().copied(), (1.0 - FEW / values.len() as f32).max(0.5))
}

fn exposed(level: f32, gain: f32) -> f32 {
    (level + PEDESTAL) * gain - PEDESTAL
}

fn range_of(grids: &[Grid]) -> Grid {
    let (mut least, mut most) = (grids[0].values.clone(), grids[0].values.clone());
    for grid in &grids[1..] {
        for ((least, most), &value) in least.iter_mut().zip(&mut most).zip(&grid.values) {
            (*least, *most) = (least.min(value), most.max(value));
        }
    }
    grids[0].like(|cell| most[cell] - least[cell])
}

/// Scales the grids so that what stands still has one level in all, and returns each one's factor.
fn even_out_exposure(grids: &mut [Grid], patterns: usize) -> Vec<f32> {
    const REFERENCE: usize = OFF + 1;
    /// Every so many cells are plenty for a median.
    const STRIDE: usize = 7;
    let scale = |grids: &mut [Grid], photo: usize, cells: &[usize]| {
        let pairs =
            cells.iter().map(|&cell| (grids[REFERENCE].values[cell], grids[photo].values[cell]));
        let usable = |level: f32| (2.0 * BLACK..0.95 * CLIPPED).contains(&level);
        let ratios: Vec<f32> = pairs
            .filter(|&(one, other)| usable(one) && usable(other))
            .map(|(one, other)| (one + PEDESTAL) / (other + PEDESTAL))
            .collect();
        let enough = ratios.len() * STRIDE * 50 > grids[photo].values.len();
        let gain = if enough { median(ratios) } else { 1.0 };
        grids[photo].values.iter_mut().for_each(|value| *value = exposed(*value, gain));
        gain
    };
    // The last two patterns differ on all of a dot matrix, and on half of the segments. The other
    // segments are lit as often as darkened, and so do not move a median.
    let last_two = &grids[patterns - 2..patterns];
    let (unlike, level) = (range_of(last_two).smoothed(), &last_two[0].values);
    let cells = (0..level.len()).step_by(STRIDE);
    // Glass of a low contrast differs by little too.
    let most = 0.4 * quantile(cells.clone().map(|cell| unlike.values[cell]), 0.95);
    let mut cells: Vec<usize> =
        cells.filter(|&cell| unlike.values[cell] < most.min(0.2 * level[cell]) + 4.0).collect();
    let half_lit: Vec<f32> =
        (REFERENCE..patterns).map(|photo| scale(grids, photo, &cells)).collect();
    // `on` and `off` do move it, so they go by what the others leave alone.
    let range = range_of(&grids[REFERENCE..patterns]).smoothed();
    let noise = quantile(cells.iter().map(|&cell| range.values[cell]), 0.05).min(12.0);
    cells.retain(|&cell| range.values[cell] < 2.0 * noise + 2.0);
    let others = [ON, OFF].into_iter().chain(patterns..grids.len());
    let mut gains: Vec<f32> = others.map(|photo| scale(grids, photo, &cells)).collect();
    gains.splice(REFERENCE..REFERENCE, half_lit);
    gains
}
