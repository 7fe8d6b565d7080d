//! `lcdrig soak`

use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::time::Duration;

use serde_json::Value;

use crate::support::{Ran, Sandbox, checkout, lcdrig};

const HOUR: f64 = 3600.0;
/// The quickest module to check.
const SOAK: &str = "soak --module ht1621-32x4";

fn number(value: &Value, key: &str) -> f64 {
    value[key].as_f64().unwrap_or_else(|| panic!("no number `{key}` in {value}"))
}

fn events<'a>(ran: &'a Ran, event: &str) -> Vec<&'a Value> {
    ran.list("entries").iter().filter(|entry| entry["event"] == event).collect()
}

#[test]
fn a_fault_that_starts_in_hour_40_is_reported_within_one_interval() {
    for (fault, words) in [
        ("ram-coupling:3.1+9.2", "it changes with bit 1"),
        ("glass-segment:SEG3.COM1", "SEG3.COM1"),
        ("low-contrast:80%", "the contrast has moved by -1"),
        ("needs-pulse:2us", "needs more than its limit"),
        ("over-current:1A", "its power was cut"),
    ] {
        let ran = lcdrig(&format!("{SOAK} --duration 96h --interval 7h --fault {fault}@40.5h"))
            .exits(1)
            .says(words);
        // The rig's clock starts a few milliseconds before the runner's.
        assert!((40.499..47.5).contains(&(number(&ran.json, "first_failure_s") / HOUR)), "{fault}");
        assert_eq!(
            [&ran.json["failures"], &ran.json["upsets"], &ran.json["rig_events"]],
            [1, 0, 0],
            "{fault}"
        );
    }
}

#[test]
fn a_current_fails_past_twice_its_first_value_and_not_before() {
    let soak = |hours| {
        lcdrig(&format!(
            "soak --module dongfu-12864 --camera none --interval 1h --fault current-drift:40% --duration {hours}h"
        ))
    };
    let under_twice = soak(2).exits(0).says("glass of dongfu-12864 was not checked");
    assert!(under_twice.json["first_failure_s"].is_null());
    let over_twice = soak(9).exits(1).says("times its first");
    assert_eq!((number(&over_twice.json, "first_failure_s") / HOUR).round(), 3.0);
}

#[test]
fn a_current_that_drifts_over_its_sheet_s_limit_fails_below_twice_its_first_value() {
    let sandbox = Sandbox::new();
    sandbox.copy_in(&checkout().join("tests/data/fixtures-1/gh240128-5101.yaml"), "max-190.yaml");
    let soak = |module: &str, more: &str| {
        sandbox
            .lcdrig(&format!("soak --module {module} --camera none --switch ram-size=8KB {more}"))
    };
    let drifting =
        "--duration 2h --interval 1h --fault over-current:120mA --fault current-drift:35%";
    soak("gh240128-5101", drifting).exits(1);
    soak("max-190.yaml", &format!("{drifting} --again")).exits(1).says("190 mA");

    // In a chamber the limit waits for room conditions.
    sandbox.write("hot.yaml", "version: 1\nprofile: { name: hot, powered: true, stages: [{ temperature: 50C, duration: 0.1d }] }");
    let hot =
        soak("dongfu-12864", "--profile hot.yaml --switch current=8mA --fault current-drift:25%");
    assert!(number(&hot.exits(1).json, "first_failure_s") > 3.4 * HOUR);
}

#[test]
fn a_soak_is_one_whichever_way_its_serial_and_length_are_written() {
    let sandbox = Sandbox::new();
    let soak = |more: &str| sandbox.lcdrig(&format!("{SOAK} --camera none --interval 1d {more}"));
    let id = soak("--duration 4d --serial Sn7").exits(0).says("96 of 96 h").json["id"].take();
    for more in ["--duration 96h --serial SN7", "--duration 4days --serial ｓｎ７"] {
        assert_eq!(soak(more).says("has been through this soak").json["id"], id);
    }
    assert_ne!(soak("--duration 4d --serial SN8").json["id"], id);
}

