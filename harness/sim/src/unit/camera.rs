//! Synthetic photos of a simulated glass.
//!
//! Each pixel's ray is traced through a lens to the tilted glass. The reader fits a mapping the other
//! way, and the two share no code, so that a mistake in one cannot hide in the other.

use image::GrayImage;
use lcdrig_base::picture::Photo;
use lcdrig_module::fixture::{Fixture, Polarity};

use super::Shown;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum SimulatedCamera {
    /// Nearly square on, in focus, at 4 pixels per dot
    #[default]
    Tidy,
    /// Turn, tilt, lens, blur, noise, light, exposure, JPEG and polarity drawn from --seed
    Rough,
    /// Rough, and out of place by up to 0.4% of its longer side in each photo
    Shaky,
    /// Out of focus
    Blurred,
    /// With a lamp's reflection
    Glare,
    /// At 2 pixels per dot
    Distant,
    /// With part of the glass out of view
    CutOff,
    /// Knocked after the first photo
    Knocked,
    None,
}

/// Angles are in radians, and lengths in pixels unless they say dots.
#[derive(Clone, Copy)]
struct Scene {
    /// Where the dots are smallest, at least.
    pitch: f32,
    tilt: f32,
    tilt_direction: f32,
    roll: f32,
    /// How much further out the photo's corners look than a perfect lens would.
    distortion: f32,
    /// In dots, around the glass.
    margin: f32,
    /// As shares of the photo.
    aim: [f32; 2],
    blur: f32,
    /// In levels.
    noise: f32,
    /// The change of the light from the centre to a corner, along each axis.
    gradient: [f32; 2],
    vignette: f32,
    contrast: f32,
    polarity: Polarity,
    adapts_exposure: bool,
    jpeg_quality: Option<u8>,
    glare: bool,
}

impl Scene {
    fn new(kind: SimulatedCamera, fixture: &Fixture, random: &mut fastrand::Rng) -> Self {
        // A grid's picture has one dot for each segment, and segments are larger than dots.
        let is_grid = fixture.screen_size.1 < 8;
        let tidy = Self {
            pitch: if is_grid { 8.0 } else { 4.0 },
            tilt: 0.04,
            tilt_direction: 1.0,
            roll: 0.01,
            distortion: 0.01,
            margin: 7.0,
            aim: [0.0; 2],
            blur: 0.6,
            noise: 2.0,
            gradient: [0.1, -0.05],
            vignette: 0.1,
            contrast: 5.0,
            polarity: fixture.glass.polarity.unwrap_or(Polarity::Positive),
            adapts_exposure: false,
            jpeg_quality: None,
            glare: false,
        };
        let mut between = |least: f32, most: f32| least + (most - least) * random.f32();
        match kind {
            SimulatedCamera::Tidy | SimulatedCamera::Knocked | SimulatedCamera::None => tidy,
            SimulatedCamera::Blurred => Self { blur: tidy.pitch, ..tidy },
            SimulatedCamera::Glare => Self { glare: true, ..tidy },
            SimulatedCamera::Distant => {
                Self { pitch: if is_grid { 1.5 } else { 2.0 }, margin: 30.0, ..tidy }
            }
            SimulatedCamera::CutOff => Self { aim: [0.25, 0.0], ..tidy },
            SimulatedCamera::Rough | SimulatedCamera::Shaky => {
                let pitch = tidy.pitch * between(0.0, 1.0).powi(2).mul_add(0.5, 1.0);
                Self {
                    pitch,
                    tilt: between(0.0, 15.0).to_radians(),
                    tilt_direction: between(0.0, 360.0).to_radians(),
                    roll: (between(0.0, 4.0).floor() * 90.0 + between(-4.0, 4.0)).to_radians(),
                    distortion: between(-0.03, 0.06),
                    margin: between(9.0, 20.0),
                    aim: [between(-0.01, 0.01), between(-0.01, 0.01)],
                    blur: between(0.1, 0.3) * pitch * 4.0 / tidy.pitch,
                    noise: between(1.0, 5.0),
                    gradient: [between(-0.35, 0.35), between(-0.35, 0.35)],
                    vignette: between(0.0, 0.25),
                    contrast: between(3.5, 8.0),
                    polarity: if between(0.0, 1.0) < 0.5 {
                        Polarity::Positive
                    } else {
                        Polarity::Negative
                    },
                    adapts_exposure: between(0.0, 1.0) < 0.5,
                    jpeg_quality: Some(between(70.0, 96.0) as u8),
                    glare: false,
                }
            }
        }
    }
}

