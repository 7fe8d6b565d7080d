//! Several simulated modules at once, one on each core, reported in their order.

use std::sync::mpsc::{self, Sender};
use std::sync::{Mutex, PoisonError};

use lcdrig_suite::bench::{CaseRecord, Entry, Plan};
use lcdrig_suite::session::{Session, Totals};

enum News {
    Case(Box<CaseRecord>),
    Done(Totals),
}

/// A reader that has gone needs no news.
fn run_module(plan: &Plan, entries: &[Entry], news: &Sender<News>) {
    let mut session = Session::new(plan.clone());
    for entry in entries {
        news.send(News::Case(Box::new(session.run(entry)))).ok();
    }
    news.send(News::Done(session.into_totals())).ok();
}

pub fn run(session: &mut Session, entries: &[Entry], mut after_each: impl FnMut(&CaseRecord)) {
    let modules = entries.chunk_by(|one, next| one.key.module == next.key.module);
    let (mut jobs, channels): (Vec<_>, Vec<_>) = modules
        .map(|entries| {
            let (sender, receiver) = mpsc::channel();
            ((entries, sender), receiver)
        })
        .unzip();
    // The longest first, so that no core is left with one at the end.
    jobs.sort_by_key(|(entries, _)| entries.len());
    let cores = std::thread::available_parallelism().map_or(1, usize::from).min(jobs.len());
    let (plan, jobs) = (session.plan.clone(), Mutex::new(jobs));
    let next_job = || jobs.lock().unwrap_or_else(PoisonError::into_inner).pop();
    std::thread::scope(|scope| {
        for _ in 0..cores {
            scope.spawn(|| {
                std::iter::from_fn(&next_job)
                    .for_each(|(entries, news)| run_module(&plan, entries, &news))
            });
        }
        for news in channels.into_iter().flatten() {
            match news {
                News::Case(record) => after_each(&record),
                News::Done(totals) => session.take_in(totals),
            }
        }
    });
}
