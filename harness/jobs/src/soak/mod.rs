//! Soak runs: days of exposure with nobody watching.

mod checks;
mod climate;
mod exposure;
mod group;
mod job;
mod log;
mod outages;
pub mod profile;
mod together;

use std::sync::Arc;

use lcdrig_base::error::{Error, RigError};
use lcdrig_base::verdict::Verdict;
use lcdrig_evidence::golden::Key;
use lcdrig_module::fixture::Fixture;
use lcdrig_protocol::Pattern;
use lcdrig_records::record::soak::{Entry, Event, RigEvent, Terms};
use lcdrig_rig::dut::Dut;
use lcdrig_rig::hardware::{Chamber, Setpoint};
use lcdrig_suite::bench::CaseRecord;
use lcdrig_suite::session::Session;

use self::checks::Suites;
use self::exposure::next_multiple;
use self::group::Member;
pub use self::job::{Conclusion, Request, run};
pub use self::log::Log;
use self::profile::{Phase, Profile};
pub use self::together::{GroupConclusion, run_group};
use crate::attempts;

const LONGEST_RAMP_S: f64 = 7200.0;
/// A rig's clock counts 53 days, so a longer soak opens its rig anew after each leg of this length.
const LEG_S: f64 = 1200.0 * 3600.0;
/// For a rig or a chamber to come right, before the soak stops to be resumed later.
const PATIENCE_S: f64 = 24.0 * 3600.0;

#[derive(Clone, Copy)]
pub struct Options {
    pub power_cycles: bool,
    pub keep_going: bool,
}

/// Whoever is watching.
pub trait Audience {
    /// The request is sound. With `is_over`, the store has this soak finished, and nothing will run.
    fn starting(&mut self, is_over: bool);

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
    LegIsOver,
}

/// Why a soak has let go of its rig.
#[derive(PartialEq, Eq)]
enum Ending {
    Verdict,
    /// A check at room conditions could not decide.
    Undecided,
    LegIsOver,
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

struct Soak<'a, 'store> {
    fixture: Arc<Fixture>,
    profile: &'a Profile,
    terms: Terms,
    options: Options,
    suites: Suites,
    session: Session,
    chamber: Option<Box<dyn Chamber>>,
    /// `None` for a unit that has the chamber to itself.
    member: Option<Member>,
    log: &'a mut Log<'store>,
    audience: &'a mut dyn Audience,
    leg_ends_s: f64,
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

impl<'a, 'store> Soak<'a, 'store> {
    /// `session` has adopted an open rig.
    pub fn new(
        suites: Suites,
        profile: &'a Profile,
        options: Options,
        mut session: Session,
        member: Option<Member>,
        log: &'a mut Log<'store>,
        audience: &'a mut dyn Audience,
    ) -> Self {
        let dut = session.dut();
        let (clock_offset_s, wall_offset_s, chamber) =
            (log.position.at_s - dut.now().as_seconds(), dut.wall_offset_s(), dut.chamber.take());
        Self {
            fixture: Arc::clone(&suites.baseline[0].subject.fixture),
            terms: profile.terms(),
            next_check_s: next_multiple(log.position.at_s, profile.interval_s),
            leg_ends_s: next_multiple(log.position.at_s, LEG_S),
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
            chamber: member.clone().map(|member| Box::new(member) as _).or(chamber),
            member,
            log,
            audience,
            clock_offset_s,
            wall_offset_s,
        }
    }

    /// Ends with the module switched off and all saved. After an `Err` or an undecided check, the soak can be resumed.
    fn run(mut self) -> Result<Ending, Error> {
        let ended = match self.all_steps() {
            Ok(true) => Ok(Ending::Verdict),
            Ok(false) => Ok(Ending::Undecided),
            Err(Halt::LegIsOver) => Ok(Ending::LegIsOver),
            Err(Halt::CutOff(record)) => {
                self.log.position.at_s = self.now_s();
                self.fail(&record, self.log.position.at_s);
                Ok(Ending::Verdict)
            }
            Err(Halt::Rig(error)) => Err(error.into()),
            Err(Halt::Stop(error)) => Err(error),
        };
        if let Err(error) = self.session.power_off() {
            self.rig_event(RigEvent::RigError, error.0);
        }
        if matches!(ended, Ok(Ending::Verdict)) {
            let (room, firmware) = (self.profile.at_rest(Phase::After), self.dut().firmware());
            if self.log.tally.failures == 0 {
                self.keep("", &self.own_record("soak", Verdict::Pass, None));
            } else if self.member.as_ref().is_none_or(Member::leave)
                && let Err(error) = self.set_chamber(&room.setpoint, false)
            {
                self.rig_event(RigEvent::ChamberError, error.0);
            }
            attempts::end(&mut self.log.attempt, firmware, &[]);
            self.log.attempt.summary.finished = true;
            self.log.changed.get_or_insert_default();
        }
        self.log.add(Event::Progress);
        let saved = self.save();
        ended.and_then(|ending| saved.map(|()| ending))
    }

    /// Returns whether it came to a verdict.
    fn all_steps(&mut self) -> Result<bool, Halt> {
        while let Some(step) =
            self.profile.step(self.log.position.step).filter(|_| !self.has_failed())
        {
            self.log.add(Event::Step { message: step.description.clone() });
            self.save()?;
            self.persist(|soak| soak.enter(&step))?;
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
                if self.log.position.at_s > self.leg_ends_s {
                    return Err(Halt::LegIsOver);
                }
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

    fn dut(&mut self) -> &mut Dut {
        self.session.dut()
    }

    fn now_s(&mut self) -> f64 {
        self.dut().now().as_seconds() + self.clock_offset_s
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
        let pictures = attempts::add(&mut self.log.attempt, &self.fixture, record);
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
        self.audience.update(self.log, &saved);
        Ok(())
    }
}
