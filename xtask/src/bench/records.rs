//! Reports from large stores, and long soaks.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Result, ensure};

use super::capture::measure;
use crate::program::Program;

pub const UNITS: u32 = 100_000;

/// Each lot gets copies of the first one's attempts, which are real ones, under new serials.
const MULTIPLY: &str = "
    CREATE TEMP TABLE samples AS SELECT row_number() OVER () - 1 AS number, * FROM attempts JOIN records USING (id);
    CREATE TEMP TABLE first_lot AS SELECT * FROM lots;
    DELETE FROM attempts; DELETE FROM records; DELETE FROM lots;
    CREATE TEMP TABLE units AS
        WITH RECURSIVE counter(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM counter WHERE n + 1 < $units)
        SELECT n, 'id' || n AS id, 'SN' || n AS serial, 'L' || (n / $size) AS lot, n % (SELECT count(*) FROM samples) AS number FROM counter;
    INSERT INTO lots SELECT lot, min(n), 1, json_set(record, '$.id', lot, '$.name', lot, '$.terms.size', $size) FROM units, first_lot GROUP BY lot;
    INSERT INTO attempts SELECT units.id, purpose, lot, n, 1, serial, rig, 1, started_ms + n,
        json_set(summary, '$.id', units.id, '$.batch', lot, '$.lot', lot, '$.serial', serial) FROM units JOIN samples USING (number) ORDER BY n;
    INSERT INTO records SELECT units.id,
        json_set(record, '$.id', units.id, '$.batch', lot, '$.lot', lot, '$.serial', serial) FROM units JOIN samples USING (number) ORDER BY n;";

/// `large.db` in the folder, with the lots `L0`, `L1` and so on, of `size` units each.
pub fn large_store(program: &Program, folder: &Path, units: u32, size: u32) -> Result<PathBuf> {
    let (first, store) = (folder.join("first.db"), folder.join("large.db"));
    program.json(&format!("inspect --module dongfu-12864 --supplier S --lot L --lot-size 40 --all --demo 5% --store {}", first.display()))?;
    std::fs::copy(&first, &store)?;
    let statements =
        MULTIPLY.replace("$units", &units.to_string()).replace("$size", &size.to_string());
    rusqlite::Connection::open(&store)?.execute_batch(&format!("BEGIN; {statements} COMMIT"))?;
    Ok(store)
}

pub fn report(program: &Program) -> Result<()> {
    let folder = tempfile::tempdir()?;
    println!("| Store | Size | Report | Wall time |\n|---|--:|---|--:|");
    for (size, formats) in [(1000, &["html", "html json csv xml"][..]), (UNITS, &["html"])] {
        let store = large_store(program, folder.path(), UNITS, size)?;
        for formats in formats {
            let mut command = Command::new(&program.0);
            command.current_dir(folder.path()).args([
                "report",
                "--store",
                "large.db",
                "--lot",
                &format!("L{}", UNITS / size - 1),
            ]);
            command
                .args(formats.split(' ').map(|format| format!("--out=report.{format}")))
                .stdout(Stdio::null());
            let started = Instant::now();
            ensure!(command.status()?.success(), "the report failed");
            let (wall, megabytes) = (started.elapsed(), store.metadata()?.len() >> 20);
            let page = std::fs::read_to_string(folder.path().join("report.html"))?;
            ensure!(
                page.contains(&format!("All {size} units were inspected")),
                "the report is not on the whole lot"
            );
            println!(
                "| {} x {size} units | {megabytes} MB | {formats} | {wall:.2?} |",
                UNITS / size
            );
        }
    }
    Ok(())
}

pub fn soak(program: &Program) -> Result<()> {
    println!("| Module | Soak | Wall time | Peak memory | Store |\n|---|---|--:|--:|--:|");
    for (module, length) in [
        ("dongfu-12864", "--profile=hot-operation"),
        ("gh240128-5101", "--profile=dongfu-12864:hot-operation"),
        ("dongfu-12864", "--duration=96h"),
        ("dongfu-12864", "--duration=960h"),
    ] {
        let folder = tempfile::tempdir()?;
        let mut command = Command::new(&program.0);
        command.current_dir(folder.path()).args([
            "soak",
            "--rig=virtual",
            "--store=soak.db",
            "--module",
            module,
            length,
        ]);
        let (wall, megabytes, printed) = measure(&mut command, folder.path())?;
        ensure!(printed.contains("pass (simulated)"), "{printed}");
        let stored = folder.path().join("soak.db").metadata()?.len() >> 10;
        println!("| {module} | `{length}` | {wall:.1?} | {megabytes:.0} MB | {stored} KB |");
    }
    Ok(())
}
