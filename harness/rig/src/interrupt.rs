//! Ctrl-C and its kin become an error, so that a run winds down in order and the module loses power last.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use lcdrig_base::error::RigError;
use signal_hook::consts;

static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static CATCHING: AtomicBool = AtomicBool::new(false);

#[cfg(unix)]
const SIGNALS: &[i32] = &[consts::SIGINT, consts::SIGTERM, consts::SIGHUP, consts::SIGQUIT];
#[cfg(not(unix))]
const SIGNALS: &[i32] = &[consts::SIGINT, consts::SIGTERM];

/// From now on, for the rest of the process.
pub fn catch() -> Result<(), RigError> {
    if !CATCHING.swap(true, Ordering::Relaxed) {
        for &signal in SIGNALS {
            signal_hook::flag::register(signal, Arc::clone(&INTERRUPTED))
                .map_err(|error| RigError(format!("cannot catch signal {signal}: {error}")))?;
        }
    }
    Ok(())
}

pub fn happened() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}

/// For a Ctrl-C that came as a key.
pub fn raise() {
    INTERRUPTED.store(true, Ordering::Relaxed);
}

pub fn check() -> Result<(), RigError> {
    if happened() { Err(RigError("interrupted".to_owned())) } else { Ok(()) }
}
