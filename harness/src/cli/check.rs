//! `lcdrig check`

use std::path::{Path, PathBuf};

use super::output::{Output, warn};
use crate::capture::{Assignment, Capture, ChannelMap, Window};
use crate::check::{Checker, GoldenResult, Report, Screen};
use crate::error::{Error, InputError};
use crate::picture::{Difference, Origin, Picture};
use crate::units::{Hertz, Time};
use crate::verdict::Verdict;
use crate::{files, fixture};

#[derive(clap::Args)]
pub struct Args {
    /// A VCD file
    capture: PathBuf,
    /// A built-in module's id or a fixture's path
    #[arg(long)]
    module: String,
    /// Which channel is which signal: ROLE=CHANNEL, ROLE=!CHANNEL (inverted), ROLE=0 or ROLE=1
    #[arg(long, value_name = "ROLE=CHANNEL,...", value_delimiter = ',')]
    map: Vec<Assignment>,
    /// The analyser's sample rate, such as 24MHz, which sets the uncertainty of every time
    #[arg(long, value_name = "HZ", value_parser = sample_rate)]
    sample_rate: Option<Hertz>,
    /// Ignore all before this time
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    from: Option<Time>,
    /// Ignore all after this time
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    to: Option<Time>,
    /// Write the last screen, as .png or .pbm
    #[arg(long, value_name = "FILE")]
    screen: Option<PathBuf>,
    /// Compare the last screen with this picture
    #[arg(long, value_name = "PNG")]
    golden: Option<PathBuf>,
    /// Where the pictures of a mismatch go
    #[arg(long, value_name = "DIR", env = "LCDRIG_OUT", default_value = "lcdrig-out")]
    out: PathBuf,
}

/// A bare number is in hertz.
fn sample_rate(text: &str) -> Result<Hertz, String> {
    if text.parse::<f64>().is_ok() { format!("{text}Hz").parse() } else { text.parse() }
}

impl Args {
    fn window(&self) -> Result<Window, InputError> {
        let window =
            Window { from: self.from.unwrap_or(-Time::MAX), to: self.to.unwrap_or(Time::MAX) };
        (window.from < window.to)
            .then_some(window)
            .ok_or_else(|| InputError("--from must be before --to".to_owned()))
    }

    fn check_screen_path(&self) -> Result<(), InputError> {
        let Some(screen) = &self.screen else {
            return Ok(());
        };
        if !["png", "pbm"].iter().any(|end| files::has_extension(screen, end)) {
            return Err(InputError::in_file(
                screen,
                "--screen writes .png or .pbm; end the name with one",
            ));
        }
        let is_screen =
            |path: &Path| screen.exists() && path.canonicalize().ok() == screen.canonicalize().ok();
        if self.golden.as_deref().is_some_and(is_screen) {
            return Err(InputError::in_file(
                screen,
                "--screen would overwrite the golden; choose another name",
            ));
        }
        Ok(())
    }
}

pub fn run(args: &Args, output: Output) -> Result<Verdict, Error> {
    let (fixture, _) = fixture::load(&args.module)?;
    let window = args.window()?;
    args.check_screen_path()?;
    let golden = args
        .golden
        .as_ref()
        .map(|path| Picture::load_reference(path, fixture.controller.screen_size()))
        .transpose()?;
    let mut capture = Capture::open(&args.capture)?;
    capture.sample_period = args.sample_rate.map(Hertz::period).or(capture.sample_period);
    let map = ChannelMap::new(&fixture, &capture.channels, &args.map)?;
    let simulated = capture.simulated;

    let mut checker = Checker::new(&fixture);
    let resolution = capture.play(&map, window, |at, pins| checker.feed(at, pins))?;
    let mut report = Report::new(checker.finish(resolution.uncertainty), resolution, map.notes);
    let origin = if simulated { Origin::Simulated } else { Origin::Observed };
    if let Some(path) = &args.screen {
        match &report.findings.screen {
            Screen { stand_in: Some(picture), .. } => picture.save(path, Origin::StandInFont)?,
            Screen { picture, .. } => picture.save(path, origin)?,
        }
    }
    report.golden = golden.map(|golden| compare(&report, &golden, args, origin));

    let label = if simulated { " (a SIMULATED capture)" } else { "" };
    let transfers = report.findings.log.transfers;
    output.say(format_args!(
        "{}{label}: {transfers} transfers to a {}",
        args.capture.display(),
        fixture.id
    ));
    if transfers > 0 {
        output.say(format_args!("every time is +/- {}", resolution.uncertainty));
        output.table("  ", &report.timing_rows());
    }
    report.lines().iter().for_each(|line| output.say(line));
    output.say(report.verdict());
    let mut object = report.to_json();
    (object["module"], object["simulated"]) = (fixture.id.into(), simulated.into());
    output.object(object);
    Ok(report.verdict())
}

fn compare(report: &Report, golden: &Picture, args: &Args, origin: Origin) -> GoldenResult {
    let mut result = report.findings.against(golden);
    if result.wrong > 0 {
        let difference = Difference::new(golden, &report.findings.screen.picture);
        let folder =
            files::new_numbered_folder(&args.out.join("check"), &files::stem(&args.capture));
        match folder.and_then(|folder| difference.save_all(&folder, origin)) {
            Ok(paths) => result.files = paths,
            Err(error) => warn(format_args!("warning: {error}; give another folder with --out")),
        }
    }
    result
}
