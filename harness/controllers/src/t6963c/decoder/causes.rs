//! What a T6963C driver can get wrong while its traffic still looks legal.

use std::collections::HashSet;

use lcdrig_evidence::bus::Pins;
use lcdrig_evidence::check::{Cause, Certainty, Clues};
use lcdrig_protocol::t6963c::{CD, CE, FS, RD, WR};

use super::Follower;
use super::drawing::Window;
use crate::t6963c::chip::{Blend, Command};
use crate::t6963c::{CELL_HEIGHT, COLUMN_COUNTS};

/// The text or the graphics.
pub struct Plane {
    name: &'static str,
    /// The one for its area follows.
    home_command: u8,
    home: Option<u16>,
    area: Option<u16>,
    rows: usize,
    is_on: bool,
}

impl Plane {
    pub fn window(&self) -> Option<Window> {
        Some(Window { home: self.home?, area: self.area?.into(), rows: self.rows })
    }
}

impl Follower {
    /// The text first. In dual scan these are the upper half's, and [`Window::holds`] folds the lower onto it.
    pub(super) fn planes(&self) -> [Plane; 2] {
        let (chip, height, display) = (&self.chip, self.spec.scan.lines, self.last_shown);
        let holds_attributes = chip.mode.is_some_and(|mode| mode.blend == Blend::Attribute);
        [
            Plane {
                name: "text",
                home_command: 0x40,
                home: chip.text_home,
                area: chip.text_area,
                rows: height / CELL_HEIGHT,
                is_on: display.text,
            },
            Plane {
                name: "graphic",
                home_command: 0x42,
                home: chip.graphic_home,
                area: chip.graphic_area,
                rows: if holds_attributes { height / CELL_HEIGHT } else { height },
                is_on: display.graphic,
            },
        ]
    }

    /// The bytes that a row of the glass takes, as far as the chip can fetch them.
    fn row_bytes(&self, pins: Pins) -> usize {
        self.spec
            .width
            .div_ceil(self.spec.font_width_at(pins.levels))
            .min(self.spec.columns.unwrap_or(usize::MAX))
    }

    pub(super) fn idle_control_line(&self, clues: &Clues) -> Option<Cause> {
        let (log, sense) = (clues.log, &clues.log.sense);
        let idle = |line, is_proven, effect| {
            Some(clues.idle(line, Certainty::proven_if(is_proven), effect))
        };
        let low = [RD, WR].into_iter().find(|&line| clues.rests_at(line) == Some(false));
        // With CE tied too, the strobe never ends.
        if let Some(line) = low.filter(|_| {
            self.clashes >= 2
                || log.transfers == 0 && clues.rests_at(CE).is_some() && clues.changes() > 8
        }) {
            return idle(line, true, "reads and writes cannot be told apart");
        }
        // CE alone may be the strobe, but not around several bytes.
        if clues.rests_at(WR) == Some(false)
            && clues.bus_values() > 4 * sense.written.count()
            && sense.inked == 0
            && sense.has_reset
        {
            return idle(WR, false, "only the last byte of each selection is written");
        }
        let is_any_selection_empty = clues.empty_selects() >= 4;
        if clues.rests_at(WR) == Some(true)
            && (is_any_selection_empty || sense.has_reset && clues.bus_values() >= 8)
        {
            return idle(WR, is_any_selection_empty, "the bytes on the bus are never written");
        }
        // Homes and areas, each after its two arguments.
        let sets_up = log.written.windows(7).any(|bytes| {
            let [first, second, third] = [bytes[0], bytes[3], bytes[6]];
            [first, second, third].iter().all(|byte| byte >> 2 == 0x10)
                && first != second
                && second != third
                && first != third
        });
        match clues.rests_at(CD) {
            Some(true) if sense.odd_writes >= 3 => {
                idle(CD, true, "arguments and picture bytes arrive as commands")
            }
            Some(false)
                if log.transfers >= 4
                    && (sense.has_reset
                        || sets_up
                        || self.stray_reads >= 8 && sense.written.count() >= 4) =>
            {
                idle(CD, sense.has_reset, "commands arrive as data, and none is obeyed")
            }
            _ if clues.rests_at(RD) == Some(true)
                && is_any_selection_empty
                && clues.empty_selects() >= sense.commands =>
            {
                idle(
                    RD,
                    false,
                    "the driver selects the chip for its status reads, and gets no answer",
                )
            }
            _ => None,
        }
    }

