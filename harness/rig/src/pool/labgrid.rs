//! `labgrid-client`, which has no output but text. It finds its coordinator by `LG_COORDINATOR`.

use std::collections::BTreeMap;
use std::process::Command;
use std::time::Duration;

use lcdrig_base::error::RigError;
use serde::Serialize;

use super::holder;
use super::process::Process;

pub(super) const PATIENCE: Duration = Duration::from_secs(60);

pub type Tags = BTreeMap<String, String>;

#[derive(Clone, Default, Serialize)]
pub struct Place {
    pub name: String,
    pub tags: Tags,
    /// As `HOST/USER`.
    pub holder: Option<String>,
    #[serde(skip)]
    reservation: Option<String>,
    /// Only `show` tells it, and only while the place's exporter runs.
    #[serde(skip)]
    pub login: Option<Login>,
}

/// From a place's `NetworkService`.
#[derive(Clone)]
pub struct Login {
    pub address: String,
    pub port: Option<String>,
    pub user: Option<String>,
}

impl Place {
    /// labgrid gives each place its name as a tag too.
    pub fn has(&self, wanted: &Tags) -> bool {
        wanted.iter().all(|(tag, value)| {
            self.tags.get(tag).or((tag == "name").then_some(&self.name)) == Some(value)
        })
    }

    /// From what follows `Place '`.
    fn parse(text: &str) -> Option<Self> {
        let field = |name: &str| {
            text.lines()
                .find_map(|line| line.strip_prefix("  ")?.strip_prefix(name)?.strip_prefix(": "))
        };
        let tags =
            field("tags").unwrap_or_default().split(", ").filter_map(|tag| tag.split_once('='));
        // The resources are printed as Python's dictionaries.
        let service = text
            .split_once("'cls': 'NetworkService'")
            .and_then(|(_, rest)| rest.split("'cls'").next());
        let parameter = |name: &str| {
            let (_, rest) = service?.split_once(&format!("'{name}': "))?;
            Some(rest.split([',', '}']).next()?.trim_matches('\'').to_owned())
        };
        Some(Self {
            name: text.split_once("':")?.0.to_owned(),
            tags: tags.map(|(tag, value)| (tag.to_owned(), value.to_owned())).collect(),
            holder: field("acquired").filter(|holder| *holder != "None").map(str::to_owned),
            reservation: field("reservation").map(str::to_owned),
            login: parameter("address").map(|address| Login {
                address,
                port: parameter("port"),
                user: parameter("username"),
            }),
        })
    }
}

#[derive(Default)]
pub struct Labgrid {
    pub(super) user: Option<String>,
    pub(super) token: Option<String>,
}

impl Labgrid {
    pub(super) fn start(&self, arguments: &[&str]) -> Result<Process, RigError> {
        let mut command = Command::new("labgrid-client");
        command.args(arguments).env("PYTHONUNBUFFERED", "1");
        // The caller's own place and token are not this job's.
        for name in ["LG_PLACE", "LG_TOKEN", "LG_ENV", "LG_STATE"] {
            command.env_remove(name);
        }
        let own = [("LG_USERNAME", &self.user), ("LG_TOKEN", &self.token)];
        command.envs(own.into_iter().filter_map(|(name, value)| Some((name, value.as_ref()?))));
        Process::start(&mut command).map_err(|error| {
            RigError(format!(
                "cannot run labgrid-client: {error}; install it with `pip install labgrid`"
            ))
        })
    }

    pub(super) fn call(&self, arguments: &[&str]) -> Result<String, RigError> {
        let mut process = self.start(arguments)?;
        let problem = match process.wait(PATIENCE, |_| false) {
            Some(status) if status.success() => return Ok(process.output()),
            Some(_) => process.last_error(),
            None => format!("no answer within {} s", PATIENCE.as_secs()),
        };
        Err(RigError(format!(
            "`labgrid-client {}` failed: {problem}; check LG_COORDINATOR, and the place's exporter",
            arguments.join(" ")
        )))
    }

    pub(super) fn shown(&self, arguments: &[&str]) -> Result<Vec<Place>, RigError> {
        Ok(format!("\n{}", self.call(arguments)?)
            .split("\nPlace '")
            .skip(1)
            .filter_map(Place::parse)
            .collect())
    }

    pub fn places(&self) -> Result<Vec<Place>, RigError> {
        self.shown(&["--verbose", "places"])
    }

    /// From the job of lcdrig's that held it when it was listed, and from nobody who has it since.
    pub fn free(&self, place: &Place) -> Result<(), RigError> {
        let Some((held_by, job)) =
            place.holder.as_deref().and_then(|by| Some((by, holder::job_in(by)?)))
        else {
            return Err(RigError(format!(
                "no job of lcdrig's holds {}; `labgrid-client release --kick` frees it from anyone",
                place.name
            )));
        };
        self.call(&["--place", &place.name, "release-from", held_by])?;
        // It would lapse by itself, but only after a minute.
        place.reservation.iter().for_each(|token| drop(self.call(&["cancel-reservation", token])));
        holder::forget(job);
        Ok(())
    }
}
