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

/// Random pictures to a KS0108, a byte every 20 us: the lines, and for how many samples at 24 MHz.
fn traffic(strobes: usize) -> impl Iterator<Item = (u16, usize)> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..strobes).flat_map(move |strobe| {
        let page = strobe / 66;
        let byte = [0xB8 + page as u16 % 8, 0x40, DI | random.u16(..256)][(strobe % 66).min(2)];
        let lines = RST | CS1 << (page / 8 % 2) | byte;
        [(lines, 24), (lines | E, 24), (lines, 432)]
    })
}

/// With a row or a time for each change.
fn vcd_and_csv(strobes: usize) -> [String; 2] {
    let id = |bit: usize| char::from(b'!' + bit as u8);
    let variables: String = CHANNELS
        .iter()
        .enumerate()
        .map(|(bit, name)| format!("$var wire 1 {} {name} $end\n", id(bit)))
        .collect();
    let mut vcd = format!("$timescale 1 ns $end\n{variables}$enddefinitions $end\n");
    let (mut csv, mut sample, mut before) = (format!("Time [s],{}\n", CHANNELS.join(",")), 0, None);
    for (lines, samples) in traffic(strobes) {
        let changed = before.replace(lines).map_or(u16::MAX, |before| before ^ lines);
        vcd += &format!("#{}", sample * 125 / 3);
        csv += &format!("{:.9}", sample as f64 / 24e6);
        for bit in 0..CHANNELS.len() {
            vcd.extend(
                (changed >> bit & 1 != 0).then(|| format!(" {}{}", lines >> bit & 1, id(bit))),
            );
            csv += [",0", ",1"][usize::from(lines >> bit & 1)];
        }
        (vcd, csv, sample) = (vcd + "\n", csv + "\n", sample + samples);
    }
    [vcd, csv]
}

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
    let (mut chunk, mut chunks) = (Vec::new(), 0);
    for (index, (lines, samples)) in traffic(strobes).enumerate() {
        chunk.extend(lines.to_le_bytes().repeat(samples));
        if chunk.len() + 960 > CHUNK_BYTES || index + 1 == 3 * strobes {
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

/// The median of five runs.
fn check(program: &Program, file: &Path, strobes: usize) -> Result<(Duration, f64)> {
    let (mut runs, folder) = (Vec::new(), tempfile::tempdir()?);
    for _ in 0..5 {
        let mut command = Command::new(&program.0);
        command
            .current_dir(folder.path())
            .arg("check")
            .arg(file)
            .args(["--module=ks0108-128x64", "--sample-rate=24MHz"]);
        let (time, megabytes, printed) = measure(&mut command, folder.path())?;
        ensure!(
            printed.starts_with(&format!("{strobes} transfers")) && printed.ends_with("pass\n"),
            "{printed}"
        );
        runs.push((time, megabytes));
    }
    runs.sort_by_key(|&(time, _)| time);
    Ok(runs[2])
}

/// `programs` are this one, and perhaps an earlier one to hold it against.
pub fn text_formats(programs: &[Program]) -> Result<()> {
    let folder = tempfile::tempdir()?;
    println!("| Format | Size | Program | Wall time | Rate |\n|---|--:|---|--:|--:|");
    for (name, text) in ["bus.vcd", "bus.csv"].into_iter().zip(vcd_and_csv(5 * STROBES)) {
        let (file, megabytes) = (folder.path().join(name), text.len() as f64 / 1e6);
        std::fs::write(&file, text)?;
        for (program, label) in programs.iter().zip(super::LABELS) {
            let (time, _) = check(program, &file, 5 * STROBES)?;
            println!(
                "| {name} | {megabytes:.0} MB | {label} | {time:.2?} | {:.0} MB/s |",
                megabytes / time.as_secs_f64()
            );
        }
    }
    Ok(())
}

pub fn compare(program: &Program) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let session = folder.path().join("ks0108.sr");
    let check = |strobes: usize| {
        write_session(&session, strobes)?;
        let (time, megabytes) = check(program, &session, strobes)?;
        println!("| lcdrig check | {strobes} | {time:.2?} | {megabytes:.0} MB |");
        anyhow::Ok(time)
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
