//! What the front ends share: run, learn, inspect, soak, the doctor, the wiring, and the choice of rig.
//!
//! May use every other crate of the harness. It knows no terminal: each job reaches its user through
//! a trait or a callback that the front end gives it.

pub mod attempts;
pub mod doctor;
pub mod inspection;
pub mod learning;
pub mod pool;
pub mod recording;
pub mod rigs;
pub mod run;
pub mod soak;
pub mod viewfinder;
pub mod wiring;
pub mod workplace;
