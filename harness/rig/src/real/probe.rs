//! Flashing over SWD with probe-rs.

use std::error::Error;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use lcdrig_base::error::RigError;
use probe_rs::flashing::{
    self, DownloadOptions, ElfLoader, ElfOptions, FileDownloadError, FlashError, FlashProgress,
    ProgressEvent, ProgressOperation,
};
use probe_rs::probe::WireProtocol;
use probe_rs::probe::list::{Accessibility, Lister, ProbeListItem};
use probe_rs::{MemoryInterface, Permissions, Session};

use super::file::ProbeSection;
use super::usb::UsbId;
use crate::hardware::{Flasher, Image, Written, boot};

const CHIP: &str = "RP2040";
const DEADLINE: Duration = Duration::from_secs(60);
const HALT_TIMEOUT: Duration = Duration::from_millis(500);
const CHECK_WIRES: &str = "check the three SWD wires and the Pico's power, and that the Debug Probe's firmware is 2.2.0 or later but not 2.3.0";

type Failure = Box<dyn Error + Send + Sync>;

/// Where probes are looked for. A lister cannot cross threads, so each makes its own.
pub type Probes = Arc<dyn Fn() -> Lister + Send + Sync>;

pub struct Probe {
    section: ProbeSection,
    probes: Probes,
    /// Kept open: closing a session halts the processor for a moment, and then lets it run.
    session: Option<Session>,
    is_held: bool,
}

pub fn check_access(probe: ProbeListItem) -> Result<((), String), RigError> {
    match probe.accessibility {
        Accessibility::Accessible => Ok(((), "this user may open the probe".to_owned())),
        Accessibility::PermissionDenied => {
            Err(RigError("this user may not open the probe; install the udev rule in docs/rig.md, and plug it in again".to_owned()))
        }
    }
}

impl Probe {
    pub fn new(section: ProbeSection, probes: Probes) -> Self {
        Self { section, probes, session: None, is_held: false }
    }

    pub fn find(&self) -> Result<(ProbeListItem, String), RigError> {
        let identify = |probe: ProbeListItem| {
            let id = UsbId {
                vendor: probe.info.vendor_id,
                product: probe.info.product_id,
                serial: probe.info.serial_number.clone(),
            };
            (id, probe)
        };
        let probes = (self.probes)().list_all_with_access().into_iter().map(identify).collect();
        let probe = self.section.usb.pick("debug probe", probes).map_err(RigError)?;
        let about = probe.info.to_string();
        Ok((probe, about))
    }

    fn other_chip(&self) -> Option<&str> {
        self.section.chip.as_deref().filter(|chip| !chip.eq_ignore_ascii_case(CHIP))
    }

    /// A session that was kept is dead if the probe or the Pico has been replugged since, so a new one gets a try.
    fn with_session<T: Send + 'static>(
        &mut self,
        action: impl Fn(&mut Session) -> Result<T, Failure> + Clone + Send + 'static,
    ) -> Result<T, RigError> {
        let was_kept = self.session.is_some();
        match self.attempt(action.clone()) {
            Err(_) if was_kept => self.attempt(action),
            result => result,
        }
    }

    /// On a thread of its own, so that neither a hang nor a panic in the library takes the run with it.
    fn attempt<T: Send + 'static>(
        &mut self,
        action: impl FnOnce(&mut Session) -> Result<T, Failure> + Send + 'static,
    ) -> Result<T, RigError> {
        let open = self.session.take();
        let (found, _) = self.find()?;
        check_access(found.clone())?;
        let (section, probes) = (self.section.clone(), Arc::clone(&self.probes));
        let (finish, finished) = mpsc::channel();
        let work = move || {
            let mut session =
                open.map_or_else(|| attach(probes().open(&found.info)?, &section), Ok)?;
            Ok::<_, Failure>((action(&mut session)?, session))
        };
        std::thread::spawn(move || finish.send(work()).ok());
        match finished.recv_timeout(DEADLINE) {
            Ok(Ok((result, session))) => {
                self.session = Some(session);
                Ok(result)
            }
            Ok(Err(error)) => Err(self.explain(error)),
            Err(_) => Err(RigError(format!("the probe stopped answering; {CHECK_WIRES}"))),
        }
    }

    fn explain(&self, error: Failure) -> RigError {
        match error.downcast() {
            Ok(own) => *own,
            Err(_) if self.find().is_err() => {
                RigError("the probe went away; check its USB cable and hub".to_owned())
            }
            Err(error) => RigError(format!("{}; {CHECK_WIRES}", with_causes(&*error))),
        }
    }
}

