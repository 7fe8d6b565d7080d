//! A climate chamber: its sensors as commands or Linux hwmon and IIO files, and a command to set it.

use std::path::{Path, PathBuf};

use lcdrig_base::error::RigError;
use lcdrig_base::units::{Celsius, Percent};
use lcdrig_base::yaml::Invalid;
use serde::Deserialize;

use super::UserCommand;
use crate::hardware::{Chamber, Sensor, Setpoint};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Section {
    temperature: Option<SensorSection>,
    humidity: Option<SensorSection>,
    set: Option<Vec<String>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SensorSection {
    file: Option<PathBuf>,
    command: Option<Vec<String>>,
}

#[derive(Clone)]
enum Source {
    File(PathBuf),
    Command(UserCommand),
}

#[derive(Clone)]
pub struct RealChamber {
    /// By [`Sensor`].
    sources: [Option<Source>; 2],
    set: Option<UserCommand>,
}

impl Section {
    pub fn resolve(self, folder: &Path) -> Result<RealChamber, Invalid> {
        let source = |section: Option<SensorSection>, key: &str| {
            let source = section.map(|section| match (section.file, section.command) {
                (Some(file), None) => Ok(Source::File(folder.join(file))),
                (None, Some(words)) => UserCommand::new(words, folder, key).map(Source::Command),
                _ => Err(Invalid::at(key, "give either `file` or `command`")),
            });
            source.transpose()
        };
        Ok(RealChamber {
            sources: [
                source(self.temperature, "chamber.temperature")?,
                source(self.humidity, "chamber.humidity")?,
            ],
            set: self
                .set
                .map(|words| UserCommand::new(words, folder, "chamber.set"))
                .transpose()?,
        })
    }
}

impl RealChamber {
    pub fn has(&self, sensor: Sensor) -> bool {
        self.sources[sensor as usize].is_some()
    }
}

/// The kernel gives thousandths. An IIO `_raw` file has its `_offset` and `_scale` beside it.
fn read_sysfs(path: &Path) -> Result<f64, String> {
    let number = |path: &Path| {
        let text = std::fs::read_to_string(path)
            .map_err(|error| format!("{}: {error}", path.display()))?;
        text.trim().parse::<f64>().map_err(|_| format!("{} holds no number", path.display()))
    };
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let Some(channel) = name.strip_suffix("_raw") else {
        return Ok(number(path)? / 1000.0);
    };
    // Channels of one type may share a file, which then has no index.
    let beside = |what: &str| {
        let names = [channel, channel.trim_end_matches(|c: char| c.is_ascii_digit())]
            .map(|channel| path.with_file_name(format!("{channel}_{what}")));
        names.iter().find(|path| path.exists()).map(|path| number(path)).transpose()
    };
    let scale = beside("scale")?
        .ok_or_else(|| format!("there is no {channel}_scale beside {}", path.display()))?;
    Ok((number(path)? + beside("offset")?.unwrap_or(0.0)) * scale / 1000.0)
}

impl Chamber for RealChamber {
    fn set(&mut self, setpoint: &Setpoint) -> Result<bool, RigError> {
        let Some(command) = &self.set else {
            return Ok(false);
        };
        let number = |value: Option<f64>| value.map(|value| value.to_string()).unwrap_or_default();
        let command = command
            .replacing("{temperature}", &number(setpoint.temperature.map(|celsius| celsius.0)))
            .replacing("{humidity}", &number(setpoint.humidity.map(|percent| percent.0)));
        // A command that is not told of the vibration cannot have started it.
        let shakes = command.mentions("{vibration}");
        command
            .replacing("{vibration}", setpoint.vibration.as_deref().unwrap_or_default())
            .run()?;
        Ok(shakes || setpoint.vibration.is_none())
    }

    fn read(&mut self, sensor: Sensor) -> Result<Option<f64>, RigError> {
        let text = match &self.sources[sensor as usize] {
            None => return Ok(None),
            Some(Source::File(path)) => read_sysfs(path).map_err(RigError)?.to_string(),
            Some(Source::Command(command)) => command.run()?,
        };
        // Near saturation a sound sensor reads a little over 100%.
        let bare = text.parse::<f64>().ok();
        let value = match sensor {
            Sensor::Temperature => {
                bare.map_or(text, |bare| format!("{bare}C")).parse().map(|Celsius(value)| value)
            }
            Sensor::Humidity => bare
                .map_or(text, |bare| {
                    format!("{}%", if bare < 110.0 { bare.min(100.0) } else { bare })
                })
                .parse()
                .map(|Percent(value)| value),
        };
        value
            .map(Some)
            .map_err(|problem| RigError(format!("the chamber's sensor cannot be right: {problem}")))
    }
}
