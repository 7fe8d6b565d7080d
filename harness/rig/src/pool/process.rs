//! A helper program that Ctrl-C does not reach, so that it is still there to wind a job down.

use std::io;
use std::process::{Child, ChildStdin, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use tempfile::NamedTempFile;

pub struct Process {
    child: Child,
    /// Files, which unlike pipes never fill.
    output: NamedTempFile,
    errors: NamedTempFile,
}

impl Process {
    pub fn start(command: &mut Command) -> io::Result<Self> {
        let (output, errors) = (NamedTempFile::new()?, NamedTempFile::new()?);
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(command, 0);
        let child = command
            .stdin(Stdio::piped())
            .stdout(output.reopen()?)
            .stderr(errors.reopen()?)
            .spawn()?;
        Ok(Self { child, output, errors })
    }

    pub fn take_input(&mut self) -> Option<ChildStdin> {
        self.child.stdin.take()
    }

    /// `None` if it still runs at the deadline, or once `gives_up` says so.
    pub fn wait(
        &mut self,
        longest: Duration,
        gives_up: impl Fn(&Self) -> bool,
    ) -> Option<ExitStatus> {
        let started = Instant::now();
        loop {
            let ended = self.child.try_wait().ok().flatten();
            if ended.is_some() || started.elapsed() >= longest || gives_up(self) {
                return ended;
            }
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    pub fn output(&self) -> String {
        String::from_utf8_lossy(&std::fs::read(&self.output).unwrap_or_default()).into_owned()
    }

    pub fn last_error(&self) -> String {
        let errors =
            String::from_utf8_lossy(&std::fs::read(&self.errors).unwrap_or_default()).into_owned();
        errors
            .lines()
            .rfind(|line| !line.trim().is_empty())
            .unwrap_or("it gave no reason")
            .trim()
            .to_owned()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }
}
