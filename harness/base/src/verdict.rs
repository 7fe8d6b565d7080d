//! What lcdrig concludes, and what a picture rests on.

use std::fmt;

use serde::{Deserialize, Serialize};

/// Ordered so that the verdict on several things is the greatest of theirs.
///
/// A failure outranks a rig error: a defect that was seen stays seen when the rig breaks later.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    NotChecked,
    Pass,
    Inconclusive,
    Error,
    Fail,
}

impl Verdict {
    /// Where nothing was checked, nothing has passed.
    pub fn overall(verdicts: impl IntoIterator<Item = Self>) -> Self {
        verdicts
            .into_iter()
            .max()
            .filter(|&worst| worst != Self::NotChecked)
            .unwrap_or(Self::Inconclusive)
    }

    pub fn exit_code(self) -> u8 {
        match self {
            Self::Pass => 0,
            Self::Fail => 1,
            Self::Error => 3,
            Self::Inconclusive | Self::NotChecked => 4,
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(match self {
            Self::NotChecked => "not-checked",
            Self::Pass => "pass",
            Self::Inconclusive => "inconclusive",
            Self::Error => "error",
            Self::Fail => "fail",
        })
    }
}

/// How a picture was obtained.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Basis {
    /// Read back from display RAM.
    Ram,
    /// The controller's composed screen.
    Peek,
    /// Decoded from observed traffic: says nothing of whether the module took it in.
    Wire,
    /// Seen, by a camera or an operator.
    Glass,
}

impl fmt::Display for Basis {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(match self {
            Self::Ram => "ram",
            Self::Peek => "peek",
            Self::Wire => "wire",
            Self::Glass => "glass",
        })
    }
}

/// How much a defect weighs in a lot's inspection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Class {
    Minor,
    Major,
    /// It could do harm.
    Critical,
}

impl std::str::FromStr for Class {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut classes = [Self::Minor, Self::Major, Self::Critical].into_iter();
        let named = classes.find(|class| class.to_string().eq_ignore_ascii_case(text));
        named.ok_or_else(|| "choose from minor, major, critical".to_owned())
    }
}

impl fmt::Display for Class {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(["minor", "major", "critical"][*self as usize])
    }
}

/// Something that this set-up cannot check at all.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Unchecked {
    pub what: String,
    pub reason: String,
}
