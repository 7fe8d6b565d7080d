//! The firmware's own core, run on the host with its pins in a simulated socket.

use lcdrig_core::{Firmware, Port, Step};
use lcdrig_protocol::DATA_LINES;

use super::simulated::{BYTE_TIME, Board};
use crate::error::RigError;
use crate::sim::{HostPins, Socket};
use crate::units::Time;

struct VirtualPort {
    socket: Socket,
    now: Time,
}

impl Port for VirtualPort {
    fn play(&mut self, steps: &[Step]) -> u8 {
        let mut sampled = 0;
        for step in steps {
            let driven = if step.drive_data { u16::MAX } else { !DATA_LINES };
            self.socket.drive(self.now, HostPins { levels: step.levels, driven });
            self.now += Time::ns(step.hold_ns.into());
            if step.sample {
                sampled = self.socket.read(self.now) as u8;
            }
        }
        sampled
    }

    fn release(&mut self) {
        self.socket.drive(self.now, HostPins::default());
    }

    fn pause(&mut self, micros: u32) {
        self.now += Time::us(micros.into());
    }

    fn micros(&self) -> u32 {
        (self.now.0 / Time::us(1).0) as u32
    }
}

pub struct VirtualBoard {
    firmware: Firmware<VirtualPort>,
    outgoing: Vec<u8>,
}

impl VirtualBoard {
    pub fn new(socket: Socket) -> Self {
        Self {
            firmware: Firmware::new(VirtualPort { socket, now: Time::ZERO }, 0),
            outgoing: Vec::new(),
        }
    }
}

impl Board for VirtualBoard {
    fn now(&mut self) -> Time {
        self.firmware.port().now
    }

    fn socket(&mut self) -> &mut Socket {
        &mut self.firmware.port().socket
    }

    fn send(&mut self, bytes: &[u8]) -> Result<(), RigError> {
        for &byte in bytes {
            self.firmware.port().now += BYTE_TIME;
            if let Some(response) = self.firmware.receive(byte) {
                self.outgoing.extend_from_slice(response.bytes());
                self.firmware.port().now += BYTE_TIME * response.bytes().len() as i64;
            }
        }
        Ok(())
    }

    fn receive(&mut self, wait: Time) -> Result<Vec<u8>, RigError> {
        if self.outgoing.is_empty() {
            self.sleep(wait);
        }
        Ok(std::mem::take(&mut self.outgoing))
    }

    fn sleep(&mut self, time: Time) {
        self.firmware.port().now += time;
        self.firmware.idle();
    }

    fn restart(&mut self) {
        self.outgoing.clear();
        self.firmware.restart();
    }
}
