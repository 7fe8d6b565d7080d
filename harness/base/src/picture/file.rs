//! Pictures on disk: one pixel per dot, black on, white off, mid-grey masked or unknown.

use std::io::Cursor;
use std::path::Path;

use image::{DynamicImage, ImageDecoder, ImageReader, Rgba};

use super::{Dot, Picture};
use crate::error::InputError;
use crate::files;

const FORMAT_KEY: &str = "lcdrig-picture";
const FORMAT_VERSION: u32 = 1;
const ORIGIN_KEY: &str = "Source";
/// The largest glass, enlarged 14 times.
const MAX_PIXELS: u64 = 16_100_000;
pub(super) const MAX_FILE_BYTES: u64 = 256 << 20;
const GREY: u8 = 0x80;

/// Where a picture's dots came from, as its file records.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Origin {
    /// A pattern's definition.
    Drawn,
    /// A simulated module.
    Simulated,
    /// A real module, or a capture.
    Observed,
    /// A capture, with lcdrig's font in place of the controller's.
    StandInFont,
}

impl Origin {
    const ALL: [Self; 4] = [Self::Drawn, Self::Simulated, Self::Observed, Self::StandInFont];

    pub fn of_rig(simulated: bool) -> Self {
        if simulated { Self::Simulated } else { Self::Observed }
    }

    pub fn label(self) -> &'static str {
        match self {
            Self::Drawn => "drawn",
            Self::Simulated => "simulated",
            Self::Observed => "observed",
            Self::StandInFont => "stand-in font",
        }
    }

    /// `None` for a file that lcdrig did not write, or that an editor saved again.
    pub fn of_file(path: &Path) -> Option<Self> {
        let label = png_text(path, ORIGIN_KEY)?;
        Self::ALL.into_iter().find(|origin| origin.label() == label)
    }
}

impl Picture {
    pub fn load(path: &Path) -> Result<Self, InputError> {
        let problem = |problem: String| InputError::in_file(path, problem);
        if let Some(version) =
            png_text(path, FORMAT_KEY).filter(|found| *found != FORMAT_VERSION.to_string())
        {
            return Err(problem(format!(
                "its picture format {version} is unknown; upgrade lcdrig"
            )));
        }
        let image =
            decode(&files::read(path, MAX_FILE_BYTES)?, MAX_PIXELS).map_err(problem)?.into_rgba8();

        let dots = image.enumerate_pixels().map(|(x, y, &pixel)| {
            dot_of(pixel).ok_or_else(|| {
                problem(format!(
                    "the pixel at column {x}, row {y} is not black (on), white (off) or #808080 (masked); \
                     save the picture without smoothing or colour"
                ))
            })
        });
        let dots = dots.collect::<Result<_, _>>()?;
        Ok(Self { width: image.width() as usize, height: image.height() as usize, dots })
    }

    /// Loads a picture that is to be compared with a screen of the given size.
    pub fn load_reference(
        path: &Path,
        (width, height): (usize, usize),
    ) -> Result<Self, InputError> {
        let large = Self::load(path)?;
        let scale = large.width / width;
        if (large.width, large.height) != (width * scale, height * scale) || scale == 0 {
            let found = format!("{} x {}", large.width, large.height);
            let problem = format!(
                "it is {found} pixels, but the screen is {width} x {height}; use one pixel per dot, or a whole number of them"
            );
            return Err(InputError::in_file(path, problem));
        }
        let picture = Self::from_fn(width, height, |x, y| large.dot(x * scale, y * scale));
        if let Some((x, y)) = large
            .area()
            .places()
            .find(|&(x, y)| large.dot(x, y) != picture.dot(x / scale, y / scale))
        {
            let problem = format!(
                "the dot at column {}, row {} is partly painted; fill all of its {scale} x {scale} pixels alike",
                x / scale,
                y / scale
            );
            return Err(InputError::in_file(path, problem));
        }
        if picture.count(None) == picture.dots.len() {
            return Err(InputError::in_file(
                path,
                "every dot is masked (grey), so it would check nothing",
            ));
        }
        Ok(picture)
    }

