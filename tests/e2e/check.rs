//! `lcdrig check` on traffic whose right answers are known by construction.

use image::Luma;

use crate::support::{Ran, Sandbox};
use crate::trace::{Cycle, Ks0108, LEGAL, Trace};

const CHECK: &str = "check bus.vcd --module ks0108-128x64";

fn check(bus: &Ks0108, options: &str) -> Ran {
    Sandbox::new().write("bus.vcd", bus.0.vcd()).lcdrig(&format!("{CHECK} {options}"))
}

fn exactly(bus: &Ks0108) -> Ran {
    check(bus, "--sample-rate 1GHz")
}

#[test]
fn each_limit_fails_alone_with_its_worst_value_and_time() {
    for (name, worst_ns, read, cycle) in [
        ("e_high", 440.0, false, Cycle { high: 440, ..LEGAL }),
        ("e_low", 420.0, false, Cycle { rest: 20, ..LEGAL }),
        ("e_cycle", 930.0, false, Cycle { high: 460, rest: 70, ..LEGAL }),
        ("address_setup", 130.0, false, Cycle { setup: 130, ..LEGAL }),
        ("address_hold", 5.0, false, Cycle { address_hold: 5, ..LEGAL }),
        ("data_setup", 190.0, false, Cycle { data_at: 410, ..LEGAL }),
        ("data_hold", 5.0, false, Cycle { data_hold: 5, ..LEGAL }),
        ("access", 330.0, true, Cycle { data_at: 330, ..LEGAL }),
        ("output_hold", 15.0, true, Cycle { data_hold: 15, ..LEGAL }),
    ] {
        let mut bus = Ks0108::new();
        let began = bus.write(0).0.now as f64 / 1e9;
        let ran = exactly(bus.cycle(read, true, 0x5A, cycle).write(0)).exits(1);
        let failed: Vec<_> =
            ran.list("timing").iter().filter(|limit| limit["verdict"] == "fail").collect();
        assert_eq!(
            (failed.len(), &failed[0]["name"], failed[0]["worst_ns"].as_f64()),
            (1, &name.into(), Some(worst_ns))
        );
        assert_eq!(failed[0]["side"], if read { "module" } else { "host" });
        assert!((began..began + 2e-6).contains(&failed[0]["at_s"].as_f64().unwrap()), "{name}");
    }
}

#[test]
fn a_short_reset_fails_and_edge_rates_are_not_checked() {
    let mut bus = Ks0108::new();
    assert_eq!(exactly(&bus).exits(0).named("timing", "e_rise")["verdict"], "not-checked");
    bus.0.set(&[("RESET", 0)]).wait(900).set(&[("RESET", 1)]);
    assert_eq!(exactly(&bus).exits(1).named("timing", "reset_pulse")["worst_ns"], 900.0);
}

#[test]
fn an_address_change_within_the_strobe_fails_however_coarse_the_sampling() {
    let mut bus = Ks0108::new();
    bus.0.set(&[("E", 1)]).wait(700).set(&[("D/I", 0)]).wait(300).set(&[("E", 0)]);
    assert_eq!(
        check(&bus, "--sample-rate 10MHz").exits(1).named("timing", "address_hold")["worst_ns"],
        -300.0
    );
}

#[test]
fn a_limit_is_decided_only_when_the_whole_uncertainty_lies_on_one_side() {
    for (high, verdict, code) in
        [(400, "fail", 1), (420, "inconclusive", 4), (480, "inconclusive", 4), (500, "pass", 0)]
    {
        let ran = check(
            Ks0108::new().cycle(false, true, 1, Cycle { high, data_at: 10, ..LEGAL }),
            "--sample-rate 24MHz",
        )
        .exits(code);
        assert_eq!(ran.named("timing", "e_high")["verdict"], verdict);
    }
}

#[test]
fn the_timescale_is_not_taken_for_the_sample_rate() {
    let bus = Ks0108::new();
    assert_eq!(check(&bus, "").exits(4).says("give --sample-rate").json["uncertainty_ns"], 101.0);
    let stated =
        format!("$comment\n  Acquisition with 14/16 channels at 50 MHz\n$end\n{}", bus.0.vcd());
    assert_eq!(
        Sandbox::new().write("bus.vcd", stated).lcdrig(CHECK).exits(0).json["uncertainty_ns"],
        20.0
    );
}

