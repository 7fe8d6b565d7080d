//! What the diagnosis needs to know of a KS0108.

use lcdrig_evidence::diagnosis::Diagnosis;
use lcdrig_module::fixture::Cell;
use lcdrig_protocol as protocol;
use lcdrig_protocol::RAW_READ;
use lcdrig_protocol::ks0108::{CS1, CS4, DI, Op, RST};
use lcdrig_rig::dut::Dut;
use lcdrig_suite::bench::{Bench, Diagnoser, Outcome, Stop};

use super::cases::{OFF, expect_status, read_on, select, send};
use super::{PAGES, SIDE, Spec, place};

const DISPLAY_OFF: u8 = 0x3E;
const DISPLAY_ON: u8 = 0x3F;
const SET_COLUMN: u8 = 0x40;
pub const SET_PAGE: u8 = 0xB8;
/// Longer than a chip takes to leave reset, or to show the display going on.
const SETTLE_US: u32 = 25_000;

const COLUMN_BITS: [u8; 6] = [1, 2, 4, 8, 16, 32];
const PAGE_BITS: [u8; 4] = [1, 2, 4, 0];

struct Cycles {
    select: u16,
    list: Vec<u16>,
}

impl Cycles {
    fn new(select: u16) -> Self {
        Self { select, list: Vec::new() }
    }

    fn write(&mut self, register: u16, bytes: impl IntoIterator<Item = u8>) -> &mut Self {
        let lines = self.select & !CS4 | register;
        self.list.extend(bytes.into_iter().map(|byte| lines | u16::from(byte)));
        self
    }

    fn seek(&mut self, page: u8, column: u8) -> &mut Self {
        self.write(0, [SET_PAGE + page, SET_COLUMN + column])
    }

    /// The bytes left on the bus beforehand differ, to show a line that nothing drives.
    fn read(&mut self, register: u16, count: usize) -> &mut Self {
        let echoes = [0x55, 0xAA, 0x33, 0xCC, 0x0F, 0xF0].into_iter().cycle().take(count);
        self.list.extend(echoes.map(|echo| RAW_READ | self.select | register | echo));
        self
    }
}

impl Spec {
    /// A raw cycle has no bit for CS4, so that is set between them.
    fn play(&self, dut: &mut Dut, all: &[Cycles]) -> Outcome<Vec<u8>> {
        let mut bytes = Vec::new();
        for run in all.chunk_by(|one, next| (one.select ^ next.select) & CS4 == 0) {
            if self.has(CS4) {
                dut.send(protocol::Op::SetLines { mask: CS4, levels: run[0].select })?;
            }
            let list: Vec<u16> = run.iter().flat_map(|cycles| &cycles.list).copied().collect();
            bytes.extend(dut.raw(&list)?);
        }
        Ok(bytes)
    }

    fn on_each_chip(&self, dut: &mut Dut, write: impl Fn(&mut Cycles, u8)) -> Outcome<Vec<u8>> {
        let mut all: Vec<_> = self.selects().chips.into_iter().flatten().map(Cycles::new).collect();
        all.iter_mut().zip(0..).for_each(|(cycles, chip)| write(cycles, chip));
        let bytes = self.play(dut, &all)?;
        dut.send(protocol::Op::Pause { micros: SETTLE_US })?;
        Ok(bytes)
    }
}

impl Diagnoser for Spec {
    fn signature(&self, dut: &mut Dut) -> Outcome<Vec<u8>> {
        let mut bytes = Vec::new();
        if !self.has(RST) {
            self.on_each_chip(dut, |cycles, _| {
                cycles.write(0, [DISPLAY_OFF]);
            })?;
        }
        for levels in [0, RST] {
            dut.send(protocol::Op::SetLines { mask: RST, levels })?;
            dut.send(protocol::Op::Pause { micros: SETTLE_US })?;
            bytes.extend(self.on_each_chip(dut, |cycles, _| {
                cycles.read(0, 6).write(0, [DISPLAY_ON]);
            })?);
        }
        // Each chip gets bytes of its own, so that one answering for another shows.
        bytes.extend(self.on_each_chip(dut, |cycles, chip| {
            cycles.read(0, 2).write(0, [DISPLAY_OFF]);
            PAGE_BITS.into_iter().for_each(|page| {
                cycles.seek(page, 0).write(DI, [0x3C ^ page << 5 ^ page ^ chip << 3; 2]);
            });
            let walk = (0..SIDE as u8 - 2).map(|index| {
                if index < 16 {
                    (1 << (index % 8)) ^ (index / 8 * 0xFF)
                } else {
                    index.wrapping_mul(0x9D)
                }
            });
            cycles.write(DI, walk.map(|byte| byte ^ chip));
        })?);
        // Every level of the select lines, each writing a column of its own.
        // Without a reset the models foretell less, and a longer write makes up for that.
        let longest = if self.has(CS4) || !self.has(RST) { 16 } else { 8 };
        for select in self.select_levels() {
            let (mut cycles, choice) = (Cycles::new(select), (select / CS1) as u8);
            cycles.seek(0, 0).write(DI, vec![0x69 ^ choice; longest - usize::from(choice)]);
            self.play(dut, &[cycles])?;
        }
        bytes.extend(self.on_each_chip(dut, |cycles, _| {
            cycles.read(0, 2).seek(0, 0).read(DI, 24);
            COLUMN_BITS.into_iter().for_each(|column| {
                cycles.seek(0, column).read(DI, 3);
            });
            PAGE_BITS.into_iter().for_each(|page| {
                cycles.seek(page, 0).read(DI, 3);
            });
        })?);
        Ok(bytes)
    }

