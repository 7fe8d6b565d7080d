//! The glass campaign: seeded modules, defects and cameras, through the real binary.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Result, ensure};
use fastrand::Rng;
use serde_json::Value;
use xshell::Shell;

use crate::program::{MODULES, Program, in_parallel, list};

#[derive(clap::Args)]
pub struct Args {
    #[arg(long, default_value_t = 700)]
    sets: u64,
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Shake the camera too
    #[arg(long)]
    shaky: bool,
    #[arg(long, default_value = "release")]
    profile: String,
}

impl Args {
    pub fn quick_slice() -> Self {
        Self { sets: 35, seed: 1, shaky: false, profile: "dev".to_owned() }
    }
}

struct Module {
    id: &'static str,
    size: (usize, usize),
    /// Empty for a dot matrix.
    segments: Vec<String>,
}

/// A diagnosis's kind, and its place.
type Finding = (String, String);

struct Set {
    arguments: String,
    expected: BTreeSet<Finding>,
}

#[derive(Default)]
struct Tally {
    injected: usize,
    found: usize,
}

pub fn run(shell: &Shell, args: &Args) -> Result<()> {
    let (program, goldens) = (Program::build(shell, &args.profile)?, tempfile::tempdir()?);
    let learned = format!("--goldens {}", goldens.path().display());
    let mut modules = Vec::new();
    for id in MODULES {
        let about = program.json(&format!("modules {id}"))?;
        let side = |key: &str| about[key].as_u64().unwrap_or_default() as usize;
        let names = list(&about["segments"]).iter().filter_map(Value::as_str).map(str::to_owned);
        let module =
            Module { id, size: (side("width"), side("height")), segments: names.collect() };
        if !module.segments.is_empty() {
            let learning = program.json(&format!("glass --module {id} --learn {learned}"))?;
            ensure!(learning["verdict"] == "pass", "{id} could not be learned: {learning}");
        }
        modules.push(module);
    }
    let mut random = Rng::with_seed(args.seed);
    let camera = if args.shaky { "shaky" } else { "rough" };
    let sets: Vec<Set> = (modules.iter().cycle().take(args.sets as usize))
        .map(|module| draw(module, camera, &learned, &mut random))
        .collect();
    let results = in_parallel(&sets, |set| program.json(&set.arguments))?;

    let mut tallies: BTreeMap<&str, Tally> = BTreeMap::new();
    let (mut healthy, mut wrongly_named, mut passed_bad) = (BTreeMap::new(), 0, 0);
    for (set, result) in sets.iter().zip(&results) {
        let (found, verdict) = (findings(result), result["verdict"].as_str().unwrap_or_default());
        for finding in &set.expected {
            let tally = tallies.entry(&finding.0).or_default();
            tally.injected += 1;
            tally.found += usize::from(found.contains(finding));
        }
        if set.expected.is_empty() {
            *healthy.entry(verdict).or_insert(0) += 1;
        }
        wrongly_named += found.difference(&set.expected).count();
        passed_bad += usize::from(verdict == "pass" && !set.expected.is_empty());
        if found != set.expected || verdict == "inconclusive" {
            println!("lcdrig {}: {verdict}: {} {found:?}", set.arguments, result["message"]);
        }
    }
    println!("\n| Defect | Injected | Found at the right place |\n|---|--:|--:|");
    tallies
        .iter()
        .for_each(|(kind, tally)| println!("| {kind} | {} | {} |", tally.injected, tally.found));
    println!(
        "\n{} sets. Healthy: {healthy:?}. Defective sets that passed: {passed_bad}. Findings that were not injected: {wrongly_named}.",
        sets.len()
    );
    let is_enough = |(&kind, tally): (&&str, &Tally)| {
        tally.found * 100 >= tally.injected * if kind == "glass-dot" { 99 } else { 100 }
    };
    // Shaking may leave a set undecided, but never wrongly decided.
    ensure!(args.shaky || tallies.iter().all(is_enough), "defects were missed");
    ensure!(passed_bad == 0 && !healthy.contains_key("fail"), "a verdict was wrong");
    Ok(())
}

fn findings(result: &Value) -> BTreeSet<Finding> {
    let mut findings = BTreeSet::new();
    for found in list(&result["diagnosis"]) {
        let kind = found["kind"].as_str().unwrap_or_default();
        let places: Vec<_> = list(&found["places"]).iter().filter_map(Value::as_str).collect();
        let places = if places.is_empty() { vec![""] } else { places };
        findings.extend(places.into_iter().map(|place| (kind.to_owned(), place.to_owned())));
    }
    findings
}

fn draw(module: &Module, camera: &str, learned: &str, random: &mut Rng) -> Set {
    let level = |random: &mut Rng| ["", "=1"][random.usize(..2)];
    let winner = |random: &mut Rng| ["", "/on", "/off"][random.usize(..3)];
    // The outermost lines are the hardest to place, so they get more than their share.
    let index = |random: &mut Rng, count: usize| {
        [0, count - 1].get(random.usize(..8)).copied().unwrap_or(random.usize(..count))
    };
    let (width, height) = module.size;
    let faults: Vec<(&str, String, &str)> = match (random.usize(..20), module.segments.len()) {
        (0..5, _) => Vec::new(),
        (5, _) => vec![(["glass-blank", "low-contrast"][random.usize(..2)], String::new(), "")],
        (6..9, 0) => vec![("glass-row", index(random, height).to_string(), level(random))],
        (9..12, 0) => vec![("glass-col", index(random, width).to_string(), level(random))],
        (12, 0) => vec![
            ("glass-row", index(random, height).to_string(), level(random)),
            ("glass-col", index(random, width).to_string(), level(random)),
        ],
        (13, 0) => {
            vec![("glass-bridge", format!("col={}", index(random, width - 1)), winner(random))]
        }
        (14, 0) => {
            vec![("glass-bridge", format!("row={}", index(random, height - 1)), winner(random))]
        }
        (_, 0) => (0..random.usize(1..=6))
            .map(|_| {
                (
                    "glass-dot",
                    format!("{},{}", index(random, width), index(random, height)),
                    level(random),
                )
            })
            .collect(),
        (6..9, count) => {
            let first = random.usize(..count - 1);
            vec![("glass-bridge", module.segments[first..first + 2].join("+"), winner(random))]
        }
        (_, count) => (0..random.usize(1..=2))
            .map(|_| {
                ("glass-segment", module.segments[random.usize(..count)].clone(), level(random))
            })
            .collect(),
    };
    let mut arguments =
        format!("glass --module {} --camera {camera} --seed {}", module.id, random.u32(..));
    for (kind, place, ending) in &faults {
        let colon = if place.is_empty() { "" } else { ":" };
        arguments += &format!(" --fault {kind}{colon}{place}{ending}");
    }
    if !module.segments.is_empty() && random.bool() {
        arguments += &format!(" {learned}");
    }
    Set {
        arguments,
        expected: faults.into_iter().map(|(kind, place, _)| (kind.to_owned(), place)).collect(),
    }
}
