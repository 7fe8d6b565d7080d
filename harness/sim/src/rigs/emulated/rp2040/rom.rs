//! Stands in for the boot ROM's flash functions: its table of them, and their work done outside the processor.

use lcdrig_base::units::Time;
use rp2040_emu::core::CoreBus;

use super::{Rp2040, Wires};

/// Where the ROM says that its table is.
const TABLE_POINTER: usize = 0x14;
const TABLE: u16 = 0x80;
const FIRST_FUNCTION: u16 = 0x100;
/// Connect, exit XIP, erase, program, flush the cache, enter XIP.
const FUNCTIONS: [&[u8; 2]; 6] = [b"IF", b"EX", b"RE", b"RP", b"FC", b"CX"];

/// Each function is one halfword, which is never run.
pub fn contents() -> Vec<u8> {
    let mut rom = vec![0; TABLE.into()];
    rom[TABLE_POINTER..][..2].copy_from_slice(&TABLE.to_le_bytes());
    for (code, address) in FUNCTIONS.iter().zip((FIRST_FUNCTION | 1..).step_by(2)) {
        rom.extend([**code, address.to_le_bytes()].as_flattened());
    }
    rom
}

impl<W: Wires> Rp2040<W> {
    /// If the processor has just entered a function, does its work and returns from it. Gives the time taken.
    pub(super) fn call_rom(&mut self) -> Option<Time> {
        let registers = &mut self.processor.regs;
        let index = registers.pc().checked_sub(FIRST_FUNCTION.into())? / 2;
        let function = *FUNCTIONS.get(index as usize)?;
        registers.set_pc(registers.lr() & !1);
        let [first, second, third, ..] = registers.r;
        match function {
            b"RE" => return Some(self.flash.erase(first, second)),
            b"RP" => {
                let data: Vec<u8> =
                    (second..).take(third as usize).map(|at| self.system.read8(at)).collect();
                return Some(self.flash.program(first, &data));
            }
            b"EX" => self.flash.is_mapped = false,
            b"CX" => self.flash.is_mapped = true,
            _ => {}
        }
        Some(Time::ZERO)
    }
}