/// The top four bits are the revision; below them stand the part's number and the maker's.
fn describe_chip(id: u32) -> Result<String, RigError> {
    match id & 0x0FFF_FFFF {
        0x0000_2927 => Ok(format!("an RP2040 of revision {}", id >> 28)),
        _ => Err(RigError(format!(
            "the chip on the probe is no RP2040: its id is {id:#010X}; use a first-generation Pico"
        ))),
    }
}

fn attach(mut probe: probe_rs::probe::Probe, section: &ProbeSection) -> Result<Session, Failure> {
    probe.select_protocol(WireProtocol::Swd)?;
    if let Some(speed) = section.speed {
        probe.set_speed((speed.0 / 1e3).ceil() as u32)?;
    }
    Ok(probe.attach(section.chip.as_deref().unwrap_or(CHIP), Permissions::default())?)
}

/// Returns whether probe-rs says that it has read the image back.
fn download(session: &mut Session, image: &Image) -> Result<bool, FileDownloadError> {
    let mut verified = false;
    let mut options = DownloadOptions::default();
    // Off by default.
    options.verify = true;
    options.progress = FlashProgress::new(|event| {
        verified |= matches!(event, ProgressEvent::Finished(ProgressOperation::Verify));
    });
    let loader = ElfLoader(ElfOptions::default());
    flashing::download_file_with_options(session, &image.path, loader, options)?;
    Ok(verified)
}

/// An image with a wrong bit could still start, and give the right build's name to the next run.
fn disown(session: &mut Session) -> Result<(), FlashError> {
    let first_sector = u64::from(boot::FLASH)..u64::from(boot::FLASH + boot::SECTOR_BYTES);
    let progress = &mut FlashProgress::empty();
    flashing::erase(session, progress, first_sector.start, first_sector.end, false)
}

fn with_causes(error: &(dyn Error + 'static)) -> String {
    let causes = std::iter::successors(Some(error), |&error| error.source());
    causes
        .map(|cause| cause.to_string().trim_end_matches('.').to_owned())
        .collect::<Vec<_>>()
        .join(": ")
}

impl Flasher for Probe {
    fn admit(&self, image: &Image) -> Result<(), RigError> {
        match self.other_chip() {
            Some(_) => Ok(()),
            None => boot::check(image),
        }
    }

    fn program(&mut self, image: &Image) -> Result<Written, RigError> {
        let (image, is_rp2040) = (image.clone(), self.other_chip().is_none());
        self.with_session(move |session| match download(session, &image) {
            Ok(verified) => Ok(Written { bytes: image.size(), verified }),
            Err(FileDownloadError::Flash(FlashError::Verify)) => {
                is_rp2040.then(|| disown(session)).transpose()?;
                let problem = "the flash did not verify; shorten the SWD wires or lower `probe.speed`, or else try another board";
                Err(RigError(problem.to_owned()).into())
            }
            Err(error) => Err(error.into()),
        })
    }

    fn identify(&mut self) -> Result<String, RigError> {
        /// SYSINFO.CHIP_ID.
        const CHIP_ID: u64 = 0x4000_0000;
        if let Some(other) = self.other_chip() {
            let about = format!("a chip that probe-rs takes as {other}");
            return self.with_session(|_| Ok(())).map(|()| about);
        }
        describe_chip(self.with_session(|session| Ok(session.core(0)?.read_word_32(CHIP_ID)?))?)
    }

    fn start(&mut self) -> Result<(), RigError> {
        self.is_held = false;
        self.with_session(|session| Ok(session.core(0)?.reset()?))
    }

    fn hold(&mut self) -> Result<(), RigError> {
        self.is_held = true;
        self.with_session(|session| Ok(session.core(0)?.reset_and_halt(HALT_TIMEOUT).map(drop)?))
    }
}

impl Drop for Probe {
    /// A processor that was stopped must stay so, or it would drive a module that has no power.
    fn drop(&mut self) {
        if self.is_held {
            std::mem::forget(self.session.take());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_rp2040_s_id_passes() {
        assert_eq!(describe_chip(0x2000_2927).unwrap(), "an RP2040 of revision 2");
        // An RP2350, and a bus that reads as zeros.
        assert!(describe_chip(0x2000_4927).is_err() && describe_chip(0).is_err());
    }
}
