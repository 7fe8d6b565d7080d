//! The real firmware image on an emulated RP2040, wired through level shifters to a simulated socket.

mod rp2040;
mod swd;
mod uart;

use lcdrig_base::units::Time;
use lcdrig_protocol::DATA_LINES;
use lcdrig_protocol::pico::{CONTROL_DISABLE, DATA_DIRECTION, DATA_DISABLE, FIRST_LINE};
use lcdrig_protocol::pico::{READ_DISABLE, SUPPLY_ON, SUPPLY_SENSE, WRITE_DISABLE, WiringVersion};
use probe_rs::architecture::arm::{DapError, RegisterAddress};

use self::rp2040::{Rp2040, Wires};
use self::swd::Swd;
use super::parts::Board;
use crate::unit::Switcher;
use crate::unit::{Cable, HostPins};

/// The reference rig's buffers, with pull-ups on their /OE pins, its delay loop, and the Pico's own supply switch.
struct Shifters {
    cable: Cable,
    wiring: WiringVersion,
    switches_on: bool,
    /// The Pico's side. An undriven line keeps its level.
    lines: u16,
    data_from_module: bool,
}

impl Wires for Shifters {
    fn outputs(&mut self, now: Time, levels: u32, driven: u32) {
        let is_low = |pin: u8| driven & !levels & 1 << pin != 0;
        let wired = self.cable.lines;
        let lines_of = |pins: u32| (pins >> FIRST_LINE) as u16 & wired;
        self.inputs(now);
        self.lines = self.lines & !lines_of(driven) | lines_of(levels & driven);

        let is_high = |pin: u8| driven & levels & 1 << pin != 0;
        let towards_module;
        (towards_module, self.data_from_module) = match self.wiring {
            WiringVersion::One if is_low(DATA_DISABLE) => {
                (is_high(DATA_DIRECTION), !is_high(DATA_DIRECTION))
            }
            WiringVersion::One => (false, false),
            WiringVersion::Two => (is_low(WRITE_DISABLE), is_low(READ_DISABLE)),
        };
        if self.data_from_module && lines_of(driven) & DATA_LINES != 0 {
            self.complain(now, "the Pico drove its data pins against the level shifter");
        }
        let data = if towards_module { DATA_LINES } else { 0 };
        let control = if is_low(CONTROL_DISABLE) { !DATA_LINES } else { 0 };
        self.cable.drive(now, HostPins { levels: self.lines, driven: data | control });
        if std::mem::replace(&mut self.switches_on, is_high(SUPPLY_ON)) != self.switches_on {
            // The supply takes far longer to fall than any line to be let go.
            self.cable.let_all_arrive(now).set_power(now, Switcher::Pico, self.switches_on);
        }
    }

    fn inputs(&mut self, now: Time) -> u32 {
        let back = self.cable.read(now);
        if self.data_from_module {
            self.lines = self.lines & !DATA_LINES | back.data;
        }
        let is_powered = self.switches_on && self.cable.socket(now).is_powered();
        u32::from(is_powered) << SUPPLY_SENSE | back.on_gpios(self.lines)
    }

    fn complain(&mut self, now: Time, problem: &str) {
        self.cable.socket(now).report_abuse(now, problem);
    }
}

pub struct EmulatedBoard {
    chip: Rp2040<Shifters>,
    swd: Swd,
}

impl EmulatedBoard {
    pub fn new(cable: Cable, wiring: WiringVersion) -> Self {
        let shifters =
            Shifters { cable, wiring, switches_on: false, lines: 0, data_from_module: false };
        Self { chip: Rp2040::new(shifters), swd: Swd::default() }
    }

    pub fn swd_sequence(&mut self, length: u8, bits: u64) {
        self.swd.sequence(length, bits);
    }

    pub fn swd_read(&mut self, register: RegisterAddress) -> Result<u32, DapError> {
        self.swd.read(&mut self.chip, register)
    }

    pub fn swd_write(&mut self, register: RegisterAddress, value: u32) -> Result<(), DapError> {
        self.swd.write(&mut self.chip, register, value)
    }

    pub fn has_written_flash(&self) -> bool {
        self.chip.flash.is_written
    }

    pub fn has_started_what_was_flashed(&self) -> bool {
        self.has_written_flash() && self.chip.runs_firmware()
    }

    pub fn weaken_flash(&mut self, failures: u32) {
        self.chip.flash.weak_writes = failures;
    }
}

impl Board for EmulatedBoard {
    fn now(&mut self) -> Time {
        self.chip.now()
    }

    fn cable(&mut self) -> &mut Cable {
        &mut self.chip.wires().cable
    }

    fn send(&mut self, bytes: &[u8]) {
        let now = self.now();
        let sent_at = self.chip.uart().host_sends(now, bytes);
        self.chip.run(sent_at, false);
    }

    fn receive(&mut self, wait: Time) -> Vec<u8> {
        let until = self.now() + wait;
        self.chip.run(until, true);
        let now = self.now();
        self.chip.uart().host_receives(now)
    }

    fn set_host_baud(&mut self, baud: u32) {
        self.chip.uart().host_baud = baud;
    }

    fn sleep(&mut self, time: Time) {
        let until = self.now() + time;
        self.chip.run(until, false);
    }

    fn reset(&mut self, run: bool) {
        self.chip.reset(run);
    }

    fn crash(&mut self) {
        self.chip.jump_to_nowhere();
    }

    fn hang(&mut self) {
        self.chip.hang();
    }

    fn spoil_flash(&mut self) {
        self.chip.flash.spoil();
        self.chip.reset(true);
    }
}
