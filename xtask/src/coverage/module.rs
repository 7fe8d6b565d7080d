//! Healthy units, spread over all that the models allow.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result};
use fastrand::Rng;

use crate::program::{Program, list};

const UNRATED_MA: f64 = 5.0;

#[derive(Clone)]
pub struct Module {
    pub id: &'static str,
    pub controller: String,
    /// What `--module` is given.
    source: String,
    pub width: usize,
    pub height: usize,
    pub is_dual_scan: bool,
    pub pins: Vec<String>,
    /// In nanoseconds, without the typical figures.
    pub limits: BTreeMap<String, f64>,
    /// In milliamperes: the typical figure, and the most that passes.
    pub current: Option<(f64, f64)>,
    switches: Vec<(String, Vec<String>)>,
    /// The same fixture with `peek: false`, for a T6963C.
    without_peek: String,
    without_reset: Option<Box<Self>>,
}

impl Module {
    pub fn describe(program: &Program, id: &'static str, folder: &Path) -> Result<Self> {
        let mut module = Self::read(program, id, id, &folder.join(format!("{id}.yaml")))?;
        if module.has_pin("RST") {
            let yaml = program.json(&format!("modules {id} --yaml"))?["yaml"].take();
            let [path, without_peek] =
                ["no-rst", "no-rst-or-peek"].map(|end| folder.join(format!("{id}-{end}.yaml")));
            std::fs::write(&path, yaml.as_str().unwrap_or_default().replace(": RST\n", ": NC\n"))?;
            let without = Self::read(program, id, &path.display().to_string(), &without_peek)?;
            module.without_reset = Some(Box::new(without));
        }
        Ok(module)
    }

    fn read(
        program: &Program,
        id: &'static str,
        source: &str,
        without_peek: &Path,
    ) -> Result<Self> {
        let yaml = program.json(&format!("modules {source} --yaml"))?["yaml"].take();
        let yaml = yaml.as_str().unwrap_or_default();
        let (head, tail) = yaml.split_once("\nchip:\n").unwrap_or((yaml, ""));
        std::fs::write(without_peek, format!("{head}\nchip:\n  peek: false\n{tail}"))?;
        let shown = program.json(&format!("modules {source}"))?;
        let text = |value: &serde_json::Value| value.as_str().unwrap_or_default().to_owned();
        let enforced = list(&shown["timing"]).iter().filter(|limit| limit["bound"] != "typical");
        Ok(Self {
            id,
            controller: text(&shown["controller"]),
            width: shown["width"].as_u64().context("no width")? as usize,
            height: shown["height"].as_u64().context("no height")? as usize,
            is_dual_scan: yaml.contains("dual_scan: true"),
            source: source.to_owned(),
            without_reset: None,
            pins: list(&shown["pins"]).iter().map(|pin| text(&pin["name"])).collect(),
            limits: enforced
                .filter_map(|limit| Some((text(&limit["name"]), limit["limit_ns"].as_f64()?)))
                .collect(),
            current: shown["current"]["typical_ma"]
                .as_f64()
                .zip(shown["current"]["limit_ma"].as_f64()),
            without_peek: without_peek.display().to_string(),
            switches: list(&shown["switches"])
                .iter()
                .map(|switch| {
                    (text(&switch["name"]), list(&switch["values"]).iter().map(text).collect())
                })
                .collect(),
        })
    }

    pub fn has_pin(&self, name: &str) -> bool {
        self.pins.iter().any(|pin| pin == name)
    }
}

pub struct Unit {
    pub module: Module,
    switches: BTreeMap<String, String>,
    pub observer: &'static str,
    pub seed: u32,
}

impl Unit {
    pub fn random(module: &Module, random: &mut Rng) -> Self {
        let mut setting = |(name, values): &(String, Vec<String>)| {
            let value = match name.as_str() {
                "oscillator" => format!("{}kHz", random.u32(400..=5500)),
                "rc-clock" => format!("{}kHz", random.u32(190..=350)),
                "speed" => format!("{}%", random.u32(20..=98)),
                "busy-time" => format!("{}ns", random.u32(0..=60_000)),
                "blink-phase" => format!("{}ms", random.u32(66..=2000)),
                "wire-delay" => format!("{}ps", random.u32(5000..=30_000)),
                "current" => {
                    let typical = module.current.map_or(UNRATED_MA, |(typical, _)| typical);
                    format!("{:.3}mA", typical * (0.7 + 0.6 * random.f64()))
                }
                _ => values[random.usize(..values.len())].clone(),
            };
            (name.clone(), value)
        };
        let switches = module.switches.iter().map(&mut setting).collect();
        let observer = ["exact", "pi4", "pi5", "none"][random.usize(..4)];
        let seed = random.u32(..);
        // One in eight is on a board without a RST pin.
        let module = module.without_reset.as_deref().filter(|_| seed % 8 == 1).unwrap_or(module);
        Self { module: module.clone(), switches, observer, seed }
    }

    pub fn switch_is(&self, name: &str, value: &str) -> bool {
        self.switches.get(name).is_some_and(|setting| setting == value)
    }

    pub fn lacks_peek(&self) -> bool {
        self.switch_is("peek", "none")
    }

    /// Slow peeks are of use only beside screen copy, which dual scan lacks.
    pub fn shows_only_ram(&self) -> bool {
        self.lacks_peek() || self.module.is_dual_scan && self.switch_is("peek-latency", "frame")
    }

    pub fn is_write_only(&self) -> bool {
        self.module.controller == "ht1621" && !self.module.has_pin("RD")
    }

    /// Only a camera can see anything of it.
    pub fn is_unobserved(&self) -> bool {
        self.is_write_only() && self.observer == "none"
    }

    pub fn arguments(&self) -> String {
        let switches: String =
            self.switches.iter().map(|(name, value)| format!(" --switch {name}={value}")).collect();
        let module =
            if self.lacks_peek() { &self.module.without_peek } else { &self.module.source };
        format!("--module {module} --observer {} --seed {}{switches}", self.observer, self.seed)
    }
}
