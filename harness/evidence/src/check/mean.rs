//! Equivalent-time measurement: nanosecond means from a sampler that is far slower than the bus.
//!
//! While the DUT repeats one write, the share of samples that find the pins in some state is the
//! share of each cycle that they spend in it.

use lcdrig_base::units::Time;
use lcdrig_module::fixture::Timing;
use lcdrig_module::signal::Interval;
use lcdrig_protocol::{REPEATED_BYTE, Repeated};

use super::Measurement;
use crate::bus::parallel::{Edge, Wiring};

/// Student's t for 99.9%, two-sided, with 31 degrees of freedom.
const CONFIDENCE_FACTOR: f64 = 3.64;
const LEAST_BATCHES: usize = 32;

/// How the firmware's repeated write shows on one controller's pins.
pub struct RepeatedWrite {
    pub wiring: Wiring,
    /// The line that tells data from commands, and its level for data. It flips between cycles.
    pub register_line: u16,
    pub register_level: u16,
}

impl RepeatedWrite {
    fn is_within(&self, interval: Interval, levels: u16) -> bool {
        let strobe = (self.wiring.is_strobe)(levels);
        let addressed = levels & self.register_line == self.register_level;
        let data_valid = levels & 1 == u16::from(REPEATED_BYTE & 1);
        match interval {
            Interval::Pulse => strobe,
            Interval::AddressSetup if strobe => self.wiring.setup_until == Edge::End,
            Interval::AddressSetup => addressed && !data_valid,
            Interval::DataSetup => strobe && data_valid,
            Interval::DataHold => !strobe && data_valid,
            _ => false,
        }
    }
}

/// `shares` holds, for each batch of samples, how many found each set of levels.
pub fn means(
    write: &RepeatedWrite,
    shares: &[Vec<(u16, u32)>],
    repeated: Repeated,
    timing: &Timing,
    skew: Time,
) -> Vec<Measurement> {
    if shares.len() < LEAST_BATCHES || repeated.cycles == 0 {
        return Vec::new();
    }
    let period = Time::us(repeated.micros.into()).0 as f64 / f64::from(repeated.cycles);
    // Data that is valid before the strobe looks the same as data that is held after it.
    let intervals: &[Interval] = match timing.drive(Interval::DataSetup)
        <= timing.drive(Interval::Pulse)
    {
        true => &[Interval::AddressSetup, Interval::Pulse, Interval::DataSetup, Interval::DataHold],
        false => &[Interval::Pulse],
    };
    let total = |counts: &mut dyn Iterator<Item = &(u16, u32)>| {
        counts.map(|&(_, count)| f64::from(count)).sum::<f64>()
    };
    let (samples, batches) = (total(&mut shares.iter().flatten()), shares.len() as f64);
    let measure = |&interval: &Interval| {
        let share = |batch: &Vec<(u16, u32)>| {
            total(&mut batch.iter().filter(|&&(levels, _)| write.is_within(interval, levels)))
                / total(&mut batch.iter())
        };
        let mean = shares.iter().map(share).sum::<f64>() / batches;
        // The scatter between batches shows any correlation that the dither left.
        let between_batches = shares.iter().map(|batch| (share(batch) - mean).powi(2)).sum::<f64>()
            / (batches - 1.0)
            / batches;
        let if_independent = (mean * (1.0 - mean)).max(1.0 / samples) / samples;
        let error = CONFIDENCE_FACTOR * between_batches.max(if_independent).sqrt();
        let [value, uncertainty] = [mean, error].map(|share| Time::from_picos(share * period));
        Some(Measurement::mean(
            timing.limit(interval)?,
            value?,
            uncertainty? + skew,
            repeated.cycles.into(),
        ))
    };
    intervals.iter().filter_map(measure).collect()
}
