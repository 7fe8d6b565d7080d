//! What a sweep found of one timing parameter.

use lcdrig_base::units::Time;
use lcdrig_base::verdict::Verdict;
use lcdrig_module::fixture::Limit;

/// A margin under this share of its limit, in percent, is thin.
const THIN_PERCENT: i64 = 15;

#[derive(Clone, Debug)]
pub struct Margin {
    pub limit: Limit,
    /// The shortest time from which the module worked at every point tried, without the rig's own delay.
    pub works_at: Time,
    /// `None` if the rig's own floor ended the sweep.
    pub fails_at: Option<Time>,
    /// What the rig's wires leave open, either way, of both these times.
    pub uncertainty: Time,
    pub verdict: Verdict,
    /// The evenly spaced points, and whether the module worked at each. Empty after a bisection.
    pub points: Vec<(Time, bool)>,
}

impl Margin {
    pub fn at_floor(&self) -> bool {
        self.fails_at.is_none()
    }

    /// It works at its sheet's corner, but may need a little more than the sheet allows.
    pub fn straddles_limit(&self) -> bool {
        self.verdict == Verdict::Pass && self.works_at + self.uncertainty > self.limit.value
    }

    pub fn is_thin(&self) -> bool {
        let narrow = (self.limit.value - self.works_at) * 100 < self.limit.value * THIN_PERCENT;
        narrow && !self.at_floor() && self.verdict == Verdict::Pass
    }

    /// `#` works, `.` fails, and `|` stands at the limit.
    pub fn plot(&self) -> String {
        let mut plot: String =
            self.points.iter().map(|&(_, works)| if works { '#' } else { '.' }).collect();
        plot.insert(self.points.partition_point(|&(time, _)| time < self.limit.value), '|');
        plot
    }
}
