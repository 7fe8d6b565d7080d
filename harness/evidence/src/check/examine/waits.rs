//! Waits that cannot end, and drivers that never get to drawing.

use lcdrig_base::units::Time;
use lcdrig_module::signal::Interval;

use super::Clues;
use crate::check::{Blame, Cause, Certainty};

/// No driver reads a status that says ready so often without a reason.
const ENDLESS: u64 = 50;

pub fn status_not_strobed(clues: &Clues) -> Option<Cause> {
    let waits = &clues.log.waits;
    let (at, length) = waits.held_in_vain.filter(|_| !waits.is_flag_live)?;
    let strobe =
        clues.fixture.family.limits.iter().find(|kind| kind.interval == Interval::Access)?;
    let (places, name) = (clues.names(strobe.needed_by), clues.names(strobe.needed_by).concat());
    let fresh = if waits.ready_polls > 0 { ", though fresh strobes read ready" } else { "" };
    let message = format!(
        "the driver holds {name} for {length} and sees busy all the while{fresh}. This chip seems to latch its status as the strobe begins, which no sheet confirms. Pulse {name} for each look at the flag"
    );
    Some(Cause {
        places,
        length,
        ..Cause::new("status-not-strobed", Certainty::Suggested, Some(at), message)
    })
}

pub fn nothing_drawn(clues: &Clues) -> Option<Cause> {
    let sense = &clues.log.sense;
    let streak =
        clues.log.waits.last_streak.filter(|streak| streak.is_ready && streak.count >= ENDLESS);
    let drawn = if sense.stored == 0 {
        "nothing is ever written to display RAM"
    } else {
        "only blanks are written to display RAM"
    };
    let (certainty, at, message) = match streak {
        Some(streak) if sense.inked == 0 => (
            Certainty::proven_if(sense.has_set_up() && sense.stored == 0),
            streak.from,
            format!(
                "{drawn}: the driver reads the status {} times to the end, and every answer is ready ({:#04X}). Check which bit its wait tests, and for which level",
                streak.count, streak.last.value
            ),
        ),
        None if sense.stored == 0
            && sense.is_switched_on
            && sense.commands >= 3
            && (sense.has_reset || clues.starts_at_rest())
            && clues.ends_at_rest() =>
        {
            (
                Certainty::Suggested,
                clues.activity.last_change,
                format!(
                    "the display is set up, and then the traffic stops: {drawn}. Check that the driver sends its buffer, or capture for longer"
                ),
            )
        }
        _ => return None,
    };
    Some(Cause::new("nothing-drawn", certainty, Some(at), message))
}

/// A module that never says ready, where no limit is there to time it by.
pub fn no_answer(clues: &Clues) -> Option<Cause> {
    /// Longer than a controller takes to come out of reset, or to finish a scan line.
    const SURELY: Time = Time::ms(50);
    let (waits, limit) = (&clues.log.waits, clues.log.limit(Interval::Busy)?);
    let streak = waits.last_streak.filter(|streak| !streak.is_ready && streak.count > 2);
    let is_floating = waits.polls > 2
        && clues.log.sense.odd_answers == waits.polls
        && !clues.log.echoes.has_answer;
    let cause = if is_floating {
        let message = "nothing answers the status reads. Check the module's supply and ground, and the direction of any buffer";
        Cause::new("absent", Certainty::Suggested, clues.log.sense.first_odd, message.to_owned())
    } else {
        let least = if waits.ready_polls == 0 { limit } else { limit * 10 };
        let streak = streak.filter(|streak| streak.to - streak.from > least)?;
        let length = streak.to - streak.from;
        let message = format!(
            "the status shows busy ({:#04X}) for {length}, to the end of the capture. Check the module's supply, its reset line and its oscillator",
            streak.last.value
        );
        Cause::new("busy-stuck", Certainty::proven_if(length > SURELY), Some(streak.from), message)
    };
    Some(Cause { blame: Blame::Module, ..cause })
}
