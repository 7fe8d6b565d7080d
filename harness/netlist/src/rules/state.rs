//! What each wire carries in one state of the rig.

use lcdrig_protocol::pico::Phase;

use crate::circuit::{Circuit, Drives, End, Function, Logic, Rail};

/// Up to this, a resistor is a part of a line; beyond it, a pull.
const IN_SERIES_OHMS: f64 = 150.0;

#[derive(Clone, Copy)]
pub struct State {
    /// `None` while the Pico is in reset, and drives nothing.
    pub phase: Option<Phase>,
    pub is_on: bool,
    /// The two rails, each at one end of its range.
    pub volts: [f64; 2],
}

impl State {
    pub fn all() -> Vec<Self> {
        let phases = [None, Some(Phase::Released), Some(Phase::Writing), Some(Phase::Reading)];
        let corners = [[3.15, 4.5], [3.15, 5.25], [3.45, 4.5], [3.45, 5.25]];
        let both =
            |phase| [true, false].map(|is_on| corners.map(|volts| Self { phase, is_on, volts }));
        phases.into_iter().flat_map(both).flatten().collect()
    }
}

/// Pins that wires and small resistors join.
pub struct Signal {
    pub name: String,
    pub ends: Vec<End>,
    /// Of the resistors that join them.
    pub ohms: f64,
}

pub struct Signals<'a> {
    pub circuit: &'a Circuit,
    pub all: Vec<Signal>,
    /// The larger resistors, each way round.
    pulls: Vec<(End, End, f64)>,
}

impl<'a> Signals<'a> {
    pub fn of(circuit: &'a Circuit) -> Self {
        let nets = circuit.nets.iter().map(|net| (net.name.clone(), net.ends.clone()));
        let loose = circuit.ends().filter(|&end| circuit.net_of(end).is_none());
        let all = nets.chain(loose.map(|end| (circuit.name(end), vec![end])));
        let all = all.map(|(name, ends)| Signal { name, ends, ohms: 0.0 }).collect();
        let mut signals = Self { circuit, all, pulls: Vec::new() };
        for (index, part) in circuit.parts.iter().enumerate() {
            for &(one, other, ohms) in &part.resistors {
                signals.add_resistor(End(index, one), End(index, other), ohms);
            }
        }
        signals
    }

    fn add_resistor(&mut self, one: End, other: End, ohms: f64) {
        let (kept, gone) = (self.index_of(one), self.index_of(other));
        if ohms > IN_SERIES_OHMS {
            self.pulls.extend([(one, other, ohms), (other, one, ohms)]);
        } else if kept != gone {
            let gone = self.all.remove(gone);
            let kept = self.index_of(one);
            let kept = &mut self.all[kept];
            kept.ends.extend(gone.ends);
            kept.ohms += ohms + gone.ohms;
            if gone.name.len() < kept.name.len() {
                kept.name = gone.name;
            }
        }
    }

    fn index_of(&self, end: End) -> usize {
        self.all.iter().position(|signal| signal.ends.contains(&end)).expect("every pin is in one")
    }

    pub fn at(&self, end: End) -> &Signal {
        &self.all[self.index_of(end)]
    }

    /// At another pin of the same part.
    fn beside(&self, end: End, name: &str) -> Option<&Signal> {
        let pin = self.circuit.part(end).pins.iter().position(|pin| pin.name == name)?;
        Some(self.at(End(end.0, pin)))
    }

    /// What this pin gives, if it is the source of a rail.
    pub fn source(&self, end: End, state: State) -> Option<f64> {
        match self.circuit.pin(end).function {
            Function::Gives(Rail::Ground) => Some(0.0),
            Function::Gives(Rail::Low) => Some(state.volts[0]),
            Function::Gives(Rail::High) => Some(state.volts[1]),
            Function::Switched if state.is_on => Some(state.volts[1]),
            Function::Switched => Some(0.0),
            _ => None,
        }
    }

    /// `None` for a signal that is no rail.
    pub fn rail(&self, signal: &Signal, state: State) -> Option<f64> {
        signal.ends.iter().filter_map(|&end| self.source(end, state)).reduce(f64::max)
    }

    /// The voltage that a resistor pulls it to, and that resistor's ohms.
    pub fn pull(&self, signal: &Signal, state: State) -> Option<(f64, f64)> {
        let mut pulls = self.pulls.iter().filter(|(near, ..)| signal.ends.contains(near));
        pulls.find_map(|&(_, far, ohms)| Some((self.rail(self.at(far), state)?, ohms)))
    }

    /// Each with its own supply's voltage.
    pub fn logic_on(&self, signal: &Signal, state: State) -> Vec<LogicPin> {
        let pin = |&end: &End| {
            let Function::Logic(logic) = self.circuit.pin(end).function else { return None };
            let of_pin = |name| self.beside(end, name).and_then(|rail| self.rail(rail, state));
            let supply = logic.supply.map_or(Some(state.volts[0]), of_pin).unwrap_or(0.0);
            Some(LogicPin { end, logic, supply })
        };
        signal.ends.iter().filter_map(pin).collect()
    }

    /// `None` where it may be either.
    fn level(&self, signal: &Signal, state: State) -> Option<bool> {
        let steered = |&end: &End| match self.circuit.pin(end).function {
            Function::Logic(Logic { drives: Drives::Steering(gpio), .. }) => {
                Some(state.phase?.steering() & 1 << gpio != 0)
            }
            _ => None,
        };
        let is_high = |volts: f64| volts > 0.0;
        let pulled = || self.pull(signal, state).map(|(volts, _)| is_high(volts));
        self.rail(signal, state)
            .map(is_high)
            .or_else(|| signal.ends.iter().find_map(steered))
            .or_else(pulled)
    }

    /// Whether it may drive.
    pub fn drives(&self, pin: &LogicPin, state: State) -> bool {
        let allows = |&(name, level): &(&str, bool)| {
            self.beside(pin.end, name).and_then(|enable| self.level(enable, state)) != Some(!level)
        };
        pin.supply > 0.0
            && match pin.logic.drives {
                Drives::Never => false,
                Drives::Always | Drives::InTurn => true,
                Drives::During(phases) => state.phase.is_some_and(|phase| phases.contains(&phase)),
                Drives::Steering(_) => state.phase.is_some(),
                Drives::While(enables) => enables.iter().all(allows),
            }
    }
}

pub struct LogicPin {
    pub end: End,
    pub logic: Logic,
    /// Zero without power.
    pub supply: f64,
}
