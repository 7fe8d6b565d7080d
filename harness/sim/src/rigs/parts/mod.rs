//! Makes a whole rig of a simulated board, and injects the rig's own faults.

mod camera;
mod chamber;

use std::cell::{RefCell, RefMut};
use std::rc::Rc;

use lcdrig_base::error::RigError;
use lcdrig_base::units::Volts;
use lcdrig_base::units::{Amps, Time};
use lcdrig_evidence::bus::{Pins, Recording};
use lcdrig_module::fixture::Fixture;
use lcdrig_protocol::DEFAULT_BAUD;
use lcdrig_protocol::pico::WiringVersion;
use lcdrig_rig::hardware::observer::{Mode, Observation, Observer, Sight};
use lcdrig_rig::hardware::{Clock, Flasher, Image, Link, Meter, Power, Profile, Reading, Rig};

use self::chamber::SimulatedChamber;
use super::emulated::EmulatedBoard;
use super::pi::SimulatedPi;
use super::virtual_board::VirtualBoard;
use crate::unit::Switcher;
use crate::unit::{
    Cable, MeterErrors, Mishap, Replica, Scenario, SimulatedObserver, Socket, Tap, Trouble,
};

/// What the reference rig's file states, whatever the wires really take.
const PROFILE: Profile = Profile {
    baud: DEFAULT_BAUD,
    skew: Time::ns(5),
    delay: Time::ns(15),
    has_loop: true,
    wiring: WiringVersion::Two,
    settle: Time::ms(20),
    cut_off: Amps(0.5),
    meter_interval: Time::ms(5),
};
const BOOT_TIME: Time = Time::ms(5);
/// A request and its answer spend one or two of these on USB.
const USB_FRAME: Time = Time::ms(1);
const EXACT: Time = Time::ns(1);

/// A start bit, eight data bits and a stop bit.
pub fn byte_time(baud: u32) -> Time {
    Time::ms(10_000) / baud.into()
}

/// A DUT with a module in its socket, on a clock of its own. It starts with its processor stopped.
pub trait Board: 'static {
    fn now(&mut self) -> Time;

    fn socket(&mut self) -> &mut Socket;

    /// Takes as long as the bytes take on the wire.
    fn send(&mut self, bytes: &[u8]);

    /// Runs until the DUT has sent a frame, or for `wait`.
    fn receive(&mut self, wait: Time) -> Vec<u8>;

    fn set_host_baud(&mut self, baud: u32);

    fn sleep(&mut self, time: Time);

    fn load(&mut self, image: &Image) -> Result<(), RigError>;

    /// Resets the processor, and lets it run or keeps it stopped.
    fn reset(&mut self, run: bool);

    fn crash(&mut self);

    fn hang(&mut self);
}

struct Bench<B> {
    board: B,
    mishaps: Vec<(Time, Mishap)>,
    random: fastrand::Rng,
    meter: MeterErrors,
    observer: SimulatedObserver,
    mode: Mode,
}

struct Shared<B>(Rc<RefCell<Bench<B>>>);

pub fn virtual_rig(replica: &Replica, scenario: &Scenario) -> Result<Rig, RigError> {
    let board = VirtualBoard::new(Cable::new(replica, scenario), scenario.tight_polling);
    rig(board, Some(Image::virtual_core()), &replica.fixture, scenario)
}

/// Without an image, its flash is blank.
pub fn emulated_rig(
    replica: &Replica,
    scenario: &Scenario,
    image: Option<Image>,
) -> Result<Rig, RigError> {
    rig(
        EmulatedBoard::new(Cable::new(replica, scenario), scenario.wiring),
        image,
        &replica.fixture,
        scenario,
    )
}

/// The DUT runs `image` already, unless a fault says otherwise.
fn rig(
    mut board: impl Board,
    image: Option<Image>,
    fixture: &Fixture,
    scenario: &Scenario,
) -> Result<Rig, RigError> {
    let mut mishaps: Vec<_> = (scenario.faults.iter())
        .filter_map(|fault| match fault.resolve(fixture) {
            Ok(Trouble::Rig(mishap)) => Some((fault.from, mishap)),
            _ => None,
        })
        .collect();
    let lasts = |mishap| {
        matches!(mishap, Mishap::LinkNoise(_) | Mishap::LinkLoss(_) | Mishap::ChamberLoss(_))
    };
    mishaps.retain(|&(from, mishap)| from >= scenario.start || lasts(mishap));
    if scenario.start > Time::ZERO {
        board.sleep(scenario.start);
    }
    let blank = mishaps.iter().any(|(_, mishap)| matches!(mishap, Mishap::FlashFailure(_)));
    if let Some(image) = image.as_ref().filter(|_| !blank) {
        board.load(image)?;
        board.reset(true);
        board.sleep(BOOT_TIME);
    }
    let random = fastrand::Rng::with_seed(!scenario.seed);
    let bench = Rc::new(RefCell::new(Bench {
        board,
        mishaps,
        random,
        meter: MeterErrors::new(scenario.random_for("meter")),
        observer: scenario.observer,
        mode: Mode::Changes,
    }));
    let part = || Box::new(Shared(Rc::clone(&bench)));
    Ok(Rig {
        link: part(),
        clock: part(),
        flasher: Some(part()),
        image,
        power: Some(part()),
        meter: Some(part()),
        observer: if scenario.observer == SimulatedObserver::None { None } else { Some(part()) },
        camera: camera::new(*part(), fixture, scenario),
        chamber: Some(Box::new(SimulatedChamber::new(*part()))),
        profile: Profile { wiring: scenario.wiring, ..PROFILE },
        lock: None,
    })
}

