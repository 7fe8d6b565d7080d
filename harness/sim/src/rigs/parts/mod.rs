//! Makes a whole rig of a simulated board, and injects the rig's own faults.

mod camera;
mod chamber;
mod observer;
mod probe;
mod virtual_flasher;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use lcdrig_base::error::RigError;
use lcdrig_base::units::Volts;
use lcdrig_base::units::{Amps, Time};

use lcdrig_module::fixture::Fixture;
use lcdrig_protocol::DEFAULT_BAUD;
use lcdrig_protocol::pico::WiringVersion;
use lcdrig_rig::hardware::observer::Mode;
use lcdrig_rig::hardware::{
    Clock, Flasher, Image, Link, Meter, Power, Profile, REVISION, Reading, Rig,
};

pub use self::chamber::LoneChamber;
use self::chamber::SimulatedChamber;
use super::emulated::EmulatedBoard;

use super::virtual_board::VirtualBoard;
use crate::unit::Switcher;
use crate::unit::{
    Cable, Defect, MeterErrors, Mishap, Replica, Scenario, SimulatedObserver, Socket, Trouble,
};

/// What the reference rig's file states, whatever the wires really take.
const PROFILE: Profile = Profile {
    baud: None,
    skew: Time::ns(5),
    delay: Time::ns(15),
    has_loop: true,
    wiring: WiringVersion::Two,
    settle: Time::ms(20),
    cut_off: Amps(0.5),
    meter_interval: Time::ms(5),
    firmware_revision: REVISION,
};
const BOOT_TIME: Time = Time::ms(5);
/// A request and its answer spend one or two of these on USB.
const USB_FRAME: Time = Time::ms(1);

/// A start bit, eight data bits and a stop bit.
pub fn byte_time(baud: u32) -> Time {
    Time::ms(10_000) / baud.into()
}

/// A DUT with a module in its socket, on a clock of its own. It starts with its processor stopped.
pub trait Board: 'static {
    fn now(&mut self) -> Time;

    fn cable(&mut self) -> &mut Cable;

    fn socket(&mut self) -> &mut Socket {
        let now = self.now();
        self.cable().socket(now)
    }

    /// Takes as long as the bytes take on the wire.
    fn send(&mut self, bytes: &[u8]);

    /// Runs until the DUT has sent a frame, or for `wait`.
    fn receive(&mut self, wait: Time) -> Vec<u8>;

    fn set_host_baud(&mut self, baud: u32);

    fn sleep(&mut self, time: Time);

    /// Resets the processor, and lets it run or keeps it stopped.
    fn reset(&mut self, run: bool);

    fn crash(&mut self);

    fn hang(&mut self);

    /// From now on it locks up at each start, until it is flashed.
    fn spoil_flash(&mut self);
}

struct Bench<B> {
    board: B,
    /// Those that have a time, until the firmware first starts.
    held: Vec<(Time, Trouble)>,
    mishaps: Vec<(Time, Mishap)>,
    probe_back_at: Time,
    host_baud: u32,
    random: fastrand::Rng,
    meter: MeterErrors,
    observer: SimulatedObserver,
    mode: Mode,
}

/// probe-rs works on a thread of its own, while the rest waits for it.
struct Shared<B>(Arc<Mutex<Bench<B>>>);

impl<B> Clone for Shared<B> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

/// The firmware runs already, unless a fault says otherwise.
pub fn virtual_rig(replica: &Replica, scenario: &Scenario) -> Rig {
    let board = VirtualBoard::new(Cable::new(replica, scenario), scenario.tight_polling);
    let mut bench = Bench::new(board, &replica.fixture, scenario);
    bench.release_timed_faults();
    if !bench.mishaps.iter().any(|&(_, mishap)| mishap.flash_failures().is_some()) {
        bench.board.reset(true);
        bench.board.sleep(BOOT_TIME);
    }
    let bench = Shared(Arc::new(Mutex::new(bench)));
    bench.rig(Box::new(bench.clone()), Some(Image::virtual_core()), &replica.fixture, scenario)
}

/// Its flash is blank.
pub fn emulated_rig(replica: &Replica, scenario: &Scenario, image: Option<Image>) -> Rig {
    let board = EmulatedBoard::new(Cable::new(replica, scenario), scenario.wiring);
    let bench = Shared(Arc::new(Mutex::new(Bench::new(board, &replica.fixture, scenario))));
    bench.rig(Box::new(probe::flasher(bench.clone())), image, &replica.fixture, scenario)
}

