//! `lcdrig check` and sigrok-cli's `parallel` decoder on one session file.

use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use zip::write::SimpleFileOptions;

use crate::program::Program;

const STROBES: usize = 100_000;
const CHUNK_BYTES: usize = 4 << 20;
const CHANNELS: [&str; 14] =
    ["DB0", "DB1", "DB2", "DB3", "DB4", "DB5", "DB6", "DB7", "RST", "E", "RW", "DI", "CS1", "CS2"];
const RST: u16 = 1 << 8;
const E: u16 = 1 << 9;
const DI: u16 = 1 << 11;
const CS1: u16 = 1 << 12;

/// Random pictures to a KS0108, a byte every 20 us, sampled at 24 MHz.
fn write_session(path: &Path, strobes: usize) -> Result<()> {
    let (mut archive, options) =
        (zip::ZipWriter::new(File::create(path)?), SimpleFileOptions::default());
    let probes: String =
        CHANNELS.iter().zip(1..).map(|(name, probe)| format!("probe{probe}={name}\n")).collect();
    let metadata = format!(
        "[global]\nsigrok version=0.5.2\n\n[device 1]\ncapturefile=logic-1\ntotal probes=14\nsamplerate=24 MHz\n{probes}unitsize=2\n"
    );
    for (name, text) in [("version", "2"), ("metadata", &metadata)] {
        archive.start_file(name, options)?;
        archive.write_all(text.as_bytes())?;
    }
    let (mut random, mut chunk, mut chunks) = (fastrand::Rng::with_seed(1), Vec::new(), 0);
    for strobe in 0..strobes {
        let page = strobe / 66;
        let lines = RST
            | CS1 << (page / 8 % 2)
            | [0xB8 + page as u16 % 8, 0x40, DI | random.u16(..256)][(strobe % 66).min(2)];
        for (levels, samples) in [(lines, 24), (lines | E, 24), (lines, 432)] {
            chunk.extend(levels.to_le_bytes().repeat(samples));
        }
        if chunk.len() + 960 > CHUNK_BYTES || strobe + 1 == strobes {
            chunks += 1;
            archive.start_file(format!("logic-1-{chunks}"), options)?;
            archive.write_all(&std::mem::take(&mut chunk))?;
        }
    }
    archive.finish()?;
    Ok(())
}

/// Wall time, peak memory in megabytes, and what it printed.
pub fn measure(command: &mut Command, folder: &Path) -> Result<(Duration, f64, String)> {
    let (printed, started, mut peak_kb) = (folder.join("printed"), Instant::now(), 0.0_f64);
    let mut child = command.stdout(File::create(&printed)?).stderr(Stdio::null()).spawn()?;
    while child.try_wait()?.is_none() {
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let high_water = status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:")?.trim().strip_suffix(" kB")?.parse().ok());
        peak_kb = peak_kb.max(high_water.unwrap_or(0.0));
        std::thread::sleep(Duration::from_millis(2));
    }
    Ok((started.elapsed(), peak_kb / 1024.0, std::fs::read_to_string(printed)?))
}

pub fn compare(program: &Program) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let session = folder.path().join("ks0108.sr");
    let check = |strobes: usize| {
        write_session(&session, strobes)?;
        let (time, megabytes, printed) = measure(
            Command::new(&program.0).arg("check").arg(&session).args(["--module", "ks0108-128x64"]),
            folder.path(),
        )?;
        ensure!(
            printed.starts_with(&format!("{strobes} transfers")) && printed.ends_with("pass\n"),
            "{printed}"
        );
        println!("| lcdrig check | {strobes} | {time:.2?} | {megabytes:.0} MB |");
        Ok(time)
    };
    println!("| Program | Strobes | Wall time | Peak memory |\n|---|--:|--:|--:|");
    let ours = check(STROBES)?;

    let lines: String = (0..8).map(|bit| format!(":d{bit}=DB{bit}")).collect();
    let mut sigrok = Command::new("sigrok-cli");
    sigrok
        .arg("-i")
        .arg(&session)
        .args(["-P", &format!("parallel:clk=E:clock_edge=falling{lines}")]);
    // Version 0.7.2 aborts as it exits, so its output is what shows that it got through.
    let (theirs, megabytes, printed) =
        measure(&mut sigrok, folder.path()).context("install sigrok-cli")?;
    ensure!(
        printed.lines().count() >= STROBES - 1,
        "sigrok-cli decoded only {} strobes",
        printed.lines().count()
    );
    println!("| sigrok-cli, parallel decoder | {STROBES} | {theirs:.2?} | {megabytes:.0} MB |");
    check(STROBES * 10)?;
    println!("\nlcdrig is {:.0} times as fast.", theirs.as_secs_f64() / ours.as_secs_f64());
    Ok(())
}
