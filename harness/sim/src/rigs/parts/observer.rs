//! An observer at the simulated socket: exact, or the Pi's own loops on a simulated Pi.

use lcdrig_base::error::RigError;
use lcdrig_base::units::Time;
use lcdrig_evidence::bus::{Pins, Recording};
use lcdrig_rig::hardware::observer::{Mode, Observation, Observer, Sight};

use super::{Board, Shared};
use crate::rigs::pi::SimulatedPi;
use crate::unit::{Mishap, SimulatedObserver, Socket, Tap};

const EXACT: Time = Time::ns(1);

impl<B: Board> Observer for Shared<B> {
    fn sight(&self) -> Sight {
        if self.bench().observer == SimulatedObserver::Exact { Sight::Exact } else { Sight::Pi }
    }

    fn start(&mut self, mode: Mode) -> Result<(), RigError> {
        self.bench().mode = mode;
        self.with_socket(|socket, now| socket.start_trace(Tap::Observer, now))
    }

    fn stop(&mut self) -> Result<Observation, RigError> {
        let (changes, end) =
            self.with_socket(|socket, now| (socket.stop_trace(Tap::Observer, now), now))?;
        let bench = &mut *self.bench();
        let seed = bench.random.u64(..);
        let mut observation = match bench.observer {
            SimulatedObserver::Pi4 => SimulatedPi::pi4(&changes, seed).observe(bench.mode, end),
            SimulatedObserver::Pi5 => SimulatedPi::pi5(&changes, seed).observe(bench.mode, end),
            _ => Observation::Changes(Recording {
                changes,
                resolution: EXACT,
                ..Recording::default()
            }),
        };
        if let Observation::Changes(recording) = &mut observation
            && let Some(gap) =
                bench.take_due(
                    |mishap| if let Mishap::ObserverGap(gap) = mishap { Some(gap) } else { None },
                )
        {
            look_away(recording, gap);
        }
        Ok(observation)
    }

    fn recent(&mut self) -> Option<Recording> {
        let changes =
            (self.sight() == Sight::Exact).then(|| self.with_socket(Socket::recent).ok())??;
        Some(Recording { changes, resolution: EXACT, ..Recording::default() })
    }
}

/// Cuts a gap into the middle of the traffic.
fn look_away(recording: &mut Recording, gap: Time) {
    let first = recording.changes.len() / 2;
    let Some(&(from, _)) = recording.changes.get(first) else {
        return;
    };
    let end = recording.changes.partition_point(|&(at, _)| at <= from + gap);
    let afterwards = recording.changes[end - 1].1;
    recording.changes.splice(first..end, [(from, Pins::UNKNOWN), (from + gap, afterwards)]);
    (recording.gaps, recording.longest_gap) = (recording.gaps + 1, recording.longest_gap.max(gap));
}
