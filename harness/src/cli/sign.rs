//! `lcdrig sign`

use lcdrig_base::error::Error;
use lcdrig_base::text::label;
use lcdrig_base::verdict::Verdict;
use lcdrig_jobs::inspection::amending;
use lcdrig_records::record::ledger::Ruling;

use super::lots::StoredLot;
use super::output::Output;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    stored: StoredLot,
    /// Who signs
    #[arg(long, value_name = "NAME", value_parser = label)]
    by: String,
    /// Accept the lot although it did not pass
    #[arg(long, requires = "reason")]
    concession: bool,
    /// Reject the lot, whatever its sample says
    #[arg(long, requires = "reason", conflicts_with = "concession")]
    reject: bool,
    /// Why; every report shows it
    #[arg(long, value_name = "TEXT", value_parser = label)]
    reason: Option<String>,
}

pub fn run(args: Args, output: Output) -> Result<Verdict, Error> {
    let ruling = match (args.concession, args.reject) {
        (true, _) => Ruling::Concession,
        (_, true) => Ruling::Rejection,
        _ => Ruling::AsInspected,
    };
    args.stored
        .change(output, |store, lot| amending::sign(store, lot, ruling, &args.by, args.reason))
}
