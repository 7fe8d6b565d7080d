//! Supply current: a reject needs a promise, and only the rig's cut-off cuts the power.

use crate::support::{Sandbox, lcdrig};

#[test]
fn a_figure_that_nobody_promised_rejects_only_at_twice_its_value() {
    for (module, healthy, defective) in [
        ("240128k", ["78mA", "148mA"], "157mA"),
        ("dongfu-12864", ["5.8mA", "11mA"], "12.2mA"),
        ("gh240128-5101", ["33mA", "49mA"], "52mA"),
        ("tian-dm10-02", ["0.6mA", "2mA"], "2.4mA"),
        ("ht1621-32x4", ["0.3mA", "1.3mA"], "2.4mA"),
    ] {
        let drawing = |current| {
            lcdrig(&format!("run {module}::supply_current --fault over-current:{current}"))
        };
        for current in healthy {
            drawing(current).exits(0).says("no maximum is promised");
        }
        assert_eq!(drawing(defective).exits(1).each("diagnosis", "kind"), ["over-current"]);
    }
}

#[test]
fn the_whole_suite_passes_a_unit_just_over_one_units_reading() {
    lcdrig("run --module 240128k --fault over-current:78mA")
        .exits(0)
        .says("75.8 to 76.1 mA is one unit's reading")
        .says("the contrast pot's current is counted");
    lcdrig("run --module dongfu-12864 --fault over-current:5.8mA").exits(0);
}

#[test]
fn only_the_cut_off_skips_the_other_cases() {
    let skipped = |faults: &str| {
        let ran = lcdrig(&format!("run --module dongfu-12864 --camera none {faults}")).exits(1);
        let count = ran.list("tests").iter().filter(|test| test["skipped"] == true).count();
        (count, ran.each("diagnosis", "kind").join(" "))
    };
    assert_eq!(
        skipped("--fault over-current:40mA --fault ram-leak"),
        (0, "over-current ram-leak".to_owned())
    );
    assert!(skipped("--fault over-current:1A").0 > 10);
}

#[test]
fn a_users_maximum_is_a_promise() {
    let sandbox = Sandbox::new();
    sandbox.fixture("240128k", &[("typical: 76mA", "typical: 76mA\n    max: 90mA")]);
    for (current, code) in [("85mA", 0), ("95mA", 1)] {
        sandbox
            .lcdrig(&format!("run --module module.yaml supply --fault over-current:{current}"))
            .exits(code);
    }
}
