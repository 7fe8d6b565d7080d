//! All use of `rp2040-emu`, with its gaps mended here and never in the firmware.
//!
//! Added: the boot ROM's check of the second stage, pins with their function selects and input
//! synchroniser, a UART that receives, and the watchdog. Missing: the boot ROM's functions, the
//! second stage itself, interrupts, the second core and flash wait states.

mod map;
mod memory;
mod pins;
mod registers;

use lcdrig_base::units::Time;
use rp2040_emu::{Bus, Config, CortexM0Plus, Emulator};

use self::map::{FLASH, FLASH_BYTES, SECOND_STAGE_BYTES};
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
    /// `None` while stopped.
    processor: Option<CortexM0Plus>,
    system: System<W>,
    flash: Vec<u8>,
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
        Self { processor: None, system, flash: Vec::new() }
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

    pub fn load(&mut self, segments: &[(u32, Vec<u8>)]) -> Result<(), String> {
        let mut flash = vec![0xFF; FLASH_BYTES];
        for (address, bytes) in segments {
            let room = address
                .checked_sub(FLASH)
                .and_then(|offset| flash.get_mut(offset as usize..)?.get_mut(..bytes.len()));
            room.ok_or_else(|| format!("{address:#010X} is not in an RP2040's flash"))?
                .copy_from_slice(bytes);
        }
        let (code, checksum) = flash[..SECOND_STAGE_BYTES].split_at(SECOND_STAGE_BYTES - 4);
        if crc::Crc::<u32>::new(&crc::CRC_32_MPEG_2).checksum(code).to_le_bytes() != checksum {
            return Err(
                "it has no valid second-stage boot loader, so an RP2040 would not start it"
                    .to_owned(),
            );
        }
        self.flash = flash;
        Ok(())
    }

    pub fn reset(&mut self, run: bool) {
        let mut emulator = Emulator::new(Config::default());
        emulator.reset();
        emulator.load_flash(&self.flash);
        emulator.direct_boot_from_flash(SECOND_STAGE_BYTES as u32);
        let Emulator { cores: [processor, _], bus, .. } = emulator;
        self.processor = (run && !self.flash.is_empty()).then_some(processor);

        let system = &mut self.system;
        system.catch_up();
        *system.bus = bus;
        (system.watchdog, system.functions, system.pio_outputs) = Default::default();
        system.uart.reset();
        system.update_pins();
    }

    pub fn jump_to_nowhere(&mut self) {
        const UNMAPPED: u32 = 0x7000_0000;
        self.processor.iter_mut().for_each(|processor| processor.regs.set_pc(UNMAPPED));
    }

    pub fn stop_processor(&mut self) {
        self.processor = None;
    }

    /// With `for_reply`, returns early once the host has received something and the UART is quiet.
    pub fn run(&mut self, until: Time, for_reply: bool) {
        const INSTRUCTIONS_BETWEEN_CHECKS: usize = 16;
        while self.system.now < until && !(for_reply && self.system.uart.host_has_all()) {
            let system = &mut self.system;
            let bites_at = system.watchdog.bites_at.unwrap_or(Time::MAX);
            system.run_until = until.min(bites_at);
            match self.processor.as_mut().filter(|processor| !processor.is_halted()) {
                Some(processor) => {
                    for _ in 0..INSTRUCTIONS_BETWEEN_CHECKS {
                        let cycles = processor.step(system);
                        system.now.0 += CYCLE.0 * i64::from(cycles);
                    }
                }
                None => system.skip_to(system.run_until),
            }
            if system.watchdog.bites_at.is_some_and(|at| at <= system.now) {
                self.reset(true);
            }
        }
        self.system.catch_up();
    }
}
