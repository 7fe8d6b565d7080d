//! A case's use of the observer: decoding its own traffic, and keeping the pins of a failure.

use lcdrig_base::units::Time;
use lcdrig_evidence::bus::Recording;
use lcdrig_evidence::capture;
use lcdrig_evidence::check::Findings;
use lcdrig_rig::dut::Dut;
use lcdrig_rig::hardware::observer::{Mode, Observation, Sight};

use super::{Bench, Outcome, Stop};

/// Where a Pi starts: above its usual scheduler gaps.
const PI_STEP: Time = Time::us(30);
/// Beyond this a block of cells would outlast a script's budget.
const SLOWEST_STEP: Time = Time::us(200);
const ATTEMPTS: usize = 5;

impl Bench<'_> {
    pub fn sight(&self) -> Option<Sight> {
        self.dut.observer.as_ref().map(|observer| observer.sight())
    }

    /// Does `action` while the observer looks on, which there must be one to do.
    pub(crate) fn look<T>(
        &mut self,
        mode: Mode,
        action: impl FnOnce(&mut Dut) -> Outcome<T>,
    ) -> Outcome<(T, Observation)> {
        self.dut.flush()?;
        if self.tape.is_some() {
            self.stop_looking()?;
        }
        self.dut.observer.iter_mut().try_for_each(|observer| observer.start(mode))?;
        let acted = action(self.dut).and_then(|result| Ok(self.dut.flush().map(|()| result)?));
        let observation = self.stop_looking();
        if self.tape.is_some() {
            self.start_tape()?;
        }
        Ok((acted?, observation?))
    }

    fn stop_looking(&mut self) -> Outcome<Observation> {
        let observation = self
            .dut
            .observer
            .as_mut()
            .ok_or_else(|| Stop::Error("the rig has no observer".to_owned()))?
            .stop()?;
        if let (Some(tape), Observation::Changes(recording)) = (&mut self.tape, &observation) {
            tape.append(recording);
        }
        Ok(observation)
    }

    pub(crate) fn start_tape(&mut self) -> Outcome {
        match &mut self.dut.observer {
            Some(observer) => observer.start(Mode::Changes)?,
            None => self.note("the rig has no observer, so --vcd keeps only failures"),
        }
        if self.sight().is_some() {
            self.tape.get_or_insert_default();
        }
        Ok(())
    }

    /// Decodes the traffic of `action`, with the bus slowed until the observer cannot have missed a strobe.
    ///
    /// `action` may be done several times. On a rig without an observer it is done once, for `None`.
    pub fn observe(&mut self, action: impl Fn(&mut Dut) -> Outcome) -> Outcome<Option<Findings>> {
        let mut step = match self.sight() {
            None => return action(self.dut).map(|()| None),
            Some(Sight::Exact) => Time::ZERO,
            Some(Sight::Analyser(period)) => period * 4,
            Some(Sight::Pi) => PI_STEP,
        };
        let mut blindest = Time::ZERO;
        for _ in 0..ATTEMPTS {
            let recording = self.look_slowly(step, &action)?;
            blindest = recording.resolution.max(recording.longest_gap);
            if blindest < step || step == Time::ZERO && recording.gaps == 0 {
                return Ok(Some(self.subject.check(&recording.with_gaps_bridged())));
            }
            step = (blindest * 2).clamp(step, SLOWEST_STEP.max(step));
        }
        Err(Stop::Error(format!(
            "the observer looked away for {blindest}, even in the last of {ATTEMPTS} tries; \
             give it a core of its own, and real-time priority without throttling (docs/timing.md)"
        )))
    }

    fn look_slowly(
        &mut self,
        step: Time,
        action: impl FnOnce(&mut Dut) -> Outcome,
    ) -> Outcome<Recording> {
        if step == Time::ZERO {
            return Ok(self.look(Mode::Changes, action)?.1.changes()?);
        }
        self.dut.slow_down(step)?;
        let looked = match self.look(Mode::Changes, action) {
            Err(Stop::Module(lcdrig_protocol::ModuleFault::TooSlow)) => {
                Err(Stop::Error("the bus had to be slowed too far for the observer".to_owned()))
            }
            Err(broken @ (Stop::Error(_) | Stop::OverCurrent { .. })) => return Err(broken),
            other => other,
        };
        self.dut.slow_down(Time::ZERO)?;
        Ok(looked?.1.changes()?)
    }

    /// Writes the case's tape if there is one, or else, after a failure, the best trace of it that can be had.
    pub(crate) fn keep_pins(&mut self, failed: bool) {
        let recording = if self.tape.is_some() {
            self.stop_looking().ok().and(self.tape.take())
        } else if failed && self.plan.record_failures {
            self.dut
                .observer
                .as_mut()
                .and_then(|observer| observer.recent())
                .or_else(|| self.capture_last_request().ok())
        } else {
            None
        };
        if let Some(recording) = recording {
            let path = self.folder().map(|folder| folder.join("pins.vcd"));
            let (roles, origin) = (self.fixture.connector.roles(), self.origin().label());
            self.keep(path.and_then(|path| {
                capture::write_vcd(&path, &recording, &roles, origin, capture::Author::Suite)
                    .map(|()| vec![path])
            }));
        }
    }

    fn capture_last_request(&mut self) -> Outcome<Recording> {
        let recording = self.dut.capture_last_request()?;
        self.note("the VCD is an on-chip capture of the start of the last request, sent once more");
        Ok(recording)
    }
}
