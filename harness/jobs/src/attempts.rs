//! From what the cases found to the record that is kept.

use std::collections::BTreeMap;

use lcdrig_base::error::{InputError, RigError};
use lcdrig_base::files;
use lcdrig_base::units::Time;
use lcdrig_base::verdict::{Class, Verdict};
use lcdrig_evidence::check::{Measurement, Statistic};
use lcdrig_evidence::diagnosis::Diagnosis;
use lcdrig_evidence::glass::Layout;
use lcdrig_evidence::golden::Reference;
use lcdrig_module::fixture::{Bound, CurrentLimit, Fixture, Side};
use lcdrig_protocol::VIRTUAL_BUILD;
use lcdrig_records::record::{
    Attempt, Case, Defect, Measure, PictureRef, Pictures, Provenance, Purpose, Summary, Timing,
    new_id, now, sha256,
};
use lcdrig_rig::interrupt;
use lcdrig_suite::bench::{CaseRecord, Entry, Plan};
use lcdrig_suite::session::verdict_of;

use crate::rigs::RigSetup;

/// Also finds a golden that cannot be used, before any hardware is touched.
pub fn provenance(
    plan: &Plan,
    rig: &RigSetup,
    fixture: &Fixture,
    entries: &[Entry],
) -> Result<Provenance, InputError> {
    let mut goldens = Vec::new();
    for entry in
        entries.iter().filter(|entry| entry.key.module == fixture.id && entry.case.golden.is_some())
    {
        if let Reference::Picture(golden) = plan.reference(entry)? {
            goldens.extend(entry.key.case.bytes());
            goldens
                .extend(golden.area().places().map(|(x, y)| golden.dot(x, y).map_or(2, u8::from)));
        }
    }
    if plan.rig.has_camera()
        && Layout::find(&plan.goldens, fixture, plan.rig.is_simulated())?.is_some()
    {
        goldens.extend(files::read_text(&Layout::path(&plan.goldens, fixture))?.bytes());
    }
    Ok(Provenance {
        tool: tool(),
        firmware: None,
        fixture_sha256: sha256(&fixture.document.text),
        goldens_sha256: sha256(goldens),
        reference_sha256: plan
            .unit_reference
            .as_ref()
            .map(|reference| sha256(&reference.document.text)),
        injected: rig.injected(),
    })
}

pub fn tool() -> String {
    format!("lcdrig {}", env!("CARGO_PKG_VERSION"))
}

/// As it is stored before the test starts, which is all that a kill leaves of it.
pub fn begin(
    purpose: Purpose,
    batch: &str,
    plan: &Plan,
    fixture: &Fixture,
    provenance: Provenance,
) -> Attempt {
    blank(purpose, batch, &fixture.id, plan.rig.name(), plan.rig.is_simulated(), provenance)
}

pub fn blank(
    purpose: Purpose,
    batch: &str,
    module: &str,
    rig: &str,
    simulated: bool,
    provenance: Provenance,
) -> Attempt {
    let summary = Summary {
        id: new_id(),
        purpose,
        batch: batch.to_owned(),
        module: module.to_owned(),
        serial: None,
        lot: None,
        supplier: None,
        operator: None,
        rig: rig.to_owned(),
        simulated,
        started: now(),
        ended: None,
        finished: false,
        verdict: Verdict::Error,
        conclusive: false,
        message: Some("it did not finish".to_owned()),
        glass_seen: false,
        defects: Vec::new(),
        values: BTreeMap::new(),
        seating: None,
        untested: false,
        ignored_columns: Vec::new(),
        group: None,
    };
    Attempt {
        summary,
        provenance,
        measures: Vec::new(),
        cases: Vec::new(),
        planned: Vec::new(),
        soak: None,
    }
}

