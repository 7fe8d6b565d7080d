//! The suite as libtest-mimic trials, for `lcdrig run`, `cargo test` and nextest alike.

use std::sync::{Arc, Mutex, PoisonError};

use libtest_mimic::{Arguments, Completion, Conclusion, Trial};

use super::{CaseRecord, Entry, Session};
use crate::verdict::Verdict;

/// The entries that the arguments' filters let through.
pub fn selected(entries: Vec<Entry>, arguments: &Arguments) -> Vec<Entry> {
    let is_selected =
        |entry: &Entry| !arguments.is_filtered_out(&Trial::test(entry.key.to_string(), || Ok(())));
    entries.into_iter().filter(is_selected).collect()
}

/// Runs or lists the entries, calls `report` after each one that runs, and powers the module down.
pub fn run(
    entries: Vec<Entry>,
    mut arguments: Arguments,
    session: Session,
    report: impl Fn(&CaseRecord) + Clone + Send + 'static,
) -> (Session, Conclusion) {
    let shared = Arc::new(Mutex::new(Some(session)));
    let trial = |entry: Entry| {
        let (shared, report) = (Arc::clone(&shared), report.clone());
        Trial::ignorable_test(entry.key.to_string(), move || {
            let mut session = shared.lock().unwrap_or_else(PoisonError::into_inner);
            let record = session.as_mut().ok_or("the session has ended")?.run(&entry);
            report(&record);
            let message = record.message.unwrap_or_default();
            match record.verdict {
                Verdict::Pass => Ok(Completion::Completed),
                Verdict::NotChecked => Ok(Completion::ignored_with(message)),
                verdict => Err(format!("{verdict}: {message}").into()),
            }
        })
    };
    // There is one socket.
    arguments.test_threads = Some(1);
    let conclusion = libtest_mimic::run(&arguments, entries.into_iter().map(trial).collect());
    let taken = shared.lock().unwrap_or_else(PoisonError::into_inner).take();
    let mut session = taken.expect("only this function takes the session");
    session.finish_module();
    (session, conclusion)
}
