//! A T6963C's commands in words.

use lcdrig_base::units::Time;
use lcdrig_evidence::bus::Bits;
use lcdrig_evidence::check::Transcript;

use crate::t6963c::chip::{Blend, Command, Display, Mode};

pub fn transcribe(at: Time, byte: u8, arguments: [Bits; 2], transcript: &mut Transcript) {
    match Command::decode(byte) {
        Some(command @ Command::Write { .. }) => transcript.data(at, command.name(), arguments[1]),
        // The byte that it fetches follows.
        Some(Command::Read { .. }) => {}
        Some(command) => transcript.command(at, command.name(), || {
            format!("{}({byte:#04X})", operands(command, arguments))
        }),
        None => transcript.command(at, "unknown", || format!("({byte:#04X})")),
    }
}

fn operands(command: Command, [low, high]: [Bits; 2]) -> String {
    match command {
        Command::Pointer | Command::TextHome | Command::GraphicHome => {
            format!("0x{:02X}{:02X} ", high.value, low.value)
        }
        Command::TextArea | Command::GraphicArea | Command::Offset => format!("{} ", low.value),
        Command::Cursor => format!("column {}, row {} ", low.value, high.value),
        Command::CursorLines(lines) => format!("{lines} lines "),
        Command::Bit { index, .. } => format!("{index} "),
        Command::Mode(Mode { blend, rom_off }) => {
            let blend = match blend {
                Blend::Or => "OR",
                Blend::Exor => "EXOR",
                Blend::And => "AND",
                Blend::Attribute => "text attributes",
            };
            format!("{blend}, CG {} ", if rom_off { "RAM" } else { "ROM" })
        }
        Command::Display(Display { graphic, text, cursor, blink }) => {
            let parts =
                [("graphics", graphic), ("text", text), ("cursor", cursor), ("blink", blink)];
            let on: Vec<_> =
                parts.into_iter().filter(|&(_, is_on)| is_on).map(|(name, _)| name).collect();
            format!("{} ", if on.is_empty() { "off".to_owned() } else { on.join(", ") })
        }
        _ => String::new(),
    }
}