    /// Writes a PBM if the name ends so, and else a PNG. A PBM shows unknown dots as off.
    pub fn save(&self, path: &Path, origin: Origin) -> Result<(), InputError> {
        if files::has_extension(path, "pbm") {
            return files::write(path, &self.to_pbm());
        }
        let pixels: Vec<u8> =
            self.dots.iter().map(|dot| dot.map_or(GREY, |on| if on { 0 } else { 0xFF })).collect();
        save_png(path, (self.width, self.height), png::ColorType::Grayscale, &pixels, origin)
    }

    fn to_pbm(&self) -> Vec<u8> {
        let mut pbm = format!("P4\n{} {}\n", self.width, self.height).into_bytes();
        for y in 0..self.height {
            let byte =
                |left| (left..left + 8).fold(0, |byte, x| byte << 1 | u8::from(self.is_on(x, y)));
            pbm.extend((0..self.width).step_by(8).map(byte));
        }
        pbm
    }
}

/// The right way up. Its size is checked before any memory is set aside for it.
pub(super) fn decode(bytes: &[u8], most_pixels: u64) -> Result<DynamicImage, String> {
    let unreadable = |error: image::ImageError| {
        format!("it is no PNG, JPEG, BMP or PBM picture that can be read: {error}")
    };
    let reader = ImageReader::new(Cursor::new(bytes))
        .with_guessed_format()
        .map_err(|error| error.to_string())?;
    let mut decoder = reader.into_decoder().map_err(unreadable)?;
    let (width, height) = decoder.dimensions();
    if u64::from(width) * u64::from(height) > most_pixels {
        return Err(format!(
            "it is {width} x {height} pixels, and the limit is {} megapixels; scale it down",
            most_pixels / 1_000_000
        ));
    }
    let orientation = decoder.orientation().map_err(unreadable)?;
    let mut image = DynamicImage::from_decoder(decoder).map_err(unreadable)?;
    image.apply_orientation(orientation);
    Ok(image)
}

/// Transparency counts as white paper, so that it can never hide a dot as a mask would.
fn dot_of(Rgba([red, green, blue, alpha]): Rgba<u8>) -> Option<Dot> {
    let on_white =
        [red, green, blue].map(|level| 255 - (255 - u32::from(level)) * u32::from(alpha) / 255);
    let all_in =
        |range: std::ops::RangeInclusive<u32>| on_white.iter().all(|level| range.contains(level));
    if all_in(0..=0x30) {
        Some(Some(true))
    } else if all_in(0xD0..=0xFF) {
        Some(Some(false))
    } else {
        all_in(0x7C..=0x84).then_some(None)
    }
}

pub(super) fn save_png(
    path: &Path,
    size: (usize, usize),
    color: png::ColorType,
    pixels: &[u8],
    origin: Origin,
) -> Result<(), InputError> {
    let bytes = encode_png(size, color, pixels, origin);
    files::write(path, &bytes.map_err(|error| InputError::in_file(path, error))?)
}

pub(super) fn encode_png(
    (width, height): (usize, usize),
    color: png::ColorType,
    pixels: &[u8],
    origin: Origin,
) -> Result<Vec<u8>, png::EncodingError> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width as u32, height as u32);
    encoder.set_color(color);
    encoder.add_text_chunk(FORMAT_KEY.to_owned(), FORMAT_VERSION.to_string())?;
    encoder.add_text_chunk(ORIGIN_KEY.to_owned(), origin.label().to_owned())?;
    encoder.write_header()?.write_image_data(pixels)?;
    Ok(bytes)
}

fn png_text(path: &Path, key: &str) -> Option<String> {
    let file = std::io::BufReader::new(std::fs::File::open(path).ok()?);
    let reader = png::Decoder::new(file).read_info().ok()?;
    let chunk = reader.info().uncompressed_latin1_text.iter().find(|chunk| chunk.keyword == key)?;
    Some(chunk.text.clone())
}
