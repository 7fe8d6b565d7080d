//! The core's port on the Pico: the player's lines behind the level shifters.

use lcdrig_core::{Played, Port, READS_AFTER_LEAD, Ready, Waveform};
use lcdrig_protocol::DATA_LINES;
use lcdrig_protocol::pico::{SUPPLY_ON, SUPPLY_SENSE};
use rp2040_hal::{Sio, Timer};

use crate::capture::Capture;
use crate::player::{Machine, Player};
use crate::shifters::{self, Shifters};
use crate::stopwatch::{Moment, Stopwatch};

/// The machines of a status read and of the access that waits for it.
const STATUS: Machine = Machine::First;
const ACCESS: Machine = Machine::Second;

pub struct PicoPort {
    player: Player,
    shifters: Shifters,
    capture: Capture,
    timer: Timer,
    /// Whether the data lines are driven; `None` while every line is released.
    drive_data: Option<bool>,
    /// The machine that was started and not yet waited for.
    playing: Option<Machine>,
    /// That of its waveform.
    sample_shift: u32,
    last_ended: Moment,
    stopwatch: Stopwatch,
}

impl PicoPort {
    pub fn new(
        player: Player,
        shifters: Shifters,
        capture: Capture,
        timer: Timer,
        stopwatch: Stopwatch,
    ) -> Self {
        Self {
            player,
            shifters,
            capture,
            timer,
            drive_data: None,
            playing: None,
            sample_shift: 0,
            last_ended: stopwatch.now(),
            stopwatch,
        }
    }

    /// With the shifter off in between, so that it and the Pico never drive the same wire.
    #[inline(always)]
    fn turn(&mut self, drive_data: bool) {
        self.begin_turn(drive_data);
        self.shifters.enable_data(drive_data);
    }

    /// All of a turn that the module's side does not see.
    #[inline(always)]
    fn begin_turn(&mut self, drive_data: bool) {
        self.shifters.disable_data();
        self.player.begin_setting_outputs(if drive_data { u16::MAX } else { !DATA_LINES });
        self.shifters.point(drive_data);
        self.player.wait_for_outputs();
    }

    #[cold]
    fn take_hold(&mut self, waveform: &Waveform, flip: u16) {
        // While the lines are still inputs, so that they start at their idle levels.
        self.player.load(Machine::First, &waveform.opening().words, flip);
        self.player.run(Machine::First);
        self.turn(waveform.last().drive_data);
        self.shifters.enable_control();
        self.drive_data = Some(waveform.last().drive_data);
    }

    /// Starts a waveform as soon as the one that plays has ended, and returns that one's byte.
    #[inline(always)]
    fn hand_over(
        &mut self,
        from: Option<Machine>,
        to: Machine,
        waveform: &Waveform,
        flip: u16,
    ) -> u8 {
        let drive_data = waveform.last().drive_data;
        self.player.load(to, &waveform.words, flip);
        if self.drive_data == Some(drive_data) {
            from.inspect(|&from| self.player.wait_for_end(from));
            self.player.start(to);
        } else {
            from.inspect(|&from| self.player.wait_for_end(from));
            self.turn(drive_data);
            self.player.start(to);
            self.drive_data = Some(drive_data);
        }
        let sampled = from.map_or(0, |from| self.take_byte(from));
        (self.playing, self.sample_shift) = (Some(to), waveform.sample_shift);
        sampled
    }

    #[inline(always)]
    fn take_byte(&mut self, machine: Machine) -> u8 {
        (self.player.take_samples(machine) >> self.sample_shift) as u8
    }

    /// Starts the loaded access if the loaded status read, which owes some ticks, finds the chip ready.
    #[inline(always)]
    fn start_if_ready<const IS_WRITE: bool>(&mut self, mask: u32, value: u32, owed: u32) -> bool {
        self.player.start(STATUS);
        self.player.wait_for_end(STATUS);
        let ended = self.stopwatch.now();
        if self.player.take_samples(STATUS) & mask != value {
            self.stopwatch.wait(ended, owed);
            return false;
        }
        if IS_WRITE {
            self.begin_turn(true);
        }
        self.stopwatch.wait(ended, owed);
        if IS_WRITE {
            self.shifters.enable_data(true);
        }
        self.player.start(ACCESS);
        true
    }
}

