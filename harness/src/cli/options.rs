//! Options that several commands share.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use lcdrig_base::error::InputError;
use lcdrig_base::units::{Hertz, Time};
use lcdrig_controllers as controllers;
use lcdrig_jobs::rigs::{self, RigChoice, RigSetup};
use lcdrig_jobs::workplace;
use lcdrig_module::fixture::Fixture;
use lcdrig_protocol::pico::WiringVersion;
use lcdrig_records::store::Location;
use lcdrig_sim::unit::{Fault, GlassKind, Scenario, Setting, SimulatedCamera, SimulatedObserver};
use lcdrig_suite::bench::{Entry, RigSource};
use lcdrig_suite::cases::user::UserCase;
use lcdrig_suite::reference::Loaded;

use super::output::note_each;

/// Which cases there are, and where their files go.
#[derive(clap::Args)]
pub struct Suite {
    /// A built-in module's id or a fixture's path; may be repeated
    #[arg(long = "module", value_name = "MODULE", env = "LCDRIG_MODULE", global = true)]
    modules: Vec<String>,
    /// A case file of your own, or a folder of them; may be repeated
    #[arg(long, value_name = "PATH", env = "LCDRIG_CASES", global = true)]
    pub cases: Vec<PathBuf>,
    #[command(flatten)]
    pub folders: Folders,
}

impl Suite {
    /// The modules named, in order and each once; empty if none is.
    pub fn named_fixtures(&self) -> Result<Vec<Fixture>, InputError> {
        let mut fixtures: Vec<Fixture> = Vec::new();
        for module in &self.modules {
            let fixture = controllers::load(module)?;
            if fixtures.iter().any(|other| other.id == fixture.id) {
                return Err(InputError(format!(
                    "two modules have the id `{}`; give each once",
                    fixture.id
                )));
            }
            fixtures.push(fixture);
        }
        Ok(fixtures)
    }

    pub fn entries(&self, fixtures: &[Fixture]) -> Result<Vec<Entry>, InputError> {
        let subjects: Vec<_> = fixtures.iter().map(controllers::subject).collect();
        Entry::all(&subjects, &UserCase::load_all(&self.cases)?)
    }
}

#[derive(clap::Args)]
pub struct Folders {
    /// The folder of goldens [default: golden]
    #[arg(long, value_name = "DIR", env = "LCDRIG_GOLDENS", global = true)]
    pub goldens: Option<PathBuf>,
    /// Where pictures, captures, pending goldens and reports go [default: lcdrig-out]
    #[arg(long, value_name = "DIR", env = "LCDRIG_OUT", global = true)]
    pub out: Option<PathBuf>,
}

impl Folders {
    pub fn given(&self) -> workplace::Folders {
        workplace::Folders { goldens: self.goldens.clone(), out: self.out.clone() }
    }
}

#[derive(clap::Args)]
pub struct StorePath {
    /// The records: an SQLite file, or a server as postgres://user@host/database
    #[arg(
        id = "store",
        long,
        value_name = "STORE",
        env = "LCDRIG_STORE",
        hide_env_values = true,
        default_value = "lcdrig.db"
    )]
    given: OsString,
}

impl StorePath {
    pub fn location(&self) -> Result<Location, InputError> {
        Location::of(&self.given)
    }
}

#[derive(clap::Args)]
pub struct ReferencePath {
    /// Also hold units against this known-good one, as `lcdrig learn` wrote it
    #[arg(id = "reference", long, value_name = "FILE", env = "LCDRIG_REFERENCE")]
    path: Option<PathBuf>,
}

impl ReferencePath {
    pub fn load(&self) -> Result<Option<Arc<Loaded>>, InputError> {
        self.path.as_deref().map(Loaded::from).transpose()
    }
}

/// One module on one rig.
#[derive(clap::Args)]
pub struct Target {
    /// A built-in module's id or a fixture's path [default: a real rig's own]
    #[arg(long, env = "LCDRIG_MODULE")]
    pub module: Option<String>,
    #[command(flatten)]
    pub rig: Rig,
}

impl Target {
    pub fn resolve(&self) -> Result<(RigSetup, Fixture), InputError> {
        self.rig.setup_for(self.module.as_deref())
    }
}

