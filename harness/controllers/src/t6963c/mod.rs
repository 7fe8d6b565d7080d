//! Toshiba T6963C. Page numbers are those of its datasheet of 2002-01-07.

mod cases;
mod chip;
mod decoder;
mod diagnosis;
mod model;
mod rom;
mod scan;
mod studies;

use lcdrig_base::picture::Picture;
use lcdrig_base::units::Bytes;
use lcdrig_base::yaml::{Invalid, require};
use lcdrig_evidence::bus::parallel::{Edge, Wiring};
use lcdrig_evidence::check::{Decoder, RepeatedWrite, Traffic};
use lcdrig_module::fixture::{
    Anatomy, Banks, ChipSection, Connector, Family, Glass, LimitKind, Shape, sourced,
};
use lcdrig_module::fixture::{Levels, Threshold};
use lcdrig_module::signal::{DATA_BUS, Interval, Role};
use lcdrig_protocol::t6963c::{self, CD, CE, FS, RD, RST, WR};
use lcdrig_protocol::{Config, DATA_LINES, Interface, Op};
use lcdrig_rig::dut::{Driver, Pace, StatusRead, parallel_timing};
use lcdrig_suite::bench::{Bench, Case, Cases, Content, Outcome, Study};
use serde::Deserialize;

use self::scan::Scan;
use crate::controller::Controller;

pub static CONTROLLER: Controller = Controller::new::<Section>(&FAMILY, model::SWITCHES);

static FAMILY: Family = Family {
    name: "t6963c",
    data: &DATA_BUS,
    control: &[
        Role::new("RST", RST, &["RESET", "RES", "NRST", "NRESET", "RSTB"]).idle_high().optional(),
        Role::new("CE", CE, &["CS", "NCE", "NCS"]).idle_high(),
        Role::new("RD", RD, &["NRD"]).idle_high().optional(),
        Role::new("WR", WR, &["NWR"]).idle_high(),
        Role::new("CD", CD, &["DC", "RS", "A0"]),
        Role::new("FS", FS, &["FS1"]).optional(),
    ],
    needed_pins: DATA_LINES | CE | RD | WR | CD,
    limits: &[
        LimitKind::new("cd_setup", Interval::AddressSetup, CD),
        LimitKind::new("cd_hold", Interval::AddressHold, CD),
        LimitKind::new("pulse", Interval::Pulse, WR),
        LimitKind::new("cycle", Interval::Cycle, 0),
        LimitKind::new("data_setup", Interval::DataSetup, WR),
        LimitKind::new("data_hold", Interval::DataHold, WR),
        LimitKind::new("access", Interval::Access, RD),
        LimitKind::new("output_hold", Interval::OutputHold, 0),
        LimitKind::new("output_release", Interval::OutputRelease, RD),
        LimitKind::new("busy", Interval::Busy, 0),
        LimitKind::new("reset_pulse", Interval::ResetPulse, RST),
    ],
    // Page 29. The outputs are of 400 ohm.
    levels: Levels {
        input_high: Threshold::UnderSupply(2.2),
        input_low: Threshold::Volts(0.8),
        output_high: Threshold::UnderSupply(0.3),
        output_low: Threshold::Volts(0.3),
        sources: 0.75e-3,
        sinks: 0.75e-3,
    },
};

const WIRING: Wiring = Wiring {
    strobe_lines: CE | RD | WR,
    is_strobe: |levels| levels & CE == 0 && levels & (RD | WR) != RD | WR,
    is_read: |levels| levels & WR != 0,
    address_lines: CD,
    // Page 31.
    setup_until: Edge::End,
};

/// What the MD2 and MD3 straps can select (page 3).
const COLUMN_COUNTS: [usize; 4] = [32, 40, 64, 80];
const ADDRESS_SPACE: usize = 1 << 16;
const CELL_HEIGHT: usize = 8;
const WIDE: usize = 8;
const NARROW: usize = 6;
/// A dozen scan lines at the slowest oscillator, where a command may stall for one.
const BUSY_TIMEOUT_US: u32 = 40_000;
const NO_RESET: &str = "the module has no RST pin";
const NO_FONT_CHANGE: &str = "the module has no RST pin, and a chip may read FS only at a reset";
const NO_COPY: &str = "screen copy is not usable in dual scan";

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Section {
    columns: Option<usize>,
    #[serde(default)]
    dual_scan: bool,
    font_width: Option<usize>,
    ram: Option<Bytes>,
    rom_blank_codes: Option<Vec<u8>>,
    peek: Option<bool>,
    #[serde(default)]
    peek_shows: Vec<PeekShows>,
    source: Option<String>,
}

