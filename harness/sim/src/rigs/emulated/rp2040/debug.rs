//! The Cortex-M0+'s debug registers: halting, stepping, resetting, and the code that a debugger starts.

use rp2040_emu::core::CoreBus;

use super::map::{FLASH, FLASH_END, SIO, SRAM, SRAM_END, SYSINFO};
use super::{Activity, CYCLE, Rp2040, Wires};
use crate::rigs::emulated::swd::DebugBus;

const BREAKPOINT_CONTROL: u32 = 0xE000_2000;
const BREAKPOINTS_END: u32 = 0xE000_2018;
const AIRCR: u32 = 0xE000_ED0C;
const DFSR: u32 = 0xE000_ED30;
const DHCSR: u32 = 0xE000_EDF0;
const DCRSR: u32 = 0xE000_EDF4;
const DCRDR: u32 = 0xE000_EDF8;
const DEMCR: u32 = 0xE000_EDFC;

/// DFSR's bits.
#[derive(Clone, Copy)]
enum HaltReason {
    Request = 1,
    Breakpoint = 2,
    VectorCatch = 8,
}

#[derive(Clone, Copy, Default)]
pub struct DebugUnit {
    is_enabled: bool,
    pub is_halted: bool,
    was_reset: bool,
    halt_reasons: u32,
    catches_reset: bool,
    /// DCRDR.
    data: u32,
}

impl DebugUnit {
    fn halt(&mut self, reason: HaltReason) {
        self.is_halted = true;
        self.halt_reasons |= reason as u32;
    }
}

impl<W: Wires> Rp2040<W> {
    /// One instruction, with a look at each for a breakpoint or a call into the ROM.
    pub(super) fn step(&mut self) {
        const BREAKPOINT: u16 = 0xBE;
        match self.activity {
            Activity::AtReset => return self.boot(),
            Activity::Parked | Activity::Hung => return,
            Activity::Firmware | Activity::Routine => {}
        }
        if let Some(time) = self.call_rom() {
            self.busy_until = self.system.now + time;
        } else if self.activity == Activity::Routine
            && self.system.read16(self.processor.regs.pc()) >> 8 == BREAKPOINT
        {
            match self.debug[0].is_enabled {
                true => self.debug[0].halt(HaltReason::Breakpoint),
                false => self.activity = Activity::Parked,
            }
        } else {
            self.system.run_until = self.system.now;
            let cycles = self.processor.step(&mut self.system);
            self.system.now += CYCLE * cycles.into();
        }
    }

    /// The second core only ever sleeps in the ROM.
    fn status(&mut self, core: usize) -> u32 {
        const REGISTER_READY: u32 = 1 << 16;
        let unit = &mut self.debug[core];
        let is_free = !unit.is_halted;
        let bits = [
            (0, unit.is_enabled),
            (1, unit.is_halted),
            (17, unit.is_halted),
            (18, is_free && (core == 1 || self.activity == Activity::Parked)),
            (19, is_free && core == 0 && self.processor.is_halted()),
            (25, std::mem::take(&mut unit.was_reset)),
        ];
        bits.iter().fold(REGISTER_READY, |status, &(bit, set)| status | u32::from(set) << bit)
    }

    fn control(&mut self, core: usize, value: u32) {
        let [enables, halts, steps] = [1, 2, 4].map(|bit| value & bit != 0);
        let was_halted = std::mem::take(&mut self.debug[core].is_halted);
        self.debug[core].is_enabled = enables;
        if enables && steps && !halts && was_halted && core == 0 {
            self.step();
        }
        if enables && (halts || steps) {
            self.debug[core].halt(HaltReason::Request);
        }
    }

    /// Only the processor: its peripherals, and so its pins, stay as they are.
    fn request_reset(&mut self) {
        self.reset_processor(Activity::AtReset);
        let unit = &mut self.debug[0];
        (unit.was_reset, unit.is_halted) = (true, false);
        if unit.is_enabled && unit.catches_reset {
            unit.halt(HaltReason::VectorCatch);
        }
    }

    fn transfer_register(&mut self, selector: u32) {
        const WRITES: u32 = 1 << 16;
        const PC: usize = 15;
        let (number, registers) = (selector as usize & 0x1F, &mut self.processor.regs);
        let register = registers.r.get_mut(number).unwrap_or(&mut registers.xpsr);
        if selector & WRITES == 0 {
            self.debug[0].data = *register;
        } else if number == PC {
            *register = self.debug[0].data & !1;
            self.activity = Activity::Routine;
            // The code there has only just been written.
            self.processor.invalidate_decode_cache_all();
        } else {
            *register = self.debug[0].data;
        }
    }
}

impl<W: Wires> DebugBus for Rp2040<W> {
    fn read_word(&mut self, core: usize, address: u32) -> Option<u32> {
        const CHIP_ID_B2: u32 = 0x2000_2927;
        const FOUR_BREAKPOINTS: u32 = 4 << 4;
        Some(match address {
            FLASH..FLASH_END => self.flash.word(address - FLASH)?,
            SRAM..SRAM_END => self.system.read32(address),
            SYSINFO => CHIP_ID_B2,
            SIO => core as u32,
            BREAKPOINT_CONTROL => FOUR_BREAKPOINTS,
            0xE000_2008..BREAKPOINTS_END => 0,
            DFSR => self.debug[core].halt_reasons,
            DHCSR => self.status(core),
            DCRDR => self.debug[core].data,
            DEMCR => self.debug[core].catches_reset.into(),
            _ => return None,
        })
    }

    fn write_word(&mut self, core: usize, address: u32, value: u32, lanes: u32) -> Option<()> {
        const RESET_REQUEST: u32 = 0x05FA_0004;
        const DEBUG_KEY: u32 = 0xA05F;
        match address {
            SRAM..SRAM_END => {
                let kept = self.system.read32(address) & !lanes;
                self.system.write32(address, kept | value & lanes);
            }
            BREAKPOINT_CONTROL..BREAKPOINTS_END => {}
            AIRCR if value == RESET_REQUEST && core == 0 => self.request_reset(),
            DFSR => self.debug[core].halt_reasons &= !value,
            DHCSR if value >> 16 == DEBUG_KEY => self.control(core, value),
            DCRSR if core == 0 => self.transfer_register(value),
            DCRSR => {}
            DCRDR => self.debug[core].data = value,
            DEMCR => self.debug[core].catches_reset = value & 1 != 0,
            _ => return None,
        }
        Some(())
    }

    fn rescue(&mut self) {
        self.debug = Default::default();
        self.reset(false);
    }
}
