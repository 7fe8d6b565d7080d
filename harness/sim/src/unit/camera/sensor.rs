//! From light to the bytes of a photo: blur, exposure, noise and compression.

use image::RgbImage;
use lcdrig_base::picture::Photo;

use super::scene::Colour;

const CURVE_STEPS: usize = 4096;

pub struct Sensor {
    /// Drawn once, and entered at random for each row.
    noise: Vec<f32>,
    /// From light to sRGB levels.
    curve: Vec<f32>,
}

impl Sensor {
    const ENTRIES: usize = 1 << 16;

    /// `noise` is in levels.
    pub fn new(width: usize, noise: f32, random: &mut fastrand::Rng) -> Self {
        let normal = |_| ((0..6).map(|_| random.f32()).sum::<f32>() - 3.0) * 2_f32.sqrt() * noise;
        let level = |step| match step as f32 / CURVE_STEPS as f32 {
            light @ ..0.003_13 => 255.0 * 12.92 * light + 0.5,
            light => 255.0 * (1.055 * light.powf(1.0 / 2.4) - 0.055) + 0.5,
        };
        Self {
            noise: (0..3 * width + Self::ENTRIES).map(normal).collect(),
            // What is far over the range stays clipped, whatever the noise.
            curve: (0..2 * CURVE_STEPS).map(level).collect(),
        }
    }

    pub fn read_row(&self, lights: &[Colour], random: &mut fastrand::Rng, bytes: &mut Vec<u8>) {
        let noise = &self.noise[random.usize(..Self::ENTRIES)..];
        let level = |light: f32| {
            self.curve[((light * CURVE_STEPS as f32) as u32 as usize).min(2 * CURVE_STEPS - 1)]
        };
        bytes.extend(
            lights
                .as_flattened()
                .iter()
                .zip(noise)
                .map(|(&light, noise)| (level(light) + noise) as u8),
        );
    }
}

/// Each pixel keeps its brightness, and takes the colour of its square of four.
pub fn halve_chroma(pixels: &mut RgbImage) {
    let row = 3 * pixels.width() as usize;
    for rows in pixels.chunks_exact_mut(2 * row) {
        let (upper, lower) = rows.split_at_mut(row);
        for (upper, lower) in
            upper.as_chunks_mut::<6>().0.iter_mut().zip(lower.as_chunks_mut::<6>().0)
        {
            let brightness =
                |pixel: [i32; 3]| (77 * pixel[0] + 150 * pixel[1] + 29 * pixel[2]) >> 8;
            let sum = [0, 1, 2].map(|at| {
                [upper[at], upper[at + 3], lower[at], lower[at + 3]].map(i32::from).iter().sum()
            });
            let tint = sum.map(|level| (level - brightness(sum)) >> 2);
            for pixel in upper.as_chunks_mut::<3>().0.iter_mut().chain(lower.as_chunks_mut::<3>().0)
            {
                let own = brightness(pixel.map(i32::from));
                *pixel = tint.map(|tint| (own + tint).clamp(0, 255) as u8);
            }
        }
    }
}

pub fn through_jpeg(pixels: &RgbImage, quality: u8) -> Option<RgbImage> {
    let mut jpeg = Vec::new();
    image::codecs::jpeg::JpegEncoder::new_with_quality(&mut jpeg, quality)
        .encode_image(pixels)
        .ok()?;
    Some(Photo::decode(&jpeg).ok()?.pixels)
}

/// A Gaussian blur. A row runs on into the next, which shows only at the photo's very edge.
pub fn blurred(mut light: Vec<f32>, width: usize, deviation: f32) -> Vec<f32> {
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
