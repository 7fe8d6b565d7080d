//! The studies that all controllers share, and the steps from which each builds its own.

use std::fmt::Display;

use lcdrig_base::units::Time;
use lcdrig_evidence::bus::parallel::{Event, Tracker, Transfer};
use lcdrig_module::signal::Interval;
use lcdrig_protocol::Op;

use crate::bench::{Bench, Case, Outcome, Stop, Study, Weight};

pub fn hidden<T>(reason: impl Display) -> Outcome<T> {
    Err(Stop::NotChecked(reason.to_string()))
}

pub fn strange<T>(observation: impl Display) -> Outcome<T> {
    Err(Stop::Fail(observation.to_string()))
}

/// The value whose bytes these are.
pub fn which(what: &str, found: &[u8], values: &[(&str, &[u8])]) -> Outcome<String> {
    match values.iter().find(|&&(_, bytes)| bytes == found) {
        Some((value, _)) => Ok((*value).to_owned()),
        None => {
            strange(format_args!("{what} gave {found:02X?}, and the models give {values:02X?}"))
        }
    }
}

/// As `--switch` takes it.
pub fn quantity(value: impl Display) -> String {
    value.to_string().replace(' ', "")
}

pub fn to_digits(value: f64, digits: i32) -> f64 {
    let last_digit = 10_f64.powi(value.max(f64::MIN_POSITIVE).log10().floor() as i32 + 1 - digits);
    (value / last_digit).round() * last_digit
}

pub fn time_to_digits(time: Time, digits: i32) -> String {
    quantity(Time(to_digits(time.0 as f64, digits) as i64))
}

/// It must be a unit's first case, as a reset may clear the RAM.
pub fn power_up_case() -> Case {
    let study = Study::new("power-up-ram", Weight::Variable, power_up_ram);
    case("study_power_up", vec![study]).before_reset()
}

pub fn case(name: &str, studies: Vec<Study>) -> Case {
    Case::new(name, move |bench| {
        for study in &studies {
            let seen = study.run(bench)?;
            bench.record.switches.push((study.switch, seen));
        }
        Ok(())
    })
}

pub fn write_only<T>() -> Outcome<T> {
    hidden("the module cannot be read")
}

fn power_up_ram(bench: &mut Bench) -> Outcome<String> {
    if !bench.fixture.anatomy.is_readable {
        return write_only();
    }
    let (unset, bits) = bench.subject.cases.unset_at_power_up(bench.fixture.anatomy);
    let cells = match bench.dut.read(unset.start, unset.len()).map_err(Stop::from) {
        Err(Stop::Module(_)) => return hidden("the chip does not answer before its first reset"),
        cells => cells?,
    };
    let all_are = |value: u8| cells.iter().all(|&cell| cell == value);
    let values = [("zeros", all_are(0)), ("ones", all_are(bits))];
    Ok(values.iter().find(|(_, fits)| *fits).map_or("random", |(value, _)| value).to_owned())
}

pub fn wire_delay() -> Study {
    Study::new("wire-delay", Weight::Variable, |bench| match bench.dut.measured_round_trip {
        Some(time) => Ok(quantity(time / 2)),
        None if bench.subject.driver.status_read().is_none() => hidden(
            "this bus is far too slow for the wires to matter, so the rig does not time them",
        ),
        None => hidden("the rig has no delay loop that works"),
    })
}

pub fn released_bus() -> Study {
    /// Longer than any chip holds its data, and shorter than a pull-up takes to raise a line.
    const JUST_AFTER: Time = Time::ns(140);
    Study::new("released-bus", Weight::Variable, |bench| {
        let Some(read) = bench.subject.driver.status_read() else {
            return hidden("the controller has no status to read");
        };
        let (_, hold) = capture(bench, read.op)?;
        Ok(if hold.is_some_and(|hold| hold < JUST_AFTER) { "spoils" } else { "keeps" }.to_owned())
    })
}

/// The transfers of one operation on a parallel bus, and how long the data stood after its first read.
fn capture(bench: &mut Bench, op: Op) -> Outcome<(Vec<Transfer>, Option<Time>)> {
    let Some(wiring) = bench.subject.traffic.wiring() else {
        return hidden("the bus is a serial one");
    };
    bench.dut.start_capture()?;
    bench.dut.send(op)?;
    bench.dut.flush()?;
    let (mut tracker, mut transfers, mut hold) = (Tracker::new(wiring), Vec::new(), None);
    for (at, pins) in bench.dut.fetch_capture()?.changes {
        tracker.feed(at, pins, |event| match event {
            Event::End(transfer) => transfers.push(transfer),
            Event::Hold(Interval::OutputHold, time) => hold = hold.or(Some(time)),
            _ => {}
        });
    }
    Ok((transfers, hold))
}

/// An operation in which the firmware reads the status right after one command.
#[derive(Clone, Copy)]
pub struct Polled<'a> {
    pub op: Op<'a>,
    pub command: u8,
    pub is_busy: fn(u8) -> bool,
}

/// How long a command keeps the chip busy.
pub enum Busy {
    /// It was ready at the rig's earliest look, which came this long after.
    Under(Time),
    For(Time),
    Longer,
}

impl Polled<'_> {
    /// That status, and when it was read. `None` if it lies beyond the capture's end.
    pub fn first_status(&self, bench: &mut Bench, lead: Time) -> Outcome<Option<(u8, Time)>> {
        let dut = &*bench.dut;
        // Set-up counts towards recovery, and the rest after a read is the chip's time to let go of the bus.
        let is_longer = |interval| matches!(interval, Interval::AddressSetup | Interval::Recovery);
        let extra = |interval| if is_longer(interval) { lead } else { Time::ZERO };
        let config = bench.subject.driver.config(&|interval| dut.pace(interval) + extra(interval));
        bench.dut.configure(config)?;
        let (transfers, _) = capture(bench, self.op)?;
        let pair = transfers
            .windows(2)
            .find(|pair| !pair[0].read && pair[0].data().value == self.command && pair[1].read);
        Ok(pair.map(|pair| (pair[1].data().value, pair[1].start - pair[0].end)))
    }

    /// Puts that status off, by up to `longest`, until it only just shows ready.
    pub fn busy_time(&self, bench: &mut Bench, longest: Time) -> Outcome<Busy> {
        let mut look = |lead| {
            let status = self.first_status(bench, lead)?;
            Outcome::Ok(status.map(|(status, after)| ((self.is_busy)(status), after)))
        };
        let (mut busy, mut ready) = match (look(Time::ZERO)?, look(longest)?) {
            (Some((false, after)), _) => return Ok(Busy::Under(after)),
            (Some((true, early)), Some((false, late))) => ((Time::ZERO, early), (longest, late)),
            _ => return Ok(Busy::Longer),
        };
        while ready.0 - busy.0 > Time::ns(8) {
            let lead = (busy.0 + ready.0) / 2;
            match look(lead)? {
                Some((true, after)) => busy = (lead, after),
                Some((false, after)) => ready = (lead, after),
                None => return Ok(Busy::Longer),
            }
        }
        Ok(Busy::For((busy.1 + ready.1) / 2))
    }
}
