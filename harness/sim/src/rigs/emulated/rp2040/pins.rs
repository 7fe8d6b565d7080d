//! Time passing for the peripherals, and what that does to the pins.

use lcdrig_base::units::Time;

use super::map::UART;
use super::{CYCLE, Functions, System, Wires};

impl<W: Wires> System<W> {
    /// Lets time pass in whole cycles, as if the processor waited.
    pub(super) fn skip_to(&mut self, time: Time) {
        let wait = (time.min(self.run_until) - self.now).max(Time::ZERO);
        self.now += CYCLE * ((wait.0 + CYCLE.0 - 1) / CYCLE.0);
    }

    pub(super) fn catch_up(&mut self) {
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

    pub(super) fn update_pins(&mut self) {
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

    pub(super) fn update_functions(&mut self) {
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

    pub(super) fn update_uart(&mut self) {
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
}
