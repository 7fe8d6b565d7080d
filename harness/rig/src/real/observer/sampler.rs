//! The Pi's sampling loops. They take whole-bus snapshots as fast as they can, and own up to every gap.

use std::collections::BTreeMap;

use lcdrig_base::units::Time;
use lcdrig_evidence::bus::{Pins, Recording};

use super::PiWiring;
use crate::hardware::observer::{Mode, Observation, Shares};

const CALIBRATION_SAMPLES: usize = 2000;
/// The step of a Pi's clock, which runs at 19.2 or 54 MHz.
const CLOCK_STEP: Time = Time::ns(53);
/// 32 MB each.
const MAX_CHANGES: usize = 2 << 20;
const MAX_SAMPLES: usize = 8 << 20;
const BATCHES: usize = 32;
/// Samples between two looks at whether to stop.
const ROUND: usize = 1024;

pub trait Gpio {
    /// GPIO 0 to 27, all at one instant.
    fn levels(&mut self) -> u32;

    fn now(&mut self) -> Time;

    /// Called once the set-up is done, just before the first sample that counts.
    fn ready(&mut self);

    fn should_stop(&mut self) -> bool;

    /// Saves setting up a large buffer where it is known that few changes will come.
    fn most_changes(&self) -> usize {
        usize::MAX
    }
}

pub fn observe(gpio: &mut impl Gpio, wiring: &PiWiring, mode: Mode) -> Observation {
    match mode {
        Mode::Changes => Observation::Changes(changes(gpio, wiring)),
        Mode::Shares => Observation::Shares(shares(gpio, wiring)),
    }
}

fn mask(wiring: &PiWiring) -> u32 {
    wiring.iter().fold(0, |mask, (_, gpio)| mask | 1 << gpio)
}

fn levels_of(raw: u32, wiring: &PiWiring) -> u16 {
    wiring
        .iter()
        .filter(|(_, gpio)| raw >> gpio & 1 != 0)
        .fold(0, |levels, (line, _)| levels | line)
}

/// A buffer whose pages are all in memory, so that filling it never stops the loop.
fn touched<T: Clone>(len: usize, filler: T) -> Vec<T> {
    let mut buffer = std::hint::black_box(vec![filler; len]);
    buffer.clear();
    buffer
}

/// A change lies between the clock reading before the previous sample and the one after this sample.
/// That span is the resolution when the loop runs freely, and a gap when it is longer.
fn calibrate(gpio: &mut impl Gpio) -> Time {
    let times: Vec<Time> =
        (0..CALIBRATION_SAMPLES).map(|_| (gpio.levels(), gpio.now()).1).collect();
    let mut spans: Vec<Time> = times.windows(3).map(|three| three[2] - three[0]).collect();
    spans.sort();
    spans[spans.len() * 99 / 100] * 5 / 4
}

fn changes(gpio: &mut impl Gpio, wiring: &PiWiring) -> Recording {
    let mut seen: Vec<(Time, Option<u32>)> =
        touched(gpio.most_changes().min(MAX_CHANGES), (Time::MAX, None));
    let (mask, usual_span) = (mask(wiring), calibrate(gpio));
    let mut recording = Recording { resolution: usual_span + CLOCK_STEP, ..Recording::default() };
    gpio.ready();
    let (mut times, mut last) = ([gpio.now(); 2], None);
    while !gpio.should_stop() {
        if seen.len() + 2 * ROUND > seen.capacity() {
            seen.push((times[1], None));
            (recording.gaps, recording.longest_gap) = (recording.gaps + 1, Time::MAX);
            break;
        }
        for _ in 0..ROUND {
            let (levels, now) = (Some(gpio.levels() & mask), gpio.now());
            let span = now - times[0];
            if span > usual_span {
                recording.longest_gap = recording.longest_gap.max(span + CLOCK_STEP);
                // One pause lengthens two spans in a row.
                recording.gaps += u64::from(now - times[1] > times[1] - times[0]);
                seen.push((times[1], None));
                last = None;
            }
            if levels != last {
                seen.push((now, levels));
                last = levels;
            }
            times = [times[1], now];
        }
    }
    let pins =
        |raw: Option<u32>| raw.map_or(Pins::UNKNOWN, |raw| Pins::known(levels_of(raw, wiring)));
    recording.changes = seen.into_iter().map(|(at, raw)| (at, pins(raw))).collect();
    recording
}

/// Each sample costs the same whatever it finds, or the shares would be biased. Gaps do no harm here.
fn shares(gpio: &mut impl Gpio, wiring: &PiWiring) -> Shares {
    let (mut samples, mask) = (touched(MAX_SAMPLES, u32::MAX), mask(wiring));
    gpio.ready();
    while !gpio.should_stop() && samples.len() + ROUND <= samples.capacity() {
        samples.extend((0..ROUND).map(|_| gpio.levels() & mask));
    }
    let differ = |pair: &[u32]| pair[0] != pair[1];
    let (Some(first), Some(last)) =
        (samples.windows(2).position(differ), samples.windows(2).rposition(differ))
    else {
        return Vec::new();
    };
    let traffic = &samples[first..=last];
    let count = |batch: &[u32]| {
        let mut counts = BTreeMap::new();
        batch
            .chunk_by(u32::eq)
            .for_each(|run| *counts.entry(run[0]).or_insert(0) += run.len() as u32);
        counts.into_iter().map(|(raw, count)| (levels_of(raw, wiring), count)).collect()
    };
    traffic.chunks_exact((traffic.len() / BATCHES).max(1)).take(BATCHES).map(count).collect()
}
