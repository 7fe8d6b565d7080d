//! Judges someone else's driver, and says why its screen is wrong.
//!
//! One wrong wire spoils all that follows, so the search goes from the wires up: spikes, lines,
//! waits, the set-up, timing. The module comes last, and only if the host's side is clean.

mod activity;
mod clues;
mod data_lines;
mod limits;
mod rewiring;
mod spikes;
mod waits;

use lcdrig_base::error::InputError;
use lcdrig_base::units::Time;
use lcdrig_base::verdict::Verdict;
use lcdrig_module::fixture::{Fixture, Side};

use self::activity::Activity;
pub use self::clues::Clues;
use self::rewiring::Retrial;
use self::spikes::Spikes;
use super::{Assumed, Cause, Certainty, Characters, Checker, Findings, Screen, Traffic};
use crate::bus::{Pins, RoundTrip};
use crate::capture::{Author, Probes};

/// The first changes are kept, to try other wirings on.
const KEPT_CHANGES: usize = 20_000;

pub struct Examiner<'a> {
    /// Only a driver is meant to put a picture on the glass.
    pub author: Author,
    checker: Checker<'a>,
    traffic: &'a dyn Traffic,
    probes: Probes,
    activity: Activity,
    spikes: Spikes,
    excerpt: Vec<(Time, Pins)>,
}

impl<'a> Examiner<'a> {
    pub fn new(
        fixture: &'a Fixture,
        traffic: &'a dyn Traffic,
        probes: Probes,
        assumed: &[Assumed],
    ) -> Result<Self, InputError> {
        let mut checker = Checker::new(fixture, traffic);
        checker.log.unprobed = probes.missing;
        checker.log.transcript.open();
        for (index, one @ Assumed { name, value }) in assumed.iter().enumerate() {
            let taken = match assumed[..index].iter().any(|earlier| earlier.name == *name) {
                true => Err(format!("{name} is given twice")),
                false => checker.decoder.assume(one),
            };
            taken.map_err(|problem| InputError(format!("--assume {name}={value}: {problem}")))?;
        }
        Ok(Self {
            author: Author::Driver,
            checker,
            traffic,
            probes,
            activity: Activity::new(fixture),
            spikes: Spikes::new(fixture, traffic.wiring()),
            excerpt: Vec::new(),
        })
    }

    pub fn feed(&mut self, now: Time, pins: Pins) {
        self.checker.feed(now, pins);
        self.spikes.feed(now, self.activity.pins, pins, &self.checker.log);
        self.activity.feed(now, pins, &self.checker.log);
        if self.excerpt.len() < KEPT_CHANGES {
            self.excerpt.push((now, pins));
        }
    }

    pub fn screen(&self) -> Screen {
        self.checker.screen()
    }

    pub fn characters(&self) -> Option<Characters> {
        self.checker.decoder.characters()
    }

    /// Each interval is seen to within `resolution`. `gaps` counts the times that nobody was looking.
    pub fn finish(
        mut self,
        end: Time,
        resolution: Time,
        round_trip: RoundTrip,
        gaps: u64,
    ) -> Findings {
        self.activity.end = end;
        self.checker.end(end, gaps);
        let (fixture, decoder, log) =
            (self.checker.fixture, &*self.checker.decoder, &self.checker.log);
        let clues =
            Clues { fixture, log, resolution, activity: &self.activity, probes: self.probes };
        let glitch = self.spikes.cause(&clues);
        let is_all_seen = log.unprobed == 0 && log.blind_spots == 0;

        // A spike makes a few odd transfers, which need no other cause.
        let is_explained = glitch.is_some() && log.sense.odd() <= 3 * self.spikes.count();
        let retrial = Retrial::new(&clues, self.traffic, &self.excerpt);
        let on_the_wires = || {
            clues
                .idle_strobe()
                .or_else(|| decoder.crossed_lines(&clues))
                .or_else(|| match retrial.control_lines() {
                    // The controller's own rule says more of a line that never moves.
                    Some(cause) if cause.kind != clues::IDLE => Some(cause),
                    cause => decoder.idle_line(&clues).or(cause),
                })
                .or_else(|| data_lines::contention(&clues))
                .or_else(|| match data_lines::stuck_or_shorted(&clues, self.traffic) {
                    Some(cause) if cause.certainty == Certainty::Proven => Some(cause),
                    cause => retrial.data_lines().or(cause),
                })
        };
        let wire = (is_all_seen && !is_explained).then(on_the_wires).flatten();
        let mut causes: Vec<Cause> = wire.into_iter().chain(glitch).collect();
        if causes.is_empty() {
            causes.extend(waits::status_not_strobed(&clues));
        }
        let spoils_answers = !causes.is_empty();
        if causes.is_empty() && is_all_seen && self.author == Author::Driver {
            causes = decoder.set_up_faults(&clues);
            causes.extend(waits::nothing_drawn(&clues).filter(|_| causes.is_empty()));
        }
        let silence = waits::no_answer(&clues).filter(|_| is_all_seen);

        let mut findings = self.checker.finish_from_afar(resolution, round_trip);
        if spoils_answers {
            let of_module = findings
                .timing
                .iter_mut()
                .filter(|timing| timing.limit.kind.side() == Side::Module);
            for timing in of_module.filter(|timing| timing.verdict > Verdict::Pass) {
                (timing.verdict, timing.reason) =
                    (Verdict::NotChecked, Some("the host's fault spoils the module's answers"));
            }
        } else {
            causes.extend(limits::of_host(&findings));
            causes.sort_by_key(|cause| std::cmp::Reverse(cause.certainty));
        }
        if causes.is_empty() {
            let of_module = limits::of_module(&findings, silence);
            causes = limits::garbled(&findings, !of_module.is_empty())
                .map_or(of_module, |cause| vec![cause]);
        }
        // Missed strobes look like any fault at all.
        if findings.too_coarse {
            let is_inferred =
                |cause: &&mut Cause| ![spikes::KIND, limits::HOST].contains(&cause.kind);
            causes
                .iter_mut()
                .filter(is_inferred)
                .for_each(|cause| cause.certainty = Certainty::Suggested);
        }
        causes.extend(limits::of_capture(&findings, resolution).filter(|_| !is_explained));
        Findings { causes, ..findings }
    }
}
