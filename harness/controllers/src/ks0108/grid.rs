//! Where each chip's dots lie on the glass. Chips count row by row from the top left.

use std::ops::Range;

use lcdrig_base::picture::Picture;
use lcdrig_base::yaml::{Invalid, require};
use lcdrig_module::fixture::Glass;
use lcdrig_protocol::ks0108::MAX_CHIPS;

use super::{CHIP_BYTES, SIDE};

/// The last chip of a row may have more columns than the glass.
#[derive(Clone, Copy)]
pub struct Grid {
    width: usize,
    height: usize,
}

impl Grid {
    pub fn of(&Glass { width, height, .. }: &Glass) -> Result<Self, Invalid> {
        let problem = "each KS0108 drives 64 rows; give a multiple of 64";
        require(height > 0 && height.is_multiple_of(SIDE), "glass.height", problem)?;
        require(width >= SIDE, "glass.width", "give 64 or more")?;
        let grid = Self { width, height };
        let chips = grid.chips();
        let problem = format!(
            "{width}x{height} dots take {chips} chips, and a rig drives up to {MAX_CHIPS}; check the size"
        );
        require(chips <= MAX_CHIPS, "glass.width", problem)?;
        Ok(grid)
    }

    pub fn size(self) -> (usize, usize) {
        (self.width, self.height)
    }

    pub fn across(self) -> usize {
        self.width.div_ceil(SIDE)
    }

    pub fn chips(self) -> usize {
        self.across().saturating_mul(self.height / SIDE)
    }

    /// The columns and rows of the glass.
    pub fn dots_of(self, chip: usize) -> (Range<usize>, Range<usize>) {
        let (left, top) = (chip % self.across() * SIDE, chip / self.across() * SIDE);
        (left..self.width.min(left + SIDE), top..top + SIDE)
    }

    /// With the start line at 0. `None` for a cell that the glass does not show.
    pub fn dot_of(self, cell: usize, bit: u8) -> Option<(usize, usize)> {
        let (columns, rows) = self.dots_of(cell / CHIP_BYTES);
        let (x, page) = (columns.start + cell % SIDE, cell % CHIP_BYTES / SIDE);
        columns.contains(&x).then_some((x, rows.start + page * 8 + usize::from(bit)))
    }

    /// `dot` is given a chip, and a column and a row within it.
    pub fn picture(self, dot: impl Fn(usize, usize, usize) -> Option<bool>) -> Picture {
        let across = self.across();
        Picture::from_fn(self.width, self.height, |x, y| {
            dot(y / SIDE * across + x / SIDE, x % SIDE, y % SIDE)
        })
    }
}
