//! A Rust toolchain for another machine: rustup's with its target, or else Debian's.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use xshell::{Cmd, Shell, cmd};

use crate::apt;

pub const RP2040: &str = "thumbv6m-none-eabi";
pub const RASPBERRY_PI: &str = "aarch64-unknown-linux-gnu";

/// The last has the `dlltool` that building Windows' standard library calls.
const DEBIAN_PACKAGES: [&str; 5] =
    ["rustc-web", "cargo-web", "rust-web-src", "rust-web-clippy", "binutils-mingw-w64-x86-64"];
const DEBIAN_BIN: &str = "/usr/bin";

pub struct Toolchain {
    target: String,
    source: Source,
}

enum Source {
    Rustup,
    /// It ships the standard library's source but no linker, so it borrows rustup's.
    Debian {
        linker: PathBuf,
    },
}

impl Toolchain {
    /// Installs one if there is none and this user may.
    pub fn find(shell: &Shell, target: &str) -> Result<Self> {
        Ok(Self { target: target.to_owned(), source: Self::source_for(shell, target)? })
    }

    fn source_for(shell: &Shell, target: &str) -> Result<Source> {
        let libraries = cmd!(shell, "rustc --print target-libdir --target {target}").read()?;
        if Path::new(&libraries).exists() {
            return Ok(Source::Rustup);
        }
        if !apt::are_installed(shell, &DEBIAN_PACKAGES) {
            if cmd!(shell, "rustup target add {target}").run().is_ok() {
                return Ok(Source::Rustup);
            }
            install_debian(shell, target)?;
        }
        let host_libraries = cmd!(shell, "rustc --print target-libdir").read()?;
        let linker = Path::new(&host_libraries).with_file_name("bin").join("rust-lld");
        if !linker.exists() {
            bail!("no linker at {}; install Rust with rustup, which brings one", linker.display());
        }
        Ok(Source::Debian { linker })
    }

    pub fn cargo<'a>(&self, shell: &'a Shell, subcommand: &str) -> Cmd<'a> {
        let target = &self.target;
        let library = if target == RP2040 { "core" } else { "std" };
        match &self.source {
            Source::Rustup => cmd!(shell, "cargo {subcommand} --target {target}"),
            Source::Debian { linker } => {
                let path = std::env::var("PATH").unwrap_or_default();
                // Cargo would look for clippy among rustup's programs first.
                let program = if subcommand == "clippy" { "cargo-clippy" } else { "cargo" };
                cmd!(
                    shell,
                    "{DEBIAN_BIN}/{program} {subcommand} --target {target} -Zbuild-std={library}"
                )
                .env("PATH", format!("{DEBIAN_BIN}:{path}"))
                .env("CARGO", format!("{DEBIAN_BIN}/cargo"))
                .env("RUSTC", format!("{DEBIAN_BIN}/rustc"))
                .env("RUSTC_BOOTSTRAP", "1")
                .env("CARGO_TARGET_THUMBV6M_NONE_EABI_LINKER", linker)
                .env_remove("LD_LIBRARY_PATH")
                .env_remove("RUSTUP_HOME")
                .env_remove("RUSTUP_TOOLCHAIN")
            }
        }
    }
}

fn install_debian(shell: &Shell, target: &str) -> Result<()> {
    let advice = format!(
        "no toolchain for {target}; run `rustup target add {target}`, or on Debian 12 `sudo apt-get install {}`",
        DEBIAN_PACKAGES.join(" ")
    );
    apt::install(shell, &DEBIAN_PACKAGES, advice)
}
