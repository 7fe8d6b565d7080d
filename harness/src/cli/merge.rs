//! `lcdrig merge`

use std::ffi::OsString;
use std::process::ExitCode;

use lcdrig_base::error::{Error, InputError};
use lcdrig_base::files;
use lcdrig_records::store::{Location, Store};
use serde_json::json;

use super::options;
use super::output::Output;

#[derive(clap::Args)]
pub struct Args {
    /// The stores to take in, which stay as they are; a folder stands for every .db file under it
    #[arg(required = true, value_name = "STORE")]
    others: Vec<OsString>,
    #[command(flatten)]
    store: options::StorePath,
}

fn stores_at(location: Location) -> Result<Vec<Location>, InputError> {
    let path = match &location {
        Location::File(path) if path.is_dir() => path,
        _ => return Ok(vec![location]),
    };
    let mut found = Vec::new();
    for entry in files::entries(path)? {
        if entry.is_dir() && !entry.is_symlink() || files::has_extension(&entry, "db") {
            found.extend(stores_at(Location::File(entry))?);
        }
    }
    Ok(found)
}

pub fn run(args: &Args, output: Output) -> Result<ExitCode, Error> {
    let paths = args.others.iter().map(|given| stores_at(Location::of(given)?));
    let paths = paths.collect::<Result<Vec<_>, _>>()?.concat();
    paths.is_empty().then(|| output.say("There is no store to take in."));
    let others = paths.iter().map(Store::open).collect::<Result<Vec<_>, _>>()?;
    let (store, mut total, mut left_out) = (Store::create(&args.store.location()?)?, 0, Vec::new());
    for other in &others {
        let merged = store.merge(other)?;
        output.say(format_args!("{}: {} attempts were new", other.location(), merged.added));
        total += merged.added;
        left_out.extend(merged.left_out.into_iter().map(|lot| (other.location(), lot)));
    }
    let object =
        json!({ "added": total, "left_out": Vec::from_iter(left_out.iter().map(|(_, lot)| lot)) });
    if left_out.is_empty() {
        output.object(object);
        return Ok(ExitCode::SUCCESS);
    }
    let problems = left_out.iter().map(|(path, lot)| format!("{path}: {}", lot.message));
    let problems = problems.collect::<Vec<_>>().join("\n");
    Ok(output.bad_input(&format!("{problems}\nAll else was merged."), object))
}
