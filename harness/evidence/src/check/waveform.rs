//! The pins around a finding, small enough to keep in a record or draw on a page.

use lcdrig_base::units::Time;
use lcdrig_module::fixture::Fixture;
use lcdrig_protocol::DATA_LINES;
use serde::{Deserialize, Serialize};

use crate::bus::Pins;

/// A long busy time is full of status reads, which add nothing.
const MOST_STEPS: usize = 200;
const MOST_CHANGES: usize = 16 * MOST_STEPS;

/// Times count from the start of what was found.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Waveform {
    pub from_ns: f64,
    pub to_ns: f64,
    pub length_ns: f64,
    pub lanes: Vec<Lane>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Lane {
    pub name: String,
    pub is_bus: bool,
    /// From each time on, a level or a byte. `None` was not seen.
    pub steps: Vec<(f64, Option<u8>)>,
}

/// Picks the changes around one stretch out of all that it is fed.
pub struct Excerpt {
    start: Time,
    length: Time,
    from: Time,
    to: Time,
    changes: Vec<(Time, Pins)>,
}

impl Excerpt {
    /// It shows at least `around` to either side.
    pub fn new(start: Time, length: Time, around: Time) -> Self {
        let around = length.max(-length).max(around).max(Time::ns(100));
        let (from, to) = (start - around, start + length + around * 3 / 2);
        Self { start, length, from, to, changes: Vec::new() }
    }

    pub fn feed(&mut self, at: Time, pins: Pins) {
        if at <= self.from {
            self.changes.clear();
        }
        if at <= self.to && self.changes.len() < MOST_CHANGES {
            let is_last = self.changes.len() + 1 == MOST_CHANGES;
            self.changes.push((at.max(self.from), if is_last { Pins::UNKNOWN } else { pins }));
        }
    }

    pub fn is_empty(&self) -> bool {
        self.changes.is_empty()
    }

    pub fn waveform(&self, fixture: &Fixture) -> Waveform {
        let roles = fixture.connector.roles();
        let has_bus = fixture.family.data.len() > 1;
        let lines = roles
            .iter()
            .filter(|role| !has_bus || role.line & DATA_LINES == 0)
            .map(|role| (role.name, role.line));
        let lanes = lines.chain(has_bus.then_some(("DB", DATA_LINES))).map(|(name, mask)| {
            let level = |pins: Pins| {
                (pins.unknown & mask == 0)
                    .then(|| ((pins.levels & mask) >> mask.trailing_zeros()) as u8)
            };
            let step = |&(at, pins): &(Time, Pins)| ((at - self.start).as_ns(), level(pins));
            let mut steps: Vec<_> = self.changes.iter().map(step).collect();
            steps.dedup_by_key(|&mut (_, level)| level);
            if steps.len() > MOST_STEPS {
                steps.truncate(MOST_STEPS);
                steps[MOST_STEPS - 1].1 = None;
            }
            Lane { name: name.to_owned(), is_bus: mask.count_ones() > 1, steps }
        });
        Waveform {
            from_ns: (self.from - self.start).as_ns(),
            to_ns: (self.to - self.start).as_ns(),
            length_ns: self.length.as_ns(),
            lanes: lanes.collect(),
        }
    }
}
