//! Each pixel's ray, traced once through a lens to the tilted module.
//!
//! The reader fits a mapping the other way, and the two share no code, so that a mistake in one cannot
//! hide in the other.

use std::collections::BTreeMap;

use super::scene::{Colour, Scene};

/// In dots from the outermost ones. Up to here no pixel sees any of the bezel.
const WINDOW_SURELY: f32 = 1.5;

/// The dots along one axis. They come in runs, such as characters, with a gap between two runs.
#[derive(Clone, Copy)]
pub struct Lines {
    pub dots: usize,
    pub run: usize,
    /// In dots.
    pub gap: f32,
}

impl Lines {
    fn length(self) -> f32 {
        self.dots as f32 + (self.dots / self.run - 1) as f32 * self.gap
    }

    /// The nearest border between two dots, how far the place lies past it, and the gaps on its two sides.
    fn border(self, place: f32) -> (f32, f32, [f32; 2]) {
        let (run, last) = (self.run as f32, (self.dots / self.run - 1) as f32);
        let index = ((place + self.gap / 2.0) / (run + self.gap)).floor().clamp(0.0, last);
        let within = place - index * (run + self.gap);
        let border = (within + 0.5).floor();
        let (is_first, is_last) = (index > 0.0 && border <= 0.0, index < last && border >= run);
        let border = if is_first || is_last { border.clamp(0.0, run) } else { border };
        let gaps = [is_first, is_last].map(|has_gap| if has_gap { self.gap } else { 0.0 });
        (index * run + border, within - border, gaps)
    }
}

/// The part of a pixel that switches: up to four dots.
pub struct Pixel {
    /// The upper left of the four, in a picture with a border of one dot.
    pub dot: u32,
    /// How much of the pixel each fills.
    pub weights: [f32; 4],
    pub lamp: f32,
}

pub struct Traced {
    pub size: (usize, usize),
    /// Pixels to a dot, in the middle.
    pub scale: f32,
    /// Each pixel's light with every dot off.
    pub still: Vec<Colour>,
    pub pixels: Vec<Pixel>,
}

#[derive(Clone, Copy)]
struct Speck {
    /// In dots.
    centre: [f32; 2],
    radius: f32,
    opacity: f32,
    light: f32,
}

impl Speck {
    /// By the dots that each can reach.
    fn scatter(
        count: usize,
        glass: (usize, usize),
        random: &mut fastrand::Rng,
    ) -> BTreeMap<(i32, i32), Self> {
        // A grid's segments are far larger than dots, and far fewer.
        let (count, size) = if glass.1 < 8 { (count / 2, 0.5) } else { (count, 1.0) };
        let mut specks = BTreeMap::new();
        for _ in 0..count {
            let speck = Self {
                centre: [glass.0, glass.1].map(|dots| dots as f32 * random.f32()),
                radius: size * (0.15 + 0.25 * random.f32()),
                opacity: 0.7 + 0.3 * random.f32(),
                light: 0.04 * random.f32(),
            };
            let [x, y] = speck.centre.map(|place| place as i32);
            specks.extend((0..9).map(|index| ((x - 1 + index % 3, y - 1 + index / 3), speck)));
        }
        specks
    }

    fn covers(&self, [u, v]: [f32; 2], scale: f32) -> f32 {
        let inside = self.radius - (u - self.centre[0]).hypot(v - self.centre[1]);
        self.opacity * (inside * scale + 0.5).clamp(0.0, 1.0)
    }
}

/// At a place given as shares of the glass.
fn backlight(scene: &Scene, [x, y]: [f32; 2], shape: f32) -> f32 {
    let (gain, [spot_x, spot_y]) = scene.hot_spot;
    let from_spot = ((x - spot_x) * shape).powi(2) + (y - spot_y).powi(2);
    let slope = scene.gradient[0].ln() * (x - 0.5) + scene.gradient[1].ln() * (y - 0.5);
    slope.exp() * (1.0 + gain * (-from_spot / (0.04 * shape)).exp())
}

/// A circuit board with some parts on it.
fn board(u: f32, v: f32, scale: f32) -> Colour {
    const GREEN: Colour = [0.02, 0.12, 0.04];
    let [(column, across), (row, down)] = [(u, 11.0), (v, 7.0)].map(|(place, size)| {
        let place = (place + 999.0) / size;
        (place as u32, ((0.5 - (place.fract() - 0.5).abs()) * size * scale - 0.5).clamp(0.0, 1.0))
    });
    let part = if column % 3 == row % 4 { across * down } else { 0.0 };
    GREEN.map(|light| light + (0.3 - light) * part)
}

/// Wood, with a blank sheet of paper of the glass's own shape on it.
fn desk(x: f32, y: f32) -> Colour {
    let grain = 1.0 + 0.15 * (40.0 * y + 2.0 * (5.0 * x).sin()).sin() + 0.1 * (97.0 * y).sin();
    let is_paper = (0.25..0.8).contains(&x) && (0.2..0.75).contains(&y);
    if is_paper { [0.6, 0.6, 0.55] } else { [0.22, 0.12, 0.06].map(|light| light * grain) }
}

