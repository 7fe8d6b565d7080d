//! Simulated KS0108 chips behind one connector.

use lcdrig_base::picture::Picture;
use lcdrig_base::units::Time;
use lcdrig_evidence::bus::{Bits, Memory};
use lcdrig_module::signal::Interval;
use lcdrig_protocol::ks0108::{DI, RST};
use lcdrig_sim::unit::front_end::{self, FrontEnd};
use lcdrig_sim::unit::{
    CURRENT, Defect, Model, Modelled, POWER_UP_RAM, RELEASED_BUS, SPEED, Speed, Sram, Switch,
    Switches, Values, WIRE_DELAY,
};

use super::chip::Chip;
use super::{PAGES, SIDE, Spec, address};

const BUSY_TIME: Switch = Switch {
    name: "busy-time",
    about: "how long each instruction or data transfer keeps a chip busy",
    values: Values::Range {
        listed: &["8us", "0us", "60us"],
        accepts: |text| text.parse().is_ok_and(|time| (Time::ZERO..=Time::us(60)).contains(&time)),
    },
};
const ON_OFF_LAG: Switch = Switch::one_of(
    "on-off-lag",
    &["0ms", "16ms"],
    "how long the status takes to follow display on and off",
);
const RESET_ALSO: Switch = Switch::one_of(
    "reset-also-clears",
    &["nothing", "page", "page-and-y", "ram"],
    "what reset clears besides the display and the start line",
);
const RESET_TAIL: Switch = Switch::one_of(
    "reset-tail",
    &["0ms", "10ms"],
    "how long a chip stays in reset after RST rises",
);
const DUMMY_READ: Switch = Switch::one_of(
    "dummy-read",
    &["latch", "garbage"],
    "what the first read at a new address returns",
);
const FIGHT: Switch =
    Switch::one_of("read-fight", &["low-wins", "high-wins"], "a read with several chips selected");

pub const SWITCHES: &[Switch] = &[
    POWER_UP_RAM,
    SPEED,
    RELEASED_BUS,
    BUSY_TIME,
    ON_OFF_LAG,
    RESET_ALSO,
    RESET_TAIL,
    DUMMY_READ,
    FIGHT,
    CURRENT,
    WIRE_DELAY,
];

impl Modelled for Spec {
    fn model(&self, switches: &Switches, random: &mut fastrand::Rng) -> Box<dyn Model> {
        // Page 8.
        let limits = [
            (Interval::Cycle, Time::ns(1000)),
            (Interval::Pulse, Time::ns(450)),
            (Interval::Recovery, Time::ns(450)),
            (Interval::AddressSetup, Time::ns(140)),
            (Interval::AddressHold, Time::ns(10)),
            (Interval::DataSetup, Time::ns(200)),
            (Interval::DataHold, Time::ns(10)),
        ];
        // Samsung gives no release time.
        let speed = Speed::new(&limits, Time::ns(320), Time::ns(100), switches);
        let units = (0..self.chips.len()).map(|index| Unit::new(index, switches, random)).collect();
        let module = Module {
            spec: self.clone(),
            switches: switches.clone(),
            busy_time: switches.quantity(&BUSY_TIME).unwrap_or_default(),
            units,
            ram: Sram::new(self.cells(), true, switches, random),
            random: random.fork(),
            reset_until: Time::ZERO,
            defects: Vec::new(),
        };
        Box::new(FrontEnd::new(module, self.bus(), RST, speed))
    }
}

/// One chip with its timers.
struct Unit {
    chip: Chip,
    latch: u8,
    busy_until: Time,
    /// What the status shows of the display until the line clock catches up, and until when.
    stale_on: (bool, Time),
}

impl Unit {
    fn new(index: usize, switches: &Switches, random: &mut fastrand::Rng) -> Self {
        let mut chip = Chip::unknown(index);
        (chip.on, chip.start_line) = (Some(random.bool()), Some(random.usize(..SIDE)));
        (chip.page, chip.column) = (Some(random.usize(..PAGES)), Some(random.usize(..SIDE)));
        Self {
            chip,
            latch: switches.undefined_byte(random),
            busy_until: Time::ZERO,
            stale_on: (false, Time::ZERO),
        }
    }

    fn shows_on(&self, now: Time) -> bool {
        let (stale, until) = self.stale_on;
        if now < until { stale } else { self.chip.on == Some(true) }
    }
}

struct Module {
    spec: Spec,
    switches: Switches,
    busy_time: Time,
    units: Vec<Unit>,
    ram: Sram,
    random: fastrand::Rng,
    reset_until: Time,
    defects: Vec<Defect>,
}

impl Module {
    fn hears(&self, chip: usize, lines: u16) -> bool {
        self.spec.selected(lines).any(|selected| selected == chip)
            && !self.defects.contains(&Defect::ChipDead(chip))
    }

