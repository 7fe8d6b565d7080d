//! A study: an experiment that finds the value of one model switch. It records, and never judges.

use std::sync::Arc;

use lcdrig_base::units::Time;
use lcdrig_protocol::Op;

use super::{Bench, Outcome, Stop};

/// What it means when two units differ in a switch.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Weight {
    /// A product may lean on it.
    Feature,
    /// They have different chips, and both keep every promise.
    Quirk,
    /// Nothing: it varies from unit to unit, or from day to day.
    Variable,
}

#[derive(Clone, Debug)]
pub enum Seen {
    Value(String),
    /// With the reason.
    Hidden(String),
    /// What the unit did, which no setting of the switch does.
    Strange(String),
}

type Experiment = dyn Fn(&mut Bench) -> Outcome<String> + Send + Sync;

#[derive(Clone)]
pub struct Study {
    pub switch: &'static str,
    pub weight: Weight,
    /// A value, and the cases that a unit with it fails by its nature.
    pub explains: Option<(&'static str, &'static [&'static str])>,
    experiment: Arc<Experiment>,
}

impl Study {
    /// The experiment starts from a reset controller. It ends with `hidden` or `strange` if it finds no value.
    pub fn new(
        switch: &'static str,
        weight: Weight,
        experiment: impl Fn(&mut Bench) -> Outcome<String> + Send + Sync + 'static,
    ) -> Self {
        Self { switch, weight, explains: None, experiment: Arc::new(experiment) }
    }

    pub fn explaining(self, value: &'static str, cases: &'static [&'static str]) -> Self {
        Self { explains: Some((value, cases)), ..self }
    }

    pub fn run(&self, bench: &mut Bench) -> Outcome<Seen> {
        let notes = bench.record.notes.len();
        let seen = match (self.experiment)(bench) {
            Ok(value) => Seen::Value(value),
            Err(Stop::NotChecked(reason) | Stop::Inconclusive(reason)) => Seen::Hidden(reason),
            Err(odd @ (Stop::Fail(_) | Stop::Module(_))) => Seen::Strange(odd.to_string()),
            Err(broken) => return Err(broken),
        };
        // An experiment may borrow a case's steps, but not its words.
        bench.record.notes.truncate(notes);
        bench.record.basis = None;
        bench.dut.slow_down(Time::ZERO)?;
        bench.dut.send(Op::Reset)?;
        Ok(seen)
    }
}
