//! What `--rig` names, and opening it.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

use lcdrig_base::error::{InputError, RigError};
use lcdrig_controllers as controllers;
use lcdrig_module::fixture::Fixture;
use lcdrig_rig::hardware::{Image, Rig};
use lcdrig_rig::real::{self, Purpose, RigFile};
use lcdrig_sim::rigs::{emulated_rig, virtual_rig};
use lcdrig_sim::unit::{Scenario, SimulatedCamera, Trouble};
use lcdrig_suite::bench::RigSource;

use crate::recording::Replay;

/// What stands before a recording's path.
pub const REPLAY: &str = "replay:";

#[derive(Clone)]
pub enum RigChoice {
    Virtual,
    Emulated,
    Real(Box<RigFile>),
    Replay(Arc<Replay>),
}

impl FromStr for RigChoice {
    type Err = InputError;

    fn from_str(text: &str) -> Result<Self, InputError> {
        if let Some(path) = text.strip_prefix(REPLAY) {
            return Ok(Self::Replay(Arc::new(Replay::load(path.as_ref())?)));
        }
        Ok(match text {
            "virtual" => Self::Virtual,
            "emulated" => Self::Emulated,
            _ => Self::Real(Box::new(RigFile::load(text, controllers::load)?)),
        })
    }
}

impl fmt::Display for RigChoice {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Virtual => f.write_str("virtual"),
            Self::Emulated => f.write_str("emulated"),
            Self::Real(file) => f.write_str(&file.name),
            Self::Replay(replay) => write!(f, "replay of {}", replay.run.rig),
        }
    }
}

/// A rig with all that opening it takes.
#[derive(Clone)]
pub struct RigSetup {
    /// What records call it.
    pub name: String,
    pub choice: RigChoice,
    /// The ELF for the DUT, where the user named one.
    pub firmware: Option<PathBuf>,
    pub scenario: Scenario,
}

impl RigSetup {
    pub fn file(&self) -> Option<&RigFile> {
        match &self.choice {
            RigChoice::Real(file) => Some(file),
            _ => None,
        }
    }

    pub fn replay(&self) -> Option<&Arc<Replay>> {
        match &self.choice {
            RigChoice::Replay(replay) => Some(replay),
            _ => None,
        }
    }

    /// A real rig takes only its own module, and a fault must fit at least one of the modules.
    /// Returns a note for each module that a fault leaves out.
    pub fn check_fit(&self, fixtures: &[&Fixture]) -> Result<Vec<String>, InputError> {
        let mut notes = Vec::new();
        if let Some(file) = self.file() {
            fixtures.iter().try_for_each(|fixture| file.admit(fixture))?;
        } else if self.replay().is_none() {
            let fits = |fixture: &&Fixture| real::check_wiring(self.scenario.wiring, fixture);
            fixtures.iter().try_for_each(fits).map_err(InputError)?;
        }
        for fault in &self.scenario.faults {
            let needs_probe = |fixture: &&Fixture| matches!(fault.resolve(fixture), Ok(Trouble::Rig(mishap)) if mishap.needs_probe());
            if matches!(self.choice, RigChoice::Virtual) && fixtures.iter().any(needs_probe) {
                return Err(InputError(format!(
                    "--fault {fault} needs a probe and a chip, which the virtual rig lacks; give --rig emulated"
                )));
            }
            let misfit = |fixture: &&Fixture| {
                Some(format!(
                    "--fault {fault} does not fit {}: {}",
                    fixture.id,
                    fault.resolve(fixture).err()?
                ))
            };
            let misfits: Vec<_> = fixtures.iter().filter_map(misfit).collect();
            if misfits.len() == fixtures.len() && !misfits.is_empty() {
                return Err(InputError(misfits.join("\n")));
            }
            notes.extend(misfits);
        }
        Ok(notes)
    }

    /// What a simulated rig was told to get wrong.
    pub fn injected(&self) -> Vec<String> {
        self.scenario.faults.iter().map(ToString::to_string).collect()
    }

    /// Ready to watch someone else's firmware. The virtual rig has no processor to run that on.
    pub fn open_to_watch(&self, fixture: &Fixture) -> Result<Rig, RigError> {
        match &self.choice {
            RigChoice::Virtual | RigChoice::Emulated => Ok(self.emulated(None, fixture)),
            RigChoice::Real(file) => real::assemble(file, None, Purpose::Watch).into_rig(),
            RigChoice::Replay(replay) => replay.archive.replay(&fixture.id),
        }
    }

    fn emulated(&self, image: Option<Image>, fixture: &Fixture) -> Rig {
        emulated_rig(&controllers::replica(fixture), &self.scenario, image)
    }
}

impl RigSource for RigSetup {
    fn name(&self) -> &str {
        &self.name
    }

    fn is_simulated(&self) -> bool {
        self.replay().map_or(self.file().is_none(), |replay| replay.run.simulated)
    }

    fn has_camera(&self) -> bool {
        match &self.choice {
            RigChoice::Real(file) => file.camera.is_some(),
            RigChoice::Replay(replay) => replay.run.has_camera,
            _ => self.scenario.camera != SimulatedCamera::None,
        }
    }

    fn open(&self, fixture: &Fixture) -> Result<Rig, RigError> {
        match &self.choice {
            RigChoice::Virtual => Ok(virtual_rig(&controllers::replica(fixture), &self.scenario)),
            RigChoice::Emulated => {
                Ok(self.emulated(Some(Image::find_own(self.firmware.as_deref())?), fixture))
            }
            RigChoice::Real(file) => {
                real::assemble(file, self.firmware.as_deref(), Purpose::Test).into_rig()
            }
            RigChoice::Replay(replay) => replay.archive.replay(&fixture.id),
        }
    }
}
