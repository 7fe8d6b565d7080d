//! `cargo xtask`: lcdrig's development tasks.

mod apt;
mod bench;
mod browser;
mod ci_examples;
mod coverage;
mod dist;
mod firmware;
mod fuzz;
mod glass;
mod instrument;
#[cfg(unix)]
mod lab;
mod lines;
mod pi;
mod program;
mod rp2040js;
mod toolchain;

use std::path::Path;

use anyhow::Result;
use clap::Parser;
use xshell::{Shell, cmd};

use crate::toolchain::{RASPBERRY_PI, RP2040, Toolchain};

/// A Pi has all the code that any Linux has, so one pass serves both.
const LINTED: [&str; 3] = [RASPBERRY_PI, "x86_64-pc-windows-gnu", "aarch64-apple-darwin"];

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Check formatting, lints and types, then run every test
    Test,
    /// Build the RP2040 firmware into target/firmware, as ELF and UF2
    Firmware,
    /// Run the suite on the UF2 in rp2040js, over the UART and USB; needs Node.js and Python
    Rp2040js,
    /// Use the station's pages in headless Chromium; needs that and Node.js
    Browser,
    /// Test with a PostgreSQL server, and a labgrid pool behind sshd; needs those two servers and Python
    #[cfg(unix)]
    Lab,
    /// Run the Pi's GPIO and I2C code in QEMU; needs Debian 12
    Pi,
    /// Hold the example CI files against GitHub's and GitLab's schemas; needs Python
    CiExamples,
    /// Count the lines of the rig's code that the tests and the emulators run
    Lines(lines::Args),
    /// Build an archive of the program, firmware, udev rule, completions and manual, into target/dist
    Dist(dist::Args),
    /// Install from that archive and with `cargo install --git`, and run each from an empty folder
    TryInstalls(dist::Args),
    /// Check types and lints as for another machine, such as x86_64-pc-windows-gnu
    Lint { target: String },
    /// Inject faults by the thousand, and count those detected, named and escaped
    Coverage(coverage::Args),
    /// Judge synthetic photo sets by the hundred, and count the defects found and the healthy failed
    Glass(glass::Args),
    /// Fuzz the parsers with libFuzzer, which needs a C++ compiler
    Fuzz(fuzz::Args),
    /// Measure rig time against its floor, and the wall time of runs, captures, photos, reports and soaks
    Bench(bench::Args),
}

fn main() -> Result<()> {
    if let Some(compiled) = instrument::wrap_rustc() {
        return compiled;
    }
    let task = Task::parse();
    let shell = in_checkout()?;
    match task {
        Task::Test => test(&shell),
        Task::Coverage(args) => coverage::run(&shell, &args),
        Task::Glass(args) => glass::run(&shell, &args),
        Task::Fuzz(args) => fuzz::run(&shell, &args),
        Task::Bench(args) => bench::run(&shell, &args),
        Task::Firmware => firmware::build(&shell),
        Task::Rp2040js => firmware::build(&shell).and_then(|()| rp2040js::run(&shell)),
        Task::Browser => browser::run(&shell),
        #[cfg(unix)]
        Task::Lab => lab::run(&shell),
        Task::Pi => pi::run(&shell),
        Task::CiExamples => ci_examples::run(&shell),
        Task::Lines(args) => lines::run(&shell, &args),
        Task::Dist(args) => dist::archive(&shell, &args).map(drop),
        Task::TryInstalls(args) => dist::try_installs(&shell, &args),
        Task::Lint { target } => lint(&shell, &target),
    }
}

fn in_checkout() -> Result<Shell> {
    let shell = Shell::new()?;
    shell.change_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(".."));
    Ok(shell)
}

fn test(shell: &Shell) -> Result<()> {
    // Whatever rig the caller works with, these tests stay off real hardware.
    shell.set_var("LCDRIG_RIG", "virtual");
    cmd!(shell, "cargo fmt --all --check").run()?;
    // Each may install a toolchain, which only one can do at a time.
    [RP2040]
        .iter()
        .chain(&LINTED)
        .try_for_each(|target| Toolchain::find(shell, target).map(drop))?;
    // Each has a target folder of its own, and keeps busy the cores that the other leaves idle.
    std::thread::scope(|scope| {
        let other_machines = scope.spawn(|| {
            let shell = in_checkout()?;
            LINTED.iter().try_for_each(|target| lint(&shell, target))?;
            firmware::lint(&shell)?;
            firmware::build(&shell)
        });
        let built = cmd!(shell, "cargo test --locked --workspace --test * --no-run").run();
        other_machines.join().expect("a task panicked").and(built.map_err(Into::into))
    })?;
    // Those that need the firmware show as ignored in a plain `cargo test`.
    cmd!(shell, "cargo test --locked --workspace --lib -- --include-ignored").run()?;
    cmd!(shell, "cargo test --locked --workspace --test e2e -- --include-ignored").run()?;
    cmd!(shell, "cargo test --locked --workspace --test hil --test corpus --test firmware")
        .run()?;
    coverage::run(shell, &coverage::Args::quick_slice())?;
    glass::run(shell, &glass::Args::quick_slice())?;
    bench::run(shell, &bench::Args::quick_slice())?;
    dist::try_installs(shell, &dist::Args::quick())?;
    if cmd!(shell, "cargo nextest --version").quiet().ignore_stdout().ignore_stderr().run().is_ok()
    {
        cmd!(shell, "cargo nextest run --locked --workspace --test hil ks0108").run()?;
    }
    println!(
        "All passed. Left out: `cargo xtask browser`, `lab`, `rp2040js`, `pi` and `ci-examples`, which need Chromium, PostgreSQL, labgrid, sshd, Node.js, QEMU and Python."
    );
    Ok(())
}

/// Clippy runs the compiler's type check too.
fn lint(shell: &Shell, target: &str) -> Result<()> {
    let clippy = Toolchain::find(shell, target)?.cargo(shell, "clippy");
    // Off Linux hidapi's build script compiles C, so its one result is given in its place.
    let hidapi = format!(r#"--config=target.{target}.hidapi.rustc-cfg=["hidapi"]"#);
    // ring's compiles C everywhere, and tells the compiler nothing.
    let ring = format!("--config=target.{target}.ring_core_0_17_14_.rustc-cfg=[]");
    let clippy = clippy.args((!target.contains("linux")).then_some(hidapi)).args([
        &ring,
        "--locked",
        "--workspace",
        "--all-targets",
        "--all-features",
        "--profile=lint",
        "--target-dir",
        "target/lint",
        "--",
        "-D",
        "warnings",
    ]);
    // Nothing is linked, so SQLite's C and libFuzzer's C++ need no cross compiler.
    let clippy = clippy.env("LIBSQLITE3_SYS_USE_PKG_CONFIG", "1");
    Ok(clippy.env("CUSTOM_LIBFUZZER_PATH", shell.current_dir().join("Cargo.lock")).run()?)
}
