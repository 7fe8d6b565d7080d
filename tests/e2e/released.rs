//! What users have stored still opens. The files under `tests/data` stay as they were released.

use crate::support::{MODULES, Sandbox, checkout};

fn released(name: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy_in(&checkout().join("tests/data").join(name), "old.yaml");
    sandbox
}

#[test]
fn each_fixture_of_format_1_passes_its_module() {
    for module in &MODULES[..7] {
        let sandbox = released(&format!("fixtures-1/{module}.yaml"));
        sandbox.lcdrig("run --module old.yaml --switch ram-size=8KB").exits(0);
    }
}

#[test]
fn a_maximum_in_such_a_fixture_still_holds() {
    released("fixtures-1/240128k.yaml")
        .lcdrig("run --module old.yaml supply --switch current=80mA")
        .exits(1);
}

#[test]
fn rig_files_of_formats_1_and_2_open_with_the_first_wiring() {
    for (file, has_loop) in [("rig-1.yaml", false), ("rig-2.yaml", true)] {
        let ran = released(file).lcdrig("wiring --rig old.yaml").exits(0).says("74LVC8T245");
        assert_eq!(ran.text.contains("PICO pin 26 (GP20)"), has_loop);
    }
}

#[test]
fn a_reference_of_format_1_judges_a_unit() {
    let sandbox = released("reference-1.yaml");
    sandbox.lcdrig("run --reference old.yaml --skip ::ram --skip retention").exits(0);
    sandbox.lcdrig("run --reference old.yaml rom_golden --switch rom=clone").exits(1);
}
