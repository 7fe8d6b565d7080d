//! Soak runs: days of exposure with nobody watching.
//!
//! Time passes in short slices on the rig's steady clock. A slice counts as exposure only if the rig
//! worked throughout, and the chamber was in its band at both ends.

mod checks;
mod climate;
mod log;
pub mod profile;

use std::sync::Arc;

use lcdrig_protocol::Pattern;

pub use self::checks::Suites;
pub use self::log::Log;
use self::profile::{Phase, Profile, Step};
use crate::error::{Error, RigError};
use crate::fixture::Fixture;
use crate::golden::Key;
use crate::record::soak::{Entry, Event, RigEvent, Terms};
use crate::rig::real::interrupt;
use crate::rig::{Chamber, Dut, Flashing, Setpoint};
use crate::suite::{CaseRecord, Session};
use crate::units::Time;
use crate::verdict::Verdict;

/// How often the chamber is read.
const SLICE_S: f64 = 30.0;
const LONGEST_RAMP_S: f64 = 7200.0;
const LONGEST_PATTERN_S: f64 = 600.0;
/// For a rig or a chamber to come right, before the soak stops to be resumed later.
const PATIENCE_S: f64 = 24.0 * 3600.0;
/// A time server's usual corrections are far smaller.
const CLOCK_JUMP_S: f64 = 5.0;

pub struct Options {
    pub power_cycles: bool,
    pub keep_going: bool,
}

/// Whoever is watching.
pub trait Audience {
    /// `saved` are the entries that have just gone into the store.
    fn update(&mut self, log: &Log, saved: &[Entry]);

    /// Asks for what the rig cannot do by itself. With `confirm`, returns once that is done.
    fn request(&mut self, setpoint: &Setpoint, confirm: bool) -> Result<(), RigError>;
}

enum Halt {
    /// It may pass.
    Rig(RigError),
    /// The module drew so much that its power was cut.
    CutOff(Box<CaseRecord>),
    Stop(Error),
}

impl From<RigError> for Halt {
    fn from(error: RigError) -> Self {
        Self::Rig(error)
    }
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Stop(error)
    }
}

pub struct Soak<'a> {
    fixture: Arc<Fixture>,
    profile: &'a Profile,
    terms: Terms,
    options: Options,
    suites: Suites,
    session: Session,
    chamber: Option<Box<dyn Chamber>>,
    log: Log<'a>,
    audience: &'a mut dyn Audience,
    /// From the rig's clock to the soak's.
    clock_offset_s: f64,
    wall_offset_s: f64,
    next_check_s: f64,
    next_pattern_s: f64,
    /// The pattern that the module has been left with.
    standing: Option<Pattern>,
    patterns_shown: usize,
    in_band: bool,
    chamber_answers: bool,
    /// A failure that is yet to prove lasting or an upset, and when it was noticed.
    suspicion: Option<(String, f64)>,
    last_failed_case: Option<String>,
}

impl<'a> Soak<'a> {
    /// `session` has adopted an open rig.
    pub fn new(
        suites: Suites,
        profile: &'a Profile,
        options: Options,
        mut session: Session,
        log: Log<'a>,
        audience: &'a mut dyn Audience,
    ) -> Self {
        let dut = session.dut();
        let (clock_offset_s, wall_offset_s, chamber) =
            (log.position.at_s - dut.now().as_seconds(), dut.wall_offset_s(), dut.chamber.take());
        Self {
            fixture: Arc::clone(&suites.baseline[0].fixture),
            terms: profile.terms(),
            next_check_s: next_multiple(log.position.at_s, profile.interval_s),
            next_pattern_s: 0.0,
            standing: None,
            patterns_shown: 0,
            in_band: false,
            chamber_answers: true,
            suspicion: None,
            last_failed_case: log
                .attempt
                .cases
                .iter()
                .rfind(|case| case.verdict == Verdict::Fail)
                .map(|case| case.name.clone()),
            profile,
            options,
            suites,
            session,
            chamber,
            log,
            audience,
            clock_offset_s,
            wall_offset_s,
        }
    }

    /// Ends with the module switched off and all saved. After an `Err` or an undecided check, the soak can be resumed.
    pub fn run(mut self) -> Result<(), Error> {
        let ended = match self.all_steps() {
            Ok(has_verdict) => Ok(has_verdict),
            Err(Halt::CutOff(record)) => {
                self.log.position.at_s = self.now_s();
                self.fail(&record, self.log.position.at_s);
                Ok(true)
            }
            Err(Halt::Rig(error)) => Err(error.into()),
            Err(Halt::Stop(error)) => Err(error),
        };
        if let Err(error) = self.session.power_off() {
            self.rig_event(RigEvent::RigError, error.0);
        }
        if matches!(ended, Ok(true)) {
            let (room, firmware) = (self.profile.at_rest(Phase::After), self.dut().firmware());
            if self.log.tally.failures == 0 {
                self.keep("", &self.own_record("soak", Verdict::Pass, None));
            } else if let Err(error) = self.set_chamber(&room.setpoint, false) {
                self.rig_event(RigEvent::ChamberError, error.0);
            }
            self.log.attempt.end(firmware, &[]);
            self.log.attempt.summary.finished = true;
            self.log.changed.get_or_insert_default();
        }
        self.log.add(Event::Progress);
        let saved = self.save();
        ended.and(saved)
    }

