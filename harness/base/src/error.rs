//! The two ways in which lcdrig itself, not a module, can fail.

use std::fmt::Display;
use std::path::Path;

/// Something that the user gave is wrong. Says what, where, and what to do.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct InputError(pub String);

/// The rig could not do its part. Never counts against a module.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct RigError(pub String);

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Input(#[from] InputError),
    #[error(transparent)]
    Rig(#[from] RigError),
}

impl InputError {
    pub fn in_file(path: &Path, problem: impl Display) -> Self {
        Self(format!("{}: {problem}", path.display()))
    }
}

/// The end of a message about an unknown name: the nearest known one, or else all of them.
pub fn suggest<S: AsRef<str>>(name: &str, known: impl IntoIterator<Item = S>) -> String {
    const CLOSE_ENOUGH: f64 = 0.85;
    let known: Vec<String> = known.into_iter().map(|known| known.as_ref().to_owned()).collect();
    let likeness =
        |other: &String| strsim::jaro_winkler(&name.to_lowercase(), &other.to_lowercase());
    match known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(nearest) if likeness(nearest) >= CLOSE_ENOUGH => format!("did you mean `{nearest}`?"),
        Some(_) => format!("choose from {}", known.join(", ")),
        None => "there are none".to_owned(),
    }
}