/// What one pixel sees: the light of all that stands still, and up to four dots.
struct Pixel {
    still: f32,
    /// The upper left of the four, in a picture with a border of one dot.
    dot: u32,
    /// The light that falls on each.
    weights: [f32; 4],
}

pub struct Renderer {
    scene: Scene,
    glass: (usize, usize),
    size: (usize, usize),
    pixels: Vec<Pixel>,
    random: fastrand::Rng,
    /// Drawn once, and entered at random for each row.
    noise: Vec<f32>,
    /// From light to sRGB levels.
    curve: Vec<f32>,
    /// How many pixels each photo but the first is shifted by.
    knock: usize,
    /// The most pixels that any photo is out of place by, each way.
    shake: f32,
    taken: usize,
}

/// Keeps the brightest glass under the top of the camera's range.
const LAMP: f32 = 0.36;
const CURVE_STEPS: usize = 4096;

impl Renderer {
    pub fn new(kind: SimulatedCamera, fixture: &Fixture, seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed ^ 0xCA3E_7A00);
        let (scene, glass) = (Scene::new(kind, fixture, &mut random), fixture.screen_size);
        // Strokes of a digit are drawn from many dots, which have no gaps between them.
        let gap = if fixture.segments().is_some() && glass.1 >= 8 { 0.0 } else { 0.08 };
        let (size, pixels) = trace(&scene, glass, gap);
        let normal =
            |_| ((0..6).map(|_| random.f32()).sum::<f32>() - 3.0) * 2_f32.sqrt() * scene.noise;
        let noise = (0..size.0 + (1 << 16)).map(normal).collect();
        let level = |step| {
            255.0 * (1.055 * (step as f32 / CURVE_STEPS as f32).powf(1.0 / 2.4) - 0.055) + 0.5
        };
        let knock = (2 * scene.pitch as usize).max(size.0 / 60);
        Self {
            scene,
            glass,
            size,
            pixels,
            random,
            noise,
            curve: (0..=CURVE_STEPS).map(level).collect(),
            knock: if kind == SimulatedCamera::Knocked { knock } else { 0 },
            shake: if kind == SimulatedCamera::Shaky {
                0.004 * size.0.max(size.1) as f32
            } else {
                0.0
            },
            taken: 0,
        }
    }

    pub fn photograph(&mut self, Shown(levels): &Shown) -> Photo {
        let (Scene { contrast, polarity, .. }, (width, height)) = (self.scene, self.size);
        let stride = self.glass.0 + 2;
        let passes = |level: f32| match polarity {
            Polarity::Positive => 1.0 / (1.0 + (contrast - 1.0) * level),
            Polarity::Negative => (1.0 + (contrast - 1.0) * level) / contrast,
        };
        let mut changes = vec![0.0; stride * (self.glass.1 + 2)];
        for (dot, &level) in levels.iter().enumerate() {
            changes[(dot / self.glass.0 + 1) * stride + dot % self.glass.0 + 1] =
                passes(level) - passes(0.0);
        }
        let light = |pixel: &Pixel| {
            let (dot, [first, second, third, fourth]) = (pixel.dot as usize, pixel.weights);
            let (upper, lower) = (&changes[dot..dot + 2], &changes[dot + stride..dot + stride + 2]);
            pixel.still
                + upper[0] * first
                + upper[1] * second
                + lower[0] * third
                + lower[1] * fourth
        };
        let mut light = blurred(self.pixels.iter().map(light).collect(), width, self.scene.blur);
        light.rotate_right(if self.taken > 0 { self.knock * (width + 1) } else { 0 });
        self.taken += 1;
        for distance in [1, width].into_iter().filter(|_| self.shake > 0.0) {
            light = moved(&light, distance, self.shake * (2.0 * self.random.f32() - 1.0));
        }

        let mean = light.iter().step_by(61).sum::<f32>() * 61.0 / light.len() as f32;
        let exposure = if self.scene.adapts_exposure { (0.14 / mean).sqrt().min(1.3) } else { 1.0 };
        let mut bytes = Vec::with_capacity(light.len());
        for row in light.chunks(width) {
            let noise = &self.noise[self.random.usize(..1 << 16)..];
            let step =
                |light: f32| ((light * exposure * CURVE_STEPS as f32) as usize).min(CURVE_STEPS);
            bytes.extend(
                row.iter()
                    .zip(noise)
                    .map(|(&light, noise)| (self.curve[step(light)] + noise) as u8),
            );
        }
        let pixels = GrayImage::from_raw(width as u32, height as u32, bytes).unwrap_or_default();
        let compressed = self.scene.jpeg_quality.and_then(|quality| through_jpeg(&pixels, quality));
        Photo { pixels: compressed.unwrap_or(pixels), simulated: true }
    }
}

