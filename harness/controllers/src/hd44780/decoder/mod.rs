//! Follows an HD44780 through a capture: edges make strobes here, and the other files make sense of them.

mod causes;
mod follower;
mod framing;
mod habits;
mod pace;
mod screen;
mod start_up;
mod wires;

use std::borrow::Cow;

use lcdrig_base::units::Time;
use lcdrig_evidence::bus::parallel::{Event, Tracker, Transfer};
use lcdrig_evidence::bus::{Bits, Pins};
use lcdrig_evidence::check::{Assumed, Cause, Characters, Clues, Decoder, Log, Screen};
use lcdrig_module::signal::Interval;
use lcdrig_protocol::hd44780::{E, RS, RW, Width};

use self::follower::Follower;
use self::framing::{LOW_LINES, Opening, Strobe};
use self::wires::Wires;
use super::BUS;
use super::layout::Layout;

const LOW: u16 = LOW_LINES as u16;

pub fn new(layout: &Layout) -> Box<dyn Decoder> {
    Box::new(Strobes {
        tracker: Tracker::new(BUS),
        pins: Pins::UNKNOWN,
        last_change: None,
        finest_step: Time::MAX,
        first_pulse: FirstPulse::Awaited,
        holds_count: false,
        rs_changes: 0,
        assumed_width: None,
        opening: Some(Opening::new(None)),
        follower: Follower::new(layout),
        wires: Wires::new(layout.lines),
    })
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum FirstPulse {
    Awaited,
    /// E was high when the capture began.
    UnderWay,
    Over,
}

struct Strobes {
    tracker: Tracker,
    /// As the chip heeds them.
    pins: Pins,
    last_change: Option<Time>,
    /// Between two changes. The sampling is no coarser than this.
    finest_step: Time,
    first_pulse: FirstPulse,
    /// Whether the holds after the last strobe say anything.
    holds_count: bool,
    /// Since the last strobe ended.
    rs_changes: u32,
    assumed_width: Option<Width>,
    /// `None` once the width and the phase are settled.
    opening: Option<Opening>,
    follower: Follower,
    wires: Wires,
}

impl Strobes {
    /// In 4-bit mode a board may use the lower lines for something else, so their times are nobody's.
    fn heeded(&self, pins: Pins) -> Pins {
        let width =
            if self.opening.is_some() { self.assumed_width } else { Some(self.follower.width()) };
        if pins.unknown & LOW != 0 {
            Pins { levels: pins.levels & !LOW, unknown: pins.unknown | LOW }
        } else if width == Some(Width::Four) && self.last_change.is_some() {
            let keep = |new: u16, old: u16| new & !LOW | old & LOW;
            Pins {
                levels: keep(pins.levels, self.pins.levels),
                unknown: keep(pins.unknown, self.pins.unknown),
            }
        } else {
            pins
        }
    }

    fn settle(&mut self, log: &mut Log) {
        if let Some(opening) = self.opening.take().filter(|opening| !opening.held.is_empty()) {
            self.follower.begin(&opening, log);
        }
    }

    /// With the strobes that are still held back taken in the likeliest way.
    fn so_far(&self) -> Cow<'_, Follower> {
        let mut follower = Cow::Borrowed(&self.follower);
        if let Some(opening) = self.opening.as_ref().filter(|opening| !opening.held.is_empty()) {
            follower.to_mut().begin(opening, &mut Log::default());
        }
        follower
    }

    fn lose(&mut self, now: Time, log: &mut Log) {
        self.holds_count = false;
        // Pins are often undefined until the host has set them up.
        if log.transfers > 0 {
            self.settle(log);
            self.follower.forget();
            self.opening = Some(Opening::new(None));
            log.blind_spot(now);
        }
    }

    fn time(&mut self, transfer: &Transfer, log: &mut Log) {
        /// A pulse that the host means is over by then, or has its address in time.
        const STRAY_FROM: Time = Time::us(20);
        let first_pulse = std::mem::replace(&mut self.first_pulse, FirstPulse::Over);
        let is_stray = first_pulse != FirstPulse::Over
            && transfer.has_late_address()
            && transfer.end - transfer.start > STRAY_FROM;
        if is_stray {
            log.warn(
                transfer.end,
                "stray-pulse",
                "RS or R/W changes within the very first pulse of E, as when a host sets its pins up. The pulse is not timed; an initialisation after it undoes any harm",
            );
        }
        self.holds_count = !is_stray && first_pulse != FirstPulse::UnderWay;
        if !self.holds_count {
            return;
        }
        for (interval, length) in transfer.intervals() {
            log.measure(interval, length, transfer.end);
            // More than the skew between lines that are set together.
            if length < -Time::us(1).max(self.finest_step * 2) {
                log.sense.odd_write(transfer.end);
            }
        }
        // The status may change at any moment of a read, which says nothing of the access time.
        if let Some(access) = transfer.access().filter(|_| transfer.pins.levels & RS != 0) {
            log.measure(Interval::Access, access, transfer.start + access);
        }
    }

    fn strobe(&mut self, transfer: Transfer, log: &mut Log) {
        log.transfers += 1;
        self.rs_changes = 0;
        self.time(&transfer, log);
        let (length, mut data) = (transfer.end - transfer.start, transfer.data());
        if transfer.read {
            let access = log.limit(Interval::Access).unwrap_or_default();
            log.echoes.has_answer |=
                transfer.changes.is_some_and(|changes| changes.last > transfer.start);
            if length < access {
                let message =
                    "a read strobe shorter than the access time, so its data may not be valid";
                log.warn(transfer.end, "short-read", message);
                self.holds_count = false;
            }
            // The last sample of a strobe may lie a whole step before its end.
            data = if length < access + self.finest_step { Bits::UNKNOWN } else { data };
        } else {
            log.sense.write_strobe(length);
            log.sense.lingering += u64::from(transfer.lingers());
        }
        let strobe = Strobe { transfer, data };
        self.wires.note(&strobe);
        match &mut self.opening {
            _ if log.unprobed & (RS | 0xF0) != 0 => {}
            None => self.follower.take(strobe, log),
            Some(opening) => {
                opening.hold(strobe);
                if opening.is_over() {
                    self.settle(log);
                }
            }
        }
    }
}

