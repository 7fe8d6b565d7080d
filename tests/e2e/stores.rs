//! The store: kills, a full disk, merging, and files of other versions.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::time::Duration;

use crate::inspection::{BAD, LOT, SMALL_LOT};
use crate::support::{Ran, Sandbox};

const SORTING: &str =
    "inspect --module ht1621-32x4 --without-glass --supplier S --lot A --all --demo 20% --lot-size";

/// The verdict and serial of a line that announces them.
fn announced(line: &str) -> Option<(String, String)> {
    let (verdict, serial) =
        line.split_once(' ').filter(|(verdict, _)| ["pass", "fail"].contains(verdict))?;
    Some((verdict.to_owned(), serial.trim().to_owned()))
}

/// Each announced unit is in the sample, once, with the verdict that was announced.
fn assert_all_kept(lot: &Ran, announced: &[(String, String)]) {
    let sample = lot.list("attempts").iter().filter(|attempt| attempt["role"] == "sample");
    let text = |value: &serde_json::Value| value.as_str().unwrap().to_owned();
    let sample: Vec<_> =
        sample.map(|attempt| (text(&attempt["verdict"]), text(&attempt["serial"]))).collect();
    assert_eq!(
        sample.iter().map(|(_, serial)| serial).collect::<BTreeSet<_>>().len(),
        sample.len()
    );
    assert_eq!(
        announced.iter().collect::<BTreeSet<_>>().len(),
        announced.len(),
        "a unit was tested twice"
    );
    assert!(announced.iter().all(|unit| sample.contains(unit)) && !announced.is_empty());
    assert_eq!(lot.json["lot"]["tested"], sample.len());
}

#[test]
fn two_hundred_kills_lose_no_finished_unit_and_count_none_twice() {
    let (sandbox, mut random, mut units) =
        (Sandbox::new(), fastrand::Rng::with_seed(1), Vec::new());
    for _ in 0..200 {
        let mut station =
            sandbox.command(&format!("{SORTING} 5000")).stdout(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(station.stdout.take().unwrap())
            .lines()
            .map(Result::unwrap)
            .filter_map(|line| announced(&line));
        // However slow the machine, some starts get as far as a verdict.
        units.extend(lines.by_ref().take(usize::from(random.u8(..5) == 0)));
        std::thread::sleep(Duration::from_micros(random.u64(..70_000)));
        assert!(station.try_wait().unwrap().is_none(), "it ended by itself");
        station.kill().unwrap();
        station.wait().unwrap();
        units.extend(lines);
    }
    let resumed =
        sandbox.typed("inspect --lot A --without-glass", "last\n").exits(4).says("Resuming lot A");
    assert_all_kept(&resumed, &units);
    assert!(resumed.list("attempts").iter().any(|attempt| attempt["finished"] == false));
}

#[cfg(unix)]
#[test]
fn a_full_disk_stops_the_station_and_the_lot_resumes() {
    let (sandbox, mut units) = (Sandbox::new(), Vec::new());
    for blocks in [130, 200] {
        let limited = format!("trap '' XFSZ; ulimit -f {blocks}; exec lcdrig {SORTING} 16");
        let output = sandbox.shell(&limited).output().unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(3) && errors.contains("free some space"), "{errors}");
        units.extend(String::from_utf8_lossy(&output.stdout).lines().filter_map(announced));
    }
    let resumed = sandbox.lcdrig(&format!("{SORTING} 16")).says("All 16 units were inspected");
    units.extend(resumed.text.lines().filter_map(announced));
    assert_all_kept(&resumed, &units);
}

