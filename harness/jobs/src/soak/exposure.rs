//! Time passes in short slices on the rig's steady clock. A slice counts as exposure only if the rig
//! worked throughout, and the chamber was in its band at both ends.

use lcdrig_base::units::Time;
use lcdrig_records::record::soak::{Event, RigEvent};

use super::profile::{Phase, Step};
use super::{Halt, Soak};

/// How often the chamber is read.
const SLICE_S: f64 = 30.0;
const LONGEST_PATTERN_S: f64 = 600.0;

impl Soak<'_, '_> {
    pub(super) fn slice(&mut self, step: &Step) -> Result<(), Halt> {
        let (started_s, was_in_band) = (self.now_s(), self.in_band);
        let is_check_due = started_s >= self.next_check_s;
        let left_s =
            if was_in_band { step.duration_s - self.log.position.into_step_s } else { f64::MAX };
        let until = |due_s: f64| {
            Time::us(((due_s - started_s).min(left_s).min(SLICE_S) * 1e6).ceil() as i64 + 1)
        };
        // A runner that was frozen has not watched over the unit meanwhile.
        let mut longest_s = 2.0 * SLICE_S;
        if !step.powered {
            self.standing = None;
            self.session.power_off()?;
            let time = until(self.next_check_s);
            self.dut().wait(time).or_else(|error| self.trouble_from(error).map(drop))?;
            is_check_due.then(|| self.log.add(Event::Progress));
        } else if is_check_due
            || started_s >= self.next_pattern_s
            || self.standing.is_none() && self.log.tally.failures == 0
        {
            self.exercise(step, is_check_due)?;
            longest_s = LONGEST_PATTERN_S;
        } else {
            let (time, repeats) =
                (until(self.next_check_s.min(self.next_pattern_s)), self.dut().repeats());
            self.dut().idle(time).or_else(|error| self.trouble_from(error).map(drop))?;
            if self.dut().repeats() > repeats {
                self.rig_event(
                    RigEvent::LinkGlitch,
                    "the link lost a request, and repeating it made that good".to_owned(),
                );
            }
        }
        self.keep_pace()?;
        self.read_chamber(step);
        let (now_s, position) = (self.now_s(), &mut self.log.position);
        position.at_s = now_s;
        if is_check_due {
            self.next_check_s = next_multiple(now_s, self.profile.interval_s);
        }
        if was_in_band && self.in_band && now_s - started_s <= longest_s {
            let credit_s = (now_s - started_s).min(left_s);
            position.into_step_s =
                if credit_s == left_s { step.duration_s } else { position.into_step_s + credit_s };
            position.exposure_s +=
                if matches!(step.phase, Phase::Exposure(_)) { credit_s } else { 0.0 };
        }
        self.watch_the_clock();
        Ok(())
    }

    /// Reads the standing pattern back, checks the unit if that or the time calls for it, and shows the next.
    fn exercise(&mut self, step: &Step, is_check_due: bool) -> Result<(), Halt> {
        let trouble = self.read_back()?;
        if is_check_due && self.options.power_cycles {
            self.session.power_off()?;
        }
        if is_check_due
            || self.suspicion.is_some()
            || trouble.is_some() && self.log.tally.failures == 0
        {
            self.check(step, trouble)?;
        }
        if let Some(trouble) = self.next_pattern()?.filter(|_| self.log.tally.failures == 0) {
            self.check(step, Some(trouble))?;
        }
        self.next_pattern_s = self.now_s() + LONGEST_PATTERN_S.min(self.profile.interval_s / 2.0);
        Ok(())
    }
}

pub(super) fn next_multiple(after: f64, of: f64) -> f64 {
    ((after / of).floor() + 1.0) * of
}
