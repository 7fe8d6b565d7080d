//! The module's supply, with a guard against over-current.

use lcdrig_base::error::RigError;
use lcdrig_base::units::Time;

use super::DutError;
use crate::hardware::{Clock, Meter, Power, Profile, Reading};

/// The module's capacitors charge in this time, which is no over-current.
const INRUSH: Time = Time::ms(10);

/// Without power for this long, a controller resets itself when power returns.
pub const DISCHARGE: Time = Time::ms(20);

pub struct Supply {
    /// `None` where the DUT switches the supply itself.
    power: Option<Box<dyn Power>>,
    meter: Option<Box<dyn Meter>>,
    profile: Profile,
    /// `None` while the supply is off.
    next_reading: Option<Time>,
    /// False at first too: a run that was killed may have left the supply on.
    known_off: bool,
}

impl Supply {
    pub fn new(
        power: Option<Box<dyn Power>>,
        meter: Option<Box<dyn Meter>>,
        profile: Profile,
    ) -> Self {
        Self { power, meter, profile, next_reading: None, known_off: false }
    }

    pub fn is_the_dut_s(&self) -> bool {
        self.power.is_none()
    }

    fn set(&mut self, on: bool) -> Result<(), RigError> {
        self.power.iter_mut().try_for_each(|power| power.set(on))
    }

    /// Returns once the supply is stable. The module always starts from no power.
    pub fn switch_on(&mut self, clock: &mut dyn Clock) -> Result<(), DutError> {
        self.switch_off()?;
        clock.sleep(DISCHARGE);
        self.turn_on(clock)
    }

    /// Returns once the supply is stable. If it is on already, it stays so.
    pub fn turn_on(&mut self, clock: &mut dyn Clock) -> Result<(), DutError> {
        // Noted first: a switch that reports an error may have closed all the same.
        self.known_off = false;
        self.set(true)?;
        self.next_reading = Some(clock.now() + INRUSH);
        self.wait(clock, self.profile.settle)
    }

    pub fn switch_off(&mut self) -> Result<(), RigError> {
        self.next_reading = None;
        if !self.known_off {
            self.set(false)?;
            self.known_off = true;
        }
        Ok(())
    }

    /// Neither an interrupt nor a broken meter ends this wait; only an over-current does.
    pub fn keep_on_until(&mut self, clock: &mut dyn Clock, until: Time) {
        while clock.now() < until && self.next_reading.is_some() {
            clock.sleep(INRUSH);
            self.guard(clock.now()).ok();
        }
    }

    pub fn wait(&mut self, clock: &mut dyn Clock, time: Time) -> Result<(), DutError> {
        // With the supply off, only an interrupt is watched for.
        let glance = if self.next_reading.is_some() { INRUSH } else { Time::ms(250) };
        let until = clock.now() + time;
        while clock.now() < until {
            clock.sleep(glance.min(until - clock.now()));
            crate::interrupt::check()?;
            self.guard(clock.now())?;
        }
        Ok(())
    }

    /// So that what is read from now on does not depend on when the last reading was.
    pub fn make_reading_due(&mut self) {
        self.next_reading = self.next_reading.map(|_| Time::ZERO);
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