#[test]
fn a_soak_may_outlast_the_rig_s_clock() {
    lcdrig(&format!("{SOAK} --duration 2000h --fault absent@10min")).exits(1).says("of 2000 h");
    let sandbox = Sandbox::new();
    sandbox
        .write("shelf.yaml", "version: 1\nprofile: { name: shelf, stages: [{ duration: 125d }] }");
    let shelved = |drift: &str| {
        sandbox.lcdrig(&format!(
            "{SOAK} --profile shelf.yaml --interval 100h --fault current-drift:{drift}@50h"
        ))
    };
    assert_eq!(shelved("0.01%").exits(0).says("3000 of 3000 h").json["rig_events"], 0);
    shelved("0.05%").exits(1).says("draws 2.4");
}

#[test]
fn an_upset_that_a_reset_cures_is_counted_apart_unless_it_keeps_coming() {
    let once = lcdrig(&format!("{SOAK} --duration 8h --fault upset@2.1h"))
        .exits(0)
        .says("a reset cured it");
    assert_eq!(
        [&once.json["upsets"], &once.json["failures"], &once.json["cells_wrong"]],
        [1, 0, 1]
    );
    assert!((number(&once.json, "events_per_hour_at_most") * 8.0 - 4.744).abs() < 0.01);
    let interrupted = lcdrig(&format!(
        "{SOAK} --duration 2h --camera none --fault upset@14min --fault dut-reset@15.01min"
    ))
    .exits(0);
    assert_eq!([&interrupted.json["upsets"], &interrupted.json["rig_events"]], [1, 1]);
    lcdrig(&format!("{SOAK} --duration 8h --fault ram-leak:3.1=1/900ms@1h"))
        .exits(1)
        .says("4 upsets");
}

#[test]
fn fifty_rig_events_are_all_logged_and_never_count_against_the_module() {
    let kinds = [
        "dut-reset",
        "link-loss:20min",
        "clock-jump:-2h",
        "dut-crash",
        "link-loss:2s",
        "dut-hang",
        "clock-jump:30s",
        "chamber-loss:10min",
    ];
    let faults: String = kinds
        .iter()
        .cycle()
        .zip(1..=50)
        .map(|(kind, index)| format!(" --fault {kind}@{}min", index * 97))
        .collect();
    let ran = lcdrig(&format!("{SOAK} --profile dongfu-12864:hot-operation --interval 6h{faults}"))
        .exits(0);
    let logged: Vec<_> = events(&ran, "rig")
        .iter()
        .map(|entry| (number(entry, "at_s") / 60.0 / 97.0).round() as usize)
        .collect();
    assert_eq!(logged, Vec::from_iter(1..=50));
    assert_eq!([&ran.json["rig_events"], &ran.json["failures"], &ran.json["upsets"]], [50, 0, 0]);
    // Seven lost links, six losses of heat, and the recovery.
    let least_s = 96.0 * HOUR + 7.0 * 1200.0 + 6.0 * 600.0 + HOUR;
    assert!(
        (number(&ran.json, "exposure_s") - 96.0 * HOUR).abs() < 0.01
            && number(&ran.json, "at_s") > least_s
    );
}

#[test]
fn a_rig_that_stays_down_stops_the_soak_without_a_verdict() {
    let ran = lcdrig(&format!("{SOAK} --duration 8h --fault link-loss@2h"))
        .exits(3)
        .says("down for 24 h");
    assert!(
        ran.json["finished"] == false
            && ran.json["first_failure_s"].is_null()
            && number(&ran.json, "exposure_s") <= 2.0 * HOUR
    );
    lcdrig(&format!("{SOAK} --duration 8h --camera blurred")).exits(4).says("focus the camera");
    lcdrig("soak --module tian-dm10-02 --duration 1h --camera none")
        .exits(2)
        .says("a dead one would pass");
    assert!(
        number(
            &lcdrig("soak --module tian-dm10-02 --duration 1h --fault absent").exits(1).json,
            "first_failure_s"
        ) < 60.0
    );
}

