//! Why a driver's screen is wrong, and whose fault that is.

use std::fmt;

use lcdrig_base::units::Time;
use lcdrig_base::verdict::Verdict;
use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Blame {
    /// Its driver, or its wires.
    Host,
    Module,
    Capture,
}

impl fmt::Display for Blame {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(match self {
            Self::Host => "host",
            Self::Module => "module",
            Self::Capture => "capture",
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Certainty {
    Suggested,
    Proven,
}

impl Certainty {
    pub fn proven_if(is_proven: bool) -> Self {
        if is_proven { Self::Proven } else { Self::Suggested }
    }
}

#[derive(Clone, Debug)]
pub struct Cause {
    pub kind: &'static str,
    pub blame: Blame,
    pub certainty: Certainty,
    /// The lines, by name.
    pub places: Vec<&'static str>,
    /// What is wrong, and what to change.
    pub message: String,
    /// When it first shows, and for how long.
    pub at: Option<Time>,
    pub length: Time,
}

impl Cause {
    /// With the host to blame.
    pub fn new(
        kind: &'static str,
        certainty: Certainty,
        at: Option<Time>,
        message: String,
    ) -> Self {
        Self {
            kind,
            blame: Blame::Host,
            certainty,
            places: Vec::new(),
            message,
            at,
            length: Time::ZERO,
        }
    }

    pub fn verdict(&self) -> Verdict {
        match self.certainty {
            Certainty::Proven => Verdict::Fail,
            Certainty::Suggested => Verdict::Inconclusive,
        }
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let doubt = if self.certainty == Certainty::Proven { "" } else { ", not proven" };
        let at = self.at.map(|at| format!(", at {}", at.instant())).unwrap_or_default();
        write!(f, "{} ({}{doubt}{at}): {}", self.kind, self.blame, self.message)
    }
}
