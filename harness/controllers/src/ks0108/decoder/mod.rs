//! Follows a module's KS0108 chips through a capture.

mod causes;

use lcdrig_base::units::Time;
use lcdrig_evidence::bus::parallel::Transfer;
use lcdrig_evidence::bus::{Bits, Memory, Pins};
use lcdrig_evidence::check::parallel::{ParallelDecoder, Shadow};
use lcdrig_evidence::check::{
    Assumed, Cause, Clues, Decoder, Etiquette, KnownRam, Log, Poll, Screen,
};
use lcdrig_protocol::DATA_LINES;
use lcdrig_protocol::ks0108::{DI, RST, RW};

use self::causes::{Habits, History};
use super::chip::{Chip, is_instruction};
use super::{SIDE, Spec, address, place};

/// Up to three periods of the usual 250 kHz clock (page 12).
const BUSY: Time = Time::us(12);
/// On and off follow the line clock, so the status may lag. This is more than a frame.
const ON_OFF_LAG: Time = Time::ms(50);
const ALWAYS_ZERO: u8 = 0b0100_1111;
const DISPLAY_ON: u8 = 0x3F;

fn is_page(instruction: u8) -> bool {
    instruction >> 3 == 0b10111
}

pub fn new(spec: &Spec) -> Box<dyn Decoder> {
    let shadow = Follower {
        spec: spec.clone(),
        units: (0..spec.chips.len()).map(Unit::unknown).collect(),
        ram: KnownRam::new(spec.cells(), spec.cells()),
        habits: Habits::default(),
        fights: 0,
        is_assumed_on: false,
    };
    Box::new(ParallelDecoder::new(shadow, spec.bus(), RST))
}

struct Unit {
    chip: Chip,
    etiquette: Etiquette,
    /// The cell that the output latch was filled from. A dummy read's byte is never judged.
    latched: Option<u16>,
    switched_at: Time,
    history: History,
}

impl Unit {
    fn unknown(index: usize) -> Self {
        Self {
            chip: Chip::unknown(index),
            etiquette: Etiquette::default(),
            latched: None,
            switched_at: Time::ZERO,
            history: History::default(),
        }
    }

    fn status(&mut self, chip: usize, read: &Transfer, poll: Poll, log: &mut Log) {
        let (at, found) = (read.end, poll.status);
        self.etiquette.status(read, poll, log);
        if found.contradicts(Bits::known(0).only(ALWAYS_ZERO)) {
            log.sense.odd_answer(at);
        } else if let (None, Some(is_off)) = (self.chip.on, found.bit(5)) {
            self.history.is_off = is_off;
        }
        let settled = self.chip.on.filter(|_| at - self.switched_at > ON_OFF_LAG);
        let expected = Bits::known(0).only(ALWAYS_ZERO).with_bit(5, settled.map(|on| !on));
        log.status_reads
            .compare(at, expected, found, || format!("the status of chip {}", chip + 1));
    }
}

struct Follower {
    spec: Spec,
    units: Vec<Unit>,
    ram: KnownRam,
    habits: Habits,
    /// Reads with several chips selected.
    fights: u64,
    is_assumed_on: bool,
}

impl Follower {
    /// False for a read that several chips answer.
    fn begin(&mut self, transfer: &Transfer, log: &mut Log) -> bool {
        self.habits.note(transfer);
        let is_fight = transfer.read && self.spec.selected(transfer.pins.levels).count() > 1;
        if is_fight {
            self.fights += 1;
            log.odd(
                transfer.end,
                "several-chips-read",
                "a read with several chips selected; their outputs fight",
            );
        }
        !is_fight
    }

    /// What counts once for a transfer, however many chips it reaches.
    fn note(&mut self, transfer: &Transfer, data: Bits, log: &mut Log) {
        let (at, levels) = (transfer.end, transfer.pins.levels);
        let chips = self.spec.selected(levels).count();
        if log.transcript.has_room() {
            let chips: Vec<_> =
                self.spec.selected(levels).map(|chip| (chip + 1).to_string()).collect();
            log.transcript.to = format!("chip {}", chips.join("+"));
        }
        match (transfer.read, levels & DI != 0, data.byte()) {
            (true, ..) => log.transcript.data(at, "read data", data),
            (false, true, _) => {
                log.transcript.data(at, "write data", data);
                log.sense.store(data.value);
                if chips > 1 {
                    self.habits.doubled.insert(data.value);
                }
                if (2..self.units.len()).contains(&chips) {
                    log.sense.odd_write(at);
                }
            }
            (false, false, Some(byte)) => {
                let (name, operand) = match byte {
                    _ if !is_instruction(byte) => ("unknown", None),
                    DISPLAY_ON => ("display on", None),
                    ..0x40 => ("display off", None),
                    0x40..0x80 => ("set column", Some(byte % 64)),
                    0x80..0xC0 => ("set page", Some(byte % 8)),
                    0xC0.. => ("set start line", Some(byte % 64)),
                };
                let operand = || operand.map(|operand| format!("{operand} ")).unwrap_or_default();
                log.transcript.command(at, name, || format!("{}({byte:#04X})", operand()));
                log.sense.is_switched_on |= byte == DISPLAY_ON;
                if is_instruction(byte) {
                    log.sense.commands += 1;
                } else {
                    log.sense.unknown_commands.insert(byte);
                    log.odd(
                        at,
                        "unknown-command",
                        format_args!(
                            "{byte:#04X} is no KS0108 instruction, and is taken to do nothing"
                        ),
                    );
                }
            }
            (false, false, None) => {}
        }
    }
    fn chip_transfer(&mut self, chip: usize, transfer: &Transfer, data: Bits, log: &mut Log) {
        let (at, is_data) = (transfer.end, transfer.pins.levels & DI != 0);
        let unit = &mut self.units[chip];

        let in_time = unit.etiquette.transfer(at, BUSY, log);
        unit.etiquette.time_busy(at);
        let latched = unit.latched.take();
        if transfer.read {
            match latched.filter(|_| in_time) {
                Some(address) => {
                    log.reads.compare(at, self.ram.promised(address), data, || place(address));
                    self.ram.learn(address, data);
                }
                None => log.reads.unchecked += 1,
            }
            unit.latched = unit.chip.advance();
        } else if is_data {
            log.wrote(data);
            unit.history.data(at, data.value);
            unit.chip.write(data, &mut self.ram);
        } else if let Some(byte) = data.byte() {
            let was_on = unit.chip.on;
            unit.chip.instruction(byte);
            unit.history.instruction(byte, &mut self.habits);
            if unit.chip.on != was_on {
                unit.switched_at = at;
            }
        } else if log.unprobed != 0 {
            unit.chip = Chip::unknown(chip);
        } else {
            log.blind_spot(at);
            *unit = Unit::unknown(chip);
        }
    }
}

