//! What the operator of `lcdrig inspect` sees and types.

use std::cell::RefCell;
use std::io::IsTerminal;
use std::sync::Arc;

use indicatif::{ProgressBar, ProgressStyle};
use lcdrig_base::error::Error;
use lcdrig_base::verdict::Verdict;
use lcdrig_jobs::inspection::typed::{self, Typed};
use lcdrig_jobs::inspection::{Attendant, Desk, Scan, Station};
use lcdrig_jobs::rigs::RigSetup;
use lcdrig_records::record::sample::Role;
use lcdrig_records::record::standing::{Count, Standing};
use lcdrig_records::record::{Defect, Seating, Summary};
use lcdrig_records::report::Report;
use lcdrig_suite::bench::{Console, Entry, Operator};
use lcdrig_suite::cases::glass;

use super::options;
use super::output::{Output, warn};
use super::terminal::{self, Colour, Prompt};

pub struct Screen {
    output: Output,
    /// While a unit is tested.
    bar: RefCell<Option<ProgressBar>>,
}

fn colour_of(verdict: Verdict) -> Colour {
    match verdict {
        Verdict::Pass => Colour::Green,
        Verdict::Fail => Colour::Red,
        _ => Colour::Yellow,
    }
}

impl Screen {
    pub fn new(output: Output) -> Self {
        Self { output, bar: RefCell::new(None) }
    }

    fn help(station: &Station) {
        let rows = (1..).zip(station.fixture.inspection.defects()).map(|(number, defect)| {
            vec![format!(":{number}"), defect.name, defect.class.to_string(), defect.what]
        });
        Output { json: true }.table("  ", &rows.collect::<Vec<_>>());
        warn(
            "Before a unit's scan, type a defect's number or name, and a note if you like: `:2 top left`.",
        );
        warn(
            ":clear takes them back. To add one to a unit that is done, log it and scan that unit again.",
        );
    }

    /// Gathers defects until `pick` makes a serial of a scan, or of a bare Enter (`None`).
    fn converse(
        station: &Station,
        standing: &Standing,
        question: &str,
        pick: impl Fn(Option<String>) -> Option<String>,
    ) -> Option<Scan> {
        let (mut cosmetic, mut was_warned) = (Vec::<Defect>::new(), false);
        loop {
            let logged: String = cosmetic
                .iter()
                .map(|defect| format!("[{} {}] ", defect.class, defect.kind))
                .collect();
            let Some(line) = Prompt::new(format_args!("{logged}{question}")).line() else {
                (!logged.is_empty()).then(|| {
                    warn(format_args!(
                        "warning: {logged}was given to no unit, and is NOT recorded."
                    ))
                });
                return None;
            };
            let scanned = match typed::read(
                &line,
                &station.fixture.inspection,
                station.pattern.as_ref(),
                standing,
            ) {
                Typed::Serial(serial) => Some(serial),
                Typed::Assent => None,
                Typed::Quit if cosmetic.is_empty() || was_warned => return None,
                other => {
                    was_warned = matches!(other, Typed::Quit);
                    match other {
                        Typed::Defect(defect) => cosmetic.push(defect),
                        Typed::Clear => cosmetic.clear(),
                        Typed::Unclear(problem) => warn(problem),
                        Typed::Quit => warn(format_args!(
                            "{logged}is for the next scan. Scan its unit, or type :quit again to drop it."
                        )),
                        _ => Self::help(station),
                    }
                    continue;
                }
            };
            let is_a_yes = scanned.is_none() && !line.is_empty();
            match pick(scanned) {
                Some(serial) => return Some(Scan { cosmetic, ..Scan::of(serial) }),
                None if is_a_yes => warn(format_args!(
                    "`{line}` is no serial, so nothing was done. Scan the next unit."
                )),
                None => {}
            }
        }
    }

    fn count(standing: &Standing) -> String {
        let class = |count: &Count| {
            let limit = count.plan.map(|plan| format!(" (reject at {})", plan.reject));
            format!(
                "{} {} in {}{}",
                count.defective,
                count.class,
                count.tested,
                limit.unwrap_or_default()
            )
        };
        format!(
            "  {} of {} tested; defective: {}",
            standing.sample.tested(),
            standing.lot.sample_size(),
            Vec::from_iter(standing.counts.iter().map(class)).join(", ")
        )
    }

    pub fn conclude(&self, report: &Report) {
        self.output.say("");
        if self.output.is_terminal() && report.verdict != Verdict::Inconclusive {
            self.output.say(terminal::banner(
                &report.disposition.to_uppercase(),
                colour_of(report.verdict),
            ));
        }
        let label = if report.simulated { " (simulated)" } else { "" };
        self.output.say(format_args!(
            "{}: {}{label}. {}",
            report.title, report.disposition, report.reason
        ));
        report.warnings.iter().for_each(|warning| self.output.say(format_args!("note: {warning}")));
        report
            .corrections
            .iter()
            .for_each(|correction| self.output.say(format_args!("on record: {correction}")));
    }
}

impl Attendant for Screen {
    fn is_attended(&self) -> bool {
        std::io::stdin().is_terminal()
    }

    fn console(&self) -> Arc<dyn Console> {
        terminal::console()
    }

    fn starting(&self, rig: &RigSetup) {
        self.output.say(options::banner(rig));
    }

    fn ask(&self, what: &str, check: &dyn Fn(&str) -> Result<(), String>) -> Option<String> {
        terminal::ask(what, check)
    }
}

