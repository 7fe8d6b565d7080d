//! `lcdrig margin`, and the suite at the datasheet's corner.

use crate::support::{Sandbox, lcdrig};

#[test]
fn injected_needs_are_found_within_two_ticks() {
    for (module, fault, name, nanos, code) in [
        ("ks0108-128x64", "slow-read", "access", 250, 0),
        ("ks0108-128x64", "slow-read", "access", 401, 1),
        ("ks0108-128x64", "needs-setup", "data_setup", 150, 0),
        ("sg19264a-2", "needs-setup", "data_setup", 777, 1),
        ("dongfu-12864", "needs-pulse", "e_high", 333, 0),
        ("dongfu-12864", "needs-pulse", "e_high", 600, 1),
        ("240128k", "slow-read", "access", 123, 0),
        ("240128k", "needs-setup", "data_setup", 130, 1),
        ("240128k", "needs-pulse", "pulse", 61, 0),
        ("ht1621-32x4", "needs-pulse", "wr_low", 2500, 1),
    ] {
        let ran =
            lcdrig(&format!("margin --module {module} --fault {fault}:{nanos}ns")).exits(code);
        let found = ran.named("margins", name)["works_at_ns"].as_f64().unwrap() - f64::from(nanos);
        assert!(found.abs() <= 16.0, "{module} {fault}:{nanos}ns is off by {found}");
        assert_eq!(
            ran.each("margins", "verdict").iter().filter(|&&verdict| verdict == "fail").count(),
            code as usize
        );
    }
    let ran =
        lcdrig("margin --module 240128k --fault needs-setup:address=120ns --switch wire-delay=0ns")
            .exits(1);
    assert_eq!(ran.named("margins", "cd_setup")["works_at_ns"], 120.0);
}

#[test]
fn thin_margins_and_the_rigs_floor_are_flagged_and_plotted() {
    let ran = lcdrig("margin --module ks0108-128x64 --fault slow-read:300ns")
        .exits(0)
        .says("THIN")
        .says("the rig's floor")
        .says(".#|#");
    let flags = |name| ["thin", "rig_floor"].map(|flag| ran.named("margins", name)[flag] == true);
    assert_eq!(
        [flags("access"), flags("e_high"), flags("data_hold")],
        [[true, false], [false, false], [false, true]]
    );
}

#[test]
fn the_wires_delay_is_never_charged_to_the_module() {
    for (delay, seed) in [0, 5, 11, 15, 22, 30, 80]
        .into_iter()
        .flat_map(|delay| (0..4).map(move |seed| (delay, seed)))
    {
        let rig = format!("--switch wire-delay={delay}ns --seed {seed}");
        let ran = lcdrig(&format!("margin --module ks0108-128x64 --fault slow-read:250ns {rig}"))
            .exits(0);
        let access = ran.named("margins", "access");
        let error = access["works_at_ns"].as_f64().unwrap() - 250.0;
        assert!(error.abs() <= 16.0 && access["thin"] == false, "{rig}: {access}");
    }
}

#[test]
fn a_unit_at_its_access_limit_passes_and_one_32_ns_over_it_fails() {
    for (module, limit) in [("240128k", 150), ("dongfu-12864", 320)] {
        for (seed, delay) in [5, 9, 15, 20, 26, 30].into_iter().enumerate() {
            for (over, code) in [(-10, 0), (0, 0), (32, 1)] {
                let observer = ["none", "pi4", "exact"][seed % 3];
                lcdrig(&format!(
                    "run {module}::timing --observer {observer} --switch wire-delay={delay}ns --seed {seed} --fault slow-read:{}ns",
                    limit + over
                ))
                .exits(code);
            }
        }
    }
}

#[test]
fn a_figure_that_straddles_its_limit_passes_with_a_note() {
    for arguments in [
        "margin --module ks0108-128x64 --fault needs-pulse:450ns",
        "run --module 240128k --observer none --camera none --fault slow-read:140ns",
    ] {
        lcdrig(arguments).exits(0).says("within the uncertainty of its limit");
    }
}

#[test]
fn a_strobe_of_two_steps_is_no_longer_than_one_of_a_single_step() {
    // 450 ns with the guard and the skew makes 472, which the wires can stretch by 5.
    for seed in 1..=8 {
        lcdrig(&format!("run ks0108-128x64::data_lines --seed {seed} --fault needs-pulse:478ns"))
            .exits(1);
    }
}

#[test]
fn a_bisection_finds_the_edges_that_the_plot_does() {
    for (module, speed) in
        [("dongfu-12864", 31), ("ks0108-128x64", 97), ("240128k", 60), ("ht1621-32x4", 77)]
    {
        let (sandbox, unit) =
            (Sandbox::new(), format!("--module {module} --switch speed={speed}%"));
        sandbox.lcdrig(&format!("run ::margin --margin --store lcdrig.db {unit}")).exits(0);
        let bisected = sandbox.lcdrig("report --run").json["attempts"][0]["values"].take();
        let plotted = sandbox.lcdrig(&format!("margin {unit}")).exits(0);
        let found = bisected.as_object().unwrap();
        assert!(!found.is_empty());
        for (name, nanos) in found {
            assert_eq!(
                &plotted.named("margins", name.trim_end_matches(" needed"))["works_at_ns"],
                nanos,
                "{module} {name}"
            );
        }
    }
}

#[test]
fn what_a_sweep_cannot_decide_is_not_decided() {
    lcdrig("margin --module tian-dm10-02").exits(4).says("cannot be read");
    lcdrig("margin --module ks0108-128x64 --fault absent")
        .exits(1)
        .says("even with every time relaxed");
}

#[test]
fn the_suite_samples_at_the_access_limit_whatever_observes_it() {
    for observer in ["exact", "pi4", "none"] {
        for (access, code) in [("400ns", 1), ("352ns", 1), ("300ns", 0)] {
            lcdrig(&format!(
                "run --module ks0108-128x64 --observer {observer} --fault slow-read:{access}"
            ))
            .exits(code);
        }
    }
}
