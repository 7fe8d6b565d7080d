//! Follows a T6963C through a capture.

mod causes;
mod drawing;
mod wording;

use std::mem::discriminant;

use lcdrig_base::picture::Picture;
use lcdrig_base::units::Time;
use lcdrig_evidence::bus::parallel::Transfer;
use lcdrig_evidence::bus::{Bits, Memory, Pins};
use lcdrig_evidence::check::parallel::{ParallelDecoder, Shadow};
use lcdrig_evidence::check::{
    Assumed, Cause, Clues, Decoder, Etiquette, KnownRam, Log, Poll, Screen,
};
use lcdrig_protocol::t6963c::{CD, FS, RD, RST, WR};

use self::drawing::Drawing;
use super::chip::{Auto, Blend, Chip, Command, Display, Mode, View};
use super::{ADDRESS_SPACE, COLUMN_COUNTS, Spec, WIDE, WIRING, rom};

/// 16 and 32 clocks at the usual 4 MHz.
const BYTE_BUSY: Time = Time::us(4);
const COMMAND_BUSY: Time = Time::us(8);

pub fn new(spec: &Spec) -> Box<dyn Decoder> {
    let shadow = Follower {
        spec: spec.clone(),
        chip: Chip::UNKNOWN,
        ram: KnownRam::in_banks(ADDRESS_SPACE, spec.banks()),
        etiquette: Etiquette::default(),
        latch: Latch::Empty,
        drawing: Drawing::default(),
        registers_set_at: [None; 4],
        was_on: [false; 2],
        last_shown: Display::default(),
        may_have_been_on: false,
        lost: Vec::new(),
        clashes: 0,
        stray_reads: 0,
        loose_bytes: 0,
        is_mode_assumed: false,
        is_mid_traffic: true,
    };
    Box::new(ParallelDecoder::new(shadow, WIRING, RST))
}

/// What the next single read is to return.
#[derive(Clone, Copy)]
enum Latch {
    Empty,
    Cell(u16),
    Peek(Bits),
}

struct Follower {
    spec: Spec,
    chip: Chip,
    ram: KnownRam,
    etiquette: Etiquette,
    latch: Latch,
    drawing: Drawing,
    /// The homes and areas, in the order of their commands.
    registers_set_at: [Option<Time>; 4],
    /// The text, and the graphics.
    was_on: [bool; 2],
    /// Switching off at the end does not change it.
    last_shown: Display,
    /// It drew before its first display mode, which switched off.
    may_have_been_on: bool,
    /// The commands that came in reset, and have not come again.
    lost: Vec<(Time, Command)>,
    /// Strobes with RD and WR both low.
    clashes: u64,
    /// Data reads that no command asked for.
    stray_reads: u64,
    /// Since the last command, outside an auto write.
    loose_bytes: u64,
    is_mode_assumed: bool,
    /// Neither a reset nor a command has been seen.
    is_mid_traffic: bool,
}

