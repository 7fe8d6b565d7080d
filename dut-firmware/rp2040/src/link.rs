//! The UART to the host.

use hal::fugit::HertzU32;
use hal::gpio::bank0::{Gpio0, Gpio1};
use hal::gpio::{FunctionNull, FunctionUart, Pin, PullDown, PullUp};
use hal::pac;
use hal::uart::{DataBits, Disabled, Enabled, StopBits, UartConfig, UartPeripheral};
use lcdrig_protocol::DEFAULT_BAUD;
use rp2040_hal as hal;

type Pins = (Pin<Gpio0, FunctionUart, PullUp>, Pin<Gpio1, FunctionUart, PullUp>);

pub struct Link {
    uart: UartPeripheral<Enabled, pac::UART0, Pins>,
    clock: HertzU32,
    baud: u32,
}

impl Link {
    pub fn new(
        device: pac::UART0,
        tx: Pin<Gpio0, FunctionNull, PullDown>,
        rx: Pin<Gpio1, FunctionNull, PullDown>,
        resets: &mut pac::RESETS,
        clock: HertzU32,
    ) -> Self {
        // Pulled up, an unplugged line is idle rather than a break.
        Self::enable(
            UartPeripheral::new(device, (tx.reconfigure(), rx.reconfigure()), resets),
            clock,
            DEFAULT_BAUD,
        )
    }

    fn enable(
        uart: UartPeripheral<Disabled, pac::UART0, Pins>,
        clock: HertzU32,
        baud: u32,
    ) -> Self {
        let config = UartConfig::new(HertzU32::Hz(baud), DataBits::Eight, None, StopBits::One);
        Self {
            uart: uart.enable(config, clock).expect("the core accepts only possible rates"),
            clock,
            baud,
        }
    }

    /// Lets what is being sent finish at the old rate.
    pub fn at_baud(self, baud: u32) -> Self {
        if baud == self.baud {
            return self;
        }
        while self.uart.uart_is_busy() {}
        Self::enable(self.uart.disable(), self.clock, baud)
    }

    /// A byte with a line error is dropped, which its frame's checksum then shows.
    pub fn receive(&mut self) -> Option<u8> {
        let mut byte = [0];
        self.uart.read_raw(&mut byte).ok().map(|_| byte[0])
    }

    pub fn send(&mut self, bytes: &[u8]) {
        self.uart.write_full_blocking(bytes);
    }
}
