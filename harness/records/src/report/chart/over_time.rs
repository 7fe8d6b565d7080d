//! A soak's plots, or those of a group laid over each other.

use super::{Chart, HALF_WIDTH, ROW, Scale, with_unit};
use crate::record::Measure;
use crate::record::soak::{Entry, Event};
use crate::report::{SoakView, figure};

/// Values in the title's unit, over seconds.
type Points = Vec<(f64, f64)>;

fn series(soak: &SoakView, value: impl Fn(&Entry) -> Option<f64>) -> Points {
    soak.entries.iter().filter_map(|entry| Some((entry.position.at_s, value(entry)?))).collect()
}

fn running_count(soak: &SoakView, counts: fn(&Event) -> bool) -> Points {
    let (mut points, mut count) = (vec![(0.0, 0.0)], 0.0);
    for entry in soak.entries.iter().filter(|entry| counts(&entry.event)) {
        points.extend([(entry.position.at_s, count), (entry.position.at_s, count + 1.0)]);
        count += 1.0;
    }
    points.push((soak.tally.position.at_s, count));
    points
}

fn limits(soak: &SoakView, measure: &Measure) -> Vec<f64> {
    let baseline = soak.tally.baseline.as_ref().and_then(|values| values.get(&measure.name));
    let change = soak.terms.contrast_change_percent / 100.0;
    match (measure.name.as_str(), baseline) {
        (Measure::CURRENT, Some(first)) => {
            vec![(first * soak.terms.current_ratio).min(measure.limit.unwrap_or(f64::MAX))]
        }
        (Measure::CONTRAST, Some(first)) => vec![first * (1.0 - change), first * (1.0 + change)],
        _ => Vec::from_iter(measure.limit),
    }
}

/// The least and the greatest of each slice. More would not be seen, and only weigh the page down.
fn thinned(points: &[(f64, f64)]) -> Points {
    const SLICES: usize = 300;
    let by_value = |one: &&(f64, f64), other: &&(f64, f64)| one.1.total_cmp(&other.1);
    let slices = points.chunks(points.len().div_ceil(SLICES).max(1));
    let extremes =
        slices.flat_map(|slice| [slice.iter().min_by(by_value), slice.iter().max_by(by_value)]);
    let mut kept: Points = extremes.flatten().copied().collect();
    kept.sort_by(|one, other| one.0.total_cmp(&other.0));
    kept
}

impl Chart {
    /// The classes of a group's nth line: seven colours in three strokes.
    pub fn line_of(index: usize) -> String {
        format!("series hue{} dash{}", index % 7, index / 7 % 3)
    }

    /// `None` if no soak has a point.
    fn over_time(
        soaks: &[&SoakView],
        title: &str,
        points: impl Fn(&SoakView) -> Points,
        limits: &[f64],
    ) -> Option<Self> {
        let lines: Vec<_> = soaks.iter().map(|soak| points(soak)).collect();
        lines.iter().find(|line| !line.is_empty())?;
        let (top, bottom) = (6.0, 106.0);
        let mut chart = Self {
            title: title.to_owned(),
            width: HALF_WIDTH,
            height: bottom + ROW,
            ..Self::default()
        };
        let longest_s = soaks.iter().map(|soak| soak.tally.position.at_s).fold(1.0, f64::max);
        let (unit, unit_name) = if longest_s < 7200.0 { (60.0, "min") } else { (3600.0, "h") };
        let across = Scale { values: (0.0, longest_s / unit), pixels: (44.0, HALF_WIDTH - 16.0) };
        let values = lines.iter().flatten().map(|point| point.1);
        let up = Scale::around(values.chain(limits.iter().copied()), (bottom, top));
        chart.bottom_axis(across, (top, bottom), |time| format!("{} {unit_name}", figure(time)));
        chart.side_axis(up, across.pixels, figure);
        for &limit in limits {
            chart.line("limit", [(across.pixels.0, up.at(limit)), (across.pixels.1, up.at(limit))]);
        }
        for at in soaks.iter().filter_map(|soak| soak.tally.first_failure_s) {
            chart.line("failure", [(across.at(at / unit), top), (across.at(at / unit), bottom)]);
        }
        for (index, line) in lines.iter().enumerate() {
            let class = if soaks.len() > 1 { Self::line_of(index) } else { "series".to_owned() };
            chart.line(
                class,
                thinned(line).into_iter().map(|(at, value)| (across.at(at / unit), up.at(value))),
            );
        }
        Some(chart)
    }

    /// Each unit has limits of its own, so those are drawn only for one by itself.
    pub fn of_soaks(soaks: &[&SoakView]) -> Vec<Self> {
        type Plot = (&'static str, fn(&SoakView) -> Points);
        let fixed: [Plot; 4] = [
            ("module errors: upsets and failures", |soak| {
                running_count(soak, |event| {
                    matches!(event, Event::Upset { .. } | Event::Failure { .. })
                })
            }),
            ("rig events", |soak| running_count(soak, |event| matches!(event, Event::Rig { .. }))),
            ("temperature (°C)", |soak| series(soak, |entry| entry.temperature_c)),
            ("humidity (%)", |soak| series(soak, |entry| entry.humidity_percent)),
        ];
        let mut charts = Vec::from_iter(
            fixed
                .into_iter()
                .filter_map(|(title, points)| Self::over_time(soaks, title, points, &[])),
        );
        let mut seen = std::collections::HashSet::new();
        for measure in soaks
            .iter()
            .flat_map(|soak| &soak.measures)
            .filter(|measure| seen.insert(&measure.name))
        {
            let points = |soak: &SoakView| {
                series(soak, |entry| entry.event.values()?.get(&measure.name).copied())
            };
            let limits = if let [soak] = soaks { limits(soak, measure) } else { Vec::new() };
            charts.extend(Self::over_time(
                soaks,
                &with_unit(&measure.name, &measure.unit),
                points,
                &limits,
            ));
        }
        charts
    }
}