impl Follower {
    fn without_rom(&self) -> View<'static> {
        let scan = self.spec.scan;
        View {
            scan,
            rom: &|_, _| Bits::UNKNOWN,
            blink_visible: None,
            cursor: true,
            attributes: true,
        }
    }
    fn note_store(&mut self, at: Time, byte: Bits, log: &mut Log) {
        let is_shown = self.chip.display.is_some_and(|display| display.text || display.graphic);
        self.drawing.store(at, self.chip.pointer, byte.value, is_shown);
        log.sense.store(byte.value);
    }

    /// After the chip has taken it.
    fn note_setting(&mut self, at: Time, byte: u8, command: Command, log: &mut Log) {
        self.lost.retain(|(_, lost)| discriminant(lost) != discriminant(&command));
        match command {
            Command::TextHome | Command::TextArea | Command::GraphicHome | Command::GraphicArea => {
                self.registers_set_at[usize::from(byte & 3)] = Some(at);
            }
            Command::Display(display @ Display { text, graphic, .. }) if text || graphic => {
                (self.last_shown, self.may_have_been_on) = (display, false);
                self.was_on = [self.was_on[0] || text, self.was_on[1] || graphic];
                self.drawing.unseen = None;
                log.sense.is_switched_on = true;
            }
            _ => return,
        }
        self.note_windows();
    }

    fn note_windows(&mut self) {
        self.planes()
            .iter()
            .filter_map(|plane| plane.window())
            .for_each(|window| self.drawing.show(window));
    }

    fn read(&mut self, at: Time, found: Bits, in_time: bool, log: &mut Log) {
        let latch = match self.chip.auto {
            Auto::Read => self.chip.advance(1).map_or(Latch::Empty, Latch::Cell),
            Auto::Off | Auto::Write => std::mem::replace(&mut self.latch, Latch::Empty),
        };
        self.stray_reads +=
            u64::from(matches!(latch, Latch::Empty) && self.chip.auto != Auto::Read);
        log.transcript.data(at, "read data", found);
        match latch {
            Latch::Cell(address) if in_time => {
                log.reads.compare(at, self.ram.promised(address), found, || {
                    format!("address {address:#06X}")
                });
                self.ram.learn(address, found);
            }
            Latch::Peek(expected) if in_time => {
                log.reads.compare(at, expected, found, || "a screen peek".to_owned())
            }
            _ => log.reads.unchecked += 1,
        }
    }

    fn command(&mut self, transfer: &Transfer, byte: Bits, log: &mut Log) {
        let at = transfer.end;
        self.latch = Latch::Empty;
        let Some(byte) = byte.byte() else {
            log.blind_spot(at);
            return self.forget();
        };
        let command = Command::decode(byte);
        wording::transcribe(at, byte, self.chip.arguments, &mut log.transcript);
        match command {
            Some(_) => log.sense.commands += 1,
            None => log.sense.unknown_commands.insert(byte),
        }
        if self.chip.auto != Auto::Off {
            return self.command_in_auto_mode(at, command, byte, log);
        }
        let Some(command) = command else {
            self.chip.fresh_arguments = 0;
            return log.odd(
                at,
                "unknown-command",
                format_args!("{byte:#04X} is no T6963C command, and is taken to do nothing"),
            );
        };
        if self.chip.lacks_arguments(command) {
            // A capture may begin between a command's arguments.
            if log.sense.commands > 1 || log.sense.has_reset {
                log.sense.odd_write(at);
            }
            log.warn(
                at,
                "missing-arguments",
                format_args!("command {byte:#04X} came with too few arguments"),
            );
            self.chip.arguments = [Bits::UNKNOWN; 2];
        }
        match command {
            Command::Write { .. } => self.note_store(at, self.chip.arguments[1], log),
            Command::Bit { index, set: true } => self.note_store(at, Bits::known(1 << index), log),

            Command::Display(_) if self.chip.display.is_none() => {
                self.may_have_been_on = self.drawing.unseen.is_some();
            }
            _ => {}
        }
        self.chip.execute(command, &mut self.ram);
        self.note_setting(at, byte, command, log);
        if command.takes_fixed_time() {
            self.etiquette.time_busy(at);
        }
        match command {
            Command::Read { step } => {
                self.latch = self.chip.advance(step).map_or(Latch::Empty, Latch::Cell)
            }
            Command::Peek | Command::Copy => self.screen_command(command, transfer.pins),
            _ => {}
        }
    }

    fn command_in_auto_mode(
        &mut self,
        at: Time,
        command: Option<Command>,
        byte: u8,
        log: &mut Log,
    ) {
        // Auto read may have fetched one byte further.
        if self.chip.auto == Auto::Read {
            self.chip.pointer = None;
        }
        if matches!(command, Some(Command::Auto(Auto::Off) | Command::AlternateExit)) {
            self.chip.auto = Auto::Off;
        }
        if command != Some(Command::Auto(Auto::Off)) {
            if command != Some(Command::AlternateExit) {
                log.sense.odd_write(at);
            }
            log.warn(
                at,
                "command-in-auto-mode",
                format_args!("command {byte:#04X} in auto mode, where only 0xB2 is defined"),
            );
            // It may have been stored as data.
            if let Some(address) = self.chip.pointer.take() {
                self.ram.store(Some(address), Bits::UNKNOWN);
            }
        }
    }

    fn screen_command(&mut self, command: Command, pins: Pins) {
        let stride = usize::from(self.chip.graphic_area.unwrap_or_default());
        let place = self.chip.pointer_on_screen(stride, self.spec.scan);
        let promised = self.spec.columns == Some(stride)
            && (!self.spec.scan.is_dual || self.spec.promises_peek && command == Command::Peek)
            && self.chip.text_area == self.chip.graphic_area
            && self.spec.font_width_at(pins.levels) == WIDE
            && self.chip.display.is_some_and(|display| display.graphic)
            && self.chip.mode.is_some_and(|mode| mode.blend != Blend::Attribute);
        let byte = |this: &Self, offset| match place.filter(|_| promised) {
            Some((column, line)) => {
                let compose = |cursor| {
                    let view = View { cursor, ..this.without_rom() };
                    this.chip.compose(column + offset, line, &this.ram, &view)
                };
                compose(true).either(compose(false))
            }
            None => Bits::UNKNOWN,
        };
        if command == Command::Peek {
            self.latch = Latch::Peek(byte(self, 0));
        } else {
            let longest_line = COLUMN_COUNTS[COLUMN_COUNTS.len() - 1];
            for offset in
                0..place.filter(|_| promised).map_or(longest_line, |(column, _)| stride - column)
            {
                let address = self.chip.pointer.map(|pointer| pointer.wrapping_add(offset as u16));
                self.ram.store(address, byte(self, offset));
            }
        }
        self.chip.pointer = None;
    }

    fn draw(&self, font_width: usize, view: &View) -> Picture {
        let mut byte = Bits::UNKNOWN;
        Picture::from_fn(self.spec.width, self.spec.height, |x, y| {
            if x % font_width == 0 {
                byte = self.chip.compose(x / font_width, y, &self.ram, view);
            }
            byte.bit(font_width - 1 - x % font_width)
        })
    }
}

