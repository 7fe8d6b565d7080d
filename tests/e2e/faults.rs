//! Every case fails on a defect that it is for, and a rig's faults never count against a module.

use crate::support::{MODULES, Sandbox, lcdrig};

const T6963C: &[(&str, &str)] = &[
    ("supply_current", "over-current:200mA"),
    ("socket", "absent"),
    ("status", "busy-stuck"),
    ("data_lines", "ram-stuck:3.0=0"),
    ("ram_size", "ram-short"),
    ("shortest_setup", "needs-setup:address=150ns"),
    ("chip_enable", "control-stuck:CE=0"),
    ("address_lines", "addr-stuck:A9=0"),
    ("pointer", "opcode-dead:0x24"),
    ("retention", "ram-leak:0x100.1=0/200ms"),
    ("display_modes", "opcode-dead:0x99"),
    ("ram", "ram-transition:0x1234.2=0"),
    ("ram", "ram-coupling:0x1234.2+0x40.5"),
    ("ram", "ram-coupling:0x1234.2+0x1234.5=1"),
    ("single_access", "opcode-dead:0xC2"),
    ("single_access", "opcode-dead:0xC3"),
    ("auto_access", "opcode-dead:0xB1"),
    ("bit_set_reset", "opcode-dead:0xF5"),
    ("ram", "ram-stuck:0x1FFF.7=0"),
    ("graphics", "opcode-dead:0x98"),
    ("screen_peek", "control-stuck:FS=1"),
    ("screen_peek", "opcode-dead:0xE0"),
    ("homes_and_areas", "opcode-dead:0x40"),
    ("homes_and_areas", "opcode-dead:0x41"),
    ("homes_and_areas", "opcode-dead:0x42"),
    ("homes_and_areas", "opcode-dead:0x43"),
    ("mode_or", "opcode-dead:0x80"),
    ("mode_xor", "opcode-dead:0x81"),
    ("mode_and", "opcode-dead:0x83"),
    ("attributes", "opcode-dead:0x84"),
    ("cursor", "opcode-dead:0xA3"),
    ("cursor", "opcode-dead:0x21"),
    ("blink", "opcode-dead:0x9F"),
    ("screen_copy", "opcode-dead:0xE8"),
    ("screen_error", "sta6-stuck"),
    ("reset", "control-stuck:RST=1"),
    ("font_6x8", "ram-stuck:0x805.4=1"),
    ("cg_ram", "opcode-dead:0x22"),
    ("cg_external", "opcode-dead:0x88"),
    ("cg_external_modes", "opcode-dead:0x8B"),
    ("cg_external_modes", "opcode-dead:0x8C"),
    ("rom_structure", "rom-glyph:0x21"),
    ("rom_structure", "rom-glyph:0x5F"),
    ("timing", "slow-read:160ns"),
    ("timing", "short-hold:5ns"),
    ("timing", "slow-busy:200us"),
    ("glass", "glass-col:239"),
];

const KS0108: &[(&str, &str)] = &[
    ("supply_current", "over-current:13mA"),
    ("socket", "chip-dead:2"),
    ("data_lines", "data-stuck:DB3=0"),
    ("status", "opcode-dead:0x3F"),
    ("status", "busy-stuck"),
    ("status", "reset-stuck"),
    ("chip_selects", "control-stuck:CS1=1"),
    ("dummy_read", "opcode-dead:0x54"),
    ("column_wrap", "ram-stuck:0xC0.1=0"),
    ("pages", "opcode-dead:0xBD"),
    ("pages", "opcode-dead:0x69"),
    ("address_lines", "addr-stuck:A3=0"),
    ("ram", "ram-stuck:0x3FF.0=0"),
    ("ram", "drop-writes:0.001"),
    ("retention", "ram-leak:0x3FF.1=1/200ms"),
    ("reset", "control-stuck:RST=1"),
    ("picture", "ram-stuck:0x123.4=1"),
    ("start_line", "data-stuck:DB4=0"),
    ("timing", "slow-read:330ns"),
    ("timing", "short-hold:5ns"),
    ("timing", "slow-busy:100us"),
    ("data_lines", "needs-setup:250ns"),
    ("data_lines", "needs-pulse:500ns"),
    ("glass", "glass-row:17"),
];

const HT1621_READABLE: &[(&str, &str)] = &[
    ("supply_current", "over-current:3mA"),
    ("socket", "absent"),
    ("read", "addr-stuck:A4=0"),
    ("read_modify_write", "ram-stuck:8.1=0"),
    ("address_lines", "addr-stuck:A3=0"),
    ("ram", "ram-stuck:31.3=1"),
    ("retention", "ram-leak:3.1=1/200ms"),
    ("fastest_clock", "needs-pulse:2us"),
    ("commands", "control-stuck:WR=1"),
    ("single_write", "ram-stuck:0.2=1"),
    ("successive_write", "ram-stuck:9.0=0"),
    ("walking_segment", "addr-stuck:A0=1"),
    ("timing", "control-stuck:CS=1"),
    ("glass", "glass-segment:SEG9.COM2=1"),
];

const HT1621_WRITE_ONLY: &[(&str, &str)] = &[
    ("supply_current", "over-current:3mA"),
    ("commands", "data-stuck:DATA=0"),
    ("single_write", "control-stuck:CS=0"),
    ("successive_write", "control-stuck:WR=0"),
    ("walking_segment", "data-stuck:DATA=1"),
    ("digits", "data-stuck:DATA=0"),
    ("every_digit", "control-stuck:CS=1"),
    ("timing", "control-stuck:WR=1"),
    ("glass", "opcode-dead:0x01"),
];

