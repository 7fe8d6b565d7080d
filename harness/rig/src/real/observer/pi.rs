//! The Raspberry Pi's own pins. rppal reads one pin at a time, which would mix bus states, so the
//! level register is mapped here; rppal finds the board and sets the pins up.
#![allow(unsafe_code, reason = "a mapped register, and the scheduler's system calls")]

use std::fs::OpenOptions;
use std::os::unix::fs::OpenOptionsExt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use lcdrig_base::error::RigError;
use lcdrig_base::units::Time;
use memmap2::{MmapOptions, MmapRaw};
use rppal::gpio::InputPin;
use rppal::system::{DeviceInfo, SoC};

use super::PiWiring;
use super::sampler::{self, Gpio};
use crate::hardware::observer::{Mode, Observation, Observer, Sight};
use crate::real::gpio;

const DEADLINE: Duration = Duration::from_secs(10);

struct LevelRegister {
    mapping: MmapRaw,
    offset: usize,
}

impl LevelRegister {
    fn of_this_board() -> Result<Self, RigError> {
        let board = DeviceInfo::new().map_err(|_| gpio::not_a_pi())?;
        match board.soc() {
            // RP1's SYS_RIO0, register IN.
            SoC::Bcm2712 => Self::map("/dev/gpiomem0", 0x1_0008),
            // GPLEV0.
            _ => Self::map("/dev/gpiomem", 0x34),
        }
    }

    fn map(path: &str, offset: usize) -> Result<Self, RigError> {
        let file = OpenOptions::new().read(true).write(true).custom_flags(libc::O_SYNC).open(path);
        let mapping =
            file.and_then(|file| MmapOptions::new().len(offset + size_of::<u32>()).map_raw(&file));
        let mapping = mapping.map_err(|error| {
            RigError(format!("cannot map {path}: {error}; join the `gpio` group"))
        })?;
        Ok(Self { mapping, offset })
    }

    fn read(&self) -> u32 {
        // SAFETY: the offset is aligned and within the mapping, and reading this register changes nothing.
        unsafe { self.mapping.as_ptr().add(self.offset).cast::<u32>().read_volatile() }
    }
}

struct Sampling {
    register: Arc<LevelRegister>,
    epoch: Instant,
    ready: mpsc::Sender<()>,
    stop: Arc<AtomicBool>,
}

impl Gpio for Sampling {
    fn levels(&mut self) -> u32 {
        let levels = self.register.read();
        // The clock must not be read before the pins have been.
        std::sync::atomic::fence(Ordering::SeqCst);
        levels
    }

    fn now(&mut self) -> Time {
        Time::ns(self.epoch.elapsed().as_nanos() as i64)
    }

    fn ready(&mut self) {
        self.ready.send(()).ok();
    }

    fn should_stop(&mut self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }
}

/// Takes the last core, at real-time priority where the user may. Either can fail, which only costs gaps.
fn claim_a_core() {
    // SAFETY: plain system calls on this thread, with pointers to initialised locals.
    unsafe {
        let cores = libc::sysconf(libc::_SC_NPROCESSORS_ONLN);
        if cores < 2 {
            return;
        }
        let mut last: libc::cpu_set_t = std::mem::zeroed();
        libc::CPU_SET(cores as usize - 1, &mut last);
        libc::sched_setaffinity(0, size_of_val(&last), &last);
        let mut priority: libc::sched_param = std::mem::zeroed();
        priority.sched_priority = 50;
        libc::pthread_setschedparam(libc::pthread_self(), libc::SCHED_FIFO, &priority);
    }
}

pub struct Pi {
    register: Arc<LevelRegister>,
    wiring: PiWiring,
    epoch: Instant,
    running: Option<(Arc<AtomicBool>, mpsc::Receiver<Observation>)>,
    _inputs: Vec<InputPin>,
}

impl Pi {
    pub fn open(wiring: &PiWiring) -> Result<Self, RigError> {
        let inputs = wiring
            .iter()
            .map(|&(_, number)| Ok(gpio::pin(number)?.into_input()))
            .collect::<Result<_, RigError>>()?;
        Ok(Self::with(LevelRegister::of_this_board()?, wiring, inputs))
    }

    fn with(register: LevelRegister, wiring: &PiWiring, inputs: Vec<InputPin>) -> Self {
        Self {
            register: Arc::new(register),
            wiring: wiring.clone(),
            epoch: Instant::now(),
            running: None,
            _inputs: inputs,
        }
    }

    fn halt(&mut self) -> Option<mpsc::Receiver<Observation>> {
        let (stop, result) = self.running.take()?;
        stop.store(true, Ordering::Relaxed);
        Some(result)
    }
}

impl Observer for Pi {
    fn sight(&self) -> Sight {
        Sight::Pi
    }

    fn start(&mut self, mode: Mode) -> Result<(), RigError> {
        self.halt();
        let ((ready, is_ready), (finish, result)) = (mpsc::channel(), mpsc::channel());
        let (stop, wiring) = (Arc::new(AtomicBool::new(false)), self.wiring.clone());
        let mut sampling = Sampling {
            register: Arc::clone(&self.register),
            epoch: self.epoch,
            ready,
            stop: Arc::clone(&stop),
        };
        std::thread::spawn(move || {
            claim_a_core();
            finish.send(sampler::observe(&mut sampling, &wiring, mode)).ok();
        });
        self.running = Some((stop, result));
        is_ready
            .recv_timeout(DEADLINE)
            .map_err(|_| RigError("the sampling thread did not start".to_owned()))
    }

    fn stop(&mut self) -> Result<Observation, RigError> {
        let result = self.halt().and_then(|result| result.recv_timeout(DEADLINE).ok());
        result.ok_or_else(|| RigError("the sampling thread did not finish".to_owned()))
    }
}

impl Drop for Pi {
    fn drop(&mut self) {
        self.halt();
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::FileExt;

    use super::*;

    #[test]
    fn the_thread_samples_a_mapped_register() {
        const OFFSET: usize = 0x1_0008;
        let file = tempfile::NamedTempFile::new().unwrap();
        let set = |levels: u32| {
            file.as_file().write_all_at(&levels.to_le_bytes(), OFFSET as u64).unwrap()
        };
        set(1 << 5 | 1 << 6);
        let mut pi = Pi::with(
            LevelRegister::map(file.path().to_str().unwrap(), OFFSET).unwrap(),
            &vec![(1, 5), (0x100, 27)],
            Vec::new(),
        );
        // The thread may be kept off its core for any length of time, so a miss is only tried again.
        let sees_both = |pause_ms| {
            set(1 << 5 | 1 << 6);
            pi.start(Mode::Changes).unwrap();
            std::thread::sleep(Duration::from_millis(pause_ms));
            set(1 << 27);
            std::thread::sleep(Duration::from_millis(pause_ms));
            let recording = pi.stop().unwrap().changes().unwrap().with_gaps_bridged();
            let mut levels: Vec<_> =
                recording.changes.iter().map(|(_, pins)| pins.levels).collect();
            levels.dedup();
            (levels.first(), levels.last()) == (Some(&1), Some(&0x100))
        };
        assert!([10, 50, 200, 1000].into_iter().any(sees_both));
    }
}
