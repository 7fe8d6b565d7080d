//! The CSV files of Digilent's and Rigol's instruments, and gzipped captures.

use std::io::Write;

use crate::drivers::{Chip, Style, Wires};
use crate::support::Sandbox;

/// In nanoseconds.
const PERIOD: u64 = 50;

fn traffic() -> Wires {
    let wires =
        Chip::Ks0108.drive(Style { pull: Some(0xFF), is_plain: true, ..Style::default() }, None);
    let end = wires.writes[20].1;
    wires.between(0, end)
}

fn rows(wires: &Wires, row: impl Fn(usize, f64, u16) -> String) -> String {
    let seconds = |index: usize| (index as f64 * PERIOD as f64 - 5000.0) / 1e9;
    wires
        .samples(PERIOD)
        .enumerate()
        .map(|(index, levels)| row(index, seconds(index), levels) + "\r\n")
        .collect()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

#[test]
fn each_layout_gives_the_same_screen_at_its_header_s_sample_rate() {
    let (sandbox, wires) = (Sandbox::new(), traffic());
    wires.check_in(&sandbox, "--screen right.png").exits(0);
    let digilent =
        "#Digilent WaveForms Logic Analyzer Acquisition\r\n#Sample rate: 2e+07Hz\r\n\r\nTime (s)";
    let bits =
        |levels: u16| (0..14).map(|bit| format!(",{}", levels >> bit & 1)).collect::<String>();
    let named = format!("{digilent},Bus,{}\r\n", wires.names.join(","))
        + &rows(&wires, |_, at, levels| format!("{at:e},h{levels:X}{}", bits(levels)));
    let raw =
        format!("{digilent},Data\r\n") + &rows(&wires, |_, at, levels| format!("{at:e},{levels}"));

    let mso = "Time(s),CH1V,D7-D0,D15-D8,t0 = -5e-06s, tInc = 5e-08,\r\n".to_owned()
        + &rows(&wires, |_, at, levels| {
            format!(
                "{at:.4E},3.3,{:.6E},{:.6E},,",
                f64::from(levels & 0xFF),
                f64::from(levels >> 8)
            )
        });
    let ds = "X,CH1,D7-D0,D15-D8,Start,Increment,\r\nSequence,Volt,,,-5.000000e-06,5.000000e-08\r\n"
        .to_owned() + &rows(&wires, |index, _, levels| {
        format!("{index},4.00e-02,{:#04X},{:#04X},", levels & 0xFF, levels >> 8)
    });
    let map = |prefix: &str| {
        Vec::from_iter(
            wires.names.iter().enumerate().map(|(bit, name)| format!("{name}={prefix}{bit}")),
        )
        .join(",")
    };
    for (text, map, format, ignored) in [
        (named.replace(',', "\t"), "E=E".to_owned(), "Digilent WaveForms CSV", "Bus"),
        (raw, map("DIO "), "Digilent WaveForms CSV", ""),
        (mso, map("D"), "Rigol MSO5000 CSV", "CH1V"),
        (ds, map("D"), "Rigol DS1000Z CSV", "CH1"),
    ] {
        assert_eq!(
            sandbox
                .write("bus.csv", text)
                .lcdrig("capture info bus.csv")
                .exits(0)
                .says(ignored)
                .json["format"],
            format
        );
        let mut check =
            sandbox.command("check bus.csv --module ks0108-128x64 --golden right.png --json --map");
        let ran = crate::support::Ran::from(check.arg(map).output().unwrap()).exits(0);
        assert_eq!(
            (&ran.json["uncertainty_ns"], &ran.named("timing", "e_high")["worst_ns"]),
            (&50.0.into(), &600.0.into())
        );
    }
}

#[test]
fn a_gzipped_capture_reads_like_the_plain_one_and_a_cut_one_is_refused() {
    let (sandbox, wires) = (Sandbox::new(), traffic());
    let (plain, packed) = (wires.check(), gzip(wires.vcd().as_bytes()));
    let check = |name: &str| {
        sandbox.lcdrig(&format!("check {name} --module ks0108-128x64 --sample-rate 200MHz"))
    };
    sandbox.write("bus.vcd.gz", &packed).write("cut.vcd.gz", &packed[..packed.len() - 9]);
    assert_eq!(check("bus.vcd.gz").exits(0).json, plain.json);
    check("cut.vcd.gz").exits(2).says("cut short");

    let mut session = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, bytes) in [
        (
            "metadata",
            &b"[device 1]\ncapturefile=logic-1\nsamplerate=1 MHz\nunitsize=1\nprobe1=E\n"[..],
        ),
        ("logic-1-1", &[0, 1, 0]),
    ] {
        session.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        session.write_all(bytes).unwrap();
    }
    sandbox.write("bus.sr.gz", gzip(session.finish().unwrap().get_ref()));
    assert_eq!(
        sandbox.lcdrig("capture info bus.sr.gz").exits(0).named("channels", "E")["edges"],
        2
    );
}

#[test]
fn a_csv_that_is_not_understood_is_refused_with_what_it_has() {
    for (text, words) in [
        (
            "x-axis,1,2\nsecond,Volt,Volt\n-1.0e-3,3.28,0.04\n",
            "the headings `second`, `Volt`, `Volt`, and then the row `-1.0e-3`",
        ),
        ("Name,Town\nA,B\n", "no row of numbers"),
        (
            "Time(s),D7-D0,t0 = 0s, tInc = 1e-07,\n0,1,,\n9e-07,0,,\n",
            "bus.csv:3: `9e-07` does not follow",
        ),
        (
            "X,D7-D0,Start,Increment,\nSequence,,0,1e-6\n0,0x01,\n2,0x00,\n",
            "bus.csv:4: `2` does not follow",
        ),
        ("#Digilent WaveForms\nTime (s),DIO 0,DIO 1\n0,NaN,1\n", "`NaN` is no logic level"),
        (
            "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,0,1e-6\n0,3.3,0.1,\n",
            "no logic channel, only CH1, CH2",
        ),
        (
            "Time(s),D7-D0,t0 = 0s, tInc = 1e-07,\n0,256,,\n",
            "bus.csv:2: `256` is no number of 8 bits",
        ),
    ] {
        Sandbox::new().write("bus.csv", text).lcdrig("capture info bus.csv").exits(2).says(words);
    }
}
