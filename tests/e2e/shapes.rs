//! Grids of KS0108, dual scan, and connectors without RST, each by its fixture alone.

use crate::support::{Ran, Sandbox, checkout, lcdrig};

const SQUARE: &str = "ks0108-128x128";
const NARROW: &str = "ks0108-240x64";
const DUAL: &str = "t6963c-160x128";
const QUICK: &str = "--camera none --skip ::ram --skip retention";

fn without_reset(module: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.fixture(module, &[(": RST\n", ": NC\n")]);
    sandbox
}

fn verdict<'a>(ran: &'a Ran, module: &str, case: &str) -> &'a str {
    ran.named("tests", &format!("{module}::{case}"))["verdict"].as_str().unwrap()
}

#[test]
fn a_fault_is_named_with_its_place_on_the_glass() {
    for (module, fault, case, words) in [
        (SQUARE, "chip-dead:4", "socket", "columns 64 to 127 of rows 64 to 127"),
        (SQUARE, "control-stuck:CS4=0", "socket", "CS4 is stuck low"),
        (SQUARE, "control-stuck:CS4=1", "", "CS4 is stuck high"),
        (SQUARE, "ram-stuck:0x483.1=1", "::ram", "the dot at column 3, row 81"),
        (NARROW, "chip-dead:4", "socket", "columns 192 to 239"),
        (NARROW, "ram-stuck:0x62F.0=1", "::ram", "the dot at column 239, row 0"),
        (NARROW, "ram-stuck:0x630.0=1", "::ram", "beyond the edge of the glass"),
        (DUAL, "ram-stuck:0x8021.7=1", "::ram", "the dot at column 8, row 65"),
        (DUAL, "ram-coupling:0x8800.1+0x40.2", "::ram", "changes with bit 1 at address 0x8800"),
        (DUAL, "ram-leak:0x8FFF.0=0", "retention", "it falls back to 0"),
        (DUAL, "addr-stuck:A15=0", "address_lines", "A15"),
        (DUAL, "ram-short", "ram_size", "the fixture needs 8 KB"),
        (DUAL, "font-stuck:6", "screen_peek", "the 6x8 font"),
    ] {
        let options = "--fail-fast --camera none --switch ram-size=16KB";
        lcdrig(&format!("run --module {module} {case} {options} --fault {fault}"))
            .exits(1)
            .says(words);
    }
}

#[test]
fn a_dual_scan_module_passes_with_the_8_kb_that_older_ones_carry() {
    lcdrig(&format!("run --module {DUAL} --switch ram-size=8KB")).exits(0).says("8 KB of RAM");
}

#[test]
fn other_grids_and_decoded_selects_take_one_file() {
    let own_lines = "    - { CS1: 1 }\n    - { CS2: 1 }\n    - { CS3: 1 }\n    - { CS4: 1 }\n  write_together: true\n";
    for (width, height, chips) in [(64, 128, 2), (100, 64, 2), (160, 128, 6), (256, 128, 8)] {
        let decoded = |chip: usize| {
            format!(
                "    - {{ CS1: {}, CS2: {}, CS3: {}, CS4: 0 }}\n",
                chip & 1,
                chip >> 1 & 1,
                chip >> 2
            )
        };
        let (size, selects) = (
            format!("width: {width}, height: {height}"),
            (0..chips).map(decoded).collect::<String>(),
        );
        let sandbox = Sandbox::new();
        sandbox.fixture(SQUARE, &[("width: 128, height: 128", &size), (own_lines, &selects)]);
        let ran = sandbox.lcdrig("run --module module.yaml").exits(0);
        assert_eq!(verdict(&ran, SQUARE, "glass"), "pass");
        let last_cell = format!("ram-stuck:{:#X}.7=1", chips * 512 - 1);
        sandbox
            .lcdrig(&format!("run --module module.yaml ::ram --fault {last_cell}"))
            .exits(1)
            .says(&format!("chip {chips}, page 7, column 63"));
    }
}

