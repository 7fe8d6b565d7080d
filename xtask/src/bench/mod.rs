//! The speed goals. They are measured here, and never in a test.

mod capture;
#[cfg(unix)]
mod lab;
mod photos;
mod records;
mod station;

use std::time::Instant;

use anyhow::Result;
use clap::ValueEnum;
use xshell::Shell;

use crate::program::{CHARACTER_MODULES, MODULES, Program, list};

/// The two waits of the retention test, which are stated apart.
const RETENTION_SECONDS: f64 = 0.5;
const LABELS: [&str; 2] = ["this one", "--against"];

#[derive(clap::Args)]
pub struct Args {
    /// Run only one part
    part: Option<Part>,
    #[arg(long, default_value = "release")]
    profile: String,
    /// Another build of lcdrig, to measure beside this one
    #[arg(long, value_name = "PROGRAM")]
    against: Option<std::path::PathBuf>,
}

impl Args {
    /// Rig time is simulated, so this part does not depend on the machine's speed.
    pub fn quick_slice() -> Self {
        Self { part: Some(Part::Rig), profile: "dev".to_owned(), against: None }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Part {
    /// Rig time against its floor
    Rig,
    /// The same on the emulated RP2040; needs `cargo xtask firmware`
    Emulated,
    /// Rig time of a whole unit, with its margins and its glass
    Unit,
    /// Wall time of the default run
    Run,
    /// Wall time on the virtual rig, under each model switch
    Wall,
    /// `lcdrig check` on VCD and CSV
    Text,
    /// `lcdrig check` against sigrok-cli's parallel decoder
    Check,
    /// Judging photos of 2 megapixels
    Photos,
    /// A lot's report from a store of 100,000 units
    Report,
    /// Each of the station's pages over such a store
    Station,
    /// A lot's report from PostgreSQL, with 100,000 and 1,000,000 units there
    #[cfg(unix)]
    Postgres,
    /// A pool's speed-up on 1 to 4 places
    #[cfg(unix)]
    Pool,
    /// A soak's wall time, memory and store, and the same at ten times its length
    Soak,
}

pub fn run(shell: &Shell, args: &Args) -> Result<()> {
    let program = Program::build(shell, &args.profile)?;
    let against = args.against.as_ref().map(std::path::absolute).transpose()?;
    let both: Vec<_> = [program.0.clone()].into_iter().chain(against).map(Program).collect();
    for &part in
        Part::value_variants().iter().filter(|&&part| args.part.is_none_or(|only| only == part))
    {
        match part {
            Part::Rig => rig_time(&program, "virtual"),
            Part::Emulated => rig_time(&program, "emulated"),
            Part::Unit => whole_units(&both),
            Part::Run => default_run(&both),
            Part::Text => capture::text_formats(&both),
            Part::Wall => wall_time(&program),
            Part::Photos => photos::measure(&program),
            Part::Report => records::report(&program),
            Part::Station => station::pages(&program),
            #[cfg(unix)]
            Part::Postgres => lab::reports(&program),
            #[cfg(unix)]
            Part::Pool => lab::pool(shell, &program),
            Part::Soak => records::soak(&program),
            Part::Check => capture::compare(&program),
        }?;
        println!();
    }
    Ok(())
}

/// The character modules differ only in their glass.
fn modules() -> impl Iterator<Item = &'static str> {
    MODULES.into_iter().chain([CHARACTER_MODULES[0]])
}

/// The floor is the same suite's time on the bus alone, with no link and no pause between status reads.
fn rig_time(program: &Program, rig: &str) -> Result<()> {
    println!(
        "| Module | Rig time, {rig} | Floor | Ratio | `floor_seconds` | Wall time |\n|---|--:|--:|--:|--:|--:|"
    );
    for module in modules() {
        let started = Instant::now();
        let run = program.json(&format!("run --module {module} --rig {rig} --camera none"))?;
        let wall = started.elapsed().as_secs_f64();
        anyhow::ensure!(run["verdict"] == "pass", "{module} did not pass");
        let retains =
            list(&run["tests"]).iter().any(|test| test["name"] == format!("{module}::retention"));
        let seconds = run["rig_seconds"].as_f64().unwrap_or(f64::NAN)
            - if retains { RETENTION_SECONDS } else { 0.0 };
        let floor = program.json(&format!("run --module {module} --camera none --internal-tight-polling"))?["bus_seconds"].as_f64().unwrap_or(f64::NAN);
        println!(
            "| {module} | {seconds:.2} s | {floor:.2} s | {:.2} | {:.2} s | {wall:.1} s |",
            seconds / floor,
            run["floor_seconds"].as_f64().unwrap_or(f64::NAN)
        );
    }
    Ok(())
}

fn whole_units(programs: &[Program]) -> Result<()> {
    println!("| Module | Program | Rig time | Of that, the glass |\n|---|---|--:|--:|");
    for module in modules() {
        for (program, label) in programs.iter().zip(LABELS) {
            // An older build may not have the module.
            if label != LABELS[0] && program.json(&format!("modules {module}")).is_err() {
                continue;
            }
            let run = program.json(&format!("run --module {module} --margin"))?;
            anyhow::ensure!(run["verdict"] == "pass", "{module} did not pass");
            let [whole, glass] = [Some(&run), list(&run["tests"]).last()]
                .map(|part| part.and_then(|part| part["rig_seconds"].as_f64()).unwrap_or(f64::NAN));
            println!("| {module} | {label} | {whole:.2} s | {glass:.2} s |");
        }
    }
    Ok(())
}

/// The median of three runs.
fn default_run(programs: &[Program]) -> Result<()> {
    for (program, label) in programs.iter().zip(LABELS) {
        let mut times = Vec::new();
        for _ in 0..3 {
            let started = Instant::now();
            anyhow::ensure!(
                program.json("run")?["verdict"] == "pass",
                "the default run did not pass"
            );
            times.push(started.elapsed());
        }
        times.sort();
        println!("`lcdrig run`, {label}: {:.2?}", times[1]);
    }
    Ok(())
}

fn wall_time(program: &Program) -> Result<()> {
    let mut settings = vec![String::new()];
    for module in MODULES {
        for switch in list(&program.json(&format!("modules {module}"))?["switches"]) {
            let values = list(&switch["values"]).iter().skip(1).filter_map(|value| value.as_str());
            settings.extend(values.map(|value| {
                format!("--switch {}={value}", switch["name"].as_str().unwrap_or_default())
            }));
        }
    }
    // The built-in fixtures promise a peek.
    settings.retain(|setting| !setting.ends_with("peek=none"));
    settings.sort();
    settings.dedup();
    let modules: String = MODULES.iter().map(|module| format!("--module {module} ")).collect();
    let mut times = Vec::new();
    for setting in &settings {
        let started = Instant::now();
        anyhow::ensure!(
            program.json(&format!("run {modules}{setting}"))?["verdict"] == "pass",
            "no pass with {setting}"
        );
        times.push((started.elapsed(), setting));
    }
    println!("All modules: {:.1?} by default.", times[0].0);
    times.iter().max().inspect(|(time, setting)| {
        println!("The slowest of {} settings: {time:.1?}, with {setting}.", settings.len())
    });
    Ok(())
}
