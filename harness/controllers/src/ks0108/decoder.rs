//! Follows a module's KS0108 chips through a capture.

use lcdrig_base::picture::Picture;
use lcdrig_base::units::Time;
use lcdrig_evidence::bus::parallel::Transfer;
use lcdrig_evidence::bus::{Bits, Memory, Pins};
use lcdrig_evidence::check::parallel::{ParallelDecoder, Shadow};
use lcdrig_evidence::check::{Decoder, Etiquette, KnownRam, Log, Screen};
use lcdrig_protocol::ks0108::{DI, RST};

use super::chip::Chip;
use super::{SIDE, Spec, address, place};

/// Up to three periods of the usual 250 kHz clock (page 12).
const BUSY: Time = Time::us(12);
/// On and off follow the line clock, so the status may lag. This is more than a frame.
const ON_OFF_LAG: Time = Time::ms(50);
const ALWAYS_ZERO: u8 = 0b0100_1111;

pub fn new(spec: &Spec) -> Box<dyn Decoder> {
    let shadow = Follower {
        spec: spec.clone(),
        units: (0..spec.chips.len()).map(Unit::unknown).collect(),
        ram: KnownRam::new(spec.cells(), spec.cells()),
    };
    Box::new(ParallelDecoder::new(shadow, spec.bus(), RST))
}

struct Unit {
    chip: Chip,
    etiquette: Etiquette,
    /// The cell that the output latch was filled from. A dummy read's byte is never judged.
    latched: Option<u16>,
    switched_at: Time,
}

impl Unit {
    fn unknown(index: usize) -> Self {
        Self {
            chip: Chip::unknown(index),
            etiquette: Etiquette::default(),
            latched: None,
            switched_at: Time::ZERO,
        }
    }

    fn status(&mut self, chip: usize, transfer: &Transfer, found: Bits, log: &mut Log) {
        let at = transfer.end;
        self.etiquette.status(
            transfer,
            found.bit(7).zip(found.bit(4)).map(|(busy, resetting)| !busy && !resetting),
            log,
        );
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
}

impl Follower {
    fn chip_transfer(&mut self, chip: usize, transfer: &Transfer, data: Bits, log: &mut Log) {
        let (at, is_data) = (transfer.end, transfer.pins.levels & DI != 0);
        let unit = &mut self.units[chip];
        if transfer.read && !is_data {
            return unit.status(chip, transfer, data, log);
        }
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
            unit.chip.write(data, &mut self.ram);
        } else if let Some(byte) = data.byte() {
            let was_on = unit.chip.on;
            if !unit.chip.instruction(byte) {
                log.warn(
                    at,
                    "unknown-command",
                    format_args!(
                        "{byte:#04X} is no KS0108 instruction, and is taken to do nothing"
                    ),
                );
            }
            if unit.chip.on != was_on {
                unit.switched_at = at;
            }
        } else {
            log.blind_spot(at);
            *unit = Unit::unknown(chip);
        }
    }
}

impl Shadow for Follower {
    fn is_addressed(&self, levels: u16) -> bool {
        self.spec.selected(levels).next().is_some()
    }

    fn is_status_read(&self, transfer: &Transfer) -> bool {
        transfer.read && transfer.pins.levels & DI == 0
    }

    fn transfer(&mut self, transfer: &Transfer, mut data: Bits, log: &mut Log) {
        let levels = transfer.pins.levels;
        if transfer.read && self.spec.selected(levels).count() > 1 {
            log.warn(
                transfer.end,
                "several-chips-read",
                "a read with several chips selected; their outputs fight",
            );
            data = Bits::UNKNOWN;
        }
        for chip in 0..self.units.len() {
            if self.spec.selected(levels).any(|selected| selected == chip) {
                self.chip_transfer(chip, transfer, data, log);
            }
        }
    }

    fn reset(&mut self, now: Time) {
        for (index, unit) in self.units.iter_mut().enumerate() {
            *unit = Unit { switched_at: now, ..Unit::unknown(index) };
            unit.chip.reset();
        }
    }

    fn forget(&mut self) {
        self.units = (0..self.units.len()).map(Unit::unknown).collect();
        self.ram.store(None, Bits::UNKNOWN);
    }

    fn screen(&self, _pins: Pins) -> Screen {
        let picture = Picture::from_fn(self.units.len() * SIDE, SIDE, |x, y| {
            let chip = self.units[x / SIDE].chip;
            let line = (y + chip.start_line.unwrap_or(0)) % SIDE;
            match chip.on {
                Some(false) => Some(false),
                _ => self.ram.load(address(x / SIDE, line / 8, x % SIDE)).bit(line % 8),
            }
        });
        let chips =
            || self.units.iter().map(|unit| unit.chip).filter(|chip| chip.on != Some(false));
        let assumptions = [
            (
                chips().any(|chip| chip.on.is_none()),
                "the display is never switched on or off; it is taken as on",
            ),
            (
                chips().any(|chip| chip.start_line.is_none()),
                "the start line is never set; it is taken as 0",
            ),
        ];
        let assumptions =
            assumptions.into_iter().filter(|(made, _)| *made).map(|(_, text)| text.to_owned());
        Screen { picture, stand_in: None, segments: None, assumptions: assumptions.collect() }
    }
}
