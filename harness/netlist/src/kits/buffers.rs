//! Wiring 2: a buffer for each direction, a resistor in each line, and a pull on both sides of each buffer.

use lcdrig_module::fixture::Fixture;
use lcdrig_protocol::pico::{CONTROL_DISABLE, READ_DISABLE, WRITE_DISABLE};

use super::{Channel, GROUND, LOW_RAIL, SWITCHED, channels, gpio_of, power_chip, steer};
use crate::circuit::Circuit;
use crate::parts;

pub(super) fn wire(circuit: &mut Circuit, fixture: &Fixture) {
    let (data, control) = (channels(fixture, 0), channels(fixture, 8));
    outwards(circuit, "data", ["U1", "RN1", "RN3"], &data);
    outwards(circuit, "control", ["U2", "RN2", "RN4"], &control);
    steer(circuit, "/WRITE", WRITE_DISABLE, "R1", "U1./OE1");
    steer(circuit, "/CONTROL", CONTROL_DISABLE, "R2", "U2./OE1");

    // Up, as an HT1621's own pull-up would fight a pull-down.
    circuit.add(
        "RN5",
        "pulls the socket's data lines up",
        parts::bussed("8 x 22k, bussed", "4609X-101-223LF", 22e3),
    );
    circuit.join(SWITCHED, "RN5.1");
    for (number, role) in data.iter().filter_map(|channel| Some((channel.number, channel.role?))) {
        circuit.join(role.name, &format!("RN5.{}", number + 1));
    }
    circuit.add(
        "RN6",
        "holds the socket's control lines idle",
        parts::isolated("8 x 22k, isolated", "4116R-1-223LF", 22e3),
    );
    for (number, role) in control.iter().filter_map(|channel| Some((channel.number, channel.role?)))
    {
        circuit.join(role.name, &format!("RN6.{number}"));
        circuit.join(if role.idle { SWITCHED } else { GROUND }, &format!("RN6.{}", 17 - number));
    }
    if fixture.anatomy.is_readable {
        inwards(circuit, &data);
    }
    ["RN1", "RN2", "RN3", "RN4", "RN5", "RN6"]
        .into_iter()
        .for_each(|network| circuit.leave_rest_of(network));
}

/// The buffer's supply is the switched one, so it cannot feed a module that is off.
fn outwards(
    circuit: &mut Circuit,
    what: &str,
    [chip, series, pulls]: [&str; 3],
    channels: &[Channel],
) {
    circuit.add(chip, &format!("takes the {what} lines to 5 V"), parts::ahct541());
    power_chip(circuit, chip, "VCC", SWITCHED);
    circuit.join(GROUND, &format!("{chip}./OE2"));
    // They also keep two shorted lines under the buffer's 25 mA.
    circuit.add(
        series,
        &format!("damps the {what} lines"),
        parts::isolated("8 x 100 ohm, isolated", "4116R-1-101LF", 100.0),
    );
    circuit.add(
        pulls,
        &format!("pulls the Pico's {what} lines down"),
        parts::bussed("8 x 10k, bussed", "4609X-101-103LF", 10e3),
    );
    circuit.join(GROUND, &format!("{pulls}.1"));
    for &Channel { number, role } in channels {
        let Some(role) = role else {
            circuit.join(GROUND, &format!("{chip}.A{number}"));
            circuit.leave(&format!("{chip}.Y{number}"));
            continue;
        };
        let (name, gpio) = (role.name, gpio_of(role.line));
        circuit.join(
            &format!("{name}_PICO"),
            &format!("PICO.GP{gpio} {pulls}.{} {chip}.A{number}", number + 1),
        );
        circuit.join(&format!("{name}_OUT"), &format!("{chip}.Y{number} {series}.{number}"));
        circuit.join(name, &format!("{series}.{} LCD.{name}", 17 - number));
    }
}

/// TTL inputs, as a KS0108 promises only 2.4 V.
fn inwards(circuit: &mut Circuit, channels: &[Channel]) {
    circuit.add("U3", "brings the data lines back at 3.3 V", parts::lvc245());
    power_chip(circuit, "U3", "VCC", LOW_RAIL);
    circuit.join(LOW_RAIL, "U3.DIR");
    steer(circuit, "/READ", READ_DISABLE, "R3", "U3./OE");
    for &Channel { number, role } in channels {
        // Side B's inputs are at work too, so a spare one needs its pull-down.
        circuit.join(role.map_or(GROUND, |role| role.name), &format!("U3.A{number}"));
        let back =
            role.map_or_else(|| format!("SPARE{number}"), |role| format!("{}_PICO", role.name));
        let pull = if role.is_some() { String::new() } else { format!("RN3.{}", number + 1) };
        circuit.join(&back, &format!("U3.B{number} {pull}"));
    }
}
