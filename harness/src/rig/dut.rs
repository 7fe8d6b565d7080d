//! The host's handle on a powered module: operations in, answers out, and a safe way down.

use lcdrig_protocol::{
    HOST_SILENCE_US, MAX_BLOCK, Mismatches, ModuleFault, Op, Pattern, Request, SCRIPT_BUDGET_US,
    Script, Span, Watched,
};

use super::channel::{Channel, DEADLINE, Reply};
use super::supply::Supply;
use super::{Observer, Profile, Reading, Rig};
use crate::bus::{Interval, Recording};
use crate::error::RigError;
use crate::fixture::Fixture;
use crate::units::{Amps, Time};

/// Added to every interval, so that a measurement to the nearest tick still shows it within its limit.
const GUARD: Time = Time::ns(16);
/// Cells per on-DUT loop: well inside a script's budget at the slowest oscillator.
const LOOP_CELLS: usize = 8192;
/// From this length a run of one value is cheaper to fill than to send.
const WORTH_FILLING: usize = 16;
const BRIEF: Time = Time::ms(700);

#[derive(Debug)]
pub enum DutError {
    Module(ModuleFault),
    /// The power has been cut.
    OverCurrent {
        current: Amps,
        limit: Amps,
    },
    Rig(RigError),
}

impl From<RigError> for DutError {
    fn from(error: RigError) -> Self {
        Self::Rig(error)
    }
}

type Result<T = ()> = std::result::Result<T, DutError>;

pub struct Dut {
    channel: Channel,
    supply: Supply,
    observer: Option<Box<dyn Observer>>,
    profile: Profile,
    engaged: bool,
    /// Operations without an answer wait here to travel with the next one that has.
    script: Vec<u8>,
}

impl Dut {
    pub fn new(rig: Rig) -> Self {
        Self {
            channel: Channel::new(rig.link, rig.clock),
            supply: Supply::new(rig.power, rig.meter, rig.profile),
            observer: rig.observer,
            profile: rig.profile,
            engaged: false,
            script: Vec::new(),
        }
    }

    /// Pins released, then the supply on and stable, and only then the signals.
    pub fn power_up(&mut self, fixture: &Fixture) -> Result {
        self.exchange(&Request::Hello, BRIEF * 2)?;
        self.supply.switch_on(&mut *self.channel.clock)?;
        let Profile { skew, delay, .. } = self.profile;
        let pace = |interval| {
            let rig_adds = if interval == Interval::Access { delay * 2 } else { skew };
            fixture.timing.drive(interval) + rig_adds + GUARD
        };
        self.engaged = true;
        self.exchange(&Request::Configure(fixture.controller.config(&pace)), DEADLINE).map(drop)
    }

    /// Signals released, then the supply off, even if the DUT does not answer.
    pub fn power_down(&mut self) -> std::result::Result<(), RigError> {
        self.script.clear();
        if std::mem::take(&mut self.engaged) {
            // A DUT that cannot hear this lets go by itself, once the host has been silent long enough.
            let lets_go_by =
                self.now() + Time::us((SCRIPT_BUDGET_US + HOST_SILENCE_US).into()) + BRIEF;
            if self.channel.exchange(&Request::Release, DEADLINE, |_| Ok(())).is_err() {
                let rest = lets_go_by - self.now();
                self.supply.wait(&mut *self.channel.clock, rest).ok();
            }
        }
        self.supply.switch_off()
    }

    pub fn now(&self) -> Time {
        self.channel.clock.now()
    }

    pub fn repeats(&self) -> u64 {
        self.channel.repeats
    }

    /// How long the last request kept the DUT at work.
    pub fn last_elapsed(&self) -> Time {
        self.channel.last_elapsed
    }

    fn exchange(&mut self, request: &Request, deadline: Time) -> Result<Reply> {
        self.channel.exchange(request, deadline, |now| self.supply.guard(now))
    }

    /// Queues an operation. A fault in it comes out of a later call.
    pub fn send(&mut self, op: Op) -> Result {
        let mut buffer = [0; Script::CAPACITY];
        let encoded = op
            .encode(&mut buffer)
            .ok_or_else(|| RigError("an operation does not fit in a script".into()))?;
        if self.script.len() + encoded.len() > Script::CAPACITY {
            self.flush()?;
        }
        self.script.extend_from_slice(encoded);
        Ok(())
    }

    pub fn flush(&mut self) -> Result {
        if self.script.is_empty() { Ok(()) } else { self.run_script().map(drop) }
    }

    fn run_script(&mut self) -> Result<Reply> {
        let script = std::mem::take(&mut self.script);
        self.exchange(&Request::Run(Script(&script)), DEADLINE)
    }

