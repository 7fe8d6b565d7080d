//! A soak from the request to its report: finding it again in the store, or beginning it.

use std::sync::Arc;

use lcdrig_base::error::{Error, InputError};
use lcdrig_base::text::folded;
use lcdrig_base::units::Time;
use lcdrig_base::verdict::Verdict;
use lcdrig_controllers as controllers;
use lcdrig_module::fixture::Fixture;
use lcdrig_records::record::soak::{Event, Position, RigEvent};
use lcdrig_records::record::{Attempt, Provenance, Purpose, Summary, sha256};
use lcdrig_records::report::Report;
use lcdrig_records::store::{Location, Store};
use lcdrig_rig::dut::Flashing;
use lcdrig_rig::hardware::Sensor;
use lcdrig_rig::interrupt;
use lcdrig_rig::real::RealChamber;
use lcdrig_suite::bench::{Plan, RigSource, Subject};
use lcdrig_suite::session::Session;
use serde_json::json;

use super::group::Member;
use super::profile::Profile;
use super::{Audience, Ending, LEG_S, Log, Options, Soak, Suites};
use crate::attempts;
use crate::workplace::Workplace;

pub struct Request {
    pub workplace: Workplace,
    pub fixture: Fixture,
    pub profile: Profile,
    pub store: Location,
    pub serial: Option<String>,
    /// Whether to begin anew, even if the store has this soak.
    pub again: bool,
    pub options: Options,
}

pub struct Conclusion {
    pub summary: Summary,
    pub(super) store: Store,
    /// What ended it early. The module is off, and the chamber is as it was.
    pub stopped: Option<Error>,
}

impl Conclusion {
    /// With its verdict, or an error if the soak was stopped before it failed.
    pub fn report(&self) -> Result<(Report<'_>, Verdict), Error> {
        let report = Report::of_soak(&self.store, &self.summary.id)?;
        let verdict =
            self.stopped.iter().map(|_| Verdict::Error).fold(report.verdict, Verdict::max);
        Ok((report, verdict))
    }
}

pub fn run(request: &Request, audience: &mut dyn Audience) -> Result<Conclusion, Error> {
    let chamber = request.workplace.rig.file().and_then(|file| file.chamber.as_ref());
    Prepared::new(request, chamber)?.carry_out(None, audience)
}

/// A sound request, with its soak found again or begun, and no hardware touched.
pub(super) struct Prepared<'a> {
    request: &'a Request,
    subject: Arc<Subject>,
    plan: Plan,
    suites: Suites,
    store: Store,
    pub attempt: Attempt,
    position: Position,
}

impl<'a> Prepared<'a> {
    pub fn new(request: &'a Request, chamber: Option<&RealChamber>) -> Result<Self, Error> {
        check_rig(request, chamber)?;
        let (rig, Request { fixture, profile, .. }) = (&request.workplace.rig, request);
        let subject = controllers::subject(fixture);
        let plan = request.workplace.plan(&[&subject])?;
        let suites = Suites::new(&subject, plan.unit_reference.as_deref())?;
        let provenance = attempts::provenance(&plan, rig, fixture, &suites.baseline)?;

        // A soak is found again by all that makes it what it is.
        let (terms, scenario) = (profile.terms(), &rig.scenario);
        let batch_of = |serial: &Option<String>| {
            let identity = json!([
                fixture.id,
                serial,
                terms.profile,
                terms.description,
                rig.is_simulated(),
                provenance.injected,
                scenario.seed
            ]);
            sha256(identity.to_string())
        };
        let store = Store::create(&request.store)?;
        let mut soaks = store.of_purpose(Purpose::Soak)?;
        soaks.retain(|soak| {
            soak.batch == batch_of(&soak.serial)
                && soak.serial.as_deref().map(folded) == request.serial.as_deref().map(folded)
        });
        // Earlier releases kept a soak for each spelling of a serial, and those stay apart.
        let found = soaks.iter().find(|soak| soak.serial == request.serial).or(soaks.last());
        let serial = found.map_or(&request.serial, |soak| &soak.serial);
        let batch = batch_of(serial);
        store.keep_at_hand([&batch])?;
        let earlier = store
            .batch(&batch)?
            .pop()
            .filter(|soak| !request.again && (!soak.finished || request.serial.is_some()));
        let mut attempt = match earlier {
            Some(soak) if soak.finished => store.attempt(&soak.id)?,
            Some(soak) => resumable(store.attempt(&soak.id)?, &provenance, profile)?,
            None => Attempt {
                soak: Some(terms),
                ..attempts::begin(Purpose::Soak, &batch, &plan, fixture, provenance)
            },
        };
        attempt.summary.serial.clone_from(serial);
        let mut position = Position::default();
        store.each_soak_entry(&attempt.summary.id, |entry| position = entry.position)?;
        Ok(Self { request, subject, plan, suites, store, attempt, position })
    }

