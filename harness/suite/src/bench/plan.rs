//! What to run, and where and how.

use std::path::PathBuf;
use std::sync::Arc;

use lcdrig_base::error::{InputError, RigError};
use lcdrig_evidence::golden::{Fallback, Goldens, Key, Reference};
use lcdrig_module::fixture::Fixture;
use lcdrig_rig::hardware::Rig;

use super::{Case, Subject, Viewing};
use crate::reference::Loaded;

/// A case for one module.
#[derive(Clone)]
pub struct Entry {
    pub key: Key,
    pub subject: Arc<Subject>,
    pub case: Case,
}

impl Entry {
    pub fn new(subject: &Arc<Subject>, case: Case) -> Self {
        Self {
            key: Key { module: subject.fixture.id.clone(), case: case.name.clone() },
            subject: Arc::clone(subject),
            case,
        }
    }
}

/// A rig that is yet to be opened. This is all that the suite can learn of it.
pub trait RigSource: Send + Sync {
    /// What records call it.
    fn name(&self) -> &str;

    fn is_simulated(&self) -> bool;

    fn has_camera(&self) -> bool;

    /// Ready to test such a module.
    fn open(&self, fixture: &Fixture) -> Result<Rig, RigError>;
}

/// Where and how to run.
#[derive(Clone)]
pub struct Plan {
    pub rig: Arc<dyn RigSource>,
    pub goldens: Goldens,
    /// A known-good unit, which others are held against too.
    pub unit_reference: Option<Arc<Loaded>>,
    pub out: PathBuf,
    /// Whether to keep each case's pins as a VCD.
    pub record_pins: bool,
    /// Whether to keep the pins of a case that fails.
    pub record_failures: bool,
    pub diagnose: bool,
    /// Whether a module's first failure skips its other cases.
    pub fail_fast: bool,
    pub viewing: Viewing,
}

impl Plan {
    /// For cases that judge no picture and keep no file.
    pub fn bare(rig: impl RigSource + 'static) -> Self {
        Self {
            rig: Arc::new(rig),
            goldens: Goldens(PathBuf::new()),
            unit_reference: None,
            out: PathBuf::new(),
            record_pins: false,
            record_failures: false,
            diagnose: false,
            fail_fast: false,
            viewing: Viewing::default(),
        }
    }

    pub fn reference(&self, entry: &Entry) -> Result<Reference, InputError> {
        let fallback = entry.case.golden.as_ref().unwrap_or(&Fallback::Optional);
        self.goldens.reference(
            &entry.key,
            fallback,
            entry.subject.fixture.screen_size,
            self.rig.is_simulated(),
        )
    }
}
