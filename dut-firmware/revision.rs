//! A checksum of the firmware's sources, for the build scripts of both the firmware and the host.
//!
//! It lets the host tell an older firmware from its own without having the image at hand.

use std::path::Path;
use std::{fs, io};

const SOURCES: [&str; 6] = [
    "protocol/src",
    "core/src",
    "rp2040/src",
    "rp2040/memory.x",
    "rp2040/Cargo.toml",
    "rp2040/Cargo.lock",
];
pub static CRC: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISCSI);

fn add(path: &Path, digest: &mut crc::Digest<u32>) -> io::Result<()> {
    if path.is_file() {
        // A checkout may have either kind of line end.
        fs::read(path)?.split(|&byte| byte == b'\r').for_each(|part| digest.update(part));
        return Ok(());
    }
    let mut entries =
        fs::read_dir(path)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    // Editors and file managers leave files of their own.
    entries.retain(|entry| entry.is_dir() || entry.extension().is_some_and(|end| end == "rs"));
    entries.sort();
    entries.iter().try_for_each(|entry| add(entry, digest))
}

/// `folder` is the one that holds this file.
pub fn of_sources(folder: &Path) -> io::Result<u32> {
    let mut digest = CRC.digest();
    for source in SOURCES.map(|source| folder.join(source)) {
        println!("cargo::rerun-if-changed={}", source.display());
        add(&source, &mut digest)?;
    }
    Ok(digest.finalize())
}
