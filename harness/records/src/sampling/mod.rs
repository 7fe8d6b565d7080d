//! Single sampling plans of MIL-STD-105 and ANSI/ASQ Z1.4: tables I, II-A, II-B and II-C.

mod curve;
mod switching;

use std::fmt;
use std::str::FromStr;

use lcdrig_module::fixture::Level;
use serde::{Deserialize, Serialize};

pub use self::curve::{BUYER_S_RISK, Point};
pub use self::switching::{Decision, State, state_after};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Severity {
    Normal,
    Tightened,
    Reduced,
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(["normal", "tightened", "reduced"][*self as usize])
    }
}

/// One of the standard's columns, in percent defective.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(into = "f64", try_from = "f64")]
pub struct Aql(usize);

pub const AQLS: [&str; 16] = [
    "0.010", "0.015", "0.025", "0.040", "0.065", "0.10", "0.15", "0.25", "0.40", "0.65", "1.0",
    "1.5", "2.5", "4.0", "6.5", "10",
];

impl TryFrom<f64> for Aql {
    type Error = String;

    fn try_from(percent: f64) -> Result<Self, String> {
        let column = AQLS.iter().position(|aql| aql.parse() == Ok(percent));
        column.map(Self).ok_or_else(|| {
            format!("the standard has plans in percent defective only for {}", AQLS.join(", "))
        })
    }
}

impl From<Aql> for f64 {
    fn from(aql: Aql) -> Self {
        AQLS[aql.0].parse().unwrap_or(Self::NAN)
    }
}

impl FromStr for Aql {
    type Err = String;

    /// No AQL reaches a thousand, so a comma can only be a decimal one.
    fn from_str(text: &str) -> Result<Self, String> {
        lcdrig_base::text::narrowed(text)
            .trim_end_matches('%')
            .trim()
            .replace(',', ".")
            .parse()
            .unwrap_or(f64::NAN)
            .try_into()
    }
}

impl fmt::Display for Aql {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(AQLS[self.0])
    }
}

/// Table I: the largest lot of each row, and its code letter at each level.
const CODE_LETTERS: [(u32, &[u8; 7]); 15] = [
    (8, b"AAAAAAB"),
    (15, b"AAAAABC"),
    (25, b"AABBBCD"),
    (50, b"ABBCCDE"),
    (90, b"BBCCCEF"),
    (150, b"BBCDDFG"),
    (280, b"BCDEEGH"),
    (500, b"BCDEFHJ"),
    (1_200, b"CCEFGJK"),
    (3_200, b"CDEGHKL"),
    (10_000, b"CDFGJLM"),
    (35_000, b"CDFHKMN"),
    (150_000, b"DEGJLNP"),
    (500_000, b"DEGJMPQ"),
    (u32::MAX, b"DEHKNQR"),
];
/// S is reached only by an arrow, under tightened inspection.
const LETTERS: &[u8; 17] = b"ABCDEFGHJKLMNPQRS";
const LAST_ROW: usize = 15;
const SAMPLE_SIZES: [u32; 17] =
    [2, 3, 5, 8, 13, 20, 32, 50, 80, 125, 200, 315, 500, 800, 1250, 2000, 3150];

#[derive(Clone, Copy)]
enum Entry {
    Down,
    Up,
    /// The acceptance and rejection numbers.
    Numbers(u32, u32),
}

/// Tables II: the same entry runs along each diagonal.
fn entry(severity: Severity, row: usize, Aql(column): Aql) -> Entry {
    use Entry::{Down, Numbers, Up};
    const FIRST_DIAGONAL: usize = 14;
    let next = |accept| Numbers(accept, accept + 1);
    let diagonals = match severity {
        Severity::Normal => [
            next(0),
            Up,
            Down,
            next(1),
            next(2),
            next(3),
            next(5),
            next(7),
            next(10),
            next(14),
            next(21),
        ],
        Severity::Tightened => [
            Down,
            next(0),
            Down,
            Down,
            next(1),
            next(2),
            next(3),
            next(5),
            next(8),
            next(12),
            next(18),
        ],
        Severity::Reduced => [
            next(0),
            Up,
            Down,
            Numbers(0, 2),
            Numbers(1, 3),
            Numbers(1, 4),
            Numbers(2, 5),
            Numbers(3, 6),
            Numbers(5, 8),
            Numbers(7, 10),
            Numbers(10, 13),
        ],
    };
    let on_diagonal = (row + column)
        .checked_sub(FIRST_DIAGONAL)
        .map_or(Down, |index| diagonals.get(index).copied().unwrap_or(Up));
    let is_tightened = severity == Severity::Tightened;
    match (row, AQLS[column], on_diagonal) {
        (0, "10", _) if is_tightened => Down,
        (0, _, Up) => Down,
        (LAST_ROW, "0.025", _) if is_tightened => Down,
        (LAST_ROW, _, Down) => Up,
        _ => on_diagonal,
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    #[default]
    Table,
    /// Computed from the table's plan.
    ZeroAcceptance,
    ByHand,
}

/// One that was given by hand has no AQL and no letters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SamplingPlan {
    #[serde(default)]
    pub method: Method,
    pub aql: Option<Aql>,
    pub severity: Severity,
    /// From table I.
    pub code_letter: Option<char>,
    /// Where the arrows lead.
    pub plan_letter: Option<char>,
    /// At most the whole lot.
    pub sample_size: u32,
    pub accept: u32,
    pub reject: u32,
}

