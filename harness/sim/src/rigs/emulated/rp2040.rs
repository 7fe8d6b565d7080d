//! All use of `rp2040-emu`, with its gaps mended here and never in the firmware.
//!
//! Added: the boot ROM's check of the second stage, pins with their function selects and input
//! synchroniser, a UART that receives, and the watchdog. Missing: the boot ROM's functions, the
//! second stage itself, interrupts, the second core and flash wait states.

use lcdrig_base::units::Time;
use rp2040_emu::bus::ppb::Ppb;
use rp2040_emu::core::{CoreBus, Nvic};
use rp2040_emu::{Bus, Config, CortexM0Plus, Emulator};

use super::uart::Uart;

const SYSTEM_HZ: u32 = 125_000_000;
const CYCLE: Time = Time::ns(8);
/// How far a processor that only waits for the UART is moved on at once.
const IDLE_SKIP: Time = Time::us(500);

const FLASH: u32 = 0x1000_0000;
const FLASH_BYTES: usize = 2 << 20;
const SECOND_STAGE_BYTES: usize = 256;
const SRAM: u32 = 0x2000_0000;
const SRAM_END: u32 = 0x2004_2000;
const IO_BANK: u32 = 0x4001_4000;
const UART: u32 = 0x4003_4000;
const UART_FLAGS: u32 = UART + 0x18;
const TIMER_LOW: u32 = 0x4005_4028;
const WATCHDOG_CTRL: u32 = 0x4005_8000;
const WATCHDOG_LOAD: u32 = 0x4005_8004;
const DMA: u32 = 0x5000_0000;
const PIO: [u32; 2] = [0x5020_0000, 0x5030_0000];
const PIO_IRQ_FORCE: u32 = 0x34;
const SIO: u32 = 0xD000_0000;
const SIO_GPIO_IN: u32 = SIO + 4;
/// The address bits that pick a register within a peripheral, with its atomic aliases.
const WITHIN_PERIPHERAL: u32 = 0x3FFF;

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

impl<W: Wires> System<W> {
    /// Lets time pass in whole cycles, as if the processor waited.
    fn skip_to(&mut self, time: Time) {
        let wait = (time.min(self.run_until) - self.now).max(Time::ZERO);
        self.now += CYCLE * ((wait.0 + CYCLE.0 - 1) / CYCLE.0);
    }

    fn catch_up(&mut self) {
        self.bus.advance_lazy_scheduled(((self.now - self.caught_up).0 / CYCLE.0) as u64);
        while self.pio_busy && self.caught_up < self.now {
            self.tick_pio();
        }
        self.caught_up = self.now;
    }

    /// An instruction sees the pins as they were two cycles ago, and its outputs show as it ends.
    fn tick_pio(&mut self) {
        let seen = self.synchroniser[1];
        self.synchroniser = [self.wires.inputs(self.caught_up), self.synchroniser[0]];
        self.caught_up += CYCLE;
        self.pio_busy = false;
        let mut changed = false;
        for (block, outputs) in self
            .bus
            .pio
            .iter_mut()
            .zip(&mut self.pio_outputs)
            .filter(|(block, _)| block.any_sm_enabled())
        {
            let before = block.sm.each_ref().map(|machine| machine.stall_cycles());
            block.step(seen);
            let mut machines = block.sm.iter().zip(before);
            self.pio_busy |= machines
                .any(|(machine, stalls)| machine.enabled() && machine.stall_cycles() == stalls);
            changed |= std::mem::replace(outputs, (block.pad_out, block.pad_oe)) != *outputs;
        }
        if (0..12).any(|channel| self.bus.dma_channel(channel).busy) {
            self.bus.tick_dma();
            self.bus.pending_cache_invalidations.clear();
            self.pio_busy = true;
        }
        if changed {
            self.update_pins();
        }
    }

    fn update_pins(&mut self) {
        let Functions { sio, pio, .. } = self.functions;
        let sources = [
            (sio, (self.bus.sio.gpio_out, self.bus.sio.gpio_oe)),
            (pio[0], self.pio_outputs[0]),
            (pio[1], self.pio_outputs[1]),
        ];
        let merge = |(levels, driven), (pins, (out, enabled)): (u32, (u32, u32))| {
            (levels | out & enabled & pins, driven | enabled & pins)
        };
        let outputs = sources.into_iter().fold((0, 0), merge);
        if std::mem::replace(&mut self.outputs, outputs) != outputs {
            self.wires.outputs(self.caught_up, outputs.0, outputs.1);
        }
    }

