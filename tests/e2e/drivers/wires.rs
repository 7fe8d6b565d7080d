//! The levels of a bus over time, and what can go wrong with its wires.

use std::fmt::Write;

use super::Style;

const DATA: [&str; 8] = ["DB0", "DB1", "DB2", "DB3", "DB4", "DB5", "DB6", "DB7"];

#[derive(Clone)]
pub struct Wires {
    pub module: &'static str,
    /// An empty name is a line that is not probed.
    pub names: Vec<&'static str>,
    /// In nanoseconds.
    pub states: Vec<(u64, u16)>,
    pub now: u64,
    /// The middle of each write strobe, and a moment after it when the module is still selected.
    pub writes: Vec<(u64, u64)>,
}

#[derive(Clone, Copy, Debug)]
pub enum Damage {
    Stuck(&'static str, bool),
    Inverted(&'static str),
    Swapped(&'static str, &'static str),
    /// With the level that wins.
    Shorted(&'static str, &'static str, bool),
    /// At a time, for so long.
    Spike(&'static str, u64, u64),
}

impl Wires {
    pub fn serial(module: &'static str, lines: &[(&'static str, bool)]) -> Self {
        let names = lines.iter().map(|&(name, _)| name).collect();
        let levels =
            lines.iter().rev().fold(0, |levels, &(_, level)| levels << 1 | u16::from(level));
        Self { module, names, states: vec![(0, levels)], now: 5000, writes: Vec::new() }
    }

    pub fn parallel(module: &'static str, style: &Style, control: &[(&'static str, bool)]) -> Self {
        let data = DATA.map(|name| (name, style.pull == Some(0xFF)));
        Self::serial(module, &[&data, control].concat())
    }

    fn line(&self, name: &str) -> u16 {
        1 << self.names.iter().position(|&other| other == name).unwrap()
    }

    fn put(&mut self, lines: u16, levels: u16) -> &mut Self {
        let levels = self.states.last().unwrap().1 & !lines | levels;
        self.states.pop_if(|(at, _)| *at == self.now);
        self.states.push((self.now, levels));
        self
    }

    pub fn set(&mut self, name: &str, level: bool) -> &mut Self {
        self.put(self.line(name), self.line(name) * u16::from(level))
    }

    /// `None` leaves the data lines as they are.
    pub fn data(&mut self, byte: Option<u8>) -> &mut Self {
        match byte {
            Some(byte) => self.put(0xFF, byte.into()),
            None => self,
        }
    }

    pub fn wait(&mut self, nanos: u64) -> &mut Self {
        self.now += nanos;
        self
    }

    pub fn moves(&self, name: &str) -> bool {
        self.states.iter().any(|&(_, levels)| (levels ^ self.states[0].1) & self.line(name) != 0)
    }

    pub fn damaged(mut self, damage: Damage) -> Self {
        if let Damage::Spike(_, from, width) = damage {
            for at in [from, from + width] {
                let index = self.states.partition_point(|&(other, _)| other <= at);
                self.states.insert(index, (at, self.states[index - 1].1));
            }
        }
        let changed = |&(at, levels): &(u64, u16)| {
            let differ =
                |one, other| (levels & self.line(one) == 0) != (levels & self.line(other) == 0);
            let force = |lines: u16, level: bool| levels & !lines | (lines * u16::from(level));
            let levels = match damage {
                Damage::Stuck(name, level) => force(self.line(name), level),
                Damage::Inverted(name) => levels ^ self.line(name),
                Damage::Swapped(one, other) if differ(one, other) => {
                    levels ^ self.line(one) ^ self.line(other)
                }
                Damage::Shorted(one, other, level) if differ(one, other) => {
                    force(self.line(one) | self.line(other), level)
                }
                Damage::Spike(name, from, width) if (from..from + width).contains(&at) => {
                    levels ^ self.line(name)
                }
                _ => levels,
            };
            (at, levels)
        };
        Self { states: self.states.iter().map(changed).collect(), ..self }
    }

    /// As an analyser that looks only from one time to another sees it.
    pub fn between(mut self, from: u64, to: u64) -> Self {
        let first = self.states.partition_point(|&(at, _)| at <= from) - 1;
        self.states[first].0 = from;
        self.states.retain(|(at, _)| (from..to).contains(at));
        Self { now: to, ..self }
    }

    pub fn without(mut self, names: &[&str]) -> Self {
        self.names.iter_mut().filter(|name| names.contains(name)).for_each(|name| *name = "");
        self
    }

    /// The levels at every so many nanoseconds.
    pub fn samples(&self, period: u64) -> impl Iterator<Item = u16> {
        let at = move |now| self.states[self.states.partition_point(|&(at, _)| at <= now) - 1].1;
        (0..self.now / period).map(move |index| at(index * period))
    }

    pub fn vcd(&self) -> String {
        let probed =
            || self.names.iter().zip('a'..).enumerate().filter(|(_, (name, _))| !name.is_empty());
        let mut text = "$timescale 1 ns $end\n".to_owned();
        probed()
            .for_each(|(_, (name, id))| writeln!(text, "$var wire 1 {id} {name} $end").unwrap());
        text += "$enddefinitions $end";
        let mut before = !self.states[0].1;
        for &(at, levels) in &self.states {
            write!(text, "\n#{at}").unwrap();
            for (bit, (_, id)) in probed().filter(|(bit, _)| (levels ^ before) >> bit & 1 != 0) {
                write!(text, " {}{id}", levels >> bit & 1).unwrap();
            }
            before = levels;
        }
        format!("{text}\n#{}\n", self.now)
    }
}
