//! A simulated T6963C: the datasheet's promises, and time.

mod screen;
mod switches;

use lcdrig_base::picture::Picture;
use lcdrig_base::units::{Bytes, Hertz, Time};
use lcdrig_evidence::bus::{Bits, Memory};
use lcdrig_module::fixture::Banks;
use lcdrig_module::signal::Interval;
use lcdrig_protocol::t6963c::{CD, FS, RST};
use lcdrig_sim::unit::front_end::{self, FrontEnd};
use lcdrig_sim::unit::{Defect, Model, Modelled, Speed, Sram, Switches};

pub use self::switches::SWITCHES;
use self::switches::{
    ALTERNATE_EXIT, BEYOND_RAM, BLINK_PHASE, COLUMNS, FEW_ARGUMENTS, IDLE_STATUS, NARROW_COLUMNS,
    OSCILLATOR, PEEK, PEEK_ATTRIBUTES, PEEK_CURSOR, PEEK_LATENCY, PREFETCH, RAM_SIZE, RESET_AUTO,
    RESET_CLEARS, ROM, STA6, STRAY_COMMAND,
};
use super::chip::{Auto, Chip, Command, Display, Mode, View};
use super::{COLUMN_COUNTS, NARROW, Spec, WIRING, columns_covering};

impl Modelled for Spec {
    fn model(&self, switches: &Switches, random: &mut fastrand::Rng) -> Box<dyn Model> {
        // Page 31.
        let limits = [
            (Interval::AddressSetup, Time::ns(100)),
            (Interval::AddressHold, Time::ns(10)),
            (Interval::Pulse, Time::ns(80)),
            (Interval::DataSetup, Time::ns(80)),
            (Interval::DataHold, Time::ns(40)),
        ];
        let speed = Speed::new(&limits, Time::ns(150), Time::ns(50), switches);
        Box::new(FrontEnd::new(T6963c::new(self, switches, random), WIRING, RST | FS, speed))
    }
}

/// Clocks per byte (page 5), and per command.
const BYTE_CLOCKS: i64 = 16;
const COMMAND_CLOCKS: i64 = 32;

/// The switches that are consulted on every peek or status read.
struct Quirks {
    peek: String,
    idle_status: u8,
    sta6_until_command: bool,
    sta6_while_pending: bool,
    peek_cursor: bool,
    peek_attributes: bool,
    clone_rom: bool,
}

struct T6963c {
    spec: Spec,
    switches: Switches,
    quirks: Quirks,
    random: fastrand::Rng,
    clock: Time,
    blink_phase: Time,
    /// `None` for a whole frame.
    peek_latency: Option<Time>,
    chip: Chip,
    ram: Sram,
    columns: usize,
    font_width: usize,
    in_reset: bool,
    busy_until: Time,
    /// The byte that the next single read returns.
    latch: u8,
    /// A peeked byte that waits for a data-read command.
    peeked: Option<u8>,
    sta6_until: Time,
    still_since: Time,
    dead: bool,
    defects: Vec<Defect>,
}

fn fitted_banks(spec: &Spec, switches: &Switches) -> Banks {
    let fitted = switches.quantity(&RAM_SIZE).map_or(0, |Bytes(size)| size as usize);
    spec.scan.banks_of(fitted.max(spec.banks().total()))
}

impl T6963c {
    fn new(spec: &Spec, switches: &Switches, random: &mut fastrand::Rng) -> Self {
        let banks = fitted_banks(spec, switches);
        Self {
            spec: spec.clone(),
            switches: switches.clone(),
            quirks: Quirks {
                peek: switches.get(&PEEK).to_owned(),
                idle_status: if switches.is(&IDLE_STATUS, "high") { 0b1111 } else { 0 },
                sta6_until_command: switches.is(&STA6, "until-command"),
                sta6_while_pending: switches.is(&STA6, "while-pending"),
                peek_cursor: switches.is(&PEEK_CURSOR, "shown"),
                peek_attributes: switches.is(&PEEK_ATTRIBUTES, "applied"),
                clone_rom: switches.is(&ROM, "clone"),
            },
            clock: switches.quantity(&OSCILLATOR).map_or(Time::ZERO, Hertz::period),
            blink_phase: switches.quantity(&BLINK_PHASE).unwrap_or(Time::MAX),
            peek_latency: switches.quantity(&PEEK_LATENCY),
            chip: registers(|| random.u16(..)),
            ram: Sram::in_banks(banks, switches.is(&BEYOND_RAM, "mirror"), switches, random),
            random: random.fork(),
            columns: spec.least_columns(),
            font_width: spec.font_width,
            in_reset: false,
            busy_until: Time::ZERO,
            latch: switches.undefined_byte(random),
            peeked: None,
            sta6_until: Time::ZERO,
            still_since: Time::ZERO,
            dead: false,
            defects: Vec::new(),
        }
    }