fn through_jpeg(pixels: &GrayImage, quality: u8) -> Option<GrayImage> {
    let mut jpeg = Vec::new();
    image::codecs::jpeg::JpegEncoder::new_with_quality(&mut jpeg, quality)
        .encode_image(pixels)
        .ok()?;
    Some(Photo::decode(&jpeg).ok()?.pixels)
}

fn trace(scene: &Scene, glass: (usize, usize), gap: f32) -> ((usize, usize), Vec<Pixel>) {
    let (width, height) = (glass.0 as f32, glass.1 as f32);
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
    let ground = if scene.polarity == Polarity::Positive { 1.0 } else { 1.0 / scene.contrast };

    // The share of a pixel's width that lies on each of two dots side by side.
    let split = |place: f32| {
        let border = (place + 0.5).floor();
        let past = (place - border) * scale;
        let beyond = |edge: f32| (past + 0.5 - edge * scale).clamp(0.0, 1.0);
        (border, [1.0 - beyond(-gap / 2.0), beyond(gap / 2.0)])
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

        let lamp = LAMP
            * (1.0 + scene.gradient[0] * x + scene.gradient[1] * y)
            * (1.0 - scene.vignette * (x * x + y * y));
        let outside = (-u).max(u - width).max(-v).max(v - height);
        let surface = match outside {
            ..2.5 => ground,
            ..5.5 => 0.06,
            // A circuit board with some parts on it.
            _ if ((u + 999.0) / 11.0) as u32 % 3 == ((v + 999.0) / 7.0) as u32 % 4 => 0.5,
            _ => 0.22,
        };
        let glare = match scene.glare {
            true => {
                3.0 * (-((u - 0.6 * width).powi(2) + (v - 0.4 * height).powi(2))
                    / (0.06 * width).powi(2))
                .exp()
            }
            false => 0.0,
        };
        let ((column, across), (row, down)) = (split(u), split(v));
        let on_glass = (0.0..=width).contains(&column) && (0.0..=height).contains(&row);
        let weights =
            [across[0] * down[0], across[1] * down[0], across[0] * down[1], across[1] * down[1]];
        Pixel {
            still: lamp * surface + glare,
            dot: if on_glass { (row * (width + 2.0) + column) as u32 } else { 0 },
            weights: weights.map(|weight| if on_glass { weight * lamp } else { 0.0 }),
        }
    };
    (size, (0..size.0 * size.1).map(pixel).collect())
}

/// Moves the picture by some pixels, which lie `distance` apart in it. What leaves comes back opposite.
fn moved(light: &[f32], distance: usize, pixels: f32) -> Vec<f32> {
    let (whole, part) = (pixels.floor() as isize, pixels - pixels.floor());
    let from = |by: isize| {
        let first = (by * distance as isize).rem_euclid(light.len() as isize) as usize;
        light[first..].iter().chain(&light[..first])
    };
    from(whole).zip(from(whole + 1)).map(|(near, far)| near * (1.0 - part) + far * part).collect()
}

/// A Gaussian blur. A row runs on into the next, which shows only at the photo's very edge.
fn blurred(mut light: Vec<f32>, width: usize, deviation: f32) -> Vec<f32> {
    let reach = (2.5 * deviation).round() as usize;
    let bell: Vec<f32> = (0..=2 * reach)
        .map(|tap| (-(tap.abs_diff(reach) as f32 / deviation).powi(2) / 2.0).exp())
        .collect();
    let total: f32 = bell.iter().sum();
    let mut before = vec![0.0; light.len()];
    for distance in [1, width] {
        before.copy_from_slice(&light);
        let (skipped, length) = (reach * distance, light.len());
        for (index, row) in light[skipped..length - skipped].chunks_mut(width).enumerate() {
            row.fill(0.0);
            for (tap, weight) in bell.iter().map(|weight| weight / total).enumerate() {
                row.iter_mut()
                    .zip(&before[index * width + tap * distance..])
                    .for_each(|(sum, light)| *sum += weight * light);
            }
        }
    }
    light
}
