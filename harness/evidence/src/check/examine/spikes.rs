//! Pulses that are far too short to be meant, on a line and at a moment where they do harm.

use lcdrig_base::units::Time;
use lcdrig_module::fixture::Fixture;
use lcdrig_module::signal::Interval;

use super::Clues;
use super::clues::level_name;
use crate::bus::Pins;
use crate::bus::parallel::Wiring;
use crate::check::{Cause, Certainty, Log};

pub const KIND: &str = "glitch";
const MOST_KEPT: usize = 256;

#[derive(Clone, Copy)]
struct Spike {
    line: u16,
    level: bool,
    from: Time,
    width: Time,
}

/// What shows that a spike did harm.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Harm {
    /// It cuts a write in two.
    Certain,
    BrokenLimit,
    /// The select of a serial bus has no limit that it could break.
    OddTraffic,
}

pub struct Spikes {
    wiring: Option<Wiring>,
    select_lines: u16,
    reset_line: u16,
    widest: Time,
    widest_reset: Time,
    last_edges: [Option<Time>; 16],
    strobe_began: Time,
    /// Each with the number of transfers before it.
    suspects: Vec<(Spike, Harm, u64)>,
    harmful: Vec<Spike>,
    count: u64,
}

impl Spikes {
    pub fn new(fixture: &Fixture, wiring: Option<Wiring>) -> Self {
        let limit = |interval| fixture.timing.limit(interval);
        let reset = limit(Interval::ResetPulse);
        Self {
            wiring,
            select_lines: fixture.anatomy.select_lines,
            reset_line: reset.map_or(0, |limit| limit.kind.needed_by),
            // Half, and a little for the sampling.
            widest: limit(Interval::Pulse).map_or(Time::ZERO, |limit| limit.value * 11 / 20),
            widest_reset: reset.map_or(Time::ZERO, |limit| limit.value / 4),
            last_edges: [None; 16],
            strobe_began: Time::ZERO,
            suspects: Vec::new(),
            harmful: Vec::new(),
            count: 0,
        }
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    /// `during` and `after` are the levels within the spike, and just after it.
    fn harm(
        &self,
        Spike { line, level, from, width }: Spike,
        during: u16,
        after: u16,
        log: &Log,
    ) -> Option<Harm> {
        if line == self.reset_line {
            // Before any traffic it is the driver's own reset.
            return (!level && width <= self.widest_reset && log.transfers > 0)
                .then_some(Harm::BrokenLimit);
        }
        match self.wiring {
            _ if width > self.widest => None,
            None if line == self.select_lines => Some(Harm::OddTraffic),
            None => (line > 1 && during & self.select_lines == 0).then_some(Harm::BrokenLimit),
            Some(Wiring { is_strobe, is_read, .. }) => {
                match (is_strobe(during), is_strobe(during ^ line)) {
                    (false, true) if !is_read(after) => Some(Harm::Certain),
                    (true, true)
                        if from <= self.strobe_began
                            || is_read(during) && line <= u16::from(u8::MAX) =>
                    {
                        None
                    }
                    (false, false) => None,
                    _ => Some(Harm::BrokenLimit),
                }
            }
        }
    }

    /// After the decoder has had the same change.
    pub fn feed(&mut self, now: Time, before: Pins, pins: Pins, log: &Log) {
        let mut changed = (before.levels ^ pins.levels) & !(before.unknown | pins.unknown);
        while changed != 0 {
            let (index, line) = (changed.trailing_zeros() as usize, 1 << changed.trailing_zeros());
            changed ^= line;
            let Some(from) = self.last_edges[index].replace(now) else { continue };
            let spike = Spike { line, level: before.levels & line != 0, from, width: now - from };
            let harm = self
                .harm(spike, before.levels, pins.levels, log)
                .filter(|_| self.suspects.len() < MOST_KEPT);
            self.suspects.extend(harm.map(|harm| (spike, harm, log.transfers)));
        }
        if self.wiring.is_some_and(|wiring| !(wiring.is_strobe)(before.levels)) {
            self.strobe_began = now;
        }
        self.suspects.retain(|&(spike, harm, transfers)| {
            let trouble =
                if harm == Harm::OddTraffic { log.sense.last_odd } else { log.last_violation() };
            let is_harmful = harm == Harm::Certain || trouble.is_some_and(|at| at >= spike.from);
            self.count += u64::from(is_harmful);
            self.harmful
                .extend(Some(spike).filter(|_| is_harmful && self.count <= MOST_KEPT as u64));
            !is_harmful && log.transfers <= transfers
        });
    }

    /// A driver that is simply too fast has short pulses too, but no long ones beside them.
    pub fn cause(&self, clues: &Clues) -> Option<Cause> {
        let is_common = self.count * 3 > clues.log.transfers && self.count > 2;
        let widest = clues
            .log
            .sense
            .usual_strobe()
            .map_or(self.widest, |usual| usual / if is_common { 10 } else { 4 });
        let stands_out = |spike: &&Spike| spike.line == self.reset_line || spike.width <= widest;
        let Spike { line, level, from, width } = *self.harmful.iter().find(stands_out)?;
        let (places, pin) = (clues.names(line), clues.pins(line));
        let more = if self.count > 1 {
            format!(", the first of {} spikes", self.count)
        } else {
            String::new()
        };
        let message = format!(
            "{} goes {} for only {width}{more}, which the module may take for a real pulse. Look for ringing or crosstalk at {pin}, and for code that touches the port's other bits; shorten the wire, or put 33 to 100 ohm in series",
            places.concat(),
            level_name(level)
        );
        Some(Cause {
            places,
            length: width,
            ..Cause::new(KIND, Certainty::Proven, Some(from), message)
        })
    }
}
