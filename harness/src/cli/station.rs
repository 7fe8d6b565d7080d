//! What the operator of `lcdrig inspect` sees and types.

use std::cell::RefCell;
use std::io::IsTerminal;
use std::sync::Arc;

use indicatif::{ProgressBar, ProgressStyle};
use lcdrig_base::error::Error;
use lcdrig_base::text::label;
use lcdrig_base::verdict::Verdict;
use lcdrig_jobs::inspection::{Desk, Scan, Station};
use lcdrig_jobs::rigs::RigSetup;
use lcdrig_records::record::Summary;
use lcdrig_records::record::lot::{Count, Disposition, Role, Standing};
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

    fn count(station: &Station, standing: &Standing) -> String {
        let class = |count: Count| {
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
            standing.units.len(),
            station.lot.sample_size(),
            standing.counts.map(class).join(", ")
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
    }
}

impl Desk for Screen {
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

    fn introduce(&self, station: &Station, notes: &[String], scanning: bool) -> Result<(), Error> {
        let ((attempts, standing), lot) = (station.standing()?, &station.lot);
        let verb = if attempts.is_empty() { "Lot" } else { "Resuming lot" };
        self.output.say(format_args!(
            "{verb} {} from {}: {} of {}",
            lot.name, lot.supplier, lot.terms.size, lot.module
        ));
        notes.iter().for_each(|note| self.output.say(format_args!("  {note}")));
        for Count { class, plan, .. } in standing.counts {
            plan.inspect(|plan| {
                self.output.say(format_args!(
                    "  {class} defects: AQL {}, sample of {}, accept with {}, reject with {}",
                    plan.aql, plan.sample_size, plan.accept, plan.reject
                ));
            });
        }
        if !attempts.is_empty() {
            self.output.say(Self::count(station, &standing));
        }
        if scanning {
            self.output.say(match (standing.disposition, lot.terms.sampling) {
                (Disposition::Undecided, Some(_)) => {
                    format!("\nDraw {} units at random.", lot.sample_size())
                }
                (Disposition::Undecided, None) => "\nEvery unit is inspected.".to_owned(),
                _ => "\nThe lot is decided. Retests are kept beside the first attempts.".to_owned(),
            });
            self.output
                .say("Look each unit over, seat it, and then scan it: the scan switches it on.");
            self.output.say("Type :list for the cosmetic defects, and :quit to stop for now.");
        }
        Ok(())
    }

    fn scan(&self, station: &Station) -> Option<Scan> {
        let (rules, mut cosmetic) =
            (&station.fixture.inspection, Vec::<lcdrig_records::record::Defect>::new());
        loop {
            let logged: String = cosmetic
                .iter()
                .map(|defect| format!("[{} {}] ", defect.class, defect.kind))
                .collect();
            let line = Prompt::new(format_args!("{logged}Serial:")).line()?;
            let Some(command) = line.strip_prefix(':') else {
                match label(&line) {
                    Ok(serial) => return Some(Scan { serial, cosmetic }),
                    Err(_) if line.is_empty() => {}
                    Err(problem) => warn(format_args!("That serial cannot be used: {problem}.")),
                }
                continue;
            };
            match command.split_once(' ').unwrap_or((command, "")) {
                ("quit" | "q", _) => return None,
                ("clear", _) => cosmetic.clear(),
                ("list" | "help" | "?" | "", _) => {
                    let rows = rules.defects().enumerate().map(|(index, defect)| {
                        vec![
                            format!(":{}", index + 1),
                            defect.name.clone(),
                            defect.class.to_string(),
                            defect.what.clone(),
                        ]
                    });
                    Output { json: true }.table("  ", &rows.collect::<Vec<_>>());
                    warn(
                        "Before a unit's scan, type a defect's number or name, and a note if you like: `:2 top left`.",
                    );
                    warn(
                        ":clear takes them back. To add one to a unit that is done, log it and scan that unit again.",
                    );
                }
                (name, note) => match rules.cosmetic(name, note) {
                    Ok(defect) => cosmetic.push(defect.into()),
                    Err(problem) => warn(format_args!("{problem}; type :list.")),
                },
            }
        }
    }

    fn seat(&self, serial: &str) -> bool {
        let prompt = Prompt::new(format_args!("Seat {serial}, then press Enter (or type :quit):"));
        prompt.line().is_some_and(|answer| !answer.starts_with(":q"))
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
    fn announce(
        &self,
        station: &Station,
        attempt: &Summary,
        attempts: &[Summary],
        standing: &Standing,
    ) {
        let serial = attempt.serial.as_deref().unwrap_or_default();
        let role = attempts
            .iter()
            .rposition(|other| other.id == attempt.id)
            .map(|index| standing.roles[index]);
        let defects =
            standing.unit_of(serial, attempts).map_or(&attempt.defects, |unit| &unit.defects);
        let verdict = if defects.is_empty() { attempt.verdict } else { Verdict::Fail };
        let word = match verdict {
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
            Some(Role::Retest) => self.output.say(format_args!("  A retest, kept as {}. The unit counts once.", attempt.verdict)),
            Some(Role::NotCounted) => self.output.say("  Not counted, as the test could not decide. Mend the cause, and test this unit again."),
            Some(Role::Extra) => self.output.say("  Not counted, as the sample is full."),
            Some(Role::Sample) | None => {}
        }
        self.output.say(Self::count(station, standing));
    }
}
