//! Holds a unit against the user's reference, which is a promise as a sheet is.

use lcdrig_base::error::{InputError, suggest};
use lcdrig_base::units::{Amps, Bytes};
use lcdrig_base::verdict::Verdict;
use lcdrig_base::yaml::{Invalid, require};
use lcdrig_evidence::diagnosis::Diagnosis;
use lcdrig_module::fixture::Flaw;
use lcdrig_rig::hardware::Reading;

use crate::bench::{Bench, Case, Margin, Outcome, Seen, Stop, Subject, Weight};
use crate::reference::{Loaded, hex};

pub const NAME: &str = "reference";
const UNLIKE: &str = "unlike-reference";

impl Loaded {
    /// Refuses all that would leave a part of the file without effect.
    pub fn admit(&self, subject: &Subject, rig_is_simulated: bool) -> Result<(), InputError> {
        self.fit(subject, rig_is_simulated).map_err(|invalid| self.document.error(&invalid))
    }

    fn fit(&self, subject: &Subject, rig_is_simulated: bool) -> Result<(), Invalid> {
        let (unit, fixture) = (&self.unit, &subject.fixture);
        require(
            rig_is_simulated || !unit.simulated,
            "simulated",
            "it was learned on a simulated rig and cannot judge a real module; run `lcdrig learn` on a known-good unit",
        )?;
        require(
            unit.module == fixture.id,
            "module",
            format_args!(
                "it is the reference of {}, and cannot judge a {}",
                unit.module, fixture.id
            ),
        )?;
        let one_of = |name: &String, key: String, what: &str, known: Vec<&str>| {
            let problem = format!("`{name}` is no {what}; {}", suggest(name, &known));
            require(known.contains(&name.as_str()), key, problem)
        };
        let limits = || fixture.timing.0.iter();
        let swept =
            || limits().filter(|limit| subject.cases.sweepable().contains(&limit.kind.interval));
        for name in unit.margins.keys() {
            let known = swept().map(|limit| limit.kind.name).collect();
            one_of(name, format!("margins.{name}"), "margin of this module", known)?;
        }
        let studies = subject.cases.studies();
        for (name, value) in &unit.switches {
            let key = format!("switches.{name}");
            let switches = subject.twins.switches();
            one_of(
                name,
                key.clone(),
                "switch of this module",
                switches.iter().map(|&(name, _)| name).collect(),
            )?;
            let is_compared = studies
                .iter()
                .any(|study| study.switch == name && study.weight != Weight::Variable);
            if let Some((_, listed)) =
                switches.iter().find(|(switch, _)| switch == name && is_compared)
            {
                one_of(value, key, "setting of it", listed.to_vec())?;
            }
        }
        for name in &unit.tolerances.same {
            let compared = studies.iter().filter(|study| study.weight != Weight::Variable);
            let known =
                compared.map(|study| study.switch).filter(|&name| unit.switches.contains_key(name));
            let what = "switch that is listed under `switches`, and in which good units agree";
            one_of(name, "tolerances.same".to_owned(), what, known.collect())?;
        }
        let has_rom = studies.iter().any(|study| study.switch == "rom");
        require(unit.rom.is_empty() || has_rom, "rom", "this module has no character ROM")?;
        require(unit.rom.keys().all(u8::is_ascii), "rom", "ROM codes end at 0x7F")
    }

    fn unlike(
        &self,
        bench: &mut Bench,
        kind: &'static str,
        place: String,
        message: String,
        key: &str,
    ) -> Stop {
        let advice =
            format!("{message}; if such a unit is good, change {}", self.document.locate(key));
        bench.blame(Diagnosis::new(bench.fixture, kind, [place], advice));
        Stop::Fail(message)
    }
}

/// `None` where there is nothing to hold it against.
pub(super) fn hold_current(bench: &mut Bench, reading: Reading) -> Option<Outcome> {
    let reference = bench.plan.unit_reference.as_ref()?;
    let (usual, tolerance) = (reference.unit.current?, reference.unit.tolerances.current);
    // The reference's figure came from such a meter too.
    let allowed = usual.0 * tolerance.share() + 2.0 * reading.uncertainty.0;
    let (current, apart) = (reading.current, reading.current.0 - usual.0);
    if apart.abs() <= allowed {
        bench.note(format!("within {tolerance} of the reference's {usual}"));
        return Some(Ok(()));
    }
    let (kind, side) =
        if current > Amps(usual.0) { ("over-current", "over") } else { (UNLIKE, "under") };
    let message =
        format!("the module draws {current}, more than {tolerance} {side} the reference's {usual}");
    Some(Err(reference.unlike(bench, kind, "current".to_owned(), message, "tolerances.current")))
}

