//! Several units in one chamber. Each has a soak of its own, and the chamber moves on when all are ready.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use lcdrig_base::error::RigError;
use lcdrig_rig::hardware::{Chamber, Sensor, Setpoint};
use lcdrig_rig::interrupt;
use lcdrig_sim::rigs::LoneChamber;

/// The sensors are read once for all units.
const FRESH: Duration = Duration::from_secs(10);
/// How far a simulated rig's clock may run ahead of the others'.
const LEAD_S: f64 = 30.0;

/// How long units that have had their step wait for one that has not. Longer would stress them beyond their profile.
pub fn grace_s(step_s: f64) -> f64 {
    (step_s / 10.0).max(1800.0)
}

pub enum Climate {
    Real(Option<Box<dyn Chamber + Send>>),
    Simulated(LoneChamber),
}

#[derive(Clone, Copy)]
pub struct Seat {
    /// The step that it is in, or waits for.
    pub step: usize,
    pub is_taken: bool,
    /// Since this start of the group.
    pub clock_s: f64,
}

struct Progress {
    seats: Vec<Seat>,
    /// The one that the chamber is set for.
    step: Option<usize>,
    is_being_set: bool,
    /// When the first unit began to wait for the next.
    waiting_since_s: Option<f64>,
}

type Reading = Result<Option<f64>, RigError>;
/// The last of each sensor.
type Readings = [Option<(Instant, Reading)>; 2];

pub struct Group {
    is_simulated: bool,
    progress: Mutex<Progress>,
    moved: Condvar,
    climate: Mutex<(Climate, Readings)>,
}

impl Group {
    pub fn new(climate: Climate, seats: Vec<Seat>) -> Arc<Self> {
        Arc::new(Self {
            is_simulated: matches!(climate, Climate::Simulated(_)),
            progress: Mutex::new(Progress {
                seats,
                step: None,
                is_being_set: false,
                waiting_since_s: None,
            }),
            moved: Condvar::new(),
            climate: Mutex::new((climate, [None, None])),
        })
    }
}

pub enum Turn {
    Wait,
    /// This unit is to set the chamber, and then to say so.
    Set,
    Go,
}

#[derive(Clone)]
pub struct Member {
    pub group: Arc<Group>,
    pub seat: usize,
    /// The soak's own time at this start of the group.
    pub started_s: f64,
}

impl Member {
    fn progress(&self) -> MutexGuard<'_, Progress> {
        self.group.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Fails once the group has gone on without it.
    pub fn keep_pace(&self, at_s: f64) -> Result<(), RigError> {
        let (mut progress, clock_s) = (self.progress(), at_s - self.started_s);
        progress.seats[self.seat].clock_s = clock_s;
        self.group.moved.notify_all();
        let is_behind = |seat: &Seat| seat.is_taken && seat.clock_s < clock_s - LEAD_S;
        while self.group.is_simulated
            && progress.seats.iter().any(is_behind)
            && !interrupt::happened()
        {
            let waited = self.group.moved.wait_timeout(progress, Duration::from_millis(100));
            progress = waited.unwrap_or_else(PoisonError::into_inner).0;
        }
        if progress.seats[self.seat].is_taken {
            return Ok(());
        }
        Err(RigError("the group has gone on without this unit, as it had fallen too far behind; once the others are out of the chamber, resume it with only its own --rig and --serial".to_owned()))
    }

    pub fn turn(&self, step: usize, grace_s: f64) -> Turn {
        let progress = &mut *self.progress();
        progress.seats[self.seat].step = step;
        if progress.step == Some(step) {
            return Turn::Go;
        }
        let (clock_s, is_late) =
            (progress.seats[self.seat].clock_s, |seat: &Seat| seat.is_taken && seat.step < step);
        if progress.is_being_set
            || progress.seats.iter().any(is_late)
                && clock_s - *progress.waiting_since_s.get_or_insert(clock_s) < grace_s
        {
            return Turn::Wait;
        }
        progress
            .seats
            .iter_mut()
            .filter(|seat| is_late(seat))
            .for_each(|seat| seat.is_taken = false);
        (progress.is_being_set, progress.waiting_since_s) = (true, None);
        Turn::Set
    }

    /// `None` if that failed.
    pub fn has_set(&self, step: Option<usize>) {
        let mut progress = self.progress();
        (progress.step, progress.is_being_set) = (step.or(progress.step), false);
    }

    /// Returns whether it was the last.
    pub fn leave(&self) -> bool {
        let mut progress = self.progress();
        let was_there = std::mem::take(&mut progress.seats[self.seat].is_taken);
        self.group.moved.notify_all();
        was_there && progress.seats.iter().all(|seat| !seat.is_taken)
    }

    fn with_chamber<T>(
        &self,
        action: impl FnOnce(Option<&mut dyn Chamber>, &mut Readings) -> T,
    ) -> T {
        let clock_s = self.progress().seats[self.seat].clock_s;
        let (climate, readings) =
            &mut *self.group.climate.lock().unwrap_or_else(PoisonError::into_inner);
        match climate {
            Climate::Real(chamber) => {
                action(chamber.as_mut().map(|chamber| &mut **chamber as _), readings)
            }
            Climate::Simulated(chamber) => {
                action(Some(chamber.advance_to(clock_s)), &mut [None, None])
            }
        }
    }
}

impl Chamber for Member {
    fn set(&mut self, setpoint: &Setpoint) -> Result<bool, RigError> {
        self.with_chamber(|chamber, readings| {
            *readings = [None, None];
            chamber.map_or(Ok(false), |chamber| chamber.set(setpoint))
        })
    }

    fn read(&mut self, sensor: Sensor) -> Reading {
        self.with_chamber(|chamber, readings| {
            let kept = &mut readings[sensor as usize];
            kept.take_if(|(at, _)| at.elapsed() > FRESH);
            let read = || {
                let reading = chamber.map_or(Ok(None), |chamber| chamber.read(sensor));
                (Instant::now(), reading)
            };
            kept.get_or_insert_with(read).1.clone()
        })
    }
}
