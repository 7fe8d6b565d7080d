//! Synthetic photos of a simulated glass.

mod scene;
mod sensor;
mod trace;

use image::RgbImage;
use lcdrig_base::picture::Photo;
use lcdrig_module::fixture::Fixture;

use self::scene::{Colour, Scene};
pub use self::scene::{GlassKind, SimulatedCamera};
use self::sensor::{Sensor, blurred};
use self::trace::{Lines, Pixel, Traced};
use super::{Scenario, Shown};

/// How much of the light a dot's shadow takes, as a share of what the dot itself does.
const SHADOW: f32 = 0.3;

pub struct Renderer {
    scene: Scene,
    glass: (usize, usize),
    size: (usize, usize),
    scale: f32,
    pixels: Vec<Pixel>,
    /// For each pixel, blurred: the light with every dot off, and then how far it has switched.
    lights: Vec<[f32; 4]>,
    /// How much of its swing each dot shows, with a border of one dot.
    crystal: Vec<f32>,
    sensor: Sensor,
    random: fastrand::Rng,
    taken: usize,
}

impl Renderer {
    pub fn new(fixture: &Fixture, scenario: &Scenario) -> Self {
        let mut random = fastrand::Rng::with_seed(scenario.seed ^ 0xCA3E_7A00);
        let scene = Scene::new(scenario.camera, scenario.glass, fixture, &mut random);
        let glass = fixture.screen_size;
        // Strokes of a digit are drawn from many dots, which have no gaps between them.
        let gap = if fixture.segments().is_some() && glass.1 >= 8 { 0.0 } else { 0.08 };
        let mut lines = [glass.0, glass.1].map(|dots| Lines { dots, run: dots, gap: 0.0 });
        if let Some((across, down)) = fixture.character_size {
            // Makers differ, and the reader is not told.
            (lines[0].run, lines[0].gap) = (across, 0.6 + 0.7 * random.f32());
            (lines[1].run, lines[1].gap) = (down, 0.4 + 1.1 * random.f32());
        }
        let Traced { size, scale, still, pixels } = trace::trace(&scene, lines, gap, &mut random);
        let [red, green, blue] = [0, 1, 2].map(|channel| {
            blurred(still.iter().map(|light| light[channel]).collect(), size.0, scene.blur)
        });
        Self {
            scene,
            glass,
            size,
            scale,
            pixels,
            lights: (0..still.len())
                .map(|index| [red[index], green[index], blue[index], 0.0])
                .collect(),
            crystal: vec![0.0; (glass.0 + 2) * (glass.1 + 2)],
            sensor: Sensor::new(size.0, scene.noise, &mut random),
            random,
            taken: 0,
        }
    }

    /// Moves the liquid crystal on from the last photo's picture. `waited` is in the fixture's settling times.
    pub fn show(&mut self, shown: &Shown, waited: f32) {
        let (Scene { contrast, crosstalk, ghost, glass, .. }, (width, height)) =
            (self.scene, self.glass);
        let left_of_contrast = 1.0 + (contrast - 1.0) * shown.contrast;
        let swing = match glass {
            GlassKind::Blue => shown.contrast,
            _ => (1.0 - 1.0 / left_of_contrast) / (1.0 - 1.0 / contrast),
        };
        let left = ghost.powf(waited);
        for x in 0..width {
            let column = || shown.levels.iter().skip(x).step_by(width);
            let mean = column().sum::<f32>() / height as f32;
            for (y, level) in column().enumerate() {
                let target = swing * (level + crosstalk * (mean - level));
                let crystal = &mut self.crystal[(y + 1) * (width + 2) + x + 1];
                *crystal = target + (*crystal - target) * left;
            }
        }
    }