    fn in_reset(&self, now: Time) -> bool {
        now < self.reset_until || self.defects.contains(&Defect::ResetStuck)
    }

    fn is_busy(&self, chip: usize, now: Time) -> bool {
        now < self.units[chip].busy_until || self.defects.contains(&Defect::BusyStuck)
    }

    /// Whether the chip takes this transfer, which then makes it busy.
    fn accept(&mut self, chip: usize, now: Time, lines: u16) -> bool {
        let accepted = self.hears(chip, lines) && !self.is_busy(chip, now) && !self.in_reset(now);
        if accepted {
            self.units[chip].busy_until = now + self.busy_time;
        }
        accepted
    }

    /// Page 13.
    fn status(&self, chip: usize, now: Time) -> u8 {
        let off = self.in_reset(now) || !self.units[chip].shows_on(now);
        u8::from(self.is_busy(chip, now)) << 7
            | u8::from(off) << 5
            | u8::from(self.in_reset(now)) << 4
    }

    fn instruction(&mut self, chip: usize, now: Time, byte: u8) {
        if self.defects.contains(&Defect::OpcodeDead(byte)) {
            return;
        }
        let unit = &mut self.units[chip];
        let (before, shown) = (unit.chip, unit.shows_on(now));
        unit.chip.instruction(byte);
        if unit.chip.on != before.on {
            unit.stale_on = (shown, now + self.switches.quantity(&ON_OFF_LAG).unwrap_or_default());
        }
        if (unit.chip.page, unit.chip.column) != (before.page, before.column)
            && self.switches.is(&DUMMY_READ, "garbage")
        {
            unit.latch = self.switches.undefined_byte(&mut self.random);
        }
    }

    fn reset(&mut self) {
        let also = self.switches.get(&RESET_ALSO);
        for unit in &mut self.units {
            unit.chip.reset();
            unit.stale_on.1 = Time::ZERO;
            unit.chip.page = if also == "nothing" { unit.chip.page } else { Some(0) };
            unit.chip.column =
                if matches!(also, "nothing" | "page") { unit.chip.column } else { Some(0) };
        }
        if also == "ram" {
            (0..self.spec.cells())
                .for_each(|address| self.ram.store(Some(address as u16), Bits::known(0)));
        }
    }
}

impl front_end::Chip for Module {
    fn straps(&mut self, now: Time, lines: u16) {
        if lines & RST == 0 {
            self.reset();
            self.reset_until = Time::MAX;
        } else if self.reset_until == Time::MAX {
            self.reset_until = now + self.switches.quantity(&RESET_TAIL).unwrap_or_default();
        }
    }

    fn write(&mut self, now: Time, lines: u16) {
        for chip in 0..self.units.len() {
            match self.accept(chip, now, lines) {
                true if lines & DI == 0 => self.instruction(chip, now, lines as u8),
                true => self.units[chip].chip.write(Bits::known(lines as u8), &mut self.ram),
                false => {}
            }
        }
    }

    fn answer(&mut self, now: Time, lines: u16) -> Option<u8> {
        let chips = (0..self.units.len()).filter(|&chip| self.hears(chip, lines));
        let answers = chips.map(|chip| {
            if lines & DI == 0 { self.status(chip, now) } else { self.units[chip].latch }
        });
        answers.reduce(
            |one, other| {
                if self.switches.is(&FIGHT, "low-wins") { one & other } else { one | other }
            },
        )
    }

    /// A data read returns the latch, then refills it (pages 11 and 12).
    fn finish_read(&mut self, now: Time, lines: u16) {
        for chip in 0..self.units.len() {
            if lines & DI != 0 && self.accept(chip, now, lines) {
                let unit = &mut self.units[chip];
                unit.latch = unit.chip.advance().map_or(0, |address| self.ram.load(address).value);
            }
        }
    }

    fn scan(&self, now: Time) -> Picture {
        self.spec.grid.picture(|index, column, row| {
            let unit = &self.units[index];
            let line = (row + unit.chip.start_line.unwrap_or(0)) % SIDE;
            let is_driven = unit.shows_on(now)
                && !self.in_reset(now)
                && !self.defects.contains(&Defect::ChipDead(index));
            Some(
                is_driven
                    && self.ram.load(address(index, line / 8, column)).value >> (line % 8) & 1 != 0,
            )
        })
    }

    fn ram(&mut self) -> &mut Sram {
        &mut self.ram
    }

    fn inject(&mut self, defect: &Defect) {
        if let Defect::SlowBusy(time) = *defect {
            self.busy_time = time;
        }
        self.ram.inject(defect);
        self.defects.push(*defect);
    }
}
