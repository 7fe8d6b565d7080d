//! The part of decoding that the 8080 and 6800 buses share: timing, reset and unknown levels.

use lcdrig_base::units::Time;
use lcdrig_module::signal::Interval;

use super::{Decoder, Log, Screen};
use crate::bus::parallel::{Event, Tracker, Transfer, Wiring};
use crate::bus::{Bits, Pins};

/// A controller's state as far as the traffic settles it.
pub trait Shadow {
    /// Whether a strobe with these levels is meant for the module. Others share some buses.
    fn is_addressed(&self, levels: u16) -> bool;

    fn is_status_read(&self, transfer: &Transfer) -> bool;

    fn transfer(&mut self, transfer: &Transfer, data: Bits, log: &mut Log);

    fn reset(&mut self, now: Time);

    /// Traffic may have passed unseen.
    fn forget(&mut self);

    fn screen(&self, pins: Pins) -> Screen;
}

pub struct ParallelDecoder<S> {
    shadow: S,
    tracker: Tracker,
    address_lines: u16,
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
            address_lines: wiring.address_lines,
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
        let Self { shadow, tracker, holds_count, address_lines, reset_line, .. } = self;
        tracker.feed(now, pins, |event| match event {
            Event::End(transfer) if transfer.pins.unknown & *address_lines == 0 => {
                *holds_count = shadow.is_addressed(transfer.pins.levels)
                    && follow(
                        shadow,
                        &transfer,
                        transfer.pins.level(*reset_line) == Some(false),
                        log,
                    );
            }
            Event::End(_) | Event::Lost => {
                *holds_count = false;
                shadow.forget();
                log.blind_spot(now);
            }
            Event::Hold(interval, length) if *holds_count => log.measure(interval, length, now),
            Event::Hold(..) | Event::Begin { .. } => {}
        });
        self.follow_reset(now, pins, log);
        self.pins = pins;
    }

    fn screen(&self) -> Screen {
        self.shadow.screen(self.pins)
    }
}

/// Whether the transfer was a whole one, whose hold times are worth measuring.
fn follow(shadow: &mut impl Shadow, transfer: &Transfer, in_reset: bool, log: &mut Log) -> bool {
    let (at, status) = (transfer.end, shadow.is_status_read(transfer));
    if in_reset && !status {
        log.warn(at, "in-reset", "a transfer while RST was low, which the chip ignores");
        return false;
    }
    log.transfers += 1;
    for (interval, length) in transfer.intervals() {
        log.measure(interval, length, at);
    }
    // A busy flag may change at any moment of a status read, so only data reads show the access time.
    if let Some(access) = transfer.access().filter(|_| !status) {
        log.measure(Interval::Access, access, transfer.start + access);
    }
    let too_short = transfer.read
        && log.limit(Interval::Access).is_some_and(|access| at - transfer.start < access);
    if too_short {
        log.warn(
            at,
            "short-read",
            "a read strobe shorter than the access time, so its data may not be valid",
        );
    }
    shadow.transfer(transfer, if too_short { Bits::UNKNOWN } else { transfer.data() }, log);
    !too_short
}
