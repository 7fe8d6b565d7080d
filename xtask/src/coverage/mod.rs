//! A seeded campaign over kinds of fault, places, modules and model switches, all on the virtual rig.

mod faults;
mod module;

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use fastrand::Rng;
use xshell::Shell;

use self::faults::{Fault, KINDS, Kind};
use self::module::{Module, Unit};
use crate::program::{Program, in_parallel, list, modules_like};

const LEAST_NAMED_PERCENT: usize = 95;

#[derive(clap::Args)]
pub struct Args {
    /// Single faults to inject, shared evenly among the kinds
    #[arg(long, default_value_t = 5200)]
    faults: usize,
    /// Pairs of faults to inject
    #[arg(long, default_value_t = 200)]
    pairs: usize,
    /// Healthy modules to run
    #[arg(long, default_value_t = 10_000)]
    healthy: usize,
    /// Only the kinds whose names contain this
    #[arg(long, default_value = "")]
    kind: String,
    /// Only the modules whose ids contain this
    #[arg(long, default_value = "")]
    module: String,
    #[arg(long, default_value_t = 1)]
    seed: u64,
    #[arg(long, default_value = "release")]
    profile: String,
}

impl Args {
    pub fn quick_slice() -> Self {
        Self {
            faults: 4 * KINDS.len(),
            pairs: 10,
            healthy: 70,
            kind: String::new(),
            module: String::new(),
            seed: 1,
            profile: "dev".to_owned(),
        }
    }
}

struct Trial {
    row: &'static str,
    unit: Unit,
    faults: Vec<Fault>,
}

impl Trial {
    fn arguments(&self) -> String {
        let faults: String =
            self.faults.iter().map(|fault| format!(" --fault {}", fault.text())).collect();
        let unit = &self.unit;
        // Photos take most of a run's time, so only those have them that need them, and a few that lean on them.
        let leans_on_photos = unit.lacks_peek() || unit.module.controller == "hd44780";
        let has_camera = unit.is_unobserved() || leans_on_photos && unit.seed.is_multiple_of(10);
        let options = match (self.faults.is_empty(), has_camera) {
            (true, true) => "--margin",
            (true, false) => "--margin --camera none",
            (false, _) => "--camera none",
        };
        format!("run --fail-fast {options} {}{faults}", unit.arguments())
    }
}

#[derive(Default)]
struct Row {
    injected: usize,
    detected: usize,
    named: usize,
    named_alone: usize,
    escaped: usize,
    unseeable: usize,
}

fn plan(args: &Args, modules: &[Module]) -> Vec<Trial> {
    let mut random = Rng::with_seed(args.seed);
    let fits_a_module = |kind: &&Kind| {
        let mut random = Rng::with_seed(0);
        let mut tries = modules.iter().cycle().take(100 * modules.len());
        tries.any(|module| kind.draw(&Unit::random(module, &mut random), &mut random).is_some())
    };
    let kinds = KINDS.iter().filter(|kind| kind.name.contains(&args.kind));
    let kinds: Vec<_> = kinds.filter(fits_a_module).collect();
    let mut trials = Vec::new();
    for kind in kinds.iter().cycle().take(args.faults) {
        let (unit, fault) = std::iter::repeat_with(|| {
            let unit = Unit::random(&modules[random.usize(..modules.len())], &mut random);
            Some((kind.draw(&unit, &mut random)?, unit))
        })
        .find_map(|drawn| drawn.map(|(fault, unit)| (unit, fault)))
        .expect("every kind fits some module");
        trials.push(Trial { row: kind.name, unit, faults: vec![fault] });
    }
    while trials.len() < args.faults + args.pairs {
        let unit = Unit::random(&modules[random.usize(..modules.len())], &mut random);
        let faults: Vec<_> = random
            .choose_multiple(KINDS, 2)
            .iter()
            .filter_map(|kind| kind.draw(&unit, &mut random))
            .collect();
        if faults.iter().filter(|fault| fault.unseeable.is_none()).count() == 2 {
            trials.push(Trial { row: "two at once", unit, faults });
        }
    }
    let healthy = modules.iter().cycle().take(args.healthy);
    trials.extend(healthy.map(|module| Trial {
        row: "healthy",
        unit: Unit::random(module, &mut random),
        faults: Vec::new(),
    }));
    trials
}

