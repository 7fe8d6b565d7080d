//! A driver's first writes, read as if two data lines were swapped.
//!
//! Nearly every byte is a legal one, so a swap seldom shows as nonsense. But nearly every driver
//! opens with the same four instructions, and goes on to write text.

use lcdrig_evidence::check::{ByteSet, Certainty};
use lcdrig_protocol::hd44780::{Direction, RS, Width};

use super::framing::Strobe;
use crate::hd44780::chip::{Instruction, Lines, Ram, SPACE};

const MOST_WRITES: usize = 400;
/// A set-up lies within this many instructions, even one that is sent twice.
const LONGEST_SET_UP: usize = 24;
/// Fewer different characters may look like anything by chance.
const LEAST_CHARACTERS: u32 = 8;
const DB6: u8 = 0x40;
const DB7: u8 = 0x80;

#[derive(Clone, Copy)]
struct Write {
    is_data: bool,
    levels: u8,
}

pub struct StartUp {
    /// What the glass needs of a function set.
    lines: Lines,
    writes: Vec<Write>,
    unprobed: u8,
}

/// What the writes say under one wiring.
#[derive(Default)]
struct Reading {
    /// Whether a function set gives the glass its number of lines. `None` before the first.
    sets_lines: Option<bool>,
    switches_on: bool,
    clears: bool,
    /// `None` without an entry mode, which many drivers leave as the reset sets it.
    counts_up: Option<bool>,
    characters: ByteSet,
    /// Of those, with repeats, the letters, digits and spaces.
    in_words: usize,
    /// Bytes for the CGRAM that are wider than a glyph.
    wide_rows: ByteSet,
}

impl Reading {
    fn shows_something(&self) -> bool {
        self.sets_lines == Some(true) && self.switches_on
    }

    fn is_set_up(&self) -> bool {
        self.shows_something() && self.clears && self.counts_up != Some(false)
    }

    fn note_in_set_up(&mut self, instruction: Instruction, needed: Lines) {
        match instruction {
            Instruction::Function { lines, .. } => {
                *self.sets_lines.get_or_insert(false) |= lines == needed
            }
            Instruction::Display(display) => {
                self.switches_on |= display.on && self.sets_lines.is_some()
            }
            Instruction::Clear => self.clears = true,
            Instruction::Entry { cursor, shifts } => {
                *self.counts_up.get_or_insert(false) |= cursor == Direction::Right && !shifts
            }
            _ => {}
        }
    }

    /// Different bytes that are neither plain text nor a driver's own glyphs.
    fn strange_codes(&self) -> u32 {
        let is_strange = |code: &u8| matches!(code, 0x10..SPACE | 0x80..);
        self.characters.iter().filter(is_strange).count() as u32 + self.wide_rows.count()
    }

    fn has_enough_text(&self) -> bool {
        self.characters.count() + self.wide_rows.count() >= LEAST_CHARACTERS
    }
}

impl StartUp {
    pub fn new(lines: Lines) -> Self {
        Self { lines, writes: Vec::new(), unprobed: 0 }
    }

    pub fn note_write(&mut self, strobe: &Strobe) {
        if self.writes.len() < MOST_WRITES {
            self.unprobed |= !strobe.data.known;
            self.writes.push(Write { is_data: strobe.kind() == RS, levels: strobe.data.value });
        }
    }

    /// `pair` is empty for the wiring as it is. `None` if the nibbles do not pair up.
    fn reading(&self, pair: u8) -> Option<Reading> {
        let swapped =
            |levels: u8| if (levels & pair).count_ones() == 1 { levels ^ pair } else { levels };
        let (mut reading, mut width, mut ram) = (Reading::default(), Width::Eight, Ram::Display);
        let (mut writes, mut instructions) = (self.writes.iter(), 0);
        while let Some(first) = writes.next() {
            let mut byte = swapped(first.levels) & !self.unprobed;
            if width == Width::Four {
                let Some(second) = writes.next() else { break };
                (second.is_data == first.is_data).then_some(())?;
                byte = byte & 0xF0 | swapped(second.levels) >> 4;
            }
            match (first.is_data, ram) {
                (true, Ram::Display) => {
                    reading.characters.insert(byte);
                    reading.in_words += usize::from(byte.is_ascii_alphanumeric() || byte == SPACE);
                }
                (true, Ram::Glyphs) if byte >= SPACE => reading.wide_rows.insert(byte),
                (true, Ram::Glyphs) => {}
                (false, _) => {
                    instructions += 1;
                    let instruction = Instruction::of(byte);
                    match instruction {
                        Instruction::Function { width: set, .. } => width = set,
                        Instruction::Address(to, _) => ram = to,
                        Instruction::Clear | Instruction::Home => ram = Ram::Display,
                        _ => {}
                    }
                    if instructions <= LONGEST_SET_UP {
                        reading.note_in_set_up(instruction, self.lines);
                    }
                }
            }
        }
        Some(reading)
    }

