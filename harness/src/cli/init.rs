//! `lcdrig init`

use std::path::PathBuf;

use lcdrig_base::error::{Error, InputError};
use lcdrig_base::files;
use lcdrig_base::verdict::Verdict;
use lcdrig_controllers as controllers;
use lcdrig_jobs::wiring;
use lcdrig_netlist::kits::Kit;
use serde_json::json;

use super::output::Output;

#[derive(clap::Args)]
pub struct Args {
    /// It is made if need be
    #[arg(default_value = ".")]
    folder: PathBuf,
    /// The built-in module, or the fixture, that is most like yours
    #[arg(long, default_value = "ks0108-128x64")]
    module: String,
    /// `pi` (a Raspberry Pi, a probe and a Pico) or `laptop` (a Pico on one USB cable)
    #[arg(long, default_value = "pi")]
    kit: Kit,
}

pub fn run(args: &Args, output: Output) -> Result<Verdict, Error> {
    let fixture = controllers::load(&args.module)?;
    let content = match fixture.segments() {
        Some(glass) => format!("segments: [{}]", json!(glass.segments[0].name)),
        None => "text: Hello".to_owned(),
    };
    let starters = [
        ("module.yaml", fixture.document.text.clone()),
        ("rig.yaml", wiring::starter(args.kit, &fixture, "module.yaml")),
        (
            "cases/hello.yaml",
            format!(
                "# A case shows one thing and reads it back: `text`, `image` or `segments`.\nversion: 1\n{content}\n"
            ),
        ),
    ];
    let paths = starters.each_ref().map(|(name, _)| args.folder.join(name));
    if let Some(taken) = paths.iter().find(|path| path.symlink_metadata().is_ok()) {
        return Err(InputError::in_file(
            taken,
            "it is there already, so nothing was written; name another folder",
        )
        .into());
    }
    for (path, (_, text)) in paths.iter().zip(&starters) {
        files::write(path, text.as_bytes())?;
        output.say(format_args!("wrote {}", path.display()));
    }
    output.say(
        "\nEdit module.yaml to match your module's sheet. Then, in that folder:\n  \
         lcdrig run --module module.yaml --cases cases    # simulated\n  \
         lcdrig wiring --rig rig.yaml --out wiring.html   # to build the rig\n  \
         lcdrig doctor --rig rig.yaml                     # once it is built",
    );
    output.object(json!({ "files": paths.map(|path| path.to_string_lossy().into_owned()) }));
    Ok(Verdict::Pass)
}