    fn update_functions(&mut self) {
        let pins_with = |function| {
            (0..30)
                .filter(|&pin| self.bus.io_bank0.funcsel(pin) == function)
                .fold(0, |pins, pin| pins | 1 << pin)
        };
        self.functions =
            Functions { sio: pins_with(5), pio: [pins_with(6), pins_with(7)], uart: pins_with(2) };
        self.update_pins();
        self.update_uart();
    }

    fn update_uart(&mut self) {
        use lcdrig_protocol::pico::{UART_RX, UART_TX};
        const ENABLED: u32 = 1 << 9 | 1 << 8 | 1;
        const EIGHT_BITS_WITH_FIFO: u32 = 0x70;
        let [whole, fraction, format, control] =
            [0x24, 0x28, 0x2C, 0x30].map(|offset| self.bus.read32(UART + offset));
        let on_pins = [UART_TX, UART_RX].iter().all(|pin| self.functions.uart & 1 << pin != 0);
        let working = on_pins && control & ENABLED == ENABLED && format == EIGHT_BITS_WITH_FIFO;
        self.uart.advance(self.now);
        self.uart.baud = (4 * self.bus.sys_clk_hz())
            .checked_div(64 * whole + fraction)
            .filter(|&baud| working && baud > 0);
    }

    /// A loop that polls the UART and does nothing else is moved on to the UART's next event.
    fn uart_flags(&mut self) -> u32 {
        self.uart.advance(self.now);
        let poll = Some((self.instruction, self.uart.flags()));
        if std::mem::replace(&mut self.last_uart_poll, poll) == poll && !self.uart.host_has_all() {
            self.skip_to(self.uart.next_event().min(self.now + IDLE_SKIP));
            self.uart.advance(self.now);
        }
        self.uart.flags()
    }

    /// A loop that polls this register and nothing else is moved on until the register changes.
    fn poll(&mut self, address: u32, step: Time) -> u32 {
        let mut value = self.bus.read32(address);
        if self.last_poll == Some((self.instruction, address, value)) {
            let old = value;
            while value == old && self.now < self.run_until {
                self.now += step;
                self.catch_up();
                value = self.bus.read32(address);
            }
        }
        self.last_poll = Some((self.instruction, address, value));
        value
    }

    fn read_peripheral(&mut self, address: u32) -> u32 {
        const PIO_CONTROL: u32 = PIO[1];
        const PIO_FIFO_STATUS: u32 = PIO[0] + 4;
        self.catch_up();
        match address {
            TIMER_LOW => return self.poll(address, CYCLE * 25),
            PIO_FIFO_STATUS | PIO_CONTROL => return self.poll(address, CYCLE * 4),
            _ => self.last_poll = None,
        }
        match address {
            UART_FLAGS => self.uart_flags(),
            UART => {
                self.last_uart_poll = None;
                self.uart.read()
            }
            WATCHDOG_CTRL => self.watchdog.control,
            SIO_GPIO_IN => self.wires.inputs(self.now),
            _ => {
                self.wake_pio(address);
                self.bus.read32(address)
            }
        }
    }

    fn wake_pio(&mut self, address: u32) {
        if [DMA, PIO[0], PIO[1]].contains(&(address & !WITHIN_PERIPHERAL))
            && !std::mem::replace(&mut self.pio_busy, true)
        {
            self.synchroniser = [self.wires.inputs(self.now); 2];
        }
    }

    /// The emulator lets a stalled `wait irq` consume its flag and then run again, to wait for ever.
    /// A forced instruction ends the stall, so that the wait runs only once more.
    fn unstall_irq_waits(&mut self, block: usize) {
        const WAIT_IRQ: (u16, u16) = (0xE060, 0x2040);
        const NOP: u32 = 0xA042;
        for machine in 0..4 {
            let pio = &self.bus.pio[block];
            if pio.instr_mem()[usize::from(pio.sm[machine].pc())] & WAIT_IRQ.0 == WAIT_IRQ.1 {
                self.force(block, machine, NOP);
            }
        }
    }

    /// The emulator's SM_RESTART also clears the program counter, which silicon's leaves alone.
    fn write_pio_control(&mut self, block: usize, address: u32, value: u32) {
        let counters = self.bus.pio[block].sm.each_ref().map(|machine| machine.pc());
        self.bus.write32(address, value);
        for machine in (0..counters.len()).filter(|machine| value >> 4 & 1 << machine != 0) {
            // The instruction with only an address in it is a jump.
            self.force(block, machine, counters[machine].into());
        }
    }

    fn force(&mut self, block: usize, machine: usize, instruction: u32) {
        self.bus.pio[block].write32(0xD8 + 0x18 * machine as u32, instruction, 0);
    }

