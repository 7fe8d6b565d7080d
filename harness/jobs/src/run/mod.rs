//! A run: the suite on one unit of each module, with a record if one is asked for.

mod keeper;
mod side_by_side;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use lcdrig_base::error::{Error, InputError, suggest};
use lcdrig_controllers as controllers;
use lcdrig_evidence::glass::Layout;
use lcdrig_module::fixture::Fixture;
use lcdrig_records::store::{Location, Store};
use lcdrig_rig::journal::Recorder;
use lcdrig_sim::unit::Trouble;
use lcdrig_suite::bench::{CaseRecord, Entry, Operator, Plan, Viewing};
use lcdrig_suite::cases::glass;
use lcdrig_suite::cases::user::UserCase;
use lcdrig_suite::reference::Loaded;
use lcdrig_suite::session::Session;

pub use self::keeper::Keeper;
use crate::recording::{Recorded, RecordedRun};
use crate::rigs::{RigChoice, RigSetup};
use crate::workplace::Workplace;

pub struct Request {
    pub workplace: Workplace,
    /// If there are none: the rig's own, or the reference's, or built-in ones.
    pub modules: Vec<Fixture>,
    /// The user's own case files.
    pub cases: Vec<PathBuf>,
    pub margins: bool,
    pub record_pins: bool,
    pub fail_fast: bool,
    pub viewing: Viewing,
    /// Where to keep all that crosses between the suite and its rig.
    pub record: Option<PathBuf>,
}

/// Cases by their names, as libtest picks them.
pub struct Selection {
    pub filter: Option<String>,
    pub skip: Vec<String>,
    pub exact: bool,
}

impl Selection {
    fn takes(&self, name: &str) -> bool {
        let matches = |text: &String| if self.exact { name == text } else { name.contains(text) };
        self.filter.as_ref().is_none_or(matches) && !self.skip.iter().any(matches)
    }
}

impl Request {
    /// For a replay, takes from the recording whatever the user has not given.
    pub fn following_recording(mut self) -> Result<Self, InputError> {
        let Some(replay) = self.workplace.rig.replay().cloned() else { return Ok(self) };
        self.margins |= replay.run.margins;
        self.record_pins |= replay.run.record_pins;
        self.fail_fast |= replay.run.fail_fast;
        self.workplace.folders.goldens.get_or_insert_with(|| replay.goldens());
        if self.workplace.reference.is_none() {
            self.workplace.reference =
                replay.reference().as_deref().map(Loaded::from).transpose()?;
        }
        Ok(self)
    }

    /// Every case. `is_default` picks among the built-in modules, where nothing else names one.
    pub fn entries(&self, is_default: impl Fn(&Fixture) -> bool) -> Result<Vec<Entry>, InputError> {
        let reference = self.workplace.reference.as_deref();
        let fixtures = match (&self.workplace.rig.choice, reference) {
            _ if !self.modules.is_empty() => self.modules.clone(),
            (RigChoice::Real(file), _) => vec![file.module.clone()],
            (RigChoice::Replay(replay), _) => replay.fixtures.clone(),
            (_, Some(reference)) => vec![controllers::load(&reference.unit.module)?],
            (_, None) => controllers::built_in()?.into_iter().filter(is_default).collect(),
        };
        let subjects: Vec<_> = fixtures.iter().map(controllers::subject).collect();
        let entries = Entry::all(&subjects, &UserCase::load_all(&self.cases)?)?;
        let entries = Entry::with_reference(entries, reference);
        let holds_margins = reference.is_some_and(|reference| !reference.unit.margins.is_empty());
        Ok(if self.margins || holds_margins { Entry::with_margins(entries) } else { entries })
    }

    /// At least one case. The default modules are those with a supplier's sheet.
    pub fn select(&self, selection: &Selection) -> Result<Vec<Entry>, InputError> {
        let filter = selection.filter.as_deref().unwrap_or_default();
        // A filter that names a generic module finds it too.
        let names_module =
            controllers::built_in()?.iter().any(|fixture| filter.starts_with(&fixture.id));
        let mut all = self.entries(|fixture| names_module || fixture.sheet.is_some())?;
        if let Some(replay) = self.workplace.rig.replay()
            && self.modules.is_empty()
            && selection.filter.is_none()
        {
            replay.narrow(&mut all, |name| selection.takes(name))?;
        }
        let (taken, left): (Vec<_>, Vec<_>) =
            all.into_iter().partition(|entry| selection.takes(&entry.key.to_string()));
        if taken.is_empty() {
            let cases: BTreeSet<_> = left.iter().map(|entry| &entry.key.case).collect();
            return Err(InputError(format!("no case is selected; {}", suggest(filter, cases))));
        }
        Ok(taken)
    }

