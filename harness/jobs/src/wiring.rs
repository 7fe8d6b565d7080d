//! A rig's circuit, from its file.

use lcdrig_base::error::InputError;
use lcdrig_controllers as controllers;
use lcdrig_module::fixture::Fixture;
use lcdrig_netlist::kits::{Build, Kit, gpio_of};
use lcdrig_netlist::parts::{pi_pin, pico_pin};
use lcdrig_protocol::pico::EIGHTH_CONTROL;
use lcdrig_rig::real::{LAPTOP_KIT, MeterSource, ObserverSection, PI_KIT, PowerSwitch, RigFile};

/// Where a rig with a switch of its own would have the kit's.
const KIT_SWITCH_GPIO: u8 = 17;
/// The pi kit taps the eighth control line only for a module that has it, so the pin is free on other rigs.
const KIT_EIGHTH_TAP: u8 = 27;

/// Its name for `--rig`, and its text.
pub fn kit_source(kit: Kit) -> (&'static str, &'static str) {
    if kit == Kit::Pi { PI_KIT } else { LAPTOP_KIT }
}

pub fn kit_file(kit: Kit) -> Result<RigFile, InputError> {
    RigFile::load(kit_source(kit).0, controllers::load)
}

pub fn has_eighth_control(fixture: &Fixture) -> bool {
    fixture.connector.lines() & EIGHTH_CONTROL != 0
}

/// The kit, with an observer that sees all of this module's lines.
pub fn kit_for(kit: Kit, fixture: &Fixture) -> Result<RigFile, InputError> {
    let mut file = kit_file(kit)?;
    if let Some(ObserverSection::Pi { wiring, .. }) = &mut file.observer {
        wiring.extend(has_eighth_control(fixture).then_some((EIGHTH_CONTROL, KIT_EIGHTH_TAP)));
    }
    Ok(file)
}

/// The text of such a rig's file, which names the fixture as `module`.
pub fn starter(kit: Kit, fixture: &Fixture, module: &str) -> String {
    let line = |line: &str| match line.strip_suffix(']') {
        Some(taps) if taps.trim_start().starts_with("control:") && has_eighth_control(fixture) => {
            format!("{taps}, {KIT_EIGHTH_TAP}]\n")
        }
        _ => format!("{line}\n"),
    };
    RigFile::starter(kit_source(kit).1, module).lines().map(line).collect()
}

/// Also returns a note for each of the rig's parts that no kit has.
pub fn build_of(rig: &RigFile, fixture: &Fixture) -> (Build, Vec<String>) {
    let kit = if matches!(rig.power, PowerSwitch::Pico) { Kit::Laptop } else { Kit::Pi };
    let taps = match &rig.observer {
        Some(ObserverSection::Pi { wiring, command: None }) if kit == Kit::Pi => wiring.clone(),
        _ => Vec::new(),
    };
    let switch_gpio = match rig.power {
        PowerSwitch::Gpio { pin, .. } => pin,
        _ => (KIT_SWITCH_GPIO..)
            .find(|gpio| taps.iter().all(|(_, tap)| tap != gpio))
            .unwrap_or(KIT_SWITCH_GPIO),
    };
    let has_meter = matches!(&rig.meter, Some(MeterSource::Ina226(chip)) if chip.bus == 1);
    let read = controllers::subject(fixture).driver.status_read().filter(|_| rig.profile.has_loop);
    let tapped = taps.iter().fold(0, |lines, (line, _)| lines | line);
    let differences = [
        (
            tapped != 0 && fixture.connector.lines() & !tapped != 0,
            "its observer has no GPIO for some of this module's lines: add those under `observer.pi`",
        ),
        (
            rig.observer.is_some() && taps.is_empty(),
            "its observer is not drawn: join that at the socket, and a Pi through a 74LVC245A",
        ),
        (
            rig.meter.is_some() && !has_meter,
            "its meter is not drawn: put that in the module's VDD wire",
        ),
        (
            matches!(
                rig.power,
                PowerSwitch::Commands { .. } | PowerSwitch::Gpio { active_low: true, .. }
            ),
            "its own switch takes the place of U6",
        ),
        (
            kit == Kit::Pi && rig.probe.is_none(),
            "it has no probe, so a 3.3 V serial adapter takes the probe's U wires",
        ),
    ];
    let notes = differences.into_iter().filter(|&(differs, _)| differs);
    let notes = notes
        .map(|(_, how)| format!("Rig {} differs from the {kit} kit: {how}.", rig.name))
        .collect();
    let looped = read.map(|read| read.strobe);
    (Build { kit, wiring: rig.profile.wiring, taps, switch_gpio, has_meter, looped }, notes)
}

