//! A rig of real parts, put together from its file.

mod camera;
mod chamber;
mod command;
mod file;
#[cfg(target_os = "linux")]
pub(super) mod gpio;
mod handler;
#[cfg(target_os = "linux")]
mod ina226;
mod lock;
pub mod observer;
mod probe;
mod serial;
mod usb;

use std::path::Path;
use std::sync::Arc;
use std::time::{Instant, UNIX_EPOCH};

use lcdrig_base::error::RigError;
use lcdrig_base::units::Time;
use probe_rs::probe::list::Lister;

use self::camera::CommandCamera;
pub use self::chamber::RealChamber;
use self::command::{CommandMeter, CommandPower};
use self::lock::Lock;
pub(crate) use self::lock::folder as lock_folder;
use self::observer::remote::Remote;
use self::observer::{Sigrok, open_pi};
use self::serial::SerialLink;
use crate::hardware::observer::Observer;
use crate::hardware::{Camera, Chamber, Clock, Flasher, Image, Meter, Power, Rig};
use crate::interrupt;
pub use command::{Running, UserCommand};
pub use file::{LAPTOP_KIT, MeterSource, PI_KIT, PowerSwitch, ProbeSection, RigFile, check_wiring};
pub use observer::section::ObserverSection;
pub use probe::Probe;
pub use usb::UsbId;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Test,
    /// Someone else's firmware, which needs no link.
    Watch,
}

struct SteadyClock(Instant);

impl Clock for SteadyClock {
    fn now(&self) -> Time {
        Time::us(self.0.elapsed().as_micros() as i64)
    }

    fn sleep(&mut self, time: Time) {
        std::thread::sleep(time.into());
    }

    fn wall_offset_s(&self) -> f64 {
        UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64() - self.0.elapsed().as_secs_f64()
    }
}

/// How opening one part went. `Ok(None)` is a part that the rig file leaves out.
pub struct Part {
    pub name: &'static str,
    pub state: Result<Option<String>, RigError>,
}

pub struct Assembly {
    pub parts: Vec<Part>,
    /// `None` if a part that cannot be done without is missing.
    pub rig: Option<Rig>,
}

impl Assembly {
    /// Names all that is missing at once.
    pub fn into_rig(self) -> Result<Rig, RigError> {
        let missing = self
            .parts
            .iter()
            .filter_map(|part| Some(format!("{}: {}", part.name, part.state.as_ref().err()?)));
        self.rig.ok_or_else(|| {
            RigError(format!(
                "the rig is not ready\n  {}",
                missing.collect::<Vec<_>>().join("\n  ")
            ))
        })
    }

    /// `Err` after noting that the part is missing.
    fn note<T>(
        &mut self,
        name: &'static str,
        opened: Option<Result<(T, String), RigError>>,
    ) -> Result<Option<T>, ()> {
        let (part, state) = match opened.transpose() {
            Ok(opened) => {
                let (part, about) = opened.unzip();
                (Ok(part), Ok(about))
            }
            Err(error) => (Err(()), Err(error)),
        };
        self.parts.push(Part { name, state });
        part
    }
}

/// Opens every part, and switches nothing.
pub fn assemble(file: &RigFile, firmware: Option<&Path>, purpose: Purpose) -> Assembly {
    let mut assembly = Assembly { parts: Vec::new(), rig: None };
    let locked = Lock::acquire(file).and_then(|lock| {
        interrupt::catch().map(|()| (lock, "no other run holds the rig".to_owned()))
    });
    let Ok(lock) = assembly.note("lock", Some(locked)) else {
        return assembly;
    };

    // Only flashing needs the probe, so a rig whose DUT runs the right image works without it.
    let probe =
        file.probe.as_ref().map(|section| Probe::new(section.clone(), Arc::new(Lister::new)));
    let found = assembly.note("probe", probe.as_ref().map(Probe::find));
    assembly.note("permissions", found.ok().flatten().map(probe::check_access)).ok();
    let testing = purpose == Purpose::Test;
    let mut link = SerialLink::new(file.port.clone());
    let port = assembly.note("port", testing.then(|| link.connect().map(|path| ((), path))));
    let named = firmware.or(file.firmware.as_deref());
    let image = (testing && (named.is_some() || probe.is_some())).then(|| Image::find_own(named));
    let image = assembly.note(
        "image",
        image.map(|image| image.map(|image| (image.clone(), image.path.display().to_string()))),
    );
    let observer = assembly.note("observer", file.observer.as_ref().map(open_observer));
    let power = assembly.note("power", open_power(&file.power));
    let meter = assembly.note("meter", file.meter.as_ref().map(open_meter));

    if let (Ok(_), Ok(image), Ok(observer), Ok(power), Ok(meter)) =
        (port, image, observer, power, meter)
    {
        assembly.rig = Some(Rig {
            link: Box::new(link),
            clock: Box::new(SteadyClock(Instant::now())),
            flasher: probe.map(|probe| Box::new(probe) as Box<dyn Flasher>),
            image,
            power,
            meter,
            observer,
            camera: file
                .camera
                .clone()
                .map(|setup| Box::new(CommandCamera::new(setup)) as Box<dyn Camera>),
            chamber: file.chamber.clone().map(|chamber| Box::new(chamber) as Box<dyn Chamber>),
            profile: file.profile,
            journal: None,
            lock: lock.map(|lock| Box::new(lock) as _),
        });
    }
    assembly
}

type Opened<T> = Result<(Box<T>, String), RigError>;

fn open_observer(section: &ObserverSection) -> Opened<dyn Observer> {
    Ok(match section {
        ObserverSection::Pi { wiring, command: None } => {
            (open_pi(wiring)?, "this Pi's pins".to_owned())
        }
        ObserverSection::Pi { wiring, command: Some(command) } => {
            (Box::new(Remote::open(command, wiring)?), format!("a Pi through {command}"))
        }
        ObserverSection::Sigrok { command, sample_rate, channels } => (
            Box::new(Sigrok::new(command, *sample_rate, channels.clone())),
            format!("{command} at {sample_rate}"),
        ),
    })
}

fn open_power(switch: &PowerSwitch) -> Option<Opened<dyn Power>> {
    Some(match switch {
        PowerSwitch::Pico => return None,
        PowerSwitch::Commands { on, off } => Ok((
            Box::new(CommandPower { on: on.clone(), off: off.clone() }),
            format!("{on} and {off}"),
        )),
        #[cfg(target_os = "linux")]
        &PowerSwitch::Gpio { pin, active_low } => gpio::Switch::open(pin, active_low)
            .map(|switch| (Box::new(switch) as _, format!("GPIO {pin}"))),
        #[cfg(not(target_os = "linux"))]
        PowerSwitch::Gpio { .. } => Err(RigError(
            "this is no Raspberry Pi; switch the power with `on` and `off` commands".to_owned(),
        )),
    })
}

fn open_meter(source: &MeterSource) -> Opened<dyn Meter> {
    match source {
        MeterSource::Command { command, accuracy } => Ok((
            Box::new(CommandMeter { command: command.clone(), accuracy: *accuracy }),
            command.to_string(),
        )),
        #[cfg(target_os = "linux")]
        MeterSource::Ina226(section) => {
            Ok((Box::new(ina226::open(section)?), format!("an INA226 on I2C bus {}", section.bus)))
        }
        #[cfg(not(target_os = "linux"))]
        MeterSource::Ina226(_) => {
            Err(RigError("this is no Raspberry Pi; read the current with a `command`".to_owned()))
        }
    }
}
