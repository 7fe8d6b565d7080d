//! The module's supply, with a guard against over-current.

use super::{Clock, DutError, Meter, Power, Profile, Reading};
use crate::error::RigError;
use crate::units::Time;

/// The module's capacitors charge in this time, which is no over-current.
const INRUSH: Time = Time::ms(10);

pub struct Supply {
    power: Box<dyn Power>,
    meter: Option<Box<dyn Meter>>,
    profile: Profile,
    /// `None` while the supply is off.
    next_reading: Option<Time>,
}

impl Supply {
    pub fn new(power: Box<dyn Power>, meter: Option<Box<dyn Meter>>, profile: Profile) -> Self {
        Self { power, meter, profile, next_reading: None }
    }

    /// Returns once the supply is stable.
    pub fn switch_on(&mut self, clock: &mut dyn Clock) -> Result<(), DutError> {
        // Marked first: a switch that reports an error may have closed all the same.
        self.next_reading = Some(Time::MAX);
        self.power.set(true)?;
        self.next_reading = Some(clock.now() + INRUSH);
        self.wait(clock, self.profile.settle)
    }

    pub fn switch_off(&mut self) -> Result<(), RigError> {
        match self.next_reading.take() {
            Some(_) => self.power.set(false),
            None => Ok(()),
        }
    }

    pub fn wait(&mut self, clock: &mut dyn Clock, time: Time) -> Result<(), DutError> {
        let until = clock.now() + time;
        while clock.now() < until {
            clock.sleep(INRUSH.min(until - clock.now()));
            self.guard(clock.now())?;
        }
        Ok(())
    }

    /// Reads the current if it is due, and cuts the power if it is over the rig's cut-off.
    pub fn guard(&mut self, now: Time) -> Result<(), DutError> {
        if self.next_reading.is_none_or(|due| now < due) {
            return Ok(());
        }
        self.next_reading = Some(now + self.profile.meter_interval);
        match self.read()? {
            Some(Reading { current, .. }) if current > self.profile.cut_off => {
                self.switch_off()?;
                Err(DutError::OverCurrent { current, limit: self.profile.cut_off })
            }
            _ => Ok(()),
        }
    }

    /// `None` on a rig without a meter.
    pub fn read(&mut self) -> Result<Option<Reading>, RigError> {
        self.meter.as_mut().map(|meter| meter.read()).transpose()
    }
}