impl Shadow for Follower {
    const FLAGS: u8 = !ALWAYS_ZERO;

    fn is_addressed(&self, levels: u16) -> bool {
        self.spec.selected(levels).next().is_some()
    }

    fn is_status_read(&self, levels: u16) -> bool {
        levels & (RW | DI) == RW
    }

    fn is_ready(&self, status: Bits) -> Option<bool> {
        Some(!status.bit(7)? && status.bit(4) != Some(true))
    }

    fn status(&mut self, read: &Transfer, mut poll: Poll, log: &mut Log) {
        if log.unprobed & !DATA_LINES != 0 {
            return;
        }
        if !self.begin(read, log) {
            poll = Poll { status: Bits::UNKNOWN, is_ready: None, became_ready: None };
        }
        for chip in self.spec.selected(read.pins.levels) {
            self.units[chip].status(chip, read, poll, log);
        }
    }

    fn transfer(&mut self, transfer: &Transfer, data: Bits, log: &mut Log) {
        if log.unprobed & !DATA_LINES != 0 {
            return;
        }
        let data = if self.begin(transfer, log) { data } else { Bits::UNKNOWN };
        self.note(transfer, data, log);
        for chip in 0..self.units.len() {
            if self.spec.selected(transfer.pins.levels).any(|selected| selected == chip) {
                self.chip_transfer(chip, transfer, data, log);
            }
        }
    }

    fn miss(&mut self, transfer: &Transfer) {
        let levels = transfer.pins.levels;
        if !self.is_addressed(levels) {
            self.habits.stray(transfer);
        }
        for chip in self.spec.selected(levels).filter(|_| levels & (RW | DI) == 0) {
            self.units[chip].history.lose(transfer.end, transfer.data().value);
        }
    }

    fn reset(&mut self, now: Time) {
        for (index, unit) in self.units.iter_mut().enumerate() {
            *unit =
                Unit { switched_at: now, history: History::after_reset(), ..Unit::unknown(index) };
            unit.chip.reset();
        }
    }

    fn forget(&mut self) {
        self.units = (0..self.units.len()).map(Unit::unknown).collect();
        self.ram.store(None, Bits::UNKNOWN);
    }

    fn end(&mut self, log: &mut Log) {
        let strays = self.habits.strays_for_this_module();
        log.sense.odd_writes += strays;
        log.sense.first_odd =
            log.sense.first_odd.or(self.habits.first_stray.filter(|_| strays > 0));
        log.sense.order = self.habits.order();
    }

    fn assume(&mut self, assumed: &Assumed) -> Result<(), String> {
        if assumed.name != "start_line" {
            return Err(assumed.unknown(&["start_line"]));
        }
        let line = assumed.number(0..=SIDE as u16 - 1)?;
        self.units.iter_mut().for_each(|unit| unit.chip.start_line = Some(line.into()));
        // A start line matters only to a display that is on.
        self.is_assumed_on = true;
        Ok(())
    }

    fn idle_line(&self, clues: &Clues) -> Option<Cause> {
        self.idle_control_line(clues)
    }

    fn set_up_faults(&self, clues: &Clues) -> Vec<Cause> {
        self.set_up_causes(clues)
    }

    fn screen(&self, _pins: Pins) -> Screen {
        let picture = self.spec.grid.picture(|index, column, row| {
            let chip = self.units[index].chip;
            let line = (row + chip.start_line.unwrap_or(0)) % SIDE;
            match chip.on {
                Some(false) => Some(false),
                _ => self.ram.load(address(index, line / 8, column)).bit(line % 8),
            }
        });
        let chips =
            || self.units.iter().map(|unit| unit.chip).filter(|chip| chip.on != Some(false));
        let assumptions = [
            (
                chips().any(|chip| chip.on.is_none()) && !self.is_assumed_on,
                "the display is never switched on or off; it is taken as on",
            ),
            (
                chips().any(|chip| chip.start_line.is_none()),
                "the start line is never set; it is taken as 0",
            ),
        ];
        let assumptions =
            assumptions.into_iter().filter(|(made, _)| *made).map(|(_, text)| text.to_owned());
        let is_mid_traffic = chips().any(|chip| chip.start_line.is_none() && chip.on.is_none());
        let implied = is_mid_traffic.then(|| "start_line=0".to_owned());
        Screen {
            picture,
            stand_in: None,
            segments: None,
            assumptions: assumptions.collect(),
            implied,
        }
    }
}
