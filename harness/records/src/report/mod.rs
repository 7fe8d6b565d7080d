//! Reports on a run, a unit, a lot, a supplier or a soak. All that they say comes from the store.

pub mod capture;
mod chart;
mod cover;
mod csv;
mod html;
mod junit;
mod lot_view;
mod lots;
mod markdown;
mod nights;
pub mod plots;
mod soak;
mod soak_group;
mod spreads;
mod table;
mod tonight;
mod xlsx;

use std::collections::BTreeSet;
use std::path::Path;

use lcdrig_base::error::{Error, InputError};
use lcdrig_base::files;
use lcdrig_base::verdict::{Class, Verdict};
use serde::Serialize;
use serde_json::{Value, json};

pub use self::chart::Chart;
pub use self::lot_view::LotView;
use self::nights::{Comparison, Silence};
pub use self::soak::SoakView;
use self::spreads::{Bar, Distribution};
pub use self::tonight::Expected;
use crate::record::ledger::Correction;
use crate::record::sample::Role;
use crate::record::{Attempt, Summary, sha256};
use crate::store::Store;
use crate::words::Language;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Html,
    Json,
    Csv,
    Junit,
    Markdown,
    Xlsx,
    /// No ending stands for it.
    Cover(Language),
}

impl Format {
    pub fn of(path: &Path) -> Result<Self, InputError> {
        let formats = [
            ("html", Self::Html),
            ("htm", Self::Html),
            ("json", Self::Json),
            ("csv", Self::Csv),
            ("xml", Self::Junit),
            ("md", Self::Markdown),
            ("xlsx", Self::Xlsx),
        ];
        let found =
            formats.into_iter().find(|(extension, _)| files::has_extension(path, extension));
        found.map(|(_, format)| format).ok_or_else(|| {
            InputError::in_file(
                path,
                "end the name in .html, .json, .csv, .xlsx, .xml (JUnit) or .md",
            )
        })
    }

    pub fn file_name(self) -> &'static str {
        match self {
            Self::Html => "report.html",
            Self::Json => "report.json",
            Self::Csv => "report.csv",
            Self::Junit => "junit.xml",
            Self::Markdown => "summary.md",
            Self::Xlsx => "report.xlsx",
            Self::Cover(_) => "cover.html",
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
enum Subject {
    Run,
    Unit,
    Lot,
    Supplier,
    Soak,
}

#[derive(Serialize)]
struct Row {
    #[serde(flatten)]
    attempt: Summary,
    /// Within its lot.
    role: Option<Role>,
    /// For the attempt that stands for a unit: its worst defect in any attempt.
    defective: Option<Class>,
}

#[derive(Serialize)]
pub struct Report<'a> {
    #[serde(skip)]
    store: &'a Store,
    subject: Subject,
    pub title: String,
    pub verdict: Verdict,
    /// One word.
    pub disposition: String,
    pub reason: String,
    pub simulated: bool,
    pub warnings: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub corrections: Vec<Correction>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lot: Option<LotView>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    lots: Vec<LotView>,
    pareto: Vec<Bar>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    distributions: Vec<Distribution>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    comparisons: Vec<Comparison>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    silent: Vec<Silence>,
    #[serde(skip_serializing_if = "Option::is_none")]
    soak: Option<SoakView>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub group: Option<soak_group::GroupView>,
    attempts: Vec<Row>,
}

impl<'a> Report<'a> {
    /// With the worst of the attempts' verdicts.
    fn new(store: &'a Store, subject: Subject, title: String, attempts: Vec<Summary>) -> Self {
        let verdict = Verdict::overall(attempts.iter().map(|attempt| attempt.verdict));
        let worst = attempts.iter().find(|attempt| attempt.verdict == verdict);
        let mut warnings = Vec::new();
        let unseen = attempts
            .iter()
            .filter(|attempt| attempt.verdict == Verdict::Pass && !attempt.glass_seen);
        let unseen: BTreeSet<_> = unseen.map(|attempt| attempt.module.as_str()).collect();
        if !unseen.is_empty() {
            warnings.push(format!(
                "The glass of {} was not checked, and no other test sees a missing row or segment.",
                Vec::from_iter(unseen).join(", ")
            ));
        }
        Self {
            store,
            subject,
            title,
            verdict,
            disposition: verdict.to_string(),
            reason: worst.and_then(|attempt| attempt.message.clone()).unwrap_or_default(),
            simulated: attempts.iter().any(|attempt| attempt.simulated),
            warnings,
            corrections: Vec::new(),
            lot: None,
            lots: Vec::new(),
            pareto: Vec::new(),
            distributions: Vec::new(),
            comparisons: Vec::new(),
            silent: Vec::new(),
            soak: None,
            group: None,
            attempts: attempts
                .into_iter()
                .map(|attempt| Row { attempt, role: None, defective: None })
                .collect(),
        }
    }

