//! `lcdrig observe`

use std::path::PathBuf;

use lcdrig_base::error::{Error, RigError};
use lcdrig_base::verdict::Verdict;
use lcdrig_rig::hardware::observer::Observer;
use lcdrig_rig::real::observer::{self, remote};
use lcdrig_sim::rigs::pi::Replay;

#[derive(clap::Args)]
pub struct Args {
    /// For lcdrig's own tests: a simulated Pi that sees this capture, whose channels are named like GPIO4
    #[arg(long, hide = true)]
    internal_replay: Option<PathBuf>,
}

pub fn run(args: &Args) -> Result<Verdict, Error> {
    let open = |wiring: &_| match &args.internal_replay {
        Some(path) => Replay::open(path, wiring)
            .map(|replay| Box::new(replay) as Box<dyn Observer>)
            .map_err(|error| RigError(error.0)),
        None => observer::open_pi(wiring),
    };
    remote::serve(std::io::stdin().lock(), std::io::stdout().lock(), open)?;
    Ok(Verdict::Pass)
}
