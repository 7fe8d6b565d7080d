//! What a capture has revealed of a module's RAM.

use lcdrig_module::fixture::Banks;

use crate::bus::{Bits, Memory};

pub struct KnownRam {
    cells: Vec<Bits>,
    /// For each cell that every such module has, the last address written that may be that cell.
    last_alias: Vec<u16>,
    certain: Banks,
    all_unknown: bool,
}

impl KnownRam {
    /// Addresses from `certain` up may hold RAM of their own, mirror the rest, or reach nothing.
    pub fn new(addresses: usize, certain: usize) -> Self {
        Self::in_banks(addresses, Banks { cells: certain, second: None })
    }

    /// The same holds within each bank.
    pub fn in_banks(addresses: usize, certain: Banks) -> Self {
        Self {
            cells: vec![Bits::UNKNOWN; addresses],
            last_alias: vec![0; certain.second.map_or(0, usize::from) + certain.cells],
            certain,
            all_unknown: true,
        }
    }

    /// The cell that an address reaches in the least RAM, if that is mirrored.
    fn folded(&self, address: u16) -> usize {
        let (start, offset) = self.certain.split(address.into());
        start + offset % self.certain.cells
    }

    fn is_certain(&self, address: u16) -> bool {
        self.certain.split(address.into()).1 < self.certain.cells
    }

    /// What a read must return whatever the size of the RAM. [`Memory::load`] is what the writer meant.
    pub fn promised(&self, address: u16) -> Bits {
        match self.last_alias.get(usize::from(address)) {
            Some(&alias) if alias == address && self.is_certain(address) => self.load(address),
            _ => Bits::UNKNOWN,
        }
    }

    /// Takes a read's word for a cell of which nothing was known.
    pub fn learn(&mut self, address: u16, found: Bits) {
        if self.load(address).known == 0 && self.is_certain(address) {
            self.store(Some(address), found);
        }
    }
}

impl Memory for KnownRam {
    fn load(&self, address: u16) -> Bits {
        self.cells.get(usize::from(address)).copied().unwrap_or(Bits::UNKNOWN)
    }

    fn store(&mut self, address: Option<u16>, cell: Bits) {
        let Some(address) = address else {
            if !std::mem::replace(&mut self.all_unknown, true) {
                self.cells.fill(Bits::UNKNOWN);
            }
            return;
        };
        let folded = self.folded(address);
        match self.cells.get_mut(usize::from(address)) {
            Some(slot) => (*slot, self.last_alias[folded]) = (cell, address),
            // Past the chip's RAM a write may wrap around or be lost.
            None => self.cells[folded] = self.cells[folded].either(cell),
        }
        self.all_unknown = false;
    }
}
