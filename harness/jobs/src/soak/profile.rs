//! What a soak puts a unit through: a row of its fixture's reliability table, a file, or a plain time.

use std::path::Path;

use lcdrig_base::error::{InputError, suggest};
use lcdrig_base::files;
use lcdrig_base::units::{Celsius, Percent, Period, Time};
use lcdrig_base::yaml::Document;
use lcdrig_controllers as controllers;
use lcdrig_module::fixture::{Fixture, Reliability, Stage};
use lcdrig_records::record::soak::Terms;
use lcdrig_rig::hardware::Setpoint;
use serde::Deserialize;

const FORMAT_VERSION: u32 = 1;
/// Ten years; more is a slip.
const LONGEST_S: f64 = 87_600.0 * 3600.0;
const ROOM: Celsius = Celsius(25.0);
/// Room conditions are 15 to 35 C.
const ROOM_TOLERANCE: f64 = 10.0;
const USUAL_TOLERANCE: f64 = 3.0;
/// The module lags the air, and its contrast depends on its own temperature.
const USUAL_RECOVERY: Period = Period(3600.0);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "version")]
    _version: u32,
    profile: Reliability,
}

pub struct Profile {
    pub rules: Reliability,
    pub interval_s: f64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    /// It ends with the baseline.
    Before,
    /// The stage's index within a cycle.
    Exposure(usize),
    /// It ends with the final check.
    After,
}

#[derive(Clone)]
pub struct Step {
    pub phase: Phase,
    pub duration_s: f64,
    pub powered: bool,
    pub setpoint: Setpoint,
    tolerance: f64,
    pub description: String,
}

impl Step {
    pub fn is_in_chamber(&self) -> bool {
        matches!(self.phase, Phase::Exposure(_)) && self.setpoint.temperature.is_some()
    }

    pub fn is_met(&self, temperature: Option<f64>, humidity: Option<f64>) -> bool {
        const HUMIDITY_TOLERANCE: f64 = 5.0;
        let is_near = |wanted: Option<f64>, found: Option<f64>, tolerance: f64| {
            wanted
                .is_none_or(|wanted| found.is_some_and(|found| (found - wanted).abs() <= tolerance))
        };
        is_near(self.setpoint.temperature.map(|wanted| wanted.0), temperature, self.tolerance)
            && is_near(self.setpoint.humidity.map(|wanted| wanted.0), humidity, HUMIDITY_TOLERANCE)
    }
}

pub fn plain(duration: Period) -> Reliability {
    Reliability {
        name: duration.to_string(),
        powered: true,
        stages: vec![Stage { duration, ..Stage::default() }],
        ..Reliability::default()
    }
}

/// `name` is a row of the fixture, `MODULE:ROW` for another module's, or a file.
pub fn named(name: &str, fixture: &Fixture) -> Result<Reliability, InputError> {
    let path = Path::new(name);
    if ["yaml", "yml"].iter().any(|end| files::has_extension(path, end)) {
        let document = Document::read(path)?;
        document.check_version(FORMAT_VERSION)?;
        let rules = document.parse::<File>()?.profile;
        return rules
            .validate("profile")
            .map(|()| rules)
            .map_err(|invalid| document.error(&invalid));
    }
    let mut rows: Vec<(String, Reliability)> =
        fixture.reliability.iter().map(|row| (row.name.clone(), row.clone())).collect();
    let choices = rows.len();
    for other in controllers::built_in()? {
        rows.extend(
            other.reliability.iter().map(|row| (format!("{}:{}", other.id, row.name), row.clone())),
        );
    }
    let hint = || {
        suggest(
            name,
            rows[..if choices > 0 { choices } else { rows.len() }].iter().map(|(name, _)| name),
        )
    };
    let found = rows.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
    found
        .map(|(_, row)| row.clone())
        .ok_or_else(|| InputError(format!("{} has no profile `{name}`; {}", fixture.id, hint())))
}

