//! Photos, in colour, the right way up.

use std::path::Path;

use image::RgbImage;

use super::{Origin, file};
use crate::error::InputError;
use crate::files;

/// The largest camera for a Pi fits.
const MAX_PIXELS: u64 = 65_000_000;

/// A place in a photo, or on the glass.
pub type Point = nalgebra::Vector2<f64>;

#[derive(Clone)]
pub struct Photo {
    pub pixels: RgbImage,
    pub simulated: bool,
}

impl Photo {
    pub const LEAST_SIDE: u32 = 16;

    pub fn load(path: &Path) -> Result<Self, InputError> {
        let photo = Self::decode(&files::read(path, file::MAX_FILE_BYTES)?)
            .map_err(|problem| InputError::in_file(path, problem))?;
        let simulated = matches!(Origin::of_file(path), Some(Origin::Simulated | Origin::Drawn));
        Ok(Self { simulated, ..photo })
    }

    pub fn decode(bytes: &[u8]) -> Result<Self, String> {
        let pixels = file::decode(bytes, MAX_PIXELS)?.into_rgb8();
        if is_cut_short_jpeg(bytes) {
            return Err("the JPEG is cut short; copy it again".to_owned());
        }
        if pixels.width().min(pixels.height()) < Self::LEAST_SIDE {
            return Err(format!(
                "it is under {} pixels a side, which is no photo",
                Self::LEAST_SIDE
            ));
        }
        Ok(Self { pixels, simulated: false })
    }

    pub fn save(&self, path: &Path) -> Result<(), InputError> {
        file::save_png(
            path,
            self.size(),
            png::ColorType::Rgb,
            &self.pixels,
            Origin::of_rig(self.simulated),
        )
    }

    /// Scaled down to this longer side, if it is larger. It has none of the original file's other data.
    pub fn to_png(&self, longest: usize) -> Result<Vec<u8>, String> {
        let (width, height) = self.size();
        let longer = width.max(height);
        let scaled = |side: usize| (side * longest.min(longer) / longer).max(1);
        let size = (scaled(width), scaled(height));
        let pixels = image::imageops::thumbnail(&self.pixels, size.0 as u32, size.1 as u32);
        file::encode_png(size, png::ColorType::Rgb, &pixels, Origin::of_rig(self.simulated))
            .map_err(|error| error.to_string())
    }

    pub fn size(&self) -> (usize, usize) {
        (self.pixels.width() as usize, self.pixels.height() as usize)
    }
}

/// The decoder fills what is missing with grey, which would pass for dead dots.
fn is_cut_short_jpeg(bytes: &[u8]) -> bool {
    const START: [u8; 2] = [0xFF, 0xD8];
    const SCAN: [u8; 2] = [0xFF, 0xDA];
    const END: [u8; 2] = [0xFF, 0xD9];
    if !bytes.starts_with(&START) {
        return false;
    }
    // Segments are skipped whole, as one may hold a thumbnail with an end of its own.
    let mut at = START.len();
    while let Some(&[0xFF, marker, high, low]) = bytes.get(at..at + 4) {
        match marker {
            0xFF => at += 1,
            _ if marker == SCAN[1] => break,
            _ => at += 2 + usize::from(u16::from_be_bytes([high, low])),
        }
    }
    !bytes.get(at..).is_some_and(|scans| scans.windows(2).any(|pair| pair == END))
}
