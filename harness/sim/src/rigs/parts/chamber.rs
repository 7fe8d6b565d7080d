//! A chamber that ramps to its set point. The module's model does not feel it.

use lcdrig_base::error::RigError;
use lcdrig_module::fixture::Fixture;
use lcdrig_rig::hardware::{Chamber, Clock, Sensor, Setpoint};

use super::{Board, Shared};
use crate::unit::{Mishap, Scenario, Trouble};

/// By [`Sensor`].
const ROOM: [f64; 2] = [25.0, 45.0];
const RAMP_PER_MINUTE: f64 = 5.0;

struct Air {
    wanted: [f64; 2],
    climate: [f64; 2],
    updated_s: f64,
}

impl Air {
    fn new(now_s: f64) -> Self {
        Self { wanted: ROOM, climate: ROOM, updated_s: now_s }
    }

    fn advance(&mut self, now_s: f64, is_lost: bool) {
        let reach = RAMP_PER_MINUTE * (now_s - self.updated_s).max(0.0) / 60.0;
        self.updated_s = self.updated_s.max(now_s);
        for (value, wanted) in self.climate.iter_mut().zip(if is_lost { ROOM } else { self.wanted })
        {
            *value += (wanted - *value).clamp(-reach, reach);
        }
    }
}

impl Chamber for Air {
    fn set(&mut self, setpoint: &Setpoint) -> Result<bool, RigError> {
        self.wanted = [
            setpoint.temperature.map_or(ROOM[0], |wanted| wanted.0),
            setpoint.humidity.map_or(ROOM[1], |wanted| wanted.0),
        ];
        Ok(true)
    }

    fn read(&mut self, sensor: Sensor) -> Result<Option<f64>, RigError> {
        Ok(Some((self.climate[sensor as usize] * 10.0).round() / 10.0))
    }
}

/// On its rig's clock.
pub(super) struct SimulatedChamber<B> {
    bench: Shared<B>,
    air: Air,
}

impl<B: Board> SimulatedChamber<B> {
    pub fn new(bench: Shared<B>) -> Self {
        Self { air: Air::new(bench.now().as_seconds()), bench }
    }

    fn air(&mut self) -> &mut Air {
        let is_lost = self
            .bench
            .begun()
            .into_iter()
            .any(|(since, mishap)| matches!(mishap, Mishap::ChamberLoss(time) if since < time));
        self.air.advance(self.bench.now().as_seconds(), is_lost);
        &mut self.air
    }
}

impl<B: Board> Chamber for SimulatedChamber<B> {
    fn set(&mut self, setpoint: &Setpoint) -> Result<bool, RigError> {
        self.air().set(setpoint)
    }

    fn read(&mut self, sensor: Sensor) -> Result<Option<f64>, RigError> {
        self.air().read(sensor)
    }
}

/// For several rigs, which tell it the time.
pub struct LoneChamber {
    air: Air,
    losses_s: Vec<std::ops::Range<f64>>,
}

impl LoneChamber {
    /// Its time starts at zero, when the soak's is `earlier_s`.
    pub fn new(fixture: &Fixture, scenario: &Scenario, earlier_s: f64) -> Self {
        let losses = scenario.faults.iter().filter_map(|fault| {
            let Ok(Trouble::Rig(Mishap::ChamberLoss(time))) = fault.resolve(fixture) else {
                return None;
            };
            let from_s = fault.from.as_seconds() - earlier_s;
            Some(from_s..from_s + time.as_seconds())
        });
        Self { air: Air::new(0.0), losses_s: losses.collect() }
    }

    pub fn advance_to(&mut self, now_s: f64) -> &mut dyn Chamber {
        self.air.advance(now_s, self.losses_s.iter().any(|loss| loss.contains(&now_s)));
        &mut self.air
    }
}