    /// A plain name that no other subject's report has.
    pub fn file_name(&self) -> String {
        let plain: String = self
            .title
            .chars()
            .take(48)
            .map(|character| {
                if character.is_ascii_alphanumeric() { character.to_ascii_lowercase() } else { '-' }
            })
            .collect();
        let batch = self
            .lot
            .as_ref()
            .map(|lot| &lot.lot.id)
            .or(self.attempts.first().map(|row| &row.attempt.id));
        format!("{}-{:.6}", plain.trim_matches('-'), sha256(batch.unwrap_or(&self.title)))
    }

    /// In the order of the attempts.
    fn soaks(&self) -> impl Iterator<Item = &SoakView> {
        self.soak
            .iter()
            .chain(self.group.iter().flat_map(|group| &group.units).map(|unit| &unit.soak))
    }

    fn records(&self) -> impl Iterator<Item = Result<Attempt, Error>> {
        self.attempts.iter().map(|row| self.store.attempt(&row.attempt.id))
    }

    /// With each attempt's whole record, but for a supplier, who may have very many.
    pub fn to_json(&self) -> Result<Value, Error> {
        let mut object = json!(self);
        if self.subject != Subject::Supplier {
            for (index, record) in self.records().enumerate() {
                // The record adds the rest to the summary, whose defects may have been corrected.
                if let (Value::Object(row), Value::Object(record)) =
                    (&mut object["attempts"][index], json!(record?))
                {
                    for (key, value) in record {
                        row.entry(key).or_insert(value);
                    }
                }
            }
        }
        Ok(object)
    }

    pub fn render(&self, format: Format) -> Result<Vec<u8>, Error> {
        match format {
            Format::Html => html::render(self).map(String::into_bytes),
            Format::Json => Ok(format!("{:#}\n", files::with_schema(self.to_json()?)).into_bytes()),
            Format::Csv => csv::render(self),
            Format::Xlsx => xlsx::render(self),
            Format::Cover(language) => cover::render(self, language).map(String::into_bytes),
            Format::Junit => junit::render(self),
            Format::Markdown => Ok(markdown::render(self).into_bytes()),
        }
    }
}

/// Where there are real records, leaves out the simulated ones, and says so.
fn keep_real<T>(items: &mut Vec<T>, is_simulated: impl Fn(&T) -> bool) -> Option<String> {
    let simulated = items.iter().filter(|item| is_simulated(item)).count();
    (simulated > 0 && simulated < items.len()).then(|| {
        items.retain(|item| !is_simulated(item));
        "Simulated records are left out.".to_owned()
    })
}

/// A figure with at most four digits that matter.
pub fn figure(value: f64) -> String {
    let decimals =
        if value == 0.0 { 0 } else { (3 - value.abs().log10().floor() as i32).clamp(0, 6) };
    let scale = 10_f64.powi(decimals);
    ((value * scale).round() / scale + 0.0).to_string()
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Only for writers into memory, which cannot fail.
fn unwritable(error: impl std::fmt::Display) -> Error {
    lcdrig_base::error::RigError(format!(
        "the report could not be put together; please report this: {error:#}"
    ))
    .into()
}
