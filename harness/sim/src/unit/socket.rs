//! The wires between a board and a module model: who drives what, and when.

use std::collections::VecDeque;

use lcdrig_base::units::{Amps, Time};
use lcdrig_evidence::bus::Pins;
use lcdrig_protocol::DATA_LINES;

use super::current::healthy_current;
use super::leakage::Leakage;
use super::{Defect, Model, Output, Replica, Scenario, Shown, Switches};

const RECENT_CHANGES: usize = 50_000;

/// Who is tracing the wires.
#[derive(Clone, Copy)]
pub enum Tap {
    Observer,
    OnChip,
}

/// Who switches the module's supply. A rig has one of the two.
#[derive(Clone, Copy)]
pub enum Switcher {
    Runner,
    Pico,
}

/// What the board does with the lines on the module's side of the level shifters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct HostPins {
    pub levels: u16,
    pub driven: u16,
}

#[derive(Clone, Copy)]
struct Driving {
    lines: u16,
    levels: u16,
    /// Until then the bus keeps its old levels.
    valid_at: Option<Time>,
    until: Time,
    /// When the levels stop being right, if that is before they are let go.
    spoilt_at: Option<Time>,
}

/// The defects that act on the wires.
#[derive(Default)]
struct Connector {
    absent: bool,
    low: u16,
    high: u16,
    inverted: u16,
    open: u16,
    shorts: Vec<(u16, bool)>,
    swaps: Vec<u16>,
    /// The levels on the module's side of the open lines.
    beyond_break: u16,
}

pub(super) fn swapped(levels: u16, pairs: &[u16]) -> u16 {
    let swap = |levels: u16, &pair: &u16| {
        if (levels & pair).count_ones() == 1 { levels ^ pair } else { levels }
    };
    pairs.iter().fold(levels, swap)
}

impl Connector {
    /// The same in both directions.
    fn crossed(&self, levels: u16) -> u16 {
        swapped(levels, &self.swaps)
    }

    fn shorted(&self, levels: u16) -> u16 {
        let short = |levels: u16, &(pair, winner): &(u16, bool)| match (levels & pair).count_ones()
        {
            1 if winner => levels | pair,
            1 => levels & !pair,
            _ => levels,
        };
        self.shorts.iter().fold(levels, short) & !self.low | self.high
    }

    fn at_module(&self, wire: u16) -> u16 {
        self.crossed(wire & !self.open | self.beyond_break & self.open) ^ self.inverted
    }
}

pub struct Socket {
    replica: Replica,
    switches: Switches,
    random: fastrand::Rng,
    /// The lines that the module has, and the levels that its pull-ups give the undriven controls.
    lines: u16,
    idle: u16,
    switched_on: [bool; 2],
    /// `None` without power.
    model: Option<Box<dyn Model>>,
    /// Latest first.
    coming: Vec<(Time, Defect)>,
    active: Vec<Defect>,
    /// Since which hour the current grows, and by what share in an hour.
    drift: Option<(f64, f64)>,
    connector: Connector,
    healthy_current: Amps,
    host: HostPins,
    host_changed: Time,
    module: Option<Driving>,
    wire: u16,
    leakage: Leakage,
    /// The wire's recent changes, and all of them since `keep_from`.
    history: VecDeque<(Time, u16)>,
    keep_from: [Option<Time>; 2],
    abuse: Option<String>,
    pub(super) is_miswired: bool,
}

impl Socket {
    pub fn new(replica: &Replica, scenario: &Scenario) -> Self {
        let fixture = &*replica.fixture;
        let idle = fixture.family.idle_levels();
        Self {
            replica: replica.clone(),
            switches: scenario.switches.clone(),
            random: fastrand::Rng::with_seed(scenario.seed),
            lines: fixture.connector.lines(),
            idle,
            switched_on: [false; 2],
            model: None,
            coming: Vec::new(),
            active: Vec::new(),
            drift: None,
            connector: Connector::default(),
            healthy_current: healthy_current(fixture, &scenario.switches),
            host: HostPins::default(),
            host_changed: Time::ZERO,
            leakage: Leakage::new(scenario.wiring, scenario.random_for("leakage")),
            module: None,
            wire: idle,
            history: VecDeque::from([(Time::ZERO, idle)]),
            keep_from: [None; 2],
            abuse: None,
            is_miswired: false,
        }
    }

    /// Of two that start together, the later given is injected later, and so prevails.
    pub fn schedule(&mut self, from: Time, defect: Defect) {
        let place = self.coming.partition_point(|&(other, _)| other > from);
        self.coming.insert(place, (from, defect));
    }

