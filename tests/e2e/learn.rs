//! `lcdrig learn` finds each switch that the pins show, and says which they do not.

use std::collections::BTreeMap;

use crate::support::{MODULES, Ran, Sandbox, lcdrig};

type Settings = BTreeMap<String, String>;

fn switches(module: &str) -> Vec<(String, Vec<String>)> {
    let text = |value: &serde_json::Value| value.as_str().unwrap().to_owned();
    let listed = |switch: &serde_json::Value| {
        (text(&switch["name"]), switch["values"].as_array().unwrap().iter().map(text).collect())
    };
    lcdrig(&format!("modules {module}")).list("switches").iter().map(listed).collect()
}

fn learn(module: &str, settings: &Settings, options: &str) -> Ran {
    let switches: String =
        settings.iter().map(|(name, value)| format!(" --switch {name}={value}")).collect();
    lcdrig(&format!("learn --module {module} --out unit.yaml --camera none {options}{switches}"))
}

/// In units without a prefix.
fn number(text: &str) -> Option<f64> {
    let digits = text.trim_end_matches(|character: char| !character.is_ascii_digit());
    let scales = [("n", 1e-9), ("u", 1e-6), ("m", 1e-3), ("k", 1e3), ("M", 1e6)];
    let scale = scales.iter().find(|(prefix, _)| text[digits.len()..].starts_with(prefix));
    Some(digits.parse::<f64>().ok()? * scale.map_or(1.0, |(_, scale)| *scale))
}

/// Decided from the settings alone, before anything is run.
fn is_invisible(module: &str, name: &str, settings: &Settings) -> bool {
    let is = |name: &str, value: &str| settings.get(name).is_some_and(|setting| setting == value);
    let needs_peek = name.starts_with("peek-")
        || name.starts_with("narrow-")
        || ["columns", "sta6", "rom"].contains(&name);
    match name {
        "current" => false,
        "narrow-columns" if module == "t6963c-160x128" => true,
        _ if module == "tian-dm10-02" || needs_peek && is("peek", "none") => true,
        // Without screen copy, slow peeks read no whole ROM.
        "rom" => module == "t6963c-160x128" && is("peek-latency", "frame"),
        "read-fight" | "clone" | "counter-lag" => true,
        "wire-delay" => module == "ht1621-32x4",
        "beyond-ram" => is("ram-size", "64KB"),
        "columns" => module == "gh240128-5101",
        "narrow-columns" => module == "240128k" && is("columns", "more"),
        "peek-latency" => is("peek-latency", "10us") && is("oscillator", "0.4MHz"),
        _ => false,
    }
}

fn assert_recovered(module: &str, settings: &Settings, options: &str) {
    let ran = learn(module, settings, options).exits(0);
    let context = format!("{module} with {settings:?}:\n{}", ran.text);
    assert!(ran.list("unexplained").is_empty(), "{context}");
    for (name, set) in settings {
        let (found, unseen) =
            (ran.json["found"][name].as_str(), ran.json["unseen"][name].is_string());
        assert_eq!(
            (found.is_none(), unseen),
            (is_invisible(module, name, settings), found.is_none()),
            "{name}, {context}"
        );
        let Some(found) = found.filter(|found| found != set) else { continue };
        let typical = || {
            lcdrig(&format!("modules {module}")).json["current"]["typical_ma"]
                .as_f64()
                .unwrap_or(5.0)
                * 1e-3
        };
        let (set, slack) = match (name.as_str(), set.as_str()) {
            ("current", "typical") => (typical(), 0.16e-3),
            ("current", "low") => (0.7 * typical(), 0.16e-3),
            ("current", _) => (1.3 * typical(), 0.16e-3),
            ("wire-delay", _) => (number(set).unwrap(), 5e-9),
            // These answer in three quarters of the time that the fixture allows, which `speed` is a share of.
            ("speed", _) if settings.get("clone").is_some_and(|clone| clone != "hd44780u") => {
                continue;
            }
            ("rc-clock", _) => (number(set).unwrap(), 0.0),
            ("oscillator" | "speed" | "busy-time" | "blink-phase" | "peek-latency", _)
                if number(found).is_some() =>
            {
                (number(set).unwrap(), 0.0)
            }
            _ => panic!("{name} is {found}, {context}"),
        };
        assert!(
            (number(found).unwrap() - set).abs() <= 0.02 * set + slack,
            "{name} is {found}, {context}"
        );
    }
}

