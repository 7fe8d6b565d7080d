//! How the text and graphic layers are combined, and switched on and off.

use lcdrig_evidence::diagnosis::Diagnosis;
use lcdrig_protocol::t6963c::{Combine, Display, Op};
use lcdrig_suite::bench::{Bench, Case, Outcome, Stop};

use super::super::Spec;
use super::scene::{BOTH_LAYERS, Generator, Scene};
use super::send;
use super::viewer::Viewer;

use super::frames::{frame, overlap};

pub fn blend(spec: &Spec, name: &str, combine: Combine, rule: fn(bool, bool) -> bool) -> Case {
    let (scene, text, block) =
        overlap(spec, &name.trim_start_matches("mode_").to_uppercase(), combine);
    frame(spec, name, scene, text.combine(&block, rule))
}

/// Each display mode with graphics on switches the text layer. With graphics off, no peek is promised.
pub fn display_modes(bench: &mut Bench, spec: &Spec) -> Outcome {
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