#[test]
fn a_soak_that_is_resumed_without_its_camera_does_not_pass() {
    let (sandbox, soak) =
        (Sandbox::new(), format!("{SOAK} --duration 96h --serial U --fault glass-blank@90h"));
    let mut runner =
        sandbox.command(&format!("{soak} --interval 2h")).stdout(Stdio::piped()).spawn().unwrap();
    assert!(
        BufReader::new(runner.stdout.take().unwrap())
            .lines()
            .any(|line| line.unwrap().contains("check: pass"))
    );
    runner.kill().unwrap();
    runner.wait().unwrap();
    sandbox.lcdrig(&format!("{soak} --interval 24h")).exits(2).says("--interval 7200s");
    sandbox.lcdrig(&format!("{soak} --interval 2h --camera none")).exits(4).says("no camera");
}

#[cfg(unix)]
#[test]
fn a_meter_too_coarse_for_the_criterion_shows_at_the_baseline() {
    let rig = crate::pty::PtyRig::new(
        "ht1621-32x4",
        "meter: { command: [echo, 0.3mA], accuracy: 40%, cut_off: 100mA, every: 5s }\n",
        "",
    );
    rig.lcdrig("soak --duration 96h --serial 7").exits(4).says("fit a larger shunt");
    rig.assert_left_safe();
}

#[test]
fn killed_twenty_times_a_soak_loses_at_most_an_interval_each_time() {
    let (sandbox, mut random) = (Sandbox::new(), fastrand::Rng::with_seed(1));
    let soak = format!(
        "{SOAK} --camera none --profile dongfu-12864:hot-operation --interval 30min --fault clock-jump@3h"
    );
    let mut last_heard_s = Vec::new();
    for _ in 0..20 {
        let mut runner = sandbox.command(&soak).stdout(Stdio::piped()).spawn().unwrap();
        let lines = BufReader::new(runner.stdout.take().unwrap()).lines().map(Result::unwrap);
        let clock = |line: String| {
            line.split_whitespace()
                .next()?
                .split(':')
                .try_fold(0.0, |sum, part| Some(sum * 60.0 + part.parse::<f64>().ok()?))
        };
        let mut times = lines.filter_map(clock);
        let heard = times.nth(random.usize(..5));
        std::thread::sleep(Duration::from_micros(random.u64(..30_000)));
        runner.kill().unwrap();
        runner.wait().unwrap();
        last_heard_s.push(times.last().or(heard).unwrap());
    }
    let ran = sandbox.lcdrig(&soak).exits(0);
    let restarts: Vec<_> =
        events(&ran, "rig").into_iter().filter(|entry| entry["kind"] == "restart").collect();
    assert!(restarts.len() == 20 && ran.json["rig_events"] == 21);
    assert!(
        restarts
            .iter()
            .zip(last_heard_s)
            .all(|(restart, heard_s)| number(restart, "at_s") > heard_s - 1.0)
    );
    // A kill loses only what came after the last entry, and no two are more than an interval apart.
    for pair in ran.list("entries").windows(2) {
        let [passed, exposed] =
            ["at_s", "exposure_s"].map(|key| number(&pair[1], key) - number(&pair[0], key));
        assert!(
            exposed >= 0.0
                && (0.0..1860.0).contains(&passed)
                && number(&pair[1], "exposure_s") <= number(&pair[1], "at_s"),
            "{pair:?}"
        );
    }
    assert!((number(&ran.json, "exposure_s") - 96.0 * HOUR).abs() < 0.01);
}

#[test]
fn a_sheet_that_names_no_change_of_contrast_allows_twice_the_other_s() {
    for (sheet, left, code) in
        [("dongfu-12864", 76, 1), ("gh240128-5101", 76, 0), ("gh240128-5101", 50, 1)]
    {
        let options = format!("--profile {sheet}:hot-operation --fault low-contrast:{left}%@1h");
        lcdrig(&format!("{SOAK} --interval 48h {options}")).exits(code);
    }
}