    pub fn is_powered(&self) -> bool {
        self.model.is_some()
    }

    /// A short between two of the rig's own wires acts as one at the connector does.
    pub(super) fn short(&mut self, lines: u16, winner: bool) {
        self.connector.shorts.push((lines, winner));
    }

    pub fn set_power(&mut self, now: Time, switcher: Switcher, on: bool) {
        self.advance(now);
        self.switched_on[switcher as usize] = on;
        let on = self.switched_on.contains(&true);
        if on == self.model.is_some() {
            return;
        }
        self.module.take().inspect(|_| self.leakage.driven_until(now));
        self.model = on.then(|| {
            let mut model = self.replica.chip.model(&self.switches, &mut self.random);
            self.active.iter().for_each(|defect| model.inject(defect));
            model
        });
        self.check_for_abuse(now);
        self.tell_model(now);
    }

    pub fn drive(&mut self, now: Time, host: HostPins) {
        self.advance(now);
        let host = HostPins {
            levels: host.levels & host.driven & self.lines,
            driven: host.driven & self.lines,
        };
        if host == self.host {
            return;
        }
        if self.host.driven & DATA_LINES != 0 {
            self.leakage.driven_until(now);
        }
        (self.host, self.host_changed) = (host, now);
        self.settle(now);
        self.tell_model(now);
        self.check_for_abuse(now);
    }

    pub fn read(&mut self, now: Time) -> u16 {
        self.advance(now);
        self.wire
    }

    /// As they were a moment before the last [`Self::read`].
    pub fn levels_at(&self, at: Time) -> u16 {
        match self.history.back() {
            Some(&(changed, wire)) if changed <= at => wire,
            _ => self
                .history
                .iter()
                .rfind(|(changed, _)| *changed <= at)
                .map_or(self.idle, |last| last.1),
        }
    }

    pub fn current(&mut self, now: Time) -> Amps {
        self.advance(now);
        let injected = self.active.iter().rev().find_map(|defect| match defect {
            Defect::Current(current) => Some(*current),
            _ => None,
        });
        let growth =
            self.drift.map_or(1.0, |(from, rate)| 1.0 + rate * (now.as_seconds() / 3600.0 - from));
        match self.model {
            Some(_) if !self.connector.absent => {
                Amps(injected.unwrap_or(self.healthy_current).0 * growth)
            }
            _ => Amps(0.0),
        }
    }

    /// What the glass shows once it has settled, and since when it has been told to.
    pub fn glass(&mut self, now: Time) -> (Shown, Time) {
        self.advance(now);
        let scanned =
            self.model.as_mut().filter(|_| !self.connector.absent).map(|model| model.scan(now));
        let defects = self.active.iter().filter_map(|defect| {
            if let Defect::Glass(defect) = defect { Some(*defect) } else { None }
        });
        let since = self.model.as_ref().and_then(|model| model.still_since());
        (Shown::new(&self.replica.fixture, scanned, defects), since.unwrap_or(self.host_changed))
    }

    pub fn start_trace(&mut self, tap: Tap, now: Time) {
        self.advance(now);
        self.keep_from[tap as usize] = Some(now);
    }

    /// The levels at the start, and each change since.
    pub fn stop_trace(&mut self, tap: Tap, now: Time) -> Vec<(Time, Pins)> {
        self.advance(now);
        let Some(from) = self.keep_from[tap as usize].take() else {
            return Vec::new();
        };
        let first = self.history.partition_point(|&(at, _)| at <= from).saturating_sub(1);
        self.history.range(first..).map(|&(at, wire)| (at.max(from), Pins::known(wire))).collect()
    }

    pub fn recent(&mut self, now: Time) -> Vec<(Time, Pins)> {
        self.advance(now);
        let first = self.history.len().saturating_sub(RECENT_CHANGES);
        self.history.range(first..).map(|&(at, wire)| (at, Pins::known(wire))).collect()
    }

    /// The first thing that the board did which could damage a real module.
    pub fn take_abuse(&mut self) -> Option<String> {
        self.abuse.take()
    }

