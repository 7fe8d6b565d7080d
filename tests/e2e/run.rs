//! `lcdrig run`: selection, output and exit codes.

use crate::support::{Sandbox, lcdrig};

#[test]
fn the_link_runs_at_the_fastest_rate_that_is_clean() {
    for (fault, baud) in [
        ("clock-jump", 921_600),
        ("link-limit:460800", 460_800),
        ("link-limit:115200", 115_200),
        ("link-limit:115200/1", 115_200),
        ("link-limit:460800/0.01@200ms", 460_800),
    ] {
        let ran =
            lcdrig(&format!("run --module dongfu-12864 --camera none --fault {fault}")).exits(0);
        assert_eq!(ran.json["link_baud"], baud, "{fault}");
    }
}

#[test]
fn the_floor_is_the_bus_time_with_no_pause_between_status_reads() {
    for unit in [
        "dongfu-12864",
        "dongfu-12864 --switch busy-time=60us",
        "240128k --switch ram-size=8KB",
        "ht1621-32x4",
    ] {
        let seconds = |more: &str, key: &str| {
            lcdrig(&format!("run --camera none --module {unit} {more}")).json[key].as_f64().unwrap()
        };
        let ratio =
            seconds("", "floor_seconds") / seconds("--internal-tight-polling", "bus_seconds");
        assert!((0.98..1.04).contains(&ratio), "{unit}: {ratio}");
    }
}

#[test]
fn the_five_sheet_modules_pass_by_default_and_the_output_says_simulated() {
    let ran = lcdrig("run").exits(0).says("SIMULATED").says("pass (simulated)");
    assert_eq!(
        ran.each("modules", "id"),
        ["240128k", "dongfu-12864", "gh240128-5101", "sg19264a-2", "tian-dm10-02"]
    );
    assert_eq!(
        (&ran.json["schema"], &ran.json["verdict"], &ran.json["simulated"]),
        (&1.into(), &"pass".into(), &true.into())
    );
    assert!(ran.list("diagnosis").is_empty() && ran.json["rig_seconds"].as_f64().unwrap() > 1.0);
    let unchecked = ran
        .list("tests")
        .iter()
        .filter(|test| test["verdict"] != "pass")
        .map(|test| test["name"].as_str().unwrap());
    assert!(
        unchecked
            .clone()
            .all(|name| name.ends_with("rom_golden") || name.ends_with("supply_current"))
    );
    assert!(ran.list("not_checked").is_empty());
}

#[test]
fn a_write_only_module_is_labelled_as_seen_on_the_wire() {
    let ran = lcdrig("run --module tian-dm10-02 --fault absent --camera none")
        .exits(0)
        .says("a dead module looks the same");
    assert_eq!(ran.named("tests", "tian-dm10-02::digits")["basis"], "wire");
    assert_eq!(ran.list("modules")[0]["wire_only"], true);
}

#[test]
fn filters_select_cases() {
    let names = |arguments: &str| {
        lcdrig(&format!("run --list {arguments}")).exits(0).each("tests", "name").join(" ")
    };
    assert_eq!(names("dummy"), "dongfu-12864::dummy_read sg19264a-2::dummy_read");
    assert_eq!(names("dummy --skip dongfu"), "sg19264a-2::dummy_read");
    assert_eq!(names("ht1621-32x4::read --exact"), "ht1621-32x4::read");
}

#[test]
fn a_run_that_checks_nothing_does_not_pass() {
    lcdrig("run dumy_read").exits(2).says("did you mean `dummy_read`?");
    lcdrig("run rom_golden").exits(4);
}

#[test]
fn bad_names_get_a_suggestion() {
    lcdrig("run --rig emulted").exits(2).says("did you mean `emulated`?");
    lcdrig("run --module dongfu-12846").exits(2).says("did you mean `dongfu-12864`?");
    lcdrig("run --fault absnet").exits(2).says("did you mean `absent`?");
    lcdrig("run --fault data-stuck").exits(2).says("like data-stuck:DB3=0");
    lcdrig("run --fault data-stuck:DB9=0").exits(2).says("no signal `DB9`");
    lcdrig("run --module tian-dm10-02 --fault ram-stuck:0x123.4=1")
        .exits(2)
        .says("the highest address here is 31");
    lcdrig("run --switch oscillator=9MHz").exits(2).says("try 3.932MHz");
}

#[test]
fn a_recorded_run_passes_check_with_every_read_predicted_rightly() {
    for (module, case) in [
        ("gh240128-5101", "mode_xor"),
        ("sg19264a-2", "picture"),
        ("ht1621-32x4", "read_modify_write"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.lcdrig(&format!("run {module}::{case} --exact --vcd")).exits(0);
        let ran = sandbox
            .lcdrig(&format!("check lcdrig-out/{module}/{case}-1/pins.vcd --module {module}"))
            .exits(0)
            .says("SIMULATED");
        assert!(ran.json["reads"]["checked"].as_u64().unwrap() > 40, "{module}");
    }
}
