//! A Debug Probe for probe-rs to find and drive, in front of the emulated RP2040.

use std::fmt;
use std::sync::Arc;

use lcdrig_base::units::Time;
use lcdrig_rig::real::{self, ProbeSection, UsbId};
use probe_rs::CoreStatus;
use probe_rs::architecture::arm::sequences::ArmDebugSequence;
use probe_rs::architecture::arm::{
    ArmCommunicationInterface, ArmDebugInterface, ArmError, DapError, DapProbe, RawDapAccess,
    RegisterAddress,
};
use probe_rs::probe::list::{Lister, ProbeListItem, ProbeLister};
use probe_rs::probe::{
    DebugProbe, DebugProbeError, DebugProbeInfo, DebugProbeSelector, Probe, ProbeCreationError,
    ProbeFactory, WireProtocol,
};

use super::{Bench, Board, Shared, USB_FRAME};
use crate::rigs::emulated::EmulatedBoard;
use crate::unit::Mishap;

const NAME: &str = "Simulated Debug Probe";
const VENDOR: u16 = 0x2E8A;
const PRODUCT: u16 = 0x000C;
/// What probe-rs sets a CMSIS-DAP probe to.
const SPEED_KHZ: u32 = 1000;
const CLOCKS_IN_TRANSFER: i64 = 46;

/// The real rig's flasher, with this probe as the only one on USB.
pub fn flasher(bench: Shared<EmulatedBoard>) -> real::Probe {
    let usb = UsbId { vendor: VENDOR, product: PRODUCT, serial: None };
    let probes = move || Lister::with_lister(Box::new(SimulatedProbe::new(&bench)));
    real::Probe::new(ProbeSection { usb, speed: None, chip: None }, Arc::new(probes))
}

struct SimulatedProbe {
    bench: Shared<EmulatedBoard>,
    /// A handle stays dead, even once its device is back.
    was_unplugged: bool,
}

impl SimulatedProbe {
    fn new(bench: &Shared<EmulatedBoard>) -> Self {
        Self { bench: bench.clone(), was_unplugged: false }
    }

    /// Lets `time` pass first. `None` from a chip that does not answer.
    fn with_board<T>(
        &mut self,
        time: Time,
        action: impl FnOnce(&mut EmulatedBoard) -> T,
    ) -> Result<Option<T>, DebugProbeError> {
        let mut bench = self.bench.bench();
        bench.board.sleep(time);
        bench.strike_while_probing();
        self.was_unplugged |= bench.is_probe_away();
        if self.was_unplugged {
            return Err(DebugProbeError::Usb(std::io::ErrorKind::NotConnected.into()));
        }
        Ok((!bench.is_chip_silent()).then(|| action(&mut bench.board)))
    }

    fn transfer<T>(
        &mut self,
        latency: Time,
        action: impl FnOnce(&mut EmulatedBoard) -> Result<T, DapError>,
    ) -> Result<T, ArmError> {
        let time = latency + Time::ms(CLOCKS_IN_TRANSFER) / SPEED_KHZ.into();
        Ok(self.with_board(time, action)?.unwrap_or(Err(DapError::NoAcknowledge))?)
    }
}

impl Bench<EmulatedBoard> {
    fn strike_while_probing(&mut self) {
        if self.board.has_started_what_was_flashed() {
            self.release_timed_faults();
        }
        self.strike();
        if let Some(count) = self.take_due(Mishap::flash_failures) {
            self.board.weaken_flash(count);
        }
        if self.board.has_written_flash()
            && let Some(time) = self.take_due(Mishap::probe_absence)
        {
            self.probe_back_at = self.board.now() + time;
        }
    }
}

impl fmt::Debug for SimulatedProbe {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(NAME)
    }
}

impl ProbeLister for SimulatedProbe {
    fn open(&self, _: &DebugProbeSelector) -> Result<Probe, DebugProbeError> {
        Ok(Probe::new(Self::new(&self.bench)))
    }

    fn list_with_access(&self, _: Option<&DebugProbeSelector>) -> Vec<ProbeListItem> {
        let info = DebugProbeInfo::new(NAME, VENDOR, PRODUCT, None, &NoFactory, None, false);
        Vec::from_iter(
            (!self.bench.bench().is_probe_away()).then(|| ProbeListItem::accessible(info)),
        )
    }
}

