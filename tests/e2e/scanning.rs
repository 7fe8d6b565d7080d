//! What is typed and scanned at the station, and units that sit badly in the socket.

use crate::inspection::{SMALL_LOT, defects, roles};
use crate::support::{Ran, Sandbox};

fn typed(input: &str) -> Ran {
    Sandbox::new().typed(SMALL_LOT, input)
}

#[test]
fn a_command_or_a_defect_is_understood_without_its_colon() {
    for quit in ["quit", "EXIT", "：ｑ", ": quit", "/quit", "退出"] {
        assert!(typed(&format!("{quit}\nA1\n")).exits(4).list("attempts").is_empty(), "{quit}");
    }
    for line in [
        "：6",
        "6 top left",
        ";6",
        ": 6",
        "Scratch",
        "scratch, top left",
        "：６左上",
        "6. top left",
    ] {
        let ran = typed(&format!("{line}\nA1\n")).exits(1);
        assert_eq!((roles(&ran), defects(&ran)), ("A1 sample".into(), "scratch".into()), "{line}");
    }
    assert_eq!(defects(&typed(":solder ball\nA1\n")), "solder-ball");
}

#[test]
fn a_line_that_may_be_no_serial_is_asked_about() {
    let lines =
        ["A1 scratch", "scrach", "top left", "6 2mm", "next", "NG", "qiut", "划痕", "PO-4711"];
    let ran = Sandbox::new().typed(
        &format!("{SMALL_LOT} --order PO-4711"),
        &format!("{}\n:unit top left\n", lines.join("\n")),
    );
    assert_eq!(roles(&ran), "top left sample");
    assert!(
        lines.iter().all(|line| ran.text.contains(&format!("type `:unit {line}`"))),
        "{}",
        ran.text
    );
    typed("A1\n:6\n:quit\nA1\n").exits(1).says("is for the next scan");
    typed("A1\n:6\n").exits(4).says("is NOT recorded");
}

#[test]
fn a_scan_must_match_the_lot_s_pattern_in_whole() {
    let sandbox = Sandbox::new();
    let opened = sandbox.typed(
        &format!("{SMALL_LOT} --serial-pattern DF[0-9]{{2}}|X1"),
        "6901234567892\nDF012\nDF01\nX12\n",
    );
    assert_eq!(roles(&opened.says("`6901234567892` does not match")), "DF01 sample");
    assert_eq!(roles(&sandbox.typed(SMALL_LOT, "A1\nX1\n")), "DF01 sample, X1 sample");
    sandbox
        .write("a.csv", "DF02\nA2\n")
        .lcdrig(&format!("{SMALL_LOT} --serials a.csv"))
        .exits(2)
        .says("a.csv:2: `A2` does not match");
    sandbox
        .lcdrig(&format!("{SMALL_LOT} --serial-pattern a)(b"))
        .exits(2)
        .says("no regular expression");
}

#[test]
fn an_empty_socket_counts_only_after_a_confirmed_reseat() {
    let empty = format!("{SMALL_LOT} --fault absent");
    let sandbox = Sandbox::new();
    assert_eq!(roles(&sandbox.typed(&empty, "A1\n").exits(4).says("Reseat A1")), "A1 not-counted");
    let seated = sandbox.typed(SMALL_LOT, "A1\nA2\nA3\n").exits(0).says("1 test after a reseat");
    assert_eq!(seated.list("attempts")[1]["seating"], "reseated");
    assert_eq!(sandbox.lcdrig("report --serial A1").json["verdict"], "pass");

    for confirmation in ["", "y", "a1"] {
        let dead = Sandbox::new().typed(&empty, &format!("A1\n{confirmation}\n")).exits(1);
        assert_eq!(dead.each("attempts", "role"), ["not-counted", "sample"]);
    }
    for contact in ["data-open:DB3", "control-stuck:E=0"] {
        Sandbox::new().typed(&format!("{SMALL_LOT} --fault {contact}"), "A1\n").exits(4);
    }
    Sandbox::new().typed(&format!("{SMALL_LOT} --fault data-short:DB2+DB3"), "A1\n").exits(1);
    let write_only =
        "inspect --module tian-dm10-02 --supplier S --lot L --lot-size 20 --aql 2.5 --fault absent";
    Sandbox::new().typed(write_only, "A1\n").exits(4).says("Reseat A1");
}

#[test]
fn a_dead_unit_cannot_be_swapped_for_a_good_one() {
    let sandbox = Sandbox::new();
    sandbox.write("a.txt", "A1\nA2\nA3\n");
    for _ in 0..2 {
        sandbox.lcdrig(&format!("{SMALL_LOT} --fault absent --serials a.txt")).exits(4);
    }
    let swapped =
        sandbox.typed(SMALL_LOT, "B1\nB2\nB3\n").exits(4).says("to be seated again and tested: A1");
    assert_eq!(swapped.json["lot"]["tested"], 2);
    sandbox.typed(&format!("{SMALL_LOT} --fault absent"), "A1\n").exits(1);
}

#[test]
fn names_in_another_case_or_width_are_the_same() {
    let sandbox = Sandbox::new();
    let spelt = |names: &str| SMALL_LOT.replace("--supplier S --lot L", names);
    sandbox.typed(&spelt("--supplier Müller --lot Lot7"), "é1\n").exits(4);
    let resumed = sandbox
        .typed(&spelt("--supplier MÜLLER --lot ＬＯＴ7"), "É１\nA2\n")
        .exits(4)
        .says("Resuming lot Lot7");
    assert_eq!(resumed.json["lot"]["tested"], 2);
    sandbox.typed(&spelt("--supplier müller --lot LOT7 --store two.db"), "A3\n").exits(4);
    sandbox.lcdrig("merge two.db").exits(0);
    assert_eq!(sandbox.lcdrig("report").list("lots").len(), 1);
    assert_eq!(
        sandbox.lcdrig("report --lot lot7 --supplier müller").json["disposition"],
        "accepted"
    );
}
