//! `lcdrig doctor`: what it passes, it has seen.

use crate::pty::PtyRig;
use crate::support::{MODULES, Ran, Sandbox, lcdrig};

fn verdicts<const N: usize>(ran: &Ran, parts: [&str; N]) -> [String; N] {
    parts.map(|part| ran.named("checks", part)["verdict"].as_str().unwrap().to_owned())
}

/// The module's signals in the order of their lines, each with its socket pin.
fn signals(module: &str) -> Vec<(String, u64)> {
    let wired = lcdrig(&format!("wiring --module {module}"));
    let mut pins: Vec<_> =
        wired.list("pins").iter().filter(|pin| pin["pico_gpio"].is_u64()).collect();
    pins.sort_by_key(|pin| pin["pico_gpio"].as_u64());
    pins.iter()
        .map(|pin| (pin["name"].as_str().unwrap().to_owned(), pin["pin"].as_u64().unwrap()))
        .collect()
}

fn every_fault_is_named(module: &str, options: &str) {
    let (sandbox, signals) = (Sandbox::new(), signals(module));
    let is_named = |fault: &str, place: &str, pins: &[u64]| {
        let ran = sandbox
            .lcdrig(&format!("doctor --module {module} --camera none {options} --fault {fault}"));
        let ran =
            pins.iter().fold(ran.exits(3), |ran, pin| ran.says(&format!("to socket pin {pin},")));
        let kind = fault.split(':').next().unwrap();
        assert!(
            ran.each("diagnosis", "kind") == [kind]
                && ran.list("diagnosis")[0]["places"][0] == place,
            "{fault}: {}",
            ran.text
        );
    };
    for (index, (one, pin)) in signals.iter().enumerate() {
        is_named(&format!("rig-open:{one}"), one, &[*pin]);
        for (other, other_pin) in &signals[index + 1..] {
            let (both, pins) = (format!("{one}+{other}"), [*pin, *other_pin]);
            for fault in [
                format!("rig-swap:{both}"),
                format!("rig-short:{both}"),
                format!("rig-short:{both}=0"),
            ] {
                is_named(&fault, &both, &pins);
            }
        }
    }
}

/// `DOCTOR_ALL` widens it from one module of each controller to all.
fn modules() -> Vec<&'static str> {
    let is_chosen = |id: &&str| {
        ["240128k", "sg19264a-2", "ht1621-32x4"].contains(id)
            || std::env::var_os("DOCTOR_ALL").is_some()
    };
    MODULES.into_iter().filter(is_chosen).collect()
}

#[test]
fn the_exact_observer_names_every_open_swap_and_short() {
    modules().into_iter().for_each(|module| every_fault_is_named(module, "--observer exact"));
}

#[test]
fn a_pi_4_names_every_open_swap_and_short_at_an_empty_socket() {
    modules()
        .into_iter()
        .for_each(|module| every_fault_is_named(module, "--observer pi4 --fault absent"));
}

#[test]
fn a_fault_is_given_by_both_ends_pins_and_several_are_told_apart() {
    lcdrig("doctor --module dongfu-12864 --fault rig-open:DB3")
        .exits(3)
        .says("DB3 from Pico GP5 (pin 7) to socket pin 16, and on to the observer's GPIO7 (pin 26)")
        .says("not reached; mend `wiring` first");
    let several =
        "--fault rig-open:E --fault rig-open:RW --fault rig-swap:DB0+DB1 --fault rig-short:DB4+DI";
    for rig in ["", "--wiring 1", "--observer pi5"] {
        let ran = lcdrig(&format!("doctor {rig} {several}")).exits(3);
        assert_eq!(
            ran.each("diagnosis", "kind"),
            ["rig-open", "rig-open", "rig-swap", "rig-short"]
        );
    }
    lcdrig("doctor --fault rig-swap:DB0+DB1 --fault rig-swap:DB1+DB2")
        .exits(3)
        .says("DB1 arrives on DB0");
}

#[test]
fn a_sound_rig_passes_and_an_empty_socket_is_one_short_line() {
    for module in MODULES.into_iter().chain(["hd44780-16x2"]) {
        for wiring in [1, 2].into_iter().filter(|&wiring| wiring == 2 || module != "ks0108-128x128")
        {
            let doctor = format!("doctor --module {module} --wiring {wiring} --observer pi4");
            let parts = ["power", "meter", "wiring", "observer", "camera"];
            assert_eq!(verdicts(&lcdrig(&doctor).exits(0), parts), ["pass"; 5]);
            let empty = lcdrig(&format!("{doctor} --fault absent"))
                .says("not seen: the socket's own contacts");
            assert_eq!(verdicts(&empty, parts), ["pass"; 5]);
            if module != "tian-dm10-02" {
                let empty = empty.exits(1);
                assert_eq!(empty.named("checks", "socket")["message"], "empty: no module answers");
                assert_eq!(empty.each("diagnosis", "kind"), ["absent"]);
            }
        }
    }
    let ran = lcdrig("run --module dongfu-12864 --fault absent").exits(1);
    assert_eq!(ran.text.lines().filter(|line| line.starts_with("dongfu-12864: ")).count(), 1);
}

#[test]
fn power_passes_only_for_an_effect_that_was_seen() {
    lcdrig("doctor").exits(0).says("0 mV off, and 5 V on");
    lcdrig("doctor --fault switch-stuck --fault absent").exits(3).says("does not go off");
    let follows = "meter: { command: [sh, -c, '[ -e power ] && echo 5mA || echo 0mA'], accuracy: 2%, cut_off: 100mA }\n";
    let steady = "meter: { command: [echo, 5mA], accuracy: 2%, cut_off: 100mA }\n";
    for (meter, verdict) in [("", "not-checked"), (follows, "pass"), (steady, "error")] {
        let rig = PtyRig::new("dongfu-12864", meter, "");
        let ran = rig.lcdrig("doctor").says("the rig file has none").says("doctor --hold");
        assert_eq!(verdicts(&ran, ["power", "wiring", "socket"]), [verdict, "not-checked", "pass"]);
        rig.assert_left_safe();
    }
}

#[test]
fn without_an_observer_a_person_measures_each_line() {
    let (sandbox, hold) = (Sandbox::new(), "doctor --module ht1621-32x4 --observer none --hold");
    let by_hand = |answers| sandbox.typed(&format!("{hold} --fault absent"), answers);
    assert_eq!(
        verdicts(&by_hand("y\ny\ny\ny\n").exits(0).says("socket pin 4 over 4 V"), ["wiring"]),
        ["pass"]
    );
    assert_eq!(verdicts(&by_hand("y\ny\n"), ["wiring"]), ["inconclusive"]);
    assert_eq!(
        verdicts(&by_hand("y\nn\ny\ny\n").exits(3).says("CS is wrong at the socket"), ["wiring"]),
        ["error"]
    );
    sandbox.typed(hold, "y\n").exits(3).says("take it out");
}

#[test]
#[ignore = "needs the firmware: cargo xtask test"]
fn the_firmware_walks_and_tests_on_both_wirings() {
    for wiring in [1, 2] {
        let rig = format!("--rig emulated --wiring {wiring} --module dongfu-12864 --camera none");
        lcdrig(&format!("doctor {rig}")).exits(0).says("it attaches to");
        lcdrig(&format!("doctor {rig} --fault rig-swap:E+RW"))
            .exits(3)
            .says("E and RW are swapped");
        lcdrig(&format!("run {rig} timing")).exits(0);
    }
}
