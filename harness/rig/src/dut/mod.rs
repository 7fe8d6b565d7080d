//! The host's handle on a powered module: operations in, answers out, and a safe way down.

mod baud;
mod capture;
pub mod channel;
mod driver;
mod firmware;
mod memory;
mod supply;
mod watcher;

use std::any::Any;
use std::sync::Arc;

use lcdrig_base::error::RigError;
use lcdrig_base::picture::Photo;
use lcdrig_base::units::{Amps, Time};
use lcdrig_evidence::bus::Recording;
use lcdrig_module::fixture::Timing;
use lcdrig_module::signal::Interval;
use lcdrig_protocol::pico::{SUPPLY_ON, SUPPLY_SENSE};
use lcdrig_protocol::{
    Config, DEFAULT_BAUD, HOST_SILENCE_US, MAX_BLOCK, ModuleFault, Op, RAW_READ, Repeated, Request,
    SCRIPT_BUDGET_US, Script, VIRTUAL_BUILD, Watched,
};

use self::baud::Rate;
use self::channel::{Channel, DEADLINE, RESTARTED, Reply};
pub use self::driver::{Driver, Pace, StatusRead, parallel_timing};
use self::firmware::Running;
pub use self::firmware::{Flash, Flashing};
use self::supply::Supply;
pub use self::watcher::watch;
use crate::hardware::observer::Observer;
use crate::hardware::{Camera, Chamber, Flasher, Image, Journal, Profile, Reading, Rig};
use crate::interrupt;

/// Added to every interval, so that a measurement to the nearest tick still shows it within its limit.
const GUARD: Time = Time::ns(16);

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
    pub driver: Arc<dyn Driver>,
    timing: Timing,
    channel: Channel,
    rate: Rate,
    /// The link's rate when the module was last on.
    pub baud: u32,
    supply: Supply,
    flasher: Option<Box<dyn Flasher>>,
    image: Option<Image>,
    pub observer: Option<Box<dyn Observer>>,
    pub camera: Option<Box<dyn Camera>>,
    pub chamber: Option<Box<dyn Chamber>>,
    pub profile: Profile,
    /// `None` on a rig without the delay loop, or if nothing came back through it.
    pub measured_round_trip: Option<Time>,
    running: Option<Running>,
    engaged: bool,
    /// Operations without an answer wait here to travel with the next one that has.
    script: Vec<u8>,
    last_script: Vec<u8>,
    journal: Option<Box<dyn Journal>>,
    /// Last, so that it outlives all that it guards.
    _lock: Option<Box<dyn Any>>,
}

impl Dut {
    pub fn new(rig: Rig, driver: Arc<dyn Driver>, timing: Timing) -> Self {
        Self {
            driver,
            timing,
            channel: Channel::new(rig.link, rig.clock),
            rate: Rate::new(),
            baud: rig.profile.baud.unwrap_or(DEFAULT_BAUD),
            supply: Supply::new(rig.power, rig.meter, rig.profile),
            flasher: rig.flasher,
            image: rig.image,
            observer: rig.observer,
            camera: rig.camera,
            chamber: rig.chamber,
            profile: rig.profile,
            measured_round_trip: None,
            running: None,
            engaged: false,
            script: Vec::new(),
            last_script: Vec::new(),
            journal: rig.journal,
            _lock: rig.lock,
        }
    }

    /// Gets the right firmware answering, with its pins released.
    pub fn connect(&mut self, flashing: Flashing) -> std::result::Result<Running, RigError> {
        self.rate.forget();
        let running = firmware::bring_up(
            &mut self.channel,
            self.flasher.as_mut(),
            self.image.as_ref(),
            self.profile,
            flashing,
        )?;
        Ok(*self.running.insert(running))
    }

    /// Marks a place from which a replay can go on.
    pub fn begin_stage(&mut self, name: &str) {
        if let Some(journal) = &self.journal {
            self.channel.sequence = journal.begin_stage(name, self.channel.sequence);
            self.supply.make_reading_due();
        }
    }

    /// Whether its calls are being recorded or replayed.
    pub fn has_journal(&self) -> bool {
        self.journal.is_some()
    }

    /// What this stage has asked for that a replay lacks.
    pub fn replay_gap(&self) -> Option<RigError> {
        self.journal.as_ref()?.gap()
    }

    /// Whether the firmware runs on no board, whatever the rig file says.
    pub fn is_virtual(&self) -> bool {
        self.running.is_some_and(|running| running.build == VIRTUAL_BUILD)
    }