#[test]
fn other_sizes_in_dual_scan_take_one_file() {
    for size in ["width: 128, height: 64", "width: 320, height: 240"] {
        let sandbox = Sandbox::new();
        sandbox.fixture(DUAL, &[("width: 160, height: 128", size)]);
        let ran = sandbox.lcdrig(&format!("run --module module.yaml {QUICK}")).exits(0);
        for case in ["graphics", "attributes", "cursor", "cg_ram"] {
            let test = ran.named("tests", &format!("{DUAL}::{case}"));
            assert!(test["verdict"] == "pass" && test["basis"] == "peek", "{size}: {test}");
        }
        assert_eq!(verdict(&ran, DUAL, "screen_copy"), "not-checked");
    }
}

#[test]
fn dual_scan_needs_no_peek_unless_its_fixture_promises_one() {
    let ran = lcdrig(&format!("run --module {DUAL} {QUICK} --switch peek=none")).exits(0);
    assert_eq!(verdict(&ran, DUAL, "screen_peek"), "not-checked");
    let ran = lcdrig(&format!("run {DUAL}::graphics --fault opcode-dead:0x9C --switch peek=none"))
        .exits(0);
    assert_eq!(ran.list("tests")[0]["basis"], "glass");
    lcdrig(&format!("run {DUAL}::mode_or --fault opcode-dead:0x9C")).exits(1);
    Sandbox::new()
        .fixture(DUAL, &[("  dual_scan: true\n", "  dual_scan: true\n  peek: true\n")])
        .lcdrig("run --module module.yaml screen_peek --switch peek=none")
        .exits(1);
}

#[test]
fn check_finds_the_lower_half_in_the_second_bank_only() {
    let sandbox = Sandbox::new();
    sandbox.copy_in(&checkout().join(format!("golden/{DUAL}/graphics.png")), "card.png");
    sandbox.fixture(DUAL, &[("  dual_scan: true\n", "  dual_scan: true\n  peek: false\n")]);
    sandbox.lcdrig("run --module module.yaml ::graphics --vcd --camera none").exits(0);
    let check = format!("check lcdrig-out/{DUAL}/graphics-1/pins.vcd --golden card.png --module");
    sandbox.lcdrig(&format!("{check} {DUAL}")).exits(0);
    sandbox.fixture(DUAL, &[("dual_scan: true", "dual_scan: false")]);
    sandbox.lcdrig(&format!("{check} module.yaml")).exits(1);
    sandbox.fixture(DUAL, &[("dual_scan: true", "peek: false")]);
    sandbox.lcdrig("run --module module.yaml ::graphics --vcd --camera none").exits(0);
    // No cause is looked for in what is marked as the suite's own traffic.
    let pins = sandbox.read(&format!("lcdrig-out/{DUAL}/graphics-2/pins.vcd"));
    sandbox
        .write("single.vcd", pins.replace("the traffic of a test case", "a driver"))
        .lcdrig(&format!("check single.vcd --module {DUAL}"))
        .exits(4)
        .says("this dual-scan module shows it from 0x8000");
}

#[test]
fn a_module_without_rst_passes_with_its_reset_not_checked() {
    // Only a reset would free this clone from a peek with the display off.
    for (module, switch) in [("ks0108-128x64", "on-off-lag=16ms"), (DUAL, "peek=needs-display")] {
        let sandbox = without_reset(module);
        let unit = format!("--module module.yaml --switch {switch} --camera none");
        let ran = sandbox.lcdrig(&format!("learn {unit} --out good.yaml")).exits(0);
        assert!(ran.list("unexplained").is_empty(), "{}", ran.text);
        let ran = sandbox.lcdrig(&format!("run {unit} --reference good.yaml")).exits(0);
        assert_eq!(verdict(&ran, module, "reset"), "not-checked");
        assert!(sandbox.lcdrig("wiring --module module.yaml").exits(0).list("breaches").is_empty());
        for (fault, words) in
            [("reset-stuck", "never leaves reset"), ("data-stuck:DB3=1", "DB3 is stuck high")]
        {
            sandbox.lcdrig(&format!("run {unit} --fail-fast --fault {fault}")).exits(1).says(words);
        }
    }
}

