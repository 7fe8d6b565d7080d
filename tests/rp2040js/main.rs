//! A second opinion on the firmware: the shipped UF2 on rp2040js, beside models that share no code with lcdrig's.
#![cfg(unix)]

#[path = "../support/mod.rs"]
mod support;

use std::io::{ErrorKind, Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc;
use std::time::Duration;

use serialport::{SerialPort, TTYPort};
use support::{Ran, Sandbox, checkout};

fn uf2() -> Vec<u8> {
    std::fs::read(checkout().join("target/firmware/lcdrig-firmware.uf2")).unwrap()
}

fn power_on(sandbox: &Sandbox, uf2: &[u8], controller: &str, link: &str) -> Child {
    let mut node = Command::new("node");
    node.args(["tests/rp2040js/pico.cjs", "target/rp2040js"].map(|path| checkout().join(path)));
    node.args(["image.uf2", controller, link])
        .current_dir(sandbox.write("image.uf2", uf2).path(""));
    node.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap()
}

/// Over USB it is the laptop kit. Over the UART the runner switches the supply.
fn through_rig_file<const N: usize>(
    sandbox: &Sandbox,
    (controller, module, link): (&str, &str, &str),
    commands: [&str; N],
) -> [Ran; N] {
    let mut pico = power_on(sandbox, &uf2(), controller, link);
    let (mut to_pico, mut from_pico) = (pico.stdin.take().unwrap(), pico.stdout.take().unwrap());
    let (mut near, far) = TTYPort::pair().unwrap();
    let (mut back, (came_up, is_up)) = (near.try_clone_native().unwrap(), mpsc::channel());
    std::thread::spawn(move || {
        came_up.send(from_pico.read_exact(&mut [0]).is_ok()).unwrap();
        std::io::copy(&mut from_pico, &mut back)
    });
    if is_up.recv_timeout(Duration::from_secs(120)) != Ok(true) {
        pico.kill().and_then(|()| pico.wait()).unwrap();
        panic!("the Pico never came up on its {link}");
    }

    let port = format!("port: {}", far.name().unwrap());
    let power =
        if link == "usb" { "pico: true" } else { "on: [touch, power]\n  off: [rm, -f, power]" };
    let edits = [("usb: 2e8a:000a", &*port), ("ks0108-128x64", module), ("pico: true", power)];
    sandbox.edited("fixtures/rigs/laptop.yaml", "rig.yaml", &edits);
    let is_done = &AtomicBool::new(false);
    let outputs = std::thread::scope(|scope| {
        scope.spawn(move || {
            let mut bytes = [0; 512];
            while !is_done.load(Ordering::Relaxed) {
                match near.read(&mut bytes) {
                    Ok(len) => drop(to_pico.write_all(&bytes[..len])),
                    Err(error) => assert_eq!(error.kind(), ErrorKind::TimedOut),
                }
            }
        });
        let run = |command| sandbox.command(&format!("{command} --rig rig.yaml --json")).output();
        let outputs = commands.map(run);
        is_done.store(true, Ordering::Relaxed);
        outputs
    });
    let is_safe = pico.wait().unwrap().success();
    let ran = outputs.map(|output| Ran::from(output.unwrap()).exits(0));
    assert!(is_safe, "the supply was left on, or the bus was abused");
    ran.iter().for_each(|ran| println!("{}", ran.text));
    ran
}

fn suite_passes(sandbox: &Sandbox, (controller, module): (&str, &str), link: &str) {
    let [doctor, run] = through_rig_file(sandbox, (controller, module, link), ["doctor", "run"]);
    assert_eq!(doctor.named("checks", "socket")["verdict"], "pass");
    for case in ["::ram", "::timing"] {
        let is_it = |test: &&serde_json::Value| test["name"].as_str().unwrap().ends_with(case);
        assert_eq!(run.list("tests").iter().find(is_it).unwrap()["verdict"], "pass");
    }
}

macro_rules! over_both_links {
    ($controller:ident, $body:expr) => {
        mod $controller {
            use super::*;

            #[test]
            #[ignore = "needs the firmware and rp2040js: cargo xtask rp2040js"]
            fn the_suite_passes_over_the_uart() {
                $body(&Sandbox::new(), "uart");
            }

            #[test]
            #[ignore = "needs the firmware and rp2040js: cargo xtask rp2040js"]
            fn the_suite_passes_over_usb() {
                $body(&Sandbox::new(), "usb");
            }
        }
    };
}

over_both_links!(ks0108, |sandbox, link| suite_passes(sandbox, ("ks0108", "ks0108-128x64"), link));
over_both_links!(ht1621, |sandbox, link| suite_passes(sandbox, ("ht1621", "ht1621-32x4"), link));
// This model's peek knows only one mode, so its display cases rest on RAM.
over_both_links!(t6963c, |sandbox: &Sandbox, link| {
    sandbox.fixture("240128k", &[("timing:\n", "chip:\n  peek: false\ntiming:\n")]);
    suite_passes(sandbox, ("t6963c", "module.yaml"), link);
});

/// Without the March, whose pauses alone would take this emulator minutes.
#[test]
#[ignore = "needs the firmware and rp2040js: cargo xtask rp2040js"]
fn an_hd44780_passes_in_both_widths() {
    let rig = ("hd44780", "hd44780-20x4", "uart");
    let [ran] = through_rig_file(&Sandbox::new(), rig, ["run --skip ::ram"]);
    for case in ["timing", "address_counter", "entry_modes", "retention", "four_bit"] {
        assert_eq!(ran.named("tests", &format!("hd44780-20x4::{case}"))["verdict"], "pass");
    }
}

#[test]
#[ignore = "needs the firmware and rp2040js: cargo xtask rp2040js"]
fn the_eighth_control_line_selects_a_fourth_chip() {
    let rig = ("ks0108x4", "ks0108-128x128", "uart");
    let [ran] = through_rig_file(&Sandbox::new(), rig, ["run ::chip_selects"]);
    assert_eq!(ran.named("tests", "ks0108-128x128::chip_selects")["verdict"], "pass");
}

#[test]
#[ignore = "needs the firmware and rp2040js: cargo xtask rp2040js"]
fn the_firmware_peeks_at_a_t6963c_s_graphics() {
    let [ran] =
        through_rig_file(&Sandbox::new(), ("t6963c", "240128k", "uart"), ["run ::graphics"]);
    assert_eq!(ran.named("tests", "240128k::graphics")["basis"], "peek");
}

#[test]
#[ignore = "needs the firmware and rp2040js: cargo xtask rp2040js"]
fn the_boot_rom_refuses_a_wrong_second_stage_checksum() {
    let (sandbox, mut uf2) = (Sandbox::new(), uf2());
    uf2[32 + 255] ^= 1;
    let mut pico = power_on(&sandbox, &uf2, "ks0108", "uart");
    let came_up = pico.stdout.take().unwrap().read_exact(&mut [0]).is_ok();
    assert_eq!((came_up, pico.wait().unwrap().code()), (false, Some(2)));
}
