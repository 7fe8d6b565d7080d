//! What a line at the station means. One that may not be a serial is never taken for a unit.

use lcdrig_base::text::{is_same_name, label, narrowed};
use lcdrig_module::fixture::Inspection;
use lcdrig_records::record::Defect;
use lcdrig_records::record::standing::Standing;

use super::SerialPattern;
use super::vocabulary::{
    has_digit, is_everyday_word, is_like, noted_defect, speaks_of_a_defect, words,
};

#[derive(Clone)]
pub enum Typed {
    /// Enter alone, or a yes.
    Assent,
    Serial(String),
    Defect(Defect),
    Clear,
    Help,
    Quit,
    /// With the reason, and what to type instead.
    Unclear(String),
}

const COMMANDS: [(&[&str], Typed); 4] = [
    (&["", "y", "yes", "ok", "是"], Typed::Assent),
    (
        &[
            "quit", "q", "q!", "wq", "exit", "stop", "end", "done", "finish", "abort", "bye",
            "退出", "结束",
        ],
        Typed::Quit,
    ),
    (&["list", "help", "?", "帮助"], Typed::Help),
    (&["clear", "undo", "cancel", "取消"], Typed::Clear),
];

fn command(text: &str) -> Option<Typed> {
    let text = text.trim().to_lowercase();
    COMMANDS.into_iter().find(|(words, _)| words.contains(&text.as_str())).map(|(_, typed)| typed)
}

fn serial(text: &str, pattern: Option<&SerialPattern>) -> Typed {
    let serial = label(text).map_err(|problem| format!("That serial cannot be used: {problem}"));
    let serial = serial.and_then(|serial| {
        pattern.map_or(Ok(()), |pattern| pattern.check(&serial)).map(|()| serial)
    });
    serial.map_or_else(|problem| Typed::Unclear(format!("{problem}.")), Typed::Serial)
}

pub fn read(
    line: &str,
    rules: &Inspection,
    pattern: Option<&SerialPattern>,
    standing: &Standing,
) -> Typed {
    let (line, text) = (line.trim(), narrowed(line.trim()));
    // The semicolon is the colon's key without Shift.
    if let Some(rest) = text.strip_prefix([':', ';']).map(str::trim) {
        return match (command(rest), rest.split_once(' ')) {
            (Some(Typed::Assent), _) => Typed::Help,
            (Some(typed), _) => typed,
            (_, Some((word, given))) if word.eq_ignore_ascii_case("unit") => serial(given, pattern),
            _ => noted_defect(rest, rules).map_or_else(
                |problem| Typed::Unclear(format!("{problem}; type :list.")),
                Typed::Defect,
            ),
        };
    }
    if let Some(typed) = command(text.trim_start_matches(['/', '\\']).trim_end_matches('.')) {
        return typed;
    }
    if standing.unit(line).is_some() || pattern.is_some_and(|pattern| pattern.check(line).is_ok()) {
        return serial(line, pattern);
    }
    // A number alone, or with more numbers, may as well be a serial.
    let has_words = words(&text).iter().any(|word| !has_digit(word) && word.chars().count() > 1);
    match noted_defect(&text, rules) {
        Ok(defect) if has_words && !words(&text).iter().skip(1).any(|word| has_digit(word)) => {
            Typed::Defect(defect)
        }
        started => match doubt(&text, rules, standing).or(started
            .ok()
            .filter(|_| text.contains(|sign: char| !sign.is_ascii_digit()))
            .map(|_| "starts like a defect"))
        {
            Some(doubt) if pattern.is_none() => Typed::Unclear(format!(
                "`{line}` {doubt}, so nothing was done. A defect is typed as `:6 top left` (see :list); if this is a serial, type `:unit {line}`."
            )),
            _ => serial(line, pattern),
        },
    }
}

fn doubt(text: &str, rules: &Inspection, standing: &Standing) -> Option<&'static str> {
    let (lot, words) = (&standing.lot, words(text));
    let on_the_carton = [
        Some(&lot.name),
        lot.details.part_number.as_ref(),
        lot.details.order_number.as_ref(),
        lot.details.date_code.as_ref(),
    ];
    let mut commands = COMMANDS.iter().flat_map(|(words, _)| *words);
    let is_prose = text.chars().all(|sign| sign.is_alphabetic() || sign == ' ') && words.len() > 1;
    let others_have_digits = standing.sample.all().count() >= 2
        && standing.sample.all().all(|unit| has_digit(&unit.key));
    if text.len() >= 4 && on_the_carton.into_iter().flatten().any(|name| is_same_name(name, text)) {
        Some("is the lot's own number")
    } else if speaks_of_a_defect(text, rules) {
        Some("reads like a defect")
    } else if is_everyday_word(text)
        || is_prose
        || commands.any(|command| is_like(&text.to_lowercase(), command))
    {
        Some("does not read like a serial")
    } else {
        (others_have_digits && text.chars().all(char::is_alphabetic))
            .then_some("has no digit, unlike the other serials")
    }
}
