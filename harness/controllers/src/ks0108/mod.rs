//! Samsung KS0108B and Hitachi HD61202. Page numbers are those of Samsung's datasheet of 1997.

mod cases;
mod chip;
mod decoder;
mod diagnosis;
mod grid;
mod model;
mod studies;

use std::collections::BTreeMap;

use lcdrig_base::picture::Picture;
use lcdrig_base::yaml::{Invalid, require};
use lcdrig_evidence::bus::parallel::{Edge, Wiring};
use lcdrig_evidence::check::{Decoder, RepeatedWrite, Traffic};
use lcdrig_module::fixture::{
    Anatomy, ChipSection, Connector, Family, Glass, LimitKind, Shape, sourced,
};
use lcdrig_module::fixture::{Levels, Threshold};
use lcdrig_module::signal::{DATA_BUS, Interval, Role};
use lcdrig_protocol::ks0108::{self, CS1, CS2, CS3, CS4, DI, E, RST, RW, Selects};
use lcdrig_protocol::{Config, DATA_LINES, Interface, Op};
use lcdrig_rig::dut::{Driver, Pace, StatusRead, parallel_timing};
use lcdrig_suite::bench::{Bench, Case, Cases, Content, Outcome, Study};
use serde::Deserialize;

use self::grid::Grid;
use crate::controller::Controller;

pub static CONTROLLER: Controller = Controller::new::<Section>(&FAMILY, model::SWITCHES);

static FAMILY: Family = Family {
    name: "ks0108",
    data: &DATA_BUS,
    control: &[
        Role::new("RST", RST, &["RESET", "RES", "NRST", "NRESET", "RSTB"]).idle_high().optional(),
        Role::new("E", E, &["EN", "ENABLE"]),
        Role::new("RW", RW, &[]),
        Role::new("DI", DI, &["RS", "DC", "A0"]),
        Role::new("CS1", CS1, &["CSA"]),
        Role::new("CS2", CS2, &["CSB"]),
        Role::new("CS3", CS3, &["CSC"]),
        Role::new("CS4", CS4, &["CSD"]),
    ],
    needed_pins: DATA_LINES | E | RW | DI,
    limits: &[
        LimitKind::new("e_cycle", Interval::Cycle, E),
        LimitKind::new("e_high", Interval::Pulse, E),
        LimitKind::new("e_low", Interval::Recovery, E),
        LimitKind::new("e_rise", Interval::Edge, 0),
        LimitKind::new("e_fall", Interval::Edge, 0),
        LimitKind::new("address_setup", Interval::AddressSetup, E),
        LimitKind::new("address_hold", Interval::AddressHold, E),
        LimitKind::new("data_setup", Interval::DataSetup, E),
        LimitKind::new("data_hold", Interval::DataHold, E),
        LimitKind::new("access", Interval::Access, E),
        LimitKind::new("output_hold", Interval::OutputHold, 0),
        LimitKind::new("busy", Interval::Busy, 0),
        LimitKind::new("reset_pulse", Interval::ResetPulse, RST),
        LimitKind::new("reset_rise", Interval::Edge, 0),
    ],
    // Page 6. The bus needs only 2 V, but reset more.
    levels: Levels {
        input_high: Threshold::OfSupply(0.7),
        input_low: Threshold::Volts(0.8),
        output_high: Threshold::Volts(2.4),
        output_low: Threshold::Volts(0.4),
        sources: 0.2e-3,
        sinks: 1.6e-3,
    },
};

const SELECT_LINES: u16 = CS1 | CS2 | CS3 | CS4;
/// Each chip drives a square of this many dots a side.
const SIDE: usize = 64;
const PAGES: usize = 8;
const CHIP_BYTES: usize = SIDE * PAGES;
/// Busy lasts 60 us at worst (pages 6 and 12), but a chip may take far longer to come out of reset.
const BUSY_TIMEOUT_US: u32 = 50_000;

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Section {
    /// For each chip, row by row from the top left, the levels that select it.
    selects: Vec<BTreeMap<String, u8>>,
    #[serde(default)]
    write_together: bool,
    source: Option<String>,
}

/// A chip is selected while these lines have these levels.
#[derive(Clone, Copy)]
struct Select {
    lines: u16,
    levels: u16,
}

#[derive(Clone)]
struct Spec {
    grid: Grid,
    chips: Vec<Select>,
    /// Of the connector.
    lines: u16,
    write_together: bool,
    source: Option<String>,
}

impl ChipSection for Section {
    type Spec = Spec;

    fn resolve(self, glass: &Glass, connector: &Connector) -> Result<Spec, Invalid> {
        let grid = Grid::of(glass)?;
        let (count, (width, height)) = (grid.chips(), grid.size());
        let problem =
            format!("{width}x{height} dots take {count} chips; give the levels that select each");
        require(self.selects.len() == count, "chip.selects", problem)?;

        let mut chips = Vec::new();
        for (index, levels) in self.selects.iter().enumerate() {
            let mut select = Select { lines: 0, levels: 0 };
            for (name, &level) in levels {
                let key = format!("chip.selects.{index}.{name}");
                let role =
                    connector.role_named(name).map_err(|problem| Invalid::at(&key, problem))?;
                require(role.line & SELECT_LINES != 0, &key, "only CS1 to CS4 select a chip")?;
                require(level <= 1, &key, "a level is 0 or 1")?;
                select.lines |= role.line;
                select.levels |= role.line * u16::from(level);
            }
            chips.push(select);
        }
        let spec = Spec {
            grid,
            chips,
            lines: connector.lines(),
            write_together: self.write_together,
            source: self.source,
        };
        let selects = spec.selects();
        for (index, levels) in selects.chips.iter().take(count).enumerate() {
            require(
                levels.is_some(),
                format!("chip.selects.{index}"),
                "no levels select this chip alone",
            )?;
        }
        require(
            !spec.write_together || selects.all.is_some(),
            "chip.write_together",
            "no levels select all chips",
        )?;
        Ok(spec)
    }
}

