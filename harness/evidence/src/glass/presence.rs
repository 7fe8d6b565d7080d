//! Whether photos in which nothing changes show a blank glass, or no module at all.
//!
//! Blank glass is an even patch with four sides, of about the glass's shape, inside a frame. Glass that
//! is frozen on what its RAM held at power-up is such a patch full of noise.

use lcdrig_module::fixture::Fixture;
use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

use super::fit::{Point, corners, long_corners};
use super::plane::Grid;
use super::{Photo, median, quantile};

const CELLS_ACROSS: usize = 280;
/// In levels.
const ANOTHER_COLOUR: f32 = 24.0;

type Colour = Vector3<f32>;

/// Where the glass sits in a rig's photos: left, top, right and bottom, in percent.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Seat(pub [f64; 4]);

impl Seat {
    pub(super) fn around(points: [Point; 4], (width, height): (usize, usize)) -> Self {
        let [least, most] = [Point::inf, Point::sup].map(|pick| {
            let at = points.iter().fold(points[0], |extreme, at| pick(&extreme, at));
            [at.x / width as f64, at.y / height as f64]
                .map(|share| (100.0 * share.clamp(0.0, 1.0)).round())
        });
        Self([least[0], least[1], most[0], most[1]])
    }

    /// Whether each side of a window lies near this one's.
    fn is_framed_by(self, Self(window): Self, slack: f64) -> bool {
        let size = |side: usize| self.0[side % 2 + 2] - self.0[side % 2];
        (0..4).all(|side| (window[side] - self.0[side]).abs() <= slack * size(side) + 2.0)
    }
}

struct Scene([Grid; 3]);

/// Whole: what runs out of the photo could be anything.
pub fn shows_glass(photo: &Photo, fixture: &Fixture, seat: Option<Seat>) -> bool {
    let (width, height) = photo.size();
    let step = width.max(height).div_ceil(CELLS_ACROSS).min(width.min(height) / 4);
    // Character glass is so low that the usual cells lose its frame, and take a slope of light for an edge.
    shows_glass_in_cells(photo, fixture, seat, step)
        || fixture.character_size.is_some()
            && shows_glass_in_cells(photo, fixture, seat, step.div_ceil(2))
}

fn shows_glass_in_cells(photo: &Photo, fixture: &Fixture, seat: Option<Seat>, step: usize) -> bool {
    const LEAST_SHARE: f64 = 0.03;
    let (width, height) = photo.size();
    let corners = if fixture.character_size.is_some() { long_corners } else { corners };
    let scene = Scene(
        [[1, 0, 0], [0, 1, 0], [0, 0, 1]].map(|mix| Grid::of(&photo.pixels, width, step, mix)),
    );
    let grid = &scene.0[0];
    let rises = grid.like(|cell| {
        let rise = |grid: &Grid, by: usize| {
            let beside =
                |other: usize| grid.values.get(other).copied().unwrap_or(grid.values[cell]);
            (beside(cell + by) - beside(cell.wrapping_sub(by))).abs()
        };
        scene.0.iter().flat_map(|grid| [rise(grid, 1), rise(grid, grid.width)]).fold(0.0, f32::max)
    });
    let even = (3.0 * quantile(rises.values.iter().copied(), 0.25)).clamp(6.0, 16.0);

    let is_glass = |patch: &Vec<usize>, needs_frame: bool| {
        let cells: Vec<Point> = patch.iter().map(|&cell| grid.centre(cell)).collect();
        let Some(corners) = corners(&cells, step as f64) else { return false };
        let area = (corners[2] - corners[0]).perp(&(corners[3] - corners[1])).abs() / 2.0;
        let fill = (patch.len() * step * step) as f64 / area;
        let rim = Point::repeat(2.0 * step as f64);
        let far = Point::new(width as f64, height as f64) - 1.5 * rim;
        // Noise runs on into a narrow margin; but a carpet has no margin at all.
        let is_cut = match needs_frame {
            true => cells.iter().any(|&at| (at - rim).min() < 0.0 || (far - at).min() < 0.0),
            false => {
                patch.iter().filter(|&&cell| grid.is_at_edge(cell)).count()
                    > grid.width + grid.height
            }
        };
        if is_cut || !(0.75..1.15).contains(&fill) {
            return false;
        }
        let side = |index: usize| (corners[(index + 1) % 4] - corners[index]).norm();
        let (one, other) = (side(0) + side(2), side(1) + side(3));
        let (shape, fills_photo) =
            (one.max(other) / one.min(other), area > 0.45 * (width * height) as f64);
        let framed = (0..4)
            .filter(|&index| scene.is_framed(corners, index, one.min(other) / 2.0, fills_photo));
        let (framed, is_segments) = (framed.count(), fixture.segments().is_some());
        match seat {
            Some(seat) => seat.is_framed_by(
                Seat::around(corners, photo.size()),
                if is_segments { 0.4 } else { 0.15 },
            ),
            None => (framed >= 3 || !needs_frame) && has_shape_of(fixture, shape),
        }
    };

    let is_large =
        |patch: &&Vec<usize>| patch.len() as f64 > LEAST_SHARE * grid.values.len() as f64;
    let has_glass = |patches: Vec<Vec<usize>>, needs_frame| {
        patches.iter().take_while(is_large).any(|patch| is_glass(patch, needs_frame))
    };
    // Across a narrow glass, an edge-lit backlight falls off steeply.
    let is_blank = |even: f32| has_glass(rises.patches(|cell| rises.values[cell] < even), true);
    is_blank(even)
        || is_blank(1.7 * even)
        || fixture.segments().is_none() && has_glass(noisy_patches(&rises), false)
}