#[test]
fn stations_merge_without_duplicates() {
    let sandbox = Sandbox::new();
    sandbox.typed(&format!("{LOT} --lot A --store one.db"), "1\n2\n3\n").exits(4);
    sandbox.typed(&format!("{LOT} --lot A --store two.db"), "3\n4\n").exits(4);
    assert_eq!(
        sandbox.lcdrig("merge one.db two.db one.db lcdrig.db").exits(2).json["added"],
        serde_json::Value::Null
    );
    assert_eq!(sandbox.lcdrig("merge one.db two.db one.db").exits(0).json["added"], 5);
    assert_eq!(sandbox.lcdrig("report --lot A").json["lot"]["tested"], 4);
    sandbox.typed(&format!("{LOT} --lot A --store two.db {BAD}"), "5\n").exits(1);
    assert_eq!(sandbox.lcdrig("merge two.db lcdrig.db").exits(0).json["added"], 1);
    assert_eq!(sandbox.lcdrig("merge --store one.db lcdrig.db").exits(0).json["added"], 3);
    assert_eq!(sandbox.lcdrig("report --lot A --store one.db").json["disposition"], "rejected");

    sandbox.typed(&format!("{} --lot A --store other.db", LOT.replace("20", "21")), "9\n").exits(4);
    sandbox.lcdrig("merge other.db").exits(2).says("another size or sampling plan");
    sandbox.lcdrig("report --serial 9").exits(2);
}

#[test]
fn a_station_s_rejection_outlasts_any_merge_until_a_person_decides() {
    let sandbox = Sandbox::new();
    sandbox.typed(&format!("{SMALL_LOT} --store one.db"), "A1\nA2\nA3\n").exits(0);
    sandbox.typed(&format!("{SMALL_LOT} --store two.db {BAD}"), "B1\n").exits(1);
    for (store, others) in [
        ("a.db", "one.db two.db"),
        ("b.db", "two.db one.db"),
        ("c.db", "a.db one.db"),
        ("one.db", "b.db"),
    ] {
        sandbox.lcdrig(&format!("merge --store {store} {others}")).exits(0);
        sandbox.lcdrig(&format!("report --store {store} --lot L --exit-code")).exits(1);
    }
    sandbox.lcdrig("amend --store two.db --lot L --serial B1 --void --reason other-lot").exits(0);
    sandbox.lcdrig("merge --store a.db two.db").exits(0);
    sandbox.lcdrig("report --store a.db --lot L --exit-code").exits(0);
}

#[test]
fn samples_that_each_pass_but_together_would_not_are_held_for_a_person() {
    let (sandbox, lot) =
        (Sandbox::new(), SMALL_LOT.replace("--aql 4.0", "--sample-size 3 --accept 1"));
    sandbox.typed(&lot, ":6\nA1\nA2\nA3\n").exits(0);
    sandbox.typed(&format!("{lot} --store two.db"), ":6\nB1\nB2\nB3\n").exits(0);
    sandbox.lcdrig("merge two.db").exits(0);
    sandbox
        .typed(&lot, "")
        .exits(4)
        .says("found 2 minor defectives in 6 units")
        .says("A person must decide");
    sandbox.lcdrig("sign --lot L --by QA").exits(2);
    assert_eq!(
        sandbox.lcdrig("sign --lot L --by QA --reject --reason too-many").json["disposition"],
        "rejected"
    );
}

#[test]
fn a_lot_on_other_terms_is_named_and_all_else_is_merged() {
    let sandbox = Sandbox::new();
    sandbox.typed(SMALL_LOT, "A1\nA2\nA3\n").exits(0);
    sandbox
        .typed(&format!("{} --store two.db {BAD}", SMALL_LOT.replace("20", "21")), "B1\n")
        .exits(1);
    sandbox.typed(&format!("{LOT} --lot M --store two.db"), "C1\n").exits(4);
    let merged = sandbox.lcdrig("merge two.db").exits(2).says("lot L from S was left out");
    assert_eq!((merged.each("left_out", "lot"), &merged.json["added"]), (vec!["L"], &1.into()));
    sandbox.lcdrig("report --serial C1").exits(0);
    assert_eq!(sandbox.lcdrig("report --lot L").json["lot"]["held"], "part-left-out");
    sandbox.lcdrig("amend --store two.db --lot L --lot-size 20 --reason miscounted").exits(0);
    assert_eq!(sandbox.lcdrig("merge two.db").exits(0).json["added"], 1);
    assert_eq!(sandbox.lcdrig("report --lot L").json["disposition"], "rejected");
}

