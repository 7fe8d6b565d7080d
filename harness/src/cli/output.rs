//! Where words and JSON go. A reader that has gone away never stops a run.

use std::fmt::Display;
use std::io::{self, Write};

use serde_json::{Map, Value};

/// Raised only if a key is removed or changes its meaning.
const SCHEMA: u32 = 1;

#[derive(Clone, Copy)]
pub struct Output {
    pub json: bool,
}

impl Output {
    pub fn say(self, line: impl Display) {
        if self.json { warn(line) } else { drop(writeln!(io::stdout(), "{line}")) }
    }

    /// Prints rows with their columns lined up.
    pub fn table(self, indent: &str, rows: &[Vec<String>]) {
        let width = |column| {
            rows.iter()
                .filter_map(|row| row.get(column))
                .map(|cell: &String| cell.chars().count())
                .max()
        };
        for row in rows {
            let cells = row
                .iter()
                .enumerate()
                .map(|(column, cell)| format!("{cell:0$}", width(column).unwrap_or(0)));
            self.say(format!("{indent}{}", cells.collect::<Vec<_>>().join("  ")).trim_end());
        }
    }

    /// Prints the command's one JSON object, if that was asked for.
    pub fn object(self, keys: Value) {
        if let (true, Value::Object(keys)) = (self.json, keys) {
            let object: Map<_, _> =
                [("schema".to_owned(), SCHEMA.into())].into_iter().chain(keys).collect();
            drop(writeln!(io::stdout(), "{:#}", Value::Object(object)));
        }
    }
}

pub fn warn(line: impl Display) {
    drop(writeln!(io::stderr(), "{line}"));
}
