//! `lcdrig internal-pty`, which only lcdrig's own tests use.

use std::path::PathBuf;

use lcdrig_base::error::Error;
use lcdrig_base::error::RigError;
use lcdrig_base::verdict::Verdict;
use lcdrig_jobs::rigs::RigChoice;
use lcdrig_sim::rigs::pty::Server;
use lcdrig_suite::bench::RigSource;

use super::options;

#[derive(clap::Args)]
pub struct Args {
    #[arg(long)]
    module: String,
    #[arg(long)]
    port: PathBuf,
    #[arg(long)]
    power_file: PathBuf,
    #[command(flatten)]
    rig: options::Rig,
}

pub fn run(args: Args) -> Result<Verdict, Error> {
    let (setup, fixture) = args.rig.setup_for(Some(&args.module))?;
    let mut rig = setup.open(&fixture)?;
    if let (RigChoice::Emulated, Some(flasher), Some(image)) =
        (&setup.choice, &mut rig.flasher, &rig.image)
    {
        flasher.program(image)?;
        flasher.start()?;
    }
    Server {
        link: rig.link,
        power: rig.power.ok_or_else(|| RigError("the rig has no switch".to_owned()))?,
        port: args.port,
        power_file: args.power_file,
    }
    .serve()?;
    Ok(Verdict::Pass)
}
