//! Rows that are no units: titles, headings, totals and the like.

use lcdrig_base::text::narrowed;
use lcdrig_module::fixture::Inspection;

use crate::inspection::vocabulary::{
    has_digit, is_everyday_word, plain, speaks_of_a_defect, words,
};

const STARTS: [&str; 15] = [
    "total",
    "subtotal",
    "grandtotal",
    "sum",
    "count",
    "page",
    "column",
    "sheet",
    "summe",
    "gesamt",
    "合计",
    "总计",
    "小计",
    "共",
    "列",
];

/// Letters, digits and a few signs, with a digit among them.
fn is_usual(serial: &str) -> bool {
    let is_part = |sign: char| sign.is_ascii_alphanumeric() || "-_./".contains(sign);
    has_digit(serial) && narrowed(serial).chars().all(is_part)
}

fn is_wording(text: &str) -> bool {
    let text = narrowed(text);
    let is_part = |sign: char| sign.is_alphanumeric() || " .,:;/#-–—_=*()'°".contains(sign);
    let ideographs = text.chars().filter(|sign| !sign.is_ascii() && sign.is_alphabetic()).count();
    text.chars().all(is_part) && (!has_digit(&text) || text.contains([' ', ':']) || ideographs > 2)
}

/// Letters and digits by their kind, each run as one.
pub fn shape(serial: &str) -> Vec<char> {
    let kind = |sign: char| {
        if sign.is_numeric() {
            '9'
        } else if sign.is_alphabetic() {
            'A'
        } else {
            sign
        }
    };
    let mut shape: Vec<_> = serial.chars().map(kind).collect();
    shape.dedup();
    shape
}

/// The place of the first that does not read like a serial.
pub fn first(serials: &[&str], rules: &Inspection) -> Option<usize> {
    let (usual, worded) = (
        serials.iter().filter(|serial| is_usual(serial)).count(),
        serials.iter().filter(|serial| is_wording(serial)).count(),
    );
    let others_are_usual = usual > 0 && usual + worded == serials.len() && worded <= usual.max(3);
    // Where all have a space, as in `DF 0012`, the odd one has another shape.
    let last_shapes: Vec<_> = serials.iter().rev().take(5).map(|serial| shape(serial)).collect();
    let common = last_shapes.iter().find(|shape| {
        shape.contains(&'9') && last_shapes.iter().filter(|other| other == shape).count() > 1
    });
    serials.iter().position(|serial| {
        let start = plain(serial);
        let start = start.split(char::is_numeric).next().unwrap_or_default();
        STARTS.contains(&start) && !serial.contains(['-', '_'])
            || serial.len() > 1 && is_everyday_word(serial)
            || words(serial).len() > 1 && speaks_of_a_defect(serial, rules)
            || is_wording(serial)
                && (others_are_usual
                    || usual == 0 && common.is_some_and(|common| shape(serial) != *common))
    })
}