    /// Lets everything happen that was due by `now`.
    fn advance(&mut self, now: Time) {
        if let Some(driving) = &mut self.module {
            let valid_until = driving.spoilt_at.unwrap_or(driving.until);
            if let Some(at) = driving.valid_at.take_if(|&mut at| at <= now && at < valid_until) {
                self.settle(at);
            }
        }
        if let Some(driving) = &mut self.module
            && let Some(at) = driving.spoilt_at.take_if(|&mut at| at <= now)
        {
            (driving.levels, driving.valid_at) = (!driving.levels, None);
            self.settle(at);
        }
        if let Some(driving) = self.module.take_if(|driving| driving.until <= now) {
            self.leakage.driven_until(driving.until);
        }
        if self.module.is_none() && self.host.driven & DATA_LINES == 0 {
            while let Some((at, line)) = self.leakage.next_by(now) {
                self.put_on_wire(at, self.wire & !line | self.leakage.resting_levels & line);
            }
        }
        while let Some((from, defect)) = self.coming.pop_if(|(from, _)| *from <= now) {
            self.inject(now, from, defect);
            self.settle(now);
            self.tell_model(now);
        }
    }

    fn inject(&mut self, now: Time, from: Time, defect: Defect) {
        match defect {
            Defect::CurrentDrift { per_hour, hours_so_far } => {
                self.drift = Some((from.as_seconds() / 3600.0 - hours_so_far, per_hour));
            }
            Defect::Upset(_) => {
                return self.model.iter_mut().for_each(|model| model.inject(&defect));
            }
            Defect::Absent => {
                self.connector.absent = true;
                self.module.take().inspect(|_| self.leakage.driven_until(now));
            }
            Defect::LineStuck { line, level: true } => self.connector.high |= line,
            Defect::LineStuck { line, level: false } => self.connector.low |= line,
            Defect::LinesInverted { lines } => self.connector.inverted |= lines,
            Defect::LinesShorted { lines, winner } => self.connector.shorts.push((lines, winner)),
            Defect::LinesSwapped { lines } => self.connector.swaps.push(lines),
            Defect::LineOpen { line } => self.connector.open |= line,
            _ => self.model.iter_mut().for_each(|model| model.inject(&defect)),
        }
        self.active.push(defect);
    }

    fn settle(&mut self, now: Time) {
        let mut wire = self.wire & DATA_LINES | self.idle & !DATA_LINES;
        if let Some(Driving { lines, levels, valid_at: None, .. }) = self.module {
            let (lines, levels) = (self.connector.crossed(lines), self.connector.crossed(levels));
            self.connector.beyond_break = levels;
            wire = wire & !(lines & !self.connector.open) | levels & lines & !self.connector.open;
        }
        self.put_on_wire(now, wire & !self.host.driven | self.host.levels);
    }

    fn put_on_wire(&mut self, now: Time, levels: u16) {
        let wire = self.connector.shorted(levels);
        if std::mem::replace(&mut self.wire, wire) == wire {
            return;
        }
        if self.history.back().is_some_and(|&(at, _)| at == now) {
            self.history.pop_back();
        }
        self.history.push_back((now, wire));
        if self.history.len() > RECENT_CHANGES && self.keep_from == [None; 2] {
            self.history.pop_front();
        }
    }

    fn tell_model(&mut self, now: Time) {
        let Some(model) = self.model.as_mut().filter(|_| !self.connector.absent) else {
            return;
        };
        match model.input(now, self.connector.at_module(self.wire)) {
            Some(Output::Drive { lines, levels, access }) => {
                self.module = Some(Driving {
                    lines,
                    levels,
                    valid_at: Some(now + access),
                    until: Time::MAX,
                    spoilt_at: None,
                });
            }
            Some(Output::Release { after, hold }) => {
                if let Some(driving) =
                    self.module.as_mut().filter(|driving| driving.until == Time::MAX)
                {
                    (driving.until, driving.spoilt_at) = (now + after, hold.map(|hold| now + hold));
                }
            }
            None => {}
        }
    }

    fn check_for_abuse(&mut self, now: Time) {
        let fighting = self
            .module
            .is_some_and(|driving| driving.until > now && driving.lines & self.host.driven != 0);
        let problem = match self.model {
            // An over-current cuts the power first, whatever the signals are doing.
            None if self.active.iter().any(|defect| matches!(defect, Defect::Current(_))) => return,
            None if self.host.driven != 0 => "the board drove signals into a module without power",
            // A defect can make a module drive at the wrong time, which is not the board's fault.
            Some(_) if fighting && self.active.is_empty() && !self.is_miswired => {
                "the board drove the data bus against the module"
            }
            _ => return,
        };
        self.report_abuse(now, problem);
    }

    pub fn report_abuse(&mut self, now: Time, problem: &str) {
        self.abuse.get_or_insert_with(|| format!("{problem} at {}", now.instant()));
    }
}