/// What no datasheet promises a screen peek to include.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum PeekShows {
    Cursor,
    Attributes,
}

#[derive(Clone)]
struct Spec {
    width: usize,
    height: usize,
    scan: Scan,
    /// The hardware column count, where the sheet states it.
    columns: Option<usize>,
    /// With FS low, or as strapped on a module without that pin.
    font_width: usize,
    has_font_pin: bool,
    has_reset_pin: bool,
    /// The least RAM that such a module has, in each bank.
    ram: usize,
    rom_blank_codes: Vec<u8>,
    /// Whether screen peek and copy are worth trying.
    has_peek: bool,
    /// A T6963C does in single scan. Of peeks in dual scan Toshiba says nothing.
    promises_peek: bool,
    peek_shows: Vec<PeekShows>,
    source: Option<String>,
}

impl ChipSection for Section {
    type Spec = Spec;

    fn resolve(self, glass: &Glass, connector: &Connector) -> Result<Spec, Invalid> {
        let has_font_pin = connector.lines() & FS != 0;
        let font_width = self.font_width.unwrap_or(WIDE);
        require([NARROW, WIDE].contains(&font_width), "chip.font_width", "give 6 or 8")?;
        let font_problem =
            "the FS pin selects the font on this module; remove this key or that pin";
        require(font_width == WIDE || !has_font_pin, "chip.font_width", font_problem)?;
        let width_fits =
            (128..=80 * font_width).contains(&glass.width) && glass.width.is_multiple_of(8);
        require(
            width_fits,
            "glass.width",
            format_args!("give a multiple of 8 from 128 to {}", 80 * font_width),
        )?;
        let scan = Scan::of(glass.height, self.dual_scan)?;
        if let Some(columns) = self.columns {
            require(
                COLUMN_COUNTS.contains(&columns),
                "chip.columns",
                "a T6963C has 32, 40, 64 or 80",
            )?;
            let problem = format!("{columns} columns do not cover {} dots", glass.width);
            require(columns * font_width >= glass.width, "chip.columns", problem)?;
        }
        let rom_blank_codes = self.rom_blank_codes.unwrap_or(vec![0x00, 0x5F]);
        require(
            rom_blank_codes.iter().all(u8::is_ascii),
            "chip.rom_blank_codes",
            "ROM codes end at 0x7F",
        )?;

        let has_peek = self.peek.unwrap_or(true);
        require(
            has_peek || self.peek_shows.is_empty(),
            "chip.peek_shows",
            "a module with `peek: false` has no peeks to show anything; remove one of the two",
        )?;

        let mut spec = Spec {
            has_peek,
            promises_peek: self.peek.unwrap_or(!self.dual_scan),
            scan,
            has_reset_pin: connector.lines() & RST != 0,
            width: glass.width,
            height: glass.height,
            columns: self.columns,
            font_width,
            has_font_pin,
            ram: 0,
            rom_blank_codes,
            peek_shows: self.peek_shows,
            source: self.source,
        };
        spec.ram = cases::ram_for(spec.most_columns(), scan).next_power_of_two();
        let needed = spec.banks().total();
        let total = self.ram.map_or(needed, |ram| ram.0 as usize);
        let problem =
            format!("give a power of two; the suite's pictures need {}", Bytes(needed as f64));
        require(total.is_power_of_two() && total >= needed, "chip.ram", problem)?;
        require(total <= ADDRESS_SPACE, "chip.ram", "a T6963C reaches 64 KB at most")?;
        spec.ram = scan.banks_of(total).cells;
        Ok(spec)
    }
}

impl Spec {
    fn banks(&self) -> Banks {
        self.scan.banks(self.ram)
    }

    /// The fewest hardware columns that the module can have.
    fn least_columns(&self) -> usize {
        self.columns.unwrap_or_else(|| columns_covering(self.width, self.font_width))
    }

