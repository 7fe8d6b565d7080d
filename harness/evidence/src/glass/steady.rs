//! Lines up the photos of a camera that shakes, by the edges around the glass.
//!
//! The glass itself is no guide, as stripes match their inverse when they are one dot out. So the
//! landmarks are the edges that `off` shares with `on`.

use image::{GrayImage, Luma};

use super::fit::Point;
use super::patterns::{OFF, ON};
use super::{Photo, Stack, median, quantile};

/// The largest shift, as a share of the photo's longer side.
const REACH: f64 = 0.01;
/// In pixels. Photos that all lie closer than this are left alone.
const NEGLIGIBLE: f64 = 0.2;
/// What may be left unexplained at the landmarks, as a share of their edges' height.
const MOST_MISFIT: f32 = 0.15;

/// The photos cut to what they share. `None` if they line up already, or no shift makes them.
pub fn steadied(stack: &Stack) -> Option<Vec<Photo>> {
    let landmarks = Landmarks::find(stack)?.shared_with(&stack.photos[ON])?;
    let shifts = stack.photos.iter().map(|photo| landmarks.shift_of(photo));
    let shifts: Vec<Point> = shifts.collect::<Option<_>>()?;
    let extreme = |pick: fn(&Point, &Point) -> Point| {
        shifts.iter().fold(Point::zeros(), |extreme, shift| pick(&extreme, shift))
    };
    let (least, most) = (extreme(Point::inf), extreme(Point::sup));
    if (most - least).max() < NEGLIGIBLE {
        return None;
    }
    let (full, lost) = (&stack.photos[OFF].pixels, (most - least).map(f64::ceil));
    let (width, height) =
        (full.width().checked_sub(lost.x as u32)?, full.height().checked_sub(lost.y as u32)?);
    let cut = |(photo, shift): (&Photo, &Point)| {
        let corner = (shift - least).add_scalar(0.5);
        let level = |x: u32, y: u32| photo.level_at(corner + Point::new(x.into(), y.into()));
        let pixels = GrayImage::from_fn(width, height, |x, y| Luma([(level(x, y) + 0.5) as u8]));
        Photo { pixels, simulated: photo.simulated }
    };
    (width.min(height) >= Photo::LEAST_SIDE)
        .then(|| stack.photos.iter().zip(&shifts).map(cut).collect())
}

struct Landmarks {
    /// Places on edges, each with its level.
    places: Vec<(Point, f32)>,
    edge_height: f32,
    /// In pixels.
    edge_width: f64,
    reach: f64,
}

impl Landmarks {
    /// `None` unless there are edges in both directions.
    fn find(stack: &Stack) -> Option<Self> {
        const EACH_WAY: usize = 400;
        const LEAST_HEIGHT: f32 = 15.0;
        let (photo, grid) = (&stack.photos[OFF], &stack.grids[OFF]);
        let (width, height) = photo.size();
        let reach = REACH * width.max(height) as f64;
        let stays_in_view = |&cell: &usize| {
            let at = grid.centre(cell);
            !grid.is_at_edge(cell)
                && [-reach, reach].iter().all(|&by| photo.contains(at.add_scalar(by)))
        };
        let cells: Vec<usize> = (0..grid.values.len()).filter(stays_in_view).collect();
        let (mut places, mut heights) = (Vec::new(), Vec::new());
        for distance in [1, grid.width] {
            let rise =
                |cell: usize| (grid.values[cell + distance] - grid.values[cell - distance]).abs();
            let steepest = quantile(cells.iter().map(|&cell| rise(cell)), 0.998);
            let least = (0.5 * steepest).max(LEAST_HEIGHT);
            let edges: Vec<usize> =
                cells.iter().copied().filter(|&cell| rise(cell) > least).collect();
            if edges.len() < EACH_WAY / 10 {
                return None;
            }
            for &cell in edges.iter().step_by(edges.len().div_ceil(EACH_WAY)) {
                places.push((grid.centre(cell), photo.level_at(grid.centre(cell))));
                heights.push(rise(cell));
            }
        }
        let (edge_height, edge_width) = (quantile(heights, 0.5), grid.step as f64);
        Some(Self { places, edge_height, edge_width, reach })
    }

    /// Drops those that this photo lacks, such as a stuck line's. `None` if that is most of them.
    fn shared_with(mut self, photo: &Photo) -> Option<Self> {
        let (count, mut misfits) =
            (self.places.len(), self.misfits(photo, self.best_shift(photo)).into_iter());
        self.places.retain(|_| misfits.next().is_some_and(|misfit| misfit < 2.0 * MOST_MISFIT));
        (2 * self.places.len() > count).then_some(self)
    }

    /// How far the landmarks have moved in this photo, if they all have alike.
    fn shift_of(&self, photo: &Photo) -> Option<Point> {
        Some(self.best_shift(photo)).filter(|&shift| self.fits(photo, shift))
    }

    fn fits(&self, photo: &Photo, shift: Point) -> bool {
        self.misfit(photo, shift) < MOST_MISFIT && shift.amax() <= self.reach
    }

    fn best_shift(&self, photo: &Photo) -> Point {
        let settled_from = |mut shift: Point| {
            let mut stride = self.edge_width;
            while stride > NEGLIGIBLE / 4.0 {
                (shift, stride) = (self.best_around(photo, shift, stride, 1), stride / 2.0);
            }
            shift
        };
        // Most cameras stand still, and so are spared the search.
        let near = settled_from(Point::zeros());
        if near.amax() < self.edge_width && self.fits(photo, near) {
            return near;
        }
        let strides = (self.reach / self.edge_width).ceil() as i32;
        settled_from(self.best_around(photo, Point::zeros(), self.edge_width, strides))
    }

    fn best_around(&self, photo: &Photo, centre: Point, stride: f64, strides: i32) -> Point {
        let range = || (-strides..=strides).map(f64::from);
        let shifts = range().flat_map(|x| range().map(move |y| centre + Point::new(x, y) * stride));
        let tried = shifts.map(|shift| (self.misfit(photo, shift), shift));
        tried.min_by(|one, other| one.0.total_cmp(&other.0)).map_or(centre, |(_, shift)| shift)
    }

    fn misfit(&self, photo: &Photo, shift: Point) -> f32 {
        self.misfits(photo, shift).iter().sum::<f32>() / self.places.len() as f32
    }

    /// Each landmark's difference in level, whatever the exposure, as a share of the edges' height.
    fn misfits(&self, photo: &Photo, shift: Point) -> Vec<f32> {
        let seen: Vec<f32> = self.places.iter().map(|(at, _)| photo.level_at(at + shift)).collect();
        let known = || self.places.iter().map(|&(_, level)| level);
        let gain = median(known().zip(&seen).step_by(7).map(|(known, seen)| known / seen.max(1.0)));
        known()
            .zip(seen)
            .map(|(known, seen)| (known - gain * seen).abs() / self.edge_height)
            .collect()
    }
}
