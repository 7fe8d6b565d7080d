//! A short summary, for a CI job's page.

use super::Report;

/// Markdown takes any ASCII punctuation for itself after a backslash.
fn plain(text: &str) -> String {
    let escape = |character: char| match character {
        '\\' | '`' | '*' | '_' | '[' | ']' | '<' | '>' | '|' | '#' | '&' | '~' | '!' | '@'
        | '$' => format!("\\{character}"),
        _ if character.is_control() => " ".to_owned(),
        _ => character.to_string(),
    };
    text.chars().map(escape).collect()
}

fn table(headings: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let rows: String = rows
        .map(|cells| {
            format!(
                "| {} |\n",
                cells.iter().map(|cell| plain(cell)).collect::<Vec<_>>().join(" | ")
            )
        })
        .collect();
    if rows.is_empty() {
        rows
    } else {
        format!("| {} |\n|{}\n{rows}", headings.join(" | "), "---|".repeat(headings.len()))
    }
}

pub fn render(report: &Report) -> String {
    let label = if report.simulated { " (simulated)" } else { "" };
    let mut parts = vec![format!("# {}: {}{label}\n", plain(&report.title), report.disposition)];
    parts.extend(
        [&report.reason]
            .into_iter()
            .chain(&report.warnings)
            .filter(|words| !words.is_empty())
            .map(|words| format!("{}\n", plain(words))),
    );
    let corrections = report.corrections.iter().cloned().map(|correction| {
        vec![
            correction.lot,
            format!("{:.0}", correction.at),
            correction.by,
            correction.what,
            correction.reason,
        ]
    });
    parts.push(table(&["Lot", "When", "Who", "What", "Why"], corrections));
    let runs = &report.comparisons;
    let changes = runs.iter().flat_map(|run| {
        run.changes.iter().map(|change| {
            vec![
                change.kind.words().to_owned(),
                run.rig.clone(),
                run.module.clone(),
                change.name.clone(),
                change.detail.clone(),
            ]
        })
    });
    let changes = table(&["Change", "Rig", "Module", "Case or figure", "Detail"], changes);
    parts.push(if changes.is_empty() && !runs.is_empty() {
        "No new failure, flaky case or shrinking margin.\n".to_owned()
    } else {
        changes
    });
    let rows = runs.iter().map(|run| {
        vec![
            run.rig.clone(),
            run.module.clone(),
            run.verdict.to_string(),
            format!("{:.0}", run.started),
            run.earlier_runs.to_string(),
        ]
    });
    parts.push(table(&["Rig", "Module", "Verdict", "Started", "Earlier runs compared"], rows));
    parts.push(table(
        &["Defect", "Class", "Units"],
        report
            .pareto
            .iter()
            .map(|bar| vec![bar.kind.clone(), bar.class.to_string(), bar.units.to_string()]),
    ));
    parts.retain(|part| !part.is_empty());
    parts.join("\n")
}
