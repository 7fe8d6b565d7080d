//! Files that are far too large, deep or expansive are refused within a small memory.

use crate::formats::zip;
use crate::support::{Ran, Sandbox};

fn refused(bytes: impl AsRef<[u8]>, arguments: &str, words: &str) {
    let sandbox = Sandbox::new();
    sandbox.write("input", bytes);
    let capped = format!("ulimit -v 400000; exec lcdrig {arguments} --json");
    Ran::from(sandbox.shell(&capped).output().unwrap()).exits(2).says(words);
}

#[test]
fn yaml_has_limits_on_size_depth_and_aliases() {
    let laughs: String = (1..12)
        .map(|level| format!("a{level}: &a{level} [{}]\n", format!("*a{},", level - 1).repeat(9)))
        .collect();
    let long = "x".repeat(400_000);
    for (text, words) in [
        ("#".repeat(2 << 20), "over 1 MB"),
        ("[".repeat(500_000), "nested over 32"),
        ("[".repeat(250_000) + &"]".repeat(250_000), "nested over 32"),
        ("- ".repeat(100_000), "nested over 32"),
        (format!("a0: &a0 [x]\n{laughs}"), "its aliases"),
        (format!("a: &a {long}\nb: [{}]", "*a,".repeat(100_000)), "over 8 MB or 100,000 values"),
        (
            format!("a: &a !t {long}\nb: !t [{}]", "*a,".repeat(100_000)),
            "over 8 MB or 100,000 values",
        ),
    ] {
        refused(text, "modules ./input", words);
    }
}

#[test]
fn pictures_have_a_limit_on_their_pixels() {
    let mut png = Vec::new();
    let mut writer = png::Encoder::new(&mut png, 30_000, 30_000).write_header().unwrap();
    writer.write_chunk(png::chunk::IDAT, &[0x78, 0x9C]).unwrap();
    drop(writer);
    for bytes in [png, b"P4\n30000 30000\n\0".to_vec()] {
        refused(bytes, "check input --module dongfu-12864 --golden input", "30000 x 30000 pixels");
    }
}

#[test]
fn captures_have_limits_on_rows_names_and_channels() {
    const HEADER: &str = "$timescale 1 ns $end\n";
    let vcd =
        |variables: &str, body: &str| format!("{HEADER}{variables}$enddefinitions $end\n{body}");
    for (text, words) in [
        (format!("Time [s],A\n0,1\n1,\"{}", "1".repeat(5 << 20)), "over 4 MB"),
        (format!("Time [s]{}\n0\n", ",A".repeat(70_000)), "over 65536 columns"),
        (vcd("$var wire 1 ! A $end\n", &format!("$comment {}", "x ".repeat(3 << 20))), "over 4 MB"),
        (vcd("$var wire 4000000000 ! A $end\n", ""), "over 65536 channels"),
        (
            vcd(
                &format!("{}$var wire 60000 ! A $end\n", "$scope module m $end\n".repeat(100_000)),
                "",
            ),
            "over 1 KB",
        ),
    ] {
        refused(text, "capture info input", words);
    }
}

#[test]
fn a_session_may_not_expand_without_end() {
    let metadata = (
        "metadata".to_owned(),
        b"[device 1]\ncapturefile=logic-1\nsamplerate=1 MHz\nunitsize=1\nprobe1=A\n".to_vec(),
    );
    let chunks = (1..=5).map(|number| (format!("logic-1-{number}"), vec![0; 70_001]));
    let honest = zip(&[metadata].into_iter().chain(chunks).collect::<Vec<_>>());
    let stating = |size: u32| {
        let mut bytes = honest.clone();
        for at in
            (0..honest.len()).filter(|&at| honest[at..].starts_with(&70_001_u32.to_le_bytes()))
        {
            bytes[at..at + 4].copy_from_slice(&size.to_le_bytes());
        }
        bytes
    };
    refused(stating(4_000_000_000), "capture info input", "expands to over 16 GB");
    refused(stating(10), "capture info input", "save it again");
}
