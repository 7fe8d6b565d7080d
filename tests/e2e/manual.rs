//! The manual's commands run, and its links lead somewhere.

use std::path::PathBuf;

use crate::support::{Sandbox, checkout};
use crate::trace::Ks0108;

fn pages() -> Vec<(PathBuf, String)> {
    let docs =
        std::fs::read_dir(checkout().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = docs
        .filter(|path| path.extension().is_some_and(|end| end == "md"))
        .chain([checkout().join("README.md")]);
    pages.map(|path| (path.clone(), std::fs::read_to_string(path).unwrap())).collect()
}

/// Those in indented blocks. One that names `rig.yaml` needs hardware.
fn commands(page: &str) -> Vec<String> {
    let joined = page.replace("\\\n", "").replace("cargo run --release --", "lcdrig");
    let shown = joined
        .lines()
        .filter_map(|line| line.strip_prefix("    "))
        .map(|line| line.trim_start_matches("$ "));
    shown.filter(|line| line.starts_with("lcdrig ")).map(str::to_owned).collect()
}

/// With the files that a reader is taken to have.
fn reader_s_folder(page: &str) -> Sandbox {
    let (sandbox, mut bus) = (Sandbox::new(), Ks0108::new());
    bus.write(1).write(2);
    sandbox.write("bus.vcd", bus.0.vcd().replace("CS1", "left").replace("cs2", "right"));
    sandbox.write("serials.csv", "serial,cosmetic\nA1,\nA2,\nA3,\nA4,\nA5,\n");
    image::GrayImage::new(9, 9).save(sandbox.path("splash.png")).unwrap();
    // A block that starts with a file's name in a comment is that file.
    for block in page.split("```yaml\n# ").skip(1) {
        let (name, text) = block.split_once("```").unwrap().0.split_once('\n').unwrap();
        sandbox.write(name, text);
    }
    sandbox
}

/// A page's commands run in order, in one folder. Each exits 0, unless its comment says otherwise.
fn run_commands(with_firmware: bool) {
    let mut count = 0;
    for (path, page) in pages() {
        let sandbox = reader_s_folder(&page);
        std::os::unix::fs::symlink(checkout().join("target"), sandbox.path("target")).unwrap();
        for command in commands(&page) {
            if command.contains("rig.yaml") || command.contains("--rig emulated") != with_firmware {
                continue;
            }
            let code =
                command.split_once("exits ").map_or(0, |(_, code)| code[..1].parse().unwrap());
            let output = sandbox.shell(&command).output().unwrap();
            let printed =
                String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
            assert_eq!(
                output.status.code(),
                Some(code),
                "{}: {command}\n{printed}",
                path.display()
            );
            count += 1;
        }
    }
    assert!(count > 1);
}

#[test]
fn each_command_that_needs_no_hardware_runs() {
    run_commands(false);
}

#[test]
#[ignore = "needs the firmware: cargo xtask test"]
fn each_command_for_the_emulated_rig_runs() {
    run_commands(true);
}

#[test]
fn every_command_and_option_that_is_mentioned_exists() {
    let sandbox = Sandbox::new();
    for (path, page) in pages() {
        let inline = page.split('`').filter(|code| code.starts_with("lcdrig ")).map(str::to_owned);
        for command in inline.chain(commands(&page)) {
            let words: Vec<_> =
                command.split_whitespace().skip(1).take_while(|&word| word != "#").collect();
            let help = sandbox.command(&format!("{} --help", words[0])).output().unwrap();
            let (is_known, help) = (help.status.success(), String::from_utf8_lossy(&help.stdout));
            let mut options = words.iter().filter(|word| word.starts_with("--"));
            assert!(
                is_known && options.all(|option| help.contains(option)),
                "{}: {command}",
                path.display()
            );
        }
    }
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    for (path, page) in pages() {
        for link in page.split("](").skip(1).map(|rest| rest.split(')').next().unwrap()) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let text = String::from_utf8_lossy(
                &std::fs::read(target).unwrap_or_else(|_| panic!("{}: {link}", path.display())),
            )
            .to_lowercase();
            let mut headings =
                text.lines().filter_map(|line| line.trim_start_matches('#').strip_prefix(' '));
            assert!(
                anchor.is_empty() || headings.any(|heading| heading.replace(' ', "-") == anchor),
                "{}: {link}",
                path.display()
            );
        }
    }
}
