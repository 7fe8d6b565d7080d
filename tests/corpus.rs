//! Captures that other people's drivers and analysers made, from the folder that `LCDRIG_CORPUS` names.

mod support;

use std::path::{Path, PathBuf};

use libtest_mimic::{Arguments, Trial};
use support::Sandbox;

struct Driver {
    capture: &'static str,
    module: &'static str,
    options: &'static str,
    /// The limits that it breaks, with their worst values in nanoseconds.
    violations: &'static [(&'static str, f64)],
}

const fn legal(capture: &'static str, module: &'static str) -> Driver {
    Driver { capture, module, options: "", violations: &[] }
}

const DRIVERS: [Driver; 7] = [
    legal("t6963c-240x128", "gh240128-5101"),
    legal("t6963c-240x128", "240128k"),
    legal("ks0108-128x64", "ks0108-128x64"),
    Driver {
        options: "--map CS1=!left,CS2=!middle,CS3=!right",
        ..legal("ks0108-192x64", "sg19264a-2")
    },
    Driver {
        violations: &[("e_high", 260.0), ("e_low", 290.0)],
        ..legal("ks0108-128x64-too-fast", "ks0108-128x64")
    },
    legal("ht1621", "tian-dm10-02"),
    Driver {
        violations: &[("wr_high", 400.0), ("wr_low", 800.0)],
        ..legal("ht1621-too-fast", "tian-dm10-02")
    },
];

fn check_driver(corpus: &Path, driver: &Driver) {
    let file = |extension| corpus.join("drivers").join(format!("{}.{extension}", driver.capture));
    let sandbox = Sandbox::new();
    let ran = sandbox
        .copy_in(&file("vcd"), "bus.vcd")
        .lcdrig(&format!(
            "check bus.vcd --module {} --sample-rate 1GHz --screen screen.png {}",
            driver.module, driver.options
        ))
        .exits(i32::from(!driver.violations.is_empty()));
    for (name, worst_ns) in driver.violations {
        let limit = ran.named("timing", name);
        assert_eq!(
            (limit["verdict"].as_str(), limit["worst_ns"].as_f64()),
            (Some("fail"), Some(*worst_ns))
        );
    }
    if file("png").exists() {
        assert!(
            sandbox.picture("screen.png") == image::open(file("png")).unwrap().into_luma8(),
            "the picture differs"
        );
    } else {
        let lit = std::fs::read_to_string(file("segments")).unwrap();
        assert_eq!(ran.list("segments"), lit.split_whitespace().collect::<Vec<_>>());
    }
}

fn main() -> std::process::ExitCode {
    let corpus = std::env::var_os("LCDRIG_CORPUS").map(PathBuf::from);
    let trial = |name: String, body: Box<dyn FnOnce(&Path) + Send>| {
        let folder = corpus.clone().unwrap_or_default();
        let trial = Trial::test(name, move || {
            body(&folder);
            Ok(())
        });
        trial.with_ignored_flag(corpus.is_none())
    };
    let drivers = DRIVERS.map(|driver| {
        trial(
            format!("drivers::{}::{}", driver.capture, driver.module),
            Box::new(move |corpus| check_driver(corpus, &driver)),
        )
    });
    libtest_mimic::run(&Arguments::from_args(), drivers.into()).exit_code()
}
