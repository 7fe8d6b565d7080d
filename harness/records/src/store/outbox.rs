//! What could not be saved on a server, in order, in a file on this machine's own disk.

use std::cell::OnceCell;
use std::path::PathBuf;

use super::database::{Cell, Database, Failure, Outcome};
use super::postgres::Address;
use super::saving::Saving;
use super::sqlite::{Schema, Sqlite};
use crate::record::sha256;

const SCHEMA: Schema = Schema {
    application: *b"LCDO",
    migrations: &[
        "CREATE TABLE savings (number INTEGER PRIMARY KEY AUTOINCREMENT, record TEXT NOT NULL, refusal TEXT) STRICT;",
    ],
};

/// Every lcdrig of one user shares it, so that whichever next reaches the server sends all.
pub struct Outbox {
    pub path: PathBuf,
    /// There is none until something has to wait.
    file: OnceCell<Sqlite>,
}

fn folder() -> PathBuf {
    let named = |name| std::env::var_os(name).filter(|path| !path.is_empty()).map(PathBuf::from);
    let of_user = named("XDG_STATE_HOME")
        .or(named("LOCALAPPDATA"))
        .or_else(|| Some(std::env::home_dir()?.join(".local/state")));
    named("LCDRIG_OUTBOX").unwrap_or_else(|| of_user.unwrap_or_default().join("lcdrig"))
}

impl Outbox {
    pub fn of(address: &Address) -> Self {
        let name = format!("outbox-{:.16}.sqlite", sha256(address.to_string()));
        Self { path: folder().join(name), file: OnceCell::new() }
    }

    fn file(&self) -> Outcome<&dyn Database> {
        match self.file.get() {
            Some(file) => Ok(file),
            None => {
                Sqlite::create(&self.path, &SCHEMA).map(|file| self.file.get_or_init(|| file) as _)
            }
        }
    }

    pub fn add(&self, saving: &Saving) -> Outcome {
        self.file()?.run("INSERT INTO savings (record) VALUES ($1)", &[Cell::json(saving)?])
    }

    pub fn is_empty(&self) -> Outcome<bool> {
        Ok(!self.path.exists()
            || self.file()?.number("SELECT count(*) FROM savings WHERE refusal IS NULL", &[])? == 0)
    }

    /// The first that waits after this number, with its own.
    pub fn after(&self, number: i64) -> Outcome<Option<(i64, Saving<'static>)>> {
        if !self.path.exists() {
            return Ok(None);
        }
        let query = "SELECT number, record FROM savings WHERE number > $1 AND refusal IS NULL ORDER BY number LIMIT 1";
        Ok(self
            .file()?
            .all(query, &[Cell::Number(number)], |row| Ok((row[0].number(), row[1].parse()?)))?
            .pop())
    }

    /// One that the server refuses stays in the file with the reason, and holds no other up.
    pub fn send_to(&self, server: &dyn Database, refused: impl Fn(&str)) -> Outcome {
        while !self.is_empty()? {
            // Under the file's lock, so that no two senders can overtake each other.
            let file = self.file()?;
            file.transaction(|| {
                let Some((number, saving)) = self.after(0)? else { return Ok(()) };
                match saving.apply(server, true) {
                    Ok(()) => {
                        file.run("DELETE FROM savings WHERE number = $1", &[Cell::Number(number)])
                    }
                    Err(away @ Failure::Away(_)) => Err(away),
                    Err(failure) => {
                        let reason = failure.of("the server").to_string();
                        refused(&reason);
                        file.run(
                            "UPDATE savings SET refusal = $2 WHERE number = $1",
                            &[Cell::Number(number), Cell::Text(reason)],
                        )
                    }
                }
            })?;
        }
        Ok(())
    }

    /// For another try, as the server's rights may have been put right since.
    pub fn forget_refusals(&self) -> Outcome {
        if !self.path.exists() {
            return Ok(());
        }
        self.file()?.run("UPDATE savings SET refusal = NULL WHERE refusal IS NOT NULL", &[])
    }
}
