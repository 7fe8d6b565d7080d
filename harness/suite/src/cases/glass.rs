//! The `glass` case: each pattern is shown, and a camera or an operator looks at it.

use std::path::PathBuf;
use std::time::Instant;

use lcdrig_base::picture::Photo;
use lcdrig_base::units::Time;
use lcdrig_base::verdict::{Basis, Class, Verdict};
use lcdrig_evidence::diagnosis::Diagnosis;
use lcdrig_evidence::glass::{self, Assessment, Figures, Layout, Pattern, Seat, Witness};
use lcdrig_module::fixture::Flaw;

use lcdrig_rig::dut::Dut;

use super::reference;
use crate::bench::{Bench, Case, Operator, Outcome, Question, Stop, Topic};

pub const NAME: &str = "glass";
pub const UNSEEN: &str =
    "there is no camera or operator, and no read-back sees a missing row or segment";
pub(super) const SIZES_DIFFER: &str = "the camera's photos are not all of one size";
/// Then the module is switched off, as a still picture must not stand on it for hours.
const OPERATOR_PATIENCE: Time = Time::ms(600_000);

pub fn case() -> Case {
    Case::new(NAME, |bench| {
        let patterns = glass::patterns(bench.fixture);
        if bench.plan.viewing.operator == Operator::Looks {
            return ask_operator(bench, &patterns);
        }
        let (fixture, goldens, seat) = (bench.fixture, &bench.plan.goldens, seat(bench));
        let judge = |photos: &[Photo]| {
            let layout = Layout::find(goldens, fixture, photos[0].simulated)?;
            Ok(glass::judge(fixture, photos, layout.as_ref(), seat))
        };
        // Traffic can make a screen flicker, so nothing but a pass rests on photos taken beside it.
        let early = bench.learned.take().map(|EarlyPhotos(photos)| judge(&photos)).transpose()?;
        let mut assessment = match early {
            Some(early) if early.verdict == Verdict::Pass && early.longer_wait.is_none() => early,
            _ => once_settled(bench, &patterns, judge)?,
        };
        if (is_blank(&assessment) || assessment.sees_no_module)
            && bench.plan.viewing.operator == Operator::AtHand
        {
            confirm_blank(bench, &patterns[0])?;
            if std::mem::take(&mut assessment.sees_no_module) {
                let message = "the operator saw that the glass shows nothing".to_owned();
                assessment.diagnosis =
                    vec![Diagnosis::on_glass(fixture, Flaw::Blank, Vec::new(), message.clone())];
                (assessment.verdict, assessment.message) = (Verdict::Fail, Some(message));
                assessment.figures.seen_by = Witness::Operator;
            }
        }
        conclude(bench, assessment)
    })
}

fn is_blank(assessment: &Assessment) -> bool {
    assessment.diagnosis.iter().any(|found| found.kind == Flaw::Blank.kind())
}

/// Takes the photos again with longer waits, for as long as the glass may not have settled in them.
fn once_settled(
    bench: &mut Bench,
    patterns: &[Pattern],
    mut judge: impl FnMut(&[Photo]) -> Outcome<Assessment>,
) -> Outcome<Assessment> {
    const MOST_RETAKES: usize = 3;
    const LONGEST_WAIT: Time = Time::ms(60_000);
    let mut wait = usual_wait(bench);
    let mut assessment = judge(&photograph(bench, patterns, wait)?)?;
    for _ in 0..MOST_RETAKES {
        let Some(factor) = assessment.longer_wait.filter(|_| wait < LONGEST_WAIT) else { break };
        wait = (wait * factor.ceil() as i64).min(LONGEST_WAIT);
        let before =
            std::mem::replace(&mut assessment, judge(&photograph(bench, patterns, wait)?)?);
        let ghosts = before.figures.ghost.zip(assessment.figures.ghost);
        if before.message == assessment.message
            && ghosts.is_none_or(|(before, now)| now > before - 0.05)
        {
            return Ok(assessment);
        }
    }
    if wait > usual_wait(bench) {
        assessment.notes.push(format!(
            "the picture had not settled, so the photos were taken again, each after {wait}"
        ));
    }
    Ok(assessment)
}

/// Keeps the places of a known-good unit's segments at `path`.
pub fn learning_case(path: PathBuf) -> Case {
    Case::new(NAME, move |bench| {
        let (fixture, mut layout) = (bench.fixture, None);
        let mut assessment = once_settled(bench, &glass::patterns(fixture), |photos| {
            let assessment;
            (assessment, layout) = glass::learn(fixture, photos);
            Ok(assessment)
        })?;
        if let Some(layout) = layout {
            layout.save(&path)?;
            assessment.notes.push(format!("wrote {}", path.display()));
        }
        conclude(bench, assessment)
    })
}

