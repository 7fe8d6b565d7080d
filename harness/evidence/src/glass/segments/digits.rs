//! Confirms a segment map: the segments named A to G must lie as those of a digit do.

use lcdrig_module::fixture::SegmentGlass;
use nalgebra::Matrix2;

use crate::glass::fit::{Point, Surface};

const STROKES: [(char, f64, f64); 7] = [
    ('A', 0.0, -1.0),
    ('B', 1.0, -0.5),
    ('C', 1.0, 0.5),
    ('D', 0.0, 1.0),
    ('E', -1.0, 0.5),
    ('F', -1.0, -0.5),
    ('G', 0.0, 0.0),
];
/// How far a stroke may lie from its place, in half-widths and half-heights of the digit.
const SLACK: f64 = 0.3;

/// The directions of right and down, if these points lie like strokes A to G, however slanted.
fn axes(points: &[Point]) -> Option<Matrix2<f64>> {
    let places = STROKES.map(|(_, x, y)| Point::new(x, y));
    let centre = points.iter().sum::<Point>() / points.len() as f64;
    let planes = [0, 1].map(|axis| {
        let measured: Vec<_> =
            places.iter().zip(points).map(|(&place, at)| (place, (at - centre)[axis])).collect();
        Surface::fit(&measured, 1, f64::INFINITY)
    });
    let fitted = |place| Point::new(planes[0].at(place), planes[1].at(place));
    let axes = Matrix2::from_columns(&[fitted(Point::x()), fitted(Point::y())]);
    let back = axes.try_inverse().filter(|_| axes.determinant() > 0.0)?;
    points
        .iter()
        .zip(places)
        .all(|(at, place)| (back * (at - centre) - place).norm() < SLACK)
        .then_some(axes)
}

/// `centres` has a place for each of the glass's segments.
pub fn problems(glass: &SegmentGlass, centres: &[Point]) -> Vec<String> {
    let mut problems = Vec::new();
    let mut sound: Vec<(&str, Matrix2<f64>)> = Vec::new();
    for digit in &glass.digits {
        let index = |stroke: char| glass.index_of(&format!("{digit}{stroke}")).ok();
        let points: Vec<Point> =
            STROKES.iter().filter_map(|&(stroke, ..)| Some(centres[index(stroke)?])).collect();
        if let Some(axes) = axes(&points) {
            sound.push((digit, axes));
            continue;
        }
        let mut pairs = (0..STROKES.len())
            .flat_map(|one| (one + 1..STROKES.len()).map(move |other| (one, other)));
        let mends = |&(one, other): &(usize, usize)| {
            let mut points = points.clone();
            points.swap(one, other);
            axes(&points).is_some()
        };
        problems.push(match pairs.find(mends) {
            Some((one, other)) => format!(
                "{digit}{} and {digit}{} are swapped on the glass",
                STROKES[one].0, STROKES[other].0
            ),
            None => format!("{digit}A to {digit}G do not lie as the strokes of a digit do"),
        });
    }
    let down: Point = sound.iter().map(|(.., axes)| axes.column(1).normalize()).sum();
    let inverted = sound.iter().filter(|(.., axes)| axes.column(1).dot(&down) < 0.0);
    problems
        .extend(inverted.map(|(digit, ..)| format!("digit {digit} is upside down on the glass")));
    problems
}