#[test]
fn every_row_of_both_sheets_runs_to_its_planned_exposure() {
    for (profile, hours) in [
        ("gh240128-5101:hot-operation", 72.0),
        ("gh240128-5101:cold-operation", 72.0),
        ("gh240128-5101:humid-operation", 72.0),
        ("gh240128-5101:thermal-shock", 650.0 / 60.0),
        ("gh240128-5101:vibration", 9.0),
        ("dongfu-12864:cold-operation", 96.0),
        ("dongfu-12864:humid-operation", 120.0),
        ("dongfu-12864:hot-storage", 96.0),
        ("dongfu-12864:cold-storage", 96.0),
        ("dongfu-12864:humid-storage", 120.0),
        ("dongfu-12864:thermal-shock", 350.0 / 60.0),
        ("dongfu-12864:vibration", 6.0),
    ] {
        let ran = lcdrig(&format!(
            "{SOAK} --camera none --interval 48h --power-cycles --profile {profile}"
        ))
        .exits(0);
        let rest = if profile.ends_with("storage") { 24.0 } else { 0.0 };
        assert!(
            (number(&ran.json, "exposure_s") / HOUR - hours).abs() < 1e-5
                && number(&ran.json, "at_s") / HOUR > hours + rest,
            "{profile}"
        );
    }
    lcdrig("soak --module dongfu-12864 --profile hot-operating")
        .exits(2)
        .says("did you mean `hot-operation`");
}

#[test]
fn contrast_in_a_chamber_counts_if_it_lasts_and_storage_allows_more() {
    let sandbox = Sandbox::new();
    let soak = |powered: bool, fault: &str| {
        let profile = format!(
            "version: 1\nprofile:\n  name: warm\n  powered: {powered}\n  stages: [{{ temperature: 50C, duration: 4h }}]\n"
        );
        sandbox
            .write("warm.yaml", profile)
            .lcdrig(&format!("{SOAK} --profile warm.yaml --interval 1h --fault {fault}"))
    };
    let faded = soak(true, "low-contrast:80%@2.5h").exits(1).says("drift: the contrast has moved");
    assert!(
        (number(&faded.json, "first_failure_s") / HOUR).round() == 3.0
            && number(&faded.json, "at_s") > 5.0 * HOUR
    );
    assert!(number(&soak(true, "glass-blank@2.5h").exits(1).json, "at_s") < 3.1 * HOUR);
    soak(true, "chamber-loss:3h@1min").exits(0).says("has not reached 50 C");
    soak(false, "low-contrast:80%@2.5h").exits(0);
    soak(false, "low-contrast:65%@2.5h").exits(1).says("the most allowed is 20%");
}

#[cfg(unix)]
#[test]
fn a_real_rig_reads_its_sensors_sets_its_chamber_and_counts_only_time_in_the_band() {
    const CHAMBER: &str = "chamber:
  temperature: { file: in_temp0_raw }
  humidity: { command: [echo, 90 %RH] }
  set: [sh, -c, 'echo $1/$2 >> set; (sleep 1; echo $(($1 * 8 + 100)) > new; mv new in_temp0_raw) >/dev/null &', sh, '{temperature}', '{humidity}']
";
    let soak = "soak --profile damp.yaml --serial 7 --interval 1s";
    let profile = "version: 1\nprofile:\n  name: damp\n  recovery: 0s\n  stages: [{ temperature: 60C, humidity: 90%, duration: 1s }]\n";
    let bare = crate::pty::PtyRig::new("ht1621-32x4", "", "");
    bare.sandbox.write("damp.yaml", profile);
    bare.lcdrig(soak).exits(2).says("`chamber.temperature`");
    bare.lcdrig("soak --duration 1h").exits(2).says("--serial");
    bare.assert_left_safe();

    let rig = crate::pty::PtyRig::new("ht1621-32x4", CHAMBER, "");
    rig.sandbox
        .write("damp.yaml", profile)
        .write("in_temp0_raw", "300\n")
        .write("in_temp_offset", "-100\n")
        .write("in_temp0_scale", "125.0\n");
    let ran = rig.lcdrig(soak).exits(0);
    assert_eq!(rig.sandbox.read("set"), "25/\n60/90\n25/\n");
    let exposed = ran
        .list("entries")
        .iter()
        .filter(|entry| entry["temperature_c"] == 60.0)
        .map(|entry| number(entry, "exposure_s"));
    assert!(exposed.clone().next() == Some(0.0) && exposed.fold(0.0, f64::max) == 1.0);
    rig.assert_left_safe();
}
