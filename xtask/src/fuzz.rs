//! libFuzzer on each of lcdrig's own parsers, with the stable compiler.

use std::ffi::OsString;
use std::process::Command;

use anyhow::{Result, ensure};
use xshell::{Shell, cmd};

use crate::program::in_parallel;

const TARGETS: [&str; 8] =
    ["link-dut", "link-host", "vcd", "csv", "sigrok", "units", "faults", "serials"];
/// Set while cargo runs this program in place of rustc.
pub const WRAPPING: &str = "LCDRIG_INSTRUMENT";
const INSTRUMENTATION: [&str; 5] = [
    "-Cpasses=sancov-module",
    "-Cllvm-args=-sanitizer-coverage-level=4",
    "-Cllvm-args=-sanitizer-coverage-inline-8bit-counters",
    "-Cllvm-args=-sanitizer-coverage-pc-table",
    "-Cllvm-args=-sanitizer-coverage-trace-compares",
];

#[derive(clap::Args)]
pub struct Args {
    /// Run only these
    #[arg(value_parser = TARGETS)]
    targets: Vec<String>,
    /// For each target
    #[arg(long, default_value_t = 600)]
    seconds: u32,
}

/// Instruments lcdrig's own crates only, so that the dependencies need no second build.
pub fn wrap_rustc() -> Result<()> {
    let arguments: Vec<OsString> = std::env::args_os().skip(1).collect();
    let is_ours = arguments
        .windows(2)
        .any(|pair| pair[0] == "--crate-name" && pair[1].to_string_lossy().starts_with("lcdrig"));
    let flags = if is_ours { &INSTRUMENTATION[..] } else { &[] };
    ensure!(
        Command::new(&arguments[0]).args(&arguments[1..]).args(flags).status()?.success(),
        "rustc failed"
    );
    Ok(())
}

pub fn run(shell: &Shell, args: &Args) -> Result<()> {
    let build =
        cmd!(shell, "cargo build --locked --workspace --example fuzz --features lcdrig/fuzz");
    build.env(WRAPPING, "1").env("RUSTC_WORKSPACE_WRAPPER", std::env::current_exe()?).run()?;
    let root = shell.create_dir("target/fuzz")?;
    shell.copy_file("target/debug/examples/fuzz", &root)?;
    let targets: Vec<_> = TARGETS
        .into_iter()
        .filter(|name| args.targets.is_empty() || args.targets.iter().any(|given| given == name))
        .collect();
    let fuzz = |name: &&str| {
        let (corpus, log) = (root.join(name), root.join(format!("{name}.log")));
        std::fs::create_dir_all(&corpus)?;
        let mut fuzzer = Command::new(root.join("fuzz"));
        fuzzer
            .current_dir(&root)
            .env("LCDRIG_FUZZ", format!("{name}:{name}"))
            .arg(name)
            .stderr(std::fs::File::create(&log)?);
        fuzzer.args([
            format!("-max_total_time={}", args.seconds),
            format!("-artifact_prefix={name}-"),
        ]);
        let survived = fuzzer
            .args(["-timeout=120", "-rss_limit_mb=1024", "-max_len=2048"])
            .status()?
            .success();
        let printed = String::from_utf8_lossy(&std::fs::read(&log)?).into_owned();
        println!(
            "{name}: {}",
            if survived {
                printed.lines().last().unwrap_or_default().to_owned()
            } else {
                format!("FAILED; see {}", log.display())
            }
        );
        Ok(survived.into())
    };
    ensure!(
        in_parallel(&targets, fuzz)?.iter().all(|survived| *survived == true),
        "a parser failed"
    );
    Ok(())
}
