//! RAM tests, the same on every controller. Their loops run on the DUT.

use std::ops::Range;

use lcdrig_base::units::Time;
use lcdrig_module::fixture::{Banks, Cell};
use lcdrig_protocol::{Mismatches, Op, Pattern, Span};
use lcdrig_rig::dut::Dut;

use super::glass;
use crate::bench::expect;
use crate::bench::{Bench, Case, Outcome, Stop};

const MARCH: &str = "ram";
const RETENTION: &str = "retention";
pub const RETENTION_WAIT: Time = Time::ms(250);
/// Between them, any two bits of a cell are both alike and unlike.
const BACKGROUNDS: [u8; 4] = [0x00, 0x55, 0x33, 0x0F];
/// Up to this size, every background gets a whole March.
const SMALL_RAM: usize = 4096;
/// A tiny RAM is gone over again until it has had this many writes, to catch one that drops a few.
const LEAST_WRITES: usize = 16_000;

/// A test stops at its first mismatch.
pub enum Halt {
    Mismatch(Mismatches),
    Stop(Stop),
}

impl<T: Into<Stop>> From<T> for Halt {
    fn from(stop: T) -> Self {
        Self::Stop(stop.into())
    }
}

pub type Test = fn(&mut Dut, Banks) -> Result<(), Halt>;

fn clean(found: Mismatches) -> Result<(), Halt> {
    if found.count == 0 { Ok(()) } else { Err(Halt::Mismatch(found)) }
}

pub fn first_wrong_cell(found: &Mismatches) -> Cell {
    Cell { address: found.first_address, bit: found.first_wrong_bits.trailing_zeros() as u8 }
}

pub fn all_cells(bench: &mut Bench) -> Outcome<Banks> {
    Ok(Banks { cells: bench.subject.cases.ram_size(bench)?, ..bench.fixture.anatomy.banks() })
}

fn case(
    name: &str,
    test: fn(&mut Bench, Banks) -> Result<(), Halt>,
    size: fn(&mut Bench) -> Outcome<Banks>,
) -> Case {
    Case::new(name, move |bench| {
        let banks = size(bench)?;
        let cells = banks.total();
        test(bench, banks).map_err(|halt| match halt {
            Halt::Stop(stop) => stop,
            Halt::Mismatch(found) => {
                let first = bench.subject.diagnoser.describe_cell(first_wrong_cell(&found));
                Stop::Fail(format!("{} of {cells} cells went wrong, first {first}", found.count))
            }
        })
    })
}

pub fn is_case(case: &Case) -> bool {
    [MARCH, RETENTION].contains(&case.name.as_str())
}

pub fn march() -> Case {
    case(MARCH, march_beside_the_glass, all_cells)
}

pub fn retention() -> Case {
    case(RETENTION, |bench, banks| retention_test(bench.dut, banks), all_cells)
}

/// Over the RAM that every such module has.
pub fn retention_of_least_ram() -> Case {
    let least = |bench: &mut Bench| Ok(bench.fixture.anatomy.banks());
    case(RETENTION, |bench, banks| retention_test(bench.dut, banks), least)
}

/// March C- is up (w0); up (r0, w1); up (r1, w0); down (r0, w1); down (r1, w0); up (r0).
/// These are the middle four: whether each descends, and what it expects.
fn elements(background: u8) -> [(bool, u8); 4] {
    [(false, background), (false, !background), (true, background), (true, !background)]
}

/// With so few cells the link's round trips would take longer than the loops, so they travel together.
fn march_small_ram(dut: &mut Dut, cells: usize) -> Result<(), Halt> {
    let (span, mut ops) = (Span { start: 0, len: cells as u16 }, Vec::new());
    for background in BACKGROUNDS.repeat(LEAST_WRITES.div_ceil(cells * 5 * BACKGROUNDS.len())) {
        ops.push(Op::Fill(span, Pattern::Solid(background)));
        ops.extend(elements(background).map(|(descending, expect)| Op::March {
            span,
            descending,
            expect,
        }));
        ops.push(Op::Compare(span, Pattern::Solid(background)));
    }
    dut.first_mismatches(cells, &ops)?.map_or(Ok(()), clean)
}

fn is_small(banks: Banks) -> bool {
    banks.cells <= SMALL_RAM && banks.second.is_none()
}

pub fn march_test(dut: &mut Dut, banks: Banks) -> Result<(), Halt> {
    if is_small(banks) {
        return march_small_ram(dut, banks.cells);
    }
    solid_march(dut, banks)?;
    other_backgrounds(dut, banks)
}

