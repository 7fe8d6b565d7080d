//! A Pi for the real sampling loops to run on, looking at a trace that is already known.
//!
//! The read times are WiringPi's published figures. Jitter and gaps are guesses at a stock kernel.

use lcdrig_base::error::{InputError, RigError};
use lcdrig_base::units::Time;
use lcdrig_evidence::bus::Pins;
use lcdrig_evidence::capture::{Capture, ChannelMap, Window};
use lcdrig_protocol::pico::LINES;
use lcdrig_rig::hardware::observer::{Mode, Observation, Observer, Sight};
use lcdrig_rig::real::observer::PiWiring;
use lcdrig_rig::real::observer::sampler::{self, Gpio};

/// The architectural timer at 54 MHz.
const CLOCK_STEP: i64 = 18_519;

pub struct SimulatedPi<'a> {
    trace: &'a [(Time, Pins)],
    random: fastrand::Rng,
    pub read_time: Time,
    pub clock_time: Time,
    /// The most that a read takes longer.
    pub jitter: Time,
    /// The mean time between two gaps.
    pub gap_every: Time,
    now: Time,
    end: Time,
    next_gap: Time,
    position: usize,
}

impl<'a> SimulatedPi<'a> {
    pub fn pi4(trace: &'a [(Time, Pins)], seed: u64) -> Self {
        Self {
            trace,
            random: fastrand::Rng::with_seed(seed),
            read_time: Time::ns(38),
            clock_time: Time::ns(30),
            jitter: Time::ns(8),
            gap_every: Time::ms(4),
            now: -Time::MAX,
            end: Time::ZERO,
            next_gap: Time::MAX,
            position: 0,
        }
    }

    pub fn pi5(trace: &'a [(Time, Pins)], seed: u64) -> Self {
        Self {
            read_time: Time::ns(323),
            clock_time: Time::ns(20),
            jitter: Time::ns(40),
            ..Self::pi4(trace, seed)
        }
    }

    /// From the trace's start until `end`.
    pub fn observe(mut self, mode: Mode, end: Time) -> Observation {
        self.end = end;
        sampler::observe(&mut self, &(0..LINES).map(|line| (1 << line, line)).collect(), mode)
    }

    fn spend(&mut self, time: Time) {
        self.now += time;
        if self.now >= self.next_gap {
            // Mostly a timer interrupt, and now and then something much longer.
            let longest = if self.random.u8(..100) == 0 { Time::us(120) } else { Time::us(12) };
            self.now += Time(self.random.i64(Time::us(1).0..longest.0));
            self.plan_gap();
        }
    }

    fn plan_gap(&mut self) {
        self.next_gap =
            self.now + Time((self.gap_every.0 as f64 * -(1.0 - self.random.f64()).ln()) as i64);
    }
}

impl Gpio for SimulatedPi<'_> {
    fn levels(&mut self) -> u32 {
        let took = self.read_time + Time(self.random.i64(0..=self.jitter.0));
        self.spend(took / 2);
        while self.trace.get(self.position + 1).is_some_and(|&(at, _)| at <= self.now) {
            self.position += 1;
        }
        self.spend(took - took / 2);
        self.trace.get(self.position).map_or(0, |(_, pins)| pins.levels.into())
    }

    fn now(&mut self) -> Time {
        self.spend(self.clock_time);
        Time(self.now.0.div_euclid(CLOCK_STEP) * CLOCK_STEP)
    }

    fn ready(&mut self) {
        let phase = Time(self.random.i64(0..Time::us(1).0));
        self.now = self.trace.first().map_or(self.end, |&(at, _)| at) - Time::us(1) - phase;
        self.plan_gap();
    }

    fn should_stop(&mut self) -> bool {
        self.now > self.end
    }

    fn most_changes(&self) -> usize {
        const ROOM_FOR_GAPS: usize = 16 << 10;
        self.trace.len() + ROOM_FOR_GAPS
    }
}

/// A Pi 4 with a core to itself, which sees the same capture each time it looks.
pub struct Replay {
    trace: Vec<(Time, Pins)>,
    mode: Mode,
}

impl Replay {
    pub fn open(path: &std::path::Path, wiring: &PiWiring) -> Result<Self, InputError> {
        let (capture, mut trace) = (Capture::open(path, None)?, Vec::new());
        let lines: Vec<_> =
            wiring.iter().map(|&(line, gpio)| (line, format!("GPIO{gpio}"))).collect();
        let map = ChannelMap::of_lines(&lines, &capture.channels)?;
        capture.play(&map, Window::ALL, |at, pins| trace.push((at, pins)))?;
        Ok(Self { trace, mode: Mode::Changes })
    }
}

impl Observer for Replay {
    fn sight(&self) -> Sight {
        Sight::Pi
    }

    fn start(&mut self, mode: Mode) -> Result<(), RigError> {
        self.mode = mode;
        Ok(())
    }

    fn stop(&mut self) -> Result<Observation, RigError> {
        let end = self.trace.last().map_or(Time::ZERO, |&(at, _)| at + Time::us(1));
        Ok(SimulatedPi { gap_every: Time::ms(1_000_000_000), ..SimulatedPi::pi4(&self.trace, 0) }
            .observe(self.mode, end))
    }
}
