//! The store: one SQLite file of lots, attempts and pictures.
//!
//! Each save is one transaction, synced before it returns. The journal is the plain kind, so that
//! a store at rest is a single file that can be copied.

mod lots;
mod merge;
mod outlines;
#[cfg(test)]
mod tests;

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use lcdrig_base::error::{Error, InputError, RigError};
use lcdrig_base::text::folded;
use rusqlite::{
    Connection, ErrorCode, OpenFlags, OptionalExtension, Params, Transaction, TransactionBehavior,
    params,
};
use serde::de::DeserializeOwned;

pub use self::merge::{LeftOut, Merged};
use crate::record::soak::Entry;
use crate::record::{Attempt, Pictures, Purpose, Summary};

/// Each takes a store to the next version.
const MIGRATIONS: [&str; 2] = [include_str!("schema-1.sql"), include_str!("schema-2.sql")];
const FORMAT_VERSION: i32 = MIGRATIONS.len() as i32;
const APPLICATION_ID: i32 = i32::from_be_bytes(*b"LCDR");
/// For another process's transaction, of which a merge is the longest.
const PATIENCE: Duration = Duration::from_secs(120);

type Result<T = ()> = std::result::Result<T, Error>;

pub struct Store {
    connection: Connection,
    path: PathBuf,
    outlines: RefCell<HashMap<String, outlines::Kept>>,
}

fn explain(path: &Path, error: &rusqlite::Error) -> Error {
    let about = |advice: &str| format!("{}: {error}; {advice}", path.display());
    match error.sqlite_error_code() {
        Some(ErrorCode::DiskFull | ErrorCode::SystemIoFailure) => {
            RigError(about("free some space on its disk. All that was saved before is kept")).into()
        }
        Some(ErrorCode::DatabaseBusy) => {
            RigError(about("another program holds it, so end that")).into()
        }
        Some(ErrorCode::CannotOpen | ErrorCode::ReadOnly) => {
            InputError(about("check the path, and that you may write to it and to its folder"))
                .into()
        }
        Some(ErrorCode::ConstraintViolation) => InputError(about("nothing was saved")).into(),
        _ => InputError(about(
            "it is damaged, or no lcdrig store. Restore it, or name another with --store",
        ))
        .into(),
    }
}

fn to_json(value: &impl serde::Serialize) -> rusqlite::Result<String> {
    serde_json::to_string(value)
        .map_err(|error| rusqlite::Error::ToSqlConversionFailure(error.into()))
}

impl Store {
    /// For writing. Makes the file and its folder, or migrates it, if need be.
    pub fn create(path: &Path) -> Result<Self> {
        // If this fails, so does the opening, and says why.
        path.parent().map(std::fs::create_dir_all);
        Self::connect(path, OpenFlags::SQLITE_OPEN_CREATE)
    }

    /// For writing to one that exists.
    pub fn update(path: &Path) -> Result<Self> {
        Self::open(path).and_then(|_| Self::create(path))
    }

    /// For reading. A store of an earlier format stays as it is.
    pub fn open(path: &Path) -> Result<Self> {
        if !path.is_file() {
            return Err(InputError::in_file(
                path,
                "there is no such store; name yours with --store",
            )
            .into());
        }
        Self::connect(path, OpenFlags::empty())
    }

    /// For reports on records that are not to be kept.
    pub fn in_memory() -> Result<Self> {
        Self::prepare(Connection::open_in_memory(), Path::new("the records in memory"), true)
    }

    fn connect(path: &Path, flags: OpenFlags) -> Result<Self> {
        // Behind `./`, SQLite takes no name for a URI or for `:memory:`.
        let connection = Connection::open_with_flags(
            Path::new(".").join(path),
            flags | OpenFlags::SQLITE_OPEN_READ_WRITE,
        );
        Self::prepare(connection, path, flags.contains(OpenFlags::SQLITE_OPEN_CREATE))
    }

