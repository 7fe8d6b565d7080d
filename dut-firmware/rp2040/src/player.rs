//! Plays steps on the bus lines with PIO, exact to the tick.
//!
//! A whole cycle waits in a state machine before it starts, so a slow flash read cannot stretch it.
//! Two machines share the lines, so that one can be loaded while the other plays.

use hal::gpio::{DynPinId, FunctionPio0, Pin, PullNone};
use hal::pac::{self, PIO0};
use hal::pio::{PIOBuilder, PIOExt};
use lcdrig_core::MAX_STEPS;
use lcdrig_protocol::pico::{FIRST_LINE, LINES};
use pio::{Assembler, InSource, JmpCondition, OutDestination, Program, WaitSource};
use rp2040_hal as hal;

use crate::{SparePin, assign};

/// A step is one word: the levels, then this many bits of extra ticks.
const HOLD_BITS: u8 = 32 - LINES;
/// The last line's pin is the shifters', which lend it.
const OWN_PINS: u8 = LINES - 1;
/// The state machine that sets the lines' directions.
const DIRECTIONS: usize = 2;

type Listing = Program<{ pio::RP2040_MAX_PROGRAM_SIZE }>;

/// Five steps of four instructions. The first waits in the shift register and the others in the
/// FIFO. The last four each sample a byte, and the word that those fill signals the end.
fn cycle_program() -> Listing {
    let mut program = Assembler::new();
    program.pull(false, true);
    // Relative, so each machine waits for the flag of its own number.
    program.wait(1, WaitSource::IRQ, 0, true);
    for step in 0..MAX_STEPS {
        let mut hold = program.label();
        program.out(OutDestination::PINS, LINES);
        program.out(OutDestination::X, HOLD_BITS);
        program.bind(&mut hold);
        program.jmp(JmpCondition::XDecNonZero, &mut hold);
        if step == 0 { program.nop() } else { program.r#in(InSource::PINS, 8) }
    }
    program.assemble_program()
}

/// Sets the lines' directions from each word, and answers when they stand.
fn direction_program() -> Listing {
    let mut program = Assembler::new();
    program.pull(false, true);
    program.out(OutDestination::PINDIRS, LINES);
    program.push(false, true);
    program.assemble_program()
}

/// One of the two state machines that play cycles.
#[derive(Clone, Copy)]
pub enum Machine {
    First,
    Second,
}

pub struct Player {
    pio: PIO0,
    _lines: [Pin<DynPinId, FunctionPio0, PullNone>; OWN_PINS as usize],
}

impl Player {
    /// Every line starts as an input.
    pub fn new(
        device: PIO0,
        lines: [SparePin; OWN_PINS as usize],
        resets: &mut pac::RESETS,
    ) -> Self {
        assert!(lines.iter().map(|pin| pin.id().num).eq(FIRST_LINE..FIRST_LINE + OWN_PINS));
        let (mut pio, sm0, sm1, sm2, _) = device.split(resets);
        let [cycles, directions] = [cycle_program(), direction_program()]
            .map(|program| pio.install(&program).expect("both programs fit"));
        let builder = |installed| {
            PIOBuilder::from_installed_program(installed)
                .out_pins(FIRST_LINE, LINES)
                .in_pin_base(FIRST_LINE)
        };
        // SAFETY: no program is ever uninstalled.
        let shared = unsafe { cycles.share() };
        builder(cycles).autopull(true).autopush(true).build(sm0).0.start();
        builder(shared).autopull(true).autopush(true).build(sm1).0.start();
        builder(directions).build(sm2).0.start();
        // SAFETY: the HAL's handles are dropped here, so nothing else uses this block.
        Self { pio: unsafe { PIO0::steal() }, _lines: lines.map(assign) }
    }

    #[inline(always)]
    fn push(&mut self, machine: usize, word: u32) {
        // SAFETY: any word is valid data.
        self.pio.txf(machine).write(|w| unsafe { w.bits(word) });
    }

    #[inline(always)]
    fn wait_for_word(&self, machine: usize) {
        const FIRST_RX_EMPTY: u32 = 1 << 8;
        while self.pio.fstat().read().bits() & FIRST_RX_EMPTY << machine != 0 {}
    }

    #[inline(always)]
    fn pop(&mut self, machine: usize) -> u32 {
        self.pio.rxf(machine).read().bits()
    }

    #[inline(always)]
    pub fn begin_setting_outputs(&mut self, lines: u16) {
        self.push(DIRECTIONS, lines.into());
    }

    #[inline(always)]
    pub fn wait_for_outputs(&mut self) {
        self.wait_for_word(DIRECTIONS);
        self.pop(DIRECTIONS);
    }

    /// Only into a machine that has been waited for, which has room for five words.
    #[inline(always)]
    pub fn load(&mut self, machine: Machine, words: &[u32; MAX_STEPS], flip: u16) {
        for word in words {
            self.push(machine as usize, word ^ u32::from(flip));
        }
    }

    /// Only while the other machine does not play.
    #[inline(always)]
    pub fn start(&mut self, machine: Machine) {
        // SAFETY: the flag only ends that machine's wait.
        self.pio.irq_force().write(|w| unsafe { w.bits(1 << machine as u32) });
    }

    #[inline(always)]
    pub fn wait_for_end(&self, machine: Machine) {
        self.wait_for_word(machine as usize);
    }

    /// Once for each cycle, after its end.
    #[inline(always)]
    pub fn take_samples(&mut self, machine: Machine) -> u32 {
        self.pop(machine as usize)
    }

    /// Plays a loaded machine's cycle to its end, for nothing but what it does to the pins.
    pub fn run(&mut self, machine: Machine) {
        self.start(machine);
        self.wait_for_end(machine);
        self.take_samples(machine);
    }

    /// Empties a loaded machine, by letting it play on no pins.
    #[cold]
    pub fn discard(&mut self, machine: Machine) {
        self.give_pins(machine, 0);
        self.run(machine);
        self.give_pins(machine, LINES);
    }

    fn give_pins(&mut self, machine: Machine, count: u8) {
        let control = self.pio.sm(machine as usize).sm_pinctrl();
        // SAFETY: the count is at most that which the machine was built with.
        control.modify(|_, w| unsafe { w.out_count().bits(count) });
    }
}
