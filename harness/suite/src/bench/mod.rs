//! What a running case has to hand: the module, an observer, its golden, and a record to write in.

mod case;
mod content;
mod learned;
mod margin;
mod observing;
mod outcome;
mod plan;
mod record;
mod study;
mod subject;
mod viewing;

use std::path::PathBuf;

pub use self::case::Case;
pub use self::content::Content;
pub use self::learned::Learned;
pub use self::margin::Margin;
pub use self::outcome::{Outcome, Stop, expect};
pub use self::plan::{Entry, Plan, RigSource};
pub use self::record::CaseRecord;
pub use self::study::{Seen, Study, Weight};
pub use self::subject::{Cases, Diagnoser, Subject, Suspect, Twins};
pub use self::viewing::{Console, Operator, Question, Topic, Viewing};
use lcdrig_base::error::InputError;
use lcdrig_base::files;
use lcdrig_base::picture::{Difference, Origin, Picture};
use lcdrig_base::verdict::{Basis, Unchecked};
use lcdrig_evidence::bus::Recording;
use lcdrig_evidence::diagnosis::Diagnosis;
use lcdrig_evidence::golden::{Fallback, Pending, Reference};
use lcdrig_module::fixture::Fixture;
use lcdrig_rig::dut::Dut;

const MAX_NAMED_PARTS: usize = 8;

pub struct Bench<'a> {
    pub dut: &'a mut Dut,
    pub subject: &'a Subject,
    /// The subject's.
    pub fixture: &'a Fixture,
    pub learned: &'a mut Learned,
    pub(crate) plan: &'a Plan,
    pub entry: &'a Entry,
    pub record: &'a mut CaseRecord,
    /// Everything observed so far, while the whole case is being recorded.
    pub(crate) tape: Option<Recording>,
    pub(crate) folder: Option<PathBuf>,
    /// False where a failure is the golden's, or may be.
    pub golden_is_sound: bool,
    /// The case has named the cause itself, and no experiment on the bus would add to it.
    pub(crate) cause_is_known: bool,
}

impl Bench<'_> {
    pub fn note(&mut self, note: impl Into<String>) {
        self.record.notes.push(note.into());
    }

    pub fn not_checked(&mut self, what: impl Into<String>, reason: impl Into<String>) {
        self.record.not_checked.push(Unchecked { what: what.into(), reason: reason.into() });
    }

    /// What the case itself takes for the cause. The diagnosis may find a deeper one.
    pub fn suspect(&mut self, cause: Diagnosis) {
        self.record.diagnosis.push(cause);
    }

    /// A cause that needs no search, and that explains no later failure.
    pub fn blame(&mut self, cause: Diagnosis) {
        self.suspect(cause);
        self.cause_is_known = true;
    }

    pub(crate) fn origin(&self) -> Origin {
        Origin::of_rig(self.plan.rig.is_simulated() || self.dut.is_virtual())
    }

    /// A folder of this attempt's own, made at the first use.
    pub(crate) fn folder(&mut self) -> Result<PathBuf, InputError> {
        let (out, key) = (&self.plan.out, &self.entry.key);
        let folder = self
            .folder
            .take()
            .map_or_else(|| files::new_numbered_folder(&out.join(&key.module), &key.case), Ok)?;
        Ok(self.folder.insert(folder).clone())
    }

    /// A recording replays call by call, each case by itself and in later releases too.
    pub fn may_take_short_cuts(&self) -> bool {
        !self.dut.has_journal()
    }

    pub fn rests_on(&mut self, basis: Basis) {
        self.record.basis = Some(basis);
    }

    /// What the screen should be, so that a checksum can stand in for reading it.
    pub fn likely_screen(&self) -> Outcome<Option<Picture>> {
        Ok(match self.plan.reference(self.entry)? {
            Reference::Picture(golden) => Some(golden),
            Reference::Missing(_) | Reference::NotYetAccepted => None,
        })
    }

    /// Whether no dot that the screen tells differs from the golden. Leaves no trace.
    pub fn agrees(&self, screen: &Picture) -> Outcome<bool> {
        Ok(self
            .likely_screen()?
            .is_none_or(|golden| Difference::new(&golden, screen).wrong.is_empty()))
    }

    /// Holds the whole screen against the case's golden.
    pub fn judge(&mut self, screen: &Picture, basis: Basis) -> Outcome {
        match self.judge_sample(screen, basis)? {
            0 => Ok(()),
            unknown => Err(Stop::Inconclusive(format!(
                "{unknown} dots could not be told from the {basis}"
            ))),
        }
    }

    /// Holds the dots that the screen tells against the golden, and returns how many it does not tell.
    pub fn judge_sample(&mut self, screen: &Picture, basis: Basis) -> Outcome<usize> {
        self.rests_on(basis);
        let (key, pending) = (&self.entry.key, Pending::under(&self.plan.out));
        let accept = format!("`lcdrig golden accept {key}`");
        let golden = match self.plan.reference(self.entry)? {
            Reference::Picture(golden) => golden,
            Reference::Missing(path) => {
                self.golden_is_sound = false;
                self.offer(screen);
                return Err(Stop::Fail(format!(
                    "the golden {} is missing; restore it, or look at this screen and run {accept}",
                    path.display()
                )));
            }
            Reference::NotYetAccepted => {
                self.offer(screen);
                return Err(Stop::NotChecked(format!(
                    "no golden yet; with a known-good unit, run {accept}"
                )));
            }
        };
        if let Some(Fallback::Drawn(drawn)) = &self.entry.case.golden {
            let departure = Difference::new(drawn, &golden);
            if !departure.wrong.is_empty() || departure.unknown > 0 {
                self.golden_is_sound = departure.wrong.is_empty();
                self.note(format!(
                    "the golden is not the pattern's definition: {departure}, {} more masked",
                    departure.unknown
                ));
            }
        }
        let difference = Difference::new(&golden, screen);
        if difference.wrong.is_empty() {
            self.keep(pending.discard(key).map(|()| Vec::new()));
            return Ok(difference.unknown);
        }
        // Through the golden, so that its masks carry over.
        self.offer(&golden.combine(screen, |_, seen| seen));
        let folder = self.folder();
        self.keep(folder.and_then(|folder| difference.save_all(&folder, self.origin())));
        Err(Stop::Fail(format!("{difference}{}", self.name_parts(&difference))))
    }

    fn offer(&mut self, screen: &Picture) {
        let (key, pending) = (&self.entry.key, Pending::under(&self.plan.out));
        self.keep(pending.offer(key, screen, self.origin()).map(|()| vec![pending.path(key)]));
    }

    /// A file that cannot be written must not change a verdict.
    pub(crate) fn keep(&mut self, written: Result<Vec<PathBuf>, InputError>) {
        match written {
            Ok(paths) => self.record.files.extend(paths),
            Err(error) => self.note(format!("{error}; give another folder with --out")),
        }
    }

    fn name_parts(&self, difference: &Difference) -> String {
        let parts =
            difference.wrong.iter().filter_map(|&(x, y)| self.fixture.segments()?.name_at(x, y));
        let parts: Vec<_> = parts.collect::<std::collections::BTreeSet<_>>().into_iter().collect();
        match parts.len() {
            0 => String::new(),
            1..=MAX_NAMED_PARTS => format!(": {}", parts.join(", ")),
            count => format!(
                ": {} and {} more",
                parts[..MAX_NAMED_PARTS].join(", "),
                count - MAX_NAMED_PARTS
            ),
        }
    }
}
