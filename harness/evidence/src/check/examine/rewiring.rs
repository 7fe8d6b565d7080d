//! Decodes the traffic again as if a line were inverted or two were swapped, to see if it then makes sense.

use std::cell::OnceCell;

use lcdrig_base::units::Time;
use lcdrig_module::signal::Interval;
use lcdrig_protocol::DATA_LINES;

use super::Clues;
use crate::bus::Pins;
use crate::check::{Cause, Certainty, Checker, Order, Reads, Sense, Traffic};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Rewiring {
    Invert(u16),
    Swap(u16, u16),
    /// The whole data bus, end for end.
    Reverse,
}

impl Rewiring {
    fn apply(self, pins: Pins) -> Pins {
        let moved = |bits: u16| match self {
            Self::Swap(one, other) if (bits & one == 0) != (bits & other == 0) => {
                bits ^ (one | other)
            }
            Self::Reverse => bits & !DATA_LINES | u16::from((bits as u8).reverse_bits()),
            _ => bits,
        };
        let flipped = if let Self::Invert(lines) = self { lines & !pins.unknown } else { 0 };
        Pins { levels: moved(pins.levels) ^ flipped, unknown: moved(pins.unknown) }
    }

    fn lines(self) -> u16 {
        match self {
            Self::Invert(lines) => lines,
            Self::Swap(one, other) => one | other,
            Self::Reverse => DATA_LINES,
        }
    }
}

struct Outcome {
    sense: Sense,
    transfers: u64,
    polls: u64,
    reads: Reads,
    /// Transfers that went ahead though the status showed busy.
    impatient: u64,
    set_up_faults: usize,
}

pub struct Retrial<'a> {
    clues: &'a Clues<'a>,
    traffic: &'a dyn Traffic,
    excerpt: &'a [(Time, Pins)],
    as_wired: OnceCell<Outcome>,
}

fn each_line(lines: u16) -> impl Iterator<Item = u16> + Clone {
    (0..16).map(|bit| 1 << bit).filter(move |line| line & lines != 0)
}

fn swaps(lines: u16) -> impl Iterator<Item = Rewiring> {
    each_line(lines).flat_map(move |one| {
        each_line(lines & !(2 * one - 1)).map(move |other| Rewiring::Swap(one, other))
    })
}

impl<'a> Retrial<'a> {
    pub fn new(clues: &'a Clues, traffic: &'a dyn Traffic, excerpt: &'a [(Time, Pins)]) -> Self {
        Self { clues, traffic, excerpt, as_wired: OnceCell::new() }
    }

    fn replay(&self, rewiring: Rewiring) -> Outcome {
        let mut checker = Checker::new(self.clues.fixture, self.traffic);
        self.excerpt.iter().for_each(|&(at, pins)| checker.feed(at, rewiring.apply(pins)));
        checker.end(self.excerpt.last().map_or(Time::ZERO, |&(at, _)| at), 0);
        let set_up_faults =
            checker.decoder.set_up_faults(&Clues { log: &checker.log, ..*self.clues }).len();
        let log = checker.log;
        Outcome {
            sense: log.sense,
            transfers: log.transfers,
            polls: log.waits.polls,
            reads: log.reads,
            impatient: log.waits.ignored,
            set_up_faults,
        }
    }

    fn as_wired(&self) -> &Outcome {
        self.as_wired.get_or_init(|| self.replay(Rewiring::Invert(0)))
    }

    /// Whether long strobes come with one of these lines away from its idle level at both ends of the capture.
    fn rests_active(&self, lines: u16) -> bool {
        let Clues { fixture, log, activity, .. } = self.clues;
        let active = |pins: Pins| pins.levels ^ fixture.family.idle_levels();
        let strobe_lines = self.traffic.wiring().map_or(0, |wiring| wiring.strobe_lines);
        log.sense.lingering >= 8
            && activity.first.is_some_and(|(_, first)| {
                active(first) & active(activity.pins) & strobe_lines & lines != 0
            })
    }

    pub fn control_lines(&self) -> Option<Cause> {
        let Clues { fixture, log, .. } = self.clues;
        if log.sense.odd() + log.reads.mismatched == 0
            && log.transfers > 0
            && !self.rests_active(u16::MAX)
        {
            return None;
        }
        let present = fixture.connector.lines() & !fixture.anatomy.unused_lines;
        let bus = self
            .traffic
            .wiring()
            .map_or(present, |wiring| wiring.strobe_lines | wiring.address_lines);
        let reset =
            fixture.family.limits.iter().filter(|kind| kind.interval == Interval::ResetPulse);
        let selects = Some(fixture.anatomy.select_lines).filter(|lines| lines.count_ones() > 1);
        let inversions = each_line(bus).chain(reset.map(|kind| kind.needed_by)).chain(selects);
        let moves = |swap: &Rewiring| {
            each_line(swap.lines()).any(|line| self.clues.rests_at(line).is_none())
        };
        self.best(inversions.map(Rewiring::Invert).chain(swaps(bus).filter(moves)))
    }

    pub fn data_lines(&self) -> Option<Cause> {
        let sense = &self.clues.log.sense;
        self.traffic.wiring().filter(|_| sense.odd() > 0 || sense.order == Order::Shuffled)?;
        let inversions = each_line(DATA_LINES).chain([DATA_LINES]).map(Rewiring::Invert);
        // One that never moves is stuck, which another rule names.
        let moves = |rewiring: &Rewiring| {
            let has = |line: u16, level: bool| {
                sense.written.iter().any(|byte| (u16::from(byte) & line != 0) == level)
            };
            !matches!(*rewiring, Rewiring::Invert(line) if !has(line, true) || !has(line, false))
        };
        self.best(swaps(DATA_LINES).chain([Rewiring::Reverse]).chain(inversions.filter(moves)))
    }

