//! Rig files and `lcdrig wiring`. None of these tests gets as far as opening a rig.

use crate::support::{Sandbox, lcdrig};

const REFERENCE: &str = "fixtures/rigs/pi-pico.yaml";

#[test]
fn wiring_follows_the_fixture_and_the_rig() {
    let ran = lcdrig("wiring --module dongfu-12864").exits(0).says("is wired for gh240128-5101");
    let (data, strobe) = (ran.named("pins", "DB3"), ran.named("pins", "E"));
    assert_eq!(
        (&data["pin"], &data["pico_gpio"], &data["observer"]),
        (&16.into(), &5.into(), &"GPIO7 (pin 26)".into())
    );
    assert_eq!(
        (&strobe["pin"], &strobe["pico_gpio"], &strobe["to"]),
        (&12.into(), &11.into(), &"control buffer Y2, from A2".into())
    );

    let ran = Sandbox::new()
        .edited(REFERENCE, "rig.yaml", &[("[4, 5, 6, 7,", "[4, 5, 6, 27,")])
        .lcdrig("wiring --rig rig.yaml")
        .exits(0);
    assert_eq!(ran.named("pins", "DB3")["observer"], "GPIO27 (pin 13)");
}

#[test]
fn clashes_and_impossible_values_are_refused_with_their_line() {
    for (old, new, words) in [
        ("control: [20,", "control: [17,", "GPIO 17 is already taken by power.gpio"),
        ("data: [4, 5,", "data: [4, 4,", "already taken by observer.pi.data"),
        ("gpio: 17", "gpio: 3", "already taken by meter.ina226"),
        ("gpio: 17", "gpio: 40", "use 2 to 27"),
        ("# baud: 115200", "baud: 3000000", "115200 to 1000000"),
        ("cut_off: 400mA", "cut_off: 1A", "would never act"),
        ("cut_off: 400mA", "cut_off: 20mA", "may draw 25 mA"),
        ("usb: 2e8a:000c\n  speed", "usb: picoprobe\n  speed", "not VID:PID"),
        ("module: gh240128-5101", "module: gh240128", "did you mean"),
        ("settle:", "setle:", "unknown field"),
    ] {
        let sandbox = Sandbox::new();
        let text = sandbox.edited(REFERENCE, "rig.yaml", &[(old, new)]).read("rig.yaml");
        let line = text[..text.find(new).unwrap()].matches('\n').count() + 1;
        sandbox
            .lcdrig("wiring --rig rig.yaml")
            .exits(2)
            .says(&format!("rig.yaml:{line}: "))
            .says(words);
    }
    let on_header =
        [("usb: 2e8a:000c\n  # baud", "port: /dev/serial0\n  # baud"), ("gpio: 17", "gpio: 14")];
    Sandbox::new()
        .edited(REFERENCE, "rig.yaml", &on_header)
        .lcdrig("wiring --rig rig.yaml")
        .exits(2)
        .says("taken by link.port");
    Sandbox::new()
        .edited(REFERENCE, "rig.yaml", &[(", 25, 26]", "]")])
        .lcdrig("wiring --rig rig.yaml")
        .exits(2)
        .says("FS of gh240128-5101 is not observed");
}

#[test]
fn a_rig_refuses_another_module_and_simulated_faults() {
    let sandbox = Sandbox::new();
    let rig = "version: 1\nname: bench\nmodule: gh240128-5101\nlink: { port: nowhere }\nshifter: { delay: 0ns, skew: 0ns }\npower: { on: [x], off: [x] }\n";
    sandbox.write("rig.yaml", rig).fixture("240128k", &[("id: 240128k", "id: gh240128-5101")]);
    for command in ["run", "margin", "doctor", "watch"] {
        sandbox
            .lcdrig(&format!("{command} --rig rig.yaml --module 240128k"))
            .exits(2)
            .says("wired for gh240128-5101, not 240128k");
    }
    sandbox.lcdrig("run --rig rig.yaml --module module.yaml").exits(2).says("another pinout");
    sandbox
        .lcdrig("run --rig rig.yaml --fault absent")
        .exits(2)
        .says("virtual and emulated rigs only");
    assert!(
        sandbox
            .lcdrig("run --rig rig.yaml --list")
            .exits(0)
            .each("tests", "name")
            .iter()
            .all(|name| name.starts_with("gh240128"))
    );
}
