//! Runs cases one after another, with each module powered once for all of its cases.

use std::panic::{self, AssertUnwindSafe};

use lcdrig_base::error::RigError;
use lcdrig_base::verdict::Verdict;
use lcdrig_evidence::diagnosis::Diagnosis;
use lcdrig_protocol::Op;
use lcdrig_rig::dut::{Dut, Flash};

use crate::bench::{Bench, CaseRecord, Entry, Learned, Outcome, Plan, Stop};
use crate::cases::current;
use crate::diagnosis;

/// The module in the socket.
struct Unit {
    module: String,
    /// `None` until the rig is open.
    dut: Option<Dut>,
    learned: Learned,
    /// Why the module's other cases are skipped.
    abandoned: Option<String>,
    powered: bool,
    diagnosed: bool,
}

pub struct Session {
    pub plan: Plan,
    unit: Option<Unit>,
    pub records: Vec<CaseRecord>,
    /// What went wrong while a module was being powered down.
    pub rig_errors: Vec<RigError>,
    pub simulated: bool,
    pub usage: Usage,
}

/// How the rig was used, over all modules.
#[derive(Clone, Copy, Default)]
pub struct Usage {
    pub rig_seconds: f64,
    /// The part of that in which the DUT was at work on the bus.
    pub bus_seconds: f64,
    /// Requests that the link had to repeat.
    pub link_repeats: u64,
    /// The rate that the link had at the end.
    pub link_baud: Option<u32>,
    /// The build that the DUT last reported.
    pub firmware: Option<u64>,
    /// The last time that the DUT was flashed.
    pub flash: Option<Flash>,
}

impl Usage {
    fn of(dut: &Dut) -> Self {
        Self {
            rig_seconds: dut.testing_time().as_seconds(),
            bus_seconds: dut.bus_time().as_seconds(),
            link_repeats: dut.repeats(),
            link_baud: Some(dut.baud),
            firmware: dut.firmware(),
            flash: dut.flash(),
        }
    }

    fn add(&mut self, later: Self) {
        *self = Self {
            rig_seconds: self.rig_seconds + later.rig_seconds,
            bus_seconds: self.bus_seconds + later.bus_seconds,
            link_repeats: self.link_repeats + later.link_repeats,
            link_baud: later.link_baud,
            firmware: later.firmware.or(self.firmware),
            flash: later.flash.or(self.flash),
        };
    }
}

/// A finished session, in a form that can leave its thread.
pub struct Totals(Vec<CaseRecord>, Vec<RigError>, Usage);

impl Session {
    pub fn new(plan: Plan) -> Self {
        Self {
            simulated: plan.rig.is_simulated(),
            plan,
            unit: None,
            records: Vec::new(),
            rig_errors: Vec::new(),
            usage: Usage::default(),
        }
    }

    /// Goes on with a rig that is open already.
    pub fn adopt(&mut self, module: &str, dut: Dut) {
        self.unit = Some(Unit::new(module, Some(dut)));
    }

    /// The rig that was adopted.
    pub fn dut(&mut self) -> &mut Dut {
        self.unit.as_mut().and_then(|unit| unit.dut.as_mut()).expect("a rig was adopted")
    }

    /// Until the next case.
    pub fn power_off(&mut self) -> Result<(), RigError> {
        self.unit.iter_mut().for_each(|unit| unit.powered = false);
        self.dut().power_down()
    }

    /// Gives the module a fresh start, and keeps memory flat. Returns whether a case had switched it off.
    pub fn forget_cases(&mut self) -> bool {
        self.records.clear();
        self.rig_errors.clear();
        self.unit.as_mut().is_some_and(|unit| {
            let was_abandoned = unit.abandoned.take().is_some();
            (unit.powered, unit.diagnosed) = (unit.powered && !was_abandoned, false);
            was_abandoned
        })
    }

    pub fn run(&mut self, entry: &Entry) -> CaseRecord {
        if self.unit.as_ref().is_some_and(|unit| unit.module != entry.key.module) {
            self.finish_module();
        }
        let unit = self.unit.get_or_insert_with(|| Unit::new(&entry.key.module, None));
        let mut record = CaseRecord::new(&entry.key);
        record.skipped = unit.abandoned.is_some();
        let started = unit.seconds();
        let outcome = match &unit.abandoned {
            Some(reason) => Err(Stop::NotChecked(reason.clone())),
            None => panic::catch_unwind(AssertUnwindSafe(|| {
                unit.attempt(&self.plan, entry, &mut record)
            }))
            .unwrap_or_else(|_| {
                Err(Stop::Error("lcdrig itself panicked; please report this".to_owned()))
            }),
        };
        record.rig_seconds = unit.seconds() - started;

        let unsafe_to_go_on = matches!(outcome, Err(Stop::OverCurrent { .. } | Stop::Error(_)));
        record.verdict = outcome.as_ref().map_or_else(Stop::verdict, |()| Verdict::Pass);
        record.message = outcome.err().map(|stop| stop.to_string());
        if unsafe_to_go_on
            || (entry.case.gate || self.plan.fail_fast) && record.verdict == Verdict::Fail
        {
            unit.abandoned =
                Some(format!("skipped after the {} in {}", record.verdict, entry.case.name));
            self.rig_errors.extend(unit.dut.as_mut().and_then(|dut| dut.wind_down().err()));
        }
        self.records.push(record.clone());
        record
    }

