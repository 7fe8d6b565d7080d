//! Samsung KS0108B (datasheet of 1997, pages 11 to 13).

use lcdrig_protocol::ks0108::{DI, Op, RST, RW, Selects, Target};
use lcdrig_protocol::{
    self as protocol, Answer, Config, ModuleFault, ParallelTiming, REPEATED_BYTE, Repeated, Span,
};

use super::{Block, Driver, LONG_LOOP, Result, Stop, addresses, in_order, one_byte, room};
use crate::bus::{Bus, Cycles};
use crate::{Port, Ready};

const BUSY: u8 = 0x80;
const RESETTING: u8 = 0x10;

const DISPLAY_OFF: u8 = 0x3E;
const SET_COLUMN: u8 = 0x40;
const SET_PAGE: u8 = 0xB8;
const SET_START_LINE: u8 = 0xC0;

const COLUMNS: u16 = 64;
const CHIP_BYTES: u16 = 8 * COLUMNS;

pub fn idle(selects: &Selects) -> u16 {
    RST | selects.nobody.unwrap_or(0)
}

pub struct Ks0108<'a, P> {
    bus: &'a mut Bus<P>,
    cycles: Cycles,
    data_cycles: Cycles,
    config: &'a Config,
    selects: &'a Selects,
    target: &'a mut Target,
    is_in_long_loop: bool,
}

impl<'a, P: Port> Ks0108<'a, P> {
    /// The second timing is that of display data.
    pub fn new(
        bus: &'a mut Bus<P>,
        timings: [&ParallelTiming; 2],
        config: &'a Config,
        selects: &'a Selects,
        target: &'a mut Target,
    ) -> Self {
        let [cycles, data_cycles] = timings.map(Cycles::motorola_6800);
        Self { bus, cycles, data_cycles, config, selects, target, is_in_long_loop: false }
    }
    fn levels(&self, target: Target) -> Result<u16> {
        match target {
            Target::Chip(chip) => self.selects.chips.get(usize::from(chip)).copied().flatten(),
            Target::All => self.selects.all,
            Target::Nobody => self.selects.nobody,
        }
        .ok_or(Stop::Invalid)
    }

    /// Refuses anything but one chip: the outputs of several would fight.
    fn levels_for_read(&self) -> Result<u16> {
        match *self.target {
            target @ Target::Chip(_) => self.levels(target),
            Target::All | Target::Nobody => Err(Stop::Invalid),
        }
    }

    fn wait_for(&mut self, chip: u8) -> Result {
        let (select, mask) = (self.levels(Target::Chip(chip))?, BUSY | RESETTING);
        let timeout_us = self.config.busy_timeout_us;
        let watched =
            self.bus.poll(&self.cycles.read, select, timeout_us, |status| status & mask == 0)?;
        if watched.matched {
            return Ok(());
        }
        Err(ModuleFault::NeverReady { chip, mask, status: watched.status }.into())
    }

    fn wait(&mut self) -> Result {
        if let Target::Chip(chip) = *self.target {
            return self.wait_for(chip);
        }
        let chips = self.selects.chips.iter().flatten().count() as u8;
        (0..chips).try_for_each(|chip| self.wait_for(chip))
    }

    fn strobe(&mut self, register: u16, byte: u8) -> Result {
        let select = self.levels(*self.target)?;
        let cycles = if register == DI { &self.data_cycles } else { &self.cycles };
        // A chip that saw R/W late would drive the bus against us, so a sweep shortens only D/I's set-up.
        if self.config.stress.is_some() {
            self.bus.set(RW, 0);
        }
        self.bus.cycle(&cycles.write, select | register | u16::from(byte));
        Ok(())
    }

    /// `None` if it is still to be done, after a wait. A long loop is on one chip at a time.
    fn access_as_usual(&mut self, is_write: bool, lines: u16) -> Option<u8> {
        let select = self.levels_for_read().ok().filter(|_| self.is_in_long_loop)?;
        let cycles = if lines & DI == 0 { &self.cycles } else { &self.data_cycles };
        let access = (if is_write { &cycles.write } else { &cycles.read }, select | lines);
        let ready = Ready { mask: BUSY | RESETTING, value: 0 };
        self.bus.access_as_usual((&self.cycles.read, select), 0, ready, access)
    }

    fn send(&mut self, register: u16, byte: u8) -> Result {
        if self.access_as_usual(true, register | u16::from(byte)).is_some() {
            return Ok(());
        }
        self.wait()?;
        self.strobe(register, byte)
    }

    fn receive(&mut self) -> Result<u8> {
        if let Some(byte) = self.access_as_usual(false, DI) {
            return Ok(byte);
        }
        let select = self.levels_for_read()?;
        self.wait()?;
        Ok(self.bus.cycle(&self.data_cycles.read, select | DI))
    }

