//! Lines that never move, only together, or in each other's place. Text has few different bytes, so the rules for pictures do not fit.

use lcdrig_base::units::Time;
use lcdrig_evidence::check::{ByteSet, Cause, Certainty, Clues};
use lcdrig_protocol::hd44780::{RS, RW};

use super::framing::{LOW_LINES, Strobe};
use super::habits::Habits;
use super::start_up::StartUp;
use crate::hd44780::chip::Lines;

pub struct Wires {
    /// What stood on the data lines at each write.
    written: ByteSet,
    writes: u64,
    first_write: Option<Time>,
    /// The writes with RS low that came before the first with RS high.
    leading_instructions: u64,
    has_data: bool,
    /// What the host had put on the bus before a read began.
    preset: ByteSet,
    start_up: StartUp,
}

impl Wires {
    pub fn new(lines: Lines) -> Self {
        Self {
            written: ByteSet::default(),
            writes: 0,
            first_write: None,
            leading_instructions: 0,
            has_data: false,
            preset: ByteSet::default(),
            start_up: StartUp::new(lines),
        }
    }

    pub fn note(&mut self, strobe: &Strobe) {
        if strobe.transfer.read {
            return self.preset.insert(strobe.transfer.opening.value);
        }
        self.written.insert(strobe.data.value & strobe.data.known);
        self.start_up.note_write(strobe);
        self.writes += 1;
        self.first_write.get_or_insert(strobe.transfer.end);
        self.has_data |= strobe.kind() == RS;
        self.leading_instructions += u64::from(!self.has_data);
    }

    pub fn cause(&self, clues: &Clues, habits: &Habits) -> Option<Cause> {
        let top_line = || {
            let line = self.start_up.top_line_stuck_low()?.into();
            let has_answers = clues.log.waits.polls > 0;
            let effect = "letters or addresses arrive as others";
            (has_answers || clues.rests_at(line).is_some())
                .then(|| clues.idle(line, Certainty::Suggested, effect))
        };
        self.control_line(clues, habits).or_else(|| self.data_lines(clues)).or_else(top_line)
    }

    pub fn swap(&self, clues: &Clues) -> Option<Cause> {
        let (pair, certainty) = self.start_up.swapped_pair()?;
        let places = clues.names(pair.into());
        let message = format!(
            "{} are swapped: only then does the traffic give a whole set-up and plain text. Check the wires to {}, and the order of the probes",
            places.join(" and "),
            clues.pins(pair.into())
        );
        Some(Cause { places, ..Cause::new("data-swap", certainty, self.first_write, message) })
    }

    fn control_line(&self, clues: &Clues, habits: &Habits) -> Option<Cause> {
        let has = |codes: &[u8]| habits.characters.iter().any(|code| codes.contains(&code));
        let (line, certainty, effect) = match (clues.rests_at(RW), clues.rests_at(RS)) {
            (Some(true), None) if self.preset.count() >= 4 && !clues.log.echoes.has_answer => (
                RW,
                Certainty::proven_if(clues.starts_at_rest()),
                "the bytes that the host puts on the bus are strobed as reads",
            ),
            (_, Some(false)) if habits.idle_addresses >= 2 => (
                RS,
                Certainty::proven_if(habits.idle_addresses >= 4),
                "the characters arrive as instructions",
            ),
            // A function set, a clear and display on.
            (_, Some(true)) if has(&[0x28, 0x38]) && has(&[0x01]) && has(&[0x0C, 0x0E, 0x0F]) => (
                RS,
                Certainty::proven_if(clues.starts_at_rest()),
                "instructions arrive as characters, and none is obeyed",
            ),
            _ => return None,
        };
        Some(clues.idle(line, certainty, effect))
    }

    /// Only a set-up and some text are sure to move the lines, and to part them.
    fn data_lines(&self, clues: &Clues) -> Option<Cause> {
        let always = |mask: u8, levels: &[u8]| {
            self.written.iter().all(|byte| levels.contains(&(byte & mask)))
        };
        let is_still = |line: u8| always(line, &[0]) || always(line, &[line]);
        let lines = |mask: u8| (0..8).map(|bit| 1_u8 << bit).filter(move |line| line & mask != 0);
        let is_wide = lines(LOW_LINES).filter(|&line| !is_still(line)).count() >= 2;
        // Plain text needs neither of the top two lines of an 8-bit bus.
        let (mask, leading, writes, different) =
            if is_wide { (0x3F, 4, 10, 9) } else { (0xF0, 8, 20, 6) };
        let is_telling = self.has_data
            && self.leading_instructions >= leading
            && self.writes >= writes
            && self.written.count() >= different;
        if !is_telling {
            return None;
        }
        let is_high = |line: u8| is_wide && always(line, &[line]);
        if let Some(line) =
            lines(0xFF).find(|&line| line & mask != 0 && is_still(line) || is_high(line))
        {
            let certainty =
                Certainty::proven_if(clues.log.sense.odd() > 0 || clues.starts_at_rest());
            let cause =
                clues.idle(line.into(), certainty, "instructions and characters arrive as others");
            return Some(cause)
                .filter(|_| clues.rests_at(line.into()).is_some() || clues.log.waits.polls > 0);
        }
        let pairs = lines(mask)
            .flat_map(|one| lines(mask & !(one - 1) & !one).map(move |other| one | other));
        let pairs: Vec<u8> = pairs.filter(|&pair| always(pair, &[0, pair])).collect();
        // A short text may keep two lines of a wide bus together by chance.
        let (&[pair], true) = (&pairs[..], !is_wide || self.written.count() >= 16) else {
            return None;
        };
        let places = clues.names(pair.into());
        let message = format!(
            "{} are equal in every write. Look for a short between {}, or two probes on one wire",
            places.join(" and "),
            clues.pins(pair.into())
        );
        let certainty = Certainty::proven_if(clues.log.sense.odd() > 0);
        Some(Cause {
            places,
            ..Cause::new("data-short", certainty, clues.log.sense.first_odd, message)
        })
    }
}
