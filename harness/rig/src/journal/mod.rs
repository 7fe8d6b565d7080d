//! A recording of all that crosses a rig's traits, and a rig that gives the same answers again.
//!
//! A unit's calls are kept in stages, one for each case, so that one case can be replayed without the
//! others. Within a stage, each call must be the one that was recorded.

mod file;
mod parts;
mod player;
mod recorder;
mod stored;

use std::cell::RefCell;
use std::rc::Rc;

use lcdrig_base::error::RigError;
use serde::Serialize;
use serde::de::DeserializeOwned;

pub use self::file::{Archive, Bytes};
use self::player::Player;
pub use self::recorder::Recorder;
use self::recorder::Scribe;
use crate::hardware;

/// What the parts of one rig share.
#[derive(Clone)]
struct Journal(Rc<RefCell<Side>>);

enum Side {
    Recording(Scribe),
    Replaying(Player),
}

/// What a call gives back. It is written out on another thread.
trait Answer: Serialize + DeserializeOwned + Clone + Send + 'static {}

impl<T: Serialize + DeserializeOwned + Clone + Send + 'static> Answer for T {}

impl hardware::Journal for Journal {
    fn begin_stage(&self, name: &str, sequence: u16) -> u16 {
        match &mut *self.0.borrow_mut() {
            Side::Recording(scribe) => {
                scribe.begin_stage(name, sequence);
                sequence
            }
            Side::Replaying(player) => player.begin_stage(name).unwrap_or(sequence),
        }
    }

    fn gap(&self) -> Option<RigError> {
        match &*self.0.borrow() {
            Side::Recording(_) => None,
            Side::Replaying(player) => player.gap.clone(),
        }
    }
}

impl Journal {
    fn new(side: Side) -> Self {
        Self(Rc::new(RefCell::new(side)))
    }

    /// `ask` is the call with its arguments. `real` is `None` in a replay, which has no parts.
    fn call<T: Answer>(&self, ask: String, real: Option<T>) -> Result<T, RigError> {
        match (&mut *self.0.borrow_mut(), real) {
            (Side::Recording(scribe), Some(answer)) => {
                scribe.note(ask, answer.clone());
                Ok(answer)
            }
            (Side::Replaying(player), _) => player.answer(&ask),
            (Side::Recording(_), None) => unreachable!("only a real part is recorded"),
        }
    }
}
