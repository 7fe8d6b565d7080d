//! Whether a driver waits for a controller that has a busy flag, and how long that stays set.

use lcdrig_base::units::Time;
use lcdrig_module::signal::Interval;

use super::Log;
use crate::bus::parallel::Transfer;

#[derive(Clone, Copy, Default)]
pub struct Etiquette {
    /// When the last operation would end on a typical chip.
    busy_until: Option<Time>,
    /// Whether the last status read since then showed ready.
    polled: Option<bool>,
    /// The transfer whose busy time is being measured.
    timed_from: Option<Time>,
}

impl Etiquette {
    pub fn status(&mut self, read: &Transfer, ready: Option<bool>, log: &mut Log) {
        let was_busy = std::mem::replace(&mut self.polled, ready) == Some(false);
        match (self.timed_from, ready) {
            (Some(from), Some(false)) => log.measure(Interval::Busy, read.start - from, read.start),
            (Some(from), Some(true)) if was_busy => {
                log.measure(Interval::UntilReady, read.end - from, read.end)
            }
            _ => {}
        }
        self.timed_from.take_if(|_| ready == Some(true));
    }

    /// The last transfer is one whose busy time the datasheet limits.
    pub fn time_busy(&mut self, from: Time) {
        self.timed_from = Some(from);
    }

    /// Notes a transfer that keeps the chip busy. False if the chip was probably busy already.
    pub fn transfer(&mut self, at: Time, typical_busy: Time, log: &mut Log) -> bool {
        let too_soon = self.busy_until.replace(at + typical_busy).is_some_and(|until| at < until);
        let polled = self.polled.take();
        self.timed_from = None;
        match polled {
            Some(true) => {}
            Some(false) => log.warn(
                at,
                "while-busy",
                "a transfer right after a status that showed busy; it may be dropped",
            ),
            None => {
                log.warn(at, "no-status-poll", "a transfer without a status read before it");
                if too_soon {
                    log.warn(
                        at,
                        "while-busy",
                        "a transfer while the chip was probably busy; it may be dropped",
                    );
                }
            }
        }
        polled != Some(false) && !(too_soon && polled.is_none())
    }
}
