//! Cases and steps that are the same on every controller.

use lcdrig_base::picture::Picture;
use lcdrig_evidence::check::Findings;
use lcdrig_protocol::Op;
use lcdrig_rig::dut::Dut;

use crate::bench::{Bench, Outcome, Stop, expect};

/// Whether anything drives the bus during a status read. `status_after` makes the operation.
pub fn answers(dut: &mut Dut, status_after: fn(u8) -> Op<'static>) -> Outcome<bool> {
    for byte in [0x55, 0xAA] {
        // A line that is left high stays so, with a pull-up or without, unless something drives it.
        if dut.byte(status_after(byte))? & byte != byte {
            return Ok(true);
        }
    }
    Ok(false)
}

pub fn empty_socket() -> Stop {
    Stop::Fail("nothing drives the data lines".to_owned())
}

/// Walks a one and a zero through the data lines. All are written before any is read, which an echo cannot follow.
pub fn data_lines(bench: &mut Bench, address: u16) -> Outcome {
    let walk: Vec<u8> = (0..8).flat_map(|bit| [1 << bit, !(1 << bit)]).collect();
    bench.dut.write(address, &walk)?;
    expect("walking ones and zeros", &walk, &bench.dut.read(address, walk.len())?)
}

/// The picture that observed traffic makes, when that traffic was to set every dot.
pub fn whole_picture(findings: Findings) -> Outcome<Picture> {
    let screen = findings.screen;
    if screen.picture.count(None) > 0 || !screen.assumptions.is_empty() {
        return Err(Stop::Fail(
            "what was sent did not arrive whole on the module's pins".to_owned(),
        ));
    }
    Ok(screen.picture)
}
