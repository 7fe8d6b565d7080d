//! Rig files: which parts a rig has, and how they are wired.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use lcdrig_base::error::{InputError, suggest};
use lcdrig_base::units::{Amps, Hertz, Ohms, Percent, Time};
use lcdrig_base::yaml::{Document, Invalid, require};
use lcdrig_module::fixture::Fixture;
use lcdrig_protocol::pico::WiringVersion;
use lcdrig_protocol::{DEFAULT_BAUD, MAX_BAUD};
use serde::Deserialize;

use super::UserCommand;
use super::camera::{self, CameraSetup};
use super::chamber::{self, RealChamber};
use super::handler::{self, Handler};
use super::observer::section::{ObserverSection, RawObserver};
use super::serial::PortName;
use super::usb::UsbId;
use crate::hardware::Profile;

/// By id or by path.
type LoadModule = fn(&str) -> Result<Fixture, InputError>;

const FORMAT_VERSION: u32 = 3;
/// The two kits' own files, by the names that `--rig` takes.
pub const PI_KIT: (&str, &str) =
    ("pi-pico", include_str!("../../../../fixtures/rigs/pi-pico.yaml"));
pub const LAPTOP_KIT: (&str, &str) =
    ("laptop", include_str!("../../../../fixtures/rigs/laptop.yaml"));
