//! YAML files whose every error names the file and the line.

mod weigh;

use std::cell::Cell;
use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde::de::{self, DeserializeOwned, DeserializeSeed, IgnoredAny};

use self::weigh::{MAX_DEPTH, MAX_EXPANDED_BYTES, Weigh};
use crate::error::InputError;
use crate::files;

#[derive(Clone)]
pub struct Document {
    pub path: PathBuf,
    pub text: String,
}

/// A value that parses but cannot be right, with the keys that lead to it.
#[derive(Debug)]
pub struct Invalid {
    keys: Vec<String>,
    problem: String,
}

impl Invalid {
    /// `keys` are joined by dots; a list's items count from 0.
    pub fn at(keys: impl AsRef<str>, problem: impl Display) -> Self {
        Self {
            keys: keys.as_ref().split('.').map(str::to_owned).collect(),
            problem: problem.to_string(),
        }
    }
}

/// `Err` at `keys` unless the condition holds.
pub fn require(
    condition: bool,
    keys: impl AsRef<str>,
    problem: impl Display,
) -> Result<(), Invalid> {
    if condition { Ok(()) } else { Err(Invalid::at(keys, problem)) }
}

impl Document {
    pub fn read(path: &Path) -> Result<Self, InputError> {
        let document = Self { path: path.to_owned(), text: files::read_text(path)? };
        document.check_size().map(|()| document)
    }

    /// A few aliases can stand for gigabytes, so the values are counted before any is kept.
    fn check_size(&self) -> Result<(), InputError> {
        // The parser's time grows with the square of the open brackets.
        let mut open = 0_usize;
        for (index, line) in self.text.lines().enumerate() {
            open = (open + line.matches(['[', '{']).count())
                .saturating_sub(line.matches([']', '}']).count());
            if open.max(line.matches(['[', '{']).count() / 4) > 8 * MAX_DEPTH {
                return Err(
                    self.error_on(index + 1, format_args!("it is nested over {MAX_DEPTH} deep"))
                );
            }
        }
        let left = Cell::new(MAX_EXPANDED_BYTES);
        match (Weigh { left: &left, depth: 0 })
            .deserialize(serde_yaml::Deserializer::from_str(&self.text))
        {
            Err(error) if left.get() == 0 => Err(self.explain(&error)),
            // Any other fault is better explained by the parse that knows what to expect.
            _ => Ok(()),
        }
    }

    /// Checked before the rest, so that a file from a later release is not blamed for unknown keys.
    pub fn check_version(&self, newest: u32) -> Result<(), InputError> {
        #[derive(Deserialize)]
        #[serde(expecting = "keys and values, starting with `version: 1`")]
        struct Versioned {
            version: Option<u32>,
        }
        // Only `Value` notices a key that is given twice in a map.
        self.parse::<serde_yaml::Value>()?;
        match self.parse::<Versioned>()?.version {
            Some(version) if (1..=newest).contains(&version) => Ok(()),
            Some(version) => Err(self.error(&Invalid::at(
                "version",
                format_args!(
                    "this lcdrig reads format versions up to {newest}, not {version}; upgrade it"
                ),
            ))),
            None => Err(self.error_on(
                1,
                format_args!(
                    "no format version; add `version: {newest}`, and write every key in lower case"
                ),
            )),
        }
    }

    pub fn parse<T: DeserializeOwned>(&self) -> Result<T, InputError> {
        serde_yaml::from_str(&self.text).map_err(|error| self.explain(&error))
    }

    fn explain(&self, error: &serde_yaml::Error) -> InputError {
        let (line, column) = error.location().map_or((1, 1), |at| (at.line(), at.column()));
        let problem = error.to_string().replace(&format!(" at line {line} column {column}"), "");
        let text = self.text.lines().nth(line - 1).unwrap_or_default();
        let has_decimal_comma = text
            .as_bytes()
            .windows(3)
            .any(|three| matches!(three, [b'0'..=b'9', b',', b'0'..=b'9']));
        let hint = if text.contains(['\t', '\u{A0}']) {
            "; the line holds a tab or a no-break space, so retype it with plain spaces"
        } else if problem.starts_with("repetition limit") {
            "; its aliases stand for too many values"
        } else if has_decimal_comma && text.contains(['{', '[']) {
            "; within brackets a comma ends the value, so write a decimal point"
        } else {
            ""
        };
        self.error_on(line, format_args!("{problem}{hint}"))
    }

    pub fn error(&self, invalid: &Invalid) -> InputError {
        self.error_on(
            self.line_of(&invalid.keys),
            format_args!("{}: {}", invalid.keys.join("."), invalid.problem),
        )
    }

    /// A key with its file and line, for advice on what to change.
    pub fn locate(&self, keys: &str) -> String {
        let line = self.line_of(&keys.split('.').map(str::to_owned).collect::<Vec<_>>());
        format!("`{keys}` ({}:{line})", self.path.display())
    }

    fn error_on(&self, line: usize, problem: impl Display) -> InputError {
        InputError(format!("{}:{line}: {problem}", self.path.display()))
    }

    /// The line of the value at `keys`, or of its nearest parent that exists.
    fn line_of(&self, keys: &[String]) -> usize {
        let line = |depth| {
            let parser = serde_yaml::Deserializer::from_str(&self.text);
            Some(FailAt(&keys[..depth]).deserialize(parser).err()?.location()?.line())
        };
        (1..=keys.len()).rev().find_map(line).unwrap_or(1)
    }
}

/// Walks to a value and fails there: the parser tells positions only through its errors.
struct FailAt<'a>(&'a [String]);

impl<'de> DeserializeSeed<'de> for FailAt<'_> {
    type Value = ();

    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> de::Visitor<'de> for FailAt<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a map or a list")
    }

    fn visit_map<A: de::MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        let (wanted, rest) = self.0.split_first().ok_or_else(|| de::Error::custom("here"))?;
        while let Some(key) = map.next_key::<String>()? {
            if key == *wanted {
                map.next_value_seed(FailAt(rest))?;
            } else {
                map.next_value::<IgnoredAny>()?;
            }
        }
        Ok(())
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        let (wanted, rest) = self.0.split_first().ok_or_else(|| de::Error::custom("here"))?;
        for index in 0usize.. {
            let item = if index.to_string() == *wanted {
                list.next_element_seed(FailAt(rest))?
            } else {
                list.next_element::<IgnoredAny>()?.map(drop)
            };
            if item.is_none() {
                break;
            }
        }
        Ok(())
    }
}