    /// Pins released, then the supply on and stable, and only then the signals.
    pub fn power_up(&mut self) -> Result {
        if self.running.is_none() {
            self.connect(Flashing::IfNeeded)?;
        }
        if self.engaged {
            self.power_down()?;
        }
        if self.profile.baud.is_none() {
            self.rate.raise(&mut self.channel)?;
            self.baud = self.rate.now();
        }
        if self.switches_supply() {
            self.switch_supply(false)?;
            self.channel.clock.sleep(supply::DISCHARGE);
            self.switch_supply(true)?;
        }
        self.supply.switch_on(&mut *self.channel.clock)?;
        self.engaged = true;
        if let Some(time) = self.driver.start_up_time() {
            self.wait(time)?;
        }
        if let Some(read) = self.driver.status_read().filter(|_| self.profile.has_loop) {
            self.slow_down(Time::ZERO)?;
            self.measured_round_trip = self.time_loop(read)?;
        }
        self.slow_down(Time::ZERO)
    }

    pub fn switches_supply(&self) -> bool {
        self.supply.is_the_dut_s()
    }

    /// Returns once the DUT has seen the supply follow.
    fn switch_supply(&mut self, on: bool) -> std::result::Result<(), RigError> {
        let give_up_at = self.now() + Time::ms(1000);
        while self.now() < give_up_at {
            match self.channel.exchange(&Request::Supply(on), DEADLINE, |_| Ok(())) {
                Ok(Reply::Bytes(is_up)) if is_up == [u8::from(on)] => return Ok(()),
                Err(DutError::Rig(error)) => return Err(error),
                _ => self.channel.clock.sleep(Time::ms(5)),
            }
        }
        let problem = if on { "does not come up, or is shorted" } else { "does not go off" };
        Err(RigError(format!(
            "the module's supply {problem}; check the switch, and the wires of GP{SUPPLY_ON} and GP{SUPPLY_SENSE}"
        )))
    }

    /// `None` on a rig without a probe.
    pub fn identify_chip(&mut self) -> Option<std::result::Result<String, RigError>> {
        self.flasher.as_mut().map(|flasher| flasher.identify())
    }

    /// The time that this rig's cycles give an interval, so that the module gets at least its limit.
    pub fn pace(&self, interval: Interval) -> Time {
        let rig_adds = match interval {
            Interval::Access | Interval::OutputRelease => self.round_trip().time,
            _ => self.profile.skew,
        };
        self.timing.drive(interval) + rig_adds + GUARD
    }

    /// Makes no interval shorter than `least`. Zero is full speed.
    pub fn slow_down(&mut self, least: Time) -> Result {
        self.configure(self.driver.config(&|interval| self.pace(interval).max(least)))
    }

    pub fn configure(&mut self, config: Config) -> Result {
        self.flush()?;
        self.exchange(&Request::Configure(config)).map(drop)
    }

    /// Signals released, then the supply off, even if the DUT does not answer.
    pub fn power_down(&mut self) -> std::result::Result<(), RigError> {
        self.script.clear();
        let mut answering = self.running.is_some();
        if std::mem::take(&mut self.engaged) {
            // A DUT that cannot hear this lets go by itself, once the host has been silent long enough.
            let lets_go_by =
                self.now() + Time::us((SCRIPT_BUDGET_US + HOST_SILENCE_US).into()) + Time::ms(700);
            answering = self.channel.exchange(&Request::Release, DEADLINE, |_| Ok(())).is_ok();
            if !answering {
                self.supply.keep_on_until(&mut *self.channel.clock, lets_go_by);
            }
        }
        let mut switched = self.supply.switch_off();
        // A DUT that does not answer has cut the supply by itself.
        if answering && self.switches_supply() {
            switched = self.switch_supply(false);
        }
        let given = self
            .profile
            .baud
            .as_mut()
            .filter(|_| answering)
            .map(|baud| std::mem::replace(baud, DEFAULT_BAUD));
        if answering && given.unwrap_or(self.rate.now()) != DEFAULT_BAUD {
            self.rate.forget();
            // If this is lost, the DUT falls back by itself.
            self.channel.change_baud(DEFAULT_BAUD).ok();
        }
        switched
    }

    /// The last thing done with a unit. A replay that lacks it has no module to leave on.
    pub fn wind_down(&mut self) -> std::result::Result<(), RigError> {
        self.begin_stage("(power-down)");
        self.power_down().or_else(|error| self.replay_gap().map(drop).ok_or(error))
    }

    pub fn now(&self) -> Time {
        self.channel.clock.now()
    }

    pub fn wall_offset_s(&self) -> f64 {
        self.channel.clock.wall_offset_s()
    }

    pub fn firmware(&self) -> Option<u64> {
        self.running.map(|running| running.build)
    }

    /// `None` if the DUT ran the right image already.
    pub fn flash(&self) -> Option<Flash> {
        self.running?.flash
    }

    /// Flashing is left out, as it is done once for a rig and not for each unit.
    pub fn testing_time(&self) -> Time {
        self.now() - self.flash().map_or(Time::ZERO, |flash| flash.time)
    }

    pub fn repeats(&self) -> u64 {
        self.channel.repeats
    }

    /// How long the DUT has been at work on the bus.
    pub fn bus_time(&self) -> Time {
        self.channel.total_elapsed
    }

