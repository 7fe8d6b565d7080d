//! A user's command that puts the next unit in the socket.

use std::path::Path;
use std::time::Duration;

use lcdrig_base::error::RigError;
use lcdrig_base::units::Time;
use lcdrig_base::yaml::Invalid;
use serde::Deserialize;

use super::UserCommand;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Section {
    command: Vec<String>,
    timeout: Option<Time>,
}

#[derive(Clone)]
pub struct Handler {
    command: UserCommand,
    timeout: Duration,
}

impl Section {
    pub fn resolve(self, folder: &Path) -> Result<Handler, Invalid> {
        let command = UserCommand::new(self.command, folder, "handler.command")?;
        Ok(Handler { command, timeout: self.timeout.unwrap_or(Time::ms(120_000)).into() })
    }
}

impl Handler {
    /// The serial goes in a variable, where no program can take it for an option.
    pub fn load(&self, serial: &str) -> Result<(), RigError> {
        self.command
            .with_variable("LCDRIG_SERIAL", serial)
            .spawn(std::process::Stdio::null(), None)?
            .finish_within(self.timeout)
    }
}
