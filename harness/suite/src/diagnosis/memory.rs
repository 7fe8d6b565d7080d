//! Names what is wrong with the RAM, on a bus that is sound.

use lcdrig_base::units::Bytes;
use lcdrig_evidence::diagnosis::Diagnosis;
use lcdrig_module::fixture::{Banks, Cell};
use lcdrig_protocol::Pattern;
use lcdrig_rig::dut::Dut;

use crate::bench::{Bench, Outcome};
use crate::cases::ram::{self, Halt, RETENTION_WAIT, Test};

pub fn examine(bench: &mut Bench) -> Outcome<Vec<Diagnosis>> {
    let causes = address_lines(bench)?;
    if !causes.is_empty() {
        return Ok(causes);
    }
    let (fixture, cells) = (bench.fixture, ram::all_cells(bench)?);
    let Some(cell) = first_bad_cell(bench.dut, cells)? else {
        // A RAM test that has failed and now passes has met something that comes and goes.
        let was_ram_test = ram::is_case(&bench.entry.case);
        return Ok(was_ram_test.then(|| dropped_writes(bench)).into_iter().collect());
    };
    if first_bad_cell(bench.dut, cells)? != Some(cell) {
        return Ok(vec![dropped_writes(bench)]);
    }

    let (place, mut probe) = (
        bench.subject.diagnoser.describe_cell(cell),
        Probe { dut: bench.dut, victim: cell, cells },
    );
    for level in [false, true] {
        let at_level = [format!("{cell}={}", u8::from(level))];
        let cause = |kind, problem: String| {
            Diagnosis::new(fixture, kind, at_level.clone(), format!("{place}: {problem}"))
        };
        if probe.will_not_leave(level)? {
            let level = u8::from(level);
            return Ok(vec![
                cause("ram-stuck", format!("stuck at {level}")),
                cause("ram-transition", format!("once at {level}, it cannot leave")),
            ]);
        }
        if probe.leaks_to(level)? {
            return Ok(vec![cause(
                "ram-leak",
                format!("it falls back to {} within {RETENTION_WAIT}", u8::from(level)),
            )]);
        }
    }
    let coupling = probe.aggressor(fixture.anatomy.cell_bits)?.map(|aggressor| {
        let message = format!(
            "{place}: it changes with {}",
            bench.subject.diagnoser.describe_cell(aggressor)
        );
        Diagnosis::new(fixture, "ram-coupling", [format!("{aggressor}+{cell}")], message)
    });
    Ok(coupling.into_iter().collect())
}

fn dropped_writes(bench: &Bench) -> Diagnosis {
    let message = "writes are lost now and then, at no fixed address: look at the supply, the ground and the cable's length";
    Diagnosis::new(bench.fixture, "drop-writes", [], message.to_owned())
}

fn address_lines(bench: &mut Bench) -> Outcome<Vec<Diagnosis>> {
    let (fixture, anatomy) = (bench.fixture, bench.fixture.anatomy);
    let dead = ram::dead_address_lines(bench)?;
    let mut causes: Vec<_> =
        dead.iter().map(|&line| Diagnosis::address_line(fixture, line)).collect();
    let top = anatomy.cells / 2;
    let reaches_nothing = |dut: &mut Dut| {
        dut.fill(top as u16, 16, Pattern::Scrambled(0))?;
        Outcome::Ok(dut.compare(top as u16, 16, Pattern::Scrambled(0))?.count > 8)
    };
    if anatomy.special_faults.contains(&"ram-short")
        && (dead.contains(&top.ilog2()) || dead.is_empty() && reaches_nothing(bench.dut)?)
    {
        let message = format!(
            "the RAM ends below {}, the least that the fixture needs: the wrong chip is fitted",
            Bytes(anatomy.banks().total() as f64)
        );
        causes.insert(0, Diagnosis::new(fixture, "ram-short", [], message));
    }
    Ok(causes)
}

fn first_bad_cell(dut: &mut Dut, cells: Banks) -> Outcome<Option<Cell>> {
    match [ram::march_test as Test, ram::retention_test]
        .into_iter()
        .try_for_each(|test| test(dut, cells))
    {
        Ok(()) => Ok(None),
        Err(Halt::Mismatch(found)) => Ok(Some(ram::first_wrong_cell(&found))),
        Err(Halt::Stop(stop)) => Err(stop),
    }
}

/// Experiments on one bad cell.
struct Probe<'a> {
    dut: &'a mut Dut,
    victim: Cell,
    cells: Banks,
}

impl Probe<'_> {
    /// The cell's other bits are cleared, so that none of them rises.
    fn set(&mut self, level: bool) -> Outcome {
        Ok(self.dut.write(self.victim.address, &[u8::from(level) << self.victim.bit])?)
    }

    fn level(&mut self) -> Outcome<bool> {
        Ok(self.dut.read(self.victim.address, 1)?[0] >> self.victim.bit & 1 != 0)
    }

    fn will_not_leave(&mut self, level: bool) -> Outcome<bool> {
        self.set(level)?;
        self.set(!level)?;
        Ok(self.level()? == level)
    }

    fn leaks_to(&mut self, level: bool) -> Outcome<bool> {
        self.set(!level)?;
        self.dut.wait(RETENTION_WAIT * 4)?;
        Ok(self.level()? == level)
    }

    /// Whether an edge of these bits, in these cells, moves the victim.
    fn is_disturbed_by(&mut self, cells: std::ops::Range<usize>, bits: u8) -> Outcome<bool> {
        for (level, (before, after)) in
            [false, true].into_iter().flat_map(|level| [(level, (0, bits)), (level, (bits, 0))])
        {
            let own = u8::from(level) << self.victim.bit;
            if cells == (self.victim.address.into()..usize::from(self.victim.address) + 1) {
                // Twice, as the first write may disturb the victim itself.
                [before, before, after]
                    .into_iter()
                    .try_for_each(|others| self.dut.write(self.victim.address, &[others | own]))?;
            } else {
                self.dut.fill(cells.start as u16, cells.len(), Pattern::Solid(before))?;
                self.set(level)?;
                self.dut.fill(cells.start as u16, cells.len(), Pattern::Solid(after))?;
            }
            if self.level()? != level {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn aggressor(&mut self, cell_bits: u8) -> Outcome<Option<Cell>> {
        let own = usize::from(self.victim.address);
        let others = self
            .cells
            .ranges()
            .flat_map(|bank| [bank.start..own.min(bank.end), bank.start.max(own + 1)..bank.end]);
        for mut range in std::iter::once(own..own + 1).chain(others) {
            let all = if range.start == own { !(1 << self.victim.bit) } else { 0xFF };
            if range.is_empty() || !self.is_disturbed_by(range.clone(), all)? {
                continue;
            }
            while range.len() > 1 {
                let middle = range.start + range.len() / 2;
                range = if self.is_disturbed_by(range.start..middle, all)? {
                    range.start..middle
                } else {
                    middle..range.end
                };
            }
            for bit in (0..cell_bits).filter(|bit| all >> bit & 1 != 0) {
                if self.is_disturbed_by(range.clone(), 1 << bit)? {
                    return Ok(Some(Cell { address: range.start as u16, bit }));
                }
            }
        }
        Ok(None)
    }
}
