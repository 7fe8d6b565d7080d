//! The defects and the figures of lots, summed up.

use std::collections::{BTreeMap, BTreeSet};

use lcdrig_base::error::Error;
use lcdrig_base::verdict::Class;
use serde::Serialize;

use crate::record::standing::Standing;
use crate::record::{Defect, Summary};
use crate::store::Store;

/// How many lots a distribution is shown for.
pub const COMPARED_LOTS: usize = 10;

#[derive(Serialize)]
pub struct Bar {
    pub kind: String,
    pub class: Class,
    pub units: usize,
}

#[derive(Serialize)]
pub struct Distribution {
    pub module: String,
    pub name: String,
    pub unit: String,
    pub limit: Option<f64>,
    pub is_ceiling: bool,
    /// Oldest first.
    pub lots: Vec<Spread>,
}

#[derive(Serialize)]
pub struct Spread {
    pub lot: String,
    pub units: usize,
    /// The least, the lower quartile, the median, the upper quartile and the greatest.
    pub quartiles: [f64; 5],
}

fn sample(lot: &Standing) -> impl Iterator<Item = &Summary> {
    lot.sample.units.iter().filter(|unit| unit.is_tested).map(|unit| &lot.attempts[unit.attempt])
}

pub fn pareto<'a>(units: impl Iterator<Item = &'a Vec<Defect>>) -> Vec<Bar> {
    let mut counts: BTreeMap<(&str, Class), usize> = BTreeMap::new();
    for defects in units {
        for key in defects
            .iter()
            .map(|defect| (defect.kind.as_str(), defect.class))
            .collect::<BTreeSet<_>>()
        {
            *counts.entry(key).or_default() += 1;
        }
    }
    let mut bars: Vec<_> = counts
        .into_iter()
        .map(|((kind, class), units)| Bar { kind: kind.to_owned(), class, units })
        .collect();
    bars.sort_by_key(|bar| std::cmp::Reverse((bar.units, bar.class)));
    bars
}

/// `lots` are of one module, oldest first. The limits are those that the latest was held to.
pub fn distributions(store: &Store, lots: &[&Standing]) -> Result<Vec<Distribution>, Error> {
    let lots = &lots[lots.len().saturating_sub(COMPARED_LOTS)..];
    let Some(fullest) = lots
        .iter()
        .rev()
        .find_map(|lot| sample(lot).max_by_key(|attempt| attempt.values.len()))
        .filter(|_| !store.is_away())
    else {
        return Ok(Vec::new());
    };
    let spread = |lot: &&Standing, name: &str| {
        let mut values: Vec<f64> =
            sample(lot).filter_map(|attempt| attempt.values.get(name).copied()).collect();
        values.sort_by(f64::total_cmp);
        let last = values.len().checked_sub(1)?;
        let quartiles = [0, 1, 2, 3, 4].map(|quarter| {
            values[last * quarter / 4].midpoint(values[(last * quarter).div_ceil(4)])
        });
        Some(Spread { lot: lot.lot.name.clone(), units: values.len(), quartiles })
    };
    let distributions =
        store.attempt(&fullest.id)?.measures.into_iter().map(|measure| Distribution {
            module: fullest.module.clone(),
            lots: lots.iter().filter_map(|lot| spread(lot, &measure.name)).collect(),
            name: measure.name,
            unit: measure.unit,
            limit: measure.limit,
            is_ceiling: measure.is_ceiling,
        });
    Ok(distributions.collect())
}
