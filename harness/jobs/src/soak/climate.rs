//! A soak's dealings with its chamber.

use lcdrig_base::error::RigError;
use lcdrig_base::units::{Celsius, Percent, Time};
use lcdrig_records::record::soak::{Event, RigEvent};
use lcdrig_rig::hardware::{Sensor, Setpoint};

use super::group::{Turn, grace_s};
use super::profile::Step;
use super::{Halt, Soak};

impl Soak<'_, '_> {
    /// Stops a unit that its group has gone on without.
    pub(super) fn keep_pace(&mut self) -> Result<(), Halt> {
        let now_s = self.now_s();
        let paced = self.member.as_ref().map_or(Ok(()), |member| member.keep_pace(now_s));
        paced.map_err(|error| Halt::Stop(error.into()))
    }

    /// Has the chamber set for this step: in a group, once all units are ready for it.
    pub(super) fn enter(&mut self, step: &Step) -> Result<(), Halt> {
        const BETWEEN_LOOKS: Time = Time::ms(1000);
        let Some(member) = self.member.clone() else {
            return Ok(self.set_chamber(&step.setpoint, true)?);
        };
        let index = self.log.position.step;
        let before = index.checked_sub(1).and_then(|index| self.profile.step(index));
        loop {
            self.keep_pace()?;
            match member.turn(index, grace_s(before.as_ref().map_or(0.0, |step| step.duration_s))) {
                Turn::Go => return Ok(()),
                Turn::Set => {
                    let set = self.set_chamber(&step.setpoint, true);
                    member.has_set(set.is_ok().then_some(index));
                    return Ok(set?);
                }
                Turn::Wait if self.standing.is_some() => {
                    let waited =
                        self.dut().wait(BETWEEN_LOOKS).and_then(|()| self.dut().keep_alive());
                    waited.or_else(|error| self.trouble_from(error).map(drop))?;
                }
                Turn::Wait => {
                    self.session.power_off()?;
                    self.dut()
                        .wait(BETWEEN_LOOKS)
                        .or_else(|error| self.trouble_from(error).map(drop))?;
                }
            }
        }
    }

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
