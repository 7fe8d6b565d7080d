//! The real rig's serial port, power, meter and lock, with the virtual DUT behind a pseudo-terminal.

use std::process::{Child, Command};

use crate::pty::{HOLDING_METER, PtyRig, rig_file};
use crate::support::{Ran, Sandbox};

fn ended(run: Child) -> Ran {
    Ran::from(run.wait_with_output().unwrap())
}

#[test]
fn the_suite_passes_through_a_clean_and_a_noisy_port() {
    for module in ["240128k", "sg19264a-2", "ht1621-32x4"] {
        let verdicts = ["", "--fault link-noise:1e-3"].map(|noise| {
            let rig = PtyRig::new(module, "", noise);
            let ran = rig.lcdrig("run").exits(0);
            assert!(
                ran.json["simulated"] == true
                    && (noise.is_empty() || ran.json["link_repeats"].as_u64().unwrap() > 0)
            );
            rig.assert_left_safe();
            ran.each("tests", "verdict").join(" ")
        });
        assert_eq!(verdicts[0], verdicts[1]);
    }
}

#[test]
fn a_bad_module_fails_through_a_noisy_port_at_a_higher_rate() {
    let rig = PtyRig::new(
        "dongfu-12864",
        "  baud: 921600\n",
        "--fault link-noise:1e-3 --fault ram-stuck:0x123.4=1",
    );
    rig.lcdrig("run").exits(1).says("column 35, row 36");
    rig.assert_left_safe();
}

#[test]
fn a_link_that_dies_in_mid_test_is_a_rig_error() {
    let mut rig = PtyRig::new("dongfu-12864", HOLDING_METER, "");
    let run = rig.held_run();
    drop(rig.server.stdin.take());
    rig.server.wait().unwrap();
    rig.let_go();
    let ran = ended(run).exits(3).says("the serial port went away");
    assert!(
        !ran.each("tests", "verdict").contains(&"fail")
            && ran.json["finished"] == false
            && !rig.sandbox.path("power").exists()
    );
}

#[test]
fn a_port_that_comes_back_is_opened_again() {
    let rig = PtyRig::new("dongfu-12864", HOLDING_METER, "");
    let run = rig.held_run();
    std::fs::remove_file(rig.sandbox.path("tty")).unwrap();
    crate::pty::wait_until(|| rig.sandbox.path("tty").exists());
    rig.let_go();
    assert!(ended(run).exits(0).json["link_repeats"].as_u64().unwrap() > 0);
    rig.assert_left_safe();
}

#[test]
fn a_signal_releases_the_pins_and_then_the_power() {
    for signal in ["INT", "TERM", "HUP"] {
        let rig = PtyRig::new("dongfu-12864", HOLDING_METER, "");
        let run = rig.held_run();
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -{signal} {}", run.id())])
                .status()
                .unwrap()
                .success()
        );
        rig.let_go();
        assert_eq!(ended(run).exits(3).says("interrupted").json["finished"], false);
        rig.assert_left_safe();
    }
}

#[test]
fn the_lock_names_its_holder_and_dies_with_it() {
    let rig = PtyRig::new("dongfu-12864", &format!("{HOLDING_METER}lock_wait: 200ms\n"), "");
    let mut holder = rig.held_run();
    rig.lcdrig("run").exits(3).says(&format!("still held by process {}", holder.id()));
    assert!(rig.sandbox.path("power").exists(), "a run that waits must not touch the rig");
    holder.kill().unwrap();
    holder.wait().unwrap();
    rig.let_go();
    // A terminal that its far end keeps open stays marked as exclusive, which a real port does not.
    std::fs::remove_file(rig.sandbox.path("tty")).unwrap();
    crate::pty::wait_until(|| rig.sandbox.path("tty").exists());
    rig.lcdrig("run socket").exits(0);
    rig.assert_left_safe();
}

/// As nextest starts them, if it is not told that they share a rig.
#[test]
fn runs_in_many_processes_take_turns() {
    let rig = PtyRig::new("dongfu-12864", "", "");
    std::thread::scope(|scope| {
        for case in ["picture", "ram", "pages", "reset"] {
            let rig = &rig;
            scope.spawn(move || rig.lcdrig(&format!("run dongfu-12864::{case} --exact")).exits(0));
        }
    });
    rig.assert_left_safe();
}

#[test]
fn the_current_is_judged_with_its_uncertainty() {
    for (reading, code, words) in [
        ("4mA", 0, "4 mA"),
        ("+4.4e-3", 4, "uncertainty"),
        ("5 mA", 1, "over the limit of 4.43 mA"),
        ("OVLD", 3, "must print the current"),
    ] {
        let rig = PtyRig::new(
            "dongfu-12864",
            &format!("meter: {{ command: [echo, '{reading}'], accuracy: 2%, cut_off: 100mA }}\n"),
            "",
        );
        rig.sandbox.fixture("dongfu-12864", &[("typical: 5.8mA", "max: 4.43mA")]);
        let file = rig.sandbox.read("rig.yaml").replace("dongfu-12864", "module.yaml");
        rig.sandbox.write("rig.yaml", file);
        rig.lcdrig("run supply_current").exits(code).says(words);
        rig.assert_left_safe();
    }
}

