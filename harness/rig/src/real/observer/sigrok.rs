//! A logic analyser as the observer, through sigrok-cli.

use std::io::Write;
use std::process::Stdio;
use std::time::{Duration, Instant};

use lcdrig_base::error::RigError;
use lcdrig_base::units::Hertz;
use lcdrig_evidence::bus::Recording;
use lcdrig_evidence::capture::{Capture, ChannelMap, Window};

use crate::hardware::observer::{Mode, Observation, Observer, Sight};
use crate::real::{Running, UserCommand};

/// Inside the DUT's patience with a silent host.
const START_DEADLINE: Duration = Duration::from_secs(4);
const POLL: Duration = Duration::from_millis(10);
/// An analyser hands its samples over in blocks, and drops the last one when it is stopped.
const DRAIN: Duration = Duration::from_millis(250);

pub struct Sigrok {
    command: UserCommand,
    sample_rate: Hertz,
    /// For each bus line that is wired, its bit in the pins and its channel.
    channels: Vec<(u16, String)>,
    running: Option<Running>,
}

impl Sigrok {
    pub fn new(command: &UserCommand, sample_rate: Hertz, channels: Vec<(u16, String)>) -> Self {
        let rate = format!("samplerate={}", sample_rate.0.round());
        let names: Vec<_> = channels.iter().map(|(_, name)| name.as_str()).collect();
        // Fewer channels allow a higher rate. But libsigrok's VCD gives the nth chosen channel the
        // levels of the nth of all, so only the first ones may be chosen.
        let are_the_first =
            (0..names.len()).all(|index| names.contains(&format!("D{index}").as_str()));
        let choice = ["--channels", &names.join(",")];
        let command = command
            .with_arguments(&["--config", &rate])
            .with_arguments(if are_the_first { &choice } else { &[] })
            .with_arguments(&["--continuous", "--output-format", "vcd"]);
        Self { command, sample_rate, channels, running: None }
    }

    fn read(&self, process: &Running) -> Result<Recording, lcdrig_base::error::InputError> {
        let mut capture = Capture::open(process.output_path(), None)?;
        // The device may not have the rate that was asked for, and the file says what it used.
        capture.sample_period.get_or_insert(self.sample_rate.period());
        let (map, mut changes) =
            (ChannelMap::of_lines(&self.channels, &capture.channels)?, Vec::new());
        let resolution =
            capture.play(&map, Window::ALL, |at, pins| changes.push((at, pins)))?.resolution;
        Ok(Recording { changes, resolution: resolution.uncertainty, ..Recording::default() })
    }
}

impl Observer for Sigrok {
    fn sight(&self) -> Sight {
        Sight::Analyser(self.sample_rate.period())
    }

    /// sigrok-cli writes its header with the first samples.
    fn start(&mut self, _mode: Mode) -> Result<(), RigError> {
        let (mut process, started) = (self.command.spawn(Stdio::piped(), None)?, Instant::now());
        while !process.output().contains("$enddefinitions") {
            if process.has_ended() || started.elapsed() > START_DEADLINE {
                return Err(process.failure(
                    "did not start sampling; check the analyser with `sigrok-cli --scan`",
                ));
            }
            std::thread::sleep(POLL);
        }
        self.running = Some(process);
        Ok(())
    }

    fn stop(&mut self) -> Result<Observation, RigError> {
        let mut process = self
            .running
            .take()
            .ok_or_else(|| RigError("the analyser was not started".to_owned()))?;
        std::thread::sleep(DRAIN);
        if process.has_ended() {
            return Err(process.failure("stopped early, so samples are lost; lower `sample_rate`"));
        }
        // Any key ends a continuous capture.
        process.child.stdin.iter_mut().for_each(|keys| drop(keys.write_all(b"\n")));
        process.finish()?;
        self.read(&process)
            .map(Observation::Changes)
            .map_err(|error| RigError(format!("sigrok-cli's output: {error}")))
    }
}
