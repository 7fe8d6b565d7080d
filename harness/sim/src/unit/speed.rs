//! How fast a simulated chip's bus interface is.

use lcdrig_base::units::{Percent, Time};
use lcdrig_module::signal::Interval;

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
    /// By interval.
    needs: Vec<Option<Time>>,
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
        let mut speed = Self {
            needs: Vec::new(),
            access: scale(access),
            hold: switches.is(&RELEASED_BUS, "spoils").then_some(release * 3 / 4),
            release,
        };
        limits.iter().for_each(|&(interval, limit)| speed.need(interval, scale(limit)));
        speed
    }

    fn need(&mut self, interval: Interval, least: Time) {
        self.needs.resize(self.needs.len().max(interval as usize + 1), None);
        self.needs[interval as usize] = Some(least);
    }

    pub fn allows(&self, interval: Interval, length: Time) -> bool {
        self.needs.get(interval as usize).copied().flatten().is_none_or(|least| length >= least)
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
            Defect::Needs(interval, least) => self.need(interval, least),
            _ => {}
        }
    }
}
