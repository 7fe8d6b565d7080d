//! One run per rig. The lock is the operating system's, so it dies with its process.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use lcdrig_base::error::RigError;
use lcdrig_base::text::without_passwords;

use super::RigFile;
use crate::interrupt;

const POLL: Duration = Duration::from_millis(50);

pub struct Lock(#[expect(dead_code, reason = "held for its lock")] File);

/// The same for every user and CI job, whatever their temporary folders are.
pub fn folder() -> PathBuf {
    let shared =
        Some(PathBuf::from("/run/lock")).filter(|folder| tempfile::tempfile_in(folder).is_ok());
    std::env::var_os("LCDRIG_LOCK_DIR")
        .map(PathBuf::from)
        .or(shared)
        .unwrap_or_else(std::env::temp_dir)
}

/// In a shared folder, Linux refuses to open another user's file with the flag that creates it.
fn open(path: &Path) -> io::Result<File> {
    if let Ok(_created) = File::create_new(path) {
        #[cfg(unix)]
        _created.set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666))?;
    }
    if fs::symlink_metadata(path)?.is_symlink() {
        return Err(io::Error::other("it is a symbolic link"));
    }
    OpenOptions::new().write(true).open(path)
}

impl Lock {
    pub fn acquire(rig: &RigFile) -> Result<Self, RigError> {
        // By the port, so that two files for one rig share a lock.
        let path = folder().join(format!(
            "lcdrig-{:08x}.lock",
            lcdrig_protocol::frame::CRC32.checksum(rig.port.identity().as_bytes())
        ));
        let unusable = |error| {
            RigError(format!(
                "cannot use the lock {}: {error}; set LCDRIG_LOCK_DIR",
                path.display()
            ))
        };
        let holder = || {
            fs::read_to_string(&path)
                .ok()
                .filter(|holder| !holder.is_empty())
                .unwrap_or_else(|| "another run".to_owned())
        };
        let (mut file, started, mut told) = (open(&path).map_err(unusable)?, Instant::now(), false);
        loop {
            match file.try_lock() {
                Ok(()) => break,
                Err(TryLockError::Error(error)) => return Err(unusable(error)),
                Err(TryLockError::WouldBlock) if started.elapsed() >= rig.lock_wait.into() => {
                    let (name, wait) = (&rig.name, rig.lock_wait);
                    return Err(RigError(format!(
                        "rig {name} is still held by {} after {wait}; end that run, or raise `lock_wait`",
                        holder()
                    )));
                }
                Err(TryLockError::WouldBlock) if !std::mem::replace(&mut told, true) => {
                    eprintln!(
                        "waiting up to {} for rig {}, held by {}",
                        rig.lock_wait,
                        rig.name,
                        holder()
                    );
                }
                Err(TryLockError::WouldBlock) => std::thread::sleep(POLL),
            }
            interrupt::check()?;
        }
        let user = ["USER", "USERNAME"]
            .iter()
            .find_map(|name| std::env::var(name).ok())
            .map(|user| format!(" of {user}"));
        // Every user can read it, so the access token is left out too.
        let command = std::env::args_os().map(|word| without_passwords(&word.to_string_lossy()));
        let command: Vec<_> = command.take_while(|word| !word.starts_with("--token")).collect();
        let me = format!(
            "process {}{} (`{}`)",
            std::process::id(),
            user.unwrap_or_default(),
            command.join(" ")
        );
        file.set_len(0).and_then(|()| file.write_all(me.as_bytes())).map_err(unusable)?;
        Ok(Self(file))
    }
}
