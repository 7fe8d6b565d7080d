//! `lcdrig check`

use std::path::{Path, PathBuf};

use lcdrig_base::error::{Error, InputError};
use lcdrig_base::files;
use lcdrig_base::picture::{Origin, Picture};
use lcdrig_base::units::{Hertz, Time};
use lcdrig_base::verdict::Verdict;
use lcdrig_controllers as controllers;
use lcdrig_evidence::bus::{Pins, RoundTrip};
use lcdrig_evidence::capture::{Assignment, Capture, ChannelMap, FORMATS, Played, Window};
use lcdrig_evidence::check::{Examiner, Report};
use serde_json::json;

use super::output::Output;
use super::{judge, options};

#[derive(clap::Args)]
pub struct Args {
    #[arg(help = format!("The capture, gzipped or not: {FORMATS}"))]
    capture: PathBuf,
    /// A built-in module's id or a fixture's path
    #[arg(long)]
    module: String,
    /// Which channel is which signal: ROLE=CHANNEL, ROLE=!CHANNEL (inverted), ROLE=0, ROLE=1 or ROLE=none (not probed)
    #[arg(long, value_name = "ROLE=CHANNEL,...", value_delimiter = ',')]
    map: Vec<Assignment>,
    /// The analyser's sample rate, such as 24MHz, which sets the uncertainty of every time
    #[arg(long, value_name = "HZ", value_parser = options::sample_rate)]
    sample_rate: Option<Hertz>,
    /// Ignore all before this time
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    from: Option<Time>,
    /// Ignore all after this time
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    to: Option<Time>,
    /// Write each distinct screen over time into this folder, which must be new or empty
    #[arg(long, value_name = "DIR")]
    screens: Option<PathBuf>,
    #[command(flatten)]
    pictures: judge::Pictures,
}

pub fn run(args: &Args, output: Output) -> Result<Verdict, Error> {
    let fixture = controllers::load(&args.module)?;
    let window = Window {
        from: args.from.unwrap_or(Window::ALL.from),
        to: args.to.unwrap_or(Window::ALL.to),
    };
    if window.from >= window.to {
        return Err(InputError("--from must be before --to".to_owned()).into());
    }
    let golden = args.pictures.load_golden(&fixture)?;
    let capture = Capture::open(&args.capture, args.sample_rate)?;
    let map = ChannelMap::new(&fixture, &capture.channels, &args.map)?;
    let origin = if capture.simulated { Origin::Simulated } else { Origin::Observed };

    let notes = [&capture.notes[..], &map.notes].concat();

    let subject = controllers::subject(&fixture);
    let mut examiner =
        Examiner::new(&fixture, &*subject.traffic, map.probes, &args.pictures.assume)?;
    examiner.author = capture.author;
    let mut album = args.screens.as_deref().map(|folder| Album::new(folder, origin)).transpose()?;
    let Played { resolution, ending } = capture.play(&map, window, |at, pins| {
        album.iter_mut().for_each(|album| album.before_change(at, &examiner));
        examiner.feed(at, pins);
    })?;
    let screens = album.map(|album| album.finish(&examiner)).transpose()?.unwrap_or_default();

    let findings =
        examiner.finish(ending.at.min(window.to), resolution.uncertainty, RoundTrip::default(), 0);
    let mut report = Report::new(findings, resolution, notes);
    report.notes.extend(
        args.screens
            .iter()
            .map(|folder| format!("wrote {} screens to {}", screens.len(), folder.display())),
    );
    report.is_cut_short = ending.is_abrupt && ending.at <= window.to;
    report.notes.push(match report.is_cut_short {
        true => format!("the file is cut short at {}; export it again, or judge only what it has with an earlier --to", ending.at.instant()),
        false => format!("the capture ends at {}", ending.at.instant()),
    });
    let (out, stem) = (args.pictures.out(), files::stem(&args.capture));
    let folder = || files::new_numbered_folder(&out.join("check"), &stem);
    args.pictures.apply(&mut report, golden.as_ref(), origin, folder)?;
    let title = args.capture.file_name().unwrap_or_default().to_string_lossy();
    let replay = |sink: &mut dyn FnMut(Time, Pins)| match args.capture.is_file() {
        true => Capture::open(&args.capture, args.sample_rate)?.play(&map, window, sink).map(drop),
        // A pipe cannot be read twice, so its page has no waveforms.
        false => Ok(()),
    };
    let page = (&*title, out.join(format!("check-{stem}.html")));
    let page = args.pictures.write_page(&mut report, (&fixture, origin), page, replay)?;
    let extra = json!({ "page": page, "screens": screens, "end_s": ending.at.as_seconds(), "cut_short": report.is_cut_short });
    Ok(judge::print(&report, &fixture, origin, extra, output))
}

/// The screens that someone looking at the glass would have seen.
struct Album<'a> {
    folder: &'a Path,
    origin: Origin,
    last_change: Option<Time>,
    last_look: Option<Time>,
    shown: Option<Picture>,
    written: Result<Vec<serde_json::Value>, InputError>,
}

impl<'a> Album<'a> {
    /// A pause this long ends an update.
    const QUIET: Time = Time::ms(2);
    /// For a driver that never pauses.
    const AT_LEAST_EVERY: Time = Time::ms(200);

    fn new(folder: &'a Path, origin: Origin) -> Result<Self, InputError> {
        if !files::entries(folder)?.is_empty() {
            return Err(InputError::in_file(
                folder,
                "it is not empty, and old screens would mix with new ones; choose another folder",
            ));
        }
        Ok(Self {
            folder,
            origin,
            last_change: None,
            last_look: None,
            shown: None,
            written: Ok(Vec::new()),
        })
    }

    fn before_change(&mut self, now: Time, examiner: &Examiner) {
        let last_look = *self.last_look.get_or_insert(now);
        if self.last_change.is_some_and(|last| {
            now - last >= Self::QUIET || now - last_look >= Self::AT_LEAST_EVERY
        }) {
            self.look(examiner);
            self.last_look = Some(now);
        }
        self.last_change = Some(now);
    }

    fn look(&mut self, examiner: &Examiner) {
        let (screen, at) = (examiner.screen(), self.last_change.unwrap_or_default());
        let picture = screen.stand_in.as_ref().unwrap_or(&screen.picture);
        let says_nothing =
            self.shown.is_none() && picture.count(None) == picture.width() * picture.height();
        if let Ok(written) = &mut self.written
            && !says_nothing
            && self.shown.replace(picture.clone()).as_ref() != Some(picture)
        {
            let path = self.folder.join(format!("{:05}-{}.png", written.len() + 1, at.instant()));
            let mut entry = json!({ "at_s": at.as_seconds(), "path": path.to_string_lossy() });
            if let Some(characters) = examiner.characters() {
                entry["text"] = characters.text().into();
            }
            written.push(entry);
            if let Err(error) = judge::save_screen(&screen, &path, self.origin) {
                self.written = Err(error);
            }
        }
    }

    fn finish(mut self, examiner: &Examiner) -> Result<Vec<serde_json::Value>, InputError> {
        self.look(examiner);
        self.written
    }
}
