//! Screens that a run saw in place of a golden, kept until someone accepts or rejects them.

use std::path::{Path, PathBuf};

use lcdrig_base::error::InputError;
use lcdrig_base::picture::{Origin, Picture};

use super::{Goldens, Key};

pub struct Pending(PathBuf);

impl Pending {
    pub fn under(out: &Path) -> Self {
        Self(out.join(".pending"))
    }

    pub fn path(&self, key: &Key) -> PathBuf {
        key.path_in(&self.0)
    }

    pub fn keys(&self) -> Result<Vec<Key>, InputError> {
        Key::all_in(&self.0)
    }

    pub fn offer(&self, key: &Key, picture: &Picture, origin: Origin) -> Result<(), InputError> {
        picture.save(&self.path(key), origin)
    }

    pub fn accept(&self, key: &Key, goldens: &Goldens) -> Result<(), InputError> {
        let path = self.path(key);
        goldens.store(
            key,
            &Picture::load(&path)?,
            Origin::of_file(&path).unwrap_or(Origin::Observed),
        )?;
        self.discard(key)
    }

    pub fn discard(&self, key: &Key) -> Result<(), InputError> {
        let path = self.path(key);
        match std::fs::remove_file(&path) {
            Err(error) if path.exists() => {
                Err(InputError::in_file(&path, format_args!("cannot remove it: {error}")))
            }
            _ => Ok(()),
        }
    }
}
