//! The faults of the campaign. Which of them no electrical test can see is decided here, before any is run.

use fastrand::Rng;
use serde_json::Value;

use super::module::Unit;
use crate::program::list;

const WRITE_ONLY: &str = "the module has no RD pin, and the fault does not show on its wires";
const BACKLIGHT: &str = "CS2 of dongfu-12864 only switches the backlight";
const HALVES: &str = "every level of the select lines selects a chip, so inverting them only swaps parts of the glass";
const DUAL_SCAN: &str =
    "dual scan has no copy and promises no peek, so a command that only spoils those fails nothing";
const FONT: &str =
    "a peek returns the same bytes in both fonts, so only the glass shows which is on";
const GLASS_ONLY: &str =
    "the command acts only on the glass or a buzzer (KS0108 start line, every HT1621 command)";
const SCAN_ONLY: &str = "the command acts only on the glass (HD44780 display control and shift)";
const NO_PEEK: &str =
    "no datasheet promises that a peek shows it (cursor, attributes, graphics off)";
const NO_PEEK_AT_ALL: &str = "the module has no screen peek, so only the glass shows it";
const UNOBSERVED: &str = "the module has no RD pin, and the rig no observer";
const GUARD_BAND: &str = "the need is within what a run adds to the limit; `lcdrig margin` sees it";
const STRADDLES: &str =
    "the access time is under 32 ns over its limit, and only the on-chip capture times it";
const NO_MAXIMUM: &str = "the sheet gives no current, and the draw is under the rig's cut-off";
/// The most that a run gives over a limit: its guard, the skew twice, and the rounding to a tick.
const GUARD_NS: f64 = 33.0;
/// C/D changes at least one step before the strobe, which then has its own guard.
const CD_GUARD_NS: f64 = 41.0;

pub struct Fault {
    kind: &'static str,
    place: String,
    /// What a right diagnosis lists among its places. Empty where the kind says it all.
    named_place: String,
    pub unseeable: Option<&'static str>,
}

impl Fault {
    fn at(place: String) -> Self {
        Self { kind: "", named_place: place.clone(), place, unseeable: None }
    }

    fn whole() -> Self {
        Self::at(String::new())
    }

    fn named(self, place: &str) -> Self {
        Self { named_place: place.to_owned(), ..self }
    }

    fn unseeable_if(self, condition: bool, reason: &'static str) -> Self {
        Self { unseeable: self.unseeable.or(condition.then_some(reason)), ..self }
    }

    pub fn text(&self) -> String {
        if self.place.is_empty() {
            self.kind.to_owned()
        } else {
            format!("{}:{}", self.kind, self.place)
        }
    }

    pub fn is_named_by(&self, cause: &Value) -> bool {
        // FS stuck high and a font that is stuck are one fault with two names.
        let is_kind =
            cause["kind"] == self.kind || self.place == "FS=1" && cause["kind"] == "font-stuck";
        is_kind
            && (self.named_place.is_empty()
                || list(&cause["places"]).iter().any(|place| *place == self.named_place))
    }
}

pub struct Kind {
    pub name: &'static str,
    /// `None` for a module that has no such part, or no limit for it.
    draw: fn(&Unit, &mut Rng) -> Option<Fault>,
}

impl Kind {
    pub fn draw(&self, unit: &Unit, random: &mut Rng) -> Option<Fault> {
        let shows_on_wires = matches!(self.name, "data-stuck" | "control-stuck");
        let is_metered = self.name == "over-current";
        let fault = Fault { kind: self.name, ..(self.draw)(unit, random)? };
        Some(
            fault
                .unseeable_if(unit.is_write_only() && !shows_on_wires && !is_metered, WRITE_ONLY)
                .unseeable_if(unit.is_unobserved() && !is_metered, UNOBSERVED),
        )
    }
}

impl Unit {
    fn is(&self, controller: &str) -> bool {
        self.module.controller == controller
    }

    fn if_parallel(&self) -> Option<()> {
        (!self.is("ht1621")).then_some(())
    }

    fn chips(&self) -> usize {
        if self.is("ks0108") { self.module.width.div_ceil(64) * self.module.height / 64 } else { 1 }
    }

    /// The RAM that every such module has.
    fn cells(&self) -> usize {
        match self.module.controller.as_str() {
            "t6963c" if self.module.is_dual_scan => 4096,
            "t6963c" => 8192,
            "ks0108" => self.chips() * 512,
            "hd44780" => 80 + 64,
            _ => 32,
        }
    }

    fn cell_at(&self, address: usize, random: &mut Rng) -> String {
        let address = address + if self.module.is_dual_scan && random.bool() { 0x8000 } else { 0 };
        let bits = match self.module.controller.as_str() {
            "ht1621" => 4,
            // A row of the CGRAM has five dots.
            "hd44780" if address >= 80 => 5,
            _ => 8,
        };
        format!("{address:#X}.{}", random.u8(..bits))
    }

    fn cell(&self, random: &mut Rng) -> String {
        self.cell_at(random.usize(..self.cells()), random)
    }

