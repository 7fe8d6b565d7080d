//! The module's supply: its switch and meter, the contrast voltage, and the backlight.

use lcdrig_module::fixture::{Fixture, Pin, Polarity};
use lcdrig_protocol::pico::SUPPLY_ON;

use super::{Build, GROUND, HIGH_RAIL, Kit, LOW_RAIL, SWITCHED, power_chip};
use crate::circuit::Circuit;
use crate::parts;

pub(super) fn wire(circuit: &mut Circuit, fixture: &Fixture, build: &Build) {
    switch(circuit, build);
    let supply = if build.has_meter { meter(circuit) } else { SWITCHED };
    let has = |name| fixture.connector.has(name);
    // Photos of positive glass need only the room's light.
    let is_lit = fixture.glass.polarity == Some(Polarity::Negative) && has("LED+");
    for (number, pin) in &fixture.connector.pins {
        let Pin::Other { name, .. } = *pin else { continue };
        let net = match name {
            "VSS" | "FG" => Some(GROUND),
            "VDD" => Some(supply),
            "V0" => Some(name),
            "VEE" => has("V0").then_some(name),
            "LED+" => is_lit.then_some(name),
            "LED-" => is_lit.then_some(GROUND),
            _ => None,
        };
        match net {
            Some(net) => circuit.join(net, &format!("LCD.{number}")),
            None => circuit.leave(&format!("LCD.{number}")),
        }
    }
    if has("V0") {
        circuit.add("RV1", "sets the contrast", parts::potentiometer());
        circuit.join(supply, "RV1.CCW");
        circuit.join("V0", "RV1.WIPER");
        circuit.join(if has("VEE") { "VEE" } else { GROUND }, "RV1.CW");
    }
    if is_lit {
        circuit.add(
            "R7",
            "lights the backlight, without which negative glass cannot be read",
            parts::resistor("22 ohm, 0.5 W", "MFR50SFTE52-22R", 22.0),
        );
        circuit.join(SWITCHED, "R7.1");
        circuit.join("LED+", "R7.2");
    }
    let is_fussy =
        fixture.supply.voltage.as_ref().and_then(|rated| rated.min).filter(|least| least.0 > 4.5);
    let notes = [
        (has("V0") && !has("VEE")).then(|| "The module gives no VEE. If its glass needs a negative V0, put RV1's CW end on such a supply.".to_owned()),
        (!is_lit && has("LED+")).then(|| "The backlight is left off. For blue or black glass, set `polarity: negative` in the fixture and print this again.".to_owned()),
        (fixture.glass.polarity == Some(Polarity::Negative) && !has("LED+")).then(|| "Negative glass needs its backlight: give that a supply of its own.".to_owned()),
        is_fussy.map(|least| format!("The module needs {least}, and a USB supply may give less: measure VDD while it runs.")),
    ];
    circuit.notes.extend(notes.into_iter().flatten());
}

fn switch(circuit: &mut Circuit, build: &Build) {
    circuit.add("U6", "switches the module's supply; on a SOIC-8 adapter", parts::switch());
    power_chip(circuit, "U6", "IN", HIGH_RAIL);
    circuit.join(HIGH_RAIL, "U6.3");
    circuit.join(SWITCHED, "U6.6 U6.7 U6.8");
    circuit.leave("U6./OC");
    let master = match build.kit {
        Kit::Pi => format!("PI.GPIO{}", build.switch_gpio),
        Kit::Laptop => format!("PICO.GP{SUPPLY_ON}"),
    };
    circuit.add(
        "R4",
        "keeps the supply off until it is asked for",
        parts::resistor("4.7k", "MFR-25FBF52-4K7", 4700.0),
    );
    circuit.join("SUPPLY_ON", &format!("{master} R4.1 U6.EN"));
    circuit.add(
        "R5",
        "drains the supply once it is off",
        parts::resistor("330 ohm", "MFR-25FBF52-330R", 330.0),
    );
    circuit.join(SWITCHED, "R5.1");
    circuit.add(
        "C8",
        "takes up the module's inrush",
        parts::capacitor("10 uF", "FG28X5R1E106MRT06"),
    );
    circuit.join(HIGH_RAIL, "C8.1");
    circuit.join(GROUND, "R4.2 R5.2 C8.2");
}

/// Returns the net behind the shunt.
fn meter(circuit: &mut Circuit) -> &'static str {
    circuit.add(
        "U7",
        "reads the supply; a breakout board with the same shunt will do",
        parts::ina226(),
    );
    power_chip(circuit, "U7", "VS", LOW_RAIL);
    circuit.add("R6", "the shunt", parts::resistor("0.1 ohm, 1%", "12FR100E", 0.1));
    // Right at the shunt's legs, so that no wire's resistance adds to it.
    circuit.join_through(SWITCHED, "R6.1", "U7.IN+");
    circuit.join("VDD", "U7.VBUS U7.IN- R6.2");
    circuit.join(GROUND, "U7.A0 U7.A1");
    circuit.join("SDA", "PI.GPIO2 U7.SDA");
    circuit.join("SCL", "PI.GPIO3 U7.SCL");
    circuit.leave("U7.Alert");
    circuit.notes.push(
        "Solder U7's IN+ and IN- to R6's legs: a breadboard's contact would add to the shunt."
            .to_owned(),
    );
    "VDD"
}
