//! The chip's state, as far as the bytes of a capture settle it.

use lcdrig_base::units::Time;
use lcdrig_evidence::bus::{Bits, Memory};
use lcdrig_evidence::check::Log;
use lcdrig_protocol::hd44780::{CELLS, DOT_BITS, FIRST_CGRAM_CELL, RS, RW, Width};

use super::framing::{Byte, Framer, Grounds, LOW_LINES, Opening, Strobe};
use super::habits::Habits;
use super::pace::{Pace, Work};
use crate::hd44780::chip::{BUSY, Display, Instruction, Lines, Ram, Registers, SPACE};
use crate::hd44780::layout::Layout;

/// What the traffic has set. The other registers hold what a working driver would have left in them.
#[derive(Clone, Copy, Default)]
pub struct Known {
    pub lines: bool,
    pub display: bool,
    pub direction: bool,
    pub entry_shifts: bool,
    pub counter: bool,
    pub shift: bool,
}

#[derive(Clone)]
pub struct Cells([Bits; CELLS as usize]);

impl Memory for Cells {
    fn load(&self, address: u16) -> Bits {
        self.0.get(usize::from(address)).copied().unwrap_or(Bits::UNKNOWN)
    }

    fn store(&mut self, address: Option<u16>, cell: Bits) {
        match address.and_then(|address| self.0.get_mut(usize::from(address))) {
            Some(own) => *own = cell,
            None => self.0 = self.0.map(|own| own.either(cell)),
        }
    }
}

#[derive(Clone)]
pub struct Follower {
    pub layout: Layout,
    pub framer: Framer,
    /// `None` until there is a strobe.
    pub grounds: Option<Grounds>,
    pub registers: Registers,
    pub known: Known,
    pub ram: Cells,
    /// What no sheet promises, and the picture leans on.
    pub guess: Option<&'static str>,
    is_address_stray: bool,
    /// The cell that the data register was filled from.
    fetched: Option<u16>,
    /// A byte may have been dropped or mispaired since the last clear, so no answer counts against the module.
    pub is_spoilt: bool,
    pub pace: Pace,
    pub habits: Habits,
}

impl Follower {
    pub fn new(layout: &Layout) -> Self {
        let display = Display { on: true, cursor: false, blink: false };
        Self {
            layout: layout.clone(),
            framer: Framer::Eight,
            grounds: None,
            registers: Registers { lines: layout.lines, display, ..Registers::POWER_UP },
            known: Known::default(),
            ram: Cells([Bits::UNKNOWN; CELLS as usize]),
            guess: None,
            is_address_stray: false,
            fetched: None,
            is_spoilt: false,
            pace: Pace::default(),
            habits: Habits::default(),
        }
    }

    pub fn width(&self) -> Width {
        self.framer.width()
    }

    pub fn forget(&mut self) {
        *self = Self { habits: self.habits.clone(), ..Self::new(&self.layout) };
    }

    pub fn begin(&mut self, opening: &Opening, log: &mut Log) {
        /// An initialisation that has settled the phase by then is the first thing in the capture.
        const LONGEST_PRELUDE: usize = 12;
        let (framer, grounds) = opening.likeliest();
        (self.framer, self.grounds) = (framer, Some(grounds));
        self.is_spoilt = grounds == Grounds::Guessed;
        if grounds == Grounds::Initialised && opening.held.len() <= LONGEST_PRELUDE {
            // What those strobes meant depends on how the chip stood, so none of them is held against anyone.
            let (mut aside, habits) = (Log::default(), self.habits.clone());
            std::mem::swap(&mut aside.transcript, &mut log.transcript);
            opening.held.iter().for_each(|&strobe| self.take(strobe, &mut aside));
            std::mem::swap(&mut aside.transcript, &mut log.transcript);
            log.sense.commands += aside.sense.commands;
            log.sense.is_switched_on |= aside.sense.is_switched_on;
            log.waits.polls += aside.waits.polls;
            let function_at = std::mem::replace(&mut self.habits, habits).function_at;
            self.habits.function_at = function_at;
            self.pace = Pace::default();
            self.habits.is_initialised = true;
        } else {
            opening.held.iter().for_each(|&strobe| self.take(strobe, log));
        }
    }

