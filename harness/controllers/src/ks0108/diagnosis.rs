//! What the diagnosis needs to know of a KS0108.

use lcdrig_evidence::diagnosis::Diagnosis;
use lcdrig_module::fixture::Cell;
use lcdrig_protocol as protocol;
use lcdrig_protocol::RAW_READ;
use lcdrig_protocol::ks0108::{CS1, DI, Op, RST};
use lcdrig_rig::dut::Dut;
use lcdrig_suite::bench::{Bench, Diagnoser, Outcome, Stop};

use super::cases::{OFF, expect_status, read_on, select, send};
use super::{CHIP_BYTES, PAGES, SIDE, Spec, place};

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
    fn write(&mut self, register: u16, bytes: impl IntoIterator<Item = u8>) -> &mut Self {
        self.list.extend(bytes.into_iter().map(|byte| self.select | register | u16::from(byte)));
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
    fn on_each_chip(&self, dut: &mut Dut, write: impl Fn(&mut Cycles, u8)) -> Outcome<Vec<u8>> {
        let mut cycles = Cycles { select: 0, list: Vec::new() };
        for (select, chip) in self.selects().chips.into_iter().flatten().zip(0..) {
            cycles.select = select;
            write(&mut cycles, chip);
        }
        let bytes = dut.raw(&cycles.list)?;
        dut.send(protocol::Op::Pause { micros: SETTLE_US })?;
        Ok(bytes)
    }
}

impl Diagnoser for Spec {
    fn signature(&self, dut: &mut Dut) -> Outcome<Vec<u8>> {
        let mut bytes = Vec::new();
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
        let levels = (0..8)
            .map(|choice| (choice * CS1, choice as u8))
            .filter(|(levels, _)| levels & !self.select_lines() == 0);
        for (select, choice) in levels {
            let mut cycles = Cycles { select, list: Vec::new() };
            dut.raw(
                &cycles
                    .seek(0, 0)
                    .write(DI, [0x69 ^ choice; 8].into_iter().take(8 - usize::from(choice)))
                    .list,
            )?;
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
        let index = usize::from(address);
        let (x, y) = (
            index / CHIP_BYTES * SIDE + index % SIDE,
            index % CHIP_BYTES / SIDE * 8 + usize::from(bit),
        );
        format!(
            "bit {bit} at address {address:#X} ({}), the dot at column {x}, row {y}",
            place(address)
        )
    }

    fn dots_on_line(&self, bit: usize) -> String {
        format!("row {bit} and every eighth below it")
    }

    fn dots_of_chip(&self, chip: usize) -> String {
        format!("columns {} to {}", chip * SIDE, chip * SIDE + SIDE - 1)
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
