//! `lcdrig inspect`: counting units, deciding lots, and switching.

use crate::support::{Ran, Sandbox};

/// The quickest module, and a plan of 5 units that accepts with 0 majors, and with 1 minor.
pub const LOT: &str = "inspect --module ht1621-32x4 --without-glass --supplier Acme --lot-size 20 --aql-major 2.5 --aql-minor 10";
pub const BAD: &str = "--fault ram-stuck:3.1=0";

/// A sample of 3 that rejects with 1, of a module whose sheet lists cosmetic defects.
pub const SMALL_LOT: &str = "inspect --module dongfu-12864 --lot-size 20 --level I --aql 4.0 --without-glass --supplier S --lot L";

/// The kinds, over all attempts.
pub fn defects(ran: &Ran) -> String {
    let defects =
        ran.list("attempts").iter().flat_map(|attempt| attempt["defects"].as_array().unwrap());
    defects.map(|defect| defect["kind"].as_str().unwrap()).collect::<Vec<_>>().join(" ")
}

pub fn roles(ran: &Ran) -> String {
    let attempts = ran.each("attempts", "serial").into_iter().zip(ran.each("attempts", "role"));
    attempts.map(|(serial, role)| format!("{serial} {role}")).collect::<Vec<_>>().join(", ")
}

#[test]
fn a_lot_is_decided_as_soon_as_it_can_be() {
    let sandbox = Sandbox::new();
    let accepted = sandbox
        .typed(&format!("{LOT} --lot A"), "1\n2\n\n3\n4\n5\n6\n")
        .exits(0)
        .says("accepted (simulated)");
    assert_eq!(accepted.json["lot"]["tested"], 5);
    accepted.says("5 units WITHOUT A GLASS CHECK");
    let rejected =
        sandbox.typed(&format!("{LOT} --lot B {BAD}"), "1\n2\n").exits(1).says("ram-stuck");
    assert_eq!(roles(&rejected), "1 sample");
    let whole = sandbox
        .typed(&format!("inspect --lot B --without-glass --full-sample {BAD}"), "2\n3\n4\n5\n6\n")
        .exits(1);
    assert_eq!(whole.json["lot"]["defective"], 5);
    let early = "inspect --module ht1621-32x4 --without-glass --supplier Other --lot-size 20 --aql 10 --lot C";
    assert_eq!(sandbox.typed(early, "1\n2\n3\n4\n5\n").exits(0).json["lot"]["tested"], 4);
}

#[test]
fn a_retest_is_never_a_second_sample_and_never_erases_a_failure() {
    let sandbox = Sandbox::new();
    let repeated = sandbox
        .typed(&format!("{LOT} --lot A"), &"sn1\nSN1\n".repeat(3))
        .exits(4)
        .says("1 of 5 units are tested");
    assert!(roles(&repeated).starts_with("sn1 sample, SN1 retest, sn1 retest"));
    sandbox.typed(&format!("{LOT} --lot A {BAD}"), "sn2\n").exits(1);
    let retested = sandbox
        .typed(&format!("{LOT} --lot A"), "sn2\n")
        .exits(1)
        .says("major (an earlier attempt)")
        .says("a retest that disagrees");
    assert_eq!(retested.each("attempts", "verdict")[6..], ["fail", "pass"]);
    assert_eq!(sandbox.lcdrig("report --serial sn2").exits(0).json["verdict"], "fail");
}

#[test]
fn a_defect_counts_whichever_attempt_finds_it_and_no_rejection_is_undone() {
    let sandbox = Sandbox::new();
    let sorting =
        "inspect --module ht1621-32x4 --without-glass --supplier Acme --lot-size 2 --all --lot";
    sandbox.typed(&format!("{sorting} A"), "a\nb\n").exits(0);
    sandbox.typed(&format!("{sorting} A {BAD}"), "a\n").exits(1).says("1 good, 1 defective");
    sandbox.write("list.csv", "serial,Cosmetic defect\nu1,\nu2,\nu1,other-major\n");
    sandbox.lcdrig(&format!("{sorting} B --serials list.csv")).exits(1).says("1 good, 1 defective");
    sandbox
        .write("list.txt", "Total\nu1\nu2\n")
        .lcdrig(&format!("{sorting} C --serials list.txt"))
        .exits(2)
        .says("3 serials");

    let lenient = LOT.replace("2.5", "10");
    sandbox.typed(&format!("{lenient} --lot D"), ":2\na\n:2\nb\n").exits(1);
    sandbox.typed(&format!("{lenient} --lot D"), ":1\na\nc\nd\ne\n").exits(1);
}

