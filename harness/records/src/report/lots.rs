//! Reports on one lot, and on all of a supplier's.

use std::collections::{BTreeMap, BTreeSet};

use lcdrig_base::error::Error;
use lcdrig_base::verdict::{Class, Verdict};
use lcdrig_module::fixture::Flaw;
use serde::Serialize;

use super::{Report, Subject, counted, keep_real};
use crate::record::lot::{CLASSES, Count, Disposition, Lot, Role, Standing, next_severities};
use crate::record::{Defect, Summary};
use crate::sampling::{Decision, Severity};
use crate::store::Store;

/// How many lots a distribution is shown for.
const COMPARED_LOTS: usize = 10;

#[derive(Clone, Serialize)]
pub struct LotView {
    #[serde(flatten)]
    pub lot: Lot,
    pub disposition: Disposition,
    pub verdict: Verdict,
    pub reason: String,
    sample_size: u32,
    tested: usize,
    defective: usize,
    classes: [Count; 2],
    /// Units that count as good though nobody saw their glass.
    without_glass: usize,
}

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

struct Counted {
    lot: Lot,
    attempts: Vec<Summary>,
    standing: Standing,
}

impl Counted {
    fn load(store: &Store, lot: &Lot) -> Result<Self, Error> {
        let attempts = store.batch(&lot.id)?;
        Ok(Self { lot: lot.clone(), standing: Standing::new(lot, &attempts), attempts })
    }

    fn sample(&self) -> impl DoubleEndedIterator<Item = &Summary> {
        self.standing.units.iter().map(|unit| &self.attempts[unit.attempt])
    }

    fn view(&self) -> LotView {
        let Self { lot, standing, .. } = self;
        let unseen = standing.units.iter().filter(|unit| {
            unit.class() != Some(Class::Major) && !self.attempts[unit.attempt].glass_seen
        });
        LotView {
            lot: lot.clone(),
            disposition: standing.disposition,
            verdict: standing.verdict(),
            reason: self.reason(),
            sample_size: lot.sample_size(),
            tested: standing.units.len(),
            defective: standing.defective(),
            classes: standing.counts,
            without_glass: unseen.count(),
        }
    }

    fn reason(&self) -> String {
        let (standing, tested, size) =
            (&self.standing, self.standing.units.len(), self.lot.sample_size());
        let found = |count: &Count| {
            format!(
                "{} in {}",
                counted(count.defective as usize, &format!("{} defective", count.class)),
                counted(count.tested as usize, "unit")
            )
        };
        let rejecting =
            standing.counts.iter().find(|count| count.decision == Some(Decision::Rejected));
        match (standing.disposition, rejecting.and_then(|count| Some((count, count.plan?)))) {
            (_, Some((count, plan))) => format!(
                "{}; the plan rejects with {} in {}.",
                found(count),
                plan.reject,
                plan.sample_size
            ),
            (Disposition::Sorted, _) => format!(
                "All {tested} units were inspected: {} good, {} defective.",
                tested - standing.defective(),
                standing.defective()
            ),
            (Disposition::Accepted, _) => {
                let rest = if tested < size as usize {
                    format!(" The rest of the sample of {size} could not change that.")
                } else {
                    String::new()
                };
                format!(
                    "{}, which the plans accept.{rest}",
                    standing.counts.each_ref().map(found).join(" and ")
                )
            }
            _ => format!("{tested} of {size} units are tested."),
        }
    }

    /// Units with blank glass, if the rig has shown no picture on any unit of the lot.
    fn blank_on_an_unproven_rig(&self) -> usize {
        let is_blank =
            |defects: &[Defect]| defects.iter().any(|defect| defect.kind == Flaw::Blank.kind());
        if self.attempts.iter().any(|attempt| attempt.glass_seen && !is_blank(&attempt.defects)) {
            return 0;
        }
        self.standing.units.iter().filter(|unit| is_blank(&unit.defects)).count()
    }

    fn warnings(&self) -> Vec<String> {
        let with_role = |role| self.standing.roles.iter().filter(|&&other| other == role).count();
        let disputed = self.standing.units.iter().filter(|unit| unit.disputed).count();
        let barely = self
            .standing
            .counts
            .iter()
            .filter(|count| count.decision == Some(Decision::BarelyAccepted))
            .count();
        let warnings = [
            (
                self.standing.uncounted_defectives(),
                "defective",
                "found after the sample for that class was full, which the standard does not count; consider --all",
            ),
            (
                usize::from(self.lot.overrides_history),
                "severity",
                "chosen with --severity, against the switching rules",
            ),
            (
                self.view().without_glass,
                "unit",
                "WITHOUT A GLASS CHECK (--without-glass); a missing row or column would not have been seen",
            ),
            (
                self.blank_on_an_unproven_rig(),
                "unit",
                "with blank glass, and none seen to work; try a known-good unit, as a wrong contrast voltage or a camera aimed beside the module looks the same",
            ),
            (
                with_role(Role::NotCounted),
                "attempt",
                "not counted: a rig error, an interruption or an inconclusive test says nothing of the unit",
            ),
            (
                disputed,
                "unit",
                "with a retest that disagrees; a failure counts, whichever attempt found it",
            ),
            (with_role(Role::Extra), "unit", "tested after the sample was full, and not counted"),
            (
                barely,
                "count",
                "over the acceptance number of reduced inspection; the next lot is inspected on normal",
            ),
        ];
        warnings
            .into_iter()
            .filter(|&(count, ..)| count > 0)
            .map(|(count, noun, words)| format!("{} {words}.", counted(count, noun)))
            .collect()
    }
}

