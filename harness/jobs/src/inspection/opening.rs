//! Finding a lot in the store, or opening it under the severity that the supplier's history calls for.

use lcdrig_base::error::{Error, InputError, suggest};
use lcdrig_base::text::label;
use lcdrig_base::verdict::Class;
use lcdrig_module::fixture::{Fixture, Level};
use lcdrig_records::record;
use lcdrig_records::record::lot::{CLASSES, Lot, Sampling, Standing, Terms, next_severities};
use lcdrig_records::sampling::{Aql, SamplingPlan, Severity, State};
use lcdrig_records::store::Store;

/// To resume a lot, its name is enough. What is missing for a new one is asked for.
pub struct Request {
    /// The lot's name or number
    pub lot: Option<String>,
    pub supplier: Option<String>,
    pub lot_size: Option<u32>,
    pub level: Option<Level>,
    /// The AQL for both classes of defect
    pub aql: Option<Aql>,
    pub aql_major: Option<Aql>,
    pub aql_minor: Option<Aql>,
    /// Approves reduced inspection, or overrides the switching rules
    pub severity: Option<Severity>,
    /// Inspect every unit, and sort the good from the bad
    pub all: bool,
    /// The lot was rejected before, so it does not count for switching
    pub resubmitted: bool,
}

/// Gets the operator's answer to a question, once the check accepts it. `None` if they give none.
pub type Ask<'a> = &'a dyn Fn(&str, &dyn Fn(&str) -> Result<(), String>) -> Option<String>;

pub fn lot_size(text: &str) -> Result<u32, String> {
    text.parse()
        .ok()
        .filter(|&size| size >= 2)
        .ok_or_else(|| "give a whole number from 2, without separators".to_owned())
}

fn given_or_asked<T: Clone>(
    ask: Ask,
    given: Option<&T>,
    what: &str,
    option: &str,
    parse: impl Fn(&str) -> Result<T, String>,
) -> Result<T, InputError> {
    given
        .cloned()
        .or_else(|| parse(&ask(what, &|text| parse(text).map(drop))?).ok())
        .ok_or_else(|| InputError(format!("{what} is needed to open a lot; give {option}")))
}

impl Request {
    fn aql(&self, class: Class) -> Option<Aql> {
        if class == Class::Major { self.aql_major } else { self.aql_minor }.or(self.aql)
    }

    /// The lot that it names, if that is in the store.
    pub fn find(&self, store: &Store, module: Option<&str>) -> Result<Option<Lot>, Error> {
        let mut lots = store.lots()?;
        lots.retain(|lot| {
            Some(&lot.name) == self.lot.as_ref()
                && self.supplier.as_ref().is_none_or(|supplier| *supplier == lot.supplier)
                && module.is_none_or(|module| module == lot.module)
        });
        if let [one, other, ..] = &lots[..] {
            let problem = format!(
                "there is a lot {} of {} from {}, and one of {} from {}; give --supplier and --module",
                one.name, one.module, one.supplier, other.module, other.supplier
            );
            return Err(InputError(problem).into());
        }
        Ok(lots.pop())
    }

