//! The real firmware image on the emulated RP2040.

use crate::support::{MODULES, Sandbox, checkout, lcdrig};

#[test]
#[ignore = "needs the firmware: cargo xtask test"]
fn the_whole_ks0108_and_ht1621_suites_pass() {
    let ran = lcdrig("run --rig emulated --module sg19264a-2 --module dongfu-12864 --module tian-dm10-02 --module ht1621-32x4 --camera none").exits(0);
    lcdrig("glass --rig emulated --module dongfu-12864 --fault glass-row:17")
        .exits(1)
        .says("row 17 is missing");
    assert!(ran.json["simulated"] == true && ran.text.contains("SIMULATED: the emulated rig"));
    assert_eq!(ran.named("tests", "sg19264a-2::picture")["basis"], "ram");
}

#[test]
#[ignore = "needs the firmware: cargo xtask test"]
fn the_whole_t6963c_suite_passes() {
    let ran =
        lcdrig("run --rig emulated --module gh240128-5101 --switch ram-size=8KB --camera none")
            .exits(0);
    assert_eq!(ran.named("tests", "gh240128-5101::graphics")["basis"], "peek");
    let tight = "--switch ram-size=8KB --camera none --internal-tight-polling";
    let floor = lcdrig(&format!("run --module gh240128-5101 {tight}"));
    assert_eq!(ran.json["floor_seconds"], floor.json["bus_seconds"]);
}

#[test]
#[ignore = "needs the firmware: cargo xtask test"]
fn the_pins_meet_every_host_limit_of_every_fixture_as_check_judges_them() {
    for module in MODULES.into_iter().chain(["hd44780-16x2"]) {
        let sandbox = Sandbox::new();
        sandbox.lcdrig(&format!("run --rig emulated --module {module} ::timing --vcd")).exits(0);
        let ran = sandbox
            .lcdrig(&format!("check lcdrig-out/{module}/timing-1/pins.vcd --module {module}"))
            .exits(0);
        for limit in ran
            .list("timing")
            .iter()
            .filter(|limit| limit["side"] == "host" && limit["bound"] == "min")
        {
            assert_eq!(limit["verdict"], "pass", "{module}: {limit}");
        }
    }
}

/// There an access waits in a second state machine, and the processor times the gap before it.
#[test]
#[ignore = "needs the firmware: cargo xtask test"]
fn long_loops_meet_the_host_limits_too_and_leave_a_busy_chip_alone() {
    for (module, case, options) in [
        ("dongfu-12864", "pages", ""),
        ("sg19264a-2", "pages", "--fault slow-busy:60us"),
        ("gh240128-5101", "graphics", ""),
        ("ht1621-32x4", "read_modify_write", ""),
    ] {
        let sandbox = Sandbox::new();
        let run = format!("run --rig emulated --exact {module}::{case} --vcd {options}");
        sandbox.lcdrig(&run).exits(0);
        let check = format!("check lcdrig-out/{module}/{case}-1/pins.vcd --module {module}");
        let ran = sandbox.lcdrig(&check).exits(0);
        assert!(ran.list("diagnosis").is_empty(), "{}", ran.text);
    }
}

#[test]
#[ignore = "needs the firmware: cargo xtask test"]
fn faults_give_the_virtual_rigs_verdicts() {
    let t6963c = "--module 240128k --switch ram-size=8KB --skip cg_ --skip rom_ --skip mode_ --skip blink --skip attributes --skip font";
    for (module, fault) in [
        ("--module dongfu-12864", "absent"),
        ("--module dongfu-12864", "data-stuck:DB3=0"),
        ("--module dongfu-12864", "ram-stuck:0x123.4=1"),
        ("--module dongfu-12864", "slow-read:400ns"),
        ("--module dongfu-12864", "slow-read:300ns"),
        ("--module dongfu-12864", "needs-setup"),
        ("--module dongfu-12864", "over-current"),
        ("--module sg19264a-2", "chip-dead:2"),
        ("--module sg19264a-2", "control-stuck:RST=1"),
        ("--module sg19264a-2", "link-noise:1e-3"),
        ("--module ht1621-32x4", "absent"),
        ("--module tian-dm10-02", "data-stuck:DATA=0"),
        (t6963c, "absent"),
        (t6963c, "data-stuck:DB3=0"),
        (t6963c, "ram-stuck:0x123.4=1"),
    ] {
        let [on_virtual, on_emulated] = ["virtual", "emulated"]
            .map(|rig| lcdrig(&format!("run --rig {rig} {module} --fault {fault} --camera none")));
        assert_eq!(
            on_virtual.each("tests", "verdict"),
            on_emulated.each("tests", "verdict"),
            "{module} {fault}"
        );
        assert_eq!(
            (on_virtual.code, on_virtual.each("diagnosis", "kind")),
            (on_emulated.code, on_emulated.each("diagnosis", "kind"))
        );
    }
}

#[test]
#[ignore = "needs the firmware: cargo xtask test"]
fn a_crash_reaches_the_host_as_a_message_and_the_watchdog_ends_a_hang() {
    for (fault, words) in [
        ("dut-crash", "the firmware panicked: hard fault at 0x7"),
        ("dut-reset", "restarted"),
        ("dut-hang", "DUT"),
    ] {
        let ran =
            lcdrig(&format!("run --rig emulated --module dongfu-12864 --fault {fault}@300ms"))
                .exits(3)
                .says(words);
        // Had the pins still been driven when the power went off, the socket would have objected.
        assert!(
            ran.list("rig_errors").is_empty() && !ran.each("tests", "verdict").contains(&"fail"),
            "{}",
            ran.text
        );
    }
}

#[test]
#[ignore = "needs the firmware: cargo xtask test"]
fn the_uf2_holds_the_elfs_bytes_in_the_boot_roms_blocks() {
    let read = |name: &str| std::fs::read(checkout().join("target/firmware").join(name)).unwrap();
    let (uf2, elf) = (read("lcdrig-firmware.uf2"), read("lcdrig-firmware.elf"));
    let word = |block: &[u8], index: usize| {
        u32::from_le_bytes(block[index * 4..][..4].try_into().unwrap())
    };
    for (block, number) in uf2.chunks(512).zip(0..) {
        let header = [
            0x0A32_4655,
            0x9E5D_5157,
            0x2000,
            0x1000_0000 + number * 256,
            256,
            number,
            uf2.len() as u32 / 512,
            0xE48B_FF56,
        ];
        assert_eq!(
            (std::array::from_fn(|index| word(block, index)), word(block, 127)),
            (header, 0x0AB1_6F30)
        );
    }
    for block in [0, 20] {
        assert!(elf.windows(256).any(|bytes| bytes == &uf2[block * 512 + 32..][..256]));
    }
}

#[test]
#[ignore = "needs the firmware: cargo xtask test"]
fn margins_equal_the_virtual_rigs() {
    let [on_virtual, on_emulated] = ["virtual", "emulated"]
        .map(|rig| lcdrig(&format!("margin --rig {rig} --module ks0108-128x64")).exits(0));
    assert_eq!(on_virtual.json["margins"], on_emulated.json["margins"]);
}
