//! Electrical rules, checked in every state of the bus, with the supply on and off, at each rail's extremes.

mod state;

use std::collections::BTreeMap;
use std::fmt;

use lcdrig_module::fixture::Threshold;

use self::state::{LogicPin, Signal, Signals, State};
use crate::circuit::{Circuit, Drives, End, Function};

const MODULE: &str = "LCD";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rule {
    /// Every pin is on one net, or is marked as unused.
    Wired,
    Floats,
    Fights,
    /// Each driver's worst levels meet each receiver's needs.
    Levels,
    /// No pin sees more than it tolerates.
    Tolerance,
    /// Nothing feeds a module that is off.
    Feeds,
    /// Each line to the module has 33 to 100 ohms in series.
    Damping,
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

pub struct Breach {
    pub rule: Rule,
    /// A net or a pin.
    pub place: String,
    pub problem: String,
}

/// At most one for each rule and place.
pub fn check(circuit: &Circuit) -> Vec<Breach> {
    let (signals, mut found) = (Signals::of(circuit), BTreeMap::new());
    let mut note = |rule, place: String, problem: Option<String>| {
        if let Some(problem) = problem {
            found.entry((rule, place)).or_insert(problem);
        }
    };
    circuit.ends().for_each(|end| note(Rule::Wired, circuit.place(end), unwired(circuit, end)));
    for state in State::all() {
        for signal in &signals.all {
            let wire = Wire::new(&signals, signal, state);
            for (rule, problem) in [
                (Rule::Floats, wire.floats()),
                (Rule::Fights, wire.fights()),
                (Rule::Levels, wire.misses_level()),
                (Rule::Tolerance, wire.is_too_high().or_else(|| wire.is_wrong_supply())),
                (Rule::Feeds, wire.feeds()),
                (Rule::Damping, wire.rings()),
            ] {
                note(rule, signal.name.clone(), problem);
            }
        }
    }
    found.into_iter().map(|((rule, place), problem)| Breach { rule, place, problem }).collect()
}

fn unwired(circuit: &Circuit, end: End) -> Option<String> {
    let nets: Vec<_> = circuit.nets.iter().filter(|net| net.ends.contains(&end)).collect();
    let (pin, part) = (circuit.pin(end), circuit.part(end));
    // A board has many grounds, of which some are enough.
    let has_twin = || {
        let twins = (0..part.pins.len())
            .filter(|&other| matches!(part.pins[other].function, Function::Ground));
        part.pins.len() >= 40
            && twins.into_iter().any(|other| circuit.net_of(End(end.0, other)).is_some())
    };
    let is_needed = match pin.function {
        Function::Supply(..) => true,
        Function::Ground => !has_twin(),
        _ => false,
    };
    let problem = match (&nets[..], circuit.unused.contains(&end)) {
        ([], false) => "it is neither wired nor marked as unused",
        ([], true) if is_needed => "the part needs it",
        ([net], false) if net.ends.len() < 2 => "its net leads nowhere",
        ([], true) | ([_], false) => return None,
        _ => "it has two uses",
    };
    Some(problem.to_owned())
}

/// One signal in one state.
struct Wire<'a> {
    signals: &'a Signals<'a>,
    signal: &'a Signal,
    state: State,
    pins: Vec<LogicPin>,
    rail: Option<f64>,
    /// Volts and ohms.
    pull: Option<(f64, f64)>,
}

impl<'a> Wire<'a> {
    fn new(signals: &'a Signals, signal: &'a Signal, state: State) -> Self {
        let (pins, rail, pull) = (
            signals.logic_on(signal, state),
            signals.rail(signal, state),
            signals.pull(signal, state),
        );
        Self { signals, signal, state, pins, rail, pull }
    }

    fn name(&self, end: End) -> String {
        self.signals.circuit.name(end)
    }

    fn is_module_s(&self, end: End) -> bool {
        self.signals.circuit.part(end).reference == MODULE
    }

    fn drivers(&self) -> impl Iterator<Item = &LogicPin> {
        self.pins.iter().filter(|pin| self.signals.drives(pin, self.state))
    }

    fn steady_drivers(&self) -> impl Iterator<Item = &LogicPin> {
        self.drivers().filter(|pin| !matches!(pin.logic.drives, Drives::InTurn))
    }

    fn receivers(&self) -> impl Iterator<Item = &LogicPin> {
        self.pins.iter().filter(|pin| pin.logic.is_input && pin.supply > 0.0)
    }

    /// The highest voltage that it can have, and from what.
    fn highest(&self) -> Option<(f64, String)> {
        let driven = self.drivers().map(|pin| (pin.supply, self.name(pin.end)));
        let railed = self.rail.map(|volts| (volts, "its rail".to_owned()));
        let pulled = self
            .pull
            .filter(|_| self.rail.is_none())
            .map(|(volts, _)| (volts, "its pull-up".to_owned()));
        driven.chain(railed).chain(pulled).max_by(|one, other| one.0.total_cmp(&other.0))
    }

    fn floats(&self) -> Option<String> {
        let is_held = self.rail.is_some()
            || self.pull.is_some()
            || self.steady_drivers().next().is_some()
            || self.pins.iter().any(|pin| pin.logic.has_own_pull);
        // A pin of the Pico with nothing on it does no harm.
        let mut inputs = self.receivers().filter(|pin| pin.logic.supply.is_some());
        let input = inputs.next().filter(|_| !is_held)?;
        Some(format!("{} floats while nothing drives it", self.name(input.end)))
    }

