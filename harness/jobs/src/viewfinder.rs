//! Setting a camera up: a trial of the glass check, and then a live view.

use std::sync::Arc;

use lcdrig_base::error::{Error, RigError};
use lcdrig_base::verdict::Verdict;
use lcdrig_controllers as controllers;
use lcdrig_module::fixture::Fixture;
use lcdrig_suite::bench::{CaseRecord, Entry, Plan};
pub use lcdrig_suite::cases::viewfinder::Viewer;
use lcdrig_suite::cases::{glass, viewfinder};
use lcdrig_suite::session::Session;

use crate::workplace::Workplace;

/// Keeps no record, and returns with the module off.
pub fn watch(
    workplace: &Workplace,
    fixture: &Fixture,
    viewer: Viewer,
    tried: impl FnOnce(&CaseRecord),
) -> Result<(), Error> {
    let (subject, folder) = (controllers::subject(fixture), tempfile::tempdir());
    let folder = folder.map_err(|error| RigError(format!("no temporary folder: {error}")))?;
    let plan =
        Plan { out: folder.path().to_owned(), diagnose: false, ..workplace.plan(&[&subject])? };
    let mut session = Session::new(plan);
    let mut run = |case| {
        // A camera that is aimed at nothing is a rig error, and is what the view is for.
        session.forget_cases();
        session.run(&Entry::new(&subject, case))
    };
    let first = Arc::clone(&viewer);
    run(viewfinder::case(Arc::new(move |photo| {
        first(photo);
        false
    })));
    tried(&run(glass::case()));
    let watched = run(viewfinder::case(viewer));
    session.finish_module();
    let broken = watched.message.filter(|_| watched.verdict != Verdict::Pass).map(RigError);
    broken.or(session.rig_errors.pop()).map_or(Ok(()), |error| Err(error.into()))
}
