//! The inspector's side of an inspection, whichever front end they use.

use std::sync::Arc;

use lcdrig_base::error::Error;
use lcdrig_records::record::Summary;
use lcdrig_records::record::standing::Standing;
use lcdrig_suite::bench::{Console, Entry};

use super::{Scan, Station};
use crate::rigs::RigSetup;

/// All that it takes to open a lot.
pub trait Attendant {
    /// Whether a person is there, and not only a list or a pipe.
    fn is_attended(&self) -> bool;

    /// For the questions of the glass check.
    fn console(&self) -> Arc<dyn Console>;

    /// The request is sound, and the rig is about to be opened.
    fn starting(&self, rig: &RigSetup);

    /// For one of a new lot's terms, until `check` accepts it. `None` if nobody answers.
    fn ask(&self, what: &str, check: &dyn Fn(&str) -> Result<(), String>) -> Option<String>;
}

/// For a front end that lets the job lead, from one unit to the next.
pub trait Desk: Attendant {
    /// With `scanning`, the units will come from [`Self::scan`].
    fn introduce(&self, station: &Station, notes: &[String], scanning: bool) -> Result<(), Error>;

    /// The next unit, once it is in the socket. `None` when the operator stops.
    ///
    /// `doubted` is the unit in the socket, if it is to be seated again. Returning it confirms that.
    fn scan(&self, station: &Station, standing: &Standing, doubted: Option<&str>) -> Option<Scan>;

    /// Has a listed unit put in the socket, and adds what the operator sees on it. `None` when they stop.
    fn seat(&self, station: &Station, standing: &Standing, listed: Scan) -> Option<Scan>;

    /// The case that starts, or `None` when the unit is done.
    fn testing(&self, station: &Station, entry: Option<&Entry>);

    fn announce(&self, station: &Station, attempt: &Summary, standing: &Standing);
}
