//! The command line: thin commands over the library.

mod amend;
mod capture;
mod check;
mod desk;
mod doctor;
mod flash;
mod glass;
mod golden;
mod help;
mod init;
mod inspect;
mod judge;
mod learn;
mod lots;
mod margin;
mod merge;
mod modules;
mod observe;
mod options;
mod output;
mod plan;
mod pool;
mod pool_agent;
mod pool_run;
#[cfg(unix)]
mod pty;
mod report;
mod run;
mod sign;
mod soak;
mod station;
mod terminal;
mod trials;
mod watch;
mod wiring;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use encoding_rs::Encoding;
use lcdrig_base::error::Error;
use lcdrig_base::text::without_passwords;
use lcdrig_base::verdict::Verdict;
use serde_json::json;

use self::output::Output;

/// Hardware-in-the-loop tests for monochrome LCD modules (T6963C, KS0108, HT1621, HD44780)
#[derive(Parser)]
#[command(
    name = "lcdrig",
    version,
    after_help = "Exit codes: 0 pass, 1 fail, 2 bad usage or input, 3 rig error, 4 inconclusive"
)]
struct Cli {
    /// Put one JSON object on stdout, and all else on stderr
    #[arg(long, global = true)]
    json: bool,
    /// The code page of text files that are not Unicode, such as gbk or windows-1252
    #[arg(long, global = true, value_name = "NAME", env = "LCDRIG_ENCODING", value_parser = encoding)]
    encoding: Option<&'static Encoding>,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Start a folder with a rig file, a fixture and a case to edit
    Init(init::Args),
    /// Run the suite
    Run(Box<run::Args>),
    /// Study a known-good unit, and write its reference
    Learn(learn::Args),
    /// Judge a capture of anyone's bus traffic, and rebuild the screen
    Check(check::Args),
    /// Check the glass with a camera, from photos, or with an operator
    Glass(glass::Args),
    /// Print the sampling plan for a lot
    Plan(plan::Args),
    /// Inspect a lot: scan, test and count its units until it is decided
    Inspect(Box<inspect::Args>),
    /// Serve the inspector's pages, for a browser
    Station(Box<station::Args>),
    /// Correct a lot's record: void a unit's attempts, or change a defect's class or the terms
    Amend(amend::Args),
    /// Sign a decided lot off, or accept it on concession
    Sign(sign::Args),
    /// Run a reliability test for hours or days
    Soak(soak::Args),
    /// Report on a run, a unit, a lot, a supplier or a soak
    Report(report::Args),
    /// Take the records of other stations into a store
    Merge(merge::Args),
    /// List a labgrid pool's places, and free those that killed jobs have left
    Pool(pool::Args),
    /// List the built-in modules, or show one
    Modules(modules::Args),
    /// List, accept and reject pending goldens, and find orphans
    Golden(golden::Args),
    /// Sweep each timing parameter to where the module stops working
    Margin(margin::Args),
    /// Judge the screen and the timing of your own product's firmware
    Watch(watch::Args),
    /// Look into a capture
    #[command(subcommand)]
    Capture(capture::Action),
    /// Put lcdrig's firmware on the DUT
    Flash(flash::Args),
    /// Check each part of a rig, and say how to mend it
    Doctor(doctor::Args),
    /// List and draw a rig's parts and wires
    Wiring(wiring::Args),
    /// Sample this Pi's pins for a runner that reaches it over stdin and stdout
    Observe(observe::Args),
    /// Print the completions for a shell
    Completions { shell: clap_complete::Shell },
    /// For `run --pool`: its far end, on a rig's Pi
    #[command(hide = true)]
    InternalPoolRun,
    /// For lcdrig's own archive: write the man pages
    #[command(hide = true)]
    InternalMan { folder: std::path::PathBuf },
    /// For lcdrig's own tests: the virtual DUT behind a pseudo-terminal
    #[cfg(unix)]
    #[command(hide = true)]
    InternalPty(pty::Args),
}

fn encoding(name: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(name.as_bytes())
        .ok_or("try gbk, big5, shift_jis, euc-kr or windows-1252")
}

/// Runs `lcdrig` with this process's arguments.
pub fn main() -> ExitCode {
    let parsed = Cli::command()
        .try_get_matches()
        .and_then(|matches| Ok((Cli::from_arg_matches(&matches)?, matches)));
    let (cli, matches) = match parsed {
        Ok(parsed) => parsed,
        // It quotes the argument that it stumbled on, which may be a server's URL.
        Err(error) if without_passwords(&error.to_string()) != error.to_string() => {
            output::warn(error.to_string().trim_end());
            return ExitCode::from(2);
        }
        Err(error) => error.exit(),
    };
    let output = Output { json: cli.json };
    cli.encoding.map(|encoding| lcdrig_base::files::LEGACY_ENCODING.set(encoding));
    let result = match cli.command {
        Command::Init(args) => init::run(&args, output),
        Command::Completions { shell } => Ok(help::completions(Cli::command(), shell)),
        Command::InternalMan { folder } => help::man_pages(Cli::command(), &folder),
        Command::Run(args) => {
            run::run(*args, matches.subcommand_matches("run").unwrap_or(&matches), output)
        }
        Command::Pool(args) => pool::run(&args, output),
        Command::InternalPoolRun => pool_agent::run(),
        Command::Learn(args) => learn::run(&args, output),
        Command::Check(args) => check::run(&args, output),
        Command::Glass(args) => glass::run(&args, output),
        Command::Plan(args) => plan::run(&args, output),
        Command::Inspect(args) => inspect::run(*args, output),
        Command::Station(args) => station::run(*args, output),
        Command::Amend(args) => amend::run(args, output),
        Command::Sign(args) => sign::run(args, output),
        Command::Soak(args) => soak::run(&args, output),
        Command::Report(args) => report::run(&args, output),
        Command::Merge(args) => {
            return merge::run(&args, output).unwrap_or_else(|error| exit_code(Err(error), output));
        }
        Command::Modules(args) => modules::run(&args, output),
        Command::Golden(args) => golden::run(&args, output),
        Command::Margin(args) => margin::run(&args, output),
        Command::Watch(args) => watch::run(&args, output),
        Command::Capture(action) => capture::run(&action, output),
        Command::Flash(args) => flash::run(&args, output),
        Command::Doctor(args) => doctor::run(&args, output),
        Command::Wiring(args) => wiring::run(&args, output),
        Command::Observe(args) => observe::run(&args),
        #[cfg(unix)]
        Command::InternalPty(args) => pty::run(args),
    };
    exit_code(result, output)
}

/// Runs the suite as the `main` of a test target with `harness = false`.
///
/// The arguments are libtest's. The options of `lcdrig run` come from `LCDRIG_*` variables.
pub fn hil_main() -> ExitCode {
    run::hil().unwrap_or_else(|error| exit_code(Err(error), Output { json: false }))
}

fn exit_code(result: Result<Verdict, Error>, output: Output) -> ExitCode {
    match result {
        Ok(verdict) => verdict.exit_code().into(),
        Err(Error::Input(error)) => output.bad_input(&error.0, json!({})),
        Err(Error::Rig(error)) => {
            output::warn(format_args!("error: {error}"));
            output.object(json!({ "verdict": Verdict::Error, "error": error.0 }));
            Verdict::Error.exit_code().into()
        }
    }
}
