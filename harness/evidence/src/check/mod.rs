//! Judges bus traffic: rebuilds the screen, compares the module's answers, and times everything.
//!
//! Captures from any source and lcdrig's own observed runs all pass through this one checker.

mod etiquette;
mod known_ram;
mod log;
mod mean;
pub mod parallel;
mod report;
mod timing;
mod waveform;

pub use etiquette::Etiquette;
pub use known_ram::KnownRam;
pub use log::{Log, Reads};
pub use mean::{RepeatedWrite, means};
pub use report::{GoldenResult, Report};
pub use timing::{Measurement, Statistic};
pub use waveform::Waveform;

use lcdrig_base::picture::Picture;
use lcdrig_base::units::Time;
use lcdrig_base::verdict::Verdict;
use lcdrig_module::fixture::Fixture;

use crate::bus::parallel::Wiring;
use crate::bus::{Pins, Recording, RoundTrip};

/// How to make sense of one kind of module's traffic.
pub trait Traffic: Send + Sync {
    fn decoder(&self) -> Box<dyn Decoder>;

    /// `None` on a serial bus.
    fn wiring(&self) -> Option<Wiring> {
        None
    }

    /// What the firmware's repeated write looks like on the pins, on a bus that is too fast for a Pi.
    fn repeated_write(&self) -> Option<RepeatedWrite> {
        None
    }
}

/// Follows one controller's traffic, and keeps only what its datasheet promises.
pub trait Decoder {
    fn feed(&mut self, now: Time, pins: Pins, log: &mut Log);

    fn screen(&self) -> Screen;
}

/// What the traffic so far should have put on the glass.
pub struct Screen {
    /// Dots that the traffic does not settle are unknown.
    pub picture: Picture,
    /// The picture with lcdrig's font in place of the controller's ROM, where it shows any of that.
    pub stand_in: Option<Picture>,
    /// The lit segments' names, on a module that has segments.
    pub segments: Option<Vec<String>>,
    /// Settings that the traffic never made, and what the picture takes them to be.
    pub assumptions: Vec<String>,
}

pub struct Checker<'a> {
    fixture: &'a Fixture,
    decoder: Box<dyn Decoder>,
    log: Log,
}

pub struct Findings {
    pub screen: Screen,
    pub timing: Vec<Measurement>,
    /// Whether the sampling may have missed strobes: ones seen, or the shortest legal ones, are that short.
    pub too_coarse: bool,
    pub log: Log,
}

impl<'a> Checker<'a> {
    pub fn new(fixture: &'a Fixture, traffic: &dyn Traffic) -> Self {
        Self { fixture, decoder: traffic.decoder(), log: Log::new(&fixture.timing) }
    }

    pub fn feed(&mut self, now: Time, pins: Pins) {
        self.log.seen_high |= pins.levels;
        self.log.seen_low |= !pins.levels & !pins.unknown;
        self.decoder.feed(now, pins, &mut self.log);
    }

    pub fn screen(&self) -> Screen {
        self.decoder.screen()
    }

    /// Each interval is seen to within `resolution`, at the module's own pins.
    pub fn finish(self, resolution: Time) -> Findings {
        self.finish_from_afar(resolution, RoundTrip::default())
    }

    fn finish_from_afar(self, resolution: Time, round_trip: RoundTrip) -> Findings {
        let too_coarse =
            self.log.shortest_strobe_phase().is_some_and(|shortest| shortest <= resolution);
        let sight = timing::Sight { resolution, round_trip, too_coarse };
        let limits = self.fixture.timing.0.iter();
        Findings {
            screen: self.decoder.screen(),
            timing: limits.map(|limit| Measurement::judge(limit, &self.log, sight)).collect(),
            too_coarse,
            log: self.log,
        }
    }
}

pub fn recording(fixture: &Fixture, traffic: &dyn Traffic, recording: &Recording) -> Findings {
    // An observer reads lines that the module lacks, and those may float.
    let (mut checker, lines) = (Checker::new(fixture, traffic), fixture.connector.lines());
    let idle = fixture.family.idle_levels() & !lines;
    for &(at, pins) in &recording.changes {
        checker
            .feed(at, Pins { levels: pins.levels & lines | idle, unknown: pins.unknown & lines });
    }
    checker.log.blind_spots = checker.log.blind_spots.max(recording.gaps);
    let mut findings = checker.finish_from_afar(recording.resolution, recording.round_trip);
    for violation in findings.timing.iter_mut().filter(|timing| timing.verdict == Verdict::Fail) {
        violation.waveform = Waveform::of(violation, recording, fixture);
    }
    findings
}
