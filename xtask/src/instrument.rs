//! Compiler flags for some of lcdrig's own crates only, so that the dependencies need no second build.

use std::ffi::OsString;
use std::process::Command;

use anyhow::{Result, ensure};
use xshell::Shell;

/// Set while cargo runs this program in place of rustc: the crates' names with commas between, and then the flags.
const VARIABLE: &str = "LCDRIG_INSTRUMENT";

/// For all that this shell builds from now on. A name that ends in `*` stands for all that start so.
pub fn enable(shell: &Shell, purpose: &str, crates: &str, flags: &[&str]) -> Result<()> {
    // Cargo keeps builds apart by their wrapper's path, and may rebuild the original.
    let wrapper = shell.create_dir("target/instrument")?.join(purpose);
    shell.copy_file(std::env::current_exe()?, &wrapper)?;
    shell.set_var("RUSTC_WORKSPACE_WRAPPER", wrapper);
    shell.set_var(VARIABLE, format!("{crates} {}", flags.join(" ")));
    Ok(())
}

/// `None` unless this program stands in for rustc.
pub fn wrap_rustc() -> Option<Result<()>> {
    let order = std::env::var(VARIABLE).ok()?;
    let (crates, flags) = order.split_once(' ')?;
    let arguments: Vec<OsString> = std::env::args_os().skip(1).collect();
    let name = arguments.windows(2).find(|pair| pair[0] == "--crate-name");
    let name = name.and_then(|pair| pair[1].to_str()).unwrap_or_default();
    let is_named = (crates.split(',')).any(|wanted| {
        wanted.strip_suffix('*').map_or(name == wanted, |start| name.starts_with(start))
    });
    let mut rustc = Command::new(arguments.first()?);
    rustc.args(&arguments[1..]).args(flags.split(' ').filter(|_| is_named));
    let mut run = || {
        ensure!(rustc.status()?.success(), "rustc failed");
        Ok(())
    };
    Some(run())
}
