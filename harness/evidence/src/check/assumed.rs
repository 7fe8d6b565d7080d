//! State that a capture missed, as `--assume` gives it.

use std::ops::RangeInclusive;
use std::str::FromStr;

use lcdrig_base::error::suggest;
use lcdrig_base::units::parse_number;

#[derive(Clone, Debug)]
pub struct Assumed {
    pub name: String,
    pub value: String,
}

impl FromStr for Assumed {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, value) =
            text.split_once('=').ok_or("write it as NAME=VALUE, such as start_line=0")?;
        let name = name.trim().to_lowercase().replace('-', "_");
        Ok(Self { name, value: value.trim().to_owned() })
    }
}

impl Assumed {
    pub fn number(&self, range: RangeInclusive<u16>) -> Result<u16, String> {
        let number = parse_number(&self.value).ok().filter(|number| range.contains(number));
        number
            .ok_or_else(|| format!("give a whole number from {} to {}", range.start(), range.end()))
    }

    /// For a name that is none of these.
    pub fn unknown(&self, names: &[&str]) -> String {
        match names {
            [] => "this controller has no state to assume".to_owned(),
            _ => format!(
                "this controller has no `{}`; {}",
                self.name,
                suggest(&self.name, names.iter().copied())
            ),
        }
    }
}
