//! The glass campaign: seeded modules, defects and cameras, through the real binary.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Result, ensure};
use fastrand::Rng;
use serde_json::Value;
use xshell::Shell;

use crate::program::{Program, in_parallel, list, modules_like};

const MOST_INCONCLUSIVE_PERCENT: usize = 2;

#[derive(clap::Args)]
pub struct Args {
    #[arg(long, default_value_t = 1000)]
    sets: u64,
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Only the modules whose ids contain this
    #[arg(long, default_value = "")]
    module: String,
    /// As `lcdrig glass --camera` takes it
    #[arg(long, default_value = "mixed")]
    camera: String,
    #[arg(long, default_value = "release")]
    profile: String,
}

impl Args {
    pub fn quick_slice() -> Self {
        Self {
            sets: 35,
            seed: 1,
            module: String::new(),
            camera: "mixed".to_owned(),
            profile: "dev".to_owned(),
        }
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
    sets: usize,
    named: usize,
    undecided: usize,
}

pub fn run(shell: &Shell, args: &Args) -> Result<()> {
    let (program, goldens) = (Program::build(shell, &args.profile)?, tempfile::tempdir()?);
    let learned = format!("--goldens {}", goldens.path().display());
    let mut modules = Vec::new();
    for id in modules_like(&args.module)? {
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

    let sets: Vec<Set> = (modules.iter().cycle().take(args.sets as usize))
        .map(|module| draw(module, &args.camera, &learned, &mut random))
        .collect();
    let results = in_parallel(&sets, |set| program.json(&set.arguments))?;

    let mut tallies: BTreeMap<&str, Tally> = BTreeMap::new();
    let (mut verdicts, mut wrongly_named) = (BTreeMap::new(), 0);
    for (set, result) in sets.iter().zip(&results) {
        let (found, verdict) =
            (findings(result, &set.expected), result["verdict"].as_str().unwrap_or_default());
        let kinds: BTreeSet<&str> = set.expected.iter().map(|(kind, _)| kind.as_str()).collect();
        for kind in kinds {
            let tally = tallies.entry(kind).or_default();
            let is_named =
                set.expected.iter().all(|finding| finding.0 != kind || found.contains(finding));
            tally.sets += 1;
            tally.named += usize::from(is_named);
            tally.undecided += usize::from(is_undecided(verdict));
        }
        *verdicts
            .entry((if set.expected.is_empty() { "healthy" } else { "defective" }, verdict))
            .or_insert(0) += 1;
        wrongly_named += usize::from(!found.is_subset(&set.expected));
        if found != set.expected || is_undecided(verdict) {
            let odd: Vec<_> = found.symmetric_difference(&set.expected).take(4).collect();
            println!("lcdrig {}: {verdict}: {} {odd:?}", set.arguments, result["message"]);
        }
    }
    println!("\n| Defect | Sets | Named at its place | Inconclusive |\n|---|--:|--:|--:|");
    for (kind, Tally { sets, named, undecided }) in &tallies {
        println!("| {kind} | {sets} | {named} | {undecided} |");
    }
    println!(
        "\n{} sets: {verdicts:?}. Sets with a finding that was not injected: {wrongly_named}.",
        sets.len()
    );
    let count = |is_it: fn(&(&str, &str)) -> bool| {
        verdicts.iter().filter(|(key, _)| is_it(key)).map(|(_, count)| count).sum::<usize>()
    };
    let wrong = count(|key| matches!(key, ("healthy", "fail" | "error") | ("defective", "pass")));
    ensure!(wrong == 0, "a verdict was wrong");
    ensure!(
        tallies.values().all(|tally| tally.named + tally.undecided == tally.sets),
        "defects were misnamed"
    );
    let allowed = (sets.len() * MOST_INCONCLUSIVE_PERCENT).div_ceil(100);
    ensure!(
        count(|&(_, verdict)| is_undecided(verdict)) <= allowed,
        "too many sets were inconclusive"
    );
    Ok(())
}

/// Blank glass may be taken for no module, which decides nothing either.
fn is_undecided(verdict: &str) -> bool {
    matches!(verdict, "inconclusive" | "error")
}

fn findings(result: &Value, expected: &BTreeSet<Finding>) -> BTreeSet<Finding> {
    let mut findings = BTreeSet::new();
    for found in list(&result["diagnosis"]) {
        let mut kind = found["kind"].as_str().unwrap_or_default();
        // Glass with next to no contrast may show nothing at all.
        if kind == "glass-blank" && expected.iter().any(|(kind, _)| kind == "low-contrast") {
            kind = "low-contrast";
        }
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
    let share = ["/35%", "/43%", "/50%", "/55%"][random.usize(..4)];
    let faults: Vec<(&str, String, &str)> = match (random.usize(..28), module.segments.len()) {
        (0..5 | 26.., _) => Vec::new(),
        (5, _) => vec![
            [("glass-blank", String::new(), ""), ("low-contrast", String::new(), ":1%")]
                [random.usize(..2)]
            .clone(),
        ],
        (20..22, 0) => vec![("glass-faint", format!("row={}", index(random, height)), share)],
        (22..24, 0) => vec![("glass-faint", format!("col={}", index(random, width)), share)],
        (24..26, 0) => {
            // A KS0108 drives 64 columns, and each of a T6963C's drivers 80 columns or 64 rows.
            let (axis, count, each) = match (height, random.bool()) {
                // An HD44780 drives 40 columns of each line, and so does each of its helpers.
                (..=32, _) => ("col", width, 40),
                (..=64, _) => ("col", width, 64),
                (_, true) => ("col", width, 80),
                (_, false) => ("row", height, 64),
            };
            let first = each * random.usize(..count / each);
            vec![("glass-faint", format!("{axis}={first}-{}", first + each - 1), share)]
        }
        (20..26, count) => {
            vec![("glass-faint", module.segments[random.usize(..count)].clone(), share)]
        }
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
    let findings = |(kind, place, _): &(&str, String, &str)| {
        each_line(place).into_iter().map(|place| (kind.to_string(), place)).collect::<Vec<_>>()
    };
    Set { arguments, expected: faults.iter().flat_map(findings).collect() }
}

/// `col=0-1` is `col=0` and `col=1`.
fn each_line(place: &str) -> Vec<String> {
    let band = || {
        let (axis, lines) = place.split_once('=')?;
        let (first, last) = lines.split_once('-')?;
        Some(
            (first.parse::<usize>().ok()?..=last.parse().ok()?)
                .map(|line| format!("{axis}={line}"))
                .collect(),
        )
    };
    band().unwrap_or_else(|| vec![place.to_owned()])
}
