//! Display memory of any length, in pieces that fit the link and a script's time.

use lcdrig_protocol::{MAX_BLOCK, Mismatches, Op, Pattern, Span};

use super::channel::Reply;
use super::dut::{Dut, Result};

/// Cells per on-DUT loop: well inside a script's budget at the slowest oscillator.
const LOOP_CELLS: usize = 8192;
/// From this length a run of one value is cheaper to fill than to send.
const WORTH_FILLING: usize = 16;

impl Dut {
    pub fn write(&mut self, start: u16, cells: &[u8]) -> Result {
        let (mut literal_from, mut at) = (0, 0);
        for run in cells.chunk_by(u8::eq) {
            if run.len() >= WORTH_FILLING {
                self.write_literally(start + literal_from as u16, &cells[literal_from..at])?;
                self.fill(start + at as u16, run.len(), Pattern::Solid(run[0]))?;
                literal_from = at + run.len();
            }
            at += run.len();
        }
        self.write_literally(start.wrapping_add(literal_from as u16), &cells[literal_from..])
    }

    fn write_literally(&mut self, start: u16, cells: &[u8]) -> Result {
        let mut blocks = spans(start, cells.len(), MAX_BLOCK).zip(cells.chunks(MAX_BLOCK));
        blocks.try_for_each(|(span, cells)| self.send(Op::Write { address: span.start, cells }))
    }

    pub fn read(&mut self, start: u16, len: usize) -> Result<Vec<u8>> {
        let blocks =
            spans(start, len, MAX_BLOCK).map(|span| self.bytes(Op::Read(span), span.len.into()));
        Ok(blocks.collect::<Result<Vec<_>>>()?.concat())
    }

    pub fn fill(&mut self, start: u16, len: usize, pattern: Pattern) -> Result {
        for span in spans(start, len, LOOP_CELLS) {
            self.send(Op::Fill(span, pattern))?;
            if len > LOOP_CELLS / 2 {
                self.flush()?;
            }
        }
        Ok(())
    }

    pub fn compare(&mut self, start: u16, len: usize, pattern: Pattern) -> Result<Mismatches> {
        let mut all = Mismatches::default();
        for span in spans(start, len, LOOP_CELLS) {
            let pick =
                |reply| if let Reply::Mismatches(found) = reply { Some(found) } else { None };
            let found = self.ask(Op::Compare(span, pattern), pick)?;
            let first = if all.count == 0 { found } else { all };
            all = Mismatches {
                count: all.count + found.count,
                high: all.high | found.high,
                low: all.low | found.low,
                ..first
            };
        }
        Ok(all)
    }

    /// One checksum for each stretch of the memory.
    pub fn checksums(&mut self, start: u16, len: usize) -> Result<Vec<u32>> {
        let pick =
            |reply| if let Reply::Checksum(checksum) = reply { Some(checksum) } else { None };
        spans(start, len, LOOP_CELLS).map(|span| self.ask(Op::Checksum(span), pick)).collect()
    }
}

fn spans(start: u16, len: usize, longest: usize) -> impl Iterator<Item = Span> {
    (0..len).step_by(longest).map(move |offset| Span {
        start: start + offset as u16,
        len: longest.min(len - offset) as u16,
    })
}
