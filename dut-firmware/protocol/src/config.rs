//! How the firmware is to drive one module.

use serde::{Deserialize, Serialize};

use crate::hd44780::Function;
use crate::ks0108::{FewSelects, Selects};

/// Sent once the module has power. Until then the firmware drives no pin.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Config {
    pub interface: Interface,
    /// Other timing for display data alone. Commands and status keep theirs, so a sweep stays in control.
    pub stress: Option<Interface>,
    /// How long the controller may stay busy before it counts as hung.
    pub busy_timeout_us: u32,
    pub reset_pulse_us: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Interface {
    T6963c(ParallelTiming),
    Ks0108(ParallelTiming, FewSelects),
    Ht1621(SerialTiming),
    /// With more than four chips, or with CS4.
    Ks0108Wide(ParallelTiming, Selects),
    Hd44780(ParallelTiming, Function),
}

impl Interface {
    /// Whether it needs [`crate::pico::EIGHTH_CONTROL`].
    pub fn has_eighth_control(&self) -> bool {
        matches!(self, Self::Ks0108Wide(_, Selects { has_cs4: true, .. }))
    }
}

/// Intervals of an 8080 or 6800 cycle, in nanoseconds. Each is a minimum that the cycle keeps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ParallelTiming {
    /// To the start of the strobe.
    pub address_setup: u32,
    pub address_hold: u32,
    pub pulse: u32,
    /// From the end of one strobe to the start of the next.
    pub recovery: u32,
    pub cycle: u32,
    pub data_setup: u32,
    pub data_hold: u32,
    /// From the start of a read strobe to the sample.
    pub access: u32,
    /// How long the module may keep driving after a read strobe.
    pub release: u32,
}

/// Intervals of the 3-wire bus, in nanoseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct SerialTiming {
    pub write_low: u32,
    pub write_high: u32,
    /// Within WR's low phase.
    pub data_setup: u32,
    pub read_low: u32,
    pub read_high: u32,
    pub select_setup: u32,
    pub select_hold: u32,
    pub select_high: u32,
}
