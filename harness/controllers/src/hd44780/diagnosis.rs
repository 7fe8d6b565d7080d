//! What the diagnosis needs to know of an HD44780.

use lcdrig_base::units::Time;
use lcdrig_evidence::diagnosis::Diagnosis;
use lcdrig_module::fixture::Cell;
use lcdrig_protocol::hd44780::{CELLS, DOT_BITS, FIRST_CGRAM_CELL, Op, RS};
use lcdrig_protocol::{self as protocol, MAX_BLOCK, RAW_READ};
use lcdrig_rig::dut::Dut;
use lcdrig_suite::bench::{Bench, Diagnoser, Outcome};

use super::Spec;
use super::cases::{counter_after, sets_address};
use super::chip::Lines;
use super::layout::CELL;

const SET_CGRAM: u8 = 0x40;
const SET_DDRAM: u8 = 0x80;
/// One for each address line, within both modes' DDRAM.
const ADDRESSES: [u8; 8] = [0x01, 0x02, 0x04, 0x08, 0x10, 0x20, 0x40, 0x00];

/// Bus cycles in 8-bit form that wait for nothing.
#[derive(Default)]
pub struct Cycles(Vec<u16>);

impl Cycles {
    pub fn write(&mut self, register: u16, bytes: impl IntoIterator<Item = u8>) -> &mut Self {
        self.0.extend(bytes.into_iter().map(|byte| register | u16::from(byte)));
        self
    }

    /// The bytes left on the bus beforehand differ, to show a line that nothing drives.
    pub fn read(&mut self, register: u16, count: usize) -> &mut Self {
        let echoes = [0x55, 0xAA, 0x33, 0xCC, 0x0F, 0xF0].into_iter().cycle().take(count);
        self.0.extend(echoes.map(|echo| RAW_READ | register | echo));
        self
    }

    /// Returns what the reads found.
    pub fn play(&self, dut: &mut Dut, pause_us: u16) -> Outcome<Vec<u8>> {
        let mut found = Vec::new();
        for some in self.0.chunks(MAX_BLOCK / 2) {
            let list: Vec<u8> = some.iter().flat_map(|lines| lines.to_le_bytes()).collect();
            let reads = some.iter().filter(|&lines| lines & RAW_READ != 0).count();
            found.extend(dut.bytes(protocol::Op::Raw { cycles: &list, pause_us }, reads)?);
        }
        Ok(found)
    }
}

impl Spec {
    fn function_set(&self) -> u8 {
        if self.layout.lines == Lines::Two { 0x38 } else { 0x30 }
    }
}

impl Diagnoser for Spec {
    fn signature(&self, dut: &mut Dut) -> Outcome<Vec<u8>> {
        /// A broken line can turn any byte into a clear.
        const PAUSE_US: u16 = 2500;
        // It can also leave the chip in 4-bit mode, in either phase. Only the supply resets that.
        dut.power_up()?;
        dut.slow_down(Time::us(4))?;
        let walk = || (0..8).flat_map(|bit| [1 << bit, !(1 << bit)]);
        let mut cycles = Cycles::default();
        // First what needs no instruction, so that it shows the lines even if none arrives whole.
        cycles.read(0, 6).write(RS, walk()).read(0, 2).write(0, [SET_DDRAM]).read(RS, 16);
        cycles.write(0, [self.function_set()]);
        for address in ADDRESSES {
            let marker = address.wrapping_mul(0x9D) ^ 0x3C;
            cycles.write(0, [SET_DDRAM + address]).read(0, 1).write(RS, [marker]);
        }
        for address in ADDRESSES {
            cycles.write(0, [SET_DDRAM + address]).read(RS, 2).read(0, 1);
        }
        cycles.write(0, [SET_DDRAM + 0x27]).write(RS, [0x69]).read(0, 6);
        cycles.play(dut, PAUSE_US)
    }

    fn signature_opcodes(&self) -> Vec<u8> {
        let addresses = ADDRESSES.into_iter().chain([0x27]).map(|address| SET_DDRAM + address);
        addresses.chain([self.function_set()]).collect()
    }

    /// An address set that works leads to the same place from wherever it is given.
    fn dead_commands(&self, bench: &mut Bench) -> Outcome<Vec<Diagnosis>> {
        let (lines, mut dead) = (self.layout.lines, Vec::new());
        for cell in 0..CELLS {
            let (op, address) = sets_address(lines, cell);
            let [one, other] = [5, 11].map(|away| sets_address(lines, (cell + away) % CELLS).0);
            if counter_after(bench.dut, &[one, op])? != counter_after(bench.dut, &[other, op])? {
                let is_cgram = matches!(op, Op::SetCgramAddress(_));
                dead.push(address + if is_cgram { SET_CGRAM } else { SET_DDRAM });
            }
        }
        Ok(dead
            .into_iter()
            .map(|opcode| Diagnosis::dead_command(bench.fixture, &[opcode]))
            .collect())
    }

    fn describe_cell(&self, Cell { address, bit }: Cell) -> String {
        let dot = match address >= FIRST_CGRAM_CELL && DOT_BITS >> bit & 1 != 0 {
            true => format!(", the dot in its column {}", CELL.0 - 1 - usize::from(bit)),
            false => String::new(),
        };
        format!("bit {bit} of cell {address:#X} ({}){dot}", self.layout.name(address))
    }

    fn dots_on_line(&self, bit: usize) -> String {
        format!("every character whose code leans on bit {bit}")
    }
}
