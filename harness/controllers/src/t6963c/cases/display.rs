//! The composed screen: layers, modes, fonts and reset.

use lcdrig_base::picture::{Area, Picture, patterns};
use lcdrig_evidence::diagnosis::Diagnosis;
use lcdrig_protocol as protocol;
use lcdrig_protocol::t6963c::{Combine, Display, Op, RST};
use lcdrig_suite::bench::{Bench, Case, Outcome, Stop};
use lcdrig_suite::diagnosis;

use super::super::{CELL_HEIGHT, NARROW, Spec};
use super::probe::{if_answered, show_both_layers};
use super::scene::{BOTH_LAYERS, Generator, Placement, Scene, ram_for};
use super::stage::visible_columns;
use super::viewer::Viewer;
use super::{marks, screen, send, with_spec};

pub fn all(spec: &Spec) -> Vec<Case> {
    let card = patterns::test_card(spec.width, spec.height, "GRAPHICS");
    let mut cases = vec![
        screen::peek(spec),
        graphics(spec, "graphics", card).trying(&[0x22, 0x40, 0x41, 0x42, 0x43, 0x80, 0x98, 0x9C]),
        moved_homes(spec).trying(&[0x22, 0x40, 0x42]),
        blend(spec, "mode_or", Combine::Or, |text, graphic| text | graphic).trying(&[0x80]),
        blend(spec, "mode_xor", Combine::Xor, |text, graphic| text ^ graphic).trying(&[0x81]),
        blend(spec, "mode_and", Combine::And, |text, graphic| text & graphic).trying(&[0x83]),
        with_spec(spec, "display_modes", display_modes),
        marks::attributes(spec).trying(&[0x84]),
        with_spec(spec, "cursor", marks::cursor).trying(&[0x21]),
        marks::blink(spec),
        screen::copy(spec),
        with_spec(spec, "screen_error", screen::error),
        reset(spec),
    ];
    cases.extend(spec.has_font_pin.then(|| narrow_font(spec)));
    cases
}

/// Shows the scene, reads the whole screen, and holds it against the picture.
pub fn frame(spec: &Spec, name: &str, scene: Scene, picture: Picture) -> Case {
    with_spec(spec, name, move |bench, spec| Viewer::show(bench, spec, &scene)?.judge(bench))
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
        let viewer =
            Viewer::show(bench, spec, &Scene { placement: Placement::Moved, ..scene.clone() })?;
        bench.not_checked(
            "other area widths",
            "peek and copy work only while both areas equal the hardware columns",
        );
        viewer.judge(bench)
    })
    .drawn(picture)
}

/// Dots past the columns that the wide font needs are masked: whether FS adds columns is the board's choice.
fn narrow_font(spec: &Spec) -> Case {
    let (scene, picture) = corners(spec, "FONT 6x8", NARROW);
    with_spec(spec, "font_6x8", move |bench, spec| {
        let viewer = Viewer::show(bench, spec, &scene)?;
        if viewer.peeker().is_some() {
            bench.not_checked(
                "the cell width on the glass",
                "a peek returns one byte per cell in either font",
            );
        }
        viewer.judge(bench)
    })
    .drawn(picture)
}

/// Text all over the screen, and a block of graphics across its middle: all four pairs of dots occur.
pub fn overlap(spec: &Spec, word: &str, combine: Combine) -> (Scene, Picture, Picture) {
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
        if (viewer.byte(bench, (0, 1))? != 0) != display.text {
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

/// Reset switches the display off and keeps the RAM.
fn reset(spec: &Spec) -> Case {
    let (scene, picture) = corners(spec, "AFTER RESET", spec.font_width);
    with_spec(spec, "reset", move |bench, spec| {
        let viewer = Viewer::show(bench, spec, &scene)?;
        // The top edge of the frame.
        let is_shown = |bench: &mut Bench| match viewer.byte(bench, (1, 0)) {
            Err(Stop::NotChecked(_)) => Outcome::Ok(None),
            seen => Ok(Some(if_answered(bench.dut, seen)? == Some(viewer.stage.full_byte()))),
        };
        let display = |on| Op::SetDisplay(Display { graphics: on, text: on, ..BOTH_LAYERS });
        // What a peek does while the display is off is the chip's choice, so the command shows it first.
        send(bench.dut, &[display(false)])?;
        let off_is_visible = is_shown(bench)? == Some(false);
        show_both_layers(bench.dut, &viewer.stage)?;

        let used = ram_for(viewer.stage.columns, spec.height);
        let before = bench.dut.checksums(0, used)?;
        bench.dut.send(protocol::Op::Reset)?;
        if !off_is_visible {
            bench.not_checked(
                "the display going off",
                "it looks the same after the command that switches it off",
            );
        } else if is_shown(bench)? == Some(true) {
            bench.suspect(diagnosis::line_stuck(bench.subject, RST, true));
            return Err(Stop::Fail("the display stayed on through a reset".to_owned()));
        }
        if bench.dut.checksums(0, used)? != before {
            return Err(Stop::Fail("a reset changed the RAM".to_owned()));
        }
        send(
            bench.dut,
            &[Op::SetMode { combine: Combine::Or, external_generator: false }, display(true)],
        )?;
        if is_shown(bench)? == Some(false) {
            bench.note("reset clears the home or area registers, unlike Toshiba's");
        }
        show_both_layers(bench.dut, &viewer.stage)?;
        viewer.judge(bench)
    })
    .drawn(picture)
}