pub(super) fn hold_margins(bench: &mut Bench) -> Outcome {
    let Some(reference) = &bench.plan.unit_reference else { return Ok(()) };
    let tolerance = reference.unit.tolerances.margins;
    let too_slow = |margin: &Margin| {
        let name = margin.limit.kind.name;
        let (usual, fails_at) = (*reference.unit.margins.get(name)?, margin.fails_at?);
        let allowed = (usual + margin.uncertainty).as_ns() * (1.0 + tolerance.share());
        let needs = margin.works_at;
        ((fails_at - margin.uncertainty).as_ns() > allowed).then(|| {
            (name, format!("for {name} the module needs {needs}, more than {tolerance} over the reference's {usual}"))
        })
    };
    match bench.record.margins.iter().find_map(too_slow) {
        Some((name, message)) => {
            Err(reference.unlike(bench, UNLIKE, name.to_owned(), message, "tolerances.margins"))
        }
        None => Ok(()),
    }
}

/// Adds to what the glass check has found.
pub(super) fn hold_contrast(bench: &mut Bench) {
    let Some(reference) = &bench.plan.unit_reference else { return };
    let (record, tolerance) = (&mut *bench.record, reference.unit.tolerances.contrast);
    let seen = record.glass.as_ref().and_then(|figures| figures.contrast);
    let Some((ratio, usual)) = seen.zip(reference.unit.contrast) else { return };
    let is_known = record.diagnosis.iter().any(|found| found.kind == Flaw::LowContrast.kind());
    // Photos that leave a doubt may have lost their contrast to the same cause.
    if ratio - 1.0 < (usual - 1.0) * (1.0 - tolerance.share()) && !is_known && !record.is_partial {
        let message = format!(
            "the contrast ratio is {ratio:.2}, and the reference's {usual:.2}; if such a unit is good, change {}",
            reference.document.locate("tolerances.contrast")
        );
        record.diagnosis.push(Diagnosis::on_glass(
            bench.fixture,
            Flaw::LowContrast,
            Vec::new(),
            message.clone(),
        ));
        record.verdict = Verdict::Fail;
        record.message.get_or_insert(message);
    }
}

/// `None` where there is nothing to hold the case's glyphs against.
pub fn hold_rom(bench: &mut Bench) -> Option<Outcome> {
    let reference =
        bench.plan.unit_reference.as_ref().filter(|reference| !reference.unit.rom.is_empty())?;
    let differs = |(code, rows): &&(u8, Vec<u8>)| {
        reference.unit.rom.get(code).is_some_and(|usual| *usual != hex(rows))
    };
    let codes: Vec<u8> = bench.record.rom.iter().filter(differs).map(|&(code, _)| code).collect();
    let Some(first) = codes.first().map(|code| format!("{code:#04X}")) else {
        bench.note("the ROM is the reference's");
        return Some(Ok(()));
    };
    let message = format!(
        "{} of the ROM's characters differ from the reference's, the first {first}",
        codes.len()
    );
    Some(Err(reference.unlike(bench, "rom-glyph", first, message, "rom")))
}

/// Whether the unit behaves as the reference did, where the datasheets are silent.
pub fn case() -> Case {
    Case::new(NAME, |bench| {
        let mut outcome =
            Err(Stop::NotChecked("the reference has no switch to compare".to_owned()));
        let Some(reference) = &bench.plan.unit_reference else { return outcome };
        for study in bench.subject.cases.studies() {
            let name = study.switch;
            let Some(usual) =
                reference.unit.switches.get(name).filter(|_| study.weight != Weight::Variable)
            else {
                continue;
            };
            let found = match study.run(bench)? {
                Seen::Hidden(reason) => {
                    bench.not_checked(name, reason);
                    continue;
                }
                Seen::Value(value) | Seen::Strange(value) => value,
            };
            outcome = outcome
                .or_else(|stop| if let Stop::NotChecked(_) = stop { Ok(()) } else { Err(stop) });
            if found == *usual {
                continue;
            }
            let message = format!("{name} is {found}, and on the reference {usual}");
            let is_more_ram = matches!((found.parse::<Bytes>(), usual.parse()), (Ok(size), Ok(least)) if size > least);
            if is_more_ram
                || outcome.is_err()
                || !reference.unit.tolerances.same.iter().any(|same| same == name)
            {
                bench.note(format!("{message}, so this may be another chip"));
            } else {
                outcome = Err(reference.unlike(
                    bench,
                    UNLIKE,
                    name.to_owned(),
                    message,
                    "tolerances.same",
                ));
            }
        }
        outcome
    })
}
