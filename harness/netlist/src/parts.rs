//! Each part's pins and worst-case levels, from its maker's datasheet.

use lcdrig_module::fixture::Threshold::{self, OfSupply, UnderSupply, Volts};
use lcdrig_module::fixture::{self, Fixture, Levels};
use lcdrig_protocol::DATA_LINES;
use lcdrig_protocol::pico::{self, Phase};

use crate::circuit::{Drives, Function, Logic, Outline, Part, Pin, Rail};

/// From pin 1.
const PICO_PINS: &str = "GP0 GP1 GND GP2 GP3 GP4 GP5 GND GP6 GP7 GP8 GP9 GND GP10 GP11 GP12 GP13 GND GP14 GP15 \
    GP16 GP17 GND GP18 GP19 GP20 GP21 GND GP22 RUN GP26 GP27 AGND GP28 ADC_VREF 3V3 3V3_EN GND VSYS VBUS";
const PI_PINS: &str = "3V3 5V GPIO2 5V GPIO3 GND GPIO4 GPIO14 GND GPIO15 GPIO17 GPIO18 GPIO27 GND GPIO22 GPIO23 \
    3V3 GPIO24 GPIO10 GND GPIO9 GPIO25 GPIO11 GPIO8 GND GPIO7 GPIO0 GPIO1 GPIO5 GND GPIO6 GPIO12 GPIO13 GND \
    GPIO19 GPIO16 GPIO26 GPIO20 GND GPIO21";
const DIP_20: &str = "Package_DIP:DIP-20_W7.62mm";
const DIODE_TO_SUPPLY: Threshold = UnderSupply(-0.3);
const FIVE_VOLT_TOLERANT: Threshold = Volts(5.5);

const fn ttl(output_high: Threshold, output_low: f64, load: f64) -> Levels {
    Levels {
        input_high: Volts(2.0),
        input_low: Volts(0.8),
        output_high,
        output_low: Volts(output_low),
        sources: load,
        sinks: load,
    }
}

const fn input(
    supply: Option<&'static str>,
    levels: Levels,
    tolerates: Threshold,
    leakage: f64,
) -> Logic {
    Logic {
        supply,
        levels,
        is_input: true,
        drives: Drives::Never,
        tolerates,
        leakage,
        has_own_pull: false,
    }
}

/// RP2040, section 5.5.3.4, at the pads' default of 4 mA.
const RP2040: Logic = input(None, ttl(Volts(2.62), 0.5, 4e-3), DIODE_TO_SUPPLY, 1e-6);

fn part(name: &str, order: &'static str, outline: Outline, footprint: &'static str) -> Part {
    let (reference, purpose) = (String::new(), String::new());
    Part {
        reference,
        purpose,
        name: name.to_owned(),
        order,
        outline,
        footprint,
        pins: Vec::new(),
        resistors: Vec::new(),
    }
}

impl Part {
    /// Numbered from 1.
    fn with_pins(mut self, names: &str, function: impl Fn(&str) -> Function) -> Self {
        let pin = |(number, name): (u8, &str)| Pin {
            number: number.to_string(),
            name: name.to_owned(),
            function: function(name),
        };
        self.pins.extend((1..).zip(names.split_whitespace()).map(pin));
        self
    }

    fn with_pin(mut self, number: &str, name: &str, function: Function) -> Self {
        self.pins.push(Pin { number: number.to_owned(), name: name.to_owned(), function });
        self
    }

    fn with_plain_pins(self, count: usize) -> Self {
        let numbers: Vec<_> = (1..=count).map(|number| number.to_string()).collect();
        self.with_pins(&numbers.join(" "), |_| Function::Passive)
    }
}

fn number_in(pins: &str, name: &str) -> Option<usize> {
    pins.split_whitespace().position(|pin| pin == name).map(|index| index + 1)
}

/// `None` for a GPIO that the header lacks.
pub fn pico_pin(gpio: u8) -> Option<usize> {
    number_in(PICO_PINS, &format!("GP{gpio}"))
}

pub fn pi_pin(gpio: u8) -> Option<usize> {
    number_in(PI_PINS, &format!("GPIO{gpio}"))
}