#[test]
fn a_minor_defect_does_not_settle_a_unit_whose_check_was_cut_short() {
    let lot = "inspect --module dongfu-12864 --supplier S --lot A --lot-size 2 --all --by-eye";
    assert_eq!(roles(&Sandbox::new().typed(lot, "a\nd\n").exits(4)), "a not-counted");
    let dead_rig = Sandbox::new()
        .typed(&format!("{LOT} --lot A --fault link-loss"), ":2\na\n")
        .exits(3)
        .says("did not answer");
    assert_eq!(roles(&dead_rig), "a not-counted");
}

#[test]
fn defectives_beyond_their_class_s_sample_are_pointed_out() {
    let sandbox = Sandbox::new();
    let lot = "inspect --module ht1621-32x4 --without-glass --supplier S --lot A --lot-size 30 --level I --aql-major 2.5 --aql-minor 6.5";
    sandbox.typed(lot, "1\n2\n3\n4\n5\n").exits(4);
    sandbox
        .typed(&format!("{lot} {BAD}"), "6\n7\n8\n")
        .exits(0)
        .says("2 defectives found after the sample for that class was full");
}

#[test]
fn a_rig_error_or_an_inconclusive_unit_is_no_defective() {
    let sandbox = Sandbox::new();
    sandbox.write("serials.txt", "1\n2\n3\n4\n5\n");
    let lot = format!("{} --lot A --serials serials.txt", LOT.replace("--without-glass", ""));
    assert_eq!(
        sandbox.lcdrig(&format!("{lot} --fault link-loss")).exits(3).list("attempts").len(),
        3
    );
    let unsure =
        sandbox.lcdrig(&format!("{lot} --camera blurred")).exits(4).says("focus the camera");
    assert_eq!(
        (&unsure.json["lot"]["tested"], &unsure.json["lot"]["defective"]),
        (&0.into(), &0.into())
    );
    let mended = sandbox.lcdrig(&lot).exits(0).says("8 attempts not counted");
    assert_eq!(mended.json["lot"]["without_glass"], 0);
}

#[test]
fn a_lot_of_blank_glass_casts_doubt_on_the_rig_until_one_unit_works() {
    let (sandbox, doubt) = (Sandbox::new(), "with blank glass, and none seen to work");
    let lot = format!("{} --lot A --full-sample", LOT.replace("--without-glass", ""));
    sandbox.typed(&format!("{lot} --fault glass-blank"), "1\n").exits(1).says(doubt);
    assert!(!sandbox.typed(&lot, "2\n").exits(1).text.contains(doubt));
}

#[test]
fn cosmetic_defects_count_in_their_class() {
    let sandbox = Sandbox::new();
    let lot = "inspect --module dongfu-12864 --without-glass --supplier D --lot-size 30 --aql-major 2.5 --aql-minor 10 --lot";
    let minor = sandbox
        .typed(
            &format!("{lot} A"),
            ":list\n:6 top left\n1\n:assembly\n:clear\n:scrach\n2\n:rainbow\n2\n3\n",
        )
        .exits(1);
    assert_eq!(
        (
            &minor.json["lot"]["terms"]["sampling"]["level"],
            &minor.json["lot"]["classes"][0]["defective"]
        ),
        (&"I".into(), &0.into())
    );
    minor
        .says("polariser (item 7): top left")
        .says("did you mean `scratch`")
        .says("2 minor defectives in 2 units");
    sandbox.write("list.csv", "Serial;Cosmetic\n1;\n2;tab assembly\n3;\n");
    let both = sandbox
        .lcdrig(&format!("{lot} B --serials list.csv"))
        .exits(1)
        .says("1 major defective in 2 units");
    assert_eq!(both.json["lot"]["classes"][1]["defective"], 0);
}