    /// `None` once it is finished.
    pub fn position(&self) -> Option<Position> {
        (!self.attempt.summary.finished).then_some(self.position)
    }

    /// The one that it is in, or has passed in. `None` once it has failed.
    pub fn step(&self) -> Option<usize> {
        let Summary { finished, verdict, .. } = self.attempt.summary;
        (!finished || verdict == Verdict::Pass)
            .then(|| self.position.step.saturating_sub(finished.into()))
    }

    pub fn carry_out(
        self,
        member: Option<&Member>,
        audience: &mut dyn Audience,
    ) -> Result<Conclusion, Error> {
        let Self { request, subject, plan, suites, store, attempt, .. } = self;
        audience.starting(attempt.summary.finished);
        if attempt.summary.finished {
            return Ok(Conclusion { summary: attempt.summary, store, stopped: None });
        }
        let mut log = Log::open(&store, attempt)?;
        interrupt::catch()?;
        let stopped = loop {
            let session = match open_rig(request, &subject, &plan, &mut log) {
                Ok(session) => session,
                Err(error) if member.is_none() => return Err(error),
                // The group's report must show this unit too.
                Err(error) => {
                    log.add(Event::Rig { kind: RigEvent::RigError, message: error.to_string() });
                    break log.save().err().or(Some(error));
                }
            };
            let (profile, options) = (&request.profile, request.options);
            match Soak::new(
                suites.clone(),
                profile,
                options,
                session,
                member.cloned(),
                &mut log,
                audience,
            )
            .run()
            {
                Ok(Ending::LegIsOver) => {}
                ended => break ended.err(),
            }
        };
        let id = log.attempt.summary.id;
        Ok(Conclusion { summary: store.attempt(&id)?.summary, store, stopped })
    }
}

/// For the leg that the soak has come to.
fn open_rig(
    request: &Request,
    subject: &Subject,
    plan: &Plan,
    log: &mut Log,
) -> Result<Session, Error> {
    let (mut rig, into_leg_s) = (request.workplace.rig.clone(), log.position.at_s % LEG_S);
    // A group's simulated units differ from each other, as real ones do.
    if let Some((_, serial)) =
        log.attempt.summary.group.as_ref().zip(log.attempt.summary.serial.as_ref())
    {
        rig.scenario.seed = rig.scenario.random_for(serial).u64(..);
    }
    rig.scenario.earlier_s = log.position.at_s - into_leg_s;
    rig.scenario.start = Time::from_picos(into_leg_s * 1e12).unwrap_or(Time::MAX);
    let mut dut = subject.dut_on(rig.open(&request.fixture)?);
    dut.connect(Flashing::IfNeeded)?;
    log.attempt.summary.simulated |= dut.is_virtual();
    let mut session = Session::new(Plan { rig: Arc::new(rig), ..plan.clone() });
    session.adopt(&request.fixture.id, dut);
    Ok(session)
}

/// A record states one fixture and one interval for all its time.
fn resumable(
    attempt: Attempt,
    provenance: &Provenance,
    profile: &Profile,
) -> Result<Attempt, InputError> {
    let changed = match attempt.soak.as_ref().map(|terms| terms.interval_s) {
        Some(interval_s) if (interval_s - profile.interval_s).abs() > 1e-3 => {
            format!("--interval {interval_s}s")
        }
        _ if attempt.provenance.fixture_sha256 != provenance.fixture_sha256 => {
            "another version of the fixture".to_owned()
        }
        _ if attempt.provenance.reference_sha256 != provenance.reference_sha256 => {
            "another --reference".to_owned()
        }
        _ => return Ok(attempt),
    };
    Err(InputError(format!(
        "this soak was begun with {changed}; go back to that to resume it, or begin anew with --again"
    )))
}

fn check_rig(request: &Request, chamber: Option<&RealChamber>) -> Result<(), InputError> {
    let (rig, Request { fixture, profile, .. }) = (&request.workplace.rig, request);
    let lacks = |sensor| rig.file().is_some() && chamber.is_none_or(|chamber| !chamber.has(sensor));
    let problems = [
        (
            !rig.is_simulated() && request.serial.is_none(),
            "give the unit's --serial, so that a restart cannot take one unit for another",
        ),
        (
            !rig.has_camera() && !fixture.anatomy.is_readable,
            "this module cannot be read back, so without a camera a dead one would pass; add one to the rig",
        ),
        (
            profile.needs_temperature() && lacks(Sensor::Temperature),
            "exposure counts only at a measured temperature; give the rig file a `chamber.temperature`",
        ),
        (
            profile.needs_humidity() && lacks(Sensor::Humidity),
            "exposure counts only at a measured humidity; give the rig file a `chamber.humidity`",
        ),
    ];
    problems
        .into_iter()
        .find(|&(applies, _)| applies)
        .map_or(Ok(()), |(_, problem)| Err(InputError(problem.to_owned())))
}
