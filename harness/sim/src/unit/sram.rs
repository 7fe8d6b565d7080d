//! A simulated module's display RAM, with defects at the level of cells and address lines.

use lcdrig_base::units::Time;
use lcdrig_evidence::bus::{Bits, Memory};
use lcdrig_module::fixture::Banks;

use super::{Defect, POWER_UP_RAM, Switches};

pub struct Sram {
    /// Set by the model before each access.
    pub now: Time,
    /// By address.
    cells: Vec<u8>,
    banks: Banks,
    /// Whether addresses past the end wrap around, rather than reach nothing.
    mirrored: bool,
    address_low: usize,
    address_high: usize,
    /// The defects of cells, each with the time at which its cell was last written.
    flaws: Vec<(Defect, Time)>,
    dropped_share: f64,
    random: fastrand::Rng,
}

impl Sram {
    pub fn new(
        size: usize,
        mirrored: bool,
        switches: &Switches,
        random: &mut fastrand::Rng,
    ) -> Self {
        Self::in_banks(Banks { cells: size, second: None }, mirrored, switches, random)
    }

    pub fn in_banks(
        banks: Banks,
        mirrored: bool,
        switches: &Switches,
        random: &mut fastrand::Rng,
    ) -> Self {
        let size = banks.second.map_or(0, usize::from) + banks.cells;
        let mut cells = vec![if switches.is(&POWER_UP_RAM, "ones") { 0xFF } else { 0 }; size];
        if switches.is(&POWER_UP_RAM, "random") {
            random.fill(&mut cells);
        }
        Self {
            now: Time::ZERO,
            cells,
            banks,
            mirrored,
            address_low: 0,
            address_high: 0,
            flaws: Vec::new(),
            dropped_share: 0.0,
            random: random.fork(),
        }
    }

    pub fn inject(&mut self, defect: &Defect) {
        match *defect {
            Defect::CellStuck { .. }
            | Defect::CellCannotLeave { .. }
            | Defect::Coupling { .. }
            | Defect::Leak { .. } => {
                self.flaws.push((*defect, self.now));
            }
            Defect::AddressStuck { line, level: true } => self.address_high |= 1 << line,
            Defect::AddressStuck { line, level: false } => self.address_low |= 1 << line,
            Defect::RamShort { size } => self.banks.cells = self.banks.cells.min(size),
            Defect::Upset(cell) => self
                .cells
                .iter_mut()
                .skip(cell.address.into())
                .take(1)
                .for_each(|byte| *byte ^= 1 << cell.bit),
            Defect::DropWrites(share) => self.dropped_share = share,
            _ => {}
        }
    }

    fn index(&self, address: u16) -> Option<usize> {
        let address = usize::from(address) & !self.address_low | self.address_high;
        let (start, offset) = self.banks.split(address);
        match offset < self.banks.cells {
            true => Some(address),
            false => self.mirrored.then(|| start + offset % self.banks.cells),
        }
    }

    fn at(&self, index: usize) -> u8 {
        self.flaws.iter().fold(self.cells[index], |byte, &(flaw, written)| match flaw {
            Defect::CellStuck { cell, level } if cell.is_at(index) => cell.set_in(byte, level),
            Defect::Leak { cell, level, after }
                if cell.is_at(index) && self.now - written > after =>
            {
                cell.set_in(byte, level)
            }
            _ => byte,
        })
    }
}

impl Memory for Sram {
    fn load(&self, address: u16) -> Bits {
        const NO_CHIP: u8 = 0xFF;
        Bits::known(self.index(address).map_or(NO_CHIP, |index| self.at(index)))
    }

    fn store(&mut self, address: Option<u16>, cell: Bits) {
        let is_dropped = self.dropped_share > 0.0 && self.random.f64() < self.dropped_share;
        let Some(index) = address.and_then(|address| self.index(address)).filter(|_| !is_dropped)
        else {
            return;
        };
        let (old, new) = (self.at(index), cell.value);
        self.cells[index] = new;
        for (flaw, written) in &mut self.flaws {
            match *flaw {
                Defect::CellCannotLeave { cell, level }
                    if cell.is_at(index) && cell.level_in(old) == level =>
                {
                    self.cells[index] = cell.set_in(self.cells[index], level);
                }
                Defect::Coupling { aggressor, victim, level }
                    if aggressor.is_at(index) && aggressor.level_in(new & !old) =>
                {
                    if let Some(byte) = self.cells.get_mut(usize::from(victim.address)) {
                        *byte = victim.set_in(*byte, level.unwrap_or(!victim.level_in(*byte)));
                    }
                }
                Defect::Leak { cell, .. } if cell.is_at(index) => *written = self.now,
                _ => {}
            }
        }
    }
}