    /// The columns that the module needs to fill its glass in the narrowest font that it has.
    fn most_columns(&self) -> usize {
        self.least_columns().max(columns_covering(self.width, self.font_width_at(FS)))
    }

    /// Whether a unit with this much RAM in each bank may be strapped for this many columns.
    fn could_have(&self, columns: usize, ram: usize) -> bool {
        let fits = columns >= self.least_columns() && cases::ram_for(columns, self.scan) <= ram;
        self.columns.map_or(fits, |stated| stated == columns)
    }

    fn font_width_at(&self, levels: u16) -> usize {
        if self.has_font_pin && levels & FS != 0 { NARROW } else { self.font_width }
    }
}

fn columns_covering(width: usize, font_width: usize) -> usize {
    COLUMN_COUNTS.into_iter().find(|columns| columns * font_width >= width).unwrap_or(80)
}

impl Shape for Spec {
    fn describe(&self) -> Vec<(&'static str, String)> {
        let columns = self
            .columns
            .map_or("not stated; found by the suite".to_owned(), |columns| columns.to_string());
        let peek = match (self.has_peek, self.promises_peek, self.scan.is_dual) {
            (false, ..) => "none",
            (true, true, false) => "promised",
            (true, true, true) => "peek is promised; dual scan has no copy",
            (true, false, _) => "peek is used where it works; dual scan has no copy",
        };
        let mut lines = vec![
            ("columns", sourced(columns, self.source.as_ref())),
            ("RAM", format!("at least {}", Bytes(self.banks().total() as f64))),
            ("peek and copy", peek.to_owned()),
        ];
        lines.extend(self.banks().second.map(|start| {
            (
                "scan",
                format!(
                    "dual; the rows from {} on, and half the RAM, are at {start:#X}",
                    self.scan.lines
                ),
            )
        }));
        lines
    }

    fn screen_size(&self) -> (usize, usize) {
        (self.width, self.height)
    }

    fn anatomy(&self) -> Anatomy {
        Anatomy {
            chips: 1,
            cells: self.ram,
            second_bank: self.banks().second,
            cell_bits: 8,
            select_lines: CE,
            unused_lines: 0,
            is_readable: true,
            special_faults: &[
                "busy-stuck",
                "slow-busy",
                "short-hold",
                "reset-stuck",
                "rom-glyph",
                "sta6-stuck",
                "wrong-columns",
                "ram-short",
            ],
        }
    }
}

impl Driver for Spec {
    fn config(&self, pace: Pace) -> Config {
        Config {
            interface: Interface::T6963c(parallel_timing(pace)),
            stress: None,
            busy_timeout_us: BUSY_TIMEOUT_US,
            reset_pulse_us: pace(Interval::ResetPulse).whole_us(),
        }
    }

    fn status_read(&self) -> Option<StatusRead> {
        Some(StatusRead { strobe: RD, op: Op::T6963c(t6963c::Op::StatusAfter(0)) })
    }
}

impl Traffic for Spec {
    fn decoder(&self) -> Box<dyn Decoder> {
        decoder::new(self)
    }

    fn wiring(&self) -> Option<Wiring> {
        Some(WIRING)
    }

    fn is_command(&self, byte: u8) -> bool {
        chip::Command::decode(byte).is_some()
    }

    fn repeated_write(&self) -> Option<RepeatedWrite> {
        Some(RepeatedWrite { wiring: WIRING, register_line: CD, register_level: 0 })
    }
}

impl Cases for Spec {
    fn all(&self) -> Vec<Case> {
        cases::all(self)
    }

    fn user_case(&self, name: &str, content: &Content) -> Result<Case, String> {
        cases::user_case(self, name, content)
    }

    fn studies(&self) -> Vec<Study> {
        studies::all(self)
    }

    fn show(&self, bench: &mut Bench, picture: &Picture) -> Outcome {
        cases::show(bench, self, picture)
    }

    fn first_hidden_cell(&self) -> Option<usize> {
        Some(cases::shown_cells(self))
    }

    fn ram_size(&self, bench: &mut Bench) -> Outcome<usize> {
        Ok(cases::probe_size(bench)?.max(self.ram))
    }
}