pub fn on_pico(gpio: u8) -> String {
    format!("GP{gpio} (pin {})", pico_pin(gpio).unwrap_or_default())
}

/// The observer's own name for the input that sees this line.
pub fn observed_at(rig: &RigFile, line: u16) -> Option<String> {
    match rig.observer.as_ref()? {
        ObserverSection::Pi { wiring, .. } => {
            let &(_, gpio) = wiring.iter().find(|(wired, _)| *wired == line)?;
            Some(format!("GPIO{gpio} (pin {})", pi_pin(gpio)?))
        }
        ObserverSection::Sigrok { channels, .. } => {
            channels.iter().find(|(wired, _)| *wired == line).map(|(_, name)| name.clone())
        }
    }
}

/// Both ends of a bus line, by their pins.
pub fn ends_of(fixture: &Fixture, line: u16) -> String {
    let socket = fixture.connector.pin_of(line).unwrap_or_default();
    format!("Pico {} to socket pin {socket}", on_pico(gpio_of(line)))
}

#[cfg(test)]
mod tests {
    use lcdrig_netlist::circuit::Circuit;
    use lcdrig_netlist::kits;
    use lcdrig_netlist::rules::{self, Rule};
    use lcdrig_protocol::pico::{self, WiringVersion};

    use super::*;

    fn circuit(module: &str, kit: Kit, wiring: WiringVersion) -> Circuit {
        let fixture = controllers::load(module).unwrap();
        let (build, _) = build_of(&kit_for(kit, &fixture).unwrap(), &fixture);
        kits::circuit(&fixture, &Build { wiring, ..build })
    }

    fn breaches(circuit: &Circuit) -> Vec<(Rule, String)> {
        let each = rules::check(circuit).into_iter();
        each.map(|breach| (breach.rule, format!("{}: {}", breach.place, breach.problem))).collect()
    }

    /// Takes these pins off their nets, and puts them on another, if one is named.
    fn rewire(circuit: &mut Circuit, pins: &str, net: &str) {
        let ends: Vec<_> = pins.split(' ').map(|pin| circuit.find(pin).unwrap()).collect();
        circuit.nets.iter_mut().for_each(|net| net.ends.retain(|end| !ends.contains(end)));
        circuit.unused.retain(|end| !ends.contains(end));
        match net {
            "" => {}
            "unused" => circuit.leave(pins),
            _ => circuit.join(net, pins),
        }
    }

    #[test]
    fn both_kits_keep_every_rule_with_every_module() {
        for fixture in controllers::built_in().unwrap() {
            for kit in [Kit::Pi, Kit::Laptop] {
                let found = breaches(&circuit(&fixture.id, kit, WiringVersion::Two));
                assert!(found.is_empty(), "{}, {kit}: {found:#?}", fixture.id);
            }
        }
    }

    #[test]
    fn the_first_wiring_floats_rings_and_misreads_a_ks0108() {
        let found = breaches(&circuit("ks0108-128x64", Kit::Pi, WiringVersion::One));
        for (rule, words) in [
            (Rule::Floats, "DB0_PICO: U1.A1 floats"),
            (Rule::Floats, "E: U2.B2 floats"),
            (Rule::Levels, "LCD.DB0 may give 2.40 V for high, and U1.B1 needs 3.15 V"),
            (Rule::Damping, "U1.B1 drives the cable through 0 ohm"),
        ] {
            assert!(
                found.iter().any(|breach| breach.0 == rule && breach.1.contains(words)),
                "{words}: {found:#?}"
            );
        }
    }

