//! What a decoder notes along the way. Its size does not grow with the capture's length.

use lcdrig_base::units::Time;
use lcdrig_module::fixture::{Bound, Timing};
use lcdrig_module::signal::{ByInterval, Interval};

use super::{Echoes, Sense, Transcript, Waits};
use crate::bus::Bits;

const MAX_LISTED_MISMATCHES: usize = 10;
const MAX_LISTED_TRANSFERS: usize = 256;

#[derive(Default)]
pub struct Log {
    limits: ByInterval<(Bound, Time)>,
    pub intervals: ByInterval<Extremes>,
    /// The first slip of each kind, in order of time.
    pub warnings: Vec<Warning>,
    /// Figures of the decoder's own, which no limit covers.
    pub notes: Vec<String>,
    pub reads: Reads,
    pub status_reads: Reads,
    pub transfers: u64,
    /// The lines that were ever at each level.
    pub seen_high: u16,
    pub seen_low: u16,
    /// The first commands by name, from decoders whose chip cannot be asked what it was told.
    pub commands: Vec<&'static str>,
    /// The first data bytes or nibbles written.
    pub written: Vec<u8>,
    /// Stretches in which traffic may have passed unseen.
    pub blind_spots: u64,
    /// The lines that no channel shows. With any, only the timing is judged.
    pub unprobed: u16,
    pub sense: Sense,
    pub waits: Waits,
    pub echoes: Echoes,
    pub transcript: Transcript,
    /// When an interval was last outside its limit, and how many transfers had come by then.
    last_violation: Option<(Time, u64)>,
}

/// All occurrences of one interval.
#[derive(Clone, Copy, Debug)]
pub struct Extremes {
    pub count: u64,
    /// Length, and when it ended.
    pub shortest: (Time, Time),
    pub longest: (Time, Time),
    /// How many were seen on the wrong side of the limit.
    pub outside: u64,
}

#[derive(Clone, Debug)]
pub struct Warning {
    pub kind: &'static str,
    pub message: String,
    pub first_at: Time,
    last_at: Time,
    pub count: u64,
}

#[derive(Clone, Debug, Default)]
pub struct Reads {
    pub checked: u64,
    pub mismatched: u64,
    /// Reads whose right answer the traffic does not tell.
    pub unchecked: u64,
    pub first_mismatches: Vec<(Time, String)>,
}

impl Reads {
    pub fn compare(
        &mut self,
        at: Time,
        expected: Bits,
        found: Bits,
        place: impl FnOnce() -> String,
    ) {
        let comparable = expected.known & found.known;
        if comparable == 0 {
            self.unchecked += 1;
            return;
        }
        self.checked += 1;
        if expected.contradicts(found) {
            self.mismatched += 1;
            if self.first_mismatches.len() < MAX_LISTED_MISMATCHES {
                let wanted = expected.value & comparable | found.value & !comparable;
                let message = format!("{} read {:#04X}, not {wanted:#04X}", place(), found.value);
                self.first_mismatches.push((at, message));
            }
        }
    }
}

impl Log {
    pub fn new(timing: &Timing) -> Self {
        let limits = timing.0.iter().map(|limit| (limit.kind.interval, (limit.bound, limit.value)));
        Self { limits: limits.collect(), ..Self::default() }
    }

    pub fn limit(&self, interval: Interval) -> Option<Time> {
        self.limits.get(interval).map(|&(_, limit)| limit)
    }

    pub fn measure(&mut self, interval: Interval, length: Time, at: Time) {
        let this = (length, at);
        let first = Extremes { count: 0, shortest: this, longest: this, outside: 0 };
        let seen = self.intervals.slot(interval).get_or_insert(first);
        seen.count += 1;
        if length < seen.shortest.0 {
            seen.shortest = this;
        }
        if length > seen.longest.0 {
            seen.longest = this;
        }
        let outside = match self.limits.get(interval) {
            Some(&(Bound::Min, limit)) => length < limit,
            Some(&(Bound::Max, limit)) => length > limit,
            _ => false,
        };
        if outside {
            seen.outside += 1;
            self.last_violation = Some((at, self.transfers));
        }
    }

    pub(super) fn last_violation(&self) -> Option<Time> {
        self.last_violation.map(|(at, _)| at)
    }

    /// The time by which all violations were over, if they came only before the real traffic.
    pub fn noise_ends(&self) -> Option<Time> {
        const CLEAN_PER_NOISY: u64 = 3;
        let (at, before) = self.last_violation?;
        (self.transfers - before > CLEAN_PER_NOISY * before.max(3)).then_some(at)
    }

    pub fn warn(&mut self, at: Time, kind: &'static str, message: impl std::fmt::Display) {
        match self.warnings.iter_mut().find(|warning| warning.kind == kind) {
            // One strobe may reach several chips.
            Some(warning) => {
                warning.count += u64::from(std::mem::replace(&mut warning.last_at, at) != at)
            }
            None => self.warnings.push(Warning {
                kind,
                message: message.to_string(),
                first_at: at,
                last_at: at,
                count: 1,
            }),
        }
    }

    /// Warns of what no working driver does.
    pub fn odd(&mut self, at: Time, kind: &'static str, message: impl std::fmt::Display) {
        self.sense.odd_write(at);
        self.warn(at, kind, message);
    }

    pub fn blind_spot(&mut self, at: Time) {
        self.blind_spots += 1;
        self.warn(
            at,
            "unknown-levels",
            "a control line's level is unknown, so all that was known before is dropped",
        );
    }

    pub fn wrote(&mut self, cell: Bits) {
        self.sense.data.insert(cell.value);
        if self.written.len() < MAX_LISTED_TRANSFERS {
            self.written.push(cell.value);
        }
    }

    pub fn command(&mut self, name: &'static str) {
        if self.commands.len() < MAX_LISTED_TRANSFERS {
            self.commands.push(name);
        }
    }

    /// Of those seen, and those that the limits allow.
    pub fn shortest_strobe_phase(&self) -> Option<Time> {
        let phases =
            [Interval::Pulse, Interval::Recovery, Interval::ReadPulse, Interval::ReadRecovery];
        let seen = phases.iter().filter_map(|&phase| Some(self.intervals.get(phase)?.shortest.0));
        seen.chain(phases.iter().filter_map(|&phase| self.limit(phase))).min()
    }
}
