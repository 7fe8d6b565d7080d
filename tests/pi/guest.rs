//! QEMU's Raspberry Pi 3: a shell on its console, its other UART, and its GPIO registers from outside.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::net::{UnixListener, UnixStream};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::pty::wait_until;
use crate::support::checkout;

/// Only turns a hang into a failure.
const DEADLINE: Duration = Duration::from_secs(180);
const GPIO: u32 = 0x3F20_0000;

pub struct Lines(BufReader<UnixStream>);

impl Lines {
    pub fn send(&mut self, line: &str) {
        writeln!(self.0.get_mut(), "{line}").unwrap();
    }

    pub fn receive(&mut self) -> String {
        let mut line = Vec::new();
        while line.is_empty() {
            assert!(self.0.read_until(b'\n', &mut line).unwrap() > 0, "QEMU has ended");
            // Setting the UART's rate sends a few stray bytes, and a line's end may be among them.
            line.retain(|byte| (b' '..=b'~').contains(byte));
        }
        String::from_utf8(line).unwrap()
    }
}

/// Through QEMU's qtest socket, so the guest has no part in it.
#[derive(Clone)]
pub struct Pins(Arc<Mutex<Lines>>);

impl Pins {
    fn ask(&self, request: &str) -> String {
        let mut qtest = self.0.lock().unwrap();
        qtest.send(request);
        qtest.receive()
    }

    fn register(&self, offset: u32) -> u32 {
        let answer = self.ask(&format!("readl {:#x}", GPIO + offset));
        u32::from_str_radix(answer.strip_prefix("OK 0x").unwrap(), 16).unwrap()
    }

    /// `None` for a pin that is no output.
    pub fn output(&self, pin: u32) -> Option<bool> {
        let function = self.register(pin / 10 * 4) >> (pin % 10 * 3) & 7;
        (function == 1).then(|| self.register(0x34) >> pin & 1 == 1)
    }

    /// In QEMU, setting and clearing move an input too.
    pub fn drive(&self, pins: u32, levels: u32) {
        for (offset, bits) in [(0x1C, pins & levels), (0x28, pins & !levels)] {
            assert_eq!(self.ask(&format!("writel {:#x} {bits:#x}", GPIO + offset)), "OK");
        }
    }

    /// As at power-on.
    pub fn make_input(&self, pin: u32) {
        let (offset, bits) = (pin / 10 * 4, 7 << (pin % 10 * 3));
        self.ask(&format!("writel {:#x} {:#x}", GPIO + offset, self.register(offset) & !bits));
    }
}

pub struct Guest {
    qemu: Child,
    pub console: Lines,
    /// The far end of /dev/ttyAMA0.
    pub uart: UnixStream,
    pub pins: Pins,
}

impl Guest {
    pub fn boot() -> Self {
        let (files, sockets) = (checkout().join("target/pi"), tempfile::tempdir().unwrap());
        let mut qemu = Command::new(files.join("host/usr/bin/qemu-system-aarch64"));
        let architecture = std::env::consts::ARCH;
        let libraries = ["usr/lib", "lib"]
            .map(|lib| files.join(format!("host/{lib}/{architecture}-linux-gnu")));
        qemu.env("LD_LIBRARY_PATH", std::env::join_paths(libraries).unwrap())
            .env(
                "QEMU_MODULE_DIR",
                files.join(format!("host/usr/lib/{architecture}-linux-gnu/qemu")),
            )
            .current_dir(&files)
            .args("-M raspi3b -accel tcg -display none -nic none -no-reboot".split(' '))
            .args("-kernel kernel -dtb board.dtb -initrd initrd -qtest-log /dev/null".split(' '))
            .args(["-append", "console=ttyS1,115200 loglevel=0 panic=-1"]);
        let listeners = [("-serial", "uart"), ("-serial", "console"), ("-qtest", "qtest")].map(
            |(option, name)| {
                let path = sockets.path().join(name);
                qemu.args([option, &format!("unix:{}", path.display())]);
                UnixListener::bind(path).unwrap()
            },
        );
        let qemu = qemu.stdin(Stdio::null()).spawn().unwrap();
        let [uart, console, qtest] = listeners.map(|listener| {
            listener.set_nonblocking(true).unwrap();
            let mut stream = None;
            wait_until(|| listener.accept().map(|(found, _)| stream = Some(found)).is_ok());
            stream.inspect(|stream| stream.set_read_timeout(Some(DEADLINE)).unwrap()).unwrap()
        });
        let [console, qtest] = [console, qtest].map(|stream| Lines(BufReader::new(stream)));
        let mut guest = Self { qemu, console, uart, pins: Pins(Arc::new(Mutex::new(qtest))) };
        assert_eq!(guest.finish(), (0, String::new()));
        if std::env::var_os(PROFILE).is_some() {
            guest.shell(&format!("export {PROFILE}=/tmp/counts-%m"));
        }
        guest
    }

    pub fn begin(&mut self, command: &str) {
        self.console.send(&format!("{command}; echo done $?"));
    }

    /// The exit code, and what was printed.
    pub fn finish(&mut self) -> (i32, String) {
        let mut printed = String::new();
        loop {
            let line = self.console.receive();
            match line.strip_prefix("done ") {
                Some(code) => return (code.parse().unwrap(), printed),
                None => printed += &(line + "\n"),
            }
        }
    }

    /// A command that must succeed.
    pub fn shell(&mut self, command: &str) -> String {
        self.begin(command);
        let (code, printed) = self.finish();
        assert_eq!(code, 0, "{command}: {printed}");
        printed
    }

    /// For `cargo xtask lines`.
    pub fn hand_over_line_counts(&mut self) {
        let Some(beside) = std::env::var_os(PROFILE) else { return };
        let counts =
            std::fs::File::create(std::path::Path::new(&beside).with_file_name("pi.profraw"));
        let mut unpack = Command::new("sh");
        unpack.args(["-c", "base64 -d | gunzip"]).stdin(Stdio::piped()).stdout(counts.unwrap());
        let (packed, mut unpack) =
            (self.shell("cat /tmp/counts-* | gzip | base64"), unpack.spawn().unwrap());
        unpack.stdin.take().unwrap().write_all(packed.as_bytes()).unwrap();
        assert!(unpack.wait().unwrap().success());
    }
}

const PROFILE: &str = "LLVM_PROFILE_FILE";

impl Drop for Guest {
    fn drop(&mut self) {
        self.qemu.kill().and_then(|()| self.qemu.wait()).ok();
    }
}
