//! The character generators: CG RAM in both modes, and the ROM, whose glyphs lcdrig does not have.

use std::collections::HashMap;

use lcdrig_base::picture::Picture;
use lcdrig_evidence::diagnosis::Diagnosis;
use lcdrig_evidence::golden::Fallback;
use lcdrig_protocol::t6963c::{Combine, Op};
use lcdrig_suite::bench::{Bench, Case, Content, Outcome, Stop, expect};
use lcdrig_suite::cases::reference;

use super::super::{CELL_HEIGHT, PeekShows, Spec};
use super::frames::{frame, page};
use super::marks::{REVERSE, partly, unpromised};
use super::scene::{Generator, Placement, Scene};
use super::viewer::Viewer;
use super::{send, with_spec};

pub const ROM_CODES: u8 = 128;
const CHART_COLUMNS: usize = 16;

pub fn all(spec: &Spec) -> Vec<Case> {
    vec![
        charset(spec, "cg_ram", "CG RAM", Generator::Ram, Placement::Usual),
        charset(spec, "cg_external", "EXTERNAL CG", Generator::External, Placement::Moved)
            .trying(&[0x88]),
        with_spec(spec, "cg_external_modes", external_modes).trying(&[0x89, 0x8B, 0x8C]),
        with_spec(spec, "rom_structure", rom_structure),
        with_spec(spec, "rom_golden", rom_golden).golden(Fallback::Optional),
    ]
}

fn charset(
    spec: &Spec,
    name: &str,
    title: &str,
    generator: Generator,
    placement: Placement,
) -> Case {
    let characters: Vec<char> = (' '..='~').collect();
    let mut lines = vec![title.to_owned(), String::new()];
    lines.extend(characters.chunks(CHART_COLUMNS).map(String::from_iter));
    frame(
        spec,
        name,
        Scene { placement, ..Scene::blank(spec) }.with_text(generator, &lines),
        page(spec, &lines),
    )
}

/// The modes have opcodes of their own with the ROM off.
fn external_modes(bench: &mut Bench, spec: &Spec) -> Outcome {
    const TEXT: u8 = 0b1100;
    const GRAPHIC: u8 = 0b1010;
    let mut scene =
        Scene { codes: vec![vec![0]], generator: Generator::External, ..Scene::blank(spec) };
    scene.glyphs = vec![(0, [TEXT; CELL_HEIGHT])];
    let viewer = Viewer::show(bench, spec, &scene)?;
    bench.dut.write(viewer.stage.address((0, 0)), &[GRAPHIC])?;
    for (combine, byte) in [
        (Combine::Xor, TEXT ^ GRAPHIC),
        (Combine::And, TEXT & GRAPHIC),
        (Combine::Or, TEXT | GRAPHIC),
    ] {
        send(bench.dut, &[Op::SetMode { combine, external_generator: true }])?;
        expect(
            format_args!("{combine:?} with the ROM off"),
            &[byte],
            &[viewer.byte(bench, (0, 0))?],
        )?;
    }
    bench.dut.write(viewer.stage.address((0, 0)), &[REVERSE])?;
    send(bench.dut, &[Op::SetMode { combine: Combine::Attributes, external_generator: true }])?;
    let reversed = viewer.byte(bench, (0, 0)).and_then(|byte| {
        expect("reverse with the ROM off", &[viewer.stage.full_byte() ^ TEXT], &[byte])
    });
    partly(
        bench,
        "attributes with the ROM off",
        unpromised(&viewer, spec, PeekShows::Attributes, reversed),
    )
}

/// These codes, sixteen to a row. The rest of the screen is not read.
fn rom_chart(bench: &mut Bench, spec: &Spec, codes: &[u8]) -> Outcome<(Viewer, Picture)> {
    let scene = Scene {
        codes: codes.chunks(CHART_COLUMNS).map(<[u8]>::to_vec).collect(),
        ..Scene::blank(spec)
    };
    let viewer = Viewer::show(bench, spec, &scene)?;
    let chart = viewer.corner(bench, CHART_COLUMNS, codes.len() / CHART_COLUMNS * CELL_HEIGHT)?;
    Ok((viewer, chart))
}

