//! Flashing over SWD with probe-rs.

use std::error::Error;
use std::path::Path;
use std::sync::mpsc;
use std::time::Duration;

use lcdrig_base::error::RigError;
use probe_rs::flashing::{self, DownloadOptions, ElfLoader, ElfOptions};
use probe_rs::probe::WireProtocol;
use probe_rs::probe::list::{Accessibility, Lister, ProbeListItem};
use probe_rs::{MemoryInterface, Permissions, Session};

use super::file::ProbeSection;
use super::usb::UsbId;
use crate::hardware::{Flasher, Image};

const CHIP: &str = "RP2040";
const DEADLINE: Duration = Duration::from_secs(60);
const HALT_TIMEOUT: Duration = Duration::from_millis(500);

type Failure = Box<dyn Error + Send + Sync>;

pub struct Probe {
    section: ProbeSection,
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
    pub fn new(section: ProbeSection) -> Self {
        Self { section, session: None, is_held: false }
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
        let probes = Lister::new().list_all_with_access().into_iter().map(identify).collect();
        let probe = self.section.usb.pick("debug probe", probes).map_err(RigError)?;
        let about = probe.info.to_string();
        Ok((probe, about))
    }

    /// On a thread of its own, so that neither a hang nor a panic in the library takes the run with it.
    fn with_session<T: Send + 'static>(
        &mut self,
        action: impl FnOnce(&mut Session) -> Result<T, Failure> + Send + 'static,
    ) -> Result<T, RigError> {
        let open = self.session.take();
        let (found, _) = self.find()?;
        check_access(found.clone())?;
        let (section, (finish, finished)) = (self.section.clone(), mpsc::channel());
        std::thread::spawn(move || {
            let session = open.map_or_else(|| attach(found.info.open()?, &section), Ok);
            finish
                .send(
                    session.and_then(|mut session| {
                        action(&mut session).map(|result| (result, session))
                    }),
                )
                .ok();
        });
        let advice = "check the three SWD wires and the Pico's power, and that the Debug Probe's firmware is 2.2.0 or later but not 2.3.0";
        match finished.recv_timeout(DEADLINE) {
            Ok(Ok((result, session))) => {
                self.session = Some(session);
                Ok(result)
            }
            Ok(Err(error)) => Err(RigError(format!("{}; {advice}", with_causes(&*error)))),
            Err(_) => Err(RigError(format!("the probe stopped answering; {advice}"))),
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

fn download(
    session: &mut Session,
    elf: &Path,
    mut options: DownloadOptions,
) -> Result<(), Failure> {
    // Off by default.
    options.verify = true;
    Ok(flashing::download_file_with_options(
        session,
        elf,
        ElfLoader(ElfOptions::default()),
        options,
    )?)
}

fn with_causes(error: &(dyn Error + 'static)) -> String {
    let causes = std::iter::successors(Some(error), |&error| error.source());
    causes
        .map(|cause| cause.to_string().trim_end_matches('.').to_owned())
        .collect::<Vec<_>>()
        .join(": ")
}

impl Flasher for Probe {
    fn program(&mut self, image: &Image) -> Result<(), RigError> {
        let elf = image.path.clone();
        self.with_session(move |session| download(session, &elf, DownloadOptions::default()))
    }

    fn identify(&mut self) -> Result<String, RigError> {
        /// SYSINFO.CHIP_ID.
        const CHIP_ID: u64 = 0x4000_0000;
        if let Some(other) = self.section.chip.clone().filter(|chip| chip != CHIP) {
            return self
                .with_session(|_| Ok(()))
                .map(|()| format!("a chip that probe-rs takes as {other}"));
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

/// As far as probe-rs goes without a probe: its fake has no memory, so nothing is written, verified or reset.
#[cfg(test)]
mod tests {
    use probe_rs::architecture::arm::sequences::DefaultArmSequence;
    use probe_rs::config::{DebugSequence, Registry};
    use probe_rs::integration::FakeProbe;

    use super::*;

    /// The RP2040's memory map and flash algorithm, without its reset sequence, which the fake cannot answer.
    fn fake_session() -> Session {
        let mut target = Registry::from_builtin_families().get_target_by_name(CHIP).unwrap();
        target.debug_sequence = DebugSequence::Arm(DefaultArmSequence::create());
        target.cores.truncate(1);
        FakeProbe::with_mocked_core().into_probe().attach(target, Permissions::default()).unwrap()
    }

    fn dry_run() -> DownloadOptions<'static> {
        let mut options = DownloadOptions::default();
        options.dry_run = true;
        options
    }

    #[test]
    #[ignore = "needs the firmware: cargo xtask test"]
    fn probe_rs_plans_to_flash_the_bytes_that_the_emulator_runs() {
        let (image, mut session) = (Image::find_own(None).unwrap(), fake_session());
        download(&mut session, &image.path, dry_run()).unwrap();

        let loader = flashing::build_loader(
            &mut session,
            &image.path,
            ElfLoader(ElfOptions::default()),
            None,
        )
        .unwrap();
        let planned = loader.data().flat_map(|(address, bytes)| (address..).zip(bytes));
        let emulated: std::collections::BTreeMap<_, _> = image
            .segments
            .iter()
            .flat_map(|(address, bytes)| (u64::from(*address)..).zip(bytes))
            .collect();
        let planned: std::collections::BTreeMap<_, _> = planned.collect();
        assert!(planned.iter().all(|(address, byte)| emulated.get(address) == Some(byte)));
        // Only the padding between sections is left out.
        assert!(emulated.len() - planned.len() < 16 && planned.contains_key(&0x1000_0000));
    }

    #[test]
    fn only_an_rp2040_s_id_passes() {
        assert_eq!(describe_chip(0x2000_2927).unwrap(), "an RP2040 of revision 2");
        // An RP2350, and a bus that reads as zeros.
        assert!(describe_chip(0x2000_4927).is_err() && describe_chip(0).is_err());
    }

    #[test]
    fn a_file_that_is_no_elf_is_refused() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(file.path(), "text").unwrap();
        assert!(download(&mut fake_session(), file.path(), dry_run()).is_err());
    }
}
