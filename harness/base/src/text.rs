//! Text that users give.

use unicode_normalization::UnicodeNormalization;

/// With the wide forms that an East Asian keyboard types, such as `：６`, made the usual ones.
pub fn narrowed(text: &str) -> String {
    text.nfkc().collect()
}

/// The same for names that differ only in letter case, width or spacing.
pub fn folded(name: &str) -> String {
    narrowed(name).split_whitespace().collect::<Vec<_>>().join(" ").to_uppercase()
}

pub fn is_same_name(one: &str, other: &str) -> bool {
    folded(one) == folded(other)
}

/// With `***` for the password in a URL, and for all that follows `password=`, on each line.
pub fn without_passwords(text: &str) -> String {
    let in_url = |line: &str| {
        let login = line.find("://")? + "://".len();
        let (colon, at) = (login + line[login..].find([':', '@'])?, line.rfind('@')?);
        let is_password =
            line[colon..].starts_with(':') && colon < at && !line[login..colon].contains(' ');
        is_password.then(|| format!("{}:***{}", &line[..colon], &line[at..]))
    };
    let hide = |line: &str| match line.split_once("password=") {
        Some((before, _)) => format!("{}password=***", in_url(before).as_deref().unwrap_or(before)),
        None => in_url(line).unwrap_or_else(|| line.to_owned()),
    };
    text.split('\n').map(hide).collect::<Vec<_>>().join("\n")
}

/// A serial, lot, supplier or name. It is kept as it is, so it must be text that every format can hold.
pub fn label(text: &str) -> Result<String, String> {
    const LONGEST: usize = 200;
    let text = text.trim_matches(|character: char| {
        character.is_whitespace() || "\u{FEFF}\u{200B}".contains(character)
    });
    match text
        .chars()
        .find(|&character| character.is_control() || ('\u{FFFD}'..='\u{FFFF}').contains(&character))
    {
        Some(character) => {
            Err(format!("it holds the character U+{:04X}, which is not text", u32::from(character)))
        }
        None if text.is_empty() => Err("it is empty".to_owned()),
        None if text.chars().count() > LONGEST => {
            Err(format!("it is over {LONGEST} characters long"))
        }
        None => Ok(text.to_owned()),
    }
}
