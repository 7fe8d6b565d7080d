//! A store on a PostgreSQL server, in a schema of its own. Every wait on the server has a deadline.

mod address;
mod tls;

use std::cell::Cell as Flag;
use std::error::Error as _;
use std::io;
use std::time::Duration;

use futures_util::TryStreamExt;
use lcdrig_base::error::InputError;
use tokio::runtime::Runtime;
use tokio::time::timeout;
use tokio_postgres::config::SslMode;
use tokio_postgres::types::{ToSql, Type};
use tokio_postgres::{Client, Config};

pub use self::address::Address;
use super::database::{Cell, Database, Failure, Outcome, Row};

const FORMAT_VERSION: i64 = 1;
const CONNECTING_S: u64 = 10;
/// For each row of an answer.
const PATIENCE: Duration = Duration::from_secs(30);
/// Of SQLSTATE: a lost connection, a read-only standby, a deadlock, no room, a shutdown, a broken disk.
const PASSING: [&str; 6] = ["08", "25006", "40", "53", "57", "58"];

pub struct Postgres {
    name: String,
    client: Client,
    runtime: Runtime,
    /// Then nothing more is waited for.
    is_silent: Flag<bool>,
}

fn explain(name: &str, error: &tokio_postgres::Error) -> Failure {
    let refuse =
        |problem: &str, advice: &str| InputError(format!("{name}: {problem}; {advice}")).into();
    if let Some(told) = error.as_db_error() {
        return match told.code().code() {
            code if PASSING.iter().any(|start| code.starts_with(start)) => {
                Failure::Away(told.message().to_owned())
            }
            "28P01" | "28000" => refuse(
                told.message(),
                "check the user, sslmode, and the password in PGPASSWORD or .pgpass",
            ),
            "3D000" => refuse(told.message(), "create it with `createdb`"),
            "42501" => refuse(told.message(), "the user needs every right on the schema `lcdrig`"),
            _ => refuse(told.message(), "nothing was saved"),
        };
    }
    let words =
        error.source().map_or_else(|| error.to_string(), |source| format!("{error}: {source}"));
    match error.source().map(|source| source.downcast_ref::<io::Error>().map(io::Error::kind)) {
        // A certificate that was not accepted comes as invalid data.
        Some(None | Some(io::ErrorKind::InvalidData)) => {
            refuse(&words, "check sslmode, sslrootcert and the password")
        }
        _ => Failure::Away(words),
    }
}

fn config(address: &Address) -> Result<Config, InputError> {
    let mut config = Config::new();
    config
        .host(address.value("host"))
        .port(address.port)
        .user(address.value("user"))
        .dbname(address.value("dbname"));
    config.application_name(address.get("application_name").unwrap_or("lcdrig"));
    address.password().map(|password| config.password(password));
    address.get("options").map(|options| config.options(options));
    if let Some(numbers) = address.get("hostaddr") {
        config.hostaddr(
            numbers
                .parse()
                .map_err(|_| InputError(format!("{address}: hostaddr is no IP address")))?,
        );
    }
    config.ssl_mode(match address.value("sslmode") {
        _ if address.value("host").starts_with('/') => SslMode::Disable,
        "disable" => SslMode::Disable,
        "allow" | "prefer" => SslMode::Prefer,
        _ => SslMode::Require,
    });
    Ok(config)
}

impl Postgres {
    pub fn connect(address: &Address, may_create: bool) -> Outcome<Self> {
        let (name, config, tls) = (address.to_string(), config(address)?, tls::connector(address)?);
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        let runtime = runtime.map_err(|error| Failure::Away(error.to_string()))?;
        let seconds = address
            .get("connect_timeout")
            .and_then(|seconds| seconds.parse().ok())
            .filter(|&seconds| seconds > 0);
        let seconds = seconds.unwrap_or(CONNECTING_S);
        let Ok(connected) = runtime
            .block_on(async { timeout(Duration::from_secs(seconds), config.connect(tls)).await })
        else {
            // A name may still be being looked up.
            runtime.shutdown_background();
            return Err(Failure::Away(format!("no connection within {seconds} s")));
        };
        let (client, connection) = connected.map_err(|error| explain(&name, &error))?;
        runtime.spawn(connection);
        let server = Self { name, client, runtime, is_silent: Flag::new(false) };
        server.prepare(may_create).map(|()| server)
    }

