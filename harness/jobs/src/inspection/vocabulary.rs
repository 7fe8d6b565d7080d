//! What inspectors write, in a list or at the prompt, and what it means.

use lcdrig_base::text::narrowed;
use lcdrig_module::fixture::Inspection;
use lcdrig_records::record::Defect;

const CLEAN: [&str; 38] = [
    "",
    "0",
    "ok",
    "okay",
    "allok",
    "none",
    "nil",
    "null",
    "na",
    "good",
    "fine",
    "clean",
    "pass",
    "passed",
    "accept",
    "accepted",
    "nodefect",
    "nodefects",
    "nothing",
    "nff",
    "io",
    "inordnung",
    "gut",
    "keine",
    "ras",
    "aucun",
    "无",
    "無",
    "没有",
    "合格",
    "良",
    "良好",
    "良品",
    "正常",
    "无异常",
    "无缺陷",
    "通过",
    "なし",
];
const BAD: [&str; 40] = [
    "scuff",
    "scuffed",
    "smudge",
    "stained",
    "rust",
    "rusty",
    "bubble",
    "peeling",
    "loose",
    "missing",
    "wrong",
    "dim",
    "scratches",
    "spots",
    "ng",
    "nok",
    "nio",
    "fail",
    "failed",
    "reject",
    "rejected",
    "bad",
    "faulty",
    "defect",
    "defective",
    "damage",
    "damaged",
    "broken",
    "scratched",
    "cracked",
    "dent",
    "dented",
    "chipped",
    "bent",
    "dirty",
    "major",
    "minor",
    "critical",
    "kratzer",
    "defekt",
];
const BAD_IN_CHINESE: [&str; 9] = ["不良", "不合格", "划", "刮", "裂", "破", "损", "污", "脏"];
/// What someone types who takes the prompt for a conversation, and what heads or ends a list.
const EVERYDAY: [&str; 33] = [
    "y", "n", "yes", "no", "ja", "nein", "next", "skip", "again", "retry", "retest", "repeat",
    "test", "start", "go", "continue", "back", "void", "delete", "remove", "reseat", "status",
    "report", "save", "sign", "serial", "unit", "defect", "total", "totals", "sum", "subtotal",
    "page",
];

/// In lower case, without spaces and signs.
pub fn plain(text: &str) -> String {
    narrowed(text).to_lowercase().chars().filter(|character| character.is_alphanumeric()).collect()
}

/// In lower case. A hyphen stays, as defects' names and serials have them.
pub fn words(text: &str) -> Vec<String> {
    let text = narrowed(text).to_lowercase();
    let words =
        text.split(|character: char| !character.is_alphanumeric() && !"-_".contains(character));
    words.filter(|word| !word.is_empty()).map(str::to_owned).collect()
}

pub fn has_digit(text: &str) -> bool {
    text.contains(char::is_numeric)
}

/// Whether a cell says that nothing is wrong. Of signs alone, only dashes and ticks do.
pub fn is_clean(cell: &str) -> bool {
    let is_harmless = |sign: char| sign.is_alphanumeric() || " .-–—_/\\!✓✔√☑○".contains(sign);
    CLEAN.contains(&plain(cell).as_str()) && narrowed(cell).chars().all(is_harmless)
}

pub fn is_everyday_word(text: &str) -> bool {
    let word = plain(text);
    // That is what people call the unit which they prove a rig on.
    word != "good"
        && text.chars().all(char::is_alphabetic)
        && (EVERYDAY.contains(&word.as_str()) || is_clean(text) || BAD.contains(&word.as_str()))
}

pub fn is_like(word: &str, other: &str) -> bool {
    other.len() >= 4 && !has_digit(word) && strsim::osa_distance(word, other) <= 1 + other.len() / 7
}

/// Whether it has a defect's name, even misspelt, or another word for a bad unit.
pub fn speaks_of_a_defect(text: &str, rules: &Inspection) -> bool {
    let names: Vec<_> = rules.defects().map(|defect| defect.name.to_lowercase()).collect();
    let is_bad = |word: &String| {
        BAD.contains(&word.as_str())
            || names.iter().any(|name| word == name || name.len() > 4 && is_like(word, name))
    };
    let is_negated = plain(text).contains("notok");
    !is_clean(text)
        && (is_negated
            || words(text).iter().any(is_bad)
            || BAD_IN_CHINESE.iter().any(|sign| text.contains(sign)))
}

/// The defect that `text` starts with, by name or number, and what follows it.
fn leading<'a>(text: &'a str, rules: &Inspection) -> Result<(String, &'a str), String> {
    let is_gap = |character: char| character.is_whitespace() || ":,;()".contains(character);
    let split = |text: &'a str| {
        let digits = text.find(|character: char| !character.is_ascii_digit()).unwrap_or(text.len());
        let is_numbered = digits > 0
            && text[digits..].starts_with(|next: char| next.is_alphabetic() && !next.is_ascii());
        let end = if is_numbered { digits } else { text.find(is_gap).unwrap_or(text.len()) };
        (text[..end].trim_end_matches('.'), text[end..].trim_start_matches(is_gap))
    };
    let (first, rest) = split(text.trim_start_matches(is_gap));
    let (second, after_second) = split(rest);
    // `solder ball` is not `solder`.
    match rules.cosmetic(&format!("{first}-{second}"), "") {
        Ok(defect) => Ok((defect.name, after_second)),
        Err(_) => rules.cosmetic(first, "").map(|defect| (defect.name, rest)),
    }
}

/// One defect and a note, as at the prompt: `6 top left`.
pub fn noted_defect(text: &str, rules: &Inspection) -> Result<Defect, String> {
    let text = narrowed(text);
    let (name, note) = leading(&text, rules)?;
    rules.cosmetic(&name, note).map(Into::into)
}

/// All that a cell names: `tab assembly`, `2; 6`, `scratch top left`.
pub fn defects_in(cell: &str, rules: &Inspection) -> Result<Vec<Defect>, String> {
    let (cell, mut defects) = (narrowed(cell), Vec::new());
    let pieces = cell
        .split([',', ';', '、', '+', '&', '/', '\n'])
        .map(str::trim)
        .filter(|piece| !piece.is_empty());
    for mut piece in pieces {
        // In `scratch 2 mm` the number is no defect.
        let is_all_defects = words(piece).iter().all(|word| rules.cosmetic(word, "").is_ok());
        loop {
            let (name, rest) = leading(piece, rules)?;
            let rest = rest.strip_prefix("and ").unwrap_or(rest);
            let goes_on = leading(rest, rules).is_ok()
                && (is_all_defects || !rest.starts_with(char::is_numeric));
            let is_doubtful = speaks_of_a_defect(rest, rules)
                || !rest.is_empty() && (is_clean(rest) || plain(rest) == "no");
            if !goes_on && is_doubtful {
                return Err(format!(
                    "`{rest}` is not understood; name each defect, with commas between them"
                ));
            }
            defects.push(rules.cosmetic(&name, if goes_on { "" } else { rest })?.into());
            if !goes_on {
                break;
            }
            piece = rest;
        }
    }
    if defects.is_empty() { Err(format!("`{cell}` names no defect")) } else { Ok(defects) }
}
