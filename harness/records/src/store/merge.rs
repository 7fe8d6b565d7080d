//! Taking in another station's store.

use std::path::Path;

use lcdrig_base::error::InputError;

use super::{Result, Store};

/// An attempt that is here already is replaced only by a later copy of itself.
const NEWER: &str =
    "SELECT theirs.* FROM other.attempts AS theirs LEFT JOIN main.attempts AS ours USING (id)
                     WHERE theirs.revision > coalesce(ours.revision, 0)";

impl Store {
    /// All or nothing. Returns how many attempts were new, or further on.
    pub fn merge(&self, other: &Self) -> Result<usize> {
        let ours = self.lots()?;
        for theirs in other.lots()? {
            let difference = match ours.iter().find(|lot| lot.id == theirs.id) {
                Some(lot) if lot.simulated != theirs.simulated => {
                    "is simulated in one store and real in the other"
                }
                Some(lot) if lot.terms != theirs.terms => "has another size or sampling plan",
                _ => continue,
            };
            let problem = format!(
                "lot {} from {} {difference}, so nothing of this store was merged into {}; report on each by itself",
                theirs.name,
                theirs.supplier,
                self.path.display()
            );
            return Err(InputError::in_file(&other.path, problem).into());
        }
        if self
            .path
            .canonicalize()
            .is_ok_and(|path| other.path.canonicalize().is_ok_and(|other| other == path))
        {
            return Ok(0);
        }
        let path = Path::new(".").join(&other.path);
        self.read(|connection| connection.execute("ATTACH ?1 AS other", [path.to_string_lossy()]))?;
        let merged = self.write(|transaction| {
            transaction.execute_batch(&format!(
                "INSERT OR IGNORE INTO main.lots SELECT * FROM other.lots;
                 INSERT OR IGNORE INTO main.pictures SELECT * FROM other.pictures;
                 INSERT OR IGNORE INTO main.soak_entries SELECT * FROM other.soak_entries;
                 INSERT OR REPLACE INTO main.records SELECT * FROM other.records WHERE id IN (SELECT id FROM ({NEWER}));"
            ))?;
            transaction.execute(&format!("INSERT OR REPLACE INTO main.attempts {NEWER}"), [])
        });
        self.read(|connection| connection.execute_batch("DETACH other")).and(merged)
    }
}
