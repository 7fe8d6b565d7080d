//! Lines up the photos of a camera that shakes, turns or refocuses, by the edges around the glass.
//!
//! The glass itself is no guide, as stripes match their inverse when they are one dot out. So the
//! landmarks are the edges that `off` shares with `on`. They are followed from coarse to fine.

use nalgebra::{SMatrix, SVector};

use super::colour::Channel;
use super::fit::Point;
use super::patterns::{OFF, ON};
use super::plane::{Grid, Plane};
use super::{Photo, quantile};

/// The longer side of the finest and the coarsest grid, at most.
const CELLS_ACROSS: (usize, usize) = (1000, 130);
/// In cells, to either side: the length of a landmark's profile, and how far it is looked for.
const REACH: usize = 3;
const PROFILE: usize = 2 * REACH + 1;
/// In pixels. Photos that all lie closer than this are left alone.
const NEGLIGIBLE: f64 = 0.2;
const FEWEST_LANDMARKS: usize = 24;

type Terms = SVector<f64, 8>;
type Profile = SVector<f32, PROFILE>;

/// Where the places of `off` lie in another photo: shift, turn, scale, shear and a little keystone.
#[derive(Clone, Copy)]
pub struct Motion {
    centre: Point,
    factors: Terms,
}

impl Motion {
    fn none((width, height): (usize, usize)) -> Self {
        Self { centre: Point::new(width as f64, height as f64) / 2.0, factors: Terms::zeros() }
    }

    /// What each factor moves a place by, along a direction.
    fn terms(&self, at: Point, along: Point) -> Terms {
        let at = (at - self.centre) / self.centre.max();
        let (x, y, outwards) = (along.x, along.y, at.dot(&along));
        [x, x * at.x, x * at.y, y, y * at.x, y * at.y, outwards * at.x, outwards * at.y].into()
    }

    fn shift(&self, at: Point) -> Point {
        Point::from([Point::x(), Point::y()].map(|axis| self.terms(at, axis).dot(&self.factors)))
    }

    pub fn apply(&self, at: Point) -> Point {
        at + self.shift(at)
    }
}

pub struct Alignment {
    /// None, for a photo that could not be placed.
    pub motions: Vec<Motion>,
    /// Whether the edges of `off` were not found in some photo.
    pub is_adrift: bool,
}

impl Alignment {
    pub fn of(photos: &[Photo]) -> Self {
        let still = Motion::none(photos[OFF].size());
        let mut levels: Vec<Vec<Landmark>> = pyramid(&photos[OFF]).iter().map(landmarks).collect();
        let has_landmarks = levels[levels.len() - 1].len() >= FEWEST_LANDMARKS;
        let on = pyramid(&photos[ON]);
        let Some(of_on) = follow(&levels, &on, still) else {
            return Self { motions: vec![still; photos.len()], is_adrift: has_landmarks };
        };
        for (landmarks, grid) in levels.iter_mut().zip(&on) {
            landmarks.retain(|landmark| landmark.fits(grid, &of_on));
        }
        let found = |(index, photo): (usize, &Photo)| match index {
            ON => Some(of_on),
            OFF => Some(still),
            _ => follow(&levels, &pyramid(photo), still),
        };
        let found: Vec<_> = photos.iter().enumerate().map(found).collect();
        Self {
            is_adrift: found.iter().any(Option::is_none),
            motions: found.into_iter().map(|motion| motion.unwrap_or(still)).collect(),
        }
    }

    /// Each photo's channel, brought to the places of `off` and cut to what all share.
    pub fn planes(&self, photos: &[Photo], channel: Channel) -> Vec<Plane> {
        let (width, height) = photos[OFF].size();
        let whole = |photo: &Photo| Plane {
            width,
            height,
            levels: photo
                .pixels
                .as_chunks::<3>()
                .0
                .iter()
                .map(|pixel| pixel[channel as usize])
                .collect(),
        };
        let size = Point::new(width as f64, height as f64);
        let rim =
            [0.0, 0.5, 1.0].map(|x| [0.0, 0.5, 1.0].map(|y| size.component_mul(&Point::new(x, y))));
        let shifts = self
            .motions
            .iter()
            .flat_map(|motion| rim.as_flattened().iter().map(|&at| motion.shift(at)));
        let (least, most) = shifts
            .fold((Point::zeros(), Point::zeros()), |(least, most), shift| {
                (least.inf(&shift), most.sup(&shift))
            });
        let corner = (-least).map(f64::ceil);
        let shared = size - corner - most.map(f64::ceil);
        if (most - least).max() < NEGLIGIBLE || shared.min() < f64::from(Photo::LEAST_SIDE) {
            return photos.iter().map(whole).collect();
        }
        let cut = |(photo, motion)| {
            resampled(&whole(photo), motion, corner, (shared.x as usize, shared.y as usize))
        };
        photos.iter().zip(&self.motions).map(cut).collect()
    }
}

