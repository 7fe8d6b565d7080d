//! What follows a fault's colon: the line, cell, dot or time that it names on one module.

use lcdrig_base::units::{Time, parse_number};
use lcdrig_module::fixture::{Anatomy, Cell, Fixture};
use lcdrig_module::signal::Interval;

use super::glass::{GlassDefect, Part};
use super::{Defect, Trouble};

pub const ANY_NEIGHBOURS: &str = "neighbours";

/// Twice what the rig drives.
pub const TWICE: &str = "twice";

pub fn module(defect: Defect) -> Result<Trouble, String> {
    Ok(Trouble::Module(defect))
}

pub fn glass(defect: GlassDefect) -> Result<Trouble, String> {
    module(Defect::Glass(defect))
}

/// The text after a fault's colon, and the module that it is to name a part of.
pub struct Place<'a> {
    pub text: &'a str,
    pub fixture: &'a Fixture,
    pub anatomy: Anatomy,
}

impl Place<'_> {
    pub fn with_level(&self) -> Result<(&str, bool), String> {
        match self.text.rsplit_once('=') {
            Some((name, level @ ("0" | "1"))) => Ok((name, level == "1")),
            _ => Err("end it with =0 or =1".to_owned()),
        }
    }

    pub fn with_optional_level(&self) -> Result<(&str, Option<bool>), String> {
        if self.text.contains('=') {
            self.with_level().map(|(name, level)| (name, Some(level)))
        } else {
            Ok((self.text, None))
        }
    }

    pub fn line(&self, name: &str, allowed: u16) -> Result<u16, String> {
        let role = self.fixture.connector.role_named(name)?;
        (role.line & allowed != 0)
            .then_some(role.line)
            .ok_or_else(|| format!("{} is not that kind of line", role.name))
    }

    pub fn two_lines(&self, text: &str, allowed: u16) -> Result<u16, String> {
        let lines = text
            .split('+')
            .try_fold(0_u16, |lines, name| Ok::<_, String>(lines | self.line(name, allowed)?))?;
        (lines.count_ones() == 2)
            .then_some(lines)
            .ok_or_else(|| "name two lines, as DB2+DB3".to_owned())
    }

    pub fn stuck_line(&self, allowed: u16) -> Result<Defect, String> {
        let (name, level) = self.with_level()?;
        Ok(Defect::LineStuck { line: self.line(name, allowed)?, level })
    }

    pub fn cell(&self, text: &str) -> Result<Cell, String> {
        let (address, bit) = text.split_once('.').ok_or("name the cell as ADDRESS.BIT")?;
        let (address, banks) = (parse_number::<usize>(address)?, self.anatomy.banks());
        if banks.ranges().all(|bank| !bank.contains(&address)) {
            let second = banks.second.map(|start| format!(", and as many follow from {start:#X}"));
            let (highest, second) = (banks.cells - 1, second.unwrap_or_default());
            return Err(format!("the highest address here is {highest}{second}"));
        }
        let address = address as u16;
        Ok(Cell { address, bit: below(bit, self.anatomy.cell_bits.into(), "bit")? as u8 })
    }

    pub fn stuck(&self, part: impl Fn(&str) -> Result<Part, String>) -> Result<Trouble, String> {
        let (name, level) = self.with_optional_level()?;
        glass(GlassDefect::Stuck { part: part(name)?, on: level == Some(true) })
    }

    pub fn dots(&self) -> Result<(usize, usize), String> {
        match self.fixture.segments() {
            Some(_) => Err("its glass has segments, not dots".to_owned()),
            None => Ok(self.fixture.screen_size),
        }
    }

    pub fn column(&self, text: &str) -> Result<usize, String> {
        below(text, self.dots()?.0, "column")
    }

    pub fn row(&self, text: &str) -> Result<usize, String> {
        below(text, self.dots()?.1, "row")
    }

    pub fn segment(&self, name: &str) -> Result<Part, String> {
        let glass = self.fixture.segments().ok_or("its glass has dots, not segments")?;
        glass.index_of(name).map(Part::Segment)
    }

    pub fn two_segments(&self, text: &str) -> Result<[Part; 2], String> {
        let names = text.split_once('+').filter(|(one, other)| one != other);
        let (one, other) = names.ok_or("name two segments, as 3A+3B")?;
        Ok([self.segment(one)?, self.segment(other)?])
    }

    /// A line and the next one, or two segments.
    pub fn two_parts(&self, text: &str) -> Result<[Part; 2], String> {
        match (text.split_once('='), self.fixture.segments()) {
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

    /// Such as `row=17`, `col=64-127` or `3A`.
    pub fn lines_or_segment(&self, text: &str) -> Result<Part, String> {
        let span = |text: &str, index: fn(&Self, &str) -> Result<usize, String>| {
            let (first, last) = text.split_once('-').unwrap_or((text, text));
            let (first, last) = (index(self, first)?, index(self, last)?);
            Ok::<_, String>((first.min(last), first.max(last)))
        };
        match text.split_once('=') {
            Some(("col", lines)) => {
                span(lines, Self::column).map(|(first, last)| Part::Columns(first, last))
            }
            Some(("row", lines)) => {
                span(lines, Self::row).map(|(first, last)| Part::Rows(first, last))
            }
            _ if self.fixture.segments().is_some() => self.segment(text),
            _ => Err("name the lines, as row=17 or col=64-127".to_owned()),
        }
    }

    pub fn duration(&self) -> Result<Time, String> {
        let time = self.text.parse()?;
        (time > Time::ZERO && time <= Time::ms(1000))
            .then_some(time)
            .ok_or_else(|| "give up to 1 s".to_owned())
    }

    pub fn needs(&self, interval: Interval) -> Result<Trouble, String> {
        let time = if self.text == TWICE {
            self.fixture.timing.drive(interval) * 2
        } else {
            self.duration()?
        };
        module(Defect::Needs(interval, time))
    }

    pub fn share(&self) -> Result<f64, String> {
        let share = self.text.parse().ok().filter(|share| (0.0..=1.0).contains(share));
        share.ok_or_else(|| "give a share from 0 to 1".to_owned())
    }
}

pub fn below(text: &str, count: usize, what: &str) -> Result<usize, String> {
    let number = parse_number(text)?;
    (number < count)
        .then_some(number)
        .ok_or_else(|| format!("the highest {what} here is {}", count - 1))
}
