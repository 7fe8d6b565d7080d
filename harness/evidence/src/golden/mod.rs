//! Goldens: the pictures that screens are held against.
//!
//! `<folder>/<module>/<case>.png`, with an `index.yaml` beside them that lists each one and where it
//! came from. A run only reads this folder; what it saw instead waits in [`Pending`].

mod pending;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use lcdrig_base::error::InputError;
use lcdrig_base::files;
use lcdrig_base::picture::{Origin, Picture};
use lcdrig_base::yaml::Document;
use serde::{Deserialize, Serialize};

pub use pending::Pending;

const FORMAT_VERSION: u32 = 1;
const INDEX: &str = "index.yaml";

/// What a case's screen is held against when the folder has no golden for it.
#[derive(Clone)]
pub enum Fallback {
    /// The pattern's definition.
    Drawn(Picture),
    /// Nothing: the case fails until a golden is accepted.
    Required,
    /// Nothing: the case is not checked until a golden is accepted.
    Optional,
}

pub enum Reference {
    Picture(Picture),
    /// It should be at this path.
    Missing(PathBuf),
    NotYetAccepted,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Index {
    version: u32,
    goldens: BTreeMap<String, Origin>,
}

/// A module's id and a case's name.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    pub module: String,
    pub case: String,
}

impl Key {
    pub fn path_in(&self, folder: &Path) -> PathBuf {
        folder.join(&self.module).join(format!("{}.png", self.case))
    }

    /// The pictures in a folder of this layout.
    fn all_in(folder: &Path) -> Result<Vec<Self>, InputError> {
        let mut keys = Vec::new();
        for (module, path) in module_folders(folder)? {
            let pictures =
                files::entries(&path)?.into_iter().filter(|path| files::has_extension(path, "png"));
            keys.extend(
                pictures.map(|path| Self { module: module.clone(), case: files::stem(&path) }),
            );
        }
        Ok(keys)
    }
}

impl std::fmt::Display for Key {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.pad(&format!("{}::{}", self.module, self.case))
    }
}

fn module_folders(folder: &Path) -> Result<Vec<(String, PathBuf)>, InputError> {
    let named = |path: PathBuf| Some((path.file_name()?.to_string_lossy().into_owned(), path));
    Ok(files::entries(folder)?.into_iter().filter(|path| path.is_dir()).filter_map(named).collect())
}

#[derive(Clone)]
pub struct Goldens(pub PathBuf);

impl Goldens {
    fn index_path(&self, module: &str) -> PathBuf {
        self.0.join(module).join(INDEX)
    }

    fn index(&self, module: &str) -> Result<Index, InputError> {
        let path = self.index_path(module);
        if !path.exists() {
            return Ok(Index::default());
        }
        let document = Document::read(&path)?;
        document.check_version(FORMAT_VERSION)?;
        document.parse()
    }

    pub fn reference(
        &self,
        key: &Key,
        fallback: &Fallback,
        size: (usize, usize),
        simulated: bool,
    ) -> Result<Reference, InputError> {
        let path = key.path_in(&self.0);
        let listed = self.index(&key.module)?.goldens.remove(&key.case);
        if !path.exists() {
            return Ok(match fallback {
                Fallback::Drawn(picture) if listed.is_none() => Reference::Picture(picture.clone()),
                Fallback::Optional if listed.is_none() => Reference::NotYetAccepted,
                _ => Reference::Missing(path),
            });
        }
        if !simulated && listed.or(Origin::of_file(&path)) == Some(Origin::Simulated) {
            let problem = "it was taken from a simulated module and cannot judge a real one; \
                           delete it and accept one from a known-good unit";
            return Err(InputError::in_file(&path, problem));
        }
        Picture::load_reference(&path, size).map(Reference::Picture)
    }

    pub fn store(&self, key: &Key, picture: &Picture, origin: Origin) -> Result<(), InputError> {
        let mut index = self.index(&key.module)?;
        index.version = FORMAT_VERSION;
        index.goldens.insert(key.case.clone(), origin);
        let path = self.index_path(&key.module);
        let text =
            serde_yaml::to_string(&index).map_err(|error| InputError::in_file(&path, error))?;
        picture.save(&key.path_in(&self.0), origin)?;
        files::write(&path, text.as_bytes())
    }

    /// Every golden that has a file or an entry in an index.
    pub fn keys(&self) -> Result<Vec<Key>, InputError> {
        let mut keys = Key::all_in(&self.0)?;
        for (module, _) in module_folders(&self.0)? {
            let listed = self.index(&module)?.goldens.into_keys();
            keys.extend(listed.map(|case| Key { module: module.clone(), case }));
        }
        keys.sort();
        keys.dedup();
        Ok(keys)
    }
}
