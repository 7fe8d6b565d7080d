//! The core's port on the Pico: the player's lines behind the level shifters.

use lcdrig_core::{Port, Waveform};
use lcdrig_protocol::DATA_LINES;
use lcdrig_protocol::pico::{SUPPLY_ON, SUPPLY_SENSE};
use rp2040_hal::{Sio, Timer};

use crate::capture::Capture;
use crate::player::Player;
use crate::shifters::{self, Shifters};

pub struct PicoPort {
    player: Player,
    shifters: Shifters,
    capture: Capture,
    timer: Timer,
    /// Whether the data lines are driven; `None` while every line is released.
    drive_data: Option<bool>,
}

impl PicoPort {
    pub fn new(player: Player, shifters: Shifters, capture: Capture, timer: Timer) -> Self {
        Self { player, shifters, capture, timer, drive_data: None }
    }

    /// With the shifter off in between, so that it and the Pico never drive the same wire.
    #[inline(always)]
    fn turn(&mut self, drive_data: bool) {
        self.shifters.disable_data();
        self.player.set_outputs(if drive_data { u16::MAX } else { !DATA_LINES });
        self.shifters.enable_data(drive_data);
    }

    #[cold]
    fn take_hold(&mut self, waveform: &Waveform, flip: u16) {
        // While the lines are still inputs, so that they start at their idle levels.
        self.player.play(&waveform.opening(), flip);
        self.turn(waveform.last().drive_data);
        self.shifters.enable_control();
    }
}

impl Port for PicoPort {
    #[inline(always)]
    fn play(&mut self, waveform: &Waveform, flip: u16) -> u8 {
        let drive_data = waveform.last().drive_data;
        if self.drive_data != Some(drive_data) {
            match self.drive_data.replace(drive_data) {
                None => self.take_hold(waveform, flip),
                Some(_) => self.turn(drive_data),
            }
        }
        self.player.play(waveform, flip)
    }

    fn claim_eighth_control(&mut self) {
        self.shifters.lend_direction(true);
    }

    fn release(&mut self) {
        shifters::disable_all();
        self.player.set_outputs(0);
        self.shifters.lend_direction(false);
        self.drive_data = None;
    }

    fn switch_supply(&mut self, on: bool) -> bool {
        shifters::set(1 << SUPPLY_ON, on);
        Sio::read_bank0() & 1 << SUPPLY_SENSE != 0
    }

    fn pause(&mut self, micros: u32) {
        // The clock may tick just after it is read, hence one tick more.
        let started = self.micros();
        while self.micros().wrapping_sub(started) <= micros {}
    }

    /// The polling loop itself takes a microsecond.
    fn rest(&mut self, micros: u32) {
        if micros > 1 {
            self.pause(micros - 2);
        }
    }

    /// A round of the loop takes three ticks, and `delay` makes one for every two that it is given.
    #[inline(always)]
    fn lead_in(&mut self, ticks: u32) {
        cortex_m::asm::delay(ticks / 2);
    }

    fn micros(&self) -> u32 {
        self.timer.get_counter_low()
    }

    fn start_capture(&mut self, first_pin: u8) {
        self.capture.start(first_pin);
    }

    fn captured(&mut self) -> &[u16] {
        self.capture.samples()
    }
}
