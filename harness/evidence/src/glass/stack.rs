//! A set of photos from one fixed camera, brought to one exposure, and where in them things change.

use super::fit::Point;
use super::patterns::{OFF, ON};
use super::{Photo, Polarity, median, quantile, spread};

/// From here up a level may be clipped.
pub const CLIPPED: f32 = 248.0;
const BLACK: f32 = 12.0;
/// The longer side of the reduced photos, about.
const CELLS_ACROSS: usize = 640;

/// A value for each square of `step` pixels a side.
pub struct Grid {
    pub width: usize,
    pub height: usize,
    pub step: usize,
    pub values: Vec<f32>,
}

impl Grid {
    fn of(photo: &Photo, step: usize, gain: f32) -> Self {
        let (full_width, full_height) = photo.size();
        let (width, height) = (full_width / step, full_height / step);
        let mut values = Vec::with_capacity(width * height);
        let mut columns = vec![0_u32; full_width];
        for band in photo.pixels.as_raw().chunks_exact(full_width * step) {
            columns.fill(0);
            for row in band.chunks_exact(full_width) {
                columns.iter_mut().zip(row).for_each(|(sum, &level)| *sum += u32::from(level));
            }
            let scale = gain / (step * step) as f32;
            values.extend(
                columns.chunks_exact(step).map(|cell| cell.iter().sum::<u32>() as f32 * scale),
            );
        }
        Self { width, height, step, values }
    }

    fn like(&self, value: impl Fn(usize) -> f32) -> Self {
        Self { values: (0..self.values.len()).map(value).collect(), ..*self }
    }

    /// In pixels.
    pub fn centre(&self, cell: usize) -> Point {
        let place = Point::new((cell % self.width) as f64, (cell / self.width) as f64);
        place.add_scalar(0.5) * self.step as f64
    }

    pub fn is_at_edge(&self, cell: usize) -> bool {
        let (x, y) = (cell % self.width, cell / self.width);
        x == 0 || y == 0 || x + 1 == self.width || y + 1 == self.height
    }

    /// The mean of each cell and its eight neighbours.
    fn smoothed(&self) -> Self {
        let mut values = self.values.clone();
        for distance in [1, self.width] {
            let before = values.clone();
            for (cell, value) in values.iter_mut().enumerate() {
                let beside = |other: usize| before.get(other).copied().unwrap_or(before[cell]);
                *value =
                    (beside(cell.wrapping_sub(distance)) + before[cell] + beside(cell + distance))
                        / 3.0;
            }
        }
        Self { values, ..*self }
    }

    /// The connected patches of these cells, largest first.
    pub fn patches(&self, is_in: impl Fn(usize) -> bool) -> Vec<Vec<usize>> {
        let mut patches = patches(self.width, (0..self.values.len()).map(is_in).collect());
        patches.sort_by_key(|patch| std::cmp::Reverse(patch.len()));
        patches
    }
}

/// The patches of cells that touch by a side, in a grid of this width.
pub fn patches(width: usize, mut is_left: Vec<bool>) -> Vec<Vec<usize>> {
    let mut patches = Vec::new();
    for start in 0..is_left.len() {
        if !std::mem::take(&mut is_left[start]) {
            continue;
        }
        let (mut patch, mut next) = (vec![start], 0);
        while let Some(&cell) = patch.get(next) {
            next += 1;
            let x = cell % width;
            let beside = [
                (x > 0).then(|| cell - 1),
                (x + 1 < width).then_some(cell + 1),
                cell.checked_sub(width),
                Some(cell + width),
            ];
            for other in beside.into_iter().flatten() {
                if is_left.get_mut(other).is_some_and(std::mem::take) {
                    patch.push(other);
                }
            }
        }
        patches.push(patch);
    }
    patches
}