impl Shadow for Follower {
    /// STA4 is unused.
    const FLAGS: u8 = !0b1_0000;

    fn is_addressed(&self, _levels: u16) -> bool {
        true
    }

    fn is_status_read(&self, levels: u16) -> bool {
        levels & (WR | CD) == WR | CD
    }

    fn is_ready(&self, status: Bits) -> Option<bool> {
        let for_a_command = status.bit(0).zip(status.bit(1)).map(|(command, data)| command && data);
        match self.chip.auto {
            // Until the first command, an auto mode may be running.
            Auto::Off if self.is_mid_traffic => {
                for_a_command.map(|is_ready| is_ready || status.value & 0b1100 != 0)
            }
            Auto::Off => for_a_command,
            Auto::Read => status.bit(2),
            Auto::Write => status.bit(3),
        }
    }

    fn status(&mut self, read: &Transfer, poll: Poll, log: &mut Log) {
        if log.unprobed == 0 {
            self.etiquette.status(read, poll, log);
        }
    }

    fn transfer(&mut self, transfer: &Transfer, data: Bits, log: &mut Log) {
        let (at, levels) = (transfer.end, transfer.pins.levels);
        if log.unprobed != 0 {
            return;
        }
        if levels & (RD | WR) == 0 {
            self.clashes += 1;
            log.odd(at, "read-and-write", "RD and WR were low together; taken as a write");
        }
        let is_command = levels & CD != 0;
        if is_command {
            (self.is_mid_traffic, self.loose_bytes) = (false, 0);
        }
        let in_time =
            self.etiquette.transfer(at, if is_command { COMMAND_BUSY } else { BYTE_BUSY }, log);
        if transfer.read {
            self.read(at, data, in_time, log);
        } else if is_command {
            self.command(transfer, data, log);
        } else {
            log.wrote(data);
            if self.chip.auto == Auto::Write
                || self.is_mid_traffic && self.chip.fresh_arguments == 2
            {
                log.transcript.data(at, "write data", data);
                self.note_store(at, data, log);
            } else {
                // Twice what any command takes: a picture, with no auto write to store it.
                self.loose_bytes += 1;
                (self.loose_bytes == 5).then(|| log.sense.odd_write(at));
            }
            self.chip.data(data, &mut self.ram);
        }
    }

