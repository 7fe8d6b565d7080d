//! On-chip capture: the second PIO samples the bus lines on every tick, and DMA stores them.

use core::sync::atomic::{Ordering, compiler_fence};

use hal::dma::DMAExt;
use hal::pac::{self, PIO1};
use hal::pio::{Buffers, PIOBuilder, PIOExt, Rx, SM0, StateMachine, Stopped};
use lcdrig_protocol::pico::CAPTURE_SAMPLES;
use pio::{Assembler, InSource};
use rp2040_hal as hal;

const WORDS: usize = CAPTURE_SAMPLES / 2;
const STORE_CHANNEL: usize = 0;
const STOP_CHANNEL: usize = 1;
/// Writing a register at this offset clears the bits written.
const CLEAR_ALIAS: u32 = 0x3000;
/// State machine 0's bit in CTRL.SM_ENABLE and in FDEBUG.RXSTALL.
const MACHINE: u8 = 1;

#[repr(C, align(4))]
struct Samples([u16; CAPTURE_SAMPLES]);

static mut SAMPLES: Samples = Samples([0; CAPTURE_SAMPLES]);
/// In RAM, where DMA reads it without waiting for the flash.
static mut STOP_WORD: u32 = MACHINE as u32;

pub struct Capture {
    machine: StateMachine<(PIO1, SM0), Stopped>,
    rx: Rx<(PIO1, SM0)>,
    pio: PIO1,
    dma: pac::DMA,
    started: bool,
}

impl Capture {
    pub fn new(device: PIO1, dma: pac::DMA, bus: &pac::BUSCTRL, resets: &mut pac::RESETS) -> Self {
        let mut program = Assembler::new();
        program.r#in(InSource::PINS, 16);
        let (mut pio, sm0, ..) = device.split(resets);
        let installed = pio.install(&program.assemble_program()).expect("one instruction fits");
        let builder = PIOBuilder::from_installed_program(installed);
        let (machine, rx, _) = builder.autopush(true).buffers(Buffers::OnlyRx).build(sm0);
        dma.split(resets);
        resets.reset().modify(|_, w| w.busctrl().clear_bit());
        while resets.reset_done().read().busctrl().bit_is_clear() {}
        // A word every second cycle leaves DMA no time to queue behind the processor.
        bus.bus_priority().write(|w| w.dma_r().set_bit().dma_w().set_bit());
        // SAFETY: the HAL's handles are dropped or kept here, so nothing else uses these two.
        let (pio, dma) = unsafe { (PIO1::steal(), pac::DMA::steal()) };
        Self { machine, rx, pio, dma, started: false }
    }

    /// The second channel stops the machine as the buffer fills, so a stall always means lost samples.
    pub fn start(&mut self, first_pin: u8) {
        self.wait();
        self.machine.clear_fifos();
        self.started = true;
        let (store, stop) = (self.dma.ch(STORE_CHANNEL), self.dma.ch(STOP_CHANNEL));
        compiler_fence(Ordering::SeqCst);
        // SAFETY: both channels are idle, they touch only the statics above and this PIO, and no
        // reference to the samples outlives a borrow of `self`.
        unsafe {
            self.pio.sm(0).sm_pinctrl().modify(|_, w| w.in_base().bits(first_pin));
            self.pio.ctrl().write(|w| w.sm_restart().bits(MACHINE));
            self.pio.fdebug().write(|w| w.rxstall().bits(MACHINE));

            stop.ch_read_addr().write(|w| w.bits(&raw const STOP_WORD as u32));
            stop.ch_write_addr().write(|w| w.bits(self.pio.ctrl().as_ptr() as u32 + CLEAR_ALIAS));
            stop.ch_trans_count().write(|w| w.bits(1));
            // A channel that chains to itself chains to nothing.
            stop.ch_al1_ctrl().write(|w| {
                w.en()
                    .set_bit()
                    .data_size()
                    .size_word()
                    .treq_sel()
                    .permanent()
                    .chain_to()
                    .bits(STOP_CHANNEL as u8)
            });

            store.ch_read_addr().write(|w| w.bits(self.rx.fifo_address() as u32));
            store.ch_write_addr().write(|w| w.bits(&raw mut SAMPLES as u32));
            store.ch_trans_count().write(|w| w.bits(WORDS as u32));
            store.ch_ctrl_trig().write(|w| {
                w.en().set_bit().data_size().size_word().incr_write().set_bit();
                w.treq_sel().bits(self.rx.dreq_value()).chain_to().bits(STOP_CHANNEL as u8)
            });
            self.pio.ctrl().write(|w| w.sm_enable().bits(MACHINE));
        }
    }

    fn wait(&self) {
        while self.pio.ctrl().read().sm_enable().bits() != 0 {}
        compiler_fence(Ordering::SeqCst);
    }

    pub fn samples(&mut self) -> &[u16] {
        self.wait();
        if !self.started || self.pio.fdebug().read().rxstall().bits() & MACHINE != 0 {
            return &[];
        }
        // SAFETY: DMA has finished, and cannot start again while `self` is borrowed.
        unsafe { core::slice::from_raw_parts((&raw const SAMPLES).cast(), CAPTURE_SAMPLES) }
    }
}
