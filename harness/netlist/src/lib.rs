//! The rig's circuit as one netlist: its parts, each kit's nets, the electrical rules, and the drawings.
//!
//! May use `base` and `module`, and takes the Pico's pins from the firmware's protocol. It opens no rig.

pub mod circuit;
pub mod kits;
pub mod output;
pub mod parts;
pub mod rules;
