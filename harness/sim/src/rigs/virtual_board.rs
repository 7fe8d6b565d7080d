//! The firmware's own core, run on the host with its pins in a simulated socket.

use lcdrig_base::units::Time;
use lcdrig_core::{Firmware, Port, Waveform};
use lcdrig_protocol::pico::{CAPTURE_SAMPLES, FIRST_LINE, SAMPLE_LAG_TICKS, TICK_NS};
use lcdrig_protocol::{DATA_LINES, VIRTUAL_BUILD};

use super::parts::{Board, byte_time};
use crate::unit::Switcher;
use crate::unit::{Cable, HostPins};

const TICK: Time = Time::ns(TICK_NS as i64);
const CAPTURE_TIME: Time = Time(TICK.0 * CAPTURE_SAMPLES as i64);

/// Keeps the Pico's grain, but takes no time between cycles.
struct VirtualPort {
    cable: Cable,
    now: Time,
    /// By the last waveform.
    sampled: u8,
    capture_started: Option<Time>,
    first_captured_pin: u8,
    samples: Vec<u16>,
    tight_polling: bool,
}

impl VirtualPort {
    fn finish_capture_if_due(&mut self) {
        let Some(started) =
            self.capture_started.take_if(|&mut started| self.now >= started + CAPTURE_TIME)
        else {
            return;
        };
        let changes = self.cable.stop_capture(self.now);
        let ends = changes.iter().skip(1).map(|&(at, _)| at - started).chain([CAPTURE_TIME]);
        self.samples.clear();
        for (&(_, pins), end) in changes.iter().zip(ends) {
            let count = (end.min(CAPTURE_TIME).0 as u64).div_ceil(TICK.0 as u64);
            self.samples.resize(count as usize, (pins >> self.first_captured_pin) as u16);
        }
    }
}

impl Port for VirtualPort {
    fn queue(&mut self, waveform: &Waveform, flip: u16) -> u8 {
        self.finish_capture_if_due();
        let mut sampled = 0;
        for step in waveform.steps() {
            let driven = if step.drive_data { u16::MAX } else { !DATA_LINES };
            self.cable.drive(self.now, HostPins { levels: step.levels ^ flip, driven });
            self.now += TICK * step.ticks.into();
            if step.sample {
                sampled = self.cable.read(self.now).data as u8;
                self.now += TICK * SAMPLE_LAG_TICKS.into();
            }
        }
        std::mem::replace(&mut self.sampled, sampled)
    }

    fn drain(&mut self) -> u8 {
        // As on the Pico, a byte is given only once.
        std::mem::take(&mut self.sampled)
    }

    fn release(&mut self) {
        self.cable.drive(self.now, HostPins::default());
    }

    fn switch_supply(&mut self, on: bool) -> bool {
        // Longer than any wire takes to let go.
        self.now += Time::us(1);
        let socket = self.cable.socket(self.now);
        socket.set_power(self.now, Switcher::Pico, on);
        socket.is_powered()
    }

    fn pause(&mut self, micros: u32) {
        self.now += Time::us(micros.into());
    }

    fn rest(&mut self, micros: u32) {
        self.pause(if self.tight_polling { 0 } else { micros });
    }

    fn lead_in(&mut self, ticks: u32) {
        self.now += if self.tight_polling { Time::ZERO } else { TICK * ticks.into() };
    }

    fn micros(&self) -> u32 {
        (self.now.0 / Time::us(1).0) as u32
    }

    fn start_capture(&mut self, first_pin: u8) {
        self.cable.start_capture(self.now);
        (self.capture_started, self.first_captured_pin) = (Some(self.now), first_pin);
        self.now += TICK;
    }

    fn captured(&mut self) -> &[u16] {
        self.now =
            self.capture_started.map_or(self.now, |started| self.now.max(started + CAPTURE_TIME));
        self.finish_capture_if_due();
        &self.samples
    }
}

pub struct VirtualBoard {
    firmware: Firmware<VirtualPort>,
    running: bool,
    outgoing: Vec<u8>,
    /// `None` behind a pty, which has no rate.
    host_baud: Option<u32>,
}

impl VirtualBoard {
    pub fn new(cable: Cable, tight_polling: bool) -> Self {
        let port = VirtualPort {
            cable,
            first_captured_pin: FIRST_LINE,
            now: Time::ZERO,
            sampled: 0,
            capture_started: None,
            samples: Vec::new(),
            tight_polling,
        };
        Self {
            firmware: Firmware::new(port, VIRTUAL_BUILD),
            running: false,
            outgoing: Vec::new(),
            host_baud: None,
        }
    }
}

impl Board for VirtualBoard {
    fn now(&mut self) -> Time {
        self.firmware.port().now
    }

    fn cable(&mut self) -> &mut Cable {
        &mut self.firmware.port().cable
    }

    fn send(&mut self, bytes: &[u8]) {
        let byte_time = byte_time(self.firmware.baud());
        let is_heard =
            self.running && self.host_baud.is_none_or(|baud| baud == self.firmware.baud());
        for &byte in bytes {
            self.firmware.port().now += byte_time;
            if let Some(response) = is_heard.then(|| self.firmware.receive(byte)).flatten() {
                self.outgoing.extend_from_slice(response.bytes());
                self.firmware.port().now += byte_time * response.bytes().len() as i64;
            }
        }
    }

    fn receive(&mut self, wait: Time) -> Vec<u8> {
        if self.outgoing.is_empty() {
            self.sleep(wait);
        }
        std::mem::take(&mut self.outgoing)
    }

    fn set_host_baud(&mut self, baud: u32) {
        self.host_baud = Some(baud);
    }

    fn sleep(&mut self, time: Time) {
        self.firmware.port().now += time;
        self.firmware.idle();
    }

    fn reset(&mut self, run: bool) {
        self.outgoing.clear();
        self.firmware.restart();
        self.running = run;
    }

    /// Without a crash handler or a watchdog, only the restart that they end in is left.
    fn crash(&mut self) {
        self.reset(true);
    }

    fn hang(&mut self) {
        self.reset(true);
    }

    fn spoil_flash(&mut self) {
        self.reset(false);
    }
}
