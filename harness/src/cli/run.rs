//! `lcdrig run`, and the same suite under `cargo test`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::{Arc, Mutex, PoisonError};

use clap::Parser;
use libtest_mimic::Arguments;
use serde_json::json;

use super::keeper::Keeper;
use super::options;
use super::output::{Output, warn};
use crate::check::Measurement;
use crate::error::{Error, InputError, suggest};
use crate::fixture::Fixture;
use crate::glass::Layout;
use crate::rig::real::interrupt;
use crate::store::Store;
use crate::suite::{CaseRecord, Entry, Operator, Plan, Session, Viewing, glass, trials};
use crate::verdict::{Basis, Verdict};
use crate::{controllers, terminal};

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
    /// Keep the run in this SQLite file, and compare it with the earlier ones there
    #[arg(long, value_name = "FILE", env = "LCDRIG_STORE")]
    store: Option<PathBuf>,
    /// The unit's serial, for the record
    #[arg(long, value_parser = crate::text::label, allow_hyphen_values = true)]
    serial: Option<String>,
    #[command(flatten)]
    setup: Setup,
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
    fn entries(&self, is_default: fn(&Fixture) -> bool) -> Result<Vec<Entry>, InputError> {
        let mut fixtures = self.suite.named_fixtures()?;
        let reference = self.reference.load()?;
        if fixtures.is_empty() {
            fixtures = match (self.rig.setup()?.file(), &reference) {
                (Some(file), _) => vec![file.module.clone()],
                (None, Some(reference)) => vec![controllers::load(&reference.unit.module)?],
                (None, None) => controllers::built_in()?.into_iter().filter(is_default).collect(),
            };
        }
        let entries = Entry::with_reference(self.suite.entries(&fixtures)?, reference.as_deref());
        let holds_margins = reference.is_some_and(|reference| !reference.unit.margins.is_empty());
        Ok(if self.margin || holds_margins { Entry::with_margins(entries) } else { entries })
    }

    /// Finds all bad input before any hardware is touched.
    fn plan(&self, entries: &[Entry]) -> Result<Plan, InputError> {
        let mut fixtures: Vec<&Fixture> =
            entries.iter().map(|entry| &*entry.subject.fixture).collect();
        fixtures.dedup_by_key(|fixture| &fixture.id);
        let rig = self.rig.setup()?;
        options::check_fit(&rig, &fixtures)?;
        let plan = Plan {
            unit_reference: self.reference.load_for(&rig, &fixtures)?,
            rig,
            goldens: self.suite.folders.existing_goldens()?,
            out: self.suite.folders.out(),
            record_pins: self.vcd,
            record_failures: true,
            diagnose: true,
            fail_fast: self.fail_fast,
            viewing: Viewing {
                operator: Operator::looking_if(self.by_eye),
                console: Some(terminal::console()),
                keep_photos: None,
            },
        };
        for entry in entries.iter().filter(|entry| entry.case.golden.is_some()) {
            plan.reference(entry)?;
        }
        for entry in entries.iter().filter(|entry| entry.case.name == glass::NAME) {
            Layout::find(&plan.goldens, &entry.subject.fixture, plan.rig.is_simulated())?;
        }
        Ok(plan)
    }
}

pub fn hil() -> Result<ExitCode, Error> {
    let (setup, arguments) = (Setup::parse_from(["hil"]), Arguments::from_args());
    let entries = setup.entries(|_| true)?;
    let plan = if arguments.list {
        setup.plan(&[])?
    } else {
        warn(options::banner(&setup.rig.setup()?));
        setup.plan(&trials::selected(entries.clone(), &arguments))?
    };
    let (session, conclusion) = trials::run(entries, arguments, Session::new(plan), |_| ());
    session
        .rig_errors
        .into_iter()
        .next()
        .map_or(Ok(conclusion.exit_code()), |error| Err(error.into()))
}

