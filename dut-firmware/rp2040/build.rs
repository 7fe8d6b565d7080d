//! Sets up the linker, and names the build: the sources in its upper half, and the compiler in its lower.

#[path = "../revision.rs"]
mod revision;

use std::path::Path;
use std::process::Command;
use std::{env, io};

fn main() -> io::Result<()> {
    let sources = revision::of_sources(Path::new(".."))?;
    let rustc = env::var("RUSTC").map_err(io::Error::other)?;
    let compiler = revision::CRC.checksum(&Command::new(rustc).arg("--version").output()?.stdout);
    // Zero is the virtual DUT's.
    let build = u64::from(sources) << 32 | u64::from(compiler.max(1));
    println!("cargo::rustc-env=LCDRIG_BUILD={build}");
    println!("cargo::rustc-link-search={}", env::current_dir()?.display());
    println!("cargo::rustc-link-arg=-Tlink.x");
    println!("cargo::rustc-link-arg=--nmagic");
    Ok(())
}
