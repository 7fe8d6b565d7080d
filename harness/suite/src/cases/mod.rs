//! The cases, and the steps of cases, that are the same on every controller.

pub mod common;
pub mod current;
pub mod glass;
mod list;
pub mod margin;
pub mod ram;
pub mod reference;
mod screen;
pub mod study;
pub mod timing;
pub mod user;
pub mod viewfinder;
