//! The `timing` case: every limit in the fixture, from the best source that the rig has.

use lcdrig_base::units::Time;
use lcdrig_base::verdict::Verdict;
use lcdrig_evidence::check::{self, Measurement, Statistic};
use lcdrig_module::fixture::Side;
use lcdrig_protocol::{Op, Span};
use lcdrig_rig::hardware::observer::{Mode, Sight};

use super::margin;
use crate::bench::{Bench, Case, Outcome, Stop};

const BURST: Time = Time::ms(200);

/// Each is short enough for one on-chip capture.
type Exercises = Vec<Op<'static>>;

/// Every kind of cycle, with every data line changing.
pub fn write_and_read(readable: bool) -> Exercises {
    const CELLS: [u8; 4] = [0xFF, 0x00, 0x55, 0xAA];
    let (write, read) = (
        Op::Write { address: 0, cells: &CELLS },
        Op::Read(Span { start: 0, len: CELLS.len() as u16 }),
    );
    if readable { vec![write, read] } else { vec![write] }
}

pub fn case(exercises: Exercises) -> Case {
    Case::new("timing", move |bench| {
        let mut measurements = measure(bench, &exercises)?;
        note_round_trip(bench);
        settle_straddlers(bench, &mut measurements)?;
        let is_host = |measurement: &Measurement| measurement.limit.kind.side() == Side::Host;
        // A module is not to blame for what it does with illegal signals.
        let worst = measurements
            .iter()
            .max_by_key(|measurement| (measurement.verdict, is_host(measurement)));
        let outcome = match worst.map(|worst| (worst, worst.verdict)) {
            Some((worst, Verdict::Fail)) if is_host(worst) => {
                Err(Stop::Error(format!("the rig's own signals are illegal: {worst}")))
            }
            Some((worst, Verdict::Fail)) => Err(Stop::Fail(worst.to_string())),
            Some((worst, Verdict::Inconclusive)) => Err(Stop::Inconclusive(worst.to_string())),
            Some((_, Verdict::Pass))
                if !exercises.iter().any(|op| matches!(op, Op::Read(_)))
                    && bench.sight().is_none() =>
            {
                Err(Stop::NotChecked(
                    "the rig's own signals are legal, but nothing of the module was seen"
                        .to_owned(),
                ))
            }
            Some((_, Verdict::Pass)) => Ok(()),
            _ => Err(Stop::Fail("no transfer was seen on the module's pins".to_owned())),
        };
        bench.record.timing = measurements;
        outcome
    })
}

fn note_round_trip(bench: &mut Bench) {
    let dut = &bench.dut;
    let source = match (dut.measured_round_trip, dut.profile.has_loop) {
        _ if bench.subject.driver.status_read().is_none() => return,
        (Some(_), _) => "measured through its delay loop",
        (None, false) => "as its file states",
        (None, true) => {
            "as its file states; nothing came back through the delay loop, so check that"
        }
    };
    bench.note(format!("the rig's round trip is {}, {source}", dut.round_trip().time));
}

/// No rig can place such a figure on either side of its limit, so what counts is that the unit works.
fn settle_straddlers(bench: &mut Bench, measurements: &mut [Measurement]) -> Outcome {
    let is_close = |measurement: &&mut Measurement| {
        measurement.limit.kind.side() == Side::Module && measurement.straddles_limit()
    };
    let close: Vec<_> = measurements.iter_mut().filter(is_close).collect();
    if !close.is_empty() && margin::works_at_limits(bench)? {
        for measurement in close {
            (measurement.verdict, measurement.reason) = (Verdict::Pass, Some(margin::STRADDLES));
            bench.note(format!("{measurement}: {}", margin::STRADDLES));
        }
    }
    Ok(())
}

fn from_source(source: &'static str, measurements: Vec<Measurement>) -> Vec<Measurement> {
    measurements
        .into_iter()
        .map(|measurement| Measurement { source: Some(source), ..measurement })
        .collect()
}

