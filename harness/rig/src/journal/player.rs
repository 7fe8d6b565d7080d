//! Answers one unit's calls from a recording.

use std::sync::Arc;

use lcdrig_base::error::RigError;
use serde::de::{DeserializeOwned, IgnoredAny};

use super::file::{Archive, unpack};
use super::{Journal, Side, parts};
use crate::hardware::Rig;

/// Of a call, in a message.
const SHOWN_CHARACTERS: usize = 48;

pub(super) struct Player {
    archive: Arc<Archive>,
    module: String,
    stage: String,
    /// The stages before this one have been played, or passed over.
    next_stage: usize,
    /// This stage's, last first.
    calls: Vec<String>,
    pub gap: Option<RigError>,
}

impl Archive {
    /// A rig that answers as the recorded one did with this module.
    pub fn replay(self: &Arc<Self>, module: &str) -> Result<Rig, RigError> {
        let player = Player {
            archive: Arc::clone(self),
            module: module.to_owned(),
            stage: String::new(),
            next_stage: 0,
            calls: Vec::new(),
            gap: None,
        };
        parts::wrap(&Journal::new(Side::Replaying(player)), None)
    }
}

impl Player {
    /// Returns the number that the link's frames go on from.
    pub fn begin_stage(&mut self, name: &str) -> Option<u16> {
        if std::mem::replace(&mut self.stage, name.to_owned()) == name {
            return None;
        }
        let archive = Arc::clone(&self.archive);
        let mut stages = archive.stages.iter().enumerate().skip(self.next_stage);
        let found =
            stages.find(|(_, (label, _))| label.module == self.module && label.stage == name);
        let Some((index, (label, packed))) = found else {
            let why = match archive.is_cut_short {
                true => "the file is cut short, by a run that was killed or a copy that broke off",
                false => "that was not run when it was made, so record it, or leave it out",
            };
            self.lack(format_args!("all of it; {why}"));
            return None;
        };
        let text = unpack(&mut &packed[..]).unwrap_or_default();
        self.calls = text.lines().skip(1).map(str::to_owned).collect();
        self.calls.reverse();
        (self.next_stage, self.gap) = (index + 1, None);
        Some(label.sequence)
    }

    fn lack(&mut self, what: std::fmt::Arguments) -> RigError {
        let Self { archive, module, stage, .. } = self;
        let path = archive.path.display();
        let gap = format!("the recording {path} lacks what `{module}::{stage}` asks for: {what}");
        self.gap.insert(RigError(gap)).clone()
    }

    pub fn answer<T: DeserializeOwned>(&mut self, ask: &str) -> Result<T, RigError> {
        if let Some(gap) = &self.gap {
            return Err(gap.clone());
        }
        let line = self.calls.pop().unwrap_or_default();
        if let Ok((recorded, answer)) = serde_json::from_str::<(String, T)>(&line)
            && recorded == ask
        {
            return Ok(answer);
        }
        let recorded = match serde_json::from_str::<(String, IgnoredAny)>(&line) {
            Ok((recorded, _)) if recorded == ask => "an answer that cannot be read".to_owned(),
            Ok((recorded, _)) => format!("`{recorded:.SHOWN_CHARACTERS$}`"),
            Err(_) => "nothing more".to_owned(),
        };
        let made_by = self.archive.made_by.clone();
        Err(self.lack(format_args!(
            "`{ask:.SHOWN_CHARACTERS$}`, where it has {recorded}; replay it with the options and fixture that made it, in lcdrig {made_by}"
        )))
    }
}
