//! Sets up the linker, and hashes all that the image is built from.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::process::Command;
use std::{env, fs, io};

const SOURCES: [&str; 6] =
    ["../protocol/src", "../core/src", "src", "memory.x", "Cargo.toml", "Cargo.lock"];

fn hash(path: &Path, hasher: &mut DefaultHasher) -> io::Result<()> {
    if path.is_file() {
        fs::read(path)?.hash(hasher);
        return Ok(());
    }
    let mut entries =
        fs::read_dir(path)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    entries.sort();
    entries.iter().try_for_each(|entry| hash(entry, hasher))
}

fn main() -> io::Result<()> {
    let mut hasher = DefaultHasher::new();
    for source in SOURCES {
        println!("cargo::rerun-if-changed={source}");
        hash(Path::new(source), &mut hasher)?;
    }
    Command::new(env::var("RUSTC").map_err(io::Error::other)?)
        .arg("--version")
        .output()?
        .stdout
        .hash(&mut hasher);
    // Zero is the virtual DUT's.
    println!("cargo::rustc-env=LCDRIG_BUILD={}", hasher.finish().max(1));
    println!("cargo::rustc-link-search={}", env::current_dir()?.display());
    println!("cargo::rustc-link-arg=-Tlink.x");
    println!("cargo::rustc-link-arg=--nmagic");
    Ok(())
}