/// Returns the case's pictures.
pub fn add(attempt: &mut Attempt, fixture: &Fixture, record: &CaseRecord) -> Pictures {
    add_defects(attempt, record);
    attempt.summary.glass_seen |= record.glass.is_some() && record.verdict != Verdict::Inconclusive;
    for measure in measures(fixture, record) {
        attempt.summary.values.insert(measure.name.clone(), measure.value);
        match attempt.measures.iter_mut().find(|earlier| earlier.name == measure.name) {
            Some(earlier) => *earlier = measure,
            None => attempt.measures.push(measure),
        }
    }
    if record.verdict == Verdict::Fail && attempt.summary.verdict != Verdict::Fail {
        (attempt.summary.verdict, attempt.summary.message) =
            (Verdict::Fail, record.message.clone());
    }
    let mut pictures = Pictures::new();
    // A pending golden repeats `actual`, and a file that has gone must not lose the record.
    let is_shown = |name: &String| ["expected", "actual", "diff", "glass"].contains(&name.as_str());
    let kept = record.files.iter().filter_map(|path| {
        let (name, png) = (Some(files::stem(path)).filter(is_shown)?, std::fs::read(path).ok()?);
        let sha256 = sha256(&png);
        pictures.insert(sha256.clone(), png);
        Some(PictureRef { name, sha256 })
    });
    attempt.cases.push(Case {
        name: record.case_name().to_owned(),
        verdict: record.verdict,
        message: record.message.clone(),
        partial: record.is_partial,
        basis: record.basis,
        rig_seconds: (record.rig_seconds * 1e3).round() / 1e3,
        notes: record.notes.clone(),
        not_checked: record.not_checked.clone(),
        timing: record.timing.iter().map(timing).collect(),
        glass: record.glass.clone(),
        pictures: kept.collect(),
    });
    pictures
}

fn add_defects(attempt: &mut Attempt, record: &CaseRecord) {
    const MOST_PLACES: usize = 16;
    let defects = &mut attempt.summary.defects;
    let defect = |kind: String, class, message, causes: &[Diagnosis]| Defect {
        kind,
        class,
        message,
        cosmetic: false,
        places: causes.iter().flat_map(|cause| cause.places.clone()).take(MOST_PLACES).collect(),
        photo: None,
    };
    let has_major = defects.iter().any(|defect| defect.class == Class::Major && !defect.cosmetic);
    match &record.diagnosis[..] {
        _ if record.verdict != Verdict::Fail => {}
        // Later failures are most likely the first one's doing.
        [] if has_major => {}
        [] => defects.push(defect(
            format!("{}{}", Defect::FAILED, record.case_name()),
            Class::Major,
            record.message.clone().unwrap_or_default(),
            &[],
        )),
        seen if record.glass.is_some() => {
            defects.extend(seen.iter().map(|found| {
                defect(
                    found.kind.to_owned(),
                    found.class,
                    found.message.clone(),
                    std::slice::from_ref(found),
                )
            }));
        }
        // These are causes that look alike from the bus, and so one defect.
        causes @ [first, others @ ..] => {
            let messages: Vec<_> = causes.iter().map(|found| found.message.as_str()).collect();
            let alike = if others.iter().all(|other| other.kind == first.kind) {
                ""
            } else {
                Defect::ALIKE
            };
            defects.retain(|defect| !defect.kind.starts_with(Defect::FAILED));
            defects.push(defect(
                format!("{}{alike}", first.kind),
                Class::Major,
                messages.join("; or "),
                causes,
            ));
        }
    }
}

