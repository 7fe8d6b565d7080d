//! `lcdrig margin`

use lcdrig_base::error::Error;
use lcdrig_base::units::Time;
use lcdrig_base::verdict::Verdict;
use lcdrig_controllers as controllers;
use lcdrig_suite::bench::{Entry, Margin, Plan};
use lcdrig_suite::cases::margin;
use lcdrig_suite::session::Session;
use serde_json::json;

use super::options;
use super::output::Output;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    target: options::Target,
}

pub fn run(args: &Args, output: Output) -> Result<Verdict, Error> {
    let (setup, fixture) = args.target.resolve()?;
    output.say(options::banner(&setup));
    let mut session = Session::new(Plan::bare(setup));
    let record = session.run(&Entry::new(&controllers::subject(&fixture), margin::plotting_case()));
    session.finish_module();

    if !record.margins.is_empty() {
        let heading = [
            "verdict",
            "parameter",
            "limit",
            "works from",
            "",
            "from",
            "# works  . fails  | limit",
            "to",
        ]
        .map(str::to_owned)
        .to_vec();
        output.table(
            "",
            &[heading].into_iter().chain(record.margins.iter().map(row)).collect::<Vec<_>>(),
        );
    }
    record.notes.iter().chain(&record.message).for_each(|line| output.say(line));
    session.rig_errors.iter().for_each(|error| output.say(format_args!("rig error: {error}")));
    let verdict = session.verdict();
    output.say(format_args!("{verdict}{}", if session.simulated { " (simulated)" } else { "" }));
    output.object(json!({
        "verdict": verdict,
        "module": record.module,
        "simulated": session.simulated,
        "message": record.message,
        "notes": record.notes,
        "rig_seconds": session.usage.rig_seconds,
        "margins": record.margins.iter().map(to_json).collect::<Vec<_>>(),
    }));
    Ok(verdict)
}

fn row(margin: &Margin) -> Vec<String> {
    let remark = match (margin.at_floor(), margin.is_thin()) {
        (true, _) => "the rig's floor",
        (false, true) => "THIN",
        (false, false) => "",
    };
    let time =
        |point: Option<&(Time, bool)>| point.map(|(time, _)| time.to_string()).unwrap_or_default();
    vec![
        margin.verdict.to_string(),
        margin.limit.kind.name.to_owned(),
        format!("{} {}", margin.limit.bound, margin.limit.value),
        format!("{} +/- {}", margin.works_at, margin.uncertainty),
        remark.to_owned(),
        time(margin.points.first()),
        margin.plot(),
        time(margin.points.last()),
    ]
}

fn to_json(margin: &Margin) -> serde_json::Value {
    let points =
        margin.points.iter().map(|(time, works)| json!({ "ns": time.as_ns(), "works": works }));
    json!({
        "name": margin.limit.kind.name,
        "limit_ns": margin.limit.value.as_ns(),
        "works_at_ns": margin.works_at.as_ns(),
        "fails_at_ns": margin.fails_at.map(Time::as_ns),
        "uncertainty_ns": margin.uncertainty.as_ns(),
        "thin": margin.is_thin(),
        "rig_floor": margin.at_floor(),
        "verdict": margin.verdict,
        "points": points.collect::<Vec<_>>(),
    })
}