/// What the firmware makes of a GPIO, for a module with these lines.
fn pico_gpio(gpio: u8, lines: u16) -> Logic {
    let steering = Phase::Released.steering() | Phase::Writing.steering();
    let is_played =
        |&line: &u8| line < pico::LINES && (lines | !pico::EIGHTH_CONTROL) >> line & 1 != 0;
    let line = gpio.checked_sub(pico::FIRST_LINE).filter(is_played);
    let (is_input, drives, has_own_pull) = match (gpio, line) {
        (_, Some(0..8)) => (true, Drives::During(&[Phase::Writing]), false),
        (_, Some(_)) => (false, Drives::During(&[Phase::Writing, Phase::Reading]), false),
        (pico::UART_TX | pico::SUPPLY_ON, _) => {
            (false, Drives::During(&[Phase::Released, Phase::Writing, Phase::Reading]), false)
        }
        _ if steering & 1 << gpio != 0 => (false, Drives::Steering(gpio), false),
        _ => (true, Drives::Never, true),
    };
    Logic { is_input, drives, has_own_pull, ..RP2040 }
}

/// With `on_usb`, its own cable powers it and the rig; else it takes 5 V at VSYS.
pub fn pico(on_usb: bool, lines: u16) -> Part {
    let function =
        |name: &str| match (name, name.strip_prefix("GP").and_then(|gpio| gpio.parse().ok())) {
            (_, Some(gpio)) => Function::Logic(pico_gpio(gpio, lines)),
            ("GND" | "AGND", _) if on_usb => Function::Gives(Rail::Ground),
            ("GND" | "AGND", _) => Function::Ground,
            ("3V3", _) => Function::Gives(Rail::Low),
            ("VBUS", _) if on_usb => Function::Gives(Rail::High),
            ("VSYS", _) if !on_usb => Function::Supply(1.8, 5.5),
            _ => Function::Passive,
        };
    let debug = |drives| Function::Logic(Logic { drives, has_own_pull: true, ..RP2040 });
    part("Raspberry Pi Pico H", "SC0917", Outline::Dual(40), "Module:RaspberryPi_Pico_Common_THT")
        .with_pins(PICO_PINS, function)
        .with_pin("D1", "SWCLK", debug(Drives::Never))
        .with_pin("D2", "GND", function("GND"))
        .with_pin("D3", "SWDIO", debug(Drives::InTurn))
}

/// BCM2711, section 5.1.3 of the Raspberry Pi 4's datasheet.
pub fn pi(switch_gpio: u8) -> Part {
    let gpio = Logic {
        has_own_pull: true,
        ..input(None, ttl(UnderSupply(0.4), 0.4, 2e-3), DIODE_TO_SUPPLY, 10e-6)
    };
    let function = |name: &str| match name {
        "3V3" => Function::Gives(Rail::Low),
        "5V" => Function::Gives(Rail::High),
        "GND" => Function::Gives(Rail::Ground),
        // It is an input until lcdrig runs.
        _ if name == format!("GPIO{switch_gpio}") => Function::Logic(Logic {
            is_input: false,
            has_own_pull: false,
            drives: Drives::InTurn,
            ..gpio
        }),
        "GPIO2" | "GPIO3" => Function::Logic(Logic { drives: Drives::InTurn, ..gpio }),
        _ => Function::Logic(gpio),
    };
    let footprint = "Connector_PinHeader_2.54mm:PinHeader_2x20_P2.54mm_Vertical";
    part("Raspberry Pi 4 (or 3, or 5)", "SC0194", Outline::Header, footprint)
        .with_pins(PI_PINS, function)
}

/// Each pin's number is its socket's letter and its wire's colour.
pub fn probe() -> Part {
    let signal = |is_input, drives| {
        Function::Logic(Logic { is_input, drives, has_own_pull: true, ..RP2040 })
    };
    part("Raspberry Pi Debug Probe", "SC0889", Outline::Row, "")
        .with_pin("D-orange", "SC", signal(false, Drives::Always))
        .with_pin("D-black", "GND", Function::Ground)
        .with_pin("D-yellow", "SD", signal(true, Drives::InTurn))
        .with_pin("U-orange", "TX", signal(false, Drives::Always))
        .with_pin("U-black", "GND", Function::Ground)
        .with_pin("U-yellow", "RX", signal(true, Drives::Never))
}

