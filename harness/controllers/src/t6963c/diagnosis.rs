//! What the diagnosis needs to know of a T6963C.

use lcdrig_evidence::diagnosis::Diagnosis;
use lcdrig_module::fixture::{Cell, Fixture};
use lcdrig_protocol as protocol;
use lcdrig_protocol::RAW_READ;
use lcdrig_protocol::t6963c::{CD, CE, FS, Op, RST};
use lcdrig_rig::dut::Dut;
use lcdrig_suite::bench::{Bench, Diagnoser, Outcome};

use super::Spec;
use super::cases::{Placement, Stage, choose_font, probe};

/// STA0 and STA1.
pub const READY: u8 = 0b0000_0011;
pub const SET_POINTER: u8 = 0x24;
pub const AUTO_WRITE: u8 = 0xB0;
const AUTO_READ: u8 = 0xB1;
pub const AUTO_EXIT: u8 = 0xB2;
/// Each one's read is the next opcode.
const WRITE_UP: u8 = 0xC0;
const WRITE_DOWN: u8 = 0xC2;
pub const WRITE_IN_PLACE: u8 = 0xC4;
pub const SCREEN_PEEK: u8 = 0xE0;
pub const SCREEN_COPY: u8 = 0xE8;
const BIT_RESET: u8 = 0xF0;
const BIT_SET: u8 = 0xF8;

#[derive(Default)]
pub struct Cycles(pub Vec<u16>);

impl Cycles {
    pub fn data(&mut self, bytes: &[u8]) -> &mut Self {
        self.0.extend(bytes.iter().map(|&byte| u16::from(byte)));
        self
    }

    pub fn command(&mut self, opcode: u8) -> &mut Self {
        self.0.push(CD | u16::from(opcode));
        self
    }

    pub fn point(&mut self, address: u16) -> &mut Self {
        self.data(&address.to_le_bytes()).command(SET_POINTER)
    }

    /// The bytes left on the bus beforehand differ, to show a line that nothing drives.
    fn read(&mut self, register: u16, count: usize) -> &mut Self {
        self.0.extend(
            [0x55, 0xAA, 0x33, 0xCC, 0x0F, 0xF0]
                .into_iter()
                .cycle()
                .take(count)
                .map(|echo| RAW_READ | register | echo),
        );
        self
    }
}

impl Diagnoser for Spec {
    fn signature(&self, dut: &mut Dut) -> Outcome<Vec<u8>> {
        for levels in [0, RST] {
            dut.send(protocol::Op::SetLines { mask: RST | FS, levels })?;
            dut.send(protocol::Op::Pause { micros: 2000 })?;
        }
        let walk: Vec<u8> = (0..8).flat_map(|bit| [1 << bit, !(1 << bit)]).collect();
        let mut cycles = Cycles::default();
        cycles.command(AUTO_EXIT).read(CD, 6);
        // Everything twice, so that one bad cell looks like no command's fault.
        for base in [0x0000, 0x0300] {
            cycles
                .point(base)
                .command(AUTO_WRITE)
                .read(CD, 2)
                .data(&walk)
                .command(AUTO_EXIT)
                .read(CD, 2);
            cycles
                .point(base)
                .command(AUTO_READ)
                .read(CD, 2)
                .read(0, walk.len())
                .command(AUTO_EXIT)
                .read(CD, 2);
            for (write, start, bytes) in
                [(WRITE_UP, base, [0x55, 0x33, 0x0F]), (WRITE_DOWN, base + 6, [0xAA, 0xCC, 0xF0])]
            {
                cycles.point(start);
                bytes.into_iter().for_each(|byte| {
                    cycles.data(&[byte]).command(write);
                });
                cycles.point(start);
                bytes.into_iter().for_each(|_| {
                    cycles.command(write + 1).read(0, 1);
                });
            }
            // With the pointer left alone, for a bus on which it cannot be set.
            for &byte in &walk {
                cycles.data(&[byte]).command(WRITE_IN_PLACE).command(WRITE_IN_PLACE + 1).read(0, 1);
            }
            for (first, before) in [(BIT_SET, 0x00), (BIT_RESET, 0xFF)] {
                cycles.data(&[before]).command(WRITE_IN_PLACE);
                (first..=first + 7).for_each(|opcode| {
                    cycles.command(opcode).command(WRITE_IN_PLACE + 1).read(0, 1);
                });
            }
            cycles.0.extend([
                CE | 0xC3,
                CE | CD | u16::from(WRITE_IN_PLACE),
                RAW_READ | CE | CD | 0x55,
                RAW_READ | CE | CD | 0xAA,
            ]);
            cycles.command(WRITE_IN_PLACE + 1).read(0, 1);
        }
        Ok(dut.raw(&cycles.0)?)
    }