    /// The two lines which, changed back, give a whole set-up and plainer text.
    pub fn swapped_pair(&self) -> Option<(u8, Certainty)> {
        let as_wired = self.reading(0).filter(Reading::shows_something);
        let mends = |with: &Reading| match &as_wired {
            None => with.counts_up.is_some() && with.strange_codes() * 4 <= with.characters.count(),
            Some(before) if !before.has_enough_text() || with.strange_codes() > 0 => false,
            Some(before) if before.is_set_up() => {
                before.strange_codes() >= 2 && with.in_words > before.in_words
            }
            Some(before) => with.counts_up.is_some() && with.in_words >= before.in_words,
        };
        let pairs =
            (0..=u8::MAX).filter(|pair| pair.count_ones() == 2 && pair & self.unprobed == 0);
        let mut fitting: Vec<_> = pairs
            .filter_map(|pair| Some((self.reading(pair)?, pair)))
            .filter(|(with, _)| with.is_set_up() && mends(with))
            .map(|(with, pair)| (with.strange_codes(), std::cmp::Reverse(with.in_words), pair))
            .collect();
        fitting.sort();
        let &(.., pair) = fitting.first()?;
        // What shows something may be meant so, or for another ROM.
        Some((pair, Certainty::proven_if(as_wired.is_none() && fitting.len() == 1)))
    }

    /// One of the two lines that no set-up needs, if it stays low and the text has suffered for it.
    pub fn top_line_stuck_low(&self) -> Option<u8> {
        let reading = self.reading(0).filter(|read| read.is_set_up() && read.has_enough_text())?;
        let is_low = |line: u8| self.writes.iter().all(|write| write.levels & line == 0);
        // A capital without DB6 is a glyph that was never drawn. From 0x10 some ROMs have symbols,
        // and many programs send their line ends.
        let is_cut_capital = |code: u8| matches!(code, 0x01..=0x0F) && !b"\r\n".contains(&code);
        if is_low(DB6) && reading.characters.iter().any(is_cut_capital) {
            return Some(DB6);
        }
        // Without DB7, the second line's address is one in the CGRAM.
        (is_low(DB7) && reading.wide_rows.count() >= 2).then_some(DB7)
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    /// A driver on sound wires, with its set-up in any order, whole or not.
    fn sound_driver(random: &mut Rng) -> StartUp {
        const TEXTS: [&[u8]; 6] = [
            b"Hello, world!",
            b"12:00:59",
            b"MENU",
            b"0148",
            b"T=21\xDFC \x01\x7E",
            b"\xBA\xDD\xC6\xC1\xCA",
        ];
        let is_wide = random.bool();
        let mut set_up = vec![
            if is_wide { 0x38 } else { 0x28 } | random.u8(..2) << 2,
            0x0C | random.u8(..4),
            *random.choice(&[0x01, 0x01, 0x01, 0x02]).unwrap(),
            *random.choice(&[0x06, 0x06, 0x04, 0x07, 0x14, 0x08, 0x80]).unwrap(),
        ];
        random.shuffle(&mut set_up[1..]);
        let mut bytes: Vec<_> = set_up.into_iter().map(|byte| (false, byte)).collect();
        for _ in 0..random.u8(1..6) {
            bytes.push((false, 0x80 | random.u8(..2) << 6 | random.u8(..16)));
            bytes.extend(random.choice(TEXTS).unwrap().iter().map(|&code| (true, code)));
        }
        let prelude: &[u8] = if is_wide { &[0x30; 3] } else { &[0x30, 0x30, 0x30, 0x20] };
        let strobes = bytes.into_iter().flat_map(|(is_data, byte)| {
            let levels = if is_wide { vec![byte] } else { vec![byte & 0xF0, byte << 4] };
            levels.into_iter().map(move |levels| Write { is_data, levels })
        });
        let prelude = prelude.iter().map(|&levels| Write { is_data: false, levels });
        let unprobed = if is_wide { 0 } else { 0x0F };
        StartUp { lines: Lines::Two, writes: prelude.chain(strobes).collect(), unprobed }
    }

    #[test]
    fn sound_wires_are_never_taken_for_swapped_or_stuck() {
        let mut random = Rng::with_seed(1);
        for driver in (0..20_000).map(|_| sound_driver(&mut random)) {
            let levels: Vec<_> = driver.writes.iter().map(|write| write.levels).collect();
            assert_eq!(driver.swapped_pair(), None, "{levels:02X?}");
            assert_eq!(driver.top_line_stuck_low(), None, "{levels:02X?}");
        }
    }
}
