//! Checks each part of a rig. A part passes only for what was seen of it.

mod supply;
mod walk;
mod wires;

use std::collections::BTreeMap;
use std::sync::Arc;

use lcdrig_base::error::{InputError, RigError};
use lcdrig_base::verdict::Verdict;
use lcdrig_controllers as controllers;
use lcdrig_evidence::diagnosis::Diagnosis;
use lcdrig_module::fixture::Fixture;
use lcdrig_netlist::kits::Kit;
use lcdrig_rig::dut::{Dut, Flashing};
use lcdrig_rig::hardware::Rig;
use lcdrig_rig::real::{self, Purpose, RigFile};
use lcdrig_suite::bench::{Case, Console, Entry, Outcome, Plan, RigSource, Stop, Subject};
use lcdrig_suite::session::Session;
use serde::Serialize;

use crate::rigs::RigSetup;
use crate::wiring;

const ORDER: [&str; 12] = [
    "lock",
    "probe",
    "permissions",
    "port",
    "image",
    "firmware",
    "power",
    "meter",
    "wiring",
    "observer",
    "camera",
    "socket",
];
const BEYOND_THE_TAP: &str =
    "not seen: the socket's own contacts, and the wires of ground, contrast and backlight";
const BY_HAND: &str = "`lcdrig doctor --hold` holds each line high for a multimeter";

#[derive(Clone, Serialize)]
pub struct Check {
    pub name: &'static str,
    pub verdict: Verdict,
    pub message: String,
}

#[derive(Default)]
pub struct Examination {
    checks: BTreeMap<&'static str, Check>,
    pub diagnosis: Vec<Diagnosis>,
    pub simulated: bool,
}

impl Examination {
    pub fn checks(&self) -> [Check; ORDER.len()] {
        let broken = ORDER
            .iter()
            .filter_map(|name| self.checks.get(name))
            .find(|check| check.verdict > Verdict::Inconclusive);
        let message =
            format!("not reached; mend `{}` first", broken.map_or("", |check| check.name));
        let unreached =
            |name| Check { name, verdict: Verdict::NotChecked, message: message.clone() };
        ORDER.map(|name| self.checks.get(name).cloned().unwrap_or_else(|| unreached(name)))
    }

    /// The rig is what is examined, so its fault outranks an empty socket.
    pub fn verdict(&self) -> Verdict {
        let verdicts = || self.checks.values().map(|check| check.verdict);
        verdicts()
            .find(|&verdict| verdict == Verdict::Error)
            .unwrap_or(Verdict::overall(verdicts()))
    }

    /// Takes the place of an earlier word on the part.
    fn note(&mut self, name: &'static str, outcome: Outcome<String>) {
        let (verdict, message) = outcome
            .map_or_else(|stop| (stop.verdict(), stop.to_string()), |seen| (Verdict::Pass, seen));
        self.checks.insert(name, Check { name, verdict, message });
    }

    fn is_at_fault(&self, name: &str) -> bool {
        self.checks.get(name).is_some_and(|check| check.verdict > Verdict::Pass)
    }

    fn skip(&mut self, name: &'static str, reason: &str) {
        self.note(name, Err(Stop::NotChecked(reason.to_owned())));
    }

    fn note_faults(&mut self, faults: Vec<Diagnosis>, seen: String) {
        let messages: Vec<_> = faults.iter().map(|fault| fault.message.as_str()).collect();
        let outcome =
            if faults.is_empty() { Ok(seen) } else { Err(Stop::Error(messages.join(". "))) };
        self.diagnosis.extend(faults);
        self.note("wiring", outcome);
    }
}

