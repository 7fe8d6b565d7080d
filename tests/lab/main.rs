//! lcdrig with a real PostgreSQL server, and a real labgrid pool behind sshd. `cargo xtask lab` runs these.
#![cfg(unix)]

#[path = "../support/mod.rs"]
mod support;

mod pool;
mod postgres;
mod servers;
