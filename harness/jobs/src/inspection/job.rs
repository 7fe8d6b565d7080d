//! An inspection from the request to the lot's report.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::sync::Arc;

use lcdrig_base::error::{Error, InputError, RigError};
use lcdrig_base::units::Percent;
use lcdrig_base::verdict::Verdict;
use lcdrig_controllers as controllers;
use lcdrig_module::fixture::Fixture;
use lcdrig_records::record::Summary;
use lcdrig_records::record::lot::{Disposition, Role, Standing, unit_key};
use lcdrig_records::report::Report;
use lcdrig_records::store::Store;
use lcdrig_rig::dut::Flashing;
use lcdrig_rig::interrupt;
use lcdrig_suite::bench::{Entry, Operator, Plan, RigSource, Viewing};
use lcdrig_suite::cases::glass;
use lcdrig_suite::cases::user::UserCase;

use super::{Desk, Scan, Station, demo, opening};
use crate::attempts;
use crate::workplace::Workplace;

/// Then the rig is down, and the rest of a list would only fill the store with errors.
const RIG_ERRORS_IN_A_ROW: usize = 3;

pub struct Request {
    pub workplace: Workplace,
    pub fixture: Fixture,
    pub store: PathBuf,
    pub lot: opening::Request,
    pub operator: Option<String>,
    /// The units in their order, if they are not to be scanned.
    pub listed: Option<Vec<Scan>>,
    /// The user's own case files.
    pub cases: Vec<PathBuf>,
    /// Whether to go on to the end of the sample, even once the lot is decided.
    pub full_sample: bool,
    pub without_glass: bool,
    pub by_eye: bool,
    /// The share of simulated units that get a defect.
    pub demo: Option<Percent>,
}

pub struct Conclusion {
    station: Station,
    rig_is_down: bool,
}

impl Conclusion {
    /// With its verdict, or an error if the rig left the lot undecided.
    pub fn report(&self) -> Result<(Report<'_>, Verdict), Error> {
        let report = Report::of_lot(&self.station.store, &self.station.lot)?;
        let is_the_rig_s = self.rig_is_down && report.verdict == Verdict::Inconclusive;
        let verdict = if is_the_rig_s { Verdict::Error } else { report.verdict };
        Ok((report, verdict))
    }
}

/// Opens or resumes the lot, and tests units until it is decided or the operator stops.
pub fn run(request: Request, desk: &dyn Desk) -> Result<Conclusion, Error> {
    let viewing = Viewing {
        operator: operator(&request, desk)?,
        console: Some(desk.console()),
        keep_photos: None,
    };
    check_feeding(&request, desk)?;
    let subject = controllers::subject(&request.fixture);
    let plan = Plan { viewing, ..request.workplace.plan(&[&subject])? };
    let entries = Entry::all(std::slice::from_ref(&subject), &UserCase::load_all(&request.cases)?)?;
    let mut entries =
        Entry::with_margins(Entry::with_reference(entries, plan.unit_reference.as_deref()));
    entries.retain(|entry| !request.without_glass || entry.case.name != glass::NAME);
    let (rig, fixture) = (request.workplace.rig, Arc::clone(&subject.fixture));
    let provenance = attempts::provenance(&plan, &rig, &fixture, &entries)?;

    desk.starting(&rig);
    let simulated = rig.is_simulated() || {
        let mut dut = subject.dut_on(rig.open(&fixture)?);
        dut.connect(Flashing::IfNeeded).map(|_| dut.is_virtual())?
    };
    let store = Store::create(&request.store)?;
    let (lot, notes) =
        request.lot.open(&store, &fixture, simulated, &|what, check| desk.ask(what, check))?;
    let distinct: HashSet<_> =
        request.listed.iter().flatten().map(|scan| unit_key(&scan.serial)).collect();
    if lot.terms.sampling.is_none() && distinct.len() > lot.terms.size as usize {
        let problem = format!(
            "the list has {} serials, and the lot {} units, so some would go untested; remove any row that is no unit",
            distinct.len(),
            lot.terms.size
        );
        return Err(InputError(problem).into());
    }
    let (operator, demo) = (request.operator, request.demo);
    let listed = request.listed.or_else(|| demo.map(|_| demo::scans(&lot, rig.scenario.seed)));
    let station = Station { store, lot, rig, plan, fixture, entries, provenance, operator, demo };
    desk.introduce(&station, &notes, listed.is_none())?;

    let stopped = work(&station, desk, listed, request.full_sample);
    if let Err(Error::Rig(error)) = &stopped {
        return Err(RigError(format!("{error}\nThe unit in the socket may not be recorded. Run the same command to resume the lot.")).into());
    }
    Ok(Conclusion { station, rig_is_down: stopped? })
}

