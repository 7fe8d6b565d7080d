//! Holds what was measured against a limit, with the measurement's uncertainty.

use std::fmt;

use lcdrig_base::units::Time;
use lcdrig_base::verdict::Verdict;
use lcdrig_module::fixture::{Bound, Limit, Side};
use lcdrig_module::signal::Interval;
use serde::Serialize;
use serde_json::json;

use super::{Log, Waveform};
use crate::bus::RoundTrip;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Statistic {
    Worst,
    /// Over many like cycles. It can fail a limit, but says nothing of the worst cycle.
    Mean,
}

#[derive(Clone, Debug)]
pub struct Measurement {
    pub limit: Limit,
    pub statistic: Statistic,
    pub value: Option<Time>,
    /// Whether the true value may be any amount longer, as the busy time between two status reads is.
    pub is_lower_bound: bool,
    /// What it then cannot exceed, if that is known.
    pub at_most: Option<Time>,
    /// When the worst occurrence ended.
    pub at: Option<Time>,
    pub uncertainty: Time,
    pub count: u64,
    pub outside: u64,
    pub verdict: Verdict,
    /// Why the verdict is neither a pass nor a fail.
    pub reason: Option<&'static str>,
    /// What saw it, where a run has several sources.
    pub source: Option<&'static str>,
    /// Of a violation, where the pins were recorded.
    pub waveform: Option<Waveform>,
}

/// How well the traffic was seen.
#[derive(Clone, Copy)]
pub(super) struct Sight {
    pub resolution: Time,
    pub round_trip: RoundTrip,
    pub too_coarse: bool,
}

const STRADDLES: &str = "the limit lies within the uncertainty; sample faster";

