//! Who or what looks at the glass, and how a case asks a person.

use std::path::PathBuf;
use std::sync::Arc;

use lcdrig_base::picture::Picture;

/// What a person at the rig is asked.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Operator {
    #[default]
    Absent,
    /// Only whether glass that the camera takes for blank really is.
    AtHand,
    /// About every pattern, even if the rig has a camera.
    Looks,
}

impl Operator {
    pub fn looking_if(by_eye: bool) -> Self {
        if by_eye { Self::Looks } else { Self::Absent }
    }
}

/// How the glass is to be looked at.
#[derive(Clone, Default)]
pub struct Viewing {
    pub operator: Operator,
    /// Without one, no question gets an answer.
    pub console: Option<Arc<dyn Console>>,
    /// Where the photos are kept, whatever the verdict.
    pub keep_photos: Option<PathBuf>,
    /// Whether the glass case is to run, so that an earlier one may take its photos in passing.
    pub glass_follows: bool,
}

/// A question that one key answers.
#[derive(Default)]
pub struct Question<'a> {
    pub lead: Option<&'a str>,
    /// What the glass should show.
    pub sketch: Option<&'a Picture>,
    /// Answers that the prompt has no room for.
    pub menu: Option<&'a str>,
    pub prompt: &'a str,
    /// Enter is `'\n'`.
    pub keys: &'a str,
    /// For a console that has words of its own.
    pub topic: Option<Topic<'a>>,
}

#[derive(Clone, Copy)]
pub enum Topic<'a> {
    /// Whether the glass shows this pattern, which is the `number`th of `count`.
    Pattern { picture: &'a Picture, number: usize, count: usize },
    /// Whether glass that should show this is blank.
    Blank(&'a Picture),
}

/// Where the person at the rig reads and answers.
pub trait Console: Send + Sync {
    /// Calls `keep_waiting` several times a second. `None` once that says no, or the person has gone.
    fn ask(&self, question: &Question, keep_waiting: &mut dyn FnMut() -> bool) -> Option<char>;
}