/// Flashes no real board. With a console, a person measures each line at the empty socket.
pub fn examine(
    setup: &RigSetup,
    fixture: &Fixture,
    by_hand: Option<&dyn Console>,
) -> Result<Examination, InputError> {
    let mut found = Examination { simulated: setup.is_simulated(), ..Examination::default() };
    let file = setup.file().cloned().map_or_else(|| wiring::kit_for(Kit::Pi, fixture), Ok)?;
    let Some(rig) = open(setup, fixture, &mut found) else { return Ok(found) };
    let subject = controllers::subject(fixture);
    let mut dut = subject.dut_on(rig);
    let Some(is_wired) = check_rig(&mut dut, &file, fixture, &mut found) else {
        return Ok(found);
    };
    let mut session = Session::new(Plan { diagnose: true, ..Plan::bare(setup.clone()) });
    session.adopt(&fixture.id, dut);
    let is_seated = is_wired && check_socket(&mut session, &subject, &mut found);
    match by_hand.filter(|_| is_wired) {
        Some(_) if is_seated => {
            let problem = "a module answers; take it out before --hold";
            found.note("wiring", Err(Stop::Error(problem.to_owned())));
        }
        Some(console) => check_by_hand(session.dut(), fixture, console, &mut found),
        None => {}
    }
    session.finish_module();
    for error in session.rig_errors {
        found.note("power", Err(error.into()));
    }
    Ok(found)
}

fn open(setup: &RigSetup, fixture: &Fixture, found: &mut Examination) -> Option<Rig> {
    let Some(file) = setup.file() else {
        for name in ["lock", "probe", "permissions", "port", "image"] {
            found.skip(name, "a simulated rig has none to check");
        }
        return setup.open(fixture).map_err(|error| found.note("image", Err(error.into()))).ok();
    };
    let assembly = real::assemble(file, setup.firmware.as_deref(), Purpose::Test);
    for part in assembly.parts {
        match (part.name, part.state) {
            (name, Err(error)) => found.note(name, Err(error.into())),
            // Opening these shows nothing of them yet.
            ("power", _) | ("probe" | "observer" | "meter", Ok(Some(_))) => {}
            (name, Ok(Some(about))) => found.note(name, Ok(about)),
            ("permissions", Ok(None)) if file.probe.is_some() => {}
            ("permissions" | "image", Ok(None)) => {
                found.skip(part.name, "only a probe needs it, and the rig file has none")
            }
            (name, Ok(None)) => found.skip(name, "the rig file has none"),
        }
    }
    assembly.rig
}

/// All but the socket. `None` if the rig gave out, and else whether no fault of the wiring was seen.
fn check_rig(
    dut: &mut Dut,
    file: &RigFile,
    fixture: &Fixture,
    found: &mut Examination,
) -> Option<bool> {
    if let Some(chip) = (!found.is_at_fault("probe")).then(|| dut.identify_chip()).flatten() {
        found.note("probe", chip.map(|chip| format!("it attaches to {chip}")).map_err(Stop::from));
    }
    // An emulated Pico is blank each time that it is opened.
    let flashing = if found.simulated { Flashing::IfNeeded } else { Flashing::Never };
    let greeted = dut.connect(flashing).map_err(|error| advise(error, file).into());
    let greeted = greeted.map(|running| {
        format!("protocol {}, build {:016x}", lcdrig_protocol::VERSION, running.build)
    });
    found.simulated |= dut.is_virtual();
    found.note("firmware", greeted);
    if found.is_at_fault("firmware") {
        return None;
    }

    let readings = supply::cycle(dut).map_err(|stop| found.note("power", Err(stop))).ok()?;
    match readings {
        Some([_, on]) => {
            found.note("meter", Ok(format!("it reads {} +/- {}", on.current, on.uncertainty)))
        }
        None => found.skip("meter", "the rig file has none"),
    }
    found.note("power", supply::judge(dut, fixture, readings));
    check_wires(dut, file, fixture, found);
    let photo = match dut.camera {
        Some(_) => dut.photograph().map_err(Stop::from),
        None => Err(Stop::NotChecked("the rig has none".to_owned())),
    };
    let described = |(width, height)| {
        format!("it takes photos of {width} x {height}; try it with `lcdrig glass`")
    };
    found.note("camera", photo.map(|photo| described(photo.size())));
    Some(!found.is_at_fault("wiring") && !found.is_at_fault("observer"))
}

