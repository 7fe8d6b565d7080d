//! A cause, in a technician's words.

use lcdrig_base::units::Amps;
use lcdrig_base::verdict::Class;
use lcdrig_module::fixture::{Fixture, Flaw};
use serde::Serialize;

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
}
