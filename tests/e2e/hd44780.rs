//! Character modules on the rig: each fixture through every job, and their glass with its gaps.

use crate::support::{CHARACTER_MODULES, Ran, Sandbox, lcdrig};

fn findings(ran: &Ran) -> Vec<String> {
    let finding = |found: &serde_json::Value| {
        format!("{} {}", found["kind"].as_str().unwrap(), found["places"]).replace('"', "")
    };
    ran.list("diagnosis").iter().map(finding).collect()
}

#[test]
fn every_fixture_passes_with_its_pictures_seen_on_the_glass() {
    for module in CHARACTER_MODULES {
        let ran = lcdrig(&format!("run --module {module} --margin")).exits(0);
        for case in ["display_shift", "entry_shift", "cursor", "display_off", "glass"] {
            assert_eq!(ran.named("tests", &format!("{module}::{case}"))["basis"], "glass");
        }
    }
}

#[test]
fn without_a_camera_what_only_the_glass_shows_is_not_checked() {
    for (observer, basis) in
        [("exact", "wire".into()), ("pi4", "wire".into()), ("none", serde_json::Value::Null)]
    {
        let run = "run hd44780-20x4::display_shift --camera none --fault opcode-dead:0x18";
        let ran = lcdrig(&format!("{run} --observer {observer}")).says("only the glass shows it");
        assert_eq!(ran.list("tests")[0]["basis"], basis);
    }
}

#[test]
#[ignore = "needs the firmware: cargo xtask test"]
fn the_real_firmware_passes_the_slowest_clone_in_both_widths() {
    let slowest = "--switch clone=ks0066u --switch rc-clock=190kHz --switch speed=98%";
    let ran = lcdrig(&format!("run --rig emulated --module hd44780-20x4 --skip ::ram {slowest}"))
        .exits(0);
    assert_eq!(ran.named("tests", "hd44780-20x4::four_bit")["verdict"], "pass");
    lcdrig("run --rig emulated hd44780-16x2::ram --fault ram-transition:143.4=1").exits(1);
}

#[test]
fn a_lot_is_inspected_and_a_unit_soaked() {
    let lot =
        "inspect --module hd44780-20x2 --lot L --supplier S --lot-size 20 --level I --aql 4.0";
    Sandbox::new().typed(lot, "1\n2\n3\n").exits(0);
    Sandbox::new().typed(&format!("{lot} --fault glass-row:9"), "1\n2\n3\n").exits(1).says("row 9");
    let soak = "soak --module hd44780-16x1 --duration 2h --interval 1h";
    lcdrig(soak).exits(0);
    lcdrig(&format!("{soak} --fault ram-stuck:100.2=1@30min")).exits(1).says("CGRAM 0x14");
}

#[test]
fn defects_are_named() {
    for (fault, finding) in [
        ("absent", "absent []"),
        ("data-stuck:DB4=0", "data-stuck [DB4=0]"),
        ("data-swap:DB1+DB5", "data-swap [DB1+DB5]"),
        ("control-stuck:RS=1", "control-stuck [RS=1]"),
        ("opcode-dead:0xD3", "opcode-dead [0xD3]"),
        ("opcode-dead:0x1C", "opcode-dead [0x18,0x1C]"),
        ("ram-stuck:0x2A.6=1", "ram-stuck [0x2A.6=1]"),
        ("slow-busy:100us", "slow-busy [busy]"),
        ("needs-setup", "needs-setup [data_setup]"),
    ] {
        let ran =
            lcdrig(&format!("run --module hd44780-16x2 --fail-fast --fault {fault}")).exits(1);
        assert!(findings(&ran).contains(&finding.to_owned()), "{fault}:\n{}", ran.text);
    }
    lcdrig("run hd44780-16x2::ram --fault ram-stuck:0x2A.6=1")
        .says("DDRAM 0x42, character 3 of row 2");
    lcdrig("run --module hd44780-16x2 --fault select-inverted").exits(2).says("no select line");
}

#[test]
fn flaws_beside_a_gap_and_dead_drivers_are_placed() {
    let dead = |lines: std::ops::Range<usize>, kind: &str| {
        let places: Vec<_> = lines.map(|line| line.to_string()).collect();
        let faults: String = places.iter().map(|line| format!(" --fault {kind}:{line}")).collect();
        (faults, format!("{kind} [{}]", places.join(",")))
    };
    let one = |fault: &str, finding: &str| (format!("--fault {fault}"), finding.to_owned());
    for (module, (faults, finding)) in [
        ("16x2", one("glass-dot:4,8", "glass-dot [4,8]")),
        ("16x1", one("glass-dot:79,7=1", "glass-dot [79,7]")),
        ("40x2", one("glass-bridge:col=104", "glass-bridge [col=104]")),
        ("20x4", one("glass-faint:row=15/50%", "glass-faint [row=15]")),
        ("20x2", one("glass-blank", "glass-blank []")),
        ("16x2", dead(40..80, "glass-col")),
        ("16x2", dead(8..16, "glass-row")),
        ("16x2", dead(0..3, "glass-row")),
        ("40x2", dead(195..200, "glass-col")),
        ("16x1", dead(0..40, "glass-col")),
        ("20x4", dead(0..8, "glass-row")),
    ] {
        let ran = lcdrig(&format!("glass --module hd44780-{module} {faults}")).exits(1);
        assert_eq!(findings(&ran), [finding], "{module}");
    }
    for camera in ["cut-off", "blurred", "glare", "distant", "knocked"] {
        lcdrig(&format!("glass --module hd44780-16x2 --camera {camera}")).exits(4);
    }
}