impl Port for PicoPort {
    #[inline(never)]
    fn queue(&mut self, waveform: &Waveform, flip: u16) -> u8 {
        use Machine::{First, Second};
        if self.drive_data.is_none() {
            self.take_hold(waveform, flip);
        }
        // An arm for each, so that nothing is worked out between an end and the next start.
        match self.playing {
            None => self.hand_over(None, First, waveform, flip),
            Some(First) => self.hand_over(Some(First), Second, waveform, flip),
            Some(Second) => self.hand_over(Some(Second), First, waveform, flip),
        }
    }

    #[inline(always)]
    fn drain(&mut self) -> u8 {
        let Some(machine) = self.playing.take() else { return 0 };
        self.player.wait_for_end(machine);
        self.last_ended = self.stopwatch.now();
        self.take_byte(machine)
    }

    /// Without a call, and on a machine that is known beforehand.
    #[inline(always)]
    fn play(&mut self, waveform: &Waveform, flip: u16) -> u8 {
        self.drain();
        if self.drive_data.is_none() {
            self.take_hold(waveform, flip);
        }
        self.hand_over(None, Machine::First, waveform, flip);
        self.drain()
    }

    /// Both wait in their machines through the lead, and the decision is made in the read's spare time.
    #[inline(always)]
    fn play_when_ready(
        &mut self,
        lead_ticks: u32,
        (status_read, address): (&Waveform, u16),
        Ready { mask, value }: Ready,
        (access, lines): (&Waveform, u16),
    ) -> Option<Played> {
        self.drain();
        match self.drive_data.replace(false) {
            None => self.take_hold(status_read, address),
            Some(true) => self.turn(false),
            Some(false) => {}
        }
        let is_write = access.last().drive_data;
        let [mask, value] = [mask, value].map(|bits| u32::from(bits) << status_read.sample_shift);
        let (status_words, owed) = status_read.cut_short();
        // Chosen here, where there is time.
        let start_if_ready =
            if is_write { Self::start_if_ready::<true> } else { Self::start_if_ready::<false> };
        self.player.load(ACCESS, &access.words, lines);
        for misses in 0..READS_AFTER_LEAD {
            self.player.load(STATUS, &status_words, address);
            self.lead_in(lead_ticks);
            if start_if_ready(self, mask, value, owed) {
                (self.drive_data, self.playing) = (Some(is_write), Some(ACCESS));
                self.sample_shift = access.sample_shift;
                return Some(Played { reads: misses + 1, sampled: self.drain() });
            }
        }
        self.player.discard(ACCESS);
        None
    }

    fn claim_eighth_control(&mut self) {
        self.shifters.lend_direction(true);
    }

    fn release(&mut self) {
        self.drain();
        shifters::disable_all();
        self.player.begin_setting_outputs(0);
        self.player.wait_for_outputs();
        self.shifters.lend_direction(false);
        self.drive_data = None;
    }

    fn switch_supply(&mut self, on: bool) -> bool {
        shifters::set(1 << SUPPLY_ON, on);
        Sio::read_bank0() & 1 << SUPPLY_SENSE != 0
    }

    fn pause(&mut self, micros: u32) {
        self.drain();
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

    #[inline(always)]
    fn lead_in(&mut self, ticks: u32) {
        self.stopwatch.wait(self.last_ended, ticks);
    }

    fn micros(&self) -> u32 {
        self.timer.get_counter_low()
    }

    fn start_capture(&mut self, first_pin: u8) {
        self.drain();
        self.capture.start(first_pin);
    }

    fn captured(&mut self) -> &[u16] {
        self.capture.samples()
    }
}
