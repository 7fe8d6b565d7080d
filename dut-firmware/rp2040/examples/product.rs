//! A product's own display driver, for `lcdrig watch` to judge.
//!
//! It drives a `ks0108-128x64` through the pins of either wiring, and draws a box on each half.
#![no_std]
#![no_main]

use embedded_hal::delay::DelayNs;
use hal::pac;
use lcdrig_protocol::ks0108::{CS1, CS2, DI, E, RST};
use lcdrig_protocol::pico::{CONTROL_DISABLE, DATA_DIRECTION, FIRST_LINE, WRITE_DISABLE};
use rp2040_hal as hal;

#[unsafe(link_section = ".boot2")]
#[used]
static BOOT2: [u8; 256] = rp2040_boot2::BOOT_LOADER_W25Q080;

const SIO_FUNCTION: u8 = 5;

struct Display {
    sio: pac::SIO,
    timer: hal::Timer,
}

impl Display {
    fn hold(&mut self, lines: u16, micros: u32) {
        // SAFETY: any levels are valid. The /OE pins towards the module stay low.
        self.sio
            .gpio_out()
            .write(|w| unsafe { w.bits(u32::from(lines) << FIRST_LINE | 1 << DATA_DIRECTION) });
        self.timer.delay_us(micros);
    }

    /// To both chips, with a wait in place of a status read.
    fn send(&mut self, register: u16, byte: u8) {
        let lines = RST | CS1 | CS2 | register | u16::from(byte);
        self.hold(lines, 2);
        self.hold(lines | E, 2);
        self.hold(lines, 15);
    }
}

#[hal::entry]
fn main() -> ! {
    let mut pac = pac::Peripherals::take().unwrap();
    let mut watchdog = hal::Watchdog::new(pac.WATCHDOG);
    let clocks = hal::clocks::init_clocks_and_plls(
        12_000_000,
        pac.XOSC,
        pac.CLOCKS,
        pac.PLL_SYS,
        pac.PLL_USB,
        &mut pac.RESETS,
        &mut watchdog,
    )
    .unwrap();
    let timer = hal::Timer::new(pac.TIMER, &mut pac.RESETS, &clocks);
    pac.RESETS.reset().modify(|_, w| w.io_bank0().clear_bit().pads_bank0().clear_bit());
    while pac.RESETS.reset_done().read().io_bank0().bit_is_clear() {}

    let mut display = Display { sio: pac.SIO, timer };
    display.hold(RST, 1);
    for pin in (FIRST_LINE..=CONTROL_DISABLE).chain([WRITE_DISABLE]) {
        // SAFETY: a valid function and a valid pin.
        display.sio.gpio_oe_set().write(|w| unsafe { w.bits(1 << pin) });
        pac.IO_BANK0
            .gpio(pin.into())
            .gpio_ctrl()
            .write(|w| unsafe { w.funcsel().bits(SIO_FUNCTION) });
    }
    display.hold(0, 1000);
    display.hold(RST, 1000);

    display.send(0, 0x3F);
    for page in 0..8 {
        display.send(0, 0xB8 + page);
        display.send(0, 0x40);
        for column in 0..64 {
            let inside = (2..6).contains(&page) && (16..48).contains(&column);
            display.send(DI, if inside { 0xFF } else { 0 });
        }
    }
    loop {
        cortex_m::asm::wfi();
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    cortex_m::asm::udf()
}
