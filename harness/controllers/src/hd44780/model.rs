//! A simulated HD44780, or one of its clones.

use lcdrig_base::picture::Picture;
use lcdrig_base::units::{Hertz, Time};
use lcdrig_evidence::bus::{Bits, Memory};
use lcdrig_module::signal::Interval;
use lcdrig_protocol::hd44780::{CELLS, DOT_BITS, FIRST_CGRAM_CELL, RS, RW, Width};
use lcdrig_sim::unit::front_end::{self, FrontEnd};
use lcdrig_sim::unit::{
    CURRENT, Defect, Model, Modelled, POWER_UP_RAM, RELEASED_BUS, SPEED, Speed, Sram, Switch,
    Switches, Values, WIRE_DELAY,
};

use super::chip::{BUSY, CGRAM_ROWS, Instruction, Ram, Registers, SPACE, USUAL_KHZ};
use super::layout::{Layout, stand_in};
use super::{BUS, Spec};

const CLONE: Switch = Switch::one_of(
    "clone",
    &["hd44780u", "ks0066u", "splc780d", "st7066u"],
    "whose execution times and bus limits the chip has",
);
const RC_CLOCK: Switch = Switch {
    name: "rc-clock",
    about: "the oscillator, which sets every execution time",
    values: Values::Range {
        listed: &["270kHz", "190kHz", "350kHz"],
        accepts: |text| text.parse().is_ok_and(|Hertz(rate)| (190e3..=350e3).contains(&rate)),
    },
};
const EARLY_POLL: Switch = Switch::one_of(
    "early-poll",
    &["busy", "ready"],
    "what the busy flag shows in the first 80 us after a transfer",
);
const COUNTER_LAG: Switch = Switch::one_of(
    "counter-lag",
    &["1.5-clocks", "4us"],
    "how long after busy clears the status shows the counter's step",
);
const WHILE_BUSY: Switch =
    Switch::one_of("while-busy", &["dropped", "corrupts"], "a write while the chip is busy");
const MIXED_PAIR: Switch = Switch::one_of(
    "mixed-pair",
    &["second-counts", "first-counts", "restarts"],
    "a change of RS or R/W between the two nibbles of a byte",
);
const LATE_FUNCTION: Switch = Switch::one_of(
    "late-function-set",
    &["obeyed", "ignored"],
    "a change of lines or font that is not part of an initialisation",
);
const ZERO: Switch =
    Switch::one_of("instruction-00", &["nothing", "busy"], "what instruction 0x00 does");
const STRAY_ADDRESS: Switch =
    Switch::one_of("stray-address", &["folds", "lost"], "a DDRAM address past the end of a line");
const DDRAM_END: Switch = Switch::one_of(
    "ddram-end",
    &["wraps", "runs-on"],
    "where the counter goes from the DDRAM's last address",
);
const CGRAM_END: Switch = Switch::one_of(
    "cgram-end",
    &["wraps", "runs-on"],
    "where the counter goes from the CGRAM's last address",
);
const CGRAM_TOP: Switch = Switch::one_of(
    "cgram-top-bits",
    &["kept", "zeros", "ones"],
    "how the three bits of a CGRAM row that show no dot read back",
);
const READ_AFTER_WRITE: Switch = Switch::one_of(
    "read-after-write",
    &["written", "garbage"],
    "what a read returns that follows a write with no address set",
);

pub const SWITCHES: &[Switch] = &[
    POWER_UP_RAM,
    SPEED,
    RELEASED_BUS,
    CLONE,
    RC_CLOCK,
    EARLY_POLL,
    COUNTER_LAG,
    WHILE_BUSY,
    MIXED_PAIR,
    LATE_FUNCTION,
    ZERO,
    STRAY_ADDRESS,
    DDRAM_END,
    CGRAM_END,
    CGRAM_TOP,
    READ_AFTER_WRITE,
    CURRENT,
    WIRE_DELAY,
];

/// From each maker's sheet at 5 V. Execution times are for 270 kHz.
#[derive(Clone, Copy)]
struct Figures {
    long: Time,
    instruction: Time,
    data: Time,
    /// Between busy clearing and the next transfer's end.
    recovery: Time,
    power_on: Time,
    cycle: Time,
    high: Time,
    low: Time,
    access: Time,
}

impl Figures {
    const HITACHI: Self = Self {
        long: Time::us(1520),
        instruction: Time::us(37),
        data: Time::us(37),
        recovery: Time::ZERO,
        power_on: Time::ms(10),
        cycle: Time::ns(500),
        high: Time::ns(230),
        low: Time::ZERO,
        access: Time::ns(160),
    };

    fn of(clone: &str) -> Self {
        match clone {
            "ks0066u" => Self {
                long: Time::us(1530),
                instruction: Time::us(39),
                data: Time::us(43),
                recovery: Time::ns(1852),
                power_on: Time::ms(30),
                low: Time::ns(230),
                access: Time::ns(120),
                ..Self::HITACHI
            },
            "splc780d" => Self {
                instruction: Time::us(38),
                data: Time::us(38),
                access: Time::ns(120),
                ..Self::HITACHI
            },
            // None of these three is confirmed.
            "st7066u" => Self {
                power_on: Time::ms(40),
                cycle: Time::ns(1200),
                high: Time::ns(140),
                ..Self::HITACHI
            },
            _ => Self::HITACHI,
        }
    }
}

