//! The model's screen peek and copy, and its character ROM.

use lcdrig_base::units::Time;
use lcdrig_evidence::bus::{Bits, Memory};
use lcdrig_sim::unit::Defect;

use super::super::chip::{Blend, Command, View};
use super::super::{CELL_HEIGHT, NARROW, rom};

use super::T6963c;
use super::switches::{NARROW_PEEK, PEEK_ATTRIBUTES, PEEK_GRAPHICS_OFF, PEEK_POINTER, PEEK_WIDTH};

impl T6963c {
    /// The place on the screen that a peek or copy acts on, or `None` if the chip refuses.
    fn screen_place(&self, command: Command) -> Option<(usize, usize)> {
        let attribute_mode = self.chip.mode?.blend == Blend::Attribute;
        if command == Command::Copy && self.spec.scan.is_dual
            || attribute_mode
                && (command == Command::Copy || self.switches.is(&PEEK_ATTRIBUTES, "refused"))
            || !self.chip.display?.graphic && self.switches.is(&PEEK_GRAPHICS_OFF, "refused")
            || !self.areas_fit() && self.switches.is(&PEEK_WIDTH, "refused")
        {
            return None;
        }
        self.chip.pointer_on_screen(self.chip.graphic_area?.into(), self.spec.scan)
    }

    fn areas_fit(&self) -> bool {
        [self.chip.text_area, self.chip.graphic_area] == [Some(self.columns as u16); 2]
    }

    pub(super) fn screen_command(&mut self, now: Time, command: Command) {
        let is_off = self.chip.display.is_some_and(|display| !display.graphic && !display.text);
        if is_off && self.quirks.peek == "needs-display" {
            self.busy_until = Time::MAX;
            return;
        }
        let Some((first, line)) = self.screen_place(command) else {
            self.sta6_until = Time::MAX;
            return;
        };
        let frame = self.line_time() * self.spec.scan.lines as i64;
        self.busy_until = self.busy_until.max(now + self.peek_latency.unwrap_or(frame));
        self.sta6_until = if self.quirks.sta6_while_pending { self.busy_until } else { Time::ZERO };

        let start = self.chip.pointer.unwrap_or_default();
        let count = if command == Command::Peek {
            1
        } else {
            self.chip.graphic_area.unwrap_or_default() - first as u16
        };
        for offset in 0..count {
            let byte = self.screen_byte(now, first + usize::from(offset), line);
            match command {
                Command::Peek if self.quirks.peek == "read-command" => self.peeked = Some(byte),
                Command::Peek => self.latch = byte,
                _ => self.ram.store(Some(start.wrapping_add(offset)), Bits::known(byte)),
            }
        }
        match self.switches.get(&PEEK_POINTER) {
            "advances" => self.chip.pointer = Some(start.wrapping_add(count)),
            "lost" => self.chip.pointer = Some(self.random.u16(..)),
            _ => {}
        }
    }

    fn screen_byte(&mut self, now: Time, column: usize, line: usize) -> u8 {
        if column >= self.columns || !self.areas_fit() && self.switches.is(&PEEK_WIDTH, "garbage") {
            return self.random.u8(..);
        }
        let view = View {
            scan: self.spec.scan,
            rom: &|code, row| Bits::known(self.rom_row(code, row)),
            blink_visible: Some(self.blink_visible(now)),
            cursor: self.quirks.peek_cursor,
            attributes: self.quirks.peek_attributes,
        };
        let byte = self.chip.compose(column, line, &self.ram, &view).value;
        match self.font_width {
            NARROW if self.switches.is(&NARROW_PEEK, "ones") => byte | 0b1100_0000,
            NARROW if self.switches.is(&NARROW_PEEK, "zeros") => byte & 0b0011_1111,
            _ => byte,
        }
    }

    pub(super) fn rom_row(&self, code: u8, row: usize) -> u8 {
        let glyph = rom::stand_in(code);
        let dots = match self.quirks.clone_rom {
            // Slanted, which changes every glyph and keeps them apart.
            true if row < CELL_HEIGHT / 2 => glyph[row],
            true => glyph[row] << 1,
            false => glyph[row],
        };
        match self.defects.contains(&Defect::RomGlyph(code)) {
            true if glyph == [0; CELL_HEIGHT] => 0b1_1111,
            true => 0,
            false => dots,
        }
    }
}
