//! Studies a known-good unit, and makes its reference.

use lcdrig_base::error::InputError;
use lcdrig_base::units::Amps;
use lcdrig_base::verdict::Verdict;
use lcdrig_controllers as controllers;
use lcdrig_module::fixture::{Bound, Fixture};
use lcdrig_module::signal::Interval;
use lcdrig_suite::bench::{CaseRecord, Entry, Seen, Weight};
use lcdrig_suite::cases::study::{self, quantity};
use lcdrig_suite::reference::{UnitReference, hex};
use lcdrig_suite::session::{Session, verdict_of};

/// The whole suite with its margins, between the studies of power-up and all the others.
pub fn entries(fixture: &Fixture) -> Result<Vec<Entry>, InputError> {
    let subject = controllers::subject(fixture);
    let mut entries = Entry::with_margins(Entry::all(std::slice::from_ref(&subject), &[])?);
    entries.insert(0, Entry::new(&subject, study::power_up_case()));
    entries.push(Entry::new(&subject, study::case("study", subject.cases.studies())));
    Ok(entries)
}

pub struct Lesson {
    pub reference: UnitReference,
    /// What to change in the fixture, for such units to pass.
    pub advice: Vec<String>,
}

/// `None` if the rig or the bus gave out, so that the unit was not studied to the end.
pub fn conclude(fixture: &Fixture, session: &Session) -> Option<Lesson> {
    let records = &session.records;
    if records.iter().any(|record| record.skipped || record.verdict == Verdict::Error) {
        return None;
    }
    let current = records.iter().find_map(|record| record.current);
    let current = current.map(|reading| Amps(study::to_digits(reading.current.0, 3)));
    let by_meter = current.map_or(Seen::Hidden("the rig has no meter".to_owned()), |current| {
        Seen::Value(quantity(current))
    });
    let studied = records.iter().flat_map(|record| record.switches.iter().cloned());
    let switches: Vec<_> =
        studied.chain([("speed", speed(records)), ("current", by_meter)]).collect();

    let studies = controllers::subject(fixture).cases.studies();
    let has = |switch: &str, value: &str| {
        switches.iter().any(|(name, seen)| {
            *name == switch && matches!(seen, Seen::Value(found) if found == value)
        })
    };
    let is_explained = |record: &&CaseRecord| {
        let mut explained =
            studies.iter().filter_map(|study| Some((study.switch, study.explains?)));
        explained.any(|(switch, (value, cases))| {
            has(switch, value) && cases.contains(&record.case_name())
        })
    };
    let (explained, others): (Vec<_>, Vec<_>) = records.iter().partition(is_explained);

    let verdict = verdict_of(
        others
            .iter()
            .filter(|record| record.switches.is_empty())
            .map(|record| (record.case_name(), record.verdict)),
    );
    let source = format!(
        "lcdrig {} on rig {}, {}",
        env!("CARGO_PKG_VERSION"),
        session.plan.rig.name(),
        lcdrig_records::record::now().strftime("%Y-%m-%d")
    );
    let mut reference = UnitReference::new(&fixture.id, session.simulated, verdict, source);
    reference.current = current;
    for (name, seen) in switches.iter().cloned() {
        match seen {
            Seen::Value(value) => drop(reference.switches.insert(name.to_owned(), value)),
            Seen::Hidden(reason) => drop(reference.unseen.insert(name.to_owned(), reason)),
            Seen::Strange(observation) => {
                reference.unexplained.push(format!("{name}: {observation}"))
            }
        }
    }
    let features = studies.iter().filter(|study| study.weight == Weight::Feature);
    let features = features.map(|study| study.switch.to_owned());
    reference.tolerances.same =
        features.filter(|name| reference.switches.contains_key(name)).collect();
    others.into_iter().for_each(|record| take_in(&mut reference, record));
    let causes = explained.iter().flat_map(|record| &record.diagnosis);
    Some(Lesson { reference, advice: causes.map(|cause| cause.message.clone()).collect() })
}

fn take_in(reference: &mut UnitReference, record: &CaseRecord) {
    let of_case = |words: &String| format!("{}: {words}", record.case_name());
    let margins = record.margins.iter();
    reference
        .margins
        .extend(margins.map(|margin| (margin.limit.kind.name.to_owned(), margin.works_at)));
    reference.rom.extend(record.rom.iter().map(|(code, rows)| (*code, hex(rows))));
    if let Some(figures) = record.glass.as_ref().filter(|_| !record.is_partial) {
        reference.contrast = figures.contrast;
    }
    reference.notes.extend(record.notes.iter().map(of_case));
    if record.verdict > Verdict::Pass {
        let causes = record.diagnosis.iter().map(|cause| &cause.message);
        let mut words: Vec<_> = record.message.iter().chain(causes).map(of_case).collect();
        words.dedup();
        reference.unexplained.extend(words);
    }
}

/// The share of its limits that the chip needs, by the figure that is known best.
fn speed(records: &[CaseRecord]) -> Seen {
    let margins = records.iter().flat_map(|record| &record.margins).filter_map(|margin| {
        let (middle, limit) = ((margin.fails_at? + margin.works_at) / 2, &margin.limit);
        (limit.bound != Bound::Typical)
            .then(|| (middle, margin.works_at - middle + margin.uncertainty, limit.value))
    });
    let access = records.iter().flat_map(|record| &record.timing).filter_map(|timing| {
        let is_access = timing.limit.kind.interval == Interval::Access;
        Some((timing.value.filter(|_| is_access)?, timing.uncertainty, timing.limit.value))
    });
    let shares = margins
        .chain(access)
        .map(|(time, doubt, limit)| [time, doubt].map(|time| time.as_ns() / limit.as_ns()));
    match shares.min_by(|one, other| one[1].total_cmp(&other[1])) {
        Some([share, _]) => Seen::Value(format!("{:.0}%", 100.0 * share)),
        None => Seen::Hidden("nothing shows where the module stops working".to_owned()),
    }
}
