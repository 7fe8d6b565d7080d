//! Everything that the host knows about each controller, in a folder of its own.
//!
//! Each folder has the same parts: `mod.rs` (pins, limits and the fixture's `chip` section),
//! `chip.rs` (what the datasheet promises), `model` (a simulated chip, which fills the
//! datasheet's gaps from switches), `decoder.rs` (a chip followed through a capture, which leaves
//! them unknown), `cases`, `studies` and `diagnosis.rs`. None of them shares an opcode with the firmware's drivers.
//!
//! May use `base`, `module`, `evidence`, `rig`, `suite` and, in the models only, `sim`. Cases and
//! diagnosis reach a unit only through the bench.

mod controller;
mod hd44780;
mod ht1621;
mod ks0108;
mod list;
mod t6963c;
#[cfg(test)]
mod tests;
mod twins;

pub use self::list::{built_in, load, parse_fixture, replica, setting, subject};
