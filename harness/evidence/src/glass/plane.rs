//! One colour channel of a photo: at full size, or reduced to a grid of means.

use std::sync::LazyLock;

use super::fit::Point;

/// The light behind an sRGB level, with 1 at the top of the camera's range.
pub fn light(level: f32) -> f32 {
    const STEPS_PER_LEVEL: f32 = 8.0;
    // Up to twice the range, for a photo whose exposure has been raised to the others'.
    static TABLE: LazyLock<Vec<f32>> = LazyLock::new(|| {
        let light = |step: u16| match f32::from(step) / STEPS_PER_LEVEL / 255.0 {
            share @ ..0.04045 => share / 12.92,
            share => ((share + 0.055) / 1.055).powf(2.4),
        };
        (0..4096).map(light).collect()
    });
    TABLE[((level * STEPS_PER_LEVEL + 0.5) as usize).min(4095)]
}

/// A value's centre is half a step from its corner. The edge goes on for ever.
fn between<T: Copy + Into<f32>>(values: &[T], (width, height): (usize, usize), at: Point) -> f32 {
    let split = |place: f64, size: usize| {
        let place = (place as f32 - 0.5).max(0.0).min(size as f32 - 1.0);
        let first = (place as usize).min(size - 2);
        (first, place - first as f32)
    };
    let ((x, across), (y, down)) = (split(at.x, width), split(at.y, height));
    let along = |index: usize| {
        let pair = &values[index..index + 2];
        pair[0].into() * (1.0 - across) + pair[1].into() * across
    };
    along(y * width + x) * (1.0 - down) + along((y + 1) * width + x) * down
}

pub struct Plane {
    pub width: usize,
    pub height: usize,
    /// Row by row.
    pub levels: Vec<u8>,
}

impl Plane {
    pub fn size(&self) -> (usize, usize) {
        (self.width, self.height)
    }

    pub fn contains(&self, at: Point) -> bool {
        (0.0..=self.width as f64).contains(&at.x) && (0.0..=self.height as f64).contains(&at.y)
    }

    pub fn level_at(&self, at: Point) -> f32 {
        between(&self.levels, self.size(), at)
    }

    pub fn reduced(&self, step: usize) -> Grid {
        Grid::of::<1>(&self.levels, self.width, step, [1])
    }
}

/// A value for each square of `step` pixels a side.
pub struct Grid {
    pub width: usize,
    pub height: usize,
    pub step: usize,
    pub values: Vec<f32>,
}

impl Grid {
    /// Of pixels with `N` channels, mixed by these weights.
    pub fn of<const N: usize>(bytes: &[u8], full_width: usize, step: usize, mix: [u32; N]) -> Self {
        let (width, height) = (full_width / step, bytes.len() / N / full_width / step);
        let scale = 1.0 / (step * step) as f32 / mix.iter().sum::<u32>() as f32;
        let mut values = Vec::with_capacity(width * height);
        let mut columns = vec![0_u32; full_width * N];
        for band in bytes.chunks_exact(full_width * N * step) {
            columns.fill(0);
            for row in band.chunks_exact(full_width * N) {
                columns.iter_mut().zip(row).for_each(|(sum, &level)| *sum += u32::from(level));
            }
            let mixed =
                |pixel: &[u32; N]| (0..N).map(|index| pixel[index] * mix[index]).sum::<u32>();
            let cells = columns.as_chunks().0.chunks_exact(step);
            values.extend(cells.map(|cell| cell.iter().map(mixed).sum::<u32>() as f32 * scale));
        }
        Self { width, height, step, values }
    }

    pub fn like(&self, value: impl Fn(usize) -> f32) -> Self {
        Self { values: (0..self.values.len()).map(value).collect(), ..*self }
    }

    pub fn halved(&self) -> Self {
        let mut values = Vec::with_capacity(self.values.len() / 4);
        for rows in self.values.chunks_exact(2 * self.width) {
            let (upper, lower) = rows.split_at(self.width);
            let pairs = upper.as_chunks::<2>().0.iter().zip(lower.as_chunks::<2>().0);
            values.extend(pairs.map(|(one, other)| (one[0] + one[1] + other[0] + other[1]) / 4.0));
        }
        Self { width: self.width / 2, height: self.height / 2, step: self.step * 2, values }
    }

    /// At a place in pixels.
    pub fn at(&self, place: Point) -> f32 {
        between(&self.values, (self.width, self.height), place / self.step as f64)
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
    pub fn smoothed(&self) -> Self {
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
