//! `lcdrig watch`, and the observers that are other programs.

use image::Luma;

use crate::pty::rig_file;
use crate::support::{Sandbox, checkout};
use crate::trace::{Cycle, Ks0108};

/// Slow enough for a Pi 4 to decide every limit.
const SLOW: Cycle = Cycle {
    setup: 2000,
    high: 3000,
    data_at: 1000,
    address_hold: 1000,
    data_hold: 1000,
    rest: 20_000,
};

/// The capture's channels take the names in `names`, in the order of the rig's lines.
fn sandbox_with(observer: &str, names: impl Fn(usize) -> String, cycle: Cycle) -> Sandbox {
    let mut bus = Ks0108::new();
    let start = bus.0.now;
    bus.cycle(false, false, 0x3F, SLOW)
        .cycle(false, true, 0x01, cycle)
        .cycle(false, true, 0x02, SLOW);
    let mut vcd =
        format!("$comment Acquisition with 14/16 channels at 24 MHz $end\n{}", bus.0.vcd());
    // The set-up before `start` is too fast for a Pi, so only its last levels are kept.
    for time in bus.0.states().iter().map(|(at, _)| at).filter(|&&at| at < start) {
        vcd = vcd.replace(&format!("#{time} "), "#0 ");
    }
    for (index, channel) in bus.0.channels.iter().enumerate() {
        vcd = vcd.replace(&format!(" {channel} $end"), &format!(" {} $end", names(index)));
    }
    let sandbox = Sandbox::new();
    sandbox
        .write("bus.vcd", vcd)
        .write("rig.yaml", rig_file("ks0108-128x64", &format!("observer:\n  {observer}\n")));
    sandbox
}

const WATCH: &str = "watch --rig rig.yaml --duration 10ms";

#[test]
fn a_pi_at_the_end_of_a_command_watches_what_runs() {
    let lcdrig = env!("CARGO_BIN_EXE_lcdrig");
    let observer = format!(
        "pi: {{ data: [4, 5, 6, 7, 8, 9, 10, 11], control: [12, 13, 14, 15, 16, 17], \
         command: [sh, -c, 'echo Welcome; exec \"$0\" observe --internal-replay bus.vcd', '{lcdrig}'] }}"
    );
    for (high, code) in [(3000, 0), (500, 4), (150, 1)] {
        let sandbox = sandbox_with(
            &observer,
            |index| format!("GPIO{}", index + 4),
            Cycle { high, data_at: 10, ..SLOW },
        );
        assert_eq!(sandbox.lcdrig(WATCH).exits(code).json["transfers"], 3);
        assert!(
            sandbox.path("power").exists(),
            "what runs is left running, so its module is left on"
        );
    }
}

fn sigrok(command: &str) -> String {
    format!(
        "sigrok: {{ data: [D0, D1, D2, D3, D4, D5, D6, D7], control: [D8, D9, D10, D11, D12, D13], sample_rate: 24MHz, command: {command} }}"
    )
}

#[test]
fn an_analyser_watches_what_runs() {
    let like_sigrok =
        sigrok("[sh, -c, 'echo \"$@\" >arguments; cat bus.vcd; read key', sigrok-cli]");
    for (high, code) in [(600, 0), (380, 1)] {
        let sandbox = sandbox_with(
            &like_sigrok,
            |index| format!("D{index}"),
            Cycle { high, data_at: 10, ..SLOW },
        );
        assert_eq!(
            sandbox.lcdrig(WATCH).exits(code).named("timing", "e_high")["worst_ns"],
            high as f64
        );
        assert!(
            sandbox.read("arguments").starts_with("--config samplerate=24000000 --channels D0,D1,")
        );
    }
    let with_a_gap = sandbox_with(
        &like_sigrok.replace("D13", "D15"),
        |index| format!("D{}", if index == 13 { 15 } else { index }),
        SLOW,
    );
    with_a_gap.lcdrig(WATCH).exits(0);
    assert!(!with_a_gap.read("arguments").contains("--channels"));
    let overrun = sigrok("[sh, -c, 'cat bus.vcd; sleep 0.1; echo too fast >&2']");
    sandbox_with(&overrun, |index| format!("D{index}"), SLOW)
        .lcdrig("watch --rig rig.yaml --duration 2s")
        .exits(3)
        .says("too fast");
}

/// Its demo device shows that the options, the start and the stop suit the real program.
#[test]
#[ignore = "needs sigrok-cli: cargo xtask test"]
fn sigrok_cli_itself_is_started_and_stopped() {
    if std::process::Command::new("sigrok-cli").arg("--version").output().is_err() {
        return eprintln!("sigrok-cli is not installed");
    }
    let demo = sigrok("[sigrok-cli, --driver, 'demo:logic_channels=14:analog_channels=0']")
        .replace("24MHz", "100kHz");
    let sandbox = sandbox_with(&demo, |index| format!("D{index}"), SLOW);
    let ran = sandbox.lcdrig(WATCH);
    assert!(ran.code != 3 && ran.json["uncertainty_ns"] == 10_000.0, "{}", ran.text);
    let edges = &sandbox
        .lcdrig(&format!("capture info {}", ran.json["capture"].as_str().unwrap()))
        .named("channels", "DB0")["edges"]
        .clone();
    assert!(edges.as_u64().unwrap() > 100);
}

#[test]
#[ignore = "needs the firmware: cargo xtask test"]
fn a_products_firmware_is_flashed_and_judged_against_a_golden() {
    let sandbox = Sandbox::new();
    sandbox.copy_in(&checkout().join("target/firmware/example-product.elf"), "product.elf");
    let boxes = |x: u32, y: u32| {
        Luma([if (16..48).contains(&(x % 64)) && (16..48).contains(&y) { 0 } else { 255 }])
    };
    image::GrayImage::from_fn(128, 64, boxes).save(sandbox.path("golden.png")).unwrap();
    let watch = "watch --rig emulated --firmware product.elf --golden golden.png --duration 50ms";

    let ran = sandbox.lcdrig(&format!("{watch} --module ks0108-128x64")).exits(0).says("SIMULATED");
    assert_eq!(
        (&ran.json["golden"]["verdict"], &ran.named("timing", "e_high")["verdict"]),
        (&"pass".into(), &"pass".into())
    );
    sandbox.lcdrig(&format!("{watch} --module ks0108-128x64 --fault data-stuck:DB7=1")).exits(1);
    sandbox.fixture("ks0108-128x64", &[("e_high: { min: 450ns", "e_high: { min: 10us")]);
    assert_eq!(
        sandbox.lcdrig(&format!("{watch} --module module.yaml")).exits(1).json["golden"]["verdict"],
        "pass"
    );
    sandbox.lcdrig("watch --module ks0108-128x64").exits(2).says("cannot run your firmware");
}