impl Modelled for Spec {
    fn model(&self, switches: &Switches, random: &mut fastrand::Rng) -> Box<dyn Model> {
        let figures = Figures::of(switches.get(&CLONE));
        // Page 52.
        let limits = [
            (Interval::Cycle, figures.cycle),
            (Interval::Pulse, figures.high),
            (Interval::Recovery, figures.low),
            (Interval::AddressSetup, Time::ns(40)),
            (Interval::AddressHold, Time::ns(10)),
            (Interval::DataSetup, Time::ns(80)),
            (Interval::DataHold, Time::ns(10)),
        ];
        // No maker gives a release time.
        let speed = Speed::new(&limits, figures.access, Time::ns(100), switches);
        let clock_hz =
            switches.quantity(&RC_CLOCK).map_or(USUAL_KHZ * 1000, |Hertz(rate)| rate as i64);
        let mut module = Module {
            layout: self.layout.clone(),
            switches: switches.clone(),
            figures,
            clock_hz,
            registers: Registers::POWER_UP,
            width: Width::Eight,
            half: None,
            may_set_function: true,
            ram: Sram::new(CELLS.into(), true, switches, random),
            data_register: switches.undefined_byte(random),
            last_written: None,
            busy_from: None,
            busy_until: Time::MAX,
            stale_counter: (0, Time::ZERO),
            random: random.fork(),
            defects: Vec::new(),
        };
        module.clear();
        Box::new(FrontEnd::new(module, BUS, 0, speed))
    }
}

/// The first nibble of a byte, with RS and R/W as they were.
#[derive(Clone, Copy)]
struct Half {
    lines: u16,
    /// The chip was busy, and so does not take this byte.
    is_early: bool,
}

struct Module {
    layout: Layout,
    switches: Switches,
    figures: Figures,
    clock_hz: i64,
    registers: Registers,
    width: Width,
    half: Option<Half>,
    /// Nothing but function sets has come since power-up, or since one that opens an initialisation.
    may_set_function: bool,
    ram: Sram,
    data_register: u8,
    last_written: Option<u16>,
    /// `None` in the power-on reset.
    busy_from: Option<Time>,
    busy_until: Time,
    /// What the status shows of the counter until its step is done, and until when.
    stale_counter: (u8, Time),
    random: fastrand::Rng,
    defects: Vec<Defect>,
}

impl Module {
    fn scaled(&self, time: Time) -> Time {
        time * (USUAL_KHZ * 1000) / self.clock_hz
    }

    fn is_dead(&self) -> bool {
        self.defects.contains(&Defect::ChipDead(0))
    }

    fn is_early(&self, now: Time) -> bool {
        now < self.busy_until + self.scaled(self.figures.recovery)
            || self.defects.contains(&Defect::BusyStuck)
    }

    fn work(&mut self, now: Time, time: Time) {
        let slowed = self.defects.iter().rev().find_map(|defect| match *defect {
            Defect::SlowBusy(time) => Some(time),
            _ => None,
        });
        self.busy_from = Some(now);
        self.busy_until = now + self.scaled(time).max(slowed.unwrap_or_default());
    }

    fn status(&self, now: Time) -> u8 {
        let is_hidden = self.busy_from.is_some_and(|from| now - from < Time::us(80))
            && self.switches.is(&EARLY_POLL, "ready");
        let is_busy =
            now < self.busy_until && !is_hidden || self.defects.contains(&Defect::BusyStuck);
        let (stale, until) = self.stale_counter;
        (BUSY * u8::from(is_busy)) | if now < until { stale } else { self.registers.counter }
    }

    fn clear(&mut self) {
        (0..FIRST_CGRAM_CELL).for_each(|cell| self.ram.store(Some(cell), Bits::known(SPACE)));
    }

    fn fetch(&mut self) {
        self.data_register = match self.registers.cell() {
            None => self.switches.undefined_byte(&mut self.random),
            Some(cell @ ..FIRST_CGRAM_CELL) => self.ram.load(cell).value,
            Some(cell) => match (self.switches.get(&CGRAM_TOP), self.ram.load(cell).value) {
                ("zeros", row) => row & DOT_BITS,
                ("ones", row) => row | !DOT_BITS,
                (_, row) => row,
            },
        };
    }

    /// Where the counter goes that the sheets do not promise.
    fn stray(&mut self, before: Registers) {
        let registers = &mut self.registers;
        let end = if registers.ram == Ram::Display { &DDRAM_END } else { &CGRAM_END };
        let is_off_the_end = std::mem::take(&mut registers.has_wrapped)
            && registers.counter == 0
            && before.counter >= CGRAM_ROWS - 1;
        if is_off_the_end && self.switches.is(end, "runs-on") {
            registers.counter = (before.counter + 1) % 0x80;
        }
    }