    /// How many transfers are still odd with it, if it accounts for the trouble.
    fn left_odd(&self, rewiring: Rewiring, with: &Outcome) -> Option<u64> {
        let (before, old, new) = (self.as_wired(), &self.as_wired().sense, &with.sense);
        let is_data = self.traffic.wiring().is_some() && rewiring.lines() & DATA_LINES != 0;
        // A probe on one side of crossed wires sees only what comes from the other side crossed.
        let only_answers = matches!(rewiring, Rewiring::Swap(..))
            && old.odd_writes == 0
            && old.odd_answers < before.polls
            && with.impatient == 0;
        let odd = match is_data {
            true if only_answers && old.odd_answers > 0 => new.odd_answers,
            true => new.odd_writes + new.odd_answers.min(old.odd_answers),
            false => new.odd(),
        };
        let is_no_worse = odd <= old.odd().min(1);
        let mends = [
            before.transfers == 0 && odd * 10 <= with.transfers,
            old.odd() >= 2 && odd * 5 <= old.odd(),
            !is_data
                && is_no_worse
                && before.reads.mismatched >= 2
                && with.reads.mismatched == 0
                && with.reads.checked >= before.reads.checked,
            old.odd() == 1
                && odd == 0
                && (with.set_up_faults < before.set_up_faults || old.stored == 0 && new.inked > 0),
            is_data && (old.order, new.order) == (Order::Shuffled, Order::Ascending) && is_no_worse,
            matches!(rewiring, Rewiring::Invert(line) if self.rests_active(line))
                && new.lingering * 4 <= old.lingering
                && is_no_worse,
        ];
        // Most bytes are commands, and any byte may be read. So other wirings give legal traffic too,
        // but no driver at work.
        let is_at_work = (new.is_switched_on || !new.has_reset && new.stored > 0)
            && new.commands >= 2
            && odd <= 1 + new.commands / 10
            && with.reads.unchecked <= 2 * new.stored + 4
            && with.transfers * 5 >= before.transfers * 2;
        let keeps_the_set_up = with.set_up_faults <= before.set_up_faults || !is_data;
        (is_at_work && keeps_the_set_up && mends.contains(&true)).then_some(odd)
    }

    fn best(&self, rewirings: impl Iterator<Item = Rewiring>) -> Option<Cause> {
        let (family, first) = (self.clues.fixture.family, self.clues.activity.first?.1);
        let mut fitting: Vec<_> = rewirings
            .filter_map(|rewiring| {
                let with = self.replay(rewiring);
                let misfit = (
                    self.left_odd(rewiring, &with)?,
                    with.sense.odd(),
                    with.set_up_faults,
                    with.sense.order != Order::Ascending,
                    // A control line is more often inverted or loose than crossed.
                    rewiring.lines() > DATA_LINES && matches!(rewiring, Rewiring::Swap(..)),
                );
                let not_at_rest =
                    (rewiring.apply(first).levels ^ family.idle_levels()) & !DATA_LINES;
                Some((misfit, not_at_rest.count_ones(), rewiring))
            })
            .collect();
        fitting.sort_by_key(|&(misfit, not_at_rest, _)| (misfit, not_at_rest));
        let (&(misfit, _, rewiring), rest) = fitting.split_first()?;
        let rivals: Vec<Rewiring> =
            rest.iter().filter(|other| other.0 == misfit).map(|other| other.2).take(3).collect();
        let before = self.as_wired();
        let is_plain = misfit.0 == 0
            && rivals.is_empty()
            && (before.sense.odd() >= 3 || before.transfers == 0);
        Some(self.describe(rewiring, &rivals, Certainty::proven_if(is_plain)))
    }

    fn describe(&self, rewiring: Rewiring, rivals: &[Rewiring], certainty: Certainty) -> Cause {
        let (clues, lines) = (self.clues, rewiring.lines());
        if matches!(rewiring, Rewiring::Invert(_))
            && lines.count_ones() == 1
            && clues.rests_at(lines).is_some()
        {
            return clues.idle(
                lines,
                certainty,
                "the traffic makes no sense to the controller, as it would at the other level",
            );
        }
        let words = |rewiring: Rewiring| {
            let names = clues.names(rewiring.lines());
            match rewiring {
                Rewiring::Reverse => "DB0 to DB7 are swapped end for end".to_owned(),
                Rewiring::Invert(DATA_LINES) => "DB0 to DB7 are inverted".to_owned(),
                Rewiring::Invert(_) if names.len() == 1 => format!("{} is inverted", names[0]),
                Rewiring::Invert(_) => format!("{} are inverted", names.join(" and ")),
                Rewiring::Swap(..) => format!("{} are swapped", names.join(" and ")),
            }
        };
        let wires = if lines == DATA_LINES {
            "the data wires".to_owned()
        } else {
            format!("the wires to {}", clues.pins(lines))
        };
        let (kind, advice) = match rewiring {
            Rewiring::Invert(_) => ("line-inverted", "Drive the other level; if the board is built so, or the probe is, say that with --map ROLE=!CHANNEL".to_owned()),
            _ if lines & !DATA_LINES == 0 => ("data-swap", format!("Check {wires}, and the order of the probes")),
            _ => ("control-swap", format!("Check {wires}, and the order of the probes")),
        };
        let rivals: String =
            rivals.iter().map(|&rival| format!(", or if {}", words(rival))).collect();
        let message = format!(
            "{}: the traffic makes sense only if that is so{rivals}. {advice}",
            words(rewiring)
        );
        let at = clues.log.sense.first_odd.or(clues.activity.first_change);
        Cause { places: clues.names(lines), ..Cause::new(kind, certainty, at, message) }
    }
}
