//! The station's pages in headless Chromium.

use anyhow::{Context, Result};
use xshell::{Shell, cmd};

use crate::program::Program;

const FOLDER: &str = "target/browser";

/// With STATION_SHOTS set to a folder, it leaves a screenshot of every page there.
pub fn run(shell: &Shell) -> Result<()> {
    let (program, folder) = (Program::build(shell, "dev")?, shell.create_dir(FOLDER)?);
    for file in ["package.json", "package-lock.json"] {
        shell.copy_file(format!("tests/browser/{file}"), &folder)?;
    }
    cmd!(shell, "npm ci --silent --prefix {FOLDER}")
        .run()
        .context("this needs Node.js 18 or later, with npm")?;
    let tests = cmd!(shell, "node --test --test-reporter=spec tests/browser/station.test.cjs");
    Ok(tests
        .env("STATION_PROGRAM", program.0)
        .env("NODE_PATH", folder.join("node_modules"))
        .run()?)
}
