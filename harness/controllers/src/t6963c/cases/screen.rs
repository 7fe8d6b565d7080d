//! Screen peek and copy themselves. No other case fails for want of them.

use lcdrig_base::picture::Picture;
use lcdrig_base::verdict::Basis;
use lcdrig_evidence::diagnosis::Diagnosis;
use lcdrig_protocol as protocol;
use lcdrig_protocol::t6963c::{Combine, Fetch, Op};
use lcdrig_suite::bench::{Bench, Case, Outcome, Stop, expect};

use super::super::diagnosis::{self, SCREEN_COPY};
use super::super::{NO_COPY, Spec};
use super::frames::overlap;
use super::scene::{Placement, Scene};
use super::stage::{Stage, choose_font};
use super::viewer::remember_peeks;
use super::{peeker, probe, with_spec};

pub const PEEK: &str = "screen_peek";
pub const COPY: &str = "screen_copy";

fn begin(bench: &mut Bench, spec: &Spec) -> Outcome {
    if !spec.has_peek {
        let line = bench.fixture.document.locate("chip.peek");
        return Err(Stop::NotChecked(format!("this module has no peek or copy, by {line}")));
    }
    choose_font(bench.dut, spec, spec.font_width)
}

fn nothing_from(bench: &mut Bench, spec: &Spec, command: &str) -> Outcome {
    let widths = probe::widths(bench, spec)?;
    Err(Stop::Fail(format!(
        "a screen {command} does not give what is on the screen, with areas of {widths:?} columns"
    )))
}

pub fn peek(spec: &Spec) -> Case {
    with_spec(spec, PEEK, |bench, spec| {
        begin(bench, spec)?;
        let found = probe::peek(bench, spec, spec.font_width)?;
        remember_peeks(bench, spec, spec.font_width, found)?;
        let Some(found) = found else {
            if spec.promises_peek || probe::is_stuck_narrow(bench, spec)? {
                return nothing_from(bench, spec, "peek");
            }
            return Err(Stop::NotChecked(
                "no peek gives the screen, and no datasheet promises one in dual scan; \
                 if a known-good unit passes, add `peek: true` under `chip` in the fixture"
                    .to_owned(),
            ));
        };
        bench.rests_on(Basis::Peek);
        if found.fetch == Fetch::ReadCommand {
            bench.note("a peek needs a data-read command after it, as Densitron's notes have it");
        }
        let Some(stated) = spec.columns.filter(|&stated| stated != found.columns) else {
            return Ok(());
        };
        for cause in diagnosis::other_columns(bench.fixture, spec, found.columns) {
            bench.blame(cause);
        }
        Err(Stop::Inconclusive(format!(
            "peeks work with {} columns, and {} has {stated}: either the fixture is wrong, or this is another module",
            found.columns,
            bench.fixture.document.locate("chip.columns")
        )))
    })
    .trying(&[0x22, 0x40, 0x41, 0x42, 0x43, 0x80, 0x9C])
}

/// Copies the top half, and reads the graphic area: the text must have arrived there, and only there.
pub fn copy(spec: &Spec) -> Case {
    if spec.scan.is_dual {
        return Case::new(COPY, |_| Err(Stop::NotChecked(NO_COPY.to_owned())));
    }
    let (scene, text, block) = overlap(spec, "COPY", Combine::Xor);
    let half = spec.height / 2;
    let copied = Picture::from_fn(spec.width, spec.height, |x, y| {
        Some(block.is_on(x, y) ^ (y < half && text.is_on(x, y)))
    });
    let likely = Scene { graphics: copied.clone(), ..scene.clone() };
    with_spec(spec, COPY, move |bench, spec| {
        begin(bench, spec)?;
        let Some(found) = probe::copy(bench, spec, spec.font_width)? else {
            return nothing_from(bench, spec, "copy");
        };
        let stage = Stage::new(spec, spec.font_width, Placement::Usual, found.columns);
        stage.set(bench.dut, &scene)?;
        peeker::copy(bench.dut, &stage, 0..half, found.is_slow())?;
        let bytes = bench.dut.read_expecting(
            stage.address((0, 0)),
            &likely.graphic_bytes(stage.columns, stage.scan),
        )?;
        let graphics = stage.picture(|(column, line)| Some(bytes[line * stage.columns + column]));
        bench.judge(&graphics, Basis::Ram)
    })
    .drawn(copied)
    .trying(&[SCREEN_COPY])
}

/// A pointer outside the graphic area sets STA6 and does nothing else, and the command works again afterwards.
pub fn error(bench: &mut Bench, spec: &Spec) -> Outcome {
    const CANARY: [u8; 4] = [0xC3, 0x5A, 0x0F, 0x99];
    type Probe = fn(&mut Bench, &Spec, usize) -> Outcome<Option<probe::Working>>;
    begin(bench, spec)?;
    let mut outcome = Err(Stop::NotChecked("neither peek nor copy works".to_owned()));
    for (name, copy, probe) in [("peek", false, probe::peek as Probe), ("copy", true, probe::copy)]
    {
        let Some(found) = probe(bench, spec, spec.font_width)? else {
            bench.not_checked(format!("a refused {name}"), format!("no {name} works"));
            continue;
        };
        let address =
            Stage::new(spec, spec.font_width, Placement::Usual, found.columns).glyph_address(0);
        bench.dut.write(address, &CANARY)?;
        if !bench.dut.watch(protocol::Op::T6963c(Op::Provoke { address, copy }))?.matched {
            let message = format!("a {name} outside the graphic area did not set STA6");
            bench.suspect(Diagnosis::new(bench.fixture, "sta6-stuck", [], message.clone()));
            return Err(Stop::Fail(message));
        }
        let under = bench.dut.read(address, CANARY.len())?;
        expect(format_args!("the RAM under a refused {name}"), &CANARY, &under)?;
        if probe(bench, spec, spec.font_width)?.is_none() {
            return Err(Stop::Fail(format!("no {name} works after one that was refused")));
        }
        outcome = Ok(());
    }
    outcome
}
