//! A simulated module's display RAM, with defects at the level of cells and address lines.

use super::{Defect, POWER_UP_RAM, Switches};
use crate::bus::{Bits, Memory};

pub struct Sram {
    cells: Vec<u8>,
    /// Whether addresses past the end wrap around, rather than reach nothing.
    mirrored: bool,
    stuck_cells: Vec<(usize, u8, bool)>,
    address_low: usize,
    address_high: usize,
}

impl Sram {
    pub fn new(
        size: usize,
        mirrored: bool,
        switches: &Switches,
        random: &mut fastrand::Rng,
    ) -> Self {
        let mut cells = vec![if switches.is(&POWER_UP_RAM, "ones") { 0xFF } else { 0 }; size];
        if switches.is(&POWER_UP_RAM, "random") {
            random.fill(&mut cells);
        }
        Self { cells, mirrored, stuck_cells: Vec::new(), address_low: 0, address_high: 0 }
    }

    pub fn inject(&mut self, defect: &Defect) {
        match *defect {
            Defect::CellStuck { address, bit, level } => {
                self.stuck_cells.push((usize::from(address) % self.cells.len(), 1 << bit, level));
            }
            Defect::AddressStuck { line, level: true } => self.address_high |= 1 << line,
            Defect::AddressStuck { line, level: false } => self.address_low |= 1 << line,
            Defect::RamShort { size } => self.cells.truncate(size),
            _ => {}
        }
    }

    fn index(&self, address: u16) -> Option<usize> {
        let address = usize::from(address) & !self.address_low | self.address_high;
        match address < self.cells.len() {
            true => Some(address),
            false => self.mirrored.then(|| address % self.cells.len()),
        }
    }
}

impl Memory for Sram {
    fn load(&self, address: u16) -> Bits {
        const NO_CHIP: u8 = 0xFF;
        Bits::known(self.index(address).map_or(NO_CHIP, |index| {
            let stuck = self.stuck_cells.iter().filter(|(place, ..)| *place == index);
            stuck.fold(
                self.cells[index],
                |cell, &(_, bit, level)| if level { cell | bit } else { cell & !bit },
            )
        }))
    }

    fn store(&mut self, address: Option<u16>, cell: Bits) {
        if let Some(index) = address.and_then(|address| self.index(address)) {
            self.cells[index] = cell.value;
        }
    }
}
