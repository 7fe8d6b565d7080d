//! A simulated unit: a pin-level model in a socket, with switches and injected faults.

mod cable;
mod camera;
mod current;
mod defect;
mod fault;
pub mod front_end;
mod glass;
mod leakage;
mod place;
mod socket;
mod speed;
mod sram;
mod switch;

pub use cable::{Cable, WIRE_DELAY};
pub use camera::{GlassKind, Renderer, SimulatedCamera};
pub use current::{CURRENT, MeterErrors};
pub use defect::{Defect, Mishap, Miswiring, Trouble};
pub use fault::Fault;
pub use glass::Shown;
pub use socket::{HostPins, Socket, Switcher, Tap};
pub use speed::{RELEASED_BUS, SPEED, Speed};
pub use sram::Sram;
pub use switch::{POWER_UP_RAM, Setting, Switch, Switches, Values};

use std::sync::Arc;

use lcdrig_base::picture::Picture;
use lcdrig_base::units::Time;
use lcdrig_module::fixture::Fixture;
use lcdrig_protocol::pico::WiringVersion;

/// Makes the models of one kind of module.
pub trait Modelled: Send + Sync {
    fn model(&self, switches: &Switches, random: &mut fastrand::Rng) -> Box<dyn Model>;
}

/// All that it takes to simulate one kind of module.
#[derive(Clone)]
pub struct Replica {
    pub fixture: Arc<Fixture>,
    pub chip: Arc<dyn Modelled>,
    pub switches: &'static [Switch],
    /// The line that the delay loop brings back from the socket, if any.
    pub looped: u16,
}

/// A controller as its pins show it.
pub trait Model: Send {
    /// Called whenever the host changes a line.
    fn input(&mut self, now: Time, levels: u16) -> Option<Output>;

    /// What it drives onto the glass.
    fn scan(&mut self, now: Time) -> Picture;

    /// When that last changed. `None` where any traffic may have changed it.
    fn still_since(&self) -> Option<Time> {
        None
    }

    /// Takes on a defect from now on. The socket handles those of the connector.
    fn inject(&mut self, defect: &Defect);
}

/// What a model does with its data outputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Output {
    /// The drivers turn on at once, but the levels are right only after `access`.
    Drive { lines: u16, levels: u16, access: Time },
    /// With `hold`, the levels go wrong after that time; else the bus keeps them as charge.
    Release { after: Time, hold: Option<Time> },
}

/// How to simulate: the same for every module of a run.
#[derive(Clone, Default)]
pub struct Scenario {
    pub switches: Switches,
    pub faults: Vec<Fault>,
    pub seed: u64,
    pub observer: SimulatedObserver,
    pub camera: SimulatedCamera,
    /// `None` leaves it to the fixture and the camera.
    pub glass: Option<GlassKind>,
    pub wiring: WiringVersion,
    /// Where the rig's clock starts, for a soak that is resumed.
    pub start: Time,
    /// The soak's seconds that had passed when that clock read zero.
    pub earlier_s: f64,
    /// Status is polled without a pause, so that only the controller limits the bus.
    pub tight_polling: bool,
}

impl Scenario {
    /// Each part has a sequence of its own, so that one's draws do not move another's.
    pub fn random_for(&self, part: &str) -> fastrand::Rng {
        let name = lcdrig_protocol::frame::CRC32.checksum(part.as_bytes());
        fastrand::Rng::with_seed(self.seed ^ u64::from(name) << 32)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum SimulatedObserver {
    /// Sees every change to the nanosecond
    #[default]
    Exact,
    /// The real sampling loop at a Pi 4's rate, with jitter and gaps
    Pi4,
    /// The same at a Pi 5's rate
    Pi5,
    /// Leaves only the on-chip capture
    None,
}