    fn cell_and_level(&self, random: &mut Rng) -> Option<Fault> {
        Some(Fault::at(format!("{}={}", self.cell(random), random.u8(..2))))
    }

    fn data_line(&self, random: &mut Rng) -> String {
        if self.is("ht1621") { "DATA".to_owned() } else { format!("DB{}", random.u8(..8)) }
    }

    fn two_data_lines(&self, random: &mut Rng) -> Option<String> {
        let mut bits = random.choose_multiple(0..8, 2);
        bits.sort_unstable();
        self.if_parallel().map(|()| format!("DB{}+DB{}", bits[0], bits[1]))
    }

    /// From just over the first of these limits that the module has, to three times it.
    fn over_limit(
        &self,
        names: &[&str],
        guard: (f64, &'static str),
        random: &mut Rng,
    ) -> Option<Fault> {
        let (name, limit) =
            names.iter().find_map(|name| Some((name, *self.module.limits.get(*name)?)))?;
        let nanos = (limit + 2.0 + random.f64() * 2.0 * limit).round();
        let is_near = nanos <= limit + guard.0;
        Some(Fault::at(format!("{nanos}ns")).named(name).unseeable_if(is_near, guard.1))
    }

    fn dead_opcode(&self, random: &mut Rng) -> Fault {
        let ranges: &[(u8, u8)] = match self.module.controller.as_str() {
            "t6963c" => &[
                (0x21, 0x22),
                (0x24, 0x24),
                (0x40, 0x43),
                (0x80, 0x81),
                (0x83, 0x84),
                (0x88, 0x89),
                (0x8B, 0x8C),
                (0x90, 0xA7),
                (0xB0, 0xB2),
                (0xC0, 0xC5),
                (0xE0, 0xE0),
                (0xE8, 0xE8),
                (0xF0, 0xFF),
            ],
            "ks0108" => &[(0x3E, 0x7F), (0xB8, 0xFF)],
            // Each instruction in its usual form, with the bits that do not matter clear.
            "hd44780" if random.bool() => &[(0x40, 0xA7), (0xC0, 0xE7)],
            "hd44780" => &[
                (0x01, 0x02),
                (0x04, 0x08),
                (0x0C, 0x0C),
                (0x0E, 0x0E),
                (0x10, 0x10),
                (0x14, 0x14),
                (0x18, 0x18),
                (0x1C, 0x1C),
                (0x38, 0x38),
            ],
            _ => &[(0x00, 0x09), (0x29, 0x29)],
        };
        let opcodes: Vec<u8> = ranges.iter().flat_map(|&(first, last)| first..=last).collect();
        let opcode = opcodes[random.usize(..opcodes.len())];
        let hidden_shape = matches!(opcode, 0xA0..=0xA7) && self.switch_is("peek-cursor", "hidden");
        Fault::at(format!("{opcode:#04X}"))
            .unseeable_if(self.is("ht1621") || self.is("ks0108") && opcode >= 0xC0, GLASS_ONLY)
            .unseeable_if(
                self.is("hd44780") && matches!(opcode, 0x08..=0x0F | 0x18..=0x1F),
                SCAN_ONLY,
            )
            .unseeable_if(
                self.is("t6963c")
                    && (hidden_shape || matches!(opcode, 0x21 | 0x84 | 0x8C | 0x90..=0x97)),
                NO_PEEK,
            )
            .unseeable_if(
                self.module.is_dual_scan
                    && matches!(opcode, 0x22 | 0x40..=0x43 | 0x80 | 0x9C | 0xE0 | 0xE8),
                DUAL_SCAN,
            )
            .unseeable_if(
                self.shows_only_ram() && matches!(opcode, 0x22 | 0x40..=0xA7 | 0xE0 | 0xE8),
                NO_PEEK_AT_ALL,
            )
    }

    fn font_stuck(&self, fault: Fault, narrow: bool) -> Fault {
        fault
            .unseeable_if(!narrow || self.switch_is("narrow-peek", "kept"), FONT)
            .unseeable_if(self.shows_only_ram(), NO_PEEK_AT_ALL)
    }
}

const fn kind(name: &'static str, draw: fn(&Unit, &mut Rng) -> Option<Fault>) -> Kind {
    Kind { name, draw }
}

pub const KINDS: &[Kind] = &[
    kind("absent", |_, _| Some(Fault::whole())),
    kind("data-stuck", |unit, random| {
        Some(Fault::at(format!("{}={}", unit.data_line(random), random.u8(..2))))
    }),
    kind("data-short", |unit, random| {
        let lines = unit.two_data_lines(random)?;
        Some(Fault::at(format!("{lines}={}", random.u8(..2))).named(&lines))
    }),
    kind("data-open", |unit, random| Some(Fault::at(unit.data_line(random)))),
    kind("data-swap", |unit, random| unit.two_data_lines(random).map(Fault::at)),
    kind("control-stuck", |unit, random| {
        const CONTROLS: [&str; 14] = [
            "RST", "CE", "RD", "WR", "CD", "FS", "E", "RW", "DI", "CS1", "CS2", "CS3", "CS4", "CS",
        ];
        let spelled = |line| if line == "DI" && unit.is("hd44780") { "RS" } else { line };
        let (line, high) = (
            random.choice(CONTROLS).map(spelled).filter(|line| unit.module.has_pin(line))?,
            random.bool(),
        );
        let fault = Fault::at(format!("{line}={}", u8::from(high)))
            .unseeable_if(unit.module.id == "dongfu-12864" && line == "CS2", BACKLIGHT)
            .unseeable_if(unit.shows_only_ram() && line == "RST" && high, NO_PEEK_AT_ALL);
        Some(if line == "FS" { unit.font_stuck(fault, high) } else { fault })
    }),
    kind("select-inverted", |unit, _| {
        (!unit.is("hd44780")).then_some(())?;
        Some(
            Fault::whole()
                .unseeable_if(["dongfu-12864", "ks0108-240x64"].contains(&unit.module.id), HALVES),
        )
    }),
    kind("font-stuck", |unit, random| {
        let narrow = unit.module.has_pin("FS").then(|| random.bool())?;
        Some(unit.font_stuck(Fault::at(if narrow { "6" } else { "8" }.to_owned()), narrow))
    }),
    kind("chip-dead", |unit, random| Some(Fault::at(random.usize(1..=unit.chips()).to_string()))),
    kind("busy-stuck", |unit, _| unit.if_parallel().map(|()| Fault::whole())),
    kind("reset-stuck", |unit, _| (unit.is("t6963c") || unit.is("ks0108")).then(Fault::whole)),
    kind("opcode-dead", |unit, random| Some(unit.dead_opcode(random))),
    kind("rom-glyph", |unit, random| {
        let code = unit.is("t6963c").then(|| random.u8(..128))?;
        Some(Fault::at(format!("{code:#04X}")).unseeable_if(unit.shows_only_ram(), NO_PEEK_AT_ALL))
    }),
    kind("drop-writes", |_, random| {
        Some(Fault::at(format!("{:.4}", 1e-3 * 10_f64.powf(random.f64()))).named(""))
    }),
    kind("ram-stuck", Unit::cell_and_level),
    kind("ram-transition", Unit::cell_and_level),
    kind("ram-coupling", |unit, random| {
        let victim = random.usize(..unit.cells());
        let aggressor = if random.bool() { victim } else { random.usize(..unit.cells()) };
        let [aggressor, victim] = [aggressor, victim].map(|address| unit.cell_at(address, random));
        let cells = (aggressor != victim).then(|| format!("{aggressor}+{victim}"))?;
        Some(Fault::at(format!("{cells}{}", random.choice(["", "=0", "=1"])?)).named(&cells))
    }),
    kind("addr-stuck", |unit, random| {
        let line = random.u32(..unit.cells().next_power_of_two().ilog2());
        let line = if unit.module.is_dual_scan && random.u8(..8) == 0 { 15 } else { line };
        Some(Fault::at(format!("A{line}={}", random.u8(..2))))
    }),
    kind("ram-short", |unit, _| unit.is("t6963c").then(Fault::whole)),
    kind("ram-leak", |unit, random| {
        let cell = unit.cell_and_level(random)?.place;
        Some(Fault::at(format!("{cell}/{}ms", random.u32(20..=240))).named(&cell))
    }),
    kind("slow-read", |unit, random| {
        let blurred_ns = if unit.observer == "exact" { 0.0 } else { 31.0 };
        unit.over_limit(&["access"], (blurred_ns, STRADDLES), random)
    }),
    kind("needs-setup", |unit, random| match random.bool() {
        true => unit.over_limit(&["data_setup"], (GUARD_NS, GUARD_BAND), random),
        false => unit
            .over_limit(
                &["cd_setup", "address_setup"],
                (if unit.is("t6963c") { CD_GUARD_NS } else { GUARD_NS }, GUARD_BAND),
                random,
            )
            .map(|fault| Fault { place: format!("address={}", fault.place), ..fault }),
    }),
    kind("needs-pulse", |unit, random| {
        unit.over_limit(&["pulse", "e_high", "wr_low"], (GUARD_NS, GUARD_BAND), random)
    }),
    kind("slow-busy", |unit, random| {
        // The status is polled too coarsely to tell less than a fifth over the limit.
        let limit = *unit.module.limits.get("busy")?;
        Some(Fault::at(format!("{}ns", (limit * (1.2 + 4.0 * random.f64())).round())).named("busy"))
    }),
    kind("over-current", |unit, random| {
        const CUT_OFF_MA: f64 = 500.0;
        // From beyond the meter's uncertainty to a short, with as many small currents as large ones.
        let least = unit.module.current.map_or(200.0, |(_, limit)| limit * 1.03 + 0.3);
        let milliamps = least * (1500.0 / least).powf(random.f64());
        let is_allowed = unit.module.current.is_none() && milliamps <= CUT_OFF_MA * 1.02;
        Some(Fault::at(format!("{milliamps:.2}mA")).named("").unseeable_if(is_allowed, NO_MAXIMUM))
    }),
];
