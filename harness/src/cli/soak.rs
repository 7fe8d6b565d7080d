//! `lcdrig soak`

use std::sync::Arc;

use indicatif::{ProgressBar, ProgressStyle};
use serde_json::json;

use super::options;
use super::output::{Output, warn};
use crate::controllers;
use crate::error::{Error, InputError, RigError};
use crate::fixture::Fixture;
use crate::record::soak::{Entry, Event};
use crate::record::{Attempt, Measure, Provenance, Purpose, sha256};
use crate::report::Report;
use crate::rig::real::interrupt;
use crate::rig::{Flashing, RigSetup, Sensor, Setpoint};
use crate::soak::profile::{self, Profile};
use crate::soak::{Audience, Log, Options, Soak, Suites};
use crate::store::Store;
use crate::suite::{Plan, Session};
use crate::terminal::Prompt;
use crate::text::label;
use crate::units::Time;
use crate::verdict::Verdict;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("length").required(true))]
pub struct Args {
    /// A row of the module's reliability table, MODULE:ROW for another's, or a profile's file
    #[arg(long, group = "length")]
    profile: Option<String>,
    /// Run powered at room conditions for this long, such as 96h
    #[arg(long, value_name = "TIME", group = "length")]
    duration: Option<Time>,
    /// Between checks [default: an eighth of the exposure, and at most 1h]
    #[arg(long, value_name = "TIME")]
    interval: Option<Time>,
    /// The unit's serial, by which its soak is found again; a real rig needs it
    #[arg(long, value_parser = label, allow_hyphen_values = true)]
    serial: Option<String>,
    /// Switch the module off and on before each check
    #[arg(long)]
    power_cycles: bool,
    /// Go on after a lasting failure
    #[arg(long)]
    keep_going: bool,
    /// Begin anew, even if the store has this soak
    #[arg(long)]
    again: bool,
    #[command(flatten)]
    store: options::StorePath,
    #[command(flatten)]
    reference: options::ReferencePath,
    #[command(flatten)]
    folders: options::Folders,
    #[command(flatten)]
    target: options::Target,
}

pub fn run(args: &Args, output: Output) -> Result<Verdict, Error> {
    let (rig, fixture) = args.target.resolve()?;
    let rules = match (&args.profile, args.duration) {
        (Some(name), _) => profile::named(name, &fixture)?,
        (None, duration) => profile::plain(duration.unwrap_or_default()),
    };
    let (profile, fixture) = (Profile::new(rules, args.interval)?, Arc::new(fixture));
    check_rig(args, &rig, &fixture, &profile)?;
    let unit_reference = args.reference.load_for(&rig, &[&fixture])?;
    let suites = Suites::new(&controllers::subject(&fixture), unit_reference.as_deref())?;
    let mut plan = Plan {
        unit_reference,
        goldens: args.folders.existing_goldens()?,
        out: args.folders.out(),
        record_failures: true,
        diagnose: true,
        ..options::bare_plan(rig)
    };
    let provenance = Provenance::new(&plan, &fixture, &suites.baseline)?;

    // A soak is found again by all that makes it what it is.
    let (terms, scenario) = (profile.terms(), &plan.rig.scenario);
    let identity = json!([
        fixture.id,
        args.serial,
        terms.profile,
        terms.description,
        plan.rig.is_simulated(),
        provenance.injected,
        scenario.seed
    ]);
    let (batch, store) = (sha256(identity.to_string()), Store::create(&args.store.path)?);
    let earlier = store
        .batch(&batch)?
        .pop()
        .filter(|soak| !args.again && (!soak.finished || args.serial.is_some()));
    output.say(options::banner(&plan.rig));
    output.say(format_args!("{}, {}: {}", fixture.id, terms.profile, terms.description));

    let (id, stopped) = match earlier {
        Some(soak) if soak.finished => {
            output.say("This unit has been through this soak; give --again to repeat it.");
            (soak.id, None)
        }
        earlier => {
            let mut attempt = match earlier {
                Some(soak) => resumable(store.attempt(&soak.id)?, &provenance, &profile)?,
                None => Attempt {
                    soak: Some(terms),
                    ..Attempt::begin(Purpose::Soak, &batch, &plan, &fixture, provenance)
                },
            };
            attempt.summary.serial.clone_from(&args.serial);
            let mut log = Log::open(&store, attempt)?;
            plan.rig.scenario.start =
                Time::from_picos(log.position.at_s * 1e12).unwrap_or(Time::MAX);
            interrupt::catch()?;
            let mut dut = controllers::subject(&fixture).dut_on(plan.rig.open(&fixture)?);
            dut.connect(Flashing::IfNeeded)?;
            log.attempt.summary.simulated |= dut.is_virtual();
            let (id, mut session) = (log.attempt.summary.id.clone(), Session::new(plan));
            session.adopt(&fixture.id, dut);
            let (mut watcher, options) = (
                Watcher::new(&profile, output),
                Options { power_cycles: args.power_cycles, keep_going: args.keep_going },
            );
            (id, Soak::new(suites, &profile, options, session, log, &mut watcher).run().err())
        }
    };
    conclude(args, &store, &id, stopped, output)
}

/// A record states one fixture and one interval for all its time.
fn resumable(
    attempt: Attempt,
    provenance: &Provenance,
    profile: &Profile,
) -> Result<Attempt, InputError> {
    let changed = match attempt.soak.as_ref().map(|terms| terms.interval_s) {
        Some(interval_s) if (interval_s - profile.interval_s).abs() > 1e-3 => {
            format!("--interval {interval_s}s")
        }
        _ if attempt.provenance.fixture_sha256 != provenance.fixture_sha256 => {
            "another version of the fixture".to_owned()
        }
        _ if attempt.provenance.reference_sha256 != provenance.reference_sha256 => {
            "another --reference".to_owned()
        }
        _ => return Ok(attempt),
    };
    Err(InputError(format!(
        "this soak was begun with {changed}; go back to that to resume it, or begin anew with --again"
    )))
}

