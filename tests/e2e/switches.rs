//! A healthy module passes however it fills the datasheets' gaps.

use crate::support::{MODULES, lcdrig};

/// Each switch's settings as `NAME=VALUE`, the default first.
fn settings(module: &str) -> Vec<Vec<String>> {
    let listed = |switch: &serde_json::Value| {
        let setting = |value: &serde_json::Value| {
            format!("{}={}", switch["name"].as_str().unwrap(), value.as_str().unwrap())
        };
        let settings = switch["values"].as_array().unwrap().iter().map(setting);
        // Only a fixture that says so allows that one.
        settings.filter(|setting| setting != "peek=none").collect()
    };
    lcdrig(&format!("modules {module}")).list("switches").iter().map(listed).collect()
}

fn passes(module: &str, options: &str) {
    let ran = lcdrig(&format!("run --module {module} {options}"));
    assert_eq!(ran.code, 0, "{module} {options}:\n{}", ran.text);
}

fn passes_under_each_setting(modules: &[&str]) {
    for module in modules {
        for setting in settings(module).iter().flat_map(|values| &values[1..]) {
            // The mixed settings take the photos and every March, which would treble the time here.
            let bears_on_march = ["ram", "oscillator", "clock", "cgram", "busy", "speed"]
                .iter()
                .any(|word| setting.contains(word));
            let skip = if bears_on_march { "" } else { "--skip ::ram --skip retention" };
            passes(module, &format!("--switch {setting} --camera none {skip}"));
        }
    }
}

#[test]
fn gh240128_passes_under_each_setting() {
    passes_under_each_setting(&MODULES[..1]);
}

#[test]
fn the_other_modules_pass_under_each_setting() {
    passes_under_each_setting(&MODULES[1..7]);
}

#[test]
fn an_hd44780_passes_under_each_setting() {
    passes_under_each_setting(&["hd44780-16x2"]);
}

#[test]
fn all_modules_pass_under_mixed_settings() {
    let mut random = fastrand::Rng::with_seed(1);
    for module in MODULES.into_iter().chain(["hd44780-20x4"]) {
        let settings = settings(module);
        for seed in 0..4 {
            let mix = settings
                .iter()
                .map(|values| format!("--switch {}", random.choice(values).unwrap()));
            passes(module, &format!("--seed {seed} {}", mix.collect::<Vec<_>>().join(" ")));
        }
    }
}

#[test]
fn the_suite_reports_what_it_found_out() {
    for (arguments, words) in [
        ("gh240128-5101::ram_size --switch ram-size=8KB --switch beyond-ram=open", "8 KB of RAM"),
        ("gh240128-5101::graphics --switch peek-latency=frame", "by screen copy and sampled peeks"),
        ("gh240128-5101::font_6x8 --switch narrow-columns=more", "40 columns in the 6x8 font"),
        ("240128k::graphics --switch columns=more", "40 columns in the 8x8 font"),
        ("240128k::auto_access --switch b3=stray", "B3 does not end auto mode"),
        (
            "240128k::reset --switch reset-clears=registers",
            "reset clears the home or area registers",
        ),
        ("dongfu-12864::reset --switch reset-also-clears=ram", "reset clears the RAM"),
    ] {
        lcdrig(&format!("run {arguments}")).exits(0).says(words);
    }
}

#[test]
fn what_no_datasheet_promises_is_not_checked() {
    for arguments in
        ["cursor --switch peek-cursor=hidden", "attributes --switch peek-attributes=ignored"]
    {
        lcdrig(&format!("run 240128k::{arguments}"))
            .exits(4)
            .says("not-checked")
            .says("peek_shows");
    }
}
