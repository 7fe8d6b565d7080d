//! Finding a lot in the store, or opening it under the severity that the supplier's history calls for.

use std::collections::{BTreeMap, BTreeSet};

use lcdrig_base::error::{Error, InputError, suggest};
use lcdrig_base::text::{is_same_name, label};
use lcdrig_base::verdict::Class;
use lcdrig_module::fixture::Fixture;
use lcdrig_records::record;
use lcdrig_records::record::ledger::{Change, Entry};
use lcdrig_records::record::lot::{CLASSES, Details, Lot};
use lcdrig_records::record::outline::next_severity;
use lcdrig_records::record::standing::{Disposition, Standing};
use lcdrig_records::sampling::{Method, Severity, State};
use lcdrig_records::store::Store;

use super::terms::{Wanted, lot_size};

/// What a user says of a lot, to pick it from a store.
#[derive(Clone, Default)]
pub struct LotName {
    pub lot: Option<String>,
    pub supplier: Option<String>,
    pub module: Option<String>,
}

impl LotName {
    /// In any spelling; but of lots that an earlier release kept apart by theirs, the one spelt so.
    pub fn matching(&self, mut lots: Vec<Lot>) -> Vec<Lot> {
        let fits = |lot: &Lot, is_same: fn(&str, &str) -> bool| {
            let fields = [(&self.lot, &lot.name), (&self.supplier, &lot.supplier)];
            fields
                .into_iter()
                .all(|(given, held)| given.as_ref().is_none_or(|given| is_same(given, held)))
        };
        lots.retain(|lot| {
            fits(lot, is_same_name)
                && self.module.as_ref().is_none_or(|module| is_same_name(module, &lot.module))
        });
        let exact: Vec<_> =
            lots.iter().filter(|lot| fits(lot, |one, other| one == other)).map(Lot::key).collect();
        lots.retain(|lot| {
            self.lot.is_none()
                || !exact.contains(&lot.key())
                || fits(lot, |one, other| one == other)
        });
        lots
    }

    pub fn find(&self, store: &Store) -> Result<Option<Lot>, Error> {
        let mut lots = if self.lot.is_some() { self.matching(store.lots()?) } else { Vec::new() };
        if let [one, other, ..] = &lots[..] {
            let problem = format!(
                "there is a lot {} of {} from {}, and a lot {} of {} from {}; give --supplier and --module, and spell the lot as it is here",
                one.name, one.module, one.supplier, other.name, other.module, other.supplier
            );
            return Err(InputError(problem).into());
        }
        Ok(lots.pop())
    }

    pub fn get(&self, store: &Store) -> Result<Lot, Error> {
        self.find(store)?.map_or_else(|| Err(self.missing(store)?.into()), Ok)
    }

    /// Says which part of it no lot has.
    pub fn missing(&self, store: &Store) -> Result<InputError, Error> {
        type Field = fn(&Lot) -> &String;
        let fields: [(_, _, Field); 3] = [
            ("supplier", &self.supplier, |lot| &lot.supplier),
            ("module", &self.module, |lot| &lot.module),
            ("lot", &self.lot, |lot| &lot.name),
        ];
        let mut lots = store.lots()?;
        for (what, given, field) in fields {
            let Some(given) = given else { continue };
            let hint = suggest(given, lots.iter().map(field).collect::<BTreeSet<_>>());
            lots.retain(|lot| is_same_name(field(lot), given));
            if lots.is_empty() {
                return Ok(store.lacks(format_args!("it has no {what} `{given}`; {hint}")));
            }
        }
        Ok(InputError("name the lot with --lot".to_owned()))
    }
}

/// To resume a lot, its name is enough. What is missing for a new one is asked for.
#[derive(Clone, Default)]
pub struct Request {
    pub name: LotName,
    pub terms: Wanted,
    pub details: Details,
    /// The lot was rejected before, so it does not count for switching.
    pub resubmitted: bool,
}

/// Gets the operator's answer to a question, once the check accepts it. `None` if they give none.
pub type Ask<'a> = &'a dyn Fn(&str, &dyn Fn(&str) -> Result<(), String>) -> Option<String>;

fn fill<T>(given: &mut Option<T>, ask: Ask, what: &str, parse: impl Fn(&str) -> Result<T, String>) {
    if given.is_none() {
        *given = ask(what, &|text| parse(text).map(drop)).and_then(|answer| parse(&answer).ok());
    }
}

