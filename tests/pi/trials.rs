//! What the aarch64 lcdrig must do with the emulated Pi's pins and I2C bus.

use std::io::{Read, Write};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Duration;

use serde_json::{Value, json};

use crate::guest::Guest;
use crate::pty::{PtyRig, wait_until};

pub type Trial = (&'static str, fn(&mut Guest));

pub const ALL: [Trial; 6] = [
    ("the_observer_reads_each_pin_into_its_own_bit", observer),
    ("the_observer_counts_shares", shares),
    ("the_meter_is_set_up_and_read_over_i2c", meter),
    ("the_supply_is_on_before_the_signals_and_off_after_them", supply),
    ("sigterm_releases_the_signals_and_then_cuts_the_supply", sigterm),
    ("an_over_current_cuts_the_supply", over_current),
];

const POWER_PIN: u32 = 17;
/// The pi kit's, from DB0 to the last control line.
const OBSERVED: [u32; 15] = [4, 5, 6, 7, 8, 9, 10, 11, 20, 21, 22, 23, 24, 25, 26];
/// 5.025 mA through 0.1 ohm.
const HEALTHY_SHUNT: u16 = 0x00C9;
const RUN: &str = "lcdrig run --rig rig.yaml --json";

fn ask(guest: &mut Guest, request: Value) -> Value {
    guest.console.send(&request.to_string());
    serde_json::from_str(&guest.console.receive()).unwrap()
}

fn while_observing<T>(guest: &mut Guest, action: impl FnOnce(&mut Guest) -> T) -> T {
    guest.begin("echo ready; lcdrig observe");
    while !guest.console.receive().ends_with("ready") {}
    let wiring: Vec<_> = (0..).zip(OBSERVED).map(|(bit, pin)| (1 << bit, pin)).collect();
    let opened = ask(guest, json!({ "open": { "version": 1, "wiring": wiring } }));
    let result = (opened == json!({ "done": {} })).then(|| action(guest));
    guest.console.send("\x04");
    assert_eq!(guest.finish().0, 0);
    result.unwrap_or_else(|| panic!("{opened}"))
}

/// The guest may be kept off its core for any time, so a look that saw nothing is tried again for longer.
fn look(
    guest: &mut Guest,
    mode: &str,
    meanwhile: impl Fn(&Guest),
    pick: fn(&Value) -> Vec<u64>,
) -> Vec<u64> {
    let attempt = |rounds| {
        ask(guest, json!({ "start": mode }));
        for _ in 0..rounds {
            meanwhile(guest);
            std::thread::sleep(Duration::from_millis(10));
        }
        let mut seen = pick(&ask(guest, json!("stop")));
        seen.sort();
        seen.dedup();
        Some(seen).filter(|seen| !seen.is_empty())
    };
    [4, 40, 400].into_iter().find_map(attempt).unwrap_or_default()
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

fn observer(guest: &mut Guest) {
    // Over these, no two lines are alike, and each is both high and low.
    const PATTERNS: [u64; 5] = [0x5555, 0x6666, 0x7878, 0x7F80, 0x2AAA];
    // Two pins that nothing is wired to, which must not show.
    const OTHERS: u32 = 1 << 12 | 1 << 27;
    let known_levels = |answer: &Value| {
        let known = items(&answer["changes"]["changes"]).filter(|change| change[2] == 0);
        known.filter_map(|change| change[1].as_u64()).collect()
    };
    let seen = while_observing(guest, |guest| {
        PATTERNS.map(|pattern| {
            for (bit, pin) in OBSERVED.into_iter().enumerate() {
                guest.pins.drive(OTHERS | 1 << pin, OTHERS | (pattern as u32 >> bit & 1) << pin);
            }
            look(guest, "changes", |_| (), known_levels)
        })
    });
    assert_eq!(seen, PATTERNS.map(|pattern| vec![pattern]));
}

fn shares(guest: &mut Guest) {
    let states = |answer: &Value| {
        items(&answer["shares"]).flat_map(items).filter_map(|share| share[0].as_u64()).collect()
    };
    let turns = AtomicUsize::new(0);
    let toggle = |guest: &Guest| {
        guest.pins.drive(
            1 << OBSERVED[9],
            (turns.fetch_add(1, Ordering::Relaxed) as u32 & 1) << OBSERVED[9],
        );
    };
    OBSERVED.iter().for_each(|pin| guest.pins.drive(1 << pin, 0));
    assert_eq!(while_observing(guest, |guest| look(guest, "shares", toggle, states)), [0, 1 << 9]);
}

/// Writes the pi kit's own rig file, but for the probe and the port.
fn prepare(guest: &mut Guest, shunt: u16, edit: (&str, &str)) {
    let kit =
        std::fs::read_to_string(crate::support::checkout().join("fixtures/rigs/pi-pico.yaml"));
    let mut rig = kit.unwrap();
    for (old, new) in [
        ("gh240128-5101", "dongfu-12864"),
        ("probe:\n  usb: 2e8a:000c\n  speed: 4MHz\n", ""),
        ("usb: 2e8a:000c", "port: /dev/ttyAMA0"),
        edit,
    ] {
        assert!(rig.contains(old), "the kit's file has no `{old}`");
        rig = rig.replacen(old, new, 1);
    }
    let lines: Vec<_> = rig.lines().filter(|line| !line.starts_with('#')).collect();
    guest.shell(&format!("printf '{}' > rig.yaml", lines.join("\\n").replace('%', "%%")));
    guest.shell(&format!(
        "(cd /sys/module/parts/parameters; echo {shunt} > shunt; echo 4000 > bus)"
    ));
    guest.pins.make_input(POWER_PIN);
}

/// Joins the guest's UART to a virtual DUT, whose module has power while the pin is at `on_level`.
///
/// The pin is looked at before any byte is passed on, and the DUT's socket objects to a signal without power.
/// `action` is given the number of requests that have passed with the power on.
fn with_dut<T>(
    guest: &mut Guest,
    on_level: bool,
    action: impl FnOnce(&mut Guest, &AtomicUsize) -> T,
) -> T {
    const POLL: Duration = Duration::from_millis(2);
    let (dut, pins) = (PtyRig::new("dongfu-12864", "", ""), guest.pins.clone());
    let (mut uart, power) = (guest.uart.try_clone().unwrap(), dut.sandbox.path("power"));
    let port = serialport::new(dut.sandbox.path("tty").to_str().unwrap(), 115_200).timeout(POLL);
    let mut port = port.open_native().unwrap();
    uart.set_read_timeout(Some(POLL)).unwrap();
    let (is_done, requests) = (AtomicBool::new(false), AtomicUsize::new(0));
    let relay = || {
        let (mut bytes, mut is_last) = ([0; 512], false);
        while !std::mem::replace(&mut is_last, is_done.load(Ordering::Relaxed)) {
            let length = uart.read(&mut bytes).unwrap_or(0);
            if pins.output(POWER_PIN) == Some(on_level) {
                std::fs::write(&power, "").unwrap();
                requests.fetch_add(
                    bytes[..length].iter().filter(|&&byte| byte == 0).count(),
                    Ordering::Relaxed,
                );
            } else {
                std::fs::remove_file(&power).ok();
            }
            port.write_all(&bytes[..length]).ok();
            let length = port.read(&mut bytes).unwrap_or(0);
            uart.write_all(&bytes[..length]).unwrap();
        }
    };
    let result = std::thread::scope(|scope| {
        scope.spawn(relay);
        let result =
            std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| action(guest, &requests)));
        is_done.store(true, Ordering::Relaxed);
        result.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    });
    assert_eq!(guest.pins.output(POWER_PIN), Some(!on_level), "the pin must be left driven off");
    dut.assert_left_safe();
    result
}