    fn prepare(
        connection: rusqlite::Result<Connection>,
        path: &Path,
        migrate: bool,
    ) -> Result<Self> {
        let store = Self {
            connection: connection.map_err(|error| explain(path, &error))?,
            path: path.to_owned(),
            outlines: RefCell::default(),
        };
        let identity = |connection: &Connection| {
            let query = "SELECT *, (SELECT count(*) FROM sqlite_schema) FROM pragma_application_id, pragma_user_version";
            connection.query_row(query, [], |row| <(i32, i32, i32)>::try_from(row))
        };
        const EMPTY: (i32, i32, i32) = (0, 0, 0);
        let mut found = store.read(|connection| {
            connection.busy_timeout(PATIENCE)?;
            connection.execute_batch("PRAGMA synchronous = EXTRA; PRAGMA trusted_schema = OFF")?;
            identity(connection)
        })?;
        let migrations_for = |found| match found {
            EMPTY => &MIGRATIONS[..],
            (APPLICATION_ID, version @ 1..FORMAT_VERSION, _) if migrate => {
                &MIGRATIONS[version as usize..]
            }
            _ => &[],
        };
        if !migrations_for(found).is_empty() {
            found = store.write(|transaction| {
                // Another process may have got there first.
                for statements in migrations_for(identity(transaction)?) {
                    transaction.execute_batch(statements)?;
                    transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
                    transaction.pragma_update(None, "user_version", FORMAT_VERSION)?;
                }
                identity(transaction)
            })?;
        }
        let problem = match found {
            (APPLICATION_ID, 1, _) => {
                let stand_in = MIGRATIONS[1].replace("CREATE TABLE", "CREATE TEMP TABLE");
                store.read(|connection| {
                    connection.execute_batch(&format!("PRAGMA temp_store = MEMORY; {stand_in}"))
                })?;
                return Ok(store);
            }
            (APPLICATION_ID, FORMAT_VERSION, _) => return Ok(store),
            (APPLICATION_ID, version, _) => format!(
                "this lcdrig reads stores up to format version {FORMAT_VERSION}, not {version}; upgrade it"
            ),
            _ => "it is another program's database; name another file with --store".to_owned(),
        };
        Err(InputError::in_file(path, problem).into())
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    fn read<T>(&self, action: impl FnOnce(&Connection) -> rusqlite::Result<T>) -> Result<T> {
        action(&self.connection).map_err(|error| explain(&self.path, &error))
    }

    fn write<T>(&self, action: impl FnOnce(&Connection) -> rusqlite::Result<T>) -> Result<T> {
        self.read(|connection| {
            let transaction =
                Transaction::new_unchecked(connection, TransactionBehavior::Immediate)?;
            let result = action(&transaction)?;
            transaction.commit().map(|()| result)
        })
    }

    /// Hands over each row's one column of JSON.
    fn each<T: DeserializeOwned>(
        &self,
        query: &str,
        parameters: impl Params,
        mut take: impl FnMut(T),
    ) -> Result {
        self.read(|connection| {
            let mut statement = connection.prepare(query)?;
            let mut rows = statement.query(parameters)?;
            while let Some(row) = rows.next()? {
                let parsed = serde_json::from_str(row.get_ref(0)?.as_str()?);
                take(parsed.map_err(|error| {
                    rusqlite::Error::FromSqlConversionFailure(
                        0,
                        rusqlite::types::Type::Text,
                        error.into(),
                    )
                })?);
            }
            Ok(())
        })
    }

    fn all<T: DeserializeOwned>(&self, query: &str, parameters: impl Params) -> Result<Vec<T>> {
        let mut all = Vec::new();
        self.each(query, parameters, |item| all.push(item)).map(|()| all)
    }

    /// Adds the attempt, or brings it up to date.
    pub fn save(&self, attempt: &Attempt, pictures: &Pictures) -> Result {
        self.write(|transaction| save(transaction, attempt, pictures))
    }

    /// Adds to a soak's log, and with it brings the attempt up to date if that is given.
    pub fn log(
        &self,
        id: &str,
        first: u32,
        entries: &[Entry],
        update: Option<(&Attempt, &Pictures)>,
    ) -> Result {
        self.write(|transaction| {
            for (sequence, entry) in (first..).zip(entries) {
                transaction.execute(
                    "INSERT INTO soak_entries VALUES (?1, ?2, ?3)",
                    params![id, sequence, to_json(entry)?],
                )?;
            }
            update.map_or(Ok(()), |(attempt, pictures)| save(transaction, attempt, pictures))
        })
    }

    pub fn each_soak_entry(&self, id: &str, take: impl FnMut(Entry)) -> Result {
        self.each("SELECT entry FROM soak_entries WHERE attempt = ?1 ORDER BY sequence", [id], take)
    }

    /// In the order in which they were made.
    pub fn batch(&self, batch: &str) -> Result<Vec<Summary>> {
        self.all("SELECT summary FROM attempts WHERE batch = ?1 ORDER BY sequence, id", [batch])
    }

    pub fn of_unit(&self, serial: &str) -> Result<Vec<Summary>> {
        self.all(
            "SELECT summary FROM attempts WHERE unit IN (?1, ?2) ORDER BY started_ms, sequence",
            // Format 1 knew only the case of ASCII letters.
            [folded(serial), serial.to_ascii_uppercase()],
        )
    }

    /// Oldest first.
    pub fn of_purpose(&self, purpose: Purpose) -> Result<Vec<Summary>> {
        self.all(
            "SELECT summary FROM attempts WHERE purpose = ?1 ORDER BY started_ms, rowid",
            [purpose.name()],
        )
    }

    pub fn attempt(&self, id: &str) -> Result<Attempt> {
        let found = self.all("SELECT record FROM records WHERE id = ?1", [id])?.pop();
        found.ok_or_else(|| explain(&self.path, &rusqlite::Error::QueryReturnedNoRows))
    }

    pub fn picture(&self, sha256: &str) -> Result<Option<Vec<u8>>> {
        self.read(|connection| {
            connection
                .query_row("SELECT png FROM pictures WHERE sha256 = ?1", [sha256], |row| row.get(0))
                .optional()
        })
    }
}

fn save(transaction: &Connection, attempt: &Attempt, pictures: &Pictures) -> rusqlite::Result<()> {
    let summary = &attempt.summary;
    transaction.execute(
        "INSERT INTO attempts
         SELECT ?1, ?2, ?3, max(coalesce(max(sequence), 0) + 1, ?7), 1, ?4, ?5, ?6, ?7, ?8 FROM attempts WHERE batch = ?3
         ON CONFLICT DO UPDATE SET revision = revision + 1, simulated = excluded.simulated, summary = excluded.summary",
        params![
            summary.id,
            summary.purpose.name(),
            summary.batch,
            summary.serial.as_deref().map(folded),
            summary.rig,
            summary.simulated,
            summary.started.as_millisecond(),
            to_json(summary)?,
        ],
    )?;
    transaction.execute(
        "INSERT OR REPLACE INTO records VALUES (?1, ?2)",
        params![summary.id, to_json(attempt)?],
    )?;
    for (sha256, png) in pictures {
        transaction
            .execute("INSERT OR IGNORE INTO pictures VALUES (?1, ?2)", params![sha256, png])?;
    }
    Ok(())
}
