//! Where words and JSON go. A reader that has gone away never stops a run.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;

use lcdrig_base::text::without_passwords;
use serde_json::Value;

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
        if self.json {
            drop(writeln!(io::stdout(), "{:#}", lcdrig_base::files::with_schema(keys)));
        }
    }

    /// For a command that goes on running, whose reader takes one line.
    pub fn object_on_one_line(self, keys: Value) {
        if self.json {
            drop(writeln!(io::stdout(), "{}", lcdrig_base::files::with_schema(keys)));
        }
    }

    /// Ends a command that was given something wrong. `keys` say what it did all the same.
    pub fn bad_input(self, problem: &str, mut keys: Value) -> ExitCode {
        warn(format_args!("error: {problem}"));
        keys["error"] = without_passwords(problem).into();
        self.object(keys);
        ExitCode::from(2)
    }

    /// Whether its words go to one.
    pub fn is_terminal(self) -> bool {
        if self.json { io::stderr().is_terminal() } else { io::stdout().is_terminal() }
    }
}

pub fn warn(line: impl Display) {
    drop(writeln!(io::stderr(), "{}", without_passwords(&line.to_string())));
}

pub fn note_each(notes: &[String]) {
    notes.iter().for_each(|note| warn(format_args!("note: {note}")));
}
