//! A soak's dealings with its chamber.

use lcdrig_base::error::RigError;
use lcdrig_base::units::{Celsius, Percent};
use lcdrig_records::record::soak::{Event, RigEvent};
use lcdrig_rig::hardware::{Sensor, Setpoint};

use super::Soak;
use super::profile::Step;

impl Soak<'_, '_> {
    pub(super) fn set_chamber(
        &mut self,
        setpoint: &Setpoint,
        confirm: bool,
    ) -> Result<(), RigError> {
        let is_set = self.chamber.as_mut().map_or(Ok(false), |chamber| chamber.set(setpoint))?;
        let has_vibration = self.profile.rules.stages.iter().any(|stage| stage.vibration.is_some());
        let is_starting_still = self.log.position.step == 0 && setpoint.temperature.is_none();
        if is_set || is_starting_still || *setpoint == Setpoint::default() && !has_vibration {
            return Ok(());
        }
        // No sensor shows a shaker, so someone must say that it runs. The DUT would not wait for them.
        let confirm = confirm && setpoint.vibration.is_some();
        if confirm {
            self.standing = None;
            self.session.power_off()?;
        }
        self.audience.request(setpoint, confirm)
    }

    pub(super) fn read_chamber(&mut self, step: &Step) {
        let mut climate = [None; 2];
        let mut read = || {
            for (sensor, reading) in Sensor::BOTH.into_iter().zip(&mut climate) {
                // Two slow sensors would outlast the DUT's patience. If this fails, so will the next slice.
                self.standing.is_some().then(|| self.session.dut().keep_alive());
                *reading =
                    self.chamber.as_mut().map_or(Ok(None), |chamber| chamber.read(sensor))?;
            }
            Ok::<_, RigError>(())
        };
        let failure = read().err();
        let ([temperature, humidity], answered) =
            (climate, std::mem::replace(&mut self.chamber_answers, failure.is_none()));
        self.log.climate = (temperature, humidity);
        let was_in_band = std::mem::replace(&mut self.in_band, step.is_met(temperature, humidity));
        match failure {
            Some(error) if answered => self.rig_event(RigEvent::ChamberError, error.0),
            None if was_in_band && !self.in_band => {
                let found = Setpoint {
                    temperature: temperature.map(Celsius),
                    humidity: humidity.map(Percent),
                    vibration: None,
                };
                self.rig_event(
                    RigEvent::OutOfBand,
                    format!(
                        "the chamber is at {found}, and should be at {}; exposure waits for it",
                        step.setpoint
                    ),
                );
            }
            _ if self.log.climate_has_moved() => self.log.add(Event::Progress),
            _ => {}
        }
    }
}
