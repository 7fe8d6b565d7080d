//! The circuit of each kit, for one module.

mod buffers;
mod supply;
mod transceivers;

use std::fmt;
use std::str::FromStr;

use lcdrig_module::fixture::Fixture;
use lcdrig_module::signal::Role;
use lcdrig_protocol::pico::{self, WiringVersion};

use crate::circuit::Circuit;
use crate::parts;

const GROUND: &str = "GND";
const LOW_RAIL: &str = "3V3";
const HIGH_RAIL: &str = "5V";
/// Behind the switch and ahead of the shunt, so that what hangs on it is not the module's current.
const SWITCHED: &str = "5V_SW";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kit {
    Pi,
    Laptop,
}

impl FromStr for Kit {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, &'static str> {
        let is_named = |kit: &Self| kit.to_string().eq_ignore_ascii_case(text);
        [Self::Pi, Self::Laptop].into_iter().find(is_named).ok_or("the kits are pi and laptop")
    }
}

impl fmt::Display for Kit {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(if *self == Self::Pi { "pi" } else { "laptop" })
    }
}

/// The choices that a rig's file makes.
#[derive(Clone)]
pub struct Build {
    pub kit: Kit,
    pub wiring: WiringVersion,
    /// Each line that a Pi observes, with its GPIO.
    pub taps: Vec<(u16, u8)>,
    /// The Pi's GPIO for the supply's switch.
    pub switch_gpio: u8,
    pub has_meter: bool,
    /// The strobe that the delay loop brings back, if there is one.
    pub looped: Option<u16>,
}

pub fn gpio_of(line: u16) -> u8 {
    pico::FIRST_LINE + line.ilog2() as u8
}

/// One of a buffer's eight channels, with the line that it carries for this module.
struct Channel {
    /// From 1.
    number: u32,
    role: Option<Role>,
}

/// The data lines' channels from bit 0, or the control lines' from bit 8.
fn channels(fixture: &Fixture, first_bit: u32) -> Vec<Channel> {
    let roles = fixture.connector.roles();
    let role = |bit: u32| roles.iter().copied().find(|role| role.line == 1 << bit);
    (0..8).map(|index| Channel { number: index + 1, role: role(first_bit + index) }).collect()
}

pub fn circuit(fixture: &Fixture, build: &Build) -> Circuit {
    let mut circuit = Circuit::default();
    circuit.add(
        "PICO",
        "drives the module",
        parts::pico(build.kit == Kit::Laptop, fixture.connector.lines()),
    );
    match build.kit {
        Kit::Pi => pi_and_probe(&mut circuit, build),
        Kit::Laptop => {
            circuit.join(GROUND, "PICO.38 PICO.3 PICO.18");
            circuit.join(LOW_RAIL, "PICO.3V3");
            circuit.join(HIGH_RAIL, "PICO.VBUS");
        }
    }
    circuit.add(
        "LCD",
        "the socket, for the module or under 15 cm of cable to it",
        parts::module(fixture),
    );
    supply::wire(&mut circuit, fixture, build);
    match build.wiring {
        WiringVersion::One => transceivers::wire(&mut circuit, fixture, build),
        WiringVersion::Two => buffers::wire(&mut circuit, fixture),
    }
    taps(&mut circuit, fixture, build);
    ["PICO", "PI"].into_iter().for_each(|board| circuit.leave_rest_of(board));
    circuit
}