fn advise(error: RigError, file: &RigFile) -> RigError {
    let advice = match file.probe {
        _ if error.0.contains("BOOTSEL") => return error,
        Some(_) => "run `lcdrig flash`",
        None => "hold BOOTSEL while you plug it in, and copy lcdrig-firmware.uf2 to its drive",
    };
    RigError(format!("{error}; on a new Pico, {advice}"))
}

fn check_wires(dut: &mut Dut, file: &RigFile, fixture: &Fixture, found: &mut Examination) {
    if dut.observer.is_none() {
        let looped = if dut.measured_round_trip.is_some() {
            "only the strobe comes back, by the delay loop"
        } else {
            "no line can be read back"
        };
        found.skip("wiring", &format!("without an observer, {looped}; {BY_HAND}"));
        found.skip("observer", "the rig has none");
        return;
    }
    let count = fixture.connector.lines().count_ones() as usize;
    let faults = match walk::walk(dut, fixture) {
        Ok(faults) => faults,
        Err(stop) => return found.note("observer", Err(stop)),
    };
    if faults.len() == count && faults.iter().all(|fault| matches!(fault, walk::Fault::Open(_))) {
        let problem = "the observer sees no line move; check the buffers' supply and /OE wires, and the observer's ground";
        return found.note("wiring", Err(Stop::Error(problem.to_owned())));
    }
    if faults.is_empty() {
        found.note("observer", Ok(format!("it sees each of the {count} lines move")));
    }
    let faults = faults.into_iter().map(|fault| wires::describe(fault, fixture, file)).collect();
    let seen =
        format!("each of the {count} lines reaches the tap alone; {BEYOND_THE_TAP}. {BY_HAND}");
    found.note_faults(faults, seen);
    if let Some(check) =
        found.checks.get_mut("wiring").filter(|check| check.verdict == Verdict::Error)
    {
        check.message += ". If a module is in the socket, try again without it";
    }
}

fn check_by_hand(dut: &mut Dut, fixture: &Fixture, console: &dyn Console, found: &mut Examination) {
    found.skip("socket", "empty, as --hold needs it");
    found.diagnosis.clear();
    match dut.power_up().map_err(Stop::from).and_then(|()| wires::by_hand(dut, fixture, console)) {
        Ok(faults) => found.note_faults(faults, "each line was measured at the socket".to_owned()),
        Err(stop) => found.note("wiring", Err(stop)),
    }
}

/// Returns whether a module answers.
fn check_socket(session: &mut Session, subject: &Arc<Subject>, found: &mut Examination) -> bool {
    let gates: Vec<Case> = subject.cases.all().into_iter().filter(|case| case.gate).collect();
    if gates.is_empty() {
        found.skip("socket", "the module cannot be read");
        return false;
    }
    let mut records = gates.into_iter().map(|case| session.run(&Entry::new(subject, case)));
    let Some(failed) = records.find(|record| record.verdict > Verdict::Pass) else {
        found.note("socket", Ok(format!("a {} answers", subject.fixture.id)));
        return true;
    };
    let absent = failed.diagnosis.iter().find(|cause| cause.kind == "absent").cloned();
    let causes = failed.diagnosis.iter().map(|cause| cause.message.clone());
    let message = match absent {
        Some(_) => "empty: no module answers".to_owned(),
        None => failed.message.iter().cloned().chain(causes).collect::<Vec<_>>().join("; "),
    };
    found.checks.insert("socket", Check { name: "socket", verdict: failed.verdict, message });
    let is_seated = absent.is_none();
    found.diagnosis.extend(absent.map_or(failed.diagnosis, |absent| vec![absent]));
    is_seated
}
