//! The T6963C's cases: `memory` for what reads back from RAM, `display` for the composed screen.

mod display;
mod frames;
mod generator;
mod marks;
mod memory;
mod modes;
mod peeker;
mod placing;
pub mod probe;
mod reset;
mod scene;
mod screen;
mod stage;
mod viewer;

use lcdrig_base::picture::Picture;
use lcdrig_protocol as protocol;
use lcdrig_protocol::t6963c::{Display, Op};
use lcdrig_protocol::{Watch, Watched};
use lcdrig_rig::dut::Dut;
use lcdrig_suite::bench::{Bench, Case, Content, Outcome};
use lcdrig_suite::cases::{common, margin, ram, timing};

pub use self::generator::{ROM_CODES, rom_glyphs};
pub use self::marks::{REVERSE, next_phase};
pub use self::memory::{exits_by_b3, probe_size, read_byte};
pub use self::peeker::Peeker;
use self::scene::Scene;
pub use self::scene::{BOTH_LAYERS, Layout, Placement, ram_for};
pub use self::screen::{COPY, PEEK};
pub use self::stage::{Spot, Stage, choose_font};
use super::Spec;

pub fn all(spec: &Spec) -> Vec<Case> {
    let mut cases = vec![
        Case::new("socket", memory::socket).gate(),
        Case::new("status", memory::status).gate(),
        Case::new("data_lines", |bench| common::data_lines(bench, 0)).gate(),
        timing::case(timing::write_and_read(true)),
        // The other cases give C/D its whole set-up before the strobe starts.
        margin::corner_case("shortest_setup", "with C/D set up as late as the datasheet allows"),
        Case::new("chip_enable", memory::chip_enable),
        with_spec(spec, "ram_size", memory::ram_size),
        ram::address_lines(),
        Case::new("pointer", memory::pointer),
        Case::new("single_access", memory::single_access),
        Case::new("auto_access", memory::auto_access),
        Case::new("bit_set_reset", memory::bit_set_reset),
        ram::march(),
        ram::retention(),
    ];
    cases.extend(display::all(spec));
    cases.extend(generator::all(spec));
    cases
}

pub fn show(bench: &mut Bench, spec: &Spec, picture: &Picture) -> Outcome {
    let display = Display { text: false, ..BOTH_LAYERS };
    let scene = Scene { graphics: picture.clone(), display, ..Scene::blank(spec) };
    choose_font(bench.dut, spec, spec.font_width)?;
    Stage::new(spec, spec.font_width, Placement::Usual, spec.least_columns()).set(bench.dut, &scene)
}

/// The graphic area, which comes first. The text is off.
pub fn shown_cells(spec: &Spec) -> usize {
    spec.least_columns() * spec.scan.lines
}

pub fn user_case(spec: &Spec, name: &str, content: &Content) -> Result<Case, String> {
    match content {
        Content::RomText(text) => generator::rom_text(spec, name, text),
        _ => Ok(frames::graphics(spec, name, content.draw((spec.width, spec.height))?)),
    }
}

fn with_spec(
    spec: &Spec,
    name: &str,
    body: impl Fn(&mut Bench, &Spec) -> Outcome + Send + Sync + 'static,
) -> Case {
    let spec = spec.clone();
    Case::new(name, move |bench| body(bench, &spec))
}

pub fn send(dut: &mut Dut, ops: &[Op]) -> Outcome {
    Ok(ops.iter().try_for_each(|&op| dut.send(protocol::Op::T6963c(op)))?)
}

pub fn watch(dut: &mut Dut, mask: u8, value: u8, timeout_us: u32) -> Outcome<Watched> {
    Ok(dut.watch(protocol::Op::T6963c(Op::Watch(Watch { mask, value, timeout_us })))?)
}
