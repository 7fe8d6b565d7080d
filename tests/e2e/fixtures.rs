//! Fixture files: their errors, and new modules from one file.

use crate::support::{CHARACTER_MODULES, MODULES, Sandbox, lcdrig};

#[test]
fn modules_lists_and_shows_the_built_in_ones() {
    let mut ids = [&MODULES[..], &CHARACTER_MODULES].concat();
    ids.sort_unstable();
    assert_eq!(lcdrig("modules").exits(0).each("modules", "id"), ids);
    let ran = lcdrig("modules gh240128-5101")
        .exits(0)
        .says("section 7 gives 10 ns")
        .says("hot-operation");
    assert_eq!(ran.named("timing", "cd_setup")["limit_ns"], 100.0);
    assert_eq!(ran.named("pins", "VEE")["pin"], 19);
    assert_eq!(lcdrig("modules 240128k").named("pins", "VEE")["pin"], 21);
}

#[test]
fn every_built_in_limit_names_its_source() {
    for module in MODULES.into_iter().chain(CHARACTER_MODULES) {
        assert!(
            lcdrig(&format!("modules {module}"))
                .list("timing")
                .iter()
                .all(|limit| limit["source"].is_string()),
            "{module}"
        );
    }
}

#[test]
fn a_wrong_value_is_named_with_its_file_and_line() {
    for (module, old, new, words) in [
        ("dongfu-12864", "description:", "descripton:", "unknown field `descripton`"),
        ("dongfu-12864", "version: 1", "version: 2", "upgrade"),
        ("dongfu-12864", "    14: DB1", "\t14: DB1", "holds a tab"),
        ("dongfu-12864", "id: dongfu-12864", "id: ../x", "cannot name a file"),
        ("dongfu-12864", "controller: ks0108", "controller: ks0107", "did you mean `ks0108`?"),
        ("dongfu-12864", "width: 128", "width: 1280", "a rig drives up to 8"),
        ("dongfu-12864", "height: 64", "height: 96", "a multiple of 64"),
        ("240128k", "height: 128", "height: 240", "needs `dual_scan: true`"),
        ("t6963c-160x128", "height: 128", "height: 120", "a multiple of 16"),
        ("dongfu-12864", "14: DB1", "14: D0", "DB0 is already on pin 13"),
        ("dongfu-12864", "- { CS1: 0 }", "- { CS3: 0 }", "no signal `CS3`"),
        ("dongfu-12864", "e_high: { min: 450ns", "e_high: { min: 450", "not a number with a unit"),
        ("dongfu-12864", "e_high: { min: 450ns", "e_high: { min: -1ns", "cannot be negative"),
        ("dongfu-12864", "e_high: { min: 450ns", "e_high: { min: 450ms", "check the unit"),
        ("dongfu-12864", "e_high: { min", "e_high: { max", "give either `min` or `typical`"),
        ("dongfu-12864", "e_rise:", "e_raise:", "did you mean `e_rise`?"),
        ("dongfu-12864", "min: 4.5V", "min: 5.6V", "must rise"),
        ("dongfu-12864", "humidity: 95%", "humidity: 195%", "out of range"),
        ("dongfu-12864", "cycles: 5", "cycles: 0", "at least one cycle"),
        ("gh240128-5101", "columns: 32", "columns: 30", "32, 40, 64 or 80"),
        ("gh240128-5101", "columns: 32", "ram: 4KB", "need 8 KB"),
        ("tian-dm10-02", "16: [7D,", "16: [7A,", "`7A` is mapped twice"),
        ("tian-dm10-02", "16: [7D,", "40: [7D,", "addresses 0 to 16"),
    ] {
        let sandbox = Sandbox::new();
        let line = sandbox
            .fixture(module, &[(old, new)])
            .read("module.yaml")
            .lines()
            .position(|line| line.contains(new))
            .unwrap()
            + 1;
        sandbox
            .lcdrig("modules module.yaml")
            .exits(2)
            .says(&format!("module.yaml:{line}: "))
            .says(words);
    }
}

#[test]
fn a_missing_or_repeated_entry_is_refused() {
    for (old, new, words) in [
        ("    12: E\n", "", "no pin is E"),
        ("    12: E\n", "    12: E\n    12: NC\n", "duplicate entry"),
        ("  e_low: { min: 450ns, source: section 6.3 }\n", "", "`e_low` is missing"),
        ("- { CS1: 0 }", "- { CS1: 1 }", "no levels select this chip alone"),
        ("version: 1\n", "", "add `version: 1`"),
    ] {
        Sandbox::new()
            .fixture("dongfu-12864", &[(old, new)])
            .lcdrig("modules module.yaml")
            .exits(2)
            .says(words);
    }
}

