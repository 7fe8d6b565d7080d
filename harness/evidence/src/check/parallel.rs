//! The part of decoding that the 8080 and 6800 buses share: timing, reset and unknown levels.

use lcdrig_base::units::Time;
use lcdrig_module::signal::Interval;

use super::{Assumed, Cause, Clues, Decoder, Log, Poll, Screen};
use crate::bus::parallel::{Edge, Event, Tracker, Transfer, Wiring};
use crate::bus::{Bits, Pins};

/// A controller's state as far as the traffic settles it.
pub trait Shadow {
    /// The bits of the status that may change at any moment.
    const FLAGS: u8;

    /// Whether a strobe with these levels is meant for the module. Others share some buses.
    fn is_addressed(&self, levels: u16) -> bool;

    fn is_status_read(&self, levels: u16) -> bool;

    fn is_ready(&self, status: Bits) -> Option<bool>;

    fn status(&mut self, read: &Transfer, poll: Poll, log: &mut Log);

    /// Any but a status read.
    fn transfer(&mut self, transfer: &Transfer, data: Bits, log: &mut Log);

    /// A transfer that the module did not take: it was not addressed, or in reset.
    fn miss(&mut self, transfer: &Transfer);

    fn reset(&mut self, now: Time);

    /// Traffic may have passed unseen.
    fn forget(&mut self);

    /// The rest are as in [`Decoder`].
    fn end(&mut self, log: &mut Log);

    fn screen(&self, pins: Pins) -> Screen;

    fn assume(&mut self, assumed: &Assumed) -> Result<(), String>;

    fn idle_line(&self, clues: &Clues) -> Option<Cause>;

    fn set_up_faults(&self, clues: &Clues) -> Vec<Cause>;
}

pub struct ParallelDecoder<S> {
    shadow: S,
    tracker: Tracker,
    wiring: Wiring,
    reset_line: u16,
    pins: Pins,
    reset_fell: Option<Time>,
    /// Whether the holds after the last strobe say anything about the module.
    holds_count: bool,
}

impl<S: Shadow> ParallelDecoder<S> {
    pub fn new(shadow: S, wiring: Wiring, reset_line: u16) -> Self {
        Self {
            shadow,
            tracker: Tracker::new(wiring),
            wiring,
            reset_line,
            pins: Pins::UNKNOWN,
            reset_fell: None,
            holds_count: false,
        }
    }

    fn follow_reset(&mut self, now: Time, pins: Pins, log: &mut Log) {
        match (self.pins.level(self.reset_line), pins.level(self.reset_line)) {
            (was, Some(false)) if was != Some(false) => {
                self.reset_fell = was.map(|_| now);
                self.shadow.reset(now);
            }
            (Some(false), Some(true)) => {
                log.sense.has_reset = true;
                log.transcript.to.clear();
                log.transcript.command(now, "reset ends", String::new);
                if let Some(fell) = self.reset_fell.take() {
                    log.measure(Interval::ResetPulse, now - fell, now);
                }
            }
            _ => {}
        }
    }
}

impl<S: Shadow> Decoder for ParallelDecoder<S> {
    fn feed(&mut self, now: Time, pins: Pins, log: &mut Log) {
        let Self { shadow, tracker, holds_count, wiring, reset_line, .. } = self;
        tracker.feed(now, pins, |event| match event {
            Event::End(transfer) if transfer.pins.unknown & wiring.address_lines == 0 => {
                let in_reset = transfer.pins.level(*reset_line) == Some(false);
                *holds_count = follow(shadow, wiring, &transfer, in_reset, log);
            }
            Event::End(_) | Event::Lost => {
                *holds_count = false;
                shadow.forget();
                log.blind_spot(now);
            }
            Event::Hold(interval, length) if *holds_count && is_seen(interval, wiring, log) => {
                log.measure(interval, length, now)
            }
            Event::Hold(..) | Event::Begin { .. } => {}
        });
        self.follow_reset(now, pins, log);
        self.pins = pins;
    }

    fn end(&mut self, now: Time, log: &mut Log) {
        if let Some(start) = self.tracker.open_since() {
            let (levels, length) = (self.pins.levels, now - start);
            log.sense.is_unfinished = true;
            if self.shadow.is_addressed(levels)
                && self.shadow.is_status_read(levels)
                && self.shadow.is_ready(self.pins.data()) == Some(false)
                && log.limit(Interval::Busy).is_some_and(|limit| length > limit)
            {
                log.waits.held_in_vain.get_or_insert((start, length));
            }
        }
        self.shadow.end(log);
    }

