//! What one photo tells of focus and exposure, for someone who is setting the camera up.

use lcdrig_base::picture::Photo;
use serde::Serialize;

use super::quantile;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Exposure {
    Dark,
    Good,
    Clipped,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Look {
    /// The percentage of an edge's height that it climbs within two pixels. It compares photos of one scene.
    pub sharpness: u8,
    pub exposure: Exposure,
}

impl Look {
    /// By the middle of the photo, where the glass is taken to be.
    pub fn of(photo: &Photo) -> Self {
        /// To either side. No edge that can be judged is wider.
        const REACH: u32 = 6;
        let (width, height) = photo.pixels.dimensions();
        let across = (width / 5).max(REACH)..width - (width / 5).max(REACH);
        let down = (height / 5..height * 4 / 5).step_by(height.div_ceil(300) as usize);
        let places = || down.clone().flat_map(|y| across.clone().map(move |x| (x, y)));
        let sorted = |(x, y)| {
            let mut channels = photo.pixels[(x, y)].0;
            channels.sort_unstable();
            channels
        };
        // Blue glass always clips one channel, and is read in another.
        let clipped = places().filter(|&place| sorted(place)[1] >= 252).count();
        let brightest = quantile(places().map(|place| sorted(place)[2].into()), 0.98);
        let level = |x, y| photo.pixels[(x, y)].0.into_iter().map(f32::from).sum::<f32>();
        let climb = |reach| {
            quantile(places().map(|(x, y)| (level(x + reach, y) - level(x - reach, y)).abs()), 0.99)
        };
        Self {
            sharpness: (100.0 * climb(1) / climb(REACH).max(30.0)).min(100.0) as u8,
            exposure: match clipped * 20 > places().count() {
                true => Exposure::Clipped,
                false if brightest < 70.0 => Exposure::Dark,
                false => Exposure::Good,
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use image::{Rgb, RgbImage, imageops};

    use super::*;

    fn look(bright: [u8; 3], blur: f32) -> Look {
        let shade =
            |x: u32, y: u32| if (x / 24 + y / 24).is_multiple_of(2) { bright } else { [20; 3] };
        let sharp = RgbImage::from_fn(160, 120, |x, y| Rgb(shade(x, y)));
        Look::of(&Photo { pixels: imageops::blur(&sharp, blur), simulated: true })
    }

    #[test]
    fn sharpness_falls_with_each_step_out_of_focus() {
        let figures = [0.7, 1.5, 2.5, 4.0].map(|blur| look([150, 180, 60], blur).sharpness);
        assert!(figures.is_sorted_by(|one, next| one > next), "{figures:?}");
    }

    #[test]
    fn blue_glass_may_clip_its_one_channel() {
        let exposures =
            [[40, 50, 30], [90, 140, 255], [255, 255, 90]].map(|bright| look(bright, 1.0).exposure);
        assert_eq!(exposures, [Exposure::Dark, Exposure::Good, Exposure::Clipped]);
    }
}
