//! One place of the glass: the code that it spells over the patterns, and the ghost of each in the next.

use crate::glass::patterns::{FIRST_BIT, OFF, ON};
use crate::glass::plane::{Grid, light};

/// A cell's clarity is the gap between its dimmest "on" and its brightest "off", as a share of its
/// swing. From here up it is one segment's and no blend of neighbours.
pub const CLEAR: f32 = 0.3;

/// A cell that `on` and `off` switch.
pub struct Cell {
    pub index: usize,
    /// Whether it switches about as much as most do.
    pub is_strong: bool,
    /// Its light.
    pub on: f32,
    pub off: f32,
    /// For each bit's pattern, from 0 for off to 1 for on.
    lit: Vec<f32>,
    pub code: u16,
    pub clarity: f32,
}

impl Cell {
    pub fn read(grids: &[Grid], index: usize, is_strong: bool) -> Self {
        let (on, off) = (light(grids[ON].values[index]), light(grids[OFF].values[index]));
        let lit =
            grids[FIRST_BIT..].iter().map(|grid| (light(grid.values[index]) - off) / (on - off));
        let mut cell =
            Self { index, is_strong, on, off, lit: lit.collect(), code: 0, clarity: 0.0 };
        cell.spell();
        cell
    }

    fn spell(&mut self) {
        let (lit, half) = (&self.lit, self.lit.len() / 2);
        let mut order: Vec<usize> = (0..lit.len()).collect();
        order.sort_by(|&one, &other| lit[other].total_cmp(&lit[one]));
        self.code = order[..half].iter().fold(0, |code, bit| code | 1 << bit);
        // An edge that trembles can spell anything, but does not keep between `on` and `off`.
        let is_within = lit[order[0]] < 1.8 && lit[order[lit.len() - 1]] > -0.8;
        self.clarity = if is_within { lit[order[half - 1]] - lit[order[half]] } else { 0.0 };
    }

    pub fn swing(&self) -> f32 {
        (self.on - self.off).abs()
    }

    /// Where the two codes agree it follows them, and wherever they differ it shows one level.
    pub fn follows_both(&self, [one, other]: [u16; 2]) -> bool {
        const SLACK: f32 = 0.35;
        let disputed = self.lit[(one ^ other).trailing_zeros() as usize];
        self.lit.iter().enumerate().all(|(bit, &lit)| {
            let expected =
                if (one ^ other) >> bit & 1 == 0 { f32::from(one >> bit & 1) } else { disputed };
            (lit - expected).abs() < SLACK
        })
    }
}

/// Returns the share of each photo that showed the pattern before.
pub fn take_out_ghost(cells: &mut [Cell]) -> f32 {
    // By whether a cell was on in the pattern before, and whether it is now.
    let mut sums = [[(0.0, 0.0); 2]; 2];
    let swings = cells.iter().filter(|cell| cell.is_strong).map(Cell::swing);
    let least = crate::glass::median(swings);
    for cell in cells.iter().filter(|cell| cell.swing() >= least && cell.clarity > CLEAR / 2.0) {
        for (bit, lit) in cell.lit.iter().enumerate().skip(1) {
            let [before, now] = [bit - 1, bit].map(|bit| usize::from(cell.code >> bit & 1));
            let (sum, count) = &mut sums[before][now];
            (*sum, *count) = (*sum + lit, *count + 1.0);
        }
    }
    let [[off, risen], [fallen, on]] =
        sums.map(|sums| sums.map(|(sum, count): (f32, f32)| sum / count));
    let ghost = (fallen - off + on - risen) / 2.0 / (on - off);
    // A glass of very few segments lacks some of the four.
    if ghost.is_nan() || ghost <= 0.0 {
        return 0.0;
    }
    let taken = ghost.min(0.45);
    for cell in cells {
        let swing = cell.on - cell.off;
        (cell.on, cell.off) = (cell.off + on * swing, cell.off + off * swing);
        let mut before = 0.0;
        for lit in &mut cell.lit {
            *lit = ((*lit - off) / (on - off) - taken * before) / (1.0 - taken);
            before = lit.clamp(0.0, 1.0);
        }
        cell.spell();
    }
    ghost
}
