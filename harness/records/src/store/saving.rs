//! What a test adds to a store, in one transaction.

use std::borrow::Cow;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use lcdrig_base::text::folded;
use serde::{Deserialize, Serialize};

use super::database::{Cell, Database, Failure, Outcome};
use crate::record::soak::Entry;
use crate::record::{Attempt, Pictures};

/// The outbox keeps these, so they are a stored format.
#[derive(Serialize, Deserialize)]
pub struct Saving<'a> {
    /// Of the attempt.
    pub id: Cow<'a, str>,
    pub attempt: Option<Cow<'a, Attempt>>,
    /// Each with its hash, in Base64.
    pub pictures: Vec<(String, String)>,
    pub first_entry: u32,
    pub entries: Cow<'a, [Entry]>,
}

pub fn encoded(pictures: &Pictures) -> Vec<(String, String)> {
    pictures.iter().map(|(sha256, png)| (sha256.clone(), STANDARD.encode(png))).collect()
}

impl Saving<'_> {
    /// With `may_repeat`, it may have been done already: a lost connection leaves that unknown.
    pub fn apply(&self, database: &dyn Database, may_repeat: bool) -> Outcome {
        let entry = format!(
            "INSERT INTO soak_entries VALUES ($1, $2, $3){}",
            if may_repeat { " ON CONFLICT DO NOTHING" } else { "" }
        );
        database.transaction(|| {
            for (sequence, logged) in (self.first_entry..).zip(&*self.entries) {
                database.run(
                    &entry,
                    &[(*self.id).into(), Cell::Number(sequence.into()), Cell::json(logged)?],
                )?;
            }
            for (sha256, png) in &self.pictures {
                let png =
                    STANDARD.decode(png).map_err(|error| Failure::Damaged(error.to_string()))?;
                database.run(
                    "INSERT INTO pictures VALUES ($1, $2) ON CONFLICT DO NOTHING",
                    &[sha256.into(), Cell::Bytes(png)],
                )?;
            }
            self.attempt.iter().try_for_each(|attempt| save(database, attempt))
        })
    }
}

fn save(database: &dyn Database, attempt: &Attempt) -> Outcome {
    let summary = &attempt.summary;
    database.run(
        "INSERT INTO attempts
         SELECT $1, $2, $3, greatest(coalesce(max(sequence), 0) + 1, $7), 1, $4, $5, $6, $7, $8 FROM attempts WHERE batch = $3
         ON CONFLICT (id) DO UPDATE SET revision = attempts.revision + 1, simulated = excluded.simulated, summary = excluded.summary",
        &[
            (&summary.id).into(),
            summary.purpose.name().into(),
            (&summary.batch).into(),
            summary.serial.as_deref().map(folded).map_or(Cell::Null, Cell::Text),
            (&summary.rig).into(),
            Cell::Number(summary.simulated.into()),
            Cell::Number(summary.started.as_millisecond()),
            Cell::json(summary)?,
        ],
    )?;
    let statement = "INSERT INTO records VALUES ($1, $2) ON CONFLICT (id) DO UPDATE SET record = excluded.record";
    database.run(statement, &[(&summary.id).into(), Cell::json(attempt)?])
}
