//! The composed screen: layers, modes, attributes, cursor, peek and copy.

use lcdrig_protocol as protocol;
use lcdrig_protocol::t6963c::{Combine, Display, Op, RST};

use super::super::{CELL_HEIGHT, NARROW, PeekShows, Spec};
use super::scene::{BOTH_LAYERS, Generator, Placement, Scene, ram_for};
use super::viewer::{Spot, Viewer, unless_refused, visible_columns};
use super::{send, watch, with_spec};
use crate::diagnosis::Diagnosis;
use crate::picture::{Area, Picture, patterns};
use crate::rig::Dut;
use crate::suite::{Bench, Case, Outcome, Stop, expect};
use crate::units::Time;
use crate::verdict::Basis;

pub const REVERSE: u8 = 0x5;
const BLINK_VISIBLE: u8 = 0x80;
/// Toshiba gives no blink period; the slowest clone's phase is 2 s.
const LONGEST_BLINK_PHASE: Time = Time::ms(5000);

pub fn all(spec: &Spec) -> Vec<Case> {
    let card = patterns::test_card(spec.width, spec.height, "GRAPHICS");
    let mut cases = vec![
        graphics(spec, "graphics", card).trying(&[0x22, 0x40, 0x41, 0x42, 0x43, 0x80, 0x98, 0x9C]),
        moved_homes(spec).trying(&[0x22, 0x40, 0x42]),
        blend(spec, "mode_or", Combine::Or, |text, graphic| text | graphic).trying(&[0x80]),
        blend(spec, "mode_xor", Combine::Xor, |text, graphic| text ^ graphic).trying(&[0x81]),
        blend(spec, "mode_and", Combine::And, |text, graphic| text & graphic).trying(&[0x83]),
        with_spec(spec, "display_modes", display_modes),
        attributes(spec).trying(&[0x84]),
        with_spec(spec, "cursor", cursor).trying(&[0x21]),
        blink(spec),
        screen_copy(spec).trying(&[0xE8]),
        with_spec(spec, "screen_error", screen_error),
        reset(spec),
    ];
    cases.extend(spec.has_font_pin.then(|| narrow_font(spec)));
    cases
}

/// Shows the scene, reads the whole screen, and holds it against the picture.
pub fn frame(spec: &Spec, name: &str, scene: Scene, picture: Picture) -> Case {
    with_spec(spec, name, move |bench, spec| {
        let screen = Viewer::show(bench, spec, &scene)?.read(bench)?;
        bench.judge(&screen, Basis::Peek)
    })
    .drawn(picture)
}

pub fn page(spec: &Spec, lines: &[String]) -> Picture {
    patterns::text_page(spec.width, spec.height, spec.font_width, lines)
}

/// With the text layer full but off, so that it would show if it could not be switched off.
pub fn graphics(spec: &Spec, name: &str, picture: Picture) -> Case {
    let hidden = vec!["#".repeat(spec.width / spec.font_width); spec.height / CELL_HEIGHT];
    let scene = Scene {
        graphics: picture.clone(),
        display: Display { text: false, ..BOTH_LAYERS },
        ..Scene::blank(spec)
    };
    frame(spec, name, scene.with_text(Generator::Ram, &hidden), picture)
}

/// A title in each corner of the text layer, and a frame with a diagonal in the graphics.
fn corners(spec: &Spec, title: &str, font_width: usize) -> (Scene, Picture) {
    let columns = visible_columns(spec, font_width).min(spec.width / font_width);
    let mut lines = vec![String::new(); spec.height / CELL_HEIGHT];
    let last = lines.len() - 2;
    (lines[1], lines[last]) = (format!(" {title}"), format!("{title:>0$}", columns - 1));
    let (width, height) = (columns * font_width, spec.height);
    let mut graphics = Picture::blank(spec.width, height);
    graphics.paint(Area::new(0, 0, width, height), |x, y, _| {
        Some(
            x == 0
                || y == 0
                || x == width - 1
                || y == height - 1
                || x * height / width == height - 1 - y,
        )
    });
    let text = patterns::text_page(spec.width, height, font_width, &lines);
    let mut picture = text.combine(&graphics, |text, graphic| text | graphic);
    let scanned = visible_columns(spec, font_width) * font_width;
    picture.fill(Area::new(scanned, 0, spec.width.saturating_sub(scanned), height), None);
    (
        Scene { graphics, font_width, ..Scene::blank(spec) }.with_text(Generator::Ram, &lines),
        picture,
    )
}