#[test]
fn reads_are_held_against_what_was_written() {
    for (second, mismatched) in [(0x22, 0), (0x26, 1)] {
        let ran = exactly(
            Ks0108::new()
                .write(0x11)
                .write(0x22)
                .command(0x40)
                .read(0xEE)
                .read(0x11)
                .read(second)
                .read(0x77),
        )
        .exits(mismatched);
        let reads = &ran.json["reads"];
        assert_eq!(
            [&reads["checked"], &reads["mismatched"], &reads["unchecked"]],
            [2, mismatched, 2]
        );
    }
}

#[test]
fn a_status_that_contradicts_the_commands_fails() {
    for (status, code) in [(0x00, 0), (0x20, 1)] {
        let mut bus = Ks0108::new();
        bus.0.wait(100_000_000);
        exactly(bus.cycle(true, false, status, LEGAL)).exits(code);
    }
}

#[test]
fn slips_are_warnings_with_a_time() {
    let mut bus = Ks0108::new();
    bus.cycle(false, true, 1, Cycle { rest: 2000, ..LEGAL }).write(2).command(0x00);
    let both_at = bus.0.set(&[("cs2", 1)]).now as f64 / 1e9;
    let ran = exactly(bus.read(0)).exits(0);
    assert_eq!(
        ran.each("warnings", "kind"),
        ["no-status-poll", "while-busy", "unknown-command", "several-chips-read"]
    );
    assert!((both_at..both_at + 1e-6).contains(&ran.list("warnings")[3]["at_s"].as_f64().unwrap()));
}

#[test]
fn the_screen_shows_what_is_known_and_a_golden_needs_all_of_it() {
    let sandbox = Sandbox::new();
    let mut bus = Ks0108::new();
    bus.write(0b0000_0010).command(0xC1);
    sandbox
        .write("bus.vcd", bus.0.vcd())
        .lcdrig(&format!("{CHECK} --sample-rate 1GHz --screen screen.png"))
        .exits(0);
    let screen = sandbox.picture("screen.png");
    assert_eq!(
        [(0, 0), (0, 1), (1, 0), (64, 0)].map(|(x, y)| screen.get_pixel(x, y).0[0]),
        [0, 255, 128, 255]
    );

    let against = |dot, level| {
        let mut golden = screen.clone();
        golden.put_pixel(dot, 0, Luma([level]));
        golden.save(sandbox.path("golden.png")).unwrap();
        sandbox.lcdrig(&format!("{CHECK} --sample-rate 1GHz --golden golden.png"))
    };
    against(0, 0).exits(0);
    against(0, 255).exits(1).says("column 0, row 0").says("diff.png");
    against(1, 255).exits(4).says("does not settle 1 dots");
    sandbox
        .lcdrig(&format!("{CHECK} --golden golden.png --screen ./golden.png"))
        .exits(2)
        .says("would overwrite the golden");
    sandbox.lcdrig(&format!("{CHECK} --screen screen.pbm"));
    assert_eq!([0, 1].map(|y| sandbox.picture("screen.pbm").get_pixel(0, y).0[0]), [0, 255]);
}

#[test]
fn a_window_cuts_traffic_out() {
    let mut bus = Ks0108::new();
    let from = bus.0.now;
    let to = bus.cycle(false, true, 1, Cycle { high: 300, ..LEGAL }).0.now;
    bus.write(2).write(3);
    check(&bus, &format!("--sample-rate 1GHz --to {from}ns")).exits(0);
    check(&bus, &format!("--sample-rate 1GHz --from {to}ns")).exits(0);
    check(&bus, &format!("--sample-rate 1GHz --from {from}ns --to {to}ns")).exits(1);
    check(&bus, "--sample-rate 1GHz --from 1s").exits(4).says("no transfer was found");
}

#[test]
fn unknown_control_levels_never_give_a_pass() {
    let mut bus = Ks0108::new();
    bus.0.set(&[("E", 2)]).wait(1000).set(&[("E", 0)]).wait(1000);
    assert_eq!(exactly(bus.write(1)).exits(4).named("timing", "e_high")["verdict"], "inconclusive");
}

