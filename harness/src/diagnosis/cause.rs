//! A cause, in a technician's words.

use lcdrig_protocol::DATA_LINES;
use serde::Serialize;

use crate::fixture::{Fixture, Flaw};
use crate::sim::Defect;
use crate::units::Amps;
use crate::verdict::Class;

#[derive(Clone, Debug, Serialize)]
pub struct Diagnosis {
    pub module: String,
    /// The word that `--fault` has for it.
    pub kind: &'static str,
    /// As `--fault` spells them. It is one of these.
    pub places: Vec<String>,
    pub message: String,
    pub class: Class,
}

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

fn affected(fixture: &Fixture, lines: u16) -> String {
    let dots: Vec<_> = (0..8)
        .filter(|bit| lines >> bit & 1 != 0)
        .map(|bit| fixture.controller.dots_on_line(bit))
        .collect();
    if dots.is_empty() {
        String::new()
    } else {
        format!(". It spoils commands, and the dots of {}", dots.join(", and "))
    }
}

impl Diagnosis {
    pub fn new(
        fixture: &Fixture,
        kind: &'static str,
        places: impl IntoIterator<Item = String>,
        message: String,
    ) -> Self {
        let places = places.into_iter().collect();
        Self { module: fixture.id.clone(), kind, places, message, class: Class::Major }
    }

    pub fn on_glass(fixture: &Fixture, flaw: Flaw, places: Vec<String>, message: String) -> Self {
        Self {
            class: fixture.glass.class_of(flaw),
            ..Self::new(fixture, flaw.kind(), places, message)
        }
    }

    pub fn over_current(fixture: &Fixture, current: Amps) -> Self {
        Self::new(
            fixture,
            "over-current",
            [],
            format!(
                "the module draws {current}: look for a short, the wrong cable, or a backlight that is fed from VDD"
            ),
        )
    }

    pub fn line_stuck(fixture: &Fixture, line: u16, level: bool) -> Self {
        let (names, pins) = lines_and_pins(fixture, line);
        let (name, kind) =
            (names.concat(), if line & DATA_LINES != 0 { "data-stuck" } else { "control-stuck" });
        let (state, rail) = if level { ("high", "VDD") } else { ("low", "ground") };
        let message = format!(
            "{name} is stuck {state}: check {pins} for a short to {rail}{}",
            affected(fixture, line)
        );
        Self::new(fixture, kind, [format!("{name}={}", u8::from(level))], message)
    }

    pub fn dead_command(fixture: &Fixture, opcodes: &[u8]) -> Self {
        let places: Vec<_> = opcodes.iter().map(|opcode| format!("{opcode:#04X}")).collect();
        let which = if places.len() == 1 { "command" } else { "one of the commands" };
        let message = format!(
            "{which} {} has no effect, on a bus that is sound: the controller is at fault",
            places.join(", ")
        );
        Self::new(fixture, "opcode-dead", places, message)
    }

    pub fn address_line(fixture: &Fixture, line: u32) -> Self {
        let message = format!(
            "address line A{line} is stuck: cells {} apart are one and the same, so the picture repeats",
            1 << line
        );
        Self::new(fixture, "addr-stuck", [0, 1].map(|level| format!("A{line}={level}")), message)
    }

    /// For the defects that the dictionary knows.
    pub(super) fn of_defect(fixture: &Fixture, defect: Defect) -> Option<Self> {
        let on_lines = |kind, lines, problem: &str| {
            let (names, pins) = lines_and_pins(fixture, lines);
            let message = format!(
                "{} {problem}: check {pins}{}",
                names.join(" and "),
                affected(fixture, lines)
            );
            Self::new(fixture, kind, [names.join("+")], message)
        };
        let whole = |kind, message: &str| Self::new(fixture, kind, [], message.to_owned());
        Some(match defect {
            Defect::Absent => whole(
                "absent",
                "nothing drives the data lines: the socket is empty, or the module has no power",
            ),
            Defect::LineStuck { line, level } => Self::line_stuck(fixture, line, level),
            Defect::LinesShorted { lines, .. } => on_lines("data-short", lines, "are shorted"),
            Defect::LinesSwapped { lines } => on_lines("data-swap", lines, "are swapped"),
            Defect::LineOpen { line } => on_lines("data-open", line, "is open"),
            Defect::LinesInverted { lines } => {
                let (names, pins) = lines_and_pins(fixture, lines);
                let advice = match fixture.controller.anatomy().chips {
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
            Defect::ChipDead(chip) => {
                let message = format!(
                    "chip {} does not answer, which leaves {} dead",
                    chip + 1,
                    fixture.controller.dots_of_chip(chip)
                );
                Self::new(fixture, "chip-dead", [(chip + 1).to_string()], message)
            }
            Defect::BusyStuck => whole(
                "busy-stuck",
                "the controller answers but stays busy: its oscillator may have stopped",
            ),
            Defect::ResetStuck => whole(
                "reset-stuck",
                "the controller never leaves reset: check the module's reset circuit",
            ),
            Defect::OpcodeDead(opcode) => Self::dead_command(fixture, &[opcode]),
            Defect::AddressStuck { line, .. } => Self::address_line(fixture, line.into()),
            _ => return None,
        })
    }
}