    pub(super) fn set_up_causes(&self, clues: &Clues) -> Vec<Cause> {
        if let Some(cause) = self.lost_command(clues) {
            return vec![cause];
        }
        let (planes, row_bytes) = (self.planes(), self.row_bytes(clues.last_pins()));
        let shown = || planes.iter().filter(|plane| plane.is_on);
        let mut causes: Vec<Cause> =
            shown().filter_map(|plane| self.wrong_area(plane, row_bytes, clues)).collect();
        if causes.is_empty() {
            causes.extend(
                self.display_off(&planes, clues)
                    .or_else(|| self.wrong_scan(&planes, row_bytes, clues))
                    .or_else(|| self.wrong_home(&planes, row_bytes, clues)),
            );
        }
        causes
    }

    fn lost_command(&self, clues: &Clues) -> Option<Cause> {
        let is_needed = |command: Command| match command {
            Command::TextHome | Command::TextArea => self.last_shown.text,
            Command::GraphicHome | Command::GraphicArea => self.last_shown.graphic,
            Command::Display(display) => display.text || display.graphic,
            command => matches!(command, Command::Mode(_)),
        };
        let &(at, command) = self.lost.iter().find(|&&(_, command)| is_needed(command))?;
        let message = format!(
            "{} is sent while RST is still low, and is not sent again. Wait until RST is high, and 1 ms more",
            command.name()
        );
        Some(Cause::new(
            "first-command-lost",
            clues.finality(self.has_drawn_a_screen(clues))?,
            Some(at),
            message,
        ))
    }

    fn has_drawn_a_screen(&self, clues: &Clues) -> bool {
        let screen = self.spec.height * self.row_bytes(clues.last_pins());
        self.drawing.unseen.is_some_and(|(_, bytes)| bytes > 2 * screen)
    }

    fn wrong_area(&self, plane: &Plane, row_bytes: usize, clues: &Clues) -> Option<Cause> {
        let (Plane { name, home_command, .. }, pins) = (plane, clues.last_pins());
        let (command, font) = (home_command + 1, self.spec.font_width_at(pins.levels));
        let at = self.registers_set_at[usize::from(command & 3)];
        let cause =
            |certainty, at, message| Some(Cause::new("area-mismatch", certainty, at, message));
        let Some(area) = plane.area.map(usize::from) else {
            clues
                .finality(false)
                .filter(|_| clues.log.sense.has_reset && clues.log.sense.inked > 0)?;
            let message = format!(
                "the {name} area is never set, and holds anything after power-up. Set it to {row_bytes} with command {command:#04X}"
            );
            return cause(Certainty::Suggested, None, message);
        };
        if area < row_bytes {
            let (pin, or_pin) = match self.spec.has_font_pin && pins.levels & FS != 0 {
                true => ("FS is high, so ", ", or take FS low for the 8x8 font"),
                false => ("", ""),
            };
            let effect = if area == 0 {
                "every row shows the same bytes"
            } else {
                "each row's end repeats the next row"
            };
            let message = format!(
                "the {name} area is {area}, but {pin}a row takes {row_bytes} bytes of {font} dots: {effect}. Set it to {row_bytes} with command {command:#04X}{or_pin}"
            );
            return cause(Certainty::proven_if(at.is_some()), at, message);
        }
        let window = plane.window()?;
        let whole = self.drawing.bursts.iter().find(|burst| {
            burst.start == window.home && burst.is_varied && burst.len == row_bytes * plane.rows
        });
        let (first, stride) =
            whole.map(|&burst| (burst, row_bytes)).or(self.drawing.rows(row_bytes))?;
        // The other plane's rows say nothing of this one's.
        let is_own = first.start == window.home
            && self
                .drawing
                .windows
                .iter()
                .all(|other| other.home != window.home || other.area == area);
        let message = format!(
            "the {name} area is {area}, but the driver writes its rows {stride} bytes apart, which shears the picture. Make the two agree"
        );
        cause(Certainty::Suggested, Some(first.at), message)
            .filter(|_| is_own && !stride.is_multiple_of(area))
    }

