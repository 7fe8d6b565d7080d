//! Everything that the host knows about each controller, in a folder of its own.
//!
//! Each folder has the same parts: `mod.rs` (pins, limits and the fixture's `chip` section),
//! `chip.rs` (what the datasheet promises), `model.rs` (a simulated chip, which fills the
//! datasheet's gaps from switches), `decoder.rs` (a chip followed through a capture, which leaves
//! them unknown), `cases` and `diagnosis.rs`. None of them shares an opcode with the firmware's drivers.

mod ht1621;
mod ks0108;
mod t6963c;

use lcdrig_protocol::{Config, ParallelTiming};

use crate::bus::parallel::Wiring;
use crate::bus::{Interval, Role};
use crate::check::{Decoder, RepeatedWrite};
use crate::diagnosis::{Diagnosis, Signature};
use crate::error::InputError;
use crate::fixture::{Anatomy, Cell, Fixture, LimitKind, SegmentGlass};
use crate::picture::Picture;
use crate::rig::StatusRead;
use crate::sim::{Model, Switch, Switches};
use crate::suite::study::Study;
use crate::suite::{Bench, Case, Content, Outcome};
use crate::units::Time;
use crate::yaml::Document;

pub static FAMILIES: [&Family; 3] = [&t6963c::FAMILY, &ks0108::FAMILY, &ht1621::FAMILY];

/// What is the same for every module on one controller.
pub struct Family {
    pub name: &'static str,
    pub data: &'static [Role],
    pub control: &'static [Role],
    /// The lines that every connector must have.
    pub needed_pins: u16,
    pub limits: &'static [LimitKind],
    pub switches: &'static [Switch],
    pub parse: fn(&Document, &'static Family) -> Result<Fixture, InputError>,
}

impl Family {
    pub fn idle_levels(&self) -> u16 {
        self.roles().filter(|role| role.idle).fold(0, |idle, role| idle | role.line)
    }

    pub fn roles(&self) -> impl Iterator<Item = Role> {
        self.data.iter().chain(self.control).copied()
    }
}

/// The time that the rig's cycles are to give an interval.
pub type Pace<'a> = &'a dyn Fn(Interval) -> Time;

/// A controller as one kind of module uses it.
pub trait Controller: Send + Sync {
    /// Labelled lines for `lcdrig modules`.
    fn describe(&self) -> Vec<(&'static str, String)>;

    /// Width and height of the module's pictures.
    fn screen_size(&self) -> (usize, usize);

    /// `None` for a dot matrix.
    fn segments(&self) -> Option<&SegmentGlass> {
        None
    }

    /// Signals on the connector that the controller does not listen to.
    fn unused_lines(&self) -> u16 {
        0
    }

    fn config(&self, pace: Pace) -> Config;

    /// `None` on a serial bus.
    fn wiring(&self) -> Option<Wiring> {
        None
    }

    /// `None` for a controller without a status.
    fn status_read(&self) -> Option<StatusRead> {
        None
    }

    /// What the firmware's repeated write looks like on the pins, on a bus that is too fast for a Pi.
    fn repeated_write(&self) -> Option<RepeatedWrite> {
        None
    }

    /// The intervals that a margin sweep can shorten: those within one cycle. None without read-back.
    fn sweepable(&self) -> &'static [Interval] {
        &[
            Interval::AddressSetup,
            Interval::Pulse,
            Interval::DataSetup,
            Interval::DataHold,
            Interval::Access,
        ]
    }

    fn anatomy(&self) -> Anatomy;

    fn model(&self, switches: &Switches, random: &mut fastrand::Rng) -> Box<dyn Model>;

    fn decoder(&self) -> Box<dyn Decoder>;

    /// A cell as a technician would look for it, with the dot that it shows.
    fn describe_cell(&self, cell: Cell) -> String;

    /// The dots that a data line carries, or that a chip drives.
    fn dots_on_line(&self, bit: usize) -> String;

    fn dots_of_chip(&self, _chip: usize) -> String {
        "the whole screen".to_owned()
    }

    /// `None` for a module that cannot be read.
    fn signature(&self) -> Option<&dyn Signature>;

    /// How much RAM this unit has, which may be more than every such module has.
    fn ram_size(&self, _bench: &mut Bench) -> Outcome<usize> {
        Ok(self.anatomy().cells)
    }

    /// Looks for commands that do nothing, on a bus that is known to be sound.
    fn dead_commands(&self, _bench: &mut Bench) -> Outcome<Vec<Diagnosis>> {
        Ok(Vec::new())
    }

    /// Looks for what spoils the picture, when bus and RAM are known to be sound.
    fn display_faults(&self, _bench: &mut Bench) -> Outcome<Vec<Diagnosis>> {
        Ok(Vec::new())
    }

    /// Puts a picture on the glass, and reads nothing back.
    fn show(&self, bench: &mut Bench, picture: &Picture) -> Outcome;

    /// Cheap and decisive cases first.
    fn cases(&self) -> Vec<Case>;

    /// One for each switch that only an experiment of its own can show.
    fn studies(&self) -> Vec<Study>;

    /// A case that shows a user's content and reads it back. `Err` says why this module cannot show it.
    fn user_case(&self, name: &str, content: &Content) -> Result<Case, String>;
}

fn parallel_timing(pace: Pace) -> ParallelTiming {
    let nanos = |interval| pace(interval).whole_ns();
    ParallelTiming {
        address_setup: nanos(Interval::AddressSetup),
        address_hold: nanos(Interval::AddressHold),
        pulse: nanos(Interval::Pulse),
        recovery: nanos(Interval::Recovery),
        cycle: nanos(Interval::Cycle),
        data_setup: nanos(Interval::DataSetup),
        data_hold: nanos(Interval::DataHold),
        access: nanos(Interval::Access),
        release: nanos(Interval::OutputRelease),
    }
}
