//! A reference: what one known-good unit showed, as a file that people read, edit and send.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use lcdrig_base::error::InputError;
use lcdrig_base::units::{Amps, Time, Tolerance};
use lcdrig_base::verdict::Verdict;
use lcdrig_base::yaml::{Document, Invalid, require};
use serde::{Deserialize, Serialize};

const FORMAT_VERSION: u32 = 1;
/// Wider than healthy units differ, and narrower than the factor of two that a typical figure allows.
const USUAL_TOLERANCE: Tolerance = Tolerance(50.0);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct UnitReference {
    version: u32,
    pub module: String,
    pub simulated: bool,
    /// The suite's, on the unit that was studied.
    pub verdict: Verdict,
    #[serde(default)]
    pub source: String,
    #[serde(default)]
    pub tolerances: Tolerances,
    pub current: Option<Amps>,
    pub contrast: Option<f64>,
    #[serde(default)]
    pub margins: BTreeMap<String, Time>,
    #[serde(default)]
    pub switches: BTreeMap<String, String>,
    #[serde(default)]
    pub unseen: BTreeMap<String, String>,
    #[serde(default)]
    pub unexplained: Vec<String>,
    #[serde(default)]
    pub notes: Vec<String>,
    /// Each code's rows from the top, as [`hex`] writes them.
    #[serde(default)]
    pub rom: BTreeMap<u8, String>,
}

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Tolerances {
    pub current: Tolerance,
    pub margins: Tolerance,
    pub contrast: Tolerance,
    /// The switches in which a unit may not differ.
    pub same: Vec<String>,
}

impl Default for Tolerances {
    fn default() -> Self {
        let usual = USUAL_TOLERANCE;
        Self { current: usual, margins: usual, contrast: usual, same: Vec::new() }
    }
}

pub fn hex(rows: &[u8]) -> String {
    rows.iter().map(|row| format!("{row:02X}")).collect::<Vec<_>>().join(" ")
}

fn yaml(key: &str, value: &impl Serialize) -> String {
    serde_yaml::to_string(&BTreeMap::from([(key, value)])).expect("plain values always serialise")
}

impl UnitReference {
    pub fn new(module: &str, simulated: bool, verdict: Verdict, source: String) -> Self {
        let (tolerances, margins, switches, unseen, unexplained, notes, rom) = Default::default();
        Self {
            version: FORMAT_VERSION,
            module: module.to_owned(),
            simulated,
            verdict,
            source,
            tolerances,
            current: None,
            contrast: None,
            margins,
            switches,
            unseen,
            unexplained,
            notes,
            rom,
        }
    }

    /// With its text, for errors that name a line.
    pub fn load(path: &Path) -> Result<(Self, Document), InputError> {
        let document = Document::read(path)?;
        document.check_version(FORMAT_VERSION)?;
        let mut reference: Self = document.parse()?;
        reference.validate().map_err(|invalid| document.error(&invalid))?;
        Ok((reference, document))
    }

    fn validate(&mut self) -> Result<(), Invalid> {
        require(
            self.verdict != Verdict::Fail,
            "verdict",
            "the unit failed the suite, as `unexplained` lists; learn from another, or change this to `pass` if it is good",
        )?;
        let is_ratio = self.contrast.is_none_or(|ratio| (1.0..=100.0).contains(&ratio));
        require(is_ratio, "contrast", "give a ratio from 1 to 100")?;
        for (name, &time) in &self.margins {
            require(time >= Time::ZERO, format!("margins.{name}"), "it cannot be negative")?;
        }
        for (code, glyph) in &mut self.rom {
            let rows = glyph.split_whitespace().map(|row| u8::from_str_radix(row, 16).ok());
            let rows = rows.collect::<Option<Vec<u8>>>().filter(|rows| rows.len() == 8);
            let unfit = || {
                Invalid::at(
                    format!("rom.{code:#04X}"),
                    "give eight rows, as in 00 04 04 04 04 00 04 00",
                )
            };
            *glyph = hex(&rows.ok_or_else(unfit)?);
        }
        Ok(())
    }

    pub fn text(&self) -> String {
        let Tolerances { current, margins, contrast, same } = &self.tolerances;
        let mut text = [
            "# A known-good unit, as `lcdrig learn` found it. `--reference` holds other units against it.\n",
            &yaml("version", &self.version),
            &yaml("module", &self.module),
            &yaml("simulated", &self.simulated),
            &yaml("verdict", &self.verdict),
            &yaml("source", &self.source),
        ]
        .concat();
        let mut section = |about: &str, body: Option<String>| {
            text.extend(body.map(|body| format!("\n# {about}\n{body}")));
        };
        section(
            "Edit these. To hold units to nothing in one respect, delete that figure or table below.",
            Some(format!(
                "tolerances:\n  current: {current}   # more or less\n  margins: {margins}   # more time needed\n  \
                 contrast: {contrast}  # less of the ratio's excess over 1\n  \
                 same: [{}]  # a unit that differs in another switch gets a note\n",
                same.join(", ")
            )),
        );
        section(
            "With the bus idle.",
            self.current.map(|current| yaml("current", &current.to_string())),
        );
        section(
            "As this rig's camera saw it.",
            self.contrast.map(|ratio| yaml("contrast", &ratio)),
        );
        let times: BTreeMap<_, _> =
            self.margins.iter().map(|(name, time)| (name, time.to_string())).collect();
        section(
            "The shortest times with which it worked.",
            (!times.is_empty()).then(|| yaml("margins", &times)),
        );
        section(
            "How it behaves where the datasheets are silent.",
            Some(yaml("switches", &self.switches)),
        );
        section(
            "The switches that its pins do not show, and why.",
            Some(yaml("unseen", &self.unseen)),
        );
        section(
            "What fits none of lcdrig's models. If there is any, please send this file to lcdrig's maintainers.",
            Some(yaml("unexplained", &self.unexplained)),
        );
        section("What else the suite said of it.", Some(yaml("notes", &self.notes)));
        let glyphs: String =
            self.rom.iter().map(|(code, rows)| format!("  {code:#04X}: {rows}\n")).collect();
        section(
            "Each character's rows, from the top.",
            (!glyphs.is_empty()).then(|| format!("rom:\n{glyphs}")),
        );
        text
    }
}

/// With its file, for messages that name a line.
pub struct Loaded {
    pub unit: UnitReference,
    pub document: Document,
}

impl Loaded {
    pub fn from(path: &Path) -> Result<Arc<Self>, InputError> {
        UnitReference::load(path).map(|(unit, document)| Arc::new(Self { unit, document }))
    }
}
