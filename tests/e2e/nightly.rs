//! Nightly runs: the summary against earlier nights, and the example CI files.

use crate::inspection::BAD;
use crate::stores::edit;
use crate::support::Sandbox;

const RUN: &str = "run --module ht1621-32x4 --store lcdrig.db";

fn verdict(sandbox: &Sandbox, more: &str) -> String {
    let ran = sandbox.lcdrig(&format!("report --run {more}")).exits(0);
    ran.json["verdict"].as_str().unwrap().to_owned()
}

fn let_hours_pass(sandbox: &Sandbox, hours: u32) {
    let earlier =
        format!("strftime('%Y-%m-%dT%H:%M:%fZ', summary ->> 'started', '-{hours} hours')");
    edit(
        sandbox,
        "lcdrig.db",
        &format!("UPDATE attempts SET summary = json_set(summary, '$.started', {earlier})"),
    );
}

#[test]
fn only_a_run_that_judges_as_much_clears_a_failure() {
    for (fault, reruns) in [
        (BAD, &["::socket", "::ram", "--skip ram", "--fault link-loss"][..]),
        ("--fault glass-blank", &["--camera none"]),
        ("--fault link-loss", &["::socket"]),
    ] {
        let sandbox = Sandbox::new();
        let first = sandbox.lcdrig(&format!("{RUN} {fault}")).json["verdict"].take();
        for rerun in reruns {
            sandbox.lcdrig(&format!("{RUN} {rerun}"));
            assert_eq!(verdict(&sandbox, ""), first, "{fault}, then {rerun}");
        }
        sandbox.lcdrig(RUN).exits(0);
        assert_eq!(verdict(&sandbox, ""), "pass");
    }
}

#[test]
fn a_night_does_not_pass_without_an_expected_rig() {
    let sandbox = Sandbox::new();
    sandbox.lcdrig(&format!("{RUN} --rig-name one")).exits(0);
    assert_eq!(verdict(&sandbox, "--expect ONE"), "pass");
    assert_eq!(verdict(&sandbox, "--expect one=240128k"), "inconclusive");
    let missing =
        sandbox.lcdrig("report --run --expect one,two --exit-code --out junit.xml").exits(4);
    assert_eq!(missing.each("silent", "rig"), ["two"]);
    assert!(sandbox.read("junit.xml").contains("<error message=\"two is expected"));

    let_hours_pass(&sandbox, 24);
    sandbox.lcdrig(&format!("{RUN} --rig-name two")).exits(0);
    let verdicts = ["", "--expect one,two", "--expect two"].map(|more| verdict(&sandbox, more));
    assert_eq!(verdicts, ["inconclusive", "inconclusive", "pass"]);
}

#[test]
fn a_module_that_was_taken_off_its_rig_leaves_the_summary() {
    let sandbox = Sandbox::new();
    sandbox.lcdrig("run --module tian-dm10-02 --store lcdrig.db --fault glass-blank").exits(1);
    for expected in ["fail", "pass"] {
        let_hours_pass(&sandbox, 24);
        sandbox.lcdrig(RUN).exits(0);
        assert_eq!(verdict(&sandbox, ""), expected);
    }
    let night = sandbox.lcdrig("report --run").says("has not run tian-dm10-02");
    assert_eq!(night.each("attempts", "module"), ["ht1621-32x4"]);
    assert_eq!(verdict(&sandbox, "--expect virtual=tian-dm10-02"), "inconclusive");
}

#[test]
fn the_summary_names_new_failures_flaky_cases_and_shrinking_margins() {
    let sandbox = Sandbox::new();
    let night = |more: &str| {
        sandbox.lcdrig(&format!("run --module ks0108-128x64 --camera none --margin --skip ram --store nights.db --out out {more}"));
        sandbox.read("out/summary.md")
    };
    const LEAK: &str = "--fault ram-leak:0x3FF.1=1/200ms";
    for _ in 0..3 {
        assert!(night("").contains("No new failure, flaky case or shrinking margin."));
    }
    assert!(night("--switch speed=62%").contains("No new failure"));
    assert!(night("--switch speed=80%").contains("| shrinking margin | virtual | ks0108-128x64 | e\\_high needed | 90 ns from its limit, where 178 ns is usual |"));
    assert!(night(&format!("{LEAK} --rig-name other")).contains("| new failure | other |"));
    assert!(night(LEAK).contains("| new failure | virtual | ks0108-128x64 | retention |"));
    let spoilt = night("--fault link-loss");
    assert!(spoilt.contains("| rig error |") && !spoilt.contains("failure"), "{spoilt}");
    assert!(night(LEAK).contains("| still failing |"));
    let mended = night("");
    assert!(mended.contains("| fixed |") && !mended.contains("flaky"));
    assert!(night(LEAK).contains(
        "| flaky | virtual | ks0108-128x64 | retention | failed in 3 of the last 9 runs |"
    ));
}