/// For photos that someone takes by hand. It judges nothing.
pub fn showing_case() -> Case {
    Case::new(NAME, |bench| {
        for pattern in glass::patterns(bench.fixture) {
            show(bench, &pattern)?;
            let prompt = &format!("Take the photo `{}`, then press Enter.", pattern.name);
            ask(bench, &Question { prompt, keys: "\n", ..Question::default() })?;
        }
        Ok(())
    })
}

/// Returns once the liquid crystal has settled.
fn show(bench: &mut Bench, pattern: &Pattern) -> Outcome {
    bench.subject.cases.show(bench, &pattern.picture)?;
    Ok(bench.dut.idle(usual_wait(bench))?)
}

pub(super) fn usual_wait(bench: &Bench) -> Time {
    let settle = bench.dut.camera.as_ref().and_then(|camera| camera.settle());
    settle.unwrap_or(bench.fixture.glass.settle())
}

pub(super) fn seat(bench: &Bench) -> Option<Seat> {
    bench.dut.camera.as_ref()?.seat()
}

struct EarlyPhotos(Vec<Photo>);

/// Works on the bus until the given time at the latest. Returns whether the photos are still wanted.
pub(super) type Chore<'a> = &'a mut dyn FnMut(&mut Dut, Time) -> bool;

pub(super) fn may_photograph_early(bench: &Bench) -> bool {
    let viewing = &bench.plan.viewing;
    viewing.glass_follows
        && viewing.operator != Operator::Looks
        && bench.dut.camera.is_some()
        && bench.tape.is_none()
        && bench.may_take_short_cuts()
}

/// Takes the photos for the glass case, with `chore` done while each picture settles.
pub(super) fn photograph_early(bench: &mut Bench, chore: Chore) -> Outcome {
    match photograph_beside(bench, &glass::patterns(bench.fixture), usual_wait(bench), chore) {
        Ok(photos) => bench.learned.keep(EarlyPhotos(photos)),
        // The glass case will meet it again, and say so.
        Err(Stop::Error(_) | Stop::NotChecked(_)) => {}
        Err(stop) => return Err(stop),
    }
    Ok(())
}

pub(super) fn photograph(
    bench: &mut Bench,
    patterns: &[Pattern],
    wait: Time,
) -> Outcome<Vec<Photo>> {
    photograph_beside(bench, patterns, wait, &mut |_, _| true)
}

fn photograph_beside(
    bench: &mut Bench,
    patterns: &[Pattern],
    wait: Time,
    chore: Chore,
) -> Outcome<Vec<Photo>> {
    /// The bus is still for several frames before each photo.
    const QUIET: Time = Time::ms(100);
    if bench.dut.camera.is_none() {
        return Err(Stop::NotChecked(UNSEEN.to_owned()));
    }
    let mut photos: Vec<Photo> = Vec::new();
    for pattern in patterns {
        bench.subject.cases.show(bench, &pattern.picture)?;
        bench.dut.flush()?;
        let mut left = wait;
        if bench.may_take_short_cuts() {
            let settled = bench.dut.now() + wait;
            if !chore(bench.dut, settled - QUIET) {
                return Err(Stop::NotChecked("the photos are no longer wanted".to_owned()));
            }
            left = (settled - bench.dut.now()).max(wait.min(QUIET));
        }
        bench.dut.idle(left)?;
        let photo = bench.dut.photograph()?;
        if photos.first().is_some_and(|first| first.size() != photo.size()) {
            return Err(Stop::Error(SIZES_DIFFER.to_owned()));
        }
        if let Some(folder) = &bench.plan.viewing.keep_photos {
            photo.save(&folder.join(format!("{}.png", pattern.name)))?;
        }
        photos.push(photo);
    }
    // Noise alone tells two true photos apart.
    if photos.iter().all(|photo| photo.pixels == photos[0].pixels) {
        return Err(Stop::Error(
            "the camera gives the very same picture every time; check its command".to_owned(),
        ));
    }
    Ok(photos)
}

fn conclude(bench: &mut Bench, assessment: Assessment) -> Outcome {
    if let Some(annotated) = &assessment.annotated {
        let path = bench.folder().map(|folder| folder.join("glass.png"));
        bench
            .keep(path.and_then(|path| annotated.save(&path, bench.origin()).map(|()| vec![path])));
    }
    if assessment.sees_no_module {
        return Err(Stop::Error(assessment.message.unwrap_or_default()));
    }
    bench.record.take_in(assessment);
    reference::hold_contrast(bench);
    let message = bench.record.message.clone().unwrap_or_default();
    match bench.record.verdict {
        Verdict::Pass => Ok(()),
        Verdict::Fail => Err(Stop::Fail(message)),
        _ => Err(Stop::Inconclusive(message)),
    }
}