/// The glyph of each code, in the order shown.
pub fn rom_glyphs(bench: &mut Bench, spec: &Spec, codes: &[u8]) -> Outcome<Vec<Option<Vec<u8>>>> {
    rom_chart(bench, spec, codes).map(|(viewer, chart)| glyphs_in(&viewer, &chart))
}

/// `None` where the camera could not read all of a glyph's dots.
fn glyphs_in(viewer: &Viewer, chart: &Picture) -> Vec<Option<Vec<u8>>> {
    let glyph = |index: usize| {
        let (column, top) = (index % CHART_COLUMNS, index / CHART_COLUMNS * CELL_HEIGHT);
        (top..top + CELL_HEIGHT).map(|line| viewer.stage.byte_in(chart, (column, line))).collect()
    };
    (0..ROM_CODES.into()).map(glyph).collect()
}

/// Against the user's reference, their golden, or both.
fn rom_golden(bench: &mut Bench, spec: &Spec) -> Outcome {
    let (viewer, chart) = rom_chart(bench, spec, &(0..ROM_CODES).collect::<Vec<_>>())?;
    let glyphs = (0..ROM_CODES).zip(glyphs_in(&viewer, &chart));
    bench.record.rom = glyphs.filter_map(|(code, rows)| Some((code, rows?))).collect();
    let is_held = reference::hold_rom(bench).transpose()?.is_some();
    match viewer.judge_part(bench, &chart) {
        Err(Stop::NotChecked(_)) if is_held => Ok(()),
        outcome => outcome,
    }
}

/// Blank codes are blank, and the others are distinct and the same wherever they stand.
fn rom_structure(bench: &mut Bench, spec: &Spec) -> Outcome {
    let rising: Vec<u8> = (0..ROM_CODES).collect();
    let falling: Vec<u8> = (0..ROM_CODES).rev().collect();
    let (first, second) = (rom_glyphs(bench, spec, &rising)?, rom_glyphs(bench, spec, &falling)?);
    let (mut seen, mut unread) = (HashMap::new(), 0);
    for (code, showings) in rising.into_iter().zip(first.iter().zip(second.iter().rev())) {
        let ((Some(dots), again) | (again @ None, Some(dots))) = showings else {
            unread += 1;
            continue;
        };
        let is_lit = dots.iter().any(|&row| row != 0);
        let problem = match (spec.rom_blank_codes.contains(&code), is_lit) {
            _ if again.as_ref().is_some_and(|again| again != dots) => {
                "looks different from one showing to the next".to_owned()
            }
            (true, true) => format!(
                "should be blank, by {}",
                bench.fixture.document.locate("chip.rom_blank_codes")
            ),
            (false, false) => "is blank".to_owned(),
            (true, false) => continue,
            (false, true) => match seen.insert(dots, code) {
                Some(twin) => format!("looks like code {twin:#04X}"),
                None => continue,
            },
        };
        let message = format!("ROM code {code:#04X} {problem}");
        bench.suspect(Diagnosis::new(
            bench.fixture,
            "rom-glyph",
            [format!("{code:#04X}")],
            format!("{message}, wherever that character stands"),
        ));
        return Err(Stop::Fail(message));
    }
    if unread > 0 {
        bench
            .not_checked(format!("{unread} of the codes"), "the camera cannot read all their dots");
    }
    Ok(())
}

/// A user's text in the ROM's font. Only a golden from a known-good unit can say how that looks.
pub fn rom_text(spec: &Spec, name: &str, text: &str) -> Result<Case, String> {
    let lines = Content::lines(text, (spec.width / spec.font_width, spec.height / CELL_HEIGHT))?;
    let scene = Scene::blank(spec).with_text(Generator::Rom, &lines);
    let case =
        with_spec(spec, name, move |bench, spec| Viewer::show(bench, spec, &scene)?.judge(bench));
    Ok(case.golden(Fallback::Required))
}
