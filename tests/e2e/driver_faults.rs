//! What `lcdrig check` says of each kind of mistake in a driver or its wires.

use crate::drivers::{Chip, Damage, Polling, Slip, Style, Wires};
use crate::support::{Ran, Sandbox};
use crate::trace::{Cycle, Ks0108, LEGAL};

fn usual() -> Style {
    Style { pull: Some(0xFF), ..Style::default() }
}

fn write_only() -> Style {
    Style { polling: Polling::Never, ..usual() }
}

#[track_caller]
fn names(ran: &Ran, kind: &str, blame: &str) {
    let first = &ran.json["diagnosis"][0];
    assert!(
        first["kind"] == kind && first["blame"] == blame && first["at_s"].is_number(),
        "{}",
        ran.text
    );
}

#[test]
fn each_slip_is_named_with_what_to_change_and_fails_only_if_it_is_proven() {
    for (chip, slip, code, words) in [
        (Chip::Ks0108, Slip::NeverOn, 1, "Send 0x3F"),
        (Chip::T6963c, Slip::NeverOn, 1, "Send 0x98"),
        (Chip::Ht1621, Slip::NeverOn, 4, "starts off"),
        (Chip::Ks0108, Slip::PollsForEver, 1, "every answer is ready (0x00)"),
        (Chip::T6963c, Slip::DrawsNothing, 4, "the traffic stops"),
        (Chip::T6963c, Slip::WrongArea, 1, "Set it to 30 with command 0x43"),
        (Chip::T6963c, Slip::WrongFont, 1, "FS is high, so a row takes 40 bytes"),
        (Chip::T6963c, Slip::WrongHome, 1, "but the driver draws at"),
        (Chip::Ht1621, Slip::WrongCommons, 1, "on a glass with 4. Send command 0x29"),
        (Chip::Ht1621, Slip::WrongBias, 4, "a bias of 1/2"),
        (Chip::T6963c, Slip::KeepsDriving, 4, "Make the port an input"),
        (Chip::Ks0108, Slip::HoldsInVain, 4, "Pulse E for each look"),
        (Chip::Ks0108, Slip::StartsTooSoon, 1, "display on (0x3F) goes to chip 1"),
        (Chip::T6963c, Slip::StartsTooSoon, 1, "set graphic home is sent while RST is still low"),
        (Chip::Ht1621, Slip::StartsTooSoon, 4, "the first frame (BIAS)"),
    ] {
        let ran = chip.drive(usual(), Some(slip)).check().exits(code).says(words);
        names(&ran, slip.kind(), "host");
        assert_eq!(ran.list("diagnosis").len(), 1, "{}", ran.text);
    }
}

#[test]
fn each_bad_wire_is_named_by_its_line() {
    let spike_at = Chip::Ks0108.drive(write_only(), None).writes[9].1;
    for (chip, style, damage, kind, places) in [
        (Chip::T6963c, usual(), Damage::Stuck("CD", true), "line-idle", &["CD"][..]),
        (Chip::T6963c, usual(), Damage::Stuck("WR", true), "line-idle", &["WR"]),
        (Chip::Ks0108, write_only(), Damage::Stuck("RW", true), "line-idle", &["RW"]),
        (Chip::Ks0108, write_only(), Damage::Stuck("CS2", false), "line-idle", &["CS2"]),
        (Chip::Ks0108, usual(), Damage::Stuck("RST", false), "line-idle", &["RST"]),
        (Chip::Ks0108, usual(), Damage::Stuck("DB4", false), "line-idle", &["DB4"]),
        (Chip::Ht1621, usual(), Damage::Stuck("WR", true), "line-idle", &["WR"]),
        (Chip::T6963c, write_only(), Damage::Inverted("CE"), "line-inverted", &["CE"]),
        (Chip::Ks0108, usual(), Damage::Inverted("DI"), "line-inverted", &["DI"]),
        (Chip::Ht1621, usual(), Damage::Inverted("CS"), "line-inverted", &["CS"]),
        (Chip::T6963c, usual(), Damage::Swapped("DB2", "DB6"), "data-swap", &["DB2", "DB6"]),
        (Chip::Ks0108, usual(), Damage::Swapped("RW", "DI"), "control-swap", &["RW", "DI"]),
        (
            Chip::Ks0108,
            usual(),
            Damage::Shorted("DB1", "DB5", false),
            "data-short",
            &["DB1", "DB5"],
        ),
        (Chip::Ks0108, write_only(), Damage::Spike("E", spike_at, 20), "glitch", &["E"]),
    ] {
        let ran = chip.drive(style, None).damaged(damage).check().exits(1).says(places[0]);
        names(&ran, kind, "host");
        assert_eq!(ran.json["diagnosis"][0]["places"], serde_json::json!(places), "{}", ran.text);
        let blames_module =
            |limit: &serde_json::Value| limit["side"] == "module" && limit["verdict"] == "fail";
        assert!(!ran.list("timing").iter().any(blames_module), "{}", ran.text);
    }
}

