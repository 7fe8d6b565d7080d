//! The far end of `lcdrig run --pool`, on a rig's own Pi.

use std::io::{self, BufRead, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use lcdrig_base::error::{Error, InputError, RigError};
use lcdrig_base::verdict::Verdict;
use lcdrig_jobs::pool::parcel::{self, Delivery, Files, Order};
use lcdrig_rig::interrupt;

/// Whoever started the run holds its input open for as long as they want it.
pub fn stop_when_input_closes() -> Result<(), RigError> {
    interrupt::catch()?;
    std::thread::spawn(|| {
        io::copy(&mut io::stdin(), &mut io::sink()).ok();
        interrupt::raise();
    });
    Ok(())
}

pub fn run() -> Result<Verdict, Error> {
    let broken = |error: io::Error| RigError(format!("the pool's job cannot run here: {error}"));
    let mut line = String::new();
    io::stdin().lock().read_line(&mut line).map_err(broken)?;
    let order =
        serde_json::from_str::<Order>(&line).ok().filter(|order| order.version == parcel::VERSION);
    let order =
        order.ok_or_else(|| InputError("the job is of another release of lcdrig".to_owned()))?;
    // This process must outlive the run, to clear its folder.
    interrupt::catch()?;
    let folder = tempfile::tempdir().map_err(broken)?;
    order.files.unpack(folder.path())?;

    let rig = order.rig.or_else(|| std::env::var("LCDRIG_RIG").ok()).ok_or_else(|| {
        InputError(
            "the place has no tag `rig`; set it to its rig file's path, or to `virtual`".to_owned(),
        )
    })?;
    let rig = Path::new(&rig)
        .canonicalize()
        .ok()
        .filter(|path| path.is_file())
        .map_or(rig, |path| path.display().to_string());
    let mut run = Command::new(std::env::current_exe().map_err(broken)?);
    run.args(["run", "--json", "--internal-until-eof", "--out=out"]);
    run.args([format!("--rig={rig}"), format!("--store=out/{}", parcel::RECORDS)])
        .args(order.arguments);
    let ended = run.current_dir(&folder).stdin(Stdio::inherit()).output().map_err(broken)?;

    let (mut files, out) = (Files::default(), folder.path().join("out"));
    if out.is_dir() {
        files.add(".", &out)?;
    }
    let delivery = Delivery {
        exit_code: ended.status.code(),
        result: serde_json::from_slice(&ended.stdout).unwrap_or_default(),
        said: String::from_utf8_lossy(&ended.stderr).into_owned(),
        files,
    };
    // On a line of its own, whatever the Pi's shell has printed.
    writeln!(io::stdout(), "\n{}", serde_json::json!(delivery)).map_err(broken)?;
    Ok(Verdict::Pass)
}
