//! Which lines of the rig crate the tests and the three emulators run.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use xshell::{Shell, cmd};

use crate::program::Program;
use crate::toolchain::RASPBERRY_PI;
use crate::{firmware, instrument, pi, rp2040js};

const SOURCES: &str = "harness/rig/src/";
const LEAST_PERCENT: usize = 90;
/// The end-to-end tests that use a rig's real parts.
const TESTS: [&str; 9] = [
    "flashing::",
    "replay::",
    "real_rig::",
    "rig_files::",
    "watch::",
    "kits::",
    "released::",
    "a_camera_command",
    "a_real_rig",
];

/// For each file, whether each of its lines was run.
type Lines = BTreeMap<String, BTreeMap<usize, bool>>;

#[derive(clap::Args)]
pub struct Args {
    /// Only report on what an earlier run left in target/lines
    #[arg(long)]
    report_only: bool,
}

pub fn run(shell: &Shell, args: &Args) -> Result<()> {
    let folder = shell.create_dir("target/lines")?.canonicalize()?;
    cmd!(shell, "rustup component add llvm-tools").run()?;
    firmware::build(shell)?;
    // A program writes its counts only if its own crate is instrumented too.
    instrument::enable(shell, "lines", "lcdrig_rig,lcdrig", &["-Cinstrument-coverage"])?;
    shell.set_var("LLVM_PROFILE_FILE", folder.join("host-%m.profraw"));
    let unit_tests = ["test", "--locked", "--workspace", "--lib"];
    if !args.report_only {
        shell.read_dir(&folder)?.iter().try_for_each(|file| shell.remove_path(file))?;
        cmd!(shell, "cargo {unit_tests...} real::").run()?;
        cmd!(shell, "cargo test --locked --workspace --test e2e -- --include-ignored {TESTS...}")
            .run()?;
        rp2040js::run(shell)?;
        pi::run(shell)?;
    }

    let built = cmd!(shell, "cargo {unit_tests...} --no-run --message-format json").read()?;
    let of_rig = |line: &str| {
        let message: serde_json::Value = serde_json::from_str(line).ok()?;
        let path = message["executable"].as_str()?;
        (message["target"]["name"] == "lcdrig_rig").then(|| PathBuf::from(path))
    };
    let mut lines = Lines::new();
    for (machine, program) in [
        ("host", Program::build(shell, "dev")?.0),
        ("host", built.lines().find_map(of_rig).context("the rig crate has no tests")?),
        ("pi", format!("target/{RASPBERRY_PI}/lint/lcdrig").into()),
    ] {
        add(&mut lines, &export(shell, &folder, machine, &program)?);
    }
    report(shell, lines)
}

/// In lcov's format.
fn export(shell: &Shell, folder: &Path, machine: &str, program: &Path) -> Result<String> {
    let libraries = cmd!(shell, "rustc --print target-libdir").read()?;
    let (tools, merged) = (Path::new(&libraries).with_file_name("bin"), folder.join("merged"));
    let mut counts = shell.read_dir(folder)?;
    counts.retain(|file| {
        file.file_name().is_some_and(|name| name.to_string_lossy().starts_with(machine))
    });
    cmd!(shell, "{tools}/llvm-profdata merge -o {merged} {counts...}").quiet().run()?;
    Ok(cmd!(shell, "{tools}/llvm-cov export -format=lcov -instr-profile {merged} {program}")
        .read()?)
}

fn add(lines: &mut Lines, lcov: &str) {
    let mut file = None;
    for line in lcov.lines() {
        if let Some(path) = line.strip_prefix("SF:") {
            file = path.split_once(SOURCES).map(|(_, name)| name.to_owned());
        } else if let Some((number, count)) =
            line.strip_prefix("DA:").and_then(|pair| pair.split_once(','))
            && let (Some(file), Ok(number)) = (&file, number.parse())
        {
            *lines.entry(file.clone()).or_default().entry(number).or_default() |= count != "0";
        }
    }
}

fn report(shell: &Shell, lines: Lines) -> Result<()> {
    let mut folders = BTreeMap::<String, (usize, usize)>::new();
    for (file, mut lines) in lines {
        let text = shell.read_file(format!("{SOURCES}{file}"))?;
        let tests_from = text.lines().position(|line| line == "#[cfg(test)]");
        lines.retain(|&number, _| tests_from.is_none_or(|from| number <= from));
        let missed: Vec<_> =
            lines.iter().filter(|(_, ran)| !**ran).map(|(number, _)| number).collect();
        (!missed.is_empty()).then(|| println!("not run in {file}: {missed:?}"));
        let (ran, all) =
            folders.entry(file.split('/').next().unwrap_or(&file).to_owned()).or_default();
        (*ran, *all) = (*ran + lines.len() - missed.len(), *all + lines.len());
    }
    for (folder, (ran, all)) in &folders {
        println!("{folder}: {ran} of {all} lines, {:.1}%", 100.0 * *ran as f64 / *all as f64);
    }
    let (ran, all) = folders.get("real").context("no line of the real parts was counted")?;
    ensure!(
        ran * 100 >= all * LEAST_PERCENT,
        "under {LEAST_PERCENT}% of the real parts' lines ran"
    );
    Ok(())
}
