//! Users' commands. They are lists of words that no shell reads, and each has a deadline.

use std::fmt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use lcdrig_base::error::RigError;
use lcdrig_base::units::{Amps, Percent};
use lcdrig_base::yaml::{Invalid, require};
use tempfile::NamedTempFile;
use wait_timeout::ChildExt;

use crate::hardware::{Meter, Power, Reading};

/// Inside the DUT's patience with a silent host.
const DEADLINE: Duration = Duration::from_secs(4);

#[derive(Clone)]
pub struct UserCommand {
    words: Vec<String>,
    folder: PathBuf,
    variable: Option<(&'static str, String)>,
}

impl UserCommand {
    pub fn new(words: Vec<String>, folder: &Path, key: &str) -> Result<Self, Invalid> {
        require(
            words.first().is_some_and(|program| !program.is_empty()),
            key,
            "give the program and its arguments, as in [relay, on]",
        )?;
        Ok(Self { words, folder: folder.to_owned(), variable: None })
    }

    pub fn with_arguments(&self, more: &[&str]) -> Self {
        let words =
            self.words.iter().map(String::as_str).chain(more.iter().copied()).map(str::to_owned);
        Self { words: words.collect(), ..self.clone() }
    }

    pub fn with_variable(&self, name: &'static str, value: &str) -> Self {
        Self { variable: Some((name, value.to_owned())), ..self.clone() }
    }

    pub fn mentions(&self, placeholder: &str) -> bool {
        self.words.iter().any(|word| word.contains(placeholder))
    }

    pub fn replacing(&self, placeholder: &str, text: &str) -> Self {
        let words = self.words.iter().map(|word| word.replace(placeholder, text));
        Self { words: words.collect(), ..self.clone() }
    }

    /// Without `output`, what it prints goes to a file, which unlike a pipe never fills up.
    pub fn spawn(&self, input: Stdio, output: Option<Stdio>) -> Result<Running, RigError> {
        let start = || {
            let (printed, errors) = (NamedTempFile::new()?, NamedTempFile::new()?);
            let program = Path::new(&self.words[0]);
            let mut command = Command::new(if program.components().count() > 1 {
                self.folder.join(program)
            } else {
                program.to_owned()
            });
            command
                .args(&self.words[1..])
                .current_dir(&self.folder)
                .envs(self.variable.clone())
                .stdin(input)
                .stderr(errors.reopen()?);
            command.stdout(output.map_or_else(|| printed.reopen().map(Stdio::from), Ok)?);
            // Ctrl-C must not kill the command that switches the power off.
            #[cfg(unix)]
            std::os::unix::process::CommandExt::process_group(&mut command, 0);
            std::io::Result::Ok(Running {
                child: command.spawn()?,
                name: self.to_string(),
                printed,
                errors,
            })
        };
        start().map_err(|error| RigError(format!("cannot run {self}: {error}")))
    }

    pub fn run(&self) -> Result<String, RigError> {
        let mut running = self.spawn(Stdio::null(), None)?;
        running.finish().map(|()| running.output())
    }
}

impl fmt::Display for UserCommand {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "`{}`", self.words.join(" "))
    }
}

/// Killed when dropped.
pub struct Running {
    pub child: Child,
    name: String,
    printed: NamedTempFile,
    errors: NamedTempFile,
}

fn text_of(file: &NamedTempFile) -> String {
    String::from_utf8_lossy(&std::fs::read(file.path()).unwrap_or_default()).trim().to_owned()
}

impl Running {
    pub fn output(&self) -> String {
        text_of(&self.printed)
    }

    pub fn output_path(&self) -> &Path {
        self.printed.path()
    }

    pub fn has_ended(&mut self) -> bool {
        !matches!(self.child.try_wait(), Ok(None))
    }

    pub fn finish(&mut self) -> Result<(), RigError> {
        self.finish_within(DEADLINE)
    }

    pub fn finish_within(&mut self, deadline: Duration) -> Result<(), RigError> {
        match self.child.wait_timeout(deadline) {
            Ok(Some(status)) if status.success() => Ok(()),
            Ok(Some(status)) => Err(self.failure(&format!("failed ({status})"))),
            Ok(None) | Err(_) => {
                Err(self.failure(&format!("did not finish within {} s", deadline.as_secs())))
            }
        }
    }

    pub fn failure(&self, what: &str) -> RigError {
        let errors = text_of(&self.errors);
        let last_words =
            errors.lines().last().map(|line| format!("; it said: {line}")).unwrap_or_default();
        RigError(format!("{} {what}{last_words}", self.name))
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}

pub struct CommandPower {
    pub on: UserCommand,
    pub off: UserCommand,
}

impl Power for CommandPower {
    fn set(&mut self, on: bool) -> Result<(), RigError> {
        if on { &self.on } else { &self.off }.run().map(drop)
    }
}

pub struct CommandMeter {
    pub command: UserCommand,
    pub accuracy: Percent,
}

impl Meter for CommandMeter {
    /// A bare number is in amperes, as instruments give it.
    fn read(&mut self) -> Result<Reading, RigError> {
        let printed = self.command.run()?;
        // An instrument's offset can show a little below zero.
        let text = printed.trim_start_matches(['-', '+']);
        let current: Amps =
            if text.parse::<f64>().is_ok() { format!("{text}A").parse() } else { text.parse() }
                .map_err(|problem| {
                    RigError(format!("{} must print the current: {problem}", self.command))
                })?;
        Ok(Reading {
            current,
            uncertainty: Amps(current.0 * self.accuracy.0 / 100.0),
            voltage: None,
        })
    }
}