fn by_hand(bus: &Ks0108) -> Ran {
    Sandbox::new()
        .write("bus.vcd", bus.0.vcd())
        .lcdrig("check bus.vcd --module ks0108-128x64 --sample-rate 1GHz")
}

#[test]
fn the_module_is_blamed_only_when_the_host_is_clean() {
    for (high, kind, blame) in [(600, "wrong-answer", "module"), (400, "host-timing", "host")] {
        let mut bus = Ks0108::new();
        bus.cycle(false, true, 0x11, Cycle { high, data_at: 50, ..LEGAL })
            .command(0x40)
            .read(0)
            .read(0x13);
        let ran = by_hand(&bus).exits(1);
        names(&ran, kind, blame);
        assert_eq!(ran.list("diagnosis").len(), 1);
    }
}

#[test]
fn a_status_read_counts_for_the_access_time() {
    let ran =
        by_hand(Ks0108::new().write(1).cycle(true, false, 0x00, Cycle { data_at: 400, ..LEGAL }))
            .exits(1);
    names(&ran, "slow-access", "module");
    assert_eq!(ran.named("timing", "access")["worst_ns"], 400.0);
}

#[test]
fn the_busy_time_is_exact_under_a_held_strobe_and_a_bound_between_two_polls() {
    for (chip, nanos) in [(Chip::Ks0108, 8000.0), (Chip::T6963c, 3000.0)] {
        let held = chip.drive(Style { polling: Polling::Held, ..usual() }, None).check().exits(0);
        let busy = held.named("timing", "busy");
        assert!(
            busy["verdict"] == "pass" && busy["worst_ns"] == nanos && busy["lower_bound"] == false,
            "{busy}"
        );
        let strobed = chip.drive(usual(), None).check().exits(0).says("at least");
        let [least, most] = ["worst_ns", "at_most_ns"]
            .map(|key| strobed.named("timing", "busy")[key].as_f64().unwrap());
        assert!((least..most).contains(&nanos));
    }
    let mut bus = Ks0108::new();
    bus.cycle(false, true, 1, Cycle { rest: 1000, ..LEGAL });
    bus.cycle(true, false, 0x80, Cycle { rest: 500_000, ..LEGAL }).cycle(true, false, 0x00, LEGAL);
    let ran = by_hand(&bus).exits(0).says("at least 1.4 us, at most");
    assert_eq!(ran.named("timing", "busy")["verdict"], "not-checked");
}

#[test]
fn a_warning_counts_transfers_and_a_fixed_delay_is_mentioned_once() {
    let ran = Chip::Ks0108.drive(Style { combines: true, ..write_only() }, None).check().exits(0);
    assert_eq!(
        (ran.each("warnings", "kind"), &ran.list("warnings")[0]["count"]),
        (vec!["no-status-poll"], &1.into())
    );
    let mut bus = Ks0108::new();
    bus.0.set(&[("cs2", 1)]).wait(1000);
    let ran = by_hand(bus.write(1).command(0x00));
    assert_eq!(ran.list("warnings")[1]["count"], 1, "one strobe, though it reaches two chips");
}

fn after_set_up(wires: Wires, writes: usize) -> Wires {
    let (from, to) = (wires.writes[writes].1, wires.now);
    wires.between(from, to)
}

