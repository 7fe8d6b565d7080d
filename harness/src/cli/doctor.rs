//! `lcdrig doctor`

use lcdrig_base::error::Error;
use lcdrig_base::verdict::Verdict;
use lcdrig_jobs::doctor::{self, Check};
use serde_json::json;

use super::output::Output;
use super::{options, terminal};

#[derive(clap::Args)]
pub struct Args {
    /// With the socket empty, hold one line high at a time, for a multimeter
    #[arg(long)]
    hold: bool,
    #[command(flatten)]
    target: options::Target,
}

pub fn run(args: &Args, output: Output) -> Result<Verdict, Error> {
    let (setup, fixture) = args.target.rig.setup_for_any(args.target.module.as_deref())?;
    output.say(options::banner(&setup));
    let console = args.hold.then(terminal::console);
    let found = doctor::examine(&setup, &fixture, console.as_deref())?;

    let (checks, verdict, simulated) = (found.checks(), found.verdict(), found.simulated);
    let row = |Check { name, verdict, message }: Check| {
        vec![verdict.to_string(), name.to_owned(), message]
    };
    output.table("", &checks.clone().map(row));
    output.say(format_args!("{verdict}{}", if simulated { " (simulated)" } else { "" }));
    output.object(json!({ "verdict": verdict, "simulated": simulated, "checks": checks, "diagnosis": found.diagnosis }));
    Ok(verdict)
}