    fn signature_opcodes(&self) -> Vec<u8> {
        let columns = COLUMN_BITS.into_iter().chain([0]).map(|column| SET_COLUMN + column);
        [DISPLAY_OFF, DISPLAY_ON]
            .into_iter()
            .chain(columns)
            .chain(PAGE_BITS.map(|page| SET_PAGE + page))
            .collect()
    }

    fn dead_commands(&self, bench: &mut Bench) -> Outcome<Vec<Diagnosis>> {
        dead_commands(bench, self)
    }

    fn describe_cell(&self, Cell { address, bit }: Cell) -> String {
        let dot = match self.grid.dot_of(address.into(), bit) {
            Some((x, y)) => format!("the dot at column {x}, row {y}"),
            None => "beyond the edge of the glass".to_owned(),
        };
        format!("bit {bit} at address {address:#X} ({}), {dot}", place(address))
    }

    fn dots_on_line(&self, bit: usize) -> String {
        format!("row {bit} and every eighth below it")
    }

    fn dots_of_chip(&self, chip: usize) -> String {
        let (columns, rows) = self.grid.dots_of(chip);
        let columns = format!("columns {} to {}", columns.start, columns.end - 1);
        match self.grid.size() {
            (_, SIDE) => columns,
            _ => format!("{columns} of rows {} to {}", rows.start, rows.end - 1),
        }
    }
}

/// A command that works leads to the same place from wherever it is given.
fn dead_commands(bench: &mut Bench, spec: &Spec) -> Outcome<Vec<Diagnosis>> {
    let (dut, mut dead) = (&mut *bench.dut, Vec::new());
    for chip in 0..spec.chips.len() {
        select(dut, chip)?;
        for (on, opcode, status) in [(true, DISPLAY_ON, 0), (false, DISPLAY_OFF, OFF)] {
            send(dut, &[Op::SetDisplay(on)])?;
            match expect_status(dut, "", OFF, status) {
                Err(Stop::Fail(_)) => dead.push(opcode),
                other => other?,
            }
        }
        // A whole turn of Y fills a page wherever it starts. Every cell differs from the others in its row and column.
        for page in 0..PAGES as u8 {
            send(dut, &[Op::SetPage(page), Op::SetColumn(1), Op::SetColumn(0)])?;
            send(
                dut,
                &(0..SIDE as u8)
                    .map(|column| Op::WriteByte(column ^ page << 5))
                    .collect::<Vec<_>>(),
            )?;
        }
        let mut found_after = |ops: &[Op]| send(dut, ops).and_then(|()| Ok(read_on(dut, 2)?[1]));
        for column in 0..SIDE as u8 {
            let [one, other] = [16, 32].map(|away| {
                [
                    Op::SetColumn((column + away) % 64),
                    Op::SetColumn((column + away + 1) % 64),
                    Op::SetColumn(column),
                ]
            });
            dead.extend(
                (found_after(&one)? != found_after(&other)?).then_some(SET_COLUMN + column),
            );
        }
        for page in 0..PAGES as u8 {
            let [one, other] = [2, 5].map(|away| {
                [
                    Op::SetPage((page + away) % 8),
                    Op::SetPage((page + away + 1) % 8),
                    Op::SetPage(page),
                    Op::SetColumn(1),
                    Op::SetColumn(0),
                ]
            });
            dead.extend((found_after(&one)? != found_after(&other)?).then_some(SET_PAGE + page));
        }
    }
    dead.sort_unstable();
    dead.dedup();
    Ok(dead.into_iter().map(|opcode| Diagnosis::dead_command(bench.fixture, &[opcode])).collect())
}
