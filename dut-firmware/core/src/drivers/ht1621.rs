//! Holtek HT1621 (datasheet revision 1.30, pages 9 to 13).

use lcdrig_protocol::ht1621::{CS, Clock, Command, Op, RD, WR};
use lcdrig_protocol::{self as protocol, Answer, Span};

use super::{Block, Driver, Result, Stop, addresses, in_order, room};
use crate::Port;
use crate::bus::{Bits, Bus, Serial};

pub const IDLE: u16 = CS | WR | RD;

const COMMAND_MODE: u16 = 0b100;
const WRITE_MODE: u16 = 0b101;
const READ_MODE: u16 = 0b110;

/// The mode ID's three bits and the six of the address can reach this many cells.
const ADDRESS_SPACE: u32 = 64;

pub struct Ht1621<'a, P> {
    pub wires: Serial<'a, P>,
    /// For the bits of cells.
    pub data_bits: &'a Bits,
}

impl<P: Port> Ht1621<'_, P> {
    fn send_high_first(&mut self, value: u16, bits: u8) {
        for bit in (0..bits).rev() {
            self.wires.write_bit(value >> bit & 1 != 0);
        }
    }

    fn send_nibble(&mut self, nibble: u8) {
        for bit in 0..4 {
            self.wires.write_bit(nibble >> bit & 1 != 0);
        }
    }

    fn ask_for_bits(&mut self, count: u8) {
        (0..count).for_each(|_| self.wires.ask_for_bit());
    }

    /// One frame in a data mode, with `each` called for every cell.
    fn data_frame(
        &mut self,
        mode: u16,
        span: Span,
        mut each: impl FnMut(&mut Self, u16),
    ) -> Result {
        if self.wires.is_selected() || u32::from(span.start) + u32::from(span.len) > ADDRESS_SPACE {
            return Err(Stop::Invalid);
        }
        self.wires.select();
        self.send_high_first(mode << 6 | span.start, 9);
        let usual = core::mem::replace(&mut self.wires.bits, self.data_bits);
        for address in addresses(span) {
            each(self, address);
        }
        self.wires.bits = usual;
        self.wires.deselect();
        Ok(())
    }

    fn command(&mut self, command: Command, more: bool) -> Result {
        let code = code(command).ok_or(Stop::Invalid)?;
        if !self.wires.is_selected() {
            self.wires.select();
            self.send_high_first(COMMAND_MODE, 3);
        }
        // The ninth bit is ignored.
        self.send_high_first(u16::from(code) << 1, 9);
        if !more {
            self.wires.deselect();
        }
        Ok(())
    }
}

fn code(command: Command) -> Option<u8> {
    Some(match command {
        Command::System(on) => u8::from(on),
        Command::Lcd(on) => 0x02 + u8::from(on),
        Command::Timer(on) => 0x04 + 2 * u8::from(on),
        Command::Watchdog(on) => 0x05 + 2 * u8::from(on),
        Command::Tone(on) => 0x08 + u8::from(on),
        Command::ClearTimer => 0x0C,
        Command::ClearWatchdog => 0x0E,
        Command::Clock(Clock::Crystal) => 0x14,
        Command::Clock(Clock::Rc) => 0x18,
        Command::Clock(Clock::External) => 0x1C,
        Command::Bias { third, commons: commons @ 2..=4 } => {
            0x20 + 4 * (commons - 2) + u8::from(third)
        }
        Command::Tone4k => 0x40,
        Command::Tone2k => 0x60,
        Command::Irq(on) => 0x80 + 8 * u8::from(on),
        Command::TimeBase(power @ 0..=7) => 0xA0 + power,
        Command::Normal => 0xE3,
        Command::Bias { .. } | Command::TimeBase(_) => return None,
    })
}

impl<P: Port> Driver for Ht1621<'_, P> {
    type Port = P;
    const CELL_BITS: u8 = 0x0F;

    fn bus(&mut self) -> &mut Bus<P> {
        self.wires.bus
    }

    /// The chip has no reset pin; CS high resets its serial logic.
    fn reset(&mut self) -> Result {
        self.wires.deselect();
        Ok(())
    }

    fn write(&mut self, span: Span, mut source: impl FnMut(u16) -> u8) -> Result {
        self.data_frame(WRITE_MODE, span, |chip, address| chip.send_nibble(source(address)))
    }

    fn read(&mut self, span: Span, mut sink: impl FnMut(u16, u8)) -> Result {
        // A cell is all in once the next has begun, or the frame has ended.
        let mut before = None;
        self.data_frame(READ_MODE, span, |chip, address| {
            chip.ask_for_bits(1);
            before.replace(address).inspect(|&before| sink(before, chip.wires.heard));
            chip.ask_for_bits(3);
        })?;
        before.inspect(|&last| sink(last, self.wires.heard));
        Ok(())
    }

    fn exchange(
        &mut self,
        span: Span,
        descending: bool,
        value: u8,
        mut sink: impl FnMut(u16, u8),
    ) -> Result {
        let mut each = |chip: &mut Self, address| {
            chip.ask_for_bits(4);
            chip.send_nibble(value);
            sink(address, chip.wires.heard);
        };
        if !descending {
            return self.data_frame(WRITE_MODE, span, each);
        }
        // The address only counts up.
        in_order(span, true)
            .try_for_each(|start| self.data_frame(WRITE_MODE, Span { start, len: 1 }, &mut each))
    }

    fn special<'a>(&mut self, op: protocol::Op, block: &'a mut Block) -> Result<Answer<'a>> {
        match op {
            protocol::Op::Ht1621(Op::Command { command, more }) => {
                self.command(command, more).map(|()| Answer::Nothing)
            }
            protocol::Op::Ht1621(Op::ReadModifyWrite { span, flip }) => {
                let old = room(block, span.len)?;
                self.data_frame(WRITE_MODE, span, |chip, address| {
                    chip.ask_for_bits(4);
                    chip.wires.wait_for_bit();
                    let nibble = chip.wires.heard;
                    chip.send_nibble(nibble ^ flip);
                    old[usize::from(address - span.start)] = nibble;
                })?;
                Ok(Answer::Bytes(old))
            }
            _ => Err(Stop::Invalid),
        }
    }
}
