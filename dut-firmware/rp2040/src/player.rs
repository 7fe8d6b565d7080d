//! Plays steps on the bus lines with PIO, exact to the tick.
//!
//! A whole cycle waits in the state machine before it starts, so a slow flash read cannot stretch it.

use hal::gpio::{DynPinId, FunctionPio0, Pin, PullNone};
use hal::pac::{self, PIO0};
use hal::pio::{PIO, PIOBuilder, PIOExt, Rx, SM0, SM1, Tx};
use lcdrig_core::{MAX_STEPS, Waveform};
use lcdrig_protocol::pico::{FIRST_LINE, LINES};
use pio::{Assembler, InSource, JmpCondition, OutDestination, Program, WaitSource};
use rp2040_hal as hal;

use crate::{SparePin, assign};

/// A step is one word: the levels, then this many bits of extra ticks.
const HOLD_BITS: u8 = 32 - LINES;
/// The last line's pin is the shifters', which lend it.
const OWN_PINS: u8 = LINES - 1;
const START_FLAG: u8 = 0;

type Fifos<Machine> = (Rx<(PIO0, Machine)>, Tx<(PIO0, Machine)>);
type Listing = Program<{ pio::RP2040_MAX_PROGRAM_SIZE }>;

/// Five steps of four instructions. The first waits in the shift register and the others in the
/// FIFO. The last four each sample a byte, and the word that those fill signals the end.
fn cycle_program() -> Listing {
    let mut program = Assembler::new();
    program.pull(false, true);
    program.wait(1, WaitSource::IRQ, START_FLAG, false);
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

pub struct Player {
    pio: PIO<PIO0>,
    cycles: Fifos<SM0>,
    directions: Fifos<SM1>,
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
        let (mut pio, sm0, sm1, _, _) = device.split(resets);
        let mut builder = |program| {
            let installed = pio.install(&program).expect("both programs fit");
            PIOBuilder::from_installed_program(installed)
                .out_pins(FIRST_LINE, LINES)
                .in_pin_base(FIRST_LINE)
        };
        let (machine, rx, tx) = builder(cycle_program()).autopull(true).autopush(true).build(sm0);
        machine.start();
        let (machine, direction_rx, direction_tx) = builder(direction_program()).build(sm1);
        machine.start();
        Self {
            pio,
            cycles: (rx, tx),
            directions: (direction_rx, direction_tx),
            _lines: lines.map(assign),
        }
    }

    #[inline(always)]
    pub fn set_outputs(&mut self, lines: u16) {
        self.directions.1.write(lines.into());
        while self.directions.0.read().is_none() {}
    }

    #[inline(always)]
    pub fn play(&mut self, waveform: &Waveform, flip: u16) -> u8 {
        let (flip, fifo) = (u32::from(flip), self.cycles.1.fifo_address());
        // SAFETY: this state machine's own FIFO. The last cycle has ended, so there is room for five words.
        let push = |word: u32| unsafe { fifo.cast_mut().write_volatile(word ^ flip) };
        let [first, second, third, fourth, fifth] = waveform.words;
        push(first);
        push(second);
        push(third);
        push(fourth);
        push(fifth);
        self.pio.force_irq(1 << START_FLAG);
        loop {
            if let Some(samples) = self.cycles.0.read() {
                return (samples >> waveform.sample_shift) as u8;
            }
        }
    }
}
