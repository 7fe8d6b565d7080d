//! `lcdrig inspect`

use std::collections::{HashMap, HashSet};
use std::io::IsTerminal;
use std::path::PathBuf;
use std::sync::Arc;

use serde_json::json;

use super::options;
use super::output::Output;
use super::station::Screen;
use crate::error::{Error, InputError, RigError};
use crate::fixture::Fixture;
use crate::inspection::opening::Request;
use crate::inspection::{Scan, Station, demo, serials};
use crate::record::lot::{Disposition, Role, Standing, unit_key};
use crate::record::{Provenance, Summary};
use crate::report::Report;
use crate::rig::real::interrupt;
use crate::rig::{Flashing, RigSetup};
use crate::store::Store;
use crate::suite::{Entry, Operator, Plan, UserCase, Viewing, glass};
use crate::text::label;
use crate::units::Percent;
use crate::verdict::Verdict;
use crate::{controllers, terminal};

/// Then the rig is down, and the rest of a list would only fill the store with errors.
const RIG_ERRORS_IN_A_ROW: usize = 3;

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
    lot: Request,
}

pub fn run(args: Args, output: Output) -> Result<Verdict, Error> {
    let resumed = match (&args.target.module, args.store.path.exists()) {
        (None, true) if args.target.rig.setup()?.is_simulated() => {
            args.lot.find(&Store::open(&args.store.path)?, None)?
        }
        _ => None,
    };
    let module = args.target.module.as_deref().or(resumed.as_ref().map(|lot| lot.module.as_str()));
    let (rig, fixture) = args.target.rig.setup_for(module)?;
    let viewing = Viewing {
        operator: operator(&args, &rig, &fixture)?,
        console: Some(terminal::console()),
        keep_photos: None,
    };
    let listed = args
        .serials
        .as_ref()
        .map(|path| serials::read(path, args.column.as_deref(), &fixture))
        .transpose()?;
    check_feeding(&args, &rig, listed.as_deref())?;

    let fixture = Arc::new(fixture);
    let unit_reference = args.reference.load_for(&rig, &[&fixture])?;
    let entries = Entry::all(&[controllers::subject(&fixture)], &UserCase::load_all(&args.cases)?)?;
    let mut entries =
        Entry::with_margins(Entry::with_reference(entries, unit_reference.as_deref()));
    entries.retain(|entry| !args.without_glass || entry.case.name != glass::NAME);
    let (goldens, out) = (args.folders.existing_goldens()?, args.folders.out());
    let plan = Plan {
        rig,
        goldens,
        unit_reference,
        out,
        record_pins: false,
        record_failures: true,
        diagnose: true,
        fail_fast: false,
        viewing,
    };
    let provenance = Provenance::new(&plan, &fixture, &entries)?;
    output.say(options::banner(&plan.rig));
    let simulated = plan.rig.is_simulated() || {
        let mut dut = controllers::subject(&fixture).dut_on(plan.rig.open(&fixture)?);
        dut.connect(Flashing::IfNeeded).map(|_| dut.is_virtual())?
    };

    let store = Store::create(&args.store.path)?;
    let (lot, notes) = args.lot.open(&store, &fixture, simulated)?;
    let distinct: HashSet<_> = listed.iter().flatten().map(|scan| unit_key(&scan.serial)).collect();
    if lot.terms.sampling.is_none() && distinct.len() > lot.terms.size as usize {
        let problem = format!(
            "the list has {} serials, and the lot {} units, so some would go untested; remove any row that is no unit",
            distinct.len(),
            lot.terms.size
        );
        return Err(InputError(problem).into());
    }
    let login =
        || ["USER", "USERNAME"].iter().find_map(|name| label(&std::env::var(name).ok()?).ok());
    let listed = listed.or_else(|| args.demo.map(|_| demo::scans(&lot, plan.rig.scenario.seed)));
    let station = Station {
        store,
        lot,
        plan,
        fixture,
        entries,
        provenance,
        operator: args.operator.or_else(login),
        demo: args.demo,
    };
    let screen = Screen { output, station: &station };
    screen.introduce(&notes, listed.is_none())?;

    let stopped = work(&screen, listed, args.full_sample);
    if let Err(Error::Rig(error)) = &stopped {
        return Err(RigError(format!("{error}\nThe unit in the socket may not be recorded. Run the same command to resume the lot.")).into());
    }
    let rig_is_down = stopped?;
    let report = Report::of_lot(&station.store, &station.lot)?;
    screen.conclude(&report);
    let files = super::report::write_beside(&report, &station.plan.out.join("lots"), output);
    let verdict = if rig_is_down && report.verdict == Verdict::Inconclusive {
        Verdict::Error
    } else {
        report.verdict
    };
    let mut object = json!(report);
    (object["verdict"], object["files"]) = (json!(verdict), json!(files));
    output.object(object);
    Ok(verdict)
}