    /// Goes on as if it had run the other's module itself.
    pub fn take_in(&mut self, Totals(records, rig_errors, usage): Totals) {
        self.records.extend(records);
        self.rig_errors.extend(rig_errors);
        self.usage.add(usage);
    }

    pub fn into_totals(mut self) -> Totals {
        self.finish_module();
        Totals(self.records, self.rig_errors, self.usage)
    }

    /// Powers the module down.
    pub fn finish_module(&mut self) {
        if let Some(mut dut) = self.unit.take().and_then(|unit| unit.dut) {
            self.rig_errors.extend(dut.wind_down().err());
            self.simulated |= dut.is_virtual();
            self.usage.add(Usage::of(&dut));
        }
    }

    /// A module of which nothing was checked has not passed.
    pub fn verdict_on(&self, module: &str) -> Verdict {
        let records = self.records.iter().filter(|record| record.module == module);
        verdict_of(records.map(|record| (record.case_name(), record.verdict)))
    }

    pub fn modules(&self) -> Vec<&str> {
        let mut modules: Vec<_> =
            self.records.iter().map(|record| record.module.as_str()).collect();
        modules.dedup();
        modules
    }

    pub fn verdict(&self) -> Verdict {
        let modules = self.modules().into_iter().map(|module| self.verdict_on(module));
        Verdict::overall(modules.chain(self.rig_errors.iter().map(|_| Verdict::Error)))
    }
}

impl Unit {
    fn new(module: &str, dut: Option<Dut>) -> Self {
        Self {
            module: module.to_owned(),
            dut,
            learned: Learned::default(),
            abandoned: None,
            powered: false,
            diagnosed: false,
        }
    }

    fn seconds(&self) -> f64 {
        self.dut.as_ref().map_or(0.0, |dut| dut.testing_time().as_seconds())
    }

    fn attempt(&mut self, plan: &Plan, entry: &Entry, record: &mut CaseRecord) -> Outcome {
        let (fixture, fresh) =
            (&*entry.subject.fixture, !std::mem::replace(&mut self.powered, true));
        let dut = match &mut self.dut {
            Some(dut) => dut,
            None => self.dut.insert(entry.subject.dut_on(plan.rig.open(fixture)?)),
        };
        let mut bench = Bench {
            dut,
            subject: &entry.subject,
            fixture,
            learned: &mut self.learned,
            plan,
            entry,
            record,
            tape: None,
            folder: None,
            golden_is_sound: true,
            cause_is_known: false,
        };
        let outcome = run_case(&mut bench, fresh);
        if let Some(gap) = bench.dut.replay_gap() {
            *record = CaseRecord::new(&entry.key);
            return Err(gap.into());
        }
        let failed = matches!(outcome, Err(Stop::Fail(_) | Stop::Module(_)));
        // What is seen on the glass names itself, and no pin shows it.
        let was_seen = bench.record.glass.is_some();
        bench.keep_pins(failed && !was_seen && !bench.cause_is_known);
        if bench.cause_is_known {
            return outcome;
        }
        if let Err(Stop::OverCurrent { current, .. }) = outcome {
            bench.suspect(Diagnosis::over_current(fixture, current));
        } else if failed && was_seen && !self.diagnosed {
            self.diagnosed = true;
        } else if failed && plan.diagnose && !self.diagnosed {
            // The failure stands, whatever becomes of the search for its cause.
            match diagnosis::diagnose(&mut bench) {
                Ok(causes) => bench.record.diagnosis = causes,
                Err(stop) => bench.note(format!("the search for a cause broke off: {stop}")),
            }
            self.diagnosed = !bench.record.diagnosis.is_empty();
        } else {
            // Later failures are most likely the first one's doing.
            bench.record.diagnosis.clear();
        }
        outcome
    }
}

fn run_case(bench: &mut Bench, fresh: bool) -> Outcome {
    if fresh {
        bench.dut.begin_stage("(power-up)");
        bench.dut.power_up()?;
        bench.dut.replay_gap().map_or(Ok(()), Err)?;
    }
    bench.dut.begin_stage(&bench.entry.case.name);
    if bench.plan.record_pins {
        bench.start_tape()?;
    }
    if bench.entry.case.needs_reset {
        bench.dut.send(Op::Reset)?;
    }
    let outcome = (bench.entry.case.body)(bench);
    // What a case queued last still has to work, and must not be left for the next case.
    let flushed = bench.dut.flush().map_err(Stop::from);
    match outcome {
        Ok(()) | Err(Stop::NotChecked(_) | Stop::Inconclusive(_)) => flushed.and(outcome),
        Err(_) => outcome,
    }
}

/// On a module, from its cases' names and verdicts. That it draws little current does not pass it by itself.
pub fn verdict_of<'a>(cases: impl Iterator<Item = (&'a str, Verdict)>) -> Verdict {
    let (of_current, others): (Vec<_>, Vec<_>) =
        cases.partition(|&(name, _)| name == current::NAME);
    let each =
        [of_current, others].map(|cases| cases.into_iter().map(|(_, verdict)| verdict).max());
    let nothing_else_seen = (each[1] == Some(Verdict::NotChecked)).then_some(Verdict::Inconclusive);
    Verdict::overall(each.into_iter().flatten().chain(nothing_else_seen))
}
