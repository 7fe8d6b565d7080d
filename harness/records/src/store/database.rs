//! What the store needs of a database. Both kinds run the same statements, in PostgreSQL's spelling.

use lcdrig_base::error::{Error, InputError, RigError};
use serde::Serialize;
use serde::de::DeserializeOwned;

#[derive(Clone)]
pub enum Cell {
    Null,
    Number(i64),
    Text(String),
    Bytes(Vec<u8>),
}

pub type Row = Vec<Cell>;

pub enum Failure {
    /// The server does not answer, and may again. With the reason.
    Away(String),
    /// A row is not what lcdrig wrote.
    Damaged(String),
    Other(Error),
}

pub type Outcome<T = ()> = Result<T, Failure>;

impl From<InputError> for Failure {
    fn from(error: InputError) -> Self {
        Self::Other(error.into())
    }
}

impl Failure {
    pub fn of(self, store: &str) -> Error {
        match self {
            Self::Away(reason) => RigError(format!(
                "{store}: the server does not answer ({reason}); try again once it is back"
            ))
            .into(),
            Self::Damaged(problem) => InputError(format!(
                "{store}: {problem}; it is damaged, or no lcdrig store. Restore it, or name another with --store"
            ))
            .into(),
            Self::Other(error) => error,
        }
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl From<&String> for Cell {
    fn from(text: &String) -> Self {
        Self::Text(text.clone())
    }
}

impl Cell {
    pub fn json(value: &impl Serialize) -> Outcome<Self> {
        serde_json::to_string(value)
            .map(Self::Text)
            .map_err(|error| Failure::Damaged(error.to_string()))
    }

    pub fn text(&self) -> &str {
        if let Self::Text(text) = self { text } else { "" }
    }

    pub fn number(&self) -> i64 {
        if let Self::Number(number) = self { *number } else { 0 }
    }

    pub fn parse<T: DeserializeOwned>(&self) -> Outcome<T> {
        serde_json::from_str(self.text()).map_err(|error| Failure::Damaged(error.to_string()))
    }
}

/// `($first, ...)`, for this many values.
pub fn places(first: usize, count: usize) -> String {
    let each: Vec<_> = (first..first + count).map(|number| format!("${number}")).collect();
    format!("({})", each.join(", "))
}

pub trait Database {
    fn each(
        &self,
        statement: &str,
        values: &[Cell],
        take: &mut dyn FnMut(Row) -> Outcome,
    ) -> Outcome;

    /// The statement that starts a transaction which will write.
    fn beginning(&self) -> &'static str;
}

impl dyn Database + '_ {
    pub fn run(&self, statement: &str, values: &[Cell]) -> Outcome {
        self.each(statement, values, &mut |_| Ok(()))
    }

    pub fn all<T>(
        &self,
        query: &str,
        values: &[Cell],
        read: impl Fn(Row) -> Outcome<T>,
    ) -> Outcome<Vec<T>> {
        let mut all = Vec::new();
        self.each(query, values, &mut |row| read(row).map(|item| all.push(item))).map(|()| all)
    }

    /// Each row's one column of JSON.
    pub fn records<T: DeserializeOwned>(&self, query: &str, values: &[Cell]) -> Outcome<Vec<T>> {
        self.all(query, values, |row| row[0].parse())
    }

    pub fn number(&self, query: &str, values: &[Cell]) -> Outcome<i64> {
        Ok(self.all(query, values, |row| Ok(row[0].number()))?.pop().unwrap_or_default())
    }

    pub fn transaction<T>(&self, action: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
        self.run(self.beginning(), &[])?;
        let done = action().and_then(|result| self.run("COMMIT", &[]).map(|()| result));
        if done.is_err() {
            // A lost connection, or a full disk, has rolled it back already.
            self.run("ROLLBACK", &[]).ok();
        }
        done
    }
}
