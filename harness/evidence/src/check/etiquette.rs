//! Whether a driver waits for a controller that has a busy flag, and how long that stays set.

use lcdrig_base::units::Time;
use lcdrig_module::signal::Interval;

use super::Log;
use crate::bus::Bits;
use crate::bus::parallel::Transfer;

pub(super) const NO_POLL: &str = "no-status-poll";
pub(super) const WHILE_BUSY: &str = "while-busy";

/// For one chip.
#[derive(Clone, Copy, Default)]
pub struct Etiquette {
    /// When the last operation would end on a typical chip.
    busy_until: Option<Time>,
    /// Whether the last status read since then showed ready.
    polled: Option<bool>,
    /// That read's start and length.
    last_poll: (Time, Time),
    /// The transfer whose busy time is being measured.
    timed_from: Option<Time>,
}

/// Status reads in a row that all say the same.
#[derive(Clone, Copy)]
pub struct Streak {
    pub is_ready: bool,
    pub count: u64,
    pub from: Time,
    pub to: Time,
    pub last: Bits,
}

/// How the driver's waits went, over all chips.
#[derive(Default)]
pub struct Waits {
    pub polls: u64,
    pub ready_polls: u64,
    /// The one that the traffic ends with.
    pub last_streak: Option<Streak>,
    /// The start and length of the first long strobe that showed busy until the driver gave up.
    pub held_in_vain: Option<(Time, Time)>,
    /// Whether the flag ever fell within a strobe.
    pub is_flag_live: bool,
    /// Transfers right after a status that showed busy.
    pub ignored: u64,
}

/// What a status read showed.
#[derive(Clone, Copy)]
pub struct Poll {
    pub status: Bits,
    pub is_ready: Option<bool>,
    /// When busy gave way to ready, if that was within the strobe.
    pub became_ready: Option<Time>,
}

impl Etiquette {
    pub fn status(&mut self, read: &Transfer, poll: Poll, log: &mut Log) {
        let was_busy = std::mem::replace(&mut self.polled, poll.is_ready) == Some(false);
        self.last_poll = (read.start, read.end - read.start);
        match (self.timed_from, poll.is_ready, poll.became_ready) {
            (Some(from), _, Some(at)) => {
                log.measure(Interval::Busy, at - from, at);
                log.measure(Interval::UntilReady, at - from, at);
            }
            (Some(from), Some(false), _) => {
                log.measure(Interval::Busy, read.start - from, read.start)
            }
            (Some(from), Some(true), _) if was_busy => {
                log.measure(Interval::UntilReady, read.end - from, read.end)
            }
            _ => {}
        }
        self.timed_from.take_if(|_| poll.is_ready == Some(true));

        let waits = &mut log.waits;
        waits.is_flag_live |= poll.became_ready.is_some();
        waits.ready_polls += u64::from(poll.is_ready == Some(true));
        waits.last_streak = poll.is_ready.map(|is_ready| {
            let so_far = waits.last_streak.filter(|streak| streak.is_ready == is_ready);
            let (count, from) =
                so_far.map_or((0, read.start), |streak| (streak.count, streak.from));
            Streak { is_ready, count: count + 1, from, to: read.start, last: poll.status }
        });
    }

    /// The last transfer is one whose busy time the datasheet limits.
    pub fn time_busy(&mut self, from: Time) {
        self.timed_from = Some(from);
    }

    /// Notes a transfer that keeps the chip busy. False if the chip was probably busy already.
    pub fn transfer(&mut self, at: Time, typical_busy: Time, log: &mut Log) -> bool {
        let too_soon = self.busy_until.replace(at + typical_busy).is_some_and(|until| at < until);
        let (polled, was_timed) = (self.polled.take(), self.timed_from.take().is_some());
        log.waits.last_streak = None;
        match polled {
            Some(true) => {}
            Some(false) => {
                log.waits.ignored += u64::from(was_timed);
                if self.last_poll.1 > typical_busy * 2 {
                    log.waits.held_in_vain.get_or_insert(self.last_poll);
                }
                log.warn(
                    at,
                    WHILE_BUSY,
                    "a transfer right after a status that showed busy; it may be dropped",
                );
            }
            None => {
                log.warn(at, NO_POLL, "a transfer without a status read before it");
                if too_soon {
                    log.warn(
                        at,
                        WHILE_BUSY,
                        "a transfer while the chip was probably busy; it may be dropped",
                    );
                }
            }
        }
        polled != Some(false) && !(too_soon && polled.is_none())
    }
}
