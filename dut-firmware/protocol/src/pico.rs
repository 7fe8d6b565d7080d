//! The Raspberry Pi Pico as the DUT board: its pins, and the grain of its bus cycles.

pub const UART_TX: u8 = 0;
pub const UART_RX: u8 = 1;
/// The GPIO of line 0. The other data lines and the control lines follow in order.
pub const FIRST_LINE: u8 = 2;
pub const LINES: u8 = 15;
/// The data level shifter's DIR: high while the Pico drives the module.
pub const DATA_DIRECTION: u8 = 17;
/// The data level shifter's /OE.
pub const DATA_DISABLE: u8 = 18;
/// The control level shifter's /OE.
pub const CONTROL_DISABLE: u8 = 19;
/// The delay loop, where a rig has one: the read strobe, brought back from the module's pin.
pub const LOOP: u8 = 20;
/// A capture holds sixteen pins. From this one, they take in the control lines and the loop.
pub const FIRST_WITH_LOOP: u8 = LOOP - 15;

pub const TICK_NS: u32 = 8;
/// The shortest state that the pins can be in.
pub const MIN_STEP_TICKS: u32 = 4;
/// A step that samples lasts this much longer: the output register, the input synchroniser and the sample itself.
pub const SAMPLE_LAG_TICKS: u32 = 4;
/// The length of an on-chip capture, in ticks.
pub const CAPTURE_SAMPLES: usize = 1 << 16;