/// TTL inputs that take 5.5 V even without a supply. The outputs' levels are those at 8 mA.
pub fn ahct541() -> Part {
    let pin = input(Some("VCC"), ttl(UnderSupply(0.7), 0.44, 8e-3), FIVE_VOLT_TOLERANT, 1e-6);
    let drives = Drives::While(&[("/OE1", false), ("/OE2", false)]);
    let output =
        Logic { is_input: false, drives, tolerates: DIODE_TO_SUPPLY, leakage: 2.5e-6, ..pin };
    let pins = "/OE1 A1 A2 A3 A4 A5 A6 A7 A8 GND Y8 Y7 Y6 Y5 Y4 Y3 Y2 Y1 /OE2 VCC";
    part("74AHCT541", "SN74AHCT541N", Outline::Dual(20), DIP_20).with_pins(
        pins,
        |name| match name {
            "GND" => Function::Ground,
            "VCC" => Function::Supply(4.5, 5.5),
            _ if name.starts_with('Y') => Function::Logic(output),
            _ => Function::Logic(pin),
        },
    )
}

/// Its inputs are always at work, on both sides.
fn transceiver_pin(name: &str, control: Logic, side_a: Logic, side_b: Logic) -> Function {
    match name.as_bytes() {
        b"GND" => Function::Ground,
        [b'A', _] => Function::Logic(Logic {
            drives: Drives::While(&[("/OE", false), ("DIR", false)]),
            ..side_a
        }),
        [b'B', _] => Function::Logic(Logic {
            drives: Drives::While(&[("/OE", false), ("DIR", true)]),
            ..side_b
        }),
        _ => Function::Logic(control),
    }
}

/// On 3.3 V. The outputs' levels are those at 12 mA.
pub fn lvc245() -> Part {
    let pin = input(Some("VCC"), ttl(UnderSupply(0.6), 0.4, 12e-3), FIVE_VOLT_TOLERANT, 10e-6);
    let pins = "DIR A1 A2 A3 A4 A5 A6 A7 A8 GND B8 B7 B6 B5 B4 B3 B2 B1 /OE VCC";
    part("74LVC245A", "SN74LVC245AN", Outline::Dual(20), DIP_20).with_pins(
        pins,
        |name| match name {
            "VCC" => Function::Supply(2.7, 3.6),
            _ => transceiver_pin(name, pin, pin, pin),
        },
    )
}

/// With side A on 3.3 V, and side B on 5 V. The outputs' levels are those at 24 mA.
pub fn lvc8t245() -> Part {
    let side_a = input(Some("VCCA"), ttl(UnderSupply(0.6), 0.55, 24e-3), FIVE_VOLT_TOLERANT, 2e-6);
    let levels = Levels {
        input_high: OfSupply(0.7),
        input_low: OfSupply(0.3),
        ..ttl(UnderSupply(0.7), 0.55, 24e-3)
    };
    let side_b = Logic { supply: Some("VCCB"), levels, ..side_a };
    let pins = "VCCA DIR A1 A2 A3 A4 A5 A6 A7 A8 GND GND GND B8 B7 B6 B5 B4 B3 B2 B1 /OE VCCB VCCB";
    let footprint = "Package_SO:TSSOP-24_4.4x7.8mm_P0.65mm";
    part("74LVC8T245", "SN74LVC8T245PWR", Outline::Dual(24), footprint).with_pins(pins, |name| {
        match name {
            "VCCA" | "VCCB" => Function::Supply(1.65, 5.5),
            _ => transceiver_pin(name, side_a, side_a, side_b),
        }
    })
}

/// It limits a short to about 1 A.
pub fn switch() -> Part {
    let enable = input(Some("IN"), ttl(Volts(0.0), 0.0, 0.0), FIVE_VOLT_TOLERANT, 0.5e-6);
    let pins = "GND IN IN EN /OC OUT OUT OUT";
    let footprint = "Package_SO:SOIC-8_3.9x4.9mm_P1.27mm";
    part("TPS2051B", "TPS2051BDR", Outline::Dual(8), footprint).with_pins(pins, |name| match name {
        "GND" => Function::Ground,
        "IN" => Function::Supply(2.7, 5.5),
        "OUT" => Function::Switched,
        "EN" => Function::Logic(enable),
        _ => Function::Passive,
    })
}

