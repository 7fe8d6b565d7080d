//! Captures that other people's drivers and analysers made, from the folder that `LCDRIG_CORPUS` names,
//! photo sets from another renderer, from `LCDRIG_PHOTOS`, and captures of drivers' faults from other bus
//! models, from `LCDRIG_DRIVER_FAULTS`.

mod support;

use std::path::{Path, PathBuf};
use std::process::Command;

use libtest_mimic::{Arguments, Trial};
use support::Sandbox;

struct Driver {
    capture: &'static str,
    module: &'static str,
    options: &'static str,
    /// The limits that it breaks, with their worst values in nanoseconds.
    violations: &'static [(&'static str, f64)],
}

const fn legal(capture: &'static str, module: &'static str) -> Driver {
    Driver { capture, module, options: "", violations: &[] }
}

const DRIVERS: [Driver; 8] = [
    legal("t6963c-240x128", "gh240128-5101"),
    legal("t6963c-240x128", "240128k"),
    legal("ks0108-128x64", "ks0108-128x64"),
    legal("ks0108-128x64-openglcd", "ks0108-128x64"),
    Driver {
        options: "--map CS1=!left,CS2=!middle,CS3=!right",
        ..legal("ks0108-192x64", "sg19264a-2")
    },
    Driver {
        violations: &[("e_high", 260.0), ("e_low", 290.0)],
        ..legal("ks0108-128x64-too-fast", "ks0108-128x64")
    },
    legal("ht1621", "tian-dm10-02"),
    Driver {
        violations: &[("wr_high", 400.0), ("wr_low", 800.0)],
        ..legal("ht1621-too-fast", "tian-dm10-02")
    },
];

fn check_driver(corpus: &Path, driver: &Driver) {
    let file = |extension| corpus.join("drivers").join(format!("{}.{extension}", driver.capture));
    let sandbox = Sandbox::new();
    let ran = sandbox
        .copy_in(&file("vcd"), "bus.vcd")
        .lcdrig(&format!(
            "check bus.vcd --module {} --sample-rate 1GHz --screen screen.png {}",
            driver.module, driver.options
        ))
        .exits(i32::from(!driver.violations.is_empty()));
    let kinds = ran.each("diagnosis", "kind");
    assert!(kinds.iter().all(|&kind| kind == "host-timing"), "{}", ran.text);
    assert_eq!(kinds.is_empty(), driver.violations.is_empty());
    if driver.capture.ends_with("openglcd") {
        assert_eq!(ran.named("timing", "busy")["worst_ns"], 8000.0);
    }
    for (name, worst_ns) in driver.violations {
        let limit = ran.named("timing", name);
        assert_eq!(
            (limit["verdict"].as_str(), limit["worst_ns"].as_f64()),
            (Some("fail"), Some(*worst_ns))
        );
    }
    if file("png").exists() {
        assert!(
            sandbox.picture("screen.png") == image::open(file("png")).unwrap().into_luma8(),
            "the picture differs"
        );
    } else {
        let lit = std::fs::read_to_string(file("segments")).unwrap();
        assert_eq!(ran.list("segments"), lit.split_whitespace().collect::<Vec<_>>());
    }
}

const FORMATS: [&str; 20] = [
    "adxl345_axis.sr",
    "cbm_1571_read_status.sr",
    "chronovu_la8_spiflash_read16.vcd",
    "cmd13_r1.sr",
    "ds18b20.sr",
    "graycode-ramp-no-samplerate.sr",
    "hd44780-blink.dedup.csv",
    "hd44780-blink.sr",
    "hd44780-blink.vcd",
    "hd44780-font.sr",
    "hd44780-power.sr",
    "hd44780-reset-init-hello.sr",
    "isp_atmega88_erase_chip.sr",
    "logitech_rx250_idle_12_5mhz.sr",
    "pwmtest_snippet.sr",
    "r0ket_nokia_1200_short.sr",
    "real-analog.vcd",
    "rht03_4mhz.sr",
    "st7735_snippet.sr",
    "vectors-integers.vcd",
];

fn sigrok(file: &Path, options: &[&str]) -> Vec<u8> {
    let is_vcd = file.extension().is_some_and(|extension| extension == "vcd");
    let format: &[&str] = if is_vcd { &["-I", "vcd"] } else { &[] };
    Command::new("sigrok-cli")
        .args(format)
        .arg("-i")
        .arg(file)
        .args(options)
        .output()
        .unwrap()
        .stdout
}

