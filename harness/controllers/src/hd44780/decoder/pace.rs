//! Whether the driver waits long enough after each byte, by the busy flag or by the clock.

use lcdrig_base::units::Time;
use lcdrig_evidence::check::{Etiquette, Log, Poll};

use super::framing::{Byte, TOO_QUICK};
use crate::hd44780::chip::{LONG_TIME, SHORT_TIME, at_slowest};

/// Page 25: the counter moves up to a clock and a half after busy clears.
const COUNTER_LAG: Time = Time::us(8);
/// Before this an ST7066U's flag may be wrong.
const SURE_POLL: Time = Time::us(80);

/// What keeps the chip busy.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Work {
    Clear,
    Home,
    Instruction,
    Data,
    /// A function set, which may meet the power-on reset, or a byte of unknown meaning.
    Untimed,
}

impl Work {
    pub fn is_long(self) -> bool {
        matches!(self, Self::Clear | Self::Home)
    }

    /// At the usual oscillator.
    pub fn time(self) -> Time {
        if self.is_long() { LONG_TIME } else { SHORT_TIME }
    }
}

/// A wait that no status read ended.
#[derive(Clone, Copy)]
pub struct Wait {
    pub after: Work,
    pub from: Time,
    /// To the end of the next strobe, which is when the chip takes it.
    pub length: Time,
    /// To that strobe's start.
    pub gap: Time,
}

#[derive(Clone, Default)]
pub struct Pace {
    etiquette: Etiquette,
    last: Option<(Work, Time)>,
    /// When a status read first showed that work done, or could not be read.
    ready_at: Option<Time>,
    /// The last ready status since then, and whether it has changed before.
    idle_status: Option<(u8, bool)>,
    /// After clear or home, and after the others.
    pub shortest: [Option<Wait>; 2],
}

impl Pace {
    /// False if the slowest chip may still have been busy.
    pub fn transfer(&mut self, byte: &Byte, work: Work, is_sure: bool, log: &mut Log) -> bool {
        let (first, end) = (byte.first.transfer, byte.last.transfer.end);
        let (last, was_ready) = (self.last.replace((work, end)), self.ready_at.take().is_some());
        self.idle_status = None;
        // The waits are judged here, with the capture's resolution.
        let mut is_in_time = self.etiquette.transfer(end, Time::ZERO, log);
        // Only a strobe that outlasts the work shows whether the chip latches its status.
        log.waits.held_in_vain.take_if(|&mut (_, length)| length < at_slowest(SHORT_TIME) * 2);
        if let Some((after, from)) = last.filter(|_| !was_ready) {
            let wait = Wait { after, from, length: first.end - from, gap: first.start - from };
            is_in_time &= wait.length >= at_slowest(after.time());
            if after != Work::Untimed && wait.length < TOO_QUICK {
                log.sense.odd_write(end);
            }
            let shortest = &mut self.shortest[usize::from(!after.is_long())];
            if after != Work::Untimed && shortest.is_none_or(|other| wait.length < other.length) {
                *shortest = Some(wait);
            }
        }
        if is_sure && is_in_time && matches!(work, Work::Instruction | Work::Data) {
            self.etiquette.time_busy(end);
        }
        if !first.read {
            log.echoes.write(byte.data.byte());
        }
        is_in_time
    }

    /// Whether this read must show the counter as the last transfer left it.
    pub fn status(&mut self, byte: &Byte, log: &mut Log) -> bool {
        let (read, status) = (byte.first.transfer, byte.data);
        let is_ready = status.bit(7).map(|is_busy| !is_busy);
        log.waits.polls += 1;
        log.transcript.polls += 1;
        log.echoes.status(byte.last.transfer.end, status.byte());
        let fell = read.changes.filter(|changes| {
            changes.first < changes.last
                && changes.before_last.bit(7) == Some(true)
                && is_ready == Some(true)
        });
        log.waits.is_flag_live |=
            fell.is_some_and(|changes| changes.last - read.start > Time::us(1));
        self.etiquette.status(&read, Poll { status, is_ready, became_ready: None }, log);
        if is_ready == Some(false) {
            self.ready_at = None;
            return false;
        }
        if let Some(now) = status.byte() {
            // An idle chip's counter takes at most its one late step.
            let (before, has_changed) = self.idle_status.unwrap_or((now, false));
            if has_changed && now != before {
                log.sense.odd_answer(read.end);
            }
            self.idle_status = Some((now, has_changed || now != before));
        }
        let ready_at = *self.ready_at.get_or_insert(read.end);
        self.last.is_some_and(|(work, end)| {
            let has_stepped = work != Work::Data || read.start - ready_at > COUNTER_LAG;
            is_ready.is_some() && has_stepped && read.start - end > SURE_POLL
        })
    }

    pub fn end(&self, log: &mut Log) {
        /// Longer than a power-on reset, and far longer than a clear.
        const SURELY_STUCK: Time = Time::ms(50);
        let is_short =
            self.last.is_some_and(|(work, _)| matches!(work, Work::Instruction | Work::Data));
        log.waits.last_streak.take_if(|streak| {
            !streak.is_ready && !is_short && streak.to - streak.from < SURELY_STUCK
        });
        let waits = self.shortest.iter().zip(["clear or home", "any other byte"]);
        let waits: Vec<_> = waits
            .filter_map(|(wait, after)| Some(format!("{} after {after}", (*wait)?.gap)))
            .collect();
        if !waits.is_empty() {
            log.notes.push(format!(
                "without a poll, the driver waits at least {}",
                waits.join(", and ")
            ));
        }
    }
}
