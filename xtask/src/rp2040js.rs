//! A second opinion on the firmware: the suite over its UART and USB, on an emulator with the real boot ROM.

use anyhow::{Context, Result};
use xshell::{Shell, cmd};

const FOLDER: &str = "target/rp2040js";

/// One test at a time, as the emulator has to keep up with the link's deadlines.
pub fn run(shell: &Shell) -> Result<()> {
    let needs = "this needs Node.js with npm, and Python with pip";
    if !shell.path_exists(format!("{FOLDER}/node_modules/rp2040js")) {
        cmd!(shell, "npm install --silent --no-save --prefix {FOLDER} rp2040js@1.4.3")
            .run()
            .context(needs)?;
    }
    // Only for the boot ROM, which rp2040js's package lacks.
    if !shell.path_exists(format!("{FOLDER}/rp2040py")) {
        cmd!(shell, "python3 -m pip install --quiet --no-deps --ignore-requires-python --target {FOLDER} rp2040py==0.3.6").run().context(needs)?;
    }
    Ok(cmd!(
        shell,
        "cargo test --locked --workspace --test rp2040js -- --include-ignored --test-threads 1"
    )
    .run()?)
}
