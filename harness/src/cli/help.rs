//! Shell completions and man pages, made from the command line's own definition.

use std::io::Write;
use std::path::Path;

use lcdrig_base::error::{Error, InputError};
use lcdrig_base::verdict::Verdict;

pub fn completions(mut command: clap::Command, shell: clap_complete::Shell) -> Verdict {
    // Straight to a closed pipe, the library would panic.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "lcdrig", &mut script);
    drop(std::io::stdout().write_all(&script));
    Verdict::Pass
}

pub fn man_pages(command: clap::Command, folder: &Path) -> Result<Verdict, Error> {
    let written =
        std::fs::create_dir_all(folder).and_then(|()| clap_mangen::generate_to(command, folder));
    written.map_err(|error| {
        InputError::in_file(folder, format_args!("cannot write there: {error}"))
    })?;
    Ok(Verdict::Pass)
}
