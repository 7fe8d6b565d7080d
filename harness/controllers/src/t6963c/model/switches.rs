//! A switch for each point on which Toshiba's datasheet is silent, or on which clones differ.

use lcdrig_base::units::{Hertz, Time};
use lcdrig_sim::unit::{CURRENT, POWER_UP_RAM, RELEASED_BUS, SPEED, Switch, Values, WIRE_DELAY};

pub const OSCILLATOR: Switch = Switch {
    name: "oscillator",
    about: "the clock, which sets every busy time",
    values: Values::Range {
        listed: &["3.932MHz", "0.4MHz", "5.5MHz"],
        accepts: |text| text.parse().is_ok_and(|Hertz(clock)| (0.4e6..=5.5e6).contains(&clock)),
    },
};
pub const PEEK_LATENCY: Switch = Switch {
    name: "peek-latency",
    about: "how long a screen peek or copy takes",
    values: Values::Range {
        listed: &["10us", "500us", "frame"],
        accepts: |text| text.parse().is_ok_and(|time| (Time::ZERO..=Time::ms(200)).contains(&time)),
    },
};
pub const BLINK_PHASE: Switch = Switch {
    name: "blink-phase",
    about: "how long each phase of the blink lasts",
    values: Values::Range {
        listed: &["250ms", "66ms", "2s"],
        accepts: |text| {
            text.parse().is_ok_and(|time| (Time::ms(30)..=Time::ms(2000)).contains(&time))
        },
    },
};
pub const RAM_SIZE: Switch =
    Switch::one_of("ram-size", &["32KB", "8KB", "16KB", "64KB"], "the RAM fitted");
pub const BEYOND_RAM: Switch =
    Switch::one_of("beyond-ram", &["mirror", "open"], "what addresses past the RAM reach");
pub const COLUMNS: Switch = Switch::one_of(
    "columns",
    &["fewest", "more"],
    "the hardware columns, where the fixture does not state them",
);
pub const NARROW_COLUMNS: Switch =
    Switch::one_of("narrow-columns", &["same", "more"], "whether FS also raises the column count");
pub const NARROW_PEEK: Switch = Switch::one_of(
    "narrow-peek",
    &["zeros", "ones", "kept"],
    "bits 7 and 6 of a peek in the 6x8 font",
);
pub const PEEK: Switch = Switch::one_of(
    "peek",
    &["bare-read", "read-command", "needs-display", "none"],
    "screen peek as Toshiba has it, with a data-read command after it, stuck busy while the display is off, or missing with copy",
);
pub const PEEK_POINTER: Switch = Switch::one_of(
    "peek-pointer",
    &["stays", "advances", "lost"],
    "the pointer after a peek or copy",
);
pub const PEEK_WIDTH: Switch = Switch::one_of(
    "peek-wrong-width",
    &["garbage", "works", "refused"],
    "a peek or copy while an area is not as wide as the hardware",
);
pub const PEEK_CURSOR: Switch =
    Switch::one_of("peek-cursor", &["shown", "hidden"], "the cursor in a peek");
pub const PEEK_ATTRIBUTES: Switch = Switch::one_of(
    "peek-attributes",
    &["applied", "ignored", "refused"],
    "a peek in attribute mode",
);
pub const PEEK_GRAPHICS_OFF: Switch = Switch::one_of(
    "peek-graphics-off",
    &["refused", "works"],
    "a peek or copy while graphics are off",
);
pub const STA6: Switch = Switch::one_of(
    "sta6",
    &["until-command", "until-peek", "while-pending"],
    "how long STA6 stays set; `while-pending` also sets it during a good peek",
);
pub const IDLE_STATUS: Switch = Switch::one_of(
    "idle-status",
    &["low", "high"],
    "the ready bits that mean nothing in the current mode",
);
pub const RESET_CLEARS: Switch = Switch::one_of(
    "reset-clears",
    &["least", "registers"],
    "whether reset clears the address registers too",
);
pub const RESET_AUTO: Switch =
    Switch::one_of("reset-auto-mode", &["ends", "stays"], "auto mode after a reset");
pub const STRAY_COMMAND: Switch = Switch::one_of(
    "stray-command",
    &["dropped", "stored"],
    "a command other than B2 in auto write",
);
pub const ALTERNATE_EXIT: Switch =
    Switch::one_of("b3", &["exits", "stray"], "the command B3 in auto mode");
pub const PREFETCH: Switch = Switch::one_of(
    "auto-prefetch",
    &["no", "yes"],
    "whether auto read leaves the pointer one further",
);
pub const FEW_ARGUMENTS: Switch =
    Switch::one_of("few-arguments", &["stale", "ignored"], "a command with too few arguments");
pub const ROM: Switch =
    Switch::one_of("rom", &["stand-in", "clone"], "the glyphs in the character ROM");

pub const SWITCHES: &[Switch] = &[
    POWER_UP_RAM,
    SPEED,
    RELEASED_BUS,
    OSCILLATOR,
    PEEK_LATENCY,
    BLINK_PHASE,
    RAM_SIZE,
    BEYOND_RAM,
    COLUMNS,
    NARROW_COLUMNS,
    NARROW_PEEK,
    PEEK_POINTER,
    PEEK_WIDTH,
    PEEK_CURSOR,
    PEEK_ATTRIBUTES,
    PEEK_GRAPHICS_OFF,
    STA6,
    IDLE_STATUS,
    RESET_CLEARS,
    RESET_AUTO,
    STRAY_COMMAND,
    ALTERNATE_EXIT,
    PREFETCH,
    FEW_ARGUMENTS,
    ROM,
    PEEK,
    CURRENT,
    WIRE_DELAY,
];
