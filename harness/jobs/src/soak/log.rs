//! A soak's record in the store: found again or begun, added to, and ended.

use lcdrig_base::error::Error;
use lcdrig_records::record::soak::{Entry, Event, Position, RigEvent, Tally};
use lcdrig_records::record::{self, Attempt, Pictures};
use lcdrig_records::store::Store;

pub struct Log<'a> {
    store: &'a Store,
    pub attempt: Attempt,
    pub tally: Tally,
    /// Ahead of the tally's by what has not been saved.
    pub position: Position,
    pub climate: (Option<f64>, Option<f64>),
    logged_climate: (Option<f64>, Option<f64>),
    saved_entries: u32,
    unsaved: Vec<Entry>,
    /// `Some` while the attempt has changed since it was saved.
    pub changed: Option<Pictures>,
}

impl<'a> Log<'a> {
    /// Goes on from whatever the store has of the attempt.
    pub fn open(store: &'a Store, attempt: Attempt) -> Result<Self, Error> {
        let (mut tally, mut saved_entries, mut last_wall) = (Tally::default(), 0, None);
        store.each_soak_entry(&attempt.summary.id, |entry| {
            tally.take_in(&entry);
            (saved_entries, last_wall) = (saved_entries + 1, Some(entry.wall));
        })?;
        let (position, changed) = (tally.position, Some(Pictures::new()));
        let mut log = Self {
            store,
            attempt,
            position,
            tally,
            climate: (None, None),
            logged_climate: (None, None),
            saved_entries,
            unsaved: Vec::new(),
            changed,
        };
        if let Some(wall) = last_wall {
            let message = format!(
                "the runner started again; the time since its last entry, of {wall:.0}, is no exposure"
            );
            log.add(Event::Rig { kind: RigEvent::Restart, message });
        }
        Ok(log)
    }

    pub fn add(&mut self, event: Event) {
        let (temperature_c, humidity_percent) = self.climate;
        let entry = Entry {
            position: self.position,
            wall: record::now(),
            temperature_c,
            humidity_percent,
            event,
        };
        self.logged_climate = self.climate;
        self.tally.take_in(&entry);
        self.unsaved.push(entry);
    }

    /// By enough since the last entry for a plot to need another.
    pub fn climate_has_moved(&self) -> bool {
        let moved = |now: Option<f64>, then: Option<f64>, by| {
            now.zip(then).is_some_and(|(now, then)| (now - then).abs() > by)
        };
        moved(self.climate.0, self.logged_climate.0, 4.0)
            || moved(self.climate.1, self.logged_climate.1, 10.0)
    }

    pub fn has_news(&self) -> bool {
        !self.unsaved.is_empty()
    }

    /// In one transaction. Returns the entries that it saved.
    pub fn save(&mut self) -> Result<Vec<Entry>, Error> {
        let update = self.changed.as_ref().map(|pictures| (&self.attempt, pictures));
        self.store.log(&self.attempt.summary.id, self.saved_entries, &self.unsaved, update)?;
        (self.saved_entries, self.changed) = (self.saved_entries + self.unsaved.len() as u32, None);
        Ok(std::mem::take(&mut self.unsaved))
    }
}
