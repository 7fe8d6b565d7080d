//! Margins: each timing parameter swept, with all others relaxed, to where the module stops working.
//!
//! Only display data gets the swept timing, and no sweep moves the turning of the data bus, so the
//! rig never drives against the module.

use lcdrig_base::units::Time;
use lcdrig_base::verdict::Verdict;
use lcdrig_evidence::bus::RoundTrip;
use lcdrig_evidence::bus::parallel::Edge;
use lcdrig_module::fixture::{Bound, Fixture, Limit};
use lcdrig_module::signal::Interval;
use lcdrig_protocol::pico::{MIN_STEP_TICKS, TICK_NS};
use lcdrig_protocol::{Config, Op, Pattern, Span};
use lcdrig_rig::dut::Dut;

use super::reference;
use crate::bench::{Bench, Case, Margin, Outcome, Stop};

pub const NAME: &str = "margin";
pub(super) const STRADDLES: &str =
    "within the uncertainty of its limit, and the module works at the sheet's corner";
const TICK: Time = Time::ns(TICK_NS as i64);
const STEP_FLOOR: Time = Time::ns((MIN_STEP_TICKS * TICK_NS) as i64);
const PLOT_POINTS: i64 = 48;
const CELLS: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Search {
    Bisection,
    /// At evenly spaced points first, for a plot.
    Grid,
}

pub fn case() -> Case {
    case_by(Search::Bisection)
}

pub fn plotting_case() -> Case {
    case_by(Search::Grid)
}

fn case_by(search: Search) -> Case {
    Case::new(NAME, move |bench| {
        if bench.subject.cases.sweepable().is_empty() {
            return Err(Stop::NotChecked(
                "the module cannot be read, so nothing shows where it stops working".to_owned(),
            ));
        }
        bench.record.margins = sweep_all(bench, search)?;
        let named = |test: fn(&Margin) -> bool| {
            let margins = bench.record.margins.iter().filter(|margin| test(margin));
            let names: Vec<_> = margins.map(|margin| margin.limit.kind.name).collect();
            Some(names.join(", ")).filter(|names| !names.is_empty())
        };
        let failed = named(|margin| margin.verdict == Verdict::Fail);
        if let Some(names) = named(Margin::straddles_limit) {
            bench.note(format!("{names}: {STRADDLES}"));
        }
        match failed {
            Some(names) => {
                Err(Stop::Fail(format!("the module needs more than its limit for {names}")))
            }
            None => reference::hold_margins(bench),
        }
    })
}

pub fn sweep_all(bench: &mut Bench, search: Search) -> Outcome<Vec<Margin>> {
    let fixture = bench.fixture;
    let limits = fixture
        .timing
        .0
        .iter()
        .filter(|limit| bench.subject.cases.sweepable().contains(&limit.kind.interval));
    // The strobe first, as a set-up that spans it can be shortened only as far as the strobe can.
    let (strobes, others): (Vec<_>, Vec<_>) =
        limits.partition(|limit| limit.kind.interval == Interval::Pulse);
    let mut margins: Vec<Margin> = Vec::new();
    for limit in strobes.into_iter().chain(others) {
        let strobe = margins.first().map(|strobe| strobe.works_at + TICK);
        let spanned = strobe.filter(|_| spans_strobe(bench, limit.kind.interval));
        margins.push(Sweep { bench, limit, spanned, has_just_worked: false }.run(search)?);
    }
    margins.sort_by_key(|margin| {
        fixture.timing.0.iter().position(|limit| limit.kind.name == margin.limit.kind.name)
    });
    bench.dut.slow_down(Time::ZERO)?;
    Ok(margins)
}

/// Whether the datasheet counts this interval through the strobe, to its end.
fn spans_strobe(bench: &Bench, interval: Interval) -> bool {
    interval == Interval::AddressSetup
        && bench.subject.traffic.wiring().is_some_and(|wiring| wiring.setup_until == Edge::End)
}

/// So long that only a module that is broken in another way fails.
pub fn relaxed(fixture: &Fixture, interval: Interval) -> Time {
    let time = (fixture.timing.drive(interval) * 4).max(Time::us(2));
    match interval {
        Interval::ResetPulse => fixture.timing.drive(interval),
        // Room within the strobe for the data to come late.
        Interval::Pulse => time + relaxed(fixture, Interval::DataSetup),
        _ => time,
    }
}

/// Display data at the limits themselves, even where the fixture has other cycles driven more slowly.
pub fn config_at_limits(bench: &Bench) -> Config {
    let fixture = bench.fixture;
    let usual = |interval| bench.dut.pace(interval);
    let at_limit = |interval| match fixture.timing.limit(interval) {
        Some(limit) if limit.bound == Bound::Min => usual(interval) - (limit.drive - limit.value),
        _ => usual(interval),
    };
    let at_limit = |interval| match spans_strobe(bench, interval) {
        true => (at_limit(interval) - at_limit(Interval::Pulse)).max(STEP_FLOOR),
        false => at_limit(interval),
    };
    Config {
        stress: Some(bench.subject.driver.config(&at_limit).interface),
        ..bench.subject.driver.config(&usual)
    }
}

/// For the limits that the other cases give more time. `corner` ends the sentence "cells go wrong".
pub fn corner_case(name: &str, corner: &'static str) -> Case {
    Case::new(name, move |bench| match works_at_limits(bench)? {
        true => Ok(()),
        false => Err(Stop::Fail(format!("cells go wrong {corner}"))),
    })
}

pub fn works_at_limits(bench: &mut Bench) -> Outcome<bool> {
    let config = config_at_limits(bench);
    bench.dut.configure(config)?;
    let works = module_works(bench.dut)?;
    bench.dut.slow_down(Time::ZERO)?;
    Ok(works)
}

