//! The Pi's code on an emulated Pi, booted once for all trials. It proves levels, and no timing.

#[cfg(unix)]
mod guest;
#[cfg(unix)]
#[allow(dead_code, reason = "this target uses a part")]
#[path = "../e2e/pty.rs"]
mod pty;
#[path = "../support/mod.rs"]
mod support;
#[cfg(unix)]
mod trials;

#[cfg(unix)]
fn main() -> std::process::ExitCode {
    use std::sync::{Arc, Mutex, PoisonError};

    use libtest_mimic::{Arguments, Trial};

    let booted = Arc::new(Mutex::new(None));
    let trial = |(name, body): trials::Trial| {
        let booted = Arc::clone(&booted);
        let run = move || {
            let mut booted = booted.lock().unwrap_or_else(PoisonError::into_inner);
            // A trial that fails takes its guest with it, so that the next gets a fresh one.
            let mut guest = booted.take().unwrap_or_else(guest::Guest::boot);
            body(&mut guest);
            *booted = Some(guest);
            Ok(())
        };
        // They need what `cargo xtask pi` builds.
        Trial::test(name, run).with_ignored_flag(true)
    };
    let conclusion = libtest_mimic::run(&Arguments::from_args(), trials::ALL.map(trial).into());
    let guest = booted.lock().unwrap_or_else(PoisonError::into_inner).take();
    guest.into_iter().for_each(|mut guest| guest.hand_over_line_counts());
    conclusion.exit_code()
}

#[cfg(not(unix))]
fn main() {}
