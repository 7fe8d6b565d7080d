//! Holds what was measured against a limit, with the measurement's uncertainty.

use std::fmt;

use super::Log;
use crate::bus::Interval;
use crate::fixture::{Bound, Limit};
use crate::units::Time;
use crate::verdict::Verdict;

#[derive(Clone, Debug)]
pub struct Measurement {
    pub limit: Limit,
    /// The worst length, and when it ended.
    pub worst: Option<(Time, Time)>,
    pub uncertainty: Time,
    pub count: u64,
    pub outside: u64,
    pub verdict: Verdict,
    /// Why the verdict is neither a pass nor a fail.
    pub reason: Option<&'static str>,
}

impl Measurement {
    pub(super) fn judge(limit: &Limit, log: &Log, uncertainty: Time) -> Self {
        let seen = log.intervals.get(&limit.kind.interval);
        let worst =
            seen.map(|seen| if limit.kind.is_ceiling() { seen.longest } else { seen.shortest });
        let (verdict, reason) = match (limit.kind.interval, limit.bound, worst) {
            (Interval::Edge, ..) => {
                (Verdict::NotChecked, Some("a logic trace does not show edge rates"))
            }
            (Interval::OutputRelease, ..) => (
                Verdict::NotChecked,
                Some("a released bus keeps its levels, so a logic trace does not show it"),
            ),
            (_, _, None) => (Verdict::NotChecked, Some("it does not occur in this traffic")),
            (_, Bound::Typical, _) => {
                (Verdict::NotChecked, Some("a typical figure is not enforced"))
            }
            (_, Bound::Min, Some((length, _))) => decide(length - limit.value, uncertainty, log),
            (_, Bound::Max, Some((length, _))) => decide(limit.value - length, uncertainty, log),
        };
        let (count, outside) = seen.map_or((0, 0), |seen| (seen.count, seen.outside));
        Self { limit: limit.clone(), worst, uncertainty, count, outside, verdict, reason }
    }
}

/// The true margin lies strictly within `uncertainty` of the one seen.
fn decide(margin: Time, uncertainty: Time, log: &Log) -> (Verdict, Option<&'static str>) {
    if margin < Time::ZERO && -margin >= uncertainty {
        (Verdict::Fail, None)
    } else if margin < uncertainty {
        (Verdict::Inconclusive, Some("the limit lies within the uncertainty; sample faster"))
    } else if log.blind_spots > 0 {
        (Verdict::Inconclusive, Some("part of the traffic was not seen"))
    } else {
        (Verdict::Pass, None)
    }
}

impl fmt::Display for Measurement {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} ({} {})", self.limit.kind.name, self.limit.bound, self.limit.value)?;
        match self.worst {
            Some((length, at)) => {
                write!(f, " was {length} +/- {} at {}", self.uncertainty, at.instant())
            }
            None => Ok(()),
        }
    }
}