impl Spec {
    fn has(&self, line: u16) -> bool {
        self.lines & line != 0
    }

    /// Every way to set the select lines.
    fn select_levels(&self) -> impl Iterator<Item = u16> {
        (0..=SELECT_LINES / CS1)
            .map(|choice| choice * CS1)
            .filter(|levels| levels & !self.select_lines() == 0)
    }

    fn select_lines(&self) -> u16 {
        self.chips.iter().fold(0, |lines, select| lines | select.lines)
    }

    /// The chips that these levels select, counted from 0.
    fn selected(&self, levels: u16) -> impl Iterator<Item = usize> {
        (0..self.chips.len())
            .filter(move |&chip| levels & self.chips[chip].lines == self.chips[chip].levels)
    }

    fn levels_selecting(&self, chips: std::ops::Range<usize>) -> Option<u16> {
        self.select_levels().find(|&levels| self.selected(levels).eq(chips.clone()))
    }

    fn selects(&self) -> Selects {
        Selects {
            chips: std::array::from_fn(|chip| self.levels_selecting(chip..chip + 1)),
            all: self.levels_selecting(0..self.chips.len()).filter(|_| self.write_together),
            nobody: self.levels_selecting(0..0),
            has_cs4: self.has(CS4),
        }
    }

    fn bus(&self) -> Wiring {
        Wiring {
            strobe_lines: E,
            is_strobe: |levels| levels & E != 0,
            is_read: |levels| levels & RW != 0,
            address_lines: RW | DI | self.select_lines(),
            // Page 8.
            setup_until: Edge::Start,
        }
    }

    fn cells(&self) -> usize {
        self.chips.len() * CHIP_BYTES
    }
}

fn address(chip: usize, page: usize, column: usize) -> u16 {
    (chip * CHIP_BYTES + page * SIDE + column) as u16
}

/// An address as a technician would look for it.
fn place(address: u16) -> String {
    let address = usize::from(address);
    format!(
        "chip {}, page {}, column {}",
        address / CHIP_BYTES + 1,
        address % CHIP_BYTES / SIDE,
        address % SIDE
    )
}

impl Shape for Spec {
    fn describe(&self) -> Vec<(&'static str, String)> {
        let levels = |select: &Select| {
            let roles = FAMILY.roles().filter(|role| role.line & select.lines != 0);
            let levels: Vec<_> = roles
                .map(|role| format!("{}={}", role.name, u8::from(select.levels & role.line != 0)))
                .collect();
            levels.join(" ")
        };
        let chips: Vec<_> = self.chips.iter().map(levels).collect();
        let rows: Vec<_> = chips.chunks(self.grid.across()).map(|row| row.join(", ")).collect();
        let order = format!("from the left: {}", rows.join("; below them: "));
        vec![("selects", sourced(order, self.source.as_ref()))]
    }

    fn screen_size(&self) -> (usize, usize) {
        self.grid.size()
    }

    fn anatomy(&self) -> Anatomy {
        Anatomy {
            chips: self.chips.len(),
            cells: self.cells(),
            second_bank: None,
            cell_bits: 8,
            select_lines: self.select_lines(),
            unused_lines: SELECT_LINES & !self.select_lines(),
            is_readable: true,
            special_faults: &["busy-stuck", "slow-busy", "short-hold", "reset-stuck"],
        }
    }
}

impl Driver for Spec {
    fn config(&self, pace: Pace) -> Config {
        let (timing, selects) = (parallel_timing(pace), self.selects());
        Config {
            interface: match selects.as_few() {
                Some(few) => Interface::Ks0108(timing, few),
                None => Interface::Ks0108Wide(timing, selects),
            },
            stress: None,
            busy_timeout_us: BUSY_TIMEOUT_US,
            reset_pulse_us: pace(Interval::ResetPulse).whole_us(),
        }
    }

    fn status_read(&self) -> Option<StatusRead> {
        Some(StatusRead { strobe: E, op: Op::Ks0108(ks0108::Op::StatusAfter(0)) })
    }
}

impl Traffic for Spec {
    fn decoder(&self) -> Box<dyn Decoder> {
        decoder::new(self)
    }

    fn wiring(&self) -> Option<Wiring> {
        Some(self.bus())
    }

    fn is_command(&self, byte: u8) -> bool {
        chip::is_instruction(byte)
    }

    fn repeated_write(&self) -> Option<RepeatedWrite> {
        Some(RepeatedWrite { wiring: self.bus(), register_line: DI, register_level: DI })
    }
}

impl Cases for Spec {
    fn all(&self) -> Vec<Case> {
        cases::all(self)
    }

    fn user_case(&self, name: &str, content: &Content) -> Result<Case, String> {
        Ok(cases::picture(self.grid, name, content.draw(self.screen_size())?))
    }

    fn studies(&self) -> Vec<Study> {
        studies::all(self)
    }

    fn show(&self, bench: &mut Bench, picture: &Picture) -> Outcome {
        cases::show(bench.dut, self.grid, picture, 0)
    }
}
