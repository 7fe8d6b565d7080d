//! The suite as libtest-mimic trials, for `cargo test` and nextest.

use std::cell::RefCell;

use lcdrig_base::verdict::Verdict;
use lcdrig_suite::bench::Entry;
use lcdrig_suite::session::Session;
use libtest_mimic::{Arguments, Completion, Conclusion, Trial};

thread_local! {
    /// A trial must be `Send`, which a rig is not. With one test thread, trials run on the caller's.
    static SESSION: RefCell<Option<Session>> = const { RefCell::new(None) };
}

/// The entries that the arguments' filters let through.
pub fn selected(entries: Vec<Entry>, arguments: &Arguments) -> Vec<Entry> {
    let is_selected =
        |entry: &Entry| !arguments.is_filtered_out(&Trial::test(entry.key.to_string(), || Ok(())));
    entries.into_iter().filter(is_selected).collect()
}

/// Runs or lists the entries, and powers the module down.
pub fn run(
    entries: Vec<Entry>,
    mut arguments: Arguments,
    session: Session,
) -> (Session, Conclusion) {
    SESSION.set(Some(session));
    let trial = |entry: Entry| {
        Trial::ignorable_test(entry.key.to_string(), move || {
            let record = SESSION.with_borrow_mut(|session| Some(session.as_mut()?.run(&entry)));
            let record = record.ok_or("the trial ran on another thread than its session")?;
            let causes =
                record.diagnosis.iter().map(|cause| format!("\n{}: {}", cause.kind, cause.message));
            let message: String = record.message.into_iter().chain(causes).collect();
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
    let mut session = SESSION.take().expect("only this function takes the session");
    session.finish_module();
    (session, conclusion)
}
