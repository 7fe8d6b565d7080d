//! Reports on one unit, one lot, and all of a supplier's lots.

use std::collections::{BTreeSet, HashMap};

use lcdrig_base::error::Error;
use lcdrig_base::verdict::{Class, Verdict};

use super::lot_view::{LotView, warnings};
use super::spreads::{COMPARED_LOTS, distributions, pareto};
use super::{Report, Subject, counted, keep_real};
use crate::record::Summary;
use crate::record::ledger::corrections;
use crate::record::lot::{CLASSES, Lot};
use crate::record::outline::{Outline, next_severity};
use crate::record::sample::Role;
use crate::record::standing::{Disposition, Standing};
use crate::sampling::Severity;
use crate::store::Store;

impl<'a> Report<'a> {
    /// Gives each attempt what its lot makes of it, and adds the lots' corrections.
    fn within(mut self, lots: &[Standing]) -> Self {
        let rows = self.attempts.iter_mut().map(|row| (row.attempt.id.clone(), row));
        let mut rows: HashMap<_, _> = rows.collect();
        for Standing { attempts, sample, .. } in lots {
            for (attempt, &role) in attempts.iter().zip(&sample.roles) {
                if let Some(row) = rows.get_mut(&attempt.id) {
                    row.role = Some(role);
                    row.attempt.defects.clone_from(&attempt.defects);
                }
            }
            for unit in sample.units.iter().filter(|unit| unit.is_tested) {
                rows.get_mut(&attempts[unit.attempt].id)
                    .into_iter()
                    .for_each(|row| row.defective = unit.class());
            }
        }
        self.corrections = lots.iter().flat_map(|lot| corrections(&lot.lot, &lot.ledger)).collect();
        self.corrections.retain(|correction| {
            correction.attempts.is_empty()
                || correction.attempts.iter().any(|id| rows.contains_key(id))
        });
        self
    }

    pub fn of_unit(store: &'a Store, serial: &str) -> Result<Self, Error> {
        let mut attempts = store.of_unit(serial)?;
        if attempts.is_empty() {
            let problem = format!("it has no attempt on the serial `{serial}`");
            return Err(store.lacks(problem).into());
        }
        let left_out = keep_real(&mut attempts, |attempt| attempt.simulated);
        let mut lots = store.lots()?;
        lots.retain(|lot| attempts.iter().any(|attempt| lot.ids().any(|id| *id == attempt.batch)));
        let owners: BTreeSet<_> = lots.iter().map(Lot::source).collect();
        let shared = (owners.len() > 1)
            .then(|| "Units of several modules or suppliers have this serial.".to_owned());
        let mut report = Self::new(store, Subject::Unit, format!("Unit {serial}"), attempts)
            .within(&store.standings(&lots)?);

        // An attempt that could not decide is outweighed by one that could.
        let valid = report.attempts.iter().filter(|row| row.role != Some(Role::Voided));
        let weight = |attempt: &&Summary| {
            (attempt.conclusive || attempt.verdict == Verdict::Fail, attempt.verdict)
        };
        (report.verdict, report.reason) = match valid.map(|row| &row.attempt).max_by_key(weight) {
            Some(attempt) => (attempt.verdict, attempt.message.clone().unwrap_or_default()),
            None => (Verdict::Inconclusive, "Every attempt on it is voided.".to_owned()),
        };
        report.disposition = report.verdict.to_string();
        report.warnings.extend(left_out.into_iter().chain(shared));
        Ok(report)
    }

    fn of_standings(store: &'a Store, subject: Subject, title: String, lots: &[Standing]) -> Self {
        let units = lots.iter().flat_map(|lot| &lot.sample.units).filter(|unit| unit.is_tested);
        let attempts = lots.iter().flat_map(|lot| lot.attempts.clone()).collect();
        Self {
            pareto: pareto(units.map(|unit| &unit.defects)),
            simulated: lots.iter().any(|lot| lot.lot.simulated),
            ..Self::new(store, subject, title, attempts).within(lots)
        }
    }

    pub fn of_lot(store: &'a Store, lot: &Lot) -> Result<Self, Error> {
        let mut others = store.lots()?;
        // A supplier's report must not show another supplier's figures.
        others.retain(|other| other.source() == lot.source());
        let place = others.iter().take_while(|other| other.id != lot.id).count();
        let earlier = store.standings(&others[place.saturating_sub(COMPARED_LOTS - 1)..place])?;
        let this = [store.standing(others.get(place).unwrap_or(lot))?];
        let view = LotView::new(&this[0], &others);
        Ok(Self {
            verdict: view.verdict,
            disposition: view.disposition.to_string(),
            reason: view.reason.clone(),
            warnings: warnings(&this[0], &view),
            distributions: distributions(store, &earlier.iter().chain(&this).collect::<Vec<_>>())?,
            lot: Some(view),
            ..Self::of_standings(store, Subject::Lot, format!("Lot {}", lot.name), &this)
        })
    }

    /// `lots` are one supplier's, oldest first.
    pub fn of_supplier(store: &'a Store, lots: &[Lot]) -> Result<Self, Error> {
        let mut lots = lots.to_vec();
        let mut warnings = Vec::from_iter(keep_real(&mut lots, |lot| lot.simulated));
        let title = format!("Supplier {}", lots.first().map_or("", |lot| &lot.supplier));
        let standings = store.standings(&lots)?;
        let (mut spreads, mut next, mut severest) =
            (Vec::new(), Vec::new(), (Verdict::Pass, "normal"));
        for module in lots.iter().map(|lot| &lot.module).collect::<BTreeSet<_>>() {
            let of_module: Vec<_> =
                standings.iter().filter(|lot| lot.lot.module == *module).collect();
            spreads.extend(distributions(store, &of_module)?);
            let is_in_use = |&class: &Class| {
                class != Class::Critical
                    || of_module.iter().any(|lot| lot.lot.terms.plan(class).is_some())
            };
            let history: Vec<_> = of_module.iter().copied().map(Outline::from).collect();
            for class in CLASSES.into_iter().filter(is_in_use) {
                let state = next_severity(&history, class);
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
        let views: Vec<_> =
            standings.iter().map(|standing| LotView::new(standing, &lots)).collect();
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
            ..Self::of_standings(store, Subject::Supplier, title, &standings)
        })
    }
}
