//! `lcdrig check` on HD44780 drivers: the text, the nibble phase, and what goes wrong on boards.

use fastrand::Rng;
use serde_json::json;

use crate::drivers::hd44780::{Board, Host};
use crate::drivers::{Damage, Wires};
use crate::support::{Ran, Sandbox};

const ROWS: [&str; 2] = ["Quick brown fox?", "Temp 21.5C (83%)"];
const WIDE: Board = Board { is_wide: true, ..Board::PLAIN };
const POLLING: Board = Board { polls: true, ..Board::PLAIN };

fn check(wires: &Wires, options: &str) -> Ran {
    let rate = if options.contains("--sample-rate") { "" } else { "--sample-rate 1GHz" };
    Sandbox::new()
        .write("bus.vcd", wires.vcd())
        .lcdrig(&format!("check bus.vcd --module {} {rate} {options}", wires.module))
}

fn text(ran: &Ran) -> Vec<&str> {
    ran.list("text").iter().map(|row| row.as_str().unwrap().trim_end()).collect()
}

fn healthy(board: Board) -> Wires {
    Host::new(board).set_up().rows(ROWS).finish()
}

#[track_caller]
fn names(wires: &Wires, kind: &str, blame: &str) -> Ran {
    let ran = check(wires, "");
    assert_eq!(ran.each("diagnosis", "kind").first(), Some(&kind), "{}", ran.text);
    assert!(ran.each("diagnosis", "blame").iter().all(|&other| other == blame), "{}", ran.text);
    ran
}

/// As an analyser with this period sees it.
fn sampled(wires: &Wires, period: u64) -> Wires {
    let mut states: Vec<_> =
        wires.states.iter().map(|&(at, levels)| (at.next_multiple_of(period), levels)).collect();
    states.reverse();
    states.dedup_by_key(|state| state.0);
    states.reverse();
    Wires { states, ..wires.clone() }
}

#[test]
fn healthy_boards_give_their_text_and_no_diagnosis_from_any_start() {
    let mut random = Rng::with_seed(1);
    for _ in 0..std::env::var("BOARDS").map_or(150, |count| count.parse().unwrap()) {
        let mut host = Host::new(Board::random(&mut random));
        let board = host.board;
        host.set_up().rows(["old text", "12:00"]);
        let redrawn = host.wires.now;
        host.instructions(&[0x01]).rows(ROWS);
        if board.polls {
            host.instructions(&[0x80]).reads(&ROWS[0][..5]);
        }
        let mut wires = host.finish();
        // Anywhere up to the last clear, and so also within a byte or a strobe.
        let from = if random.bool() { 0 } else { random.u64(host.starts[0]..redrawn - 2000) };
        wires = wires.clone().between(from, wires.now);
        // An expander gives RS no set-up time, which only a fast analyser shows.
        let period = if board.is_expander { 1000 } else { *random.choice(&[1, 40, 125]).unwrap() };
        let ran =
            check(&sampled(&wires, period), &format!("--sample-rate {}Hz", 1_000_000_000 / period));
        let context = format!("{board:?} from {from} at {period}:\n{}", ran.text);
        assert_eq!(text(&ran), ROWS, "{context}");
        assert!(ran.list("diagnosis").is_empty() && ran.code != 1, "{context}");
        assert!(period > 1 || ran.code == 0, "{context}");
        assert_eq!(
            ran.json["characters"]["interface"],
            if board.is_wide { 8 } else { 4 },
            "{context}"
        );
    }
}

#[test]
fn the_text_follows_shifts_entry_modes_and_the_fixtures_rows() {
    let mut host = Host::new(Board::PLAIN);
    host.set_up().text("abcdefghijklmnopqrstuvwxyz").instructions(&[0xC5, 0x04]).text("321");
    let wires = host.instructions(&[0x18, 0x18, 0x1C]).finish();
    let on = |module| check(&Wires { module, ..wires.clone() }, "").exits(0);
    assert_eq!(text(&on("hd44780-16x2")), ["bcdefghijklmnopq", "  123"]);
    assert_eq!(
        text(&on("hd44780-20x4")),
        ["bcdefghijklmnopqrstu", "  123", "vwxyz              a", ""]
    );
    assert_eq!(text(&on("hd44780-16x1")), ["bcdefghi  123"]);

    let off = check(&host.instructions(&[0x08]).finish(), "").exits(0).says("|bcdefghijklmnopq|");
    assert_eq!(text(&off), ["", ""]);
}

