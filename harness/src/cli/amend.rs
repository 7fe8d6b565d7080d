//! `lcdrig amend`

use lcdrig_base::error::{Error, InputError};
use lcdrig_base::text::label;
use lcdrig_base::verdict::{Class, Verdict};
use lcdrig_jobs::inspection::amending::{self, Amendment};

use super::lots::{self, DetailArgs, StoredLot, TermArgs};
use super::output::Output;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("of_unit").requires("serial"))]
pub struct Args {
    #[command(flatten)]
    stored: StoredLot,
    /// Why; every report shows it
    #[arg(long, value_name = "TEXT", value_parser = label)]
    reason: String,
    /// Who is correcting [default: the user's login name]
    #[arg(long, value_name = "NAME", visible_alias = "operator", env = "LCDRIG_OPERATOR", value_parser = label)]
    by: Option<String>,
    /// The unit to correct
    #[arg(long, value_parser = label, allow_hyphen_values = true, requires = "of_unit")]
    serial: Option<String>,
    /// Void the unit's attempts so far. They stay on the record, and no longer count
    #[arg(long, group = "of_unit")]
    void: bool,
    /// With --void: only the attempt whose id starts so
    #[arg(long, value_name = "ID", requires = "void")]
    attempt: Option<String>,
    /// Make the unit's defect minor, major or critical
    #[arg(long, group = "of_unit")]
    class: Option<Class>,
    /// With --class: which defect, if the unit has several
    #[arg(long, value_name = "NAME", requires = "class")]
    defect: Option<String>,
    #[command(flatten, next_help_heading = "The lot's right terms")]
    terms: TermArgs,
    #[command(flatten)]
    details: DetailArgs,
}

pub fn run(args: Args, output: Output) -> Result<Verdict, Error> {
    let by = args
        .by
        .or_else(lots::login_name)
        .unwrap_or_else(|| "a user without a login name".to_owned());
    let (terms, details) = (args.terms.wanted(), args.details.details(None));
    let amendment = match (args.serial, args.class) {
        (None, _) => Amendment::Lot { terms, details },
        _ if terms != Default::default() || details != Default::default() => {
            return Err(InputError(
                "correct the unit and the lot's terms one at a time, each with its reason"
                    .to_owned(),
            )
            .into());
        }
        (Some(serial), Some(to)) => Amendment::Class { serial, defect: args.defect, to },
        (Some(serial), None) => Amendment::Void { serial, attempt: args.attempt },
    };
    args.stored
        .change(output, |store, lot| amending::amend(store, lot, amendment, &by, &args.reason))
}