impl Profile {
    pub fn new(rules: Reliability, interval: Option<Time>) -> Result<Self, InputError> {
        let mut profile = Self { rules, interval_s: 0.0 };
        let exposure = profile.exposure_s();
        if exposure <= 0.0 || exposure + profile.recovery_s() > LONGEST_S {
            return Err(InputError(
                "a soak lasts more than 0, and up to ten years; check the unit".to_owned(),
            ));
        }
        profile.interval_s = interval.map_or((exposure / 8.0).clamp(1.0, 3600.0), Time::as_seconds);
        if profile.interval_s < 1.0 {
            return Err(InputError("--interval must be at least 1 s".to_owned()));
        }
        Ok(profile)
    }

    fn cycles(&self) -> usize {
        self.rules.cycles.unwrap_or(1) as usize
    }

    pub fn exposure_s(&self) -> f64 {
        self.rules.stages.iter().map(|stage| stage.duration.0).sum::<f64>() * self.cycles() as f64
    }

    pub fn needs_temperature(&self) -> bool {
        self.rules.stages.iter().any(|stage| stage.temperature.is_some())
    }

    pub fn needs_humidity(&self) -> bool {
        self.rules.stages.iter().any(|stage| stage.humidity.is_some())
    }

    pub fn recovery_s(&self) -> f64 {
        self.rules
            .recovery
            .or(self.needs_temperature().then_some(USUAL_RECOVERY))
            .map_or(0.0, |rest| rest.0)
    }

    /// Where a sheet gives no figure, these are those of the dongfu-12864 sheet.
    pub fn terms(&self) -> Terms {
        let usual_change = Percent(if self.rules.powered { 10.0 } else { 20.0 });
        let (change, ratio) = (
            self.rules.contrast_change.unwrap_or(usual_change),
            self.rules.current_ratio.unwrap_or(2.0),
        );
        Terms {
            profile: self.rules.name.clone(),
            description: Reliability {
                contrast_change: Some(change),
                current_ratio: Some(ratio),
                ..self.rules.clone()
            }
            .to_string(),
            source: self.rules.source.clone(),
            planned_exposure_s: self.exposure_s(),
            interval_s: self.interval_s,
            current_ratio: ratio,
            contrast_change_percent: change.0,
        }
    }

    pub fn at_rest(&self, phase: Phase) -> Step {
        let (duration_s, description) = match phase {
            Phase::After => (
                self.recovery_s(),
                format!("room conditions{}, then the final check", self.rest_in_words()),
            ),
            _ => (0.0, "room conditions, then the baseline".to_owned()),
        };
        let setpoint = Setpoint {
            temperature: self.needs_temperature().then_some(ROOM),
            ..Setpoint::default()
        };
        Step { phase, duration_s, powered: false, setpoint, tolerance: ROOM_TOLERANCE, description }
    }

    fn rest_in_words(&self) -> String {
        Some(Period(self.recovery_s()))
            .filter(|rest| rest.0 > 0.0)
            .map(|rest| format!(" for {rest}"))
            .unwrap_or_default()
    }

    /// `None` after the last.
    pub fn step(&self, index: usize) -> Option<Step> {
        let (stages, count) = (&self.rules.stages, self.rules.stages.len() * self.cycles());
        let Some(exposed) = index.checked_sub(1) else {
            return Some(self.at_rest(Phase::Before));
        };
        if exposed >= count {
            return (exposed == count).then(|| self.at_rest(Phase::After));
        }
        let stage = &stages[exposed % stages.len()];
        let cycle = self
            .rules
            .cycles
            .map(|cycles| format!(" (cycle {} of {cycles})", exposed / stages.len() + 1));
        Some(Step {
            phase: Phase::Exposure(exposed % stages.len()),
            duration_s: stage.duration.0,
            powered: self.rules.powered,
            setpoint: Setpoint {
                temperature: stage.temperature,
                humidity: stage.humidity,
                vibration: stage.vibration.clone(),
            },
            tolerance: stage.tolerance.map_or(USUAL_TOLERANCE, |band| band.0),
            description: format!(
                "{} {stage}{}",
                if self.rules.powered { "powered" } else { "unpowered" },
                cycle.unwrap_or_default()
            ),
        })
    }
}