fn resampled(
    plane: &Plane,
    motion: &Motion,
    corner: Point,
    (width, height): (usize, usize),
) -> Plane {
    /// Over so few pixels the motion is as good as a shift.
    const RUN: usize = 8;
    let mut levels = vec![0; width * height];
    for (y, row) in levels.chunks_mut(width).enumerate() {
        for (x, run) in (0..).step_by(RUN).zip(row.chunks_mut(RUN)) {
            let first = corner + Point::new(x as f64, y as f64);
            let from = first + motion.shift(first + Point::new(RUN as f64 / 2.0, 0.5));
            let left = (from.x as usize).min(plane.width - run.len() - 1);
            let top = (from.y as usize).min(plane.height - 2);
            let [across, down] = [from.x - left as f64, from.y - top as f64]
                .map(|part| (part.clamp(0.0, 1.0) * 256.0) as u32);
            let [upper, lower] =
                [top, top + 1].map(|y| &plane.levels[y * plane.width + left..][..=run.len()]);
            let along =
                |pair: &[u8]| u32::from(pair[0]) * (256 - across) + u32::from(pair[1]) * across;
            for ((level, upper), lower) in
                run.iter_mut().zip(upper.windows(2)).zip(lower.windows(2))
            {
                *level =
                    ((along(upper) * (256 - down) + along(lower) * down + (1 << 15)) >> 16) as u8;
            }
        }
    }
    Plane { width, height, levels }
}

/// Coarsest first.
fn pyramid(photo: &Photo) -> Vec<Grid> {
    let (width, height) = photo.size();
    let step = width.max(height).div_ceil(CELLS_ACROSS.0).min(width.min(height) / 4);
    let halved = |grid: &Grid| {
        let has_room = grid.width.min(grid.height) > 4 * PROFILE;
        (grid.width.max(grid.height) > CELLS_ACROSS.1 && has_room).then(|| grid.halved())
    };
    let finest = Grid::of(&photo.pixels, width, step, [1, 2, 1]);
    let mut grids: Vec<Grid> = std::iter::successors(Some(finest), halved).collect();
    grids.reverse();
    grids
}

/// An edge of `off`, as its levels run across it.
struct Landmark {
    at: Point,
    across: Point,
    /// With a mean of 0 and a length of 1, so that the exposure does not matter.
    profile: Profile,
    /// What a small shift adds to the profile, scaled so that a product with it gives the shift in cells.
    slope: Profile,
    weight: f64,
}

fn levels_across<const N: usize>(grid: &Grid, at: Point, across: Point) -> [f32; N] {
    let step = across * grid.step as f64;
    let aside = Point::new(-step.y, step.x) / 2.0;
    std::array::from_fn(|index| {
        let middle = at + step * (index as f64 - (N / 2) as f64);
        grid.at(middle - aside) + grid.at(middle + aside)
    })
}

fn centred(levels: &[f32]) -> Profile {
    let profile = Profile::from_column_slice(levels);
    profile.add_scalar(-profile.mean())
}

/// The steepest edge each way in each part of the grid, so that they lie all over it.
fn landmarks(grid: &Grid) -> Vec<Landmark> {
    const PARTS: f64 = 250.0;
    const LEAST_RISE: f32 = 8.0;
    const FULL_RISE: f32 = 40.0;
    let side = (((grid.width * grid.height) as f64 / PARTS).sqrt() as usize).max(3);
    let columns = grid.width.div_ceil(side);
    let rise =
        |cell: usize| [1, grid.width].map(|by| grid.values[cell + by] - grid.values[cell - by]);
    let mut steepest = vec![[(0.0, 0); 2]; columns * grid.height.div_ceil(side)];
    for y in REACH + 1..grid.height.saturating_sub(REACH + 1) {
        for x in REACH + 1..grid.width.saturating_sub(REACH + 1) {
            let (cell, part) = (y * grid.width + x, &mut steepest[y / side * columns + x / side]);
            for (best, rise) in part.iter_mut().zip(rise(cell)) {
                if rise.abs() > best.0 {
                    *best = (rise.abs(), cell);
                }
            }
        }
    }
    let steepest = steepest.as_flattened();
    let least = (0.15 * quantile(steepest.iter().map(|&(rise, _)| rise), 0.9)).max(LEAST_RISE);
    let landmark = |&(height, cell): &(f32, usize)| {
        let (at, across) = (grid.centre(cell), Point::from(rise(cell).map(f64::from)).normalize());
        let levels: [f32; PROFILE + 2] = levels_across(grid, at, across);
        let profile = centred(&levels[1..=PROFILE]);
        let slope = (centred(&levels[2..]) - centred(&levels[..PROFILE])) / 2.0 / profile.norm();
        let profile = profile.try_normalize(1.0)?;
        let slope = slope - profile * slope.dot(&profile);
        let weight = f64::from((height / FULL_RISE).min(1.0)).powi(2);
        // An even ramp looks the same wherever it is.
        (slope.norm() > 0.15).then(|| Landmark {
            at,
            across,
            profile,
            slope: slope / slope.norm_squared(),
            weight,
        })
    };
    steepest.iter().filter(|(rise, _)| *rise > least).filter_map(landmark).collect()
}