    pub fn take(&mut self, strobe: Strobe, log: &mut Log) {
        let Some(byte) = self.framer.take(strobe) else { return };
        self.habits.note(&byte, log);
        self.is_spoilt |= self.habits.is_out_of_phase();
        if byte.last.kind() == RW {
            return self.status(&byte, log);
        }
        let instruction = self.instruction_in(&byte);
        let work = match (byte.last.kind(), instruction) {
            (0, Some(Instruction::Clear)) => Work::Clear,
            (0, Some(Instruction::Home)) => Work::Home,
            (0, Some(Instruction::Function { .. } | Instruction::Undefined) | None) => {
                Work::Untimed
            }
            (0, _) => Work::Instruction,
            _ => Work::Data,
        };
        // Out of phase, the bytes are not the driver's, and nor are their waits.
        let work = if self.habits.is_out_of_phase() { Work::Untimed } else { work };
        let is_in_time = self.pace.transfer(&byte, work, !self.is_spoilt, log);
        match byte.last.kind() {
            0 => self.instruction(&byte, instruction, log),
            RS => self.write(&byte, log),
            _ => self.read(&byte, is_in_time, log),
        }
        self.is_spoilt |= !is_in_time;
    }

    /// A lone nibble of a function set says only how wide the bus is.
    fn is_lone_nibble(&self, byte: &Byte) -> bool {
        byte.width == Width::Eight && (byte.data.byte().is_none() || !self.habits.low_lines_move)
    }

    fn instruction_in(&self, byte: &Byte) -> Option<Instruction> {
        match (byte.data.byte(), byte.first.nibble()) {
            (Some(whole), _) => Some(Instruction::of(whole)),
            (None, Some(nibble @ (0b0010 | 0b0011))) => Some(Instruction::of(nibble << 4)),
            _ => None,
        }
    }

    fn instruction(&mut self, byte: &Byte, instruction: Option<Instruction>, log: &mut Log) {
        let at = byte.last.transfer.end;
        let Some(instruction) = instruction else {
            log.transcript.data(at, "part of an instruction", byte.data);
            // Some initialisations send each nibble as a byte, and so with a 0 before it.
            if self.habits.is_initialised && byte.first.nibble() != Some(0) {
                log.sense.odd_write(at);
            }
            (self.known, self.fetched) =
                (Known { lines: self.known.lines, ..Known::default() }, None);
            return;
        };
        let is_lone = self.is_lone_nibble(byte);
        describe(byte, instruction, is_lone, log);
        self.habits.instruction(at, instruction, log);
        self.registers.obey(instruction);
        let known = &mut self.known;
        match instruction {
            // Boards leave the lower lines open, tie them, or do not have them probed.
            Instruction::Function { width, .. }
                if is_lone && (width == Width::Four || byte.data.byte().is_none()) =>
            {
                (self.registers.lines, self.registers.is_tall) = (self.layout.lines, false);
                known.lines = false;
            }
            Instruction::Function { .. } => {
                known.lines = true;
                self.habits.function_at = Some(at);
            }
            Instruction::Clear | Instruction::Home => {
                (known.counter, known.shift, self.is_address_stray) = (true, true, false);
                self.fetched = None;
                if instruction == Instruction::Clear {
                    self.ram.0[..FIRST_CGRAM_CELL.into()].fill(Bits::known(SPACE));
                    (known.direction, self.guess) = (true, None);
                    self.is_spoilt = self.grounds == Some(Grounds::Guessed);
                }
            }
            Instruction::Entry { .. } => (known.direction, known.entry_shifts) = (true, true),
            Instruction::Display(_) => known.display = true,
            Instruction::Address(..) => {
                known.counter = true;
                self.is_address_stray = self.registers.cell().is_none();
                self.fold();
                self.fetched = self.promised_cell();
            }
            Instruction::MoveCursor(_) => {
                self.fetched = self.promised_cell().filter(|_| self.registers.ram == Ram::Display)
            }
            Instruction::Shift(_) | Instruction::Undefined => {}
        }
    }

    fn fold(&mut self) {
        if self.registers.cell().is_none() {
            self.registers.counter = self.registers.lines.folded(self.registers.counter);
        }
    }

    /// The cell at the counter, where every chip would have it there.
    fn promised_cell(&self) -> Option<u16> {
        let is_sure = self.known.counter && !self.is_address_stray && !self.registers.has_wrapped;
        self.registers.cell().filter(|_| is_sure)
    }

    fn write(&mut self, byte: &Byte, log: &mut Log) {
        let (at, data) = (byte.last.transfer.end, byte.data);
        log.transcript.data(at, "write data", data);
        self.fold();
        let cell = self.registers.cell().filter(|_| self.known.counter);
        if cell.is_some() && self.promised_cell().is_none() {
            let (kind, guess) = match self.is_address_stray {
                true => (
                    "stray-address",
                    "data goes to an address past the end of a line, which is taken to run on into the next; no datasheet says so",
                ),
                false => (
                    "counter-wrap",
                    "data runs past an end of the RAM, and is taken to go on at the other; no datasheet says so",
                ),
            };
            log.warn(at, kind, guess);
            self.guess = Some(guess);
        }
        self.ram.store(cell, data);
        if self.registers.ram == Ram::Display {
            log.sense.store(u8::from(data.byte() != Some(SPACE)));
            self.habits.character(at, data, self.registers.display.on);
        }
        self.registers.advance(true);
        self.fetched = None;
    }