pub struct Stack<'a> {
    pub photos: &'a [Photo],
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
    pub fn new(photos: &'a [Photo], patterns: usize) -> Self {
        /// Enough cells to outvote a speck, and few enough for one small segment.
        const CLEAREST: f32 = 30.0;
        let (width, height) = photos[ON].size();
        let step = width.max(height).div_ceil(CELLS_ACROSS).min(width.min(height) / 4);
        let mut grids: Vec<_> = photos.iter().map(|photo| Grid::of(photo, step, 1.0)).collect();
        let gains = even_out_exposure(&mut grids, patterns);
        let change =
            grids[ON].like(|cell| grids[ON].values[cell] - grids[OFF].values[cell]).smoothed();
        let sizes = || change.values.iter().map(|change| change.abs());
        let swing = quantile(sizes(), (1.0 - CLEAREST / change.values.len() as f32).max(0.5));
        let clear = change.values.iter().copied().filter(|change| change.abs() >= swing / 2.0);
        let polarity = Polarity::of_change(clear.sum());
        Self { photos, gains, noise: spread(sizes()), grids, change, swing, polarity }
    }

    pub fn level_at(&self, photo: usize, at: Point) -> f32 {
        self.photos[photo].level_at(at) * self.gains[photo]
    }

    /// How much more `first` lights a place than the photo after it.
    pub fn difference_at(&self, first: usize, at: Point) -> f32 {
        (self.level_at(first, at) - self.level_at(first + 1, at)) * self.polarity.sign()
    }

    pub fn reduced(&self, step: usize) -> Vec<Grid> {
        self.photos
            .iter()
            .zip(&self.gains)
            .map(|(photo, &gain)| Grid::of(photo, step, gain))
            .collect()
    }

    /// Of `on` and `off`, the brighter photo and then the darker.
    pub fn bright_and_dark(&self) -> (usize, usize) {
        if self.polarity == Polarity::Positive { (OFF, ON) } else { (ON, OFF) }
    }

    /// Whether a level of this photo was at the top of the camera's range.
    pub fn is_clipped(&self, photo: usize, level: f32) -> bool {
        level >= CLIPPED * self.gains[photo]
    }

    /// Whether `on` and `off` differ by no more than noise does, and no other photo by much more.
    pub fn is_unchanging(&self) -> bool {
        let limit = (6.0 * self.noise).clamp(5.0, 20.0);
        self.swing < limit && {
            let range = range_of(&self.grids).smoothed();
            let usual = median(range.values.iter().copied()).min(limit);
            quantile(range.values, 0.999) < 2.0 * (usual + limit)
        }
    }

    /// Why photos that never change say nothing of the module, if they do not.
    pub fn blindness(&self) -> Option<&'static str> {
        const EDGE: f32 = 6.0;
        let scene = self.grids[ON].smoothed();
        let levels = || scene.values.iter().copied();
        let edges = levels()
            .zip(levels().skip(3 * scene.width))
            .filter(|(one, other)| (one - other).abs() > EDGE);
        if quantile(levels(), 0.99) < 2.0 * BLACK {
            Some("the photos are black; uncover the lens, and light the glass")
        } else if edges.count() < scene.width / 8 || quantile(levels(), 0.01) >= CLIPPED {
            Some("no module is to be seen in the photos; aim the camera, and check the exposure")
        } else {
            None
        }
    }

    /// The patches that `on` and `off` switch, largest first, however unevenly they are lit.
    pub fn switching_patches(&self) -> Vec<Vec<usize>> {
        /// Keeps the noise of dark places from looking like a change.
        const DARK_FLOOR: f32 = 40.0;
        let bright = self.grids[self.bright_and_dark().0].smoothed();
        let change = |cell: usize| self.change.values[cell] * self.polarity.sign();
        let share = |cell: usize| change(cell) / (bright.values[cell] + DARK_FLOOR);
        let clear = (0..bright.values.len()).filter(|&cell| change(cell) >= self.swing / 2.0);
        let (least_share, least) =
            (0.45 * median(clear.map(share)), (4.0 * self.noise).min(0.3 * self.swing));
        self.change.patches(|cell| share(cell) > least_share && change(cell) > least)
    }

    /// The places that differ between the photos by this much, which all outside the glass should not.
    pub fn restless_places(&self, by: f32) -> Vec<Point> {
        let range = range_of(&self.grids);
        (0..range.values.len())
            .filter(|&cell| range.values[cell] > by)
            .map(|cell| range.centre(cell))
            .collect()
    }

    /// The contrast where the change is clearest, if the glass is too faint to be read.
    pub fn faint_contrast(&self) -> Option<f32> {
        const FAINT: f32 = 30.0;
        let (bright, dark) = self.bright_and_dark();
        let clear = (0..self.change.values.len())
            .filter(|&cell| self.change.values[cell].abs() >= 0.7 * self.swing);
        let ratios = clear
            .map(|cell| contrast(self.grids[bright].values[cell], self.grids[dark].values[cell]));
        (self.swing < FAINT).then(|| median(ratios).max(1.0))
    }
}

/// The ratio of the light behind two sRGB levels.
pub fn contrast(bright: f32, dark: f32) -> f32 {
    const MOST: f32 = 100.0;
    let light = |level: f32| ((level.max(0.0) / 255.0 + 0.055) / 1.055).powf(2.4);
    (light(bright) / light(dark)).min(MOST)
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
        let usable = |level: f32| (BLACK..CLIPPED).contains(&level);
        let ratios: Vec<f32> = pairs
            .filter(|&(one, other)| usable(one) && usable(other))
            .map(|(one, other)| one / other)
            .collect();
        let enough = ratios.len() * STRIDE * 50 > grids[photo].values.len();
        let gain = if enough { median(ratios) } else { 1.0 };
        grids[photo].values.iter_mut().for_each(|value| *value *= gain);
        gain
    };
    // The last two patterns differ on all of a dot matrix, and on half of the segments. The other
    // segments are lit as often as darkened, and so do not move a median.
    let last_two = &grids[patterns - 2..patterns];
    let (unlike, level) = (range_of(last_two).smoothed(), &last_two[0].values);
    let cells = (0..level.len()).step_by(STRIDE);
    let mut cells: Vec<usize> =
        cells.filter(|&cell| unlike.values[cell] < 0.2 * level[cell] + 4.0).collect();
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
