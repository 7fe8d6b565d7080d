//! What the rig must know of a controller, to set the firmware's driver up for it.

use lcdrig_base::units::Time;
use lcdrig_module::signal::Interval;
use lcdrig_protocol::{Config, Op, ParallelTiming};

/// The time that the rig's cycles are to give an interval.
pub type Pace<'a> = &'a dyn Fn(Interval) -> Time;

pub trait Driver: Send + Sync {
    fn config(&self, pace: Pace) -> Config;

    /// How long the chip needs between power and its first cycle, where no reset pin stands in for that.
    fn start_up_time(&self) -> Option<Time> {
        None
    }

    /// `None` for a controller without a status.
    fn status_read(&self) -> Option<StatusRead> {
        None
    }
}

/// One read that does no harm in any state of the controller.
#[derive(Clone, Copy)]
pub struct StatusRead {
    /// The line that starts it, and that the delay loop is wired to.
    pub strobe: u16,
    pub op: Op<'static>,
}

pub fn parallel_timing(pace: Pace) -> ParallelTiming {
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
