//! The bench, the cases common to all controllers, margins, diagnosis, and the session that runs them.
//!
//! May use `base`, `module`, `evidence` and `rig`. It knows no one controller, and it must never use
//! `sim`: it reaches a unit only through the rig's traits, so no verdict can look at an injected fault.

pub mod bench;
pub mod cases;
pub mod diagnosis;
pub mod reference;
pub mod session;
