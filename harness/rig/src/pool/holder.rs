//! Each job books under a name of its own, and holds a lock of that name. A place never frees itself,
//! so the lock is how a later job knows that its holder has died.

use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::path::PathBuf;

use lcdrig_base::error::RigError;

use crate::real::lock_folder;

const PREFIX: &str = "lcdrig-job-";

pub struct Holder {
    pub name: String,
    _lock: File,
}

fn path(name: &str) -> PathBuf {
    lock_folder().join(format!("{name}.lock"))
}

impl Holder {
    pub fn new() -> Result<Self, RigError> {
        let name =
            format!("{PREFIX}{}-{:08x}", std::process::id(), RandomState::new().hash_one(0) as u32);
        let locked = File::create_new(path(&name)).and_then(|file| file.lock().map(|()| file));
        let unusable = |error| {
            RigError(format!("cannot lock {}: {error}; set LCDRIG_LOCK_DIR", path(&name).display()))
        };
        Ok(Self { _lock: locked.map_err(unusable)?, name })
    }
}

/// Once its place is free.
pub fn forget(name: &str) {
    std::fs::remove_file(path(name)).ok();
}

/// The name of the job in labgrid's `HOST/USER`, if that is one of lcdrig's.
pub fn job_in(holder: &str) -> Option<&str> {
    holder.rsplit('/').next().filter(|name| name.starts_with(PREFIX) && !name.contains('\\'))
}

/// False too for another machine's job, of which nothing is known.
pub fn is_dead_job(holder: &str) -> bool {
    job_in(holder)
        .and_then(|name| File::open(path(name)).ok())
        .is_some_and(|lock| lock.try_lock().is_ok())
}