fn photographed(module: &str, seed: u32, options: &str) -> Ran {
    lcdrig(&format!("glass --module hd44780-{module} --camera mixed --seed {seed} {options}"))
}

/// In these the light changes steeply over the height of one character.
#[test]
fn a_bad_dot_in_uneven_light_is_not_taken_for_dust() {
    for (module, seed, dot) in [
        ("16x1", 1_905_433_387, "33,0=1"),
        ("16x1", 792_399_297, "49,2=1"),
        ("16x1", 792_399_297, "34,3=1"),
        ("16x1", 2_631_485_549, "64,7=1"),
        ("16x1", 2_306_314_167, "40,0=1"),
        ("16x1", 1_185_938_742, "4,7"),
        ("16x1", 4_083_686_045, "40,0"),
        ("16x2", 1_882_423_723, "48,0=1"),
    ] {
        let ran = photographed(module, seed, &format!("--fault glass-dot:{dot}")).exits(1);
        let place = dot.trim_end_matches("=1");
        assert_eq!(findings(&ran), [format!("glass-dot [{place}]")], "{seed}");
    }
}

#[test]
fn sound_glass_in_uneven_light_passes() {
    photographed("16x1", 1_356_764_056, "").exits(0);
}

#[test]
fn a_bad_row_of_eight_is_named_and_no_other_line_with_it() {
    for (seed, fault, finding) in [
        (2_880_226_887, "glass-row:7", "glass-row [7]"),
        (219_459_545, "glass-row:0=1", "glass-row [0]"),
        (1_984_635_856, "glass-faint:row=0/43%", "glass-faint [row=0]"),
        (4_106_002_639, "glass-faint:row=7/35%", "glass-faint [row=7]"),
        (2_448_032_107, "glass-faint:row=0/43%", "glass-faint [row=0]"),
        (2_720_064_658, "glass-faint:row=4/55%", "glass-faint [row=4]"),
        (3_174_500_491, "glass-faint:row=6/50%", "glass-faint [row=6]"),
    ] {
        let ran = photographed("16x1", seed, &format!("--fault {fault}")).exits(1);
        assert_eq!(findings(&ran), [finding], "{seed}");
    }
}

#[test]
fn a_hot_spot_at_its_border_hides_no_faint_driver() {
    let ran = photographed("16x1", 3_930_753_220, "--fault glass-faint:col=40-79/55%").exits(1);
    assert_eq!(ran.says("columns 40 to 79 are faint").list("diagnosis").len(), 1);
}

#[test]
fn blank_glass_is_told_from_no_module() {
    for (module, seed) in [
        ("16x2", 94_656_643),
        ("16x1", 762_527_181),
        ("40x2", 2_112_860_459),
        ("40x2", 4_107_187_295),
    ] {
        let ran = photographed(module, seed, "--fault glass-blank").exits(1);
        assert_eq!(findings(&ran), ["glass-blank []"], "{seed}");
    }
    lcdrig("glass --module hd44780-16x2 --camera aside").exits(3).says("no module is to be seen");
}

#[test]
fn the_patterns_never_change() {
    let (sandbox, crc) = (Sandbox::new(), crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC));
    let written = sandbox.lcdrig("glass --module hd44780-20x4 --write-patterns out").exits(0);
    let mut digest = crc.digest();
    written
        .each("patterns", "file")
        .into_iter()
        .for_each(|file| digest.update(&sandbox.picture(file)));
    assert_eq!(digest.finalize(), 945_222_148, "users keep photos of the patterns");
}

#[test]
fn other_glass_takes_only_a_fixture_and_a_wrong_one_is_refused() {
    let rows = "[[0x00], [0x40]]";
    let sandbox = Sandbox::new();
    for (height, new) in
        [("height: 8", "[[0x00]]\n  lines: 1"), ("height: 32", "[[0x00], [0x40], [0x10], [0x50]]")]
    {
        sandbox.fixture(
            "hd44780-16x2",
            &[("height: 16", height), (rows, new), ("id: hd44780-16x2", "id: mine")],
        );
        sandbox.lcdrig("learn --module module.yaml --out unit.yaml").exits(0);
    }
    for (old, new, words) in [
        ("width: 80", "width: 16", "give it in dots"),
        (rows, "[[0x00]]", "the glass has 2 rows"),
        (rows, "[[0x00], [0x20]]", "do not lie within 0x00 to 0x27"),
        (rows, "[[0x00], [0x08]]", "on the glass twice"),
        (rows, "[[0x00], []]", "give one address"),
        (rows, "[[0x00], [0x40]]\n  lines: 4", "give 1 or 2"),
    ] {
        sandbox
            .fixture("hd44780-16x2", &[(old, new)])
            .lcdrig("modules module.yaml")
            .exits(2)
            .says(words);
    }
}

#[test]
fn a_users_text_is_drawn_with_up_to_eight_glyphs_or_left_to_the_rom() {
    let run = |content: &str, more: &str| {
        Sandbox::new()
            .write("cases/mine.yaml", format!("version: 1\n{content}\n"))
            .lcdrig(&format!("run --module hd44780-16x2 --cases cases mine {more}"))
    };
    run("text: Hello", "").exits(0);
    run("text: Hello", "--fault ram-stuck:80.0=0").exits(1);
    run("text: The quick fox", "").exits(2).says("the CGRAM holds 8");
    run("rom_text: The quick fox", "").exits(0).says("no instruction reads the ROM");
    run("rom_text: The quick fox", "--fault ram-stuck:0.6=0").exits(1);
}
