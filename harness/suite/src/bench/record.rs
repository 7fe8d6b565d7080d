//! What a case found. Every report derives from this.

use std::path::PathBuf;

use lcdrig_base::verdict::{Basis, Unchecked, Verdict};
use lcdrig_evidence::check::Measurement;
use lcdrig_evidence::diagnosis::Diagnosis;
use lcdrig_evidence::glass::{Assessment, Figures};
use lcdrig_rig::hardware::Reading;
use serde::Serialize;

use super::{Margin, Seen};

#[derive(Clone, Debug, Serialize)]
pub struct CaseRecord {
    pub name: String,
    pub module: String,
    pub verdict: Verdict,
    /// Not run, as an earlier case left the rig or the bus of no use.
    pub skipped: bool,
    /// Why the verdict is not a pass.
    pub message: Option<String>,
    /// What the case's picture rests on.
    pub basis: Option<Basis>,
    /// What was seen and not judged, as no datasheet promises it.
    pub notes: Vec<String>,
    pub not_checked: Vec<Unchecked>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub timing: Vec<Measurement>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub glass: Option<Figures>,
    /// A failure was found, but not all was seen, so there may be worse.
    #[serde(skip)]
    pub is_partial: bool,
    #[serde(skip)]
    pub current: Option<Reading>,
    #[serde(skip)]
    pub margins: Vec<Margin>,
    #[serde(skip)]
    pub switches: Vec<(&'static str, Seen)>,
    /// The rows of each character that could be read.
    #[serde(skip)]
    pub rom: Vec<(u8, Vec<u8>)>,
    #[serde(skip)]
    pub diagnosis: Vec<Diagnosis>,
    #[serde(serialize_with = "lossy_paths")]
    pub files: Vec<PathBuf>,
    pub rig_seconds: f64,
}

fn lossy_paths<S: serde::Serializer>(paths: &[PathBuf], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(paths.iter().map(|path| path.to_string_lossy()))
}

impl CaseRecord {
    pub fn new(key: &lcdrig_evidence::golden::Key) -> Self {
        Self {
            name: key.to_string(),
            module: key.module.clone(),
            verdict: Verdict::NotChecked,
            skipped: false,
            message: None,
            basis: None,
            notes: Vec::new(),
            not_checked: Vec::new(),
            timing: Vec::new(),
            glass: None,
            is_partial: false,
            current: None,
            margins: Vec::new(),
            switches: Vec::new(),
            rom: Vec::new(),
            diagnosis: Vec::new(),
            files: Vec::new(),
            rig_seconds: 0.0,
        }
    }

    pub fn case_name(&self) -> &str {
        self.name.rsplit("::").next().unwrap_or_default()
    }

    pub fn take_in(&mut self, assessment: Assessment) {
        (self.verdict, self.message) = (assessment.verdict, assessment.message);
        self.notes.extend(assessment.figures.describe().into_iter().chain(assessment.notes));
        (self.basis, self.glass) = (Some(Basis::Glass), Some(assessment.figures));
        (self.diagnosis, self.is_partial) = (assessment.diagnosis, assessment.is_partial);
    }
}
