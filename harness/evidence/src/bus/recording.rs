//! Pin changes as an observer saw them.

use lcdrig_base::units::Time;

use super::Pins;

/// What the wires add to an answer: the strobe's way to the module, and the data's way back.
#[derive(Clone, Copy, Debug, Default)]
pub struct RoundTrip {
    pub time: Time,
    /// Besides the skew between lines.
    pub uncertainty: Time,
}

#[derive(Clone, Debug, Default)]
pub struct Recording {
    /// A gap, in which the observer was not looking, is a change to [`Pins::UNKNOWN`].
    pub changes: Vec<(Time, Pins)>,
    /// Outside gaps, every interval is seen to within this.
    pub resolution: Time,
    /// From the observed pins.
    pub round_trip: RoundTrip,
    pub gaps: u64,
    /// The longest time between two looks.
    pub longest_gap: Time,
}

impl Recording {
    /// For traffic that is known to hold each state for longer than the longest gap.
    pub fn with_gaps_bridged(mut self) -> Self {
        self.changes.retain(|&(_, pins)| pins != Pins::UNKNOWN);
        Self { resolution: self.resolution.max(self.longest_gap), gaps: 0, ..self }
    }

    pub fn append(&mut self, other: &Self) {
        self.changes.extend(&other.changes);
        self.resolution = self.resolution.max(other.resolution);
    }
}