pub fn ina226() -> Part {
    let levels = Levels {
        input_high: OfSupply(0.7),
        input_low: OfSupply(0.3),
        ..ttl(UnderSupply(0.0), 0.4, 3e-3)
    };
    let pin = input(Some("VS"), levels, DIODE_TO_SUPPLY, 1e-6);
    let pins = "A1 A0 Alert SDA SCL VS GND VBUS IN- IN+";
    let footprint = "Package_SO:VSSOP-10_3x3mm_P0.5mm";
    part("INA226", "INA226AIDGSR", Outline::Dual(10), footprint).with_pins(
        pins,
        |name| match name {
            "GND" => Function::Ground,
            "VS" => Function::Supply(2.7, 5.5),
            "SDA" => Function::Logic(Logic { drives: Drives::InTurn, ..pin }),
            "SCL" | "A0" | "A1" => Function::Logic(pin),
            _ => Function::Passive,
        },
    )
}

pub fn module(fixture: &Fixture) -> Part {
    let signal = input(Some("VDD"), fixture.levels, DIODE_TO_SUPPLY, 5e-6);
    let answers =
        if fixture.anatomy.is_readable { Drives::During(&[Phase::Reading]) } else { Drives::Never };
    let rated = fixture.supply.voltage.as_ref();
    let (least, most) = (rated.and_then(|rated| rated.min), rated.and_then(|rated| rated.max));
    let function = |pin: &fixture::Pin| match (pin, pin.name()) {
        (fixture::Pin::Signal(role), _) if role.line & DATA_LINES != 0 => {
            Function::Logic(Logic { drives: answers, ..signal })
        }
        (fixture::Pin::Signal(_), _) => Function::Logic(signal),
        (_, "VSS") => Function::Ground,
        (_, "VDD") => {
            Function::Supply(least.map_or(4.5, |volts| volts.0), most.map_or(5.5, |volts| volts.0))
        }
        (_, "VEE") => Function::Negative,
        _ => Function::Passive,
    };
    let pins = fixture.connector.pins.iter();
    pins.fold(part(&fixture.id, "", Outline::Row, ""), |part, (number, pin)| {
        part.with_pin(&number.to_string(), pin.name(), function(pin))
    })
}

pub fn resistor(name: &str, order: &'static str, ohms: f64) -> Part {
    let footprint = "Resistor_THT:R_Axial_DIN0207_L6.3mm_D2.5mm_P10.16mm_Horizontal";
    Part {
        resistors: vec![(0, 1, ohms)],
        ..part(name, order, Outline::Dual(2), footprint).with_plain_pins(2)
    }
}

/// Eight resistors, each between two pins that face each other.
pub fn isolated(name: &str, order: &'static str, ohms: f64) -> Part {
    let resistors = (0..8).map(|index| (index, 15 - index, ohms)).collect();
    Part {
        resistors,
        ..part(name, order, Outline::Dual(16), "Package_DIP:DIP-16_W7.62mm").with_plain_pins(16)
    }
}

/// Eight resistors, each to pin 1.
pub fn bussed(name: &str, order: &'static str, ohms: f64) -> Part {
    let resistors = (1..9).map(|index| (0, index, ohms)).collect();
    Part {
        resistors,
        ..part(name, order, Outline::Row, "Resistor_THT:R_Array_SIP9").with_plain_pins(9)
    }
}

pub fn capacitor(name: &str, order: &'static str) -> Part {
    part(name, order, Outline::Dual(2), "Capacitor_THT:C_Disc_D5.0mm_W2.5mm_P2.50mm")
        .with_plain_pins(2)
}

pub fn potentiometer() -> Part {
    let footprint = "Potentiometer_THT:Potentiometer_Bourns_3386P_Vertical";
    part("20k potentiometer", "3386P-1-203LF", Outline::Row, footprint)
        .with_pins("CCW WIPER CW", |_| Function::Passive)
}
