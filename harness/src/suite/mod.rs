//! The suite: cases, what they are given to work with, and the session that runs them.

mod bench;
pub mod common;
mod content;
mod record;
mod session;
pub mod trials;

use std::sync::Arc;

pub use bench::Bench;
pub use content::{Content, UserCase};
use lcdrig_protocol::ModuleFault;
pub use record::{CaseRecord, Diagnosis, Unchecked};
pub use session::{Entry, Plan, Session};

use crate::error::{InputError, RigError};
use crate::golden::Fallback;
use crate::picture::Picture;
use crate::rig::DutError;
use crate::units::Amps;

/// Why a case did not pass.
#[derive(Debug)]
pub enum Stop {
    Fail(String),
    Module(ModuleFault),
    OverCurrent { current: Amps, limit: Amps },
    Inconclusive(String),
    NotChecked(String),
    Error(String),
}

pub type Outcome<T = ()> = Result<T, Stop>;

impl From<DutError> for Stop {
    fn from(error: DutError) -> Self {
        match error {
            DutError::Module(fault) => Self::Module(fault),
            DutError::OverCurrent { current, limit } => Self::OverCurrent { current, limit },
            DutError::Rig(error) => error.into(),
        }
    }
}

impl From<RigError> for Stop {
    fn from(error: RigError) -> Self {
        Self::Error(error.0)
    }
}

impl From<InputError> for Stop {
    fn from(error: InputError) -> Self {
        Self::Error(error.0)
    }
}

/// Fails the case unless `found` is as `expected`.
pub fn expect(what: impl std::fmt::Display, expected: &[u8], found: &[u8]) -> Outcome {
    if expected == found {
        return Ok(());
    }
    let hex =
        |bytes: &[u8]| bytes.iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(" ");
    Err(Stop::Fail(format!("{what}: expected {}, read {}", hex(expected), hex(found))))
}

type Body = dyn Fn(&mut Bench) -> Outcome + Send + Sync;

/// One test of a module. Each starts from a reset controller and leans on no other.
#[derive(Clone)]
pub struct Case {
    pub name: String,
    /// `None` for a case that judges no picture.
    pub golden: Option<Fallback>,
    /// If it fails, the bus is of no use, and the module's other cases are skipped.
    gate: bool,
    body: Arc<Body>,
}

impl Case {
    pub fn new(name: &str, body: impl Fn(&mut Bench) -> Outcome + Send + Sync + 'static) -> Self {
        Self { name: name.to_owned(), golden: None, gate: false, body: Arc::new(body) }
    }

    pub fn gate(self) -> Self {
        Self { gate: true, ..self }
    }

    pub fn drawn(self, picture: Picture) -> Self {
        self.golden(Fallback::Drawn(picture))
    }

    pub fn golden(self, fallback: Fallback) -> Self {
        Self { golden: Some(fallback), ..self }
    }
}
