//! The virtual DUT behind a pseudo-terminal, so that the real serial, power and lock code can run without a board.

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use lcdrig_base::error::RigError;
use lcdrig_base::units::Time;
use lcdrig_rig::hardware::{Link, Power};
use serialport::{SerialPort, TTYPort};

const POLL: Duration = Duration::from_millis(2);

pub struct Server {
    pub link: Box<dyn Link>,
    pub power: Box<dyn Power>,
    /// Made a symbolic link to the terminal. When it is deleted, a new terminal takes the old one's place.
    pub port: PathBuf,
    /// The module has power while this file exists.
    pub power_file: PathBuf,
}

/// Both ends: with no one holding the far end, the near one would read as hung up.
fn plug_in(port: &Path) -> io::Result<(TTYPort, TTYPort)> {
    let (mut near, far) = TTYPort::pair()?;
    near.set_timeout(POLL)?;
    // Left over from before the host came.
    near.write_all(b"\x03stale\0")?;
    std::os::unix::fs::symlink(far.name().ok_or(io::ErrorKind::NotFound)?, port)?;
    Ok((near, far))
}

impl Server {
    /// Until stdin ends. An error is something that would have damaged a real module.
    pub fn serve(mut self) -> Result<(), RigError> {
        let ended = Arc::new(AtomicBool::new(false));
        let watcher = Arc::clone(&ended);
        std::thread::spawn(move || {
            io::copy(&mut io::stdin(), &mut io::sink()).ok();
            watcher.store(true, Ordering::Relaxed);
        });
        let unplugged = |error: io::Error| RigError(format!("{}: {error}", self.port.display()));
        let mut terminal = plug_in(&self.port).map_err(unplugged)?;
        while !ended.load(Ordering::Relaxed) {
            if self.port.symlink_metadata().is_err() {
                terminal = plug_in(&self.port).map_err(unplugged)?;
            }
            let mut buffer = [0; 512];
            let len = terminal.0.read(&mut buffer).unwrap_or(0);
            self.power.set(self.power_file.exists())?;
            self.link.send(&buffer[..len])?;
            let waited = if len == 0 { Time::us(POLL.as_micros() as i64) } else { Time::ZERO };
            terminal.0.write_all(&self.link.receive(waited)?).ok();
        }
        std::fs::remove_file(&self.port).map_err(unplugged)?;
        self.power.set(self.power_file.exists())
    }
}
