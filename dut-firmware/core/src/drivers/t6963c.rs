//! Toshiba T6963C (datasheet of 2002-01-07, pages 9 to 25).

use lcdrig_protocol::frame::CRC32;
use lcdrig_protocol::t6963c::{Advance, CD, CE, Combine, Fetch, Op, RD, RST, Rows, WR};
use lcdrig_protocol::{
    self as protocol, Answer, Config, ModuleFault, REPEATED_BYTE, Repeated, Span, Watched,
};

use super::{Block, Driver, LONG_LOOP, Result, Stop, addresses, in_order, one_byte, room};
use crate::bus::{Bus, Cycle, Cycles};
use crate::{Port, Ready};

pub const IDLE: u16 = RST | CE | RD | WR;

const READY: u8 = 0b0000_0011;
const AUTO_READ_READY: u8 = 0b0000_0100;
const AUTO_WRITE_READY: u8 = 0b0000_1000;
const SCREEN_ERROR: u8 = 0b0100_0000;

const SET_POINTER: u8 = 0x24;
const AUTO_WRITE: u8 = 0xB0;
const AUTO_READ: u8 = 0xB1;
const AUTO_EXIT: u8 = 0xB2;
const SCREEN_PEEK: u8 = 0xE0;
const SCREEN_COPY: u8 = 0xE8;
const BIT_RESET: u8 = 0xF0;
const BIT_SET: u8 = 0xF8;

/// A peek or copy may wait for the scan: two frames at the slowest oscillator are 410 ms.
const SCREEN_TIMEOUT_US: u32 = 450_000;
/// Longer than any command that does not wait for the scan.
const BLIND_WAIT_US: u32 = 1000;

/// What the chip may still be busy with.
#[derive(Clone, Copy)]
enum After {
    Byte,
    ReadCommand,
    Command,
    SingleRead,
}

pub struct T6963c<'a, P> {
    pub bus: &'a mut Bus<P>,
    pub cycles: Cycles,
    /// For the bytes of an auto read or write.
    pub data_cycles: Cycles,
    pub config: &'a Config,
}

impl<P: Port> T6963c<'_, P> {
    fn poll(&mut self, timeout_us: u32, done: impl Fn(u8) -> bool) -> Result<Watched> {
        Ok(self.bus.poll(&self.cycles.read, CD, timeout_us, done)?)
    }

    fn wait(&mut self, mask: u8) -> Result {
        let watched = self.poll(self.config.busy_timeout_us, |status| status & mask == mask)?;
        require(watched, mask)
    }

    /// One access of a loop over this span, once the chip is ready.
    #[inline(always)]
    fn access(&mut self, span: Span, after: After, mask: u8, access: (&Cycle, u16)) -> Result<u8> {
        let ready = Ready { mask, value: mask };
        if span.len >= LONG_LOOP
            && let Some(byte) =
                self.bus.access_as_usual((&self.cycles.read, CD), after as usize, ready, access)
        {
            return Ok(byte);
        }
        self.wait(mask)?;
        Ok(self.bus.cycle(access.0, access.1))
    }

    fn send(&mut self, ready: u8, address: u16, byte: u8) -> Result {
        self.wait(ready)?;
        self.bus.cycle(&self.cycles.write, address | u16::from(byte));
        Ok(())
    }

    fn command(&mut self, opcode: u8) -> Result {
        self.send(READY, CD, opcode)
    }

    fn blind_command(&mut self, opcode: u8) {
        self.bus.cycle(&self.cycles.write, CD | u16::from(opcode));
        self.bus.port.pause(BLIND_WAIT_US);
    }

    fn set_register(&mut self, opcode: u8, value: u16) -> Result {
        for byte in value.to_le_bytes() {
            self.send(READY, 0, byte)?;
        }
        self.command(opcode)
    }

    /// The pointer is set each time, as the datasheet does not say where a peek or copy leaves it.
    fn screen_command(&mut self, opcode: u8, address: u16) -> Result {
        self.set_register(SET_POINTER, address)?;
        self.command(opcode)?;
        let watched =
            self.poll(SCREEN_TIMEOUT_US, |status| status & (READY | SCREEN_ERROR) == READY)?;
        if watched.status & SCREEN_ERROR != 0 {
            return Err(ModuleFault::ScreenRefused { address }.into());
        }
        require(watched, READY)
    }

    fn write_byte(&mut self, byte: u8, advance: Advance) -> Result {
        self.send(READY, 0, byte)?;
        self.command(write_opcode(advance))
    }

    fn read_byte(&mut self, advance: Advance) -> Result<u8> {
        self.command(write_opcode(advance) + 1)?;
        self.wait(READY)?;
        Ok(self.bus.cycle(&self.cycles.read, 0))
    }

    fn peek(
        &mut self,
        rows: Rows,
        width: u8,
        fetch: Fetch,
        mut sink: impl FnMut(usize, u8),
    ) -> Result {
        let cells = row_starts(rows).flat_map(|start| addresses(Span { start, len: width.into() }));
        for (index, address) in cells.enumerate() {
            self.screen_command(SCREEN_PEEK, address)?;
            let byte = match fetch {
                Fetch::BareRead => self.bus.cycle(&self.cycles.read, 0),
                Fetch::ReadCommand => self.read_byte(Advance::Stay)?,
            };
            sink(index, byte);
        }
        Ok(())
    }

    fn copy_row(&mut self, address: u16) -> Result {
        match self.screen_command(SCREEN_COPY, address) {
            // The datasheet's flow chart sets the pointer and tries again.
            Err(Stop::Module(ModuleFault::ScreenRefused { .. })) => {
                self.screen_command(SCREEN_COPY, address)
            }
            result => result,
        }
    }

    fn provoke(&mut self, opcode: u8, address: u16) -> Result<Watched> {
        self.set_register(SET_POINTER, address)?;
        self.command(opcode)?;
        let watched = self.poll(SCREEN_TIMEOUT_US, |status| status & SCREEN_ERROR != 0)?;
        self.poll(SCREEN_TIMEOUT_US, |status| status & READY == READY)?;
        Ok(watched)
    }
}

