//! A soak's checks: the suite's cases, held against the unit's own baseline.

use std::collections::BTreeMap;
use std::sync::Arc;

use lcdrig_base::error::{InputError, RigError};
use lcdrig_base::picture::Picture;
use lcdrig_base::verdict::Verdict;
use lcdrig_evidence::diagnosis::Diagnosis;
use lcdrig_module::fixture::{Banks, Flaw};
use lcdrig_protocol::Pattern;
use lcdrig_records::record::Measure;
use lcdrig_records::record::soak::Event;
use lcdrig_rig::dut::DutError;
use lcdrig_suite::bench::{Case, CaseRecord, Entry, Stop, Subject};
use lcdrig_suite::cases::{current, glass, margin, ram};
use lcdrig_suite::reference::Loaded;

use super::profile::{Phase, Step};
use super::{Halt, Soak};
use crate::attempts;

/// More than this many are no longer chance, but an intermittent failure.
const MOST_UPSETS: u32 = 3;
/// Up to this size a March is quick enough for every interval.
const SMALL_RAM: usize = 4096;

#[derive(Clone)]
pub struct Suites {
    pub baseline: Vec<Entry>,
    interval: Vec<Entry>,
    last: Vec<Entry>,
    /// Switches the display on.
    start: Entry,
}

impl Suites {
    pub fn new(subject: &Arc<Subject>, reference: Option<&Loaded>) -> Result<Self, InputError> {
        let entries = Entry::all(std::slice::from_ref(subject), &[])?;
        let mut baseline = Entry::with_margins(Entry::with_reference(entries, reference));
        let mut last = baseline.clone();
        let first_picture = last
            .iter()
            .find(|entry| entry.case.golden.is_some())
            .map(|entry| entry.case.name.clone());
        let has_small_ram = subject.fixture.anatomy.cells <= SMALL_RAM;
        let is_regular = |case: &Case| {
            let names = [current::NAME, "timing", "address_lines", margin::NAME, glass::NAME];
            case.gate
                || names.contains(&case.name.as_str())
                || Some(&case.name) == first_picture.as_ref()
                || has_small_ram && ram::is_case(case)
        };
        let mut interval: Vec<_> =
            last.iter().filter(|entry| is_regular(&entry.case)).cloned().collect();
        if !has_small_ram {
            interval.insert(interval.len() - 1, Entry::new(subject, ram::retention_of_least_ram()));
        }
        // A failed gate would switch the module off, and then it is no longer a reset that is tried.
        [&mut baseline, &mut interval, &mut last]
            .into_iter()
            .flatten()
            .for_each(|entry| entry.case.gate = false);
        let start = Case::new("start", |bench| {
            let (width, height) = bench.fixture.screen_size;
            bench.subject.cases.show(bench, &Picture::blank(width, height))
        });
        Ok(Self { baseline, interval, last, start: Entry::new(subject, start) })
    }
}

/// One pass over some cases.
#[derive(Default)]
struct Round {
    records: Vec<CaseRecord>,
    values: BTreeMap<String, f64>,
    /// What is wrong with the contrast, where the chamber may be the cause.
    drift: Option<String>,
}

impl Round {
    fn with(&self, verdict: Verdict) -> Option<&CaseRecord> {
        self.records.iter().find(|record| record.verdict == verdict)
    }

    fn complaint(&self, verdict: Verdict) -> Option<String> {
        self.with(verdict).map(|record| {
            format!("{}: {}", record.case_name(), record.message.as_deref().unwrap_or_default())
        })
    }
}

impl Soak<'_, '_> {
    fn run_case(&mut self, entry: &Entry) -> Result<CaseRecord, Halt> {
        let mut record = self.session.run(entry);
        self.standing = None;
        let was_cut_off = self.session.forget_cases();
        match record.verdict {
            Verdict::Error => Err(RigError(record.message.take().unwrap_or_default()).into()),
            Verdict::Fail if was_cut_off => Err(Halt::CutOff(Box::new(record))),
            _ => Ok(record),
        }
    }

    /// Stops at the first failure.
    fn round(&mut self, step: &Step) -> Result<Round, Halt> {
        let mut entries = match step.phase {
            Phase::Before => self.suites.baseline.clone(),
            Phase::Exposure(_) => self.suites.interval.clone(),
            Phase::After => self.suites.last.clone(),
        };
        // A sheet's current is for room conditions, so in a chamber only the baseline counts.
        for entry in entries.iter_mut().filter(|_| step.is_in_chamber()) {
            if entry.case.name == current::NAME {
                entry.case = current::reading_case();
            }
        }
        let mut round = Round::default();
        for entry in &entries {
            let mut record = self.run_case(entry)?;
            round.values.extend(
                attempts::measures(&self.fixture, &record)
                    .into_iter()
                    .map(|measure| (measure.name, measure.value)),
            );
            self.hold_current(&mut record);
            if step.phase != Phase::Before {
                round.drift = round.drift.or(self.hold_contrast(&mut record, step));
                self.miss_instruments(&mut record);
            }
            let failed = record.verdict == Verdict::Fail;
            round.records.push(record);
            if failed {
                break;
            }
        }
        Ok(round)
    }