#[test]
fn files_as_windows_saves_them_are_read() {
    let sandbox = Sandbox::new();
    let text = sandbox
        .fixture("dongfu-12864", &[("450ns", "0.45 µs")])
        .read("module.yaml")
        .replace('\n', "\r\n");
    let utf16: Vec<u8> =
        format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [format!("\u{FEFF}{text}").into_bytes(), utf16] {
        assert_eq!(
            sandbox.write("module.yaml", bytes).lcdrig("modules module.yaml").exits(0).json,
            lcdrig("modules dongfu-12864").json
        );
    }
    let chinese = format!(
        "# 液晶模块\n{}",
        text.replace("0.45 µs", "450 NS")
            .replace("5.8mA", "5,8 mA")
            .replace("controller: ks0108", "controller: KS0108")
    );
    let read = sandbox
        .write("module.yaml", encoding_rs::GBK.encode(&chinese).0)
        .lcdrig("modules module.yaml")
        .exits(0);
    assert_eq!(
        read.says("read as GBK").says("typical 5.8 mA").json,
        lcdrig("modules dongfu-12864").json
    );
    sandbox.write("module.yaml", encoding_rs::WINDOWS_1252.encode(&text).0);
    sandbox.lcdrig("modules module.yaml").exits(2).says("this is not UTF-8").says("--encoding");
    assert_eq!(
        sandbox.lcdrig("modules module.yaml --encoding latin1").json,
        lcdrig("modules dongfu-12864").json
    );
    for (old, new, words) in [
        ("450ns", "0,45us", "a comma ends the value"),
        ("5.8mA", "5,800mA", "ambiguous"),
        ("version", "Version", "lower case"),
    ] {
        sandbox
            .fixture("dongfu-12864", &[(old, new)])
            .lcdrig("modules module.yaml")
            .exits(2)
            .says(words);
    }
}

#[test]
fn init_starts_a_folder_that_works_and_overwrites_nothing() {
    for module in ["", "--module tian-dm10-02"] {
        let sandbox = Sandbox::new();
        sandbox.lcdrig(&format!("init {module}")).exits(0);
        sandbox.lcdrig("run --module module.yaml --cases cases user_hello").exits(0);
        sandbox.lcdrig("run --rig rig.yaml --list").exits(0);
        std::fs::remove_file(sandbox.path("module.yaml")).unwrap();
        sandbox.write("rig.yaml", "mine").lcdrig("init").exits(2).says("nothing was written");
        assert!(sandbox.read("rig.yaml") == "mine" && !sandbox.path("module.yaml").exists());
    }
}

#[test]
fn a_new_module_takes_one_file() {
    let active_high = "    - { CS1: 1 }\n    - { CS2: 1 }\n    - { CS3: 1 }\n";
    for (module, edits) in [
        ("240128k", &[("width: 240, height: 128", "width: 160, height: 80")][..]),
        (
            "240128k",
            &[
                ("18: FS", "18: NC"),
                ("height: 128", "height: 64"),
                ("timing:", "chip: { font_width: 6 }\ntiming:"),
            ],
        ),
        ("sg19264a-2", &[(active_high, "    - { CS1: 0 }\n    - { CS2: 0 }\n    - { CS3: 0 }\n")]),
        (
            "sg19264a-2",
            &[(
                active_high,
                "    - { CS1: 0, CS2: 0 }\n    - { CS1: 0, CS2: 1 }\n    - { CS1: 1, CS2: 0 }\n",
            )],
        ),
        (
            "sg19264a-2",
            &[(
                active_high,
                "    - { CS1: 0, CS2: 0 }\n    - { CS1: 1, CS2: 0 }\n    - { CS1: 0, CS2: 1 }\n",
            )],
        ),
        (
            "ht1621-32x4",
            &[("width: 32, height: 4", "width: 20, height: 3"), ("bias: 1/3", "bias: 1/2")],
        ),
    ] {
        let sandbox = Sandbox::new();
        let id = format!("id: {module}");
        sandbox.fixture(module, &[edits, &[(&id, "id: mine")]].concat());
        let ran = sandbox.lcdrig("run --module module.yaml").exits(0);
        assert!(
            ran.list("tests")
                .iter()
                .any(|test| test["verdict"] == "pass" && test["basis"].is_string())
        );
        sandbox.lcdrig("run --module module.yaml --fault ram-stuck:9.1=1").exits(1);
    }
}

#[test]
fn the_cycles_come_from_the_fixture() {
    let too_short = [
        ("e_cycle: { min: 1000ns", "e_cycle: { min: 100ns"),
        ("e_high: { min: 450ns", "e_high: { min: 100ns"),
    ];
    Sandbox::new().fixture("ks0108-128x64", &too_short).lcdrig("run --module module.yaml").exits(1);
}
