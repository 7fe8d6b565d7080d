//! The store of lots, attempts and pictures: one SQLite file, or a PostgreSQL server that stations share.

mod copy;
mod database;
mod location;
mod lots;
mod merge;
mod outbox;
mod outlines;
mod postgres;
mod relay;
mod saving;
mod sharing;
mod sqlite;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::cell::RefCell;
use std::collections::HashMap;
use std::fmt::Display;

use lcdrig_base::error::{Error, InputError};
use lcdrig_base::text::folded;
use serde::de::DeserializeOwned;

use self::database::{Cell, Database, Failure, Outcome};
pub use self::location::Location;
pub use self::merge::{LeftOut, Merged};
use self::relay::Relay;
use self::saving::Saving;
use self::sqlite::Sqlite;
use crate::record::soak::Entry;
use crate::record::{Attempt, Pictures, Purpose, Summary};

type Result<T = ()> = std::result::Result<T, Error>;

enum Backend {
    File(Sqlite),
    Server(Box<Relay>),
}

pub struct Store {
    backend: Backend,
    location: Location,
    outlines: RefCell<HashMap<String, outlines::Kept>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Use {
    Reading,
    Writing,
    Adding,
}

impl Store {
    /// For writing. Makes it, or migrates it, if need be.
    pub fn create(location: &Location) -> Result<Self> {
        Self::connect(location, Use::Writing)
    }

    /// The same for a job that leans on no earlier record, and so can start while a server is away.
    pub fn create_for_adding(location: &Location) -> Result<Self> {
        Self::connect(location, Use::Adding)
    }

    /// For writing to one that exists.
    pub fn update(location: &Location) -> Result<Self> {
        Self::open(location).and_then(|_| Self::create(location))
    }

    /// For reading. A store of an earlier format stays as it is.
    pub fn open(location: &Location) -> Result<Self> {
        Self::connect(location, Use::Reading)
    }

    /// For reports on records that are not to be kept.
    pub fn in_memory() -> Result<Self> {
        Self::new(
            Sqlite::in_memory().map(Backend::File),
            &Location::File("the records in memory".into()),
        )
    }

    fn connect(location: &Location, purpose: Use) -> Result<Self> {
        let backend = match location {
            Location::File(path) if purpose == Use::Reading => {
                Sqlite::open(path).map(Backend::File)
            }
            Location::File(path) => Sqlite::create(path, &sqlite::STORE).map(Backend::File),
            Location::Server(address) => {
                Relay::open(address, purpose != Use::Reading, purpose == Use::Adding)
                    .map(Box::new)
                    .map(Backend::Server)
            }
        };
        Self::new(backend, location)
    }

    fn new(backend: Outcome<Backend>, location: &Location) -> Result<Self> {
        let backend = backend.map_err(|failure| failure.of(&location.to_string()))?;
        Ok(Self { backend, location: location.clone(), outlines: RefCell::default() })
    }

    pub fn location(&self) -> &Location {
        &self.location
    }

    /// For something that a user asked of it, and that it does not have.
    pub fn lacks(&self, problem: impl Display) -> InputError {
        InputError(format!("{}: {problem}", self.location))
    }

    fn explained<T>(&self, outcome: Outcome<T>) -> Result<T> {
        outcome.map_err(|failure| failure.of(&self.location.to_string()))
    }

    fn read<T>(&self, action: impl Fn(&dyn Database) -> Outcome<T>) -> Result<T> {
        self.explained(match &self.backend {
            Backend::File(file) => action(file),
            Backend::Server(relay) => relay.read(action),
        })
    }

    /// For what must not be done on a part of the records, and so fails while a server is away.
    fn on_whole<T>(&self, action: impl Fn(&dyn Database) -> Outcome<T>) -> Outcome<T> {
        match &self.backend {
            Backend::File(file) => action(file),
            Backend::Server(relay) => relay.on_server(|server, _| action(server)),
        }
    }

    fn all<T: DeserializeOwned>(&self, query: &str, values: &[Cell]) -> Result<Vec<T>> {
        self.read(|database| database.records(query, values))
    }

    /// Adds the attempt, or brings it up to date.
    pub fn save(&self, attempt: &Attempt, pictures: &Pictures) -> Result {
        self.log(&attempt.summary.id, 0, &[], Some((attempt, pictures)))
    }

    /// Adds to a soak's log, and with it brings the attempt up to date if that is given.
    pub fn log(
        &self,
        id: &str,
        first: u32,
        entries: &[Entry],
        update: Option<(&Attempt, &Pictures)>,
    ) -> Result {
        let saving = Saving {
            id: id.into(),
            attempt: update.map(|(attempt, _)| Cow::Borrowed(attempt)),
            pictures: update.map(|(_, pictures)| saving::encoded(pictures)).unwrap_or_default(),
            first_entry: first,
            entries: entries.into(),
        };
        self.explained(match &self.backend {
            Backend::File(file) => saving.apply(file, false),
            Backend::Server(relay) => relay.save(&saving),
        })
    }

    pub fn each_soak_entry(&self, id: &str, take: impl FnMut(Entry)) -> Result {
        let entries = self.all(
            "SELECT entry FROM soak_entries WHERE attempt = $1 ORDER BY sequence",
            &[id.into()],
        );
        entries.map(|entries| entries.into_iter().for_each(take))
    }

    /// In the order in which they were made.
    pub fn batch(&self, batch: &str) -> Result<Vec<Summary>> {
        self.all(
            "SELECT summary FROM attempts WHERE batch = $1 ORDER BY sequence, id",
            &[batch.into()],
        )
    }

    pub fn of_unit(&self, serial: &str) -> Result<Vec<Summary>> {
        self.all(
            "SELECT summary FROM attempts WHERE unit IN ($1, $2) ORDER BY started_ms, sequence",
            // Format 1 knew only the case of ASCII letters.
            &[folded(serial), serial.to_ascii_uppercase()].map(Cell::Text),
        )
    }

    /// Oldest first.
    pub fn of_purpose(&self, purpose: Purpose) -> Result<Vec<Summary>> {
        self.all(
            "SELECT summary FROM attempts WHERE purpose = $1 ORDER BY started_ms, sequence, id",
            &[purpose.name().into()],
        )
    }

    pub fn attempt(&self, id: &str) -> Result<Attempt> {
        let found = self.all("SELECT record FROM records WHERE id = $1", &[id.into()])?.pop();
        let missing = || match self.is_away() {
            true => Failure::Away("it alone has some of the records".to_owned()),
            false => Failure::Damaged(format!("the record of attempt {id} is missing")),
        };
        self.explained(found.ok_or_else(missing))
    }

    pub fn picture(&self, sha256: &str) -> Result<Option<Vec<u8>>> {
        let query = "SELECT png FROM pictures WHERE sha256 = $1";
        let found =
            self.read(|database| database.all(query, &[sha256.into()], |mut row| Ok(row.pop())))?;
        Ok(found
            .into_iter()
            .flatten()
            .find_map(|cell| if let Cell::Bytes(png) = cell { Some(png) } else { None }))
    }
}