#[test]
fn each_is_inspected_and_soaked() {
    let sandbox = without_reset("ks0108-128x64");
    for module in [SQUARE, NARROW, DUAL, "module.yaml"] {
        let lot = "--lot-size 2 --aql 4.0 --supplier S --without-glass --camera none";
        sandbox
            .typed(&format!("inspect --module {module} {lot} --lot {module}"), "1\n2\n")
            .exits(0);
        sandbox
            .lcdrig(&format!("soak --module {module} --camera none --duration 1h --interval 1h"))
            .exits(0);
    }
}

#[test]
fn a_soak_watches_the_lower_half_between_its_checks() {
    let soak = format!("soak --module {DUAL} --camera none --duration 1h --interval 1h");
    let ran = lcdrig(&format!("{soak} --fault upset:0x8013.2@0.51h")).exits(0);
    assert_eq!(ran.json["upsets"], 1, "{}", ran.text);
}

#[test]
fn cs4_is_wired_observed_and_walked() {
    let ran = lcdrig(&format!("wiring --module {SQUARE}")).exits(0);
    let pin = ran.named("pins", "CS4");
    assert!(pin["pico_gpio"] == 17 && pin["observer"] == "GPIO27 (pin 13)", "{pin}");
    let sandbox = Sandbox::new();
    sandbox.lcdrig(&format!("init --module {SQUARE}")).exits(0);
    assert_eq!(sandbox.lcdrig("wiring --rig rig.yaml").exits(0).json["nets"], ran.json["nets"]);
    sandbox.write("rig.yaml", sandbox.read("rig.yaml").replace(", 27]", "]"));
    sandbox.lcdrig("wiring --rig rig.yaml").exits(2).says("CS4 of ks0108-128x128 is not observed");
    for fault in ["rig-open:CS4", "rig-swap:CS3+CS4", "rig-short:DB0+CS4"] {
        lcdrig(&format!("doctor --module {SQUARE} --observer pi4 --fault {fault}"))
            .exits(3)
            .says("CS4 from Pico GP17 (pin 22) to socket pin 18, and on to the observer's GPIO27");
    }
}

#[test]
fn wiring_1_refuses_cs4_and_takes_the_other_shapes() {
    let sandbox = Sandbox::new();
    sandbox.copy_in(&checkout().join("tests/data/rig-1.yaml"), "old.yaml");
    sandbox.edited("tests/data/rig-1.yaml", "square.yaml", &[("gh240128-5101", SQUARE)]);
    for command in
        ["run --wiring 1", "doctor --wiring 1", "wiring --rig old.yaml", "wiring --rig square.yaml"]
    {
        sandbox
            .lcdrig(&format!("{command} --module {SQUARE}"))
            .exits(2)
            .says("CS4 of ks0108-128x128 needs an eighth control line");
    }
    lcdrig(&format!("run --wiring 1 --module {NARROW} --module {DUAL} {QUICK}")).exits(0);
}

#[test]
#[ignore = "needs the firmware: cargo xtask test"]
fn the_real_firmware_drives_each_shape() {
    let sandbox = without_reset("ks0108-128x64");
    // Without an observer, the timing comes from the on-chip capture.
    for selection in [
        format!("--module {SQUARE} --observer none"),
        format!("--module {NARROW} ::picture"),
        format!("--module {DUAL} ::graphics"),
        "--module module.yaml ::status".to_owned(),
    ] {
        sandbox.lcdrig(&format!("run --rig emulated {QUICK} {selection}")).exits(0);
    }
    lcdrig(&format!("run --rig emulated --module {SQUARE} socket --fault chip-dead:4"))
        .exits(1)
        .says("chip 4 does not answer, which leaves");
}
