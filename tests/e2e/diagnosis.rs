//! A failure reads like a technician's note.

use crate::support::lcdrig;

fn causes(module: &str, fault: &str) -> Vec<String> {
    // The fixture is as likely to be wrong about the columns as the unit.
    let code = if fault == "wrong-columns" { 4 } else { 1 };
    let ran = lcdrig(&format!("run --fail-fast --module {module} --fault {fault}")).exits(code);
    ran.each("diagnosis", "message").iter().map(ToString::to_string).collect()
}

#[test]
fn a_cause_comes_with_its_pins_chip_address_and_dots() {
    for (module, fault, words) in [
        (
            "gh240128-5101",
            "data-short:DB2+DB3",
            "DB2 and DB3 are shorted: check connector pins 12 and 13",
        ),
        ("ks0108-128x64", "data-stuck:DB3=0", "DB3 is stuck low: check connector pin 10"),
        ("sg19264a-2", "chip-dead:2", "columns 64 to 127"),
        (
            "sg19264a-2",
            "ram-stuck:0x4E2.2=1",
            "(chip 3, page 3, column 34), the dot at column 162, row 26",
        ),
        ("ks0108-128x64", "ram-leak:0x32.7=0/200ms", "falls back to 0"),
        ("tian-dm10-02", "control-stuck:WR=1", "WR is stuck high: check connector pin 4"),
    ] {
        let causes = causes(module, fault);
        assert!(causes[0].contains(words), "{fault}: {causes:?}");
    }
}

#[test]
fn causes_that_look_the_same_are_all_named() {
    let ran = lcdrig("run --fail-fast --module sg19264a-2 --fault chip-dead:2").exits(1);
    assert_eq!(ran.each("diagnosis", "kind"), ["chip-dead", "control-stuck"]);
}

#[test]
fn a_set_up_mistake_names_the_line_of_the_fixture() {
    for (module, fault, line) in [
        ("ks0108-128x64", "select-inverted", "    - { CS1: 1 }"),
        ("gh240128-5101", "wrong-columns", "  columns: 32"),
        ("gh240128-5101", "font-stuck:6", "    18: FS"),
    ] {
        let path = format!("{}/../fixtures/modules/{module}.yaml", env!("CARGO_MANIFEST_DIR"));
        let fixture = std::fs::read_to_string(path).unwrap();
        let number = fixture.lines().position(|text| text == line).unwrap() + 1;
        let causes = causes(module, fault);
        assert!(causes[0].contains(&format!("{module}.yaml:{number})")), "{fault}: {causes:?}");
    }
}