fn require(watched: Watched, mask: u8) -> Result {
    if watched.matched {
        return Ok(());
    }
    Err(ModuleFault::NeverReady { chip: 0, mask, status: watched.status }.into())
}

fn row_starts(rows: Rows) -> impl Iterator<Item = u16> {
    (0..u16::from(rows.count)).map(move |row| rows.start.wrapping_add(row * u16::from(rows.stride)))
}

fn write_opcode(advance: Advance) -> u8 {
    match advance {
        Advance::Up => 0xC0,
        Advance::Down => 0xC2,
        Advance::Stay => 0xC4,
    }
}

fn mode_opcode(combine: Combine, external_generator: bool) -> u8 {
    let opcode = match combine {
        Combine::Or => 0x80,
        Combine::Xor => 0x81,
        Combine::And => 0x83,
        Combine::Attributes => 0x84,
    };
    opcode | u8::from(external_generator) << 3
}

impl<P: Port> Driver for T6963c<'_, P> {
    type Port = P;
    const CELL_BITS: u8 = 0xFF;

    fn bus(&mut self) -> &mut Bus<P> {
        self.bus
    }

    fn reset(&mut self) -> Result {
        self.bus.pulse_low(RST, self.config.reset_pulse_us);
        self.bus.port.pause(BLIND_WAIT_US);
        // Reset may leave the chip in auto mode, where other status bits mean ready.
        let any_ready = READY | AUTO_READ_READY | AUTO_WRITE_READY;
        self.poll(self.config.busy_timeout_us, |status| status & any_ready != 0)?;
        self.blind_command(AUTO_EXIT);
        Ok(())
    }

    fn write(&mut self, span: Span, mut source: impl FnMut(u16) -> u8) -> Result {
        self.set_register(SET_POINTER, span.start)?;
        self.command(AUTO_WRITE)?;
        let cycle = self.data_cycles.write;
        for address in addresses(span) {
            self.access(span, After::Byte, AUTO_WRITE_READY, (&cycle, source(address).into()))?;
        }
        self.send(AUTO_WRITE_READY, CD, AUTO_EXIT)
    }

    fn read(&mut self, span: Span, mut sink: impl FnMut(u16, u8)) -> Result {
        self.set_register(SET_POINTER, span.start)?;
        self.command(AUTO_READ)?;
        let cycle = self.data_cycles.read;
        for address in addresses(span) {
            sink(address, self.access(span, After::Byte, AUTO_READ_READY, (&cycle, 0))?);
        }
        self.send(AUTO_READ_READY, CD, AUTO_EXIT)
    }

    fn exchange(
        &mut self,
        span: Span,
        descending: bool,
        value: u8,
        mut sink: impl FnMut(u16, u8),
    ) -> Result {
        let first = in_order(span, descending).next().unwrap_or(span.start);
        self.set_register(SET_POINTER, first)?;
        let read = CD | u16::from(write_opcode(Advance::Stay) + 1);
        let write =
            CD | u16::from(write_opcode(if descending { Advance::Down } else { Advance::Up }));
        let cycles = self.cycles;
        for address in in_order(span, descending) {
            self.access(span, After::Command, READY, (&cycles.write, read))?;
            let byte = self.access(span, After::ReadCommand, READY, (&cycles.read, 0))?;
            self.access(span, After::SingleRead, READY, (&cycles.write, value.into()))?;
            sink(address, byte);
            self.access(span, After::Byte, READY, (&cycles.write, write))?;
        }
        Ok(())
    }

    fn cycles(&self) -> Option<Cycles> {
        Some(self.cycles)
    }

    /// Outside auto mode a data byte is only an argument, and does nothing.
    fn repeat(&mut self, micros: u32) -> Result<Repeated> {
        Ok(self.bus.repeat(&self.cycles.write, REPEATED_BYTE.into(), micros))
    }

    fn special<'a>(&mut self, op: protocol::Op, block: &'a mut Block) -> Result<Answer<'a>> {
        let protocol::Op::T6963c(op) = op else {
            return Err(Stop::Invalid);
        };
        match op {
            Op::StatusAfter(byte) => {
                self.bus.precharge(byte);
                return Ok(one_byte(block, self.bus.cycle(&self.cycles.read, CD)));
            }
            Op::Watch(watch) => {
                let done = |status| status & watch.mask == watch.value;
                return self.poll(watch.timeout_us, done).map(Answer::Watched);
            }
            Op::SpareArgument(byte) => self.send(READY, 0, byte),
            Op::SetCursor { column, row } => {
                self.set_register(0x21, u16::from_le_bytes([column, row]))
            }
            Op::SetOffset(offset) => self.set_register(0x22, offset.into()),
            Op::SetPointer(address) => self.set_register(SET_POINTER, address),
            Op::SetTextHome(address) => self.set_register(0x40, address),
            Op::SetTextArea(columns) => self.set_register(0x41, columns.into()),
            Op::SetGraphicHome(address) => self.set_register(0x42, address),
            Op::SetGraphicArea(columns) => self.set_register(0x43, columns.into()),
            Op::SetMode { combine, external_generator } => {
                self.command(mode_opcode(combine, external_generator))
            }
            Op::SetDisplay(on) => {
                let bits = [on.graphics, on.text, on.cursor, on.blink];
                self.command(0x90 | bits.into_iter().fold(0, |sum, bit| sum << 1 | u8::from(bit)))
            }
            Op::SetCursorLines(lines @ 1..=8) => self.command(0xA0 + lines - 1),
            Op::WriteByte(byte, advance) => self.write_byte(byte, advance),
            Op::ReadByte(advance) => return Ok(one_byte(block, self.read_byte(advance)?)),
            Op::SetBit { bit: bit @ 0..=7, on } => {
                self.command(if on { BIT_SET } else { BIT_RESET } + bit)
            }
            Op::TryAlternateExit => {
                self.command(AUTO_WRITE)?;
                self.wait(AUTO_WRITE_READY)?;
                // Blind, as nobody knows which mode the chip is in between these.
                for opcode in [0xB3, BIT_SET + 7, AUTO_EXIT] {
                    self.blind_command(opcode);
                }
                Ok(())
            }
            Op::Peek { rows, width, fetch } => {
                let bytes = room(block, u16::from(rows.count) * u16::from(width))?;
                self.peek(rows, width, fetch, |index, byte| bytes[index] = byte)?;
                return Ok(Answer::Bytes(bytes));
            }
            Op::PeekChecksum { rows, width, bits, fetch } => {
                let mut digest = CRC32.digest();
                self.peek(rows, width, fetch, |_, byte| digest.update(&[byte & bits]))?;
                return Ok(Answer::Checksum(digest.finalize()));
            }
            Op::Copy(rows) => row_starts(rows).try_for_each(|address| self.copy_row(address)),
            Op::Provoke { address, copy } => {
                let opcode = if copy { SCREEN_COPY } else { SCREEN_PEEK };
                return self.provoke(opcode, address).map(Answer::Watched);
            }
            Op::SetCursorLines(_) | Op::SetBit { .. } => Err(Stop::Invalid),
        }?;
        Ok(Answer::Nothing)
    }
}
