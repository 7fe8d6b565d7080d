//! What every job is given: a rig, folders, and perhaps a known-good unit.

use std::path::PathBuf;
use std::sync::Arc;

use lcdrig_base::error::InputError;
use lcdrig_evidence::golden::Goldens;
use lcdrig_suite::bench::{Plan, RigSource, Subject};
use lcdrig_suite::reference::Loaded;

use crate::rigs::RigSetup;

/// As the user gave them. Each has a default.
#[derive(Clone)]
pub struct Folders {
    pub goldens: Option<PathBuf>,
    pub out: Option<PathBuf>,
}

impl Folders {
    pub fn out(&self) -> PathBuf {
        self.out.clone().unwrap_or_else(|| "lcdrig-out".into())
    }

    pub fn goldens(&self) -> Goldens {
        Goldens(self.goldens.clone().unwrap_or_else(|| "golden".into()))
    }

    /// A mistyped folder must not pass for one without goldens.
    pub fn existing_goldens(&self) -> Result<Goldens, InputError> {
        match &self.goldens {
            Some(folder) if !folder.is_dir() => Err(InputError::in_file(
                folder,
                "there is no such folder of goldens; check the path, or create it",
            )),
            _ => Ok(self.goldens()),
        }
    }
}

#[derive(Clone)]
pub struct Workplace {
    pub rig: RigSetup,
    pub folders: Folders,
    pub reference: Option<Arc<Loaded>>,
}

impl Workplace {
    /// For these modules, with failures kept and diagnosed.
    pub fn plan(&self, subjects: &[&Subject]) -> Result<Plan, InputError> {
        if let Some(reference) = &self.reference {
            subjects
                .iter()
                .try_for_each(|subject| reference.admit(subject, self.rig.is_simulated()))?;
        }
        Ok(Plan {
            unit_reference: self.reference.clone(),
            goldens: self.folders.existing_goldens()?,
            out: self.folders.out(),
            record_failures: true,
            diagnose: true,
            ..Plan::bare(self.rig.clone())
        })
    }
}
