//! `run --record`, and `--rig replay:FILE`.

use serde_json::Value;

use crate::support::{Ran, Sandbox, checkout};

const REPLAY: &str = "run --rig replay:run.rec";

fn recorded(arguments: &str) -> (Sandbox, Ran) {
    let sandbox = Sandbox::new();
    let ran = sandbox.lcdrig(&format!("run --record run.rec {arguments}"));
    (sandbox, ran)
}

/// As on another machine, which has only the one file.
fn elsewhere(sandbox: &Sandbox) -> Sandbox {
    let other = Sandbox::new();
    other.copy_in(&sandbox.path("run.rec"), "run.rec");
    other
}

#[track_caller]
fn assert_replays(sandbox: &Sandbox, first: &Ran) {
    let again = elsewhere(sandbox).lcdrig(REPLAY).exits(first.code).says("REPLAY");
    assert_eq!((&first.json["replay"], &again.json["replay"]), (&false.into(), &true.into()));
    let judged = |ran: &Ran| -> Vec<Value> {
        let keys = ["tests", "diagnosis", "rig_errors", "rig_seconds", "link_repeats", "flash"];
        keys.map(|key| ran.json[key].clone()).into()
    };
    assert_eq!(judged(first), judged(&again));
}

#[test]
fn a_replay_gives_every_figure_verdict_and_diagnosis_again() {
    for (arguments, code) in [
        ("--module ks0108-128x64 --module ht1621-32x4 --margin --observer pi4 --camera none", 0),
        ("--module dongfu-12864 --fault glass-row:17 ::glass", 1),
        ("--module dongfu-12864 --fault data-short:DB2+DB3 --fail-fast", 1),
        ("--module dongfu-12864 --fault over-current", 1),
        ("--module sg19264a-2 --fault link-noise:1e-3 --observer none --camera none", 0),
        ("--module sg19264a-2 --fault link-loss@300ms", 3),
        ("--module 240128k --switch ram-size=8KB ::timing --vcd", 0),
    ] {
        let (sandbox, first) = recorded(arguments);
        assert_replays(&sandbox, &first.exits(code));
    }
}

#[test]
#[ignore = "needs the firmware: cargo xtask test"]
fn flashing_is_replayed_without_the_firmware_s_file() {
    let sandbox = Sandbox::new();
    sandbox.copy_in(&checkout().join("target/firmware/lcdrig-firmware.elf"), "own.elf");
    let options = "--rig emulated --firmware own.elf --fault flash-failure:1 --record run.rec";
    assert_replays(
        &sandbox,
        &sandbox.lcdrig(&format!("run dongfu-12864::socket {options}")).exits(0),
    );
}

#[test]
fn the_file_carries_the_fixture_goldens_and_reference() {
    let sandbox = Sandbox::new();
    sandbox.fixture("tian-dm10-02", &[("id: tian-dm10-02", "id: own")]);
    sandbox.lcdrig("glass --module module.yaml --learn --out learnt").exits(0);
    sandbox.lcdrig("learn --module module.yaml --out good.yaml").exits(0);
    let options = "--reference good.yaml --fault glass-swap:8A+8B --record run.rec";
    assert_replays(
        &sandbox,
        &sandbox.lcdrig(&format!("run --module module.yaml {options}")).exits(1),
    );
}

#[cfg(unix)]
#[test]
fn a_rig_that_would_not_open_is_replayed_too() {
    let sandbox = Sandbox::new();
    sandbox.write("rig.yaml", crate::pty::rig_file("ks0108-128x64", ""));
    let first = sandbox.lcdrig("run --rig rig.yaml --record run.rec").exits(3).says("not ready");
    assert_replays(&sandbox, &first);
}

#[test]
fn one_case_can_be_replayed_and_a_tighter_limit_judges_it_anew() {
    let (sandbox, _) = recorded("--module dongfu-12864 --camera none --switch current=6mA");
    let alone = sandbox.lcdrig(&format!("{REPLAY} ::ram --skip ram_")).exits(0);
    assert_eq!(alone.each("tests", "name"), ["dongfu-12864::ram"]);
    sandbox.fixture("dongfu-12864", &[("typical: 5.8mA", "max: 5mA")]);
    let anew = sandbox.lcdrig(&format!("{REPLAY} --module module.yaml")).exits(1);
    assert_eq!(anew.named("tests", "dongfu-12864::supply_current")["verdict"], "fail");
}

