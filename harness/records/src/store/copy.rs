//! Copying rows from one database to another, of either kind.

use std::collections::{HashMap, HashSet};

use super::database::{Cell, Database, Outcome, Row, places};
use super::lots::add_entry;
use crate::record::ledger::Entry;

/// In one statement.
const ROWS: usize = 100;

pub enum Scope<'a> {
    /// All but the lots with these ids.
    Except(&'a [String]),
    /// Only these batches, and without their whole records and pictures.
    Outline(&'a [String]),
}

impl Scope<'_> {
    /// The rows in scope, by the column that names their lot or batch.
    fn select(
        &self,
        from: &dyn Database,
        columns: &str,
        table: &str,
        batch: &str,
    ) -> Outcome<Vec<Row>> {
        let (ids, negation) = match *self {
            Self::Except(ids) => (ids, "NOT"),
            Self::Outline(ids) => (ids, ""),
        };
        // No id is empty, and a list in SQL cannot be.
        let ids: Vec<_> = ids.iter().map(Cell::from).chain([Cell::from("")]).collect();
        from.all(
            &format!(
                "SELECT {columns} FROM {table} WHERE {batch} {negation} IN {}",
                places(1, ids.len())
            ),
            &ids,
            Ok,
        )
    }
}

fn insert(to: &dyn Database, table: &str, rows: &[Row], on_conflict: &str) -> Outcome {
    rows.chunks(ROWS).try_for_each(|rows| {
        let lists =
            rows.iter().enumerate().map(|(index, row)| places(1 + index * row.len(), row.len()));
        let lists = Vec::from_iter(lists).join(", ");
        to.run(
            &format!("INSERT INTO {table} VALUES {lists} ON CONFLICT {on_conflict}"),
            &rows.concat(),
        )
    })
}

fn with_keys(database: &dyn Database, query: &str, keys: &[Cell]) -> Outcome<Vec<Row>> {
    if keys.is_empty() {
        return Ok(Vec::new());
    }
    database.all(&format!("{query} IN {}", places(1, keys.len())), keys, Ok)
}

/// Each of `theirs` is an id and a revision. An attempt is replaced only by a later copy of itself.
fn attempts(
    from: &dyn Database,
    to: &dyn Database,
    theirs: &[Row],
    scope: &Scope,
) -> Outcome<usize> {
    const REPLACE: &str =
        "(id) DO UPDATE SET sequence = excluded.sequence, revision = excluded.revision,
        simulated = excluded.simulated, summary = excluded.summary";
    let ids: Vec<_> = theirs.iter().map(|row| row[0].clone()).collect();
    let ours = with_keys(to, "SELECT id, revision FROM attempts WHERE id", &ids)?;
    let ours: HashMap<_, _> = ours.iter().map(|row| (row[0].text(), row[1].number())).collect();
    let newer = theirs
        .iter()
        .filter(|row| ours.get(row[0].text()).is_none_or(|&ours| row[1].number() > ours));
    let newer: Vec<_> = newer.map(|row| row[0].clone()).collect();
    let rows = match scope {
        Scope::Outline(_) => with_keys(from, "SELECT * FROM attempts WHERE id", &newer)?,
        Scope::Except(_) => {
            let mut rows = with_keys(
                from,
                "SELECT attempts.*, record FROM attempts JOIN records USING (id) WHERE id",
                &newer,
            )?;
            let records =
                rows.iter_mut().map(|row| vec![row[0].clone(), row.pop().unwrap_or(Cell::Null)]);
            insert(
                to,
                "records",
                &Vec::from_iter(records),
                "(id) DO UPDATE SET record = excluded.record",
            )?;
            rows
        }
    };
    insert(to, "attempts", &rows, REPLACE).map(|()| rows.len())
}

fn pictures(from: &dyn Database, to: &dyn Database) -> Outcome {
    for hashes in
        from.all("SELECT sha256 FROM pictures", &[], |mut row| Ok(row.remove(0)))?.chunks(ROWS)
    {
        let ours = with_keys(to, "SELECT sha256 FROM pictures WHERE sha256", hashes)?;
        let ours: HashSet<_> = ours.iter().map(|row| row[0].text()).collect();
        for hash in hashes.iter().filter(|hash| !ours.contains(hash.text())) {
            let picture =
                with_keys(from, "SELECT * FROM pictures WHERE sha256", std::slice::from_ref(hash))?;
            insert(to, "pictures", &picture, "DO NOTHING")?;
        }
    }
    Ok(())
}

/// In one transaction, with `remarks` added. Returns how many attempts were new, or further on.
pub fn rows(
    from: &dyn Database,
    to: &dyn Database,
    scope: &Scope,
    remarks: &[Entry],
) -> Outcome<usize> {
    // Listed first, so that all that they lean on is there to be read, even if `from` is in use.
    let theirs = scope.select(from, "id, revision, purpose", "attempts", "batch")?;
    to.transaction(|| {
        insert(to, "lots", &scope.select(from, "*", "lots", "id")?, "DO NOTHING")?;
        insert(to, "ledger", &scope.select(from, "*", "ledger", "lot")?, "DO NOTHING")?;
        remarks.iter().try_for_each(|remark| add_entry(to, remark))?;
        let added =
            theirs.chunks(ROWS).map(|some| attempts(from, to, some, scope)).sum::<Outcome<_>>()?;
        for soak in theirs.iter().filter(|row| row[2].text() == "soak") {
            let entries = with_keys(from, "SELECT * FROM soak_entries WHERE attempt", &soak[..1])?;
            insert(to, "soak_entries", &entries, "DO NOTHING")?;
        }
        if matches!(scope, Scope::Except(_)) {
            pictures(from, to)?;
        }
        Ok(added)
    })
}
