//! `lcdrig report`

use std::path::{Path, PathBuf};

use lcdrig_base::error::{Error, InputError};
use lcdrig_base::files;
use lcdrig_base::text::label;
use lcdrig_base::verdict::Verdict;
use lcdrig_jobs::inspection::opening::LotName;
use lcdrig_records::record::Purpose;
use lcdrig_records::report::{Expected, Format, Report};
use lcdrig_records::store::Store;
use lcdrig_records::words::Language;
use serde_json::json;

use super::options;
use super::output::{Output, warn};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    store: options::StorePath,
    /// A lot, by its name
    #[arg(long, value_parser = label, group = "subject")]
    lot: Option<String>,
    /// All of a supplier's lots; with --lot, whose lot is meant
    #[arg(long, value_parser = label, conflicts_with_all = ["serial", "run", "soak"])]
    supplier: Option<String>,
    /// With --lot or --supplier: only this module's
    #[arg(long, conflicts_with_all = ["serial", "run", "soak"])]
    module: Option<String>,
    /// Every attempt on one unit
    #[arg(long, value_parser = label, group = "subject", allow_hyphen_values = true)]
    serial: Option<String>,
    /// A run, beside earlier ones on its rig [default: the latest of each rig]
    #[arg(long, value_name = "ID", num_args = 0..=1, default_missing_value = "", group = "subject")]
    run: Option<String>,
    /// With --run: the rigs that the night must have heard from, each as RIG or RIG=MODULE
    #[arg(long, value_name = "RIG", value_delimiter = ',', requires = "run")]
    expect: Vec<Expected>,
    /// Exit with the code of the report's verdict, and not with 0
    #[arg(long)]
    exit_code: bool,
    /// A soak, or a group of them [default: the latest]
    #[arg(long, value_name = "ID", num_args = 0..=1, default_missing_value = "", group = "subject")]
    soak: Option<String>,
    /// A file to write: .html, .json, .csv, .xlsx, .xml (JUnit) or .md; may be repeated [default: report.html]
    #[arg(long, value_name = "FILE")]
    out: Vec<PathBuf>,
    /// With --lot: write its one-page cover, in plain words for the supplier, as HTML
    #[arg(long, value_name = "FILE", requires = "lot")]
    cover: Option<PathBuf>,
    /// The cover's language [default: en]
    #[arg(long, requires = "cover")]
    language: Option<Language>,
}

pub fn run(args: &Args, output: Output) -> Result<Verdict, Error> {
    args.out.iter().try_for_each(|path| Format::of(path).map(drop))?;
    if let Some(path) =
        args.cover.as_ref().filter(|path| Format::of(path).ok() != Some(Format::Html))
    {
        return Err(InputError::in_file(
            path,
            "end the name in .html; a browser prints that as PDF",
        )
        .into());
    }
    let store = Store::open(&args.store.location()?)?;
    let name = LotName {
        lot: args.lot.clone(),
        supplier: args.supplier.clone(),
        module: args.module.clone(),
    };
    let report = match (&args.serial, &args.run, &args.soak) {
        (Some(serial), ..) => Report::of_unit(&store, serial)?,
        (_, Some(id), _) if id.is_empty() => Report::of_night(&store, &args.expect)?,
        (_, Some(_), _) if !args.expect.is_empty() => {
            return Err(InputError(
                "--expect is for a whole night; leave out the run's id".to_owned(),
            )
            .into());
        }
        (_, Some(id), _) => Report::of_run(&store, id)?,
        (.., Some(id)) => Report::of_soak_or_group(&store, id)?,
        _ if args.lot.is_none() && args.supplier.is_none() => return list(&store, output),
        _ if args.lot.is_some() => Report::of_lot(&store, &name.get(&store)?)?,
        _ => match &name.matching(store.lots()?)[..] {
            [] => return Err(name.missing(&store)?.into()),
            lots => Report::of_supplier(&store, lots)?,
        },
    };
    output.say(format_args!(
        "{}: {}{}",
        report.title,
        report.disposition,
        if report.simulated { " (simulated)" } else { "" }
    ));
    report.warnings.iter().for_each(|warning| output.say(format_args!("note: {warning}")));
    let usual = [PathBuf::from(Format::Html.file_name())];
    let is_unasked = args.out.is_empty() && args.cover.is_none() && !output.json;
    write(&report, if is_unasked { &usual } else { &args.out }, output)?;
    let cover = Format::Cover(args.language.unwrap_or_default());
    args.cover.iter().try_for_each(|path| write_as(&report, cover, path, output))?;
    if output.json {
        output.object(report.to_json()?);
    }
    Ok(if args.exit_code { report.verdict } else { Verdict::Pass })
}

pub fn write(report: &Report, paths: &[PathBuf], output: Output) -> Result<(), Error> {
    paths.iter().try_for_each(|path| write_as(report, Format::of(path)?, path, output))
}

pub fn write_as(report: &Report, format: Format, path: &Path, output: Output) -> Result<(), Error> {
    files::write(path, &report.render(format)?)?;
    output.say(format_args!("wrote {}", path.display()));
    Ok(())
}

/// Into a folder of the report's own. The records are safe, so a failure here leaves the verdict alone.
pub fn write_beside(report: &Report, parent: &Path, output: Output) -> Vec<String> {
    let folder = parent.join(report.file_name());
    let paths = [Format::Html, Format::Json, Format::Csv, Format::Junit]
        .map(|format| folder.join(format.file_name()));
    match write(report, &paths, output) {
        Ok(()) => paths.iter().map(|path| path.to_string_lossy().into_owned()).collect(),
        Err(error) => {
            warn(format_args!("warning: {error}; `lcdrig report` can write the reports later"));
            Vec::new()
        }
    }
}

fn list(store: &Store, output: Output) -> Result<Verdict, Error> {
    const LATEST: usize = 20;
    let (lots, runs, soaks) =
        (store.lots()?, store.of_purpose(Purpose::Run)?, store.of_purpose(Purpose::Soak)?);
    let mark = |simulated| if simulated { "simulated" } else { "" }.to_owned();
    let mut rows: Vec<_> = (lots.iter())
        .map(|lot| {
            vec![
                format!("--lot {}", lot.name),
                format!("{:.0}", lot.opened),
                lot.module.clone(),
                lot.supplier.clone(),
                mark(lot.simulated),
            ]
        })
        .collect();
    for attempts in [&runs, &soaks] {
        rows.extend(attempts[attempts.len().saturating_sub(LATEST)..].iter().map(|attempt| {
            let id = if attempt.purpose == Purpose::Run { &attempt.batch } else { &attempt.id };
            let group = attempt.group.as_ref().map(|group| format!(", in the group {group:.8}"));
            let outcome =
                format!("{} on {}{}", attempt.verdict, attempt.rig, group.unwrap_or_default());
            vec![
                format!("--{} {id:.8}", attempt.purpose.name()),
                format!("{:.0}", attempt.started),
                attempt.module.clone(),
                outcome,
                mark(attempt.simulated),
            ]
        }));
    }
    output.say(if rows.is_empty() {
        "The store is empty."
    } else {
        "Choose a subject, or give --supplier or --serial:"
    });
    output.table("  ", &rows);
    output.object(json!({ "lots": lots, "runs": runs, "soaks": soaks }));
    Ok(Verdict::Pass)
}
