//! Judges bus traffic: rebuilds the screen, compares the module's answers, and times everything.
//!
//! Captures from any source and lcdrig's own observed runs all pass through this one checker.

mod etiquette;
mod known_ram;
mod log;
pub mod parallel;
mod report;
mod timing;

pub use etiquette::Etiquette;
pub use known_ram::KnownRam;
pub use log::{Log, Reads};
pub use report::{GoldenResult, Report};
pub use timing::Measurement;

use crate::bus::{Pins, Recording};
use crate::fixture::Fixture;
use crate::picture::Picture;
use crate::units::Time;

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
    /// Whether strobes were so short that the sampling may have missed some.
    pub too_coarse: bool,
    pub log: Log,
}

impl<'a> Checker<'a> {
    pub fn new(fixture: &'a Fixture) -> Self {
        Self { fixture, decoder: fixture.controller.decoder(), log: Log::new(&fixture.timing) }
    }

    pub fn feed(&mut self, now: Time, pins: Pins) {
        self.decoder.feed(now, pins, &mut self.log);
    }

    /// Each interval's true length lies within `resolution` of what was seen.
    pub fn finish(self, resolution: Time) -> Findings {
        let limits = self.fixture.timing.0.iter();
        Findings {
            screen: self.decoder.screen(),
            timing: limits.map(|limit| Measurement::judge(limit, &self.log, resolution)).collect(),
            too_coarse: self
                .log
                .shortest_strobe_phase()
                .is_some_and(|shortest| shortest <= resolution),
            log: self.log,
        }
    }
}

pub fn recording(fixture: &Fixture, recording: &Recording) -> Findings {
    let mut checker = Checker::new(fixture);
    for &(at, pins) in &recording.changes {
        checker.feed(at, pins);
    }
    checker.finish(recording.resolution)
}
