//! Holtek HT1621. Page numbers are those of its datasheet, revision 1.30.

mod cases;
mod chip;
mod clocks;
mod decoder;
mod diagnosis;
mod model;
mod studies;

use std::collections::BTreeMap;
use std::sync::Arc;

use lcdrig_base::picture::Picture;
use lcdrig_base::yaml::{Invalid, require};
use lcdrig_evidence::check::{Decoder, Traffic};
use lcdrig_module::fixture::{
    Anatomy, ChipSection, Connector, Family, Glass, LimitKind, SegmentGlass, Shape, sourced,
};
use lcdrig_module::fixture::{Levels, Threshold};
use lcdrig_module::signal::{Interval, Role};
use lcdrig_protocol::ht1621::{CS, DATA, RD, WR};
use lcdrig_protocol::{Config, Interface, SerialTiming};
use lcdrig_rig::dut::{Driver, Pace};
use lcdrig_suite::bench::{Bench, Case, Cases, Content, Outcome, Study};
use serde::Deserialize;

use crate::controller::Controller;

pub static CONTROLLER: Controller = Controller::new::<Section>(&FAMILY, model::SWITCHES);

static FAMILY: Family = Family {
    name: "ht1621",
    data: &[Role::new("DATA", DATA, &["DAT", "DIO"])],
    control: &[
        Role::new("CS", CS, &["NCS", "CE"]).idle_high(),
        Role::new("WR", WR, &["NWR"]).idle_high(),
        Role::new("RD", RD, &["NRD"]).idle_high().optional(),
    ],
    needed_pins: DATA | CS | WR,
    limits: &[
        LimitKind::new("wr_low", Interval::Pulse, WR),
        LimitKind::new("wr_high", Interval::Recovery, WR),
        LimitKind::new("wr_cycle", Interval::Cycle, 0),
        LimitKind::new("rd_low", Interval::ReadPulse, RD),
        LimitKind::new("rd_high", Interval::ReadRecovery, RD),
        LimitKind::new("rd_cycle", Interval::ReadCycle, 0),
        LimitKind::new("data_setup", Interval::DataSetup, WR),
        LimitKind::new("data_hold", Interval::DataHold, 0),
        LimitKind::new("cs_setup", Interval::AddressSetup, CS),
        LimitKind::new("cs_hold", Interval::AddressHold, CS),
        LimitKind::new("cs_high", Interval::Deselect, CS),
        LimitKind::new("clock_edge", Interval::Edge, 0),
    ],
    // Page 5, at 5 V.
    levels: Levels {
        input_high: Threshold::OfSupply(0.8),
        input_low: Threshold::Volts(1.0),
        output_high: Threshold::UnderSupply(0.5),
        output_low: Threshold::Volts(0.5),
        sources: 0.9e-3,
        sinks: 1.3e-3,
    },
};

const CELLS: usize = 32;
const COMMONS: usize = 4;

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Section {
    #[serde(default)]
    bias: Bias,
    /// For each RAM address, the segments on its bits from D0.
    segments: Option<BTreeMap<u8, Vec<Option<String>>>>,
    source: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
pub enum Bias {
    #[serde(rename = "1/2")]
    Half,
    #[default]
    #[serde(rename = "1/3")]
    Third,
}

#[derive(Clone)]
struct Spec {
    glass: Arc<SegmentGlass>,
    commons: usize,
    bias: Bias,
    readable: bool,
    source: Option<String>,
}

impl ChipSection for Section {
    type Spec = Spec;

    fn resolve(self, glass: &Glass, connector: &Connector) -> Result<Spec, Invalid> {
        require(glass.width <= CELLS, "glass.width", "an HT1621 has 32 segment lines")?;
        require(
            (2..=COMMONS).contains(&glass.height),
            "glass.height",
            "an HT1621 drives 2, 3 or 4 commons",
        )?;
        Ok(Spec {
            glass: Arc::new(match &self.segments {
                Some(map) => SegmentGlass::mapped(map, glass)?,
                None => SegmentGlass::grid(glass),
            }),
            commons: glass.height,
            bias: self.bias,
            readable: connector.lines() & RD != 0,
            source: self.source,
        })
    }
}

impl Shape for Spec {
    fn describe(&self) -> Vec<(&'static str, String)> {
        let bias = if self.bias == Bias::Third { "1/3" } else { "1/2" };
        let segments =
            format!("{} on {} commons, bias {bias}", self.glass.segments.len(), self.commons);
        let reading = if self.readable { "through RD" } else { "none: the module has no RD pin" };
        vec![
            ("segments", sourced(segments, self.source.as_ref())),
            ("read-back", reading.to_owned()),
        ]
    }

    fn screen_size(&self) -> (usize, usize) {
        self.glass.size()
    }

    fn segments(&self) -> Option<Arc<SegmentGlass>> {
        Some(Arc::clone(&self.glass))
    }

    fn anatomy(&self) -> Anatomy {
        Anatomy {
            chips: 1,
            cells: CELLS,
            cell_bits: COMMONS as u8,
            second_bank: None,
            select_lines: CS,
            unused_lines: 0,
            is_readable: self.readable,
            special_faults: &[],
        }
    }
}

impl Driver for Spec {
    fn config(&self, pace: Pace) -> Config {
        let nanos = |interval| pace(interval).whole_ns();
        let write_low = nanos(Interval::Pulse);
        let read_low = nanos(Interval::ReadPulse);
        let rest = |cycle, low| nanos(cycle).saturating_sub(low);
        let timing = SerialTiming {
            write_low,
            write_high: nanos(Interval::Recovery)
                .max(nanos(Interval::DataHold))
                .max(rest(Interval::Cycle, write_low)),
            data_setup: nanos(Interval::DataSetup),
            read_low,
            read_high: nanos(Interval::ReadRecovery).max(rest(Interval::ReadCycle, read_low)),
            select_setup: nanos(Interval::AddressSetup),
            select_hold: nanos(Interval::AddressHold),
            select_high: nanos(Interval::Deselect),
        };
        Config {
            interface: Interface::Ht1621(timing),
            stress: None,
            busy_timeout_us: 0,
            reset_pulse_us: 0,
        }
    }
}

impl Traffic for Spec {
    fn decoder(&self) -> Box<dyn Decoder> {
        decoder::new(self)
    }
}

impl Cases for Spec {
    fn all(&self) -> Vec<Case> {
        cases::all(self)
    }

    fn user_case(&self, name: &str, content: &Content) -> Result<Case, String> {
        Ok(cases::showing(self, name, cases::lit_by(&self.glass, content)?))
    }

    fn studies(&self) -> Vec<Study> {
        studies::all(self)
    }

    fn show(&self, bench: &mut Bench, picture: &Picture) -> Outcome {
        cases::show(bench.dut, self, &self.glass.lit_in(picture))
    }

    fn sweepable(&self) -> &'static [Interval] {
        if self.readable {
            &[Interval::Pulse, Interval::DataSetup, Interval::ReadPulse]
        } else {
            &[]
        }
    }
}
