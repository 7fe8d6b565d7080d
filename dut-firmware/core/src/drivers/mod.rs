//! One driver per controller. Only these files know the opcodes that the firmware sends.

pub mod hd44780;
pub mod ht1621;
pub mod ks0108;
pub mod t6963c;

use lcdrig_protocol::{Answer, MAX_BLOCK, ModuleFault, Op, Refusal, Repeated, Span};

use crate::bus::{Bus, Cycles};

/// Why a script stopped early.
pub enum Stop {
    Module(ModuleFault),
    Invalid,
}

impl From<ModuleFault> for Stop {
    fn from(fault: ModuleFault) -> Self {
        Self::Module(fault)
    }
}

impl From<Refusal> for Stop {
    fn from(_: Refusal) -> Self {
        Self::Invalid
    }
}

pub type Result<T = ()> = core::result::Result<T, Stop>;

/// Shorter accesses poll from the start, which is what shows how long a chip is busy.
const LONG_LOOP: u16 = 32;

/// Room for the bytes of an answer.
pub type Block = [u8; MAX_BLOCK];

pub trait Driver {
    type Port: crate::Port;

    /// The bits that a memory cell has.
    const CELL_BITS: u8;

    /// Those that this cell is sure to have.
    fn bits_at(_address: u16) -> u8 {
        Self::CELL_BITS
    }

    fn bus(&mut self) -> &mut Bus<Self::Port>;

    fn reset(&mut self) -> Result;

    /// Writes `source(address)` to each cell.
    fn write(&mut self, span: Span, source: impl FnMut(u16) -> u8) -> Result;

    /// Gives each cell's address and contents to `sink`.
    fn read(&mut self, span: Span, sink: impl FnMut(u16, u8)) -> Result;

    /// Reads each cell and writes `value` to it before going on to the next.
    fn exchange(
        &mut self,
        span: Span,
        descending: bool,
        value: u8,
        sink: impl FnMut(u16, u8),
    ) -> Result;

    /// `None` on a serial bus.
    fn cycles(&self) -> Option<Cycles> {
        None
    }

    fn repeat(&mut self, _micros: u32) -> Result<Repeated> {
        Err(Stop::Invalid)
    }

    /// Runs an operation that only this controller has.
    fn special<'a>(&mut self, op: Op, block: &'a mut Block) -> Result<Answer<'a>>;
}

fn addresses(span: Span) -> impl Iterator<Item = u16> {
    (0..span.len).map(move |offset| span.start.wrapping_add(offset))
}

fn in_order(span: Span, descending: bool) -> impl Iterator<Item = u16> {
    (0..span.len).map(move |index| {
        span.start.wrapping_add(if descending { span.len - 1 - index } else { index })
    })
}

/// The first `len` bytes of the block.
pub fn room(block: &mut Block, len: impl Into<usize>) -> Result<&mut [u8]> {
    block.get_mut(..len.into()).ok_or(Stop::Invalid)
}

fn one_byte(block: &mut Block, byte: u8) -> Answer<'_> {
    block[0] = byte;
    Answer::Bytes(&block[..1])
}
