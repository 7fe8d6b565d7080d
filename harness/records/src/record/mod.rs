//! What is kept: one record for each attempt, from which every report derives.
//!
//! These types are a stored format. A field may be added with a default; none is renamed or removed.

pub mod ledger;
pub mod lot;
pub mod outline;
pub mod sample;
pub mod soak;
pub mod standing;

use std::collections::BTreeMap;
use std::hash::{BuildHasher, RandomState};

pub use jiff::Timestamp;
use lcdrig_base::verdict::{Basis, Class, Unchecked, Verdict};
use lcdrig_evidence::check::Waveform;
use lcdrig_evidence::glass::Figures;
use lcdrig_module::fixture::Cosmetic;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Purpose {
    Run,
    Inspection,
    Soak,
}

impl Purpose {
    pub fn name(self) -> &'static str {
        ["run", "inspection", "soak"][self as usize]
    }
}

/// All that is needed to count an attempt, and to list it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Summary {
    pub id: String,
    pub purpose: Purpose,
    /// The lot, or else the run or soak, that it is a part of.
    pub batch: String,
    pub module: String,
    pub serial: Option<String>,
    pub lot: Option<String>,
    pub supplier: Option<String>,
    pub operator: Option<String>,
    pub rig: String,
    pub simulated: bool,
    pub started: Timestamp,
    pub ended: Option<Timestamp>,
    /// False for one that was killed, interrupted or cut short by its rig.
    pub finished: bool,
    pub verdict: Verdict,
    /// Whether every case came to a pass or a fail, or could not be checked at all.
    pub conclusive: bool,
    /// Why the verdict is not a pass.
    pub message: Option<String>,
    pub glass_seen: bool,
    pub defects: Vec<Defect>,
    /// The value of each of [`Attempt::measures`], by name.
    pub values: BTreeMap<String, f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub seating: Option<Seating>,
    /// It only logs a list's defects.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub untested: bool,
    /// What its list had besides serials and defects.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub ignored_columns: Vec<String>,
    /// The id that soaks share which were in one chamber together.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub group: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Seating {
    /// It failed as a badly seated unit would, so that is no defect yet.
    Doubted,
    /// The unit was seated anew for it, so it counts whatever it finds.
    Reseated,
}

impl Seating {
    pub fn name(self) -> &'static str {
        ["doubted", "reseated"][self as usize]
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Attempt {
    #[serde(flatten)]
    pub summary: Summary,
    pub provenance: Provenance,
    pub measures: Vec<Measure>,
    pub cases: Vec<Case>,
    /// The names of a run's cases, which it may not have come to.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub planned: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub soak: Option<soak::Terms>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Provenance {
    pub tool: String,
    /// The build that the DUT reported.
    pub firmware: Option<String>,
    pub fixture_sha256: String,
    /// Of every picture that a case was held against, and of the segments' places.
    pub goldens_sha256: String,
    /// Of the known-good unit's file, if the unit was held against one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reference_sha256: Option<String>,
    /// What a simulated rig was told to get wrong.
    pub injected: Vec<String>,
}

#[derive(Clone, Debug, Eq, Serialize, Deserialize)]
pub struct Defect {
    pub kind: String,
    pub class: Class,
    pub message: String,
    /// Logged by the operator, and not found by a test.
    pub cosmetic: bool,
    /// As `--fault` spells them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub places: Vec<String>,
    /// The hash of the operator's photo of it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub photo: Option<String>,
}

impl Defect {
    /// Starts the kind of one that has no known cause, before its case's name.
    pub const FAILED: &str = "failed ";
    /// Ends the kind of one with several causes that look alike.
    pub const ALIKE: &str = " or the like";
}

/// The places are in the message too, and an earlier release's record of the same defect lacks them.
impl PartialEq for Defect {
    fn eq(&self, other: &Self) -> bool {
        let [one, other] = [self, other].map(|defect| {
            (&defect.kind, defect.class, &defect.message, defect.cosmetic, &defect.photo)
        });
        one == other
    }
}

impl From<Cosmetic> for Defect {
    fn from(Cosmetic { name, class, what }: Cosmetic) -> Self {
        Self { kind: name, class, message: what, cosmetic: true, places: Vec::new(), photo: None }
    }
}

/// A figure to follow from unit to unit, or from night to night.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Measure {
    pub name: String,
    pub value: f64,
    pub unit: String,
    pub limit: Option<f64>,
    /// Whether a higher value is the worse one.
    pub is_ceiling: bool,
}

impl Measure {
    pub const CURRENT: &str = "supply current";
    pub const CONTRAST: &str = "contrast ratio";

    /// How far a value is on the good side of the limit.
    pub fn headroom(&self, value: f64) -> Option<f64> {
        self.limit.map(|limit| if self.is_ceiling { limit - value } else { value - limit })
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Case {
    pub name: String,
    pub verdict: Verdict,
    pub message: Option<String>,
    /// Not all was seen, so there may be worse than it found.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub partial: bool,
    pub basis: Option<Basis>,
    pub rig_seconds: f64,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub not_checked: Vec<Unchecked>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub timing: Vec<Timing>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub glass: Option<Figures>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub pictures: Vec<PictureRef>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Timing {
    pub name: String,
    pub side: String,
    pub bound: String,
    pub limit_ns: f64,
    /// The worst seen, unless `is_mean`.
    pub value_ns: Option<f64>,
    pub is_mean: bool,
    pub uncertainty_ns: f64,
    pub verdict: Verdict,
    pub reason: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub waveform: Option<Waveform>,
}

/// The store keeps each picture once, under its hash.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PictureRef {
    pub name: String,
    pub sha256: String,
}

pub fn sha256(bytes: impl AsRef<[u8]>) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

/// From the system's randomness, so that no two stations make the same one.
pub fn new_id() -> String {
    [0, 1].map(|half| format!("{:016x}", RandomState::new().hash_one(half))).concat()
}

/// To the millisecond.
pub fn now() -> Timestamp {
    let now = Timestamp::now();
    Timestamp::from_millisecond(now.as_millisecond()).unwrap_or(now)
}

/// PNG files by their hashes.
pub type Pictures = BTreeMap<String, Vec<u8>>;
