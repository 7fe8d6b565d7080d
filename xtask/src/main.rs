//! `cargo xtask`: lcdrig's development tasks.

mod bench;
mod coverage;
mod firmware;
mod fuzz;
mod glass;
mod program;
mod toolchain;

use std::path::Path;

use anyhow::Result;
use clap::Parser;
use xshell::{Shell, cmd};

use crate::toolchain::Toolchain;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Check formatting, lints and types, then run every test
    Test,
    /// Build the RP2040 firmware into target/firmware, as ELF and UF2
    Firmware,
    /// Inject faults by the thousand, and count those detected, named and escaped
    Coverage(coverage::Args),
    /// Judge synthetic photo sets by the hundred, and count the defects found and the healthy failed
    Glass(glass::Args),
    /// Fuzz the parsers with libFuzzer, which needs a C++ compiler
    Fuzz(fuzz::Args),
    /// Measure rig time against its floor, wall time, and `check` against sigrok-cli
    Bench(bench::Args),
}

fn main() -> Result<()> {
    if std::env::var_os(fuzz::WRAPPING).is_some() {
        return fuzz::wrap_rustc();
    }
    let task = Task::parse();
    let shell = Shell::new()?;
    shell.change_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(".."));
    match task {
        Task::Test => test(&shell),
        Task::Coverage(args) => coverage::run(&shell, &args),
        Task::Glass(args) => glass::run(&shell, &args),
        Task::Fuzz(args) => fuzz::run(&shell, &args),
        Task::Bench(args) => bench::run(&shell, &args),
        Task::Firmware => firmware::build(&shell, &Toolchain::find(&shell)?),
    }
}

fn test(shell: &Shell) -> Result<()> {
    // Whatever rig the caller works with, these tests stay off real hardware.
    shell.set_var("LCDRIG_RIG", "virtual");
    cmd!(shell, "cargo fmt --all --check").run()?;
    // Clippy runs the compiler's type check too.
    cmd!(shell, "cargo clippy --locked --workspace --all-targets -- -D warnings").run()?;
    let toolchain = Toolchain::find(shell)?;
    firmware::lint(shell, &toolchain)?;
    firmware::build(shell, &toolchain)?;
    cmd!(shell, "cargo test --locked --workspace").run()?;
    // The tests that need the firmware, which a plain `cargo test` shows as ignored.
    cmd!(shell, "cargo test --locked --workspace --lib --test e2e -- --ignored").run()?;
    coverage::run(shell, &coverage::Args::quick_slice())?;
    glass::run(shell, &glass::Args::quick_slice())?;
    if cmd!(shell, "cargo nextest --version").quiet().ignore_stdout().ignore_stderr().run().is_ok()
    {
        cmd!(shell, "cargo nextest run --locked --workspace --test hil ks0108").run()?;
    }
    Ok(())
}