pub fn trace(scene: &Scene, lines: [Lines; 2], gap: f32, random: &mut fastrand::Rng) -> Traced {
    let ([width, height], [columns, rows]) =
        (lines.map(Lines::length), lines.map(|lines| lines.dots as f32));
    // In dots. A lens of about 50 degrees.
    let distance = 1.2 * width.hypot(height);
    let (tilt_sine, tilt_cosine) = scene.tilt.sin_cos();
    let nearness = tilt_sine * width.hypot(height) / 2.0 / distance;
    let scale = scene.pitch * (1.0 + nearness).powi(2) / tilt_cosine
        * (1.0 + 3.0 * scene.distortion.max(0.0));
    let (roll_sine, roll_cosine) = scene.roll.sin_cos();
    let side = |along: f32, across: f32| {
        let covered = along * roll_cosine.abs() + across * roll_sine.abs();
        ((covered / (1.0 - nearness) / (1.0 + scene.distortion.min(0.0)) + 2.0 * scene.margin)
            * scale) as usize
    };
    let size = (side(width, height), side(height, width));
    let radius = (size.0 as f32).hypot(size.1 as f32) / 2.0;
    let (direction_sine, direction_cosine) = scene.tilt_direction.sin_cos();
    let [ground, _] = scene.glass.colours(scene.contrast);
    let specks = Speck::scatter(scene.specks, (width as usize, height as usize), random);

    // The share of a pixel's width that lies on each of two dots side by side.
    let split = |lines: Lines, place: f32| {
        let (border, past, [before, after]) = lines.border(place);
        let beyond = |edge: f32| (past * scale + 0.5 - edge * scale).clamp(0.0, 1.0);
        (border, [1.0 - beyond(-gap / 2.0 - before), beyond(gap / 2.0 + after)])
    };
    let pixel = |index: usize| {
        let x = ((index % size.0) as f32 + 0.5 - size.0 as f32 * (0.5 + scene.aim[0])) / radius;
        let y = ((index / size.0) as f32 + 0.5 - size.1 as f32 * (0.5 + scene.aim[1])) / radius;
        let stretch = (1.0 + scene.distortion * (x * x + y * y)) * radius / scale;
        let unrolled = [
            (x * roll_cosine + y * roll_sine) * stretch,
            (y * roll_cosine - x * roll_sine) * stretch,
        ];
        // The glass is hinged across `tilt_direction`; the ray meets it where their depths agree.
        let uphill = unrolled[0] * direction_cosine + unrolled[1] * direction_sine;
        let level = unrolled[1] * direction_cosine - unrolled[0] * direction_sine;
        let reach = distance / (distance - uphill * tilt_sine / tilt_cosine);
        let (uphill, level) = (uphill * reach / tilt_cosine, level * reach);
        let u = uphill * direction_cosine - level * direction_sine + width / 2.0;
        let v = uphill * direction_sine + level * direction_cosine + height / 2.0;

        let outside = (-u).max(u - width).max(-v).max(v - height);
        let vignette = 1.0 - scene.vignette * (x * x + y * y);
        let lamp = vignette * backlight(scene, [u / width, v / height], width / height);
        let mix = |one: Colour, other: Colour, edge: f32| {
            let share = ((outside - edge) * scale + 0.5).clamp(0.0, 1.0);
            [0, 1, 2].map(|channel| one[channel] + (other[channel] - one[channel]) * share)
        };
        let bezel = if scene.has_metal_bezel { [0.25, 0.25, 0.27] } else { [0.012, 0.012, 0.016] };
        let mut still = match outside {
            _ if scene.is_aside => desk(u / width, v / height),
            ..WINDOW_SURELY => ground.map(|light| light * lamp),
            _ => mix(mix(ground.map(|light| light * lamp), bezel, 2.5), board(u, v, scale), 5.5),
        };
        let speck = specks.get(&(u.floor() as i32, v.floor() as i32)).filter(|_| !scene.is_aside);
        let (covered, of_dust) =
            speck.map_or((0.0, 0.0), |speck| (speck.covers([u, v], scale), speck.light));
        let glare = match scene.glare {
            true => {
                3.0 * (-((u - 0.6 * width).powi(2) + (v - 0.4 * height).powi(2))
                    / (0.06 * width).powi(2))
                .exp()
            }
            false => 0.0,
        };
        let ((column, across), (row, down)) = (split(lines[0], u), split(lines[1], v));
        let on_glass =
            (0.0..=columns).contains(&column) && (0.0..=rows).contains(&row) && !scene.is_aside;
        still = still.map(|light| light + (of_dust - light) * covered + glare);
        let weights =
            [across[0] * down[0], across[1] * down[0], across[0] * down[1], across[1] * down[1]];
        let dot = if on_glass { (row * (columns + 2.0) + column) as u32 } else { 0 };
        let lamp = if outside < 2.5 { lamp * (1.0 - covered) } else { 0.0 };
        (still, Pixel { dot, weights: if on_glass { weights } else { [0.0; 4] }, lamp })
    };
    let (still, pixels) = (0..size.0 * size.1).map(pixel).unzip();
    Traced { size, scale, still, pixels }
}
