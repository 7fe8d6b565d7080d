//! What a character display holds, as text.

use serde::Serialize;

/// `None` is what the traffic does not settle.
#[derive(Clone, Serialize)]
pub struct Characters {
    /// From the top, as they show while the display is on.
    pub rows: Vec<String>,
    pub codes: Vec<Vec<Option<u8>>>,
    pub on: Option<bool>,
    pub cursor: Option<bool>,
    pub blink: Option<bool>,
    /// Of the cursor.
    pub address: Option<u8>,
    /// The data lines in use.
    pub interface: Option<u8>,
    /// The addresses of the driver's own glyphs that were written.
    pub glyph_rows: Vec<u8>,
}

impl Characters {
    /// The rows on the glass.
    pub fn text(&self) -> Vec<String> {
        let shown = |row: &String| match self.on {
            Some(false) => " ".repeat(row.chars().count()),
            _ => row.clone(),
        };
        self.rows.iter().map(shown).collect()
    }

    pub(super) fn lines(&self) -> Vec<String> {
        let state = |name: &str, is_on: Option<bool>| {
            is_on.map(|is_on| format!("{name} {}", if is_on { "on" } else { "off" }))
        };
        let facts = [
            self.interface.map(|bits| format!("{bits}-bit")),
            state("display", self.on),
            state("cursor", self.cursor),
            state("blink", self.blink),
            self.address.map(|address| format!("address {address:#04X}")),
            (self.on == Some(false)).then(|| "so the glass is blank, and the RAM holds".to_owned()),
        ];
        let facts: Vec<_> = facts.into_iter().flatten().collect();
        let rows = self.rows.iter().map(|row| format!("  |{row}|"));
        [format!("text [wire]: {}", facts.join(", "))].into_iter().chain(rows).collect()
    }
}
