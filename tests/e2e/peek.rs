//! No verdict on a T6963C hangs on its screen peek, but the verdict on the peek itself.

use crate::support::{Ran, Sandbox, lcdrig};

const QUICK: &str = "--switch ram-size=8KB --skip ::ram --skip retention";

fn cases_with(ran: &Ran, key: &str, value: &str) -> Vec<String> {
    let tests = ran.list("tests").iter().filter(|test| test[key] == value);
    tests
        .map(|test| test["name"].as_str().unwrap().rsplit("::").next().unwrap().to_owned())
        .collect()
}

fn without_peek() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.fixture("gh240128-5101", &[("  columns: 32\n", "  columns: 32\n  peek: false\n")]);
    sandbox
}

#[test]
fn a_dead_peek_fails_only_its_own_case_and_the_rest_go_by_the_glass_or_the_ram() {
    for (camera, basis) in [("tidy", "glass"), ("none", "ram")] {
        let ran = lcdrig(&format!(
            "run --module gh240128-5101 --fault opcode-dead:0xE0 --camera {camera} {QUICK}"
        ))
        .exits(1);
        assert_eq!(cases_with(&ran, "verdict", "fail"), ["screen_peek"]);
        assert_eq!(ran.list("diagnosis")[0]["places"][0], "0xE0");
        for case in ["graphics", "mode_xor", "attributes", "reset", "font_6x8", "cg_external"] {
            let case = ran.named("tests", &format!("gh240128-5101::{case}"));
            assert!(case["verdict"] == "pass" && case["basis"] == basis, "{case}");
        }
        let cursor = &ran.named("tests", "gh240128-5101::cursor")["verdict"];
        assert_eq!(cursor, if basis == "glass" { "pass" } else { "not-checked" });
    }
}

#[test]
fn a_clone_without_peek_fails_the_two_promises_unless_its_fixture_makes_none() {
    let clone = format!("--switch peek=none --camera none {QUICK}");
    let ran = lcdrig(&format!("run --module 240128k {clone}")).exits(1).says("add `peek: false`");
    assert_eq!(cases_with(&ran, "verdict", "fail"), ["screen_peek", "screen_copy"]);
    let ran = without_peek().lcdrig(&format!("run --module module.yaml {clone}")).exits(0);
    assert!(cases_with(&ran, "basis", "peek").is_empty());
}

#[test]
fn a_slow_peek_with_a_dead_copy_fails_only_the_copy() {
    let faults = "--switch peek-latency=frame --fault opcode-dead:0xE8 --camera none";
    let ran = lcdrig(&format!("run --module 240128k {faults} {QUICK}")).exits(1);
    assert_eq!(cases_with(&ran, "verdict", "fail"), ["screen_copy"]);
}

#[test]
fn without_peek_the_glass_or_the_ram_still_shows_each_defect() {
    let sandbox = without_peek();
    for (case, fault, camera) in [
        ("mode_xor", "opcode-dead:0x81", "tidy"),
        ("homes_and_areas", "opcode-dead:0x41", "tidy"),
        ("attributes", "opcode-dead:0x84", "tidy"),
        ("cursor", "opcode-dead:0xA3", "tidy"),
        ("display_modes", "opcode-dead:0x99", "tidy"),
        ("reset", "control-stuck:RST=1", "tidy"),
        ("font_6x8", "font-stuck:8", "tidy"),
        ("rom_structure", "rom-glyph:0x21", "tidy"),
        ("mode_or", "ram-stuck:0x123.4=1", "none"),
    ] {
        let ran = sandbox.lcdrig(&format!(
            "run --module module.yaml gh240128-5101::{case} --exact --switch peek=none --switch ram-size=8KB --fault {fault} --camera {camera}"
        ));
        assert_eq!(ran.code, 1, "{case} with {fault}:\n{}", ran.text);
    }
}

#[test]
fn flaws_of_the_glass_or_the_camera_fail_no_display_case() {
    let sandbox = without_peek();
    for (trouble, basis) in [
        ("--fault glass-row:17 --fault glass-dot:100,40=1 --fault glass-bridge:col=70", "glass"),
        ("--camera rough --seed 3", "glass"),
        ("--camera shaky --seed 4", "glass"),
        ("--camera blurred", "ram"),
        ("--fault glass-blank", "ram"),
    ] {
        let ran = sandbox.lcdrig(&format!("run --module module.yaml mode_xor {trouble}")).exits(0);
        assert_eq!(ran.each("tests", "basis"), [basis], "{trouble}");
    }
}

#[test]
fn other_columns_than_the_fixtures_blame_nobody() {
    let ran = lcdrig(&format!("run --module gh240128-5101 --fault wrong-columns {QUICK}"))
        .exits(4)
        .says("gh240128-5101.yaml:");
    assert_eq!(cases_with(&ran, "verdict", "inconclusive"), ["screen_peek"]);
}
