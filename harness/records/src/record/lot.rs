//! A lot and its terms.

use std::fmt;

use jiff::Timestamp;
use lcdrig_base::text::folded;
use lcdrig_base::verdict::Class;
use lcdrig_module::fixture::Level;
use serde::{Deserialize, Serialize};

use super::sha256;
use crate::sampling::{Method, SamplingPlan};

/// In the order of the reports.
pub const CLASSES: [Class; 3] = [Class::Major, Class::Minor, Class::Critical];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Lot {
    pub id: String,
    pub name: String,
    pub supplier: String,
    pub module: String,
    pub simulated: bool,
    pub opened: Timestamp,
    /// Its severity was chosen against the switching rules.
    #[serde(default)]
    pub overrides_history: bool,
    /// False for one from a store of format 1, where each spelling of a name was a lot of its own.
    #[serde(default)]
    pub any_spelling: bool,
    pub terms: Terms,
    /// From its ledger.
    #[serde(flatten)]
    pub details: Details,
    /// Under which other stations opened it, in other spellings.
    #[serde(skip)]
    pub other_ids: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Terms {
    pub size: u32,
    /// `None` where every unit is inspected, and the good are sorted from the bad.
    pub sampling: Option<Sampling>,
    /// It was rejected before, so it does not count for switching.
    pub resubmitted: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sampling {
    pub level: Level,
    pub major: SamplingPlan,
    pub minor: SamplingPlan,
    /// Without one, any critical defect rejects the lot.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub critical: Option<SamplingPlan>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Details {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub part_number: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub order_number: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub date_code: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub serial_pattern: Option<String>,
    /// The name of the rejected lot that this one sorts or resubmits.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub follows: Option<String>,
}

impl Details {
    /// Each with its name in words.
    pub fn named(&self) -> [(&'static str, &Option<String>); 5] {
        [
            ("part number", &self.part_number),
            ("order number", &self.order_number),
            ("date code", &self.date_code),
            ("serial pattern", &self.serial_pattern),
            ("rejected lot that it follows", &self.follows),
        ]
    }

    /// With `earlier`'s where these have none.
    pub fn or(&self, earlier: &Self) -> Self {
        let either = |one: &Option<String>, other: &Option<String>| one.clone().or(other.clone());
        Self {
            part_number: either(&self.part_number, &earlier.part_number),
            order_number: either(&self.order_number, &earlier.order_number),
            date_code: either(&self.date_code, &earlier.date_code),
            serial_pattern: either(&self.serial_pattern, &earlier.serial_pattern),
            follows: either(&self.follows, &earlier.follows),
        }
    }
}

impl Terms {
    pub fn plan(&self, class: Class) -> Option<SamplingPlan> {
        let plans = self.sampling?;
        match class {
            Class::Major => Some(plans.major),
            Class::Minor => Some(plans.minor),
            Class::Critical => plans.critical,
        }
    }

    pub fn plans(&self) -> impl Iterator<Item = (Class, SamplingPlan)> {
        CLASSES.into_iter().filter_map(|class| Some((class, self.plan(class)?)))
    }

    /// `None` where no plan comes from the tables.
    pub fn level(&self) -> Option<Level> {
        let uses_tables = self.plans().any(|(_, plan)| plan.method != Method::ByHand);
        self.sampling.map(|plans| plans.level).filter(|_| uses_tables)
    }
}

impl fmt::Display for Terms {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} units", self.size)?;
        self.level().iter().try_for_each(|level| write!(f, ", level {level}"))?;
        self.plans().try_for_each(|(class, plan)| write!(f, ", {class} ({plan})"))?;
        f.write_str(if self.sampling.is_none() { ", all inspected" } else { "" })
    }
}

impl Lot {
    /// The same at every station, so that their parts of one lot merge.
    pub fn id_for(supplier: &str, module: &str, name: &str) -> String {
        sha256([supplier, module, name].join("\0"))[..32].to_owned()
    }

    pub fn ids(&self) -> impl Iterator<Item = &String> {
        std::iter::once(&self.id).chain(&self.other_ids)
    }

    /// Lots with the same one share a history.
    pub fn source(&self) -> (String, &str, bool) {
        (folded(&self.supplier), &self.module, self.simulated)
    }

    /// The same for each spelling of its name and supplier.
    pub fn key(&self) -> [String; 3] {
        [folded(&self.supplier), self.module.clone(), folded(&self.name)]
    }

    pub fn sample_size(&self) -> u32 {
        self.terms.plans().map(|(_, plan)| plan.sample_size).max().unwrap_or(self.terms.size)
    }

    /// Caps Lock changes what a scanner types, and must not make two units of one.
    pub fn unit_key(&self, serial: &str) -> String {
        if self.any_spelling { folded(serial) } else { serial.to_ascii_uppercase() }
    }
}