    async fn in_time<T>(
        &self,
        asked: impl Future<Output = Result<T, tokio_postgres::Error>>,
    ) -> Outcome<T> {
        let patience = if self.is_silent.get() { Duration::ZERO } else { PATIENCE };
        let answer = timeout(patience, asked).await.inspect_err(|_| self.is_silent.set(true));
        let answer = answer
            .map_err(|_| Failure::Away(format!("no answer within {} s", PATIENCE.as_secs())))?;
        answer.map_err(|error| explain(&self.name, &error))
    }

    fn batch(&self, statements: &str) -> Outcome {
        self.runtime.block_on(self.in_time(self.client.batch_execute(statements)))
    }

    fn prepare(&self, may_create: bool) -> Outcome {
        // A verdict is shown only once its record is on the server's disk, and a station that has
        // vanished in mid-transaction must not hold its rows for ever.
        self.batch(
            "SET search_path = lcdrig; SET idle_in_transaction_session_timeout = '5min';
             SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'",
        )?;
        let database = self as &dyn Database;
        let exists = |query| database.number(query, &[]).map(|count| count > 0);
        let has_tables = || {
            exists(
                "SELECT count(*) FROM pg_tables WHERE schemaname = 'lcdrig' AND tablename = 'format'",
            )
        };
        if !has_tables()? {
            if !may_create {
                return Err(InputError(format!(
                    "{}: there is no store in this database yet; name yours with --store",
                    self.name
                ))
                .into());
            }
            database.transaction(|| {
                // Another station may be getting there first.
                self.batch("SELECT pg_advisory_xact_lock(hashtext('lcdrig'))")?;
                if !exists("SELECT count(*) FROM pg_namespace WHERE nspname = 'lcdrig'")? {
                    self.batch("CREATE SCHEMA lcdrig")?;
                }
                if has_tables()? { Ok(()) } else { self.batch(include_str!("schema-1.sql")) }
            })?;
        }
        match database.number("SELECT version FROM lcdrig.format", &[])? {
            FORMAT_VERSION => Ok(()),
            version => Err(InputError(format!(
                "{}: this lcdrig reads a server's store up to format version {FORMAT_VERSION}, not {version}; upgrade it",
                self.name
            ))
            .into()),
        }
    }
}

fn typed(cell: &Cell) -> (&(dyn ToSql + Sync), Type) {
    match cell {
        Cell::Null => (&None::<&str>, Type::TEXT),
        Cell::Number(number) => (number, Type::INT8),
        Cell::Text(text) => (text, Type::TEXT),
        Cell::Bytes(bytes) => (bytes, Type::BYTEA),
    }
}

fn cells(row: &tokio_postgres::Row) -> Result<Row, tokio_postgres::Error> {
    let cell = |(index, column): (usize, &tokio_postgres::Column)| {
        let cell = match *column.type_() {
            Type::INT8 => row.try_get::<_, Option<_>>(index)?.map(Cell::Number),
            Type::BOOL => row.try_get::<_, Option<bool>>(index)?.map(|is| Cell::Number(is.into())),
            Type::TEXT => row.try_get::<_, Option<_>>(index)?.map(Cell::Text),
            Type::BYTEA => row.try_get::<_, Option<_>>(index)?.map(Cell::Bytes),
            _ => None,
        };
        Ok(cell.unwrap_or(Cell::Null))
    };
    row.columns().iter().enumerate().map(cell).collect()
}

impl Database for Postgres {
    fn each(
        &self,
        statement: &str,
        values: &[Cell],
        take: &mut dyn FnMut(Row) -> Outcome,
    ) -> Outcome {
        self.runtime.block_on(async {
            let asked = self.client.query_typed_raw(statement, values.iter().map(typed));
            let mut rows = std::pin::pin!(self.in_time(asked).await?);
            while let Some(row) = self.in_time(rows.try_next()).await? {
                take(cells(&row).map_err(|error| Failure::Damaged(error.to_string()))?)?;
            }
            Ok(())
        })
    }

    fn beginning(&self) -> &'static str {
        "BEGIN"
    }
}
