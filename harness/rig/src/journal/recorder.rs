//! Writes a recording, on a thread of its own: the DUT lets go if the host is silent while it packs a photo.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc;

use flate2::Compression;
use flate2::write::GzEncoder;
use lcdrig_base::error::{InputError, RigError};
use serde::Serialize;

use super::file::{self, FORMAT, Header, Label, VERSION};
use super::{Journal, Side, parts};
use crate::hardware::Rig;

type Member = BufWriter<GzEncoder<File>>;
type Line = Box<dyn FnOnce(&mut Member) -> io::Result<()> + Send>;

enum Message {
    Line(Line),
    EndMember,
    /// Asks how the writing has gone.
    Report(mpsc::Sender<Result<(), String>>),
}

#[derive(Clone)]
pub struct Recorder {
    path: PathBuf,
    messages: mpsc::Sender<Message>,
}

fn write_messages(file: &File, messages: mpsc::Receiver<Message>) {
    let (mut member, mut outcome) = (None::<Member>, Ok(()));
    let mut write = |line: Option<Line>| match (line, member.take()) {
        (Some(line), open) => {
            let begin = |file| BufWriter::new(GzEncoder::new(file, Compression::new(3)));
            line(member.insert(open.map_or_else(|| file.try_clone().map(begin), Ok)?))
        }
        (None, Some(open)) => open.into_inner()?.finish().map(drop),
        (None, None) => Ok(()),
    };
    for message in messages {
        let line = match message {
            Message::Line(line) => Some(line),
            Message::EndMember => None,
            Message::Report(asker) => {
                asker.send(outcome.clone()).ok();
                continue;
            }
        };
        outcome = outcome.and_then(|()| write(line).map_err(|error| error.to_string()));
    }
}

impl Recorder {
    /// Takes the place of an earlier recording, but of no other file.
    pub fn create(path: &Path, run: impl Serialize + Send + 'static) -> Result<Self, InputError> {
        if path.metadata().is_ok_and(|found| found.len() > 0) && !file::is_recording(path) {
            let problem = "it exists, and is no recording; give --record another name";
            return Err(InputError::in_file(path, problem));
        }
        let file = (path.parent().into_iter().try_for_each(std::fs::create_dir_all))
            .and_then(|()| File::create(path))
            .map_err(|error| InputError::in_file(path, format_args!("cannot write it: {error}")))?;
        let (messages, received) = mpsc::channel();
        std::thread::spawn(move || write_messages(&file, received));
        let recorder = Self { path: path.to_owned(), messages };
        let lcdrig = env!("CARGO_PKG_VERSION").to_owned();
        recorder.line(Header { format: FORMAT.to_owned(), version: VERSION, lcdrig, run });
        recorder.finish().map(|()| recorder).map_err(|error| InputError(error.0))
    }

    fn line(&self, value: impl Serialize + Send + 'static) {
        let line = move |member: &mut Member| {
            serde_json::to_writer(&mut *member, &value)?;
            member.write_all(b"\n")
        };
        // A writer that has gone shows in `finish`.
        self.messages.send(Message::Line(Box::new(line))).ok();
    }

    /// Returns once all so far is in the file.
    pub fn finish(&self) -> Result<(), RigError> {
        let (asker, answer) = mpsc::channel();
        for message in [Message::EndMember, Message::Report(asker)] {
            self.messages.send(message).ok();
        }
        answer.recv().unwrap_or_else(|error| Err(error.to_string())).map_err(|error| {
            RigError(format!("{}: the recording is not whole: {error}", self.path.display()))
        })
    }

    /// The same rig, with each call noted. One that would not open is noted too.
    pub fn record(&self, module: &str, opened: Result<Rig, RigError>) -> Result<Rig, RigError> {
        let scribe = Scribe { recorder: self.clone(), module: module.to_owned(), stage: None };
        parts::wrap(&Journal::new(Side::Recording(scribe)), Some(opened))
    }
}

/// The recorder, for one unit.
pub(super) struct Scribe {
    recorder: Recorder,
    module: String,
    stage: Option<String>,
}

impl Scribe {
    pub fn begin_stage(&mut self, name: &str, sequence: u16) {
        if self.stage.replace(name.to_owned()).as_deref() != Some(name) {
            self.recorder.messages.send(Message::EndMember).ok();
            self.recorder.line(Label {
                module: self.module.clone(),
                stage: name.to_owned(),
                sequence,
            });
        }
    }

    pub fn note(&self, ask: String, answer: impl Serialize + Send + 'static) {
        self.recorder.line((ask, answer));
    }
}
