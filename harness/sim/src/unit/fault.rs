//! `--fault KIND[:PLACE][@TIME]`, and what it means for one module.

use std::fmt;
use std::str::FromStr;

use lcdrig_base::error::suggest;
use lcdrig_base::units::{Percent, Time, parse_number};
use lcdrig_module::fixture::Fixture;
use lcdrig_module::signal::Interval;
use lcdrig_protocol::DATA_LINES;

use super::Miswiring;
use super::glass::{GlassDefect, Part};
use super::place::{ANY_NEIGHBOURS, Place, TWICE, below, glass, module};
use super::{Defect, Mishap, Trouble};

struct Kind {
    /// The kind's name, then a colon and an example where it takes a place.
    usage: &'static str,
    /// The place to use when none is given; `None` where one is needed.
    default: Option<&'static str>,
    /// Only for controllers that list it among their special faults.
    special: bool,
    resolve: fn(&Place) -> Result<Trouble, String>,
}

impl Kind {
    const fn new(
        usage: &'static str,
        default: Option<&'static str>,
        resolve: fn(&Place) -> Result<Trouble, String>,
    ) -> Self {
        Self { usage, default, special: false, resolve }
    }

    const fn special(self) -> Self {
        Self { special: true, ..self }
    }

    fn name(&self) -> &'static str {
        self.usage.split(':').next().unwrap_or(self.usage)
    }
}

const NO_PLACE: Option<&str> = Some("");