    /// Does `access` for each address.
    fn each(
        &mut self,
        span: Span,
        mut addresses: impl Iterator<Item = u16>,
        mut access: impl FnMut(&mut Self, u16) -> Result,
    ) -> Result {
        // A sweep's writes need a step of their own.
        self.is_in_long_loop = span.len >= LONG_LOOP && self.config.stress.is_none();
        let result = addresses.try_for_each(|address| access(self, address));
        self.is_in_long_loop = false;
        result
    }

    fn seek(&mut self, address: u16) -> Result {
        *self.target = Target::Chip((address / CHIP_BYTES) as u8);
        self.send(0, SET_PAGE | (address % CHIP_BYTES / COLUMNS) as u8)?;
        self.send(0, SET_COLUMN | (address % COLUMNS) as u8)
    }
}

/// The page never counts on, so each new one needs its address set.
fn needs_seek(span: Span, address: u16) -> bool {
    address == span.start || address.is_multiple_of(COLUMNS)
}

impl<P: Port> Driver for Ks0108<'_, P> {
    type Port = P;
    const CELL_BITS: u8 = 0xFF;

    fn bus(&mut self) -> &mut Bus<P> {
        self.bus
    }

    fn reset(&mut self) -> Result {
        self.bus.pulse_low(RST, self.config.reset_pulse_us);
        // After a slow edge the status can show ready before the chip obeys.
        self.bus.port.pause(self.config.reset_pulse_us);
        Ok(())
    }

    fn write(&mut self, span: Span, mut source: impl FnMut(u16) -> u8) -> Result {
        self.each(span, addresses(span), |chips, address| {
            if needs_seek(span, address) {
                chips.seek(address)?;
            }
            chips.send(DI, source(address))
        })
    }

    fn read(&mut self, span: Span, mut sink: impl FnMut(u16, u8)) -> Result {
        self.each(span, addresses(span), |chips, address| {
            if needs_seek(span, address) {
                chips.seek(address)?;
                // The dummy read, which fills the output latch.
                chips.receive()?;
            }
            chips.receive().map(|byte| sink(address, byte))
        })
    }

    fn exchange(
        &mut self,
        span: Span,
        descending: bool,
        value: u8,
        mut sink: impl FnMut(u16, u8),
    ) -> Result {
        let mut page = None;
        self.each(span, in_order(span, descending), |chips, address| {
            // Reading moves Y on, so the column is set before the read and again before the write.
            let set_column = SET_COLUMN | (address % COLUMNS) as u8;
            if page.replace(address / COLUMNS) == Some(address / COLUMNS) {
                chips.send(0, set_column)
            } else {
                chips.seek(address)
            }?;
            chips.receive()?;
            sink(address, chips.receive()?);
            chips.send(0, set_column)?;
            chips.send(DI, value)
        })
    }

    fn cycles(&self) -> Option<Cycles> {
        Some(self.cycles)
    }

    fn repeat(&mut self, micros: u32) -> Result<Repeated> {
        let lines = self.levels(*self.target)? | DI | u16::from(REPEATED_BYTE);
        Ok(self.bus.repeat(&self.cycles.write, lines, micros))
    }

    fn special<'a>(&mut self, op: protocol::Op, block: &'a mut Block) -> Result<Answer<'a>> {
        let protocol::Op::Ks0108(op) = op else {
            return Err(Stop::Invalid);
        };
        match op {
            Op::Select(target) => self.levels(target).map(|_| *self.target = target),
            Op::StatusAfter(byte) => {
                let select = self.levels_for_read()?;
                self.bus.precharge(byte);
                return Ok(one_byte(block, self.bus.cycle(&self.cycles.read, select)));
            }
            Op::Watch(watch) => {
                let select = self.levels_for_read()?;
                let done = |status| status & watch.mask == watch.value;
                let watched = self.bus.poll(&self.cycles.read, select, watch.timeout_us, done)?;
                return Ok(Answer::Watched(watched));
            }
            Op::SetDisplay(on) => self.send(0, DISPLAY_OFF + u8::from(on)),
            Op::SetStartLine(line @ 0..64) => self.send(0, SET_START_LINE + line),
            Op::SetPage(page @ 0..8) => self.send(0, SET_PAGE + page),
            Op::SetColumn(column @ 0..64) => self.send(0, SET_COLUMN + column),
            Op::WriteByte(byte) => self.send(DI, byte),
            Op::WriteBlind(byte) => self.strobe(DI, byte),
            Op::ReadBytes(count) => {
                let bytes = room(block, count)?;
                for byte in bytes.iter_mut() {
                    *byte = self.receive()?;
                }
                return Ok(Answer::Bytes(bytes));
            }
            Op::SetStartLine(_) | Op::SetPage(_) | Op::SetColumn(_) => Err(Stop::Invalid),
        }?;
        Ok(Answer::Nothing)
    }
}