/// A listed probe must name a static factory, which could not reach the board. The lister opens it.
#[derive(Debug)]
struct NoFactory;

impl fmt::Display for NoFactory {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("simulated")
    }
}

impl ProbeFactory for NoFactory {
    fn open(&self, _: &DebugProbeSelector) -> Result<Box<dyn DebugProbe>, DebugProbeError> {
        Err(ProbeCreationError::NotFound.into())
    }

    fn list_probes(&self) -> Vec<ProbeListItem> {
        Vec::new()
    }
}

/// The Debug Probe has three wires: no reset line, and no JTAG.
fn no_such_wire<T>(command_name: &'static str) -> Result<T, DebugProbeError> {
    Err(DebugProbeError::CommandNotSupportedByProbe { command_name })
}

impl DebugProbe for SimulatedProbe {
    fn get_name(&self) -> &str {
        NAME
    }

    fn speed_khz(&self) -> u32 {
        SPEED_KHZ
    }

    fn set_speed(&mut self, _: u32) -> Result<u32, DebugProbeError> {
        Ok(SPEED_KHZ)
    }

    fn attach(&mut self) -> Result<(), DebugProbeError> {
        self.with_board(USB_FRAME, |_| ()).map(drop)
    }

    fn detach(&mut self) -> Result<(), probe_rs::Error> {
        Ok(())
    }

    fn target_reset(&mut self) -> Result<(), DebugProbeError> {
        no_such_wire("target_reset")
    }

    fn target_reset_assert(&mut self) -> Result<(), DebugProbeError> {
        no_such_wire("target_reset_assert")
    }

    fn target_reset_deassert(&mut self) -> Result<(), DebugProbeError> {
        no_such_wire("target_reset_deassert")
    }

    fn select_protocol(&mut self, protocol: WireProtocol) -> Result<(), DebugProbeError> {
        match protocol {
            WireProtocol::Swd => Ok(()),
            other => Err(DebugProbeError::UnsupportedProtocol(other)),
        }
    }

    fn active_protocol(&self) -> Option<WireProtocol> {
        Some(WireProtocol::Swd)
    }

    fn has_arm_interface(&self) -> bool {
        true
    }

    fn try_get_arm_debug_interface<'probe>(
        self: Box<Self>,
        sequence: Arc<dyn ArmDebugSequence>,
    ) -> Result<Box<dyn ArmDebugInterface + 'probe>, (Box<dyn DebugProbe>, ArmError)> {
        Ok(ArmCommunicationInterface::create(self, sequence, false))
    }

    fn into_probe(self: Box<Self>) -> Box<dyn DebugProbe> {
        self
    }
}

impl DapProbe for SimulatedProbe {}

/// Writes travel together, and each read waits for USB.
impl RawDapAccess for SimulatedProbe {
    fn raw_read_register(&mut self, register: RegisterAddress) -> Result<u32, ArmError> {
        self.transfer(USB_FRAME, |board| board.swd_read(register))
    }

    fn raw_read_block(
        &mut self,
        register: RegisterAddress,
        values: &mut [u32],
    ) -> Result<(), ArmError> {
        const WORDS_IN_PACKET: usize = 14;
        for (index, value) in values.iter_mut().enumerate() {
            let latency = if index % WORDS_IN_PACKET == 0 { USB_FRAME } else { Time::ZERO };
            *value = self.transfer(latency, |board| board.swd_read(register))?;
        }
        Ok(())
    }

    fn raw_write_register(
        &mut self,
        register: RegisterAddress,
        value: u32,
    ) -> Result<(), ArmError> {
        self.transfer(Time::ZERO, |board| board.swd_write(register, value))
    }

    fn jtag_sequence(&mut self, _: u8, _: bool, _: u64) -> Result<(), DebugProbeError> {
        no_such_wire("jtag_sequence")
    }

    fn swj_sequence(&mut self, length: u8, bits: u64) -> Result<(), DebugProbeError> {
        self.with_board(USB_FRAME, |board| board.swd_sequence(length, bits)).map(drop)
    }

    fn swj_pins(&mut self, _: u32, _: u32, _: u32) -> Result<u32, DebugProbeError> {
        no_such_wire("swj_pins")
    }

    fn into_probe(self: Box<Self>) -> Box<dyn DebugProbe> {
        self
    }

    fn core_status_notification(&mut self, _: CoreStatus) -> Result<(), DebugProbeError> {
        Ok(())
    }
}
