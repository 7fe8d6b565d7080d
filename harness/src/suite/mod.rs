//! The suite: cases, what they are given to work with, and the session that runs them.

mod bench;
pub mod common;
mod content;
pub mod current;
pub mod glass;
mod learned;
mod list;
pub mod margin;
mod observing;
mod plan;
pub mod ram;
mod record;
pub mod reference;
mod screen;
mod session;
pub mod study;
mod subject;
pub mod timing;
mod viewing;

use std::fmt;
use std::sync::Arc;

pub use bench::Bench;
pub use content::{Content, UserCase};
use lcdrig_base::error::{InputError, RigError};
use lcdrig_base::picture::Picture;
use lcdrig_base::units::Amps;
use lcdrig_base::verdict::Verdict;
use lcdrig_evidence::golden::Fallback;
use lcdrig_protocol::ModuleFault;
use lcdrig_rig::dut::DutError;
pub use plan::{Entry, Plan, RigSource};
pub use record::CaseRecord;
pub use session::Session;
pub use subject::{Cases, Diagnoser, Subject, Suspect, Twins};
pub use viewing::{Console, Operator, Question, Viewing};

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

impl Stop {
    pub fn verdict(&self) -> Verdict {
        match self {
            Self::Fail(_) | Self::Module(_) | Self::OverCurrent { .. } => Verdict::Fail,
            Self::Inconclusive(_) => Verdict::Inconclusive,
            Self::NotChecked(_) => Verdict::NotChecked,
            Self::Error(_) => Verdict::Error,
        }
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Fail(message)
            | Self::Inconclusive(message)
            | Self::NotChecked(message)
            | Self::Error(message) => f.write_str(message),
            Self::OverCurrent { current, limit } => {
                write!(f, "the module drew {current}, over the limit of {limit}; its power was cut")
            }
            Self::Module(ModuleFault::NeverReady { chip, mask, status }) => {
                write!(
                    f,
                    "chip {} never became ready: its status stayed {status:08b}, of which {mask:08b} are the ready bits",
                    chip + 1
                )
            }
            Self::Module(ModuleFault::ScreenRefused { address }) => {
                write!(f, "a screen peek or copy at {address:#06X} was refused (STA6)")
            }
            Self::Module(ModuleFault::TooSlow) => {
                f.write_str("the controller stays busy far longer than its datasheet allows")
            }
        }
    }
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

/// On a module, from its cases' names and verdicts. That it draws little current does not pass it by itself.
pub fn verdict_of<'a>(cases: impl Iterator<Item = (&'a str, Verdict)>) -> Verdict {
    let (of_current, others): (Vec<_>, Vec<_>) =
        cases.partition(|&(name, _)| name == current::NAME);
    let each =
        [of_current, others].map(|cases| cases.into_iter().map(|(_, verdict)| verdict).max());
    let nothing_else_seen = (each[1] == Some(Verdict::NotChecked)).then_some(Verdict::Inconclusive);
    Verdict::overall(each.into_iter().flatten().chain(nothing_else_seen))
}

/// Fails the case unless `found` is as `expected`.
pub fn expect(what: impl fmt::Display, expected: &[u8], found: &[u8]) -> Outcome {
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
    pub gate: bool,
    /// False for a case that looks at what power-up left.
    needs_reset: bool,
    /// The commands that no earlier case leans on, and so the suspects when this one is the first to fail.
    pub opcodes: &'static [u8],
    body: Arc<Body>,
}

impl Case {
    pub fn new(name: &str, body: impl Fn(&mut Bench) -> Outcome + Send + Sync + 'static) -> Self {
        Self {
            name: name.to_owned(),
            golden: None,
            gate: false,
            needs_reset: true,
            opcodes: &[],
            body: Arc::new(body),
        }
    }

    pub fn gate(self) -> Self {
        Self { gate: true, ..self }
    }

    fn before_reset(self) -> Self {
        Self { needs_reset: false, ..self }
    }

    pub fn trying(self, opcodes: &'static [u8]) -> Self {
        Self { opcodes, ..self }
    }

    pub fn drawn(self, picture: Picture) -> Self {
        self.golden(Fallback::Drawn(picture))
    }

    pub fn golden(self, fallback: Fallback) -> Self {
        Self { golden: Some(fallback), ..self }
    }
}
