//! `lcdrig flash`

use lcdrig_base::error::{Error, InputError};
use lcdrig_base::verdict::Verdict;
use lcdrig_controllers as controllers;
use lcdrig_jobs::rigs::RigChoice;
use lcdrig_rig::dut::{Flash, Flashing};
use lcdrig_suite::bench::RigSource;
use serde_json::json;

use super::options;
use super::output::Output;

#[derive(clap::Args)]
pub struct Args {
    /// Flash even if the DUT runs this build already
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    rig: options::Rig,
}

pub fn run(args: &Args, output: Output) -> Result<Verdict, Error> {
    let (setup, fixture) = args.rig.setup_for_any(None)?;
    if matches!(setup.choice, RigChoice::Virtual) {
        return Err(InputError(
            "the virtual rig has nothing to flash; name your rig's file with --rig".to_owned(),
        )
        .into());
    }
    output.say(options::banner(&setup));
    let mut dut = controllers::subject(&fixture).dut_on(setup.open(&fixture)?);
    // Without a probe there is no image to compare with, which must not read as "up to date".
    let has_probe = setup.file().is_none_or(|file| file.probe.is_some());
    let running =
        dut.connect(if args.force || !has_probe { Flashing::Always } else { Flashing::IfNeeded })?;
    dut.power_down()?;
    let (build, flashed) = (format!("{:016x}", running.build), running.flash.is_some());
    running.flash.inspect(|flash| output.say(describe(flash)));
    output.say(format_args!(
        "{} build {build}",
        if flashed { "flashed and greeted" } else { "the DUT already runs" }
    ));
    output.object(json!({
        "simulated": setup.is_simulated(),
        "flashed": flashed,
        "attempts": running.flash.map_or(0, |flash| flash.attempts),
        "flash": running.flash.as_ref().map(json),
        "build": build,
        "protocol": lcdrig_protocol::VERSION,
    }));
    Ok(Verdict::Pass)
}

pub fn describe(Flash { written, attempts, time }: &Flash) -> String {
    let verified = if written.verified { "verified" } else { "did not verify" };
    let retried = if *attempts > 1 { format!(", at attempt {attempts}") } else { String::new() };
    let seconds = time.as_seconds();
    format!(
        "wrote {} bytes of firmware and {verified} them in {seconds:.1} s{retried}",
        written.bytes
    )
}

pub fn json(flash: &Flash) -> serde_json::Value {
    json!({
        "bytes": flash.written.bytes,
        "verified": flash.written.verified,
        "attempts": flash.attempts,
        "seconds": flash.time.as_seconds(),
    })
}
