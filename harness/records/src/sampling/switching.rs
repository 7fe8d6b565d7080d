//! The switching rules, for one class of defect over one supplier's lots of one module.
//!
//! The limit numbers of table VIII are not applied, which Z1.4 lets the parties agree to.

use serde::Serialize;

use super::Severity;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Decision {
    Accepted,
    /// Under reduced inspection, with a count between the two numbers.
    BarelyAccepted,
    Rejected,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct State {
    /// For the next lot.
    pub severity: Severity,
    /// Reduced inspection may be approved.
    pub may_reduce: bool,
    /// No lot is to be accepted until the supplier has acted.
    pub discontinued: bool,
    pub reason: &'static str,
}

/// `history` has the severity that each lot was inspected under, oldest first.
pub fn state_after(history: &[(Severity, Decision)]) -> State {
    let state =
        |severity, reason| State { severity, may_reduce: false, discontinued: false, reason };
    let mut next = state(Severity::Normal, "inspection starts on normal");
    // Whether each lot was rejected, since the severity last changed.
    let mut spell: Vec<bool> = Vec::new();
    for &(used, decision) in history {
        // A laxer plan than the rules allow is for its own lot only, and earns nothing.
        let is_laxer = match next.severity {
            Severity::Tightened => used != Severity::Tightened,
            Severity::Normal => used == Severity::Reduced && !next.may_reduce,
            Severity::Reduced => false,
        };
        if is_laxer && (decision != Decision::Rejected || next.discontinued) {
            continue;
        }
        let severity = if is_laxer { next.severity } else { used };
        if severity != next.severity || next.discontinued {
            spell.clear();
        }
        spell.push(decision == Decision::Rejected);
        let rejected_of_last =
            |lots: usize| spell.iter().rev().take(lots).filter(|&&rejected| rejected).count();
        let accepted_in_a_row = |lots: usize| spell.len() >= lots && rejected_of_last(lots) == 0;
        next = match severity {
            Severity::Normal if rejected_of_last(5) >= 2 => {
                state(Severity::Tightened, "two of five lots were rejected")
            }
            Severity::Normal if accepted_in_a_row(10) => State {
                may_reduce: true,
                ..state(
                    severity,
                    "ten lots in a row were accepted, so reduced inspection may be approved",
                )
            },
            Severity::Normal => state(severity, "no switching rule applies"),
            Severity::Tightened if accepted_in_a_row(5) => {
                state(Severity::Normal, "five lots in a row were accepted on tightened")
            }
            Severity::Tightened if rejected_of_last(usize::MAX) >= 5 => State {
                discontinued: true,
                ..state(severity, "five lots were rejected on tightened")
            },
            Severity::Tightened => {
                state(severity, "fewer than five lots in a row have been accepted on tightened")
            }
            Severity::Reduced if decision == Decision::Accepted => State {
                may_reduce: true,
                ..state(severity, "the last lot was accepted on reduced")
            },
            Severity::Reduced => {
                state(Severity::Normal, "the last lot on reduced was over its acceptance number")
            }
        };
        if next.severity != severity {
            spell.clear();
        }
    }
    next
}

#[cfg(test)]
mod tests {
    use super::Severity::{Normal, Reduced, Tightened};
    use super::*;

    /// Each lot is inspected as the rules say, or on reduced where its letter is a capital.
    fn after(lots: &str) -> State {
        let mut history = Vec::new();
        for lot in lots.chars() {
            let decision = match lot.to_ascii_lowercase() {
                'a' => Decision::Accepted,
                'b' => Decision::BarelyAccepted,
                _ => Decision::Rejected,
            };
            history.push((
                if lot.is_uppercase() { Reduced } else { state_after(&history).severity },
                decision,
            ));
        }
        state_after(&history)
    }

    #[test]
    fn two_rejections_within_five_lots_tighten() {
        assert_eq!(
            ["", "r", "raaaar", "rr", "raaar"].map(|lots| after(lots).severity),
            [Normal, Normal, Normal, Tightened, Tightened]
        );
    }

    #[test]
    fn five_acceptances_in_a_row_end_tightened() {
        assert_eq!(
            ["rraaaa", "rraaaaraaaa", "rraaaaa", "rraaaaar"].map(|lots| after(lots).severity),
            [Tightened, Tightened, Normal, Normal]
        );
    }

    #[test]
    fn ten_acceptances_on_normal_allow_reduced_but_do_not_start_it() {
        let lots = ["aaaaaaaaa", "aaaaaraaaaaaaaa", "rraaaaaaaaaa", "aaaaaaaaaa"];
        assert_eq!(lots.map(|lots| after(lots).may_reduce), [false, false, false, true]);
        assert_eq!(after("aaaaaaaaaa").severity, Normal);
    }

    #[test]
    fn a_rejection_or_a_bare_acceptance_ends_reduced() {
        assert_eq!(
            ["AA", "AR", "AB", "ARr"].map(|lots| after(&format!("aaaaaaaaaa{lots}")).severity),
            [Reduced, Normal, Normal, Normal]
        );
        assert!(!after("aaaaaaaaaaAB").may_reduce);
    }

    #[test]
    fn reduced_that_was_not_earned_changes_nothing_but_by_a_rejection() {
        assert_eq!(
            ["A", "AAAAAAAAAAA", "rAr", "rR", "rrAAAAA"].map(|lots| after(lots).severity),
            [Normal, Normal, Tightened, Tightened, Tightened]
        );
        assert!(!after("aaaaaaaaaA").may_reduce);
    }

    #[test]
    fn five_rejections_on_tightened_stop_inspection_which_restarts_on_tightened() {
        assert_eq!(
            ["rrrararar", "rrrarararar", "rrrrrrrr"].map(|lots| after(lots).discontinued),
            [false, true, false]
        );
        assert_eq!(after("rrrrrrra").severity, Tightened);
    }
}
