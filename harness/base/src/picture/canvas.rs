//! A colour picture for people to look at.

use std::path::Path;

use super::{Area, Origin, file, font, patterns};
use crate::error::InputError;

pub type Rgb = [u8; 3];

pub const PAPER: Rgb = [0xFF, 0xFF, 0xFF];

pub struct Canvas(image::RgbImage);

impl Canvas {
    pub fn new(width: usize, height: usize) -> Self {
        Self(image::RgbImage::from_pixel(width as u32, height as u32, image::Rgb(PAPER)))
    }

    pub fn fill(&mut self, area: Area, colour: Rgb) {
        for (x, y) in area.places() {
            if let Some(pixel) = self.0.get_pixel_mut_checked(x as u32, y as u32) {
                pixel.0 = colour;
            }
        }
    }

    /// A line around `area`, at a distance.
    pub fn frame(&mut self, area: Area, gap: usize, colour: Rgb) {
        let (x, y) = (area.x.saturating_sub(gap), area.y.saturating_sub(gap));
        let (width, height) = (area.x + area.width + gap - x, area.y + area.height + gap - y);
        for edge in [
            Area::new(x, y, width, 1),
            Area::new(x, y + height - 1, width, 1),
            Area::new(x, y, 1, height),
            Area::new(x + width - 1, y, 1, height),
        ] {
            self.fill(edge, colour);
        }
    }

    /// Returns the text's width.
    pub fn write(
        &mut self,
        left: usize,
        top: usize,
        scale: usize,
        text: &str,
        colour: Rgb,
    ) -> usize {
        let width = text.chars().count() * font::PITCH;
        let words = patterns::text_page(width, font::HEIGHT, font::PITCH, &[text]);
        for (x, y) in words.area().places().filter(|&(x, y)| words.is_on(x, y)) {
            self.fill(Area::new(left + x * scale, top + y * scale, scale, scale), colour);
        }
        width * scale
    }

    /// Small text on paper, centred on a place.
    pub fn label(&mut self, x: usize, y: usize, text: &str, colour: Rgb) {
        let (width, height) = (text.chars().count() * font::PITCH + 1, font::HEIGHT + 1);
        let area =
            Area::new(x.saturating_sub(width / 2), y.saturating_sub(height / 2), width, height);
        self.fill(area, PAPER);
        self.write(area.x, area.y + 1, 1, text, colour);
    }

    pub fn save(&self, path: &Path, origin: Origin) -> Result<(), InputError> {
        let size = (self.0.width() as usize, self.0.height() as usize);
        file::save_png(path, size, png::ColorType::Rgb, self.0.as_raw(), origin)
    }
}
