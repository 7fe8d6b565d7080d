//! The RP2040's three debug ports on one SWD bus: one for each core, and the rescue port.

use probe_rs::architecture::arm::{DapError, RegisterAddress};

/// What TARGETSEL must say for each port.
const TARGETS: [u32; 3] = [0x0100_2927, 0x1100_2927, 0xF100_2927];
const RESCUE: usize = 2;
const POWER_REQUESTS: u32 = 1 << 28 | 1 << 30;
const DEBUG_POWER_REQUEST: u32 = 1 << 28;

/// The chip, as the access ports reach it. `None` is a bus fault.
pub trait DebugBus {
    fn read_word(&mut self, core: usize, address: u32) -> Option<u32>;

    /// Only the bits of `lanes`.
    fn write_word(&mut self, core: usize, address: u32, value: u32, lanes: u32) -> Option<()>;

    /// Resets the whole chip, and keeps it in its boot ROM.
    fn rescue(&mut self);
}

/// A debug port, with the memory access port behind it.
#[derive(Clone, Copy, Default)]
struct Port {
    is_awake: bool,
    control: u32,
    select: u32,
    /// The access port's CSW and TAR.
    access: u32,
    address: u32,
}

#[derive(Default)]
pub struct Swd {
    ports: [Port; 3],
    selected: Option<usize>,
}

impl Swd {
    /// Bits that are no transfer: the end of the alert that wakes dormant ports, a line reset, or a choice of target.
    pub fn sequence(&mut self, length: u8, bits: u64) {
        const END_OF_ALERT: u64 = 0x19BC_0EA2_E3DD_AFE9;
        const WRITE_TARGETSEL: u8 = 0x99;
        if bits == END_OF_ALERT {
            self.ports.iter_mut().for_each(|port| port.is_awake = true);
        } else if bits.trailing_ones() >= 50 {
            self.selected = None;
        } else if length == 48 && bits as u8 == WRITE_TARGETSEL {
            self.selected = TARGETS.iter().position(|&target| target == (bits >> 13) as u32);
        }
    }

    fn port(&mut self, register: RegisterAddress) -> Result<(usize, &mut Port), DapError> {
        let index = self.selected.filter(|&index| self.ports[index].is_awake);
        let index = index.ok_or(DapError::NoAcknowledge)?;
        let port = &mut self.ports[index];
        let has_access_port = index != RESCUE && port.control & DEBUG_POWER_REQUEST != 0;
        if register.is_ap() && !has_access_port {
            return Err(DapError::FaultResponse);
        }
        Ok((index, port))
    }

    pub fn read(
        &mut self,
        chip: &mut impl DebugBus,
        register: RegisterAddress,
    ) -> Result<u32, DapError> {
        let (index, port) = self.port(register)?;
        if register.is_ap() {
            return port.read_access(chip, index, register).ok_or(DapError::FaultResponse);
        }
        Ok(match (register.a2_and_3(), port.select & 0xF) {
            (0, _) if index == RESCUE => 0x1021_2927,
            (0, _) => 0x0BC1_2477,
            // Each acknowledgement stands beside its request.
            (4, 0) => port.control | (port.control & POWER_REQUESTS) << 1,
            (4, 2) => TARGETS[index] & 0x0FFF_FFFF,
            (4, 3) => TARGETS[index] & 0xF000_0000 | 1,
            _ => 0,
        })
    }

    pub fn write(
        &mut self,
        chip: &mut impl DebugBus,
        register: RegisterAddress,
        value: u32,
    ) -> Result<(), DapError> {
        let (index, port) = self.port(register)?;
        if register.is_ap() {
            return port.write_access(chip, index, register, value).ok_or(DapError::FaultResponse);
        }
        match (register.a2_and_3(), port.select & 0xF) {
            (4, 0) => {
                let before = std::mem::replace(&mut port.control, value & (POWER_REQUESTS | 1));
                if index == RESCUE && (before ^ value) & DEBUG_POWER_REQUEST != 0 {
                    chip.rescue();
                    self.ports[..RESCUE].fill(Port::default());
                }
            }
            (8, _) => port.select = value,
            _ => {}
        }
        Ok(())
    }
}

impl Port {
    const CSW: u32 = 0x00;
    const TAR: u32 = 0x04;
    const DRW: u32 = 0x0C;
    const IDR: u32 = 0xFC;

    /// With the number of its access port in the top byte, so that only the first one's match.
    fn register(&self, register: RegisterAddress) -> u32 {
        self.select & 0xFF00_00F0 | u32::from(register.a2_and_3())
    }

    /// The word that a transfer goes to, and its bits there. The address wraps at each kilobyte.
    fn next_transfer(&mut self) -> (u32, u32) {
        const INCREMENTS: u32 = 1 << 4;
        let (address, bytes) = (self.address, 1 << (self.access & 3).min(2));
        if self.access & INCREMENTS != 0 {
            self.address = address & !0x3FF | address.wrapping_add(bytes) & 0x3FF;
        }
        (address & !3, u32::MAX >> (32 - 8 * bytes) << (8 * (address & 3)))
    }

    fn read_access(
        &mut self,
        chip: &mut impl DebugBus,
        core: usize,
        register: RegisterAddress,
    ) -> Option<u32> {
        const DEVICE_ENABLED: u32 = 1 << 6;
        const AHB_ACCESS_PORT: u32 = 0x0477_0031;
        match self.register(register) {
            Self::CSW => Some(self.access | DEVICE_ENABLED),
            Self::TAR => Some(self.address),
            Self::DRW => {
                let (address, lanes) = self.next_transfer();
                Some(chip.read_word(core, address)? & lanes)
            }
            Self::IDR => Some(AHB_ACCESS_PORT),
            _ => Some(0),
        }
    }

    fn write_access(
        &mut self,
        chip: &mut impl DebugBus,
        core: usize,
        register: RegisterAddress,
        value: u32,
    ) -> Option<()> {
        match self.register(register) {
            Self::CSW => self.access = value,
            Self::TAR => self.address = value,
            Self::DRW => {
                let (address, lanes) = self.next_transfer();
                chip.write_word(core, address, value, lanes)?;
            }
            _ => return None,
        }
        Some(())
    }
}
