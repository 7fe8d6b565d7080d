//! The cursor, attributes and blinking, which the glass is promised to show and a peek is not.

use lcdrig_base::picture::Area;
use lcdrig_base::units::Time;
use lcdrig_base::verdict::Basis;
use lcdrig_evidence::diagnosis::Diagnosis;
use lcdrig_protocol as protocol;
use lcdrig_protocol::t6963c::{Combine, Display, Op};
use lcdrig_rig::dut::Dut;
use lcdrig_suite::bench::{Bench, Case, Outcome, Stop, expect};

use super::super::{CELL_HEIGHT, PeekShows, Spec};
use super::frames::page;
use super::scene::{BOTH_LAYERS, Generator, Scene};
use super::stage::Spot;
use super::viewer::Viewer;
use super::{send, watch, with_spec};

pub const REVERSE: u8 = 0x5;
const BLINK_VISIBLE: u8 = 0x80;
/// Toshiba gives no blink period; the slowest clone's phase is 2 s.
const LONGEST_BLINK_PHASE: Time = Time::ms(5000);

/// A peek that does not show the cursor or attributes is a defect only if the fixture says that it should.
pub fn unpromised(viewer: &Viewer, spec: &Spec, feature: PeekShows, outcome: Outcome) -> Outcome {
    let name = if feature == PeekShows::Cursor { "cursor" } else { "attributes" };
    match outcome {
        Err(Stop::Fail(_) | Stop::Module(protocol::ModuleFault::ScreenRefused { .. }))
            if viewer.peeker().is_some() && !spec.peek_shows.contains(&feature) =>
        {
            Err(Stop::NotChecked(format!(
                "peeks do not show the {name} as drawn, and no datasheet promises that they do; \
                 if a known-good unit passes, add `{name}` to `peek_shows` in the fixture"
            )))
        }
        other => other,
    }
}

/// Each shape in a cell of its own. A chip whose peek shows any of them must show them all.
pub fn cursor(bench: &mut Bench, spec: &Spec) -> Outcome {
    let scene = Scene { display: Display { cursor: true, ..BOTH_LAYERS }, ..Scene::blank(spec) };
    let viewer = Viewer::show(bench, spec, &scene)?;
    let cell = |lines| {
        (
            lines * (viewer.stage.visible - 1) / CELL_HEIGHT,
            lines * (spec.height / CELL_HEIGHT - 1) / CELL_HEIGHT,
        )
    };
    // So that the shape left over from before cannot pass for the first.
    send(bench.dut, &[Op::SetCursorLines(4), Op::SetCursorLines(CELL_HEIGHT as u8)])?;
    let mut shapes = Vec::new();
    for lines in 1..=CELL_HEIGHT {
        let (column, row) = cell(lines);
        send(
            bench.dut,
            &[
                Op::SetCursor { column: column as u8, row: spec.scan.cursor_row(row) as u8 },
                Op::SetCursorLines(lines as u8),
            ],
        )?;
        shapes.push(viewer.cell(bench, column, row)?);
    }
    let Some(&bar) = shapes.iter().flatten().find(|&&row| row != 0) else {
        return unpromised(
            &viewer,
            spec,
            PeekShows::Cursor,
            Err(Stop::Fail("the cursor does not show".to_owned())),
        );
    };
    for (shape, lines) in shapes.iter().zip(1..) {
        let expected: Vec<u8> =
            (0..CELL_HEIGHT).rev().map(|row| if row < lines { bar } else { 0 }).collect();
        expect(format_args!("a cursor of {lines} lines"), &expected, shape).inspect_err(|_| {
            bench.suspect(Diagnosis::dead_command(bench.fixture, &[0x21, 0xA0 + lines as u8 - 1]))
        })?;
    }
    send(bench.dut, &[Op::SetDisplay(BOTH_LAYERS)])?;
    let (column, row) = cell(CELL_HEIGHT);
    expect("a cursor that is off", &[0; CELL_HEIGHT], &viewer.cell(bench, column, row)?)
}

/// What one spot showed in each phase of the blink, by STA7.
struct Blinking {
    /// Hidden, then visible. `None` where no peek fell within the phase.
    seen: [Option<u8>; 2],
    phase: Time,
}

/// Returns once STA7 has changed, with whether blinking things are then visible.
pub fn next_phase(dut: &mut Dut) -> Outcome<bool> {
    // Short waits, because a long one ends up to an eighth late.
    const WAIT_US: u32 = 30_000;
    let next = !watch(dut, 0, 0, 0)?.status & BLINK_VISIBLE;
    let give_up_at = dut.now() + LONGEST_BLINK_PHASE;
    while !watch(dut, BLINK_VISIBLE, next, WAIT_US)?.matched {
        if dut.now() > give_up_at {
            return Err(Stop::Inconclusive(format!(
                "STA7 did not change within {LONGEST_BLINK_PHASE}"
            )));
        }
    }
    Ok(next != 0)
}

impl Blinking {
    fn watch(dut: &mut Dut, viewer: &Viewer, spot: Spot) -> Outcome<Self> {
        let (mut seen, mut changes) = ([None; 2], Vec::new());
        for _ in 0..2 {
            let phase = if next_phase(dut)? { BLINK_VISIBLE } else { 0 };
            changes.push(dut.now());
            let Some(peeker) = viewer.peeker() else { continue };
            let byte = peeker.byte(dut, spot)?;
            let quick = dut.last_elapsed() < Time::ms(30);
            seen[usize::from(phase != 0)] =
                (quick && watch(dut, 0, 0, 0)?.status & BLINK_VISIBLE == phase).then_some(byte);
        }
        Ok(Self { seen, phase: changes[1] - changes[0] })
    }

