//! `lcdrig run`, and the same suite under `cargo test`.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use lcdrig_base::error::{Error, InputError};
use lcdrig_base::verdict::{Basis, Verdict};
use lcdrig_evidence::check::Measurement;
use lcdrig_evidence::diagnosis::Diagnosis;
use lcdrig_jobs::rigs::RigSetup;
use lcdrig_jobs::run::{Finished, Keeper, Request, Selection};
use lcdrig_jobs::workplace::Workplace;
use lcdrig_records::report::Format;
use lcdrig_records::store::Location;
use lcdrig_rig::interrupt;
use lcdrig_suite::bench::{CaseRecord, Operator, Viewing};
use lcdrig_suite::cases::glass;
use lcdrig_suite::cases::user::UserCase;
use lcdrig_suite::session::Session;
use libtest_mimic::Arguments;
use serde_json::json;

use super::output::{Output, note_each, warn};
use super::{flash, options, pool_agent, pool_run, terminal, trials};

#[derive(clap::Args)]
pub struct Args {
    /// Run only the cases whose names contain this
    filter: Option<String>,
    /// The filter is a case's whole name
    #[arg(long)]
    exact: bool,
    /// Leave out the cases whose names contain this; may be repeated
    #[arg(long, value_name = "FILTER")]
    skip: Vec<String>,
    /// List the cases without running them
    #[arg(long)]
    list: bool,
    /// Keep the run in this SQLite file or on this PostgreSQL server, and compare it with the earlier ones there
    #[arg(long, value_name = "STORE", env = "LCDRIG_STORE", hide_env_values = true)]
    store: Option<OsString>,
    /// The unit's serial, for the record
    #[arg(long, value_parser = lcdrig_base::text::label, allow_hyphen_values = true)]
    serial: Option<String>,
    /// Keep all that crosses between the suite and its rig in this file, for `--rig replay:FILE`
    #[arg(long, value_name = "FILE", conflicts_with = "by_eye")]
    record: Option<PathBuf>,
    /// For the far end of --pool
    #[arg(long, hide = true)]
    internal_until_eof: bool,
    #[command(flatten)]
    setup: Setup,
    #[command(flatten)]
    pool: pool_run::Args,
}

#[derive(Parser)]
struct Setup {
    #[command(flatten)]
    suite: options::Suite,
    #[command(flatten)]
    rig: options::Rig,
    /// Keep the pins of every case as a VCD in the output folder, not only those of failures
    #[arg(long, env = "LCDRIG_VCD")]
    vcd: bool,
    /// Skip a module's other cases after its first failure
    #[arg(long, env = "LCDRIG_FAIL_FAST")]
    fail_fast: bool,
    /// Have an operator check the glass, in place of a camera
    #[arg(long)]
    by_eye: bool,
    /// Sweep the timing margins too
    #[arg(long, env = "LCDRIG_MARGIN")]
    margin: bool,
    #[command(flatten)]
    reference: options::ReferencePath,
}

impl Setup {
    fn request(&self, record: Option<PathBuf>) -> Result<Request, InputError> {
        let request = Request {
            modules: self.suite.named_fixtures()?,
            workplace: Workplace {
                reference: self.reference.load()?,
                rig: self.rig.setup_or_replay()?,
                folders: self.suite.folders.given(),
            },
            cases: self.suite.cases.clone(),
            margins: self.margin,
            record_pins: self.vcd,
            fail_fast: self.fail_fast,
            viewing: Viewing {
                operator: Operator::looking_if(self.by_eye),
                console: Some(terminal::console()),
                ..Viewing::default()
            },
            record,
        };
        if request.workplace.rig.replay().is_some() && (self.by_eye || request.record.is_some()) {
            return Err(InputError("a replay takes neither --by-eye nor --record".to_owned()));
        }
        request.following_recording()
    }
}