#[test]
fn what_the_file_lacks_is_named_and_is_never_a_verdict_on_the_module() {
    let (sandbox, _) = recorded("--module dongfu-12864 ::socket");
    assert_eq!(sandbox.lcdrig(REPLAY).exits(0).list("tests").len(), 1);
    sandbox.fixture("dongfu-12864", &[("min: 450ns", "min: 900ns")]);
    for (options, words) in [
        ("::ram", "lacks what `dongfu-12864::ram` asks for: all of it"),
        ("--margin", "all of it"),
        ("--module sg19264a-2", "lacks what `sg19264a-2::"),
        ("--module module.yaml", "where it has `link.send"),
    ] {
        let ran = sandbox.lcdrig(&format!("{REPLAY} {options}")).exits(3).says(words);
        assert!(!ran.each("tests", "verdict").contains(&"fail"), "{}", ran.text);
    }
}

#[test]
fn a_recorded_case_of_the_user_s_own_is_not_dropped() {
    let sandbox = Sandbox::new();
    sandbox.write("own.yaml", "version: 1\ntext: HELLO\n");
    sandbox.lcdrig("run --module dongfu-12864 --cases own.yaml user_own --record run.rec");
    sandbox.lcdrig(REPLAY).exits(2).says("it holds the case `dongfu-12864::user_own`");
}

#[test]
fn a_file_that_is_cut_short_gives_what_it_has_and_a_damaged_one_nothing() {
    let (sandbox, _) = recorded("--module ks0108-128x64 --camera none");
    let mut bytes = std::fs::read(sandbox.path("run.rec")).unwrap();
    let middle = bytes.len() / 2;
    let cut = sandbox.write("run.rec", &bytes[..middle]).lcdrig(REPLAY).exits(3).says("cut short");
    assert_eq!(cut.named("tests", "ks0108-128x64::socket")["verdict"], "pass");
    bytes[middle] ^= 0x10;
    sandbox.write("run.rec", bytes).lcdrig(REPLAY).exits(2).says("damaged");
    sandbox.write("run.rec", "notes").lcdrig(REPLAY).exits(2).says("no lcdrig recording");
    sandbox.lcdrig("run ks0108-128x64::socket --record run.rec").exits(2).says("another name");
    assert_eq!(sandbox.read("run.rec"), "notes");
}

#[test]
fn a_recording_of_version_1_still_replays() {
    let sandbox = Sandbox::new();
    sandbox.copy_in(&checkout().join("tests/data/recording-1.rec"), "run.rec");
    assert_eq!(sandbox.lcdrig(REPLAY).exits(0).each("tests", "name"), ["ks0108-128x64::socket"]);
}

#[cfg(unix)]
#[test]
#[ignore = "needs the firmware: cargo xtask test"]
fn a_real_rig_s_run_is_replayed_and_never_counts_as_a_unit() {
    let rig = crate::pty::PtyRig::new("ks0108-128x64", "", "--rig emulated");
    let sandbox = &rig.sandbox;
    assert_replays(sandbox, &rig.lcdrig("run ::socket --record run.rec").exits(0));
    let lot = "--supplier S --lot L --lot-size 20 --without-glass";
    for command in [&format!("inspect {lot}"), "soak --profile p.yaml", "learn --out r.yaml"] {
        let arguments = format!("{command} --module ks0108-128x64 --rig replay:run.rec");
        sandbox.lcdrig(&arguments).exits(2).says("never counts in a lot");
    }
    let ran = sandbox.lcdrig(&format!("{REPLAY} --store s.db --rig-name bench")).exits(0);
    assert!(ran.json["simulated"] == false && ran.text.contains("pass (replayed)"));
    let store = rusqlite::Connection::open(sandbox.path("s.db")).unwrap();
    let marks = |row: &rusqlite::Row| Ok((row.get::<_, String>(0)?, row.get::<_, bool>(1)?));
    let marks = store.query_row("SELECT rig, simulated FROM attempts", [], marks).unwrap();
    assert_eq!(marks, ("replay of bench".to_owned(), true));
    rig.assert_left_safe();
}