#[test]
fn a_merge_keeps_the_order_in_which_the_stations_worked() {
    let sandbox = Sandbox::new();
    for earlier in ["1", "2", "3", "4", "5"] {
        sandbox.typed(&format!("{LOT} --lot {earlier} --store one.db"), "a\nb\nc\nd\ne\n").exits(0);
    }
    sandbox.typed(&format!("{LOT} --lot A --store one.db"), "a\nb\nc\nd\n").exits(4);
    sandbox.typed(&format!("{LOT} --lot A --store one.db {BAD}"), "e\n").exits(1);
    sandbox.typed(&format!("{LOT} --lot B --store two.db {BAD}"), "a\n").exits(1);
    sandbox.typed(&format!("{LOT} --lot A --store two.db"), "f\n").exits(4);
    sandbox.lcdrig("merge two.db one.db").exits(0);
    assert_eq!(sandbox.lcdrig("report --lot A").json["disposition"], "rejected");
    assert_eq!(sandbox.lcdrig("report --supplier Acme").json["disposition"], "tightened");
}

#[test]
fn a_killed_run_keeps_the_failures_that_it_had_found() {
    let sandbox = Sandbox::new();
    let mut run =
        sandbox.command(&format!("run --module ht1621-32x4 --store lcdrig.db --by-eye {BAD}"));
    let mut run =
        run.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    assert!(
        BufReader::new(run.stdout.take().unwrap())
            .lines()
            .any(|line| line.unwrap().starts_with("fail"))
    );
    run.kill().unwrap();
    run.wait().unwrap();
    let attempt = sandbox.lcdrig("report --run").json["attempts"][0].take();
    assert!(attempt["verdict"] == "fail" && attempt["finished"] == false);
}

#[test]
fn an_old_pass_is_not_tonight_s() {
    let sandbox = Sandbox::new();
    sandbox.lcdrig("run ht1621-32x4::socket --store lcdrig.db").exits(0);
    assert_eq!(sandbox.lcdrig("report --run").json["verdict"], "pass");
    edit(
        &sandbox,
        "lcdrig.db",
        "UPDATE attempts SET summary = json_set(summary, '$.started', '2020-01-01T00:00:00Z')",
    );
    assert_eq!(sandbox.lcdrig("report --run").json["verdict"], "inconclusive");
}

pub fn edit(sandbox: &Sandbox, store: &str, statements: &str) {
    rusqlite::Connection::open(sandbox.path(store)).unwrap().execute_batch(statements).unwrap();
}

#[test]
fn simulated_and_real_records_never_mix_in_a_lot() {
    let sandbox = Sandbox::new();
    for store in ["real.db", "simulated.db"] {
        sandbox.typed(&format!("{LOT} --lot A --store {store}"), "").exits(4);
    }
    edit(&sandbox, "real.db", "UPDATE lots SET simulated = 0");
    sandbox
        .typed(&format!("{LOT} --lot A --store real.db"), "1\n")
        .exits(2)
        .says("cannot hold both");
    edit(
        &sandbox,
        "real.db",
        "UPDATE lots SET record = json_set(record, '$.simulated', json('false'))",
    );
    sandbox
        .typed(&format!("{LOT} --lot A --store real.db"), "1\n")
        .exits(2)
        .says("holds real records");
    sandbox.lcdrig("merge --store real.db simulated.db").exits(2).says("simulated in one store");
}

#[test]
fn other_files_are_refused_and_left_alone() {
    let sandbox = Sandbox::new();
    sandbox.typed(&format!("{LOT} --lot A --store newer.db"), "").exits(4);
    edit(&sandbox, "newer.db", "PRAGMA user_version = 3");
    edit(&sandbox, "foreign.db", "CREATE TABLE recipes (name)");
    sandbox.write(
        "notes.txt",
        "not a database, but long enough to have a header's worth of bytes in it\n".repeat(9),
    );
    for (store, words) in [
        ("newer.db", "upgrade it"),
        ("foreign.db", "another program's"),
        ("notes.txt", "no lcdrig store"),
    ] {
        let before = std::fs::read(sandbox.path(store)).unwrap();
        sandbox.lcdrig(&format!("{LOT} --lot A --store {store}")).exits(2).says(words);
        assert_eq!(std::fs::read(sandbox.path(store)).unwrap(), before);
    }
    sandbox.lcdrig("report --store missing.db").exits(2).says("no such store");
}

/// With the dispositions that the release which wrote them gave.
const LOTS_OF_FORMAT_1: [(&str, &str); 5] = [
    ("Lot7", "accepted"),
    ("LOT7", "rejected"),
    ("Late", "accepted"),
    ("Sorted", "sorted"),
    ("Open", "undecided"),
];

