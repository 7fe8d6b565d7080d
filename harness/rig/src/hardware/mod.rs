//! One small trait for each piece of hardware. Cases never know which kind they are on.

pub mod boot;
mod chamber;
mod image;
pub mod observer;

use std::any::Any;

use lcdrig_base::error::RigError;
use lcdrig_base::picture::Photo;
use lcdrig_base::units::{Amps, Time, Volts};
use lcdrig_evidence::glass::Seat;
use lcdrig_protocol::pico::WiringVersion;

pub use self::chamber::{Chamber, Sensor, Setpoint};
pub use self::image::{Image, REVISION, is_of_revision};
use self::observer::Observer;

/// The byte stream to and from the firmware.
pub trait Link {
    fn send(&mut self, bytes: &[u8]) -> Result<(), RigError>;

    /// Returns as soon as anything has arrived, or with nothing after `wait`.
    fn receive(&mut self, wait: Time) -> Result<Vec<u8>, RigError>;

    fn set_baud(&mut self, baud: u32) -> Result<(), RigError>;

    /// Why nothing arrives, if the link knows.
    fn trouble(&self) -> Option<String> {
        None
    }
}

pub trait Clock {
    /// Since the rig was opened.
    fn now(&self) -> Time;

    fn sleep(&mut self, time: Time);

    /// How far the wall clock is ahead of this one. It changes when someone sets the wall clock.
    fn wall_offset_s(&self) -> f64;
}

#[derive(Clone, Copy, Debug)]
pub struct Written {
    pub bytes: usize,
    /// Whether they were read back, and found right.
    pub verified: bool,
}

pub trait Flasher {
    /// Refuses an image that its chip would not start.
    fn admit(&self, image: &Image) -> Result<(), RigError>;

    /// Writes and verifies the image, and leaves the processor stopped.
    fn program(&mut self, image: &Image) -> Result<Written, RigError>;

    /// Attaches, and says which chip answers.
    fn identify(&mut self) -> Result<String, RigError>;

    /// Resets the processor and lets it run.
    fn start(&mut self) -> Result<(), RigError>;

    /// Resets the processor and keeps it stopped, which releases its pins.
    fn hold(&mut self) -> Result<(), RigError>;
}

/// The switch in the module's supply.
pub trait Power {
    fn set(&mut self, on: bool) -> Result<(), RigError>;
}

/// The module's supply current.
pub trait Meter {
    fn read(&mut self) -> Result<Reading, RigError>;
}

/// A photo can take longer than the DUT waits for a silent host, so it comes in two steps.
pub trait Camera {
    /// How long to wait for the liquid crystal, where that is not the fixture's time.
    fn settle(&self) -> Option<Time> {
        None
    }

    /// Where the glass sits in its photos, if the rig knows.
    fn seat(&self) -> Option<Seat> {
        None
    }

    fn release_shutter(&mut self) -> Result<(), RigError>;

    /// `None` until the photo is there. Fails at the camera's own deadline.
    fn photo(&mut self) -> Result<Option<Photo>, RigError>;
}

/// The calls to all of a rig's parts, in stages that can be replayed one without another.
pub trait Journal {
    /// Given the number of the link's last frame, returns the one to go on from.
    fn begin_stage(&self, name: &str, sequence: u16) -> u16;

    /// What this stage has asked for that a replay lacks. Whatever was made of that answer is void.
    fn gap(&self) -> Option<RigError>;
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reading {
    pub current: Amps,
    pub uncertainty: Amps,
    pub voltage: Option<Volts>,
}

/// The figures of a rig that its cycles and its supply must allow for.
#[derive(Clone, Copy, Debug)]
pub struct Profile {
    /// `None` leaves it to be agreed on.
    pub baud: Option<u32>,
    /// The most that two lines' delays differ, between the DUT and the module.
    pub skew: Time,
    /// The longest delay between the DUT and the module, one way.
    pub delay: Time,
    /// Whether the rig is wired to measure its round trip, which then takes the place of `delay`.
    pub has_loop: bool,
    pub wiring: WiringVersion,
    /// From switching the supply on until it is stable.
    pub settle: Time,
    /// The current at which power is cut at once.
    pub cut_off: Amps,
    /// How often the current is read.
    pub meter_interval: Time,
    /// What a DUT that cannot be flashed must run: [`REVISION`], but for a replay of another release.
    pub firmware_revision: u32,
}

pub struct Rig {
    pub link: Box<dyn Link>,
    pub clock: Box<dyn Clock>,
    pub flasher: Option<Box<dyn Flasher>>,
    /// What the DUT is to run. Without it, any firmware that speaks the protocol will do.
    pub image: Option<Image>,
    /// `None` where the DUT switches the supply itself.
    pub power: Option<Box<dyn Power>>,
    pub meter: Option<Box<dyn Meter>>,
    pub observer: Option<Box<dyn Observer>>,
    pub camera: Option<Box<dyn Camera>>,
    pub chamber: Option<Box<dyn Chamber>>,
    pub profile: Profile,
    /// On a rig that is being recorded or replayed.
    pub journal: Option<Box<dyn Journal>>,
    /// Keeps other runs off the rig for as long as it lives.
    pub lock: Option<Box<dyn Any>>,
}