impl<B: Board> Shared<B> {
    fn bench(&self) -> RefMut<'_, Bench<B>> {
        self.0.borrow_mut()
    }

    /// The mishaps whose time has come, with how long ago that was.
    fn begun(&self) -> Vec<(Time, Mishap)> {
        let now = self.now();
        let bench = self.bench();
        bench
            .mishaps
            .iter()
            .filter(|&&(from, _)| from <= now)
            .map(|&(from, mishap)| (now - from, mishap))
            .collect()
    }

    fn with_socket<T>(&self, action: impl FnOnce(&mut Socket, Time) -> T) -> Result<T, RigError> {
        let board = &mut self.bench().board;
        let now = board.now();
        let result = action(board.socket(), now);
        board.socket().take_abuse().map_or(Ok(result), |abuse| Err(RigError(abuse)))
    }
}

impl<B: Board> Bench<B> {
    /// Removes the first mishap that is due and that `pick` takes.
    fn take_due<T>(&mut self, pick: impl Fn(Mishap) -> Option<T>) -> Option<T> {
        let now = self.board.now();
        let index = self
            .mishaps
            .iter()
            .position(|&(from, mishap)| from <= now && pick(mishap).is_some())?;
        pick(self.mishaps.remove(index).1)
    }

    /// What is left of these bytes after the link has had its way with them.
    fn carry(&mut self, mut bytes: Vec<u8>) -> Vec<u8> {
        let blow = self.take_due(|mishap| match mishap {
            Mishap::DutReset => Some((|board| board.reset(true)) as fn(&mut B)),
            Mishap::DutCrash => Some(B::crash),
            Mishap::DutHang => Some(B::hang),
            _ => None,
        });
        blow.inspect(|blow| blow(&mut self.board));
        let now = self.board.now();
        for &(from, mishap) in self.mishaps.iter().filter(|(from, _)| *from <= now) {
            match mishap {
                Mishap::LinkLoss(time) if now < from + time => bytes.clear(),
                Mishap::LinkNoise(share) => garble(&mut bytes, share, &mut self.random),
                _ => {}
            }
        }
        bytes
    }
}

/// Corrupts or drops this share of the bytes.
pub fn garble(bytes: &mut Vec<u8>, share: f64, random: &mut fastrand::Rng) {
    bytes.retain_mut(|byte| {
        let hit = random.f64() < share;
        *byte ^= if hit { random.u8(1..) } else { 0 };
        !hit || random.bool()
    });
}

impl<B: Board> Link for Shared<B> {
    fn send(&mut self, bytes: &[u8]) -> Result<(), RigError> {
        let mut bench = self.bench();
        let bytes = bench.carry(bytes.to_vec());
        if !bytes.is_empty() {
            let latency = USB_FRAME + Time::us(bench.random.i64(0..USB_FRAME.whole_us().into()));
            bench.board.sleep(latency);
        }
        bench.board.send(&bytes);
        Ok(())
    }

    fn receive(&mut self, wait: Time) -> Result<Vec<u8>, RigError> {
        let bytes = self.bench().board.receive(wait);
        self.with_socket(|_, _| ())?;
        Ok(self.bench().carry(bytes))
    }

    fn set_baud(&mut self, baud: u32) -> Result<(), RigError> {
        self.bench().board.set_host_baud(baud);
        Ok(())
    }
}

impl<B: Board> Clock for Shared<B> {
    fn now(&self) -> Time {
        self.bench().board.now()
    }

    fn sleep(&mut self, time: Time) {
        self.bench().board.sleep(time);
    }

    fn wall_offset_s(&self) -> f64 {
        let jump =
            |(_, mishap)| if let Mishap::ClockJump(by) = mishap { by.as_seconds() } else { 0.0 };
        self.begun().into_iter().map(jump).sum()
    }
}

impl<B: Board> Flasher for Shared<B> {
    fn program(&mut self, image: &Image) -> Result<(), RigError> {
        let mut bench = self.bench();
        bench.board.reset(false);
        for (_, mishap) in &mut bench.mishaps {
            if let Mishap::FlashFailure(left @ 1..) = mishap {
                *left -= 1;
                return Err(RigError("the flash did not verify".to_owned()));
            }
        }
        bench.board.load(image)
    }

    fn identify(&mut self) -> Result<String, RigError> {
        Ok("a simulated RP2040".to_owned())
    }

    fn start(&mut self) -> Result<(), RigError> {
        self.bench().board.reset(true);
        Ok(())
    }

    fn hold(&mut self) -> Result<(), RigError> {
        self.bench().board.reset(false);
        // The probe's answer comes over USB too.
        self.sleep(USB_FRAME);
        Ok(())
    }
}

impl<B: Board> Power for Shared<B> {
    fn set(&mut self, on: bool) -> Result<(), RigError> {
        let is_stuck = self.begun().iter().any(|(_, mishap)| *mishap == Mishap::SwitchStuck);
        self.with_socket(|socket, now| socket.set_power(now, Switcher::Runner, on || is_stuck))
    }
}

impl<B: Board> Meter for Shared<B> {
    fn read(&mut self) -> Result<Reading, RigError> {
        let (current, is_powered) =
            self.with_socket(|socket, now| (socket.current(now), socket.is_powered()))?;
        let voltage = Some(Volts(if is_powered { 5.0 } else { 0.0 }));
        Ok(Reading { voltage, ..self.bench().meter.reading_of(current) })
    }
}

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
