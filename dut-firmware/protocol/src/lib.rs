//! What the host and the firmware say to each other. Internal to lcdrig: both ends ship together.
//!
//! The host sends one [`Request`] at a time and repeats it until the [`Response`] with the same
//! sequence number arrives. The firmware answers a repeat from its cache, so no write happens twice.
#![no_std]

mod config;
pub mod frame;
pub mod hd44780;
pub mod ht1621;
pub mod ks0108;
mod message;
mod op;
pub mod pico;
pub mod t6963c;

pub use config::{Config, Interface, ParallelTiming, SerialTiming};
pub use message::{Answer, Mismatches, ModuleFault, Refusal, Repeated, Request, Response, Watched};
pub use op::{Op, Pattern, RAW_READ, REPEATED_BYTE, Script, Span, Watch};

/// Raised with every change to the encoding of a message.
pub const VERSION: u8 = 3;

/// The link's speed after a restart, and again once the host has been silent.
pub const DEFAULT_BAUD: u32 = 115_200;

/// The Debug Probe has no flow control, and drops bytes well before the UART's own limit.
pub const MAX_BAUD: u32 = 1_000_000;
/// A DUT that hears no request at a new rate within this time goes back to the one before.
pub const BAUD_TRIAL_US: u32 = 500_000;

/// What the core reports as its build when it runs on the host, and no board is there.
pub const VIRTUAL_BUILD: u64 = 0;

/// The most memory cells that one request or response carries.
pub const MAX_BLOCK: usize = 240;

/// The firmware gives up on a script that runs longer than this.
pub const SCRIPT_BUDGET_US: u32 = 2_000_000;

/// The firmware releases the module's pins when the host has been silent this long.
pub const HOST_SILENCE_US: u32 = 5_000_000;

/// The data lines within a word of pin levels. Control lines follow from bit 8.
pub const DATA_LINES: u16 = 0x00FF;