    /// With the bus idle. Well inside the DUT's patience with a silent host.
    pub fn wait(&mut self, time: Time) -> Result {
        self.flush()?;
        self.supply.wait(&mut *self.channel.clock, time)
    }

    /// With the bus idle, for any time.
    pub fn idle(&mut self, time: Time) -> Result {
        const BETWEEN_CALLS: Time = Time::ms(1000);
        self.flush()?;
        let until = self.now() + time;
        while until - self.now() > BETWEEN_CALLS {
            self.wait(BETWEEN_CALLS)?;
            self.keep_alive()?;
        }
        self.wait(until - self.now())
    }

    /// Tells the DUT that the host is still there.
    pub fn keep_alive(&mut self) -> Result {
        self.run_script().map(drop)
    }

    pub fn photograph(&mut self) -> Result<Photo> {
        let missing = || RigError("the rig has no camera".to_owned());
        self.camera.as_mut().ok_or_else(missing)?.release_shutter()?;
        loop {
            if let Some(photo) = self.camera.as_mut().ok_or_else(missing)?.photo()? {
                // A DUT that let go meanwhile has left a picture that says nothing of the module.
                return self.keep_alive().map(|()| photo);
            }
            self.wait(Time::ms(20))?;
            self.keep_alive()?;
        }
    }

    /// How long the last request kept the DUT at work.
    pub fn last_elapsed(&self) -> Time {
        self.channel.last_elapsed
    }

    fn exchange(&mut self, request: &Request) -> Result<Reply> {
        if self.profile.baud.is_none() {
            self.rate.lower_if_unclean(&mut self.channel, &mut self.supply)?;
            self.baud = self.rate.now();
        }
        let give_up_at = self.rate.is_raised().then(|| self.now() + DEADLINE);
        let reply = self.channel.exchange(request, DEADLINE, |now| {
            interrupt::check()?;
            self.supply.guard(now)
        });
        let is_lost = matches!(reply, Err(DutError::Rig(_))) && !interrupt::happened();
        let was_silent = is_lost && give_up_at.is_some_and(|at| self.now() >= at);
        if is_lost && self.rate.follow_a_restart(&mut self.channel, &mut self.supply)? && was_silent
        {
            return Err(RigError(RESTARTED.to_owned()).into());
        }
        reply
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
        let reply = self.exchange(&Request::Run(Script(&script)));
        self.last_script = script;
        reply
    }

    /// Sends the last request again under an on-chip capture, without the waits that would fill it.
    pub fn capture_last_request(&mut self) -> Result<Recording> {
        let last = std::mem::take(&mut self.last_script);
        let mut replay = || {
            self.start_capture()?;
            let mut ops = Script(&last)
                .flatten()
                .filter(|op| !matches!(op, Op::Reset | Op::Pause { .. } | Op::StartCapture { .. }));
            ops.try_for_each(|op| self.send(op)).and_then(|()| self.flush())
        };
        match replay() {
            // Failing again is what is to be seen.
            Ok(()) | Err(DutError::Module(_)) => self.fetch_capture(),
            Err(broken) => Err(broken),
        }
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

    pub fn checksum(&mut self, op: Op) -> Result<u32> {
        self.ask(
            op,
            |reply| if let Reply::Checksum(checksum) = reply { Some(checksum) } else { None },
        )
    }

    /// Plays raw cycles, and returns the bytes that the reads among them found.
    pub fn raw(&mut self, cycles: &[u16]) -> Result<Vec<u8>> {
        // Longer than any healthy controller is busy, and short enough for a script's budget.
        const PAUSE_US: u16 = 1000;
        let play = |some: &[u16]| {
            let (list, reads): (Vec<u8>, _) = (
                some.iter().flat_map(|lines| lines.to_le_bytes()).collect(),
                some.iter().filter(|&lines| lines & RAW_READ != 0),
            );
            self.bytes(Op::Raw { cycles: &list, pause_us: PAUSE_US }, reads.count())
        };
        Ok(cycles.chunks(MAX_BLOCK / 2).map(play).collect::<Result<Vec<_>>>()?.concat())
    }

    pub fn repeat(&mut self, time: Time) -> Result<Repeated> {
        let pick =
            |reply| if let Reply::Repeated(repeated) = reply { Some(repeated) } else { None };
        self.ask(Op::Repeat { micros: time.whole_us() }, pick)
    }

    /// With the bus idle. `None` on a rig without a meter.
    pub fn current(&mut self) -> Result<Option<Reading>> {
        // An INA226 takes 2.2 ms for a fresh reading.
        self.wait(Time::ms(3))?;
        Ok(self.supply.read()?)
    }
}

impl Drop for Dut {
    fn drop(&mut self) {
        if let Err(error) = self.wind_down() {
            eprintln!("warning: the module may still have power: {error}");
        }
    }
}