    fn write_peripheral(&mut self, address: u32, value: u32) {
        const WATCHDOG_ENABLE: u32 = 1 << 30;
        const WATCHDOG_TRIGGER: u32 = 1 << 31;
        self.catch_up();
        self.last_poll = None;
        self.wake_pio(address);
        if let Some(block) = PIO.iter().position(|base| address == base + PIO_IRQ_FORCE) {
            self.unstall_irq_waits(block);
        }
        match address {
            UART => {
                self.last_uart_poll = None;
                self.uart.advance(self.now);
                return self.uart.write(self.now, value as u8);
            }
            // It counts down twice each microsecond (erratum RP2040-E1).
            WATCHDOG_LOAD => self.watchdog.loaded = Time::us(i64::from(value & 0xFF_FFFF) / 2),
            WATCHDOG_CTRL => self.watchdog.control = value,
            _ => match PIO.iter().position(|&base| address & !0x3000 == base) {
                Some(block) => self.write_pio_control(block, address, value),
                None => self.bus.write32(address, value),
            },
        }
        match address & !WITHIN_PERIPHERAL {
            _ if matches!(address, WATCHDOG_LOAD | WATCHDOG_CTRL) => {
                let Watchdog { control, loaded, .. } = self.watchdog;
                let wait = if control & WATCHDOG_TRIGGER == 0 { loaded } else { Time::ZERO };
                self.watchdog.bites_at = (control & (WATCHDOG_ENABLE | WATCHDOG_TRIGGER) != 0)
                    .then_some(self.now + wait);
            }
            IO_BANK => self.update_functions(),
            UART => self.update_uart(),
            SIO => self.update_pins(),
            _ => {}
        }
        if self.outputs.1 != 0 && self.bus.sys_clk_hz() != SYSTEM_HZ {
            self.wires.complain(self.now, "the emulator keeps time only at 125 MHz, and the firmware drove pins at another clock");
        }
    }
}

/// Memory is reached directly, which is several times as fast as the emulator's own bus.
impl<W: Wires> CoreBus for System<W> {
    fn read8(&mut self, address: u32) -> u8 {
        match address {
            SRAM..SRAM_END => self.bus.memory.sram_read8(address - SRAM),
            _ => self.bus.read8(address),
        }
    }

    fn read16(&mut self, address: u32) -> u16 {
        match address {
            SRAM..SRAM_END => self.bus.memory.sram_read16(address - SRAM),
            _ => self.bus.read16(address),
        }
    }

    fn read32(&mut self, address: u32) -> u32 {
        match address {
            SRAM..SRAM_END => self.bus.memory.sram_read32(address - SRAM),
            0x4000_0000.. => self.read_peripheral(address),
            _ => self.bus.read32(address),
        }
    }

    fn write8(&mut self, address: u32, value: u8) {
        match address {
            SRAM..SRAM_END => self.bus.memory.sram_write8(address - SRAM, value),
            _ => self.bus.write8(address, value),
        }
    }

    fn write16(&mut self, address: u32, value: u16) {
        match address {
            SRAM..SRAM_END => self.bus.memory.sram_write16(address - SRAM, value),
            _ => self.bus.write16(address, value),
        }
    }

    fn write32(&mut self, address: u32, value: u32) {
        match address {
            SRAM..SRAM_END => self.bus.memory.sram_write32(address - SRAM, value),
            _ => self.write_peripheral(address, value),
        }
    }

    fn set_active_pc(&mut self, address: u32) {
        self.instruction = address;
    }

    fn bus_fault(&self) -> bool {
        self.bus.bus_fault()
    }

    fn bus_fault_addr(&self) -> u32 {
        self.bus.bus_fault_addr()
    }

    fn clear_bus_fault(&mut self) {
        self.bus.clear_bus_fault();
    }

    fn ppb(&self, core: usize) -> &Ppb {
        &self.bus.ppb[core]
    }

    fn ppb_mut(&mut self, core: usize) -> &mut Ppb {
        &mut self.bus.ppb[core]
    }

    fn nvic(&self, core: usize) -> &Nvic {
        &self.bus.nvics[core]
    }

    fn nvic_mut(&mut self, core: usize) -> &mut Nvic {
        &mut self.bus.nvics[core]
    }

    fn active_core(&self) -> usize {
        0
    }

    // Without interrupts no event would ever come, so WFE does not wait.
    fn event_flag(&self, _core: usize) -> bool {
        true
    }

    fn consume_event_flag(&mut self, _core: usize) -> bool {
        true
    }

    fn set_wfe_waiting(&mut self, _core: usize, _waiting: bool) {}

    fn signal_sev(&mut self) {}
}