#[test]
fn what_would_make_a_wrong_record_is_refused() {
    let sandbox = Sandbox::new();
    let open =
        |more: &str| sandbox.lcdrig(&format!("inspect --supplier S --lot A --lot-size 50 {more}"));
    open("--module dongfu-12864").exits(2).says("--aql-major");
    open("--module dongfu-12864 --aql-major 1").exits(2).says("--aql-minor");
    open("--module tian-dm10-02 --aql 1 --without-glass").exits(2).says("a dead one passes");
    open("--module dongfu-12864 --aql 1 --camera none")
        .exits(2)
        .says("nothing would check the glass");
    assert!(sandbox.lcdrig("report").exits(0).list("lots").is_empty());
    open("--module dongfu-12864 --aql 1").exits(4);
    open("--module dongfu-12864 --aql 2.5").exits(2).says("another --aql");
    sandbox.lcdrig("inspect --lot A --lot-size 51").exits(2).says("another --lot-size");
}

#[test]
fn severity_follows_the_supplier_s_history() {
    let sandbox = Sandbox::new();
    let lot = |name: &str, more: &str| sandbox.typed(&format!("{LOT} --lot {name} {more}"), "1\n");
    let severity = |ran: Ran| {
        [0, 1]
            .map(|class| ran.json["lot"]["classes"][class]["severity"].as_str().unwrap().to_owned())
    };
    lot("1", BAD).exits(1);
    lot("1-again", &format!("--resubmitted {BAD}")).exits(1);
    assert_eq!(severity(lot("2", BAD).exits(1)), ["normal", "normal"]);
    for name in ["3", "4", "5", "6", "7"] {
        assert_eq!(severity(lot(name, BAD).exits(1)), ["tightened", "normal"]);
    }
    lot("8", "--severity reduced").exits(2);
    lot("8", "").exits(2).says("has stopped");
    assert_eq!(sandbox.lcdrig("report --supplier Acme").json["disposition"], "stopped");
    lot("8", "--severity tightened").exits(4);
    let other = sandbox
        .typed(&format!("{} --lot 9", LOT.replace("Acme", "Acne")), "")
        .says("did you mean `Acme`");
    assert_eq!(severity(other), ["normal", "normal"]);
}

#[test]
fn a_laxer_severity_is_for_its_own_lot_only() {
    let sandbox = Sandbox::new();
    let severity = |name: &str, more: &str| {
        let ran = sandbox.typed(&format!("{LOT} --lot {name} {more}"), "1\n2\n3\n4\n5\n");
        ran.json["lot"]["classes"][0]["severity"].as_str().unwrap().to_owned()
    };
    assert_eq!([severity("A", "--severity reduced"), severity("B", BAD)], ["reduced", "normal"]);
    severity("C", BAD);
    assert_eq!([severity("D", "--severity normal"), severity("E", BAD)], ["normal", "tightened"]);
}

#[test]
fn a_critical_defect_rejects_unless_its_own_plan_allows_it() {
    let lot =
        "inspect --module ht1621-32x4 --without-glass --supplier S --lot A --lot-size 20 --aql 10";
    let critical = |more: &str, input| Sandbox::new().typed(&format!("{lot} {more}"), input);
    critical("", ":other-major\n1\n").exits(4);
    critical("--aql-critical 0", ":other-critical\n1\n")
        .exits(1)
        .says("any critical defect rejects");
    critical("--aql-critical 10", ":other-critical\n1\n").exits(4);
    critical("--aql-critical 10", ":other-critical\n1\n:other-critical\n2\n").exits(1);
    let stricter = critical("--aql-critical 1.5", "1\n2\n3\n4\n5\n").exits(4);
    assert_eq!(stricter.json["lot"]["classes"][2]["sample_size"], 8);
}

#[test]
fn a_lot_keeps_a_plan_that_was_computed_or_given_by_hand() {
    for (plan, words) in [
        ("--aql 10 --c0", "computed for zero acceptance"),
        ("--sample-size 3 --accept 0", "given by hand"),
    ] {
        let (sandbox, lot) =
            (Sandbox::new(), "inspect --module ht1621-32x4 --without-glass --supplier S --lot A");
        sandbox.typed(&format!("{lot} --lot-size 20 {plan}"), "1\n2\n").exits(4).says(words);
        sandbox.typed(&format!("{lot} --sample-size 4"), "").exits(2);
        let accepted = sandbox.typed(lot, "3\n4\n").exits(0);
        assert_eq!(accepted.json["lot"]["tested"], 3);
        assert!(
            sandbox
                .read(accepted.json["files"][0].as_str().unwrap())
                .contains("Lots accepted, by their share of major")
        );
    }
}