    fn hardware_columns(&self) -> usize {
        let least = self.spec.least_columns();
        let ram = fitted_banks(&self.spec, &self.switches).cells;
        let next = COLUMN_COUNTS
            .into_iter()
            .find(|&count| count > least && self.spec.could_have(count, ram));
        let strapped = next.filter(|_| self.switches.is(&COLUMNS, "more")).unwrap_or(least);
        match self.font_width {
            _ if self.defects.contains(&Defect::WrongColumns) => {
                COLUMN_COUNTS.into_iter().find(|&count| count > strapped).unwrap_or(strapped)
            }
            NARROW if self.switches.is(&NARROW_COLUMNS, "more") => {
                strapped.max(columns_covering(self.spec.width, NARROW))
            }
            _ => strapped,
        }
    }

    fn is_ready(&self, now: Time) -> bool {
        now >= self.busy_until && !self.in_reset && !self.defects.contains(&Defect::BusyStuck)
    }

    fn blink_visible(&self, now: Time) -> bool {
        now.0 / self.blink_phase.0 % 2 == 0
    }

    fn line_time(&self) -> Time {
        self.clock * BYTE_CLOCKS * self.columns as i64
    }

    /// Page 9.
    fn status(&self, now: Time) -> u8 {
        let meaningful = match self.chip.auto {
            Auto::Off => 0b0011,
            Auto::Read => 0b0100,
            Auto::Write => 0b1000,
        };
        let ready = if self.is_ready(now) { meaningful } else { 0 };
        let flags = u8::from(self.blink_visible(now)) << 2
            | u8::from(now < self.sta6_until && !self.defects.contains(&Defect::NoScreenError))
                << 1
            | u8::from(!self.in_reset);
        flags << 5 | ready | self.quirks.idle_status & !meaningful
    }

    fn command(&mut self, now: Time, byte: u8) {
        self.busy_until = now + self.clock * COMMAND_CLOCKS;
        // The scan has the RAM to itself at the end of each line, and register commands wait (page 10).
        let left_of_line = self.line_time() - Time(now.0 % self.line_time().0.max(1));
        if byte < 0x80 && left_of_line < self.clock * COMMAND_CLOCKS {
            self.busy_until += left_of_line + self.clock * COMMAND_CLOCKS;
        }
        if self.quirks.sta6_until_command {
            self.sta6_until = Time::ZERO;
        }
        let command =
            Command::decode(byte).filter(|_| !self.defects.contains(&Defect::OpcodeDead(byte)));
        if self.chip.auto != Auto::Off {
            return self.command_in_auto_mode(command, byte);
        }
        let Some(command) = command.filter(|&command| {
            !self.chip.lacks_arguments(command) || self.switches.is(&FEW_ARGUMENTS, "stale")
        }) else {
            self.chip.fresh_arguments = 0;
            return;
        };
        self.chip.execute(command, &mut self.ram);
        let peeked = self.peeked.take();
        match command {
            Command::Read { step } => {
                self.latch = peeked.unwrap_or_else(|| self.read_at_pointer(step))
            }
            Command::Peek | Command::Copy if self.quirks.peek != "none" => {
                self.screen_command(now, command)
            }
            _ => {}
        }
    }

    fn command_in_auto_mode(&mut self, command: Option<Command>, byte: u8) {
        let exits = match command {
            Some(Command::Auto(Auto::Off)) => true,
            Some(Command::AlternateExit) => self.switches.is(&ALTERNATE_EXIT, "exits"),
            _ => false,
        };
        if exits {
            if self.chip.auto == Auto::Read && self.switches.is(&PREFETCH, "yes") {
                self.chip.advance(1);
            }
            self.chip.auto = Auto::Off;
        } else if self.chip.auto == Auto::Write && self.switches.is(&STRAY_COMMAND, "stored") {
            self.chip.data(Bits::known(byte), &mut self.ram);
        }
    }

