//! Follows a T6963C through a capture.

use lcdrig_base::picture::Picture;
use lcdrig_base::units::Time;
use lcdrig_evidence::bus::parallel::Transfer;
use lcdrig_evidence::bus::{Bits, Memory, Pins};
use lcdrig_evidence::check::parallel::{ParallelDecoder, Shadow};
use lcdrig_evidence::check::{Decoder, Etiquette, KnownRam, Log, Screen};
use lcdrig_protocol::t6963c::{CD, FS, RD, RST, WR};

use super::chip::{Auto, Blend, Chip, Command, View};
use super::{COLUMN_COUNTS, Spec, WIDE, WIRING, rom};

/// 16 and 32 clocks at the usual 4 MHz.
const BYTE_BUSY: Time = Time::us(4);
const COMMAND_BUSY: Time = Time::us(8);

pub fn new(spec: &Spec) -> Box<dyn Decoder> {
    let shadow = Follower {
        spec: spec.clone(),
        chip: Chip::UNKNOWN,
        ram: KnownRam::new(1 << 16, spec.ram),
        etiquette: Etiquette::default(),
        latch: Latch::Empty,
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
}

const NO_ROM: View =
    View { rom: &|_, _| Bits::UNKNOWN, blink_visible: None, cursor: true, attributes: true };

impl Follower {
    fn status(&mut self, transfer: &Transfer, status: Bits, log: &mut Log) {
        let ready = match self.chip.auto {
            Auto::Off => status.bit(0).zip(status.bit(1)).map(|(command, data)| command && data),
            Auto::Read => status.bit(2),
            Auto::Write => status.bit(3),
        };
        self.etiquette.status(transfer, ready, log);
    }

    fn read(&mut self, at: Time, found: Bits, in_time: bool, log: &mut Log) {
        let latch = match self.chip.auto {
            Auto::Read => self.chip.advance(1).map_or(Latch::Empty, Latch::Cell),
            Auto::Off | Auto::Write => std::mem::replace(&mut self.latch, Latch::Empty),
        };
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
        if self.chip.auto != Auto::Off {
            return self.command_in_auto_mode(at, command, byte, log);
        }
        let Some(command) = command else {
            self.chip.fresh_arguments = 0;
            return log.warn(
                at,
                "unknown-command",
                format_args!("{byte:#04X} is no T6963C command, and is taken to do nothing"),
            );
        };
        if self.chip.lacks_arguments(command) {
            log.warn(
                at,
                "missing-arguments",
                format_args!("command {byte:#04X} came with too few arguments"),
            );
            self.chip.arguments = [Bits::UNKNOWN; 2];
        }
        self.chip.execute(command, &mut self.ram);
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
        let place = self.chip.pointer_on_screen(stride, self.spec.height);
        let promised = self.spec.columns == Some(stride)
            && self.chip.text_area == self.chip.graphic_area
            && self.spec.font_width_at(pins.levels) == WIDE
            && self.chip.display.is_some_and(|display| display.graphic)
            && self.chip.mode.is_some_and(|mode| mode.blend != Blend::Attribute);
        let byte = |this: &Self, offset| match place.filter(|_| promised) {
            Some((column, line)) => {
                let compose = |view| this.chip.compose(column + offset, line, &this.ram, view);
                compose(&NO_ROM).either(compose(&View { cursor: false, ..NO_ROM }))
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
    fn is_addressed(&self, _levels: u16) -> bool {
        true
    }

    fn is_status_read(&self, transfer: &Transfer) -> bool {
        transfer.read && transfer.pins.levels & CD != 0
    }

    fn transfer(&mut self, transfer: &Transfer, data: Bits, log: &mut Log) {
        let (at, levels) = (transfer.end, transfer.pins.levels);
        if levels & (RD | WR) == 0 {
            log.warn(at, "read-and-write", "RD and WR were low together; taken as a write");
        }
        if self.is_status_read(transfer) {
            return self.status(transfer, data, log);
        }
        let is_command = levels & CD != 0;
        let in_time =
            self.etiquette.transfer(at, if is_command { COMMAND_BUSY } else { BYTE_BUSY }, log);
        if transfer.read {
            self.read(at, data, in_time, log);
        } else if is_command {
            self.command(transfer, data, log);
        } else {
            log.wrote(data);
            self.chip.data(data, &mut self.ram);
        }
    }

    fn reset(&mut self, _now: Time) {
        self.chip.reset();
        self.etiquette = Etiquette::default();
        (self.chip.auto, self.latch) = (Auto::Off, Latch::Empty);
    }

    fn forget(&mut self) {
        (self.chip, self.latch, self.etiquette) =
            (Chip::UNKNOWN, Latch::Empty, Etiquette::default());
        self.ram.store(None, Bits::UNKNOWN);
    }

    fn screen(&self, pins: Pins) -> Screen {
        let font_width = self.spec.font_width_at(pins.levels);
        let picture = self.draw(font_width, &NO_ROM);
        let stand_in = self.draw(
            font_width,
            &View { rom: &|code, row| Bits::known(rom::stand_in(code)[row]), ..NO_ROM },
        );
        let font_unknown = self.spec.has_font_pin && pins.level(FS).is_none();
        Screen {
            stand_in: (stand_in != picture).then_some(stand_in),
            picture,
            segments: None,
            assumptions: font_unknown
                .then(|| "FS is unknown; the font is taken as 8x8".to_owned())
                .into_iter()
                .collect(),
        }
    }
}
