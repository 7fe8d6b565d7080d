//! Follows an HT1621 through a capture.

mod causes;

use lcdrig_base::units::Time;
use lcdrig_evidence::bus::{Bits, Memory, Pins};
use lcdrig_evidence::check::{Assumed, Cause, Clues, Decoder, KnownRam, Log, Screen};
use lcdrig_module::signal::Interval;

use self::causes::Opening;
use super::chip::{Completed, Frame, Settings, command_name};
use super::clocks::{Clocks, Event};
use super::{CELLS, Spec};

pub fn new(spec: &Spec) -> Box<dyn Decoder> {
    Box::new(Ht1621 {
        clocks: Clocks::default(),
        pins: Pins::UNKNOWN,
        opening: Opening::default(),
        follower: Follower {
            spec: spec.clone(),
            frame: Frame::default(),
            settings: Settings::default(),
            ram: KnownRam::new(CELLS, CELLS),
            reading: None,
            nibble_read: Bits::UNKNOWN,
            cells_in_frame: None,
            unseen: None,
            bias_set_at: None,
            has_clock_source: false,
            has_empty_read: false,
        },
    })
}

struct Ht1621 {
    clocks: Clocks,
    pins: Pins,
    opening: Opening,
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
    /// `None` between frames.
    cells_in_frame: Option<usize>,
    /// When ink was first written since the display was last on, the settings then, and how many cells since.
    unseen: Option<(Time, Settings, usize)>,
    bias_set_at: Option<Time>,
    has_clock_source: bool,
    has_empty_read: bool,
}

impl Follower {
    fn follow(&mut self, now: Time, event: Event, log: &mut Log) {
        match event {
            Event::Measured(interval, length) => {
                log.measure(interval, length, now);
                (interval == Interval::Pulse).then(|| log.sense.write_strobe(length));
            }
            Event::Select => (self.frame, self.cells_in_frame) = (Frame::default(), Some(0)),
            // Without DATA, a frame is all that there is to count.
            Event::Deselect if log.unprobed != 0 => log.transfers += 1,
            Event::WriteRise(_) if log.unprobed != 0 => {}
            Event::Deselect => self.end_frame(now, log),
            Event::WriteRise(bit) => self.write_bit(now, bit, log),
            Event::ReadFall => self.reading = self.frame.read_bit(),
            Event::ReadSample(level) => self.read_bit(now, level, log),
            Event::Lost => self.forget(now, log),
            Event::WriteFall => {}
        }
    }

    fn write_bit(&mut self, now: Time, bit: Option<bool>, log: &mut Log) {
        let address = self.frame.address();
        log.echoes.write(bit.map(|bit| if bit { 0xF } else { 0 }));
        match self.frame.write_bit(bit, &mut self.ram) {
            Some(Completed::Command(code)) => self.command(now, code, log),
            Some(Completed::Cell(cell)) => {
                self.count_cell(now, address, log);
                log.wrote(cell);
                log.sense.store(cell.value);
                log.transcript.data(now, "write data", cell);
                if !self.is_on() && (cell.value != 0 || self.unseen.is_some()) {
                    self.unseen.get_or_insert((now, self.settings, 0)).2 += 1;
                }
            }
            Some(Completed::UnknownMode(id)) => {
                log.transcript.command(now, "unknown mode ID", || format!("{id:03b}"));
                log.odd(
                    now,
                    "unknown-command",
                    format_args!("{id:03b} is no mode ID; the frame is ignored"),
                );
            }
            Some(Completed::Unreadable) => self.forget(now, log),
            None => {}
        }
    }

    fn is_on(&self) -> bool {
        [self.settings.system, self.settings.lcd] == [Some(true); 2]
    }

    fn count_cell(&mut self, now: Time, address: u16, log: &mut Log) {
        log.transfers += 1;
        if self.cells_in_frame == Some(0) {
            log.sense.commands += 1;
            log.transcript.command(now, "address", || address.to_string());
        }
        self.cells_in_frame = self.cells_in_frame.map(|cells| cells + 1);
    }

    fn command(&mut self, now: Time, code: u8, log: &mut Log) {
        log.transfers += 1;
        self.settings.apply(code);
        log.sense.is_switched_on |= self.is_on();
        self.unseen = self.unseen.filter(|_| !self.is_on());
        log.transcript
            .command(now, command_name(code).unwrap_or("unknown"), || format!("({code:#04X})"));
        let Some(name) = command_name(code) else {
            return log.odd(
                now,
                "unknown-command",
                format_args!("{code:#04X} is no HT1621 command, and is taken to do nothing"),
            );
        };
        log.command(name);
        log.sense.commands += 1;
        self.bias_set_at = name.starts_with("BIAS").then_some(now).or(self.bias_set_at);
        self.has_clock_source |= ["RC 256K", "XTAL 32K", "EXT 256K"].contains(&name);
    }

    fn read_bit(&mut self, now: Time, level: Option<bool>, log: &mut Log) {
        let Some((address, bit)) = self.reading.take() else {
            return;
        };
        self.nibble_read = self.nibble_read.with_bit(bit, level);
        if bit == 3 {
            self.count_cell(now, address, log);
            log.transcript.data(now, "read data", self.nibble_read);
            // Nothing on the module pulls DATA low, so only a host can leave it there.
            if self.nibble_read.value == 0
                && self.ram.promised(address).contradicts(self.nibble_read)
            {
                log.echoes.wrong_data(Some(0));
            }
            log.reads.compare(now, self.ram.promised(address), self.nibble_read, || {
                format!("address {address}")
            });
            self.ram.learn(address, self.nibble_read);
        }
    }

    fn end_frame(&mut self, now: Time, log: &mut Log) {
        self.has_empty_read |= self.cells_in_frame.take() == Some(0) && self.frame.is_reading();
        if self.frame.is_mid_word() {
            log.odd(now, "short-frame", "CS rose in the middle of a command, address or nibble");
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
        self.opening.feed(now, std::mem::replace(&mut self.pins, pins), pins);
        self.clocks.feed(now, pins, |event| self.follower.follow(now, event, log));
    }

    fn end(&mut self, _now: Time, log: &mut Log) {
        log.sense.is_unfinished = self.follower.cells_in_frame.is_some();
    }

    fn assume(&mut self, assumed: &Assumed) -> Result<(), String> {
        Err(assumed.unknown(&[]))
    }

    fn idle_line(&self, clues: &Clues) -> Option<Cause> {
        self.follower.idle_control_line(&self.opening, clues)
    }

    fn set_up_faults(&self, clues: &Clues) -> Vec<Cause> {
        self.follower.set_up_causes(&self.opening, clues)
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
            implied: None,
            assumptions: assumptions.collect(),
        }
    }
}
