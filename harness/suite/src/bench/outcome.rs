//! How a case ends.

use std::fmt;

use lcdrig_base::error::{InputError, RigError};
use lcdrig_base::units::Amps;
use lcdrig_base::verdict::Verdict;
use lcdrig_protocol::ModuleFault;
use lcdrig_rig::dut::DutError;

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

/// Fails the case unless `found` is as `expected`.
pub fn expect(what: impl fmt::Display, expected: &[u8], found: &[u8]) -> Outcome {
    if expected == found {
        return Ok(());
    }
    let hex =
        |bytes: &[u8]| bytes.iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(" ");
    Err(Stop::Fail(format!("{what}: expected {}, read {}", hex(expected), hex(found))))
}