    /// Finds all bad input before any hardware is touched. Also returns notes for the user.
    pub fn plan(&self, entries: &[Entry]) -> Result<(Plan, Vec<String>), InputError> {
        let mut subjects: Vec<_> = entries.iter().map(|entry| &*entry.subject).collect();
        subjects.dedup_by_key(|subject| &subject.fixture.id);
        let fixtures: Vec<_> = subjects.iter().map(|subject| &*subject.fixture).collect();
        let notes = self.workplace.rig.check_fit(&fixtures)?;
        let plan = Plan {
            record_pins: self.record_pins,
            fail_fast: self.fail_fast,
            viewing: Viewing {
                glass_follows: entries.iter().any(|entry| entry.case.name == glass::NAME),
                ..self.viewing.clone()
            },
            ..self.workplace.plan(&subjects)?
        };
        for entry in entries.iter().filter(|entry| entry.case.golden.is_some()) {
            plan.reference(entry)?;
        }
        for entry in entries.iter().filter(|entry| entry.case.name == glass::NAME) {
            Layout::find(&plan.goldens, &entry.subject.fixture, plan.rig.is_simulated())?;
        }
        Ok((plan, notes))
    }

    /// Leaves the run's trace in the store, if there is one, and touches no hardware.
    pub fn begin(
        &self,
        entries: Vec<Entry>,
        store: Option<&Location>,
        serial: Option<&String>,
    ) -> Result<Run, Error> {
        let (mut plan, notes) = self.plan(&entries)?;
        let recorder =
            self.record.as_deref().map(|path| self.recorder(path, &plan, &entries)).transpose()?;
        if let Some(recorder) = &recorder {
            plan.rig = Arc::new(Recorded(plan.rig, recorder.clone()));
        }
        let with_report = self.workplace.folders.out.is_some();
        let store =
            store.map(Store::create_for_adding).or_else(|| with_report.then(Store::in_memory));
        let keep = |store| Keeper::begin(store, &plan, &self.workplace.rig, &entries, serial);
        let keeper = store.transpose()?.map(keep).transpose()?;
        let rig = &self.workplace.rig;
        // Each simulated module has a rig of its own, but they share an operator and a folder of photos.
        let is_parallel = matches!(rig.choice, RigChoice::Virtual | RigChoice::Emulated)
            && recorder.is_none()
            && plan.viewing.operator == Operator::Absent
            && plan.viewing.keep_photos.is_none();
        Ok(Run { notes, entries, plan, keeper, recorder, is_parallel, rig: rig.clone() })
    }

    fn recorder(
        &self,
        path: &Path,
        plan: &Plan,
        entries: &[Entry],
    ) -> Result<Recorder, InputError> {
        let is_run = |fixture: &Fixture| entries.iter().any(|entry| entry.key.module == fixture.id);
        let all = self.entries(is_run)?;
        Recorder::create(path, RecordedRun::new(plan, entries, &all, self.margins)?)
    }
}

pub struct Run {
    pub notes: Vec<String>,
    entries: Vec<Entry>,
    plan: Plan,
    keeper: Option<Keeper>,
    recorder: Option<Recorder>,
    is_parallel: bool,
    rig: RigSetup,
}

pub struct Finished {
    pub session: Session,
    /// The time of its bus operations alone, with no link and no processor. Only a simulated rig can tell.
    pub floor_seconds: Option<f64>,
    /// There is one if the user named a store, or a folder for reports. An error says that it was not kept.
    pub record: Result<Option<Keeper>, Error>,
}

impl Run {
    /// Returns with the module off.
    pub fn carry_out(mut self, mut after_each: impl FnMut(&CaseRecord)) -> Finished {
        let mut session = Session::new(self.plan);
        let mut note = |record: &CaseRecord| {
            self.keeper.iter_mut().for_each(|keeper| keeper.note(record));
            after_each(record);
        };
        if self.is_parallel {
            side_by_side::run(&mut session, &self.entries, note);
        } else {
            self.entries.iter().for_each(|entry| note(&session.run(entry)));
        }
        session.finish_module();
        let floor_seconds = floor(&self.rig, &session, &self.entries);
        session.rig_errors.extend(self.recorder.and_then(|recorder| recorder.finish().err()));
        let record = self.keeper.map(|keeper| keeper.finish(&session)).transpose();
        Finished { session, floor_seconds, record }
    }
}

/// The virtual rig's processor takes no time, and its status reads come as the chip gets ready.
fn floor(rig: &RigSetup, session: &Session, entries: &[Entry]) -> Option<f64> {
    match rig.choice {
        RigChoice::Virtual => Some(session.usage.bus_seconds),
        RigChoice::Emulated => {
            let folder = tempfile::tempdir().ok()?;
            let mut rig = RigSetup { choice: RigChoice::Virtual, firmware: None, ..rig.clone() };
            rig.scenario.tight_polling = true;
            rig.scenario.faults.retain(|fault| {
                entries.iter().all(|entry| {
                    !matches!(fault.resolve(&entry.subject.fixture), Ok(Trouble::Rig(_)))
                })
            });
            let plan = Plan {
                rig: Arc::new(rig),
                out: folder.path().to_owned(),
                viewing: Viewing::default(),
                ..session.plan.clone()
            };
            let mut again = Session::new(plan);
            side_by_side::run(&mut again, entries, |_| {});
            Some(again.usage.bus_seconds)
        }
        _ => None,
    }
}
