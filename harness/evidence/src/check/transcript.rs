//! The decoded commands by name, with runs of data folded.

use std::fmt::Write;

use lcdrig_base::units::Time;

use crate::bus::Bits;

const MOST_ENTRIES: usize = 1500;
const SHOWN_CELLS: u64 = 12;

pub struct Entry {
    pub at: Time,
    /// Which chips it went to, on a module with several.
    pub to: String,
    pub name: &'static str,
    pub detail: String,
    /// Of a run of data.
    pub count: u64,
    /// The status reads before and within it.
    pub polls: u64,
    is_run: bool,
}

/// It keeps nothing until it is opened.
#[derive(Default)]
pub struct Transcript {
    is_open: bool,
    pub entries: Vec<Entry>,
    /// Transfers that came after it was full.
    pub left_out: u64,
    /// Status reads since the last entry.
    pub polls: u64,
    /// Whom the entries from now on go to.
    pub to: String,
}

impl Transcript {
    pub(super) fn open(&mut self) {
        self.is_open = true;
    }

    pub fn has_room(&self) -> bool {
        self.is_open && self.left_out == 0
    }

    fn push(&mut self, at: Time, name: &'static str, is_run: bool) -> Option<&mut Entry> {
        if !self.is_open || self.entries.len() == MOST_ENTRIES {
            self.left_out += 1;
            return None;
        }
        let (to, polls) = (self.to.clone(), std::mem::take(&mut self.polls));
        self.entries.push(Entry { at, to, name, detail: String::new(), count: 0, polls, is_run });
        self.entries.last_mut()
    }

    pub fn command(&mut self, at: Time, name: &'static str, detail: impl FnOnce() -> String) {
        if let Some(entry) = self.push(at, name, false) {
            entry.detail = detail();
        }
    }

    pub fn data(&mut self, at: Time, name: &'static str, cell: Bits) {
        let goes_on = |last: &Entry| last.is_run && last.name == name && last.to == self.to;
        if !(self.has_room() && self.entries.last().is_some_and(goes_on))
            && self.push(at, name, true).is_none()
        {
            return;
        }
        let Some(run) = self.entries.last_mut() else { return };
        run.polls += std::mem::take(&mut self.polls);
        run.count += 1;
        match (run.count, cell.known) {
            (..=SHOWN_CELLS, 0xFF) => drop(write!(run.detail, "{:02X} ", cell.value)),
            (..=SHOWN_CELLS, 0x0F) => drop(write!(run.detail, "{:X} ", cell.value & 0x0F)),
            (..=SHOWN_CELLS, _) => run.detail.push_str("?? "),
            (count, _) if count == SHOWN_CELLS + 1 => run.detail.push('…'),
            _ => {}
        }
    }
}
