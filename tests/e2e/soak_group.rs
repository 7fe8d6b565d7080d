//! `lcdrig soak` of several units in one chamber.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use crate::support::{Ran, Sandbox};

const GROUP: &str = "soak --module ht1621-32x4 --camera none --profile cycle.yaml --interval 30min --serial A --serial B --serial C";

fn with_profile() -> Sandbox {
    let sandbox = Sandbox::new();
    let stages = "[{ temperature: 60C, duration: 1h }, { temperature: -10C, duration: 1h }]";
    sandbox.write(
        "cycle.yaml",
        format!(
            "version: 1\nprofile: {{ name: cycle, powered: true, cycles: 2, recovery: 10min, stages: {stages} }}\n"
        ),
    );
    sandbox
}

fn hours(ran: &Ran) -> Vec<f64> {
    ran.list("units")
        .iter()
        .map(|unit| (unit["exposure_s"].as_f64().unwrap() / 360.0).round() / 10.0)
        .collect()
}

#[test]
fn a_failed_unit_and_a_lost_rig_stop_no_other_and_the_bound_is_pooled() {
    let sandbox = with_profile();
    let faults = "--serial D --unit-fault B=ram-stuck:3.1=0@40min --unit-fault C=link-loss:70min@90min --unit-fault D=link-loss:5min@30min";
    let ran = sandbox
        .lcdrig(&format!("{GROUP} {faults}"))
        .exits(1)
        .says("C: the group has gone on without this unit");
    assert_eq!(ran.each("units", "disposition"), ["pass", "fail", "unfinished", "pass"]);
    let each = hours(&ran);
    assert!(each[0] == 4.0 && each[1] < 1.0 && each[2] < 1.7 && each[3] == 4.0, "{each:?}");
    // One failure: half the 95% point of chi-squared with 4 degrees of freedom.
    let (unit_hours, bound) = (
        ran.json["unit_hours"].as_f64().unwrap(),
        ran.json["failures_per_hour_at_most"].as_f64().unwrap(),
    );
    assert!(
        (bound * unit_hours - 4.744).abs() < 0.001 && (9.5..10.5).contains(&unit_hours),
        "{bound} {unit_hours}"
    );

    // The units that have passed are still in the chamber.
    assert_eq!(
        hours(&sandbox.lcdrig(&format!("{GROUP} {faults}")).exits(1).says("gone on without")),
        each
    );
    let report = sandbox.lcdrig("report --soak --out group.html --out group.csv").exits(0);
    assert_eq!(report.json["group"]["id"], ran.json["id"]);
    assert!(sandbox.read("group.html").matches("series hue3 dash0").count() > 4);
    assert!(["\"A\"", "\"D\""].iter().all(|serial| sandbox.read("group.csv").contains(serial)));
}

#[test]
fn the_whole_group_resumes_after_a_kill() {
    let sandbox = with_profile();
    let mut soak = sandbox.command(GROUP).stdout(Stdio::piped()).spawn().unwrap();
    BufReader::new(soak.stdout.take().unwrap())
        .lines()
        .find(|line| line.as_ref().unwrap().contains("cycle 2 of 2"))
        .unwrap()
        .unwrap();
    soak.kill().and_then(|()| soak.wait()).unwrap();
    let ran = sandbox.lcdrig(GROUP).exits(0).says("started again");
    assert!(hours(&ran) == [4.0; 3] && sandbox.lcdrig("report").list("soaks").len() == 3);
    assert_eq!(
        sandbox.lcdrig(GROUP).exits(0).says("C: This unit has been through").json["id"],
        ran.json["id"]
    );
}

#[test]
fn each_rig_needs_a_serial_of_its_own() {
    for (units, words) in [
        ("--rig virtual --rig virtual --serial A", "a --rig and a --serial for each"),
        ("--serial A --serial a", "of its own"),
        ("--serial A --serial B --unit-fault C=absent", "names `C`"),
    ] {
        Sandbox::new()
            .lcdrig(&format!("soak --module ht1621-32x4 --duration 1h {units}"))
            .exits(2)
            .says(words);
    }
}

#[cfg(unix)]
#[test]
fn real_rigs_drive_their_one_chamber_once_and_one_that_is_missing_stops_no_other() {
    let chamber = "chamber:\n  set: [sh, -c, 'echo {temperature} >> set.log; echo {temperature} > now']\n  temperature: { command: [cat, now] }\n";
    let rigs = [(); 2].map(|()| crate::pty::PtyRig::new("ht1621-32x4", chamber, ""));
    let sandbox = Sandbox::new();
    sandbox.write("missing.yaml", crate::pty::rig_file("ht1621-32x4", ""));
    sandbox.write("hot.yaml", "version: 1\nprofile: { name: hot, powered: true, recovery: 1s, stages: [{ temperature: 50C, duration: 2s }] }\n");
    let [one, other] =
        [0, 1].map(|index| rigs[index].sandbox.path("rig.yaml").display().to_string());
    let units =
        format!("--rig missing.yaml --serial X --rig {one} --serial A --rig {other} --serial B");
    let ran = sandbox.lcdrig(&format!("soak --profile hot.yaml --interval 1min {units}")).exits(3);
    assert_eq!(ran.each("units", "disposition"), ["unfinished", "pass", "pass"]);
    assert!(
        rigs[0].sandbox.read("set.log") == "25\n50\n25\n"
            && !rigs[1].sandbox.path("set.log").exists()
    );
    rigs.into_iter().for_each(crate::pty::PtyRig::assert_left_safe);
}
