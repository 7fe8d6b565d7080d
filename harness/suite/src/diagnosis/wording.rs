//! What to tell a technician of a fault on the bus.

use lcdrig_evidence::diagnosis::Diagnosis;
use lcdrig_module::fixture::Fixture;
use lcdrig_protocol::DATA_LINES;

use crate::bench::{Subject, Suspect};

/// The names of some lines, and of their connector pins.
fn lines_and_pins(fixture: &Fixture, lines: u16) -> (Vec<&'static str>, String) {
    let roles: Vec<_> =
        fixture.connector.roles().into_iter().filter(|role| role.line & lines != 0).collect();
    let pins: Vec<_> = roles
        .iter()
        .filter_map(|role| Some(fixture.connector.pin_of(role.line)?.to_string()))
        .collect();
    let noun = if pins.len() == 1 { "pin" } else { "pins" };
    (
        roles.iter().map(|role| role.name).collect(),
        format!("connector {noun} {}", pins.join(" and ")),
    )
}

fn affected(subject: &Subject, lines: u16) -> String {
    let dots: Vec<_> = (0..8)
        .filter(|bit| lines >> bit & 1 != 0)
        .map(|bit| subject.diagnoser.dots_on_line(bit))
        .collect();
    if dots.is_empty() {
        String::new()
    } else {
        format!(". It spoils commands, and the dots of {}", dots.join(", and "))
    }
}

pub fn line_stuck(subject: &Subject, line: u16, level: bool) -> Diagnosis {
    let fixture = &*subject.fixture;
    let (names, pins) = lines_and_pins(fixture, line);
    let (name, kind) =
        (names.concat(), if line & DATA_LINES != 0 { "data-stuck" } else { "control-stuck" });
    let (state, rail) = if level { ("high", "VDD") } else { ("low", "ground") };
    let message = format!(
        "{name} is stuck {state}: check {pins} for a short to {rail}{}",
        affected(subject, line)
    );
    Diagnosis::new(fixture, kind, [format!("{name}={}", u8::from(level))], message)
}

pub fn of_suspect(subject: &Subject, suspect: Suspect) -> Diagnosis {
    let fixture = &*subject.fixture;
    let on_lines = |kind, lines, problem: &str| {
        let (names, pins) = lines_and_pins(fixture, lines);
        let message =
            format!("{} {problem}: check {pins}{}", names.join(" and "), affected(subject, lines));
        Diagnosis::new(fixture, kind, [names.join("+")], message)
    };
    let whole = |kind, message: &str| Diagnosis::new(fixture, kind, [], message.to_owned());
    match suspect {
        Suspect::Absent => whole(
            "absent",
            "nothing drives the data lines: the socket is empty, or the module has no power",
        ),
        Suspect::LineStuck { line, level } => line_stuck(subject, line, level),
        Suspect::LinesShorted { lines, .. } => on_lines("data-short", lines, "are shorted"),
        Suspect::LinesSwapped { lines } => on_lines("data-swap", lines, "are swapped"),
        Suspect::LineOpen { line } => on_lines("data-open", line, "is open"),
        Suspect::LinesInverted { lines } => {
            let (names, pins) = lines_and_pins(fixture, lines);
            let advice = match fixture.anatomy.chips {
                1 => format!("look for an inverter at {pins}"),
                _ => format!(
                    "if the board is built so, invert each level under {}",
                    fixture.document.locate("chip.selects")
                ),
            };
            whole(
                "select-inverted",
                &format!(
                    "the module is selected at the opposite level of {}: {advice}",
                    names.join(", ")
                ),
            )
        }
        Suspect::ChipDead(chip) => {
            let message = format!(
                "chip {} does not answer, which leaves {} dead",
                chip + 1,
                subject.diagnoser.dots_of_chip(chip)
            );
            Diagnosis::new(fixture, "chip-dead", [(chip + 1).to_string()], message)
        }
        Suspect::BusyStuck => whole(
            "busy-stuck",
            "the controller answers but stays busy: its oscillator may have stopped",
        ),
        Suspect::ResetStuck => whole(
            "reset-stuck",
            "the controller never leaves reset: check the module's reset circuit",
        ),
        Suspect::OpcodeDead(opcode) => Diagnosis::dead_command(fixture, &[opcode]),
        Suspect::AddressStuck { line } => Diagnosis::address_line(fixture, line.into()),
    }
}