    fn ask<T>(&mut self, op: Op, pick: impl FnOnce(Reply) -> Option<T>) -> Result<T> {
        self.send(op)?;
        let answer = pick(self.run_script()?);
        Ok(answer.ok_or_else(|| {
            RigError("the firmware gave the wrong kind of answer; flash it".into())
        })?)
    }

    pub fn bytes(&mut self, op: Op, len: usize) -> Result<Vec<u8>> {
        self.ask(op, |reply| match reply {
            Reply::Bytes(bytes) if bytes.len() == len => Some(bytes),
            _ => None,
        })
    }

    pub fn byte(&mut self, op: Op) -> Result<u8> {
        Ok(self.bytes(op, 1)?[0])
    }

    pub fn watch(&mut self, op: Op) -> Result<Watched> {
        self.ask(op, |reply| if let Reply::Watched(watched) = reply { Some(watched) } else { None })
    }

    pub fn write(&mut self, start: u16, cells: &[u8]) -> Result {
        let (mut literal_from, mut at) = (0, 0);
        for run in cells.chunk_by(u8::eq) {
            if run.len() >= WORTH_FILLING {
                self.write_literally(start + literal_from as u16, &cells[literal_from..at])?;
                self.fill(start + at as u16, run.len(), Pattern::Solid(run[0]))?;
                literal_from = at + run.len();
            }
            at += run.len();
        }
        self.write_literally(start.wrapping_add(literal_from as u16), &cells[literal_from..])
    }

    fn write_literally(&mut self, start: u16, cells: &[u8]) -> Result {
        let mut blocks = spans(start, cells.len(), MAX_BLOCK).zip(cells.chunks(MAX_BLOCK));
        blocks.try_for_each(|(span, cells)| self.send(Op::Write { address: span.start, cells }))
    }

    pub fn read(&mut self, start: u16, len: usize) -> Result<Vec<u8>> {
        let blocks =
            spans(start, len, MAX_BLOCK).map(|span| self.bytes(Op::Read(span), span.len.into()));
        Ok(blocks.collect::<Result<Vec<_>>>()?.concat())
    }

    pub fn fill(&mut self, start: u16, len: usize, pattern: Pattern) -> Result {
        for span in spans(start, len, LOOP_CELLS) {
            self.send(Op::Fill(span, pattern))?;
            if len > LOOP_CELLS / 2 {
                self.flush()?;
            }
        }
        Ok(())
    }

    pub fn compare(&mut self, start: u16, len: usize, pattern: Pattern) -> Result<Mismatches> {
        let mut all = Mismatches::default();
        for span in spans(start, len, LOOP_CELLS) {
            let pick =
                |reply| if let Reply::Mismatches(found) = reply { Some(found) } else { None };
            let found = self.ask(Op::Compare(span, pattern), pick)?;
            let first = if all.count == 0 { found } else { all };
            all = Mismatches {
                count: all.count + found.count,
                high: all.high | found.high,
                low: all.low | found.low,
                ..first
            };
        }
        Ok(all)
    }

    /// One checksum for each stretch of the memory.
    pub fn checksums(&mut self, start: u16, len: usize) -> Result<Vec<u32>> {
        let pick =
            |reply| if let Reply::Checksum(checksum) = reply { Some(checksum) } else { None };
        spans(start, len, LOOP_CELLS).map(|span| self.ask(Op::Checksum(span), pick)).collect()
    }

    /// With the bus idle. `None` on a rig without a meter.
    pub fn current(&mut self) -> Result<Option<Reading>> {
        self.flush()?;
        self.supply.wait(&mut *self.channel.clock, self.profile.meter_interval)?;
        Ok(self.supply.read()?)
    }

    /// False on a rig without an observer.
    pub fn start_observing(&mut self) -> Result<bool> {
        self.flush()?;
        Ok(self.observer.as_mut().map(|observer| observer.start()).transpose()?.is_some())
    }

    pub fn stop_observing(&mut self) -> Result<Recording> {
        Ok(self.observer.as_mut().map(|observer| observer.stop()).transpose()?.unwrap_or_default())
    }
}

impl Drop for Dut {
    fn drop(&mut self) {
        if let Err(error) = self.power_down() {
            eprintln!("warning: the module may still have power: {error}");
        }
    }
}

fn spans(start: u16, len: usize, longest: usize) -> impl Iterator<Item = Span> {
    (0..len).step_by(longest).map(move |offset| Span {
        start: start + offset as u16,
        len: longest.min(len - offset) as u16,
    })
}