fn moved_homes(spec: &Spec) -> Case {
    let (scene, picture) = corners(spec, "MOVED HOMES", spec.font_width);
    with_spec(spec, "homes_and_areas", move |bench, spec| {
        let screen =
            Viewer::show(bench, spec, &Scene { placement: Placement::Moved, ..scene.clone() })?
                .read(bench)?;
        bench.not_checked(
            "other area widths",
            "peek and copy work only while both areas equal the hardware columns",
        );
        bench.judge(&screen, Basis::Peek)
    })
    .drawn(picture)
}

/// Dots past the columns that the wide font needs are masked: whether FS adds columns is the board's choice.
fn narrow_font(spec: &Spec) -> Case {
    let (scene, picture) = corners(spec, "FONT 6x8", NARROW);
    with_spec(spec, "font_6x8", move |bench, spec| {
        let screen = Viewer::show(bench, spec, &scene)?.read(bench)?;
        bench.not_checked(
            "the cell width on the glass",
            "a peek returns one byte per cell in either font",
        );
        bench.judge(&screen, Basis::Peek)
    })
    .drawn(picture)
}

/// Text all over the screen, and a block of graphics across its middle: all four pairs of dots occur.
fn overlap(spec: &Spec, word: &str, combine: Combine) -> (Scene, Picture, Picture) {
    let line: String =
        format!("{word} ").chars().cycle().take(spec.width / spec.font_width).collect();
    let rows = 0..spec.height / CELL_HEIGHT;
    let lines: Vec<_> =
        rows.map(|row| if row % 3 == 0 { line.clone() } else { String::new() }).collect();
    let mut block = Picture::blank(spec.width, spec.height);
    block.fill(
        Area::new(spec.width / 4 + 3, spec.height / 8 + 3, spec.width / 2, spec.height * 3 / 4),
        Some(true),
    );
    let scene = Scene { graphics: block.clone(), combine, ..Scene::blank(spec) }
        .with_text(Generator::Ram, &lines);
    (scene, page(spec, &lines), block)
}

fn blend(spec: &Spec, name: &str, combine: Combine, rule: fn(bool, bool) -> bool) -> Case {
    let (scene, text, block) =
        overlap(spec, &name.trim_start_matches("mode_").to_uppercase(), combine);
    frame(spec, name, scene, text.combine(&block, rule))
}

/// Each display mode with graphics on switches the text layer. With graphics off, no peek is promised.
fn display_modes(bench: &mut Bench, spec: &Spec) -> Outcome {
    let scene = Scene::blank(spec).with_text(Generator::Ram, &["T".to_owned()]);
    let viewer = Viewer::show(bench, spec, &scene)?;
    bench.rests_on(Basis::Peek);
    send(bench.dut, &[Op::SetCursor { column: 2, row: 2 }])?;
    for bits in 0..8 {
        let display = Display {
            graphics: true,
            text: bits & 4 != 0,
            cursor: bits & 2 != 0,
            blink: bits & 1 != 0,
        };
        // Two ways to the opposite state, in case one of them is the command that is dead.
        let opposite = [false, true]
            .map(|blink| Op::SetDisplay(Display { text: !display.text, blink, ..BOTH_LAYERS }));
        send(bench.dut, &[opposite[0], opposite[1], Op::SetDisplay(display)])?;
        if (viewer.peek(bench.dut, (0, 1))? != 0) != display.text {
            bench.suspect(Diagnosis::dead_command(bench.fixture, &[0x98 | bits]));
            let (wanted, opcode) = (if display.text { "on" } else { "off" }, 0x98 | bits);
            return Err(Stop::Fail(format!(
                "command {opcode:#04X} did not turn the text {wanted}"
            )));
        }
    }
    bench.not_checked("the modes with graphics off", "peek and copy need graphics on");
    Ok(())
}

