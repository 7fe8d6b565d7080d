//! A rig file whose serial port is a pseudo-terminal with the virtual DUT behind it.

use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use crate::support::{Ran, Sandbox};

/// Generous, as it only turns a hang into a failure.
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(started.elapsed() < Duration::from_secs(30), "it never happened");
        std::thread::sleep(Duration::from_millis(2));
    }
}

/// The module has power while the file `power` exists. `more` is added to the file's `link` section.
pub fn rig_file(module: &str, more: &str) -> String {
    format!(
        "version: 1\nname: bench\nmodule: {module}\nshifter: {{ delay: 15ns, skew: 5ns }}\n\
         power:\n  on: [touch, power]\n  off: [rm, -f, power]\n  settle: 20ms\nlink:\n  port: tty\n{more}"
    )
}

pub struct PtyRig {
    pub sandbox: Sandbox,
    pub server: Child,
}

impl PtyRig {
    pub fn new(module: &str, more: &str, faults: &str) -> Self {
        let sandbox = Sandbox::new();
        sandbox.write("rig.yaml", rig_file(module, more));
        let mut command = sandbox.command(&format!(
            "internal-pty --module {module} --port tty --power-file power {faults}"
        ));
        let server = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        wait_until(|| sandbox.path("tty").exists());
        Self { sandbox, server }
    }

    pub fn lcdrig(&self, arguments: &str) -> Ran {
        self.sandbox.lcdrig(&format!("{arguments} --rig rig.yaml"))
    }

    /// A run that has switched the module on, and that waits in its meter for as long as `hold` exists.
    pub fn held_run(&self) -> Child {
        self.sandbox.write("hold", "");
        let mut command = self.sandbox.command("run --rig rig.yaml --json");
        let run = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        wait_until(|| self.sandbox.path("holding").exists());
        run
    }

    pub fn let_go(&self) {
        std::fs::remove_file(self.sandbox.path("hold")).unwrap();
    }

    /// The power is off, and no signal was ever driven into the module without it.
    pub fn assert_left_safe(mut self) {
        assert!(!self.sandbox.path("power").exists(), "the power was left on");
        drop(self.server.stdin.take());
        let ended = self.server.wait_with_output().unwrap();
        assert!(ended.status.success(), "{}", String::from_utf8_lossy(&ended.stderr));
    }
}

/// For [`PtyRig::held_run`]. Its second reading comes after the DUT has taken hold of the pins.
pub const HOLDING_METER: &str = "meter:
  command: [sh, -c, 'if [ -e read ]; then touch holding; while [ -e hold ]; do sleep 0.01; done; fi; touch read; echo 3mA']
  accuracy: 1%
  cut_off: 100mA
  every: 5s
";