    /// For each pixel, how far it has switched, times its lamp.
    fn switched(&self) -> Vec<f32> {
        let stride = self.glass.0 + 2;
        let own = |pixel: &Pixel| {
            let (dot, [first, second, third, fourth]) = (pixel.dot as usize, pixel.weights);
            let (upper, lower) =
                (&self.crystal[dot..dot + 2], &self.crystal[dot + stride..dot + stride + 2]);
            upper[0] * first + upper[1] * second + lower[0] * third + lower[1] * fourth
        };
        let mut switched: Vec<f32> = self.pixels.iter().map(own).collect();
        if self.scene.glass == GlassKind::Reflective {
            let [across, down] = self.scene.shadow.map(|dots| (dots * self.scale).round() as isize);
            let mut shadows = switched.clone();
            shadows.rotate_right(
                (down * self.size.0 as isize + across).rem_euclid(switched.len() as isize) as usize,
            );
            let depth = 1.0 - 1.0 / self.scene.contrast;
            for (own, shadow) in switched.iter_mut().zip(shadows) {
                *own += SHADOW * shadow * (1.0 - depth * *own);
            }
        }
        switched.iter_mut().zip(&self.pixels).for_each(|(switched, pixel)| *switched *= pixel.lamp);
        blurred(switched, self.size.0, self.scene.blur)
    }

    pub fn photograph(&mut self) -> Photo {
        let (scene, (width, height), switched) = (self.scene, self.size, self.switched());
        self.lights.iter_mut().zip(switched).for_each(|(light, switched)| light[3] = switched);
        let [off, on] = scene.glass.colours(scene.contrast);
        let change: Colour = [0, 1, 2].map(|channel| on[channel] - off[channel]);
        let exposure = if scene.adapts_exposure { self.exposure(change) } else { 1.0 };

        let (longer, centre) =
            (width.max(height) as f32, [width as f32 / 2.0, height as f32 / 2.0]);
        let mut up_to = |most: f32| most * (2.0 * self.random.f32() - 1.0);
        let knock = if self.taken > 0 { scene.knock } else { 0.0 };
        let shift = [knock, knock / 3.0].map(|knock| longer * (knock + up_to(scene.shake)));
        let (zoom, (sine, cosine)) = (1.0 + up_to(scene.breathing), up_to(scene.turn).sin_cos());
        self.taken += 1;

        let (mut bytes, mut row) = (Vec::with_capacity(3 * width * height), vec![[0.0; 3]; width]);
        for y in 0..height {
            let down = y as f32 - centre[1];
            for (x, colour) in row.iter_mut().enumerate() {
                let across = x as f32 - centre[0];
                let [red, green, blue, switched] = self.light_at(
                    centre[0] + shift[0] + zoom * (across * cosine - down * sine),
                    centre[1] + shift[1] + zoom * (across * sine + down * cosine),
                );
                let seen =
                    |still: f32, channel: usize| (still + switched * change[channel]) * exposure;
                *colour = [seen(red, 0), seen(green, 1), seen(blue, 2)];
            }
            self.sensor.read_row(&row, &mut self.random, &mut bytes);
        }
        let mut pixels = RgbImage::from_raw(width as u32, height as u32, bytes).unwrap_or_default();
        if scene.halves_chroma {
            sensor::halve_chroma(&mut pixels);
        }
        let compressed =
            scene.jpeg_quality.and_then(|quality| sensor::through_jpeg(&pixels, quality));
        Photo { pixels: compressed.unwrap_or(pixels), simulated: true }
    }

    /// It makes up for a part of the change in the scene's mean, from that with half the glass on.
    fn exposure(&self, change: Colour) -> f32 {
        let samples = || self.lights.iter().zip(&self.pixels).step_by(61);
        let now: f32 = samples().map(|(light, _)| light[1] + light[3] * change[1]).sum();
        let half_on = |(light, pixel): (&[f32; 4], &Pixel)| {
            light[1] + 0.5 * pixel.lamp * pixel.weights.iter().sum::<f32>() * change[1]
        };
        (samples().map(half_on).sum::<f32>() / now).sqrt().min(1.3)
    }

    /// The edge goes on for ever.
    fn light_at(&self, x: f32, y: f32) -> [f32; 4] {
        let split = |place: f32, size: usize| {
            let place = place.max(0.0).min(size as f32 - 1.001);
            (place as i32 as usize, place - place as i32 as f32)
        };
        let ((x, across), (y, down)) = (split(x, self.size.0), split(y, self.size.1));
        let mix = |one: [f32; 4], other: [f32; 4], share: f32| {
            [0, 1, 2, 3].map(|lane| one[lane] + (other[lane] - one[lane]) * share)
        };
        let along = |index: usize| mix(self.lights[index], self.lights[index + 1], across);
        mix(along(y * self.size.0 + x), along((y + 1) * self.size.0 + x), down)
    }
}