#[test]
fn a_drivers_own_glyphs_are_held_against_a_golden() {
    let mut host = Host::new(WIDE);
    let wires = host
        .set_up()
        .instructions(&[0x40])
        .text("\x11\x0A\x04\0\0\0\0\x1F")
        .instructions(&[0x81])
        .text("\0")
        .finish();
    let sandbox = Sandbox::new();
    let check = "check bus.vcd --module hd44780-16x2 --sample-rate 1GHz";
    sandbox
        .write("bus.vcd", wires.vcd())
        .lcdrig(&format!("{check} --screen glyph.png"))
        .exits(0)
        .says("| ⓪ ");
    sandbox.lcdrig(&format!("{check} --golden glyph.png")).exits(0);
    let wires = host.instructions(&[0x43]).text("\x02").finish();
    sandbox
        .write("bus.vcd", wires.vcd())
        .lcdrig(&format!("{check} --golden glyph.png"))
        .exits(1)
        .says("column 8, row 3");
}

#[test]
fn a_capture_without_the_set_up_takes_the_users_word() {
    let mut host = Host::new(Board::PLAIN);
    let from = host.set_up().wires.now;
    let wires = host.rows(ROWS).finish();
    let wires = wires.clone().between(from - 1000, wires.now);
    check(&wires, "").exits(0).says("fits --assume interface=4").says("it is taken as on");
    let ran = check(&wires, "--assume interface=4").exits(0);
    assert!(text(&ran) == ROWS && !ran.text.contains("it is taken as on"), "{}", ran.text);
    assert_ne!(text(&check(&wires, "--assume interface=8")), ROWS);
    check(&wires, "--assume interface=5").exits(2).says("4 or 8");
    check(&wires, "--assume start_line=0").exits(2).says("has no `start_line`");
}

#[test]
fn half_of_a_wide_bus_gives_timing_and_no_text() {
    let ran = check(&healthy(WIDE).without(&["DB0", "DB1", "DB2", "DB3"]), "");
    assert!(ran.list("text").is_empty() || ran.text.contains("probe DB0 to DB3"), "{}", ran.text);
    assert_ne!(ran.code, 1, "{}", ran.text);
}

#[test]
fn a_lost_phase_is_named_and_an_initialisation_ends_it() {
    for board in
        [Board::PLAIN, POLLING, Board { within: 100_000, after_byte: 100_000, ..Board::PLAIN }]
    {
        let mut host = Host::new(board);
        host.set_up().text("one").strobe(true, 0x40).wires.wait(100_000);
        let ran = names(&host.text("two").rows(ROWS).finish(), "lost-phase", "host").exits(1);
        assert_ne!(text(&ran), ROWS);
        let ran = names(&host.set_up().rows(ROWS).finish(), "lost-phase", "host");
        assert_eq!(text(&ran.says("until the initialisation")), ROWS);
    }
    // No instruction follows, so only the waits show it.
    let mut host = Host::new(Board::PLAIN);
    host.set_up().text("one").strobe(true, 0x40).wires.wait(100_000);
    names(&host.text("two more").finish(), "lost-phase", "host").says("waits come to fall");

    let mut host = Host::new(POLLING);
    host.set_up().read_strobe(false, 0);
    host.board.polls = false;
    let mut wires = host.text("ab").finish();
    wires.names = healthy(POLLING).names;
    names(&wires, "lost-phase", "host").exits(4).says("only one strobe");
}

#[test]
fn a_stray_pulse_before_an_initialisation_does_no_harm() {
    let mut host = Host::new(Board::PLAIN);
    // The host restarts, and sets its pins up with E high.
    host.set_up().text("before").strobe(true, 0xF0).wires.wait(30_000_000);
    assert_eq!(text(&check(&host.set_up().rows(ROWS).finish(), "").exits(0)), ROWS);

    let mut host = Host::new(Board::PLAIN);
    host.wires.set("RS", true).data(Some(0xF0)).set("E", true).wait(50_000).set("RS", false);
    host.wires.wait(50_000).set("E", false).wait(1_000_000);
    let ran = check(&host.set_up().rows(ROWS).finish(), "").exits(0).says("the very first pulse");
    assert_eq!(text(&ran), ROWS);
}