/// `rig_errors` are those that belong to no case.
pub fn end(attempt: &mut Attempt, firmware: Option<u64>, rig_errors: &[RigError]) {
    let summary = &mut attempt.summary;
    let verdicts = || {
        attempt
            .cases
            .iter()
            .map(|case| case.verdict)
            .chain(rig_errors.iter().map(|_| Verdict::Error))
    };
    let of_cases = verdict_of(attempt.cases.iter().map(|case| (case.name.as_str(), case.verdict)));
    let tested = verdicts().fold(of_cases, Verdict::max);
    summary.verdict = if summary.defects.is_empty() { tested } else { Verdict::Fail };
    summary.finished =
        !interrupt::happened() && verdicts().all(|verdict| verdict != Verdict::Error);
    summary.conclusive = summary.finished
        && tested != Verdict::Inconclusive
        && attempt.cases.iter().all(|case| !case.partial)
        && verdicts().all(|verdict| verdict != Verdict::Inconclusive);
    let worst = attempt
        .cases
        .iter()
        .find(|case| case.verdict == summary.verdict)
        .and_then(|case| case.message.clone());
    let defect = summary.defects.iter().min_by_key(|defect| std::cmp::Reverse(defect.class));
    summary.message = defect
        .map(|defect| defect.message.clone())
        .or(worst)
        .or(rig_errors.first().map(|error| error.0.clone()));
    let broken = attempt
        .cases
        .iter()
        .filter(|case| case.verdict == Verdict::Error)
        .find_map(|case| case.message.as_ref());
    if let Some((message, broken)) =
        summary.message.as_mut().filter(|_| summary.verdict == Verdict::Fail).zip(broken)
    {
        *message += &format!("; and then a rig error: {broken}");
    }
    summary.ended = Some(now());
    attempt.provenance.firmware = firmware.map(|build| match build {
        VIRTUAL_BUILD => "virtual".to_owned(),
        _ => format!("{build:016x}"),
    });
}

pub fn measures(fixture: &Fixture, record: &CaseRecord) -> Vec<Measure> {
    let measure = |name: String, value: f64, unit: &str, limit: Option<f64>, is_ceiling| {
        let thousandths = |value: f64| (value * 1e3).round() / 1e3;
        Measure {
            name,
            value: thousandths(value),
            unit: unit.to_owned(),
            limit: limit.map(thousandths),
            is_ceiling,
        }
    };
    let most_current = fixture.supply.current_limit().map(CurrentLimit::most);
    let current = record.current.map(|reading| {
        measure(
            Measure::CURRENT.to_owned(),
            reading.current.0 * 1e3,
            "mA",
            most_current.map(|most| most.0 * 1e3),
            true,
        )
    });
    let contrast = record.glass.as_ref().and_then(|figures| figures.contrast);
    let contrast = contrast.map(|ratio| {
        measure(
            Measure::CONTRAST.to_owned(),
            ratio,
            "",
            Some(fixture.glass.least_contrast().into()),
            false,
        )
    });
    // At the rig's floor, a sweep has measured the rig.
    let margins = record.margins.iter().filter(|margin| !margin.at_floor()).map(|margin| {
        let limit = (margin.limit.bound != Bound::Typical).then(|| margin.limit.value.as_ns());
        measure(
            format!("{} needed", margin.limit.kind.name),
            margin.works_at.as_ns(),
            "ns",
            limit,
            true,
        )
    });
    let answers = record.timing.iter().filter(|timing| {
        timing.limit.kind.side() == Side::Module && timing.verdict != Verdict::NotChecked
    });
    let answers = answers.filter_map(|Measurement { limit, value, .. }| {
        Some(measure(
            format!("{} measured", limit.kind.name),
            value.map(Time::as_ns)?,
            "ns",
            Some(limit.value.as_ns()),
            limit.kind.is_ceiling(),
        ))
    });
    current.into_iter().chain(contrast).chain(margins).chain(answers).collect()
}

fn timing(measurement: &Measurement) -> Timing {
    let limit = &measurement.limit;
    Timing {
        name: limit.kind.name.to_owned(),
        side: limit.kind.side().to_string(),
        bound: limit.bound.to_string(),
        limit_ns: limit.value.as_ns(),
        value_ns: measurement.value.map(Time::as_ns),
        is_mean: measurement.statistic == Statistic::Mean,
        uncertainty_ns: measurement.uncertainty.as_ns(),
        verdict: measurement.verdict,
        reason: measurement.reason.map(str::to_owned),
        waveform: measurement.waveform.clone(),
    }
}