/// The operator's part in the glass check.
fn operator(request: &Request, desk: &dyn Desk) -> Result<Operator, InputError> {
    let (rig, fixture) = (&request.workplace.rig, &request.fixture);
    let is_write_only = !fixture.anatomy.is_readable;
    if request.without_glass && is_write_only {
        return Err(InputError(format!(
            "{} cannot be read back, so a dead one passes every test but the glass check; leave out --without-glass",
            fixture.id
        )));
    }
    let needs_eyes = request.by_eye || !request.without_glass && !rig.has_camera();
    if needs_eyes && !request.by_eye && !desk.is_attended() {
        let waiver =
            if is_write_only { "" } else { ", or accept units unseen with --without-glass" };
        return Err(InputError(format!(
            "nothing would check the glass; add a camera to the rig, or run this in a terminal{waiver}"
        )));
    }
    // A list and a handler run on with nobody there, even in a terminal.
    let is_attended = desk.is_attended()
        && rig.file().is_some_and(|file| file.handler.is_none() || request.listed.is_none());
    Ok(match (needs_eyes, is_attended) {
        (true, _) => Operator::Looks,
        (false, true) => Operator::AtHand,
        (false, false) => Operator::Absent,
    })
}

/// With nobody to change the module, a list would have one unit tested under every serial.
fn check_feeding(request: &Request, desk: &dyn Desk) -> Result<(), InputError> {
    let Some(file) = request.workplace.rig.file() else {
        return Ok(());
    };
    if request.demo.is_some() {
        return Err(InputError("--demo is for the virtual and emulated rigs only".to_owned()));
    }
    if request.listed.as_ref().is_some_and(|scans| scans.len() > 1)
        && file.handler.is_none()
        && !desk.is_attended()
    {
        return Err(InputError("nothing would put the next unit in the socket; give the rig file a `handler`, or run this in a terminal".to_owned()));
    }
    Ok(())
}

/// A list's units that an earlier start has not dealt with.
fn still_to_do(mut scans: Vec<Scan>, attempts: &[Summary], standing: &Standing) -> Vec<Scan> {
    let mut done: HashMap<String, usize> = HashMap::new();
    for (attempt, &role) in attempts.iter().zip(&standing.roles) {
        let is_done =
            matches!(role, Role::Sample | Role::Extra) || role == Role::Retest && attempt.finished;
        *done.entry(unit_key(attempt.serial.as_deref().unwrap_or_default())).or_default() +=
            usize::from(is_done);
    }
    scans.retain(|scan| {
        done.get_mut(&unit_key(&scan.serial))
            .filter(|left| **left > 0)
            .map(|left| *left -= 1)
            .is_none()
    });
    scans
}

/// Returns whether it stopped because the rig is down.
fn work(
    station: &Station,
    desk: &dyn Desk,
    listed: Option<Vec<Scan>>,
    full_sample: bool,
) -> Result<bool, Error> {
    let (mut attempts, mut standing) = station.standing()?;
    let mut listed = listed.map(|scans| still_to_do(scans, &attempts, &standing).into_iter());
    let is_done = |standing: &Standing| {
        standing.disposition != Disposition::Undecided
            && (!full_sample || standing.units.len() >= station.lot.sample_size() as usize)
    };
    // A lot that was decided earlier is opened again by hand for its retests.
    let only_retests = listed.is_none() && is_done(&standing);
    let mut errors_in_a_row = 0;
    while !interrupt::happened() {
        let is_done = is_done(&standing);
        let scan = match &mut listed {
            Some(_) if errors_in_a_row >= RIG_ERRORS_IN_A_ROW => None,
            // A later row on a unit of the sample may log a defect, and so still bears on the lot.
            Some(scans) => {
                let next = scans
                    .find(|scan| !is_done || standing.unit_of(&scan.serial, &attempts).is_some());
                next.map(|scan| seat(station, desk, scan)).transpose()?.flatten()
            }
            None => (only_retests || !is_done).then(|| desk.scan(station)).flatten(),
        };
        let Some(scan) = scan else { break };
        let tested = station.test(&scan, |entry| desk.testing(station, Some(entry)));
        desk.testing(station, None);
        let summary = tested?;
        errors_in_a_row = if summary.finished { 0 } else { errors_in_a_row + 1 };
        (attempts, standing) = station.standing()?;
        desk.announce(station, &summary, &attempts, &standing);
    }
    Ok(errors_in_a_row > 0)
}

/// Gets a listed unit into the socket. `None` when the operator stops.
fn seat(station: &Station, desk: &dyn Desk, scan: Scan) -> Result<Option<Scan>, RigError> {
    let is_seated = match station.rig.file().map(|file| &file.handler) {
        Some(Some(handler)) => handler.load(&scan.serial).map(|()| true)?,
        Some(None) if desk.is_attended() => desk.seat(&scan.serial),
        _ => true,
    };
    Ok(is_seated.then_some(scan))
}