/// The largest shunt voltage that an INA226 reads.
const INA226_RANGE_VOLTS: f64 = 0.0819;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "version")]
    _version: u32,
    name: String,
    module: String,
    wiring: Option<u32>,
    firmware: Option<PathBuf>,
    lock_wait: Option<Time>,
    probe: Option<ProbeSection>,
    link: RawLink,
    shifter: Shifter,
    power: RawPower,
    meter: Option<RawMeter>,
    observer: Option<RawObserver>,
    camera: Option<camera::Section>,
    chamber: Option<chamber::Section>,
    handler: Option<handler::Section>,
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ProbeSection {
    pub usb: UsbId,
    pub speed: Option<Hertz>,
    /// As probe-rs names it. Only `lcdrig watch` can use any but the RP2040.
    pub chip: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RawLink {
    usb: Option<UsbId>,
    port: Option<PathBuf>,
    baud: Option<u32>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Shifter {
    delay: Time,
    skew: Time,
    #[serde(default, rename = "loop")]
    has_loop: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RawPower {
    #[serde(default)]
    pico: bool,
    gpio: Option<u8>,
    #[serde(default)]
    active_low: bool,
    on: Option<Vec<String>>,
    off: Option<Vec<String>>,
    settle: Option<Time>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RawMeter {
    ina226: Option<Ina226Section>,
    command: Option<Vec<String>>,
    accuracy: Option<Percent>,
    cut_off: Amps,
    every: Option<Time>,
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Ina226Section {
    pub bus: u8,
    pub address: u16,
    pub shunt: Ohms,
    pub tolerance: Percent,
}

#[derive(Clone)]
pub enum PowerSwitch {
    Gpio { pin: u8, active_low: bool },
    Commands { on: UserCommand, off: UserCommand },
    Pico,
}

#[derive(Clone)]
pub enum MeterSource {
    Ina226(Ina226Section),
    Command { command: UserCommand, accuracy: Percent },
}

#[derive(Clone)]
pub struct RigFile {
    pub name: String,
    /// The one module that the socket is wired for.
    pub module: Fixture,
    pub firmware: Option<PathBuf>,
    pub lock_wait: Time,
    pub probe: Option<ProbeSection>,
    pub port: PortName,
    pub power: PowerSwitch,
    pub meter: Option<MeterSource>,
    pub observer: Option<ObserverSection>,
    pub camera: Option<CameraSetup>,
    pub chamber: Option<RealChamber>,
    pub handler: Option<Handler>,
    pub profile: Profile,
}

impl RigFile {
    /// A kit's file, wired for another module.
    pub fn starter(kit: &str, module: &str) -> String {
        let line = |line: &str| match line.split_once(": ") {
            Some(("module", _)) => format!("module: {module}\n"),
            Some(("name", _)) => "name: my-rig\n".to_owned(),
            _ => format!("{line}\n"),
        };
        kit.lines().map(line).collect()
    }

    pub fn load(name_or_path: &str, load_module: LoadModule) -> Result<Self, InputError> {
        let path = Path::new(name_or_path);
        let kit = [PI_KIT, LAPTOP_KIT].into_iter().find(|&(name, _)| name == name_or_path);
        // A file of the user's own may be called `laptop`.
        let document =
            if let Some((name, text)) = kit.filter(|&kit| kit == PI_KIT || !path.is_file()) {
                Document { path: format!("{name}.yaml").into(), text: text.to_owned() }
            } else if path.exists() || path.extension().is_some() {
                Document::read(path)?
            } else {
                let hint = suggest(name_or_path, ["virtual", "emulated", PI_KIT.0, LAPTOP_KIT.0]);
                return Err(InputError(format!(
                    "`{name_or_path}` is neither a built-in rig nor a file; {hint}"
                )));
            };
        document.check_version(FORMAT_VERSION)?;
        let absolute = std::path::absolute(&document.path)
            .map_err(|error| InputError::in_file(path, error))?;
        document
            .parse::<File>()?
            .resolve(absolute.parent().unwrap_or(&absolute), load_module)
            .map_err(|invalid| document.error(&invalid))
    }

    /// Two modules can look alike and destroy each other's sockets.
    pub fn admit(&self, fixture: &Fixture) -> Result<(), InputError> {
        check_wiring(self.profile.wiring, fixture).map_err(InputError)?;
        let (name, wired, given) = (&self.name, &self.module.id, &fixture.id);
        if wired != given {
            return Err(InputError(format!(
                "the socket of rig {name} is wired for {wired}, not {given}, and the wrong cable can destroy a module; \
                 rewire it (`lcdrig wiring --module {given}`), then change `module` in the rig file"
            )));
        }
        let pins = |fixture: &Fixture| {
            fixture
                .connector
                .pins
                .iter()
                .map(|(&number, pin)| (number, pin.name()))
                .collect::<Vec<_>>()
        };
        if pins(&self.module) != pins(fixture) {
            return Err(InputError(format!(
                "this {given} has another pinout than the one that rig {name} is wired for; name its file as `module` in the rig file"
            )));
        }
        Ok(())
    }
}

/// On wiring 1 the eighth control line's pin turns the data shifter, which would then fight the module.
pub fn check_wiring(wiring: WiringVersion, fixture: &Fixture) -> Result<(), String> {
    match fixture.connector.roles().iter().find(|role| role.line & wiring.lines() == 0) {
        None => Ok(()),
        Some(role) => Err(format!(
            "{} of {} needs an eighth control line, and wiring 1 has seven; \
             rebuild the rig as wiring 2, which `lcdrig wiring` draws for this module",
            role.name, fixture.id
        )),
    }
}

/// The runner's GPIOs that are spoken for, and by what.
#[derive(Default)]
pub(super) struct Claims(BTreeMap<u8, String>);

impl Claims {
    pub fn claim(&mut self, pin: u8, key: &str) -> Result<(), Invalid> {
        require(
            (2..=27).contains(&pin),
            key,
            format_args!("GPIO {pin} is not free on a Pi's header; use 2 to 27"),
        )?;
        match self.0.insert(pin, key.to_owned()) {
            Some(first) => {
                Err(Invalid::at(key, format_args!("GPIO {pin} is already taken by {first}")))
            }
            None => Ok(()),
        }
    }
}

impl File {
    /// Paths and commands are relative to `folder`.
    fn resolve(self, folder: &Path, load_module: LoadModule) -> Result<RigFile, Invalid> {
        let beside = folder.join(&self.module);
        let module = load_module(&if beside.is_file() {
            beside.to_string_lossy()
        } else {
            self.module.as_str().into()
        });
        let module = module.map_err(|error| Invalid::at("module", error))?;
        let within = |time: Time, key, most: Time| {
            require((Time::ZERO..=most).contains(&time), key, format_args!("give 0 to {most}"))
                .map(|()| time)
        };
        let baud = self.link.baud;
        require(
            baud.is_none_or(|baud| (DEFAULT_BAUD..=MAX_BAUD).contains(&baud)),
            "link.baud",
            format_args!("give {DEFAULT_BAUD} to {MAX_BAUD}"),
        )?;
        let usual_interval = if self.meter.as_ref().is_some_and(|meter| meter.command.is_some()) {
            Time::ms(250)
        } else {
            Time::ms(5)
        };
        let wiring = self.wiring.unwrap_or(1).to_string().parse();
        let wiring = wiring.map_err(|problem| Invalid::at("wiring", problem))?;
        check_wiring(wiring, &module).map_err(|problem| Invalid::at("module", problem))?;
        require(
            !self.power.pico || wiring != WiringVersion::One,
            "power.pico",
            "the Pico's switch is a part of wiring 2; add `wiring: 2`",
        )?;
        require(
            !self.power.pico || self.meter.is_none(),
            "meter",
            "the Pico cannot cut the supply in mid-request, so a meter needs a `power` with a GPIO or commands",
        )?;
        let profile = Profile {
            wiring,
            baud,
            delay: within(self.shifter.delay, "shifter.delay", Time::ns(200))?,
            skew: within(self.shifter.skew, "shifter.skew", self.shifter.delay)?,
            has_loop: self.shifter.has_loop,
            firmware_revision: crate::hardware::REVISION,
            settle: within(
                self.power.settle.unwrap_or(Time::ms(100)),
                "power.settle",
                Time::ms(3000),
            )?,
            cut_off: self.meter.as_ref().map_or(Amps(f64::INFINITY), |meter| meter.cut_off),
            meter_interval: within(
                self.meter.as_ref().and_then(|meter| meter.every).unwrap_or(usual_interval),
                "meter.every",
                Time::ms(5000),
            )?,
        };
        let mut claims = Claims::default();
        Ok(RigFile {
            name: self.name,
            firmware: self.firmware.map(|path| folder.join(path)),
            lock_wait: within(
                self.lock_wait.unwrap_or(Time::ms(120_000)),
                "lock_wait",
                Time::ms(86_400_000),
            )?,
            probe: self.probe,
            port: self.link.resolve(folder, &mut claims)?,
            meter: self
                .meter
                .map(|meter| meter.resolve(folder, &module, &mut claims))
                .transpose()?,
            power: self.power.resolve(folder, &mut claims)?,
            observer: self
                .observer
                .map(|observer| observer.resolve(folder, &module, &mut claims))
                .transpose()?,
            camera: self.camera.map(|camera| camera.resolve(folder)).transpose()?,
            chamber: self.chamber.map(|chamber| chamber.resolve(folder)).transpose()?,
            handler: self.handler.map(|handler| handler.resolve(folder)).transpose()?,
            module,
            profile,
        })
    }
}

impl RawLink {
    fn resolve(self, folder: &Path, claims: &mut Claims) -> Result<PortName, Invalid> {
        const HEADER_UARTS: [&str; 3] = ["/dev/serial0", "/dev/ttyAMA0", "/dev/ttyS0"];
        match (self.usb, self.port) {
            (Some(usb), None) => Ok(PortName::Usb(usb)),
            (None, Some(port)) => {
                if HEADER_UARTS.iter().any(|uart| port == Path::new(uart)) {
                    [14, 15].into_iter().try_for_each(|pin| claims.claim(pin, "link.port"))?;
                }
                // COM3 is a name, not a file.
                Ok(PortName::Path(if cfg!(windows) { port } else { folder.join(port) }))
            }
            _ => Err(Invalid::at("link", "give either `usb` or `port`")),
        }
    }
}

impl RawPower {
    fn resolve(self, folder: &Path, claims: &mut Claims) -> Result<PowerSwitch, Invalid> {
        match (self.pico, self.gpio, self.on, self.off) {
            (true, None, None, None) => Ok(PowerSwitch::Pico),
            (false, Some(pin), None, None) => claims
                .claim(pin, "power.gpio")
                .map(|()| PowerSwitch::Gpio { pin, active_low: self.active_low }),
            (false, None, Some(on), Some(off)) => Ok(PowerSwitch::Commands {
                on: UserCommand::new(on, folder, "power.on")?,
                off: UserCommand::new(off, folder, "power.off")?,
            }),
            _ => Err(Invalid::at(
                "power",
                "give either `gpio`, `pico: true`, or both `on` and `off`",
            )),
        }
    }
}

impl RawMeter {
    fn resolve(
        self,
        folder: &Path,
        module: &Fixture,
        claims: &mut Claims,
    ) -> Result<MeterSource, Invalid> {
        let allowed = module
            .supply
            .current
            .as_ref()
            .and_then(|rating| rating.max.or(rating.typical))
            .unwrap_or(Amps(0.0));
        require(
            self.cut_off > allowed,
            "meter.cut_off",
            format_args!("a good {} may draw {allowed}; give more", module.id),
        )?;
        match (self.ina226, self.command, self.accuracy) {
            (Some(chip), None, None) => {
                require(
                    (0x40..=0x4F).contains(&chip.address),
                    "meter.ina226.address",
                    "an INA226 is at 0x40 to 0x4F",
                )?;
                let range = Amps(INA226_RANGE_VOLTS / chip.shunt.0);
                require(
                    self.cut_off < range,
                    "meter.cut_off",
                    format_args!(
                        "this shunt reads only up to {range}, so the cut-off would never act"
                    ),
                )?;
                if chip.bus == 1 {
                    [2, 3].into_iter().try_for_each(|pin| claims.claim(pin, "meter.ina226"))?;
                }
                Ok(MeterSource::Ina226(chip))
            }
            (None, Some(command), Some(accuracy)) => Ok(MeterSource::Command {
                command: UserCommand::new(command, folder, "meter.command")?,
                accuracy,
            }),
            _ => {
                Err(Invalid::at("meter", "give either `ina226`, or both `command` and `accuracy`"))
            }
        }
    }
}
