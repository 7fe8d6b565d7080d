//! Each of the rig's traits, through a journal. The same code records and replays, so the two cannot differ.

use std::cell::Cell;

use base64::prelude::{BASE64_STANDARD, Engine};
use lcdrig_base::error::RigError;
use lcdrig_base::picture::Photo;
use lcdrig_base::units::{Amps, Time, Volts};
use lcdrig_evidence::bus::Recording;
use lcdrig_evidence::glass::Seat;

use super::stored::{Inventory, StoredCamera, StoredChanges, StoredObservation, StoredPhoto};
use super::{Answer, Bytes, Journal};
use crate::hardware::observer::{Mode, Observation, Observer, Sight};
use crate::hardware::{
    Camera, Chamber, Clock, Flasher, Image, Journal as _, Link, Meter, Power, Reading, Rig, Sensor,
    Setpoint, Written,
};

/// No case has such a name.
const OPENING: &str = "(open)";

struct Part<T: ?Sized, Fixed = ()> {
    /// `None` in a replay.
    real: Option<Box<T>>,
    journal: Journal,
    fixed: Fixed,
}

/// `opened` is `None` in a replay.
pub(super) fn wrap(
    journal: &Journal,
    opened: Option<Result<Rig, RigError>>,
) -> Result<Rig, RigError> {
    journal.begin_stage(OPENING, 0);
    let found = opened.as_ref().map(|opened| opened.as_ref().map(Inventory::of));
    let found = found.map(|found| found.map_err(|error| error.0.clone()));
    let has = journal.call("rig.open".to_owned(), found)?.map_err(RigError)?;
    let mut real = opened.transpose()?;
    macro_rules! part {
        ($name:ident, $fixed:expr) => {
            Box::new(Part {
                real: real.as_mut().and_then(|rig| rig.$name.take()),
                journal: journal.clone(),
                fixed: $fixed,
            }) as _
        };
    }
    let flasher = has.flasher.then(|| part!(flasher, ()));
    let (power, meter) = (has.power.then(|| part!(power, ())), has.meter.then(|| part!(meter, ())));
    let observer = has.sight().map(|sight| part!(observer, sight));
    let camera = has.camera.map(|camera| part!(camera, camera));
    let chamber = has.chamber.then(|| part!(chamber, ()));
    let (link, clock, image, lock) = match real {
        Some(rig) => (Some(rig.link), Some(rig.clock), rig.image, rig.lock),
        None => {
            let image = |(path, build): (String, _)| Image {
                path: path.into(),
                segments: Vec::new(),
                build,
            };
            (None, None, has.image.clone().map(image), None)
        }
    };
    Ok(Rig {
        link: Box::new(Part { real: link, journal: journal.clone(), fixed: () }),
        clock: Box::new(Part { real: clock, journal: journal.clone(), fixed: Cell::default() }),
        flasher,
        image,
        power,
        meter,
        observer,
        camera,
        chamber,
        profile: has.profile(),
        journal: Some(Box::new(journal.clone())),
        lock,
    })
}

impl<T: ?Sized, Fixed> Part<T, Fixed> {
    fn call<A: Answer>(
        &mut self,
        ask: impl Into<String>,
        action: impl FnOnce(&mut T) -> Result<A, RigError>,
    ) -> Result<A, RigError> {
        let real = self.real.as_deref_mut().map(|real| action(real).map_err(|error| error.0));
        self.journal.call(ask.into(), real)?.map_err(RigError)
    }

    fn look<A: Answer>(&self, ask: &str, action: impl FnOnce(&T) -> A) -> Option<A> {
        self.journal.call(ask.to_owned(), self.real.as_deref().map(action)).ok()
    }
}

impl Link for Part<dyn Link> {
    fn send(&mut self, bytes: &[u8]) -> Result<(), RigError> {
        self.call(format!("link.send {}", BASE64_STANDARD.encode(bytes)), |link| link.send(bytes))
    }

    fn receive(&mut self, wait: Time) -> Result<Vec<u8>, RigError> {
        Ok(self.call("link.receive", |link| link.receive(wait).map(Bytes))?.0)
    }

    fn set_baud(&mut self, baud: u32) -> Result<(), RigError> {
        self.call(format!("link.baud {baud}"), |link| link.set_baud(baud))
    }

    fn trouble(&self) -> Option<String> {
        self.look("link.trouble", |link| link.trouble())?
    }
}

