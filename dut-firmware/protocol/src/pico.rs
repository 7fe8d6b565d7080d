//! The Raspberry Pi Pico as the DUT board: its pins, and the grain of its bus cycles.

pub const UART_TX: u8 = 0;
pub const UART_RX: u8 = 1;
/// The GPIO of line 0. The other data lines and the control lines follow in order.
pub const FIRST_LINE: u8 = 2;
pub const LINES: u8 = 16;
/// The last line. Its GPIO is [`DATA_DIRECTION`] for every module that does not ask for it.
pub const EIGHTH_CONTROL: u16 = 1 << (DATA_DIRECTION - FIRST_LINE);
/// Wiring 1: the data level shifter's DIR: high while the Pico drives the module.
pub const DATA_DIRECTION: u8 = 17;
/// Wiring 1: the data level shifter's /OE.
pub const DATA_DISABLE: u8 = 18;
/// The control buffer's /OE.
pub const CONTROL_DISABLE: u8 = 19;
/// The delay loop, where a rig has one: the read strobe, brought back from the module's pin.
pub const LOOP: u8 = 20;
/// Wiring 2: /OE of the buffer that takes data to the module.
pub const WRITE_DISABLE: u8 = 21;
/// Wiring 2: /OE of the buffer that brings data back.
pub const READ_DISABLE: u8 = 22;
/// High while the Pico's own USB socket has power.
pub const USB_POWER: u8 = 24;
/// Switches the module's supply, where no other computer does.
pub const SUPPLY_ON: u8 = 26;
/// High while that supply is up.
pub const SUPPLY_SENSE: u8 = 27;
/// A capture holds sixteen pins. From this one, they take in the control lines and the loop.
pub const FIRST_WITH_LOOP: u8 = LOOP - 15;

/// Raspberry Pi's id for a Pico that is a plain serial port.
pub const USB_ID: (u16, u16) = (0x2E8A, 0x000A);

/// The circuit between the Pico and the socket. The firmware drives the pins of both at once, so it
/// need not know which it is in. Only wiring 2 has GP17 free for [`EIGHTH_CONTROL`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum WiringVersion {
    /// Two 74LVC8T245, and a bus that floats.
    One,
    /// A buffer for each direction, and a pull resistor on every line.
    #[default]
    Two,
}

impl WiringVersion {
    /// The lines that reach the socket.
    pub const fn lines(self) -> u16 {
        match self {
            Self::One => !EIGHTH_CONTROL,
            Self::Two => u16::MAX,
        }
    }
}

impl core::str::FromStr for WiringVersion {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, &'static str> {
        match text {
            "1" => Ok(Self::One),
            "2" => Ok(Self::Two),
            _ => Err("the wirings are 1 and 2"),
        }
    }
}

/// What the firmware does with the bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Released,
    Writing,
    Reading,
}

impl Phase {
    /// Those of the GPIOs that steer the buffers which are high.
    pub const fn steering(self) -> u32 {
        match self {
            Self::Released => {
                1 << CONTROL_DISABLE | 1 << DATA_DISABLE | 1 << WRITE_DISABLE | 1 << READ_DISABLE
            }
            Self::Writing => 1 << DATA_DIRECTION | 1 << READ_DISABLE,
            Self::Reading => 1 << WRITE_DISABLE,
        }
    }
}

pub const TICK_NS: u32 = 8;
/// The shortest state that the pins can be in.
pub const MIN_STEP_TICKS: u32 = 4;
/// A step that samples lasts this much longer: the output register, the input synchroniser and the sample itself.
pub const SAMPLE_LAG_TICKS: u32 = 4;
/// The length of an on-chip capture, in ticks.
pub const CAPTURE_SAMPLES: usize = 1 << 16;