/// The operator's part in the glass check.
fn operator(args: &Args, rig: &RigSetup, fixture: &Fixture) -> Result<Operator, InputError> {
    let is_write_only = !fixture.anatomy.is_readable;
    if args.without_glass && is_write_only {
        return Err(InputError(format!(
            "{} cannot be read back, so a dead one passes every test but the glass check; leave out --without-glass",
            fixture.id
        )));
    }
    let needs_eyes = args.by_eye || !args.without_glass && !rig.has_camera();
    if needs_eyes && !args.by_eye && !std::io::stdin().is_terminal() {
        let waiver =
            if is_write_only { "" } else { ", or accept units unseen with --without-glass" };
        return Err(InputError(format!(
            "nothing would check the glass; add a camera to the rig, or run this in a terminal{waiver}"
        )));
    }
    // A list and a handler run on with nobody there, even in a terminal.
    let is_attended = std::io::stdin().is_terminal()
        && rig.file().is_some_and(|file| file.handler.is_none() || args.serials.is_none());
    Ok(match (needs_eyes, is_attended) {
        (true, _) => Operator::Looks,
        (false, true) => Operator::AtHand,
        (false, false) => Operator::Absent,
    })
}

/// With nobody to change the module, a list would have one unit tested under every serial.
fn check_feeding(args: &Args, rig: &RigSetup, listed: Option<&[Scan]>) -> Result<(), InputError> {
    let Some(file) = rig.file() else {
        return Ok(());
    };
    if args.demo.is_some() {
        return Err(InputError("--demo is for the virtual and emulated rigs only".to_owned()));
    }
    if listed.is_some_and(|scans| scans.len() > 1)
        && file.handler.is_none()
        && !std::io::stdin().is_terminal()
    {
        return Err(InputError("nothing would put the next unit in the socket; give the rig file a `handler`, or run this in a terminal".to_owned()));
    }
    Ok(())
}

/// A list's units that an earlier start has not dealt with.
fn still_to_do(mut scans: Vec<Scan>, attempts: &[Summary], standing: &Standing) -> Vec<Scan> {
    let mut done: HashMap<String, usize> = HashMap::new();
    for (attempt, &role) in attempts.iter().zip(&standing.roles) {
        let is_done =
            matches!(role, Role::Sample | Role::Extra) || role == Role::Retest && attempt.finished;
        *done.entry(unit_key(attempt.serial.as_deref().unwrap_or_default())).or_default() +=
            usize::from(is_done);
    }
    scans.retain(|scan| {
        done.get_mut(&unit_key(&scan.serial))
            .filter(|left| **left > 0)
            .map(|left| *left -= 1)
            .is_none()
    });
    scans
}

/// Returns whether it stopped because the rig is down.
fn work(screen: &Screen, listed: Option<Vec<Scan>>, full_sample: bool) -> Result<bool, Error> {
    let station = screen.station;
    let (mut attempts, mut standing) = station.standing()?;
    let mut listed = listed.map(|scans| still_to_do(scans, &attempts, &standing).into_iter());
    let is_done = |standing: &Standing| {
        standing.disposition != Disposition::Undecided
            && (!full_sample || standing.units.len() >= station.lot.sample_size() as usize)
    };
    // A lot that was decided earlier is opened again by hand for its retests.
    let only_retests = listed.is_none() && is_done(&standing);
    let mut errors_in_a_row = 0;
    while !interrupt::happened() {
        let is_done = is_done(&standing);
        let scan = match &mut listed {
            Some(_) if errors_in_a_row >= RIG_ERRORS_IN_A_ROW => None,
            // A later row on a unit of the sample may log a defect, and so still bears on the lot.
            Some(scans) => {
                let next = scans
                    .find(|scan| !is_done || standing.unit_of(&scan.serial, &attempts).is_some());
                next.map(|scan| screen.seat(scan)).transpose()?.flatten()
            }
            None => (only_retests || !is_done).then(|| screen.scan()).flatten(),
        };
        let Some(scan) = scan else { break };
        let summary = screen.test(&scan)?;
        errors_in_a_row = if summary.finished { 0 } else { errors_in_a_row + 1 };
        (attempts, standing) = station.standing()?;
        screen.announce(&summary, &attempts, &standing);
    }
    Ok(errors_in_a_row > 0)
}