fn ask(bench: &mut Bench, question: &Question) -> Outcome<char> {
    let (asked, mut alive) = (Instant::now(), Ok(()));
    let is_patient = || asked.elapsed() < OPERATOR_PATIENCE.into();
    let mut keep_waiting = || {
        alive = bench.dut.keep_alive();
        alive.is_ok() && is_patient()
    };
    let console = bench.plan.viewing.console.as_ref();
    let key = console.and_then(|console| console.ask(question, &mut keep_waiting));
    alive?;
    key.ok_or_else(|| {
        let within =
            if is_patient() { String::new() } else { format!(" within {OPERATOR_PATIENCE}") };
        Stop::Inconclusive(format!("the operator gave no answer{within}"))
    })
}

/// A person is surer than the photos of whether the camera faces dead glass, or something else.
fn confirm_blank(bench: &mut Bench, all_on: &Pattern) -> Outcome {
    show(bench, all_on)?;
    let lead = format!(
        "The camera sees nothing. Look at the glass yourself; it should show {}.",
        all_on.looks
    );
    let prompt = "Is it blank? b blank, w it works:";
    let (lead, topic) = (Some(lead.as_str()), Some(Topic::Blank(&all_on.picture)));
    match ask(bench, &Question { lead, prompt, keys: "bw", topic, ..Question::default() })? {
        'b' => Ok(()),
        _ => Err(Stop::Error(
            "the camera does not see glass that works; aim it at the module".to_owned(),
        )),
    }
}

fn ask_operator(bench: &mut Bench, patterns: &[Pattern]) -> Outcome {
    let mut answers = vec![('b', Flaw::Blank, "blank")];
    match bench.fixture.segments() {
        Some(_) => answers.push(('s', Flaw::Segment, "segment wrong")),
        None => answers.extend([
            ('r', Flaw::Row, "row wrong"),
            ('c', Flaw::Column, "column wrong"),
            ('d', Flaw::Dot, "dot wrong"),
        ]),
    }
    answers.extend([
        ('j', Flaw::Bridge, "neighbours joined"),
        ('f', Flaw::LowContrast, "too faint"),
        ('n', Flaw::Other, "otherwise wrong"),
    ]);
    let menu: Vec<_> = answers.iter().map(|(key, _, words)| format!("{key} {words}")).collect();
    let menu = format!("If not: {}.", menu.join(", "));
    let keys: String = answers.iter().map(|&(key, ..)| key).chain(['y', '?']).collect();

    let mut unsure = None;
    for (index, pattern) in patterns.iter().enumerate() {
        show(bench, pattern)?;
        let lead = format!("Pattern {} of {}: {}.", index + 1, patterns.len(), pattern.looks);
        let question = Question {
            lead: Some(&lead),
            sketch: Some(&pattern.sketch),
            menu: Some(&menu),
            prompt: "Does the glass show that? y yes, ? cannot tell:",
            keys: &keys,
            topic: Some(Topic::Pattern {
                picture: &pattern.picture,
                number: index + 1,
                count: patterns.len(),
            }),
        };
        let key = match ask(bench, &question) {
            Err(Stop::Inconclusive(_)) if !bench.record.diagnosis.is_empty() => {
                unsure = Some(&pattern.name);
                break;
            }
            key => key?,
        };
        bench.rests_on(Basis::Glass);
        bench.record.glass = Some(Figures { seen_by: Witness::Operator, ..Figures::default() });
        unsure = unsure.or((key == '?').then_some(&pattern.name));
        if let Some(&(_, flaw, words)) = answers.iter().find(|&&(other, ..)| other == key) {
            let message = format!("the operator saw pattern `{}`: {words}", pattern.name);
            let found = Diagnosis::on_glass(bench.fixture, flaw, Vec::new(), message);
            let is_major = found.class == Class::Major;
            if bench.record.diagnosis.iter().all(|other| other.kind != found.kind) {
                bench.suspect(found);
            }
            // After a minor defect, a later pattern may still show a major one.
            if is_major {
                break;
            }
        }
    }
    bench.record.is_partial = unsure.is_some();
    match (bench.record.diagnosis.last(), unsure) {
        (Some(found), _) => Err(Stop::Fail(found.message.clone())),
        (None, Some(name)) => {
            Err(Stop::Inconclusive(format!("the operator could not tell on pattern `{name}`")))
        }
        (None, None) => Ok(()),
    }
}
