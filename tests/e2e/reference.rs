//! `--reference` holds later units against a known-good one.

use crate::support::Sandbox;

const SMALL: &str = "--switch ram-size=16KB";

fn learned(arguments: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.lcdrig(&format!("learn --out unit.yaml --module {arguments}")).exits(0);
    sandbox
}

fn edit(sandbox: &Sandbox, old: &str, new: &str) {
    let text = sandbox.read("unit.yaml");
    assert!(text.contains(old), "no `{old}` in:\n{text}");
    sandbox.write("edited.yaml", text.replacen(old, new, 1));
}

#[test]
fn a_like_unit_passes_and_each_difference_fails_its_own_case() {
    let sandbox = learned(&format!("gh240128-5101 {SMALL}"));
    let like = "--seed 7 --switch current=high --switch wire-delay=30ns --switch speed=75% --switch b3=stray";
    let ran = sandbox
        .lcdrig(&format!("run --reference unit.yaml {like}"))
        .exits(0)
        .says("b3 is stray, and on the reference exits");
    assert!(ran.each("tests", "verdict").iter().all(|&verdict| verdict == "pass"));
    for (case, difference, words) in [
        ("supply_current", "--switch current=42mA", "over the reference's"),
        ("supply_current", "--switch current=9mA", "under the reference's"),
        ("rom_golden", "--switch rom=clone", "differ from the reference's"),
        ("glass", "--fault low-contrast:40%", "and the reference's"),
        ("reference", "--switch ram-size=8KB", "ram-size is 8KB"),
        ("reference", "--fault opcode-dead:0x21", "peek-cursor is hidden"),
    ] {
        let run = format!("run gh240128-5101::{case} --exact {difference}");
        sandbox
            .lcdrig(&format!("{run} --reference unit.yaml"))
            .exits(1)
            .says(words)
            .says("unit.yaml:");
        if case != "reference" {
            assert_ne!(
                sandbox.lcdrig(&run).code,
                1,
                "{difference} fails without the reference too"
            );
        }
    }
}

#[test]
fn the_user_sets_the_tolerances() {
    let sandbox = learned("sg19264a-2 --switch speed=30%");
    for (case, difference, old, new) in [
        ("supply", "--switch current=9mA", "current: 50 %", "current: 150%"),
        ("margin", "--switch speed=90%", "margins: 50 %", "margins: 300%"),
        ("glass", "--fault low-contrast:40%", "contrast: 50 %", "contrast: 90%"),
    ] {
        sandbox.lcdrig(&format!("run {case} {difference} --reference unit.yaml")).exits(1);
        edit(&sandbox, old, new);
        sandbox.lcdrig(&format!("run {case} {difference} --reference edited.yaml")).exits(0);
    }
    let other_chip = "run reference --switch dummy-read=garbage --reference";
    sandbox.lcdrig(&format!("{other_chip} unit.yaml")).exits(0).says("may be another chip");
    edit(&sandbox, "same: []", "same: [dummy-read]");
    sandbox.lcdrig(&format!("{other_chip} edited.yaml")).exits(1);
}

#[test]
fn nothing_in_the_file_is_without_effect() {
    let sandbox = learned("dongfu-12864");
    for (old, new, words) in [
        ("same: []", "same: [dumy-read]", "did you mean `dummy-read`?"),
        ("same: []", "same: [busy-time]", "in which good units agree"),
        ("  access:", "  acces:", "did you mean `access`?"),
        ("dummy-read: latch", "dummy-read: latched", "did you mean `latch`?"),
        ("  current: 50 %", "  curent: 50 %", "unknown field"),
        ("  current: 50 %", "  current: 50", "not a number with a unit"),
        ("version: 1", "version: 2", "upgrade it"),
    ] {
        edit(&sandbox, old, new);
        sandbox.lcdrig("run --reference edited.yaml").exits(2).says("edited.yaml:").says(words);
    }
    sandbox
        .lcdrig("run --reference unit.yaml --module ks0108-128x64")
        .exits(2)
        .says("the reference of dongfu-12864");
}

#[test]
fn a_simulated_reference_is_refused_on_a_real_rig() {
    let sandbox = learned("dongfu-12864");
    let rig = "version: 1\nname: bench\nmodule: dongfu-12864\nlink: { port: nowhere }\nshifter: { delay: 15ns, skew: 5ns }\npower: { on: [x], off: [x] }\n";
    sandbox.write("rig.yaml", rig);
    for command in [
        "run",
        "soak --duration 1h --serial 1",
        "inspect --supplier S --lot L --lot-size 5 --all --without-glass",
    ] {
        sandbox
            .lcdrig(&format!("{command} --rig rig.yaml --reference unit.yaml"))
            .exits(2)
            .says("learned on a simulated rig");
    }
}

#[test]
fn inspections_and_soaks_go_by_it_too() {
    let sandbox = learned("dongfu-12864");
    sandbox.write("serials.txt", "A1\nA2\n");
    let inspect =
        "inspect --module dongfu-12864 --supplier S --lot-size 2 --all --serials serials.txt --lot";
    for (command, other) in [
        (inspect, ["A", "B", "C"]),
        ("soak --module dongfu-12864 --duration 1min --serial", ["1", "2", "3"]),
    ] {
        sandbox.lcdrig(&format!("{command} {} --reference unit.yaml", other[0])).exits(0);
        sandbox.lcdrig(&format!("{command} {} --switch current=10.5mA", other[1])).exits(0);
        sandbox
            .lcdrig(&format!(
                "{command} {} --switch current=10.5mA --reference unit.yaml",
                other[2]
            ))
            .exits(1);
    }
}
