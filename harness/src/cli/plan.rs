//! `lcdrig plan`

use lcdrig_base::error::Error;
use lcdrig_base::verdict::Verdict;
use lcdrig_module::fixture::Level;
use lcdrig_records::sampling::{Aql, SamplingPlan, Severity};
use serde_json::json;

use super::output::Output;

#[derive(clap::Args)]
pub struct Args {
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(2..))]
    lot_size: u32,
    /// S-1 to S-4, I, II or III
    #[arg(long, default_value = "II")]
    level: Level,
    /// In percent defective, from 0.010 to 10
    #[arg(long)]
    aql: Aql,
    #[arg(long, default_value = "normal", ignore_case = true)]
    severity: Severity,
}

pub fn run(
    &Args { lot_size, level, aql, severity }: &Args,
    output: Output,
) -> Result<Verdict, Error> {
    let plan = SamplingPlan::new(lot_size, level, aql, severity);
    let SamplingPlan { code_letter, plan_letter, sample_size, accept, reject, .. } = plan;
    let arrow = if plan_letter == code_letter {
        String::new()
    } else {
        format!(", whose arrow leads to {plan_letter}")
    };
    output.say(format_args!(
        "Lot of {lot_size}, level {level}, AQL {aql}, {severity}: code letter {code_letter}{arrow}."
    ));
    let sample = if sample_size == lot_size {
        format!("all {lot_size} units")
    } else {
        format!("{sample_size} units drawn at random")
    };
    output.say(format_args!(
        "Inspect {sample}. Accept with up to {accept} defective; reject with {reject} or more."
    ));
    if reject > accept + 1 {
        output
            .say("With a count between the two, accept the lot and go back to normal inspection.");
    }
    let mut object = json!(plan);
    (object["lot_size"], object["level"], object["whole_lot"]) =
        (json!(lot_size), json!(level), json!(sample_size == lot_size));
    output.object(object);
    Ok(Verdict::Pass)
}
