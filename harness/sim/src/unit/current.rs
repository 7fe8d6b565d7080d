//! What a healthy simulated unit draws, and what the reference rig's meter makes of it.

use lcdrig_base::units::Amps;
use lcdrig_module::fixture::Fixture;
use lcdrig_rig::hardware::Reading;

use super::{Switch, Switches, Values};

pub const CURRENT: Switch = Switch {
    name: "current",
    about: "a healthy unit's draw: its sheet's figure, 30% under or over that, or such as 78mA",
    values: Values::Range {
        listed: &["typical", "low", "high"],
        accepts: |text| text.parse::<Amps>().is_ok(),
    },
};

pub fn healthy_current(fixture: &Fixture, switches: &Switches) -> Amps {
    const UNRATED: Amps = Amps(0.005);
    /// So that a meter can still tell it from the maximum.
    const NEARLY: f64 = 0.9;
    let rating = fixture.supply.current.as_ref();
    let most = rating.and_then(|rating| rating.max).map(|max| Amps(max.0 * NEARLY));
    let typical = rating.and_then(|rating| rating.typical).or(most).unwrap_or(UNRATED);
    match switches.get(&CURRENT) {
        "low" => Amps(typical.0 * 0.7),
        "high" => Amps((typical.0 * 1.3).min(most.map_or(f64::MAX, |most| most.0.max(typical.0)))),
        _ => switches.quantity(&CURRENT).unwrap_or(typical),
    }
}

/// An INA226 on a 0.1 ohm shunt of 1%.
pub struct MeterErrors {
    offset: f64,
    gain: f64,
    random: fastrand::Rng,
}

impl MeterErrors {
    const STEP: f64 = 25e-6;
    const MOST_OFFSET: f64 = 100e-6;
    const MOST_GAIN_ERROR: f64 = 0.011;

    pub fn new(mut random: fastrand::Rng) -> Self {
        let mut up_to = |most: f64| most * (2.0 * random.f64() - 1.0);
        let (offset, gain) = (up_to(Self::MOST_OFFSET), 1.0 + up_to(Self::MOST_GAIN_ERROR));
        Self { offset, gain, random }
    }

    /// The noise comes on top of the errors that the meter owns up to.
    pub fn reading_of(&mut self, Amps(current): Amps) -> Reading {
        let noise = 2.0 * Self::STEP * (self.random.f64() - self.random.f64());
        let seen = ((current * self.gain + self.offset + noise) / Self::STEP).round() * Self::STEP;
        Reading {
            current: Amps(seen.abs()),
            uncertainty: Amps(Self::MOST_OFFSET + Self::STEP + seen.abs() * Self::MOST_GAIN_ERROR),
            voltage: None,
        }
    }
}