    /// Returns whether it came to a verdict.
    fn all_steps(&mut self) -> Result<bool, Halt> {
        while let Some(step) =
            self.profile.step(self.log.position.step).filter(|_| !self.has_failed())
        {
            self.log.add(Event::Step { message: step.description.clone() });
            self.save()?;
            self.persist(|soak| Ok(soak.set_chamber(&step.setpoint, true)?))?;
            self.in_band = false;
            self.read_chamber(&step);
            let mut last_in_band_s = self.now_s();
            let mut due_in_band_s = Some(last_in_band_s + LONGEST_RAMP_S);
            while !(self.in_band && self.log.position.into_step_s >= step.duration_s) {
                self.persist(|soak| soak.slice(&step))?;
                if self.has_failed() {
                    return Ok(true);
                }
                let now_s = self.now_s();
                if due_in_band_s.take_if(|due_s| self.in_band || now_s > *due_s).is_some()
                    && !self.in_band
                {
                    self.rig_event(
                        RigEvent::OutOfBand,
                        format!(
                            "the chamber has not reached {} in 2 h; exposure waits for it",
                            step.setpoint
                        ),
                    );
                }
                self.save()?;
                last_in_band_s = if self.in_band { self.now_s() } else { last_in_band_s };
                if self.now_s() - last_in_band_s > PATIENCE_S {
                    return Err(RigError(format!(
                        "for 24 h the chamber has not been at {}",
                        step.setpoint
                    ))
                    .into());
                }
            }
            let must_check = step.powered || !matches!(step.phase, Phase::Exposure(_));
            let verdict = must_check
                .then(|| {
                    self.persist(|soak| {
                        soak.read_back().and_then(|trouble| soak.check(&step, trouble))
                    })
                })
                .transpose()?;
            match (step.phase, verdict) {
                (Phase::Before | Phase::After, Some(Verdict::Inconclusive)) => {
                    return Ok(self.log.tally.failures > 0);
                }
                (Phase::Before, Some(Verdict::Fail)) => return Ok(true),
                _ => {
                    (self.log.position.step, self.log.position.into_step_s) =
                        (self.log.position.step + 1, 0.0)
                }
            }
        }
        Ok(true)
    }

    fn has_failed(&self) -> bool {
        self.log.tally.failures > 0 && !self.options.keep_going
    }

    fn slice(&mut self, step: &Step) -> Result<(), Halt> {
        let (started_s, was_in_band) = (self.now_s(), self.in_band);
        let is_check_due = started_s >= self.next_check_s;
        let left_s =
            if was_in_band { step.duration_s - self.log.position.into_step_s } else { f64::MAX };
        let until = |due_s: f64| {
            Time::us(((due_s - started_s).min(left_s).min(SLICE_S) * 1e6).ceil() as i64 + 1)
        };
        // A runner that was frozen has not watched over the unit meanwhile.
        let mut longest_s = 2.0 * SLICE_S;
        if !step.powered {
            self.standing = None;
            self.session.power_off()?;
            let time = until(self.next_check_s);
            self.dut().wait(time).or_else(|error| self.trouble_from(error).map(drop))?;
            is_check_due.then(|| self.log.add(Event::Progress));
        } else if is_check_due
            || started_s >= self.next_pattern_s
            || self.standing.is_none() && self.log.tally.failures == 0
        {
            self.exercise(step, is_check_due)?;
            longest_s = LONGEST_PATTERN_S;
        } else {
            let (time, repeats) =
                (until(self.next_check_s.min(self.next_pattern_s)), self.dut().repeats());
            self.dut().idle(time).or_else(|error| self.trouble_from(error).map(drop))?;
            if self.dut().repeats() > repeats {
                self.rig_event(
                    RigEvent::LinkGlitch,
                    "the link lost a request, and repeating it made that good".to_owned(),
                );
            }
        }
        self.read_chamber(step);
        let (now_s, position) = (self.now_s(), &mut self.log.position);
        position.at_s = now_s;
        if is_check_due {
            self.next_check_s = next_multiple(now_s, self.profile.interval_s);
        }
        if was_in_band && self.in_band && now_s - started_s <= longest_s {
            let credit_s = (now_s - started_s).min(left_s);
            position.into_step_s =
                if credit_s == left_s { step.duration_s } else { position.into_step_s + credit_s };
            position.exposure_s +=
                if matches!(step.phase, Phase::Exposure(_)) { credit_s } else { 0.0 };
        }
        self.watch_the_clock();
        Ok(())
    }