/// The edges in bit `bit` of sigrok-cli's raw samples. Its VCD export will not do: in 0.7.2 it reads
/// the wrong bit after a gap in the probe numbers, and reads past the end of a short sample.
fn edges(samples: &[u8], sample_bytes: usize, bit: usize) -> u64 {
    let levels = samples
        .chunks_exact(sample_bytes)
        .filter_map(|sample| Some(sample.get(bit / 8)? >> (bit % 8) & 1));
    levels.clone().zip(levels.skip(1)).filter(|(level, next)| level != next).count() as u64
}

fn check_format(corpus: &Path, name: &str) {
    let (folder, sandbox) = (corpus.join("formats"), Sandbox::new());
    let ran =
        sandbox.copy_in(&folder.join(name), name).lcdrig(&format!("capture info {name}")).exits(0);
    // The CSV is an export of the session of the same name.
    let reference = folder.join(name.replace(".dedup.csv", ".sr"));
    let shown = String::from_utf8(sigrok(&reference, &["--show"])).unwrap();
    let names: Vec<_> =
        shown.lines().filter_map(|line| line.strip_prefix("- ")?.strip_suffix(": logic")).collect();
    let Some(sample_bytes) =
        shown.lines().find_map(|line| line.strip_prefix("Logic unitsize: ")?.parse().ok())
    else {
        // sigrok-cli 0.7.2 lists this file's scalars, and then gives up at its first vector.
        assert_eq!(name, "vectors-integers.vcd");
        let scalars: Vec<_> =
            ran.each("channels", "name").into_iter().filter(|name| !name.contains('[')).collect();
        return assert_eq!(scalars, names);
    };

    let samples = sigrok(&reference, &["-O", "binary"]);
    let samples = samples.strip_prefix(b"META").map_or(&samples[..], |rest| {
        &rest[rest.iter().position(|&byte| byte == b'\n').unwrap() + 1..]
    });
    let found = ran.each("channels", "name");
    for (bit, name) in names.iter().enumerate() {
        if found.contains(name) {
            assert_eq!(
                ran.named("channels", name)["edges"],
                edges(samples, sample_bytes, bit),
                "channel {name}"
            );
        } else {
            assert_eq!(
                *name,
                bit.to_string(),
                "only a probe that was not recorded, which sigrok-cli numbers, may be left out"
            );
        }
    }
    assert!(!found.is_empty() && found.iter().all(|name| names.contains(name)));
    assert_eq!(shown.contains("Samplerate"), !ran.json["end_s"].is_null());
}

/// Each set's module, its exit code, and words that must be said.
const PHOTO_SETS: [(&str, &str, i32, &str); 8] = [
    ("camera-aside", "dongfu-12864", 4, "no module is to be seen"),
    ("faint-half", "dongfu-12864", 1, "columns 64 to 127 are faint,"),
    ("faint-row-negative", "dongfu-12864", 1, "row 49 is faint,"),
    ("healthy-blue", "dongfu-12864", 0, "in red"),
    ("healthy-breathing", "dongfu-12864", 0, "pass"),
    ("healthy-dust", "dongfu-12864", 0, "wipe the glass"),
    ("healthy-lag", "dongfu-12864", 0, "ghost of 1"),
    ("hot-spot-dead-segment", "tian-dm10-02", 1, "segment 7B never switches"),
];

