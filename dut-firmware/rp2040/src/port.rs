//! The core's port on the Pico: the player's lines behind the level shifters.

use lcdrig_core::{Port, Step};
use lcdrig_protocol::DATA_LINES;
use rp2040_hal::Timer;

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
    fn turn_for(&mut self, step: &Step, flip: u16) {
        let was_released = self.drive_data.replace(step.drive_data).is_none();
        if was_released {
            // While the lines are still inputs, so that they start at their idle levels.
            self.player.play(core::slice::from_ref(step), flip);
        }
        self.shifters.disable_data();
        self.player.set_outputs(if step.drive_data { u16::MAX } else { !DATA_LINES });
        self.shifters.enable_data(step.drive_data);
        if was_released {
            self.shifters.enable_control();
        }
    }
}

impl Port for PicoPort {
    fn play(&mut self, steps: &[Step], flip: u16) -> u8 {
        if let Some(first) = steps.first().filter(|first| self.drive_data != Some(first.drive_data))
        {
            self.turn_for(first, flip);
        }
        self.player.play(steps, flip)
    }

    fn release(&mut self) {
        shifters::disable_both();
        self.player.set_outputs(0);
        self.drive_data = None;
    }

    fn pause(&mut self, micros: u32) {
        // The clock may tick just after it is read, hence one tick more.
        let started = self.micros();
        while self.micros().wrapping_sub(started) <= micros {}
    }

    fn micros(&self) -> u32 {
        self.timer.get_counter_low()
    }

    fn start_capture(&mut self) {
        self.capture.start();
    }

    fn captured(&mut self) -> &[u16] {
        self.capture.samples()
    }
}
