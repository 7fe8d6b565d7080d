//! An inspection from the request to the lot's report.

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::Arc;

use lcdrig_base::error::{Error, InputError, RigError};
use lcdrig_base::units::Percent;
use lcdrig_base::verdict::Verdict;
use lcdrig_controllers as controllers;
use lcdrig_module::fixture::Fixture;

use lcdrig_records::record::lot::Lot;
use lcdrig_records::report::Report;
use lcdrig_records::store::{Location, Store};
use lcdrig_rig::dut::Flashing;
use lcdrig_suite::bench::{Entry, Operator, Plan, RigSource, Viewing};
use lcdrig_suite::cases::glass;
use lcdrig_suite::cases::user::UserCase;

use super::feeding::Feeder;
use super::serials::{self, List};
use super::{Attendant, Desk, SerialPattern, Station, demo, limits, opening};
use crate::attempts;
use crate::rigs::RigSetup;
use crate::workplace::Workplace;

#[derive(Clone)]
pub struct Request {
    pub workplace: Workplace,
    pub fixture: Fixture,
    pub store: Location,
    pub lot: opening::Request,
    pub operator: Option<String>,
    /// The units in their order, if they are not to be scanned.
    pub list: Option<serials::Source>,
    /// Why the lot may go on with other limits than it was begun with.
    pub new_limits: Option<String>,
    /// The user's own case files.
    pub cases: Vec<PathBuf>,
    /// Whether to go on to the end of the sample, even once the lot is decided.
    pub full_sample: bool,
    pub without_glass: bool,
    pub by_eye: bool,
    /// The share of simulated units that get a defect.
    pub demo: Option<Percent>,
}

impl Request {
    /// Finds what is wrong with it for any lot, and touches no hardware.
    pub fn validate(&self) -> Result<(), InputError> {
        if self.demo.is_some() && self.workplace.rig.file().is_some() {
            return Err(InputError("--demo is for the virtual and emulated rigs only".to_owned()));
        }
        self.workplace.plan(&[&controllers::subject(&self.fixture)])?;
        UserCase::load_all(&self.cases).map(drop)
    }
}

pub struct Conclusion {
    station: Station,
    rig_is_down: bool,
    pub list: Option<List>,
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

pub struct Ready {
    pub station: Station,
    /// What the operator should know.
    notes: Vec<String>,
    list: Option<List>,
}

/// Opens or resumes the lot, and tests nothing yet.
pub fn open(request: Request, desk: &dyn Attendant) -> Result<Ready, Error> {
    let viewing = Viewing {
        operator: operator(&request, desk)?,
        console: Some(desk.console()),
        keep_photos: None,
        glass_follows: !request.without_glass,
    };
    request.validate()?;
    let subject = controllers::subject(&request.fixture);
    let plan = Plan { viewing, ..request.workplace.plan(&[&subject])? };
    let cases = UserCase::load_all(&request.cases)?;
    let entries = Entry::all(std::slice::from_ref(&subject), &cases)?;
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
    let (operator, demo) = (request.operator, request.demo);
    let ask: opening::Ask = &|what, check| desk.ask(what, check);
    let opened = request.lot.open(&store, &fixture, simulated, operator.as_ref(), ask)?;
    let pattern = opened
        .lot
        .details
        .serial_pattern
        .as_deref()
        .map(str::parse::<SerialPattern>)
        .transpose()
        .map_err(InputError)?;
    let list = request
        .list
        .map(|source| serials::read(&source, &fixture.inspection, pattern.as_ref()))
        .transpose()?;
    list.iter().try_for_each(|list| check_list(list, &opened.lot, &rig, desk))?;
    opened.keep(&store)?;

    // Another station may have opened it at the same moment, in another spelling.
    let lot = store.lots()?.into_iter().find(|lot| lot.ids().any(|id| *id == opened.lot.id));
    let (lot, mut notes) = (lot.unwrap_or(opened.lot), opened.notes);
    let limits = limits::of(&fixture, &provenance, &cases)?;
    let ignored_columns = list.iter().flat_map(|list| list.ignored_columns.clone()).collect();
    let station = Station {
        store,
        lot,
        rig,
        plan,
        fixture,
        entries,
        provenance,
        operator,
        pattern,
        demo,
        ignored_columns,
    };
    notes.extend(limits::hold_to(&station, limits, request.new_limits, ask)?);
    notes.extend(list.iter().map(List::to_string));
    Ok(Ready { station, notes, list })
}

/// Opens or resumes the lot, and tests units until it is decided or the operator stops.
pub fn run(request: Request, desk: &dyn Desk) -> Result<Conclusion, Error> {
    let full_sample = request.full_sample;
    let Ready { station, notes, list } = open(request, desk)?;
    let made_up = || station.demo.map(|_| demo::scans(&station.lot, station.rig.scenario.seed));
    let scans = list.as_ref().map(|list| list.scans.clone()).or_else(made_up);
    desk.introduce(&station, &notes, scans.is_none())?;

    let mut feeder = Feeder::new(&station, desk, full_sample)?;
    let stopped = match scans {
        Some(scans) => feeder.by_list(scans),
        None => feeder.by_scans(),
    };
    let stopped =
        stopped.and_then(|()| feeder.wait_for_other_stations()).map(|()| feeder.rig_is_down());
    if let Err(Error::Rig(error)) = &stopped {
        return Err(RigError(format!("{error}\nThe unit in the socket may not be recorded. Run the same command to resume the lot.")).into());
    }
    Ok(Conclusion { station, rig_is_down: stopped?, list })
}

/// The operator's part in the glass check.
fn operator(request: &Request, desk: &dyn Attendant) -> Result<Operator, InputError> {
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
        && rig.file().is_some_and(|file| file.handler.is_none() || request.list.is_none());
    Ok(match (needs_eyes, is_attended) {
        (true, _) => Operator::Looks,
        (false, true) => Operator::AtHand,
        (false, false) => Operator::Absent,
    })
}

fn check_list(
    list: &List,
    lot: &Lot,
    rig: &RigSetup,
    desk: &dyn Attendant,
) -> Result<(), InputError> {
    let distinct: HashSet<_> = list.scans.iter().map(|scan| lot.unit_key(&scan.serial)).collect();
    if lot.terms.sampling.is_none() && distinct.len() > lot.terms.size as usize {
        return Err(InputError(format!(
            "the list has {} serials, and the lot {} units, so some would go untested; remove any row that is no unit",
            distinct.len(),
            lot.terms.size
        )));
    }
    // With nobody to change the module, one unit would be tested under every serial.
    if list.scans.len() > 1
        && rig.file().is_some_and(|file| file.handler.is_none())
        && !desk.is_attended()
    {
        return Err(InputError("nothing would put the next unit in the socket; give the rig file a `handler`, or run this in a terminal".to_owned()));
    }
    Ok(())
}
