//! `lcdrig inspect`

use std::path::PathBuf;

use lcdrig_base::error::Error;
use lcdrig_base::text::label;
use lcdrig_base::units::Percent;
use lcdrig_base::verdict::Verdict;
use lcdrig_jobs::inspection::opening::{self, LotName};
use lcdrig_jobs::inspection::{self, Request, serials};
use lcdrig_jobs::workplace::Workplace;
use lcdrig_records::report::Format;
use lcdrig_records::store::Store;
use lcdrig_suite::bench::RigSource;
use serde_json::json;

use super::output::Output;
use super::station::Screen;
use super::{lots, options};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    store: options::StorePath,
    /// Who is inspecting [default: the user's login name]
    #[arg(long, value_name = "NAME", env = "LCDRIG_OPERATOR", value_parser = label)]
    operator: Option<String>,
    /// Take the serials from a text, CSV or .xlsx file, in its order
    #[arg(long, value_name = "FILE")]
    serials: Option<PathBuf>,
    /// The heading of the file's column of serials
    #[arg(long, value_name = "HEADING", requires = "serials")]
    column: Option<String>,
    /// The heading of a column of cosmetic defects; may be repeated
    #[arg(long, value_name = "HEADING", requires = "serials")]
    defect_column: Vec<String>,
    /// The heading of a column that is to be passed over; may be repeated
    #[arg(long, value_name = "HEADING", requires = "serials")]
    ignore_column: Vec<String>,
    /// The workbook's sheet that has the list
    #[arg(long, value_name = "NAME", requires = "serials")]
    sheet: Option<String>,
    /// Go on although the fixture, the reference or your cases have changed in mid-lot. The report says so
    #[arg(long, value_name = "REASON", value_parser = label)]
    new_limits: Option<String>,
    /// Go on to the end of the sample, even once the lot is decided
    #[arg(long)]
    full_sample: bool,
    /// Accept units whose glass nobody has seen. The report says so
    #[arg(long)]
    without_glass: bool,
    /// Have the operator check the glass, even if the rig has a camera
    #[arg(long, conflicts_with = "without_glass")]
    by_eye: bool,
    /// Simulate a lot with this share of defective units, such as 3%
    #[arg(long, value_name = "RATE")]
    demo: Option<Percent>,
    /// A case file of your own, or a folder of them; may be repeated
    #[arg(long, value_name = "PATH", env = "LCDRIG_CASES")]
    cases: Vec<PathBuf>,
    #[command(flatten)]
    reference: options::ReferencePath,
    #[command(flatten)]
    folders: options::Folders,
    #[command(flatten)]
    target: options::Target,
    #[command(flatten)]
    lot: LotArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "The lot (to resume one, --lot is enough)")]
struct LotArgs {
    /// The lot's name or number
    #[arg(long, value_parser = label)]
    lot: Option<String>,
    #[arg(long, value_parser = label)]
    supplier: Option<String>,
    /// The lot was rejected before, so it does not count for switching
    #[arg(long)]
    resubmitted: bool,
    /// The rejected lot that this one sorts or resubmits, and takes its terms from
    #[arg(long, value_name = "LOT", value_parser = label)]
    follows: Option<String>,
    #[command(flatten)]
    terms: lots::TermArgs,
    #[command(flatten)]
    details: lots::DetailArgs,
}

impl From<LotArgs> for opening::Request {
    fn from(args: LotArgs) -> Self {
        Self {
            name: LotName { lot: args.lot, supplier: args.supplier, module: None },
            terms: args.terms.wanted(),
            details: args.details.details(args.follows),
            resubmitted: args.resubmitted,
        }
    }
}

pub fn run(args: Args, output: Output) -> Result<Verdict, Error> {
    let lot = opening::Request::from(args.lot);
    let resumed = match (&args.target.module, args.store.path.exists()) {
        (None, true) if args.target.rig.setup()?.is_simulated() => {
            let name = lot.details.follows.clone().or(lot.name.lot.clone());
            LotName { lot: name, ..lot.name.clone() }.find(&Store::open(&args.store.path)?)?
        }
        _ => None,
    };
    let module = args.target.module.as_deref().or(resumed.as_ref().map(|lot| lot.module.as_str()));
    let (rig, fixture) = args.target.rig.setup_for(module)?;

    let request = Request {
        workplace: Workplace {
            rig,
            folders: args.folders.given(),
            reference: args.reference.load()?,
        },
        list: args.serials.map(|path| serials::Source {
            path,
            sheet: args.sheet,
            column: args.column,
            defect_columns: args.defect_column,
            ignored_columns: args.ignore_column,
        }),
        new_limits: args.new_limits,
        fixture,
        store: args.store.path,
        lot,
        operator: args.operator.or_else(lots::login_name),
        cases: args.cases,
        full_sample: args.full_sample,
        without_glass: args.without_glass,
        by_eye: args.by_eye,
        demo: args.demo,
    };
    let screen = Screen::new(output);
    let conclusion = inspection::run(request, &screen)?;
    let (report, verdict) = conclusion.report()?;
    screen.conclude(&report);
    let folder = args.folders.given().out().join("lots");
    let files = super::report::write_beside(&report, &folder, output);
    // A folder that cannot be written to has had its warning.
    let cover = folder.join(report.file_name()).join(Format::Cover.file_name());
    let cover = super::report::write_as(&report, Format::Cover, &cover, output)
        .ok()
        .map(|()| cover.to_string_lossy());
    let mut object = json!(report);
    (object["verdict"], object["files"]) = (json!(verdict), json!(files));
    (object["cover"], object["list"]) = (json!(cover), json!(conclusion.list));
    output.object(object);
    Ok(verdict)
}
