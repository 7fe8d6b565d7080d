//! A kind of module as the suite sees it: its fixture, and what its controller adds.

use std::ops::Range;
use std::sync::Arc;

use lcdrig_base::error::RigError;
use lcdrig_base::picture::Picture;
use lcdrig_evidence::bus::Recording;
use lcdrig_evidence::check::{self, Findings, Traffic};
use lcdrig_evidence::diagnosis::Diagnosis;
use lcdrig_module::fixture::{Anatomy, Cell, Fixture};
use lcdrig_module::signal::Interval;
use lcdrig_protocol::pico::WiringVersion;
use lcdrig_rig::dut::{Driver, Dut};
use lcdrig_rig::hardware::Rig;

use super::{Bench, Case, Content, Outcome, Study};

pub struct Subject {
    pub fixture: Arc<Fixture>,
    pub driver: Arc<dyn Driver>,
    pub traffic: Arc<dyn Traffic>,
    pub cases: Arc<dyn Cases>,
    pub diagnoser: Arc<dyn Diagnoser>,
    pub twins: Box<dyn Twins>,
}

impl Subject {
    pub fn dut_on(&self, rig: Rig) -> Dut {
        Dut::new(rig, Arc::clone(&self.driver), self.fixture.timing.clone())
    }

    pub fn check(&self, recording: &Recording) -> Findings {
        check::recording(&self.fixture, &*self.traffic, recording)
    }
}

/// A controller's own tests.
pub trait Cases: Send + Sync {
    /// Cheap and decisive cases first.
    fn all(&self) -> Vec<Case>;

    /// A case that shows a user's content and reads it back. `Err` says why this module cannot show it.
    fn user_case(&self, name: &str, content: &Content) -> Result<Case, String>;

    /// One for each switch that only an experiment of its own can show.
    fn studies(&self) -> Vec<Study>;

    /// Puts a picture on the glass, and reads nothing back.
    fn show(&self, bench: &mut Bench, picture: &Picture) -> Outcome;

    /// From this cell of each bank on, the RAM can be written without touching a picture that [`Self::show`] has put up.
    fn first_hidden_cell(&self) -> Option<usize> {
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

    /// Some cells that the chip leaves as the power finds them, and the bits that they have.
    fn unset_at_power_up(&self, anatomy: Anatomy) -> (Range<u16>, u8) {
        (0..anatomy.cells.min(128) as u16, anatomy.cell_mask())
    }

    /// How much RAM this unit has in each bank, which may be more than every such module has.
    fn ram_size(&self, bench: &mut Bench) -> Outcome<usize> {
        Ok(bench.fixture.anatomy.cells)
    }
}

/// A controller's part in naming a cause. Its experiments are run only on a module that can be read.
pub trait Diagnoser: Send + Sync {
    /// One fixed run of bus cycles. Must not wait on the module, and must return as many bytes whatever it does.
    fn signature(&self, dut: &mut Dut) -> Outcome<Vec<u8>>;

    /// The commands whose loss the signature shows.
    fn signature_opcodes(&self) -> Vec<u8>;

    /// Looks for commands that do nothing, on a bus that is known to be sound.
    fn dead_commands(&self, _bench: &mut Bench) -> Outcome<Vec<Diagnosis>> {
        Ok(Vec::new())
    }

    /// Looks for what spoils the picture, when bus and RAM are known to be sound.
    fn display_faults(&self, _bench: &mut Bench) -> Outcome<Vec<Diagnosis>> {
        Ok(Vec::new())
    }

    /// A cell as a technician would look for it, with the dot that it shows.
    fn describe_cell(&self, cell: Cell) -> String;

    /// The dots that a data line carries.
    fn dots_on_line(&self, bit: usize) -> String;

    fn dots_of_chip(&self, _chip: usize) -> String {
        "the whole screen".to_owned()
    }
}

/// Models of the module, to hold a unit's behaviour against. They know nothing of the unit in the socket.
pub trait Twins: Send + Sync {
    /// A rig with a new model in it. Successive variants go through the settings of its switches.
    fn open(
        &self,
        suspect: Option<Suspect>,
        variant: usize,
        wiring: WiringVersion,
    ) -> Result<Rig, RigError>;

    /// The name and the listed settings of each point on which the models differ.
    fn switches(&self) -> Vec<(&'static str, &'static [&'static str])>;
}

/// What may be wrong with a bus that is too broken to carry commands.
#[derive(Clone, Copy)]
pub enum Suspect {
    Absent,
    /// Counted from 0.
    ChipDead(usize),
    BusyStuck,
    ResetStuck,
    LineStuck {
        line: u16,
        level: bool,
    },
    LineOpen {
        line: u16,
    },
    LinesInverted {
        lines: u16,
    },
    LinesShorted {
        lines: u16,
        winner: bool,
    },
    LinesSwapped {
        lines: u16,
    },
    AddressStuck {
        line: u8,
    },
    OpcodeDead(u8),
}