    fn fights(&self) -> Option<String> {
        let ends = self.signal.ends.iter();
        let mut rails: Vec<_> =
            ends.filter_map(|&end| Some((end, self.signals.source(end, self.state)?))).collect();
        // One part's pins are joined within it, and all grounds are one.
        rails.dedup_by(|one, other| one.1 == other.1 && (one.0.0 == other.0.0 || one.1 == 0.0));
        let mut outputs =
            rails.iter().map(|&(end, _)| end).chain(self.steady_drivers().map(|pin| pin.end));
        Some(format!(
            "{} and {} both drive it",
            self.name(outputs.next()?),
            self.name(outputs.next()?)
        ))
    }

    fn misses_level(&self) -> Option<String> {
        let leakage: f64 = self.pins.iter().map(|pin| pin.logic.leakage).sum();
        let pulled = self.pull.filter(|_| self.rail.is_none());
        let load = leakage + pulled.map_or(0.0, |(_, ohms)| self.state.volts[1] / ohms);
        let mut offers = Vec::new();
        for driver in self.drivers() {
            let (levels, name) = (driver.logic.levels, self.name(driver.end));
            let is_pulled_up = pulled.is_some_and(|(volts, _)| volts > 0.0);
            let rated = if is_pulled_up { levels.sinks } else { levels.sources };
            if load > rated {
                return Some(format!("{name} keeps its levels only up to {:.2} mA", rated * 1e3));
            }
            // The module's own pins lie beyond the resistor, as do all that listen to it.
            let drop = if self.is_module_s(driver.end) { 0.0 } else { load * self.signal.ohms };
            let (high, low) = (
                levels.output_high.at(driver.supply) - drop,
                levels.output_low.at(driver.supply) + drop,
            );
            offers.extend([
                (Some(driver.end), name.clone(), true, high),
                (Some(driver.end), name, false, low),
            ]);
        }
        if let Some((volts, ohms)) = pulled.filter(|_| self.steady_drivers().next().is_none()) {
            let (is_high, drift) = (volts > 0.0, leakage * ohms);
            offers.push((
                None,
                "its pull resistor".to_owned(),
                is_high,
                if is_high { volts - drift } else { drift },
            ));
        }
        offers.extend(self.rail.map(|volts| (None, "its rail".to_owned(), volts > 0.0, volts)));
        offers.into_iter().find_map(|(from, name, is_high, volts)| {
            self.receivers().filter(|pin| Some(pin.end) != from).find_map(|pin| {
                let levels = pin.logic.levels;
                let needed =
                    if is_high { levels.input_high } else { levels.input_low }.at(pin.supply);
                let (is_met, level) =
                    if is_high { (volts >= needed, "high") } else { (volts <= needed, "low") };
                (!is_met).then(|| {
                    format!(
                        "{name} may give {volts:.2} V for {level}, and {} needs {needed:.2} V",
                        self.name(pin.end)
                    )
                })
            })
        })
    }

    fn is_too_high(&self) -> Option<String> {
        let (volts, from) = self.highest()?;
        let pin = self.pins.iter().find(|pin| {
            let is_fed = self.is_module_s(pin.end) && !self.state.is_on;
            volts > pin.logic.tolerates.at(pin.supply) && !is_fed
        })?;
        let through =
            if let Threshold::Volts(_) = pin.logic.tolerates { "" } else { ", through its diode" };
        Some(format!("{} takes {volts:.2} V from {from}{through}", self.name(pin.end)))
    }

    /// By the rail's nominal voltage: a note tells of a module that needs a closer one.
    fn is_wrong_supply(&self) -> Option<String> {
        let nominal = State { is_on: true, volts: [3.3, 5.0], ..self.state };
        let volts = self.signals.rail(self.signal, nominal);
        let is_wrong = |&&end: &&End| match self.signals.circuit.pin(end).function {
            Function::Supply(least, most) => !(least..=most).contains(&volts.unwrap_or(0.0)),
            Function::Ground => volts != Some(0.0) && self.signal.ends.len() > 1,
            Function::Negative => volts.is_some(),
            _ => false,
        };
        let end = *self.signal.ends.iter().find(is_wrong)?;
        Some(format!("{} is not made for {} V", self.name(end), volts.unwrap_or(0.0)))
    }

    fn feeds(&self) -> Option<String> {
        let end = *self.signal.ends.iter().find(|&&end| self.is_module_s(end))?;
        let (volts, from) =
            self.highest().filter(|&(volts, _)| volts > 0.0 && !self.state.is_on)?;
        Some(format!("{} gets {volts:.2} V from {from} while the module is off", self.name(end)))
    }

    fn rings(&self) -> Option<String> {
        self.pins.iter().find(|pin| self.is_module_s(pin.end))?;
        let driver = self.drivers().find(|pin| !self.is_module_s(pin.end))?;
        let is_damped = (33.0..=100.0).contains(&self.signal.ohms);
        (!is_damped).then(|| {
            format!(
                "{} drives the cable through {} ohm, not 33 to 100",
                self.name(driver.end),
                self.signal.ohms
            )
        })
    }
}
