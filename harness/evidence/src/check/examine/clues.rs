//! All that is known of a capture, for the rules that name its faults.

use lcdrig_base::units::Time;
use lcdrig_module::fixture::Fixture;
use lcdrig_module::signal::Interval;

use super::activity::Activity;
use crate::bus::Pins;
use crate::capture::Probes;
use crate::check::{Cause, Certainty, Log};

pub const IDLE: &str = "line-idle";

pub struct Clues<'a> {
    pub fixture: &'a Fixture,
    pub log: &'a Log,
    /// Each interval is seen to within this.
    pub resolution: Time,
    pub(super) activity: &'a Activity,
    pub(super) probes: Probes,
}

pub fn level_name(level: bool) -> &'static str {
    if level { "high" } else { "low" }
}

impl Clues<'_> {
    /// The level of a line that is seen never to move.
    pub fn rests_at(&self, line: u16) -> Option<bool> {
        let (high, low) = (self.log.seen_high & line != 0, self.log.seen_low & line != 0);
        (high != low && self.probes.tied & line == 0).then_some(high)
    }

    pub fn last_pins(&self) -> Pins {
        self.activity.pins
    }

    /// Pulses of an active-low select with no transfer in them.
    pub fn empty_selects(&self) -> u64 {
        self.activity.empty_selects
    }

    /// How many different bytes stood on the data lines.
    pub fn bus_values(&self) -> u32 {
        self.activity.bus_values.count()
    }

    pub fn changes(&self) -> u64 {
        self.activity.changes
    }

    /// Whether the capture opens with a rest that is no mere pause of the driver's.
    pub fn starts_at_rest(&self) -> bool {
        let lead = self
            .activity
            .first
            .zip(self.activity.first_change)
            .map(|((start, _), change)| change - start);
        let pauses = Some(self.activity.usual_pause() * 10).filter(|&pauses| pauses > Time::ZERO);
        lead.is_some_and(|lead| lead >= Time::ms(1) || pauses.is_some_and(|pauses| lead > pauses))
    }

    pub fn ends_at_rest(&self) -> bool {
        let Activity { end, last_change, .. } = *self.activity;
        !self.log.sense.is_unfinished && (end - last_change) * 2 > self.activity.usual_pause() * 3
    }

    /// How sure it is that what the driver has not done yet will never come. `None` if it is plainly
    /// still at work on its first screen.
    pub fn finality(&self, has_drawn_a_screen: bool) -> Option<Certainty> {
        (has_drawn_a_screen || !self.log.sense.is_unfinished)
            .then(|| Certainty::proven_if(has_drawn_a_screen || self.ends_at_rest()))
    }

    pub fn names(&self, lines: u16) -> Vec<&'static str> {
        self.fixture
            .family
            .roles()
            .filter(|role| role.line & lines != 0)
            .map(|role| role.name)
            .collect()
    }

    /// Such as `pins 7 and 9`.
    pub fn pins(&self, lines: u16) -> String {
        let roles = self.fixture.family.roles().filter(|role| role.line & lines != 0);
        let pins: Vec<_> = roles
            .filter_map(|role| Some(self.fixture.connector.pin_of(role.line)?.to_string()))
            .collect();
        format!("{} {}", if pins.len() == 1 { "pin" } else { "pins" }, pins.join(" and "))
    }

    /// `effect` follows "so".
    pub fn idle(&self, line: u16, certainty: Certainty, effect: &str) -> Cause {
        let (places, level) = (self.names(line), level_name(self.log.seen_high & line != 0));
        let message = format!(
            "{} stays {level} throughout, so {effect}. Check the wire to {}, the port's direction, and the probe",
            places.concat(),
            self.pins(line)
        );
        let at = self.log.sense.first_odd.or(self.activity.first_change);
        Cause { places, ..Cause::new(IDLE, certainty, at, message) }
    }

    /// A line without which nothing at all reaches the module, while the others are busy.
    pub(super) fn idle_strobe(&self) -> Option<Cause> {
        const LEAST_CHANGES: u64 = 8;
        let line_of = |interval| {
            self.fixture
                .family
                .limits
                .iter()
                .find(|kind| kind.interval == interval)
                .map(|kind| kind.needed_by)
        };
        let has_traffic = self.changes() >= LEAST_CHANGES;
        let reset =
            line_of(Interval::ResetPulse).filter(|&line| self.rests_at(line) == Some(false));
        let strobe = line_of(Interval::Pulse)
            .filter(|&line| self.rests_at(line).is_some() && self.log.transfers == 0);
        // With WR tied low, CE is the strobe, and the other way round.
        let select = self.fixture.anatomy.select_lines;
        let is_deselected =
            self.fixture.family.idle_levels() & select != 0 && self.rests_at(select) == Some(true);
        match (reset, strobe) {
            _ if !has_traffic => None,
            (Some(line), _) => {
                Some(self.idle(line, Certainty::Proven, "the controller never comes out of reset"))
            }
            _ if is_deselected => {
                Some(self.idle(select, Certainty::Proven, "the module is never selected"))
            }
            (_, Some(line)) => {
                Some(self.idle(line, Certainty::Proven, "nothing is ever written to the module"))
            }
            _ => None,
        }
    }
}
