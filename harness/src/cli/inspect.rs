//! `lcdrig inspect`

use std::path::PathBuf;

use lcdrig_base::error::Error;
use lcdrig_base::text::label;
use lcdrig_base::units::Percent;
use lcdrig_base::verdict::Verdict;
use lcdrig_jobs::inspection::opening::{self, lot_size};
use lcdrig_jobs::inspection::{self, Request, serials};
use lcdrig_jobs::workplace::Workplace;
use lcdrig_module::fixture::Level;
use lcdrig_records::sampling::{Aql, Severity};
use lcdrig_records::store::Store;
use lcdrig_suite::bench::RigSource;
use serde_json::json;

use super::options;
use super::output::Output;
use super::station::Screen;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    store: options::StorePath,
    /// Who is inspecting [default: the user's login name]
    #[arg(long, value_name = "NAME", env = "LCDRIG_OPERATOR", value_parser = label)]
    operator: Option<String>,
    /// Take the serials from a text or CSV file, in its order
    #[arg(long, value_name = "FILE")]
    serials: Option<PathBuf>,
    /// The heading of the file's column of serials
    #[arg(long, value_name = "HEADING", requires = "serials")]
    column: Option<String>,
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
    #[arg(long, value_name = "N", value_parser = lot_size)]
    lot_size: Option<u32>,
    /// S-1 to S-4, I, II or III [default: the fixture's, or else II]
    #[arg(long)]
    level: Option<Level>,
    /// The AQL for both classes of defect
    #[arg(long)]
    aql: Option<Aql>,
    #[arg(long, value_name = "AQL")]
    aql_major: Option<Aql>,
    #[arg(long, value_name = "AQL")]
    aql_minor: Option<Aql>,
    /// Approves reduced inspection, or overrides the switching rules [default: by the supplier's history]
    #[arg(long, ignore_case = true)]
    severity: Option<Severity>,
    /// Inspect every unit, and sort the good from the bad
    #[arg(long, conflicts_with_all = ["level", "aql", "aql_major", "aql_minor", "severity"])]
    all: bool,
    /// The lot was rejected before, so it does not count for switching
    #[arg(long)]
    resubmitted: bool,
}

impl From<LotArgs> for opening::Request {
    fn from(args: LotArgs) -> Self {
        let LotArgs {
            lot,
            supplier,
            lot_size,
            level,
            aql,
            aql_major,
            aql_minor,
            severity,
            all,
            resubmitted,
        } = args;
        Self {
            lot,
            supplier,
            lot_size,
            level,
            aql,
            aql_major,
            aql_minor,
            severity,
            all,
            resubmitted,
        }
    }
}

pub fn run(args: Args, output: Output) -> Result<Verdict, Error> {
    let lot = opening::Request::from(args.lot);
    let resumed = match (&args.target.module, args.store.path.exists()) {
        (None, true) if args.target.rig.setup()?.is_simulated() => {
            lot.find(&Store::open(&args.store.path)?, None)?
        }
        _ => None,
    };
    let module = args.target.module.as_deref().or(resumed.as_ref().map(|lot| lot.module.as_str()));
    let (rig, fixture) = args.target.rig.setup_for(module)?;
    let login =
        || ["USER", "USERNAME"].iter().find_map(|name| label(&std::env::var(name).ok()?).ok());
    let request = Request {
        workplace: Workplace {
            rig,
            folders: args.folders.given(),
            reference: args.reference.load()?,
        },
        listed: args
            .serials
            .map(|path| serials::read(&path, args.column.as_deref(), &fixture))
            .transpose()?,
        fixture,
        store: args.store.path,
        lot,
        operator: args.operator.or_else(login),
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
    let files =
        super::report::write_beside(&report, &args.folders.given().out().join("lots"), output);
    let mut object = json!(report);
    (object["verdict"], object["files"]) = (json!(verdict), json!(files));
    output.object(object);
    Ok(verdict)
}
