//! The link over a serial port, which may vanish and come back under another name.

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use lcdrig_base::error::RigError;
use lcdrig_base::units::Time;
use lcdrig_protocol::DEFAULT_BAUD;
use serialport::{ClearBuffer, ErrorKind, SerialPort, SerialPortType};

use super::usb::UsbId;
use crate::hardware::Link;

const WRITE_TIMEOUT: Duration = Duration::from_millis(500);

#[derive(Clone)]
pub enum PortName {
    Path(PathBuf),
    Usb(UsbId),
}

impl PortName {
    fn path(&self) -> Result<String, RigError> {
        let wanted = match self {
            Self::Path(path) => return Ok(path.to_string_lossy().into_owned()),
            Self::Usb(wanted) => wanted,
        };
        let usb_port = |port: serialport::SerialPortInfo| match port.port_type {
            // macOS lists each port twice, and this twin waits for a carrier.
            SerialPortType::UsbPort(usb) if !port.port_name.starts_with("/dev/tty.") => Some((
                UsbId { vendor: usb.vid, product: usb.pid, serial: usb.serial_number },
                port.port_name,
            )),
            _ => None,
        };
        let ports =
            serialport::available_ports().unwrap_or_default().into_iter().filter_map(usb_port);
        wanted.pick("USB serial port", ports.collect()).map_err(RigError)
    }

    /// What stays the same while the port comes and goes.
    pub fn identity(&self) -> String {
        match self {
            Self::Path(path) => path.to_string_lossy().into_owned(),
            Self::Usb(usb) => usb.to_string(),
        }
    }
}

pub struct SerialLink {
    name: PortName,
    baud: u32,
    /// `Err` says why the port is not open.
    port: Result<Box<dyn SerialPort>, String>,
}

impl SerialLink {
    pub fn new(name: PortName) -> Self {
        Self { name, baud: DEFAULT_BAUD, port: Err("the port was never opened".to_owned()) }
    }

    /// Returns the port's path.
    pub fn connect(&mut self) -> Result<String, RigError> {
        let path = self.name.path()?;
        // The Debug Probe forwards nothing unless DTR is high.
        let opened = serialport::new(&path, self.baud).dtr_on_open(true).open();
        // Linux keeps what arrived before the port was opened.
        let port = opened.and_then(|port| port.clear(ClearBuffer::All).map(|()| port)).map_err(
            |error| {
                let advice = match error.kind {
                    ErrorKind::Io(io::ErrorKind::PermissionDenied) => {
                        "join the `dialout` group and log in again"
                    }
                    ErrorKind::Io(io::ErrorKind::NotFound) => {
                        "plug it in, or correct `link` in the rig file"
                    }
                    _ => "close any terminal program that has it open",
                };
                RigError(format!("cannot open {path}: {error}; {advice}"))
            },
        )?;
        self.port = Ok(port);
        Ok(path)
    }

    /// A port that fails is dropped, and opened anew at the next use. The request's deadline bounds the tries.
    fn with_port<T>(
        &mut self,
        timeout: Duration,
        action: impl FnOnce(&mut dyn SerialPort) -> io::Result<T>,
    ) -> Option<T> {
        if self.port.is_err()
            && let Err(error) = self.connect()
        {
            self.port = Err(format!("the serial port went away: {error}"));
        }
        let port = self.port.as_mut().ok()?;
        match port.set_timeout(timeout).map_err(io::Error::from).and_then(|()| action(&mut **port))
        {
            Ok(result) => return Some(result),
            Err(error)
                if matches!(error.kind(), io::ErrorKind::TimedOut | io::ErrorKind::Interrupted) => {
            }
            Err(error) => self.port = Err(format!("the serial port went away: {error}")),
        }
        None
    }
}

impl Link for SerialLink {
    /// Never flushes: that wait has no deadline.
    fn send(&mut self, bytes: &[u8]) -> Result<(), RigError> {
        self.with_port(WRITE_TIMEOUT, |port| port.write_all(bytes));
        Ok(())
    }

    fn receive(&mut self, wait: Time) -> Result<Vec<u8>, RigError> {
        let mut buffer = [0; 512];
        let read = self.with_port(wait.into(), |port| match port.read(&mut buffer)? {
            0 => Err(io::ErrorKind::UnexpectedEof.into()),
            len => Ok(len),
        });
        if self.port.is_err() {
            std::thread::sleep(wait.into());
        }
        Ok(buffer[..read.unwrap_or(0)].to_vec())
    }

    fn set_baud(&mut self, baud: u32) -> Result<(), RigError> {
        self.baud = baud;
        let result = self.port.as_mut().map_or(Ok(()), |port| port.set_baud_rate(baud));
        result.map_err(|error| {
            RigError(format!(
                "the serial port cannot do {baud} baud: {error}; lower `baud` in the rig file"
            ))
        })
    }

    fn trouble(&self) -> Option<String> {
        self.port.as_ref().err().cloned()
    }
}