    fn expect(&self, what: &str, visible: u8) -> Outcome {
        match self.seen {
            [Some(first), Some(second)] => {
                expect(format_args!("{what}, hidden and visible"), &[0, visible], &[first, second])
            }
            _ => Err(Stop::NotChecked("only a quick peek falls within one phase".to_owned())),
        }
    }
}

/// Records a part of a case that could not be checked, and lets the rest count.
pub fn partly(bench: &mut Bench, what: &str, outcome: Outcome) -> Outcome {
    match outcome {
        Err(Stop::NotChecked(reason)) => {
            bench.not_checked(what, reason);
            Ok(())
        }
        other => other,
    }
}

/// STA7 alternates, the cursor follows it, and the rest of the screen stays.
pub fn blink(spec: &Spec) -> Case {
    // In a cell that a slow read does not sample: the cursor may change between a peek and the copy.
    let lines = [" BLINK:".to_owned()];
    let (column, row) = (9, 0);
    let mut picture = page(spec, &lines);
    picture.fill(
        Area::new(column * spec.font_width, row * CELL_HEIGHT, spec.font_width, CELL_HEIGHT),
        None,
    );
    let display = Display { cursor: true, blink: true, ..BOTH_LAYERS };
    let scene = Scene { display, ..Scene::blank(spec) }.with_text(Generator::Ram, &lines);
    with_spec(spec, "blink", move |bench, spec| {
        let viewer = Viewer::show(bench, spec, &scene)?;
        send(
            bench.dut,
            &[Op::SetCursor { column: column as u8, row: row as u8 }, Op::SetCursorLines(8)],
        )?;
        let blinking = Blinking::watch(bench.dut, &viewer, (column, row * CELL_HEIGHT))?;
        bench.note(format!(
            "STA7 changes about every {} ms",
            (blinking.phase.as_seconds() * 1e3).round()
        ));
        let cursor = unpromised(
            &viewer,
            spec,
            PeekShows::Cursor,
            blinking.expect("a blinking cursor", viewer.stage.full_byte()),
        );
        partly(bench, "the cursor's blinking", cursor)?;
        viewer.judge(bench)
    })
    .drawn(picture)
}

/// Page 20. The codes that only the module sheets list are left out.
pub fn attributes(spec: &Spec) -> Case {
    const ROWS: [(&str, u8); 6] = [
        ("NORMAL", 0x0),
        ("REVERSE", REVERSE),
        ("INHIBIT", 0x3),
        ("BLINK", 0x8),
        ("BLINK REVERSE", 0xD),
        ("BLINK INHIBIT", 0xB),
    ];
    let lines = ROWS.map(|(label, _)| label.to_owned());
    let row = |index| Area::new(0, index * CELL_HEIGHT, spec.width, CELL_HEIGHT);
    let mut picture = page(spec, &lines);
    picture.paint(row(1), |_, _, dot| dot.map(|on| !on));
    picture.fill(row(2), Some(false));
    picture.paint(row(3), |_, _, dot| dot.filter(|on| !on));
    picture.fill(row(4), None);
    picture.fill(row(5), Some(false));
    let scene = Scene {
        combine: Combine::Attributes,
        attributes: ROWS.map(|(_, code)| code).to_vec(),
        ..Scene::blank(spec)
    };
    let scene = scene.with_text(Generator::Ram, &lines);

    with_spec(spec, "attributes", move |bench, spec| {
        let viewer = Viewer::show(bench, spec, &scene)?;
        let Some(peeker) = viewer.peeker() else {
            bench.not_checked("the blink attribute", "only a quick peek falls within one phase");
            return viewer.judge(bench);
        };
        // Copy does not work in this mode, so with slow peeks the first cell of each row must do.
        let mut look = || {
            let screen = if peeker.slow {
                let cells = (0..ROWS.len())
                    .map(|row| peeker.cell(bench.dut, 0, row))
                    .collect::<Outcome<Vec<_>>>()?
                    .concat();
                viewer
                    .stage
                    .picture(|(column, line)| cells.get(line).copied().filter(|_| column == 0))
            } else {
                peeker.screen(bench.dut, bench.likely_screen()?)?
            };
            if !spec.peek_shows.contains(&PeekShows::Attributes) && !bench.agrees(&screen)? {
                return Err(Stop::Fail(String::new()));
            }
            Ok(screen)
        };
        let screen = match look() {
            Ok(screen) => screen,
            Err(stop) => return unpromised(&viewer, spec, PeekShows::Attributes, Err(stop)),
        };
        if bench.judge_sample(&screen, Basis::Peek)? > 0 {
            bench.note("peeks are slow, so only the first cell of each row was read");
        }
        let top_of_b = lcdrig_base::picture::font::glyph('B').unwrap_or_default()[0];
        let blinking = Blinking::watch(bench.dut, &viewer, (0, 3 * CELL_HEIGHT))?
            .expect("a blinking character", top_of_b);
        partly(
            bench,
            "the blink attribute",
            unpromised(&viewer, spec, PeekShows::Attributes, blinking),
        )
    })
    .drawn(picture)
}
