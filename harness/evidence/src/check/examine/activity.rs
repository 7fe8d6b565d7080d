//! What the lines did, whatever it meant to the controller.

use lcdrig_base::units::Time;
use lcdrig_module::fixture::Fixture;

use crate::bus::Pins;
use crate::check::{ByteSet, Log};

const RECENT_PAUSES: usize = 64;

pub struct Activity {
    /// The capture's start, with the lines as they were then.
    pub first: Option<(Time, Pins)>,
    pub pins: Pins,
    pub first_change: Option<Time>,
    pub last_change: Time,
    pub end: Time,
    pub changes: u64,
    pub bus_values: ByteSet,
    /// Pulses of the select lines with no transfer in them.
    pub empty_selects: u64,
    select_lines: u16,
    transfers_at_select: Option<u64>,
    /// Between changes, since the first transfer.
    pauses: [Time; RECENT_PAUSES],
}

impl Activity {
    pub fn new(fixture: &Fixture) -> Self {
        Self {
            first: None,
            pins: Pins::UNKNOWN,
            first_change: None,
            last_change: Time::ZERO,
            end: Time::ZERO,
            changes: 0,
            bus_values: ByteSet::default(),
            empty_selects: 0,
            select_lines: fixture.anatomy.select_lines,
            transfers_at_select: None,
            pauses: [Time::ZERO; RECENT_PAUSES],
        }
    }

    /// After the decoder has had the same change.
    pub fn feed(&mut self, now: Time, pins: Pins, log: &Log) {
        let before = std::mem::replace(&mut self.pins, pins);
        pins.data().byte().inspect(|&byte| self.bus_values.insert(byte));
        let pause = now - std::mem::replace(&mut self.last_change, now);
        if self.first.is_none() {
            self.first = Some((now, pins));
            return;
        }
        self.first_change.get_or_insert(now);
        self.changes += 1;
        if log.transfers > 0 {
            self.pauses[self.changes as usize % RECENT_PAUSES] = pause;
        }
        if before.levels & !pins.levels & self.select_lines != 0 {
            self.transfers_at_select = Some(log.transfers);
        } else if pins.levels & !before.levels & self.select_lines != 0 {
            self.empty_selects += u64::from(self.transfers_at_select.take() == Some(log.transfers));
        }
    }

    /// The longest that the driver has lately waited within its traffic.
    pub fn usual_pause(&self) -> Time {
        self.pauses.into_iter().max().unwrap_or_default()
    }
}
