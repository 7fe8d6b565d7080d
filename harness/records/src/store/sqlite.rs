//! A store in one SQLite file.
//!
//! Each transaction is synced before it returns. The journal is the plain kind, so that a store at
//! rest is a single file that can be copied.

use std::path::{Path, PathBuf};
use std::time::Duration;

use lcdrig_base::error::{InputError, RigError};
use rusqlite::types::{Assign, ValueRef};
use rusqlite::{Connection, ErrorCode, OpenFlags, ToSql, params_from_iter};

use super::database::{Cell, Database, Failure, Outcome, Row};

/// For another process's transaction, of which a merge is the longest.
const PATIENCE: Duration = Duration::from_secs(120);

/// One kind of file.
pub struct Schema {
    pub application: [u8; 4],
    /// Each takes a file to the next version.
    pub migrations: &'static [&'static str],
}

pub const STORE: Schema = Schema {
    application: *b"LCDR",
    migrations: &[include_str!("schema-1.sql"), include_str!("schema-2.sql")],
};

pub struct Sqlite {
    connection: Connection,
    path: PathBuf,
}

fn explain(path: &Path, error: &rusqlite::Error) -> Failure {
    let about = |advice: &str| format!("{}: {error}; {advice}", path.display());
    Failure::Other(match error.sqlite_error_code() {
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
        _ => return Failure::Damaged(error.to_string()),
    })
}

impl Sqlite {
    /// For writing. Makes the file and its folder, or migrates it, if need be.
    pub fn create(path: &Path, schema: &Schema) -> Outcome<Self> {
        // If this fails, so does the opening, and says why.
        path.parent().map(std::fs::create_dir_all);
        Self::connect(path, OpenFlags::SQLITE_OPEN_CREATE, schema)
    }

    /// For reading. A store of an earlier format stays as it is.
    pub fn open(path: &Path) -> Outcome<Self> {
        if !path.is_file() {
            return Err(InputError::in_file(
                path,
                "there is no such store; name yours with --store",
            )
            .into());
        }
        Self::connect(path, OpenFlags::empty(), &STORE)
    }

    pub fn in_memory() -> Outcome<Self> {
        Self::prepare(
            Connection::open_in_memory(),
            Path::new("the records in memory"),
            true,
            &STORE,
        )
    }

    fn connect(path: &Path, flags: OpenFlags, schema: &Schema) -> Outcome<Self> {
        // Behind `./`, SQLite takes no name for a URI or for `:memory:`.
        let connection = Connection::open_with_flags(
            Path::new(".").join(path),
            flags | OpenFlags::SQLITE_OPEN_READ_WRITE,
        );
        Self::prepare(connection, path, flags.contains(OpenFlags::SQLITE_OPEN_CREATE), schema)
    }

    fn batch(&self, statements: &str) -> Outcome {
        self.connection.execute_batch(statements).map_err(|error| explain(&self.path, &error))
    }

    /// Its application, its version and how many tables it has.
    fn identity(&self) -> Outcome<(i32, usize, i32)> {
        let query = "SELECT *, (SELECT count(*) FROM sqlite_schema) FROM pragma_application_id, pragma_user_version";
        let found = self.connection.query_row(query, [], |row| <(i32, i32, i32)>::try_from(row));
        let (application, version, tables) = found.map_err(|error| explain(&self.path, &error))?;
        Ok((application, version.unsigned_abs() as usize, tables))
    }

    fn prepare(
        connection: rusqlite::Result<Connection>,
        path: &Path,
        migrate: bool,
        schema: &Schema,
    ) -> Outcome<Self> {
        let connection = connection
            .and_then(|connection| connection.busy_timeout(PATIENCE).map(|()| connection));
        let file = Self {
            connection: connection.map_err(|error| explain(path, &error))?,
            path: path.to_owned(),
        };
        file.batch("PRAGMA synchronous = EXTRA; PRAGMA trusted_schema = OFF")?;
        let (ours, latest) = (i32::from_be_bytes(schema.application), schema.migrations.len());
        let migrations_for = |found| match found {
            (0, 0, 0) => schema.migrations,
            (application, version @ 1.., _) if application == ours && migrate => {
                schema.migrations.get(version..).unwrap_or_default()
            }
            _ => &[],
        };
        if !migrations_for(file.identity()?).is_empty() {
            (&file as &dyn Database).transaction(|| {
                // Another process may have got there first.
                migrations_for(file.identity()?).iter().try_for_each(|statements| {
                    file.batch(&format!("{statements} PRAGMA application_id = {ours}; PRAGMA user_version = {latest}"))
                })
            })?;
        }
        let problem = match file.identity()? {
            (application, version, _) if application == ours && (1..=latest).contains(&version) => {
                // Later versions only add tables, for which empty ones stand in.
                let stand_ins = schema.migrations[version..]
                    .concat()
                    .replace("CREATE TABLE", "CREATE TEMP TABLE");
                return file
                    .batch(&format!("PRAGMA temp_store = MEMORY; {stand_ins}"))
                    .map(|()| file);
            }
            (application, version, _) if application == ours => format!(
                "this lcdrig reads stores up to format version {latest}, not {version}; upgrade it"
            ),
            _ => "it is another program's database; name another file with --store".to_owned(),
        };
        Err(InputError::in_file(path, problem).into())
    }
}

impl ToSql for Cell {
    fn to_sql(&self, assign: Assign) -> rusqlite::Result<()> {
        let value = match self {
            Self::Null => ValueRef::Null,
            Self::Number(number) => ValueRef::Integer(*number),
            Self::Text(text) => ValueRef::Text(text.as_bytes()),
            Self::Bytes(bytes) => ValueRef::Blob(bytes),
        };
        value.to_sql(assign)
    }
}

impl Database for Sqlite {
    fn each(
        &self,
        statement: &str,
        values: &[Cell],
        take: &mut dyn FnMut(Row) -> Outcome,
    ) -> Outcome {
        let failed = |error| explain(&self.path, &error);
        let statement = statement.replace('$', "?").replace("greatest(", "max(");
        let mut statement = self.connection.prepare(&statement).map_err(failed)?;
        let columns = statement.column_count();
        let mut rows = statement.query(params_from_iter(values)).map_err(failed)?;
        while let Some(row) = rows.next().map_err(failed)? {
            let cell = |column| {
                Ok(match row.get_ref(column)? {
                    ValueRef::Integer(number) => Cell::Number(number),
                    ValueRef::Text(_) => Cell::Text(row.get(column)?),
                    ValueRef::Blob(bytes) => Cell::Bytes(bytes.to_vec()),
                    ValueRef::Null | ValueRef::Real(_) => Cell::Null,
                })
            };
            take((0..columns).map(cell).collect::<rusqlite::Result<_>>().map_err(failed)?)?;
        }
        Ok(())
    }

    fn beginning(&self) -> &'static str {
        "BEGIN IMMEDIATE"
    }
}
