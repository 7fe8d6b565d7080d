//! A chamber that ramps to its set point. The module's model does not feel it.

use lcdrig_base::error::RigError;
use lcdrig_base::units::Time;
use lcdrig_rig::hardware::{Chamber, Clock, Sensor, Setpoint};

use super::{Board, Shared};
use crate::unit::Mishap;

/// By [`Sensor`].
const ROOM: [f64; 2] = [25.0, 45.0];
const RAMP_PER_MINUTE: f64 = 5.0;

pub(super) struct SimulatedChamber<B> {
    bench: Shared<B>,
    wanted: [f64; 2],
    climate: [f64; 2],
    updated: Time,
}

impl<B: Board> SimulatedChamber<B> {
    pub fn new(bench: Shared<B>) -> Self {
        Self { updated: bench.now(), bench, wanted: ROOM, climate: ROOM }
    }

    fn advance(&mut self) {
        let now = self.bench.now();
        let reach =
            RAMP_PER_MINUTE * (now - std::mem::replace(&mut self.updated, now)).as_seconds() / 60.0;
        let is_lost = self
            .bench
            .begun()
            .into_iter()
            .any(|(since, mishap)| matches!(mishap, Mishap::ChamberLoss(time) if since < time));
        for (value, wanted) in self.climate.iter_mut().zip(if is_lost { ROOM } else { self.wanted })
        {
            *value += (wanted - *value).clamp(-reach, reach);
        }
    }
}

impl<B: Board> Chamber for SimulatedChamber<B> {
    fn set(&mut self, setpoint: &Setpoint) -> Result<bool, RigError> {
        self.advance();
        self.wanted = [
            setpoint.temperature.map_or(ROOM[0], |wanted| wanted.0),
            setpoint.humidity.map_or(ROOM[1], |wanted| wanted.0),
        ];
        Ok(true)
    }

    fn read(&mut self, sensor: Sensor) -> Result<Option<f64>, RigError> {
        self.advance();
        Ok(Some((self.climate[sensor as usize] * 10.0).round() / 10.0))
    }
}
