//! Options that several commands share.

use std::path::PathBuf;

use crate::error::InputError;
use crate::fixture::{self, Fixture};
use crate::golden::Goldens;
use crate::suite::{Entry, UserCase};

/// Which cases there are, and where their files go.
#[derive(clap::Args)]
pub struct Suite {
    /// A built-in module's id or a fixture's path; may be repeated
    #[arg(long = "module", value_name = "MODULE", env = "LCDRIG_MODULE", global = true)]
    modules: Vec<String>,
    /// A case file of your own, or a folder of them; may be repeated
    #[arg(long, value_name = "PATH", env = "LCDRIG_CASES", global = true)]
    cases: Vec<PathBuf>,
    /// The folder of goldens [default: golden]
    #[arg(long, value_name = "DIR", env = "LCDRIG_GOLDENS", global = true)]
    goldens: Option<PathBuf>,
    /// Where mismatch pictures, captures and pending goldens go
    #[arg(
        long,
        value_name = "DIR",
        env = "LCDRIG_OUT",
        default_value = "lcdrig-out",
        global = true
    )]
    pub out: PathBuf,
}

impl Suite {
    /// The modules named, in order and each once; empty if none is.
    pub fn named_fixtures(&self) -> Result<Vec<Fixture>, InputError> {
        let mut fixtures: Vec<Fixture> = Vec::new();
        for module in &self.modules {
            let (fixture, _) = fixture::load(module)?;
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
        Entry::all(fixtures, &UserCase::load_all(&self.cases)?)
    }

    pub fn goldens(&self) -> Goldens {
        Goldens(self.goldens.clone().unwrap_or_else(|| "golden".into()))
    }

    /// A mistyped folder must not pass for one without goldens.
    pub fn existing_goldens(&self) -> Result<Goldens, InputError> {
        match &self.goldens {
            Some(folder) if !folder.is_dir() => Err(InputError::in_file(
                folder,
                "there is no such folder of goldens; check the path, or create it",
            )),
            _ => Ok(self.goldens()),
        }
    }
}