#[test]
fn a_short_wait_fails_under_the_usual_chips_time_and_is_doubted_under_the_slowest() {
    let waiting = |after_clear| healthy(Board { after_clear, ..Board::PLAIN });
    names(&waiting(1_000_000), "while-busy", "host").exits(1).says("after clear");
    names(&waiting(2_000_000), "while-busy", "host").exits(4).says("2.16 ms at the slowest");
    check(&waiting(2_160_000), "").exits(0);
    names(&healthy(Board { after_byte: 20_000, ..WIDE }), "while-busy", "host").exits(1);
    check(&healthy(Board { after_byte: 40_000, ..WIDE }), "").exits(0);
}

#[test]
fn a_wrong_set_up_is_named() {
    for board in [Board::PLAIN, WIDE] {
        let wires = Host::new(board).open(0).instructions(&[0x01, 0x06, 0x0C]).rows(ROWS).finish();
        let ran = names(&wires, "duty-mismatch", "host").exits(1).says("one line");
        assert_eq!(text(&ran), [ROWS[0], ""]);

        let wires = Host::new(board).open(8).instructions(&[0x08, 0x01, 0x06]).rows(ROWS).finish();
        assert_eq!(text(&names(&wires, "display-off", "host").exits(1)), ["", ""]);
        names(&Host::new(board).set_up().finish(), "nothing-drawn", "host");
    }
}

#[test]
fn a_bad_wire_is_named_with_its_line() {
    let spike = Host::new(Board::PLAIN).set_up().wires.now - 30_000;
    let mut misnamed = Vec::new();
    for (board, damage, kind, line) in [
        (Board::PLAIN, Damage::Stuck("E", false), "line-idle", "E"),
        (Board::PLAIN, Damage::Stuck("RS", false), "line-idle", "RS"),
        (Board::PLAIN, Damage::Stuck("RS", true), "line-idle", "RS"),
        (WIDE, Damage::Stuck("RS", false), "line-idle", "RS"),
        (Board::PLAIN, Damage::Stuck("DB6", true), "line-idle", "DB6"),
        (Board::PLAIN, Damage::Stuck("DB4", false), "line-idle", "DB4"),
        (WIDE, Damage::Stuck("DB2", false), "line-idle", "DB2"),
        (WIDE, Damage::Stuck("DB7", true), "line-idle", "DB7"),
        (Board::PLAIN, Damage::Inverted("RS"), "line-inverted", "RS"),
        (WIDE, Damage::Inverted("RS"), "line-inverted", "RS"),
        (POLLING, Damage::Inverted("RW"), "line-inverted", "RW"),
        (Board::PLAIN, Damage::Inverted("E"), "line-inverted", "E"),
        (Board::PLAIN, Damage::Swapped("RS", "E"), "control-swap", "RS"),
        (POLLING, Damage::Swapped("RS", "RW"), "control-swap", "RS"),
        (Board::PLAIN, Damage::Swapped("DB4", "DB5"), "data-swap", "DB4"),
        (Board::PLAIN, Damage::Swapped("DB5", "DB6"), "data-swap", "DB6"),
        (Board::PLAIN, Damage::Shorted("DB6", "DB7", false), "data-short", "DB7"),
        (WIDE, Damage::Shorted("DB1", "DB2", true), "data-short", "DB1"),
        (Board::PLAIN, Damage::Spike("E", spike, 30), "glitch", "E"),
    ] {
        let ran = check(&healthy(board).damaged(damage), "");
        let first = &ran.json["diagnosis"][0];
        let has_line =
            first["places"].as_array().is_some_and(|places| places.contains(&line.into()));
        if first["kind"] != kind || !has_line || ran.each("diagnosis", "blame").contains(&"module")
        {
            misnamed.push(format!("{damage:?}, wide {}: {}", board.is_wide, ran.json["diagnosis"]));
        }
    }
    assert!(misnamed.is_empty(), "{}", misnamed.join("\n"));

    let mut wires = Wires { names: healthy(POLLING).names, ..healthy(Board::PLAIN) };
    wires = wires.damaged(Damage::Stuck("RW", true));
    names(&wires, "line-idle", "host").says("RW stays high");
    wires = healthy(Board { pulse: 150, ..Board::PLAIN });
    names(&wires, "host-timing", "host").exits(1).says("e_high");
}