impl<B: Board> Shared<B> {
    fn rig(
        &self,
        flasher: Box<dyn Flasher>,
        image: Option<Image>,
        fixture: &Fixture,
        scenario: &Scenario,
    ) -> Rig {
        let part = || Box::new(self.clone());
        Rig {
            link: part(),
            clock: part(),
            flasher: Some(flasher),
            image,
            power: Some(part()),
            meter: Some(part()),
            observer: (scenario.observer != SimulatedObserver::None).then(|| part() as _),
            camera: camera::new(self.clone(), fixture, scenario),
            chamber: Some(Box::new(SimulatedChamber::new(self.clone()))),
            profile: Profile { wiring: scenario.wiring, ..PROFILE },
            journal: None,
            lock: None,
        }
    }

    fn bench(&self) -> MutexGuard<'_, Bench<B>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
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
    fn new(mut board: B, fixture: &Fixture, scenario: &Scenario) -> Self {
        // Of a soak that is resumed, what has struck once does not strike again.
        let is_over = |from: Time, trouble: &Trouble| match trouble {
            Trouble::Rig(mishap) => from < scenario.start && !mishap.lasts(),
            Trouble::Module(_) => false,
        };
        let on_this_clock = |(from, mut trouble): (Time, Trouble)| {
            if let Trouble::Module(Defect::CurrentDrift { hours_so_far, .. }) = &mut trouble {
                *hours_so_far = (scenario.earlier_s - from.as_seconds()).max(0.0) / 3600.0;
            }
            let earlier = Time::from_picos(scenario.earlier_s * 1e12).unwrap_or(Time::MAX);
            ((from - earlier).max(Time::ZERO), trouble)
        };
        let (ready, held): (Vec<_>, _) = (scenario.faults.iter())
            .filter_map(|fault| Some((fault.from, fault.resolve(fixture).ok()?)))
            .map(on_this_clock)
            .filter(|(from, trouble)| !is_over(*from, trouble))
            .partition(|(from, trouble)| {
                let needs_firmware = matches!(
                    trouble,
                    Trouble::Rig(Mishap::DutReset | Mishap::DutCrash | Mishap::DutHang)
                );
                *from == Time::ZERO && !needs_firmware || scenario.start > Time::ZERO
            });
        if scenario.start > Time::ZERO {
            board.sleep(scenario.start);
        }
        let mut bench = Self {
            board,
            held,
            mishaps: Vec::new(),
            probe_back_at: Time::ZERO,
            host_baud: DEFAULT_BAUD,
            random: fastrand::Rng::with_seed(!scenario.seed),
            meter: MeterErrors::new(scenario.random_for("meter")),
            observer: scenario.observer,
            mode: Mode::Changes,
        };
        ready.into_iter().for_each(|(from, trouble)| bench.schedule(from, trouble));
        bench
    }

    fn schedule(&mut self, from: Time, trouble: Trouble) {
        match trouble {
            Trouble::Module(defect) => self.board.socket().schedule(from, defect),
            Trouble::Rig(Mishap::Wiring(wiring)) => self.board.cable().schedule(from, wiring),
            Trouble::Rig(mishap) => self.mishaps.push((from, mishap)),
        }
    }

    /// Their times count from now, so that they mean the same with and without a flash first.
    fn release_timed_faults(&mut self) {
        let now = self.board.now();
        for (from, trouble) in std::mem::take(&mut self.held) {
            self.schedule(now + from, trouble);
        }
    }

    fn is_probe_away(&mut self) -> bool {
        self.board.now() < self.probe_back_at
    }

    fn is_chip_silent(&mut self) -> bool {
        let now = self.board.now();
        self.mishaps.iter().any(|&(from, mishap)| from <= now && mishap == Mishap::ChipSilent)
    }

    /// Deals the processor the next blow that is due.
    fn strike(&mut self) {
        let blow = self.take_due(|mishap| match mishap {
            Mishap::DutReset => Some((|board| board.reset(true)) as fn(&mut B)),
            Mishap::DutCrash => Some(B::crash),
            Mishap::DutHang => Some(B::hang),
            Mishap::ChipLocked => Some(B::spoil_flash),
            _ => None,
        });
        blow.inspect(|blow| blow(&mut self.board));
    }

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
        self.strike();
        // The UART goes through the probe too.
        if self.is_probe_away() || self.is_chip_silent() {
            bytes.clear();
        }
        let now = self.board.now();
        for &(from, mishap) in self.mishaps.iter().filter(|(from, _)| *from <= now) {
            match mishap {
                Mishap::LinkLoss(time) if now < from + time => bytes.clear(),
                Mishap::LinkLimit { baud, share } if self.host_baud > baud => {
                    garble(&mut bytes, share, &mut self.random)
                }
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
        let mut bench = self.bench();
        bench.host_baud = baud;
        bench.board.set_host_baud(baud);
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
