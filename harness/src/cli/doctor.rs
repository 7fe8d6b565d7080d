//! `lcdrig doctor`

use std::sync::Arc;

use lcdrig_base::error::{Error, RigError};
use lcdrig_base::verdict::Verdict;
use lcdrig_controllers as controllers;
use lcdrig_jobs::rigs::RigSetup;
use lcdrig_module::fixture::Fixture;
use lcdrig_rig::dut::Flashing;
use lcdrig_rig::hardware::Rig;
use lcdrig_rig::real::{self, Purpose};
use lcdrig_suite::bench::{Case, Entry, Plan, RigSource, Stop, Subject};
use lcdrig_suite::cases::current;
use lcdrig_suite::session::Session;
use serde_json::json;

use super::options;
use super::output::Output;

const ORDER: [&str; 11] = [
    "lock",
    "probe",
    "permissions",
    "port",
    "image",
    "firmware",
    "observer",
    "power",
    "meter",
    "socket",
    "camera",
];

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    target: options::Target,
}

#[derive(Default)]
struct Checks(Vec<(&'static str, Verdict, String)>);

impl Checks {
    /// The last word on a part counts.
    fn get(&self, name: &str) -> (Verdict, &str) {
        let found = self.0.iter().rfind(|(checked, ..)| *checked == name);
        found.map_or(
            (Verdict::NotChecked, "not reached, or not a part of this rig"),
            |(_, verdict, message)| (*verdict, message),
        )
    }

    fn note(&mut self, name: &'static str, result: Result<String, RigError>) -> bool {
        let (verdict, message) = result
            .map_or_else(|error| (Verdict::Error, error.0), |message| (Verdict::Pass, message));
        self.0.push((name, verdict, message));
        verdict == Verdict::Pass
    }
}

pub fn run(args: &Args, output: Output) -> Result<Verdict, Error> {
    let (setup, fixture) = args.target.rig.setup_for_any(args.target.module.as_deref())?;
    output.say(options::banner(&setup));
    let mut checks = Checks::default();
    let mut simulated = setup.is_simulated();
    if let Some(rig) = open(&setup, &fixture, &mut checks) {
        simulated |= exercise(rig, setup, &controllers::subject(&fixture), &mut checks);
    }

    let results = ORDER.map(|name| (name, checks.get(name)));
    output.table(
        "",
        &results.map(|(name, (verdict, message))| {
            vec![verdict.to_string(), name.to_owned(), message.to_owned()]
        }),
    );
    let verdict = Verdict::overall(results.map(|(_, (verdict, _))| verdict));
    output.say(format_args!("{verdict}{}", if simulated { " (simulated)" } else { "" }));
    let listed = results.map(|(name, (verdict, message))| json!({ "name": name, "verdict": verdict, "message": message }));
    output.object(json!({ "verdict": verdict, "simulated": simulated, "checks": listed }));
    Ok(verdict)
}

fn open(setup: &RigSetup, fixture: &Fixture, checks: &mut Checks) -> Option<Rig> {
    let Some(file) = setup.file() else {
        return setup.open(fixture).map_err(|error| checks.note("image", Err(error))).ok();
    };
    let assembly = real::assemble(file, setup.firmware.as_deref(), Purpose::Test);
    for part in assembly.parts {
        part.state.transpose().map(|state| checks.note(part.name, state));
    }
    assembly.rig
}

/// Flashes nothing. Returns whether the DUT turned out to be a virtual one.
fn exercise(rig: Rig, setup: RigSetup, subject: &Arc<Subject>, checks: &mut Checks) -> bool {
    let (mut dut, fixture) = (subject.dut_on(rig), &subject.fixture);
    let greeted = dut.connect(Flashing::Never).map(|running| {
        format!("protocol {}, build {:016x}", lcdrig_protocol::VERSION, running.build)
    });
    let advise = |error: RigError| {
        RigError(if error.0.contains("flash") {
            error.0
        } else {
            format!("{error}; on a new Pico, run `lcdrig flash`")
        })
    };
    if !checks.note("firmware", greeted.map_err(advise)) {
        return false;
    }
    let gates = subject.cases.all().into_iter().filter(|case| case.gate);
    let power = Case::new("power", |bench| {
        bench.note("the supply switched on");
        Ok(())
    });
    let steps = [("power", power), ("meter", current::case())]
        .into_iter()
        .chain(gates.map(|case| ("socket", case)));

    let mut session = Session::new(Plan { diagnose: true, ..Plan::bare(setup) });
    session.adopt(&fixture.id, dut);
    checks.0.push(("socket", Verdict::NotChecked, "the module cannot be read".to_owned()));
    for (name, case) in steps.chain([("observer", observer_case()), ("camera", camera_case())]) {
        let record = session.run(&Entry::new(subject, case));
        let causes = record.diagnosis.iter().map(|found| found.message.clone());
        let words: Vec<_> = record.message.into_iter().chain(record.notes).chain(causes).collect();
        if checks.get(name).0 <= Verdict::Pass {
            checks.0.push((
                name,
                record.verdict,
                if words.is_empty() {
                    format!("a {} answers", fixture.id)
                } else {
                    words.join("; ")
                },
            ));
        }
    }
    session.finish_module();
    for error in std::mem::take(&mut session.rig_errors) {
        checks.note("power", Err(error));
    }
    session.simulated
}

/// A walking one while the observer looks on, which finds a wire that is loose or crossed.
fn observer_case() -> Case {
    Case::new("observer", |bench| {
        if bench.sight().is_none() {
            return Err(Stop::NotChecked("the rig has none".to_owned()));
        }
        const CELLS: [u8; 8] = [0x01, 0x02, 0x04, 0x08, 0x10, 0x20, 0x40, 0x80];
        let findings = bench.observe(|dut| Ok(dut.write(0, &CELLS)?))?;
        let seen = findings
            .map(|findings| (findings.log.transfers, findings.log.written))
            .unwrap_or_default();
        let cell_mask = bench.fixture.anatomy.cell_mask();
        if !seen.1.windows(CELLS.len()).any(|window| window == CELLS.map(|cell| cell & cell_mask)) {
            let problem = format!(
                "it decoded {} transfers, but not the bytes that were sent; check its wires against `lcdrig wiring`",
                seen.0
            );
            return Err(Stop::Error(problem));
        }
        bench.note("it decodes what the DUT sends");
        Ok(())
    })
}

fn camera_case() -> Case {
    Case::new("camera", |bench| {
        if bench.dut.camera.is_none() {
            return Err(Stop::NotChecked("the rig has none".to_owned()));
        }
        let (width, height) = bench.dut.photograph()?.size();
        bench.note(format!("it takes photos of {width} x {height}; try it with `lcdrig glass`"));
        Ok(())
    })
}
