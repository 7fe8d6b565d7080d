//! Reports from a large store on a server, and a pool's speed-up.

use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use xshell::Shell;

use super::records::large_store;
use crate::lab::install_labgrid;
use crate::lab::servers::{Pool, Postgres};
use crate::program::Program;

/// Earlier lots, as copies of L0. No report reads their whole records, so those are only a stub each.
const MORE_LOTS: &str = r#"SET search_path = lcdrig; SET session_replication_role = replica;
    INSERT INTO lots SELECT 'M' || n, -n, 1, replace(record, '"L0"', '"M' || n || '"') FROM lots, generate_series($first, $last) n WHERE id = 'L0';
    INSERT INTO attempts SELECT id || '-' || n, purpose, 'M' || n, sequence, 1, unit || '-' || n, rig, 1, started_ms, summary
        FROM attempts, generate_series($first, $last) n WHERE batch = 'L0';
    INSERT INTO records SELECT id || '-' || n, '{}' FROM attempts, generate_series($first, $last) n WHERE batch = 'L0';
    ANALYZE"#;

pub fn reports(program: &Program) -> Result<()> {
    let (folder, server) = (tempfile::tempdir()?, Postgres::start());
    let (store, url) =
        (large_store(program, folder.path(), 10_000, 1000)?, format!("{}/lab", server.url()));
    program.json(&format!("merge --store {url} {}", store.display()))?;
    println!("| Units on the server | Report | Wall time, median of 5 |\n|--:|---|--:|");
    for (first, last) in [("1", "90"), ("91", "990")] {
        server.sql("lab", &MORE_LOTS.replace("$first", first).replace("$last", last));
        let units = server.sql("lab", "SELECT count(*) FROM lcdrig.attempts");
        for subject in [
            "--lot L9 --out r.html",
            "--lot L9 --out r.html --out r.json --out r.csv --out r.xml",
            "--serial SN9500 --out r.html",
        ] {
            let mut command = Command::new(&program.0);
            command
                .args(["report", "--store", &url])
                .args(subject.split(' '))
                .current_dir(&folder)
                .stdout(Stdio::null());
            let mut times = Vec::new();
            for _ in 0..5 {
                let started = Instant::now();
                ensure!(command.status()?.success(), "the report failed");
                times.push(started.elapsed());
            }
            times.sort();
            println!("| {units} | `{subject}` | {:.0?} |", times[2]);
        }
    }
    Ok(())
}

/// A virtual rig takes no real time, so each place first waits as long as a real one would work.
pub fn pool(shell: &Shell, program: &Program) -> Result<()> {
    const JOBS: usize = 12;
    let path = install_labgrid(shell)?;
    let run = program.json("run --module ht1621-32x4 --margin")?;
    let rig_s = run["rig_seconds"].as_f64().context("no rig time")?;
    let (pool, mut alone) = (Pool::start(&Pool::exporting(4), &path), None);
    println!("| Places | {JOBS} jobs of {rig_s:.0} s | Speed-up |\n|--:|--:|--:|");
    for places in 1..=4 {
        pool.add_place(
            places,
            "module=ht1621-32x4 rig=virtual",
            &format!("sleep {rig_s}"),
            &program.0,
        );
        let (mut command, started) = (Command::new(&program.0), Instant::now());
        command
            .arg("run")
            .args(["--pool=module=ht1621-32x4"; JOBS])
            .arg("--margin")
            .current_dir(pool.path(""));
        ensure!(pool.reach(&mut command).output()?.status.success(), "a job did not pass");
        let wall = started.elapsed().as_secs_f64();
        println!("| {places} | {wall:.0} s | {:.1} |", *alone.get_or_insert(wall) / wall);
    }
    Ok(())
}
