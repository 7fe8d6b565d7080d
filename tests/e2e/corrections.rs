//! `lcdrig amend` and `sign`, changed limits, lots that follow a rejected one, and the cover.

use calamine::{Reader, Xlsx};

use crate::inspection::{SMALL_LOT, roles};
use crate::support::{Ran, Sandbox};

fn rejected() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox
        .typed(&format!("{SMALL_LOT} --part 12864-B --order PO-7 --date-code 2651"), "A1\n:6\nA2\n")
        .exits(1);
    sandbox
}

fn amend(sandbox: &Sandbox, what: &str) -> Ran {
    sandbox.lcdrig(&format!("amend --lot l --by Inspector-2 --reason <slip> {what}"))
}

#[test]
fn a_voided_attempt_no_longer_counts_and_every_report_shows_it() {
    let sandbox = rejected();
    sandbox.lcdrig("amend --lot L --serial A2 --void").exits(2).says("--reason");
    amend(&sandbox, "--serial A9 --void").exits(2).says("no attempt on `A9`");
    assert_eq!(amend(&sandbox, "--serial a2 --void").exits(0).json["disposition"], "undecided");
    assert_eq!(sandbox.lcdrig("report --serial A2").json["verdict"], "inconclusive");
    assert_eq!(
        roles(&sandbox.typed(SMALL_LOT, "A2\nA3\n").exits(0)),
        "A1 sample, A2 voided, A2 sample, A3 sample"
    );

    for subject in ["--lot L", "--serial A2", "--supplier S"] {
        let names =
            ["html", "json", "csv", "xml", "md", "xlsx"].map(|ending| format!("r.{ending}"));
        sandbox.lcdrig(&format!("report {subject} --out {}", names.join(" --out "))).exits(0);
        let mut workbook: Xlsx<_> = calamine::open_workbook(sandbox.path("r.xlsx")).unwrap();
        let sheet = format!("{:?}", workbook.worksheet_range("Corrections").unwrap());
        for text in names[..5].iter().map(|name| sandbox.read(name)).chain([sheet]) {
            assert!(
                ["voided an attempt on a2", "Inspector-2", "slip"]
                    .iter()
                    .all(|words| text.contains(words)),
                "{subject}: {text}"
            );
        }
        assert!(
            !sandbox.read("r.html").contains("<slip>")
                && !sandbox.read("r.xml").contains("<failure")
        );
    }
}

#[test]
fn one_attempt_of_several_can_be_voided() {
    let sandbox = Sandbox::new();
    let ran = sandbox.typed(SMALL_LOT, "A1\nA2\n:6\nA1\n").exits(1);
    amend(&sandbox, "--serial A1 --void --attempt zz").exits(2).says("must name one attempt");
    let voided = amend(
        &sandbox,
        &format!("--serial A1 --void --attempt {:.8}", ran.each("attempts", "id")[2]),
    );
    assert_eq!(roles(&voided), "A1 sample, A2 sample, A1 voided");
}

#[test]
fn a_defect_s_class_can_be_changed_but_no_cut_short_test_made_minor() {
    let sandbox = Sandbox::new();
    let lenient = SMALL_LOT.replace("--aql 4.0", "--sample-size 3 --accept 0 --accept-minor 1");
    sandbox.typed(&lenient, "A1\nA2\n:assembly\n:stain\nA3\n").exits(1);
    amend(&sandbox, "--serial A3 --class minor").exits(2).says("assembly, stain");
    let disposition = |what| amend(&sandbox, what).exits(0).json["disposition"].take();
    assert_eq!(disposition("--serial A3 --defect assembly --class minor"), "accepted");
    assert_eq!(disposition("--serial A3 --defect stain --class critical"), "rejected");
    sandbox.typed(&format!("{lenient} --fault ram-stuck:3.1=0"), "A1\n").exits(1);
    amend(&sandbox, "--serial A1 --class minor").exits(2).says("cannot be minor");
}

#[test]
fn corrected_terms_decide_the_lot_anew() {
    let sandbox = Sandbox::new();
    sandbox.typed(SMALL_LOT, "A1\nA2\nA3\n").exits(0);
    amend(&sandbox, "--lot-size 20").exits(2).says("changes nothing");
    let larger = amend(&sandbox, "--lot-size 2,000 --date-code 2650")
        .exits(0)
        .says("changed the terms from 20 units");
    assert_eq!(
        (&larger.json["disposition"], &larger.json["lot"]["sample_size"]),
        (&"undecided".into(), &50.into())
    );
    sandbox.typed(SMALL_LOT, "").exits(2).says("another --lot-size");
    amend(&sandbox, "--date-code 2651").exits(0).says("changed the date code from 2650 to 2651");
    assert_eq!(amend(&sandbox, "--all --lot-size 3").json["disposition"], "sorted");
}