fn pareto<'a>(units: impl Iterator<Item = &'a Vec<Defect>>) -> Vec<Bar> {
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
fn distributions(store: &Store, lots: &[&Counted]) -> Result<Vec<Distribution>, Error> {
    let lots = &lots[lots.len().saturating_sub(COMPARED_LOTS)..];
    let Some(fullest) =
        lots.iter().rev().find_map(|lot| lot.sample().max_by_key(|attempt| attempt.values.len()))
    else {
        return Ok(Vec::new());
    };
    let spread = |lot: &&Counted, name: &str| {
        let mut values: Vec<f64> =
            lot.sample().filter_map(|attempt| attempt.values.get(name).copied()).collect();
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

impl<'a> Report<'a> {
    fn of_counted(store: &'a Store, subject: Subject, title: String, lots: Vec<Counted>) -> Self {
        let (pareto, simulated) = (
            pareto(lots.iter().flat_map(|lot| &lot.standing.units).map(|unit| &unit.defects)),
            lots.iter().any(|lot| lot.lot.simulated),
        );
        let mut roles: Vec<(Role, Option<Class>)> = Vec::new();
        for Counted { standing, .. } in &lots {
            let first = roles.len();
            roles.extend(standing.roles.iter().map(|&role| (role, None)));
            standing.units.iter().for_each(|unit| roles[first + unit.attempt].1 = unit.class());
        }
        let mut report = Self::new(
            store,
            subject,
            title,
            lots.into_iter().flat_map(|lot| lot.attempts).collect(),
        );
        for (row, (role, class)) in report.attempts.iter_mut().zip(roles) {
            (row.role, row.defective) = (Some(role), class);
        }
        Self { pareto, simulated, ..report }
    }

    pub fn of_lot(store: &'a Store, lot: &Lot) -> Result<Self, Error> {
        let mut earlier: Vec<Lot> =
            store.lots()?.into_iter().take_while(|other| other.id != lot.id).collect();
        // A supplier's report must not show another supplier's figures.
        earlier.retain(|other| {
            (&other.supplier, &other.module, other.simulated)
                == (&lot.supplier, &lot.module, lot.simulated)
        });
        let earlier = earlier[earlier.len().saturating_sub(COMPARED_LOTS - 1)..]
            .iter()
            .map(|lot| Counted::load(store, lot));
        let (earlier, this) = (earlier.collect::<Result<Vec<_>, _>>()?, Counted::load(store, lot)?);
        let distributions =
            distributions(store, &earlier.iter().chain([&this]).collect::<Vec<_>>())?;
        let (view, warnings) = (this.view(), this.warnings());
        Ok(Self {
            verdict: view.verdict,
            disposition: view.disposition.to_string(),
            reason: view.reason.clone(),
            warnings,
            distributions,
            lot: Some(view),
            ..Self::of_counted(store, Subject::Lot, format!("Lot {}", lot.name), vec![this])
        })
    }

    /// `lots` are one supplier's, oldest first.
    pub fn of_supplier(store: &'a Store, lots: &[Lot]) -> Result<Self, Error> {
        let mut lots = lots.to_vec();
        let mut warnings = Vec::from_iter(keep_real(&mut lots, |lot| lot.simulated));
        let title = format!("Supplier {}", lots.first().map_or("", |lot| &lot.supplier));
        let counted_lots =
            lots.iter().map(|lot| Counted::load(store, lot)).collect::<Result<Vec<_>, _>>()?;
        let (mut spreads, mut next, mut severest) =
            (Vec::new(), Vec::new(), (Verdict::Pass, "normal"));
        for module in lots.iter().map(|lot| &lot.module).collect::<BTreeSet<_>>() {
            let of_module: Vec<&Counted> =
                counted_lots.iter().filter(|lot| lot.lot.module == *module).collect();
            spreads.extend(distributions(store, &of_module)?);
            for (class, state) in CLASSES
                .into_iter()
                .zip(next_severities(of_module.iter().map(|lot| (&lot.lot, &lot.standing))))
            {
                let severity = if state.discontinued {
                    "stopped".to_owned()
                } else {
                    state.severity.to_string()
                };
                next.push(format!("{module}, {class} defects: {severity} ({}).", state.reason));
                severest = severest.max(match state.severity {
                    _ if state.discontinued => (Verdict::Fail, "stopped"),
                    Severity::Tightened => (Verdict::Inconclusive, "tightened"),
                    _ => severest,
                });
            }
        }
        let views: Vec<_> = counted_lots.iter().map(Counted::view).collect();
        let unseen: usize = views.iter().map(|view| view.without_glass).sum();
        warnings.extend((unseen > 0).then(|| {
            format!("{} WITHOUT A GLASS CHECK (--without-glass).", counted(unseen, "unit"))
        }));
        let with =
            |disposition| views.iter().filter(|view| view.disposition == disposition).count();
        let reason = format!(
            "Of {}, {} accepted and {} rejected. Next inspection of {}",
            counted(views.len(), "lot"),
            with(Disposition::Accepted),
            with(Disposition::Rejected),
            next.join(" ")
        );
        Ok(Self {
            verdict: severest.0,
            disposition: severest.1.to_owned(),
            reason,
            warnings,
            distributions: spreads,
            lots: views,
            ..Self::of_counted(store, Subject::Supplier, title, counted_lots)
        })
    }
}
