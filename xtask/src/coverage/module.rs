//! Healthy units, spread over all that the models allow.

use std::collections::BTreeMap;

use anyhow::{Context, Result};
use fastrand::Rng;

use crate::program::{Program, list};

#[derive(Clone)]
pub struct Module {
    pub id: &'static str,
    pub controller: String,
    pub width: usize,
    pub pins: Vec<String>,
    /// In nanoseconds, without the typical figures.
    pub limits: BTreeMap<String, f64>,
    switches: Vec<(String, Vec<String>)>,
}

impl Module {
    pub fn describe(program: &Program, id: &'static str) -> Result<Self> {
        let shown = program.json(&format!("modules {id}"))?;
        let text = |value: &serde_json::Value| value.as_str().unwrap_or_default().to_owned();
        let enforced = list(&shown["timing"]).iter().filter(|limit| limit["bound"] != "typical");
        Ok(Self {
            id,
            controller: text(&shown["controller"]),
            width: shown["width"].as_u64().context("no width")? as usize,
            pins: list(&shown["pins"]).iter().map(|pin| text(&pin["name"])).collect(),
            limits: enforced
                .filter_map(|limit| Some((text(&limit["name"]), limit["limit_ns"].as_f64()?)))
                .collect(),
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
    seed: u32,
}

impl Unit {
    pub fn random(module: &Module, random: &mut Rng) -> Self {
        let mut setting = |(name, values): &(String, Vec<String>)| {
            let value = match name.as_str() {
                "oscillator" => format!("{}kHz", random.u32(400..=5500)),
                "speed" => format!("{}%", random.u32(20..=98)),
                "busy-time" => format!("{}ns", random.u32(0..=60_000)),
                "blink-phase" => format!("{}ms", random.u32(66..=2000)),
                _ => values[random.usize(..values.len())].clone(),
            };
            (name.clone(), value)
        };
        let switches = module.switches.iter().map(&mut setting).collect();
        Self { module: module.clone(), switches, seed: random.u32(..) }
    }

    pub fn switch_is(&self, name: &str, value: &str) -> bool {
        self.switches.get(name).is_some_and(|setting| setting == value)
    }

    pub fn arguments(&self) -> String {
        let switches: String =
            self.switches.iter().map(|(name, value)| format!(" --switch {name}={value}")).collect();
        format!("--module {} --seed {}{switches}", self.module.id, self.seed)
    }
}