#[test]
fn channels_are_mapped_by_name_inverted_or_tied() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "bus.vcd",
        Ks0108::new().0.vcd().replace(" E $end", " strobe $end").replace(" cs2 ", " right half "),
    );
    let with = |map: &str| {
        Ran::from(
            sandbox
                .command(CHECK)
                .args(["--json", "--sample-rate", "1GHz", "--map", map])
                .output()
                .unwrap(),
        )
    };
    with("CS2=0").exits(2).says("no channel is E").says("RESET, strobe, R/W");
    with("E=strobes").exits(2).says("did you mean `strobe`?");
    with("E=strobe,CS2=right half").exits(0);
    with("E=strobe,CS2=0,CS1=!CS1").exits(4).says("no transfer was found");
}

#[test]
fn a_damaged_file_is_refused_with_its_line() {
    let vcd = Ks0108::new().0.vcd();
    let lines = vcd.lines().count();
    for (text, words) in [
        (vcd[..vcd.len() - 3].to_owned(), format!("bus.vcd:{lines}: time runs backwards")),
        (format!("{vcd}?\n"), format!("bus.vcd:{}: ", lines + 1)),
        (format!("{vcd}1~\n"), "`~` is not declared".to_owned()),
        (vcd.replace("$timescale 1 ns $end", ""), "no `$timescale`".to_owned()),
        (vcd[..100].to_owned(), "cut short".to_owned()),
    ] {
        Sandbox::new().write("bus.vcd", text).lcdrig(CHECK).exits(2).says(&words);
    }
}

#[test]
fn rom_text_is_drawn_in_a_stand_in_font_and_never_compared() {
    let mut trace = Trace::new(&[("/CE", 0), ("/WR", 1), ("C/D", 0)]);
    let mut send = |arguments: &[u8], command| {
        for (is_command, byte) in arguments.iter().map(|&byte| (0, byte)).chain([(1, command)]) {
            trace
                .set(&[("C/D", is_command)])
                .data(byte)
                .wait(500)
                .set(&[("/WR", 0)])
                .wait(500)
                .set(&[("/WR", 1)])
                .wait(20_000);
        }
    };
    for (arguments, command) in [
        (&[0, 0][..], 0x40),
        (&[30, 0], 0x41),
        (&[], 0x80),
        (&[], 0x94),
        (&[0, 0], 0x24),
        (&[0x28], 0xC0),
        (&[1], 0x21),
    ] {
        send(arguments, command);
    }
    let (sandbox, check) = (Sandbox::new(), "check bus.vcd --module 240128k --sample-rate 1GHz");
    let ran = sandbox
        .write("bus.vcd", trace.vcd())
        .lcdrig(&format!("{check} --screen screen.png"))
        .exits(0)
        .says("stand-in font");
    assert_eq!(ran.each("warnings", "kind"), ["no-status-poll", "missing-arguments"]);
    assert_eq!(
        [2, 3].map(|x| sandbox.picture("screen.png").get_pixel(x, 0).0[0]),
        [255, 0],
        "the left stroke of an H"
    );
    sandbox.lcdrig(&format!("{check} --golden screen.png")).exits(4);
}

/// One T6963C command, with C/D rising this long before a strobe of this length ends.
fn command_after(setup: u64, strobe: u64) -> Sandbox {
    let mut bus = crate::trace::Trace::new(&[("CE", 0), ("RD", 1), ("WR", 1), ("CD", 0)]);
    bus.data(0x98).wait(1000);
    let mut edges = [(setup, ("CD", 1)), (strobe, ("WR", 0)), (0, ("WR", 1))];
    edges.sort_by_key(|&(before_end, _)| std::cmp::Reverse(before_end));
    let end = bus.now + edges[0].0;
    for (before_end, level) in edges {
        bus.now = end - before_end;
        bus.set(&[level]);
    }
    bus.wait(1000);
    let sandbox = Sandbox::new();
    sandbox.write("bus.vcd", bus.vcd());
    sandbox
}

#[test]
fn a_t6963cs_address_set_up_runs_to_the_end_of_the_strobe() {
    for (setup, strobe, code) in [(150, 120, 0), (110, 500, 0), (90, 85, 1), (60, 500, 1)] {
        for module in ["240128k", "gh240128-5101"] {
            let ran = command_after(setup, strobe)
                .lcdrig(&format!("check bus.vcd --module {module} --sample-rate 200MHz"))
                .exits(code);
            assert_eq!(ran.named("timing", "cd_setup")["worst_ns"], setup as f64);
        }
    }
}
