//! Judges bus traffic: rebuilds the screen, compares the module's answers, and times everything.
//!
//! Captures from any source and lcdrig's own observed runs all pass through this one checker.

mod assumed;
mod cause;
mod characters;
mod echoes;
mod etiquette;
mod examine;
mod known_ram;
mod log;
mod mean;
pub mod parallel;
mod report;
mod sense;
mod timing;
mod transcript;
mod waveform;

pub use assumed::Assumed;
pub use cause::{Blame, Cause, Certainty};
pub use characters::Characters;
pub use echoes::Echoes;
pub use etiquette::{Etiquette, Poll, Waits};
pub use examine::{Clues, Examiner};
pub use known_ram::KnownRam;
pub use log::{Log, Reads};
pub use mean::{RepeatedWrite, means};
pub use report::{GoldenResult, Report};
pub use sense::{ByteSet, Order, Sense};
pub use timing::{Measurement, Statistic};
pub use transcript::Transcript;
pub use waveform::{Excerpt, Waveform};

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

    /// Whether the controller knows this byte as a command, on a parallel bus.
    fn is_command(&self, _byte: u8) -> bool {
        false
    }

    /// What the firmware's repeated write looks like on the pins, on a bus that is too fast for a Pi.
    fn repeated_write(&self) -> Option<RepeatedWrite> {
        None
    }
}

/// Follows one controller's traffic, and keeps only what its datasheet promises.
pub trait Decoder {
    fn feed(&mut self, now: Time, pins: Pins, log: &mut Log);

    /// The traffic has all been fed.
    fn end(&mut self, now: Time, log: &mut Log);

    fn screen(&self) -> Screen;

    /// `None` but on a character display.
    fn characters(&self) -> Option<Characters> {
        None
    }

    /// Takes the user's word for state that was set before the traffic began.
    fn assume(&mut self, assumed: &Assumed) -> Result<(), String>;

    /// A control line that never moves, though the traffic shows that it should.
    fn idle_line(&self, clues: &Clues) -> Option<Cause>;

    /// Swapped data lines, for a controller to which the swapped bytes are legal too.
    fn crossed_lines(&self, _clues: &Clues) -> Option<Cause> {
        None
    }

    /// What keeps sound traffic from showing on this glass.
    fn set_up_faults(&self, clues: &Clues) -> Vec<Cause>;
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
    /// What to give `--assume`, where the traffic implies state that it never sets.
    pub implied: Option<String>,
}

struct Checker<'a> {
    fixture: &'a Fixture,
    decoder: Box<dyn Decoder>,
    log: Log,
}

pub struct Findings {
    pub screen: Screen,
    pub characters: Option<Characters>,
    pub timing: Vec<Measurement>,
    /// Whether the sampling may have missed strobes: ones seen, or the shortest legal ones, are that short.
    pub too_coarse: bool,
    /// The likeliest first. Only an [`Examiner`] looks for them.
    pub causes: Vec<Cause>,
    pub log: Log,
}

impl<'a> Checker<'a> {
    fn new(fixture: &'a Fixture, traffic: &dyn Traffic) -> Self {
        Self { fixture, decoder: traffic.decoder(), log: Log::new(&fixture.timing) }
    }

    fn feed(&mut self, now: Time, pins: Pins) {
        self.log.seen_high |= pins.levels;
        self.log.seen_low |= !pins.levels & !pins.unknown;
        self.decoder.feed(now, pins, &mut self.log);
    }

    fn screen(&self) -> Screen {
        self.decoder.screen()
    }

    fn end(&mut self, now: Time, gaps: u64) {
        self.decoder.end(now, &mut self.log);
        self.log.blind_spots = self.log.blind_spots.max(gaps);
        let never_polls = self.log.waits.polls == 0;
        for slip in self
            .log
            .warnings
            .iter_mut()
            .filter(|slip| slip.kind == etiquette::NO_POLL && never_polls)
        {
            let message =
                "the driver never reads the status, so its delays must outlast the slowest chip";
            (slip.message, slip.count) = (message.to_owned(), 1);
        }
    }

    /// Each interval is seen to within `resolution`.
    fn finish_from_afar(self, resolution: Time, round_trip: RoundTrip) -> Findings {
        let too_coarse =
            self.log.shortest_strobe_phase().is_some_and(|shortest| shortest <= resolution);
        let sight = timing::Sight { resolution, round_trip, too_coarse };
        let limits = self.fixture.timing.0.iter();
        Findings {
            screen: self.decoder.screen(),
            characters: self.decoder.characters().filter(|_| self.log.unprobed == 0),
            timing: limits.map(|limit| Measurement::judge(limit, &self.log, sight)).collect(),
            too_coarse,
            causes: Vec::new(),
            log: self.log,
        }
    }
}

/// An observer reads lines that the module lacks, and those may float.
pub fn at_the_module(
    fixture: &Fixture,
    recording: &Recording,
) -> impl Iterator<Item = (Time, Pins)> {
    let lines = fixture.connector.lines();
    let idle = fixture.family.idle_levels() & !lines;
    let seen = move |pins: Pins| Pins {
        levels: pins.levels & lines | idle,
        unknown: pins.unknown & lines,
    };
    recording.changes.iter().map(move |&(at, pins)| (at, seen(pins)))
}

pub fn recording(fixture: &Fixture, traffic: &dyn Traffic, recording: &Recording) -> Findings {
    let mut checker = Checker::new(fixture, traffic);
    at_the_module(fixture, recording).for_each(|(at, pins)| checker.feed(at, pins));
    checker.end(recording.changes.last().map_or(Time::ZERO, |&(at, _)| at), recording.gaps);
    let mut findings = checker.finish_from_afar(recording.resolution, recording.round_trip);
    for violation in findings.timing.iter_mut().filter(|timing| timing.verdict == Verdict::Fail) {
        violation.waveform = violation.at.zip(violation.value).map(|(end, length)| {
            let mut excerpt = Excerpt::new(end - length, length, violation.limit.value);
            recording.changes.iter().for_each(|&(at, pins)| excerpt.feed(at, pins));
            excerpt.waveform(fixture)
        });
    }
    findings
}
