//! From what a user asks for to a lot's terms.

use lcdrig_base::error::InputError;
use lcdrig_base::units::parse_count;
use lcdrig_base::verdict::Class;
use lcdrig_module::fixture::Level;
use lcdrig_records::record::lot::{Sampling, Terms};
use lcdrig_records::sampling::{Aql, Method, SamplingPlan, Severity};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Wanted {
    pub lot_size: Option<u32>,
    pub level: Option<Level>,
    pub aql_major: Option<Aql>,
    pub aql_minor: Option<Aql>,
    /// `Some(None)` allows no critical defect at all.
    pub aql_critical: Option<Option<Aql>>,
    pub zero_acceptance: Option<bool>,
    /// With `accept`, a plan by hand.
    pub sample_size: Option<u32>,
    pub accept: Option<u32>,
    pub accept_minor: Option<u32>,
    /// Approves reduced inspection, or overrides the switching rules.
    pub severity: Option<Severity>,
    /// Every unit is inspected, and the good are sorted from the bad.
    pub all: bool,
}

pub fn lot_size(text: &str) -> Result<u32, String> {
    parse_count(text).and_then(|size| {
        if size >= 2 { Ok(size) } else { Err("give a whole number from 2".to_owned()) }
    })
}

impl Wanted {
    pub fn is_by_hand(&self) -> bool {
        self.sample_size.or(self.accept).or(self.accept_minor).is_some()
    }

    /// With what it leaves open taken from `terms`, but for the severity.
    pub fn over(self, terms: &Terms) -> Self {
        let sized = Self { lot_size: self.lot_size.or(Some(terms.size)), ..self };
        let names_aql = self.aql_major.or(self.aql_minor).is_some();
        let Some(Sampling { level, major, minor, critical }) = terms.sampling.filter(|_| !self.all)
        else {
            return Self { all: !names_aql && !self.is_by_hand(), ..sized };
        };
        let common = Self {
            level: self.level.or(Some(level)),
            aql_critical: self.aql_critical.or(Some(critical.and_then(|plan| plan.aql))),
            zero_acceptance: self.zero_acceptance.or(Some(major.method == Method::ZeroAcceptance)),
            ..sized
        };
        match major.method {
            Method::ByHand if !names_aql => Self {
                sample_size: self.sample_size.or(Some(major.sample_size)),
                accept: self.accept.or(Some(major.accept)),
                accept_minor: self
                    .accept_minor
                    .or(Some(minor.accept).filter(|&accept| accept != major.accept)),
                ..common
            },
            _ => Self {
                aql_major: self.aql_major.or(major.aql),
                aql_minor: self.aql_minor.or(minor.aql),
                ..common
            },
        }
    }

    /// `None` if it asks for none for this class.
    pub fn plan(
        &self,
        class: Class,
        severity: Severity,
    ) -> Result<Option<SamplingPlan>, InputError> {
        let refuse = |problem: &str| InputError(problem.to_owned());
        let size =
            self.lot_size.ok_or_else(|| refuse("the lot's size is needed; give --lot-size"))?;
        if self.is_by_hand() && class != Class::Critical {
            let accept = self.accept_minor.filter(|_| class == Class::Minor).or(self.accept);
            return match self.sample_size.zip(accept) {
                None => Err(refuse("a plan by hand needs both --sample-size and --accept")),
                Some((sample, _)) if sample > size => {
                    Err(refuse("--sample-size is larger than the lot"))
                }
                Some((sample, accept)) if accept >= sample => Err(refuse(
                    "such a plan would accept any lot; --accept must be less than --sample-size",
                )),
                Some((sample, accept)) => Ok(Some(SamplingPlan::by_hand(sample, accept))),
            };
        }
        let aql = match class {
            Class::Major => self.aql_major,
            Class::Minor => self.aql_minor,
            Class::Critical => self.aql_critical.flatten(),
        };
        if class == Class::Critical
            && aql.zip(self.aql_major).is_some_and(|(critical, major)| critical > major)
        {
            return Err(refuse(
                "--aql-critical is laxer than the AQL for major defects; are the two swapped?",
            ));
        }
        let from_table =
            aql.map(|aql| SamplingPlan::new(size, self.level.unwrap_or(Level::Ii), aql, severity));
        Ok(from_table.map(|plan| {
            if self.zero_acceptance == Some(true) { plan.zero_acceptance() } else { plan }
        }))
    }

    pub fn terms(
        &self,
        resubmitted: bool,
        severity_of: impl Fn(Class) -> Severity,
    ) -> Result<Terms, InputError> {
        let needed = |class| {
            self.plan(class, severity_of(class))?.ok_or_else(|| {
                InputError(format!("the agreed AQL for {class} defects is needed; give --aql-{class} or --aql, as lcdrig assumes none"))
            })
        };
        let sampling = || {
            Ok::<_, InputError>(Sampling {
                level: self.level.unwrap_or(Level::Ii),
                major: needed(Class::Major)?,
                minor: needed(Class::Minor)?,
                critical: self.plan(Class::Critical, severity_of(Class::Critical))?,
            })
        };
        Ok(Terms {
            size: self.lot_size.unwrap_or_default(),
            sampling: (!self.all).then(sampling).transpose()?,
            resubmitted,
        })
    }

    /// The first option that `terms` were not made with.
    pub fn difference(&self, terms: &Terms) -> Option<&'static str> {
        fn differs<T: PartialEq>(given: Option<T>, held: Option<T>) -> bool {
            given.is_some() && given != held
        }
        let held = Self::default().over(terms);
        let differences = [
            ("--lot-size", differs(self.lot_size, held.lot_size)),
            ("--level", differs(self.level, held.level)),
            (
                "--aql",
                differs(self.aql_major, held.aql_major) || differs(self.aql_minor, held.aql_minor),
            ),
            ("--aql-critical", differs(self.aql_critical, held.aql_critical)),
            ("--c0", differs(self.zero_acceptance, held.zero_acceptance)),
            ("--sample-size", differs(self.sample_size, held.sample_size)),
            (
                "--accept",
                differs(self.accept, held.accept)
                    || differs(self.accept_minor, held.accept_minor.or(held.accept)),
            ),
            (
                "--severity",
                self.severity
                    .is_some_and(|given| terms.plans().all(|(_, plan)| plan.severity != given)),
            ),
            ("--all", self.all && !held.all),
        ];
        differences.into_iter().find(|&(_, differs)| differs).map(|(option, _)| option)
    }
}
