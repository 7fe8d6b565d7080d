//! What goes to a rig's Pi and comes back: one line of JSON each way, with the files inside it.

use std::collections::BTreeMap;
use std::path::{Component, Path};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use lcdrig_base::error::InputError;
use lcdrig_base::files;
use serde::{Deserialize, Serialize};

/// The hidden command that takes an order.
pub const COMMAND: &str = "internal-pool-run";
pub const VERSION: u32 = 1;
/// In the folder that comes back.
pub const RECORDS: &str = "records.db";
const MOST_BYTES: u64 = 256 << 20;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Order {
    pub version: u32,
    /// A path on the Pi, or whatever else `--rig` takes.
    pub rig: Option<String>,
    /// Of `lcdrig run`, in a folder that has the files.
    pub arguments: Vec<String>,
    pub files: Files,
}

#[derive(Serialize, Deserialize)]
pub struct Delivery {
    pub exit_code: Option<i32>,
    /// The run's JSON.
    pub result: serde_json::Value,
    /// The run's words.
    pub said: String,
    pub files: Files,
}

/// In Base64, by their paths with `/`.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Files(BTreeMap<String, String>);

impl Files {
    /// A file, or a folder with all that is in it.
    pub fn add(&mut self, name: &str, path: &Path) -> Result<(), InputError> {
        if path.is_dir() {
            let within = files::entries(path)?
                .into_iter()
                .filter(|entry| !(entry.is_symlink() && entry.is_dir()));
            return Vec::from_iter(within).iter().try_for_each(|entry| {
                self.add(
                    &format!("{name}/{}", entry.file_name().unwrap_or_default().to_string_lossy()),
                    entry,
                )
            });
        }
        let room = MOST_BYTES.saturating_sub(self.0.values().map(|file| file.len() as u64).sum());
        self.0.insert(name.to_owned(), STANDARD.encode(files::read(path, room)?));
        Ok(())
    }

    /// Never outside the folder, whatever the other machine sends.
    pub fn unpack(&self, folder: &Path) -> Result<(), InputError> {
        self.0.iter().try_for_each(|(name, encoded)| {
            let is_inside = Path::new(name)
                .components()
                .all(|part| matches!(part, Component::Normal(_) | Component::CurDir));
            let bytes = STANDARD.decode(encoded).ok().filter(|_| is_inside);
            files::write(
                &folder.join(name),
                &bytes.ok_or_else(|| InputError(format!("the file `{name}` came damaged")))?,
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_file_lands_outside_its_folder() {
        let folder = tempfile::tempdir().unwrap();
        let (inner, outside) = (folder.path().join("inner"), folder.path().join("outside"));
        for name in ["../outside", "a/../../outside", outside.to_str().unwrap()] {
            assert!(Files([(name.to_owned(), String::new())].into()).unpack(&inner).is_err());
        }
        assert!(!outside.exists());
    }
}