const HD44780: &[(&str, &str)] = &[
    ("supply_current", "over-current:1A"),
    ("socket", "absent"),
    ("data_lines", "data-stuck:DB3=0"),
    ("data_lines", "needs-pulse:300ns"),
    ("timing", "slow-read:170ns"),
    ("timing", "short-hold:2ns"),
    ("timing", "slow-busy:90us"),
    ("status", "slow-busy:5ms"),
    ("address_counter", "opcode-dead:0xD3"),
    ("address_counter", "opcode-dead:0x6A"),
    ("address_counter", "opcode-dead:0x38"),
    ("clear_and_home", "opcode-dead:0x01"),
    ("clear_and_home", "opcode-dead:0x02"),
    ("entry_modes", "opcode-dead:0x04"),
    ("entry_modes", "opcode-dead:0x06"),
    ("cursor_move", "opcode-dead:0x10"),
    ("cursor_move", "opcode-dead:0x14"),
    ("address_lines", "addr-stuck:A3=0"),
    ("ram", "ram-stuck:79.7=0"),
    ("ram", "ram-transition:143.4=1"),
    ("ram", "ram-coupling:100.2+5.6"),
    ("retention", "ram-leak:90.1=1/200ms"),
    ("four_bit", "opcode-dead:0x2F"),
    ("picture", "ram-stuck:81.0=1"),
    ("picture", "ram-stuck:3.6=1"),
    ("display_shift", "opcode-dead:0x18"),
    ("display_shift", "opcode-dead:0x1C"),
    ("display_shift", "opcode-dead:0x02"),
    ("entry_shift", "opcode-dead:0x07"),
    ("cursor", "opcode-dead:0x0E"),
    ("display_off", "opcode-dead:0x08"),
    ("glass", "opcode-dead:0x0C"),
    ("glass", "glass-col:44"),
];

/// `elsewhere` are the cases whose failing another test shows.
fn each_case_fails(
    module: &str,
    edits: &[(&str, &str)],
    table: &[(&str, &str)],
    elsewhere: &[&str],
) {
    let sandbox = Sandbox::new();
    sandbox.fixture(module, edits);
    for (case, fault) in table {
        let ran = sandbox
            .lcdrig(&format!("run --module module.yaml {module}::{case} --exact --fault {fault}"));
        assert_eq!(ran.code, 1, "{case} with {fault}:\n{}", ran.text);
    }
    for name in sandbox.lcdrig("run --module module.yaml").exits(0).each("tests", "name") {
        let case = name.rsplit("::").next().unwrap();
        assert!(
            table.iter().any(|(listed, _)| *listed == case) || elsewhere.contains(&case),
            "no defect is shown to fail {name}"
        );
    }
}

#[test]
fn each_t6963c_case_fails_on_its_defect() {
    let confirmed = [("  columns: 32\n", "  columns: 32\n  peek_shows: [cursor, attributes]\n")];
    each_case_fails("gh240128-5101", &confirmed, T6963C, &["rom_golden"]);
}

#[test]
fn each_ks0108_case_fails_on_its_defect() {
    each_case_fails("dongfu-12864", &[], KS0108, &[]);
}

#[test]
fn each_hd44780_case_fails_on_its_defect() {
    each_case_fails("hd44780-16x2", &[], HD44780, &[]);
}

#[test]
fn each_ht1621_case_fails_on_its_defect() {
    each_case_fails("ht1621-32x4", &[], HT1621_READABLE, &[]);
    each_case_fails("tian-dm10-02", &[], HT1621_WRITE_ONLY, &[]);
}

#[test]
fn a_stuck_chip_enable_is_found_on_a_slow_chip() {
    let slow = "--switch oscillator=0.4MHz --switch few-arguments=ignored";
    lcdrig(&format!("run --module 240128k chip_enable --fault control-stuck:CE=0 {slow}")).exits(1);
}

#[test]
fn the_basic_defects_fail_every_dot_matrix_module() {
    for module in &MODULES[..5] {
        for fault in ["absent", "data-stuck:DB3=0", "ram-stuck:0x123.4=1"] {
            assert_eq!(
                lcdrig(&format!("run --module {module} --fault {fault}")).exits(1).json["verdict"],
                "fail"
            );
        }
    }
}

#[test]
fn after_a_dead_bus_the_rest_is_skipped() {
    let ran = lcdrig("run --module ht1621-32x4 --fault absent")
        .exits(1)
        .says("skipped after the fail in socket");
    assert_eq!(
        ran.each("tests", "verdict").iter().filter(|&&verdict| verdict == "fail").count(),
        1
    );
    assert_eq!(ran.each("diagnosis", "kind")[0], "absent");
}

#[test]
fn a_fault_starts_at_its_time() {
    let ran = lcdrig("run --module dongfu-12864 --fault absent@200ms").exits(1);
    assert_eq!(ran.named("tests", "dongfu-12864::socket")["verdict"], "pass");
    lcdrig("run --module dongfu-12864 --fault absent@1h").exits(0);
}

#[test]
fn a_noisy_link_costs_only_time() {
    let ran = lcdrig("run --fault link-noise:1e-3").exits(0);
    assert!(ran.json["link_repeats"].as_u64().unwrap() > 20);
}

#[test]
fn a_broken_rig_is_an_error_and_fails_nothing() {
    for (fault, words) in [
        ("link-loss@300ms", "did not answer"),
        ("dut-reset@300ms", "restarted"),
        ("link-noise:0.5", "damaged"),
    ] {
        let ran = lcdrig(&format!("run --module sg19264a-2 --fault {fault}")).exits(3).says(words);
        assert!(
            !ran.each("tests", "verdict").contains(&"fail") && ran.list("rig_errors").is_empty(),
            "{}",
            ran.text
        );
    }
}