    /// Reads the standing pattern back, checks the unit if that or the time calls for it, and shows the next.
    fn exercise(&mut self, step: &Step, is_check_due: bool) -> Result<(), Halt> {
        let trouble = self.read_back()?;
        if is_check_due && self.options.power_cycles {
            self.session.power_off()?;
        }
        if is_check_due
            || self.suspicion.is_some()
            || trouble.is_some() && self.log.tally.failures == 0
        {
            self.check(step, trouble)?;
        }
        if let Some(trouble) = self.next_pattern()?.filter(|_| self.log.tally.failures == 0) {
            self.check(step, Some(trouble))?;
        }
        self.next_pattern_s = self.now_s() + LONGEST_PATTERN_S.min(self.profile.interval_s / 2.0);
        Ok(())
    }

    /// Does `action` again after each rig error, with the rig brought up anew. One outage is one event.
    fn persist<T>(
        &mut self,
        mut action: impl FnMut(&mut Self) -> Result<T, Halt>,
    ) -> Result<T, Halt> {
        const LONGEST_PAUSE_S: f64 = 600.0;
        let (mut result, mut down_since_s) = (action(self), None);
        loop {
            let Err(Halt::Rig(error)) = result else {
                return result;
            };
            interrupt::check()?;
            if down_since_s.is_none() {
                self.rig_event(RigEvent::RigError, error.0.clone());
                self.save()?;
            }
            let down_s = self.now_s() - *down_since_s.get_or_insert(self.now_s());
            if down_s > PATIENCE_S {
                return Err(RigError(format!("the rig has been down for 24 h: {error}")).into());
            }
            self.standing = None;
            result = self.session.power_off().map_err(Halt::from).and_then(|()| {
                // An interrupt is all that can end this wait, and the next step meets it too.
                self.dut().wait(Time::ms(1000 + (down_s.min(LONGEST_PAUSE_S) * 1e3) as i64)).ok();
                self.dut().connect(Flashing::IfNeeded)?;
                action(self)
            });
        }
    }

    fn watch_the_clock(&mut self) {
        let offset_s = self.dut().wall_offset_s();
        let jump_s = offset_s - std::mem::replace(&mut self.wall_offset_s, offset_s);
        if jump_s.abs() > CLOCK_JUMP_S {
            self.rig_event(RigEvent::ClockJump, format!("the wall clock jumped by {jump_s:+.0} s, or the host slept; exposure is not counted by it"));
        }
    }

    fn dut(&mut self) -> &mut Dut {
        self.session.dut()
    }

    fn now_s(&mut self) -> f64 {
        self.dut().now().as_seconds() + self.clock_offset_s
    }

    fn rig_event(&mut self, kind: RigEvent, message: String) {
        self.log.position.at_s = self.now_s();
        self.log.add(Event::Rig { kind, message });
    }

    fn own_record(&self, case: &str, verdict: Verdict, message: Option<String>) -> CaseRecord {
        CaseRecord {
            verdict,
            message,
            ..CaseRecord::new(&Key { module: self.fixture.id.clone(), case: case.to_owned() })
        }
    }

    /// Puts a case into the attempt's own record.
    fn keep(&mut self, prefix: &str, record: &CaseRecord) {
        let pictures = self.log.attempt.add(&self.fixture, record);
        self.log
            .attempt
            .cases
            .last_mut()
            .into_iter()
            .for_each(|case| case.name = format!("{prefix} {}", case.name).trim_start().to_owned());
        self.log.changed.get_or_insert_default().extend(pictures);
    }

    /// A failure that lasts is logged once.
    fn fail(&mut self, record: &CaseRecord, since_s: f64) {
        if self.last_failed_case.replace(record.case_name().to_owned()).as_deref()
            != Some(record.case_name())
        {
            self.keep("", record);
            let causes = record
                .diagnosis
                .iter()
                .map(|found| &found.message)
                .filter(|&cause| Some(cause) != record.message.as_ref());
            let words: Vec<_> = record.message.iter().chain(causes).map(String::as_str).collect();
            self.log.add(Event::Failure {
                message: format!("{}: {}", record.case_name(), words.join("; ")),
                since_s,
            });
        }
    }

    fn save(&mut self) -> Result<(), Error> {
        let saved = if self.log.has_news() { self.log.save()? } else { Vec::new() };
        self.audience.update(&self.log, &saved);
        Ok(())
    }
}

fn next_multiple(after: f64, of: f64) -> f64 {
    ((after / of).floor() + 1.0) * of
}