/// Where most cells lie on an edge, which no outline or part on a board brings about.
fn noisy_patches(rises: &Grid) -> Vec<Vec<usize>> {
    const BLURS: usize = 16;
    let edges = rises.like(|cell| f32::from(rises.values[cell] > 0.75 * ANOTHER_COLOUR));
    let share = (0..BLURS).fold(edges, |grid, _| grid.smoothed());
    share.patches(|cell| share.values[cell] > 0.62)
}

/// Dots need not be square, and a segment glass's artwork is unknown.
fn has_shape_of(fixture: &Fixture, shape: f64) -> bool {
    const MARGIN: f64 = 5.0;
    let (size, run) = (fixture.screen_size, fixture.character_size.unwrap_or(fixture.screen_size));
    // A gap between characters is about a dot wide.
    let [across, down] = [(size.0, run.0), (size.1, run.1)]
        .map(|(dots, run)| (dots + dots / run - 1) as f64 + MARGIN);
    match fixture.segments() {
        Some(_) => shape > 1.5,
        None => (0.7..1.3).contains(&(shape * across.min(down) / across.max(down))),
    }
}

impl Scene {
    /// Whether a band of another colour runs along this side. It must end, as a desk around a sheet of
    /// paper does not, unless the patch leaves no room to see that.
    fn is_framed(&self, corners: [Point; 4], side: usize, height: f64, fills_photo: bool) -> bool {
        const PLACES: u32 = 15;
        const INSIDE: i32 = -3;
        let (from, to, grid) = (corners[side], corners[(side + 1) % 4], &self.0[0]);
        let along = (to - from).normalize() * grid.step as f64;
        let outwards = Point::new(along.y, -along.x);
        let size = Point::new(grid.width as f64, grid.height as f64) * grid.step as f64;
        let strip = |cells: i32| {
            let place = |index| {
                from.lerp(&to, f64::from(index) / f64::from(PLACES + 1))
                    + outwards * f64::from(cells)
            };
            let in_view =
                (1..=PLACES).map(place).filter(|at| at.min() > 0.0 && (size - at).min() > 0.0);
            let colours: Vec<Colour> =
                in_view.map(|at| self.0.each_ref().map(|grid| grid.at(at)).into()).collect();
            let usual =
                Colour::from_fn(|channel, _| median(colours.iter().map(|colour| colour[channel])));
            let scatter = median(colours.iter().map(|colour| (colour - usual).amax()));
            (colours.len() * 2 > PLACES as usize).then_some((usual, scatter))
        };
        let Some((inside, _)) = strip(INSIDE) else { return false };
        let strips: Vec<_> =
            (0..(0.4 * height / grid.step as f64) as i32 + 8).map_while(strip).collect();
        (0..strips.len()).any(|index| {
            let (band, scatter) = strips[index];
            let is_wide = strips
                .get(index + 2)
                .is_some_and(|(next, _)| (next - band).amax() < ANOTHER_COLOUR / 2.0);
            // A narrow band is no mere blend of what lies on its two sides.
            let stands_out = |beyond: Colour| {
                (band - inside).norm() + (beyond - band).norm() - (beyond - inside).norm()
                    > ANOTHER_COLOUR
            };
            let ends = |&(beyond, _): &(Colour, f32)| {
                (beyond - band).amax() > ANOTHER_COLOUR && (is_wide || stands_out(beyond))
            };
            // Grey-green glass and a steel frame may be equally bright, but they differ in tint.
            let change = band - inside;
            change.amax().max(change.max() - change.min()) > ANOTHER_COLOUR
                && scatter < ANOTHER_COLOUR
                && (strips[index..].iter().any(ends) || fills_photo && is_wide)
        })
    }
}