impl Desk for Screen {
    fn introduce(&self, station: &Station, notes: &[String], scanning: bool) -> Result<(), Error> {
        let standing = station.standing()?;
        let Standing { lot, attempts, .. } = &standing;
        let verb = if attempts.is_empty() { "Lot" } else { "Resuming lot" };
        self.output.say(format_args!(
            "{verb} {} from {}: {} of {}",
            lot.name, lot.supplier, lot.terms.size, lot.module
        ));
        notes.iter().for_each(|note| self.output.say(format_args!("  {note}")));
        for (class, plan) in lot.terms.plans() {
            self.output.say(format_args!("  {class} defects: {plan}"));
        }
        if !attempts.is_empty() {
            self.output.say(Self::count(&standing));
        }
        for unit in standing.sample.all().filter(|unit| unit.awaits_reseat) {
            self.output.say(format_args!(
                "  {} is still to be seated again, and tested.",
                standing.serial_of(unit)
            ));
        }
        if scanning {
            self.output.say(match (standing.is_done(), lot.terms.sampling) {
                (false, Some(_)) => format!("\nDraw {} units at random.", lot.sample_size()),
                (false, None) => "\nEvery unit is inspected.".to_owned(),
                _ => "\nThe lot is decided. Retests are kept beside the first attempts.".to_owned(),
            });
            self.output
                .say("Look each unit over, seat it, and then scan it: the scan switches it on.");
            self.output.say("Type :list for the cosmetic defects, and :quit to stop for now.");
        }
        Ok(())
    }

    fn scan(&self, station: &Station, standing: &Standing, doubted: Option<&str>) -> Option<Scan> {
        let question =
            doubted.map(|serial| format!("Reseat {serial}, then scan it again or press Enter:"));
        let pick = |scanned: Option<String>| scanned.or(doubted.map(str::to_owned));
        Self::converse(station, standing, question.as_deref().unwrap_or("Serial:"), pick)
    }

    fn seat(&self, station: &Station, standing: &Standing, mut listed: Scan) -> Option<Scan> {
        let (lot, serial) = (&standing.lot, &listed.serial);
        let verb = if standing.unit(serial).is_some_and(|unit| unit.awaits_reseat) {
            "Reseat"
        } else {
            "Seat"
        };
        let pick = |scanned: Option<String>| match scanned {
            Some(other) if lot.unit_key(&other) != lot.unit_key(serial) => {
                warn(format_args!("That is {other}, and the list has {serial} next."));
                None
            }
            _ => Some(serial.clone()),
        };
        let question = format!("{verb} {serial}, then press Enter (or type :quit):");
        listed.cosmetic.extend(Self::converse(station, standing, &question, pick)?.cosmetic);
        Some(listed)
    }

    fn testing(&self, station: &Station, entry: Option<&Entry>) {
        let Some(entry) = entry else {
            return self.bar.take().iter().for_each(ProgressBar::finish_and_clear);
        };
        let mut bar = self.bar.borrow_mut();
        let bar = bar.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("  testing {bar:30} {msg}")
                .unwrap_or_else(|_| ProgressStyle::default_bar());
            ProgressBar::new(station.entries.len() as u64).with_style(style)
        });
        bar.inc(1);
        bar.set_message(entry.case.name.clone());
        if entry.case.name == glass::NAME && station.plan.viewing.operator != Operator::Absent {
            bar.finish_and_clear();
        }
    }

    /// With the verdict on the unit, which another attempt's defect makes a failure.
    fn announce(&self, station: &Station, attempt: &Summary, standing: &Standing) {
        let serial = attempt.serial.as_deref().unwrap_or_default();
        let place = standing.attempts.iter().rposition(|other| other.id == attempt.id);
        let role = place.map(|index| standing.sample.roles[index]);
        let unit = standing.unit(serial);
        let defects = unit.map_or(&attempt.defects, |unit| &unit.defects);
        let is_doubted = attempt.seating == Some(Seating::Doubted)
            && unit.is_some_and(|unit| unit.awaits_reseat);
        let verdict = if defects.is_empty() { attempt.verdict } else { Verdict::Fail };
        let word = match verdict {
            _ if is_doubted => "RESEAT",
            Verdict::Pass => "PASS",
            Verdict::Fail => "FAIL",
            Verdict::Error => "ERROR",
            _ => "UNSURE",
        };
        if self.output.is_terminal() && station.demo.is_none() {
            self.output.say(terminal::banner(word, colour_of(verdict)));
        }
        self.output.say(format_args!("{verdict:12} {serial}"));
        for defect in defects {
            let when = if attempt.defects.contains(defect) { "" } else { " (an earlier attempt)" };
            self.output
                .say(format_args!("  {}{when}: {}: {}", defect.class, defect.kind, defect.message));
        }
        let message =
            attempt.message.as_ref().filter(|_| attempt.defects.is_empty() || !attempt.finished);
        message.inspect(|message| self.output.say(format_args!("  {message}")));
        match role {
            _ if is_doubted => self.output.say("  Not counted yet. Seat it again: if it is still dead then, it is a reject."),
            Some(Role::Logged) => self.output.say("  Logged from the list, with no new test."),
            Some(Role::Retest) => self.output.say(format_args!("  A retest, kept as {}. The unit counts once.", attempt.verdict)),
            Some(Role::NotCounted) => self.output.say("  Not counted, as the test could not decide. Mend the cause, and test this unit again."),
            Some(Role::Extra) => self.output.say("  Not counted, as the sample is full."),
            Some(Role::Sample | Role::Voided) | None => {}
        }
        self.output.say(Self::count(standing));
    }
}
