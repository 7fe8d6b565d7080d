//! The tests that need a lab's servers: PostgreSQL, and labgrid behind sshd.

#[path = "../../tests/lab/servers.rs"]
pub mod servers;

use anyhow::{Context, Result};
use xshell::{Shell, cmd};

const FOLDER: &str = "target/labgrid";

/// Returns the path with labgrid's programs on it.
pub fn install_labgrid(shell: &Shell) -> Result<String> {
    if !shell.path_exists(format!("{FOLDER}/bin/labgrid-client")) {
        cmd!(shell, "python3 -m venv {FOLDER}").run().context("this needs Python with venv")?;
        cmd!(shell, "{FOLDER}/bin/pip install --quiet labgrid==26.0.1").run()?;
    }
    let programs = shell.current_dir().canonicalize()?.join(FOLDER).join("bin");
    Ok(format!("{}:{}", programs.display(), std::env::var("PATH")?))
}

pub fn run(shell: &Shell) -> Result<()> {
    let tests = cmd!(shell, "cargo test --locked --workspace --test lab -- --include-ignored");
    tests.env("PATH", install_labgrid(shell)?).run()?;
    // What holds of a file must hold of a server.
    let server = servers::Postgres::start();
    let again = cmd!(
        shell,
        "cargo test --locked --workspace --test e2e -- corrections:: inspection::a_ station::a_lot"
    );
    Ok(again.env("TEST_STORE_SERVER", server.url()).run()?)
}
