//! What the followed chip puts on the glass, as dots and as text.

use lcdrig_base::picture::Picture;
use lcdrig_evidence::bus::{Bits, Memory};
use lcdrig_evidence::check::{Characters, Screen};
use lcdrig_protocol::hd44780::{FIRST_CGRAM_CELL, Width};

use super::follower::Follower;
use super::framing::Grounds;
use crate::hd44780::chip::{Ram, SPACE};
use crate::hd44780::layout::{CELL, OWN_CODES, stand_in};

/// The two common ROMs agree on these, and no instruction tells which is fitted.
fn letter(code: u8) -> char {
    match code {
        ..OWN_CODES => ['⓪', '①', '②', '③', '④', '⑤', '⑥', '⑦'][usize::from(code % 8)],
        b' '..=b'}' if code != b'\\' => char::from(code),
        _ => '□',
    }
}

/// With a blank line of dots between the characters, as on the glass.
fn spaced(picture: &Picture) -> Picture {
    let grown = |dots: usize, cell: usize| dots + dots / cell - 1;
    let own =
        |place: usize, cell: usize| (place % (cell + 1) < cell).then(|| place - place / (cell + 1));
    Picture::from_fn(grown(picture.width(), CELL.0), grown(picture.height(), CELL.1), |x, y| {
        own(x, CELL.0).zip(own(y, CELL.1)).map_or(Some(false), |(x, y)| picture.dot(x, y))
    })
}

impl Follower {
    /// `is_vouched_for`: the user knows of the set-up that the capture missed.
    pub fn screen(&self, is_vouched_for: bool) -> Screen {
        let mut registers = self.registers;
        if !self.known.counter {
            (registers.display.cursor, registers.display.blink) = (false, false);
        }
        let scan = |rom: fn(u8) -> _, block| self.layout.scan(&registers, &self.ram, rom, block);
        let picture = scan(|_| [Bits::UNKNOWN; CELL.1], Bits::UNKNOWN);
        let with_font = scan(stand_in, Bits::known(0));

        let (known, is_mid_traffic) =
            (self.known, !self.habits.is_initialised && !self.known.lines);
        let unset = [
            (known.display, "the display is never switched on or off; it is taken as on"),
            (known.lines, "the number of lines is never set; it is taken as the glass needs it"),
            (
                known.direction && known.entry_shifts,
                "the entry mode is never set; it is taken as counting up, with no shift",
            ),
            (known.shift, "the display is never cleared or sent home; it is taken as not shifted"),
        ];
        let unset = unset.into_iter().filter(|&(is_known, _)| !is_known && !is_vouched_for);
        let doubts = [
            (self.grounds == Some(Grounds::Guessed))
                .then_some("too little traffic shows the bus width or the nibble phase; the likeliest is taken"),
            self.habits.is_out_of_phase().then_some("out of phase, chips may differ; the second nibble's RS is taken to count"),
            self.guess,
        ];
        let assumptions = doubts.into_iter().flatten().chain(unset.map(|(_, text)| text));
        let bits = if self.width() == Width::Four { 4 } else { 8 };
        Screen {
            stand_in: (with_font != picture).then(|| spaced(&with_font)),
            picture,
            segments: None,
            assumptions: assumptions
                .filter(|_| self.grounds.is_some())
                .map(str::to_owned)
                .collect(),
            implied: (is_mid_traffic && !is_vouched_for && self.grounds == Some(Grounds::Evident))
                .then(|| format!("interface={bits}")),
        }
    }

    pub fn characters(&self) -> Characters {
        let (layout, registers, known) = (&self.layout, &self.registers, self.known);
        let code_at = |place| match layout.cell_shown(registers, place) {
            Some(cell) => self.ram.load(cell).byte(),
            None => Some(SPACE),
        };
        let row = |row| (0..layout.columns).map(|column| code_at((column, row))).collect();
        let codes: Vec<Vec<_>> = (0..layout.rows()).map(row).collect();
        let spelled = |row: &Vec<Option<u8>>| {
            row.iter().map(|code| code.map_or(char::REPLACEMENT_CHARACTER, letter)).collect()
        };
        let display = known.display.then_some(registers.display);
        let is_written = |row: &u8| self.ram.load(FIRST_CGRAM_CELL + u16::from(*row)).known != 0;
        Characters {
            rows: codes.iter().map(spelled).collect(),
            codes,
            on: display.map(|display| display.on),
            cursor: display.map(|display| display.cursor),
            blink: display.map(|display| display.blink),
            address: (known.counter && registers.ram == Ram::Display).then_some(registers.counter),
            interface: self.grounds.map(|_| if self.width() == Width::Four { 4 } else { 8 }),
            glyph_rows: (0..64).filter(is_written).collect(),
        }
    }
}
