//! lcdrig's firmware for the Raspberry Pi Pico. One image serves every module.
#![no_std]
#![no_main]

mod capture;
mod crash;
mod link;
mod player;
mod port;
mod shifters;
mod stopwatch;
mod usb;

use hal::clocks::Clock;
use hal::fugit::ExtU32;
use hal::gpio::{DynPinId, Function, FunctionNull, OutputSlewRate, Pin, PullDown, PullNone};
use hal::pac;
use lcdrig_core::Firmware;
use lcdrig_protocol::pico;
use rp2040_hal as hal;
use usb_device::bus::UsbBusAllocator;

use crate::capture::Capture;
use crate::link::Link;
use crate::player::Player;
use crate::port::PicoPort;
use crate::shifters::Shifters;
use crate::stopwatch::Stopwatch;
use crate::usb::UsbLink;

const CRYSTAL_HZ: u32 = 12_000_000;
/// Longer than a script's budget and its last wait.
const WATCHDOG_MS: u32 = 4000;

#[unsafe(link_section = ".boot2")]
#[used]
static BOOT2: [u8; 256] = rp2040_boot2::BOOT_LOADER_W25Q080;

/// The host finds this symbol in the ELF, to tell whether a board already runs that image.
#[unsafe(no_mangle)]
static LCDRIG_BUILD: u64 = match u64::from_str_radix(env!("LCDRIG_BUILD"), 10) {
    Ok(build) => build,
    Err(_) => panic!("the build script sets a number"),
};

type SparePin = Pin<DynPinId, FunctionNull, PullDown>;

/// Gives a pin its function. Its own pull resistor would fight the rig's.
fn assign<F: Function>(pin: SparePin) -> Pin<DynPinId, F, PullNone> {
    let mut pin = pin.into_pull_type::<PullNone>();
    pin.set_slew_rate(OutputSlewRate::Fast);
    pin.try_into_function().unwrap_or_else(|_| panic!("every GPIO has the PIO and SIO functions"))
}

macro_rules! by_number {
    ($($pin:expr),*) => { [$($pin.into_dyn_pin()),*] };
}

#[hal::entry]
fn main() -> ! {
    let mut pac = pac::Peripherals::take().expect("nothing ran before");
    let mut watchdog = hal::Watchdog::new(pac.WATCHDOG);
    let clocks = hal::clocks::init_clocks_and_plls(
        CRYSTAL_HZ,
        pac.XOSC,
        pac.CLOCKS,
        pac.PLL_SYS,
        pac.PLL_USB,
        &mut pac.RESETS,
        &mut watchdog,
    )
    .expect("the clocks start");
    assert_eq!(clocks.system_clock.freq().to_Hz(), 1_000_000_000 / pico::TICK_NS);
    let timer = hal::Timer::new(pac.TIMER, &mut pac.RESETS, &clocks);
    watchdog.start(WATCHDOG_MS.millis());
    get_along_with_a_debugger();

    let pins = hal::gpio::Pins::new(
        pac.IO_BANK0,
        pac.PADS_BANK0,
        hal::Sio::new(pac.SIO).gpio_bank0,
        &mut pac.RESETS,
    );
    let mut link = Link::new(
        pac.UART0,
        pins.gpio0,
        pins.gpio1,
        &mut pac.RESETS,
        clocks.peripheral_clock.freq(),
    );
    let shifters =
        Shifters::new(by_number![pins.gpio17, pins.gpio18, pins.gpio19, pins.gpio21, pins.gpio22]);
    assert_eq!(pins.gpio26.into_push_pull_output().id().num, pico::SUPPLY_ON);
    assert_eq!(pins.gpio27.into_pull_down_input().id().num, pico::SUPPLY_SENSE);
    let lines = by_number![
        pins.gpio2,
        pins.gpio3,
        pins.gpio4,
        pins.gpio5,
        pins.gpio6,
        pins.gpio7,
        pins.gpio8,
        pins.gpio9,
        pins.gpio10,
        pins.gpio11,
        pins.gpio12,
        pins.gpio13,
        pins.gpio14,
        pins.gpio15,
        pins.gpio16
    ];
    let player = Player::new(pac.PIO0, lines, &mut pac.RESETS);
    // Pulled down, so that a rig without the loop shows no edge there.
    assert_eq!(pins.gpio20.into_pull_down_input().id().num, pico::LOOP);
    let capture = Capture::new(pac.PIO1, pac.DMA, &pac.BUSCTRL, &mut pac.RESETS);

    // A Pico that another computer powers, and talks to by the UART, leaves its USB off.
    assert_eq!(pins.gpio24.into_floating_input().id().num, pico::USB_POWER);
    let usb_bus = (hal::Sio::read_bank0() & 1 << pico::USB_POWER != 0).then(|| {
        let (registers, memory) = (pac.USBCTRL_REGS, pac.USBCTRL_DPRAM);
        UsbBusAllocator::new(hal::usb::UsbBus::new(
            registers,
            memory,
            clocks.usb_clock,
            true,
            &mut pac.RESETS,
        ))
    });
    let mut usb = usb_bus.as_ref().map(|bus| UsbLink::new(bus, timer));

    // SAFETY: a plain read of a static. Being volatile, it keeps the symbol in the image.
    let build = unsafe { core::ptr::read_volatile(&raw const LCDRIG_BUILD) };
    let stopwatch = Stopwatch::new(pac::CorePeripherals::take().expect("nothing ran before").SYST);
    let port = PicoPort::new(player, shifters, capture, timer, stopwatch);
    let mut firmware = Firmware::new(port, build);
    loop {
        watchdog.feed();
        // A response goes back the way that its request came.
        if let Some(byte) = link.receive() {
            firmware.receive(byte).iter().for_each(|response| link.send(response.bytes()));
        } else if let Some(usb) = &mut usb
            && let Some(byte) = usb.receive()
        {
            firmware.receive(byte).iter().for_each(|response| usb.send(response.bytes()));
        } else {
            firmware.idle();
        }
        link = link.at_baud(firmware.baud());
    }
}

fn get_along_with_a_debugger() {
    // SAFETY: the HAL owns these peripherals, but never touches these bits again.
    let (timer, watchdog) = unsafe { (pac::TIMER::steal(), pac::WATCHDOG::steal()) };
    // A probe may leave the second core halted, which would stop the timer and hang every wait.
    timer.dbgpause().write(|w| w.dbg0().clear_bit().dbg1().clear_bit());
    // It must not bite while a probe writes the flash, whatever the HAL leaves this bit at.
    watchdog.ctrl().modify(|_, w| w.pause_dbg0().set_bit());
}
