//! Charts as paths and texts, which the page's template turns into SVG.

mod over_time;

use std::borrow::Cow;
use std::fmt::Write;

use lcdrig_base::picture::Picture;
use lcdrig_base::units::Time;
use lcdrig_base::verdict::Class;
use lcdrig_evidence::check::Waveform;
use serde::Serialize;

use super::figure;
use super::spreads::{Bar, Distribution};
use crate::sampling::SamplingPlan;

const WIDTH: f64 = 720.0;
const HALF_WIDTH: f64 = 360.0;
const ROW: f64 = 20.0;

#[derive(Default, Serialize)]
pub struct Chart {
    pub title: String,
    width: f64,
    height: f64,
    /// Each with its class in the style sheet.
    paths: Vec<(Cow<'static, str>, String)>,
    /// Each with its anchor and place.
    texts: Vec<(&'static str, i32, i32, String)>,
}

#[derive(Clone, Copy)]
struct Scale {
    values: (f64, f64),
    pixels: (f64, f64),
}

impl Scale {
    /// With some room beyond the values.
    fn around(values: impl Iterator<Item = f64>, pixels: (f64, f64)) -> Self {
        let (least, most) = values
            .fold((f64::MAX, f64::MIN), |(least, most), value| (least.min(value), most.max(value)));
        let room = if most > least { 0.08 * (most - least) } else { (0.1 * least.abs()).max(1.0) };
        Self { values: (least - room, most + room), pixels }
    }

    fn at(self, value: f64) -> f64 {
        let ((least, most), (first, last)) = (self.values, self.pixels);
        first + (value - least) / (most - least) * (last - first)
    }

    /// At round values, about this many.
    fn ticks(self, count: f64) -> impl Iterator<Item = f64> {
        let (least, most) = self.values;
        let rough = (most - least) / count;
        let power = 10_f64.powf(rough.log10().floor());
        let step = [1.0, 2.0, 5.0, 10.0]
            .into_iter()
            .map(|factor| factor * power)
            .find(|&step| step >= rough)
            .unwrap_or(rough);
        (0..20)
            .map(move |index| ((least / step).ceil() + f64::from(index)) * step)
            .take_while(move |&tick| tick <= most)
    }
}

fn shortened(text: &str, most: usize) -> String {
    match text.char_indices().nth(most) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

fn with_unit(name: &str, unit: &str) -> String {
    if unit.is_empty() { name.to_owned() } else { format!("{name} ({unit})") }
}

impl Chart {
    fn line(
        &mut self,
        class: impl Into<Cow<'static, str>>,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) {
        let points: Vec<_> = points.into_iter().map(|(x, y)| format!("{x:.1} {y:.1}")).collect();
        self.paths
            .extend((!points.is_empty()).then(|| (class.into(), format!("M{}", points.join("L")))));
    }

    fn rectangle(
        &mut self,
        class: &'static str,
        (left, right): (f64, f64),
        (top, bottom): (f64, f64),
    ) {
        self.line(class, [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)]);
    }

    fn text(&mut self, anchor: &'static str, x: f64, y: f64, text: String) {
        self.texts.push((anchor, x as i32, y as i32 + 4, text));
    }

    fn bottom_axis(
        &mut self,
        scale: Scale,
        (top, bottom): (f64, f64),
        label: impl Fn(f64) -> String,
    ) {
        for tick in scale.ticks((scale.pixels.1 - scale.pixels.0) / 50.0) {
            self.line("grid", [(scale.at(tick), top), (scale.at(tick), bottom)]);
            self.text("middle", scale.at(tick), bottom + 10.0, label(tick));
        }
    }

    fn side_axis(
        &mut self,
        scale: Scale,
        (left, right): (f64, f64),
        label: impl Fn(f64) -> String,
    ) {
        for tick in scale.ticks(5.0) {
            self.line("grid", [(left, scale.at(tick)), (right, scale.at(tick))]);
            self.text("end", left - 4.0, scale.at(tick), label(tick));
        }
    }

    pub fn pareto(bars: &[Bar]) -> Self {
        const LEFT: f64 = 230.0;
        let (most, total) = (
            bars.first().map_or(1, |bar| bar.units),
            bars.iter().map(|bar| bar.units).sum::<usize>(),
        );
        let mut chart = Self {
            title: "Of all units tested, those with each defect; and the running share".to_owned(),
            width: WIDTH,
            height: ROW * bars.len() as f64,
            ..Self::default()
        };
        let mut so_far = 0;
        for (index, bar) in bars.iter().enumerate() {
            let (middle, end) =
                ((index as f64 + 0.5) * ROW, LEFT + 380.0 * bar.units as f64 / most as f64);
            so_far += bar.units;
            chart.text(
                "end",
                LEFT - 8.0,
                middle,
                format!("{} ({})", shortened(&bar.kind, 28), bar.class),
            );
            chart.rectangle(
                if bar.class >= Class::Major { "major" } else { "minor" },
                (LEFT, end),
                (middle - 7.0, middle + 7.0),
            );
            chart.text("start", end + 6.0, middle, bar.units.to_string());
            chart.text("end", WIDTH - 4.0, middle, format!("{}%", so_far * 100 / total));
        }
        chart
    }

    pub fn boxes(distribution: &Distribution, names_module: bool) -> Self {
        let Distribution { module, name, unit, limit, lots, is_ceiling } = distribution;
        let (top, bottom) = (16.0, 16.0 + ROW * lots.len() as f64);
        let title = format!(
            "{}{}",
            if names_module { format!("{module}: ") } else { String::new() },
            with_unit(name, unit)
        );
        let mut chart = Self { title, width: HALF_WIDTH, height: bottom + ROW, ..Self::default() };
        let scale = Scale::around(
            lots.iter().flat_map(|lot| lot.quartiles).chain(*limit),
            (110.0, HALF_WIDTH - 18.0),
        );
        chart.bottom_axis(scale, (top, bottom), figure);
        for (index, lot) in lots.iter().enumerate() {
            let (middle, [least, lower, median, upper, most]) =
                (top + (index as f64 + 0.5) * ROW, lot.quartiles.map(|value| scale.at(value)));
            chart.text(
                "end",
                104.0,
                middle,
                format!("{} ({})", shortened(&lot.lot, 10), lot.units),
            );
            chart.line("ink", [(least, middle), (most, middle)]);
            chart.rectangle(
                if index + 1 == lots.len() { "latest" } else { "earlier" },
                (lower, upper),
                (middle - 6.0, middle + 6.0),
            );
            chart.line("ink", [(median, middle - 8.0), (median, middle + 8.0)]);
        }
        if let Some(limit) = *limit {
            chart.line("limit", [(scale.at(limit), top), (scale.at(limit), bottom)]);
            chart.text(
                "middle",
                scale.at(limit),
                6.0,
                format!("{} {}", if *is_ceiling { "≤" } else { "≥" }, figure(limit)),
            );
        }
        chart
    }

    pub fn operating_curve(class: Class, plan: &SamplingPlan) -> Self {
        let (top, bottom, most) = (6.0, 106.0, 100.0 * plan.share_accepted_with(0.005));
        let title = format!("Lots accepted, by their share of {class} defectives");
        let mut chart = Self { title, width: HALF_WIDTH, height: bottom + ROW, ..Self::default() };
        let across = Scale { values: (0.0, most), pixels: (44.0, HALF_WIDTH - 16.0) };
        let up = Scale { values: (0.0, 100.0), pixels: (bottom, top) };
        let percent = |value| format!("{}%", figure(value));
        chart.bottom_axis(across, (top, bottom), percent);
        chart.side_axis(up, across.pixels, percent);
        let shares = (0..=80).map(|step| most * f64::from(step) / 80.0);
        chart.line(
            "series",
            shares.map(|share| (across.at(share), up.at(100.0 * plan.acceptance(share / 100.0)))),
        );
        chart
    }

    pub fn screen(picture: &Picture) -> Self {
        let runs_of = |wanted: Option<bool>| {
            let mut path = String::new();
            for y in 0..picture.height() {
                let (row, mut x) =
                    (Vec::from_iter((0..picture.width()).map(|x| picture.dot(x, y))), 0);
                for run in row.chunk_by(PartialEq::eq) {
                    if run[0] == wanted {
                        write!(path, "M{x} {y}h{0}v1h-{0}z", run.len()).ok();
                    }
                    x += run.len();
                }
            }
            path
        };
        Self {
            title:
                "What the traffic has put on the glass by its end. Grey is what it does not settle."
                    .to_owned(),
            width: picture.width() as f64,
            height: picture.height() as f64,
            paths: vec![("unknown".into(), runs_of(None)), ("dots".into(), runs_of(Some(true)))],
            texts: Vec::new(),
        }
    }

    pub fn waveform(title: String, waveform: &Waveform) -> Self {
        const LANE: f64 = 24.0;
        let bottom = LANE * waveform.lanes.len() as f64;
        let mut chart = Self { title, width: WIDTH, height: bottom + ROW, ..Self::default() };
        let scale =
            Scale { values: (waveform.from_ns, waveform.to_ns), pixels: (60.0, WIDTH - 24.0) };
        let (start, end) = (scale.at(0.0), scale.at(waveform.length_ns));
        let spread = if (end - start).abs() < 4.0 { 2.0 } else { 0.0 };
        chart.rectangle("violation", (start - spread, end + spread), (0.0, bottom));
        chart.bottom_axis(scale, (0.0, bottom), |nanos| {
            Time((nanos * 1e3).round() as i64).to_string()
        });
        for (index, lane) in waveform.lanes.iter().enumerate() {
            let (high, low) = (index as f64 * LANE + 5.0, (index + 1) as f64 * LANE - 5.0);
            chart.text("end", 52.0, high.midpoint(low), lane.name.clone());
            let ends = lane.steps.iter().skip(1).map(|&(at, _)| at).chain([waveform.to_ns]);
            let mut trace = Vec::new();
            for (&(from, level), to) in lane.steps.iter().zip(ends) {
                let (left, right) = (scale.at(from), scale.at(to));
                match level {
                    None => chart.rectangle("earlier", (left, right), (high, low)),
                    Some(byte) if lane.is_bus => {
                        chart.rectangle("ink", (left, right), (high, low));
                        (right - left > 20.0).then(|| {
                            chart.text(
                                "middle",
                                left.midpoint(right),
                                high.midpoint(low),
                                format!("{byte:02X}"),
                            )
                        });
                    }
                    Some(level) => trace
                        .extend([left, right].map(|x| (x, if level == 0 { low } else { high }))),
                }
            }
            chart.line("ink", trace);
        }
        chart
    }
}