    /// Also returns what the operator should know of the choice.
    pub fn open(
        mut self,
        store: &Store,
        fixture: &Fixture,
        simulated: bool,
        ask: Ask,
    ) -> Result<(Lot, Vec<String>), Error> {
        let name = given_or_asked(ask, self.lot.as_ref(), "The lot's name", "--lot", label)?;
        self.lot = Some(name.clone());
        if let Some(lot) = self.find(store, Some(&fixture.id))? {
            self.check_against(&lot, simulated)?;
            return Ok((lot, Vec::new()));
        }
        let supplier =
            given_or_asked(ask, self.supplier.as_ref(), "The supplier", "--supplier", label)?;
        let size =
            given_or_asked(ask, self.lot_size.as_ref(), "The lot's size", "--lot-size", lot_size)?;
        let mut lots = store.lots()?;
        lots.retain(|lot| lot.module == fixture.id && lot.simulated == simulated);
        let mut notes = Vec::new();
        if !lots.is_empty() && lots.iter().all(|lot| lot.supplier != supplier) {
            let known: std::collections::BTreeSet<_> =
                lots.iter().map(|lot| &lot.supplier).collect();
            notes.push(format!(
                "{supplier} has no history here. If that is a slip: {}",
                suggest(&supplier, known)
            ));
        }
        lots.retain(|lot| lot.supplier == supplier);
        let standings = lots
            .iter()
            .map(|lot| Ok(Standing::new(lot, &store.batch(&lot.id)?)))
            .collect::<Result<Vec<_>, Error>>()?;
        let states = next_severities(lots.iter().zip(&standings));

        let level = self.level.or(fixture.inspection.level).unwrap_or(Level::Ii);
        let mut overrides_history = false;
        let mut plan = |class: Class, state: State| {
            let (what, option) = (
                format!("The agreed AQL for {class} defects"),
                format!("--aql-{class} or --aql; lcdrig assumes none"),
            );
            let aql = given_or_asked(ask, self.aql(class).as_ref(), &what, &option, str::parse)?;
            let severity = self.severity_for(class, state, &states)?;
            overrides_history |=
                severity != state.severity && !(severity == Severity::Reduced && state.may_reduce);
            notes.push(match severity == state.severity {
                true => format!("{class} defects: {severity} inspection ({})", state.reason),
                false => format!("{class} defects: {severity} inspection by --severity, where the history calls for {}", state.severity),
            });
            Ok::<_, InputError>(SamplingPlan::new(size, level, aql, severity))
        };
        let sampling = match self.all {
            true => None,
            false => Some(Sampling {
                level,
                major: plan(Class::Major, states[0])?,
                minor: plan(Class::Minor, states[1])?,
            }),
        };
        let terms = Terms { size, sampling, resubmitted: self.resubmitted };
        let id = Lot::id_for(&supplier, &fixture.id, &name);
        let lot = Lot {
            id,
            name,
            supplier,
            module: fixture.id.clone(),
            simulated,
            opened: record::now(),
            overrides_history,
            terms,
        };
        store.add_lot(&lot)?;
        Ok((lot, notes))
    }

    fn severity_for(
        &self,
        class: Class,
        state: State,
        both: &[State; 2],
    ) -> Result<Severity, InputError> {
        match self.severity {
            _ if state.discontinued && self.severity != Some(Severity::Tightened) => {
                Err(InputError(format!(
                    "sampling of this supplier's lots has stopped, as for {class} defects {}. \
                 Once the supplier has acted, restart with --severity tightened; until then, use --all",
                    state.reason
                )))
            }
            // An approval is for the classes that have earned it.
            Some(Severity::Reduced)
                if !state.may_reduce && both.iter().any(|state| state.may_reduce) =>
            {
                Ok(state.severity)
            }
            Some(Severity::Reduced) if state.severity == Severity::Tightened => {
                Err(InputError(format!(
                    "for {class} defects this supplier is on tightened inspection, as {}; reduced cannot be approved",
                    state.reason
                )))
            }
            given => Ok(given.unwrap_or(state.severity)),
        }
    }

    fn check_against(&self, lot: &Lot, simulated: bool) -> Result<(), InputError> {
        let refuse = |problem: String| {
            Err(InputError(format!("lot {} from {} {problem}", lot.name, lot.supplier)))
        };
        if lot.simulated != simulated {
            let (holds, rig) =
                if simulated { ("real", "simulated") } else { ("simulated", "real") };
            return refuse(format!(
                "holds {holds} records, and this rig is {rig}; use another name or another --store"
            ));
        }
        let Terms { size, sampling, resubmitted } = lot.terms;
        let plans =
            || CLASSES.into_iter().map(|class| (class, sampling.map(|plans| *plans.plan(class))));
        let differences = [
            ("--lot-size", self.lot_size.is_some_and(|given| given != size)),
            ("--level", self.level.is_some() && self.level != sampling.map(|plans| plans.level)),
            (
                "--aql",
                plans().any(|(class, plan)| {
                    self.aql(class).is_some() && self.aql(class) != plan.map(|plan| plan.aql)
                }),
            ),
            (
                "--severity",
                self.severity.is_some()
                    && plans().all(|(_, plan)| self.severity != plan.map(|plan| plan.severity)),
            ),
            ("--all", self.all && sampling.is_some()),
            ("--resubmitted", self.resubmitted && !resubmitted),
        ];
        match differences.into_iter().find(|&(_, differs)| differs) {
            Some((option, _)) => refuse(format!(
                "was opened with another {option}, and its terms cannot change; leave that out to resume it, or give a new lot another name"
            )),
            None => Ok(()),
        }
    }
}
