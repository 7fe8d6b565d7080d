//! The processor's view of the address space.

use rp2040_emu::bus::ppb::Ppb;
use rp2040_emu::core::{CoreBus, Nvic};

use super::map::{SRAM, SRAM_END};
use super::{System, Wires};

/// Memory is reached directly, which is several times as fast as the emulator's own bus.
impl<W: Wires> CoreBus for System<W> {
    fn read8(&mut self, address: u32) -> u8 {
        match address {
            SRAM..SRAM_END => self.bus.memory.sram_read8(address - SRAM),
            _ => self.bus.read8(address),
        }
    }

    fn read16(&mut self, address: u32) -> u16 {
        match address {
            SRAM..SRAM_END => self.bus.memory.sram_read16(address - SRAM),
            _ => self.bus.read16(address),
        }
    }

    fn read32(&mut self, address: u32) -> u32 {
        match address {
            SRAM..SRAM_END => self.bus.memory.sram_read32(address - SRAM),
            0x4000_0000.. => self.read_peripheral(address),
            _ => self.bus.read32(address),
        }
    }

    fn write8(&mut self, address: u32, value: u8) {
        match address {
            SRAM..SRAM_END => self.bus.memory.sram_write8(address - SRAM, value),
            _ => self.bus.write8(address, value),
        }
    }

    fn write16(&mut self, address: u32, value: u16) {
        match address {
            SRAM..SRAM_END => self.bus.memory.sram_write16(address - SRAM, value),
            _ => self.bus.write16(address, value),
        }
    }

    fn write32(&mut self, address: u32, value: u32) {
        match address {
            SRAM..SRAM_END => self.bus.memory.sram_write32(address - SRAM, value),
            _ => self.write_peripheral(address, value),
        }
    }

    fn set_active_pc(&mut self, address: u32) {
        self.instruction = address;
    }

    fn bus_fault(&self) -> bool {
        self.bus.bus_fault()
    }

    fn bus_fault_addr(&self) -> u32 {
        self.bus.bus_fault_addr()
    }

    fn clear_bus_fault(&mut self) {
        self.bus.clear_bus_fault();
    }

    fn ppb(&self, core: usize) -> &Ppb {
        &self.bus.ppb[core]
    }

    fn ppb_mut(&mut self, core: usize) -> &mut Ppb {
        &mut self.bus.ppb[core]
    }

    fn nvic(&self, core: usize) -> &Nvic {
        &self.bus.nvics[core]
    }

    fn nvic_mut(&mut self, core: usize) -> &mut Nvic {
        &mut self.bus.nvics[core]
    }

    fn active_core(&self) -> usize {
        0
    }

    // Without interrupts no event would ever come, so WFE does not wait.
    fn event_flag(&self, _core: usize) -> bool {
        true
    }

    fn consume_event_flag(&mut self, _core: usize) -> bool {
        true
    }

    fn set_wfe_waiting(&mut self, _core: usize, _waiting: bool) {}

    fn signal_sev(&mut self) {}
}
