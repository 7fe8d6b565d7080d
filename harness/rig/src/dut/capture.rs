//! The DUT's capture of its own pins, and the round trip of the rig's wires as that shows it.

use lcdrig_base::error::RigError;
use lcdrig_base::units::Time;
use lcdrig_evidence::bus::{Pins, Recording, RoundTrip};
use lcdrig_protocol::pico::{EIGHTH_CONTROL, FIRST_LINE, FIRST_WITH_LOOP, LOOP, TICK_NS};
use lcdrig_protocol::{MAX_BLOCK, Op};

use super::channel::Reply;
use super::{Dut, Result, StatusRead};

const TICK: Time = Time::ns(TICK_NS as i64);
/// Twice the longest delay that a rig file may state.
const LONGEST_ROUND_TRIP: Time = Time::ns(400);

impl Dut {
    /// Starts an on-chip capture with the next request.
    pub fn start_capture(&mut self) -> Result {
        self.flush()?;
        self.send(Op::StartCapture { first_pin: FIRST_LINE })
    }

    /// The DUT's own side of the level shifters.
    pub fn fetch_capture(&mut self) -> Result<Recording> {
        // For any other module that pin steers a shifter.
        let has_eighth = self.driver.config(&|_| Time::ZERO).interface.has_eighth_control();
        let of_bus = if has_eighth { u16::MAX } else { !EIGHTH_CONTROL };
        let lines = |(at, pins): (Time, u16)| (at, Pins::known(pins & of_bus));
        Ok(Recording {
            changes: self.fetch_changes()?.into_iter().map(lines).collect(),
            resolution: TICK + self.profile.skew,
            round_trip: self.round_trip(),
            ..Recording::default()
        })
    }

    fn fetch_changes(&mut self) -> Result<Vec<(Time, u16)>> {
        let (mut changes, mut from) = (Vec::new(), 0);
        loop {
            let bytes = self.ask(Op::ReadCapture { from }, |reply| {
                if let Reply::Bytes(bytes) = reply { Some(bytes) } else { None }
            })?;
            for &[index_low, index_high, low, high] in bytes.as_chunks().0 {
                let index = u16::from_le_bytes([index_low, index_high]);
                changes.push((TICK * index.into(), u16::from_le_bytes([low, high])));
                from = u32::from(index) + 1;
            }
            if changes.is_empty() {
                return Err(RigError("the on-chip capture lost samples".to_owned()).into());
            }
            if bytes.len() < MAX_BLOCK {
                return Ok(changes);
            }
        }
    }

    /// As the loop showed it at power-up, or else as the rig's file states it.
    pub fn round_trip(&self) -> RoundTrip {
        match self.measured_round_trip {
            Some(time) => RoundTrip { time, uncertainty: TICK },
            None => RoundTrip { time: self.profile.delay * 2, uncertainty: self.profile.skew },
        }
    }

    /// `None` unless both edges of the strobe come back. A module that shorts the line also stops them.
    pub(super) fn time_loop(&mut self, read: StatusRead) -> Result<Option<Time>> {
        self.send(Op::StartCapture { first_pin: FIRST_WITH_LOOP })?;
        self.byte(read.op)?;
        let changes = self.fetch_changes()?;
        let edges = |pin: u8| -> Vec<(Time, bool)> {
            let level = |pins: u16| pins >> (pin - FIRST_WITH_LOOP) & 1 != 0;
            let edges = changes.windows(2).filter(|pair| level(pair[0].1) != level(pair[1].1));
            edges.map(|pair| (pair[1].0, level(pair[1].1))).collect()
        };
        let (sent, back) = (edges(FIRST_LINE + read.strobe.ilog2() as u8), edges(LOOP));
        Ok(match (&sent[..], &back[..]) {
            (&[(left, level), _], &[(came, same), _]) if level == same => {
                Some(came - left).filter(|time| (Time::ZERO..=LONGEST_ROUND_TRIP).contains(time))
            }
            _ => None,
        })
    }
}