#[cfg(unix)]
mod examples {
    use serde_yaml::Value;

    use crate::support::{Sandbox, checkout};

    fn example(name: &str) -> String {
        std::fs::read_to_string(checkout().join("examples").join(name)).unwrap()
    }

    /// The exit code of each script, run as a job on this rig would run it.
    fn job(sandbox: &Sandbox, rig: &str, fault: &str, scripts: &[String]) -> Vec<i32> {
        let run = |script: &String| {
            let mut shell = sandbox.shell(script);
            shell.env("HOME", sandbox.path(rig)).env("GITHUB_STEP_SUMMARY", "step-summary.md");
            shell.envs([
                ("LCDRIG_RIG_NAME", rig),
                ("LCDRIG_MODULE", "ht1621-32x4"),
                ("LCDRIG_FAULT", fault),
                ("RIGS", "one,two"),
            ]);
            shell.output().unwrap().status.code().unwrap()
        };
        scripts.iter().map(run).collect()
    }

    fn texts<'a>(values: impl Iterator<Item = &'a Value>) -> Vec<String> {
        values.filter_map(Value::as_str).map(str::to_owned).collect()
    }

    const HARMLESS: &str = "clock-jump";

    #[test]
    fn the_github_workflow_runs() {
        let (sandbox, workflow) =
            (Sandbox::new(), serde_yaml::from_str::<Value>(&example("ci/github.yml")).unwrap());
        let steps = |job: &str| {
            texts(
                workflow["jobs"][job]["steps"]
                    .as_sequence()
                    .unwrap()
                    .iter()
                    .map(|step| &step["run"]),
            )
        };
        // With no artifact, and then with one, which is unpacked without a folder of its own.
        assert_eq!(job(&sandbox, "one", HARMLESS, &steps("summary")), [4]);
        std::fs::remove_dir(sandbox.path("rigs")).unwrap();
        assert_eq!(job(&sandbox, "two", HARMLESS, &steps("rig")), [0, 0]);
        std::fs::rename(sandbox.path("lcdrig-out"), sandbox.path("rigs")).unwrap();
        assert_eq!(job(&sandbox, "one", HARMLESS, &steps("summary")), [4]);
        assert!(sandbox.read("night/summary.md").starts_with("# Run on two: inconclusive"));
        for (rig, fault, code) in
            [("one", HARMLESS, 0), ("two", "glass-blank", 1), ("three", "link-loss", 3)]
        {
            assert_eq!(job(&sandbox, rig, fault, &steps("rig")), [code, 0]);
            assert!(
                sandbox.path("lcdrig-out/junit.xml").exists()
                    && sandbox.path("lcdrig-out/report.html").exists()
            );
            std::fs::rename(sandbox.path("lcdrig-out"), sandbox.path(&format!("rigs/{rig}")))
                .unwrap();
        }
        assert_eq!(job(&sandbox, "one", HARMLESS, &steps("summary")), [1]);
        let summary = sandbox.read("step-summary.md");
        assert!(
            summary.contains("| new failure | two |") && summary.contains("| rig error | three |"),
            "{summary}"
        );
        assert_eq!(sandbox.lcdrig("report --store night/all.db").list("runs").len(), 5);
    }

    #[test]
    fn the_gitlab_pipeline_runs() {
        let (sandbox, pipeline) =
            (Sandbox::new(), serde_yaml::from_str::<Value>(&example("ci/gitlab.yml")).unwrap());
        let scripts = |job: &str| {
            texts(
                ["script", "after_script"]
                    .iter()
                    .filter_map(|key| pipeline[job][key].as_sequence())
                    .flatten(),
            )
        };
        assert_eq!(job(&sandbox, "one", HARMLESS, &scripts("rig")), [0, 0]);
        assert_eq!(job(&sandbox, "two", "ram-stuck:3.1=0", &scripts("rig")), [1, 0]);
        assert_eq!(job(&sandbox, "one", HARMLESS, &scripts("summary")), [0, 0, 1, 0]);
        assert!(
            sandbox.read("night/summary.md").starts_with("# Run on one, two: fail")
                && sandbox.path("rigs/two/junit.xml").exists()
        );
        assert!(sandbox.path("rigs/two/ht1621-32x4/ram-1/pins.vcd").exists());
    }

    #[test]
    fn the_systemd_unit_s_command_runs_and_does_not_start_over() {
        let unit = example("lcdrig-soak@.service");
        let command = unit
            .lines()
            .find_map(|line| line.strip_prefix("ExecStart=lcdrig "))
            .unwrap()
            .replace("%I", "SN-0042");
        let (sandbox, command) =
            (Sandbox::new(), format!("{command} --module dongfu-12864 --fault glass-row:3@2h"));
        let id = sandbox.lcdrig(&command).exits(1).json["id"].take();
        assert_eq!(
            sandbox.lcdrig(&command).exits(1).says("has been through this soak").json["id"],
            id
        );
    }
}
