//! `lcdrig merge`

use std::path::PathBuf;

use lcdrig_base::error::Error;
use lcdrig_base::verdict::Verdict;
use lcdrig_records::store::Store;
use serde_json::json;

use super::options;
use super::output::Output;

#[derive(clap::Args)]
pub struct Args {
    /// The stores to take in, which stay as they are
    #[arg(required = true, value_name = "STORE")]
    others: Vec<PathBuf>,
    #[command(flatten)]
    store: options::StorePath,
}

pub fn run(args: &Args, output: Output) -> Result<Verdict, Error> {
    let others = args.others.iter().map(|path| Store::open(path)).collect::<Result<Vec<_>, _>>()?;
    let (store, mut total) = (Store::create(&args.store.path)?, 0);
    for other in &others {
        let added = store.merge(other)?;
        output.say(format_args!("{}: {added} attempts were new", other.path().display()));
        total += added;
    }
    output.object(json!({ "added": total }));
    Ok(Verdict::Pass)
}