static KINDS: &[Kind] = &[
    Kind::new("absent", NO_PLACE, |_| module(Defect::Absent)),
    Kind::new("data-stuck:DB3=0", None, |place| module(place.stuck_line(DATA_LINES)?)),
    Kind::new("control-stuck:RST=1", None, |place| module(place.stuck_line(!DATA_LINES)?)),
    Kind::new("select-inverted", NO_PLACE, |place| match place.anatomy.select_lines {
        0 => Err("it has no select line".to_owned()),
        lines => module(Defect::LinesInverted { lines }),
    }),
    Kind::new("data-short:DB2+DB3", None, |place| {
        let (lines, winner) = place.with_optional_level()?;
        module(Defect::LinesShorted {
            lines: place.two_lines(lines, DATA_LINES)?,
            winner: winner == Some(true),
        })
    }),
    Kind::new("data-swap:DB0+DB1", None, |place| {
        module(Defect::LinesSwapped { lines: place.two_lines(place.text, DATA_LINES)? })
    }),
    Kind::new("data-open:DB5", None, |place| {
        module(Defect::LineOpen { line: place.line(place.text, DATA_LINES)? })
    }),
    Kind::new("font-stuck:6", Some("6"), |place| match place.text {
        "6" | "8" => {
            module(Defect::LineStuck { line: place.line("FS", !0)?, level: place.text == "6" })
        }
        _ => Err("the font is 6 or 8 dots wide".to_owned()),
    }),
    Kind::new("wrong-columns", NO_PLACE, |_| module(Defect::WrongColumns)).special(),
    Kind::new("drop-writes:1e-3", Some("1e-3"), |place| module(Defect::DropWrites(place.share()?))),
    Kind::new("chip-dead:2", None, |place| match parse_number::<usize>(place.text)? {
        chip if (1..=place.anatomy.chips).contains(&chip) => module(Defect::ChipDead(chip - 1)),
        _ => Err(format!("this module's chips are 1 to {}", place.anatomy.chips)),
    }),
    Kind::new("busy-stuck", NO_PLACE, |_| module(Defect::BusyStuck)).special(),
    Kind::new("reset-stuck", NO_PLACE, |_| module(Defect::ResetStuck)).special(),
    Kind::new("sta6-stuck", NO_PLACE, |_| module(Defect::NoScreenError)).special(),
    Kind::new("opcode-dead:0xE8", None, |place| {
        module(Defect::OpcodeDead(parse_number(place.text)?))
    }),
    Kind::new("rom-glyph:0x21", None, |place| {
        module(Defect::RomGlyph(below(place.text, 128, "ROM code")? as u8))
    })
    .special(),
    Kind::new("ram-stuck:0x123.4=1", None, |place| {
        let (cell, level) = place.with_level()?;
        module(Defect::CellStuck { cell: place.cell(cell)?, level })
    }),
    Kind::new("ram-transition:0x13.2=0", Some("0x13.2=0"), |place| {
        let (cell, level) = place.with_level()?;
        module(Defect::CellCannotLeave { cell: place.cell(cell)?, level })
    }),
    Kind::new("ram-coupling:0x13.2+0x1A.1", Some("0x13.2+0x1A.1"), |place| {
        let (cells, level) = place.with_optional_level()?;
        let (aggressor, victim) = cells
            .split_once('+')
            .filter(|(one, other)| one != other)
            .ok_or("name two cells, as AGGRESSOR+VICTIM")?;
        module(Defect::Coupling {
            aggressor: place.cell(aggressor)?,
            victim: place.cell(victim)?,
            level,
        })
    }),
    Kind::new("ram-leak:0x13.2=0/100ms", Some("0x13.2=0"), |place| {
        let (text, after) = place.text.split_once('/').unwrap_or((place.text, "100ms"));
        let cell = Place { text, ..*place };
        let (name, level) = cell.with_level()?;
        module(Defect::Leak {
            cell: place.cell(name)?,
            level,
            after: Place { text: after, ..*place }.duration()?,
        })
    }),
    Kind::new("addr-stuck:A9=0", None, |place| {
        let (name, level) = place.with_level()?;
        let lines = place.anatomy.cells.next_power_of_two().ilog2() as usize;
        let number = name.trim_start_matches(['A', 'a']);
        let of_banks = place.anatomy.second_bank.map(|start| start.ilog2() as u8);
        let line = match of_banks.filter(|&line| parse_number(number) == Ok(line)) {
            Some(line) => line,
            None => below(number, lines, "address line")? as u8,
        };
        module(Defect::AddressStuck { line, level })
    }),
    Kind::new("ram-short", NO_PLACE, |place| {
        module(Defect::RamShort { size: place.anatomy.cells / 2 })
    })
    .special(),
    Kind::new("slow-read:400ns", None, |place| module(Defect::SlowRead(place.duration()?))),
    Kind::new("short-hold:5ns", Some("5ns"), |place| module(Defect::ShortHold(place.duration()?)))
        .special(),
    Kind::new("needs-setup:300ns", Some(TWICE), |place| {
        match place.text.strip_prefix("address=") {
            Some(text) => Place { text, ..*place }.needs(Interval::AddressSetup),
            None => place.needs(Interval::DataSetup),
        }
    }),
    Kind::new("needs-pulse:600ns", Some(TWICE), |place| place.needs(Interval::Pulse)),
    Kind::new("slow-busy:200us", Some("200us"), |place| {
        module(Defect::SlowBusy(place.duration()?))
    })
    .special(),
    Kind::new("over-current:1A", Some("1A"), |place| module(Defect::Current(place.text.parse()?))),
    Kind::new("current-drift:2%", Some("2%"), |place| {
        let per_hour = place.text.parse::<Percent>()?.0 / 100.0;
        module(Defect::CurrentDrift { per_hour, hours_so_far: 0.0 })
    }),
    Kind::new("upset:0x13.2", Some("0x13.2"), |place| {
        module(Defect::Upset(place.cell(place.text)?))
    }),
    Kind::new("glass-blank", NO_PLACE, |_| glass(GlassDefect::Blank)),
    Kind::new("glass-row:17", None, |place| place.stuck(|text| Ok(Part::Row(place.row(text)?)))),
    Kind::new("glass-col:100", None, |place| {
        place.stuck(|text| Ok(Part::Column(place.column(text)?)))
    }),
    Kind::new("glass-dot:20,10", Some("20,10"), |place| {
        place.stuck(|text| {
            let (x, y) = text.split_once(',').ok_or("name the dot as COLUMN,ROW")?;
            Ok(Part::Dot(place.column(x)?, place.row(y)?))
        })
    }),
    Kind::new("glass-segment:3A", None, |place| place.stuck(|name| place.segment(name))),
    Kind::new("glass-bridge:col=40", Some(ANY_NEIGHBOURS), |place| {
        let (parts, winner) = match place.text.rsplit_once('/') {
            Some((parts, "on")) => (parts, Some(true)),
            Some((parts, "off")) => (parts, Some(false)),
            _ => (place.text, None),
        };
        glass(GlassDefect::Bridge { parts: place.two_parts(parts)?, winner })
    }),
    Kind::new("glass-swap:8A+8B", None, |place| {
        glass(GlassDefect::Swap(place.two_segments(place.text)?))
    }),
    Kind::new("glass-faint:row=17/50%", None, |place| {
        let (part, share) = place.text.split_once('/').unwrap_or((place.text, "50%"));
        let share = share.parse::<Percent>()?.0 as f32 / 100.0;
        glass(GlassDefect::Faint { part: place.lines_or_segment(part)?, share })
    }),
    Kind::new("low-contrast:5%", Some("5%"), |place| {
        glass(GlassDefect::Pale(place.text.parse::<Percent>()?.0 as f32 / 100.0))
    }),
    Kind::new("link-noise:1e-3", Some("1e-3"), |place| {
        Ok(Trouble::Rig(Mishap::LinkNoise(place.share()?)))
    }),
    Kind::new("link-limit:460800/0.3", None, |place| {
        let (baud, share) = place.text.split_once('/').unwrap_or((place.text, "0.3"));
        let share = Place { text: share, ..*place }.share()?;
        Ok(Trouble::Rig(Mishap::LinkLimit { baud: lcdrig_base::units::parse_number(baud)?, share }))
    }),
    Kind::new("link-loss:10min", Some("1200h"), |place| {
        Ok(Trouble::Rig(Mishap::LinkLoss(place.text.parse()?)))
    }),
    Kind::new("clock-jump:1h", Some("1h"), |place| {
        Ok(Trouble::Rig(Mishap::ClockJump(place.text.parse()?)))
    }),
    Kind::new("chamber-loss:30min", Some("30min"), |place| {
        Ok(Trouble::Rig(Mishap::ChamberLoss(place.text.parse()?)))
    }),
    Kind::new("rig-open:DB3", None, |place| {
        miswired(Miswiring::Open(place.line(place.text, u16::MAX)?))
    }),
    Kind::new("rig-swap:DB0+DB1", None, |place| {
        miswired(Miswiring::Swap(place.two_lines(place.text, u16::MAX)?))
    }),
    Kind::new("rig-short:E+RW", None, |place| {
        // Equal resistors meet half way, which a TTL input takes for high.
        let (names, level) = place.with_optional_level()?;
        miswired(Miswiring::Short {
            lines: place.two_lines(names, u16::MAX)?,
            winner: level.unwrap_or(true),
        })
    }),
    Kind::new("switch-stuck", NO_PLACE, |_| Ok(Trouble::Rig(Mishap::SwitchStuck))),
    Kind::new("dut-reset", NO_PLACE, |_| Ok(Trouble::Rig(Mishap::DutReset))),
    Kind::new("dut-crash", NO_PLACE, |_| Ok(Trouble::Rig(Mishap::DutCrash))),
    Kind::new("dut-hang", NO_PLACE, |_| Ok(Trouble::Rig(Mishap::DutHang))),
    Kind::new("flash-failure:2", Some("99"), |place| {
        Ok(Trouble::Rig(Mishap::FlashFailure(parse_number(place.text)?)))
    }),
    Kind::new("probe-lost:1s", Some("1200h"), |place| {
        Ok(Trouble::Rig(Mishap::ProbeLost(place.text.parse()?)))
    }),
    Kind::new("chip-silent", NO_PLACE, |_| Ok(Trouble::Rig(Mishap::ChipSilent))),
    Kind::new("chip-locked", NO_PLACE, |_| Ok(Trouble::Rig(Mishap::ChipLocked))),
    Kind::new("observer-gap:1ms", Some("1ms"), |place| {
        Ok(Trouble::Rig(Mishap::ObserverGap(place.duration()?)))
    }),
];