#[test]
fn a_signature_holds_only_for_what_was_signed() {
    let sandbox = Sandbox::new();
    sandbox.typed(SMALL_LOT, "A1\n").exits(4);
    sandbox.lcdrig("sign --lot L --by QA").exits(2).says("not decided yet");
    sandbox.typed(SMALL_LOT, "A2\nA3\n").exits(0);
    sandbox
        .lcdrig("sign --lot L --by QA --concession --reason why")
        .exits(2)
        .says("needs no concession");
    assert_eq!(sandbox.lcdrig("sign --lot L --by QA").exits(0).json["lot"]["signed"]["by"], "QA");
    assert_eq!(sandbox.typed(SMALL_LOT, "A1\n").exits(0).json["lot"]["signed"]["by"], "QA");
    assert!(
        sandbox.typed(SMALL_LOT, ":6\nA1\n").exits(1).says("no longer valid").json["lot"]["signed"]
            .is_null()
    );

    sandbox.lcdrig("sign --lot L --by QA --concession").exits(2);
    sandbox.lcdrig("sign --lot L --by QA --concession --reason hidden").exits(0);
    sandbox.typed(SMALL_LOT, "").exits(0).says("Accepted on concession by QA (hidden)");
    sandbox.typed(SMALL_LOT, ":crack\nA2\n").exits(1);
}

#[test]
fn a_concession_is_still_a_rejection_in_the_supplier_s_history() {
    let sandbox = rejected();
    sandbox.lcdrig("sign --lot L --by QA --concession --reason urgent").exits(0);
    sandbox.typed(&SMALL_LOT.replace("--lot L", "--lot M"), ":6\nB1\n").exits(1);
    assert_eq!(sandbox.lcdrig("report --supplier S").json["disposition"], "tightened");
}

#[test]
fn sorting_or_resubmitting_a_rejected_lot_links_to_it() {
    let sandbox = rejected();
    let sorting =
        sandbox.typed("inspect --lot L --all --without-glass", "A1\n").exits(4).json["lot"].take();
    assert_eq!(
        [&sorting["name"], &sorting["follows"], &sorting["order_number"]],
        ["L sorted", "L", "PO-7"]
    );
    assert_eq!(
        sandbox.typed("inspect --lot L --all --without-glass", "A2\n").json["lot"]["tested"],
        2
    );
    let again =
        sandbox.typed("inspect --lot L2 --follows l --without-glass", "A1\nA3\nA4\n").exits(0);
    assert_eq!(again.json["lot"]["terms"]["resubmitted"], true);
    sandbox
        .lcdrig("inspect --lot L3 --follows L2 --without-glass")
        .exits(2)
        .says("has not been rejected");
    let first = sandbox.lcdrig("report --lot L").json;
    assert_eq!(
        (&first["disposition"], &first["lot"]["followed_by"]),
        (&"rejected".into(), &serde_json::json!(["L sorted", "L2"]))
    );
}

#[test]
fn limits_that_change_in_mid_lot_need_a_reason() {
    let sandbox = Sandbox::new();
    let inspect = |edits: &[(&str, &str)], more: &str, serial: &str| {
        let lot = SMALL_LOT.replace("dongfu-12864", "module.yaml");
        sandbox.fixture("dongfu-12864", edits).typed(&format!("{lot} {more}"), serial)
    };
    let laxer = [("max: 320ns", "max: 400ns")];
    inspect(&[], "", "A1\n").exits(4);
    inspect(&[("max: 320ns", "max: 320 ns"), ("source: sections", "source: parts")], "", "")
        .exits(4);
    inspect(&laxer, "", "A2\n").exits(2).says("timing.access.max from 320ns to 400ns");
    inspect(&[("assembly, class: major", "assembly, class: minor")], "", "A2\n").exits(2);
    inspect(&laxer, "--new-limits agreed", "A2\n").exits(4);
    inspect(&laxer, "", "A3\n").exits(0).says("1 change of the limits in mid-lot");
    sandbox.typed(SMALL_LOT, "A3\n").exits(2).says("from 400ns to 320ns");
    sandbox.lcdrig("report --lot L --out lot.html").exits(0);
    assert!(sandbox.read("lot.html").contains("from 320ns to 400ns</td><td>agreed"));
}

#[test]
fn the_cover_has_the_plan_and_the_order_in_plain_words() {
    let sandbox = rejected();
    sandbox.typed(&format!("{SMALL_LOT} --fault ram-stuck:3.1=0"), "<b>3\n").exits(1);
    sandbox.lcdrig("sign --lot L --by QA-lead").exits(0);
    sandbox.lcdrig("report --lot L --cover cover.html").exits(0);
    let page = sandbox.read("cover.html");
    let (_, body) = page.split_once("<body>").unwrap();
    for words in [
        "rejected",
        "12864-B",
        "PO-7",
        "2651",
        "level I (",
        "4% faulty",
        "3 of the 20",
        "QA-lead",
        "&lt;b&gt;3",
    ] {
        assert!(body.contains(words), "no `{words}` in {body}");
    }
    for jargon in
        ["AQL", "defective", "ram-", "RAM", "fixture", "golden", "glass", "attempt", " rig"]
    {
        assert!(!body.contains(jargon), "`{jargon}` in {body}");
    }
}