/// Whether a few cells can be written and read back.
pub fn module_works(dut: &mut Dut) -> Outcome<bool> {
    works_after(dut, &[Op::Reset])
}

fn works_after(dut: &mut Dut, first: &[Op]) -> Outcome<bool> {
    // A pattern and its inverse, as what is left from before cannot match both.
    let span = Span { start: 0, len: CELLS as u16 };
    let [one, other] = [0, 0xFF].map(Pattern::Scrambled);
    let ops = [
        first,
        &[
            Op::Fill(span, one),
            Op::Compare(span, one),
            Op::Fill(span, other),
            Op::Compare(span, other),
        ],
    ]
    .concat();
    match dut.first_mismatches(CELLS, &ops).map(|found| found.is_none()).map_err(Stop::from) {
        Err(Stop::Module(_)) => Ok(false),
        other => other,
    }
}

fn in_ticks(time: Time) -> Time {
    TICK * ((time.0 + TICK.0 - 1) / TICK.0)
}

struct Sweep<'a, 'b> {
    bench: &'a mut Bench<'b>,
    limit: &'a Limit,
    /// The strobe's length, where the swept interval includes it.
    spanned: Option<Time>,
    has_just_worked: bool,
}

impl Sweep<'_, '_> {
    fn relaxed(&self, interval: Interval) -> Time {
        relaxed(self.bench.fixture, interval)
    }

    fn works(&mut self, time: Time) -> Outcome<bool> {
        let (swept, driver) = (self.limit.kind.interval, &self.bench.subject.driver);
        // One step holds both the address and the data.
        let is_swept = |interval| {
            interval == swept || (swept, interval) == (Interval::DataHold, Interval::AddressHold)
        };
        let pace = |interval| match self.spanned {
            Some(strobe) if interval == Interval::Pulse => strobe,
            strobe if is_swept(interval) => time - strobe.unwrap_or_default(),
            _ => self.relaxed(interval),
        };
        let stress = driver.config(&pace).interface;
        let config =
            Config { stress: Some(stress), ..driver.config(&|interval| self.relaxed(interval)) };
        self.bench.dut.configure(config)?;
        // Only a trial that failed can have left the chip confused.
        self.has_just_worked =
            works_after(self.bench.dut, if self.has_just_worked { &[] } else { &[Op::Reset] })?;
        Ok(self.has_just_worked)
    }

    /// From a time that fails and one that works, to two that are a tick apart.
    fn bisect(&mut self, mut failing: Time, mut working: Time) -> Outcome<(Time, Time)> {
        while working - failing > TICK {
            let middle = in_ticks((failing + working) / 2);
            if self.works(middle)? { working = middle } else { failing = middle }
        }
        Ok((failing, working))
    }

    fn run(mut self, search: Search) -> Outcome<Margin> {
        let (interval, limit) = (self.limit.kind.interval, self.limit.value);
        // The 3-wire bus's WR low takes two steps.
        let two_steps =
            interval == Interval::Pulse && self.bench.subject.traffic.wiring().is_none();
        let spanned = self.spanned.unwrap_or_default();
        let dut = &self.bench.dut;
        let lag =
            if interval == Interval::Access { dut.round_trip() } else { RoundTrip::default() };
        let uncertainty = dut.profile.skew + lag.uncertainty;
        let floor = spanned + (STEP_FLOOR * if two_steps { 2 } else { 1 }).max(in_ticks(lag.time));
        let most = spanned + in_ticks(self.relaxed(interval));
        let top = (limit * 3 / 2 + lag.time).max(floor + TICK * 16);
        let times: Vec<Time> = match search {
            Search::Bisection => vec![floor, in_ticks(limit + lag.time).max(floor + TICK)],
            Search::Grid => {
                let spacing = in_ticks((top - floor) / PLOT_POINTS);
                (0..).map(|index| floor + spacing * index).take_while(|&time| time <= top).collect()
            }
        };
        let mut points = times
            .into_iter()
            .map(|time| Ok((time, self.works(time)?)))
            .collect::<Outcome<Vec<_>>>()?;
        let mut fails_at = points.iter().rev().find(|(_, works)| !works).map(|&(time, _)| time);
        let ceiling = points.iter().map(|&(time, _)| time).find(|&time| Some(time) > fails_at);
        if ceiling.is_none() && !self.works(most)? {
            return Err(Stop::Fail(
                "the module does not work even with every time relaxed; `lcdrig run` says more"
                    .to_owned(),
            ));
        }
        let (ceiling, mut works_at) = (ceiling.unwrap_or(most), floor);
        while let Some(failing) = fails_at {
            let failing_below;
            (failing_below, works_at) = self.bisect(failing, ceiling)?;
            // At its edge a chip works only now and then, so the edge must work twice.
            if works_at == ceiling || self.works(works_at)? {
                fails_at = Some(failing_below);
                break;
            }
            fails_at = Some(works_at);
        }
        points.retain(|_| search == Search::Grid);

        // The module's need lies above the one time and at most at the other, give or take the rig's wires.
        let (works_at, fails_at) = (works_at - lag.time, fails_at.map(|time| time - lag.time));
        let verdict = match fails_at {
            _ if self.limit.bound == Bound::Typical => Verdict::NotChecked,
            Some(failing) if failing - uncertainty >= limit => Verdict::Fail,
            None if works_at + uncertainty > limit => Verdict::NotChecked,
            _ => Verdict::Pass,
        };
        let points = points.into_iter().map(|(time, works)| (time - lag.time, works)).collect();
        Ok(Margin { limit: self.limit.clone(), works_at, fails_at, uncertainty, verdict, points })
    }
}
