//! The options that name a lot and give its terms, and the end of a command that has changed one.

use lcdrig_base::error::Error;
use lcdrig_base::text::label;
use lcdrig_base::units::parse_count;
use lcdrig_base::verdict::Verdict;
use lcdrig_jobs::inspection::SerialPattern;
use lcdrig_jobs::inspection::opening::LotName;
use lcdrig_jobs::inspection::terms::{Wanted, lot_size};
use lcdrig_module::fixture::Level;
use lcdrig_records::record::lot::{Details, Lot};
use lcdrig_records::report::Report;
use lcdrig_records::sampling::{Aql, Severity};
use lcdrig_records::store::Store;
use serde_json::json;

use super::desk::Screen;
use super::options;
use super::output::Output;

const BY_TABLE: [&str; 5] = ["aql", "aql_major", "aql_minor", "severity", "c0"];

/// `None` for 0.
#[derive(Clone, Copy)]
struct CriticalAql(Option<Aql>);

fn critical_aql(text: &str) -> Result<CriticalAql, String> {
    let is_zero = text.trim_end_matches('%').replace(',', ".").parse() == Ok(0.0);
    (!is_zero).then(|| text.parse()).transpose().map(CriticalAql)
}

#[derive(clap::Args)]
pub struct PlanArgs {
    #[arg(long, value_name = "N", value_parser = lot_size)]
    lot_size: Option<u32>,
    /// S-1 to S-4, I, II or III [default: the fixture's, or else II]
    #[arg(long)]
    level: Option<Level>,
    /// For major and for minor defects, in percent defective, from 0.010 to 10
    #[arg(long)]
    aql: Option<Aql>,
    #[arg(long, value_name = "AQL")]
    aql_major: Option<Aql>,
    #[arg(long, value_name = "AQL")]
    aql_minor: Option<Aql>,
    /// [default: 0, where any critical defect rejects the lot]
    #[arg(long, value_name = "AQL", value_parser = critical_aql)]
    aql_critical: Option<CriticalAql>,
    /// Accept no defective, in the smallest sample that protects as well as the table's plan at its 10% point
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_name = "BOOL")]
    c0: Option<bool>,
    /// With --accept: a plan of your own
    #[arg(long, value_name = "N", value_parser = parse_count, conflicts_with_all = BY_TABLE)]
    sample_size: Option<u32>,
    /// The most defectives of a class that such a plan accepts
    #[arg(long, value_name = "N", conflicts_with_all = BY_TABLE)]
    accept: Option<u32>,
    /// The same for minor defectives, where that differs
    #[arg(long, value_name = "N", conflicts_with_all = BY_TABLE)]
    accept_minor: Option<u32>,
    /// Approves reduced inspection, or overrides the switching rules [default: by the supplier's history, or else normal]
    #[arg(long, ignore_case = true)]
    severity: Option<Severity>,
}

impl PlanArgs {
    pub fn wanted(&self) -> Wanted {
        Wanted {
            lot_size: self.lot_size,
            level: self.level,
            aql_major: self.aql_major.or(self.aql),
            aql_minor: self.aql_minor.or(self.aql),
            aql_critical: self.aql_critical.map(|CriticalAql(aql)| aql),
            zero_acceptance: self.c0,
            sample_size: self.sample_size,
            accept: self.accept,
            accept_minor: self.accept_minor,
            severity: self.severity,
            all: false,
        }
    }
}

#[derive(clap::Args)]
pub struct TermArgs {
    #[command(flatten)]
    plans: PlanArgs,
    /// Inspect every unit, and sort the good from the bad
    #[arg(long, conflicts_with_all = BY_TABLE, conflicts_with_all = ["level", "aql_critical", "sample_size", "accept", "accept_minor"])]
    all: bool,
}

impl TermArgs {
    pub fn wanted(&self) -> Wanted {
        Wanted { all: self.all, ..self.plans.wanted() }
    }
}

#[derive(clap::Args)]
pub struct DetailArgs {
    #[arg(long, value_name = "TEXT", visible_alias = "part", value_parser = label)]
    part_number: Option<String>,
    #[arg(long, value_name = "TEXT", visible_alias = "order", value_parser = label)]
    order_number: Option<String>,
    #[arg(long, value_name = "TEXT", value_parser = label)]
    date_code: Option<String>,
    /// A regular expression that the whole of each serial must match; the lot keeps it
    #[arg(long, value_name = "REGEX")]
    serial_pattern: Option<SerialPattern>,
}

impl DetailArgs {
    pub fn details(self, follows: Option<String>) -> Details {
        let Self { part_number, order_number, date_code, serial_pattern } = self;
        Details {
            part_number,
            order_number,
            date_code,
            serial_pattern: serial_pattern.map(|pattern| pattern.text),
            follows,
        }
    }
}

#[derive(clap::Args)]
pub struct StoredLot {
    #[command(flatten)]
    store: options::StorePath,
    #[arg(long, value_parser = label)]
    lot: String,
    /// Whose lot is meant, if several have that name
    #[arg(long, value_parser = label)]
    supplier: Option<String>,
    /// Likewise
    #[arg(long)]
    module: Option<String>,
}

impl StoredLot {
    /// Then says how the lot stands.
    pub fn change(
        self,
        output: Output,
        change: impl FnOnce(&Store, &Lot) -> Result<(), Error>,
    ) -> Result<Verdict, Error> {
        let store = Store::update(&self.store.location()?)?;
        let lot = LotName { lot: Some(self.lot), supplier: self.supplier, module: self.module }
            .get(&store)?;
        change(&store, &lot)?;
        let report = Report::of_lot(&store, &lot)?;
        Screen::new(output).conclude(&report);
        output.say("Reports that were written earlier do not show this; write them again with `lcdrig report`.");
        output.object(json!(report));
        Ok(Verdict::Pass)
    }
}

pub fn login_name() -> Option<String> {
    ["USER", "USERNAME", "LOGNAME"].iter().find_map(|name| label(&std::env::var(name).ok()?).ok())
}
