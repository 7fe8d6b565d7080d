//! What an HD44780 driver can get wrong while each strobe is legal.

use lcdrig_evidence::check::{Cause, Certainty, Clues};
use lcdrig_protocol::hd44780::FIRST_CGRAM_CELL;

use super::follower::Follower;
use super::framing::Grounds;
use super::habits::{LOST_PHASE, Sign};
use super::pace::{Wait, Work};
use crate::hd44780::chip::{Lines, at_slowest};

const RESYNC: &str = "send the nibbles 3, 3, 3, 2, which bring the chip back from any phase";

impl Follower {
    pub fn causes(&self, clues: &Clues) -> Vec<Cause> {
        // Out of phase the driver's bytes never arrive, so nothing else is its own doing.
        if let Some(cause) = self.lost_phase(clues) {
            return vec![cause];
        }
        let waits = self.pace.shortest.iter().flatten().filter_map(|wait| short_wait(wait, clues));
        waits.chain(self.wrong_lines()).chain(self.display_off(clues)).collect()
    }

    fn lost_phase(&self, clues: &Clues) -> Option<Cause> {
        let habits = &self.habits;
        if let Some((at, _)) = habits.narrow.filter(|_| habits.sends_nibbles_in_vain()) {
            let message = format!(
                "the driver sends pairs of nibbles, but the chip is still in 8-bit mode and takes each for a byte. At start-up, {RESYNC}. If the bus has eight lines, probe DB0 to DB3 too"
            );
            return Some(Cause::new(LOST_PHASE, Certainty::Suggested, Some(at), message));
        }
        let Some(slip) = habits.past_slip.or(habits.slip) else {
            let is_sure = self.grounds != Some(Grounds::Guessed) && clues.ends_at_rest();
            let at = self.pending_since().filter(|_| is_sure)?;
            let message = format!(
                "the traffic stops after half a byte, so a strobe was lost or added. Look for noise on E, and {RESYNC}"
            );
            return Some(Cause::new(LOST_PHASE, Certainty::Suggested, Some(at), message));
        };
        let sign = match slip.sign {
            Sign::HalfWrite => "RS or R/W changes between the two nibbles of a write",
            Sign::HalfRead => "a read gets only one strobe, where 4-bit mode takes two",
            Sign::WaitsMove => "the driver's waits come to fall between the two nibbles of a byte",
        };
        let until = match slip.ended {
            Some(end) => format!("until the initialisation at {}", end.instant()),
            None => "from there on".to_owned(),
        };
        let message = format!(
            "{sign}: the nibble phase is lost, and bytes are mispaired {until}. A strobe was lost or added, here or a little before. Look for noise on E and for an interrupt that uses the display, and {RESYNC}"
        );
        // Some chips may start a new byte when R/W changes.
        let is_proven = slip.sign != Sign::HalfRead && (slip.spoilt >= 2 || clues.ends_at_rest());
        Some(Cause::new(LOST_PHASE, Certainty::proven_if(is_proven), Some(slip.at), message))
    }

    fn wrong_lines(&self) -> Option<Cause> {
        let (set, needed) = (self.registers.lines, self.layout.lines);
        let has_text = self.habits.characters.count() > 0;
        if !self.known.lines || set == needed || !has_text {
            return None;
        }
        let message = match needed {
            Lines::Two => {
                "the function set selects one line, and this glass is wired as two, so all that starts from address 0x40 stays blank. Set bit N: send 0x28 in 4-bit mode, or 0x38"
            }
            Lines::One => {
                "the function set selects two lines, and this glass is wired as one, which costs it contrast. Clear bit N: send 0x20 in 4-bit mode, or 0x30"
            }
        };
        Some(Cause::new(
            "duty-mismatch",
            Certainty::Proven,
            self.habits.function_at,
            message.to_owned(),
        ))
    }

    fn display_off(&self, clues: &Clues) -> Option<Cause> {
        let (at, count) = self.habits.unseen?;
        let message = "the driver writes characters while the display is off, and does not switch it on. Send 0x0C after the initialisation, which leaves it off";
        let certainty = clues.finality(count > FIRST_CGRAM_CELL.into())?;
        Some(Cause::new("display-off", certainty, Some(at), message.to_owned()))
    }
}

/// Under the usual chip's time it is a fault. Many boards get by with less than the slowest chip's.
fn short_wait(wait: &Wait, clues: &Clues) -> Option<Cause> {
    let (usual, longest) = (wait.after.time(), wait.length + clues.resolution);
    let slowest = at_slowest(usual);
    if longest > if wait.after.is_long() { slowest } else { usual } {
        return None;
    }
    let (after, effect) = match wait.after {
        Work::Clear => ("clear", "the first characters"),
        Work::Home => ("home", "the first characters"),
        Work::Data => ("a character", "the next byte"),
        Work::Instruction | Work::Untimed => ("an instruction", "the next byte"),
    };
    let message = format!(
        "the driver waits only {} after {after}. That takes {usual} at the usual oscillator and {slowest} at the slowest, so {effect} may be lost. Wait that long, or poll the busy flag",
        wait.length
    );
    let cause =
        Cause::new("while-busy", Certainty::proven_if(longest <= usual), Some(wait.from), message);
    Some(Cause { length: wait.length, ..cause })
}
