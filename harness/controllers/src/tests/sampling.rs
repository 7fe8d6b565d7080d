//! The real sampling loops on a simulated Pi, held against the exact trace that it looks at.

use std::sync::Arc;

use lcdrig_base::units::Time;
use lcdrig_base::verdict::Verdict;
use lcdrig_evidence::bus::{Pins, Recording};
use lcdrig_evidence::check::{self, Measurement};
use lcdrig_module::signal::Interval;
use lcdrig_protocol::{Config, Op, Repeated};
use lcdrig_rig::dut::Dut;
use lcdrig_rig::hardware::observer::Mode;
use lcdrig_sim::rigs::pi::SimulatedPi;
use lcdrig_sim::rigs::virtual_rig;
use lcdrig_sim::unit::Scenario;
use lcdrig_suite::bench::Subject;

struct Source {
    subject: Arc<Subject>,
    dut: Dut,
}

impl Source {
    fn new(module: &str) -> Self {
        let fixture = crate::load(module).unwrap();
        // The samplers are on trial here, so each interval is to be just as it was asked for.
        let switches = [crate::setting("wire-delay=0ns").unwrap()].into_iter().collect();
        let rig =
            virtual_rig(&crate::replica(&fixture), &Scenario { switches, ..Scenario::default() });
        let subject = crate::subject(&fixture);
        let mut dut = subject.dut_on(rig);
        dut.power_up().unwrap();
        Self { subject, dut }
    }

    /// The exact trace of `action`, without the idle time around it.
    fn trace<T>(&mut self, config: Config, action: impl FnOnce(&mut Dut) -> T) -> (T, Recording) {
        self.dut.configure(config).unwrap();
        self.dut.observer.as_mut().unwrap().start(Mode::Changes).unwrap();
        let result = action(&mut self.dut);
        let mut exact = self.dut.observer.as_mut().unwrap().stop().unwrap().changes().unwrap();
        exact.changes[0].0 = exact.changes[1].0 - Time::us(2);
        (result, exact)
    }

    fn truth(&self, exact: &Recording, seen: &Measurement) -> Time {
        let all = self.subject.check(exact).timing;
        all.into_iter()
            .find(|real| real.limit.kind.name == seen.limit.kind.name)
            .and_then(|real| real.value)
            .unwrap()
    }

    fn burst(&mut self, time: Time, pace: impl Fn(Interval) -> Time) -> (Repeated, Recording) {
        self.trace(self.subject.driver.config(&pace), |dut| dut.repeat(time).unwrap())
    }

    fn means(&self, pi: SimulatedPi, repeated: Repeated, exact: &Recording) -> Vec<Measurement> {
        let shares = pi.observe(Mode::Shares, end(exact)).shares().unwrap();
        check::means(
            &self.subject.traffic.repeated_write().unwrap(),
            &shares,
            repeated,
            &self.subject.fixture.timing,
            Time::ZERO,
        )
    }
}

fn end(exact: &Recording) -> Time {
    exact.changes.last().unwrap().0 + Time::us(2)
}

fn pi(exact: &Recording, seed: u64) -> SimulatedPi<'_> {
    if seed.is_multiple_of(2) {
        SimulatedPi::pi4(&exact.changes, seed)
    } else {
        SimulatedPi::pi5(&exact.changes, seed)
    }
}

/// A few cycles, all others being slow, have one interval at a half to twice its limit.
#[test]
fn no_wrong_pass_or_fail_in_a_thousand_trials_around_the_limits() {
    let mut sources = ["gh240128-5101", "ks0108-128x64", "ht1621-32x4"].map(Source::new);
    let (mut random, mut passes, mut fails, mut gaps) = (fastrand::Rng::with_seed(4), 0, 0, 0);
    for seed in 0..1000 {
        let source = &mut sources[seed as usize % 3];
        let subject = Arc::clone(&source.subject);
        let fixture = &subject.fixture;
        let swept = *random.choice(subject.cases.sweepable()).unwrap();
        let near_limit = fixture.timing.limit(swept).unwrap().value * random.i64(50..200) / 100;
        let slow = |interval| {
            (fixture.timing.drive(interval) * 2).max(Time::us(if interval == Interval::Pulse {
                5
            } else {
                2
            }))
        };
        let stress = subject
            .driver
            .config(&|interval| if interval == swept { near_limit } else { slow(interval) })
            .interface;
        let config = Config { stress: Some(stress), ..subject.driver.config(&slow) };
        let cells = random.usize(1..4);
        source.dut.send(Op::Reset).unwrap();
        let (_, exact) = source.trace(config, |dut| {
            dut.write(0, &[0x55, 0xAA, 0x0F][..cells]).and_then(|()| dut.read(0, cells))
        });

        let sampled = pi(&exact, seed).observe(Mode::Changes, end(&exact)).changes().unwrap();
        gaps += sampled.gaps;
        for seen in subject
            .check(&sampled)
            .timing
            .iter()
            .filter(|seen| matches!(seen.verdict, Verdict::Pass | Verdict::Fail))
        {
            let (truth, limit) = (source.truth(&exact, seen), seen.limit.value);
            let legal = if seen.limit.kind.is_ceiling() { truth <= limit } else { truth >= limit };
            assert_eq!(seen.verdict == Verdict::Pass, legal, "trial {seed}: {seen}, truly {truth}");
            if seen.limit.kind.interval == swept {
                *if legal { &mut passes } else { &mut fails } += 1;
            }
        }
    }
    println!("the swept limit passed {passes} times and failed {fails} times, with {gaps} gaps");
    assert!(passes > 50 && fails > 20 && gaps > 20, "the trials must decide something");
}

