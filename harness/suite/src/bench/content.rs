//! What a user's own case shows.

use lcdrig_base::picture::{Picture, font, patterns};

pub enum Content {
    Image(Picture),
    /// In lcdrig's font, or on a segment glass's digits.
    Text(String),
    /// In the controller's own font.
    RomText(String),
    Segments(Vec<String>),
}

impl Content {
    /// On a dot matrix of this size, from the top left.
    pub fn draw(&self, (width, height): (usize, usize)) -> Result<Picture, String> {
        match self {
            Self::Image(image) if image.width() > width || image.height() > height => Err(format!(
                "the image is {} x {} pixels, and the screen {width} x {height}",
                image.width(),
                image.height()
            )),
            Self::Image(image) => Ok(Picture::from_fn(width, height, |x, y| image.dot(x, y))),
            Self::Text(text) => {
                let lines = Self::lines(text, (width / font::PITCH, height / font::HEIGHT))?;
                Ok(patterns::text_page(width, height, font::PITCH, &lines))
            }
            Self::RomText(_) => Err("it has no character ROM".to_owned()),
            Self::Segments(_) => Err("it has no segments".to_owned()),
        }
    }

    /// The lines of a text that is to fit in this many columns and rows.
    pub fn lines(text: &str, (columns, rows): (usize, usize)) -> Result<Vec<String>, String> {
        let lines: Vec<String> = text.lines().map(|line| line.trim_end().to_owned()).collect();
        if let Some(character) =
            lines.concat().chars().find(|&character| font::glyph(character).is_none())
        {
            return Err(format!(
                "the font has no {character:?}; it is ASCII only, so use an image"
            ));
        }
        if lines.len() > rows || lines.iter().any(|line| line.len() > columns) {
            return Err(format!("the text does not fit in {rows} lines of {columns} characters"));
        }
        Ok(lines)
    }
}
