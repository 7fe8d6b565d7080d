//! A panic or a hard fault releases the module, tells the host why, and restarts the board.

use core::fmt::Write;
use core::panic::PanicInfo;

use cortex_m_rt::{ExceptionFrame, exception};
use lcdrig_protocol::frame::Encoded;
use lcdrig_protocol::{MAX_BLOCK, Response};
use rp2040_hal::pac;

use crate::shifters;

#[panic_handler]
fn panic(info: &PanicInfo) -> ! {
    shifters::disable_all();
    let mut message = heapless::String::<MAX_BLOCK>::new();
    // What does not fit is left out.
    write!(message, "{}", info.message()).ok();
    if let Some(location) = info.location() {
        write!(message, " ({}:{})", location.file(), location.line()).ok();
    }
    // SAFETY: the code that owned these never runs again. If the UART hangs, the watchdog still runs.
    let (uart, resets, watchdog) =
        unsafe { (pac::UART0::steal(), pac::RESETS::steal(), pac::WATCHDOG::steal()) };
    if resets.reset_done().read().uart0().bit_is_set() && uart.uartcr().read().uarten().bit_is_set()
    {
        for &byte in Encoded::new(0, &Response::Panicked(&message)).iter().flat_map(Encoded::bytes)
        {
            while uart.uartfr().read().txff().bit_is_set() {}
            // SAFETY: any byte is valid data.
            uart.uartdr().write(|w| unsafe { w.data().bits(byte) });
        }
        while uart.uartfr().read().busy().bit_is_set() {}
    }
    watchdog.ctrl().write(|w| w.trigger().set_bit());
    loop {
        core::hint::spin_loop();
    }
}

#[exception]
unsafe fn HardFault(frame: &ExceptionFrame) -> ! {
    panic!("hard fault at {:#010x}", frame.pc());
}
