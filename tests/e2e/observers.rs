//! Runs with each kind of observer, and the traces that failures leave.

use std::process::Command;

use crate::support::{Ran, Sandbox, lcdrig};

fn timing<'a>(ran: &'a Ran, module: &str) -> &'a [serde_json::Value] {
    ran.named("tests", &format!("{module}::timing"))["timing"].as_array().unwrap()
}

#[test]
fn a_pi_decodes_the_slowed_bus() {
    for observer in ["pi4", "pi5"] {
        let ran = lcdrig(&format!(
            "run --module tian-dm10-02 --module dongfu-12864 --observer {observer}"
        ))
        .exits(0);
        for case in ["tian-dm10-02::digits", "dongfu-12864::start_line"] {
            assert_eq!(
                (&ran.named("tests", case)["basis"], &ran.named("tests", case)["verdict"]),
                (&"wire".into(), &"pass".into())
            );
        }
        lcdrig(&format!(
            "run tian-dm10-02::digits --observer {observer} --fault data-stuck:DATA=0"
        ))
        .exits(1);
    }
}

#[test]
fn with_a_pi_the_worst_case_comes_from_the_chip_and_the_mean_is_labelled() {
    let ran = lcdrig("run 240128k::timing --observer pi5").exits(0).says("mean ");
    let pulse: Vec<_> =
        timing(&ran, "240128k").iter().filter(|limit| limit["name"] == "pulse").collect();
    assert_eq!(
        [&pulse[0]["source"], &pulse[0]["statistic"], &pulse[0]["verdict"]],
        ["on-chip capture", "worst", "pass"]
    );
    assert_eq!(
        [&pulse[1]["source"], &pulse[1]["statistic"], &pulse[1]["verdict"]],
        ["equivalent time", "mean", "not-checked"]
    );
    assert!(
        pulse[1]["worst_ns"].is_null()
            && (pulse[1]["mean_ns"].as_f64().unwrap() - 104.0).abs() < 15.0
    );
}

#[test]
fn access_hold_and_busy_times_are_measured() {
    for observer in ["exact", "none"] {
        let ran = lcdrig(&format!("run sg19264a-2::timing --observer {observer} --fault slow-read:250ns --fault short-hold:60ns --switch busy-time=30us")).exits(0);
        for (name, range) in
            [("access", 234.0..=266.0), ("output_hold", 44.0..=76.0), ("busy", 24_000.0..=30_000.0)]
        {
            let limit =
                timing(&ran, "sg19264a-2").iter().find(|limit| limit["name"] == name).unwrap();
            assert!(range.contains(&limit["worst_ns"].as_f64().unwrap()), "{observer}: {limit}");
        }
    }
}

#[test]
fn without_an_observer_a_write_only_module_is_not_passed_on_the_rigs_own_timing() {
    lcdrig("run --module tian-dm10-02 --observer none --camera none")
        .exits(4)
        .says("the rig has no observer");
}

#[test]
fn a_gap_is_made_good_or_is_a_rig_error() {
    lcdrig("run tian-dm10-02::digits --fault observer-gap").exits(0);
    let ran = lcdrig("run dongfu-12864::timing --fault observer-gap:20us").exits(0);
    assert!(
        timing(&ran, "dongfu-12864")
            .iter()
            .filter(|limit| limit["verdict"] == "pass")
            .all(|limit| limit["source"] == "on-chip capture")
    );
    lcdrig(&format!("run tian-dm10-02::digits {}", "--fault observer-gap ".repeat(5)))
        .exits(3)
        .says("looked away");
}

#[test]
fn a_failure_leaves_a_vcd_that_shows_it() {
    for observer in ["exact", "none"] {
        let (sandbox, pins) = (Sandbox::new(), "lcdrig-out/dongfu-12864/data_lines-1/pins.vcd");
        sandbox
            .lcdrig(&format!(
                "run dongfu-12864::data_lines --observer {observer} --fault ram-stuck:0.4=1"
            ))
            .exits(1)
            .says(&pins.replace('/', std::path::MAIN_SEPARATOR_STR));
        let ran = sandbox
            .lcdrig(&format!("check {pins} --module dongfu-12864"))
            .exits(1)
            .says("column 0 read 0x11, not 0x01");

        // PulseView reads VCD through the same library.
        if let Ok(shown) = Command::new("sigrok-cli")
            .args(["-I", "vcd", "--show", "-i"])
            .arg(sandbox.path(pins))
            .output()
        {
            assert!(
                String::from_utf8_lossy(&shown.stdout).contains("- DB7: logic"),
                "{}",
                ran.text
            );
        }
    }
}