    fn instruction(&mut self, now: Time, byte: u8) {
        let (mut instruction, before) = (Instruction::of(byte), self.registers);
        if instruction == Instruction::Undefined && self.switches.is(&ZERO, "nothing") {
            return;
        }
        let figures = self.figures;
        self.work(now, if instruction.is_long() { figures.long } else { figures.instruction });
        if self.defects.contains(&Defect::OpcodeDead(byte)) {
            return;
        }
        match &mut instruction {
            Instruction::Function { width, lines, is_tall } => {
                // Page 27, and page 45 for the 0x30 that an initialisation opens with.
                self.may_set_function |=
                    std::mem::replace(&mut self.width, *width) != *width || byte == 0x30;
                if !self.may_set_function && self.switches.is(&LATE_FUNCTION, "ignored") {
                    (*lines, *is_tall) = (before.lines, before.is_tall);
                }
            }
            Instruction::Address(Ram::Display, address)
                if self.switches.is(&STRAY_ADDRESS, "folds") =>
            {
                *address = before.lines.folded(*address)
            }
            Instruction::Clear => self.clear(),
            _ => {}
        }
        self.may_set_function &= matches!(instruction, Instruction::Function { .. });
        self.registers.obey(instruction);
        self.stray(before);
        // Page 31.
        match instruction {
            Instruction::Address(..) => self.fetch(),
            Instruction::MoveCursor(_) if before.ram == Ram::Display => self.fetch(),
            _ => {}
        }
    }

    fn data(&mut self, now: Time, written: Option<u8>) {
        let before = self.registers;
        self.work(now, self.figures.data);
        let lag = match self.switches.is(&COUNTER_LAG, "4us") {
            true => Time::us(4),
            false => self.scaled(Time::ns(5556)),
        };
        self.stale_counter = (before.counter, self.busy_until + lag);
        self.may_set_function = false;
        self.registers.advance(written.is_some());
        self.stray(before);
        let Some(byte) = written else { return self.fetch() };
        self.last_written = before.cell();
        self.ram.store(before.cell(), Bits::known(byte));
        self.data_register = match self.switches.is(&READ_AFTER_WRITE, "written") {
            true => byte,
            false => self.switches.undefined_byte(&mut self.random),
        };
    }

    /// The first nibble of the byte that a strobe with these lines completes.
    fn first_half(&self, lines: u16) -> Option<Half> {
        self.half.filter(|half| {
            (half.lines ^ lines) & (RS | RW) == 0 || !self.switches.is(&MIXED_PAIR, "restarts")
        })
    }

    fn strobe(&mut self, now: Time, lines: u16) {
        let (lines, is_early) = match (self.width, self.first_half(lines)) {
            (Width::Eight, _) => (lines, self.is_early(now)),
            (Width::Four, None) => {
                self.half = Some(Half { lines, is_early: self.is_early(now) });
                return;
            }
            (Width::Four, Some(first)) => {
                self.half = None;
                let counts =
                    if self.switches.is(&MIXED_PAIR, "first-counts") { first.lines } else { lines };
                (counts & (RS | RW) | first.lines & 0xF0 | lines >> 4 & 0x0F, first.is_early)
            }
        };
        match (lines & RW != 0, lines & RS != 0) {
            (false, _) if is_early && self.switches.is(&WHILE_BUSY, "corrupts") => {
                self.ram.store(self.last_written, Bits::known(lines as u8))
            }
            _ if is_early => {}
            (true, false) => {}
            (true, true) => self.data(now, None),
            (false, true) => self.data(now, Some(lines as u8)),
            (false, false) => {
                self.last_written = None;
                self.instruction(now, lines as u8)
            }
        }
    }
}

impl front_end::Chip for Module {
    /// It has none, so this comes only as the power does.
    fn straps(&mut self, now: Time, _lines: u16) {
        self.busy_until = now + self.figures.power_on;
    }

    fn write(&mut self, now: Time, lines: u16) {
        self.strobe(now, lines);
    }

    fn answer(&mut self, now: Time, lines: u16) -> Option<u8> {
        let byte = if lines & RS == 0 { self.status(now) } else { self.data_register };
        // In 4-bit mode the lower lines show their pull-ups.
        (!self.is_dead()).then(|| match (self.width, self.first_half(lines)) {
            (Width::Eight, _) => byte,
            (Width::Four, None) => byte | 0x0F,
            (Width::Four, Some(_)) => byte << 4 | 0x0F,
        })
    }

    fn finish_read(&mut self, now: Time, lines: u16) {
        self.strobe(now, lines);
    }

    fn scan(&self, now: Time) -> Picture {
        // Page 26.
        let is_block = now.0 / self.scaled(Time::ms(379)).0 % 2 == 1;
        let mut registers = self.registers;
        registers.display.on &= !self.is_dead();
        self.layout.scan(&registers, &self.ram, stand_in, Bits::known(0xFF * u8::from(is_block)))
    }

    fn ram(&mut self) -> &mut Sram {
        &mut self.ram
    }

    fn inject(&mut self, defect: &Defect) {
        self.ram.inject(defect);
        self.defects.push(*defect);
    }
}
