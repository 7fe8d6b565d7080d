//! What `--store` names.

use std::ffi::OsString;
use std::fmt;
use std::path::PathBuf;

use lcdrig_base::error::InputError;
use lcdrig_base::text::without_passwords;

use super::postgres::Address;

#[derive(Clone)]
pub enum Location {
    File(PathBuf),
    Server(Box<Address>),
}

impl Location {
    /// No message repeats the text, which may hold a password.
    pub fn of(given: &OsString) -> Result<Self, InputError> {
        let text = given.to_string_lossy();
        let scheme = text.trim().split_once(":/").map(|(scheme, _)| scheme.to_ascii_lowercase());
        // One letter is a drive's.
        let is_url = |scheme: &String| {
            scheme.len() > 1
                && scheme.chars().all(|sign| sign.is_ascii_alphanumeric() || "+:".contains(sign))
        };
        match scheme.filter(is_url).as_deref() {
            Some("postgres" | "postgresql") => {
                Ok(Self::Server(Box::new(Address::parse(text.trim())?)))
            }
            None if without_passwords(&text) == text && !text.starts_with("host=") => {
                Ok(Self::File(given.into()))
            }
            _ => Err(InputError(
                "a store is a file's path, or such as postgres://user@host/database".to_owned(),
            )),
        }
    }

    pub fn may_exist(&self) -> bool {
        !matches!(self, Self::File(path) if !path.exists())
    }

    pub(super) fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::File(one), Self::File(other)) => one
                .canonicalize()
                .is_ok_and(|one| other.canonicalize().is_ok_and(|other| one == other)),
            _ => self.to_string() == other.to_string(),
        }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::File(path) => path.display().fmt(f),
            Self::Server(address) => address.fmt(f),
        }
    }
}