    fn baseline(&self, name: &str) -> Option<f64> {
        self.log.tally.baseline.as_ref()?.get(name).copied()
    }

    /// A meter or camera that has gone since the baseline must not leave a pass behind.
    fn miss_instruments(&self, record: &mut CaseRecord) {
        let measure = match record.case_name() {
            current::NAME if record.current.is_none() => Measure::CURRENT,
            glass::NAME => Measure::CONTRAST,
            _ => return,
        };
        if record.verdict == Verdict::NotChecked && self.baseline(measure).is_some() {
            record.verdict = Verdict::Inconclusive;
        }
    }

    /// The baseline is held to itself, which shows at once a meter that is too coarse.
    fn hold_current(&self, record: &mut CaseRecord) {
        let Some(reading) = record.current else {
            return;
        };
        let first = self.baseline(Measure::CURRENT).unwrap_or(reading.current.0 * 1e3);
        // The baseline came from the same meter, and so is at most as uncertain.
        let (now, uncertainty, ratio) =
            (reading.current.0 * 1e3, reading.uncertainty.0 * 1e3, self.terms.current_ratio);
        let message = format!(
            "the module draws {}, {:.2} times its first {first:.3} mA; the most allowed is {ratio} times",
            reading.current,
            now / first
        );
        if now - uncertainty > ratio * (first + uncertainty) {
            record.diagnosis =
                vec![Diagnosis::new(&self.fixture, "over-current", [], message.clone())];
            (record.verdict, record.message) = (Verdict::Fail, Some(message));
        } else if record.verdict != Verdict::Fail
            && now + uncertainty > ratio * (first - uncertainty)
        {
            (record.verdict, record.message) = (
                Verdict::Inconclusive,
                Some(format!(
                    "{message}, which the meter cannot tell at +/- {}; fit a larger shunt",
                    reading.uncertainty
                )),
            );
        }
    }

    /// Contrast moves with temperature by its nature, so in a chamber it can only be found drifting,
    /// unless glass that worked at this very temperature goes blank.
    fn hold_contrast(&self, record: &mut CaseRecord, step: &Step) -> Option<String> {
        let contrast = record.glass.as_ref()?.contrast;
        let is_in_chamber = step.is_in_chamber();
        let first = if is_in_chamber {
            self.log.tally.step_contrast.filter(|_| self.in_band)
        } else {
            self.baseline(Measure::CONTRAST)
        };
        let has_gone_blank = first.is_some()
            && record.diagnosis.iter().any(|found| found.kind == Flaw::Blank.kind());
        let (change, allowed) = (
            contrast.zip(first).map(|(now, first)| 100.0 * (now / first - 1.0)),
            self.terms.contrast_change_percent,
        );
        if let Some(change) =
            change.filter(|change| change.abs() > allowed && record.verdict != Verdict::Fail)
        {
            let message = format!(
                "the contrast has moved by {change:+.0}% from its first value; the most allowed is {allowed}%"
            );
            record.diagnosis = vec![Diagnosis::on_glass(
                &self.fixture,
                Flaw::LowContrast,
                Vec::new(),
                message.clone(),
            )];
            (record.verdict, record.message) = (Verdict::Fail, Some(message));
        }
        (is_in_chamber && is_of_contrast(record) && !has_gone_blank).then(|| {
            record.verdict = Verdict::Inconclusive;
            record.message.clone().unwrap_or_default()
        })
    }