/// With the last time told. Where a replay has no answer, time still passes, so that every wait ends.
impl Clock for Part<dyn Clock, Cell<Time>> {
    fn now(&self) -> Time {
        let told = self.look("clock.now", |clock| clock.now().0);
        self.fixed.set(told.map_or(self.fixed.get() + Time::ms(1), Time));
        self.fixed.get()
    }

    fn sleep(&mut self, time: Time) {
        let real = self.real.as_mut().map(|clock| clock.sleep(time));
        self.journal.call(format!("clock.sleep {}", time.0), real).ok();
    }

    fn wall_offset_s(&self) -> f64 {
        self.look("clock.wall", |clock| clock.wall_offset_s()).unwrap_or_default()
    }
}

impl Flasher for Part<dyn Flasher> {
    fn admit(&self, image: &Image) -> Result<(), RigError> {
        let real = self.real.as_ref().map(|real| real.admit(image).map_err(|error| error.0));
        self.journal.call("flasher.admit".to_owned(), real)?.map_err(RigError)
    }

    fn program(&mut self, image: &Image) -> Result<Written, RigError> {
        let (bytes, verified) = self.call("flasher.program", |flasher| {
            flasher.program(image).map(|written| (written.bytes, written.verified))
        })?;
        Ok(Written { bytes, verified })
    }

    fn identify(&mut self) -> Result<String, RigError> {
        self.call("flasher.identify", |flasher| flasher.identify())
    }

    fn start(&mut self) -> Result<(), RigError> {
        self.call("flasher.start", |flasher| flasher.start())
    }

    fn hold(&mut self) -> Result<(), RigError> {
        self.call("flasher.hold", |flasher| flasher.hold())
    }
}

impl Power for Part<dyn Power> {
    fn set(&mut self, on: bool) -> Result<(), RigError> {
        self.call(if on { "power.on" } else { "power.off" }, |power| power.set(on))
    }
}

impl Meter for Part<dyn Meter> {
    fn read(&mut self) -> Result<Reading, RigError> {
        let (current, uncertainty, voltage) = self.call("meter.read", |meter| {
            let reading = meter.read()?;
            Ok((reading.current.0, reading.uncertainty.0, reading.voltage.map(|volts| volts.0)))
        })?;
        let (current, uncertainty) = (Amps(current), Amps(uncertainty));
        Ok(Reading { current, uncertainty, voltage: voltage.map(Volts) })
    }
}

impl Observer for Part<dyn Observer, Sight> {
    fn sight(&self) -> Sight {
        self.fixed
    }

    fn start(&mut self, mode: Mode) -> Result<(), RigError> {
        let ask = match mode {
            Mode::Changes => "observer.start changes",
            Mode::Shares => "observer.start shares",
        };
        self.call(ask, |observer| observer.start(mode))
    }

    fn stop(&mut self) -> Result<Observation, RigError> {
        Ok(self.call("observer.stop", |real| real.stop().map(StoredObservation::from))?.into())
    }

    fn recent(&mut self) -> Option<Recording> {
        let recent =
            self.call("observer.recent", |real| Ok(real.recent().map(StoredChanges::from)));
        recent.ok()?.map(Recording::from)
    }
}

impl Camera for Part<dyn Camera, StoredCamera> {
    fn settle(&self) -> Option<Time> {
        self.fixed.settle.map(Time)
    }

    fn seat(&self) -> Option<Seat> {
        self.fixed.seat
    }

    fn release_shutter(&mut self) -> Result<(), RigError> {
        self.call("camera.shutter", |camera| camera.release_shutter())
    }

    fn photo(&mut self) -> Result<Option<Photo>, RigError> {
        let photo = self.call("camera.photo", |camera| Ok(camera.photo()?.map(StoredPhoto)))?;
        Ok(photo.map(|stored| stored.0))
    }
}

impl Chamber for Part<dyn Chamber> {
    fn set(&mut self, setpoint: &Setpoint) -> Result<bool, RigError> {
        self.call(format!("chamber.set {setpoint}"), |chamber| chamber.set(setpoint))
    }

    fn read(&mut self, sensor: Sensor) -> Result<Option<f64>, RigError> {
        let ask = match sensor {
            Sensor::Temperature => "chamber.temperature",
            Sensor::Humidity => "chamber.humidity",
        };
        self.call(ask, |chamber| chamber.read(sensor))
    }
}