    fn screen(&self) -> Screen {
        self.shadow.screen(self.pins)
    }

    fn assume(&mut self, assumed: &Assumed) -> Result<(), String> {
        self.shadow.assume(assumed)
    }

    fn idle_line(&self, clues: &Clues) -> Option<Cause> {
        self.shadow.idle_line(clues)
    }

    fn set_up_faults(&self, clues: &Clues) -> Vec<Cause> {
        self.shadow.set_up_faults(clues)
    }
}

/// Without the line that tells a read from a write, the data's times are nobody's.
fn is_seen(interval: Interval, wiring: &Wiring, log: &Log) -> bool {
    !matches!(interval, Interval::DataSetup | Interval::DataHold)
        || (wiring.is_read)(0) == (wiring.is_read)(log.unprobed)
}

/// Whether the transfer was a whole one, whose hold times are worth measuring.
fn follow(
    shadow: &mut impl Shadow,
    wiring: &Wiring,
    transfer: &Transfer,
    in_reset: bool,
    log: &mut Log,
) -> bool {
    let (at, levels) = (transfer.end, transfer.pins.levels);
    let is_status = shadow.is_status_read(levels);
    if !shadow.is_addressed(levels)
        && (log.unprobed == 0 || !shadow.is_addressed(levels | log.unprobed))
    {
        shadow.miss(transfer);
        return false;
    }
    if in_reset && !is_status {
        log.odd(at, "in-reset", "a transfer while RST was low, which the chip ignores");
        log.transcript.data(at, "ignored in reset", transfer.data());
        shadow.miss(transfer);
        return false;
    }
    log.transfers += 1;
    for (interval, length) in transfer.intervals() {
        if is_seen(interval, wiring, log) {
            log.measure(interval, length, at);
        }
    }
    if wiring.setup_until == Edge::Start && transfer.has_late_address() {
        log.sense.odd_write(at);
    }
    if transfer.read {
        return follow_read(shadow, transfer, is_status, log);
    }
    log.sense.write_strobe(at - transfer.start);
    log.sense.lingering += u64::from(transfer.lingers());
    transfer.data().byte().inspect(|&byte| log.sense.written.insert(byte));
    log.echoes.write(transfer.data().byte());
    shadow.transfer(transfer, transfer.data(), log);
    true
}

fn follow_read<S: Shadow>(shadow: &mut S, read: &Transfer, is_status: bool, log: &mut Log) -> bool {
    let (at, limit) = (read.end, log.limit(Interval::Access).unwrap_or_default());
    let differs_in_flags_only = |other: Bits| !other.only(!S::FLAGS).contradicts(read.data());
    let may_be_status = is_status || log.unprobed > u16::from(u8::MAX);
    // A flag may change at any moment of a status read, which says nothing of the access time.
    let flag_change = read.changes.filter(|changes| {
        let is_long_after_the_answer =
            changes.first < changes.last && changes.last - read.start > limit * 3 / 2;
        may_be_status && (differs_in_flags_only(changes.before_last) || is_long_after_the_answer)
    });
    let access = match flag_change {
        Some(changes) => {
            (!differs_in_flags_only(read.opening)).then_some(changes.first - read.start)
        }
        None => read.access(),
    };
    access.inspect(|&access| log.measure(Interval::Access, access, read.start + access));
    log.echoes.has_answer |= read.changes.is_some_and(|changes| changes.last > read.start);

    let too_short = at - read.start < limit;
    if too_short {
        log.warn(
            at,
            "short-read",
            "a read strobe shorter than the access time, so its data may not be valid",
        );
    }
    let data = if too_short { Bits::UNKNOWN } else { read.data() };
    if is_status {
        let is_ready = shadow.is_ready(data);
        // Sooner than this, the bus may only be settling.
        let fell = flag_change.filter(|changes| {
            changes.last - read.start > limit * 2
                && (shadow.is_ready(changes.before_last), is_ready) == (Some(false), Some(true))
        });
        log.waits.polls += 1;
        log.transcript.polls += 1;
        log.echoes.status(at, data.byte());
        shadow.status(
            read,
            Poll { status: data, is_ready, became_ready: fell.map(|changes| changes.last) },
            log,
        );
    } else {
        let mismatched = log.reads.mismatched;
        shadow.transfer(read, data, log);
        if log.reads.mismatched > mismatched {
            log.echoes.wrong_data(data.byte());
        }
    }
    !too_short
}
