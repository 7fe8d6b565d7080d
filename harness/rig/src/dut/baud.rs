//! Agreeing on the fastest rate at which the link is clean.

use lcdrig_base::error::RigError;
use lcdrig_base::units::Time;
use lcdrig_protocol::{BAUD_TRIAL_US, DEFAULT_BAUD, Request};

use super::channel::{Channel, Reply};

/// Fastest first.
pub const FASTER: [u32; 2] = [921_600, 460_800];
const AT_ONCE: Time = Time::ms(100);
/// After this many damaged frames, the next slower rate is taken.
const MOST_DAMAGE: u32 = 4;

pub struct Rate {
    /// Lowered for good when a rate proves unclean.
    most: u32,
    now: u32,
    /// The channel's count, when the rate was taken.
    damage_before: u32,
}

fn is_answered(channel: &mut Channel, request: &Request) -> Option<Reply> {
    channel.exchange(request, AT_ONCE, |_| Ok(())).ok()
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

    /// With the pins released.
    pub fn raise(&mut self, channel: &mut Channel) -> Result<(), RigError> {
        while self.now < self.most {
            let (rate, damage) = (self.most, channel.damage);
            // A port that cannot do the rate says so before the DUT is moved to it.
            let is_possible = channel.link.set_baud(rate).is_ok();
            channel.link.set_baud(DEFAULT_BAUD)?;
            if is_possible {
                is_answered(channel, &Request::SetBaud(rate));
                channel.link.set_baud(rate)?;
                if (0..2).all(|_| is_answered(channel, &Request::Hello).is_some())
                    && channel.damage == damage
                {
                    (self.now, self.damage_before) = (rate, damage);
                    break;
                }
                // A DUT that hears this goes back, and one that has heard nothing does so by itself.
                let went_back = is_answered(channel, &Request::SetBaud(DEFAULT_BAUD)).is_some();
                channel.link.set_baud(DEFAULT_BAUD)?;
                (!went_back).then(|| channel.clock.sleep(Time::us(BAUD_TRIAL_US.into()) + AT_ONCE));
            }
            self.most = below(rate);
        }
        Ok(())
    }

    /// After a request has failed: whether the DUT answers at the default rate, as one that has restarted does.
    pub fn follow_a_restart(&mut self, channel: &mut Channel) -> bool {
        if !self.is_raised() || channel.link.set_baud(DEFAULT_BAUD).is_err() {
            return false;
        }
        // The first greeting may only end the noise that it has heard meanwhile.
        if (0..2).any(|_| is_answered(channel, &Request::Hello).is_some()) {
            self.forget();
        }
        channel.link.set_baud(self.now).is_ok() && !self.is_raised()
    }

    /// Between two requests, and without disturbing the module.
    pub fn lower_if_unclean(&mut self, channel: &mut Channel) -> Result<(), RigError> {
        if self.is_raised() && channel.damage - self.damage_before >= MOST_DAMAGE {
            // Unanswered, the DUT comes back to this rate by itself, and is asked again later.
            match is_answered(channel, &Request::SetBaud(below(self.now))) {
                Some(_) => (self.now, self.most) = (below(self.now), below(self.now)),
                None => channel.clock.sleep(Time::us(BAUD_TRIAL_US.into()) + AT_ONCE),
            }
            channel.link.set_baud(self.now)?;
            self.damage_before = channel.damage;
        }
        Ok(())
    }
}

fn below(rate: u32) -> u32 {
    FASTER.into_iter().find(|&other| other < rate).unwrap_or(DEFAULT_BAUD)
}
