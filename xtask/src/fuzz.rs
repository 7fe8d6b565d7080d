//! libFuzzer on each of lcdrig's own parsers, with the stable compiler.

use std::process::Command;

use anyhow::{Result, ensure};
use xshell::{Shell, cmd};

use crate::instrument;
use crate::program::in_parallel;

const TARGETS: [&str; 9] =
    ["link-dut", "link-host", "vcd", "csv", "gzip", "sigrok", "units", "faults", "serials"];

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

pub fn run(shell: &Shell, args: &Args) -> Result<()> {
    instrument::enable(shell, "fuzz", "lcdrig*", &INSTRUMENTATION)?;
    cmd!(shell, "cargo build --locked --workspace --example fuzz --features lcdrig/fuzz").run()?;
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
