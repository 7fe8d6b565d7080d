//! Follows an HT1621 through a capture.

use lcdrig_base::units::Time;
use lcdrig_evidence::bus::{Bits, Memory, Pins};
use lcdrig_evidence::check::{Decoder, KnownRam, Log, Screen};

use super::chip::{Completed, Frame, Settings, command_name};
use super::clocks::{Clocks, Event};
use super::{CELLS, Spec};

pub fn new(spec: &Spec) -> Box<dyn Decoder> {
    Box::new(Ht1621 {
        clocks: Clocks::default(),
        follower: Follower {
            spec: spec.clone(),
            frame: Frame::default(),
            settings: Settings::default(),
            ram: KnownRam::new(CELLS, CELLS),
            reading: None,
            nibble_read: Bits::UNKNOWN,
        },
    })
}

struct Ht1621 {
    clocks: Clocks,
    follower: Follower,
}

struct Follower {
    spec: Spec,
    frame: Frame,
    settings: Settings,
    ram: KnownRam,
    /// The address and bit on DATA.
    reading: Option<(u16, usize)>,
    nibble_read: Bits,
}

impl Follower {
    fn follow(&mut self, now: Time, event: Event, log: &mut Log) {
        match event {
            Event::Measured(interval, length) => log.measure(interval, length, now),
            Event::Select => self.frame = Frame::default(),
            Event::Deselect => self.end_frame(now, log),
            Event::WriteRise(bit) => match self.frame.write_bit(bit, &mut self.ram) {
                Some(Completed::Command(code)) => self.command(now, code, log),
                Some(Completed::Cell(cell)) => {
                    log.transfers += 1;
                    log.wrote(cell);
                }
                Some(Completed::UnknownMode(id)) => {
                    log.warn(
                        now,
                        "unknown-command",
                        format_args!("{id:03b} is no mode ID; the frame is ignored"),
                    );
                }
                Some(Completed::Unreadable) => self.forget(now, log),
                None => {}
            },
            Event::ReadFall => self.reading = self.frame.read_bit(),
            Event::ReadSample(level) => self.read_bit(now, level, log),
            Event::Lost => self.forget(now, log),
            Event::WriteFall => {}
        }
    }

    fn command(&mut self, now: Time, code: u8, log: &mut Log) {
        log.transfers += 1;
        self.settings.apply(code);
        match command_name(code) {
            Some(name) => log.command(name),
            None => log.warn(
                now,
                "unknown-command",
                format_args!("{code:#04X} is no HT1621 command, and is taken to do nothing"),
            ),
        }
    }

    fn read_bit(&mut self, now: Time, level: Option<bool>, log: &mut Log) {
        let Some((address, bit)) = self.reading.take() else {
            return;
        };
        self.nibble_read = self.nibble_read.with_bit(bit, level);
        if bit == 3 {
            log.transfers += 1;
            log.reads.compare(now, self.ram.promised(address), self.nibble_read, || {
                format!("address {address}")
            });
            self.ram.learn(address, self.nibble_read);
        }
    }

    fn end_frame(&mut self, now: Time, log: &mut Log) {
        if self.frame.is_mid_word() {
            log.warn(now, "short-frame", "CS rose in the middle of a command, address or nibble");
        }
        if let Some((address, cell)) = self.frame.unfinished_cell(&self.ram) {
            self.ram.store(Some(address), self.ram.load(address).either(cell));
        }
    }

    fn forget(&mut self, now: Time, log: &mut Log) {
        log.blind_spot(now);
        self.settings = Settings::default();
        self.ram.store(None, Bits::UNKNOWN);
    }
}

impl Decoder for Ht1621 {
    fn feed(&mut self, now: Time, pins: Pins, log: &mut Log) {
        self.clocks.feed(now, pins, |event| self.follower.follow(now, event, log));
    }

    fn screen(&self) -> Screen {
        let Follower { spec, settings, ram, .. } = &self.follower;
        let is_off = [settings.system, settings.lcd].contains(&Some(false));
        let driven = if is_off { 0 } else { (1 << settings.commons.unwrap_or(spec.commons)) - 1 };
        let picture = spec
            .glass
            .draw_bits(|address, bit| (ram.load(address as u16) & Bits::known(driven)).bit(bit));
        let assumptions = [
            (
                settings.system.and(settings.lcd).is_none(),
                "SYS EN or LCD ON is never sent; the display is taken as on",
            ),
            (
                settings.commons.is_none(),
                "no BIAS command is sent; the commons are taken as the fixture's",
            ),
        ];
        let assumptions = assumptions
            .into_iter()
            .filter(|(made, _)| *made && !is_off)
            .map(|(_, text)| text.to_owned());
        Screen {
            segments: Some(spec.glass.names(&spec.glass.lit_in(&picture))),
            picture,
            stand_in: None,
            assumptions: assumptions.collect(),
        }
    }
}
