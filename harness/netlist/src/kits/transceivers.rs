//! Wiring 1: two 74LVC8T245, with nothing else on the bus. It breaks the rules, and is kept for the rigs that have it.

use lcdrig_module::fixture::Fixture;
use lcdrig_protocol::pico::{CONTROL_DISABLE, DATA_DIRECTION, DATA_DISABLE, LOOP};

use super::{Build, GROUND, LOW_RAIL, SWITCHED, channels, gpio_of, power_chip, steer};
use crate::circuit::Circuit;
use crate::parts;

pub(super) fn wire(circuit: &mut Circuit, fixture: &Fixture, build: &Build) {
    for (chip, what, first_bit) in [("U1", "data", 0), ("U2", "control", 8)] {
        shifter(circuit, chip, &format!("shifts the {what} lines"));
        for channel in channels(fixture, first_bit) {
            let number = channel.number;
            let Some(role) = channel.role else {
                circuit.leave(&format!("{chip}.A{number} {chip}.B{number}"));
                continue;
            };
            let (name, gpio) = (role.name, gpio_of(role.line));
            circuit.join(&format!("{name}_PICO"), &format!("PICO.GP{gpio} {chip}.A{number}"));
            circuit.join(name, &format!("{chip}.B{number} LCD.{name}"));
        }
    }
    circuit.join("DIR", &format!("PICO.GP{DATA_DIRECTION} U1.DIR"));
    circuit.join(LOW_RAIL, "U2.DIR");
    steer(circuit, "/DATA", DATA_DISABLE, "R1", "U1./OE");
    steer(circuit, "/CONTROL", CONTROL_DISABLE, "R2", "U2./OE");

    let roles = fixture.connector.roles();
    if let Some(strobe) = roles.iter().find(|role| Some(role.line) == build.looped) {
        shifter(circuit, "U3", "brings the delay loop back");
        circuit.join(strobe.name, "U3.B1");
        circuit.join(&format!("{}_LOOP", strobe.name), &format!("U3.A1 PICO.GP{LOOP}"));
        circuit.join(GROUND, "U3.DIR U3./OE U3.B2 U3.B3 U3.B4 U3.B5 U3.B6 U3.B7 U3.B8");
        circuit.leave_rest_of("U3");
    }
}

fn shifter(circuit: &mut Circuit, chip: &str, purpose: &str) {
    circuit.add(chip, purpose, parts::lvc8t245());
    power_chip(circuit, chip, "VCCA", LOW_RAIL);
    circuit.join(GROUND, &format!("{chip}.12 {chip}.13"));
    circuit.join(SWITCHED, &format!("{chip}.23 {chip}.24"));
}
