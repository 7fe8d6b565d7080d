//! The pins around a timing violation, small enough to keep in a record.

use lcdrig_module::fixture::Fixture;
use lcdrig_protocol::DATA_LINES;
use serde::{Deserialize, Serialize};

use super::Measurement;
use crate::bus::Recording;

/// A long busy time is full of status reads, which add nothing.
const MOST_STEPS: usize = 200;

/// Times count from the start of the interval that broke its limit.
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

impl Waveform {
    pub(super) fn of(
        measurement: &Measurement,
        recording: &Recording,
        fixture: &Fixture,
    ) -> Option<Self> {
        let (end, length) = (measurement.at?, measurement.value?);
        let (start, around) = (
            end - length,
            length.max(measurement.limit.value).max(lcdrig_base::units::Time::ns(100)),
        );
        let (from, to) = (start - around, end + around * 3 / 2);
        let first = recording.changes.partition_point(|&(at, _)| at <= from).saturating_sub(1);
        let changes = || recording.changes[first..].iter().take_while(|&&(at, _)| at <= to);

        let roles = fixture.connector.roles();
        let has_bus = fixture.family.data.len() > 1;
        let lines = roles
            .iter()
            .filter(|role| !has_bus || role.line & DATA_LINES == 0)
            .map(|role| (role.name, role.line));
        let lanes = lines.chain(has_bus.then_some(("DB", DATA_LINES))).map(|(name, mask)| {
            let level = |pins: crate::bus::Pins| {
                (pins.unknown & mask == 0)
                    .then(|| ((pins.levels & mask) >> mask.trailing_zeros()) as u8)
            };
            let mut steps: Vec<_> = changes()
                .map(|&(at, pins)| ((at.max(from) - start).as_ns(), level(pins)))
                .collect();
            steps.dedup_by_key(|&mut (_, level)| level);
            if steps.len() > MOST_STEPS {
                steps.truncate(MOST_STEPS);
                steps[MOST_STEPS - 1].1 = None;
            }
            Lane { name: name.to_owned(), is_bus: mask.count_ones() > 1, steps }
        });
        Some(Self {
            from_ns: (from - start).as_ns(),
            to_ns: (to - start).as_ns(),
            length_ns: length.as_ns(),
            lanes: lanes.collect(),
        })
    }
}