fn needed(what: &str, option: &str) -> InputError {
    InputError(format!("{what} is needed to open a lot; give {option}"))
}

fn was_turned_down(standing: &Standing) -> bool {
    standing.disposition == Disposition::Rejected
        || standing.by_plans == Disposition::Rejected
        || standing.hold.is_some()
}

pub struct Opened {
    pub lot: Lot,
    /// What the operator should know of the choice.
    pub notes: Vec<String>,
    pub is_new: bool,
    details: Option<Entry>,
}

impl Opened {
    /// Until this, the store knows nothing of it.
    pub fn keep(&self, store: &Store) -> Result<(), Error> {
        if self.is_new {
            store.add_lot(&Lot { details: Details::default(), ..self.lot.clone() })?;
            let is_other = |kept: &Lot| {
                kept.ids().any(|id| *id == self.lot.id) && kept.terms != self.lot.terms
            };
            if let Some(kept) = store.lots()?.into_iter().find(is_other) {
                let problem =
                    format!("another station has just opened lot {} as {}", kept.name, kept.terms);
                return Err(InputError(format!("{problem}; give only --lot to join it")).into());
            }
        }
        store.add_entries(self.details.as_slice())
    }
}

impl Request {
    pub fn open(
        mut self,
        store: &Store,
        fixture: &Fixture,
        simulated: bool,
        operator: Option<&String>,
        ask: Ask,
    ) -> Result<Opened, Error> {
        fill(&mut self.name.lot, ask, "The lot's name", label);
        self.name.module = Some(fixture.id.clone());
        let mut found = self.name.find(store)?;
        if let Some(lot) = &found
            && (self.terms.all && lot.terms.sampling.is_some()
                || self.resubmitted && !lot.terms.resubmitted)
            && was_turned_down(&store.standing(lot)?)
        {
            let sequel = if self.terms.all { "sorted" } else { "resubmitted" };
            self.name = LotName {
                lot: Some(format!("{} {sequel}", lot.name)),
                supplier: Some(lot.supplier.clone()),
                ..self.name
            };
            self.details.follows = Some(lot.name.clone());
            found = self.name.find(store)?;
        }
        let parent = self.parent(store)?;
        let (mut lot, notes) = match found.clone() {
            Some(lot) => self.check_against(&lot, simulated).map(|()| (lot, Vec::new()))?,
            None => self.new_lot(store, fixture, simulated, parent.as_ref(), ask)?,
        };
        let details = self.details.or(&lot.details);
        let reason = found.as_ref().map(|_| "given as the lot was resumed".to_owned());
        let entry = (details != lot.details)
            .then(|| Entry::new(&lot, operator.cloned(), reason, Change::Details(self.details)));
        lot.details = details;
        Ok(Opened { lot, notes, is_new: found.is_none(), details: entry })
    }

    /// The rejected lot that this one sorts or resubmits.
    fn parent(&mut self, store: &Store) -> Result<Option<Lot>, Error> {
        let Some(name) = self.details.follows.clone() else { return Ok(None) };
        let parent = LotName { lot: Some(name), ..self.name.clone() }.get(store)?;
        if !was_turned_down(&store.standing(&parent)?) {
            return Err(InputError(format!(
                "lot {} has not been rejected, so none can follow it",
                parent.name
            ))
            .into());
        }
        self.details.follows = Some(parent.name.clone());
        Ok(Some(parent))
    }

