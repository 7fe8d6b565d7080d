//! Lots and their ledgers.

use std::collections::HashMap;

use rusqlite::{Connection, params};
use serde_json::json;

use super::{Result, Store, to_json};
use crate::record::ledger::Entry;
use crate::record::lot::Lot;
use crate::record::standing::Standing;

/// Stations may have opened one lot under several spellings. Those of format 1 stay apart.
fn without_twins(mut rows: Vec<(usize, Lot)>) -> Vec<Lot> {
    rows.sort_by_key(|(_, lot)| lot.any_spelling);
    let (mut lots, mut first) = (Vec::<(usize, Lot)>::new(), HashMap::new());
    for (place, row) in rows {
        let leader = *first.entry((row.key(), row.simulated)).or_insert(lots.len());
        match lots.get_mut(leader).filter(|_| row.any_spelling) {
            Some((_, lot)) => lot.other_ids.push(row.id),
            None => lots.push((place, row)),
        }
    }
    lots.sort_by_key(|&(place, _)| place);
    lots.into_iter().map(|(_, lot)| lot).collect()
}

pub(super) fn add_entry(transaction: &Connection, entry: &Entry) -> rusqlite::Result<()> {
    let statement = "INSERT OR IGNORE INTO main.ledger SELECT ?1, ?2, max(coalesce(max(sequence), 0) + 1, ?3), ?4 FROM main.ledger";
    let values = params![entry.id, entry.lot, entry.at.as_millisecond(), to_json(entry)?];
    transaction.execute(statement, values).map(drop)
}

impl Store {
    /// Oldest first, with their terms and details as corrected.
    pub fn lots(&self) -> Result<Vec<Lot>> {
        let rows = self.all("SELECT record FROM lots ORDER BY sequence, id", [])?;
        let mut lots = without_twins(rows.into_iter().enumerate().collect());
        let places = lots
            .iter()
            .enumerate()
            .flat_map(|(place, lot)| lot.ids().map(move |id| (id.clone(), place)));
        let places: HashMap<_, _> = places.collect();
        let query = "SELECT record FROM ledger WHERE record ->> 'change' IN ('terms', 'details') ORDER BY sequence, id";
        self.each(query, [], |entry: Entry| {
            places.get(&entry.lot).inspect(|&&place| entry.apply_to(&mut lots[place]));
        })?;
        Ok(lots)
    }

    /// With any corrections that have come since `lot` was read.
    pub fn standing(&self, lot: &Lot) -> Result<Standing> {
        let ids = [json!(Vec::from_iter(lot.ids())).to_string()];
        let of_lot = |record: &str, table: &str, column: &str| {
            format!(
                "SELECT {record} FROM {table} WHERE {column} IN (SELECT value FROM json_each(?1)) ORDER BY sequence, id"
            )
        };
        let attempts = self.all(&of_lot("summary", "attempts", "batch"), ids.clone())?;
        let (ledger, mut lot): (Vec<Entry>, _) =
            (self.all(&of_lot("record", "ledger", "lot"), ids)?, lot.clone());
        ledger.iter().for_each(|entry| entry.apply_to(&mut lot));
        Ok(Standing::new(lot, attempts, ledger))
    }

    /// How many attempts and entries it has, of which none is ever removed.
    pub(super) fn sizes(&self, lot: &Lot) -> Result<(i64, i64)> {
        let query = "SELECT (SELECT count(*) FROM attempts WHERE batch IN (SELECT value FROM json_each(?1))),
            (SELECT count(*) FROM ledger WHERE lot IN (SELECT value FROM json_each(?1)))";
        let ids = [json!(Vec::from_iter(lot.ids())).to_string()];
        self.read(|connection| connection.query_row(query, ids, |row| row.try_into()))
    }

    pub fn standings<'a>(&self, lots: impl IntoIterator<Item = &'a Lot>) -> Result<Vec<Standing>> {
        lots.into_iter().map(|lot| self.standing(lot)).collect()
    }

    pub fn add_lot(&self, lot: &Lot) -> Result {
        let statement =
            "INSERT INTO lots SELECT ?1, max(coalesce(max(sequence), 0) + 1, ?4), ?2, ?3 FROM lots";
        self.write(|transaction| {
            let values = params![lot.id, lot.simulated, to_json(lot)?, lot.opened.as_millisecond()];
            transaction.execute(statement, values).map(drop)
        })
    }

    /// All or none.
    pub fn add_entries(&self, entries: &[Entry]) -> Result {
        self.write(|transaction| entries.iter().try_for_each(|entry| add_entry(transaction, entry)))
    }
}
