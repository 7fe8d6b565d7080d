//! A rig file's `observer` section.

use std::path::Path;

use lcdrig_base::units::Hertz;
use lcdrig_base::yaml::{Invalid, require};
use lcdrig_module::fixture::Fixture;
use lcdrig_protocol::pico::LINES;
use serde::Deserialize;

use super::super::UserCommand;
use super::super::file::Claims;
use super::PiWiring;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawObserver {
    pi: Option<RawPi>,
    sigrok: Option<RawSigrok>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RawPi {
    data: Vec<u8>,
    control: Vec<u8>,
    command: Option<Vec<String>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RawSigrok {
    data: Vec<String>,
    control: Vec<String>,
    command: Vec<String>,
    sample_rate: Hertz,
}

#[derive(Clone)]
pub enum ObserverSection {
    Pi { wiring: PiWiring, command: Option<UserCommand> },
    Sigrok { command: UserCommand, sample_rate: Hertz, channels: Vec<(u16, String)> },
}

/// Pairs the data lines from DB0, and the control lines from the first, with what each is wired to.
fn by_line<T>(
    data: Vec<T>,
    control: Vec<T>,
    key: &str,
    module: &Fixture,
) -> Result<Vec<(u16, T)>, Invalid> {
    require(data.len() <= 8, format!("{key}.data"), "there are 8 data lines")?;
    require(
        control.len() <= usize::from(LINES) - 8,
        format!("{key}.control"),
        "there are 8 control lines",
    )?;
    let wired: Vec<_> = (0..)
        .zip(data)
        .chain((8..).zip(control))
        .map(|(bit, source)| (1_u16 << bit, source))
        .collect();
    for role in module.connector.roles() {
        let is_wired = wired.iter().any(|&(line, _)| line == role.line);
        require(
            is_wired,
            key,
            format_args!(
                "{} of {} is not observed; `lcdrig wiring` shows the order of the lines",
                role.name, module.id
            ),
        )?;
    }
    Ok(wired)
}

impl RawObserver {
    pub(in crate::real) fn resolve(
        self,
        folder: &Path,
        module: &Fixture,
        claims: &mut Claims,
    ) -> Result<ObserverSection, Invalid> {
        match (self.pi, self.sigrok) {
            (Some(pi), None) => {
                let mut other_pi = Claims::default();
                let claims = if pi.command.is_some() { &mut other_pi } else { claims };
                for (key, pins) in
                    [("observer.pi.data", &pi.data), ("observer.pi.control", &pi.control)]
                {
                    pins.iter().try_for_each(|&pin| claims.claim(pin, key))?;
                }
                let command = pi
                    .command
                    .map(|words| UserCommand::new(words, folder, "observer.pi.command"))
                    .transpose()?;
                Ok(ObserverSection::Pi {
                    wiring: by_line(pi.data, pi.control, "observer.pi", module)?,
                    command,
                })
            }
            (None, Some(sigrok)) => {
                let channels = by_line(sigrok.data, sigrok.control, "observer.sigrok", module)?;
                for (index, (_, name)) in channels.iter().enumerate() {
                    require(
                        channels[..index].iter().all(|(_, other)| other != name),
                        "observer.sigrok",
                        format_args!("channel {name} is given twice"),
                    )?;
                    require(
                        !name.contains([',', '=']),
                        "observer.sigrok",
                        format_args!("`{name}` is no channel's name"),
                    )?;
                }
                let command = UserCommand::new(sigrok.command, folder, "observer.sigrok.command")?;
                Ok(ObserverSection::Sigrok { command, sample_rate: sigrok.sample_rate, channels })
            }
            _ => Err(Invalid::at("observer", "give either `pi` or `sigrok`")),
        }
    }
}