#[test]
fn every_swap_of_two_data_lines_is_named_in_either_width() {
    const LINES: [&str; 8] = ["DB0", "DB1", "DB2", "DB3", "DB4", "DB5", "DB6", "DB7"];
    let mut misnamed = Vec::new();
    // Some libraries switch on before they set the number of lines.
    for (board, lowest, lines, set_up) in [
        (WIDE, 0, 0x08, &[0x0C, 0x01, 0x06][..]),
        (POLLING, 4, 0x08, &[0x0C, 0x01, 0x06]),
        (Board::PLAIN, 4, 0x00, &[0x0C, 0x28, 0x06, 0x01]),
    ] {
        let mut host = Host::new(board);
        host.open(lines).instructions(set_up).text("Temp 21.5 C");
        let wires = host.instructions(&[0xC0]).text("Humidity 40%").finish();
        for (one, other) in (lowest..8).flat_map(|one| (one + 1..8).map(move |other| (one, other)))
        {
            let pair = [LINES[one], LINES[other]];
            let ran = check(&wires.clone().damaged(Damage::Swapped(pair[0], pair[1])), "");
            let first = &ran.json["diagnosis"][0];
            if ran.code == 0 || first["kind"] != "data-swap" || first["places"] != json!(pair) {
                misnamed.push(format!("{pair:?}, wide {}: {first}", board.is_wide));
            }
        }
        for line in ["DB6", "DB7"] {
            let ran =
                names(&wires.clone().damaged(Damage::Stuck(line, false)), "line-idle", "host");
            assert_eq!(ran.json["diagnosis"][0]["places"], json!([line]));
        }
    }
    assert!(misnamed.is_empty(), "{}", misnamed.join("\n"));
}

#[test]
fn an_unusual_set_up_or_another_script_is_no_bad_wire() {
    let katakana: &[u8] = &[0xBA, 0xDD, 0xC6, 0xC1, 0xCA, b' ', 0xBE, 0xB6, 0xB2, b'!'];
    let cyrillic: &[u8] = &[0x87, b'P', 0x84, b'B', b'E', b'T', b' ', b'M', 0x84, b'P', 0x8F];
    for (set_up, codes) in [
        // Each of the first four is one swap away from the usual set-up.
        (&[0x0C, 0x01, 0x84][..], &b"No entry mode"[..]),
        (&[0x0C, 0x02], b"Home, no clear"),
        (&[0x0C, 0x02, 0x06], b"Home, no clear"),
        (&[0x0C, 0x01, 0x05, 0x8F], b"tfel ot thgir"),
        (&[0x0C, 0x01, 0x06], katakana),
        (&[0x0C, 0x01, 0x06], cyrillic),
        (&[0x0C, 0x01, 0x06], b"\x10 Settings \x11"),
        (&[0x0C, 0x01, 0x06], b"12:34:56.789\r\n"),
        (&[0x0C, 0x01, 0x06], b"\x1012:34:56.7"),
    ] {
        for board in [WIDE, Board::PLAIN] {
            let wires = Host::new(board).open(0x08).instructions(set_up).codes(codes).finish();
            let ran = check(&wires, "").exits(0);
            assert!(ran.list("diagnosis").is_empty(), "{set_up:02X?}\n{}", ran.text);
        }
    }
}

#[test]
fn the_module_is_blamed_only_for_its_own_answers() {
    for board in [POLLING, Board { polls: true, ..WIDE }] {
        let mut host = Host::new(board);
        let wires = host.set_up().rows(ROWS).instructions(&[0x80]).reads("Quack").finish();
        names(&wires, "wrong-answer", "module").exits(1).says("DDRAM 0x02");

        let mut host = Host::new(board);
        host.set_up().work = 120_000;
        names(&host.rows(ROWS).finish(), "slow-busy", "module").exits(1);

        // The first read after a write is invalid, and a clear may outlast the capture.
        let mut host = Host::new(board);
        let clears = host.set_up().text("a").reads("?").wires.now;
        let wires = host.instructions(&[0x01]).finish().between(0, clears + 1_400_000);
        assert!(check(&wires, "").exits(0).list("diagnosis").is_empty());
    }
}
