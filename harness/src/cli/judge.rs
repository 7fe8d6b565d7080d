//! What `check` and `watch` share: the pictures to write and compare, and the report.

use std::path::{Path, PathBuf};

use lcdrig_base::error::{Error, InputError};
use lcdrig_base::files;
use lcdrig_base::picture::{Difference, Origin, Picture};
use lcdrig_base::units::Time;
use lcdrig_base::verdict::Verdict;
use lcdrig_evidence::bus::Pins;
use lcdrig_evidence::check::{Assumed, GoldenResult, Measurement, Report, Screen};
use lcdrig_module::fixture::Fixture;
use lcdrig_records::report::capture::Page;

use super::output::{Output, warn};

#[derive(clap::Args)]
pub struct Pictures {
    /// Write the last screen, as .png or .pbm
    #[arg(long, value_name = "FILE")]
    screen: Option<PathBuf>,
    /// Compare the last screen with this picture
    #[arg(long, value_name = "PNG")]
    golden: Option<PathBuf>,
    /// State that the capture missed: graphic_home, graphic_area, text_home, text_area, mode, start_line, interface
    #[arg(long, value_name = "NAME=VALUE,...", value_delimiter = ',')]
    pub assume: Vec<Assumed>,
    /// Write a page with the diagnosis into this folder. A failure's files go there too [default: lcdrig-out, and no page]
    #[arg(long, value_name = "DIR", env = "LCDRIG_OUT")]
    out: Option<PathBuf>,
}

pub fn save_screen(screen: &Screen, path: &Path, origin: Origin) -> Result<(), InputError> {
    match &screen.stand_in {
        Some(picture) => picture.save(path, Origin::StandInFont),
        None => screen.picture.save(path, origin),
    }
}

impl Pictures {
    pub fn out(&self) -> &Path {
        self.out.as_deref().unwrap_or(Path::new("lcdrig-out"))
    }

    /// Writes the page to `path`, if one was asked for. `replay` goes through the traffic once more.
    pub fn write_page(
        &self,
        report: &mut Report,
        (fixture, origin): (&Fixture, Origin),
        (title, path): (&str, PathBuf),
        replay: impl FnOnce(&mut dyn FnMut(Time, Pins)) -> Result<(), InputError>,
    ) -> Result<Option<String>, Error> {
        if self.out.is_none() {
            return Ok(None);
        }
        let mut page = Page::new(report, fixture);
        let mut excerpts = page.excerpts();
        if !excerpts.is_empty() {
            replay(&mut |at, pins| excerpts.iter_mut().for_each(|excerpt| excerpt.feed(at, pins)))?;
        }
        // The verdict stands without it.
        if let Err(error) =
            files::write(&path, page.render(title, origin == Origin::Simulated)?.as_bytes())
        {
            warn(format_args!("warning: {error}; give another folder with --out"));
            return Ok(None);
        }
        report.notes.push(format!("wrote {}", path.display()));
        Ok(Some(path.to_string_lossy().into_owned()))
    }
    /// Also finds a bad `--screen` before any work is done.
    pub fn load_golden(&self, fixture: &Fixture) -> Result<Option<Picture>, InputError> {
        if let Some(screen) = &self.screen {
            if !["png", "pbm"].iter().any(|end| files::has_extension(screen, end)) {
                return Err(InputError::in_file(
                    screen,
                    "--screen writes .png or .pbm; end the name with one",
                ));
            }
            let is_screen = |path: &Path| {
                screen.exists() && path.canonicalize().ok() == screen.canonicalize().ok()
            };
            if self.golden.as_deref().is_some_and(is_screen) {
                return Err(InputError::in_file(
                    screen,
                    "--screen would overwrite the golden; choose another name",
                ));
            }
        }
        self.golden
            .as_ref()
            .map(|path| Picture::load_reference(path, fixture.screen_size))
            .transpose()
    }

    /// `folder` makes the place for a mismatch's pictures.
    pub fn apply(
        &self,
        report: &mut Report,
        golden: Option<&Picture>,
        origin: Origin,
        folder: impl FnOnce() -> Result<PathBuf, InputError>,
    ) -> Result<(), InputError> {
        let findings = &report.findings;
        self.screen.iter().try_for_each(|path| save_screen(&findings.screen, path, origin))?;
        report.golden = golden.map(|golden| match findings.against(golden) {
            result if result.wrong == 0 => result,
            result => {
                let saved = folder().and_then(|folder| {
                    Difference::new(golden, &findings.screen.picture).save_all(&folder, origin)
                });
                let files = saved.inspect_err(|error| {
                    warn(format_args!("warning: {error}; give another folder with --out"))
                });
                GoldenResult { files: files.unwrap_or_default(), ..result }
            }
        });
        Ok(())
    }
}

/// `extra` holds the command's own JSON keys.
pub fn print(
    report: &Report,
    fixture: &Fixture,
    origin: Origin,
    extra: serde_json::Value,
    output: Output,
) -> Verdict {
    let (transfers, simulated) = (report.findings.log.transfers, origin == Origin::Simulated);
    output.say(format_args!(
        "{transfers} transfers to a {}{}",
        fixture.id,
        if simulated { " (SIMULATED)" } else { "" }
    ));
    if transfers > 0 {
        output.table("  ", &Measurement::table(&report.findings.timing));
    }
    report.lines().iter().for_each(|line| output.say(line));
    report.findings.causes.iter().for_each(|cause| output.say(cause));
    output.say(report.verdict());
    let mut object = report.to_json();
    (object["module"], object["simulated"]) = (fixture.id.clone().into(), simulated.into());
    extra.as_object().into_iter().flatten().for_each(|(key, value)| object[key] = value.clone());
    output.object(object);
    report.verdict()
}
