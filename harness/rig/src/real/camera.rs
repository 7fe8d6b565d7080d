//! A camera behind a user's command.

use std::path::Path;
use std::process::Stdio;
use std::time::{Duration, Instant};

use lcdrig_base::error::RigError;
use lcdrig_base::picture::Photo;
use lcdrig_base::units::{Percent, Time};
use lcdrig_base::yaml::{Invalid, require};
use lcdrig_evidence::glass::Seat;
use serde::Deserialize;
use tempfile::TempDir;

use super::{Running, UserCommand};
use crate::hardware::Camera;

/// In a command's words, this stands for the file that it is to write.
const PLACEHOLDER: &str = "{photo}";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Section {
    command: Vec<String>,
    settle: Option<Time>,
    timeout: Option<Time>,
    seat: Option<[Percent; 4]>,
}

#[derive(Clone)]
pub struct CameraSetup {
    pub command: UserCommand,
    settle: Option<Time>,
    timeout: Duration,
    seat: Option<Seat>,
}

impl Section {
    pub fn resolve(self, folder: &Path) -> Result<CameraSetup, Invalid> {
        for (key, time) in [("camera.settle", self.settle), ("camera.timeout", self.timeout)] {
            let is_sane = time.is_none_or(|time| time > Time::ZERO && time <= Time::ms(600_000));
            require(is_sane, key, "give more than 0, and up to 10 min")?;
        }
        let seat = self.seat.map(|sides| Seat(sides.map(|side| side.0)));
        let is_in_order =
            seat.is_none_or(|Seat([left, top, right, bottom])| left < right && top < bottom);
        require(
            is_in_order,
            "camera.seat",
            "give the glass's left, top, right and bottom, in that order",
        )?;
        Ok(CameraSetup {
            seat,
            command: UserCommand::new(self.command, folder, "camera.command")?,
            settle: self.settle,
            timeout: self.timeout.unwrap_or(Time::ms(30_000)).into(),
        })
    }
}

pub struct CommandCamera {
    setup: CameraSetup,
    shot: Option<Shot>,
}

struct Shot {
    running: Running,
    /// A new one each time, so that an old photo can never pass for this one.
    folder: TempDir,
    started: Instant,
}

impl CommandCamera {
    pub fn new(setup: CameraSetup) -> Self {
        Self { setup, shot: None }
    }
}

impl Camera for CommandCamera {
    fn settle(&self) -> Option<Time> {
        self.setup.settle
    }

    fn seat(&self) -> Option<Seat> {
        self.setup.seat
    }

    fn release_shutter(&mut self) -> Result<(), RigError> {
        let folder = TempDir::new()
            .map_err(|error| RigError(format!("cannot make a folder for the photo: {error}")))?;
        let command = self
            .setup
            .command
            .replacing(PLACEHOLDER, &folder.path().join("photo.jpg").to_string_lossy());
        self.shot = Some(Shot {
            running: command.spawn(Stdio::null(), None)?,
            folder,
            started: Instant::now(),
        });
        Ok(())
    }

    fn photo(&mut self) -> Result<Option<Photo>, RigError> {
        let timeout = self.setup.timeout;
        let Some(mut shot) =
            self.shot.take_if(|shot| shot.running.has_ended() || shot.started.elapsed() > timeout)
        else {
            return Ok(None);
        };
        if !shot.running.has_ended() {
            return Err(shot
                .running
                .failure(&format!("took no photo within {} s", timeout.as_secs_f64())));
        }
        shot.running.finish()?;
        let file = shot.folder.path().join("photo.jpg");
        let photo = Photo::load(if file.exists() { &file } else { shot.running.output_path() });
        photo.map(Some).map_err(|error| {
            RigError(format!(
                "{} must write a photo to {PLACEHOLDER} or to its output ({error})",
                self.setup.command
            ))
        })
    }
}
