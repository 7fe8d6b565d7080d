//! Switches: one for each point on which the datasheets are silent, so that real chips may differ.

use std::collections::BTreeMap;
use std::str::FromStr;

use lcdrig_base::error::suggest;

pub struct Switch {
    pub name: &'static str,
    pub about: &'static str,
    pub values: Values,
}

/// The first value is the default.
pub enum Values {
    OneOf(&'static [&'static str]),
    /// The listed values span the legal range; `accepts` tells whether another lies within it.
    Range {
        listed: &'static [&'static str],
        accepts: fn(&str) -> bool,
    },
}

impl Switch {
    pub const fn one_of(
        name: &'static str,
        values: &'static [&'static str],
        about: &'static str,
    ) -> Self {
        Self { name, about, values: Values::OneOf(values) }
    }

    pub fn listed(&self) -> &'static [&'static str] {
        match self.values {
            Values::OneOf(listed) | Values::Range { listed, .. } => listed,
        }
    }

    fn accepts(&self, value: &str) -> bool {
        self.listed().contains(&value)
            || matches!(self.values, Values::Range { accepts, .. } if accepts(value))
    }
}

pub const POWER_UP_RAM: Switch = Switch::one_of(
    "power-up-ram",
    &["random", "zeros", "ones"],
    "what RAM holds at power-up, and what a read too early returns",
);

/// `NAME=VALUE`, known to be a setting of some model's switch.
#[derive(Clone, Debug)]
pub struct Setting {
    name: &'static str,
    value: String,
}

impl Setting {
    pub fn among(switches: &[&Switch], text: &str) -> Result<Self, String> {
        let all = || switches.iter();
        let (name, value) = text.split_once('=').ok_or("write it as NAME=VALUE")?;
        let switch = all().find(|switch| switch.name == name).ok_or_else(|| {
            format!(
                "no switch is called `{name}`; {}",
                suggest(name, all().map(|switch| switch.name))
            )
        })?;
        if !switch.accepts(value) {
            return Err(format!(
                "`{value}` is no setting of {name}; try {}",
                switch.listed().join(", ")
            ));
        }
        Ok(Self { name: switch.name, value: value.to_owned() })
    }
}

#[derive(Clone, Debug, Default)]
pub struct Switches(BTreeMap<&'static str, String>);

impl FromIterator<Setting> for Switches {
    fn from_iter<I: IntoIterator<Item = Setting>>(settings: I) -> Self {
        Self(settings.into_iter().map(|setting| (setting.name, setting.value)).collect())
    }
}

impl Switches {
    /// Successive variants go through every switch's values, and not all switches in step.
    pub fn variant(switches: &[Switch], variant: usize) -> Self {
        let setting = |(index, switch): (usize, &Switch)| {
            let turn =
                if index % 2 == 0 { variant } else { variant / 2 + variant % 2 * (index / 2 % 2) };
            (switch.name, switch.listed()[(turn + index / 4) % switch.listed().len()].to_owned())
        };
        Self(switches.iter().enumerate().map(setting).collect())
    }

    pub fn set_if_unset(&mut self, setting: Setting) {
        self.0.entry(setting.name).or_insert(setting.value);
    }

    pub fn get(&self, switch: &Switch) -> &str {
        self.0.get(switch.name).map_or(switch.listed()[0], String::as_str)
    }

    pub fn is(&self, switch: &Switch, value: &str) -> bool {
        debug_assert!(switch.listed().contains(&value), "{} has no setting {value}", switch.name);
        self.get(switch) == value
    }

    /// A byte that no datasheet defines.
    pub fn undefined_byte(&self, random: &mut fastrand::Rng) -> u8 {
        match self.get(&POWER_UP_RAM) {
            "zeros" => 0,
            "ones" => 0xFF,
            _ => random.u8(..),
        }
    }

    /// `None` for a setting that is a word.
    pub fn quantity<T: FromStr>(&self, switch: &Switch) -> Option<T> {
        self.get(switch).parse().ok()
    }
}