    fn miss(&mut self, transfer: &Transfer) {
        let is_command = transfer.pins.levels & CD != 0;
        if let Some(command) = Command::decode(transfer.data().value).filter(|_| is_command) {
            self.lost.retain(|(_, lost)| discriminant(lost) != discriminant(&command));
            self.lost.push((transfer.end, command));
        }
    }

    fn reset(&mut self, _now: Time) {
        (self.is_mid_traffic, self.may_have_been_on, self.drawing.unseen) = (false, false, None);
        self.lost.clear();
        self.chip.reset();
        self.etiquette = Etiquette::default();
        (self.chip.auto, self.latch) = (Auto::Off, Latch::Empty);
    }

    fn forget(&mut self) {
        (self.chip, self.latch, self.etiquette) =
            (Chip::UNKNOWN, Latch::Empty, Etiquette::default());
        self.ram.store(None, Bits::UNKNOWN);
    }

    fn end(&mut self, log: &mut Log) {
        log.sense.is_unfinished |= self.chip.auto != Auto::Off || self.chip.fresh_arguments > 0;
    }

    fn assume(&mut self, assumed: &Assumed) -> Result<(), String> {
        const NAMES: [&str; 5] = ["graphic_home", "graphic_area", "text_home", "text_area", "mode"];
        let chip = &mut self.chip;
        let mut display = Display::default();
        match assumed.name.as_str() {
            "graphic_home" => chip.graphic_home = Some(assumed.number(0..=u16::MAX)?),
            "graphic_area" => chip.graphic_area = Some(assumed.number(1..=255)?),
            "text_home" => chip.text_home = Some(assumed.number(0..=u16::MAX)?),
            "text_area" => chip.text_area = Some(assumed.number(1..=255)?),
            "mode" => {
                (display.text, display.graphic) = match assumed.value.to_lowercase().as_str() {
                    "graphics" => (false, true),
                    "text" => (true, false),
                    "both" => (true, true),
                    _ => return Err("give graphics, text or both".to_owned()),
                };
                (chip.display, self.is_mode_assumed) = (Some(display), true);
            }
            _ => return Err(assumed.unknown(&NAMES)),
        }
        // Nobody gives the place of something that is not shown.
        if !self.is_mode_assumed {
            display.text = chip.text_home.or(chip.text_area).is_some();
            display.graphic = chip.graphic_home.or(chip.graphic_area).is_some();
            chip.display = Some(display);
        }
        chip.mode = Some(Mode::default());
        (self.was_on, self.last_shown) = ([true; 2], self.chip.display.unwrap_or_default());
        self.note_windows();
        Ok(())
    }

    fn idle_line(&self, clues: &Clues) -> Option<Cause> {
        self.idle_control_line(clues)
    }

    fn set_up_faults(&self, clues: &Clues) -> Vec<Cause> {
        self.set_up_causes(clues)
    }

    fn screen(&self, pins: Pins) -> Screen {
        let font_width = self.spec.font_width_at(pins.levels);
        let blank = |code, _| {
            if self.spec.rom_blank_codes.contains(&code) { Bits::known(0) } else { Bits::UNKNOWN }
        };
        let picture = self.draw(font_width, &View { rom: &blank, ..self.without_rom() });
        let stand_in = |code, row| blank(code, row).byte().unwrap_or(rom::stand_in(code)[row]);
        let stand_in = self.draw(
            font_width,
            &View { rom: &|code, row| Bits::known(stand_in(code, row)), ..self.without_rom() },
        );
        let font_unknown = self.spec.has_font_pin && pins.level(FS).is_none();
        Screen {
            stand_in: (stand_in != picture).then_some(stand_in),
            picture,
            segments: None,
            implied: self.implied(pins),
            assumptions: font_unknown
                .then(|| "FS is unknown; the font is taken as 8x8".to_owned())
                .into_iter()
                .collect(),
        }
    }
}
