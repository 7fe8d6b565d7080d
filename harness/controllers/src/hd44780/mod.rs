//! Hitachi HD44780U and its clones. Page numbers are those of Hitachi's ADE-207-272 of 1999.

mod cases;
mod chip;
mod decoder;
mod diagnosis;
mod layout;
mod model;
mod studies;

use std::ops::Range;

use lcdrig_base::picture::Picture;
use lcdrig_base::units::Time;
use lcdrig_base::yaml::Invalid;
use lcdrig_evidence::bus::parallel::{Edge, Wiring};
use lcdrig_evidence::check::{Decoder, RepeatedWrite, Traffic};
use lcdrig_module::fixture::{
    Anatomy, ChipSection, Connector, Family, Glass, Levels, LimitKind, Shape, Threshold, sourced,
};
use lcdrig_module::signal::{DATA_BUS, Interval, Role};
use lcdrig_protocol::hd44780::{
    self, CELLS, DOT_BITS, E, FIRST_CGRAM_CELL, Function, RS, RW, Width,
};
use lcdrig_protocol::{Config, DATA_LINES, Interface, Op};
use lcdrig_rig::dut::{Driver, Pace, StatusRead, parallel_timing};
use lcdrig_suite::bench::{Bench, Case, Cases, Content, Outcome, Study};
use serde::Deserialize;

use self::chip::Lines;
use self::layout::{CELL, Layout};
use crate::controller::Controller;

pub static CONTROLLER: Controller = Controller::new::<Section>(&FAMILY, model::SWITCHES);

static FAMILY: Family = Family {
    name: "hd44780",
    // Most boards use the upper four alone, and tie R/W low.
    data: &[
        DATA_BUS[0].optional(),
        DATA_BUS[1].optional(),
        DATA_BUS[2].optional(),
        DATA_BUS[3].optional(),
        DATA_BUS[4],
        DATA_BUS[5],
        DATA_BUS[6],
        DATA_BUS[7],
    ],
    control: &[
        Role::new("E", E, &["EN", "ENABLE"]),
        Role::new("RW", RW, &[]).optional(),
        Role::new("RS", RS, &["DI", "DC", "A0"]),
    ],
    needed_pins: DATA_LINES | E | RW | RS,
    limits: &[
        LimitKind::new("e_cycle", Interval::Cycle, E),
        LimitKind::new("e_high", Interval::Pulse, E),
        LimitKind::new("e_low", Interval::Recovery, 0),
        LimitKind::new("e_rise", Interval::Edge, 0),
        LimitKind::new("e_fall", Interval::Edge, 0),
        LimitKind::new("address_setup", Interval::AddressSetup, E),
        LimitKind::new("address_hold", Interval::AddressHold, E),
        LimitKind::new("data_setup", Interval::DataSetup, E),
        LimitKind::new("data_hold", Interval::DataHold, E),
        LimitKind::new("access", Interval::Access, E),
        LimitKind::new("output_hold", Interval::OutputHold, 0),
        LimitKind::new("busy", Interval::Busy, 0),
    ],
    // Page 51.
    levels: Levels {
        input_high: Threshold::Volts(2.2),
        input_low: Threshold::Volts(0.6),
        output_high: Threshold::Volts(2.4),
        output_low: Threshold::Volts(0.4),
        sources: 0.205e-3,
        sinks: 1.2e-3,
    },
};

const BUS: Wiring = Wiring {
    strobe_lines: E,
    is_strobe: |levels| levels & E != 0,
    is_read: |levels| levels & RW != 0,
    address_lines: RW | RS,
    // Page 58.
    setup_until: Edge::Start,
};

/// Longer than any clone takes to come out of its power-on reset.
const BUSY_TIMEOUT_US: u32 = 50_000;

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Section {
    /// For each row from the top, the DDRAM address at which each of its equal parts starts.
    rows: Vec<Vec<u8>>,
    /// As the controller counts them.
    lines: Option<u8>,
    source: Option<String>,
}

#[derive(Clone)]
struct Spec {
    layout: Layout,
    source: Option<String>,
}

impl ChipSection for Section {
    type Spec = Spec;

    fn resolve(self, glass: &Glass, _connector: &Connector) -> Result<Spec, Invalid> {
        let lines = match self.lines {
            Some(1) => Lines::One,
            Some(2) | None => Lines::Two,
            Some(_) => {
                return Err(Invalid::at("chip.lines", "give 1 or 2; glass with four rows has 2"));
            }
        };
        Ok(Spec { layout: Layout::new(glass, lines, self.rows)?, source: self.source })
    }
}

impl Shape for Spec {
    fn describe(&self) -> Vec<(&'static str, String)> {
        vec![("characters", sourced(self.layout.to_string(), self.source.as_ref()))]
    }

    fn screen_size(&self) -> (usize, usize) {
        self.layout.dots()
    }

    fn character_size(&self) -> Option<(usize, usize)> {
        Some(CELL)
    }

    fn anatomy(&self) -> Anatomy {
        Anatomy {
            chips: 1,
            cells: CELLS.into(),
            second_bank: None,
            cell_bits: 8,
            select_lines: 0,
            unused_lines: 0,
            is_readable: true,
            special_faults: &["busy-stuck", "slow-busy", "short-hold"],
        }
    }
}

impl Spec {
    fn config_for(&self, width: Width, pace: Pace) -> Config {
        let function = Function { width, two_lines: self.layout.lines == Lines::Two };
        Config {
            interface: Interface::Hd44780(parallel_timing(pace), function),
            stress: None,
            busy_timeout_us: BUSY_TIMEOUT_US,
            reset_pulse_us: 0,
        }
    }
}

impl Driver for Spec {
    fn config(&self, pace: Pace) -> Config {
        self.config_for(Width::Eight, pace)
    }

    /// The slowest clone's 40 ms, and a quarter.
    fn start_up_time(&self) -> Option<Time> {
        Some(Time::ms(50))
    }

    fn status_read(&self) -> Option<StatusRead> {
        Some(StatusRead { strobe: E, op: Op::Hd44780(hd44780::Op::StatusAfter(0xFF)) })
    }
}

impl Traffic for Spec {
    fn decoder(&self) -> Box<dyn Decoder> {
        decoder::new(&self.layout)
    }

    fn wiring(&self) -> Option<Wiring> {
        Some(BUS)
    }

    fn is_command(&self, byte: u8) -> bool {
        byte != 0
    }

    fn repeated_write(&self) -> Option<RepeatedWrite> {
        Some(RepeatedWrite { wiring: BUS, register_line: RS, register_level: RS })
    }
}

impl Cases for Spec {
    fn all(&self) -> Vec<Case> {
        cases::all(self)
    }

    fn user_case(&self, name: &str, content: &Content) -> Result<Case, String> {
        cases::user_case(&self.layout, name, content)
    }

    fn studies(&self) -> Vec<Study> {
        studies::all(self)
    }

    fn show(&self, bench: &mut Bench, picture: &Picture) -> Outcome {
        cases::show(bench.dut, &self.layout, picture)
    }

    fn unset_at_power_up(&self, _anatomy: Anatomy) -> (Range<u16>, u8) {
        (FIRST_CGRAM_CELL..CELLS, DOT_BITS)
    }
}