pub fn hil() -> Result<ExitCode, Error> {
    let (request, arguments) = (Setup::parse_from(["hil"]).request(None)?, Arguments::from_args());
    let entries = request.entries(|_| true)?;
    let (plan, notes) = if arguments.list {
        request.plan(&[])?
    } else {
        warn(options::banner(&request.workplace.rig));
        request.plan(&trials::selected(entries.clone(), &arguments))?
    };
    note_each(&notes);
    let (session, conclusion) = trials::run(entries, arguments, Session::new(plan));
    session
        .rig_errors
        .into_iter()
        .next()
        .map_or(Ok(conclusion.exit_code()), |error| Err(error.into()))
}

pub fn run(args: Args, matches: &clap::ArgMatches, output: Output) -> Result<Verdict, Error> {
    let store = args.store.as_ref().map(Location::of).transpose()?;
    if !args.pool.pool.is_empty() {
        // A slip in these is the user's, and must not look like a fault of each place in turn.
        args.setup.reference.load()?;
        UserCase::load_all(&args.setup.suite.cases)?;
        return pool_run::run(
            &args.pool,
            matches,
            &args.setup.suite.folders.given(),
            store,
            output,
        );
    }
    args.internal_until_eof.then(pool_agent::stop_when_input_closes).transpose()?;
    let request = args.setup.request(args.record)?;
    let entries =
        request.select(&Selection { filter: args.filter, skip: args.skip, exact: args.exact })?;
    if args.list {
        entries.iter().for_each(|entry| output.say(&entry.key));
        let tests: Vec<_> =
            entries.iter().map(|entry| json!({ "name": entry.key.to_string() })).collect();
        output.object(json!({ "tests": tests }));
        return Ok(Verdict::Pass);
    }

    let run = request.begin(entries, store.as_ref(), args.serial.as_ref())?;
    note_each(&run.notes);
    output.say(options::banner(&request.workplace.rig));
    let Finished { session, floor_seconds, record } =
        run.carry_out(|record| print_case(record, output));
    let paths = [Format::Html, Format::Junit, Format::Markdown]
        .map(|format| session.plan.out.join(format.file_name()));
    let write =
        |record: Option<Keeper>| match record.filter(|_| request.workplace.folders.out.is_some()) {
            Some(record) => super::report::write(&record.report()?, &paths, output),
            None => Ok(()),
        };
    let mut verdict = session.verdict();
    if let Err(error) = record.and_then(write) {
        // A failure that was seen stays seen; but a pass that left no record must not look like one that did.
        warn(format_args!("error: {error}"));
        verdict = verdict.max(Verdict::Error);
    }
    summarise(&session, floor_seconds, &request.workplace.rig, verdict, output);
    Ok(verdict)
}

pub fn print_case(record: &CaseRecord, output: Output) {
    if record.skipped {
        return;
    }
    let basis = record.basis.map(|basis| format!(" [{basis}]")).unwrap_or_default();
    let message = record.message.as_ref().map(|message| format!(": {message}")).unwrap_or_default();
    output.say(format_args!("{:12} {}{basis}{message}", record.verdict, record.name));
    if !record.timing.is_empty() {
        output.table(&" ".repeat(15), &Measurement::table(&record.timing));
    }
    let notes = record.notes.iter().cloned();
    let unchecked = record
        .not_checked
        .iter()
        .map(|part| format!("not checked: {} ({})", part.what, part.reason));
    let files = record.files.iter().map(|path| format!("wrote {}", path.display()));
    notes
        .chain(unchecked)
        .chain(files)
        .for_each(|line| output.say(format_args!("{:14} {line}", "")));
}

/// An empty socket is by far the likeliest of the causes that look like one.
fn print_causes(causes: &[&Diagnosis], output: Output) {
    let (absent, others): (Vec<_>, Vec<_>) =
        causes.iter().copied().partition(|cause| cause.kind == "absent");
    let say = |cause: &Diagnosis, more: &str| {
        output.say(format_args!("{}: {}: {}{more}", cause.module, cause.kind, cause.message))
    };
    let in_short = |cause: &&Diagnosis| {
        format!("{} {}", cause.kind, cause.places.join(" ")).trim_end().to_owned()
    };
    match (absent.first(), others.iter().map(in_short).collect::<Vec<_>>().join(", ")) {
        (Some(absent), alike) if !alike.is_empty() => {
            say(absent, &format!(" (if one is seated: {alike})"))
        }
        _ => causes.iter().for_each(|cause| say(cause, "")),
    }
}

