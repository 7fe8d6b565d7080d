//! Lots and their ledgers.

use std::collections::HashMap;

use super::database::{Cell, Database, Outcome, places};
use super::{Result, Store};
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

pub(super) fn add_entry(database: &dyn Database, entry: &Entry) -> Outcome {
    let statement =
        "INSERT INTO ledger SELECT $1, $2, greatest(coalesce(max(sequence), 0) + 1, $3), $4
        FROM ledger WHERE true ON CONFLICT DO NOTHING";
    let at = Cell::Number(entry.at.as_millisecond());
    database.run(statement, &[(&entry.id).into(), (&entry.lot).into(), at, Cell::json(entry)?])
}

/// As a list in a statement, and its values.
fn ids_of(lot: &Lot) -> (String, Vec<Cell>) {
    (places(1, lot.ids().count()), lot.ids().map(Cell::from).collect())
}

impl Store {
    /// Oldest first, with their terms and details as corrected.
    pub fn lots(&self) -> Result<Vec<Lot>> {
        let rows = self.all("SELECT record FROM lots ORDER BY sequence, id", &[])?;
        let mut lots = without_twins(rows.into_iter().enumerate().collect());
        let places = lots
            .iter()
            .enumerate()
            .flat_map(|(place, lot)| lot.ids().map(move |id| (id.clone(), place)));
        let places: HashMap<_, _> = places.collect();
        // Spelt as the server's index of them is.
        let query = r#"SELECT record FROM ledger
            WHERE record LIKE '%"change":"terms"%' OR record LIKE '%"change":"details"%' ORDER BY sequence, id"#;
        for entry in self.all::<Entry>(query, &[])? {
            places.get(&entry.lot).inspect(|&&place| entry.apply_to(&mut lots[place]));
        }
        Ok(lots)
    }

    /// With any corrections that have come since `lot` was read.
    pub fn standing(&self, lot: &Lot) -> Result<Standing> {
        let (list, ids) = ids_of(lot);
        let (attempts, ledger): (_, Vec<Entry>) = self.read(|database| {
            let attempts =
                format!("SELECT summary FROM attempts WHERE batch IN {list} ORDER BY sequence, id");
            let ledger =
                format!("SELECT record FROM ledger WHERE lot IN {list} ORDER BY sequence, id");
            Ok((database.records(&attempts, &ids)?, database.records(&ledger, &ids)?))
        })?;
        let mut lot = lot.clone();
        ledger.iter().for_each(|entry| entry.apply_to(&mut lot));
        let standing = Standing::new(lot, attempts, ledger);
        Ok(if self.is_away() { standing.without_the_server() } else { standing })
    }

    /// How many attempts and entries it has, of which none is ever removed.
    pub(super) fn sizes(&self, lot: &Lot) -> Result<(i64, i64)> {
        let (list, ids) = ids_of(lot);
        self.read(|database| {
            let count =
                |rows| database.number(&format!("SELECT count(*) FROM {rows} IN {list}"), &ids);
            Ok((count("attempts WHERE batch")?, count("ledger WHERE lot")?))
        })
    }

    pub fn standings<'a>(&self, lots: impl IntoIterator<Item = &'a Lot>) -> Result<Vec<Standing>> {
        lots.into_iter().map(|lot| self.standing(lot)).collect()
    }

    /// Does nothing if another station has just opened it.
    pub fn add_lot(&self, lot: &Lot) -> Result {
        let statement =
            "INSERT INTO lots SELECT $1, greatest(coalesce(max(sequence), 0) + 1, $4), $2, $3
            FROM lots WHERE true ON CONFLICT DO NOTHING";
        let (simulated, opened) =
            (Cell::Number(lot.simulated.into()), Cell::Number(lot.opened.as_millisecond()));
        self.explained(self.on_whole(|database| {
            database.run(
                statement,
                &[(&lot.id).into(), simulated.clone(), Cell::json(lot)?, opened.clone()],
            )
        }))
    }

    /// All or none.
    pub fn add_entries(&self, entries: &[Entry]) -> Result {
        self.explained(self.on_whole(|database| {
            database.transaction(|| entries.iter().try_for_each(|entry| add_entry(database, entry)))
        }))
    }
}
