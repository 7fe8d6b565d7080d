//! All use of `rp2040-emu`, with its gaps mended here and never in the firmware.
//!
//! Added: the boot ROM's check of the second stage, pins with their function selects and input
//! synchroniser, a UART that receives, the watchdog, SysTick's count, the debug registers and the flash
//! chip. Missing: the boot ROM but for its flash functions, the second stage itself, interrupts, the
//! second core and flash wait states.

mod debug;
mod flash;
mod map;
mod memory;
mod pins;
mod registers;
mod rom;
mod systick;

use lcdrig_base::units::Time;
use lcdrig_rig::hardware::boot::{self, SECOND_STAGE_BYTES};
use rp2040_emu::{Bus, Config, CortexM0Plus, Emulator};

use self::debug::DebugUnit;
use self::flash::Flash;
use self::systick::SysTick;
use super::uart::Uart;

const CYCLE: Time = Time::ns(8);

/// What the chip's pins are connected to.
pub trait Wires {
    fn outputs(&mut self, now: Time, levels: u32, driven: u32);

    fn inputs(&mut self, now: Time) -> u32;

    /// The firmware did something that would not work on silicon.
    fn complain(&mut self, now: Time, problem: &str);
}

pub struct Rp2040<W> {
    /// The emulator takes it for halted when it has locked up.
    processor: CortexM0Plus,
    activity: Activity,
    /// Until then a function of the ROM waits for the flash.
    busy_until: Time,
    debug: [DebugUnit; 2],
    system: System<W>,
    pub flash: Flash,
}

// SAFETY: all that keeps the emulator's bus from being `Send` is a trace sink, which only its own crate can set.
#[allow(unsafe_code, reason = "probe-rs needs a probe that can cross threads")]
unsafe impl<W: Send> Send for Rp2040<W> {}

/// What the first core does, unless a debugger has halted it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Activity {
    AtReset,
    /// Asleep in the boot ROM, after a rescue or for want of a second stage.
    Parked,
    Firmware,
    /// Code that a debugger has started.
    Routine,
    Hung,
}

/// The pins that each peripheral has been given.
#[derive(Clone, Copy, Default)]
struct Functions {
    sio: u32,
    pio: [u32; 2],
    uart: u32,
}

#[derive(Clone, Copy, Default)]
struct Watchdog {
    control: u32,
    bites_at: Option<Time>,
    loaded: Time,
}

/// All but the processor. Peripherals catch up with it whenever it touches one.
struct System<W> {
    bus: Box<Bus>,
    wires: W,
    uart: Uart,
    watchdog: Watchdog,
    systick: SysTick,
    now: Time,
    caught_up: Time,
    run_until: Time,
    functions: Functions,
    outputs: (u32, u32),
    /// The emulator drops a PIO's outputs when its machines stop; silicon keeps them.
    pio_outputs: [(u32, u32); 2],
    /// False once every machine is stalled, until the processor touches a PIO or DMA again.
    pio_busy: bool,
    synchroniser: [u32; 2],
    instruction: u32,
    /// The last read of a register that is worth waiting on: from where, which, and its value.
    last_poll: Option<(u32, u32, u32)>,
    last_uart_poll: Option<(u32, u32)>,
}

impl<W: Wires> Rp2040<W> {
    pub fn new(wires: W) -> Self {
        let system = System {
            bus: Box::default(),
            wires,
            uart: Uart::default(),
            watchdog: Watchdog::default(),
            systick: SysTick::default(),
            now: Time::ZERO,
            caught_up: Time::ZERO,
            run_until: Time::ZERO,
            functions: Functions::default(),
            outputs: (0, 0),
            pio_outputs: [(0, 0); 2],
            pio_busy: false,
            synchroniser: [0; 2],
            instruction: 0,
            last_poll: None,
            last_uart_poll: None,
        };
        Self {
            processor: CortexM0Plus::new(),
            activity: Activity::Parked,
            busy_until: Time::ZERO,
            debug: Default::default(),
            system,
            flash: Flash::default(),
        }
    }

    pub fn now(&self) -> Time {
        self.system.now
    }

    pub fn wires(&mut self) -> &mut W {
        &mut self.system.wires
    }

    pub fn uart(&mut self) -> &mut Uart {
        &mut self.system.uart
    }

    pub fn runs_firmware(&self) -> bool {
        self.activity == Activity::Firmware
    }

    fn reset_processor(&mut self, activity: Activity) {
        (self.processor, self.activity) = (CortexM0Plus::new(), activity);
        self.busy_until = Time::ZERO;
    }

    fn boot(&mut self) {
        self.reset(true);
    }

    /// The whole chip but its debug registers. With `run`, the boot ROM then starts what the flash holds.
    pub fn reset(&mut self, run: bool) {
        let starts = run && boot::has_second_stage(&self.flash.bytes);
        let mut emulator = Emulator::new(Config::default());
        emulator.reset();
        emulator.load_bootrom(&rom::contents());
        emulator.load_flash(&self.flash.bytes);
        emulator.direct_boot_from_flash(SECOND_STAGE_BYTES as u32);
        let Emulator { cores: [processor, _], bus, .. } = emulator;
        self.reset_processor(if starts { Activity::Firmware } else { Activity::Parked });
        (self.processor, self.flash.is_mapped) = (processor, starts);

        let system = &mut self.system;
        system.catch_up();
        *system.bus = bus;
        (system.watchdog, system.systick, system.functions, system.pio_outputs) =
            Default::default();
        system.uart.reset();
        system.update_pins();
    }

    pub fn jump_to_nowhere(&mut self) {
        const UNMAPPED: u32 = 0x7000_0000;
        self.processor.regs.set_pc(UNMAPPED);
    }

    pub fn hang(&mut self) {
        self.activity = Activity::Hung;
    }

    /// With `for_reply`, returns early once the host has received something and the UART is quiet.
    pub fn run(&mut self, until: Time, for_reply: bool) {
        const INSTRUCTIONS_BETWEEN_CHECKS: usize = 16;
        while self.system.now < until && !(for_reply && self.system.uart.host_has_all()) {
            let system = &mut self.system;
            let bites_at = system.watchdog.bites_at.unwrap_or(Time::MAX);
            system.run_until = until.min(bites_at);
            let is_free = !self.debug[0].is_halted && !self.processor.is_halted();
            match self.activity {
                Activity::Firmware if is_free => {
                    for _ in 0..INSTRUCTIONS_BETWEEN_CHECKS {
                        let cycles = self.processor.step(system);
                        system.now.0 += CYCLE.0 * i64::from(cycles);
                    }
                }
                Activity::Routine if system.now < self.busy_until => {
                    system.skip_to(self.busy_until)
                }
                Activity::AtReset | Activity::Routine if is_free => self.step(),
                _ => system.skip_to(system.run_until),
            }
            if self.system.watchdog.bites_at.is_some_and(|at| at <= self.system.now) {
                self.boot();
            }
        }
        self.system.catch_up();
    }
}