/// Copies the top half, and reads the graphic area: the text must have arrived there, and only there.
fn screen_copy(spec: &Spec) -> Case {
    let (scene, text, block) = overlap(spec, "COPY", Combine::Xor);
    let half = spec.height / 2;
    let copied = Picture::from_fn(spec.width, spec.height, |x, y| {
        Some(block.is_on(x, y) ^ (y < half && text.is_on(x, y)))
    });
    let likely = Scene { graphics: copied.clone(), ..scene.clone() };
    with_spec(spec, "screen_copy", move |bench, spec| {
        let viewer = Viewer::show(bench, spec, &scene)?;
        viewer.copy(bench.dut, half)?;
        let graphics = viewer.read_graphics(bench.dut, &likely)?;
        bench.judge(&graphics, Basis::Ram)
    })
    .drawn(copied)
}

/// A pointer outside the graphic area sets STA6 and does nothing else, and the next good peek works.
fn screen_error(bench: &mut Bench, spec: &Spec) -> Outcome {
    const CANARY: [u8; 4] = [0xC3, 0x5A, 0x0F, 0x99];
    let mut scene = Scene::blank(spec);
    scene.graphics.fill(Area::new(0, 0, spec.font_width, 1), Some(true));
    let viewer = Viewer::show(bench, spec, &scene)?;
    let address = viewer.layout.generator as u16;
    bench.dut.write(address, &CANARY)?;
    for (copy, name) in [(false, "peek"), (true, "copy")] {
        if !bench.dut.watch(protocol::Op::T6963c(Op::Provoke { address, copy }))?.matched {
            return Err(Stop::Fail(format!("a {name} outside the graphic area did not set STA6")));
        }
        expect(
            format_args!("the RAM under a refused {name}"),
            &CANARY,
            &bench.dut.read(address, CANARY.len())?,
        )?;
        expect(
            format_args!("a peek after a refused {name}"),
            &[viewer.full_byte()],
            &[viewer.peek(bench.dut, (0, 0))?],
        )?;
    }
    Ok(())
}

/// Reset switches the display off and keeps the RAM.
fn reset(spec: &Spec) -> Case {
    let (scene, picture) = corners(spec, "AFTER RESET", spec.font_width);
    with_spec(spec, "reset", move |bench, spec| {
        let viewer = Viewer::show(bench, spec, &scene)?;
        // The top edge of the frame.
        let is_shown = |dut: &mut Dut| {
            Ok::<_, Stop>(unless_refused(viewer.peek(dut, (1, 0)))? == Some(viewer.full_byte()))
        };
        let display = |on| Op::SetDisplay(Display { graphics: on, text: on, ..BOTH_LAYERS });
        // What a peek does while the display is off is the chip's choice, so the command shows it first.
        send(bench.dut, &[display(false)])?;
        let off_is_visible = !is_shown(bench.dut)?;
        send(bench.dut, &[display(true)])?;

        let used = ram_for(viewer.columns, spec.height);
        let before = bench.dut.checksums(0, used)?;
        bench.dut.send(protocol::Op::Reset)?;
        if !off_is_visible {
            bench.not_checked(
                "the display going off",
                "this chip's peek is the same with the display on and off",
            );
        } else if is_shown(bench.dut)? {
            bench.suspect(Diagnosis::line_stuck(bench.fixture, RST, true));
            return Err(Stop::Fail("the display stayed on through a reset".to_owned()));
        }
        if bench.dut.checksums(0, used)? != before {
            return Err(Stop::Fail("a reset changed the RAM".to_owned()));
        }
        send(
            bench.dut,
            &[Op::SetMode { combine: Combine::Or, external_generator: false }, display(true)],
        )?;
        if !is_shown(bench.dut)? {
            bench.note("reset clears the home or area registers, unlike Toshiba's");
        }
        viewer.set_registers(bench.dut)?;
        let screen = viewer.read(bench)?;
        bench.judge(&screen, Basis::Peek)
    })
    .drawn(picture)
}