    /// Whether a write certainly leaves the picture alone.
    fn is_hidden(&self, lines: u16) -> bool {
        if lines & CD != 0 {
            return matches!(
                Command::decode(lines as u8),
                Some(Command::Pointer | Command::Auto(_))
            );
        }
        let Chip { auto, display, graphic_area, .. } = self.chip;
        let is_beyond =
            |area: u16| self.chip.pointer_on_screen(area.into(), self.spec.scan).is_none();
        auto != Auto::Write
            || display.is_some_and(|on| !on.text) && graphic_area.is_some_and(is_beyond)
    }

    fn read_at_pointer(&mut self, step: i16) -> u8 {
        self.chip.advance(step).map_or(0, |address| self.ram.load(address).value)
    }
}

/// Registers with every one filled from `word`, and the display off.
fn registers(mut word: impl FnMut() -> u16) -> Chip {
    Chip {
        arguments: [Bits::known(word() as u8); 2],
        pointer: Some(word()),
        text_home: Some(word()),
        text_area: Some(word() & 0xFF),
        graphic_home: Some(word()),
        graphic_area: Some(word() & 0xFF),
        offset: Some(word() & 0x1F),
        cursor: Some(((word() & 0x7F).into(), (word() & 0x1F).into())),
        cursor_lines: Some(usize::from(word() % 8) + 1),
        mode: Some(Mode::default()),
        display: Some(Display::default()),
        ..Chip::UNKNOWN
    }
}

impl front_end::Chip for T6963c {
    fn straps(&mut self, now: Time, lines: u16) {
        self.still_since = now;
        self.font_width = self.spec.font_width_at(lines);
        self.columns = self.hardware_columns();
        self.in_reset = lines & RST == 0 || self.defects.contains(&Defect::ResetStuck);
        if !self.in_reset {
            return;
        }
        let auto = self.chip.auto;
        self.chip.reset();
        if self.switches.is(&RESET_CLEARS, "registers") {
            self.chip = registers(|| 0);
        }
        self.chip.auto = if self.switches.is(&RESET_AUTO, "stays") { auto } else { Auto::Off };
        (self.sta6_until, self.busy_until) = (Time::ZERO, Time::ZERO);
    }

    fn write(&mut self, now: Time, lines: u16) {
        if !self.is_ready(now) {
            return;
        }
        if !self.is_hidden(lines) {
            self.still_since = now;
        }
        if lines & CD != 0 {
            self.command(now, lines as u8);
        } else {
            self.chip.data(Bits::known(lines as u8), &mut self.ram);
            self.busy_until = now + self.clock * BYTE_CLOCKS;
        }
    }

    fn answer(&mut self, now: Time, lines: u16) -> Option<u8> {
        (!self.dead).then(|| match self.chip.auto {
            _ if lines & CD != 0 => self.status(now),
            _ if !self.is_ready(now) => self.switches.undefined_byte(&mut self.random),
            Auto::Read => self.read_at_pointer(0),
            Auto::Off | Auto::Write => self.latch,
        })
    }

    fn finish_read(&mut self, now: Time, lines: u16) {
        if lines & CD == 0 && self.chip.auto == Auto::Read && self.is_ready(now) {
            self.chip.advance(1);
            self.busy_until = now + self.clock * BYTE_CLOCKS;
        }
    }

    fn scan(&self, now: Time) -> Picture {
        let view = View {
            scan: self.spec.scan,
            rom: &|code, row| Bits::known(self.rom_row(code, row)),
            blink_visible: Some(self.blink_visible(now)),
            cursor: true,
            attributes: true,
        };
        let columns = if self.dead || self.in_reset { 0 } else { self.columns };
        Picture::from_fn(self.spec.width, self.spec.height, |x, y| {
            let (column, bit) = (x / self.font_width, self.font_width - 1 - x % self.font_width);
            Some(
                column < columns
                    && self.chip.compose(column, y, &self.ram, &view).value >> bit & 1 != 0,
            )
        })
    }

    fn still_since(&self) -> Option<Time> {
        Some(self.still_since)
    }

    fn ram(&mut self) -> &mut Sram {
        &mut self.ram
    }

    fn inject(&mut self, defect: &Defect) {
        if let Defect::SlowBusy(time) = *defect {
            self.clock = time / COMMAND_CLOCKS;
        }
        self.dead |= matches!(defect, Defect::ChipDead(_));
        self.in_reset |= *defect == Defect::ResetStuck;
        self.ram.inject(defect);
        self.defects.push(*defect);
        self.columns = self.hardware_columns();
    }
}