/// The exit code, the JSON and the words.
fn outcome(guest: &mut Guest, command: &str) -> (i32, Value, String) {
    guest.begin(command);
    let (code, _) = guest.finish();
    (code, serde_json::from_str(&guest.shell("cat json")).unwrap(), guest.shell("cat words"))
}

fn run(guest: &mut Guest, filter: &str) -> (i32, Value, String) {
    outcome(guest, &format!("{RUN} {filter} > json 2> words"))
}

fn meter(guest: &mut Guest) {
    prepare(guest, HEALTHY_SHUNT, ("", ""));
    let (code, _, words) = with_dut(guest, true, |guest, _| run(guest, "::supply_current"));
    assert!(code == 0 && words.contains("5.025 mA"), "exit {code}: {words}");
    assert_eq!(
        guest.shell("cat /sys/module/parts/parameters/configuration"),
        format!("{}\n", 0x4127)
    );
    prepare(guest, HEALTHY_SHUNT, ("0x40", "0x41"));
    let (code, _, words) = run(guest, "::supply_current");
    assert!(code == 3 && words.contains("no INA226 answers at 0x41"), "{words}");
    assert_eq!(guest.pins.output(POWER_PIN), None, "a rig that is not ready switches nothing");
}

fn supply(guest: &mut Guest) {
    for (on_level, line) in [(true, "gpio: 17"), (false, "gpio: 17\n  active_low: true")] {
        prepare(guest, 0, ("gpio: 17", line));
        let (code, json, words) = with_dut(guest, on_level, |guest, _| run(guest, "::socket"));
        assert!(code == 0 && json["tests"][0]["verdict"] == "pass", "{words}");
    }
}

fn sigterm(guest: &mut Guest) {
    prepare(guest, 0, ("", ""));
    let (code, json, words) = with_dut(guest, true, |guest, requests| {
        guest.shell(&format!("{RUN} --skip timing --skip current > json 2> words & true"));
        // By then the suite is driving the module.
        wait_until(|| requests.load(Ordering::Relaxed) > 20);
        outcome(guest, "kill -TERM $!; wait $!")
    });
    assert!(code == 3 && json["finished"] == false && words.contains("interrupted"), "{words}");
}

fn over_current(guest: &mut Guest) {
    prepare(guest, 20_000, ("", ""));
    let (code, json, words) = with_dut(guest, true, |guest, _| run(guest, "::socket"));
    assert!(
        code == 1 && json["diagnosis"][0]["kind"] == "over-current" && words.contains("500 mA"),
        "{words}"
    );
}