pub fn run(shell: &Shell, args: &Args) -> Result<()> {
    ensure!(
        KINDS.iter().any(|kind| kind.name.contains(&args.kind)),
        "no kind of fault is called like `{}`",
        args.kind
    );
    let program = Program::build(shell, &args.profile)?;
    let folder = tempfile::tempdir()?;
    let modules = modules_like(&args.module)?
        .into_iter()
        .map(|id| Module::describe(&program, id, folder.path()))
        .collect::<Result<Vec<_>>>()?;
    let trials = plan(args, &modules);

    let (mut rows, mut reasons) = (BTreeMap::<_, Row>::new(), BTreeMap::<_, usize>::new());
    let (mut healthy_not_passed, mut rig_errors) = (0, 0);
    let run = |trial: &Trial| {
        let mut result = program.json(&trial.arguments())?;
        // At once, as the whole campaign takes long.
        if trial.faults.is_empty() && result["verdict"] != "pass" {
            eprintln!("healthy, yet {}: lcdrig {}", result["verdict"], trial.arguments());
        }
        // Thousands of them would fill the memory.
        result["tests"].take();
        Ok(result)
    };
    for (trial, result) in trials.iter().zip(in_parallel(&trials, run)?) {
        let verdict = result["verdict"].as_str().unwrap_or_default();
        let report = |what: &str| eprintln!("{what}: lcdrig {}", trial.arguments());
        rig_errors += usize::from(verdict == "error");
        (verdict == "error").then(|| report("taken for the rig's"));
        let Some(fault) = trial.faults.first() else {
            healthy_not_passed += usize::from(verdict != "pass");
            continue;
        };
        let (row, causes) = (rows.entry(trial.row).or_default(), list(&result["diagnosis"]));
        row.injected += 1;
        match (verdict, fault.unseeable) {
            ("fail", _) => row.detected += 1,
            (_, Some(reason)) => {
                row.unseeable += 1;
                *reasons.entry(reason).or_default() += 1;
            }
            _ => {
                row.escaped += 1;
                report(&format!("escaped as {verdict}"));
            }
        }
        if verdict == "fail" && trial.faults.len() == 1 {
            let named = causes.iter().any(|cause| fault.is_named_by(cause));
            row.named += usize::from(named);
            row.named_alone +=
                usize::from(named && causes.len() == 1 && list(&causes[0]["places"]).len() <= 1);
            let said: Vec<_> = causes
                .iter()
                .map(|cause| format!("{}{}", cause["kind"], cause["places"]))
                .collect();
            (!named).then(|| report(&format!("misnamed as [{}]", said.join(" "))));
        }
    }

    let pairs = rows.remove("two at once").unwrap_or_default();
    let sum = |field: fn(&Row) -> usize| rows.values().map(field).sum();
    let all = Row {
        injected: sum(|row| row.injected),
        detected: sum(|row| row.detected),
        named: sum(|row| row.named),
        named_alone: sum(|row| row.named_alone),
        escaped: sum(|row| row.escaped),
        unseeable: sum(|row| row.unseeable),
    };
    println!(
        "| Kind | Injected | Detected | Named | Named alone | Escaped | Cannot be seen |\n|---|--:|--:|--:|--:|--:|--:|"
    );
    let listed = KINDS.iter().filter_map(|kind| Some((kind.name, rows.get(kind.name)?)));
    for (name, Row { injected, detected, named, named_alone, escaped, unseeable }) in
        listed.chain([("**all**", &all)])
    {
        println!(
            "| {name} | {injected} | {detected} | {named} | {named_alone} | {escaped} | {unseeable} |"
        );
    }
    println!("\n| Why it cannot be seen | Faults |\n|---|--:|");
    reasons.iter().for_each(|(reason, count)| println!("| {reason} | {count} |"));
    println!("\nPairs of faults: {} of {} detected.", pairs.detected, pairs.injected);
    println!(
        "Healthy modules: {} of {} passed.\nAll simulated, with seed {}.",
        args.healthy - healthy_not_passed,
        args.healthy,
        args.seed
    );

    ensure!(all.escaped + pairs.escaped == 0, "faults escaped");
    ensure!(
        healthy_not_passed + rig_errors == 0,
        "a healthy module did not pass, or a module's fault was taken for the rig's"
    );
    ensure!(
        all.named * 100 >= all.detected * LEAST_NAMED_PERCENT,
        "under {LEAST_NAMED_PERCENT}% were named"
    );
    Ok(())
}