impl SamplingPlan {
    pub fn new(lot_size: u32, level: Level, aql: Aql, severity: Severity) -> Self {
        let (_, letters) =
            CODE_LETTERS[CODE_LETTERS.partition_point(|&(largest, _)| largest < lot_size)];
        let code_letter = letters[level as usize];
        let mut row = LETTERS.partition_point(|&letter| letter < code_letter);
        // An arrow is followed past any other arrow, to the first plan.
        let goes_up = matches!(entry(severity, row, aql), Entry::Up);
        let mut step = if goes_up { -1 } else { 1 };
        let (accept, reject) = loop {
            match entry(severity, row, aql) {
                Entry::Numbers(accept, reject) => break (accept, reject),
                Entry::Up if row == LAST_ROW => step = -1,
                Entry::Up | Entry::Down => {}
            }
            row = row.saturating_add_signed(step);
        };
        // A reduced sample is that of two letters earlier.
        let size =
            SAMPLE_SIZES[if severity == Severity::Reduced { row.saturating_sub(2) } else { row }];
        Self {
            method: Method::Table,
            aql: Some(aql),
            severity,
            code_letter: Some(code_letter.into()),
            plan_letter: Some(LETTERS[row].into()),
            sample_size: size.min(lot_size),
            accept,
            reject,
        }
    }

    /// `accept` is less than `sample_size`.
    pub fn by_hand(sample_size: u32, accept: u32) -> Self {
        Self {
            method: Method::ByHand,
            aql: None,
            severity: Severity::Normal,
            code_letter: None,
            plan_letter: None,
            sample_size,
            accept,
            reject: accept + 1,
        }
    }

    /// `None` while the units still to come could change it.
    pub fn decide(&self, tested: u32, defective: u32) -> Option<Decision> {
        let at_worst = defective + self.sample_size.saturating_sub(tested);
        if defective >= self.reject {
            Some(Decision::Rejected)
        } else if at_worst <= self.accept {
            Some(Decision::Accepted)
        } else {
            (defective > self.accept && at_worst < self.reject).then_some(Decision::BarelyAccepted)
        }
    }
}

impl fmt::Display for SamplingPlan {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { severity, sample_size, accept, reject, .. } = self;
        match (self.method, self.aql) {
            (Method::ZeroAcceptance, Some(aql)) => {
                write!(f, "computed for zero acceptance from AQL {aql}, {severity}")
            }
            (_, Some(aql)) => write!(f, "AQL {aql}, {severity}"),
            (_, None) => f.write_str("given by hand"),
        }?;
        write!(f, ", sample of {sample_size}, accept with {accept}, reject with {reject}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_cell_has_a_plan_that_a_lower_aql_never_loosens() {
        for (level, severity) in Level::ALL.into_iter().flat_map(|level| {
            [Severity::Normal, Severity::Tightened, Severity::Reduced]
                .map(|severity| (level, severity))
        }) {
            for (lot_size, _) in CODE_LETTERS {
                let plans = (0..AQLS.len())
                    .map(|column| SamplingPlan::new(lot_size, level, Aql(column), severity));
                assert!(
                    plans.clone().all(|plan| plan.accept < plan.reject
                        && (2..=lot_size).contains(&plan.sample_size))
                );
                assert!(plans.map(|plan| plan.accept).is_sorted(), "{lot_size} {level} {severity}");
            }
        }
    }

    #[test]
    fn a_lot_is_decided_once_the_rest_cannot_change_it() {
        let plan = |severity| SamplingPlan::new(1000, Level::Ii, Aql(10), severity);
        let (normal, reduced) = (plan(Severity::Normal), plan(Severity::Reduced));
        assert_eq!(normal.decide(3, 3), Some(Decision::Rejected));
        assert_eq!([normal.decide(77, 0), normal.decide(79, 2)], [None; 2]);
        assert_eq!([normal.decide(78, 0), normal.decide(80, 2)], [Some(Decision::Accepted); 2]);
        assert_eq!([reduced.decide(31, 1), reduced.decide(31, 2)], [None; 2]);
        assert_eq!(reduced.decide(32, 2), Some(Decision::BarelyAccepted));
    }
}
