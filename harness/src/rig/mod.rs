//! The rig: one small trait for each piece of hardware. Cases never know which kind they are on.

mod channel;
mod dut;
mod simulated;
mod supply;
mod virtual_board;

use std::fmt;
use std::str::FromStr;

pub use dut::{Dut, DutError};

use crate::bus::Recording;
use crate::error::RigError;
use crate::fixture::Fixture;
use crate::sim::Scenario;
use crate::units::{Amps, Time};

/// The byte stream to and from the firmware.
pub trait Link: Send {
    fn send(&mut self, bytes: &[u8]) -> Result<(), RigError>;

    /// Returns as soon as anything has arrived, or with nothing after `wait`.
    fn receive(&mut self, wait: Time) -> Result<Vec<u8>, RigError>;
}

pub trait Clock: Send {
    /// Since the rig was opened.
    fn now(&self) -> Time;

    fn sleep(&mut self, time: Time);
}

/// The switch in the module's supply.
pub trait Power: Send {
    fn set(&mut self, on: bool) -> Result<(), RigError>;
}

/// The module's supply current.
pub trait Meter: Send {
    fn read(&mut self) -> Result<Reading, RigError>;
}

#[derive(Clone, Copy, Debug)]
pub struct Reading {
    pub current: Amps,
    pub uncertainty: Amps,
}

/// Watches the module's pins.
pub trait Observer: Send {
    fn start(&mut self) -> Result<(), RigError>;

    fn stop(&mut self) -> Result<Recording, RigError>;
}

/// The figures of a rig that its cycles and its supply must allow for.
#[derive(Clone, Copy, Debug)]
pub struct Profile {
    /// The most that two lines' delays differ, between the DUT and the module.
    pub skew: Time,
    /// The longest delay between the DUT and the module, one way.
    pub delay: Time,
    /// From switching the supply on until it is stable.
    pub settle: Time,
    /// The current at which power is cut at once.
    pub cut_off: Amps,
    /// How often the current is read.
    pub meter_interval: Time,
}

pub struct Rig {
    pub link: Box<dyn Link>,
    pub clock: Box<dyn Clock>,
    pub power: Box<dyn Power>,
    pub meter: Option<Box<dyn Meter>>,
    pub observer: Option<Box<dyn Observer>>,
    pub profile: Profile,
}

/// What `--rig` names.
#[derive(Clone, Debug)]
pub enum RigChoice {
    Virtual,
}

impl FromStr for RigChoice {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text {
            "virtual" => Ok(Self::Virtual),
            _ => Err("the only rig is `virtual`".to_owned()),
        }
    }
}

impl fmt::Display for RigChoice {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("virtual")
    }
}

impl RigChoice {
    pub fn is_simulated(&self) -> bool {
        true
    }

    pub fn open(&self, fixture: &Fixture, scenario: &Scenario) -> Result<Rig, RigError> {
        let socket = crate::sim::Socket::new(fixture, scenario);
        Ok(simulated::rig(virtual_board::VirtualBoard::new(socket), fixture, scenario))
    }
}