    fn display_off(&self, planes: &[Plane; 2], clues: &Clues) -> Option<Cause> {
        let cause = |certainty, at, message: String| {
            Some(Cause::new("display-off", certainty, Some(at), message))
        };
        let advice = "Send 0x98 for graphics, 0x94 for text, or 0x9C for both";
        if let Some((at, _)) = self.drawing.unseen {
            let certainty = clues.finality(self.has_drawn_a_screen(clues))?;
            return match self.chip.display.filter(|_| !self.may_have_been_on) {
                Some(_) => cause(
                    certainty,
                    at,
                    format!(
                        "the driver draws, but no display mode switches the display on. {advice}"
                    ),
                ),
                // Without a reset in the capture, only a whole set-up shows that this is the start.
                None if self.chip.mode.is_some()
                    && planes.iter().any(|plane| plane.window().is_some())
                    && clues.starts_at_rest() =>
                {
                    cause(
                        Certainty::Suggested,
                        at,
                        format!(
                            "the driver sets the chip up and draws, but does not switch the display on. {advice}"
                        ),
                    )
                }
                None => None,
            };
        }
        let has_ink = |plane: &Plane| {
            plane.window().is_some_and(|window| {
                self.drawing.ink().any(|address| window.holds(address, self.spec.ram))
            })
        };
        let [(dark, _), (lit, _)] = {
            let mut both = [0, 1].map(|index| (&planes[index], self.was_on[index]));
            both.sort_by_key(|&(_, was_on)| was_on);
            Some(both).filter(|both| !both[0].1 && both[1].0.is_on)?
        };
        let message = format!(
            "the driver draws only in the {} area, but switches on only the {} display. {advice}",
            dark.name, lit.name
        );
        let at = self.drawing.bursts.iter().find(|burst| burst.is_varied)?.at;
        cause(clues.finality(false)?, at, message)
            .filter(|_| has_ink(dark) && !has_ink(lit) && lit.window().is_some())
    }

    /// A whole screen in one piece, where the lower half is shown from the other bank.
    fn wrong_scan(&self, planes: &[Plane; 2], row_bytes: usize, clues: &Clues) -> Option<Cause> {
        let (second, drawing) = (self.spec.banks().second?, &self.drawing);
        if drawing.scrolls() || drawing.bursts.iter().any(|burst| burst.start >= second) {
            return None;
        }
        planes.iter().filter(|plane| plane.is_on).find_map(|plane| {
            let window = plane.window()?;
            let last_row = window.home.wrapping_add((2 * window.len() - window.area) as u16);
            let burst = drawing.bursts.iter().find(|burst| {
                let reach = usize::from(last_row.wrapping_sub(burst.start)) + row_bytes;
                burst.is_varied && (reach..=reach + window.area - row_bytes).contains(&burst.len)
            })?;
            let message = format!(
                "the driver draws the lower half of the {} area right after the upper, but this dual-scan module shows it from {:#06X}. Draw it there",
                plane.name,
                window.home.wrapping_add(second)
            );
            let certainty = clues.finality(false).and(Some(Certainty::Suggested))?;
            Some(Cause::new("home-mismatch", certainty, Some(burst.at), message))
        })
    }