#[test]
fn an_over_current_cuts_the_power_before_any_signal() {
    let rig = PtyRig::new(
        "dongfu-12864",
        "meter: { command: [echo, 1A], accuracy: 2%, cut_off: 100mA }\n",
        "",
    );
    let ran = rig.lcdrig("run").exits(1).says("its power was cut");
    assert!(
        ran.each("diagnosis", "kind") == ["over-current"]
            && !ran.each("tests", "verdict").contains(&"pass")
    );
    rig.assert_left_safe();
}

#[test]
fn a_power_command_that_fails_is_a_rig_error_and_no_shell_reads_its_words() {
    let rig = PtyRig::new("dongfu-12864", "", "");
    let file = rig_file("dongfu-12864", "").replace("[touch, power]", "[ls, 'gone; touch hacked']");
    rig.sandbox.write("rig.yaml", file);
    rig.lcdrig("run").exits(3).says("failed").says("it said: ls");
    assert!(!rig.sandbox.path("hacked").exists());
    rig.assert_left_safe();
}

#[test]
fn a_golden_from_a_simulated_rig_never_judges_a_real_one() {
    let rig = PtyRig::new("240128k", "", "");
    rig.sandbox.lcdrig("run 240128k::rom_golden").exits(4);
    rig.sandbox.lcdrig("golden accept --all").exits(0);
    rig.lcdrig("run").exits(2).says("taken from a simulated module");
    rig.assert_left_safe();
}

#[test]
fn doctor_checks_each_part_in_turn() {
    for (faults, code, socket) in [("", 0, "pass"), ("--fault absent", 1, "fail")] {
        let rig = PtyRig::new("dongfu-12864", "", faults);
        let ran = rig.lcdrig("doctor").exits(code);
        assert_eq!(
            ["port", "firmware", "power", "socket"]
                .map(|part| &ran.named("checks", part)["verdict"]),
            ["pass", "pass", "not-checked", socket]
        );
        rig.lcdrig("flash").exits(3).says("no `probe`");
        rig.assert_left_safe();
    }
    let rig = PtyRig::new("dongfu-12864", "", "--fault link-loss");
    assert_eq!(
        rig.lcdrig("doctor").exits(3).says("hold BOOTSEL").named("checks", "firmware")["verdict"],
        "error"
    );
    rig.assert_left_safe();
}

#[test]
fn all_that_is_missing_is_named_at_once() {
    let sandbox = Sandbox::new();
    let more = "firmware: gone.elf\nobserver:\n  pi: { data: [4], control: [5, 6], command: [./no-ssh] }\n";
    sandbox.write("rig.yaml", rig_file("tian-dm10-02", more));
    for command in ["doctor", "run"] {
        sandbox
            .lcdrig(&format!("{command} --rig rig.yaml"))
            .exits(3)
            .says("tty: No such file")
            .says("gone.elf")
            .says("cannot run `./no-ssh`");
    }
}

/// The firmware with a bit of its build flipped, which is in the symbol's eight bytes.
fn firmware_with_build_changed(bit: u32) -> Vec<u8> {
    let build = crate::support::lcdrig("flash --rig emulated").exits(0).json["build"].take();
    let build = u64::from_str_radix(build.as_str().unwrap(), 16).unwrap();
    let path = crate::support::checkout().join("target/firmware/lcdrig-firmware.elf");
    let mut elf = std::fs::read(path).unwrap();
    let at = elf.windows(8).position(|bytes| bytes == build.to_le_bytes()).unwrap();
    elf[at..][..8].copy_from_slice(&(build ^ 1 << bit).to_le_bytes());
    elf
}

#[test]
#[ignore = "needs the firmware: cargo xtask test"]
fn a_pico_flashed_by_hand_is_refused_if_its_sources_differ_but_not_for_its_compiler() {
    for (bit, code, words) in [(40, 3, "hold BOOTSEL"), (8, 0, "pass")] {
        let folder = Sandbox::new();
        let elf = folder.write("old.elf", firmware_with_build_changed(bit)).path("old.elf");
        let emulated = format!("--rig emulated --firmware {}", elf.display());
        let rig = PtyRig::new("dongfu-12864", "", &emulated);
        rig.lcdrig("run socket").exits(code).says(words);
        rig.assert_left_safe();
    }
}

#[test]
fn a_rig_file_without_the_loop_goes_by_its_stated_figures() {
    let run = |access: &str, command: &str| {
        let rig = PtyRig::new("240128k", "", &format!("--fault slow-read:{access}"));
        let stated = rig.sandbox.read("rig.yaml");
        assert!(stated.starts_with("version: 1") && stated.contains("delay: 15ns, skew: 5ns }"));
        rig.lcdrig(command)
    };
    run("140ns", "run timing")
        .exits(0)
        .says("round trip is 30 ns, as its file states")
        .says("within the uncertainty of its limit");
    run("182ns", "run timing").exits(1);
    let margin = run("120ns", "margin").exits(0);
    assert!(
        (margin.named("margins", "access")["works_at_ns"].as_f64().unwrap() - 120.0).abs() <= 16.0
    );
}
