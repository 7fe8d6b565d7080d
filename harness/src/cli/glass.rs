//! `lcdrig glass`

use std::path::{Path, PathBuf};

use lcdrig_base::error::{Error, InputError};
use lcdrig_base::files;
use lcdrig_base::picture::Origin;
use lcdrig_base::verdict::Verdict;
use lcdrig_controllers as controllers;
use lcdrig_evidence::glass::{self, Layout};
use lcdrig_evidence::golden::Key;
use lcdrig_jobs::rigs::RigSetup;
use lcdrig_module::fixture::Fixture;
use lcdrig_suite::bench::{CaseRecord, Entry, Operator, Plan, RigSource, Viewing};
use lcdrig_suite::cases::glass as cases;
use lcdrig_suite::session::Session;
use serde_json::json;

use super::output::Output;
use super::{options, terminal};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    target: options::Target,
    /// Write the patterns here as PNG, one pixel per dot, and judge nothing
    #[arg(long, value_name = "DIR", conflicts_with_all = ["photos", "learn", "by_eye", "show", "keep_photos"])]
    write_patterns: Option<PathBuf>,
    /// Judge photos taken earlier, named like the patterns [default: use the rig's camera]
    #[arg(long, value_name = "DIR", conflicts_with_all = ["by_eye", "show", "keep_photos", "faults"])]
    photos: Option<PathBuf>,
    /// The unit is known to be good: confirm the segment map, and keep each segment's place
    #[arg(long, conflicts_with_all = ["by_eye", "show"])]
    learn: bool,
    /// Ask an operator about each pattern
    #[arg(long, conflicts_with_all = ["show", "keep_photos"])]
    by_eye: bool,
    /// Show each pattern until Enter is pressed, for photos taken by hand
    #[arg(long, conflicts_with = "keep_photos")]
    show: bool,
    /// Keep the camera's photos here
    #[arg(long, value_name = "DIR")]
    keep_photos: Option<PathBuf>,
    #[command(flatten)]
    folders: options::Folders,
}

pub fn run(args: &Args, output: Output) -> Result<Verdict, Error> {
    let (setup, fixture) = args.target.resolve()?;
    if let Some(folder) = &args.write_patterns {
        return write_patterns(&fixture, folder, output);
    }
    if args.learn && fixture.segments().is_none() {
        return Err(
            InputError(format!("{} has dots, whose places need no learning", fixture.id)).into()
        );
    }
    let (record, verdict, simulated) = match &args.photos {
        Some(folder) => judge_photos(args, &fixture, folder)?,
        None => look(args, setup, &fixture, output)?,
    };
    if args.show && verdict == Verdict::Pass {
        output.say("Name each photo like its pattern, then run `lcdrig glass --photos DIR`.");
        output.object(json!({ "module": fixture.id, "simulated": simulated }));
        return Ok(verdict);
    }

    for found in &record.diagnosis {
        output.say(format_args!("{} ({}): {}", found.kind, found.class, found.message));
    }
    record
        .message
        .iter()
        .filter(|_| record.diagnosis.is_empty())
        .for_each(|message| output.say(message));
    record.notes.iter().for_each(|note| output.say(note));
    record.files.iter().for_each(|path| output.say(format_args!("wrote {}", path.display())));
    output.say(format_args!("{verdict}{}", if simulated { " (simulated)" } else { "" }));
    output.object(json!({
        "verdict": verdict,
        "module": fixture.id,
        "simulated": simulated,
        "basis": record.basis,
        "message": record.message,
        "diagnosis": record.diagnosis,
        "glass": record.glass,
        "notes": record.notes,
        "files": record.files.iter().map(|path| path.to_string_lossy()).collect::<Vec<_>>(),
    }));
    Ok(verdict)
}

fn write_patterns(fixture: &Fixture, folder: &Path, output: Output) -> Result<Verdict, Error> {
    let mut written = Vec::new();
    for pattern in glass::patterns(fixture) {
        let path = folder.join(format!("{}.png", pattern.name));
        pattern.picture.save(&path, Origin::Drawn)?;
        output.say(format_args!("wrote {}", path.display()));
        written.push(json!({ "name": pattern.name, "file": path.to_string_lossy() }));
    }
    output.object(json!({ "module": fixture.id, "patterns": written }));
    Ok(Verdict::Pass)
}

/// What was found, the verdict, and whether it was simulated.
type Seen = (CaseRecord, Verdict, bool);

fn judge_photos(args: &Args, fixture: &Fixture, folder: &Path) -> Result<Seen, Error> {
    let photos = glass::photos_in(folder, &glass::patterns(fixture))?;
    let simulated = photos.iter().any(|photo| photo.simulated);
    let mut record =
        CaseRecord::new(&Key { module: fixture.id.clone(), case: cases::NAME.to_owned() });
    let assessment = if args.learn {
        let ((assessment, layout), path) = (
            glass::learn(fixture, &photos),
            Layout::path(&args.folders.given().goldens(), fixture),
        );
        if let Some(layout) = layout {
            layout.save(&path)?;
            record.files.push(path);
        }
        assessment
    } else {
        let layout = Layout::find(&args.folders.given().existing_goldens()?, fixture, simulated)?;
        glass::judge(fixture, &photos, layout.as_ref(), None)
    };
    if let Some(annotated) = &assessment.annotated {
        let folder =
            files::new_numbered_folder(&args.folders.given().out().join(&fixture.id), cases::NAME);
        let (path, origin) =
            (folder.map(|folder| folder.join("glass.png")), Origin::of_rig(simulated));
        match path.and_then(|path| annotated.save(&path, origin).map(|()| path)) {
            Ok(path) => record.files.push(path),
            Err(error) => record.notes.push(format!("{error}; give another folder with --out")),
        }
    }
    let verdict = assessment.verdict;
    record.take_in(assessment);
    Ok((record, verdict, simulated))
}

fn look(args: &Args, rig: RigSetup, fixture: &Fixture, output: Output) -> Result<Seen, Error> {
    if !rig.has_camera() && !args.by_eye && !args.show {
        let problem = "the rig has no camera; add one to its file, or give --by-eye or --photos";
        return Err(InputError(problem.to_owned()).into());
    }
    let goldens = if args.learn {
        args.folders.given().goldens()
    } else {
        args.folders.given().existing_goldens()?
    };
    let case = match (args.learn, args.show) {
        (true, _) => cases::learning_case(Layout::path(&goldens, fixture)),
        (_, true) => cases::showing_case(),
        _ => Layout::find(&goldens, fixture, rig.is_simulated()).map(|_| cases::case())?,
    };
    output.say(options::banner(&rig));
    let viewing = Viewing {
        operator: Operator::looking_if(args.by_eye),
        console: Some(terminal::console()),
        keep_photos: args.keep_photos.clone(),
        glass_follows: false,
    };
    let mut session = Session::new(Plan {
        goldens,
        out: args.folders.given().out(),
        viewing,
        diagnose: true,
        ..Plan::bare(rig)
    });
    let mut record = session.run(&Entry::new(&controllers::subject(fixture), case));
    session.finish_module();
    record.notes.extend(session.rig_errors.iter().map(|error| format!("rig error: {error}")));
    Ok((record, session.verdict(), session.simulated))
}
