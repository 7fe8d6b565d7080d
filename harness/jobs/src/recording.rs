//! What a recording says of its run, so that the one file is enough to judge it again.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use lcdrig_base::error::{InputError, RigError};
use lcdrig_base::files;
use lcdrig_controllers as controllers;
use lcdrig_module::fixture::Fixture;
use lcdrig_rig::hardware::Rig;
use lcdrig_rig::journal::{Archive, Bytes, Recorder};
use lcdrig_suite::bench::{Entry, Plan, RigSource};
use serde::{Deserialize, Serialize};
use tempfile::TempDir;

const MAX_GOLDEN_BYTES: u64 = 16 << 20;

#[derive(Serialize, Deserialize)]
pub struct RecordedRun {
    pub rig: String,
    pub simulated: bool,
    pub has_camera: bool,
    modules: Vec<RecordedModule>,
    /// Whole names.
    cases: Vec<String>,
    /// Those that a filter left out.
    left_out: Vec<String>,
    reference: Option<String>,
    pub margins: bool,
    pub record_pins: bool,
    pub fail_fast: bool,
}

#[derive(Serialize, Deserialize)]
struct RecordedModule {
    fixture: String,
    /// The files of its folder, by name.
    goldens: BTreeMap<String, Bytes>,
}

impl RecordedRun {
    pub fn new(
        plan: &Plan,
        entries: &[Entry],
        all: &[Entry],
        margins: bool,
    ) -> Result<Self, InputError> {
        let mut modules = Vec::new();
        for of_module in entries.chunk_by(|one, next| one.key.module == next.key.module) {
            let (fixture, mut goldens) = (&of_module[0].subject.fixture, BTreeMap::new());
            for path in files::entries(&plan.goldens.0.join(&fixture.id))? {
                if let Some(name) = path.file_name().filter(|_| path.is_file()) {
                    let bytes = Bytes(files::read(&path, MAX_GOLDEN_BYTES)?);
                    goldens.insert(name.to_string_lossy().into_owned(), bytes);
                }
            }
            modules.push(RecordedModule { fixture: fixture.document.text.clone(), goldens });
        }
        let names =
            |entries: &[Entry]| Vec::from_iter(entries.iter().map(|entry| entry.key.to_string()));
        let cases = names(entries);
        Ok(Self {
            rig: plan.rig.name().to_owned(),
            simulated: plan.rig.is_simulated(),
            has_camera: plan.rig.has_camera(),
            modules,
            left_out: names(all).into_iter().filter(|name| !cases.contains(name)).collect(),
            cases,
            reference: plan.unit_reference.as_ref().map(|loaded| loaded.document.text.clone()),
            margins,
            record_pins: plan.record_pins,
            fail_fast: plan.fail_fast,
        })
    }
}

/// A rig whose every call goes into a file.
pub struct Recorded(pub Arc<dyn RigSource>, pub Recorder);

impl RigSource for Recorded {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn is_simulated(&self) -> bool {
        self.0.is_simulated()
    }

    fn has_camera(&self) -> bool {
        self.0.has_camera()
    }

    fn open(&self, fixture: &Fixture) -> Result<Rig, RigError> {
        self.1.record(&fixture.id, self.0.open(fixture))
    }
}

/// A recording, with the files that it carries unpacked.
pub struct Replay {
    pub archive: Arc<Archive>,
    pub run: RecordedRun,
    pub fixtures: Vec<Fixture>,
    unpacked: TempDir,
}

impl Replay {
    const REFERENCE: &str = "reference.yaml";

    pub fn load(path: &Path) -> Result<Self, InputError> {
        let (archive, run) = Archive::load::<RecordedRun>(path)?;
        let problem = |problem: &dyn std::fmt::Display| InputError::in_file(path, problem);
        let unpacked = tempfile::tempdir().map_err(|error| problem(&error))?;
        let mut replay = Self { archive: Arc::new(archive), run, fixtures: Vec::new(), unpacked };
        std::fs::create_dir(replay.goldens()).map_err(|error| problem(&error))?;
        for module in &replay.run.modules {
            let fixture = controllers::parse_fixture(path, &module.fixture)?;
            for (name, Bytes(bytes)) in &module.goldens {
                if Path::new(name).file_name().is_none_or(|plain| plain != name.as_str()) {
                    return Err(problem(&format_args!("`{name}` is no golden's name")));
                }
                files::write(&replay.goldens().join(&fixture.id).join(name), bytes)?;
            }
            replay.fixtures.push(fixture);
        }
        if let Some(text) = &replay.run.reference {
            files::write(&replay.unpacked.path().join(Self::REFERENCE), text.as_bytes())?;
        }
        Ok(replay)
    }

    /// Leaves out what the recorded run did. A case that it ran, and that is wanted, must not go missing.
    pub fn narrow(
        &self,
        entries: &mut Vec<Entry>,
        is_wanted: impl Fn(&str) -> bool,
    ) -> Result<(), InputError> {
        entries.retain(|entry| !self.run.left_out.contains(&entry.key.to_string()));
        let is_known = |name: &str| entries.iter().any(|entry| entry.key.to_string() == name);
        match self.run.cases.iter().find(|name| is_wanted(name) && !is_known(name)) {
            Some(name) => Err(InputError::in_file(
                &self.archive.path,
                format_args!(
                    "it holds the case `{name}`; give that case's file with --cases, or --skip it"
                ),
            )),
            None => Ok(()),
        }
    }

    pub fn goldens(&self) -> PathBuf {
        self.unpacked.path().join("golden")
    }

    pub fn reference(&self) -> Option<PathBuf> {
        self.run.reference.as_ref().map(|_| self.unpacked.path().join(Self::REFERENCE))
    }
}
