//! The station's pages over a large store.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use super::records::{UNITS, large_store};
use crate::program::Program;

fn fetch(address: &str, path: &str) -> Result<Duration> {
    let (started, mut response) = (Instant::now(), Vec::new());
    let mut stream = TcpStream::connect(address)?;
    write!(stream, "GET {path} HTTP/1.0\r\nHost: {address}\r\n\r\n")?;
    stream.read_to_end(&mut response)?;
    ensure!(
        response.starts_with(b"HTTP/1.0 200"),
        "{path}: {}",
        String::from_utf8_lossy(&response)
    );
    Ok(started.elapsed())
}

pub fn pages(program: &Program) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let store = large_store(program, folder.path(), UNITS, 1000)?;
    let soak = program
        .json(&format!("soak --module dongfu-12864 --duration 24h --store {}", store.display()))?;
    let mut server = Command::new(&program.0);
    server.args(["station", "--rig=virtual", "--listen=127.0.0.1:0", "--store"]).arg(&store);
    let mut server = server.stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
    let url = BufReader::new(server.stdout.take().context("no pipe")?)
        .lines()
        .next()
        .context("no address")??;
    let address = url.trim_start_matches("http://").trim_end_matches('/');
    // As long as a person takes to turn to the browser.
    std::thread::sleep(Duration::from_secs(3));
    println!(
        "| Page, over {UNITS} units in lots of 1,000 | First | Slowest of the next five |\n|---|--:|--:|"
    );
    let measured = [
        "/",
        "/plan?module=dongfu-12864&supplier=S&lot_size=1000&aql_major=1.0&aql_minor=2.5",
        "/lots",
        "/lots?page=5",
        "/lots?find=SN4711",
        "/lots/L99",
        "/lots/L99/scan",
        "/lots/L99/tests/id99500",
        "/lots/L99/cover.html",
        "/lots/L99/report.html",
        "/suppliers",
        "/suppliers/L99",
        "/soaks",
        &format!("/soaks/{}", soak["id"].as_str().unwrap_or_default()),
        "/setup",
    ]
    .iter()
    .try_for_each(|path| {
        let times = (0..6).map(|_| fetch(address, path)).collect::<Result<Vec<_>>>()?;
        println!(
            "| `{path:.24}` | {:.0?} | {:.0?} |",
            times[0],
            times[1..].iter().max().context("no times")?
        );
        Ok(())
    });
    server.kill()?;
    server.wait()?;
    measured
}