fn defaults(module: &str) -> Settings {
    switches(module).into_iter().map(|(name, values)| (name, values[0].clone())).collect()
}

fn recovers_each_setting(module: &str) {
    // The least RAM, as the March takes most of the time.
    let mut usual = defaults(module);
    usual.entry("ram-size".to_owned()).and_modify(|size| *size = "8KB".to_owned());
    assert_recovered(module, &usual, "");
    for (name, values) in switches(module) {
        for value in values.into_iter().filter(|value| *value != usual[&name]) {
            let mut settings = usual.clone();
            settings.insert(name.clone(), value);
            assert_recovered(module, &settings, "");
        }
    }
}

#[test]
fn each_setting_of_a_t6963c_is_recovered() {
    recovers_each_setting("240128k");
}

#[test]
fn each_setting_of_a_ks0108_and_an_ht1621_is_recovered() {
    ["dongfu-12864", "ht1621-32x4", "tian-dm10-02"].into_iter().for_each(recovers_each_setting);
}

#[test]
fn each_setting_of_an_hd44780_is_recovered() {
    recovers_each_setting("hd44780-16x2");
}

#[test]
fn mixed_settings_are_recovered() {
    let mut random = fastrand::Rng::with_seed(2);
    let rounds = std::env::var("LEARN_ROUNDS").map_or(4, |rounds| rounds.parse().unwrap());
    for module in MODULES.into_iter().chain(["hd44780-20x2"]) {
        let switches = switches(module);
        for seed in 0..rounds {
            let mut draw = |(name, values): &(String, Vec<String>)| {
                // Two banks of 4 KB cannot fill more than the fewest columns.
                let is_allowed = |value: &&String| module != "t6963c-160x128" || *value != "8KB";
                let values: Vec<_> = values.iter().filter(is_allowed).collect();
                (name.clone(), random.choice(values).unwrap().clone())
            };
            assert_recovered(
                module,
                &switches.iter().map(&mut draw).collect(),
                &format!("--seed {seed}"),
            );
        }
    }
}

#[test]
#[ignore = "needs the firmware: cargo xtask test"]
fn the_real_firmware_is_quick_enough_to_show_them() {
    let mut t6963c = defaults("240128k");
    for (name, value) in [
        ("ram-size", "8KB"),
        ("oscillator", "5.5MHz"),
        ("sta6", "while-pending"),
        ("peek", "read-command"),
    ] {
        t6963c.insert(name.to_owned(), value.to_owned());
    }
    assert_recovered("240128k", &t6963c, "--rig emulated");
    assert_recovered("dongfu-12864", &defaults("dongfu-12864"), "--rig emulated");
}

#[test]
fn a_clone_without_peek_is_good_and_its_fixture_is_to_say_so() {
    let settings = Settings::from([("peek".to_owned(), "none".to_owned())]);
    let ran = learn("240128k", &settings, "--switch ram-size=8KB").exits(0);
    assert!(ran.list("advice")[0].as_str().unwrap().contains("peek: false"));
}

#[test]
fn what_fits_no_model_is_listed_and_such_a_file_judges_nothing() {
    let sandbox = Sandbox::new();
    let ran = sandbox
        .lcdrig("learn --module 240128k --out odd.yaml --switch ram-size=8KB --camera none --fault sta6-stuck")
        .exits(1)
        .says("please send the file");
    let odd = "sta6: a peek outside the graphic area does not set STA6";
    assert!(ran.list("unexplained").iter().any(|line| line == odd));
    assert!(sandbox.read("odd.yaml").contains("screen_error: a peek outside"));
    sandbox
        .lcdrig("run --reference odd.yaml")
        .exits(2)
        .says("odd.yaml:5: verdict: the unit failed");
}

#[test]
fn no_earlier_reference_is_lost() {
    let sandbox = Sandbox::new();
    sandbox.write("unit.yaml", "tuned by hand");
    let learn = "learn --module dongfu-12864 --out unit.yaml --camera none";
    sandbox.lcdrig(&format!("{learn} --fault absent")).exits(1).says("nothing was written");
    sandbox.lcdrig(&format!("{learn} --fault link-loss@1s")).exits(3);
    assert_eq!(sandbox.read("unit.yaml"), "tuned by hand");
    sandbox.lcdrig(learn).exits(0);
    assert_eq!(sandbox.read("unit.yaml.old1"), "tuned by hand");
}
