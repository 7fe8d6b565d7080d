//! The cases with a picture. Shifts, the cursor and display off change nothing that can be read back.

use lcdrig_base::picture::{Area, Picture};
use lcdrig_base::verdict::Basis;
use lcdrig_evidence::glass::Unreadable;
use lcdrig_protocol as protocol;
use lcdrig_protocol::hd44780::Direction::{Left, Right};
use lcdrig_protocol::hd44780::{FIRST_CGRAM_CELL, Op};
use lcdrig_rig::dut::Dut;
use lcdrig_suite::bench::{Bench, Case, Content, Outcome, Stop, expect};
use lcdrig_suite::cases::common;

use super::page::Page;
use super::{counter_after, send};
use crate::hd44780::chip::SPACE;
use crate::hd44780::layout::{CELL, Layout, stand_in};

const ON: Op = Op::SetDisplay { on: true, cursor: false, blink: false };
const UP: Op = Op::SetEntry { cursor: Right, shifts: false };

fn put_up(dut: &mut Dut, page: &Page) -> Outcome {
    send(dut, &[UP, Op::Home])?;
    dut.write(0, &page.0)?;
    send(dut, &[ON])
}

pub fn show(dut: &mut Dut, layout: &Layout, picture: &Picture) -> Outcome {
    put_up(dut, &Page::of(layout, picture).map_err(Stop::Error)?)
}

pub fn user_case(layout: &Layout, name: &str, content: &Content) -> Result<Case, String> {
    let ((width, height), room) = (layout.dots(), (layout.columns, layout.rows()));
    let picture = match content {
        Content::RomText(text) => return Ok(rom_text(layout, name, &Content::lines(text, room)?)),
        Content::Text(text) => {
            let lines = Content::lines(text, room)?;
            layout.draw(|place| stand_in(code_at(&lines, place)))
        }
        other => other.draw((width, height))?,
    };
    Ok(read_back(layout, name, Page::of(layout, &picture)?).drawn(picture))
}

fn code_at(lines: &[String], (column, row): (usize, usize)) -> u8 {
    lines.get(row).and_then(|line| line.as_bytes().get(column)).copied().unwrap_or(SPACE)
}

/// No instruction reads the ROM, so only the codes are judged.
fn rom_text(layout: &Layout, name: &str, lines: &[String]) -> Case {
    let mut codes = vec![SPACE; FIRST_CGRAM_CELL.into()];
    layout
        .places()
        .for_each(|place| codes[usize::from(layout.cell_at(place))] = code_at(lines, place));
    let page = Page(codes);
    Case::new(name, move |bench| {
        put_up(bench.dut, &page)?;
        bench.rests_on(Basis::Ram);
        bench.not_checked("the letters' shapes", "no instruction reads the ROM");
        expect("the DDRAM", &page.0, &bench.dut.read_expecting(0, &page.0)?)
    })
}

fn read_back(layout: &Layout, name: &str, page: Page) -> Case {
    let layout = layout.clone();
    Case::new(name, move |bench| {
        put_up(bench.dut, &page)?;
        let found = Page(bench.dut.read_expecting(0, &page.0)?);
        let picture = found.picture(&layout, 0);
        if picture.count(None) > 0 {
            return Err(Stop::Fail("the DDRAM holds codes that were never written".to_owned()));
        }
        bench.judge(&picture, Basis::Ram)
    })
}

/// The sampler page, and then some instructions that leave the RAM as it is.
struct Scene {
    what: &'static str,
    ops: Vec<Op>,
    /// Where they leave the address counter.
    counter: u8,
}

pub fn all(layout: &Layout) -> Vec<Case> {
    let page = Page::sampler();
    let [left, right] = [Left, Right].map(Op::ShiftDisplay);
    let shift = Scene {
        what: "the display shift",
        ops: vec![left, left, left, left, left, Op::Home, left, left, left, right],
        counter: 0,
    };

    // Writing each character again moves the display four places to the left, and one back.
    let mut ops = vec![Op::SetDdramAddress(0), Op::SetEntry { cursor: Right, shifts: true }];
    ops.extend(page.0[..4].iter().map(|&code| Op::WriteByte(code)));
    ops.extend([Op::SetEntry { cursor: Left, shifts: true }, Op::WriteByte(page.0[4])]);
    let entry = Scene { what: "the shift with each write", ops, counter: 3 };

    let (column, row) = (layout.columns - 3, layout.rows() - 1);
    let counter = layout.lines.address(layout.cell_at((column, row)));
    let [blinking, steady] =
        [true, false].map(|blink| Op::SetDisplay { on: true, cursor: !blink, blink });
    let ops = vec![Op::SetDdramAddress(counter), blinking, steady];
    let cursor = Scene { what: "the cursor", ops, counter };
    let mut underlined = page.picture(layout, 0);
    underlined.fill(Area::new(column * CELL.0, (row + 1) * CELL.1 - 1, CELL.0, 1), Some(true));

    let ops = vec![Op::Home, Op::SetDisplay { on: false, cursor: false, blink: false }];
    let (off, (width, height)) = (Scene { what: "display off", ops, counter: 0 }, layout.dots());
    vec![
        read_back(layout, "picture", page.clone()).drawn(page.picture(layout, 0)),
        shift.case("display_shift").drawn(page.picture(layout, 2)).trying(&[0x18, 0x1C]),
        entry.case("entry_shift").drawn(page.picture(layout, 3)).trying(&[0x05, 0x07]),
        cursor.case("cursor").drawn(underlined).trying(&[0x0E]),
        off.case("display_off").drawn(Picture::blank(width, height)).trying(&[0x08]),
    ]
}

impl Scene {
    fn case(self, name: &str) -> Case {
        Case::new(name, move |bench| self.run(bench))
    }

    fn run(&self, bench: &mut Bench) -> Outcome {
        let (page, camera) = (Page::sampler(), bench.prepare_camera()?);
        // From a reset, so that an observer sees every setting.
        let stage = |dut: &mut Dut| {
            dut.send(protocol::Op::Reset)?;
            put_up(dut, &page)?;
            send(dut, &self.ops)
        };
        let (seen, findings) = match camera {
            Ok(()) => match stage(bench.dut).and_then(|()| bench.see_screen()) {
                Err(Stop::Inconclusive(doubt)) => (Err(doubt), None),
                seen => (Ok(seen?), None),
            },
            Err(Unreadable::Unclear(doubt)) => (Err(doubt), bench.observe(stage)?),
            Err(Unreadable::NoPatterns) => {
                (Err("the glass does not show the patterns".to_owned()), bench.observe(stage)?)
            }
        };

        let what = self.what;
        let counter = counter_after(bench.dut, &[UP])?;
        expect(format_args!("the address counter after {what}"), &[self.counter], &[counter])?;
        if bench.dut.read_expecting(0, &page.0)? != page.0 {
            return Err(Stop::Fail(format!("the RAM does not hold its page after {what}")));
        }
        if self.ops.iter().any(|op| matches!(op, Op::SetDisplay { blink: true, .. })) {
            bench.not_checked("blinking", "its phases are shorter than the glass takes to settle");
        }
        match seen {
            // Dots that the photos do not tell are the glass case's to judge.
            Ok(picture) => bench.judge_sample(&picture, Basis::Glass).map(drop),
            Err(doubt) => {
                bench.not_checked(what, format!("only the glass shows it, and {doubt}"));
                let picture = findings.map(common::whole_picture).transpose()?;
                picture.map_or(Ok(()), |picture| bench.judge(&picture, Basis::Wire))
            }
        }
    }
}
