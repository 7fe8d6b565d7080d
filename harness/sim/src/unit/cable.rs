//! The level shifters and the cable between a board and its socket, which take time in both directions.

use std::collections::VecDeque;

use lcdrig_base::units::Time;
use lcdrig_protocol::DATA_LINES;
use lcdrig_protocol::pico::{EIGHTH_CONTROL, FIRST_LINE, LOOP};

use super::Miswiring;
use super::socket::swapped;
use super::{HostPins, Replica, Scenario, Socket, Switch, Tap, Values};

pub const WIRE_DELAY: Switch = Switch {
    name: "wire-delay",
    about: "the rig's true delay from the Pico to the module, and again on the way back",
    values: Values::Range {
        listed: &["15ns", "5ns", "30ns"],
        accepts: |text| text.parse().is_ok_and(|time| (Time::ZERO..=Time::ns(100)).contains(&time)),
    },
};
/// The reference rig's.
const SKEW: Time = Time::ns(5);
/// Where the delay loop stands among the lines that come back. No control line does.
const LOOP_LINE: u16 = 1 << 15;

/// What reaches the board from the socket.
#[derive(Clone, Copy)]
pub struct Returned {
    pub data: u16,
    is_loop_high: bool,
}

impl Returned {
    /// The levels of the board's GPIOs, while its own side of the bus has these.
    pub fn on_gpios(self, lines: u16) -> u32 {
        u32::from(lines) << FIRST_LINE | u32::from(self.is_loop_high) << LOOP
    }
}

/// Each edge of each line is as slow or as quick as the skew allows, and never in between.
pub struct Cable {
    socket: Socket,
    /// The lines that are wired. The eighth control line is only for a module that has it.
    pub lines: u16,
    slow: Time,
    quick: Time,
    slow_to_rise: u16,
    slow_to_fall: u16,
    slow_to_return: u16,
    /// The line that the delay loop brings back from the socket.
    looped: u16,
    /// The faults of the wiring that are yet to begin.
    coming: Vec<(Time, Miswiring)>,
    open: u16,
    swaps: Vec<u16>,
    /// What the pull resistors make of a line that nothing drives.
    resting: u16,
    sent: HostPins,
    /// When each change arrives, and on which lines.
    on_the_way: VecDeque<(Time, u16, HostPins)>,
    arrived: HostPins,
    /// What the board has sent since its capture began.
    captured: Option<Vec<(Time, HostPins)>>,
}

impl Cable {
    pub fn new(replica: &Replica, scenario: &Scenario) -> Self {
        let slow = scenario.switches.quantity(&WIRE_DELAY).unwrap_or_default();
        let mut random = scenario.random_for("cable");
        Self {
            socket: Socket::new(replica, scenario),
            lines: (replica.fixture.connector.lines() | !EIGHTH_CONTROL) & scenario.wiring.lines(),
            slow,
            quick: (slow - SKEW).max(Time::ZERO),
            slow_to_rise: random.u16(..),
            slow_to_fall: random.u16(..),
            slow_to_return: random.u16(..),
            looped: replica.looped,
            coming: Vec::new(),
            open: 0,
            swaps: Vec::new(),
            resting: replica.fixture.family.idle_levels() | DATA_LINES,
            sent: HostPins::default(),
            on_the_way: VecDeque::new(),
            arrived: HostPins::default(),
            captured: None,
        }
    }

    pub fn schedule(&mut self, from: Time, wiring: Miswiring) {
        self.coming.push((from, wiring));
    }

    /// With all that has arrived by now.
    pub fn socket(&mut self, now: Time) -> &mut Socket {
        while let Some(&(at, lines, pins)) = self.on_the_way.front().filter(|(at, ..)| *at <= now) {
            self.on_the_way.pop_front();
            self.arrived = HostPins {
                levels: self.arrived.levels & !lines | pins.levels & lines,
                driven: self.arrived.driven & !lines | pins.driven & lines,
            };
            let HostPins { levels, driven } = self.arrived;
            let (levels, driven) = (self.crossed(levels), swapped(driven, &self.swaps));
            self.socket.drive(at, HostPins { levels, driven });
        }
        &mut self.socket
    }