fn photo_trial(
    (name, module, code, words): (&'static str, &'static str, i32, &'static str),
) -> Trial {
    let sets = std::env::var_os("LCDRIG_PHOTOS").map(PathBuf::from);
    let is_ignored = sets.is_none();
    let judge = move || {
        let sandbox = Sandbox::new();
        let folder = sets.unwrap_or_default().join(name);
        let output = sandbox
            .command(&format!("glass --module {module} --json --photos"))
            .arg(folder)
            .output()?;
        let ran = support::Ran::from(output).exits(code).says(words);
        assert_eq!(ran.list("diagnosis").len(), usize::from(code == 1), "{}", ran.text);
        Ok(())
    };
    Trial::test(format!("photos::{name}"), judge).with_ignored_flag(is_ignored)
}

const KS0108: &str = "ks0108-128x64 --sample-rate 100MHz";
const T6963C: &str = "240128k --sample-rate 100MHz";
const HT1621: &str = "tian-dm10-02 --sample-rate 100MHz";

/// Each capture's module and options, its exit code, and the start of its diagnosis.
type Faulty = (&'static str, &'static str, i32, &'static str);
const DRIVER_FAULTS: [Faulty; 26] = [
    ("k128x128.vcd", "k128x128.yaml --sample-rate 10MHz --golden k128x128.png", 0, ""),
    ("k128-norst.vcd", "k128-norst.yaml --sample-rate 10MHz --golden k128-norst.png", 0, ""),
    ("t-dual.vcd", "t-dual.yaml --sample-rate 100MHz --golden t-dual.png", 0, ""),
    ("ks-healthy.vcd", KS0108, 0, ""),
    ("t-healthy.vcd", T6963C, 0, ""),
    ("ht-healthy.vcd", HT1621, 0, ""),
    ("ks-busy-e-held.vcd", KS0108, 4, "status-not-strobed: the driver holds E"),
    ("t-never-on.vcd", T6963C, 1, "display-off"),
    ("t-area-zero.vcd", T6963C, 1, "area-mismatch: the graphic area is 0"),
    ("t-font-area.vcd", T6963C, 1, "area-mismatch: the graphic area is 30, but FS"),
    ("t-cd-stuck.vcd", T6963C, 1, "line-idle: CD"),
    ("ks-cs3-stuck.vcd", "sg19264a-2 --sample-rate 100MHz", 1, "line-idle: CS3"),
    ("t-ce-inverted.vcd", T6963C, 1, "line-inverted: CE"),
    ("ks-rw-high.vcd", KS0108, 1, "line-idle: RW"),
    ("t-host-turnaround.vcd", T6963C, 1, "bus-contention"),
    ("ks-polls-forever.vcd", KS0108, 1, "nothing-drawn"),
    ("ht-cs-low-at-start.vcd", HT1621, 4, "first-command-lost"),
    ("ht-three-commons.vcd", HT1621, 1, "duty-mismatch"),
    (
        "t-mid-traffic.vcd",
        "240128k --sample-rate 100MHz --assume graphic_home=0,graphic_area=30 --golden t-mid-traffic.png",
        0,
        "",
    ),
    ("t-blank-text.vcd", "240128k --sample-rate 100MHz --golden t-blank-text.png", 0, ""),
    ("t-25mhz.vcd", "240128k --sample-rate 25MHz", 0, ""),
    ("e-glitch.vcd", "ks0108-128x64 --sample-rate 200MHz", 1, "glitch: E"),
    ("eight-probes.vcd", KS0108, 0, ""),
    ("cds.vcd", "240128k --sample-rate 200MHz", 0, ""),
    ("digilent.csv", "ks0108-128x64", 0, ""),
    ("rigol-mso5000.csv", "ks0108-128x64 --map E=D8,RW=D9,DI=D10,CS1=D11,CS2=D12,RST=D13", 0, ""),
];

fn fault_trial((name, options, code, diagnosis): Faulty) -> Trial {
    let folder = std::env::var_os("LCDRIG_DRIVER_FAULTS").map(PathBuf::from);
    let is_ignored = folder.is_none();
    let judge = move || {
        let (sandbox, folder) = (Sandbox::new(), folder.unwrap_or_default());
        let arguments = format!("check {name} --module {options} --json");
        for file in arguments.split(' ').filter(|word| word.contains('.')) {
            sandbox.copy_in(&folder.join(file), file);
        }
        let roles = "DB0 DB1 DB2 DB3 DB4 DB5 DB6 DB7 E RW DI CS1 CS2 RST".split(' ').enumerate();
        let map = roles
            .map(|(pin, role)| format!("--map={role}=DIO {pin}"))
            .filter(|_| name == "digilent.csv");
        let ran = support::Ran::from(sandbox.command(&arguments).args(map).output()?).exits(code);
        let found = ran.each("diagnosis", "kind").into_iter().zip(ran.each("diagnosis", "message"));
        let found: Vec<_> = found.map(|(kind, message)| format!("{kind}: {message}")).collect();
        assert!(found.concat().starts_with(diagnosis), "{}", ran.text);
        assert_eq!(
            ran.each("diagnosis", "blame"),
            vec!["host"; usize::from(code != 0)],
            "{}",
            ran.text
        );
        Ok(())
    };
    Trial::test(format!("faults::{name}"), judge).with_ignored_flag(is_ignored)
}

/// A capture of a real HD44780 board that worked.
struct Board {
    capture: &'static str,
    strobes: u64,
    is_on: bool,
    /// At the end.
    rows: [&'static str; 2],
    /// A time, and the rows on the glass then.
    earlier: (&'static str, [&'static str; 2]),
    after_clear: &'static str,
}

const HELLO: [&str; 2] = ["hello, world!", ""];

const BOARDS: [Board; 4] = [
    Board {
        capture: "hd44780-blink",
        strobes: 63,
        is_on: true,
        rows: HELLO,
        earlier: ("6s", HELLO),
        after_clear: "2.176 ms",
    },
    Board {
        capture: "hd44780-power",
        strobes: 65,
        is_on: false,
        rows: HELLO,
        earlier: ("4.5s", HELLO),
        after_clear: "2.175 ms",
    },
    Board {
        capture: "hd44780-font",
        strobes: 1239,
        is_on: true,
        rows: ["□□□□□□□□□□□□□□□□", "⓪①②③④⑤⑥⑦⓪①②③④⑤⑥⑦"],
        earlier: ("2s", ["0123456789:;<=>?", "@ABCDEFGHIJKLMNO"]),
        after_clear: "2.18 ms",
    },
    Board {
        capture: "hd44780-reset-init-hello",
        strobes: 68,
        is_on: true,
        rows: ["Hello LCD", "00unter 0x0"],
        earlier: ("0.27s", ["Hello LCD", "counter 0x0"]),
        after_clear: "3.018 ms",
    },
];

fn check_board(corpus: &Path, board: &Board) {
    let sandbox = Sandbox::new();
    sandbox.copy_in(&corpus.join(format!("formats/{}.sr", board.capture)), "bus.sr");
    let check =
        |options: &str| sandbox.lcdrig(&format!("check bus.sr --module hd44780-16x2 {options}"));
    let trimmed = |rows: &serde_json::Value| -> Vec<String> {
        rows.as_array()
            .unwrap()
            .iter()
            .map(|row| row.as_str().unwrap().trim_end().to_owned())
            .collect()
    };
    let ran = check("").says(board.after_clear).says("the very first pulse");
    assert!(ran.code != 1 && ran.list("diagnosis").is_empty(), "{}", ran.text);
    assert_eq!(ran.json["transfers"], board.strobes);
    assert_eq!(ran.json["characters"]["on"], board.is_on);
    assert_eq!(trimmed(&ran.json["characters"]["rows"]), board.rows);
    assert_eq!(trimmed(&ran.json["text"]), if board.is_on { board.rows } else { [""; 2] });
    let (time, rows) = board.earlier;
    assert_eq!(trimmed(&check(&format!("--to {time}")).json["text"]), rows);
}

fn main() -> std::process::ExitCode {
    let corpus = std::env::var_os("LCDRIG_CORPUS").map(PathBuf::from);
    let trial = |name: String, body: Box<dyn FnOnce(&Path) + Send>| {
        let folder = corpus.clone().unwrap_or_default();
        let trial = Trial::test(name, move || {
            body(&folder);
            Ok(())
        });
        trial.with_ignored_flag(corpus.is_none())
    };
    let drivers = DRIVERS.map(|driver| {
        trial(
            format!("drivers::{}::{}", driver.capture, driver.module),
            Box::new(move |corpus| check_driver(corpus, &driver)),
        )
    });
    let boards = BOARDS.map(|board| {
        trial(
            format!("boards::{}", board.capture),
            Box::new(move |corpus| check_board(corpus, &board)),
        )
    });
    let has_sigrok = Command::new("sigrok-cli").arg("--version").output().is_ok();
    let formats = FORMATS.map(|name| {
        let trial =
            trial(format!("formats::{name}"), Box::new(move |corpus| check_format(corpus, name)));
        trial.with_ignored_flag(corpus.is_none() || !has_sigrok)
    });
    libtest_mimic::run(
        &Arguments::from_args(),
        drivers
            .into_iter()
            .chain(boards)
            .chain(formats)
            .chain(PHOTO_SETS.map(photo_trial))
            .chain(DRIVER_FAULTS.map(fault_trial))
            .collect(),
    )
    .exit_code()
}
