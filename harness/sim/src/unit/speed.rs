//! How fast a simulated chip's bus interface is.

use lcdrig_base::units::{Percent, Time};
use lcdrig_module::signal::{ByInterval, Interval};

use super::{Defect, Output, Switch, Switches, Values};

pub const SPEED: Switch = Switch {
    name: "speed",
    about: "the share of each timing limit that the chip really needs",
    values: Values::Range {
        listed: &["60%", "30%", "98%"],
        accepts: |text| text.parse().is_ok_and(|Percent(share)| share >= 10.0),
    },
};
pub const RELEASED_BUS: Switch = Switch::one_of(
    "released-bus",
    &["keeps", "spoils"],
    "the data lines once a read's hold time is over",
);

/// From the chip maker's figures, not the fixture's: a wrong fixture must not hide in the model.
pub struct Speed {
    needs: ByInterval<Time>,
    access: Time,
    hold: Option<Time>,
    release: Time,
}

impl Speed {
    /// `limits` are the host's minima; `release` is the longest that the chip drives after a read.
    pub fn new(
        limits: &[(Interval, Time)],
        access: Time,
        release: Time,
        switches: &Switches,
    ) -> Self {
        let Percent(share) = switches.quantity(&SPEED).unwrap_or(Percent(100.0));
        let scale = |limit: Time| limit * share.round() as i64 / 100;
        Self {
            needs: limits.iter().map(|&(interval, limit)| (interval, scale(limit))).collect(),
            access: scale(access),
            hold: switches.is(&RELEASED_BUS, "spoils").then_some(release * 3 / 4),
            release,
        }
    }

    #[inline]
    pub fn allows(&self, interval: Interval, length: Time) -> bool {
        self.needs.get(interval).is_none_or(|&least| length >= least)
    }

    pub fn drive(&self, lines: u16, levels: u16) -> Output {
        Output::Drive { lines, levels, access: self.access }
    }

    pub fn release(&self) -> Output {
        Output::Release { after: self.release, hold: self.hold }
    }

    pub fn inject(&mut self, defect: &Defect) {
        match *defect {
            Defect::SlowRead(access) => self.access = access,
            Defect::ShortHold(hold) => self.hold = Some(hold.min(self.release)),
            Defect::Needs(interval, least) => *self.needs.slot(interval) = Some(least),
            _ => {}
        }
    }
}