    /// For a change that is much slower than the wires.
    pub fn let_all_arrive(&mut self, now: Time) -> &mut Socket {
        self.on_the_way.iter_mut().for_each(|(at, ..)| *at = now.min(*at));
        self.socket(now)
    }

    fn begin_faults(&mut self, now: Time) {
        for (_, wiring) in self.coming.extract_if(.., |&mut (from, _)| from <= now) {
            self.socket.is_miswired = true;
            match wiring {
                Miswiring::Open(line) => self.open |= line,
                Miswiring::Swap(lines) => self.swaps.push(lines),
                Miswiring::Short { lines, winner } => self.socket.short(lines, winner),
            }
        }
    }

    /// The same in both directions.
    fn crossed(&self, levels: u16) -> u16 {
        swapped(levels & !self.open | self.resting & self.open, &self.swaps)
    }

    pub fn drive(&mut self, now: Time, pins: HostPins) {
        self.socket(now);
        if !self.coming.is_empty() {
            self.begin_faults(now);
        }
        let pins = HostPins { levels: pins.levels & pins.driven, ..pins };
        let before = std::mem::replace(&mut self.sent, pins);
        let changed = pins.levels ^ before.levels | pins.driven ^ before.driven;
        let is_slow = pins.levels & self.slow_to_rise | !pins.levels & self.slow_to_fall;
        for (delay, lines) in [(self.quick, changed & !is_slow), (self.slow, changed & is_slow)] {
            if lines != 0 {
                let behind = self.on_the_way.back().map_or(now, |&(at, ..)| at);
                self.on_the_way.push_back((behind.max(now + delay), lines, pins));
            }
        }
        self.captured.iter_mut().for_each(|captured| captured.push((now, pins)));
    }

    pub fn read(&mut self, now: Time) -> Returned {
        self.socket(now).read(now);
        self.coming_back(now, |at| self.socket.levels_at(at))
    }

    fn coming_back(&self, now: Time, levels_at: impl Fn(Time) -> u16) -> Returned {
        let [quick, slow] = [self.quick, self.slow].map(|delay| {
            let levels = levels_at(now - delay);
            self.crossed(levels) & DATA_LINES
                | if levels & self.looped == 0 { 0 } else { LOOP_LINE }
        });
        let levels = quick & !self.slow_to_return | slow & self.slow_to_return;
        Returned { data: levels & DATA_LINES, is_loop_high: levels & LOOP_LINE != 0 }
    }

    /// For a board that has no pins of its own to sample.
    pub fn start_capture(&mut self, now: Time) {
        self.socket(now).start_trace(Tap::OnChip, now);
        self.captured = Some(vec![(now, self.sent)]);
    }

    /// The board's GPIOs, each time that they may have changed since the capture began.
    pub fn stop_capture(&mut self, now: Time) -> Vec<(Time, u32)> {
        let at_socket = self.socket(now).stop_trace(Tap::OnChip, now);
        let sent = self.captured.take().unwrap_or_default();
        let returns = at_socket.iter().flat_map(|&(at, _)| [at + self.quick, at + self.slow]);
        let mut times: Vec<Time> = sent.iter().map(|&(at, _)| at).chain(returns).collect();
        times.sort();
        let levels = |at: Time| {
            let (own, back) =
                (last_by(&sent, at), self.coming_back(at, |at| last_by(&at_socket, at).levels));
            (at, back.on_gpios(own.levels & own.driven | back.data & !own.driven))
        };
        times.into_iter().map(levels).collect()
    }
}

/// The first state stands for all time before it.
fn last_by<T: Copy>(changes: &[(Time, T)], at: Time) -> T {
    changes[changes.partition_point(|&(changed, _)| changed <= at).saturating_sub(1)].1
}
