//! Short times in ticks, from the processor's SysTick. The chip's timer has only microseconds.

use cortex_m::peripheral::SYST;
use cortex_m::peripheral::syst::SystClkSource;

/// The counter's 24 bits.
const LARGEST: u32 = 0x00FF_FFFF;

pub struct Stopwatch {
    _counter: SYST,
}

/// A reading of the counter, which counts down.
#[derive(Clone, Copy)]
pub struct Moment(u32);

impl Stopwatch {
    pub fn new(mut counter: SYST) -> Self {
        counter.set_clock_source(SystClkSource::Core);
        counter.set_reload(LARGEST);
        counter.clear_current();
        counter.enable_counter();
        Self { _counter: counter }
    }

    #[inline(always)]
    pub fn now(&self) -> Moment {
        Moment(SYST::get_current())
    }

    /// The count starts over every 134 ms, so after such a time it may wait those ticks again.
    #[inline(always)]
    pub fn wait(&self, since: Moment, ticks: u32) {
        const UNUSED_BITS: u32 = LARGEST.leading_zeros();
        while since.0.wrapping_sub(self.now().0) << UNUSED_BITS < ticks << UNUSED_BITS {}
    }
}
