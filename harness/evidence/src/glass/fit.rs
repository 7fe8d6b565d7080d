//! Perspective, and smooth surfaces fitted to measurements of which some are wrong.

use nalgebra::{DMatrix, DVector, Matrix3};

pub use lcdrig_base::picture::Point;

#[derive(Clone, Copy)]
pub struct Perspective(Matrix3<f64>);

impl Perspective {
    /// Takes (0, 0), (1, 0), (1, 1) and (0, 1) to these corners. `None` if three are in line.
    pub fn of_square([first, second, third, fourth]: [Point; 4]) -> Option<Self> {
        let [first, second, third, fourth] = [first, second, third, fourth].map(|at| at.push(1.0));
        let weights = Matrix3::from_columns(&[second, fourth, -first]).try_inverse()? * third;
        let origin = first * weights.z;
        let columns = [second * weights.x - origin, fourth * weights.y - origin, origin];
        (weights.min() > 0.0).then(|| Self(Matrix3::from_columns(&columns)))
    }

    pub fn apply(&self, at: Point) -> Point {
        let image = self.0 * at.push(1.0);
        image.xy() / image.z
    }
}

const TERMS: usize = 10;

/// A polynomial of up to the third degree, which is what a lens's radial distortion is. It is for
/// places from -1 to 1.
#[derive(Clone, Copy, Default)]
pub struct Surface([f64; TERMS]);

fn terms(at: Point) -> [f64; TERMS] {
    let (x, y) = (at.x, at.y);
    [1.0, x, y, x * x, x * y, y * y, x * x * x, x * x * y, x * y * y, y * y * y]
}

impl Surface {
    pub fn at(&self, place: Point) -> f64 {
        terms(place).iter().zip(&self.0).map(|(term, factor)| term * factor).sum()
    }

    /// A measurement loses its say as it lies further than `tolerance` from the rest.
    pub fn fit(measured: &[(Point, f64)], degree: usize, tolerance: f64) -> Self {
        // Keeps the surface flat where nothing was measured.
        const STIFFNESS: f64 = 1e-3;
        const ROUNDS: i32 = 6;
        let count = (degree + 1) * (degree + 2) / 2;
        let mut surface = Self::default();
        for round in 0..ROUNDS {
            let mut normal = DMatrix::from_diagonal_element(count, count, STIFFNESS);
            let mut target = DVector::zeros(count);
            let reach = tolerance * 2_f64.powi((ROUNDS - 3 - round).max(0));
            for &(place, value) in measured {
                let miss = if round == 0 { 0.0 } else { (value - surface.at(place)) / reach };
                let (weight, terms) = (1.0 / (1.0 + miss * miss), terms(place));
                for row in 0..count {
                    target[row] += weight * terms[row] * value;
                    for column in 0..count {
                        normal[(row, column)] += weight * terms[row] * terms[column];
                    }
                }
            }
            if let Some(factored) = normal.cholesky() {
                surface.0[..count].copy_from_slice(factored.solve(&target).as_slice());
            }
        }
        surface
    }
}

/// The convex outline of some points, near enough.
pub struct Outline(Vec<(Point, f64)>);

impl Outline {
    pub fn around(points: &[Point]) -> Self {
        const SIDES: u32 = 120;
        let side = |index| {
            let (sine, cosine) =
                (f64::from(index) * std::f64::consts::TAU / f64::from(SIDES)).sin_cos();
            let outwards = Point::new(cosine, sine);
            (outwards, points.iter().map(|at| at.dot(&outwards)).fold(f64::MIN, f64::max))
        };
        Self((0..SIDES).map(side).collect())
    }

    pub fn contains(&self, at: Point, margin: f64) -> bool {
        self.0.iter().all(|(outwards, reach)| at.dot(outwards) <= reach + margin)
    }
}

/// The corners of a four-sided cloud of cells, clockwise.
pub fn corners(cells: &[Point], step: f64) -> Option<[Point; 4]> {
    let furthest = |measure: &dyn Fn(Point) -> f64| {
        cells.iter().copied().max_by(|&one, &other| measure(one).total_cmp(&measure(other)))
    };
    let centre = cells.iter().sum::<Point>() / cells.len() as f64;
    let first = furthest(&|at| (at - centre).norm_squared())?;
    let third = furthest(&|at| (at - first).norm_squared())?;
    let side = |at: Point| (third - first).perp(&(at - first));
    let rough = [first, furthest(&|at| -side(at))?, third, furthest(&side)?];
    // A rounded corner lets those slide along the long side; one taken along its bisector cannot.
    let mut corners = rough;
    for (index, corner) in corners.iter_mut().enumerate() {
        let from = |other: usize| (rough[index] - rough[(index + other) % 4]).try_normalize(step);
        let outwards = from(1)? + from(3)?;
        *corner = furthest(&|at| at.dot(&outwards))? + outwards * step / 2.0;
    }
    Some(corners)
}

/// The corners of a long, low cloud of cells, clockwise. Seen at a tilt, its longest line need not be a diagonal.
pub fn long_corners(cells: &[Point], step: f64) -> Option<[Point; 4]> {
    let centre = cells.iter().sum::<Point>() / cells.len() as f64;
    let doubled = |at: Point| Point::new(at.x * at.x - at.y * at.y, 2.0 * at.x * at.y);
    let turn: Point = cells.iter().map(|at| doubled(at - centre)).sum();
    let (sine, cosine) = (turn.y.atan2(turn.x) / 2.0).sin_cos();
    let (along, across) = (Point::new(cosine, sine), Point::new(-sine, cosine));
    let corner = |outwards: Point| {
        let furthest =
            cells.iter().max_by(|one, other| one.dot(&outwards).total_cmp(&other.dot(&outwards)));
        Some(furthest? + outwards * step / 2.0)
    };
    Some([
        corner(-along - across)?,
        corner(along - across)?,
        corner(along + across)?,
        corner(across - along)?,
    ])
}
