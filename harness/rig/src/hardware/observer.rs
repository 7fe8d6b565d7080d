//! An observer: whatever watches the module's pins from outside the DUT.

use lcdrig_base::error::RigError;
use lcdrig_base::units::Time;
use lcdrig_evidence::bus::Recording;
use serde::{Deserialize, Serialize};

pub trait Observer {
    fn sight(&self) -> Sight;

    /// Returns once it is looking.
    fn start(&mut self, mode: Mode) -> Result<(), RigError>;

    fn stop(&mut self) -> Result<Observation, RigError>;

    /// The latest traffic, from an observer that is always looking.
    fn recent(&mut self) -> Option<Recording> {
        None
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sight {
    /// A simulation's own pins.
    Exact,
    /// A logic analyser with this sample period.
    Analyser(Time),
    /// Slow, with gaps, and the only one that can do [`Mode::Shares`].
    Pi,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Mode {
    Changes,
    /// How often each state of the pins is seen, with no times.
    Shares,
}

pub enum Observation {
    Changes(Recording),
    Shares(Shares),
}

/// For each of several equal stretches of the traffic, the samples that found each set of levels.
pub type Shares = Vec<Vec<(u16, u32)>>;

impl Observation {
    pub fn changes(self) -> Result<Recording, RigError> {
        match self {
            Self::Changes(recording) => Ok(recording),
            Self::Shares(_) => Err(RigError("the observer gave shares for changes".to_owned())),
        }
    }

    pub fn shares(self) -> Result<Shares, RigError> {
        match self {
            Self::Shares(shares) => Ok(shares),
            Self::Changes(_) => Err(RigError("the observer gave changes for shares".to_owned())),
        }
    }
}
