//! The form that a lot's serials must have.

use std::str::FromStr;

use regex_lite::Regex;

#[derive(Clone)]
pub struct SerialPattern {
    pub text: String,
    whole: Regex,
}

impl FromStr for SerialPattern {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        // By itself first, so that a stray bracket cannot pair with those put around it.
        let whole = Regex::new(text).and_then(|_| Regex::new(&format!("^(?:{text})$")));
        let whole = whole.map_err(|error| {
            format!("it is no regular expression ({error}); try such as 'DF[0-9]{{8}}'")
        })?;
        Ok(Self { text: lcdrig_base::text::label(text)?, whole })
    }
}

impl SerialPattern {
    pub fn check(&self, serial: &str) -> Result<(), String> {
        if self.whole.is_match(serial) {
            return Ok(());
        }
        Err(format!("`{serial}` does not match the lot's serial pattern, {}", self.text))
    }
}