pub fn run(args: Args, output: Output) -> Result<Verdict, Error> {
    let setup = &args.setup;
    // A filter that names a generic module finds it without `--module`.
    let is_default: fn(&Fixture) -> bool = match &args.filter {
        Some(filter)
            if controllers::built_in()?.iter().any(|fixture| filter.starts_with(&fixture.id)) =>
        {
            |_| true
        }
        _ => |fixture| fixture.sheet.is_some(),
    };
    let all = setup.entries(is_default)?;
    // libtest-mimic's own report has no words for five verdicts, so it is thrown away. It
    // truncates its file, which Windows' null device may refuse.
    let scratch = cfg!(windows).then(tempfile::NamedTempFile::new).transpose();
    let scratch = scratch.map_err(|error| {
        InputError(format!("cannot make a temporary file: {error}; set TMP to a writable folder"))
    })?;
    let discard = scratch.as_ref().map_or(Path::new("/dev/null"), |file| file.path());
    let arguments = Arguments {
        filter: args.filter.clone(),
        exact: args.exact,
        skip: args.skip,
        logfile: Some(discard.display().to_string()),
        ..Arguments::default()
    };
    let entries = trials::selected(all.clone(), &arguments);
    if entries.is_empty() {
        let cases: std::collections::BTreeSet<_> =
            all.iter().map(|entry| &entry.key.case).collect();
        return Err(InputError(format!(
            "no case is selected; {}",
            suggest(&args.filter.unwrap_or_default(), cases)
        ))
        .into());
    }
    if args.list {
        entries.iter().for_each(|entry| output.say(&entry.key));
        let tests: Vec<_> =
            entries.iter().map(|entry| json!({ "name": entry.key.to_string() })).collect();
        output.object(json!({ "tests": tests }));
        return Ok(Verdict::Pass);
    }

    let plan = setup.plan(&entries)?;
    let has_out = setup.suite.folders.out.is_some();
    let store = args
        .store
        .as_deref()
        .map(Store::create)
        .or_else(|| has_out.then(Store::in_memory))
        .transpose()?;
    let keeper = store
        .map(|store| Keeper::begin(store, &plan, &entries, args.serial.as_ref()))
        .transpose()?;
    // A trial must own all that it uses.
    let keeper = keeper.map(|keeper| Arc::new(Mutex::new(keeper)));
    let noting = keeper.clone();
    let after_each = move |record: &CaseRecord| {
        noting
            .iter()
            .for_each(|keeper| keeper.lock().unwrap_or_else(PoisonError::into_inner).note(record));
        print_case(record, output);
    };
    output.say(options::banner(&plan.rig));
    let (session, _) = trials::run(entries, arguments, Session::new(plan), after_each);
    let mut verdict = session.verdict();
    if let Some(Err(error)) = keeper.map(|keeper| {
        keeper.lock().unwrap_or_else(PoisonError::into_inner).finish(&session, has_out, output)
    }) {
        // A failure that was seen stays seen; but a pass that left no record must not look like one that did.
        warn(format_args!("error: {error}"));
        verdict = verdict.max(Verdict::Error);
    }
    summarise(&session, verdict, output);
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

fn summarise(session: &Session, verdict: Verdict, output: Output) {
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
    diagnosis.iter().for_each(|found| {
        output.say(format_args!("{}: {}: {}", found.module, found.kind, found.message))
    });
    session.rig_errors.iter().for_each(|error| output.say(format_args!("rig error: {error}")));
    unseen.inspect(|reason| output.say(format_args!("not checked: the glass ({reason})")));
    let label = if simulated { " (simulated)" } else { "" };
    output.say(format_args!("{verdict}{label}, in {:.1} s of rig time", session.rig_seconds));
    output.object(json!({
        "verdict": verdict,
        "rig": session.plan.rig.choice.to_string(),
        "simulated": simulated,
        "finished": !interrupt::happened() && session.records.iter().all(|record| record.verdict != Verdict::Error),
        "rig_seconds": session.rig_seconds,
        "bus_seconds": session.bus_seconds,
        "link_repeats": session.link_repeats,
        "modules": modules,
        "tests": session.records,
        "diagnosis": diagnosis,
        "not_checked": Vec::from_iter(unseen.map(|reason| json!({ "what": "glass", "reason": reason }))),
        "rig_errors": session.rig_errors.iter().map(|error| &error.0).collect::<Vec<_>>(),
    }));
}
