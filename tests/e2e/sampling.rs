//! `lcdrig plan`, against the standard's tables.

use crate::support::lcdrig;

#[test]
fn plans_are_those_of_the_standard() {
    for (lot, level, aql, severity, letter, numbers) in [
        (1000, "II", "0.65", "normal", "J", [80, 1, 2]),
        (1000, "II", "1.0", "normal", "J", [80, 2, 3]),
        (1000, "II", "2.5", "normal", "J", [80, 5, 6]),
        (2000, "II", "0.65", "normal", "K", [125, 2, 3]),
        (5000, "II", "4.0", "normal", "L", [200, 14, 15]),
        (500, "I", "2.5", "normal", "F", [20, 1, 2]),
        (501, "I", "2.5", "normal", "G", [32, 2, 3]),
        (1000, "I", "0.65", "normal", "G", [20, 0, 1]),
        (1000, "I", "1.0", "normal", "G", [50, 1, 2]),
        (100, "II", "1.0", "normal", "F", [13, 0, 1]),
        (100, "II", "1.5", "normal", "F", [32, 1, 2]),
        (50, "II", "0.10", "normal", "D", [50, 0, 1]),
        (20000, "III", "0.40", "normal", "N", [500, 5, 6]),
        (600000, "II", "2.5", "normal", "Q", [500, 21, 22]),
        (1000, "S-1", "2.5", "normal", "C", [5, 0, 1]),
        (5000, "S-2", "6.5", "normal", "D", [8, 1, 2]),
        (5000, "S-3", "4.0", "normal", "F", [20, 2, 3]),
        (40000, "S-4", "1.5", "normal", "J", [80, 3, 4]),
        (1000, "II", "1.0", "tightened", "J", [80, 1, 2]),
        (2000, "II", "2.5", "tightened", "K", [125, 5, 6]),
        (5000, "II", "4.0", "tightened", "L", [200, 12, 13]),
        (1000, "I", "0.40", "tightened", "G", [50, 0, 1]),
        (600000, "III", "0.025", "tightened", "R", [3150, 1, 2]),
        (500, "II", "1.0", "reduced", "H", [20, 0, 2]),
        (1000, "II", "1.0", "reduced", "J", [32, 1, 3]),
        (2000, "II", "2.5", "reduced", "K", [50, 3, 6]),
        (5000, "II", "4.0", "reduced", "L", [80, 7, 10]),
        // The edges of the tables.
        (8, "II", "10", "tightened", "A", [8, 1, 2]),
        (8, "II", "10", "normal", "A", [5, 1, 2]),
        (600000, "III", "0.015", "normal", "R", [800, 0, 1]),
        (600000, "III", "0.015", "tightened", "R", [1250, 0, 1]),
        (600000, "III", "10", "normal", "R", [125, 21, 22]),
    ] {
        let arguments =
            format!("plan --lot-size {lot} --level {level} --aql {aql} --severity {severity}");
        let plan = lcdrig(&arguments).exits(0).json;
        assert_eq!(
            ["sample_size", "accept", "reject"].map(|key| plan[key].as_u64().unwrap()),
            numbers,
            "{arguments}"
        );
        assert_eq!(plan["code_letter"], letter, "{arguments}");
    }
}

/// The samples were worked out apart from lcdrig, from the quantiles of the beta distribution.
#[test]
fn a_zero_acceptance_plan_matches_the_table_s_at_its_10_percent_point() {
    for (terms, limiting_percent, sample_size) in [
        ("--lot-size 1000 --aql 1.0", 6.5160, 35),
        ("--lot-size 5000 --aql 4.0", 9.9089, 23),
        ("--lot-size 100 --aql 1.0", 16.2322, 13),
        ("--lot-size 1000 --aql 1.0 --severity reduced", 15.7875, 14),
        ("--lot-size 600000 --level III --aql 0.40", 1.0049, 228),
    ] {
        let point = |plan: &serde_json::Value| {
            assert_eq!(plan["curve"][4]["percent_accepted"], 10.0);
            plan["curve"][4]["percent_defective"].as_f64().unwrap()
        };
        let table = lcdrig(&format!("plan {terms}")).exits(0).says("operating curve").json;
        assert!((point(&table) - limiting_percent).abs() < 0.001, "{terms}");
        let zero = lcdrig(&format!("plan {terms} --c0")).exits(0).says("is computed").json;
        assert_eq!(
            [&zero["sample_size"], &zero["accept"], &zero["reject"]],
            [sample_size, 0, 1],
            "{terms}"
        );
        assert!(point(&zero) <= point(&table));
    }
}

#[test]
fn a_count_may_be_written_in_groups() {
    for size in ["1,000", "1.000", "1'000", "１０００", "1_000pcs"] {
        assert_eq!(
            lcdrig(&format!("plan --lot-size {size} --aql 1")).exits(0).json["lot_size"],
            1000
        );
    }
    for size in ["1,00", "10.5", "1,000.000", "0.500", "1k"] {
        lcdrig(&format!("plan --lot-size {size} --aql 1")).exits(2);
    }
    lcdrig("plan --lot-size 50 --sample-size 60 --accept 0").exits(2).says("larger than the lot");
    lcdrig("plan --lot-size 50 --sample-size 5 --accept 5").exits(2).says("any lot");
    lcdrig("plan --lot-size 50 --aql 1 --aql-critical 4").exits(2).says("swapped");
}

#[test]
fn spellings_agree_and_what_the_tables_lack_is_refused() {
    assert_eq!(
        lcdrig("plan --lot-size 5000 --level s2 --aql 6,5%").exits(0).json["sample_size"],
        8
    );
    lcdrig("plan --lot-size 50 --aql 0.1").exits(0).says("all 50 units");
    lcdrig("plan --lot-size 500 --aql 2").exits(2).says("1.5, 2.5");
    lcdrig("plan --lot-size 500 --aql 25").exits(2);
    lcdrig("plan --lot-size 1 --aql 1").exits(2);
    lcdrig("plan --lot-size 500 --level IV --aql 1").exits(2).says("S-4, I, II, III");
}
