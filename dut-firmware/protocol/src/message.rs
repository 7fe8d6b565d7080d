//! The two directions of the link.

use serde::{Deserialize, Serialize};

use crate::{Config, Script};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Request<'a> {
    /// Opens a conversation: releases the pins and asks who is there.
    Hello,
    /// The module has power: take hold of its pins, or change their timing.
    Configure(Config),
    /// Make every pin high-impedance.
    Release,
    /// Takes effect once the response has been sent.
    SetBaud(u32),
    /// Run the operations in order, up to the first fault or mismatch. The answer is the last one's.
    Run(#[serde(borrow)] Script<'a>),
    /// Sets the Pico's own switch for the module's supply; off releases the pins first. Answers with
    /// one byte: whether the supply is up.
    Supply(bool),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Response<'a> {
    Identity {
        build: u64,
    },
    Done {
        elapsed_us: u32,
        answer: Answer<'a>,
    },
    Fault(ModuleFault),
    Refused(Refusal),
    /// Something arrived that was no frame. Carries no sequence number of meaning.
    Garbled,
    /// The firmware's last words before it restarts. Carries no sequence number of meaning.
    Panicked(&'a str),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Answer<'a> {
    Nothing,
    Bytes(&'a [u8]),
    Checksum(u32),
    Mismatches(Mismatches),
    Watched(Watched),
    Repeated(Repeated),
}

/// How memory differs from a pattern.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mismatches {
    pub count: u32,
    pub first_address: u16,
    pub first_value: u8,
    pub first_wrong_bits: u8,
}

/// The end of a [`crate::Watch`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Watched {
    pub matched: bool,
    pub status: u8,
    pub waited_us: u32,
}

/// The end of an [`crate::Op::Repeat`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Repeated {
    pub cycles: u32,
    pub micros: u32,
}

/// The module did not let an operation finish.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ModuleFault {
    /// The status bits in `mask` never showed ready. Chips count from 0.
    NeverReady { chip: u8, mask: u8, status: u8 },
    /// The T6963C kept STA6 set for a peek or copy at this address.
    ScreenRefused { address: u16 },
    /// Every wait ended in time, but together they used up the script's budget.
    TooSlow,
}

/// The firmware would not act on a request. Never the module's fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Refusal {
    /// The pins are released: the firmware restarted, or the host was silent too long.
    NotConfigured,
    /// The frame is of another protocol version.
    Version,
    /// The request does not decode, is out of range, or is for another controller.
    Invalid,
}