    /// Tells a lasting failure from an upset by trying again after a reset. `trouble` is what led to this check.
    pub(super) fn check(&mut self, step: &Step, trouble: Option<String>) -> Result<Verdict, Halt> {
        // Kept in the soak, so that a rig error from here on does not erase it.
        let now_s = self.now_s();
        self.suspicion = self.suspicion.take().or(trouble.map(|trouble| (trouble, now_s)));
        let mut round = self.round(step)?;
        if let Some(complaint) = round.complaint(Verdict::Fail) {
            let since_s = self.suspicion.take().map_or(self.now_s(), |(_, since_s)| since_s);
            self.suspicion = Some((complaint, since_s));
            round = self.round(step)?;
        }
        let (trouble, noticed_s) = self.suspicion.take().unzip();
        let noticed_s = noticed_s.unwrap_or(now_s);
        self.log.position.at_s = self.now_s();
        let verdict = Verdict::overall(round.records.iter().map(|record| record.verdict));
        if !matches!(step.phase, Phase::Exposure(_)) && verdict != Verdict::Inconclusive {
            let prefix = if step.phase == Phase::Before { "baseline" } else { "final" };
            round
                .records
                .iter()
                .filter(|record| record.verdict != Verdict::Fail)
                .for_each(|record| self.keep(prefix, record));
        }
        if let Some(record) = round.with(Verdict::Fail) {
            let drifting_since = self.log.tally.drifting_since_s.filter(|_| is_of_contrast(record));
            self.fail(record, drifting_since.unwrap_or(noticed_s));
        } else if let Some(message) = trouble {
            self.log.add(Event::Upset { message: format!("{message}; a reset cured it") });
            if self.log.tally.upsets > MOST_UPSETS {
                let message = format!(
                    "{} upsets, and up to {MOST_UPSETS} count as chance; the last: {message}",
                    self.log.tally.upsets
                );
                self.fail(&self.own_record("upsets", Verdict::Fail, Some(message)), noticed_s);
            }
        }
        round.drift.take().into_iter().for_each(|message| self.log.add(Event::Drift { message }));
        let message = round.complaint(verdict).filter(|_| verdict != Verdict::Pass);
        self.log.add(match step.phase {
            Phase::Before if verdict == Verdict::Pass => Event::Baseline { values: round.values },
            _ => Event::Check { values: round.values, verdict, message },
        });
        Ok(verdict)
    }

    fn shown_cells(&self) -> Banks {
        let (anatomy, glass) = (self.fixture.anatomy, &self.fixture.glass);
        // A row of a T6963C takes up to twice its visible bytes.
        let cells = anatomy.cells.min((glass.width * glass.height / 4).max(32));
        Banks { cells, ..anatomy.banks() }
    }

    /// Reads back the pattern that has stood since it was written. Says what is wrong with it.
    pub(super) fn read_back(&mut self) -> Result<Option<String>, Halt> {
        let (banks, is_readable) = (self.shown_cells(), self.fixture.anatomy.is_readable);
        let cells = banks.total();
        let Some(pattern) = self.standing.filter(|_| is_readable) else {
            return Ok(None);
        };
        match self.dut().compare_banks(banks, pattern) {
            Ok(found) => {
                self.log.position.cells_read += cells as u64;
                self.log.position.cells_wrong += u64::from(found.count);
                let first = || {
                    self.suites.start.subject.diagnoser.describe_cell(ram::first_wrong_cell(&found))
                };
                Ok((found.count > 0).then(|| {
                    format!(
                        "{} of {cells} cells changed while a pattern stood, first {}",
                        found.count,
                        first()
                    )
                }))
            }
            Err(error) => self.trouble_from(error).map(Some),
        }
    }

    /// Each pattern is followed by its inverse, so that every dot is on for half the time.
    pub(super) fn next_pattern(&mut self) -> Result<Option<String>, Halt> {
        if self.standing.is_none() {
            let start = self.suites.start.clone();
            if let CaseRecord { verdict: Verdict::Fail, message, .. } = self.run_case(&start)? {
                return Ok(message);
            }
        }
        self.patterns_shown += 1;
        let flip =
            ((self.patterns_shown / 2) as u8).wrapping_mul(37) ^ [0, 0xFF][self.patterns_shown % 2];
        let (pattern, banks) = (Pattern::Scrambled(flip), self.shown_cells());
        match self.dut().fill_banks(banks, pattern).and_then(|()| self.dut().flush()) {
            Ok(()) => {
                self.standing = Some(pattern);
                Ok(None)
            }
            Err(error) => self.trouble_from(error).map(Some),
        }
    }

    pub(super) fn trouble_from(&mut self, error: DutError) -> Result<String, Halt> {
        self.standing = None;
        match error {
            DutError::Rig(error) => Err(error.into()),
            DutError::Module(_) => Ok(Stop::from(error).to_string()),
            DutError::OverCurrent { current, .. } => {
                let record = self.own_record(
                    current::NAME,
                    Verdict::Fail,
                    Some(Stop::from(error).to_string()),
                );
                Err(Halt::CutOff(Box::new(CaseRecord {
                    diagnosis: vec![Diagnosis::over_current(&self.fixture, current)],
                    ..record
                })))
            }
        }
    }
}

fn is_of_contrast(record: &CaseRecord) -> bool {
    let kinds = [Flaw::LowContrast, Flaw::Blank].map(Flaw::kind);
    record.verdict == Verdict::Fail
        && !record.diagnosis.is_empty()
        && record.diagnosis.iter().all(|found| kinds.contains(&found.kind))
}
