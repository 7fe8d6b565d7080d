//! What a reset does to the display and the RAM.

use lcdrig_protocol as protocol;
use lcdrig_protocol::t6963c::{Combine, Display, Op, RST};
use lcdrig_suite::bench::{Bench, Case, Outcome, Stop};
use lcdrig_suite::diagnosis;

use super::super::{NO_RESET, Spec};
use super::probe::{if_answered, show_both_layers};
use super::scene::{BOTH_LAYERS, ram_for};
use super::viewer::Viewer;
use super::{send, with_spec};

use super::frames::corners;

/// Reset switches the display off and keeps the RAM.
pub fn case(spec: &Spec) -> Case {
    if !spec.has_reset_pin {
        return Case::new("reset", |_| Err(Stop::NotChecked(NO_RESET.to_owned())));
    }
    let (scene, picture) = corners(spec, "AFTER RESET", spec.font_width);
    with_spec(spec, "reset", move |bench, spec| {
        let viewer = Viewer::show(bench, spec, &scene)?;
        // The top edge of the frame.
        let is_shown = |bench: &mut Bench| {
            if let Some(peeker) = viewer.peeker().filter(|_| bench.may_take_short_cuts())
                && peeker.goes_unanswered(bench.dut, (1, 0))?
            {
                return Ok(Some(false));
            }
            match viewer.byte(bench, (1, 0)) {
                Err(Stop::NotChecked(_)) => Outcome::Ok(None),
                seen => Ok(Some(if_answered(bench.dut, seen)? == Some(viewer.stage.full_byte()))),
            }
        };
        let display = |on| Op::SetDisplay(Display { graphics: on, text: on, ..BOTH_LAYERS });
        // What a peek does while the display is off is the chip's choice, so the command shows it first.
        send(bench.dut, &[display(false)])?;
        let off_is_visible = is_shown(bench)? == Some(false);
        show_both_layers(bench.dut, &viewer.stage)?;

        let used = ram_for(viewer.stage.columns, spec.scan);
        let checksums = |bench: &mut Bench| {
            let each = spec.scan.bank_starts().map(|start| bench.dut.checksums(start, used));
            each.collect::<Result<Vec<_>, _>>()
        };
        let before = checksums(bench)?;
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
        if checksums(bench)? != before {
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