fn lots_of_format_1() -> Sandbox {
    let sandbox = Sandbox::new();
    edit(&sandbox, "lcdrig.db", include_str!("../data/store-1-lots.sql"));
    sandbox
}

fn assert_as_in_format_1(sandbox: &Sandbox) {
    for (lot, disposition) in LOTS_OF_FORMAT_1 {
        assert_eq!(
            sandbox.lcdrig(&format!("report --lot {lot}")).exits(0).json["disposition"],
            disposition,
            "{lot}"
        );
    }
}

#[test]
fn lots_of_format_1_keep_their_dispositions_and_an_open_one_resumes() {
    let sandbox = lots_of_format_1();
    let bytes = || std::fs::read(sandbox.path("lcdrig.db")).unwrap();
    let before = bytes();
    assert_as_in_format_1(&sandbox);
    sandbox.lcdrig("merge --store all.db lcdrig.db").exits(0);
    assert!(before == bytes() && sandbox.lcdrig("report --store all.db").list("lots").len() == 5);
    sandbox.lcdrig("report --lot lot7").exits(2).says("spell the lot as it is here");

    sandbox.fixture("ht1621-32x4", &[("typical: 1mA", "typical: 9mA")]);
    sandbox
        .typed("inspect --lot Open --without-glass --module module.yaml", "b\n")
        .exits(2)
        .says("--new-limits");
    assert_as_in_format_1(&sandbox);
    sandbox
        .typed("inspect --lot OPEN --without-glass", "b\n")
        .exits(0)
        .says("another built-in fixture");
}

#[cfg(unix)]
#[test]
fn a_kill_at_any_write_of_the_migration_loses_nothing() {
    let untouched = lots_of_format_1();
    let size = untouched.path("lcdrig.db").metadata().unwrap().len();
    let mut kills = 0;
    // A write past the limit kills it: first in the journal, and then in the store itself.
    for blocks in (0..40).step_by(4).chain((size / 512 - 8..size / 512 + 24).step_by(4)) {
        let sandbox = lots_of_format_1();
        let output = sandbox
            .shell(&format!("ulimit -f {blocks}; exec lcdrig sign --lot Lot7 --by QA"))
            .output();
        kills += usize::from(output.unwrap().status.code().is_none());
        assert_as_in_format_1(&sandbox);
        sandbox.lcdrig("sign --lot Lot7 --by QA").exits(0);
    }
    assert!(kills > 10, "{kills}");
}

/// The dump stays as it is: it is what users have stored.
#[test]
fn a_store_of_format_1_opens_whole() {
    let sandbox = Sandbox::new();
    edit(&sandbox, "lcdrig.db", include_str!("../data/store-1.sql"));
    let lot = sandbox.lcdrig("report --lot A --out lot.html").exits(0);
    assert_eq!(
        (lot.each("attempts", "serial"), &lot.json["disposition"]),
        (vec!["1", "2"], &"rejected".into())
    );
    assert!(sandbox.read("lot.html").contains("class=\"violation\""));
    assert_eq!(sandbox.lcdrig("report --run --out run.html").exits(0).json["verdict"], "fail");
    assert!(sandbox.read("run.html").contains("data:image/png"));
    let soak = sandbox.lcdrig("report --soak --out soak.html").exits(0).json["soak"].take();
    assert_eq!([&soak["upsets"], &soak["rig_events"], &soak["failures"]], [1; 3]);
}

#[test]
fn a_store_of_format_2_opens_with_its_corrections_and_its_signature() {
    let sandbox = Sandbox::new();
    edit(&sandbox, "lcdrig.db", include_str!("../data/store-2.sql"));
    let lot = sandbox.lcdrig("report --lot A --exit-code").exits(0);
    assert_eq!(lot.each("attempts", "role"), ["not-counted", "sample", "voided"]);
    assert_eq!(lot.each("corrections", "reason"), ["", "r1", "r2", "r3", "r4"]);
    let lot = &lot.json["lot"];
    assert_eq!([&lot["order_number"], &lot["signed"]["ruling"]], ["PO-1", "concession"]);
}
