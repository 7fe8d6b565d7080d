//! Gets the composed screen back by screen peek and copy.

use std::ops::Range;

use lcdrig_base::picture::Picture;
use lcdrig_protocol as protocol;
use lcdrig_protocol::MAX_BLOCK;
use lcdrig_protocol::frame::CRC32;
use lcdrig_protocol::t6963c::{CD, Fetch, Op};
use lcdrig_rig::dut::Dut;
use lcdrig_suite::bench::{Outcome, expect};

use super::super::CELL_HEIGHT;
use super::super::diagnosis::{READY, SCREEN_PEEK};
use super::stage::{Spot, Stage};
use super::{send, watch};

const SAMPLED_PEEKS: usize = 12;
/// Few enough for one script, even if each waits a frame at the slowest oscillator.
const SLOW_ROWS: usize = 4;

#[derive(Clone, Copy)]
pub struct Peeker {
    pub stage: Stage,
    pub fetch: Fetch,
    /// A frame is quicker to copy than to peek.
    pub slow: bool,
}

impl Peeker {
    /// The bits that are not on the glass come back as zeros.
    fn rows(&self, dut: &mut Dut, top_left: Spot, width: usize, count: usize) -> Outcome<Vec<u8>> {
        let (rows, fetch) = (self.stage.rows(top_left, count), self.fetch);
        let peek = protocol::Op::T6963c(Op::Peek { rows, width: width as u8, fetch });
        Ok(dut
            .bytes(peek, width * count)?
            .iter()
            .map(|byte| byte & self.stage.full_byte())
            .collect())
    }

    pub fn byte(&self, dut: &mut Dut, spot: Spot) -> Outcome<u8> {
        Ok(self.rows(dut, spot, 1, 1)?[0])
    }

    /// Whether a peek is refused or hangs, where a quick one works. It spares the wait for two slow frames.
    pub fn goes_unanswered(&self, dut: &mut Dut, spot: Spot) -> Outcome<bool> {
        /// Fifty times the longest that counts as quick.
        const PATIENCE_US: u32 = 50_000;
        const SCREEN_ERROR: u8 = 0b0100_0000;
        if self.slow {
            return Ok(false);
        }
        send(dut, &[Op::SetPointer(self.stage.address(spot))])?;
        watch(dut, READY, READY, PATIENCE_US)?;
        dut.raw(&[CD | u16::from(SCREEN_PEEK)])?;
        let watched = watch(dut, READY | SCREEN_ERROR, READY, PATIENCE_US)?;
        if watched.status & READY != READY {
            dut.send(protocol::Op::Reset)?;
        }
        Ok(!watched.matched)
    }

    /// A character cell's eight rows.
    pub fn cell(&self, dut: &mut Dut, column: usize, row: usize) -> Outcome<Vec<u8>> {
        let (top, step) = (row * CELL_HEIGHT, if self.slow { SLOW_ROWS } else { CELL_HEIGHT });
        let parts = (top..top + CELL_HEIGHT)
            .step_by(step)
            .map(|line| self.rows(dut, (column, line), 1, step));
        Ok(parts.collect::<Outcome<Vec<_>>>()?.concat())
    }

    /// Lines that `likely` settles are peeked into a checksum, and cross the link only if that is wrong.
    pub fn screen(&self, dut: &mut Dut, likely: Option<Picture>) -> Outcome<Picture> {
        /// Few enough for one script at the slowest that counts as fast.
        const LINES_PER_CHECKSUM: usize = 32;
        let Stage { visible, size: (_, height), .. } = self.stage;
        let Some(likely) = likely.filter(|_| !self.slow) else {
            return self.corner(dut, visible, height);
        };
        let bytes_of =
            |line| (0..visible).map(|column| self.stage.byte_in(&likely, (column, line))).collect();
        let lines: Vec<Option<Vec<u8>>> = (0..height).map(bytes_of).collect();
        let mut bytes = Vec::new();
        let longest = LINES_PER_CHECKSUM.min(1024 / visible);
        for group in lines
            .chunks(self.stage.scan.lines)
            .flat_map(|half| half.chunk_by(|one, next| one.is_some() == next.is_some()))
            .flat_map(|group| group.chunks(longest))
        {
            let top = bytes.len() / visible;
            let sum = protocol::Op::T6963c(Op::PeekChecksum {
                rows: self.stage.rows((0, top), group.len()),
                width: visible as u8,
                bits: self.stage.full_byte(),
                fetch: self.fetch,
            });
            match group.iter().cloned().collect::<Option<Vec<_>>>().map(|lines| lines.concat()) {
                Some(likely) if dut.checksum(sum)? == CRC32.checksum(&likely) => {
                    bytes.extend(likely)
                }
                _ => bytes.extend(self.lines(dut, visible, top..top + group.len())?),
            }
        }
        Ok(self.stage.picture(|(column, line)| bytes.get(line * visible + column).copied()))
    }

    fn lines(&self, dut: &mut Dut, columns: usize, lines: Range<usize>) -> Outcome<Vec<u8>> {
        let step = MAX_BLOCK / columns;
        let blocks = self.stage.scan.halves_of(lines).flat_map(|half| {
            half.clone().step_by(step).map(move |line| (line, step.min(half.end - line)))
        });
        let blocks = blocks.map(|(line, count)| self.rows(dut, (0, line), columns, count));
        Ok(blocks.collect::<Outcome<Vec<_>>>()?.concat())
    }

    /// The top left of the screen. Where peeks are slow, this overwrites the graphics.
    pub fn corner(&self, dut: &mut Dut, columns: usize, lines: usize) -> Outcome<Picture> {
        if self.slow {
            return self.corner_by_copy(dut, columns, lines);
        }
        let bytes = self.lines(dut, columns, 0..lines)?;
        Ok(self.stage.picture(|(column, line)| {
            (column < columns && line < lines).then(|| bytes[line * columns + column])
        }))
    }

    fn corner_by_copy(&self, dut: &mut Dut, columns: usize, lines: usize) -> Outcome<Picture> {
        let stage = &self.stage;
        let spots: Vec<Spot> = (0..SAMPLED_PEEKS)
            .map(|index| (index * 7 % columns, index * lines / SAMPLED_PEEKS + 1))
            .collect();
        let peeked = spots.iter().map(|&spot| self.byte(dut, spot)).collect::<Outcome<Vec<_>>>()?;
        copy(dut, stage, 0..lines, self.slow)?;
        let bytes = dut.read(stage.address((0, 0)), lines * stage.columns)?;
        let copied =
            |(column, line): Spot| bytes[line * stage.columns + column] & stage.full_byte();
        expect(
            "sampled peeks against the screen copy",
            &spots.iter().map(|&spot| copied(spot)).collect::<Vec<_>>(),
            &peeked,
        )?;
        Ok(stage.picture(|spot| (spot.0 < columns && spot.1 < lines).then(|| copied(spot))))
    }
}

/// Copies these raster lines into the graphic area.
pub fn copy(dut: &mut Dut, stage: &Stage, lines: Range<usize>, slow: bool) -> Outcome {
    let step = if slow { SLOW_ROWS } else { lines.len() };
    for line in lines.clone().step_by(step) {
        send(dut, &[Op::Copy(stage.rows((0, line), step.min(lines.end - line)))])?;
        dut.flush()?;
    }
    Ok(())
}