fn pi_and_probe(circuit: &mut Circuit, build: &Build) {
    circuit.add(
        "PI",
        "runs lcdrig, switches the supply, and samples the pins",
        parts::pi(build.switch_gpio),
    );
    circuit.add("PROBE", "SWD and UART to the Pico; its USB goes to the Pi", parts::probe());
    circuit.join(GROUND, "PI.6 PI.39 PICO.38 PICO.18");
    circuit.join(LOW_RAIL, "PI.1");
    circuit.join(HIGH_RAIL, "PI.2 PICO.VSYS");
    circuit.join("SWCLK", "PROBE.SC PICO.SWCLK");
    circuit.join("SWDIO", "PROBE.SD PICO.SWDIO");
    circuit.join(GROUND, "PROBE.D-black PICO.D2 PROBE.U-black PICO.3");
    circuit.join("PICO_TX", &format!("PICO.GP{} PROBE.RX", pico::UART_TX));
    circuit.join("PICO_RX", &format!("PROBE.TX PICO.GP{}", pico::UART_RX));
    circuit
        .notes
        .push("The Pi powers the Pico, so leave the Pico's own USB socket empty.".to_owned());
}

/// Powers a chip, with a capacitor of the same number right at its pins.
fn power_chip(circuit: &mut Circuit, chip: &str, pin: &str, rail: &str) {
    let capacitor = chip.replace('U', "C");
    circuit.add(
        &capacitor,
        &format!("at {chip}'s supply pins"),
        parts::capacitor("100 nF", "K104K15X7RF5TL2"),
    );
    circuit.join_through(rail, &format!("{chip}.{pin}"), &format!("{capacitor}.1"));
    circuit.join_through(GROUND, &format!("{chip}.GND"), &format!("{capacitor}.2"));
}

/// Pulls a buffer's /OE high while the Pico is in reset.
fn steer(circuit: &mut Circuit, net: &str, gpio: u8, resistor: &str, pins: &str) {
    circuit.add(
        resistor,
        &format!("pulls {net} up"),
        parts::resistor("4.7k", "MFR-25FBF52-4K7", 4700.0),
    );
    circuit.join(net, &format!("PICO.GP{gpio} {resistor}.1 {pins}"));
    circuit.join(LOW_RAIL, &format!("{resistor}.2"));
}

/// A 74LVC245A that always passes these nets, each to a new net with its own pins.
fn tap(circuit: &mut Circuit, chip: &str, purpose: &str, lines: &[Option<(&str, String)>]) {
    if lines.iter().all(Option::is_none) {
        return;
    }
    circuit.add(chip, purpose, parts::lvc245());
    power_chip(circuit, chip, "VCC", LOW_RAIL);
    circuit.join(LOW_RAIL, &format!("{chip}.DIR"));
    circuit.join(GROUND, &format!("{chip}./OE"));
    for (number, line) in (1..).zip(lines) {
        circuit.join(line.as_ref().map_or(GROUND, |(net, _)| net), &format!("{chip}.A{number}"));
        match line {
            Some((net, pins)) => {
                circuit.join(&format!("{net}_TAP"), &format!("{chip}.B{number} {pins}"))
            }
            None => circuit.leave(&format!("{chip}.B{number}")),
        }
    }
}

/// What looks at the socket's side of the bus: the observer, the delay loop, and the Pico's view of its supply.
fn taps(circuit: &mut Circuit, fixture: &Fixture, build: &Build) {
    let looped = build.looped.filter(|_| build.wiring == WiringVersion::Two);
    let watchers = |channel: &Channel| {
        let role = channel.role?;
        let pi = build
            .taps
            .iter()
            .find(|&&(line, _)| line == role.line)
            .map(|(_, gpio)| format!("PI.GPIO{gpio}"));
        let pico = (looped == Some(role.line)).then(|| format!("PICO.GP{}", pico::LOOP));
        let pins: Vec<_> = pico.into_iter().chain(pi).collect();
        (!pins.is_empty()).then(|| (role.name, pins.join(" ")))
    };
    let [data, mut control] =
        [0, 8].map(|bit| channels(fixture, bit).iter().map(watchers).collect::<Vec<_>>());
    if build.kit == Kit::Laptop {
        control[7] = Some((SWITCHED, format!("PICO.GP{}", pico::SUPPLY_SENSE)));
    }
    tap(circuit, "U4", "taps control lines at the socket", &control);
    tap(circuit, "U5", "taps the data lines at the socket", &data);
}
