//! Display memory of any length, in pieces that fit the link and a script's time.

use lcdrig_module::fixture::Banks;
use lcdrig_protocol::frame::CRC32;
use lcdrig_protocol::{MAX_BLOCK, Mismatches, Op, Pattern, Script, Span};

use super::channel::Reply;
use super::{Dut, Result};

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
        self.mismatches(spans(start, len, LOOP_CELLS).map(|span| Op::Compare(span, pattern)))
    }

    pub fn fill_banks(&mut self, banks: Banks, pattern: Pattern) -> Result {
        banks.starts().try_for_each(|start| self.fill(start, banks.cells, pattern))
    }

    pub fn compare_banks(&mut self, banks: Banks, pattern: Pattern) -> Result<Mismatches> {
        self.mismatches(bank_spans(banks, LOOP_CELLS).map(|span| Op::Compare(span, pattern)))
    }

    /// One element of a March test over the banks, as if they were one RAM.
    pub fn march(&mut self, banks: Banks, descending: bool, expect: u8) -> Result<Mismatches> {
        let mut ops: Vec<_> = bank_spans(banks, LOOP_CELLS / 2)
            .map(|span| Op::March { span, descending, expect })
            .collect();
        if descending {
            ops.reverse();
        }
        self.mismatches(ops)
    }

    /// Runs short loops over `len` cells each, many to a request. The first that finds a mismatch is the last to run.
    pub fn first_mismatches(&mut self, len: usize, ops: &[Op]) -> Result<Option<Mismatches>> {
        /// Of an operation that has a span and two bytes.
        const MOST_BYTES: usize = 9;
        self.flush()?;
        for batch in ops.chunks((LOOP_CELLS / 2 / len).clamp(1, Script::CAPACITY / MOST_BYTES)) {
            batch.iter().try_for_each(|&op| self.send(op))?;
            if let Reply::Mismatches(found @ Mismatches { count: 1.., .. }) = self.run_script()? {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    fn mismatches<'a>(&mut self, ops: impl IntoIterator<Item = Op<'a>>) -> Result<Mismatches> {
        let mut all = Mismatches::default();
        for op in ops {
            // More wrong cells than were read is the firmware's fault, and not the module's.
            let found = self.ask(op, |reply| match reply {
                Reply::Mismatches(found) if found.count as usize <= LOOP_CELLS => Some(found),
                _ => None,
            })?;
            all = Mismatches {
                count: all.count + found.count,
                ..if all.count == 0 { found } else { all }
            };
        }
        Ok(all)
    }

    /// One checksum for each stretch of the memory.
    pub fn checksums(&mut self, start: u16, len: usize) -> Result<Vec<u32>> {
        spans(start, len, LOOP_CELLS).map(|span| self.checksum(Op::Checksum(span))).collect()
    }

    /// Reads memory that probably holds `likely`. The bytes cross the link only if their checksum says otherwise.
    pub fn read_expecting(&mut self, start: u16, likely: &[u8]) -> Result<Vec<u8>> {
        if self
            .checksums(start, likely.len())?
            .into_iter()
            .eq(likely.chunks(LOOP_CELLS).map(|cells| CRC32.checksum(cells)))
        {
            return Ok(likely.to_vec());
        }
        self.read(start, likely.len())
    }

    /// Writes rows that mostly resemble each other: the commonest row everywhere, then what differs from it.
    pub fn write_rows(&mut self, start: u16, stride: usize, cells: &[u8]) -> Result {
        /// Equal cells between two patches are cheaper to send than a new operation.
        const BRIDGED: usize = 5;
        let rows: Vec<&[u8]> = cells.chunks(stride).collect();
        let commonest = |column: usize| {
            let mut counts = [0_usize; 256];
            rows.iter().for_each(|row| counts[usize::from(row[column])] += 1);
            (0..=u8::MAX).max_by_key(|&byte| counts[usize::from(byte)]).unwrap_or_default()
        };
        let base: Vec<u8> = (0..stride).map(commonest).collect();
        self.tile(start, cells.len(), &base)?;

        let mut at = start;
        for group in rows.chunk_by(|one, next| one == next) {
            let differing: Vec<usize> =
                (0..stride).filter(|&column| group[0][column] != base[column]).collect();
            if differing.len() * group.len() > stride {
                self.tile(at, group.len() * stride, group[0])?;
            } else {
                for patch in differing.chunk_by(|one, next| next - one <= BRIDGED) {
                    let cells = &group[0][patch[0]..=patch[patch.len() - 1]];
                    (0..group.len()).try_for_each(|row| {
                        self.write(at + (row * stride + patch[0]) as u16, cells)
                    })?;
                }
            }
            at = at.wrapping_add((group.len() * stride) as u16);
        }
        Ok(())
    }

    fn tile(&mut self, start: u16, len: usize, cells: &[u8]) -> Result {
        let cells = if cells.iter().all(|&cell| cell == cells[0]) { &cells[..1] } else { cells };
        self.send(Op::Tile { span: Span { start, len: len as u16 }, cells })
    }
}

fn bank_spans(banks: Banks, longest: usize) -> impl Iterator<Item = Span> {
    banks.starts().flat_map(move |start| spans(start, banks.cells, longest))
}

fn spans(start: u16, len: usize, longest: usize) -> impl Iterator<Item = Span> {
    (0..len).step_by(longest).map(move |offset| Span {
        start: start + offset as u16,
        len: longest.min(len - offset) as u16,
    })
}