#[test]
fn a_demo_follows_its_seed_and_sorts_every_unit() {
    let demo = |seed| {
        Sandbox::new().lcdrig(&format!("inspect --module tian-dm10-02 --supplier S --lot A --lot-size 8 --all --demo 40% --seed {seed}")).exits(1)
    };
    let outcome = |ran: Ran| {
        (ran.each("attempts", "serial").join(" "), ran.each("attempts", "verdict").join(" "))
    };
    assert_eq!(outcome(demo(1).says("All 8 units were inspected")), outcome(demo(1)));
    assert_ne!(outcome(demo(1)), outcome(demo(2)));
}

#[test]
fn lists_are_read_as_spreadsheets_save_them() {
    let utf16 = |text: &str| {
        [0xFEFF]
            .into_iter()
            .chain(text.encode_utf16())
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>()
    };
    let read = |name: &str, bytes: &[u8], more: &str| {
        Sandbox::new().write(name, bytes).lcdrig(&format!("{LOT} --lot A --serials {name} {more}"))
    };
    for (name, bytes, more) in [
        ("a.txt", "007\n\n 液晶,1 \n".into(), ""),
        ("a.txt", "\u{FEFF}007\r液晶,1".into(), ""),
        ("a.csv", "007\r\n\"液晶,1\"\r\n".into(), ""),
        (
            "a.csv",
            "Delivery 12;;\n;;\nNo.;SERIAL No.;Price\n1;007;1,5\n2;液晶,1;1,5\n;;\n".into(),
            "",
        ),
        ("a.csv", "sep=,\nS/N,Qty\n=\"007\",1\n\"液晶,1\",1\n".into(), ""),
        ("a.txt", utf16("Qty\tSerial\r\n1\t007\r\n1\t液晶,1\r\n"), ""),
        ("a.csv", encoding_rs::GBK.encode("序列号,数量\n007,1\n\"液晶,1\",1\n").0.into_owned(), ""),
        (
            "a.csv",
            encoding_rs::BIG5.encode("Code\n007\n\"液晶,1\"\n").0.into_owned(),
            "--encoding big5 --column code",
        ),
    ] {
        assert_eq!(
            read(name, &bytes, more).exits(4).each("attempts", "serial"),
            ["007", "液晶,1"],
            "{bytes:?}"
        );
    }
    for (bytes, words) in [
        (&b"1,A1\n2,A2\n"[..], "a.csv:1: there are several columns"),
        (
            b"serial\nA1\n1,23457E+11\n",
            "a.csv:3: this serial cannot be used: a spreadsheet has rounded",
        ),
        (b"no,serial\n1,A1\n2,\n", "a.csv:3: this serial cannot be used: it is empty"),
        (b"no,serial\n1,A1\n2,A,2\n", "a.csv:3: this row has more cells"),
        (b"serial,barcode\n1,2\n", "several columns may hold"),
        (b"serial\nM\xFCller\n", "a.csv:2: this is not UTF-8"),
        (b"Unit ID\nu1\nu2\nu3\n", "a.csv:1: `Unit ID` looks like a heading"),
        (b"serial\n", "lists no serial"),
    ] {
        read("a.csv", bytes, "").exits(2).says(words);
    }
}

#[cfg(unix)]
#[test]
fn on_a_real_rig_a_list_needs_a_handler_which_gets_each_serial_as_text() {
    let run = |more: &str| {
        let rig = crate::pty::PtyRig::new("ht1621-32x4", more, "");
        rig.sandbox.write("serials.txt", "-rf $(a)\n'b\n");
        let ran = rig.lcdrig(&format!("{LOT} --lot A --serials serials.txt"));
        let loaded = std::fs::read_to_string(rig.sandbox.path("loaded")).unwrap_or_default();
        rig.assert_left_safe();
        (ran, loaded)
    };
    run("").0.exits(2).says("`handler`");
    let (ran, loaded) = run(
        "handler:\n  command: [sh, -c, '[ ! -e power ] && printenv LCDRIG_SERIAL >> loaded']\n",
    );
    assert_eq!(
        (ran.exits(4).json["simulated"].as_bool(), loaded.as_str()),
        (Some(true), "-rf $(a)\n'b\n")
    );
    assert!(run("handler:\n  command: ['false']\n").0.exits(3).json["attempts"].is_null());
}
