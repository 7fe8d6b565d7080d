//! The real rig's flasher and probe-rs, through the simulated probe.

use crate::support::{Ran, Sandbox, checkout, lcdrig};

fn socket_with(options: &str) -> Ran {
    lcdrig(&format!("run --rig emulated dongfu-12864::socket {options}"))
}

fn firmware(name: &str) -> Vec<u8> {
    std::fs::read(checkout().join("target/firmware").join(name)).unwrap()
}

#[test]
#[ignore = "needs the firmware: cargo xtask test"]
fn a_blank_pico_gets_the_whole_image_and_that_time_is_not_the_unit_s() {
    let ran = socket_with("").exits(0).says("and verified them");
    let flash = &ran.json["flash"];
    assert!(flash["verified"] == true && flash["attempts"] == 1, "{flash}");
    let in_uf2 = firmware("lcdrig-firmware.uf2").len() as u64 / 2;
    assert!(in_uf2 - flash["bytes"].as_u64().unwrap() < 512, "{flash}");
    assert!(ran.json["rig_seconds"].as_f64() < Some(0.5) && flash["seconds"].as_f64() > Some(2.0));
    assert!(lcdrig("run dongfu-12864::socket").exits(0).json["flash"].is_null());
}

#[test]
#[ignore = "needs the firmware: cargo xtask test"]
fn a_wrong_bit_that_the_firmware_would_run_with_is_found_by_the_read_back() {
    for (failures, attempts) in [(0, 1), (2, 3)] {
        let ran = lcdrig(&format!("flash --rig emulated --fault flash-failure:{failures}"));
        assert_eq!(ran.exits(0).json["attempts"], attempts);
    }
    let ran = socket_with("--fault flash-failure:3").exits(3).says("flashing failed 3 times");
    assert!(ran.says("did not verify").json["flash"].is_null());
}

#[test]
#[ignore = "needs the firmware: cargo xtask test"]
fn a_probe_that_is_lost_in_mid_flash_is_waited_for_and_then_given_up() {
    assert_eq!(socket_with("--fault probe-lost:1s").exits(0).json["flash"]["attempts"], 2);
    let ran = socket_with("--fault probe-lost").exits(3).says("no debug probe is connected");
    assert_eq!(ran.each("tests", "verdict"), ["error"]);
}

#[test]
#[ignore = "needs the firmware: cargo xtask test"]
fn a_chip_that_does_not_answer_is_the_rig_s_fault() {
    let ran = socket_with("--fault chip-silent").exits(3).says("check the three SWD wires");
    assert_eq!(ran.each("tests", "verdict"), ["error"]);
    lcdrig("run dongfu-12864::socket --fault chip-silent").exits(2).says("--rig emulated");
}

#[test]
#[ignore = "needs the firmware: cargo xtask test"]
fn a_locked_up_chip_is_rescued() {
    assert_eq!(socket_with("--fault chip-locked").exits(0).json["flash"]["attempts"], 1);
    let product = checkout().join("target/firmware/example-product.elf");
    let watch = "watch --rig emulated --module ks0108-128x64 --duration 100ms --fault chip-locked";
    Sandbox::new().copy_in(&product, "p.elf").lcdrig(&format!("{watch} --firmware p.elf")).exits(0);
}

#[test]
#[ignore = "needs the firmware: cargo xtask test"]
fn the_doctor_reads_the_chip_s_id() {
    lcdrig("doctor --rig emulated").exits(0).says("it attaches to an RP2040 of revision 2");
}

#[test]
#[ignore = "needs the firmware: cargo xtask test"]
fn an_image_that_could_not_start_is_refused() {
    let mut elf = firmware("lcdrig-firmware.elf");
    let second_stage = &firmware("lcdrig-firmware.uf2")[32..][..256];
    let at = elf.windows(256).position(|bytes| bytes == second_stage).unwrap();
    elf[at + 255] ^= 1;
    let sandbox = Sandbox::new();
    sandbox.write("sum.elf", elf).write("other.elf", firmware("example-product.elf"));
    sandbox.write("text.elf", "text");
    for (name, words) in [
        ("sum", "no valid second-stage boot loader"),
        ("other", "not lcdrig's firmware"),
        ("text", "no ELF"),
    ] {
        sandbox.lcdrig(&format!("flash --rig emulated --firmware {name}.elf")).exits(3).says(words);
    }
}
