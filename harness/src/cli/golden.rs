//! `lcdrig golden`

use lcdrig_base::error::{Error, InputError, suggest};
use lcdrig_base::picture::{Difference, Origin, Picture};
use lcdrig_base::verdict::Verdict;
use lcdrig_controllers as controllers;
use lcdrig_evidence::golden::{Fallback, Key, Pending};
use lcdrig_suite::bench::Entry;
use serde_json::json;

use super::options;
use super::output::{Output, warn};

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Option<Action>,
    #[command(flatten)]
    suite: options::Suite,
}

#[derive(clap::Subcommand)]
enum Action {
    /// List the screens that wait to be accepted or rejected (the default)
    List,
    /// Make pending screens goldens
    Accept(Choice),
    /// Discard pending screens
    Reject(Choice),
    /// List the goldens that no case uses; exits 1 if there are any
    Orphans,
    /// Write the goldens that patterns define, where the folder lacks them
    Draw,
}

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
struct Choice {
    /// Names as `lcdrig golden list` prints them
    #[arg(value_name = "MODULE::CASE")]
    names: Vec<String>,
    /// Every pending screen
    #[arg(long)]
    all: bool,
}

impl Choice {
    fn among(&self, keys: Vec<Key>) -> Result<Vec<Key>, InputError> {
        let names = || keys.iter().map(Key::to_string);
        if let Some(name) = self.names.iter().find(|&name| names().all(|pending| pending != *name))
        {
            return Err(InputError(format!("`{name}` is not pending; {}", suggest(name, names()))));
        }
        Ok(keys
            .into_iter()
            .filter(|key| self.all || self.names.contains(&key.to_string()))
            .collect())
    }
}

pub fn run(args: &Args, output: Output) -> Result<Verdict, Error> {
    let (goldens, pending) =
        (args.suite.folders.given().goldens(), Pending::under(&args.suite.folders.given().out()));
    let named = args.suite.named_fixtures()?;
    let is_in_scope =
        |key: &Key| named.is_empty() || named.iter().any(|fixture| fixture.id == key.module);
    let in_scope = |keys: Vec<Key>| keys.into_iter().filter(is_in_scope).collect::<Vec<_>>();
    let entries = || {
        args.suite.entries(&if named.is_empty() { controllers::built_in()? } else { named.clone() })
    };

    let (heading, keys) = match args.action.as_ref().unwrap_or(&Action::List) {
        Action::List => ("pending", in_scope(pending.keys()?)),
        Action::Accept(choice) => {
            let (keys, entries) = (choice.among(in_scope(pending.keys()?))?, entries()?);
            for key in &keys {
                warn_of_departure(key, &Picture::load(&pending.path(key))?, &entries);
                pending.accept(key, &goldens)?;
            }
            ("accepted", keys)
        }
        Action::Reject(choice) => {
            let keys = choice.among(in_scope(pending.keys()?))?;
            keys.iter().try_for_each(|key| pending.discard(key))?;
            ("rejected", keys)
        }
        Action::Orphans => {
            let entries = entries()?;
            let is_orphan = |key: &Key| {
                entries.iter().all(|entry| entry.key != *key || entry.case.golden.is_none())
            };
            (
                "orphans",
                in_scope(args.suite.folders.given().existing_goldens()?.keys()?)
                    .into_iter()
                    .filter(is_orphan)
                    .collect(),
            )
        }
        Action::Draw => {
            let mut drawn = Vec::new();
            for entry in
                entries()?.into_iter().filter(|entry| !entry.key.path_in(&goldens.0).exists())
            {
                if let Some(Fallback::Drawn(picture)) = &entry.case.golden {
                    goldens.store(&entry.key, picture, Origin::Drawn)?;
                    drawn.push(entry.key);
                }
            }
            ("drawn", drawn)
        }
    };

    let is_pending = matches!(heading, "pending" | "rejected");
    let path = |key: &Key| if is_pending { pending.path(key) } else { key.path_in(&goldens.0) };
    let origin = |key: &Key| Origin::of_file(&path(key));
    output.say(format_args!("{heading}: {}", keys.len()));
    let row = |key: &Key| {
        vec![
            key.to_string(),
            path(key).display().to_string(),
            origin(key).map_or("", Origin::label).to_owned(),
        ]
    };
    output.table("  ", &keys.iter().map(row).collect::<Vec<_>>());
    let listed = keys.iter().map(|key| json!({ "name": key.to_string(), "path": path(key).to_string_lossy(), "origin": origin(key) }));
    output.object(json!({ heading: listed.collect::<Vec<_>>() }));
    let has_orphans = heading == "orphans" && !keys.is_empty();
    if has_orphans {
        output.say("Delete each with its line in index.yaml, or name its fixture with --module and its case with --cases.");
    }
    Ok(if has_orphans { Verdict::Fail } else { Verdict::Pass })
}

fn warn_of_departure(key: &Key, screen: &Picture, entries: &[Entry]) {
    let golden =
        entries.iter().find(|entry| entry.key == *key).and_then(|entry| entry.case.golden.as_ref());
    if let Some(Fallback::Drawn(drawn)) = golden {
        let difference = Difference::new(drawn, screen);
        if !difference.wrong.is_empty() {
            warn(format_args!(
                "warning: {key} is not the pattern's definition, so healthy modules will fail it: {difference}"
            ));
        }
    }
}