fn check_rig(
    args: &Args,
    rig: &RigSetup,
    fixture: &Fixture,
    profile: &Profile,
) -> Result<(), InputError> {
    let lacks = |sensor| {
        rig.file()
            .is_some_and(|file| file.chamber.as_ref().is_none_or(|chamber| !chamber.has(sensor)))
    };
    let problems = [
        (
            !rig.is_simulated() && args.serial.is_none(),
            "give the unit's --serial, so that a restart cannot take one unit for another",
        ),
        (
            !rig.has_camera() && !fixture.anatomy.is_readable,
            "this module cannot be read back, so without a camera a dead one would pass; add one to the rig",
        ),
        (
            profile.needs_temperature() && lacks(Sensor::Temperature),
            "exposure counts only at a measured temperature; give the rig file a `chamber.temperature`",
        ),
        (
            profile.needs_humidity() && lacks(Sensor::Humidity),
            "exposure counts only at a measured humidity; give the rig file a `chamber.humidity`",
        ),
    ];
    problems
        .into_iter()
        .find(|&(applies, _)| applies)
        .map_or(Ok(()), |(_, problem)| Err(InputError(problem.to_owned())))
}

fn conclude(
    args: &Args,
    store: &Store,
    id: &str,
    stopped: Option<Error>,
    output: Output,
) -> Result<Verdict, Error> {
    let report = Report::of_soak(store, id)?;
    stopped.iter().for_each(|error| {
        warn(format_args!("error: {error}\nThe module is off, and the chamber is as it was."))
    });
    output.say(format_args!(
        "{}{}. {}",
        report.disposition,
        if report.simulated { " (simulated)" } else { "" },
        report.reason
    ));
    report.warnings.iter().for_each(|warning| output.say(format_args!("note: {warning}")));
    let files = super::report::write_beside(&report, &args.folders.out().join("soaks"), output);
    let verdict =
        if stopped.is_some() { report.verdict.max(Verdict::Error) } else { report.verdict };
    let (mut whole, summary) = (json!(report), store.attempt(id)?.summary);
    let mut object = json!({
        "verdict": verdict,
        "id": id,
        "module": summary.module,
        "simulated": report.simulated,
        "finished": summary.finished,
        "message": report.reason,
        "defects": summary.defects,
        "files": files,
    });
    for (key, value) in whole["soak"].take().as_object().into_iter().flatten() {
        object[key] = value.clone();
    }
    output.object(object);
    Ok(verdict)
}

/// A bar on a terminal, and a plain line for each entry anywhere.
struct Watcher<'a> {
    profile: &'a Profile,
    output: Output,
    bar: ProgressBar,
}

fn hours(seconds: f64) -> String {
    let seconds = seconds.max(0.0).round() as u64;
    format!("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

impl<'a> Watcher<'a> {
    fn new(profile: &'a Profile, output: Output) -> Self {
        let style = ProgressStyle::with_template("{bar:24} {msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        Self {
            profile,
            output,
            bar: ProgressBar::new(profile.exposure_s() as u64).with_style(style),
        }
    }
}

impl Audience for Watcher<'_> {
    fn update(&mut self, log: &Log, saved: &[Entry]) {
        let (position, planned) = (log.position, self.profile.exposure_s());
        let rested = if position.exposure_s >= planned { position.into_step_s } else { 0.0 };
        let left = planned - position.exposure_s + self.profile.recovery_s() - rested;
        let progress = || {
            let temperature =
                log.climate.0.map(|celsius| format!(", {celsius:.1} C")).unwrap_or_default();
            format!(
                "{} of {}, {} left{temperature}",
                hours(position.exposure_s),
                hours(planned),
                hours(left)
            )
        };
        for Entry { position, event, .. } in saved {
            let value = |name, unit| {
                event.values()?.get(name).map(|value: &f64| format!(", {name} {value}{unit}"))
            };
            let figures: String = [value(Measure::CURRENT, " mA"), value(Measure::CONTRAST, "")]
                .into_iter()
                .flatten()
                .collect();
            let words = match event {
                Event::Progress | Event::Check { verdict: Verdict::Pass, .. }
                    if !self.bar.is_hidden() =>
                {
                    continue;
                }
                Event::Progress => progress(),
                Event::Baseline { .. } | Event::Check { verdict: Verdict::Pass, .. } => {
                    format!("pass{figures}; {}", progress())
                }
                _ => event.message().unwrap_or_default().to_owned(),
            };
            self.bar.suspend(|| {
                self.output.say(format_args!(
                    "{:>10} {}: {words}",
                    hours(position.at_s),
                    event.name()
                ))
            });
        }
        if !self.bar.is_hidden() {
            self.bar.set_position(position.exposure_s as u64);
            self.bar.set_message(progress());
        }
    }

    fn request(&mut self, setpoint: &Setpoint, confirm: bool) -> Result<(), RigError> {
        self.bar.suspend(|| {
            self.output.say(format_args!("\x07Set the chamber or shaker to: {setpoint}"));
            if confirm && Prompt::new("Press Enter once it runs.").line().is_none() {
                // Asking again would not help.
                interrupt::raise();
                warn("Nobody confirmed it. Run this in a terminal, or give the rig file a `chamber.set` command.");
            }
            interrupt::check()
        })
    }
}

impl Drop for Watcher<'_> {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
