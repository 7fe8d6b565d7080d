//! What the bytes show of the driver, beyond the state that they leave.

use lcdrig_base::units::Time;
use lcdrig_evidence::bus::Bits;
use lcdrig_evidence::check::{ByteSet, Log};
use lcdrig_protocol::hd44780::{RS, RW, Width};

use super::framing::{Byte, LOW_LINES, TOO_QUICK};
use crate::hd44780::chip::{Instruction, Ram, SHORT_TIME, SPACE};

pub const LOST_PHASE: &str = "lost-phase";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sign {
    /// RS or R/W changes after the first nibble of a write.
    HalfWrite,
    HalfRead,
    /// The driver's waits fall within the bytes, and no longer between them.
    WaitsMove,
}

/// Nibbles that pair up otherwise than the driver means.
#[derive(Clone, Copy)]
pub struct Slip {
    pub at: Time,
    pub sign: Sign,
    /// Bytes that went into the RAM meanwhile.
    pub spoilt: u64,
    /// Of any kind.
    bytes: u64,
    pub ended: Option<Time>,
}

#[derive(Clone, Default)]
pub struct Habits {
    pub is_initialised: bool,
    pub low_lines_move: bool,
    last_low: Option<Bits>,
    last_end: Option<Time>,
    /// Bytes in a row that have their wait within them, and all that had it before them.
    moved_waits: u32,
    sound_waits: u32,
    pub slip: Option<Slip>,
    /// The first that did harm before an initialisation ended it.
    pub past_slip: Option<Slip>,
    /// Characters that came in 8-bit mode with nothing on the lower lines, and the first of them.
    pub narrow: Option<(Time, u64)>,
    narrow_run: u64,
    has_paired_data: bool,
    /// Runs of those that cannot be pairs of nibbles.
    odd_runs: u64,
    pub function_at: Option<Time>,
    /// When characters first came with the display off, and how many since, while it has not come on.
    pub unseen: Option<(Time, usize)>,
    pub characters: ByteSet,
    last_instruction: Option<Instruction>,
    /// CGRAM addresses that were set and never used, as letters are that come with RS low.
    pub idle_addresses: u64,
}

impl Habits {
    pub fn is_out_of_phase(&self) -> bool {
        self.slip.is_some()
    }

    /// Whether they come in pairs, as from a driver that takes the chip to be in 4-bit mode.
    pub fn sends_nibbles_in_vain(&self) -> bool {
        self.narrow.is_some_and(|(_, count)| count >= 4) && self.odd_runs + self.narrow_run % 2 == 0
    }

    pub fn lacks_low_lines(&self) -> bool {
        self.narrow.is_some_and(|(_, count)| count >= 4)
            && !self.has_paired_data
            && !self.sends_nibbles_in_vain()
            && self.last_low.is_some_and(|low| low.known != LOW_LINES)
    }

    pub fn note(&mut self, byte: &Byte, log: &mut Log) {
        let (at, kind) = (byte.last.transfer.end, byte.last.kind());
        if kind != 0 && kind != RW {
            self.last_instruction = None;
        }
        if kind == RS {
            byte.data.byte().inspect(|&code| self.characters.insert(code));
        }
        match byte.width {
            Width::Four => self.note_pair(byte, log),
            Width::Eight => {
                if let Some(slip) = self.slip.take().filter(|slip| slip.spoilt >= 2) {
                    self.past_slip.get_or_insert(Slip { ended: Some(at), ..slip });
                }
                self.note_whole(byte, log)
            }
        }
        self.last_end = (kind & RW == 0).then_some(at);
    }

    fn note_whole(&mut self, byte: &Byte, log: &mut Log) {
        let (at, kind, low) = (byte.last.transfer.end, byte.last.kind(), byte.data.only(LOW_LINES));
        if kind & RW != 0 {
            return;
        }
        self.low_lines_move |= self.last_low.replace(low).is_some_and(|last| last.contradicts(low));
        if self.low_lines_move {
            self.narrow = None;
        } else if kind == RS && (self.is_initialised || low.known != LOW_LINES) {
            self.narrow.get_or_insert((at, 0)).1 += 1;
            self.narrow_run += 1;
            // Once for each pair, so that a true 8-bit bus with half its lines probed is not garbled.
            if self.narrow_run.is_multiple_of(2) && self.odd_runs == 0 {
                log.sense.odd_write(at);
            }
        } else {
            self.odd_runs += std::mem::take(&mut self.narrow_run) % 2;
        }
    }

    fn note_pair(&mut self, byte: &Byte, log: &mut Log) {
        let (first, last) = (byte.first.transfer.end, byte.last.transfer.end);
        self.has_paired_data |= byte.last.kind() == RS;
        match self.last_end.map(|end| (first - end, last - first)) {
            Some((before, within)) if before < TOO_QUICK && within >= SHORT_TIME => {
                self.moved_waits += 1
            }
            Some((before, within)) => {
                self.moved_waits = 0;
                self.sound_waits += u32::from(before >= SHORT_TIME && within < TOO_QUICK);
            }
            None => {}
        }
        let sign = match byte.first.kind() ^ byte.last.kind() {
            0 => (self.moved_waits >= 2 && self.sound_waits >= 2).then_some(Sign::WaitsMove),
            _ if byte.first.transfer.read => Some(Sign::HalfRead),
            _ => Some(Sign::HalfWrite),
        };
        if let Some(sign) = sign {
            let slip =
                self.slip.get_or_insert(Slip { at: last, sign, spoilt: 0, bytes: 0, ended: None });
            // Before an initialisation, one stray pulse is harmless.
            slip.spoilt += u64::from(byte.first.kind() == RS);
        }
        /// Whatever its style, an initialisation has brought the chip back by then.
        const LONGEST_RESYNC: u64 = 4;
        if let Some(slip) = &mut self.slip {
            slip.spoilt += u64::from(byte.last.kind() == RS);
            slip.bytes += 1;
            if slip.spoilt >= 2 || slip.bytes > LONGEST_RESYNC {
                log.odd(last, LOST_PHASE, "bytes are sent while the nibbles are out of phase");
            }
        }
    }

    pub fn instruction(&mut self, at: Time, instruction: Instruction, log: &mut Log) {
        let before = self.last_instruction.replace(instruction);
        match instruction {
            Instruction::Undefined => {
                return log.warn(
                    at,
                    "unknown-command",
                    "0x00 is no HD44780 instruction, and is taken to do nothing",
                );
            }
            Instruction::Display(display) if display.on => {
                log.sense.is_switched_on = true;
                self.unseen = None;
            }
            Instruction::Clear => self.unseen = None,
            Instruction::Address(Ram::Glyphs, _)
                if matches!(before, Some(Instruction::Address(Ram::Glyphs, _))) =>
            {
                self.idle_addresses += 1;
                log.sense.odd_write(at);
            }
            _ => {}
        }
        log.sense.commands += 1;
    }

    pub fn character(&mut self, at: Time, code: Bits, is_on: bool) {
        if !is_on && code.byte() != Some(SPACE) {
            self.unseen.get_or_insert((at, 0)).1 += 1;
        }
    }
}
