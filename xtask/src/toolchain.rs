//! A Rust toolchain that can build for the RP2040: rustup's with its target, or else Debian's.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use xshell::{Cmd, Shell, cmd};

pub const TARGET: &str = "thumbv6m-none-eabi";

const DEBIAN_PACKAGES: [&str; 4] = ["rustc-web", "cargo-web", "rust-web-src", "rust-web-clippy"];
const DEBIAN_BIN: &str = "/usr/bin";

pub enum Toolchain {
    Rustup,
    /// It ships the source of `core` but no linker, so it borrows rustup's.
    Debian {
        linker: PathBuf,
    },
}

fn succeeds(command: Cmd) -> bool {
    command.quiet().ignore_stdout().ignore_stderr().run().is_ok()
}

impl Toolchain {
    /// Installs one if there is none and this user may.
    pub fn find(shell: &Shell) -> Result<Self> {
        let libraries = cmd!(shell, "rustc --print target-libdir --target {TARGET}").read()?;
        if Path::new(&libraries).exists() {
            return Ok(Self::Rustup);
        }
        if !has_debian(shell) {
            if cmd!(shell, "rustup target add {TARGET}").run().is_ok() {
                return Ok(Self::Rustup);
            }
            install_debian(shell)?;
        }
        let host_libraries = cmd!(shell, "rustc --print target-libdir").read()?;
        let linker = Path::new(&host_libraries).with_file_name("bin").join("rust-lld");
        if !linker.exists() {
            bail!("no linker at {}; install Rust with rustup, which brings one", linker.display());
        }
        Ok(Self::Debian { linker })
    }

    pub fn cargo<'a>(&self, shell: &'a Shell, subcommand: &str) -> Cmd<'a> {
        match self {
            Self::Rustup => cmd!(shell, "cargo {subcommand} --target {TARGET}"),
            Self::Debian { linker } => {
                let path = std::env::var("PATH").unwrap_or_default();
                // Cargo would look for clippy among rustup's programs first.
                let program = if subcommand == "clippy" { "cargo-clippy" } else { "cargo" };
                cmd!(
                    shell,
                    "{DEBIAN_BIN}/{program} {subcommand} --target {TARGET} -Zbuild-std=core"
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

fn has_debian(shell: &Shell) -> bool {
    succeeds(cmd!(shell, "dpkg --status {DEBIAN_PACKAGES...}"))
}

fn install_debian(shell: &Shell) -> Result<()> {
    let advice = format!(
        "no toolchain for the RP2040; run `rustup target add {TARGET}`, or on Debian 12 `sudo apt-get install {}`",
        DEBIAN_PACKAGES.join(" ")
    );
    if !cmd!(shell, "id -u").read().is_ok_and(|user| user == "0") {
        bail!(advice);
    }
    cmd!(shell, "apt-get update -qq").run().context(advice.clone())?;
    let install =
        cmd!(shell, "apt-get install -y -qq --no-install-recommends {DEBIAN_PACKAGES...}");
    install.env("DEBIAN_FRONTEND", "noninteractive").run().context(advice)
}
