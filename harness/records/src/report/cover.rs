//! One page on a lot, for a buyer or a supplier who knows neither the standard nor the electronics.

use std::collections::{BTreeMap, BTreeSet};

use lcdrig_base::error::{Error, InputError};
use lcdrig_base::verdict::Class;
use lcdrig_module::fixture::Level;
use minijinja::context;
use minijinja::value::Serde;
use serde::Serialize;

use super::{Report, html};
use crate::record::Defect;
use crate::record::standing::Standing;
use crate::sampling::BUYER_S_RISK;
use crate::words::{Language, Words};

/// So that it stays one page.
const MOST_FAULTS: usize = 6;
const MOST_SERIALS: usize = 3;

#[derive(Serialize)]
struct Fault {
    words: String,
    class: Class,
    units: usize,
    serials: Vec<String>,
}

/// By a part of the defect's kind; the first that fits.
const PLAIN_WORDS: [(&[&str], &str); 10] = [
    (&["glass-blank"], "plain-blank"),
    (&["contrast", "faint"], "plain-faint"),
    (&["glass-row", "glass-col"], "plain-line"),
    (&["glass"], "plain-picture"),
    (&["current"], "plain-current"),
    (&["absent", "dead", "socket", "reset", "busy-stuck"], "plain-dead"),
    (&["data-", "data_", "control-", "select-"], "plain-connection"),
    (&["ram", "addr", "retention", "drop-writes"], "plain-memory"),
    (&["slow", "needs-", "short-hold", "timing", "margin"], "plain-slow"),
    (&["rom", "font"], "plain-letters"),
];

fn plainly(defect: &Defect, words: &Words) -> String {
    // The fixture's own description is for inspectors, and the name is shorter.
    if defect.cosmetic {
        return words.say("plain-cosmetic", &[("name", &words.cosmetic(&defect.kind))]);
    }
    let fitting =
        PLAIN_WORDS.iter().find(|(parts, _)| parts.iter().any(|part| defect.kind.contains(part)));
    words.say(fitting.map_or("plain-other", |(_, key)| key), &[])
}

fn faults(standing: &Standing, words: &Words) -> Vec<Fault> {
    let mut found: BTreeMap<_, BTreeSet<&str>> = BTreeMap::new();
    for unit in standing.sample.all() {
        for defect in &unit.defects {
            found
                .entry((defect.class, plainly(defect, words)))
                .or_default()
                .insert(standing.serial_of(unit));
        }
    }
    let mut faults: Vec<_> = (found.into_iter())
        .map(|((class, words), serials)| Fault {
            words,
            class,
            units: serials.len(),
            serials: serials.into_iter().take(MOST_SERIALS).map(str::to_owned).collect(),
        })
        .collect();
    faults.sort_by_key(|fault| std::cmp::Reverse((fault.class, fault.units)));
    faults
}

/// Its name, and the message that says what it means.
fn level_in_words(level: Level) -> (String, &'static str) {
    let meaning = match level {
        Level::Ii => "cover-level-usual",
        Level::I => "cover-level-smaller",
        Level::Iii => "cover-level-larger",
        _ => "cover-level-special",
    };
    (level.to_string(), meaning)
}

pub fn render(report: &Report, language: Language) -> Result<String, Error> {
    let words = Words::new(language, "");
    let view = report
        .lot
        .as_ref()
        .ok_or_else(|| InputError("a cover is for one lot; give --lot".to_owned()))?;
    let standing = report.store.standing(&view.lot)?;
    let faults = faults(&standing, &words);
    let days: BTreeSet<_> = standing
        .attempts
        .iter()
        .map(|attempt| attempt.started.strftime("%Y-%m-%d").to_string())
        .collect();
    let operators: BTreeSet<_> =
        standing.attempts.iter().filter_map(|attempt| attempt.operator.as_ref()).collect();
    let caught_at =
        view.lot.terms.plan(Class::Major).filter(|plan| plan.sample_size < view.lot.terms.size);
    let corrections = report.corrections.iter().filter(|correction| !correction.is_signature);
    let values = context! {
        lot => Serde(view),
        by_plans => Serde(standing.by_plans),
        references => Serde(view.references()),
        level => Serde(view.lot.terms.level().map(level_in_words)),
        faults => Serde(&faults[..faults.len().min(MOST_FAULTS)]),
        more_faults => faults.len().saturating_sub(MOST_FAULTS),
        beyond => standing.uncounted_defectives(),
        days => Serde(days),
        operators => Serde(operators),
        caught_at => Serde(caught_at.map(|plan| (plan.share_accepted_with(BUYER_S_RISK) * 100.0).ceil() as u32)),
        corrections => corrections.count(),
    };
    html::fill_in(&words, "cover.html", values)
}
