//! What is under way at the station. Every open page follows it.

use std::collections::HashMap;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use lcdrig_base::picture::Picture;
use lcdrig_evidence::glass::Look;
use lcdrig_jobs::doctor::Examination;
use lcdrig_records::record::{Defect, Pictures, new_id};
use lcdrig_rig::interrupt;
use lcdrig_suite::bench::{CaseRecord, Console, Question, Topic};
use serde::Serialize;

use crate::refusal::{Refusal, Result};

/// A page that is open asks again at least this often.
const LONGEST_POLL: Duration = Duration::from_secs(3);
/// With no page open for this long, nobody is there, and the module goes off.
const ABSENCE: Duration = Duration::from_secs(10);
const GLANCE: Duration = Duration::from_millis(200);

#[derive(Clone, Serialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum Activity {
    /// Opening a lot, or writing to it.
    Recording,
    Testing {
        lot: String,
        serial: String,
        case: String,
        done: usize,
        count: usize,
    },
    Watching,
    Examining,
}

#[derive(Clone)]
pub struct Asked {
    /// So that a key that is pressed twice cannot answer the next question too.
    pub id: String,
    pub picture: Picture,
    /// The pattern's number and their count. `None` asks whether the glass is blank.
    pub place: Option<(usize, usize)>,
    pub keys: String,
    pub answer: Option<char>,
}

/// What the station remembers of one lot.
#[derive(Clone, Default)]
pub struct AtHand {
    /// For the unit that is scanned next.
    pub cosmetic: Vec<Defect>,
    pub photos: Pictures,
    /// The id of the attempt that is on show.
    pub last: Option<String>,
    pub last_scan: Option<(String, Instant)>,
    pub problem: Option<Refusal>,
    /// How the limits have changed, while nobody has said why.
    pub changed_limits: Option<String>,
}

#[derive(Default)]
pub struct SetUp {
    pub frame: Option<Arc<[u8]>>,
    pub frames: u64,
    pub look: Option<Look>,
    pub best_sharpness: u8,
    pub trial: Option<CaseRecord>,
    pub is_stopped: bool,
    pub examination: Option<Examination>,
    pub problem: Option<Refusal>,
}

#[derive(Clone, Copy)]
pub enum Page {
    Scan,
    SetUp,
}

#[derive(Default)]
pub struct State {
    pub version: u64,
    /// Each action must name it, and changes it. So none is done twice, nor from before a restart.
    pub turn: String,
    /// What has the rig.
    pub activity: Option<Activity>,
    pub asked: Option<Asked>,
    /// By the lots' ids.
    pub lots: HashMap<String, AtHand>,
    pub set_up: SetUp,
    seen: [Option<Instant>; 2],
}

impl State {
    pub fn at_hand(&mut self, lot: &str) -> &mut AtHand {
        self.lots.entry(lot.to_owned()).or_default()
    }

    pub fn note_visit(&mut self, page: Page) {
        self.seen[page as usize] = Some(Instant::now());
    }

    pub fn is_watched(&self, page: Page) -> bool {
        self.seen[page as usize].is_some_and(|seen| seen.elapsed() < ABSENCE)
    }

    pub fn take_turn(&mut self, named: Option<&str>) -> Result<()> {
        if named != Some(&self.turn) {
            return Err(Refusal::not_now("stale"));
        }
        self.turn = new_id();
        Ok(())
    }
}

pub struct Live {
    state: Mutex<State>,
    changed: Condvar,
}

/// Has the rig until it is dropped.
pub struct Claim(Arc<Live>);

impl Drop for Claim {
    fn drop(&mut self) {
        self.0.change(|state| (state.activity, state.asked) = (None, None));
    }
}

impl Live {
    pub fn new() -> Arc<Self> {
        let state = Mutex::new(State { turn: new_id(), ..State::default() });
        Arc::new(Self { state, changed: Condvar::new() })
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn change<T>(&self, change: impl FnOnce(&mut State) -> T) -> T {
        let mut state = self.state();
        state.version += 1;
        self.changed.notify_all();
        change(&mut state)
    }

    /// `admit` runs in the same instant, and may still refuse.
    pub fn claim<T>(
        self: &Arc<Self>,
        activity: Activity,
        admit: impl FnOnce(&mut State) -> Result<T>,
    ) -> Result<(Claim, T)> {
        interrupt::check()?;
        self.change(|state| {
            if state.activity.is_some() {
                return Err(Refusal::not_now("busy"));
            }
            let admitted = admit(state)?;
            state.activity = Some(activity);
            Ok((Claim(Arc::clone(self)), admitted))
        })
    }

    pub fn wait_while(
        &self,
        longest: Duration,
        goes_on: impl Fn(&State) -> bool,
    ) -> MutexGuard<'_, State> {
        let waited = self.changed.wait_timeout_while(self.state(), longest, |state| goes_on(state));
        waited.unwrap_or_else(PoisonError::into_inner).0
    }

    /// Returns once there is something newer than the page has, or after a while.
    pub fn follow(&self, page: Page, has: Option<u64>) -> MutexGuard<'_, State> {
        self.state().note_visit(page);
        self.wait_while(LONGEST_POLL, |state| Some(state.version) == has)
    }
}

impl Console for Live {
    fn ask(&self, question: &Question, keep_waiting: &mut dyn FnMut() -> bool) -> Option<char> {
        let (picture, place) = match question.topic? {
            Topic::Pattern { picture, number, count } => (picture.clone(), Some((number, count))),
            Topic::Blank(picture) => (picture.clone(), None),
        };
        let asked =
            Asked { id: new_id(), picture, place, keys: question.keys.to_owned(), answer: None };
        self.change(|state| state.asked = Some(asked));
        let is_open = |state: &State| {
            state.is_watched(Page::Scan)
                && state.asked.as_ref().is_some_and(|asked| asked.answer.is_none())
        };
        while keep_waiting() && !interrupt::happened() && is_open(&self.wait_while(GLANCE, is_open))
        {
        }
        self.change(|state| state.asked.take()?.answer)
    }
}