/// It finds all that acts between cells.
fn solid_march(dut: &mut Dut, banks: Banks) -> Result<(), Halt> {
    let solid = BACKGROUNDS[0];
    dut.fill_banks(banks, Pattern::Solid(solid))?;
    for (descending, expect) in elements(solid) {
        clean(dut.march(banks, descending, expect)?)?;
    }
    clean(dut.compare_banks(banks, Pattern::Solid(solid))?)
}

fn other_backgrounds(dut: &mut Dut, banks: Banks) -> Result<(), Halt> {
    for &background in &BACKGROUNDS[1..] {
        banks.ranges().try_for_each(|bank| both_edges(dut, bank, background))?;
    }
    Ok(())
}

/// All that a background needs, to show what acts within a cell.
fn both_edges(dut: &mut Dut, cells: Range<usize>, background: u8) -> Result<(), Halt> {
    let (start, len) = (cells.start as u16, cells.len());
    dut.fill(start, len, Pattern::Solid(background))?;
    for byte in [!background, background] {
        dut.fill(start, len, Pattern::Solid(byte))?;
        clean(dut.compare(start, len, Pattern::Solid(byte))?)?;
    }
    Ok(())
}

/// The same test, with the backgrounds of the hidden cells done while the glass settles for its photos.
fn march_beside_the_glass(bench: &mut Bench, banks: Banks) -> Result<(), Halt> {
    const PIECE: usize = 4096;
    let hidden = bench.subject.cases.first_hidden_cell().filter(|&first| first < banks.cells);
    let Some(hidden) = hidden.filter(|_| !is_small(banks) && glass::may_photograph_early(bench))
    else {
        return march_test(bench.dut, banks);
    };
    solid_march(bench.dut, banks)?;
    let (started, shown) = (bench.dut.now(), Banks { cells: hidden, ..banks });
    other_backgrounds(bench.dut, shown)?;
    let for_a_piece = (bench.dut.now() - started) * PIECE as i64 / (3 * shown.total()) as i64;
    let pieces = banks.ranges().flat_map(|Range { start, end }| {
        (start + hidden..end).step_by(PIECE).map(move |from| from..end.min(from + PIECE))
    });
    let mut chores =
        pieces.flat_map(|piece| BACKGROUNDS[1..].iter().map(move |&byte| (piece.clone(), byte)));
    let mut found = Ok(());
    glass::photograph_early(bench, &mut |dut, until| {
        while found.is_ok() && dut.now() + for_a_piece <= until {
            let Some((piece, background)) = chores.next() else { break };
            found = both_edges(dut, piece, background);
        }
        found.is_ok()
    })?;
    found?;
    chores.try_for_each(|(piece, background)| both_edges(bench.dut, piece, background))
}

pub fn retention_test(dut: &mut Dut, banks: Banks) -> Result<(), Halt> {
    for pattern in [Pattern::Scrambled(0), Pattern::Scrambled(0xFF)] {
        dut.fill_banks(banks, pattern)?;
        dut.wait(RETENTION_WAIT)?;
        clean(dut.compare_banks(banks, pattern)?)?;
    }
    Ok(())
}

/// Whether a write to `address` lands on address 0 as well. A bad cell cannot pass for that.
fn aliases_zero(dut: &mut Dut, address: u16, cell_mask: u8) -> Outcome<bool> {
    for marker in [0x5A & cell_mask, 0xA5 & cell_mask] {
        dut.write(0, &[marker ^ cell_mask])?;
        dut.write(address, &[marker])?;
        if dut.read(0, 1)? != [marker] {
            return Ok(false);
        }
    }
    Ok(true)
}

/// The address lines of the RAM that every such module has, which do not tell their cells apart.
pub fn dead_address_lines(bench: &mut Bench) -> Outcome<Vec<u32>> {
    let anatomy = bench.fixture.anatomy;
    let mut dead = Vec::new();
    for line in anatomy.banks().address_lines() {
        dead.extend(aliases_zero(bench.dut, 1 << line, anatomy.cell_mask())?.then_some(line));
    }
    Ok(dead)
}

/// The March would find this too, but far later.
pub fn address_lines() -> Case {
    Case::new("address_lines", |bench| {
        let anatomy = bench.fixture.anatomy;
        let marker = |index: u32| (index as u8 + 1) & anatomy.cell_mask();
        let mut lines = anatomy.banks().address_lines();
        // Address 0 first, so that any line that does nothing overwrites it.
        bench.dut.write(0, &[0])?;
        lines.try_for_each(|line| bench.dut.write(1 << line, &[marker(line)]))?;
        expect("address 0 after a write to each power of two", &[0], &bench.dut.read(0, 1)?)
    })
}
