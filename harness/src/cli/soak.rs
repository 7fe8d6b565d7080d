//! `lcdrig soak`

use std::path::Path;

use indicatif::{ProgressBar, ProgressStyle};
use lcdrig_base::error::{Error, InputError, RigError, suggest};
use lcdrig_base::text::label;
use lcdrig_base::units::{Period, Time};
use lcdrig_base::verdict::Verdict;
use lcdrig_jobs::soak::profile::{self, Profile};
use lcdrig_jobs::soak::{self, Audience, Conclusion, GroupConclusion, Log, Options, Request};
use lcdrig_jobs::workplace::Workplace;
use lcdrig_records::record::Measure;
use lcdrig_records::record::soak::{Entry, Event};
use lcdrig_records::report::figure;
use lcdrig_rig::hardware::Setpoint;
use lcdrig_rig::interrupt;
use lcdrig_sim::unit::Fault;
use lcdrig_suite::bench::RigSource;
use serde_json::json;

use super::options;
use super::output::{Output, warn};
use super::terminal::Prompt;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("length").required(true))]
pub struct Args {
    /// A row of the module's reliability table, MODULE:ROW for another's, or a profile's file
    #[arg(long, group = "length")]
    profile: Option<String>,
    /// Run powered at room conditions for this long, such as 96h or 4d
    #[arg(long, value_name = "TIME", group = "length")]
    duration: Option<Period>,
    /// Between checks [default: an eighth of the exposure, and at most 1h]
    #[arg(long, value_name = "TIME")]
    interval: Option<Time>,
    /// The unit's serial, by which its soak is found again; a real rig needs it. For a group in one chamber, give --rig and --serial for each unit
    #[arg(long, value_parser = label, allow_hyphen_values = true)]
    serial: Vec<String>,
    /// Inject a fault into one unit of a group; may be repeated
    #[arg(long, value_name = "SERIAL=FAULT", value_parser = unit_fault, help_heading = options::SIMULATED)]
    unit_fault: Vec<(String, Fault)>,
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

fn unit_fault(text: &str) -> Result<(String, Fault), String> {
    let (serial, fault) = text.split_once('=').ok_or("give such as A1=ram-stuck:3.1=0@2h")?;
    Ok((serial.to_owned(), fault.parse()?))
}

/// One for each unit.
fn requests(args: &Args) -> Result<Vec<Request>, InputError> {
    let mut rigs = args.target.rig.each();
    if rigs.len() == 1 && rigs[0].setup()?.is_simulated() {
        rigs = vec![rigs[0].clone(); args.serial.len().max(1)];
    }
    if args.serial.len().max(1) != rigs.len() {
        return Err(InputError(
            "give a --rig and a --serial for each unit of a group, in the same order".to_owned(),
        ));
    }
    if let Some((serial, _)) =
        args.unit_fault.iter().find(|(serial, _)| !args.serial.contains(serial))
    {
        return Err(InputError(format!(
            "--unit-fault names `{serial}`; {}",
            suggest(serial, &args.serial)
        )));
    }
    let (mut requests, mut rules) = (Vec::new(), None);
    for (index, options) in rigs.iter().enumerate() {
        let (serial, (mut rig, fixture)) =
            (args.serial.get(index), options.setup_for(args.target.module.as_deref())?);
        let own = args.unit_fault.iter().filter(|(named, _)| Some(named) == serial);
        if own.clone().count() > 0 && !rig.is_simulated() {
            return Err(InputError(
                "--unit-fault is for the virtual and emulated rigs only".to_owned(),
            ));
        }
        rig.scenario.faults.extend(own.map(|(_, fault)| fault.clone()));
        rig.check_fit(&[&fixture])?;
        // One chamber has one profile, which is the first unit's.
        let rules = rules.insert(match (rules.clone(), &args.profile) {
            (Some(first), _) => first,
            (None, Some(name)) => profile::named(name, &fixture)?,
            (None, None) => profile::plain(args.duration.unwrap_or_default()),
        });
        requests.push(Request {
            profile: Profile::new(rules.clone(), args.interval)?,
            workplace: Workplace {
                rig,
                folders: args.folders.given(),
                reference: args.reference.load()?,
            },
            fixture,
            store: args.store.location()?,
            serial: serial.cloned(),
            again: args.again,
            options: Options { power_cycles: args.power_cycles, keep_going: args.keep_going },
        });
    }
    Ok(requests)
}

pub fn run(args: &Args, output: Output) -> Result<Verdict, Error> {
    let (requests, out) = (requests(args)?, args.folders.given().out());
    if let [request] = &requests[..] {
        let conclusion = soak::run(request, &mut Watcher::new(request, output))?;
        return conclude(&conclusion, &out, output);
    }
    let mut watchers: Vec<_> =
        requests.iter().map(|request| Watcher::in_a_group(request, output)).collect();
    conclude_group(&soak::run_group(&requests, &mut watchers)?, &out, output)
}

fn conclude_group(
    conclusion: &GroupConclusion,
    out: &Path,
    output: Output,
) -> Result<Verdict, Error> {
    let (report, verdict) = conclusion.report()?;
    let mut object = json!(report.group);
    for (index, unit) in report.group.iter().flat_map(|group| &group.units).enumerate() {
        let (serial, stopped) =
            (unit.serial.as_deref().unwrap_or_default(), &conclusion.0[index].stopped);
        stopped.iter().for_each(|error| warn(format_args!("error: {serial}: {error}")));
        output.say(format_args!("{serial}: {}. {}", unit.disposition, unit.reason));
        object["units"][index]["error"] = json!(stopped.as_ref().map(ToString::to_string));
    }
    let label = if report.simulated { " (simulated)" } else { "" };
    output.say(format_args!("{}{label}. {}", report.disposition, report.reason));
    if let Some(bound) = report.group.as_ref().and_then(|group| group.failures_per_hour_at_most) {
        output.say(format_args!(
            "Pooled, at most {} failures for each unit and hour, with 95% confidence.",
            figure(bound)
        ));
    }
    report.warnings.iter().for_each(|warning| output.say(format_args!("note: {warning}")));
    (object["verdict"], object["simulated"], object["message"]) =
        (json!(verdict), json!(report.simulated), json!(report.reason));
    object["finished"] = json!(conclusion.0.iter().all(|unit| unit.summary.finished));
    object["files"] = json!(super::report::write_beside(&report, &out.join("soaks"), output));
    output.object(object);
    Ok(verdict)
}

fn conclude(conclusion: &Conclusion, out: &Path, output: Output) -> Result<Verdict, Error> {
    let ((report, verdict), Conclusion { summary, stopped, .. }) =
        (conclusion.report()?, conclusion);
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
    let files = super::report::write_beside(&report, &out.join("soaks"), output);
    let mut whole = json!(report);
    let mut object = json!({
        "verdict": verdict,
        "id": summary.id,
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
    request: &'a Request,
    output: Output,
    bar: ProgressBar,
    /// What starts each of its lines.
    unit: String,
}

fn hours(seconds: f64) -> String {
    let seconds = seconds.max(0.0).round() as u64;
    format!("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

impl<'a> Watcher<'a> {
    fn new(request: &'a Request, output: Output) -> Self {
        let style = ProgressStyle::with_template("{bar:24} {msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        Self {
            request,
            output,
            bar: ProgressBar::new(request.profile.exposure_s() as u64).with_style(style),
            unit: String::new(),
        }
    }

    fn in_a_group(request: &'a Request, output: Output) -> Self {
        let unit = format!("{}: ", request.serial.as_deref().unwrap_or_default());
        Self { request, output, bar: ProgressBar::hidden(), unit }
    }
}

impl Audience for Watcher<'_> {
    fn starting(&mut self, is_over: bool) {
        let (Request { workplace, fixture, .. }, terms) =
            (self.request, self.request.profile.terms());
        self.output.say(options::banner(&workplace.rig));
        let unit = &self.unit;
        self.output
            .say(format_args!("{unit}{}, {}: {}", fixture.id, terms.profile, terms.description));
        if is_over {
            self.output.say(format_args!(
                "{unit}This unit has been through this soak; give --again to repeat it."
            ));
        }
    }

    fn update(&mut self, log: &Log, saved: &[Entry]) {
        let (position, planned) = (log.position, self.request.profile.exposure_s());
        let rested = if position.exposure_s >= planned { position.into_step_s } else { 0.0 };
        let left = planned - position.exposure_s + self.request.profile.recovery_s() - rested;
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
                    "{}{:>10} {}: {words}",
                    self.unit,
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