    fn new_lot(
        &mut self,
        store: &Store,
        fixture: &Fixture,
        simulated: bool,
        parent: Option<&Lot>,
        ask: Ask,
    ) -> Result<(Lot, Vec<String>), Error> {
        if let Some(parent) = parent {
            self.name.supplier = Some(parent.supplier.clone());
            (self.terms, self.details) =
                (self.terms.over(&parent.terms), self.details.or(&parent.details));
            self.resubmitted |= !self.terms.all;
        }
        let name = self.name.lot.clone().ok_or_else(|| needed("The lot's name", "--lot"))?;
        fill(&mut self.name.supplier, ask, "The supplier", label);
        let given =
            self.name.supplier.clone().ok_or_else(|| needed("The supplier", "--supplier"))?;
        let wanted = &mut self.terms;
        fill(&mut wanted.lot_size, ask, "The lot's size", lot_size);
        wanted.lot_size.ok_or_else(|| needed("The lot's size", "--lot-size"))?;
        wanted.level = wanted.level.or(fixture.inspection.level);
        if !wanted.all && !wanted.is_by_hand() {
            fill(&mut wanted.aql_major, ask, "The agreed AQL for major defects", str::parse);
            fill(&mut wanted.aql_minor, ask, "The agreed AQL for minor defects", str::parse);
        }

        let mut lots = store.lots()?;
        lots.retain(|lot| lot.module == fixture.id && lot.simulated == simulated);
        let known: BTreeSet<_> = lots.iter().map(|lot| lot.supplier.clone()).collect();
        lots.retain(|lot| is_same_name(&lot.supplier, &given));
        let mut notes = Vec::new();
        if lots.is_empty() && !known.is_empty() {
            notes.push(format!(
                "{given} has no history here. If that is a slip: {}",
                suggest(&given, known)
            ));
        }
        if self.resubmitted && parent.is_none() {
            notes.push("It is linked to no rejected lot; --follows names one.".to_owned());
        }
        let history = store.outlines(&lots)?;
        let in_use = wanted.terms(false, |_| Severity::Normal)?;
        let states: BTreeMap<_, _> =
            in_use.plans().map(|(class, _)| (class, next_severity(&history, class))).collect();
        let severities = CLASSES
            .iter()
            .filter(|class| states.contains_key(class))
            .map(|&class| Ok((class, self.severity_for(class, &states)?)));
        let severities = severities.collect::<Result<BTreeMap<_, _>, InputError>>()?;
        let terms = self.terms.terms(self.resubmitted, |class| {
            severities.get(&class).copied().unwrap_or(Severity::Normal)
        })?;

        let mut overrides_history = false;
        for (class, plan) in terms.plans() {
            let (state, severity) = (states[&class], plan.severity);
            overrides_history |= match (state.severity, severity) {
                (Severity::Reduced, Severity::Normal) => false,
                (_, Severity::Reduced) => !state.may_reduce,
                (due, _) => due != severity,
            };
            notes.extend(match (plan.method, severity == state.severity) {
                (Method::ByHand, true) => None,
                (Method::ByHand, false) => Some(format!("{class} defects: a plan by hand, where the history calls for {}", state.severity)),
                (_, true) => Some(format!("{class} defects: {severity} inspection ({})", state.reason)),
                (_, false) => Some(format!("{class} defects: {severity} inspection by --severity, where the history calls for {}", state.severity)),
            });
        }
        let supplier = lots.last().map_or(given, |lot| lot.supplier.clone());
        let lot = Lot {
            id: Lot::id_for(&supplier, &fixture.id, &name),
            name,
            supplier,
            module: fixture.id.clone(),
            simulated,
            opened: record::now(),
            overrides_history,
            any_spelling: true,
            terms,
            details: Details::default(),
            other_ids: Vec::new(),
        };
        Ok((lot, notes))
    }

    fn severity_for(
        &self,
        class: Class,
        states: &BTreeMap<Class, State>,
    ) -> Result<Severity, InputError> {
        let state = states[&class];
        match self.terms.severity {
            given if state.discontinued && given != Some(Severity::Tightened) => {
                Err(InputError(format!(
                    "sampling of this supplier's lots has stopped, as for {class} defects {}. \
                 Once the supplier has acted, restart with --severity tightened; until then, use --all",
                    state.reason
                )))
            }
            // An approval is for the classes that have earned it.
            Some(Severity::Reduced)
                if !state.may_reduce && states.values().any(|state| state.may_reduce) =>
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
        let mut details = self.details.named().into_iter().zip(lot.details.named());
        let detail = details
            .find(|((_, given), (_, held))| given.is_some() && held.is_some() && given != held);
        let difference = (self.terms.difference(&lot.terms))
            .or((self.resubmitted && !lot.terms.resubmitted).then_some("--resubmitted"))
            .or(detail.map(|((name, _), _)| name));
        difference.map_or(Ok(()), |option| {
            refuse(format!(
                "was opened with another {option}; leave that out to resume it, correct it with `lcdrig amend`, or give a new lot another name"
            ))
        })
    }
}
