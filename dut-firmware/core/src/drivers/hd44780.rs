//! Hitachi HD44780U (ADE-207-272, pages 22 to 31, 45 and 46), at a pace that its clones keep too.

use lcdrig_protocol::hd44780::{
    CELLS, DOT_BITS, Direction, FIRST_CGRAM_CELL, Function, Op, RS, RW, Width,
};
use lcdrig_protocol::{
    self as protocol, Answer, Config, ModuleFault, REPEATED_BYTE, Repeated, Span, Watched,
};

use super::{Block, Driver, Result, Stop, addresses, in_order, one_byte, room};
use crate::Port;
use crate::bus::{Bus, Cycle, Cycles};

pub const IDLE: u16 = 0;

const BUSY: u8 = 0x80;

const CLEAR: u8 = 0x01;
const HOME: u8 = 0x02;
const SET_ENTRY: u8 = 0x04;
const COUNT_UP: u8 = 0x02;
const SET_DISPLAY: u8 = 0x08;
const MOVE_CURSOR: u8 = 0x10;
const SHIFT_DISPLAY: u8 = 0x18;
const FOUR_BITS: u8 = 0x20;
const EIGHT_BITS: u8 = 0x30;
const TWO_LINES: u8 = 0x08;
const SET_CGRAM: u8 = 0x40;
const SET_DDRAM: u8 = 0x80;

const LINE: u16 = 40;
const SECOND_LINE: u8 = 0x40;

/// An ST7066U wants this long before a poll.
const BEFORE_POLL_US: u32 = 80;
/// A KS0066U wants half a clock between ready and the next transfer.
const AFTER_READY_US: u32 = 3;
/// The counter moves up to a clock and a half after busy clears.
const COUNTER_LAG_US: u32 = 10;
/// Twice a clear at the slowest oscillator, and over the 4.1 ms of page 45.
const LONG_WAIT_US: u32 = 4400;
const SHORT_WAIT_US: u32 = 500;

pub struct Hd44780<'a, P> {
    pub bus: &'a mut Bus<P>,
    pub cycles: Cycles,
    pub data_cycles: Cycles,
    pub config: &'a Config,
    pub function: Function,
}

fn read_byte<P: Port>(bus: &mut Bus<P>, width: Width, cycle: &Cycle, register: u16) -> u8 {
    let first = bus.cycle(cycle, register);
    match width {
        Width::Eight => first,
        Width::Four => first & 0xF0 | bus.cycle(cycle, register) >> 4,
    }
}

impl<P: Port> Hd44780<'_, P> {
    fn watch(&mut self, timeout_us: u32, done: impl Fn(u8) -> bool) -> Result<Watched> {
        let (width, cycle) = (self.function.width, &self.cycles.read);
        Ok(self.bus.poll_by(|bus| read_byte(bus, width, cycle, 0), timeout_us, done)?)
    }

    fn watch_busy(&mut self, timeout_us: u32) -> Result<Watched> {
        let watched = self.watch(timeout_us, |status| status & BUSY == 0)?;
        self.bus.port.pause(AFTER_READY_US);
        Ok(watched)
    }

    fn wait(&mut self) -> Result {
        match self.watch_busy(self.config.busy_timeout_us)? {
            Watched { matched: true, .. } => Ok(()),
            Watched { status, .. } => {
                Err(ModuleFault::NeverReady { chip: 0, mask: BUSY, status }.into())
            }
        }
    }

    fn strobe(&mut self, register: u16, byte: u8) {
        let cycles = if register == RS { &self.data_cycles } else { &self.cycles };
        // A chip that saw R/W late would drive the bus against us, so a sweep shortens only RS's set-up.
        if self.config.stress.is_some() {
            self.bus.set(RW, 0);
        }
        self.bus.cycle(&cycles.write, register | u16::from(byte));
    }

    fn put(&mut self, register: u16, byte: u8) {
        match self.function.width {
            Width::Eight => self.strobe(register, byte),
            // DB0 to DB3 are high, as on a board that leaves them open.
            Width::Four => {
                self.strobe(register, byte | 0x0F);
                self.strobe(register, byte << 4 | 0x0F);
            }
        }
    }

    fn send(&mut self, register: u16, byte: u8) -> Result {
        self.wait()?;
        self.put(register, byte);
        self.bus.port.pause(BEFORE_POLL_US);
        Ok(())
    }

    fn receive(&mut self) -> Result<u8> {
        self.wait()?;
        let byte = read_byte(self.bus, self.function.width, &self.data_cycles.read, RS);
        self.bus.port.pause(BEFORE_POLL_US);
        Ok(byte)
    }

    fn receive_cell(&mut self, address: u16) -> Result<u8> {
        Ok(self.receive()? & Self::bits_at(address))
    }

    fn seek(&mut self, address: u16) -> Result {
        let instruction = match address {
            CELLS.. => return Err(Stop::Invalid),
            FIRST_CGRAM_CELL.. => SET_CGRAM + (address - FIRST_CGRAM_CELL) as u8,
            LINE.. if self.function.two_lines => SET_DDRAM + SECOND_LINE + (address - LINE) as u8,
            _ => SET_DDRAM + address as u8,
        };
        self.send(0, instruction)
    }

    /// Where the counter goes from the end of a RAM is not promised.
    fn step_to(&mut self, span: Span, address: u16) -> Result {
        let needs_seek = [span.start, FIRST_CGRAM_CELL, CELLS].contains(&address);
        if needs_seek { self.seek(address) } else { Ok(()) }
    }
}

