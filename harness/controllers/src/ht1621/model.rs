//! A simulated HT1621.

use std::sync::Arc;

use lcdrig_base::picture::Picture;
use lcdrig_base::units::Time;
use lcdrig_evidence::bus::{Bits, Memory, Pins};
use lcdrig_module::fixture::SegmentGlass;
use lcdrig_module::signal::Interval;
use lcdrig_protocol::ht1621::DATA;
use lcdrig_sim::unit::{
    CURRENT, Defect, Model, Modelled, Output, POWER_UP_RAM, SPEED, Speed, Sram, Switch, Switches,
    WIRE_DELAY,
};

use super::chip::{Completed, Frame, Settings};
use super::clocks::{Clocks, Event};
use super::{CELLS, Spec};

const WRAP: Switch =
    Switch::one_of("past-address-31", &["wraps", "lost"], "cells from address 32 up");
const SHORT_NIBBLE: Switch =
    Switch::one_of("short-nibble", &["dropped", "stored"], "a nibble that CS cuts short");

pub const SWITCHES: &[Switch] = &[POWER_UP_RAM, SPEED, WRAP, SHORT_NIBBLE, CURRENT, WIRE_DELAY];

impl Modelled for Spec {
    fn model(&self, switches: &Switches, random: &mut fastrand::Rng) -> Box<dyn Model> {
        Box::new(Ht1621 {
            glass: Arc::clone(&self.glass),
            clocks: Clocks::default(),
            logic: Logic {
                frame: Frame::default(),
                settings: Settings { system: Some(false), lcd: Some(false), ..Settings::default() },
                ram: Sram::new(CELLS, switches.is(&WRAP, "wraps"), switches, random),
                stores_short_nibble: switches.is(&SHORT_NIBBLE, "stored"),
                speed: Speed::new(&LIMITS, ACCESS, RELEASE, switches),
                too_fast: false,
                defects: Vec::new(),
            },
        })
    }
}

/// At 5 V (page 6).
const LIMITS: [(Interval, Time); 5] = [
    (Interval::Pulse, Time::ns(1670)),
    (Interval::Recovery, Time::ns(1670)),
    (Interval::ReadPulse, Time::ns(3340)),
    (Interval::ReadRecovery, Time::ns(3340)),
    (Interval::DataSetup, Time::ns(120)),
];
/// Holtek gives none. This is the figure of a Chinese translation.
const ACCESS: Time = Time::us(1);
/// Holtek does not say when DATA is let go; the model holds it until WR falls or CS rises.
const RELEASE: Time = Time::ns(500);

struct Ht1621 {
    glass: Arc<SegmentGlass>,
    clocks: Clocks,
    logic: Logic,
}

struct Logic {
    frame: Frame,
    settings: Settings,
    ram: Sram,
    stores_short_nibble: bool,
    speed: Speed,
    /// An interval was too short, so the next clock is missed.
    too_fast: bool,
    defects: Vec<Defect>,
}

impl Logic {
    fn follow(&mut self, event: Event) -> Option<Output> {
        match event {
            Event::Measured(interval, length) => {
                self.too_fast |= !self.speed.allows(interval, length);
            }
            Event::WriteRise(_) | Event::ReadFall if std::mem::take(&mut self.too_fast) => {}
            Event::Select => (self.frame, self.too_fast) = (Frame::default(), false),
            Event::WriteRise(bit) => match self.frame.write_bit(bit, &mut self.ram) {
                Some(Completed::Command(code))
                    if !self.defects.contains(&Defect::OpcodeDead(code)) =>
                {
                    self.settings.apply(code);
                }
                _ => {}
            },
            Event::ReadFall => {
                let (address, bit) = self.frame.read_bit()?;
                let levels = u16::from(self.ram.load(address).value >> bit) & DATA;
                return Some(self.speed.drive(DATA, levels));
            }
            Event::Deselect => {
                if let Some((address, cell)) =
                    self.frame.unfinished_cell(&self.ram).filter(|_| self.stores_short_nibble)
                {
                    self.ram.store(Some(address), cell);
                }
                return Some(self.speed.release());
            }
            Event::WriteFall => return Some(self.speed.release()),
            Event::ReadSample(_) | Event::Lost => {}
        }
        None
    }
}

impl Model for Ht1621 {
    fn input(&mut self, now: Time, levels: u16) -> Option<Output> {
        let mut output = None;
        self.logic.ram.now = now;
        self.clocks
            .feed(now, Pins::known(levels), |event| output = self.logic.follow(event).or(output));
        output.filter(|_| !self.logic.defects.contains(&Defect::ChipDead(0)))
    }

    fn scan(&mut self, now: Time) -> Picture {
        let Logic { settings, ram, defects, .. } = &mut self.logic;
        ram.now = now;
        let is_on = [settings.system, settings.lcd] == [Some(true); 2]
            && !defects.contains(&Defect::ChipDead(0));
        let driven = settings.commons.filter(|_| is_on).map_or(0, |commons| (1 << commons) - 1);
        self.glass
            .draw_bits(|address, bit| (ram.load(address as u16) & Bits::known(driven)).bit(bit))
    }

    fn inject(&mut self, defect: &Defect) {
        self.logic.speed.inject(defect);
        self.logic.ram.inject(defect);
        self.logic.defects.push(*defect);
    }
}
