//! A soak's log. How far it has come, and how it stands, follow from the entries alone.

use std::collections::BTreeMap;

use jiff::Timestamp;
use lcdrig_base::verdict::Verdict;
use serde::{Deserialize, Serialize};

const THERMAL_LAG_S: f64 = 1800.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Terms {
    pub profile: String,
    /// The conditions and criteria, in words.
    pub description: String,
    pub source: Option<String>,
    pub planned_exposure_s: f64,
    pub interval_s: f64,
    pub current_ratio: f64,
    pub contrast_change_percent: f64,
}

/// Where a soak has got to.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Position {
    /// Time for which the runner was up, over all its starts.
    pub at_s: f64,
    /// The part of that in which the unit had the profile's conditions.
    pub exposure_s: f64,
    pub step: usize,
    pub into_step_s: f64,
    /// Display RAM that was written, left to stand, and read back.
    pub cells_read: u64,
    pub cells_wrong: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Entry {
    #[serde(flatten)]
    pub position: Position,
    /// Only for people: nothing is counted by the wall clock.
    pub wall: Timestamp,
    pub temperature_c: Option<f64>,
    pub humidity_percent: Option<f64>,
    #[serde(flatten)]
    pub event: Event,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "kebab-case")]
pub enum Event {
    /// Nothing happened but time.
    Progress,
    Step {
        message: String,
    },
    Baseline {
        values: BTreeMap<String, f64>,
    },
    Check {
        values: BTreeMap<String, f64>,
        verdict: Verdict,
        message: Option<String>,
    },
    /// The contrast is out of bounds in the chamber. It counts if it still is at room conditions.
    Drift {
        message: String,
    },
    /// A failure that a reset cured.
    Upset {
        message: String,
    },
    Failure {
        message: String,
        since_s: f64,
    },
    Rig {
        kind: RigEvent,
        message: String,
    },
}

impl Event {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Progress => "progress",
            Self::Step { .. } => "step",
            Self::Baseline { .. } => "baseline",
            Self::Check { .. } => "check",
            Self::Drift { .. } => "drift",
            Self::Upset { .. } => "upset",
            Self::Failure { .. } => "failure",
            Self::Rig { .. } => "rig event",
        }
    }

    pub fn message(&self) -> Option<&str> {
        match self {
            Self::Progress | Self::Baseline { .. } => None,
            Self::Check { message, .. } => message.as_deref(),
            Self::Step { message }
            | Self::Drift { message }
            | Self::Upset { message }
            | Self::Failure { message, .. }
            | Self::Rig { message, .. } => Some(message),
        }
    }

    pub fn values(&self) -> Option<&BTreeMap<String, f64>> {
        match self {
            Self::Baseline { values } | Self::Check { values, .. } => Some(values),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum RigEvent {
    /// The link, the DUT, or another part of the rig.
    RigError,
    /// The link was lost for so short a time that repeating a request made it good.
    LinkGlitch,
    ClockJump,
    Restart,
    OutOfBand,
    ChamberError,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Tally {
    #[serde(flatten)]
    pub position: Position,
    pub first_failure_s: Option<f64>,
    pub failures: u32,
    pub upsets: u32,
    pub rig_events: u32,
    pub checks: u32,
    pub inconclusive_checks: u32,
    /// Checks at which the contrast was out of bounds in the chamber.
    pub drifts: u32,
    /// The contrast in the step that is under way, once the module had had time to follow the air.
    #[serde(skip)]
    pub step_contrast: Option<f64>,
    pub baseline: Option<BTreeMap<String, f64>>,
    /// When the contrast went out of bounds in the chamber, if it has stayed so.
    #[serde(skip)]
    pub drifting_since_s: Option<f64>,
    #[serde(skip)]
    drifts_now: bool,
}

impl Tally {
    pub fn take_in(&mut self, entry: &Entry) {
        self.step_contrast =
            self.step_contrast.filter(|_| entry.position.step == self.position.step);
        self.position = entry.position;
        match &entry.event {
            Event::Progress | Event::Step { .. } => {}
            Event::Baseline { values } => self.baseline = Some(values.clone()),
            Event::Check { verdict, values, .. } => {
                let contrast = values
                    .get(super::Measure::CONTRAST)
                    .filter(|_| entry.position.into_step_s >= THERMAL_LAG_S);
                self.step_contrast = self.step_contrast.or(contrast.copied());
                self.checks += 1;
                self.inconclusive_checks += u32::from(*verdict == Verdict::Inconclusive);
                let drifts = std::mem::take(&mut self.drifts_now);
                self.drifting_since_s = self.drifting_since_s.filter(|_| drifts);
            }
            Event::Drift { .. } => {
                (self.drifts_now, self.drifts) = (true, self.drifts + 1);
                self.drifting_since_s.get_or_insert(entry.position.at_s);
            }
            Event::Upset { .. } => self.upsets += 1,
            Event::Failure { since_s, .. } => {
                self.failures += 1;
                self.first_failure_s =
                    Some(self.first_failure_s.map_or(*since_s, |first| first.min(*since_s)));
            }
            Event::Rig { .. } => self.rig_events += 1,
        }
    }

    /// Upsets and failures for each hour of exposure, at most, with 95% confidence.
    pub fn events_per_hour_bound(&self) -> Option<f64> {
        let hours = self.position.exposure_s / 3600.0;
        (hours > 0.0).then(|| poisson_bound(u64::from(self.upsets + self.failures)) / hours)
    }

    /// The share of cells that read back wrong, at most, with 95% confidence.
    pub fn cell_error_bound(&self) -> Option<f64> {
        let Position { cells_read, cells_wrong, .. } = self.position;
        (cells_read > 0).then(|| (poisson_bound(cells_wrong) / cells_read as f64).min(1.0))
    }
}

/// The mean under which a count of at most `seen` has a chance of 5%.
pub fn poisson_bound(seen: u64) -> f64 {
    // In logarithms, as the first terms of a large mean underflow.
    let chance = |mean: f64| {
        let terms = (1..=seen).scan(-mean, |term, count| {
            *term += (mean / count as f64).ln();
            Some(term.exp())
        });
        (-mean).exp() + terms.sum::<f64>()
    };
    let (mut low, mut high) = (seen as f64, 2.0 * seen as f64 + 4.0);
    while high - low > 1e-6 * high {
        let middle = low.midpoint(high);
        if chance(middle) > 0.05 { low = middle } else { high = middle }
    }
    high
}

#[cfg(test)]
mod tests {
    /// Half the 95% point of chi-squared, with 2 x (count + 1) degrees of freedom.
    #[test]
    fn the_bound_is_that_of_the_tables() {
        for (count, bound) in [(0, 2.996), (1, 4.744), (5, 10.513), (100, 118.08), (1000, 1053.6)] {
            assert!((super::poisson_bound(count) / bound - 1.0).abs() < 2e-4, "{count}");
        }
    }
}