fn summarise(
    session: &Session,
    floor_seconds: Option<f64>,
    rig: &RigSetup,
    verdict: Verdict,
    output: Output,
) {
    let is_seen = |module: &str| {
        session.records.iter().any(|record| record.module == module && record.glass.is_some())
    };
    let unseen = (!session.modules().into_iter().all(is_seen)).then(|| {
        match session.plan.rig.has_camera() || session.plan.viewing.operator == Operator::Looks {
            true => "its case did not run, and no read-back sees a missing row or segment",
            false => glass::UNSEEN,
        }
    });
    let simulated = session.simulated;
    let diagnosis: Vec<_> = session.records.iter().flat_map(|record| &record.diagnosis).collect();
    let (mut rows, mut modules) = (Vec::new(), Vec::new());
    for module in session.modules() {
        let records = || session.records.iter().filter(move |record| record.module == module);
        let count = |verdict| records().filter(|record| record.verdict == verdict).count();
        let verdicts = [
            Verdict::Pass,
            Verdict::Fail,
            Verdict::Error,
            Verdict::Inconclusive,
            Verdict::NotChecked,
        ];
        let counts = verdicts
            .into_iter()
            .filter(|&verdict| count(verdict) > 0)
            .map(|verdict| format!("{} {verdict}", count(verdict)));
        let wire_only = records().any(|record| record.basis.is_some())
            && records().all(|record| record.basis.is_none_or(|basis| basis == Basis::Wire));
        let caveat = match records().find(|record| record.skipped) {
            Some(skipped) => skipped.message.as_deref().unwrap_or_default(),
            None if wire_only => "seen on the wire only: a dead module looks the same",
            None => "",
        };
        let verdict = session.verdict_on(module);
        rows.push(vec![
            module.to_owned(),
            verdict.to_string(),
            counts.collect::<Vec<_>>().join(", "),
            caveat.to_owned(),
        ]);
        let rig_seconds: f64 = records().map(|record| record.rig_seconds).sum();
        modules.push(json!({ "id": module, "verdict": verdict, "wire_only": wire_only, "rig_seconds": rig_seconds }));
    }

    output.say("");
    output.table("", &rows);
    for of_module in diagnosis.chunk_by(|one, next| one.module == next.module) {
        print_causes(of_module, output);
    }
    session.rig_errors.iter().for_each(|error| output.say(format_args!("rig error: {error}")));
    unseen.inspect(|reason| output.say(format_args!("not checked: the glass ({reason})")));
    session.usage.flash.inspect(|flash| output.say(flash::describe(flash)));
    let is_replay = rig.replay().is_some();
    let label = match (is_replay, simulated) {
        (true, true) => " (replayed, simulated)",
        (true, false) => " (replayed)",
        (false, true) => " (simulated)",
        (false, false) => "",
    };
    output.say(format_args!("{verdict}{label}, in {:.1} s of rig time", session.usage.rig_seconds));
    output.object(json!({
        "verdict": verdict,
        "rig": rig.choice.to_string(),
        "simulated": simulated,
        "replay": is_replay,
        "finished": !interrupt::happened() && session.records.iter().all(|record| record.verdict != Verdict::Error),
        "rig_seconds": session.usage.rig_seconds,
        "floor_seconds": floor_seconds,
        "flash": session.usage.flash.as_ref().map(flash::json),
        "bus_seconds": session.usage.bus_seconds,
        "link_repeats": session.usage.link_repeats,
        "link_baud": session.usage.link_baud,
        "modules": modules,
        "tests": session.records,
        "diagnosis": diagnosis,
        "not_checked": Vec::from_iter(unseen.map(|reason| json!({ "what": "glass", "reason": reason }))),
        "rig_errors": session.rig_errors.iter().map(|error| &error.0).collect::<Vec<_>>(),
    }));
}
