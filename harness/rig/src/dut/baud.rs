//! Agreeing on the fastest rate at which the link is clean.

use lcdrig_base::error::RigError;
use lcdrig_base::units::Time;
use lcdrig_protocol::{BAUD_TRIAL_US, DEFAULT_BAUD, Request};

use super::channel::Channel;
use super::supply::Supply;
use super::{DutError, Result};

/// Fastest first.
pub const FASTER: [u32; 2] = [921_600, 460_800];
const AT_ONCE: Time = Time::ms(100);
/// A DUT that has heard nothing at a new rate is back at the old one by then.
const FALLEN_BACK: Time = Time::us(BAUD_TRIAL_US as i64 + 100_000);
/// After this many damaged frames, the next slower rate is taken.
const MOST_DAMAGE: u32 = 4;

pub struct Rate {
    /// Lowered for good when a rate proves unclean.
    most: u32,
    now: u32,
    /// The channel's count, when the rate was taken.
    damage_before: u32,
}

/// The module may be on meanwhile, so its current is watched.
fn is_answered(channel: &mut Channel, supply: &mut Supply, request: &Request) -> Result<bool> {
    match channel.exchange(request, AT_ONCE, |now| supply.guard(now)) {
        Err(cut @ DutError::OverCurrent { .. }) => Err(cut),
        reply => Ok(reply.is_ok()),
    }
}

impl Rate {
    pub fn new() -> Self {
        Self { most: FASTER[0], now: DEFAULT_BAUD, damage_before: 0 }
    }

    pub fn now(&self) -> u32 {
        self.now
    }

    pub fn is_raised(&self) -> bool {
        self.now > DEFAULT_BAUD
    }

    /// Both ends are at the default rate again.
    pub fn forget(&mut self) {
        self.now = DEFAULT_BAUD;
    }

    /// With the module off.
    pub fn raise(&mut self, channel: &mut Channel) -> std::result::Result<(), RigError> {
        let is_answered = |channel: &mut Channel, request| {
            channel.exchange(&request, AT_ONCE, |_| Ok(())).is_ok()
        };
        while self.now < self.most {
            let (rate, damage) = (self.most, channel.damage);
            // A port that cannot do the rate says so before the DUT is moved to it.
            let is_possible = channel.link.set_baud(rate).is_ok();
            channel.link.set_baud(DEFAULT_BAUD)?;
            if is_possible {
                is_answered(channel, Request::SetBaud(rate));
                channel.link.set_baud(rate)?;
                if (0..2).all(|_| is_answered(channel, Request::Hello)) && channel.damage == damage
                {
                    (self.now, self.damage_before) = (rate, damage);
                    break;
                }
                // A DUT that hears this goes back, and one that has heard nothing does so by itself.
                let went_back = is_answered(channel, Request::SetBaud(DEFAULT_BAUD));
                channel.link.set_baud(DEFAULT_BAUD)?;
                (!went_back).then(|| channel.clock.sleep(FALLEN_BACK));
            }
            self.most = below(rate);
        }
        Ok(())
    }

    /// After a request has failed: whether the DUT answers at the default rate, as one that has restarted does.
    pub fn follow_a_restart(&mut self, channel: &mut Channel, supply: &mut Supply) -> Result<bool> {
        if !self.is_raised() || channel.link.set_baud(DEFAULT_BAUD).is_err() {
            return Ok(false);
        }
        // The first greeting may only end the noise that it has heard meanwhile.
        let mut greet = || is_answered(channel, supply, &Request::Hello);
        let answers = greet().and_then(|answered| Ok(answered || greet()?));
        if matches!(answers, Ok(true)) {
            self.forget();
        }
        let is_set = channel.link.set_baud(self.now).is_ok();
        Ok(answers? && is_set)
    }

    /// Between two requests, and without disturbing the module.
    pub fn lower_if_unclean(&mut self, channel: &mut Channel, supply: &mut Supply) -> Result {
        if !self.is_raised() || channel.damage - self.damage_before < MOST_DAMAGE {
            return Ok(());
        }
        let stepped = self.step_down(channel, supply);
        channel.link.set_baud(self.now)?;
        self.damage_before = channel.damage;
        stepped
    }

    fn step_down(&mut self, channel: &mut Channel, supply: &mut Supply) -> Result {
        let lower = below(self.now);
        let request = Request::SetBaud(lower);
        let has_moved = is_answered(channel, supply, &request)? || {
            // Only the answer may have been lost, and from the default rate a DUT never comes back.
            channel.link.set_baud(lower)?;
            is_answered(channel, supply, &request)?
        };
        if !has_moved {
            return supply.wait(&mut *channel.clock, FALLEN_BACK);
        }
        (self.now, self.most) = (lower, lower);
        Ok(())
    }
}

fn below(rate: u32) -> u32 {
    FASTER.into_iter().find(|&other| other < rate).unwrap_or(DEFAULT_BAUD)
}
