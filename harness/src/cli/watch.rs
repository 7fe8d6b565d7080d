//! `lcdrig watch`

use lcdrig_base::error::{Error, InputError};
use lcdrig_base::files;
use lcdrig_base::picture::Origin;
use lcdrig_base::units::Time;
use lcdrig_base::verdict::Verdict;
use lcdrig_controllers as controllers;
use lcdrig_evidence::capture::{self, Author, Probes, Resolution};
use lcdrig_evidence::check::{self, Examiner, Report};
use lcdrig_jobs::rigs::RigChoice;
use lcdrig_protocol::pico::WiringVersion;
use lcdrig_rig::dut::{self, DutError};
use lcdrig_rig::hardware::Image;
use lcdrig_suite::bench::RigSource;
use serde_json::json;

use super::output::Output;
use super::{judge, options};

#[derive(clap::Args)]
#[command(mut_arg("firmware", |firmware| firmware.env(None).help("Your product's ELF, to flash and watch from its reset [default: leave what runs]")))]
pub struct Args {
    /// A built-in module's id or a fixture's path [default: a real rig's own]
    #[arg(long, env = "LCDRIG_MODULE")]
    module: Option<String>,
    /// How long to watch
    #[arg(long, value_name = "TIME", default_value = "1s")]
    duration: Time,
    #[command(flatten)]
    pictures: judge::Pictures,
    #[command(flatten)]
    rig: options::Rig,
}

pub fn run(args: &Args, output: Output) -> Result<Verdict, Error> {
    let (mut setup, fixture) = args.rig.setup_for(args.module.as_deref())?;
    // A product's image knows nothing of the pins that later wirings add.
    if !lcdrig_jobs::wiring::has_eighth_control(&fixture) {
        setup.scenario.wiring = args.rig.wiring.unwrap_or(WiringVersion::One);
    }
    let product = args.rig.firmware.as_deref().map(Image::load).transpose()?;
    let usage = match (&setup.choice, &product) {
        (RigChoice::Virtual, _) => {
            Some("the virtual rig cannot run your firmware; give --rig emulated or a rig file")
        }
        (RigChoice::Emulated, None) => {
            Some("nothing runs on the emulated rig yet; give your ELF with --firmware")
        }
        _ => (args.duration <= Time::ZERO).then_some("--duration must be above zero"),
    };
    usage.map_or(Ok(()), |usage| Err(InputError(usage.to_owned())))?;
    let golden = args.pictures.load_golden(&fixture)?;
    let origin = if setup.is_simulated() { Origin::Simulated } else { Origin::Observed };

    let subject = controllers::subject(&fixture);
    let probes = Probes { missing: 0, tied: !fixture.connector.lines() };
    let mut examiner = Examiner::new(&fixture, &*subject.traffic, probes, &args.pictures.assume)?;

    output.say(options::banner(&setup));
    let recording = match dut::watch(
        setup.open_to_watch(&fixture)?,
        product.as_ref(),
        args.duration,
    ) {
        Ok(recording) => recording,
        Err(DutError::Rig(error)) => return Err(error.into()),
        Err(fault) => {
            let message = lcdrig_suite::bench::Stop::from(fault).to_string();
            output.say(format_args!("{message}\nfail"));
            output.object(json!({ "verdict": Verdict::Fail, "message": message, "simulated": setup.is_simulated() }));
            return Ok(Verdict::Fail);
        }
    };

    let folder = files::new_numbered_folder(&args.pictures.out().join(&fixture.id), "watch")?;
    let pins = folder.join("pins.vcd");
    capture::write_vcd(
        &pins,
        &recording,
        &fixture.connector.roles(),
        origin.label(),
        Author::Driver,
    )?;
    let mut notes = vec![format!("wrote {}", pins.display())];
    notes.extend((recording.gaps > 0).then(|| {
        format!(
            "the observer looked away {} times, for up to {}",
            recording.gaps, recording.longest_gap
        )
    }));
    let resolution = Resolution { uncertainty: recording.resolution, stated: true };
    let traffic = || check::at_the_module(&fixture, &recording);
    traffic().for_each(|(at, pins)| examiner.feed(at, pins));
    let [first, last] = [recording.changes.first(), recording.changes.last()]
        .map(|change| change.map_or(Time::ZERO, |&(at, _)| at));
    let findings = examiner.finish(
        last.max(first + args.duration),
        recording.resolution,
        recording.round_trip,
        recording.gaps,
    );
    let mut report = Report::new(findings, resolution, notes);
    let page = ("The watched bus", folder.join("watch.html"));
    args.pictures.apply(&mut report, golden.as_ref(), origin, || Ok(folder))?;
    let page = args.pictures.write_page(&mut report, (&fixture, origin), page, |sink| {
        traffic().for_each(|(at, pins)| sink(at, pins));
        Ok(())
    })?;
    let extra = json!({ "page": page, "capture": pins.to_string_lossy(), "gaps": recording.gaps, "longest_gap_ns": recording.longest_gap.as_ns() });
    Ok(judge::print(&report, &fixture, origin, extra, output))
}