/// Which rig, and for a simulated one, how it is to behave.
#[derive(Clone, clap::Args)]
pub struct Rig {
    /// `virtual`, `emulated`, a kit (`pi-pico` or `laptop`), a rig file's path, or for `run` `replay:FILE`
    #[arg(long, env = "LCDRIG_RIG", default_value = "virtual")]
    rig: Vec<String>,
    /// What records call the rig [default: the name in its file]
    #[arg(long, value_name = "NAME", env = "LCDRIG_RIG_NAME", value_parser = lcdrig_base::text::label)]
    rig_name: Option<String>,
    /// The ELF to put on the DUT [default: lcdrig's own, as `cargo xtask firmware` builds it]
    #[arg(long, value_name = "ELF", env = "LCDRIG_FIRMWARE")]
    pub firmware: Option<PathBuf>,
    /// Inject a fault, such as data-stuck:DB3=0; may be repeated
    #[arg(long = "fault", value_name = "FAULT", env = "LCDRIG_FAULT", help_heading = SIMULATED)]
    faults: Vec<Fault>,
    /// Set a model switch, as `lcdrig modules MODULE` lists them; may be repeated
    #[arg(long = "switch", value_name = "NAME=VALUE", env = "LCDRIG_SWITCH", value_parser = controllers::setting, help_heading = SIMULATED)]
    switches: Vec<Setting>,
    /// What watches the pins [default: exact]
    #[arg(long, env = "LCDRIG_OBSERVER", help_heading = SIMULATED)]
    observer: Option<SimulatedObserver>,
    /// The kind of glass [default: blue for negative glass, and else yellow-green]
    #[arg(long, env = "LCDRIG_GLASS", value_name = "KIND", help_heading = SIMULATED)]
    glass: Option<GlassKind>,
    /// What looks at the glass [default: webcam]
    #[arg(long, env = "LCDRIG_CAMERA", help_heading = SIMULATED)]
    camera: Option<SimulatedCamera>,
    /// The version of the wiring, 1 or 2 [default: 2, and for `watch` 1]
    #[arg(long, env = "LCDRIG_WIRING", value_name = "VERSION", help_heading = SIMULATED)]
    pub wiring: Option<WiringVersion>,
    /// Seeds all that is random
    #[arg(long, env = "LCDRIG_SEED", default_value_t = 0, help_heading = SIMULATED)]
    seed: u64,
    /// For lcdrig's own benchmark
    #[arg(long, hide = true)]
    internal_tight_polling: bool,
}

pub const SIMULATED: &str = "Simulated rigs only";

impl Rig {
    /// One for each `--rig`.
    pub fn each(&self) -> Vec<Self> {
        self.rig.iter().map(|rig| Self { rig: vec![rig.clone()], ..self.clone() }).collect()
    }

    fn only(&self) -> Result<&str, InputError> {
        match &self.rig[..] {
            [rig] => Ok(rig),
            _ => Err(InputError("give one --rig; only `soak` takes several".to_owned())),
        }
    }

    /// For a command that needs a unit in the socket.
    pub fn setup(&self) -> Result<RigSetup, InputError> {
        if self.only()?.starts_with(rigs::REPLAY) {
            let problem = "a replay tests no unit, so it never counts in a lot or a soak; only `lcdrig run` takes one";
            return Err(InputError(problem.to_owned()));
        }
        self.setup_or_replay()
    }

    pub fn setup_or_replay(&self) -> Result<RigSetup, InputError> {
        let scenario = Scenario {
            earlier_s: 0.0,
            switches: self.switches.iter().cloned().collect(),
            faults: self.faults.clone(),
            seed: self.seed,
            observer: self.observer.unwrap_or_default(),
            camera: self.camera.unwrap_or_default(),
            glass: self.glass,
            wiring: self.wiring.unwrap_or_default(),
            start: Time::ZERO,
            tight_polling: self.internal_tight_polling,
        };
        let choice: RigChoice = self.only()?.parse()?;
        let is_replay = matches!(choice, RigChoice::Replay(_));
        let name =
            self.rig_name.clone().filter(|_| !is_replay).unwrap_or_else(|| choice.to_string());
        let setup = RigSetup { name, choice, firmware: self.firmware.clone(), scenario };
        let simulates = !self.faults.is_empty()
            || !self.switches.is_empty()
            || self.observer.is_some()
            || self.camera.is_some()
            || self.glass.is_some()
            || self.wiring.is_some();
        if simulates && (is_replay || !setup.is_simulated()) {
            return Err(InputError(
                "--fault, --switch, --observer, --camera, --glass and --wiring are for the virtual and emulated rigs only"
                    .to_owned(),
            ));
        }
        Ok(setup)
    }

    /// For a command that works on one module: the one named, or the one that the rig is wired for.
    pub fn setup_for(&self, module: Option<&str>) -> Result<(RigSetup, Fixture), InputError> {
        let setup = self.setup()?;
        let fixture = match (module, setup.file()) {
            (Some(module), _) => controllers::load(module)?,
            (None, Some(file)) => file.module.clone(),
            (None, None) => return Err(InputError("name the module with --module".to_owned())),
        };
        note_each(&setup.check_fit(&[&fixture])?);
        Ok((setup, fixture))
    }

    /// For a command that is about the rig, where a simulated one may hold any module.
    pub fn setup_for_any(&self, module: Option<&str>) -> Result<(RigSetup, Fixture), InputError> {
        let is_simulated = self.setup()?.is_simulated();
        self.setup_for(module.or(is_simulated.then_some("ks0108-128x64")))
    }
}

pub fn banner(setup: &RigSetup) -> String {
    match &setup.choice {
        RigChoice::Real(file) => format!("rig {}", file.name),
        RigChoice::Replay(replay) => {
            let kind = if replay.run.simulated { "SIMULATED rig" } else { "rig" };
            format!("REPLAY: a recording from the {kind} {}; no unit is tested", replay.run.rig)
        }
        simulated => {
            format!("SIMULATED: the {simulated} rig, with a model in place of each module")
        }
    }
}

/// A bare number is in hertz.
pub fn sample_rate(text: &str) -> Result<Hertz, String> {
    if text.parse::<f64>().is_ok() { format!("{text}Hz").parse() } else { text.parse() }
}
