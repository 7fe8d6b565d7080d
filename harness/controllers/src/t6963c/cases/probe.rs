//! Finds out whether a unit's screen peek and copy work, and in which way and at which width.

use lcdrig_base::units::Time;
use lcdrig_protocol as protocol;
use lcdrig_protocol::ModuleFault;
use lcdrig_protocol::t6963c::{Combine, Fetch, Op};
use lcdrig_rig::dut::Dut;
use lcdrig_suite::bench::{Bench, Outcome, Stop};

use super::super::{CELL_HEIGHT, COLUMN_COUNTS, NARROW, Spec};
use super::peeker::{self, Peeker};
use super::scene::{BOTH_LAYERS, Placement, ram_for};
use super::stage::{Spot, Stage};
use super::{probe_size, send};

/// From here on a frame is quicker to copy than to peek.
const SLOW: Time = Time::ms(1);

/// How one of the two commands was found to work.
#[derive(Clone, Copy)]
pub struct Working {
    pub columns: usize,
    pub fetch: Fetch,
    pub latency: Time,
}

impl Working {
    pub fn is_slow(&self) -> bool {
        self.latency > SLOW
    }

    pub fn peeker(&self, spec: &Spec, font_width: usize, placement: Placement) -> Peeker {
        let stage = Stage::new(spec, font_width, placement, self.columns);
        Peeker { stage, fetch: self.fetch, slow: self.is_slow() }
    }
}

/// `None` where the chip refuses the command, or stays busy with it until it is reset.
pub fn if_answered<T>(dut: &mut Dut, outcome: Outcome<T>) -> Outcome<Option<T>> {
    match outcome {
        Err(Stop::Module(ModuleFault::ScreenRefused { .. })) => Ok(None),
        Err(Stop::Module(ModuleFault::NeverReady { .. })) => {
            Ok(dut.send(protocol::Op::Reset).map(|()| None)?)
        }
        other => other.map(Some),
    }
}

/// The widths to try: the fixture's first, and then all that cover the glass and fit the RAM.
pub fn widths(bench: &mut Bench, spec: &Spec) -> Outcome<Vec<usize>> {
    let ram = probe_size(bench)?.max(spec.ram);
    let others = COLUMN_COUNTS.into_iter().filter(|&columns| {
        columns != spec.least_columns()
            && columns * spec.font_width >= spec.width
            && ram_for(columns, spec.scan) <= ram
    });
    Ok([spec.least_columns()].into_iter().chain(others).collect())
}

/// In the font that the chip is in, which is taken to be this wide.
pub fn peek(bench: &mut Bench, spec: &Spec, font_width: usize) -> Outcome<Option<Working>> {
    for columns in widths(bench, spec)? {
        for fetch in [Fetch::BareRead, Fetch::ReadCommand] {
            let stage = Stage::new(spec, font_width, Placement::Usual, columns);
            let peeker = Peeker { stage, fetch, slow: true };
            if let Some(latency) = composes(bench.dut, &stage, |dut, spot| {
                Ok((peeker.byte(dut, spot)?, dut.last_elapsed()))
            })? {
                return Ok(Some(Working { columns, fetch, latency }));
            }
        }
    }
    Ok(None)
}

/// For a chip whose peeks fail in the wide font: whether they are those of the narrow one.
pub fn is_stuck_narrow(bench: &mut Bench, spec: &Spec) -> Outcome<bool> {
    Ok(spec.font_width != NARROW && peek(bench, spec, NARROW)?.is_some())
}

pub fn copy(bench: &mut Bench, spec: &Spec, font_width: usize) -> Outcome<Option<Working>> {
    if spec.scan.is_dual {
        return Ok(None);
    }
    for columns in widths(bench, spec)? {
        let stage = Stage::new(spec, font_width, Placement::Usual, columns);
        if let Some(latency) = composes(bench.dut, &stage, |dut, spot| {
            peeker::copy(dut, &stage, spot.1..spot.1 + 1, true)?;
            let took = dut.last_elapsed();
            Ok((dut.read(stage.address(spot), 1)?[0] & stage.full_byte(), took))
        })? {
            return Ok(Some(Working { columns, fetch: Fetch::BareRead, latency }));
        }
    }
    Ok(None)
}

/// The longest that `look` took, if it gives text and graphics rightly combined at each of a few spots.
fn composes(
    dut: &mut Dut,
    stage: &Stage,
    look: impl Fn(&mut Dut, Spot) -> Outcome<(u8, Time)>,
) -> Outcome<Option<Time>> {
    const GLYPH: [u8; CELL_HEIGHT] = [0x01, 0x02, 0x04, 0x08, 0x03, 0x06, 0x0C, 0x09];
    const CODE: u8 = 0x80;
    show_both_layers(dut, stage)?;
    stage.set_glyph(dut, CODE, &GLYPH)?;
    let (right, bottom) = (stage.visible - 1, stage.size.1 - 1);
    let mut slowest = Time::ZERO;
    for (spot, graphic) in
        [((0, 9), 0x90), ((right, 20), 0x60), ((1, bottom - 1), 0x30), ((right, bottom), 0x00)]
    {
        dut.write(stage.text_address(spot), &[CODE])?;
        dut.write(stage.address(spot), &[graphic])?;
        dut.flush()?;
        let (seen, right) =
            (look(dut, spot), (GLYPH[spot.1 % CELL_HEIGHT] | graphic) & stage.full_byte());
        match if_answered(dut, seen)? {
            Some((byte, took)) if byte == right => slowest = slowest.max(took),
            _ => return Ok(None),
        }
    }
    Ok(Some(slowest))
}

/// All that peek and copy need, besides the RAM's contents.
pub fn show_both_layers(dut: &mut Dut, stage: &Stage) -> Outcome {
    stage.set_registers(dut)?;
    let mode = Op::SetMode { combine: Combine::Or, external_generator: false };
    send(dut, &[mode, Op::SetDisplay(BOTH_LAYERS)])
}
