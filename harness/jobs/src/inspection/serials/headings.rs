//! Which row heads a list, and what each of its columns holds.

use lcdrig_base::text::is_same_name;
use lcdrig_module::fixture::Inspection;
use lcdrig_records::record::Defect;

use super::Row;
use crate::inspection::vocabulary::{
    defects_in, has_digit, is_clean, plain, speaks_of_a_defect, words,
};

/// A heading may stand below this many rows of title.
const TITLE_ROWS: usize = 20;
/// These lists are in lower case, without spaces and signs.
const SERIAL: [&str; 27] = [
    "serial",
    "serials",
    "serialnumber",
    "serialnumbers",
    "serialno",
    "serialnr",
    "serno",
    "sernr",
    "sn",
    "sno",
    "barcode",
    "seriennummer",
    "seriennr",
    "numérodesérie",
    "númerodeserie",
    "序列号",
    "序列號",
    "产品序列号",
    "编号",
    "編號",
    "产品编号",
    "条码",
    "条码号",
    "条形码",
    "條碼",
    "流水号",
    "シリアル番号",
];
const PART_OF_SERIAL: [&str; 14] = [
    "serial",
    "serie",
    "série",
    "barcode",
    "序列",
    "编号",
    "編號",
    "条码",
    "條碼",
    "条形码",
    "流水号",
    "シリアル",
    "시리얼",
    "серийный",
];
const NOT_THE_UNIT_S: [&str; 12] = [
    "carton",
    "box",
    "pallet",
    "lot",
    "batch",
    "order",
    "part",
    "箱",
    "批",
    "订单",
    "物料",
    "供应商",
];
const PART_OF_DEFECT: [&str; 20] = [
    "cosmetic",
    "defect",
    "défaut",
    "defekt",
    "appearance",
    "visual",
    "fault",
    "flaw",
    "damage",
    "finding",
    "blemish",
    "mangel",
    "mängel",
    "fehler",
    "外观",
    "外觀",
    "外観",
    "缺陷",
    "不良",
    "瑕疵",
];
const PART_OF_RESULT: [&str; 11] = [
    "result",
    "verdict",
    "condition",
    "problem",
    "judg",
    "major",
    "minor",
    "critical",
    "ergebnis",
    "结果",
    "判定",
];
const PART_OF_COUNT: [&str; 7] = ["count", "qty", "quantity", "numberof", "noof", "anzahl", "数"];

fn has_part(heading: &str, parts: &[&str]) -> bool {
    let heading = plain(heading);
    parts.iter().any(|part| heading.contains(part))
}

#[derive(Clone, PartialEq, Eq)]
pub enum Content {
    Serials,
    Defects,
    /// It is headed by this defect's name, and ticked.
    Ticks(String),
    /// Anything but a word for good may tell of a defect.
    Results,
    Other,
    Ignored,
}

pub struct Finder<'a> {
    /// The heading of the serials, where it is none of the usual ones.
    pub column: Option<&'a str>,
}

impl Finder<'_> {
    /// 0 for no heading of serials, 1 for a likely one, and 2 for a sure one.
    pub fn likeness(&self, cell: &str) -> u8 {
        if let Some(column) = self.column {
            return 2 * u8::from(is_same_name(cell, column));
        }
        let words = words(&cell.to_lowercase().replace("s/n", " sn ").replace(['_', '-'], " "));
        let has_word =
            words.iter().any(|word| word == "sn" || word.starts_with("sn") && !word.is_ascii())
                || words.windows(2).any(|pair| SERIAL.contains(&pair.concat().as_str()))
                || plain(cell).ends_with("sn") && !plain(cell).is_ascii();
        let is_another_s = words.iter().any(|word| {
            NOT_THE_UNIT_S
                .iter()
                .any(|part| word == part || !part.is_ascii() && word.contains(part))
        });
        match plain(cell).as_str() {
            // That is as often the row's own number.
            "sno" => 1,
            heading if SERIAL.contains(&heading) => 2,
            _ if has_digit(cell) || is_another_s || words.len() > 6 => 0,
            _ => u8::from(has_word || has_part(cell, &PART_OF_SERIAL)),
        }
    }

    /// The last that could be one, as a title may speak of serials too; but not its repeat on a later page.
    pub fn heading_row(&self, rows: &[Row]) -> Option<usize> {
        let top = &rows[..rows.len().min(TITLE_ROWS)];
        let last = top.iter().rfind(|row| row.cells.iter().any(|cell| self.likeness(cell) > 0))?;
        top.iter().position(|row| row.cells == last.cells)
    }
}

pub fn content_under(heading: &str, rules: &Inspection) -> Content {
    let named = rules.defects().find(|defect| plain(&defect.name) == plain(heading));
    match named {
        Some(defect) => Content::Ticks(defect.name),
        None if has_part(heading, &PART_OF_DEFECT) && !has_part(heading, &PART_OF_COUNT) => {
            Content::Defects
        }
        None if has_part(heading, &PART_OF_DEFECT)
            || has_part(heading, &PART_OF_RESULT)
            || speaks_of_a_defect(heading, rules) =>
        {
            Content::Results
        }
        None if asks_if_good(heading) => Content::Results,
        None => Content::Other,
    }
}

fn asks_if_good(heading: &str) -> bool {
    words(heading).iter().any(|word| !has_digit(word) && is_clean(word))
        || heading.contains("合格") && !heading.contains('不')
}

/// The defects in one cell of a column. An error says why the cell cannot be let pass.
pub fn defects_under(
    content: &Content,
    heading: &str,
    cell: &str,
    rules: &Inspection,
) -> Result<Vec<Defect>, String> {
    let word = plain(cell);
    let (is_yes, is_no) = (
        ["y", "yes", "true", "ja", "是"].contains(&word.as_str()),
        ["n", "no", "false", "nein", "否"].contains(&word.as_str()),
    );
    let is_tick = cell.contains(['✓', '✔', '√', '☑']);
    // Under `Defect` a tick says the opposite of what it does under `Appearance OK`.
    let asks_if_bad = !asks_if_good(heading)
        && !has_part(
            heading,
            &["appearance", "visual", "cosmetic", "result", "status", "外观", "结果", "判定"],
        )
        || has_part(heading, &["defect", "不良", "缺陷"]);
    let is_fine = if asks_if_good(heading) {
        is_yes || is_clean(cell) && word != "0"
    } else {
        is_no || is_clean(cell) && !(is_tick && asks_if_bad)
    };
    match content {
        Content::Serials | Content::Ignored => Ok(Vec::new()),
        Content::Other if speaks_of_a_defect(cell, rules) => {
            Err(format!("`{cell}` reads like a defect"))
        }
        Content::Other => Ok(Vec::new()),
        Content::Ticks(name)
            if is_yes || is_tick || ["x", "1"].contains(&word.as_str()) || cell == "×" =>
        {
            Ok(vec![rules.cosmetic(name, "")?.into()])
        }
        _ if is_fine => Ok(Vec::new()),
        Content::Defects if !asks_if_good(heading) || !has_digit(cell) => defects_in(cell, rules),
        _ => Err(format!("`{cell}` may tell of a defect")),
    }
}
