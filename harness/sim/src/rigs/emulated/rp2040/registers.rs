//! Reads and writes of peripherals: waits that are skipped, and the emulator's gaps in PIO and watchdog.

use lcdrig_base::units::Time;

use super::map::{
    DMA, IO_BANK, PIO, PIO_IRQ_FORCE, SIO, SIO_GPIO_IN, SYSTICK_CONTROL, SYSTICK_VALUE, TIMER_LOW,
    UART, UART_FLAGS, WATCHDOG_CTRL, WATCHDOG_LOAD, WITHIN_PERIPHERAL,
};
use super::{CYCLE, System, Watchdog, Wires};

const SYSTEM_HZ: u32 = 125_000_000;
/// How far a processor that only waits for the UART is moved on at once.
const IDLE_SKIP: Time = Time::us(500);

impl<W: Wires> System<W> {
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

    pub(super) fn read_peripheral(&mut self, address: u32) -> u32 {
        const PIO_CONTROL: u32 = PIO[1];
        const PIO_FIFO_STATUS: u32 = PIO[0] + 4;
        if address == SYSTICK_VALUE {
            return self.systick.value(self.now);
        }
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

    pub(super) fn write_peripheral(&mut self, address: u32, value: u32) {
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
            SYSTICK_CONTROL..=SYSTICK_VALUE => {
                self.systick.write(self.now, address, value);
                self.bus.write32(address, value);
            }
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
