//! `--fault KIND[:PLACE][@TIME]`, and what it means for one module.

use std::fmt;
use std::str::FromStr;

use lcdrig_protocol::DATA_LINES;

use super::glass::{GlassDefect, Part};
use super::{Anatomy, Cell, Defect, Mishap, Trouble};
use crate::bus::Interval;
use crate::error::suggest;
use crate::fixture::Fixture;
use crate::units::{Percent, Time, parse_number};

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

const ANY_NEIGHBOURS: &str = "neighbours";

/// Twice what the rig drives.
const TWICE: &str = "twice";

fn module(defect: Defect) -> Result<Trouble, String> {
    Ok(Trouble::Module(defect))
}

fn glass(defect: GlassDefect) -> Result<Trouble, String> {
    module(Defect::Glass(defect))
}

static KINDS: &[Kind] = &[
    Kind::new("absent", NO_PLACE, |_| module(Defect::Absent)),
    Kind::new("data-stuck:DB3=0", None, |place| module(place.stuck_line(DATA_LINES)?)),
    Kind::new("control-stuck:RST=1", None, |place| module(place.stuck_line(!DATA_LINES)?)),
    Kind::new("select-inverted", NO_PLACE, |place| {
        module(Defect::LinesInverted { lines: place.anatomy.select_lines })
    }),
    Kind::new("data-short:DB2+DB3", None, |place| {
        let (lines, winner) = place.with_optional_level()?;
        module(Defect::LinesShorted {
            lines: place.two_data_lines(lines)?,
            winner: winner == Some(true),
        })
    }),
    Kind::new("data-swap:DB0+DB1", None, |place| {
        module(Defect::LinesSwapped { lines: place.two_data_lines(place.text)? })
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
        let line = below(name.trim_start_matches(['A', 'a']), lines, "address line")? as u8;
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
        module(Defect::CurrentDrift(place.text.parse::<Percent>()?.0 / 100.0))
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
    Kind::new("low-contrast:5%", Some("5%"), |place| {
        glass(GlassDefect::Faint(place.text.parse::<Percent>()?.0 as f32 / 100.0))
    }),
    Kind::new("link-noise:1e-3", Some("1e-3"), |place| {
        Ok(Trouble::Rig(Mishap::LinkNoise(place.share()?)))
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
    Kind::new("dut-reset", NO_PLACE, |_| Ok(Trouble::Rig(Mishap::DutReset))),
    Kind::new("dut-crash", NO_PLACE, |_| Ok(Trouble::Rig(Mishap::DutCrash))),
    Kind::new("dut-hang", NO_PLACE, |_| Ok(Trouble::Rig(Mishap::DutHang))),
    Kind::new("flash-failure:2", Some("99"), |place| {
        Ok(Trouble::Rig(Mishap::FlashFailure(parse_number(place.text)?)))
    }),
    Kind::new("observer-gap:1ms", Some("1ms"), |place| {
        Ok(Trouble::Rig(Mishap::ObserverGap(place.duration()?)))
    }),
];

/// The text after a fault's colon, and the module that it is to name a part of.
struct Place<'a> {
    text: &'a str,
    fixture: &'a Fixture,
    anatomy: Anatomy,
}

impl Place<'_> {
    fn with_level(&self) -> Result<(&str, bool), String> {
        match self.text.rsplit_once('=') {
            Some((name, level @ ("0" | "1"))) => Ok((name, level == "1")),
            _ => Err("end it with =0 or =1".to_owned()),
        }
    }

    fn with_optional_level(&self) -> Result<(&str, Option<bool>), String> {
        if self.text.contains('=') {
            self.with_level().map(|(name, level)| (name, Some(level)))
        } else {
            Ok((self.text, None))
        }
    }

    fn line(&self, name: &str, allowed: u16) -> Result<u16, String> {
        let role = self.fixture.connector.role_named(name)?;
        (role.line & allowed != 0)
            .then_some(role.line)
            .ok_or_else(|| format!("{} is not that kind of line", role.name))
    }

    fn two_data_lines(&self, text: &str) -> Result<u16, String> {
        let lines = text
            .split('+')
            .try_fold(0_u16, |lines, name| Ok::<_, String>(lines | self.line(name, DATA_LINES)?))?;
        (lines.count_ones() == 2)
            .then_some(lines)
            .ok_or_else(|| "name two lines, as DB2+DB3".to_owned())
    }

    fn stuck_line(&self, allowed: u16) -> Result<Defect, String> {
        let (name, level) = self.with_level()?;
        Ok(Defect::LineStuck { line: self.line(name, allowed)?, level })
    }

    fn cell(&self, text: &str) -> Result<Cell, String> {
        let (address, bit) = text.split_once('.').ok_or("name the cell as ADDRESS.BIT")?;
        let address = below(address, self.anatomy.cells, "address")? as u16;
        Ok(Cell { address, bit: below(bit, self.anatomy.cell_bits.into(), "bit")? as u8 })
    }

    fn stuck(&self, part: impl Fn(&str) -> Result<Part, String>) -> Result<Trouble, String> {
        let (name, level) = self.with_optional_level()?;
        glass(GlassDefect::Stuck { part: part(name)?, on: level == Some(true) })
    }

    fn dots(&self) -> Result<(usize, usize), String> {
        match self.fixture.controller.segments() {
            Some(_) => Err("its glass has segments, not dots".to_owned()),
            None => Ok(self.fixture.controller.screen_size()),
        }
    }

    fn column(&self, text: &str) -> Result<usize, String> {
        below(text, self.dots()?.0, "column")
    }

    fn row(&self, text: &str) -> Result<usize, String> {
        below(text, self.dots()?.1, "row")
    }

    fn segment(&self, name: &str) -> Result<Part, String> {
        let glass = self.fixture.controller.segments().ok_or("its glass has dots, not segments")?;
        glass.index_of(name).map(Part::Segment)
    }

    fn two_segments(&self, text: &str) -> Result<[Part; 2], String> {
        let names = text.split_once('+').filter(|(one, other)| one != other);
        let (one, other) = names.ok_or("name two segments, as 3A+3B")?;
        Ok([self.segment(one)?, self.segment(other)?])
    }

    /// A line and the next one, or two segments.
    fn two_parts(&self, text: &str) -> Result<[Part; 2], String> {
        match (text.split_once('='), self.fixture.controller.segments()) {
            (Some(("col", x)), _) => {
                below(x, self.dots()?.0 - 1, "column").map(|x| [x, x + 1].map(Part::Column))
            }
            (Some(("row", y)), _) => {
                below(y, self.dots()?.1 - 1, "row").map(|y| [y, y + 1].map(Part::Row))
            }
            (_, None) if text == ANY_NEIGHBOURS => self.two_parts("col=40"),
            (_, None) => Err("name the first of the two lines, as col=40 or row=17".to_owned()),
            (_, Some(glass)) if text == ANY_NEIGHBOURS && glass.segments.len() > 1 => {
                Ok([0, 1].map(Part::Segment))
            }
            (_, Some(_)) => self.two_segments(text),
        }
    }

    fn duration(&self) -> Result<Time, String> {
        let time = self.text.parse()?;
        (time > Time::ZERO && time <= Time::ms(1000))
            .then_some(time)
            .ok_or_else(|| "give up to 1 s".to_owned())
    }

    fn needs(&self, interval: Interval) -> Result<Trouble, String> {
        let time = if self.text == TWICE {
            self.fixture.timing.drive(interval) * 2
        } else {
            self.duration()?
        };
        module(Defect::Needs(interval, time))
    }

    fn share(&self) -> Result<f64, String> {
        let share = self.text.parse().ok().filter(|share| (0.0..=1.0).contains(share));
        share.ok_or_else(|| "give a share from 0 to 1".to_owned())
    }
}

fn below(text: &str, count: usize, what: &str) -> Result<usize, String> {
    let number = parse_number(text)?;
    (number < count)
        .then_some(number)
        .ok_or_else(|| format!("the highest {what} here is {}", count - 1))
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
        let anatomy = fixture.controller.anatomy();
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