impl Landmark {
    /// How many cells further it lies than the motion has it, if it is to be found.
    fn offset(&self, grid: &Grid, motion: &Motion) -> Option<f64> {
        const LEAST_LIKENESS: f32 = 0.9;
        let levels: [f32; PROFILE + 2 * REACH] =
            levels_across(grid, motion.apply(self.at), self.across);
        let tried = levels.windows(PROFILE).enumerate().filter_map(|(index, levels)| {
            let (seen, cells) = (centred(levels).try_normalize(1.0)?, index as f32 - REACH as f32);
            Some((seen.dot(&self.profile) - 0.005 * cells.abs(), cells, seen))
        });
        let (likeness, cells, seen) = tried.max_by(|one, other| one.0.total_cmp(&other.0))?;
        let part = || (seen.dot(&self.slope) / likeness).clamp(-1.0, 1.0);
        (likeness > LEAST_LIKENESS).then(|| f64::from(cells - part()))
    }

    fn fits(&self, grid: &Grid, motion: &Motion) -> bool {
        self.offset(grid, motion).is_some_and(|cells| cells.abs() < 0.5)
    }
}

/// Where a bezel is thinner than a cell, the glass's own edge can pass for it. A finer start avoids that.
fn follow(levels: &[Vec<Landmark>], grids: &[Grid], still: Motion) -> Option<Motion> {
    (0..levels.len()).find_map(|first| follow_from(&levels[first..], &grids[first..], still))
}

/// `None` unless a good part of the finest landmarks agree on it.
fn follow_from(levels: &[Vec<Landmark>], grids: &[Grid], mut motion: Motion) -> Option<Motion> {
    const LEAST_SHARE: f64 = 0.45;
    for (landmarks, grid) in levels.iter().zip(grids) {
        (0..2).for_each(|_| refine(&mut motion, landmarks, grid));
    }
    let (landmarks, grid) = levels.last().zip(grids.last())?;
    let weight = |landmark: &Landmark| landmark.weight;
    let fitting: Vec<f64> =
        landmarks.iter().filter(|landmark| landmark.fits(grid, &motion)).map(weight).collect();
    let is_enough =
        fitting.iter().sum::<f64>() > LEAST_SHARE * landmarks.iter().map(weight).sum::<f64>();
    (is_enough && fitting.len() >= FEWEST_LANDMARKS).then_some(motion)
}

/// A landmark loses its say as it lies further from where the others put it.
fn refine(motion: &mut Motion, landmarks: &[Landmark], grid: &Grid) {
    /// Keeps at zero what no edge shows, and the keystone unless many do.
    const STIFFNESS: [f64; 8] = [0.01, 0.01, 0.01, 0.01, 0.01, 0.01, 0.2, 0.2];
    let cell = grid.step as f64;
    let measure = |landmark: &Landmark| {
        let terms = motion.terms(landmark.at, landmark.across);
        Some((
            terms,
            terms.dot(&motion.factors) + landmark.offset(grid, motion)? * cell,
            landmark.weight,
        ))
    };
    let measured: Vec<_> = landmarks.iter().filter_map(measure).collect();
    for tolerance in
        [3.0, 1.5, 0.7, 0.3, 0.2].into_iter().filter(|_| measured.len() >= FEWEST_LANDMARKS)
    {
        let (mut normal, mut target) = (SMatrix::from_diagonal(&STIFFNESS.into()), Terms::zeros());
        for (terms, shift, weight) in &measured {
            let miss = (shift - terms.dot(&motion.factors)) / (tolerance * cell);
            let weight = weight / (1.0 + miss * miss);
            normal.ger(weight, terms, terms, 1.0);
            target += terms * (weight * shift);
        }
        motion.factors =
            normal.cholesky().map_or(motion.factors, |factored| factored.solve(&target));
    }
}