#[test]
fn equivalent_time_means_fall_within_ten_nanoseconds_and_never_give_a_wrong_fail() {
    let mut sources = ["gh240128-5101", "ks0108-128x64"].map(Source::new);
    let (mut random, mut worst, mut fails) = (fastrand::Rng::with_seed(5), Time::ZERO, 0);
    for seed in 0..24 {
        let source = &mut sources[seed as usize / 2 % 2];
        let (timing, percent) = (source.subject.fixture.timing.clone(), random.i64(50..130));
        let (repeated, exact) =
            source.burst(Time::ms(100), |interval| timing.drive(interval) * percent / 100);
        let means = source.means(pi(&exact, seed), repeated, &exact);
        assert_eq!(means.len(), 4);
        let start = Recording { changes: exact.changes[..100].to_vec(), ..Recording::default() };
        for mean in means {
            let truth = source.truth(&start, &mean);
            let error = Time((mean.value.unwrap() - truth).0.abs());
            assert!(
                error < Time::ns(10) && error <= mean.uncertainty,
                "trial {seed}: {mean}, truly {truth}"
            );
            assert!(
                mean.verdict != Verdict::Pass
                    && (mean.verdict != Verdict::Fail || truth < mean.limit.value)
            );
            (worst, fails) = (worst.max(error), fails + u32::from(mean.verdict == Verdict::Fail));
        }
    }
    println!("the worst mean was off by {worst}");
    assert!(fails > 10);
}

/// A sampler with no jitter at all, at exactly the period that the cycles would have without dither.
#[test]
fn dither_keeps_a_locked_sampler_honest() {
    let mut source = Source::new("ks0108-128x64");
    let timing = source.subject.fixture.timing.clone();
    let (repeated, dithered) = source.burst(Time::ms(100), |interval| timing.drive(interval));
    let cycle: Vec<(Time, Pins)> = dithered.changes[6..11].to_vec();
    let period = Time::ns(1024);
    let steady = (0..100_000)
        .flat_map(|index| cycle.iter().map(move |&(at, pins)| (at + period * index, pins)));
    let steady = Recording { changes: steady.collect(), ..Recording::default() };

    let pulse_error = |recording: &Recording, repeated| {
        let mut locked = SimulatedPi::pi5(&recording.changes, 1);
        (locked.read_time, locked.jitter, locked.gap_every) =
            (period / 2, Time::ZERO, Time::ms(1_000_000));
        let pulse = source
            .means(locked, repeated, recording)
            .into_iter()
            .find(|mean| mean.limit.kind.interval == Interval::Pulse)
            .unwrap();
        (Time((pulse.value.unwrap() - Time::ns(456)).0.abs()), pulse.uncertainty)
    };
    let (error, claimed) = pulse_error(&dithered, repeated);
    assert!(error <= claimed && error < Time::ns(10), "{error}");
    let (error, claimed) = pulse_error(&steady, Repeated { cycles: 100_000, micros: 102_400 });
    assert!(error > claimed * 5, "without dither the same sampler is far off");
}

#[test]
fn every_change_is_within_the_resolution_or_in_a_recorded_gap() {
    let changes: Vec<_> =
        (0..4000).map(|index| (Time::us(5) * index, Pins::known(index as u16))).collect();
    let exact = Recording { changes, ..Recording::default() };
    for seed in 0..6 {
        let sampled = pi(&exact, seed).observe(Mode::Changes, end(&exact)).changes().unwrap();
        assert!(sampled.gaps > 0 && sampled.longest_gap > Time::us(1));
        for pair in sampled
            .changes
            .windows(2)
            .skip(1)
            .filter(|pair| pair[1].1 != Pins::UNKNOWN && pair[0].1 != Pins::UNKNOWN)
        {
            let late = pair[1].0 - Time::us(5) * pair[1].1.levels.into();
            assert!(
                pair[1].1.levels == pair[0].1.levels + 1 && late < sampled.resolution,
                "seed {seed}: {pair:?}"
            );
        }
    }
}
