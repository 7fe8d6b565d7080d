//! Bus cycles as lists of steps, and bounded polling on top of them.

mod lead;
mod parallel;
mod serial;

use lcdrig_protocol::pico::{MIN_STEP_TICKS, TICK_NS};
use lcdrig_protocol::{DATA_LINES, ModuleFault, SCRIPT_BUDGET_US, Watched};
pub use parallel::{Cycle, Cycles};
pub use serial::{Bits, Serial};

use self::lead::Lead;

use crate::{Port, Ready, Step, Waveform};

const MIN_STEP_NS: u32 = MIN_STEP_TICKS * TICK_NS;

/// Under every busy limit, so that a rest alone never makes a chip look slow.
const LONGEST_FIRST_REST_US: u32 = 60;

/// The module's pins, and the levels that they were left at.
pub struct Bus<P> {
    pub port: P,
    levels: u16,
    drive_data: bool,
    script_started: u32,
    /// The least that the controller has kept this script waiting.
    shortest_wait_us: Option<u32>,
    /// For each kind of access that a driver tells apart.
    leads: [Lead; 4],
}

impl<P: Port> Bus<P> {
    pub fn new(port: P) -> Self {
        Self {
            port,
            levels: 0,
            drive_data: false,
            script_started: 0,
            shortest_wait_us: None,
            leads: Default::default(),
        }
    }

    /// Takes hold of the control lines at these levels, with the data lines left alone.
    pub fn engage(&mut self, idle: u16) {
        self.leads = Default::default();
        self.hold(idle, false);
    }

    pub fn hold(&mut self, levels: u16, drive_data: bool) {
        self.drive_data = drive_data;
        self.set(u16::MAX, levels);
    }

    /// Changes lines outside any cycle.
    pub fn set(&mut self, mask: u16, levels: u16) {
        const SETTLE_NS: u32 = 1000;
        self.play(&[Step::new(self.levels & !mask | levels & mask, self.drive_data, SETTLE_NS)]);
    }

    /// Drives the data lines with no strobe, which leaves the byte as charge on a floating bus.
    pub fn precharge(&mut self, byte: u8) {
        self.drive_data = true;
        self.set(DATA_LINES, byte.into());
    }

    pub fn pulse_low(&mut self, line: u16, micros: u32) {
        self.set(line, 0);
        self.port.pause(micros);
        self.set(line, line);
    }

    fn play(&mut self, steps: &[Step]) -> u8 {
        self.play_waveform(&Waveform::new(steps.iter().copied()), 0)
    }

    #[inline(always)]
    fn note_end_of(&mut self, waveform: &Waveform, flip: u16) {
        let last = waveform.last();
        (self.levels, self.drive_data) = (last.levels ^ flip, last.drive_data);
    }

    #[inline(always)]
    fn play_waveform(&mut self, waveform: &Waveform, flip: u16) -> u8 {
        let sampled = self.port.play(waveform, flip);
        self.note_end_of(waveform, flip);
        sampled
    }

    pub fn start_script(&mut self) {
        (self.script_started, self.shortest_wait_us) = (self.port.micros(), None);
    }

    pub fn script_micros(&self) -> u32 {
        self.port.micros().wrapping_sub(self.script_started)
    }

    /// For a long loop, after an access of this kind: plays `access` if the chip is ready about as
    /// soon as it has been. All else is done before the rest or after the access, while the chip is busy.
    #[inline(always)]
    pub fn access_as_usual(
        &mut self,
        (status_read, address): (&Cycle, u16),
        kind: usize,
        ready: Ready,
        (access, lines): (&Cycle, u16),
    ) -> Option<u8> {
        let status_read = (&status_read.waveform, self.with_others(status_read, address));
        let access = (&access.waveform, self.with_others(access, lines));
        let lead_ticks = self.leads[kind % 4].ticks;
        let played = self.port.play_when_ready(lead_ticks, status_read, ready, access);
        let (last, flip) = if played.is_some() { access } else { status_read };
        self.note_end_of(last, flip);
        self.leads[kind % 4].learn(played.map(|played| played.reads));
        played.map(|played| played.sampled)
    }

    /// Repeats a status read until `done` holds or the time is up.
    pub fn poll(
        &mut self,
        status_read: &Cycle,
        address: u16,
        timeout_us: u32,
        done: impl Fn(u8) -> bool,
    ) -> Result<Watched, ModuleFault> {
        self.poll_by(|bus| bus.cycle(status_read, address), timeout_us, done)
    }

    /// The same, where a status read may take more than one cycle.
    #[inline(always)]
    pub fn poll_by(
        &mut self,
        read_status: impl Fn(&mut Self) -> u8,
        timeout_us: u32,
        done: impl Fn(u8) -> bool,
    ) -> Result<Watched, ModuleFault> {
        let started = self.port.micros();
        let mut waited_us = 0;
        loop {
            // The time is taken before the read, so a time-out always rests on a late enough status.
            let status = read_status(self);
            let matched = done(status);
            if matched || waited_us > timeout_us {
                if waited_us > 0
                    && self.shortest_wait_us.is_none_or(|shortest| waited_us < shortest)
                {
                    self.shortest_wait_us = Some(waited_us);
                }
                return Ok(Watched { matched, status, waited_us });
            }
            if self.script_micros() > SCRIPT_BUDGET_US {
                return Err(ModuleFault::TooSlow);
            }
            // Backing off adds about an eighth to a wait, and keeps captures of a slow chip small.
            let likely = match self.shortest_wait_us {
                Some(slow @ 16..) => slow.min(LONGEST_FIRST_REST_US) * 3 / 4,
                _ => 0,
            };
            self.port.rest(1 + (waited_us / 8).max(likely.saturating_sub(waited_us + 2)));
            waited_us = self.port.micros().wrapping_sub(started);
        }
    }
}