    fn read(&mut self, byte: &Byte, is_in_time: bool, log: &mut Log) {
        let (at, found) = (byte.last.transfer.end, byte.data);
        log.transcript.data(at, "read data", found);
        match self.fetched.filter(|_| is_in_time && !self.is_spoilt && self.guess.is_none()) {
            Some(cell) => {
                let bits = if cell < FIRST_CGRAM_CELL { 0xFF } else { DOT_BITS };
                let (expected, mismatched) = (self.ram.load(cell).only(bits), log.reads.mismatched);
                log.reads.compare(at, expected, found, || self.layout.name(cell));
                if log.reads.mismatched > mismatched {
                    log.echoes.wrong_data(found.byte());
                } else if expected.known == 0 {
                    self.ram.store(Some(cell), found.only(bits));
                }
            }
            None => log.reads.unchecked += 1,
        }
        self.registers.advance(false);
        self.fetched = self.promised_cell().filter(|_| self.known.direction);
    }

    fn status(&mut self, byte: &Byte, log: &mut Log) {
        let (at, found) = (byte.last.transfer.end, byte.data);
        let has_settled = self.pace.status(byte, log);
        let is_promised = has_settled
            && !self.is_spoilt
            && self.known.direction
            && (self.known.lines || self.registers.counter < 0x28)
            && self.promised_cell().is_some();
        let bits = if self.registers.ram == Ram::Display { !BUSY } else { 0x3F };
        let expected = Bits::known(self.registers.counter).only(if is_promised { bits } else { 0 });
        log.status_reads.compare(at, expected, found, || "the address counter".to_owned());
    }

    pub fn end(&mut self, log: &mut Log) {
        self.pace.end(log);
        // Half of each byte was not seen.
        if self.habits.lacks_low_lines() {
            log.unprobed |= u16::from(LOW_LINES);
        }
    }

    pub fn pending_since(&self) -> Option<Time> {
        if let Framer::Four(Some(half)) = self.framer { Some(half.transfer.end) } else { None }
    }
}

fn describe(byte: &Byte, instruction: Instruction, is_lone: bool, log: &mut Log) {
    let way = |direction| format!("{direction:?} ").to_lowercase();
    let flags = |flags: &[(bool, &str)]| -> String {
        flags.iter().filter(|(is_set, _)| *is_set).map(|(_, name)| format!("{name} ")).collect()
    };
    let name = match instruction {
        Instruction::Undefined => "undefined",
        Instruction::Clear => "clear",
        Instruction::Home => "home",
        Instruction::Entry { .. } => "entry mode",
        Instruction::Display(Display { on: true, .. }) => "display on",
        Instruction::Display(_) => "display off",
        Instruction::MoveCursor(_) => "move cursor",
        Instruction::Shift(_) => "shift display",
        Instruction::Function { .. } => "function set",
        Instruction::Address(Ram::Display, _) => "set DDRAM address",
        Instruction::Address(Ram::Glyphs, _) => "set CGRAM address",
    };
    log.transcript.command(byte.last.transfer.end, name, || {
        let detail: String = match instruction {
            Instruction::Entry { cursor, shifts } => way(cursor) + &flags(&[(shifts, "shifting")]),
            Instruction::Display(display) => {
                flags(&[(display.cursor, "cursor"), (display.blink, "blink")])
            }
            Instruction::MoveCursor(direction) | Instruction::Shift(direction) => way(direction),
            Instruction::Function { width, lines, is_tall } => flags(&[
                (width == Width::Four, "4-bit"),
                (width == Width::Eight, "8-bit"),
                (!is_lone && lines == Lines::One, "one-line"),
                (!is_lone && lines == Lines::Two, "two-line"),
                (!is_lone && is_tall, "5x10"),
            ]),
            Instruction::Address(_, address) => format!("{address:#04X} "),
            Instruction::Undefined | Instruction::Clear | Instruction::Home => String::new(),
        };
        match byte.data.byte() {
            Some(whole) => format!("{detail}({whole:#04X})"),
            None => format!("{detail}(nibble {:X})", byte.data.value >> 4),
        }
    });
}