/// A peek that does not show the cursor or attributes is a defect only if the fixture says that it should.
pub fn unpromised(spec: &Spec, feature: PeekShows, outcome: Outcome) -> Outcome {
    let name = if feature == PeekShows::Cursor { "cursor" } else { "attributes" };
    match outcome {
        Err(Stop::Fail(_) | Stop::Module(protocol::ModuleFault::ScreenRefused { .. }))
            if !spec.peek_shows.contains(&feature) =>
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
fn cursor(bench: &mut Bench, spec: &Spec) -> Outcome {
    let scene = Scene { display: Display { cursor: true, ..BOTH_LAYERS }, ..Scene::blank(spec) };
    let viewer = Viewer::show(bench, spec, &scene)?;
    bench.rests_on(Basis::Peek);
    let cell = |lines| {
        (
            lines * (viewer.visible - 1) / CELL_HEIGHT,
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
                Op::SetCursor { column: column as u8, row: row as u8 },
                Op::SetCursorLines(lines as u8),
            ],
        )?;
        shapes.push(viewer.peek_cell(bench.dut, column, row)?);
    }
    let Some(&bar) = shapes.iter().flatten().find(|&&row| row != 0) else {
        return unpromised(
            spec,
            PeekShows::Cursor,
            Err(Stop::Fail("no peek shows the cursor".to_owned())),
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
    expect("a cursor that is off", &[0; CELL_HEIGHT], &viewer.peek_cell(bench.dut, column, row)?)
}

/// What one spot showed in each phase of the blink, by STA7.
struct Blinking {
    /// Hidden, then visible. `None` where the phase ended before the peek did.
    seen: [Option<u8>; 2],
    phase: Time,
}

impl Blinking {
    fn watch(dut: &mut Dut, viewer: &Viewer, spot: Spot) -> Outcome<Self> {
        // Short waits, because a long one ends up to an eighth late.
        const WAIT_US: u32 = 100_000;
        let mut phase = watch(dut, 0, 0, 0)?.status & BLINK_VISIBLE;
        let (mut seen, mut changes) = ([None; 2], Vec::new());
        for _ in 0..2 {
            phase ^= BLINK_VISIBLE;
            let give_up_at = dut.now() + LONGEST_BLINK_PHASE;
            while !watch(dut, BLINK_VISIBLE, phase, WAIT_US)?.matched {
                if dut.now() > give_up_at {
                    return Err(Stop::Inconclusive(format!(
                        "STA7 did not change within {LONGEST_BLINK_PHASE}"
                    )));
                }
            }
            changes.push(dut.now());
            let byte = viewer.peek(dut, spot)?;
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
            _ => Err(Stop::NotChecked("a peek takes too long to fall within one phase".to_owned())),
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
fn blink(spec: &Spec) -> Case {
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
            spec,
            PeekShows::Cursor,
            blinking.expect("a blinking cursor", viewer.full_byte()),
        );
        partly(bench, "the cursor's blinking", cursor)?;
        let screen = viewer.read(bench)?;
        bench.judge(&screen, Basis::Peek)
    })
    .drawn(picture)
}

/// Page 20. The codes that only the module sheets list are left out.
fn attributes(spec: &Spec) -> Case {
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
        // Copy does not work in this mode, so with slow peeks the first cell of each row must do.
        let mut look = || {
            let screen = if viewer.slow {
                let cells = (0..ROWS.len())
                    .map(|row| viewer.peek_cell(bench.dut, 0, row))
                    .collect::<Outcome<Vec<_>>>()?
                    .concat();
                viewer.picture(|(column, line)| cells.get(line).copied().filter(|_| column == 0))
            } else {
                viewer.read(bench)?
            };
            if !spec.peek_shows.contains(&PeekShows::Attributes) && !bench.agrees(&screen)? {
                return Err(Stop::Fail(String::new()));
            }
            Ok(screen)
        };
        let screen = match look() {
            Ok(screen) => screen,
            Err(stop) => return unpromised(spec, PeekShows::Attributes, Err(stop)),
        };
        if bench.judge_sample(&screen, Basis::Peek)? > 0 {
            bench.note("peeks are slow, so only the first cell of each row was read");
        }
        let top_of_b = crate::picture::font::glyph('B').unwrap_or_default()[0];
        let blinking = Blinking::watch(bench.dut, &viewer, (0, 3 * CELL_HEIGHT))?
            .expect("a blinking character", top_of_b);
        partly(bench, "the blink attribute", unpromised(spec, PeekShows::Attributes, blinking))
    })
    .drawn(picture)
}