    fn wrong_home(&self, planes: &[Plane; 2], row_bytes: usize, clues: &Clues) -> Option<Cause> {
        let (drawing, ram) = (&self.drawing, self.spec.ram);
        let cause = |certainty, at, message: String| {
            Some(Cause::new("home-mismatch", certainty, at, message))
        };
        let shown: Vec<&Plane> = planes.iter().filter(|plane| plane.is_on).collect();
        if let Some(Plane { name, home_command, .. }) =
            shown.iter().find(|plane| plane.home.is_none())
        {
            clues
                .finality(false)
                .filter(|_| clues.log.sense.has_reset && clues.log.sense.inked > 0)?;
            let message = format!(
                "the {name} home is never set, and holds anything after power-up. Set it with command {home_command:#04X}"
            );
            return cause(Certainty::Suggested, None, message);
        }
        let windows: Vec<Window> =
            shown.iter().map(|plane| plane.window()).collect::<Option<_>>()?;
        if let [text, graphics] = windows[..] {
            let of_text: HashSet<u16> = text.addresses(row_bytes).collect();
            if graphics.addresses(row_bytes).any(|address| of_text.contains(&address)) {
                let message = format!(
                    "the text at {:#06X} and the graphics at {:#06X} overlap, so each shows the other's bytes. Move one home past the other's end",
                    text.home, graphics.home
                );
                return cause(
                    Certainty::Proven,
                    self.registers_set_at[0].max(self.registers_set_at[2]),
                    message,
                );
            }
        }
        let (&Plane { name, home_command, .. }, &window) =
            shown.last().zip(windows.last()).filter(|_| !drawing.scrolls())?;
        let glyphs = self.chip.offset.map(|offset| Window {
            home: offset << 11,
            area: CELL_HEIGHT,
            rows: 256,
        });
        let is_in =
            |windows: &[Window], address| windows.iter().any(|window| window.holds(address, ram));
        let is_stray =
            |address: u16| !is_in(&drawing.windows, address) && !is_in(glyphs.as_slice(), address);
        let is_used = |windows: &[Window]| drawing.ink().any(|address| is_in(windows, address));
        let like_it: Vec<Window> =
            drawing.windows.iter().copied().filter(|other| other.rows == window.rows).collect();
        let (first, certainty) = match drawing.ink().find(|&address| is_stray(address)) {
            Some(address) if !is_used(&drawing.windows) => (address, clues.finality(false)?),
            Some(address)
                if !is_used(&like_it)
                    && drawing.ink().filter(|&address| is_stray(address)).count() > row_bytes =>
            {
                (address, clues.finality(false).and(Some(Certainty::Suggested))?)
            }
            // A whole screen that begins somewhere else.
            _ => {
                let is_whole = |len| len == window.len() && self.drawing.windows.len() <= 2;
                let mut screens =
                    drawing.bursts.iter().filter(|burst| burst.is_varied && is_whole(burst.len));
                let shifted = screens.find(|burst| {
                    let last = burst.start.wrapping_add(burst.len as u16 - 1);
                    self.spec.scan.in_upper_half(burst.start) != window.home
                        && (window.holds(burst.start, ram) || window.holds(last, ram))
                });
                (shifted?.start, Certainty::Suggested)
            }
        };
        let burst = drawing
            .bursts
            .iter()
            .rfind(|burst| usize::from(first.wrapping_sub(burst.start)) < burst.len);
        let message = format!(
            "the {name} home is {:#06X}, but the driver draws at {:#06X}. Make the address pointer (0x24) and the home ({home_command:#04X}) agree; each takes its low byte first",
            window.home,
            burst.filter(|burst| burst.len <= window.len()).map_or(first, |burst| burst.start)
        );
        // A home from --assume proves nothing.
        let is_seen =
            Certainty::proven_if(self.registers_set_at[usize::from(home_command & 3)].is_some());
        cause(certainty.min(is_seen), burst.map(|burst| burst.at), message)
    }

    /// For a capture that starts after the set-up: the registers that fit what it draws.
    pub(super) fn implied(&self, pins: Pins) -> Option<String> {
        let (planes, row_bytes) = (self.planes(), self.row_bytes(pins));
        if planes.iter().any(|plane| plane.window().is_some()) {
            return None;
        }
        let areas = row_bytes..=COLUMN_COUNTS[COLUMN_COUNTS.len() - 1];
        let whole = |plane: &Plane| {
            let is_whole =
                |len: usize| len.is_multiple_of(plane.rows) && areas.contains(&(len / plane.rows));
            let burst = self.drawing.bursts.iter().find(|burst| is_whole(burst.len))?;
            Some((self.spec.scan.in_upper_half(burst.start), burst.len / plane.rows))
        };
        let by_rows = || {
            let (first, stride) =
                self.drawing.rows(row_bytes).filter(|(_, stride)| areas.contains(stride))?;
            let starts = self.drawing.bursts.iter().map(|burst| burst.start);
            Some((
                starts
                    .filter(|start| {
                        usize::from(first.start.abs_diff(*start)).is_multiple_of(stride)
                    })
                    .min()?,
                stride,
            ))
        };
        let found = [whole(&planes[0]), whole(&planes[1]).or_else(by_rows)];
        let mode = match found.map(|found| found.is_some()) {
            [true, true] => "both",
            [true, false] => "text",
            [false, true] => "graphics",
            [false, false] => return None,
        };
        let registers = planes.iter().zip(found).filter_map(|(Plane { name, .. }, found)| {
            found.map(|(home, area)| format!("{name}_home={home:#06X},{name}_area={area},"))
        });
        Some(format!("{}mode={mode}", registers.collect::<String>()))
    }
}
