//! `lcdrig learn`

use std::path::{Path, PathBuf};

use lcdrig_base::error::{Error, InputError};
use lcdrig_base::files;
use lcdrig_base::verdict::Verdict;
use lcdrig_jobs::attempts;
use lcdrig_jobs::learning::{self, Lesson};
use lcdrig_jobs::workplace::{Folders, Workplace};
use lcdrig_suite::session::Session;
use serde_json::json;

use super::options;
use super::output::Output;

#[derive(clap::Args)]
pub struct Args {
    /// The reference to write. One that is there already is kept under another name
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// The folder of goldens [default: golden]
    #[arg(long, value_name = "DIR", env = "LCDRIG_GOLDENS")]
    goldens: Option<PathBuf>,
    #[command(flatten)]
    target: options::Target,
}

pub fn run(args: &Args, output: Output) -> Result<Verdict, Error> {
    let (rig, fixture) = args.target.resolve()?;
    if args.out.is_dir() {
        return Err(InputError::in_file(
            &args.out,
            "it is a folder; name a file, such as reference.yaml",
        )
        .into());
    }
    let folders = Folders {
        goldens: args.goldens.clone(),
        out: std::env::var_os("LCDRIG_OUT").map(PathBuf::from),
    };
    let workplace = Workplace { rig, folders, reference: None };
    let plan = workplace.plan(&[])?;
    let entries = learning::entries(&fixture)?;
    attempts::provenance(&plan, &workplace.rig, &fixture, &entries)?;
    output.say(options::banner(&workplace.rig));
    let mut session = Session::new(plan);
    for entry in &entries {
        let record = session.run(entry);
        if record.verdict > Verdict::Pass {
            super::run::print_case(&record, output);
        }
    }
    session.finish_module();
    session.rig_errors.iter().for_each(|error| output.say(format_args!("rig error: {error}")));

    let diagnosis: Vec<_> = session.records.iter().flat_map(|record| &record.diagnosis).collect();
    let mut object = json!({ "module": fixture.id, "simulated": session.simulated, "diagnosis": diagnosis, "found": {} });
    let verdict = match learning::conclude(&fixture, &session) {
        Some(lesson) => {
            show(&lesson, output);
            save(&lesson.reference.text(), &args.out, output)?;
            let Lesson { reference, advice } = lesson;
            object["found"] = json!(reference.switches);
            object["unseen"] = json!(reference.unseen);
            object["unexplained"] = json!(reference.unexplained);
            object["advice"] = json!(advice);
            object["files"] = json!([args.out.to_string_lossy()]);
            if session.rig_errors.is_empty() {
                reference.verdict
            } else {
                reference.verdict.max(Verdict::Error)
            }
        }
        None => {
            diagnosis
                .iter()
                .for_each(|found| output.say(format_args!("{}: {}", found.kind, found.message)));
            output.say("The unit could not be studied, so nothing was written.");
            session.verdict()
        }
    };
    output.say(format_args!("{verdict}{}", if session.simulated { " (simulated)" } else { "" }));
    object["verdict"] = json!(verdict);
    output.object(object);
    Ok(verdict)
}

fn show(Lesson { reference, advice }: &Lesson, output: Output) {
    let found = reference.switches.iter().map(|(name, value)| vec![name.clone(), value.clone()]);
    let unseen = reference
        .unseen
        .iter()
        .map(|(name, reason)| vec![name.clone(), format!("not seen: {reason}")]);
    output.table("  ", &found.chain(unseen).collect::<Vec<_>>());
    advice.iter().for_each(|advice| output.say(format_args!("For such units to pass: {advice}")));
    if !reference.unexplained.is_empty() {
        output.say("This fits none of lcdrig's models. If the unit is good, please send the file to lcdrig's maintainers:");
        reference
            .unexplained
            .iter()
            .for_each(|observation| output.say(format_args!("  {observation}")));
    }
}

/// The old file may hold tolerances that someone has tuned.
fn save(text: &str, path: &Path, output: Output) -> Result<(), InputError> {
    if let Ok(old) = std::fs::read(path)
        && !old.is_empty()
        && old != text.as_bytes()
    {
        let mut spare =
            (1..).map(|number| PathBuf::from(format!("{}.old{number}", path.display())));
        let spare = spare.find(|spare| !spare.exists()).expect("the numbers do not end");
        files::write(&spare, &old)?;
        output.say(format_args!("kept the old file as {}", spare.display()));
    }
    files::write(path, text.as_bytes())?;
    output.say(format_args!("wrote {}", path.display()));
    Ok(())
}
