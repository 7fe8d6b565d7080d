//! Ctrl-C and its kin become an error, so that a run winds down in order and the module loses power last.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use signal_hook::consts;

use crate::error::RigError;

static INTERRUPTED: OnceLock<Arc<AtomicBool>> = OnceLock::new();

#[cfg(unix)]
const SIGNALS: &[i32] = &[consts::SIGINT, consts::SIGTERM, consts::SIGHUP, consts::SIGQUIT];
#[cfg(not(unix))]
const SIGNALS: &[i32] = &[consts::SIGINT, consts::SIGTERM];

/// From now on, for the rest of the process.
pub fn catch() -> Result<(), RigError> {
    let flag = Arc::new(AtomicBool::new(false));
    if INTERRUPTED.set(Arc::clone(&flag)).is_ok() {
        for &signal in SIGNALS {
            signal_hook::flag::register(signal, Arc::clone(&flag))
                .map_err(|error| RigError(format!("cannot catch signal {signal}: {error}")))?;
        }
    }
    Ok(())
}

pub fn happened() -> bool {
    INTERRUPTED.get().is_some_and(|flag| flag.load(Ordering::Relaxed))
}

pub fn check() -> Result<(), RigError> {
    if happened() { Err(RigError("interrupted".to_owned())) } else { Ok(()) }
}