fn miswired(wiring: Miswiring) -> Result<Trouble, String> {
    Ok(Trouble::Rig(Mishap::Wiring(wiring)))
}

#[derive(Clone)]
pub struct Fault {
    text: String,
    what: What,
    pub from: Time,
}

#[derive(Clone)]
enum What {
    /// As a user wrote it, for whichever modules it fits.
    Written {
        kind: &'static Kind,
        place: String,
    },
    Defect(Defect),
}

impl From<Defect> for Fault {
    fn from(defect: Defect) -> Self {
        Self { text: format!("{defect:?}"), what: What::Defect(defect), from: Time::ZERO }
    }
}

impl FromStr for Fault {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (fault, from) = text.split_once('@').unwrap_or((text, "0"));
        let (name, place) =
            fault.split_once(':').map_or((fault, None), |(name, place)| (name, Some(place)));
        let kind = KINDS.iter().find(|kind| kind.name() == name).ok_or_else(|| {
            format!("unknown kind of fault; {}", suggest(name, KINDS.iter().map(|kind| kind.usage)))
        })?;
        let takes_place = kind.default != NO_PLACE;
        let place = place
            .or(kind.default)
            .filter(|place| place.is_empty() != takes_place)
            .ok_or_else(|| format!("write it like {}", kind.usage))?;
        Ok(Self {
            text: text.to_owned(),
            what: What::Written { kind, place: place.to_owned() },
            from: from.parse()?,
        })
    }
}

impl Fault {
    /// `Err` says why this module cannot have the fault.
    pub fn resolve(&self, fixture: &Fixture) -> Result<Trouble, String> {
        let (kind, text) = match &self.what {
            What::Written { kind, place } => (kind, place),
            What::Defect(defect) => return module(*defect),
        };
        let anatomy = fixture.anatomy;
        if kind.special && !anatomy.special_faults.contains(&kind.name()) {
            return Err(format!("a {} has no such part", fixture.family.name));
        }
        (kind.resolve)(&Place { text, fixture, anatomy })
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.text)
    }
}