    #[test]
    fn each_rule_is_broken_by_its_slip() {
        for (pins, net, rule, words) in [
            ("U7.VBUS", "", Rule::Wired, "neither wired nor marked"),
            ("U7.VS", "unused", Rule::Wired, "the part needs it"),
            ("PROBE.D-black", "unused", Rule::Wired, "the part needs it"),
            ("PROBE.SC", "unused", Rule::Wired, "leads nowhere"),
            ("U4.DIR", "unused", Rule::Floats, "U4.DIR floats"),
            ("RN5.1", "unused", Rule::Floats, "floats"),
            ("R1.1", "unused", Rule::Floats, "U1./OE1 floats"),
            ("U3./OE", "GND", Rule::Fights, "PICO.GP2 and U3.B1"),
            ("U1./OE1", "GND", Rule::Fights, "LCD.DB0"),
            ("PICO.3V3", "3V3", Rule::Fights, "PI.3V3 and PICO.3V3"),
            ("LCD.RST", "RST_PICO", Rule::Levels, "PICO.GP10 may give 2.62 V for high"),
            ("PI.GPIO4", "DB0", Rule::Tolerance, "PI.GPIO4 takes"),
            ("U5.VCC", "5V", Rule::Tolerance, "U5.VCC is not made for 5 V"),
            ("LCD.VEE", "GND", Rule::Tolerance, "LCD.VEE is not made for 0 V"),
            ("U2.VCC", "5V", Rule::Feeds, "from U2.Y1 while the module is off"),
            ("RN5.1", "5V", Rule::Feeds, "from its pull-up while the module is off"),
            ("RN2.2 U2.Y2", "E", Rule::Damping, "through 0 ohm"),
        ] {
            let mut circuit = circuit("ks0108-128x64", Kit::Pi, WiringVersion::Two);
            rewire(&mut circuit, pins, net);
            let found = breaches(&circuit);
            assert!(
                found.iter().any(|breach| breach.0 == rule && breach.1.contains(words)),
                "{pins} on {net}: {found:#?}"
            );
        }
    }

    /// The pin numbers are those of the Pico's datasheet.
    #[test]
    fn the_firmware_s_pins_are_the_netlist_s() {
        let lines = pico::FIRST_LINE..pico::FIRST_LINE + pico::LINES;
        assert_eq!((pico_pin(lines.start), pico_pin(lines.end - 1)), (Some(4), Some(22)));
        for (kit, gpio, number, other) in [
            (Kit::Pi, pico::UART_TX, "1", "PROBE.RX"),
            (Kit::Pi, pico::UART_RX, "2", "PROBE.TX"),
            (Kit::Pi, pico::FIRST_LINE + 3, "7", "U1.A4"),
            (Kit::Pi, pico::FIRST_LINE + 14, "21", "U2.A7"),
            (Kit::Pi, pico::CONTROL_DISABLE, "25", "U2./OE1"),
            (Kit::Pi, pico::LOOP, "26", "U4.B2"),
            (Kit::Pi, pico::WRITE_DISABLE, "27", "U1./OE1"),
            (Kit::Pi, pico::READ_DISABLE, "29", "U3./OE"),
            (Kit::Laptop, pico::SUPPLY_ON, "31", "U6.EN"),
            (Kit::Laptop, pico::SUPPLY_SENSE, "32", "U4.B8"),
        ] {
            let circuit = circuit("sg19264a-2", kit, WiringVersion::Two);
            let [pin, other] =
                [&format!("PICO.GP{gpio}"), other].map(|pin| circuit.find(pin).unwrap());
            assert!(
                circuit.pin(pin).number == number
                    && circuit.net_of(pin).unwrap().ends.contains(&other),
                "GP{gpio}"
            );
            let eighth = circuit.find(&format!("PICO.GP{}", lines.end - 1)).unwrap();
            assert!(circuit.unused.contains(&eighth));
        }
    }
}
