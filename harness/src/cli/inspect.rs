//! `lcdrig inspect`

use std::path::PathBuf;

use lcdrig_base::error::{Error, InputError};
use lcdrig_base::text::label;
use lcdrig_base::units::Percent;
use lcdrig_base::verdict::Verdict;
use lcdrig_jobs::inspection::opening::{self, LotName};
use lcdrig_jobs::inspection::{self, Request, serials};
use lcdrig_jobs::rigs::RigSetup;
use lcdrig_jobs::workplace::Workplace;
use lcdrig_module::fixture::Fixture;
use lcdrig_records::report::Format;
use lcdrig_records::store::Store;
use lcdrig_records::words::Language;
use lcdrig_suite::bench::RigSource;
use serde_json::json;

use super::desk::Screen;
use super::output::Output;
use super::{lots, options};

#[derive(clap::Args)]
pub struct Args {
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
    #[command(flatten)]
    bench: BenchArgs,
    #[command(flatten)]
    lot: LotArgs,
}

/// How units are tested and where their records go, for a terminal and a browser alike.
#[derive(clap::Args)]
pub struct BenchArgs {
    #[command(flatten)]
    store: options::StorePath,
    /// Who is inspecting [default: the user's login name]
    #[arg(long, value_name = "NAME", env = "LCDRIG_OPERATOR", value_parser = label)]
    operator: Option<String>,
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
    pub target: options::Target,
}

impl BenchArgs {
    /// For no lot yet.
    pub fn request(self, rig: RigSetup, fixture: Fixture) -> Result<Request, InputError> {
        let (folders, reference) = (self.folders.given(), self.reference.load()?);
        Ok(Request {
            workplace: Workplace { rig, folders, reference },
            list: None,
            new_limits: None,
            fixture,
            store: self.store.location()?,
            lot: opening::Request::default(),
            operator: self.operator.or_else(lots::login_name),
            cases: self.cases,
            full_sample: self.full_sample,
            without_glass: self.without_glass,
            by_eye: self.by_eye,
            demo: self.demo,
        })
    }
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
    let (lot, BenchArgs { target, store, .. }) = (opening::Request::from(args.lot), &args.bench);
    let store = store.location()?;
    let resumed = match (&target.module, store.may_exist()) {
        (None, true) if target.rig.setup()?.is_simulated() => {
            let name = lot.details.follows.clone().or(lot.name.lot.clone());
            LotName { lot: name, ..lot.name.clone() }.find(&Store::open(&store)?)?
        }
        _ => None,
    };
    let module = target.module.as_deref().or(resumed.as_ref().map(|lot| lot.module.as_str()));
    let (rig, fixture) = target.rig.setup_for(module)?;

    let list = args.serials.map(|path| serials::Source {
        path,
        sheet: args.sheet,
        column: args.column,
        defect_columns: args.defect_column,
        ignored_columns: args.ignore_column,
    });
    let request =
        Request { list, lot, new_limits: args.new_limits, ..args.bench.request(rig, fixture)? };
    let folder = request.workplace.folders.out().join("lots");
    let screen = Screen::new(output);
    let conclusion = inspection::run(request, &screen)?;
    let (report, verdict) = conclusion.report()?;
    screen.conclude(&report);
    let files = super::report::write_beside(&report, &folder, output);
    // A folder that cannot be written to has had its warning.
    let format = Format::Cover(Language::English);
    let cover = folder.join(report.file_name()).join(format.file_name());
    let cover = super::report::write_as(&report, format, &cover, output)
        .ok()
        .map(|()| cover.to_string_lossy());
    let mut object = json!(report);
    (object["verdict"], object["files"]) = (json!(verdict), json!(files));
    (object["cover"], object["list"]) = (json!(cover), json!(conclusion.list));
    output.object(object);
    Ok(verdict)
}
