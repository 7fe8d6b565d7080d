//! lcdrig on a rig's own Pi. Its input stays open while it is wanted: a remote command outlives a
//! killed ssh, but sees its input close.

use std::io::Write;
use std::process::Command;
use std::sync::mpsc;
use std::time::Duration;

use lcdrig_base::error::RigError;

use super::labgrid::Login;
use super::process::Process;
use crate::interrupt;

/// Many times the slowest suite, with its wait for the rig's own lock.
const LONGEST_RUN: Duration = Duration::from_secs(3600);
/// For a run that is told to stop to switch its module off, and to send what it has.
const WINDING_DOWN: Duration = Duration::from_secs(60);
const OPTIONS: [&str; 5] = [
    "BatchMode=yes",
    "StrictHostKeyChecking=accept-new",
    "ConnectTimeout=30",
    "ServerAliveInterval=15",
    "ServerAliveCountMax=4",
];

/// Gives the program one line, and returns the last that it prints. `LCDRIG_SSH` may name another ssh, with options.
pub fn run_on(
    login: &Login,
    program: &str,
    subcommand: &str,
    line: String,
) -> Result<String, RigError> {
    let ssh = std::env::var("LCDRIG_SSH").unwrap_or_default();
    let mut words = ssh.split_whitespace();
    let mut command = Command::new(words.next().unwrap_or("ssh"));
    command.args(words).arg("-T").args(OPTIONS.map(|option| format!("-o{option}")));
    command
        .args(login.port.iter().flat_map(|port| ["-p", port]))
        .args(login.user.iter().flat_map(|user| ["-l", user]));
    // The far end hands it to a shell.
    let quoted = format!("'{}' {subcommand}", program.replace('\'', r"'\''"));
    let mut process = Process::start(command.args(["--", &login.address, &quoted]))
        .map_err(|error| RigError(format!("cannot run ssh: {error}; install OpenSSH's client")))?;

    let (input, (is_wanted, unwanted)) = (process.take_input(), mpsc::channel::<()>());
    std::thread::spawn(move || {
        let mut input = input?;
        writeln!(input, "{line}").ok()?;
        unwanted.recv().ok()
    });
    let ended = process.wait(LONGEST_RUN, |_| interrupt::happened());
    drop(is_wanted);
    let problem = match ended.or_else(|| process.wait(WINDING_DOWN, |_| false)) {
        Some(status) if status.success() => {
            return Ok(process.output().lines().last().unwrap_or_default().to_owned());
        }
        Some(_) => process.last_error(),
        None => "it did not stop when it was told to".to_owned(),
    };
    Err(RigError(format!(
        "`{program}` on {} failed: {problem}; check that ssh gets in without a question, and that this release of lcdrig is there",
        login.address
    )))
}
