//! An observer on another Pi: `lcdrig observe` at the far end of a user's command, such as ssh.
//!
//! One JSON object per line each way, over the command's stdin and stdout. Nothing listens on a port.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{ChildStdin, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use lcdrig_base::error::RigError;
use lcdrig_base::units::Time;
use lcdrig_evidence::bus::{Pins, Recording};
use serde::{Deserialize, Serialize};

use super::PiWiring;
use crate::hardware::observer::{Mode, Observation, Observer, Shares, Sight};
use crate::real::{Running, UserCommand};

const VERSION: u32 = 1;
const DEADLINE: Duration = Duration::from_secs(30);
/// Several times the largest recording.
const MAX_LINE_BYTES: u64 = 512 << 20;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Request {
    Open { version: u32, wiring: PiWiring },
    Start(Mode),
    Stop,
}

/// Times are in picoseconds.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Response {
    Done {},
    Changes { changes: Vec<(i64, u16, u16)>, resolution: i64, gaps: u64, longest_gap: i64 },
    Shares(Shares),
    Error(String),
}

impl From<Observation> for Response {
    fn from(observation: Observation) -> Self {
        match observation {
            Observation::Shares(shares) => Self::Shares(shares),
            Observation::Changes(recording) => Self::Changes {
                changes: recording
                    .changes
                    .iter()
                    .map(|(at, pins)| (at.0, pins.levels, pins.unknown))
                    .collect(),
                resolution: recording.resolution.0,
                gaps: recording.gaps,
                longest_gap: recording.longest_gap.0,
            },
        }
    }
}

fn next_line(reader: &mut impl BufRead) -> Option<String> {
    let mut line = Vec::new();
    let read = reader.take(MAX_LINE_BYTES).read_until(b'\n', &mut line).ok()?;
    (read > 0).then(|| String::from_utf8_lossy(&line).into_owned())
}

fn write_line(writer: &mut impl Write, message: &impl Serialize) -> std::io::Result<()> {
    writer.write_all((serde_json::to_string(message)? + "\n").as_bytes())?;
    writer.flush()
}

/// Answers requests until the input ends.
pub fn serve(
    mut input: impl BufRead,
    mut output: impl Write,
    open: impl Fn(&PiWiring) -> Result<Box<dyn Observer>, RigError>,
) -> Result<(), RigError> {
    const HIGHEST_GPIO: u8 = 27;
    let mut observer: Option<Box<dyn Observer>> = None;
    while let Some(line) = next_line(&mut input) {
        let result = match (serde_json::from_str(&line), observer.as_mut()) {
            (Ok(Request::Open { version: VERSION, wiring }), None)
                if wiring.iter().all(|&(_, gpio)| gpio <= HIGHEST_GPIO) =>
            {
                open(&wiring).map(|opened| observer = Some(opened)).map(|()| Response::Done {})
            }
            (Ok(Request::Start(mode)), Some(observer)) => {
                observer.start(mode).map(|()| Response::Done {})
            }
            (Ok(Request::Stop), Some(observer)) => observer.stop().map(Response::from),
            _ => Err(RigError(
                "that request is not understood; install the same lcdrig on both machines"
                    .to_owned(),
            )),
        };
        let response = result.unwrap_or_else(|error| Response::Error(error.0));
        write_line(&mut output, &response)
            .map_err(|error| RigError(format!("the runner went away: {error}")))?;
    }
    Ok(())
}

pub struct Remote {
    requests: ChildStdin,
    responses: mpsc::Receiver<Response>,
    process: Running,
}

impl Remote {
    pub fn open(command: &UserCommand, wiring: &PiWiring) -> Result<Self, RigError> {
        let mut process = command.spawn(Stdio::piped(), Some(Stdio::piped()))?;
        let (Some(requests), Some(output)) =
            (process.child.stdin.take(), process.child.stdout.take())
        else {
            return Err(process.failure("has no pipes"));
        };
        let (sender, responses) = mpsc::channel();
        std::thread::spawn(move || {
            let mut output = BufReader::new(output);
            // A login may print a greeting first.
            let lines = std::iter::from_fn(|| next_line(&mut output));
            lines
                .filter_map(|line| serde_json::from_str(&line).ok())
                .try_for_each(|response| sender.send(response))
        });
        let mut remote = Self { requests, responses, process };
        remote.ask(&Request::Open { version: VERSION, wiring: wiring.clone() })?;
        Ok(remote)
    }

    fn ask(&mut self, request: &Request) -> Result<Response, RigError> {
        // If this fails the command has ended, which the wait below finds out.
        write_line(&mut self.requests, request).ok();
        match self.responses.recv_timeout(DEADLINE) {
            Ok(Response::Error(message)) => Err(RigError(format!("on the observer: {message}"))),
            Ok(response) => Ok(response),
            Err(_) => Err(self.process.failure("gave no answer; it should run `lcdrig observe`")),
        }
    }
}

impl Observer for Remote {
    fn sight(&self) -> Sight {
        Sight::Pi
    }

    fn start(&mut self, mode: Mode) -> Result<(), RigError> {
        self.ask(&Request::Start(mode)).map(drop)
    }

    fn stop(&mut self) -> Result<Observation, RigError> {
        match self.ask(&Request::Stop)? {
            Response::Shares(shares) => Ok(Observation::Shares(shares)),
            Response::Changes { changes, resolution, gaps, longest_gap } => {
                Ok(Observation::Changes(Recording {
                    changes: changes
                        .into_iter()
                        .map(|(at, levels, unknown)| (Time(at), Pins { levels, unknown }))
                        .collect(),
                    resolution: Time(resolution),
                    round_trip: Default::default(),
                    gaps,
                    longest_gap: Time(longest_gap),
                }))
            }
            Response::Done {} | Response::Error(_) => {
                Err(self.process.failure("answered out of turn"))
            }
        }
    }
}