type Decision = (Verdict, Option<&'static str>);

impl Measurement {
    pub(super) fn judge(limit: &Limit, log: &Log, sight: Sight) -> Self {
        let (interval, ceiling) = (limit.kind.interval, limit.kind.is_ceiling());
        let seen = log.intervals.get(interval);
        let worst = seen.map(|seen| if ceiling { seen.longest } else { seen.shortest });
        let is_answer = matches!(interval, Interval::Access | Interval::OutputHold);
        let lag = if is_answer { sight.round_trip } else { RoundTrip::default() };
        let value = worst.map(|(length, _)| length - lag.time);
        let uncertainty = sight.resolution + lag.uncertainty;
        let ready_by = log.intervals.get(Interval::UntilReady).map(|seen| seen.longest.0);
        let is_lower_bound = interval == Interval::Busy && value.is_some() && value != ready_by;
        let not_checked = |reason| (Verdict::NotChecked, Some(reason));
        let (verdict, reason) = match (
            interval,
            value.map(|value| decide(limit, value, uncertainty)),
        ) {
            (Interval::Edge, _) => not_checked("a logic trace does not show edge rates"),
            (Interval::OutputRelease, _) => {
                not_checked("a released bus keeps its levels, so a logic trace does not show it")
            }
            (Interval::Busy, None) => not_checked("no status read shows the chip busy"),
            (_, None) => not_checked("it does not occur in this traffic"),
            // With a strobe missed, two run together: that hides a violation, or makes an answer look late.
            (_, Some((verdict, _)))
                if sight.too_coarse
                    && (verdict == Verdict::Pass || verdict == Verdict::Fail && ceiling) =>
            {
                (Verdict::Inconclusive, Some("strobes may have been missed; sample faster"))
            }
            (Interval::Busy, Some((Verdict::Pass | Verdict::Inconclusive, _))) => {
                match ready_by.map(|time| decide(limit, time, uncertainty)) {
                    Some((Verdict::Pass, _)) => unless_blind(log),
                    _ => not_checked(
                        "the status is not read often enough to tell when the chip became ready",
                    ),
                }
            }
            (_, Some((Verdict::Pass, _))) => unless_blind(log),
            (_, Some((Verdict::Inconclusive, _)))
                if limit.kind.side() == Side::Module && limit.value < sight.resolution =>
            {
                not_checked("the module's limit is finer than the sampling")
            }
            (_, Some(decision)) => decision,
        };
        let (count, outside) = seen.map_or((0, 0), |seen| (seen.count, seen.outside));
        let at = worst.map(|(_, at)| at);
        Self {
            limit: limit.clone(),
            statistic: Statistic::Worst,
            value,
            is_lower_bound,
            at_most: ready_by.filter(|_| is_lower_bound && ready_by > value),
            at,
            uncertainty,
            count,
            outside,
            verdict,
            reason,
            source: None,
            waveform: None,
        }
    }

    pub(super) fn mean(limit: &Limit, value: Time, uncertainty: Time, count: u64) -> Self {
        let (verdict, reason) = match decide(limit, value, uncertainty) {
            (Verdict::Pass, _) => (
                Verdict::NotChecked,
                Some("a mean is within the limit, which says nothing of the worst case"),
            ),
            decision => decision,
        };
        Self {
            limit: limit.clone(),
            statistic: Statistic::Mean,
            value: Some(value),
            is_lower_bound: false,
            at_most: None,
            at: None,
            uncertainty,
            count,
            outside: 0,
            verdict,
            reason,
            source: None,
            waveform: None,
        }
    }

    /// Whether only the uncertainty keeps it from a verdict.
    pub fn straddles_limit(&self) -> bool {
        self.reason == Some(STRADDLES)
    }

    /// With its uncertainty, and as a bound if it is only one.
    fn figure(&self) -> Option<String> {
        let (value, uncertainty) = (self.value?, self.uncertainty);
        Some(match self.at_most {
            Some(most) => format!("at least {value}, at most {most} +/- {uncertainty}"),
            None if self.is_lower_bound => format!("at least {value} +/- {uncertainty}"),
            None => format!("{value} +/- {uncertainty}"),
        })
    }

    /// With a heading.
    pub fn table(measurements: &[Self]) -> Vec<Vec<String>> {
        let row = |measurement: &Self| {
            let Self { limit, verdict, reason, outside, count, .. } = measurement;
            let prefix = if measurement.statistic == Statistic::Mean { "mean " } else { "" };
            vec![
                verdict.to_string(),
                limit.kind.name.to_owned(),
                limit.kind.side().to_string(),
                format!("{} {}", limit.bound, limit.value),
                measurement.figure().map(|figure| format!("{prefix}{figure}")).unwrap_or_default(),
                measurement
                    .source
                    .map(str::to_owned)
                    .or(measurement.at.map(Time::instant))
                    .unwrap_or_default(),
                reason.map_or_else(|| format!("{outside} of {count} outside"), str::to_owned),
            ]
        };
        let origin = if measurements.iter().any(|measurement| measurement.source.is_some()) {
            "seen by"
        } else {
            "at"
        };
        let heading =
            ["verdict", "limit", "judges", "", "worst", origin].map(str::to_owned).to_vec();
        [heading].into_iter().chain(measurements.iter().map(row)).collect()
    }
}

/// The true value lies strictly within `uncertainty` of the one seen.
fn decide(limit: &Limit, value: Time, uncertainty: Time) -> Decision {
    let margin = match limit.bound {
        Bound::Min => value - limit.value,
        Bound::Max => limit.value - value,
        Bound::Typical => return (Verdict::NotChecked, Some("a typical figure is not enforced")),
    };
    if margin < Time::ZERO && -margin >= uncertainty {
        (Verdict::Fail, None)
    } else if margin < uncertainty {
        (Verdict::Inconclusive, Some(STRADDLES))
    } else {
        (Verdict::Pass, None)
    }
}

fn unless_blind(log: &Log) -> Decision {
    if log.blind_spots > 0 {
        (Verdict::Inconclusive, Some("part of the traffic was not seen"))
    } else {
        (Verdict::Pass, None)
    }
}

impl fmt::Display for Measurement {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} ({} {})", self.limit.kind.name, self.limit.bound, self.limit.value)?;
        self.figure().iter().try_for_each(|figure| write!(f, " was {figure}"))
    }
}

impl Serialize for Measurement {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let value_if =
            |statistic| self.value.filter(|_| self.statistic == statistic).map(Time::as_ns);
        let object = json!({
            "name": self.limit.kind.name,
            "side": self.limit.kind.side(),
            "bound": self.limit.bound,
            "limit_ns": self.limit.value.as_ns(),
            "statistic": self.statistic,
            "worst_ns": value_if(Statistic::Worst),
            "mean_ns": value_if(Statistic::Mean),
            "lower_bound": self.is_lower_bound,
            "at_most_ns": self.at_most.map(Time::as_ns),
            "uncertainty_ns": self.uncertainty.as_ns(),
            "at_s": self.at.map(Time::as_seconds),
            "count": self.count,
            "outside": self.outside,
            "verdict": self.verdict,
            "reason": self.reason,
            "source": self.source,
        });
        object.serialize(serializer)
    }
}