impl Decoder for Strobes {
    fn feed(&mut self, now: Time, pins: Pins, log: &mut Log) {
        let pins = self.heeded(pins);
        match self.last_change.replace(now) {
            Some(last) if now > last => self.finest_step = self.finest_step.min(now - last),
            // The chip takes that pulse's end like any other.
            None if pins.level(E) == Some(true) => {
                self.first_pulse = FirstPulse::UnderWay;
                self.tracker.feed(now, Pins { levels: pins.levels & !E, ..pins }, |_| {});
            }
            _ => {}
        }
        let changed = pins.changed_from(std::mem::replace(&mut self.pins, pins));
        // Between strobes RS may serve another device, but within one it has no reason to move over and over.
        if changed & RS != 0 && self.tracker.open_since().is_some() {
            self.rs_changes += 1;
            if self.rs_changes > 4 {
                log.sense.odd_write(now);
            }
        }
        // At most a strobe's end and two holds, or two holds and a strobe's start.
        let (mut events, mut count) = ([const { None }; 4], 0);
        self.tracker.feed(now, pins, |event| {
            events[count] = Some(event);
            count += 1;
        });
        for event in events.into_iter().flatten() {
            match event {
                Event::End(transfer) if transfer.pins.unknown & (RS | RW) == 0 => {
                    self.strobe(transfer, log)
                }
                Event::End(_) | Event::Lost => self.lose(now, log),
                Event::Hold(interval, length) if self.holds_count => {
                    log.measure(interval, length, now)
                }
                Event::Hold(..) | Event::Begin { .. } => {}
            }
        }
    }

    fn end(&mut self, _now: Time, log: &mut Log) {
        self.settle(log);
        log.sense.is_unfinished = self.tracker.open_since().is_some();
        self.follower.end(log);
    }

    fn screen(&self) -> Screen {
        self.so_far().screen(self.assumed_width.is_some())
    }

    fn characters(&self) -> Option<Characters> {
        Some(self.so_far().characters())
    }

    fn assume(&mut self, assumed: &Assumed) -> Result<(), String> {
        if assumed.name != "interface" {
            return Err(assumed.unknown(&["interface"]));
        }
        self.assumed_width =
            Some(match assumed.value.trim_end_matches("bit").trim_end_matches('-') {
                "4" => Width::Four,
                "8" => Width::Eight,
                _ => return Err("give the number of data lines in use: 4 or 8".to_owned()),
            });
        self.opening = Some(Opening::new(self.assumed_width));
        Ok(())
    }

    fn idle_line(&self, clues: &Clues) -> Option<Cause> {
        self.wires.cause(clues, &self.follower.habits)
    }

    fn crossed_lines(&self, clues: &Clues) -> Option<Cause> {
        self.wires.swap(clues)
    }

    fn set_up_faults(&self, clues: &Clues) -> Vec<Cause> {
        self.follower.causes(clues)
    }
}
