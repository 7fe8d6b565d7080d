//! Single and dual scan. In dual scan the lower half of the glass is shown from a second bank of RAM (page 8).

use std::ops::Range;

use lcdrig_base::yaml::{Invalid, require};
use lcdrig_module::fixture::Banks;

use super::CELL_HEIGHT;

const LOWER_BANK: u16 = 0x8000;
/// Where the cursor's rows start in the lower half (page 12).
const LOWER_CURSOR_ROW: usize = 0x10;

#[derive(Clone, Copy)]
pub struct Scan {
    /// The raster lines that each bank holds.
    pub lines: usize,
    pub is_dual: bool,
}

impl Scan {
    pub fn of(height: usize, is_dual: bool) -> Result<Self, Invalid> {
        let (halves, problem) = match is_dual {
            true => (2, "in dual scan, give a multiple of 16 from 64 to 256"),
            false => (
                1,
                "give a multiple of 8 from 64 to 128; taller glass needs `dual_scan: true` under `chip`",
            ),
        };
        let fits =
            (64..=128 * halves).contains(&height) && height.is_multiple_of(CELL_HEIGHT * halves);
        require(fits, "glass.height", problem)?;
        Ok(Self { lines: height / halves, is_dual })
    }

    /// With this many cells in each.
    pub fn banks(self, cells: usize) -> Banks {
        Banks { cells, second: self.is_dual.then_some(LOWER_BANK) }
    }

    /// With this many cells in all.
    pub fn banks_of(self, total: usize) -> Banks {
        self.banks(total / self.bank_starts().count())
    }

    pub fn bank_starts(self) -> impl Iterator<Item = u16> {
        self.banks(0).starts()
    }

    /// The start of a raster line's bank, and the line's number within that.
    pub fn locate(self, line: usize) -> (u16, usize) {
        if self.is_dual && line >= self.lines { (LOWER_BANK, line - self.lines) } else { (0, line) }
    }

    /// The column and raster line that lie this far past the graphic home, if any do.
    pub fn spot_at(self, offset: u16, stride: usize) -> Option<(usize, usize)> {
        let (bank, offset) = self.banks(0).split(offset.into());
        let top = if bank == 0 { 0 } else { self.lines };
        (offset < stride * self.lines).then(|| (offset % stride, top + offset / stride))
    }

    /// The address that does for the upper half what this one does for its own.
    pub fn in_upper_half(self, address: u16) -> u16 {
        if self.is_dual { address & !LOWER_BANK } else { address }
    }

    /// The cursor's Y for a row of text.
    pub fn cursor_row(self, row: usize) -> usize {
        match self.locate(row * CELL_HEIGHT) {
            (0, _) => row,
            (_, line) => LOWER_CURSOR_ROW + line / CELL_HEIGHT,
        }
    }

    /// These raster lines, cut where the bank changes. Either part may be empty.
    pub fn halves_of(self, lines: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let cut = self.lines.clamp(lines.start, lines.end);
        [lines.start..cut, cut..lines.end].into_iter()
    }
}