    fn signature_opcodes(&self) -> Vec<u8> {
        [SET_POINTER]
            .into_iter()
            .chain(AUTO_WRITE..=AUTO_EXIT)
            .chain(WRITE_UP..=WRITE_IN_PLACE + 1)
            .chain(BIT_RESET..=BIT_SET + 7)
            .collect()
    }

    fn display_faults(&self, bench: &mut Bench) -> Outcome<Vec<Diagnosis>> {
        display_faults(bench, self)
    }

    fn describe_cell(&self, Cell { address, bit }: Cell) -> String {
        let (columns, index) = (self.least_columns(), usize::from(address));
        let row = self.scan.spot_at(address, columns).map(|(_, line)| line);
        let x = self
            .font_width
            .checked_sub(usize::from(bit) + 1)
            .map(|within| self.banks().split(index).1 % columns * self.font_width + within);
        let dot = x.filter(|&x| x < self.width).zip(row).map(|(x, row)| {
            format!(", the dot at column {x}, row {row} with the graphic home at 0 and an area of {columns}")
        });
        format!("bit {bit} at address {address:#X}{}", dot.unwrap_or_default())
    }

    fn dots_on_line(&self, bit: usize) -> String {
        format!("column {} and every eighth after it", 7 - bit)
    }
}

fn display_faults(bench: &mut Bench, spec: &Spec) -> Outcome<Vec<Diagnosis>> {
    if !spec.has_peek {
        return Ok(Vec::new());
    }
    let (fixture, font_width) = (bench.fixture, spec.font_width);
    choose_font(bench.dut, spec, font_width)?;
    let dead = |opcode| vec![Diagnosis::dead_command(fixture, &[opcode])];
    Ok(match (probe::peek(bench, spec, font_width)?, probe::copy(bench, spec, font_width)?) {
        (Some(found), _) if spec.columns.is_some_and(|stated| stated != found.columns) => {
            other_columns(fixture, spec, found.columns)
        }
        (Some(_), Some(_)) => Vec::new(),
        (Some(_), None) if spec.scan.is_dual => Vec::new(),
        (Some(_), None) => dead(SCREEN_COPY),
        (None, Some(_)) => dead(SCREEN_PEEK),
        _ if probe::is_stuck_narrow(bench, spec)? => {
            vec![narrow_font(fixture)]
        }
        _ if !spec.promises_peek || hears_screen_commands(bench.dut, spec)? => Vec::new(),
        _ => {
            let message = format!(
                "the chip has neither screen peek nor screen copy: if the module is built so, add `peek: false` under {}",
                fixture.document.locate("chip")
            );
            let places = [SCREEN_PEEK, SCREEN_COPY].map(|opcode| format!("{opcode:#04X}"));
            vec![Diagnosis::new(fixture, "opcode-dead", places, message)]
        }
    })
}

/// One that is heard sets STA6 at a bad pointer, or keeps the chip busy.
pub fn hears_screen_commands(dut: &mut Dut, spec: &Spec) -> Outcome<bool> {
    let stage = Stage::new(spec, spec.font_width, Placement::Usual, spec.least_columns());
    dut.send(protocol::Op::Reset)?;
    probe::show_both_layers(dut, &stage)?;
    for copy in [false, true].into_iter().filter(|&copy| !copy || !spec.scan.is_dual) {
        let watched = dut.watch(protocol::Op::T6963c(Op::Provoke { address: 0xFFFF, copy }))?;
        if watched.matched || watched.status & READY != READY {
            return Ok(true);
        }
    }
    Ok(false)
}

pub fn other_columns(fixture: &Fixture, spec: &Spec, columns: usize) -> Vec<Diagnosis> {
    let change = fixture.document.locate("chip.columns");
    let message = format!(
        "the chip is strapped for {columns} columns: if the module is built so, set {change} to {columns}"
    );
    let strapped = Diagnosis::new(fixture, "wrong-columns", [columns.to_string()], message);
    // On some boards FS adds the columns.
    [strapped].into_iter().chain(spec.has_font_pin.then(|| narrow_font(fixture))).collect()
}

fn narrow_font(fixture: &Fixture) -> Diagnosis {
    let strap = format!("add `font_width: 6` under {}", fixture.document.locate("chip"));
    let advice = match fixture.connector.pin_of(FS) {
        Some(pin) => {
            let line = fixture.document.locate(&format!("connector.pins.{pin}"));
            format!(
                "check FS at connector pin {pin}; if the module is strapped so, make {line} NC and {strap}"
            )
        }
        None => format!("if the module is strapped so, {strap}"),
    };
    Diagnosis::new(
        fixture,
        "font-stuck",
        ["6".to_owned(), "FS=1".to_owned()],
        format!("the chip is in the 6x8 font, and drops two dots of every eight: {advice}"),
    )
}
