//! `lcdrig plan`

use lcdrig_base::error::{Error, InputError};
use lcdrig_base::verdict::Verdict;
use lcdrig_jobs::inspection::terms::Wanted;
use lcdrig_module::fixture::Level;
use lcdrig_records::record::lot::CLASSES;
use lcdrig_records::sampling::{BUYER_S_RISK, Method, SamplingPlan, Severity};
use serde_json::{Value, json};

pub use super::lots::PlanArgs as Args;
use super::output::Output;

/// `table` is the plan that a zero-acceptance one was computed from.
fn describe(
    plan: &SamplingPlan,
    table: &SamplingPlan,
    lot_size: u32,
    level: Level,
    output: Output,
) {
    let SamplingPlan { severity, sample_size, accept, reject, .. } = *plan;
    match plan.aql.zip(plan.code_letter.zip(plan.plan_letter)) {
        Some((aql, (code_letter, plan_letter))) => {
            let arrow = (plan_letter != code_letter)
                .then(|| format!(", whose arrow leads to {plan_letter}"));
            let arrow = arrow.unwrap_or_default();
            output.say(format_args!("Lot of {lot_size}, level {level}, AQL {aql}, {severity}: code letter {code_letter}{arrow}."));
        }
        None => output.say(format_args!("Lot of {lot_size}, with a plan given by hand.")),
    }
    if plan.method == Method::ZeroAcceptance {
        output.say(format_args!(
            "The table's plan ({} units, reject with {}) accepts one in ten lots that are {:.2}% defective.\n\
             This zero-acceptance plan is computed to do no worse there. It is from no published table.",
            table.sample_size,
            table.reject,
            100.0 * table.share_accepted_with(BUYER_S_RISK)
        ));
    }
    let sample = match sample_size == lot_size {
        true => format!("all {lot_size} units"),
        false => format!("{sample_size} units drawn at random"),
    };
    output.say(format_args!(
        "Inspect {sample}. Accept with up to {accept} defective; reject with {reject} or more."
    ));
    if reject > accept + 1 {
        output
            .say("With a count between the two, accept the lot and go back to normal inspection.");
    }
    output.say("Its operating curve, by the binomial distribution:");
    let row = |name: &str, cells: [String; 7]| [name.to_owned()].into_iter().chain(cells).collect();
    let defective = plan.curve().map(|point| format!("{:.2}%", point.percent_defective));
    let accepted = plan.curve().map(|point| format!("{}%", point.percent_accepted));
    output.table(
        "  ",
        &[row("defective in the lot", defective), row("such lots accepted", accepted)],
    );
}

pub fn run(args: &Args, output: Output) -> Result<Verdict, Error> {
    let wanted = args.wanted();
    let (level, severity) =
        (wanted.level.unwrap_or(Level::Ii), wanted.severity.unwrap_or(Severity::Normal));
    let (lot_size, mut plans) = (wanted.lot_size.unwrap_or_default(), Vec::new());
    for class in CLASSES {
        let table = Wanted { zero_acceptance: None, ..wanted }.plan(class, severity)?;
        plans.extend(
            wanted.plan(class, severity)?.zip(table).map(|(plan, table)| (class, plan, table)),
        );
    }
    let &(_, first, _) = plans
        .first()
        .ok_or_else(|| InputError("give --aql, or --sample-size and --accept".to_owned()))?;
    let are_alike = plans.iter().all(|(_, plan, _)| *plan == first);
    for (class, plan, table) in plans.iter().take(if are_alike { 1 } else { plans.len() }) {
        (!are_alike).then(|| output.say(format_args!("\nFor {class} defects")));
        describe(plan, table, lot_size, level, output);
    }
    let classes = plans.iter().map(|(class, plan, _)| {
        let mut object = json!(plan);
        (object["class"], object["curve"]) = (json!(class), json!(plan.curve()));
        (object["lot_size"], object["level"]) = (json!(lot_size), json!(level));
        object["whole_lot"] = json!(plan.sample_size == lot_size);
        object
    });
    let classes: Vec<Value> = classes.collect();
    let mut object = classes[0].clone();
    object["classes"] = classes.into();
    output.object(object);
    Ok(Verdict::Pass)
}
