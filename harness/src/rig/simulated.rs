//! Makes a whole rig of a simulated board, and injects the rig's own faults.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::{Clock, Link, Meter, Observer, Power, Profile, Reading, Rig};
use crate::bus::Recording;
use crate::error::RigError;
use crate::fixture::Fixture;
use crate::sim::{Mishap, Scenario, Socket, Trouble};
use crate::units::{Amps, Time};

/// Ten bits at 115200 baud.
pub const BYTE_TIME: Time = Time(86_805_556);

const PROFILE: Profile = Profile {
    skew: Time::ZERO,
    delay: Time::ZERO,
    settle: Time::ms(50),
    cut_off: Amps(0.5),
    meter_interval: Time::ms(5),
};

/// A DUT with a module in its socket, on a clock of its own.
pub trait Board: Send + 'static {
    fn now(&mut self) -> Time;

    fn socket(&mut self) -> &mut Socket;

    /// Takes as long as the bytes take on the wire.
    fn send(&mut self, bytes: &[u8]) -> Result<(), RigError>;

    /// Runs until the DUT has sent a frame, or for `wait`.
    fn receive(&mut self, wait: Time) -> Result<Vec<u8>, RigError>;

    fn sleep(&mut self, time: Time);

    fn restart(&mut self);
}

struct Bench<B> {
    board: B,
    mishaps: Vec<(Time, Mishap)>,
    random: fastrand::Rng,
}

struct Shared<B>(Arc<Mutex<Bench<B>>>);

pub fn rig(board: impl Board, fixture: &Fixture, scenario: &Scenario) -> Rig {
    let mishaps = scenario.faults.iter().filter_map(|fault| match fault.resolve(fixture) {
        Ok(Trouble::Rig(mishap)) => Some((fault.from, mishap)),
        _ => None,
    });
    let random = fastrand::Rng::with_seed(!scenario.seed);
    let bench = Arc::new(Mutex::new(Bench { board, mishaps: mishaps.collect(), random }));
    let part = || Box::new(Shared(Arc::clone(&bench)));
    Rig {
        link: part(),
        clock: part(),
        power: part(),
        meter: Some(part()),
        observer: Some(part()),
        profile: PROFILE,
    }
}

impl<B: Board> Shared<B> {
    fn lock(&self) -> MutexGuard<'_, Bench<B>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn with_socket<T>(&self, action: impl FnOnce(&mut Socket, Time) -> T) -> Result<T, RigError> {
        let board = &mut self.lock().board;
        let now = board.now();
        let result = action(board.socket(), now);
        board.socket().take_abuse().map_or(Ok(result), |abuse| Err(RigError(abuse)))
    }
}

impl<B: Board> Bench<B> {
    /// What is left of these bytes after the link has had its way with them.
    fn carry(&mut self, mut bytes: Vec<u8>) -> Vec<u8> {
        let now = self.board.now();
        if self
            .mishaps
            .extract_if(.., |&mut (from, mishap)| from <= now && mishap == Mishap::DutReset)
            .count()
            > 0
        {
            self.board.restart();
        }
        for (_, mishap) in self.mishaps.iter().filter(|(from, _)| *from <= now) {
            match *mishap {
                Mishap::LinkLoss => bytes.clear(),
                Mishap::LinkNoise(share) => bytes.retain_mut(|byte| {
                    let hit = self.random.f64() < share;
                    *byte ^= if hit { self.random.u8(1..) } else { 0 };
                    !hit || self.random.bool()
                }),
                Mishap::DutReset => {}
            }
        }
        bytes
    }
}

impl<B: Board> Link for Shared<B> {
    fn send(&mut self, bytes: &[u8]) -> Result<(), RigError> {
        let mut bench = self.lock();
        let bytes = bench.carry(bytes.to_vec());
        bench.board.send(&bytes)
    }

    fn receive(&mut self, wait: Time) -> Result<Vec<u8>, RigError> {
        let bytes = self.lock().board.receive(wait)?;
        self.with_socket(|_, _| ())?;
        Ok(self.lock().carry(bytes))
    }
}

impl<B: Board> Clock for Shared<B> {
    fn now(&self) -> Time {
        self.lock().board.now()
    }

    fn sleep(&mut self, time: Time) {
        self.lock().board.sleep(time);
    }
}

impl<B: Board> Power for Shared<B> {
    fn set(&mut self, on: bool) -> Result<(), RigError> {
        self.with_socket(|socket, now| socket.set_power(now, on))
    }
}

impl<B: Board> Meter for Shared<B> {
    fn read(&mut self) -> Result<Reading, RigError> {
        self.with_socket(|socket, now| Reading {
            current: socket.current(now),
            uncertainty: Amps(0.0),
        })
    }
}

impl<B: Board> Observer for Shared<B> {
    fn start(&mut self) -> Result<(), RigError> {
        self.with_socket(Socket::start_trace)
    }

    fn stop(&mut self) -> Result<Recording, RigError> {
        self.with_socket(|socket, now| Recording {
            changes: socket.stop_trace(now),
            resolution: Time::ns(1),
        })
    }
}