/// For each limit, the measurement that `rank` puts first; the earlier of equals.
fn merge<K: Ord>(all: Vec<Vec<Measurement>>, rank: impl Fn(&Measurement) -> K) -> Vec<Measurement> {
    let pick = |(first, second): (Measurement, Measurement)| {
        if rank(&second) > rank(&first) { second } else { first }
    };
    all.into_iter()
        .reduce(|best, next| best.into_iter().zip(next).map(pick).collect())
        .unwrap_or_default()
}

fn measure(bench: &mut Bench, exercises: &Exercises) -> Outcome<Vec<Measurement>> {
    let (sight, repeated_write) = (bench.sight(), bench.subject.traffic.repeated_write());
    let (mut sources, mut settled) = (Vec::new(), false);
    // A Pi would miss most of a parallel bus's strobes.
    if sight.is_some_and(|sight| sight != Sight::Pi || repeated_write.is_none()) {
        let all =
            || [Op::Reset].into_iter().chain(exercises.iter().chain(&exercises[..1]).copied());
        let ((), observation) =
            bench.look(Mode::Changes, |dut| Ok(all().try_for_each(|op| dut.send(op))?))?;
        let findings = bench.subject.check(&observation.changes()?);
        // Such a trace can still show a violation, and leaves the rest to the on-chip capture.
        let is_partial = findings.too_coarse || findings.log.blind_spots > 0;
        let undecided = |measurement: &Measurement| measurement.verdict == Verdict::Inconclusive;
        settled = !is_partial && !findings.timing.iter().any(undecided);
        let demote = |measurement| match is_partial && undecided(&measurement) {
            true => Measurement { verdict: Verdict::NotChecked, ..measurement },
            false => measurement,
        };
        sources.push(from_source("observer", findings.timing.into_iter().map(demote).collect()));
    }
    if !settled {
        sources.push(from_source("on-chip capture", on_chip(bench, exercises)?));
    }
    // Any source's failure stands, and any one's pass settles what another cannot.
    let rank = |measurement: &Measurement| {
        [Verdict::NotChecked, Verdict::Inconclusive, Verdict::Pass, Verdict::Fail]
            .iter()
            .position(|&verdict| verdict == measurement.verdict)
    };
    let mut measurements = merge(sources, rank);

    if let Some(write) = repeated_write.filter(|_| sight == Some(Sight::Pi)) {
        let (repeated, observation) = bench.look(Mode::Shares, |dut| Ok(dut.repeat(BURST)?))?;
        let means = check::means(
            &write,
            &observation.shares()?,
            repeated,
            &bench.fixture.timing,
            bench.dut.profile.skew,
        );
        if means.is_empty() {
            return Err(Stop::Error(
                "the observer saw no traffic; check its wires against `lcdrig wiring`".to_owned(),
            ));
        }
        measurements.extend(from_source("equivalent time", means));
    }
    // A mean that decides nothing must not cloud a worst case that does.
    for mean in
        measurements.iter_mut().filter(|measurement| measurement.statistic == Statistic::Mean)
    {
        mean.verdict =
            if mean.verdict == Verdict::Inconclusive { Verdict::NotChecked } else { mean.verdict };
    }
    Ok(measurements)
}

fn on_chip(bench: &mut Bench, exercises: &Exercises) -> Outcome<Vec<Measurement>> {
    let mut captures = Vec::new();
    for &op in exercises {
        bench.dut.start_capture()?;
        bench.dut.send(op)?;
        bench.dut.flush()?;
        captures.push(bench.subject.check(&bench.dut.fetch_capture()?).timing);
    }
    let nearness = |measurement: &Measurement| {
        measurement
            .value
            .map(|value| if measurement.limit.kind.is_ceiling() { value } else { -value })
    };
    Ok(merge(captures, |measurement| (measurement.verdict, nearness(measurement))))
}