impl<P: Port> Driver for Hd44780<'_, P> {
    type Port = P;
    const CELL_BITS: u8 = 0xFF;

    fn bits_at(address: u16) -> u8 {
        if address < FIRST_CGRAM_CELL { Self::CELL_BITS } else { DOT_BITS }
    }

    fn bus(&mut self) -> &mut Bus<P> {
        self.bus
    }

    /// By instruction, from any width and phase. Like a reset pin, it goes through whatever the chip does.
    fn reset(&mut self) -> Result {
        for wait_us in [LONG_WAIT_US, LONG_WAIT_US, SHORT_WAIT_US] {
            self.bus.port.pause(wait_us);
            self.strobe(0, EIGHT_BITS);
        }
        self.bus.port.pause(SHORT_WAIT_US);
        let width = if self.function.width == Width::Four { FOUR_BITS } else { EIGHT_BITS };
        if width == FOUR_BITS {
            self.strobe(0, FOUR_BITS | 0x0F);
            self.bus.port.pause(SHORT_WAIT_US);
        }
        let function = width + TWO_LINES * u8::from(self.function.two_lines);
        for instruction in [function, SET_DISPLAY, CLEAR, SET_ENTRY + COUNT_UP] {
            self.put(0, instruction);
            self.bus.port.pause(BEFORE_POLL_US);
            self.watch_busy(2 * LONG_WAIT_US)?;
        }
        Ok(())
    }

    fn write(&mut self, span: Span, mut source: impl FnMut(u16) -> u8) -> Result {
        addresses(span).try_for_each(|address| {
            self.step_to(span, address)?;
            self.send(RS, source(address))
        })
    }

    fn read(&mut self, span: Span, mut sink: impl FnMut(u16, u8)) -> Result {
        addresses(span).try_for_each(|address| {
            self.step_to(span, address)?;
            self.receive_cell(address).map(|cell| sink(address, cell))
        })
    }

    fn exchange(
        &mut self,
        span: Span,
        descending: bool,
        value: u8,
        mut sink: impl FnMut(u16, u8),
    ) -> Result {
        // A read moves the counter on, and one that follows a write is invalid.
        in_order(span, descending).try_for_each(|address| {
            self.seek(address)?;
            sink(address, self.receive_cell(address)?);
            self.seek(address)?;
            self.send(RS, value)
        })
    }

    fn cycles(&self) -> Option<Cycles> {
        Some(self.cycles)
    }

    fn repeat(&mut self, micros: u32) -> Result<Repeated> {
        Ok(self.bus.repeat(&self.cycles.write, RS | u16::from(REPEATED_BYTE), micros))
    }

    fn special<'a>(&mut self, op: protocol::Op, block: &'a mut Block) -> Result<Answer<'a>> {
        let protocol::Op::Hd44780(op) = op else {
            return Err(Stop::Invalid);
        };
        let is_right = |direction| u8::from(direction == Direction::Right);
        match op {
            Op::StatusAfter(byte) => {
                self.bus.precharge(byte);
                let status = read_byte(self.bus, self.function.width, &self.cycles.read, 0);
                return Ok(one_byte(block, status));
            }
            Op::Watch(watch) => {
                let done = |status| status & watch.mask == watch.value;
                return self.watch(watch.timeout_us, done).map(Answer::Watched);
            }
            Op::ReadCounter => {
                self.wait()?;
                self.bus.port.pause(COUNTER_LAG_US);
                let status = read_byte(self.bus, self.function.width, &self.cycles.read, 0);
                return Ok(one_byte(block, status));
            }
            Op::Clear => self.send(0, CLEAR),
            Op::Home => self.send(0, HOME),
            Op::SetEntry { cursor, shifts } => {
                self.send(0, SET_ENTRY + COUNT_UP * is_right(cursor) + u8::from(shifts))
            }
            Op::SetDisplay { on, cursor, blink } => self
                .send(0, SET_DISPLAY + 4 * u8::from(on) + 2 * u8::from(cursor) + u8::from(blink)),
            Op::MoveCursor(direction) => self.send(0, MOVE_CURSOR + 4 * is_right(direction)),
            Op::ShiftDisplay(direction) => self.send(0, SHIFT_DISPLAY + 4 * is_right(direction)),
            Op::SetDdramAddress(address @ 0..0x80) => self.send(0, SET_DDRAM + address),
            Op::SetCgramAddress(address @ 0..0x40) => self.send(0, SET_CGRAM + address),
            Op::WriteByte(byte) => self.send(RS, byte),
            Op::WriteAndWatch(byte) => {
                self.wait()?;
                self.put(RS, byte);
                let watched = self.watch_busy(self.config.busy_timeout_us)?;
                // An early answer of ready may be wrong.
                self.bus.port.pause(BEFORE_POLL_US);
                return Ok(Answer::Watched(watched));
            }
            Op::ReadBytes(count) => {
                let bytes = room(block, count)?;
                for byte in bytes.iter_mut() {
                    *byte = self.receive()?;
                }
                return Ok(Answer::Bytes(bytes));
            }
            Op::SetDdramAddress(_) | Op::SetCgramAddress(_) => Err(Stop::Invalid),
        }?;
        Ok(Answer::Nothing)
    }
}
