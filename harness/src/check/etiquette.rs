//! Whether a driver waits for a controller that has a busy flag.

use super::Log;
use crate::units::Time;

#[derive(Clone, Copy, Default)]
pub struct Etiquette {
    /// When the last operation would end on a typical chip.
    busy_until: Option<Time>,
    /// Whether the last status read since then showed ready.
    polled: Option<bool>,
}

impl Etiquette {
    pub fn status(&mut self, ready: Option<bool>) {
        self.polled = ready;
    }

    /// Notes a transfer that keeps the chip busy. False if the chip was probably busy already.
    pub fn transfer(&mut self, at: Time, typical_busy: Time, log: &mut Log) -> bool {
        let too_soon = self.busy_until.replace(at + typical_busy).is_some_and(|until| at < until);
        let polled = self.polled.take();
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
