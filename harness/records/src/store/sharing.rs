//! Several stations at work on one lot. Only a server can tell which of them are alive.

use std::time::{Duration, Instant};

use super::database::Cell;
use super::{Backend, Result, Store};
use crate::record::lot::Lot;

/// Longer than a unit's test, unless a person is slow to answer.
const LONGEST_WAIT: Duration = Duration::from_secs(120);

/// Tells other stations that a unit is under test, until it is dropped or its process dies.
pub struct AtWork<'a>(&'a Store, &'a Lot);

impl Drop for AtWork<'_> {
    fn drop(&mut self) {
        self.0.on_lock("pg_advisory_unlock_shared", self.1);
    }
}

impl Store {
    /// `None` where there is no server to ask.
    fn on_lock(&self, function: &str, lot: &Lot) -> Option<bool> {
        let Backend::Server(relay) = &self.backend else { return None };
        let (query, key) =
            (format!("SELECT {function}(hashtext($1))"), [Cell::Text(lot.key().join("\n"))]);
        relay.on_server(|server, _| server.number(&query, &key)).ok().map(|answer| answer != 0)
    }

    pub fn at_work<'a>(&'a self, lot: &'a Lot) -> AtWork<'a> {
        self.on_lock("pg_advisory_lock_shared", lot);
        AtWork(self, lot)
    }

    /// A unit that another station is still testing may be one of the sample.
    pub fn is_anyone_at_work(&self, lot: &Lot) -> bool {
        self.on_lock("pg_try_advisory_xact_lock", lot) == Some(false)
    }

    pub fn wait_for_other_stations(&self, lot: &Lot, is_interrupted: impl Fn() -> bool) {
        let started = Instant::now();
        while self.is_anyone_at_work(lot) && started.elapsed() < LONGEST_WAIT && !is_interrupted() {
            std::thread::sleep(Duration::from_millis(50));
        }
    }

    /// Keeps what it takes to go on with these lots or soaks, should the server go away.
    pub fn keep_at_hand<'a>(&self, batches: impl IntoIterator<Item = &'a String>) -> Result {
        let Backend::Server(relay) = &self.backend else { return Ok(()) };
        self.explained(relay.keep_at_hand(batches.into_iter().cloned().collect()))
    }

    /// Whether its server did not answer at the last try, so that what it gives may be a part only.
    pub fn is_away(&self) -> bool {
        matches!(&self.backend, Backend::Server(relay) if relay.is_away())
    }
}
