//! How a screen differs from its golden, in words and as a picture.

use std::fmt;
use std::path::{Path, PathBuf};

use super::canvas::{Canvas, PAPER, Rgb};
use super::{Area, Origin, Picture, font};
use crate::error::InputError;

const INK: Rgb = [0x20, 0x20, 0x20];
const AGREED: Rgb = [0xB8, 0xB8, 0xB8];
const SKIPPED: Rgb = [0xF3, 0xE9, 0xC0];
/// Red and blue stay apart for colour-blind readers.
const EXTRA: Rgb = [0xE0, 0x10, 0x10];
const MISSING: Rgb = [0x10, 0x50, 0xF0];
const OUTLINE: Rgb = [0xFF, 0x98, 0x00];

pub struct Difference<'a> {
    expected: &'a Picture,
    actual: &'a Picture,
    /// The wrong dots, in reading order.
    pub wrong: Vec<(usize, usize)>,
    /// Dots that the golden asks for and the screen does not tell.
    pub unknown: usize,
}

impl<'a> Difference<'a> {
    pub fn new(expected: &'a Picture, actual: &'a Picture) -> Self {
        let mut difference = Self { expected, actual, wrong: Vec::new(), unknown: 0 };
        for (x, y) in expected.area().places() {
            match (expected.dot(x, y), actual.dot(x, y)) {
                (Some(_), None) => difference.unknown += 1,
                (Some(wanted), Some(found)) if wanted != found => difference.wrong.push((x, y)),
                _ => {}
            }
        }
        difference
    }

    fn extra(&self) -> usize {
        self.wrong.iter().filter(|&&(x, y)| self.actual.is_on(x, y)).count()
    }

    fn bounds(&self) -> Option<Area> {
        let columns = self.wrong.iter().map(|&(x, _)| x);
        let (left, right) = (columns.clone().min()?, columns.max()?);
        let (top, bottom) = (self.wrong.first()?.1, self.wrong.last()?.1);
        Some(Area::new(left, top, right - left + 1, bottom - top + 1))
    }

    fn colour(&self, x: usize, y: usize) -> Rgb {
        match (self.expected.dot(x, y), self.actual.dot(x, y)) {
            (Some(true), Some(true)) => AGREED,
            (Some(false), Some(false)) => PAPER,
            (Some(false), Some(true)) => EXTRA,
            (Some(true), Some(false)) => MISSING,
            _ => SKIPPED,
        }
    }

    /// Writes `expected.png`, `actual.png` and `diff.png`, and returns their paths.
    pub fn save_all(&self, folder: &Path, origin: Origin) -> Result<Vec<PathBuf>, InputError> {
        let [expected, actual, diff] =
            ["expected.png", "actual.png", "diff.png"].map(|name| folder.join(name));
        self.expected.save(&expected, Origin::Drawn)?;
        self.actual.save(&actual, origin)?;
        self.save(&diff, origin)?;
        Ok(vec![expected, actual, diff])
    }

    /// Writes the screen enlarged, with the wrong dots coloured and boxed, above a legend.
    fn save(&self, path: &Path, origin: Origin) -> Result<(), InputError> {
        const MARGIN: usize = 12;
        const TEXT_SCALE: usize = 2;
        const WIDTH: usize = 720;
        let scale = (WIDTH / self.expected.width()).max(1);
        let screen = Area::new(
            MARGIN,
            MARGIN,
            self.expected.width() * scale,
            self.expected.height() * scale,
        );
        let legend_top = screen.height + 2 * MARGIN;
        let mut canvas = Canvas::new(
            screen.width.max(WIDTH) + 2 * MARGIN,
            legend_top + font::HEIGHT * TEXT_SCALE + MARGIN,
        );

        let enlarge = |area: Area| {
            Area::new(
                MARGIN + area.x * scale,
                MARGIN + area.y * scale,
                area.width * scale,
                area.height * scale,
            )
        };
        canvas.frame(screen, 1, AGREED);
        for (x, y) in self.expected.area().places() {
            canvas.fill(enlarge(Area::new(x, y, 1, 1)), self.colour(x, y));
        }
        if let Some(bounds) = self.bounds() {
            canvas.frame(enlarge(bounds), 7, OUTLINE);
            canvas.frame(enlarge(bounds), 8, OUTLINE);
        }

        let extra = self.extra();
        let mut left = MARGIN;
        for (text, colour) in [
            (format!("{extra} extra"), EXTRA),
            (format!("{} missing", self.wrong.len() - extra), MISSING),
            (origin.label().to_owned(), INK),
        ] {
            left += canvas.write(left, legend_top, TEXT_SCALE, &format!("{text}   "), colour);
        }
        canvas.save(path, origin)
    }
}

impl fmt::Display for Difference<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Some(Area { x, y, width, height }) = self.bounds() else {
            return f.write_str("no dot differs");
        };
        let range = |name, first, len| match len {
            1 => format!("{name} {first}"),
            _ => format!("{name}s {first}-{}", first + len - 1),
        };
        let (count, extra) = (self.wrong.len(), self.extra());
        write!(
            f,
            "{count} {} ({extra} extra, {} missing) in {}, {}",
            if count == 1 { "dot differs" } else { "dots differ" },
            count - extra,
            range("column", x, width),
            range("row", y, height),
        )
    }
}