#[test]
fn state_that_the_capture_missed_is_suggested_and_can_be_assumed() {
    let (sandbox, whole) =
        (Sandbox::new(), Chip::T6963c.drive(Style { is_wide: true, ..usual() }, None));
    whole.check_in(&sandbox, "--screen whole.png").exits(0);
    let late = after_set_up(whole, 13);
    let implied =
        late.check().exits(0).says("--assume graphic_home=").json["screen"]["implied"].clone();
    assert!(implied.as_str().unwrap().ends_with("graphic_area=32,mode=graphics"), "{implied}");
    late.check_in(&sandbox, "--golden whole.png").exits(4);
    late.check_in(&sandbox, &format!("--golden whole.png --assume {}", implied.as_str().unwrap()))
        .exits(0);
    // Only the user's word says that the area is too small.
    let narrow = late.check_in(&sandbox, "--assume graphic_area=20");
    assert!(narrow.code != 1 && narrow.each("diagnosis", "kind").contains(&"area-mismatch"));
    for (assumed, words) in [
        ("graphic_aera=30", "did you mean `graphic_area`"),
        ("graphic_area=0", "from 1 to 255"),
        ("mode=on", "graphics, text or both"),
        ("mode=text,mode=both", "given twice"),
        ("start_line=0", "no `start_line`"),
    ] {
        late.check_in(&sandbox, &format!("--assume {assumed}")).exits(2).says(words);
    }

    let whole = Chip::Ks0108.drive(usual(), None);
    whole.check_in(&sandbox, "--screen whole.png").exits(0);
    let late = after_set_up(whole, 3);
    for (options, code) in [("", 4), ("--assume start_line=0", 0), ("--assume start_line=5", 1)] {
        late.check_in(&sandbox, &format!("--golden whole.png {options}")).exits(code);
    }
}

#[test]
fn blank_rom_codes_are_known_to_be_blank() {
    let (sandbox, wires) =
        (Sandbox::new(), Chip::T6963c.drive(Style { combines: true, ..usual() }, None));
    let unknown = |ran: Ran| ran.exits(0).json["screen"]["unknown_dots"].as_u64().unwrap();
    let with_blanks = unknown(wires.check());
    sandbox.fixture("240128k", &[("timing:", "chip: { rom_blank_codes: [] }\ntiming:")]);
    let without = unknown(Wires { module: "module.yaml", ..wires }.check_in(&sandbox, ""));
    assert!(with_blanks < without, "the spaces in the text hide nothing: {with_blanks} {without}");
}

#[test]
fn with_too_few_probes_the_timing_is_judged_and_the_picture_is_not() {
    let middle = ["DB1", "DB2", "DB3", "DB4", "DB5", "DB6"];
    for (chip, unprobed) in [
        (Chip::Ks0108, &middle[..]),
        (Chip::Ks0108, &["RW", "CS1", "CS2"]),
        (Chip::T6963c, &middle),
        (Chip::T6963c, &["CE", "CD"]),
        (Chip::Ht1621, &["DATA"]),
    ] {
        let wires = chip.drive(usual(), None).without(unprobed);
        let ran = wires.check().exits(0);
        assert_eq!(
            (ran.each("not_checked", "what"), ran.list("diagnosis").len()),
            (vec!["screen"], 0)
        );
        let hasty = Wires {
            states: wires.states.iter().map(|&(at, levels)| (at / 5, levels)).collect(),
            ..wires
        };
        names(&hasty.check().exits(1), "host-timing", "host");
    }
    let without_rd = Chip::T6963c.drive(usual(), None).without(&["RD"]).check().exits(0);
    assert!(
        without_rd.list("not_checked").is_empty(),
        "its polls are not seen, and that is no fault"
    );
    Chip::Ks0108.drive(usual(), None).without(&["E"]).check().exits(2).says("no channel is E");
}

#[test]
fn the_page_has_all_that_a_reader_needs_and_keeps_the_file_s_name_as_text() {
    let (sandbox, wires) = (Sandbox::new(), Chip::T6963c.drive(usual(), Some(Slip::WrongFont)));
    assert!(wires.check_in(&sandbox, "").json["page"].is_null());
    let name = if cfg!(unix) { "<b>&.vcd" } else { "&.vcd" };
    let ran = sandbox
        .write(name, wires.vcd())
        .lcdrig(&format!("check {name} --module 240128k --sample-rate 200MHz --out post"));
    let page = sandbox.read(ran.exits(1).json["page"].as_str().unwrap());
    for part in [
        "area-mismatch",
        "class=\"dots\"",
        "cd_setup",
        "class=\"violation\"",
        "set graphic area",
        "write data × 30",
        "&amp;.vcd",
    ] {
        assert!(page.contains(part), "no `{part}`");
    }
    assert!(!page.contains("<b>&") && !page.contains("<script"));
}
