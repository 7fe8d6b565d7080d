//! A report as a workbook: its table, its outcome, and any corrections.

use lcdrig_base::error::Error;
use rust_xlsxwriter::{Format, Workbook, XlsxError};

use super::table::Cell::{Number, Text};
use super::table::{Rows, headed};
use super::{Report, table, unwritable};

const MOST_CHARACTERS: usize = 32_767;
const WIDEST_PIXELS: u32 = 420;

fn add_sheet(workbook: &mut Workbook, name: &str, rows: &Rows) -> Result<(), XlsxError> {
    let sheet = workbook.add_worksheet().set_name(name)?;
    // Formatted as text, a cell stays so when someone edits it.
    let (bold, as_text) = (Format::new().set_bold(), Format::new().set_num_format("@"));
    for (column, (heading, _)) in (0..).zip(rows.first().into_iter().flatten()) {
        sheet.write_string_with_format(0, column, heading, &bold)?;
    }
    for (row, cells) in (1..).zip(rows) {
        for (column, (_, cell)) in (0..).zip(cells) {
            match cell {
                Text(text) => {
                    let text: String = text.chars().take(MOST_CHARACTERS).collect();
                    sheet.write_string_with_format(row, column, text, &as_text)?
                }
                Number(Some(number)) => sheet.write_number(row, column, *number)?,
                Number(None) => continue,
            };
        }
    }
    sheet.set_autofit_max_width(WIDEST_PIXELS).autofit().set_freeze_panes(1, 0).map(drop)
}

fn outcome(report: &Report) -> Rows {
    let label = if report.simulated { " (simulated)" } else { "" };
    let mut facts = vec![
        ("report", report.title.clone()),
        ("disposition", format!("{}{label}", report.disposition)),
        ("reason", report.reason.clone()),
    ];
    if let Some(view) = &report.lot {
        facts.extend([
            ("supplier", view.lot.supplier.clone()),
            ("terms", view.lot.terms.to_string()),
        ]);
        facts.extend(view.references());
    }
    facts.extend(report.warnings.iter().map(|warning| ("note", warning.clone())));
    let row = |(name, value): (&str, _)| {
        headed([("item", Text(name.to_owned())), ("value", Text(value))])
    };
    facts.into_iter().map(row).collect()
}

fn corrections(report: &Report) -> Rows {
    let rows = report.corrections.iter().cloned().map(|correction| {
        headed([
            ("lot", Text(correction.lot)),
            ("when", Text(format!("{:.0}", correction.at))),
            ("who", Text(correction.by)),
            ("what", Text(correction.what)),
            ("why", Text(correction.reason)),
        ])
    });
    rows.collect()
}

pub fn render(report: &Report) -> Result<Vec<u8>, Error> {
    let mut workbook = Workbook::new();
    let sheets = [
        ("Records", table::of(report)?),
        ("Outcome", outcome(report)),
        ("Corrections", corrections(report)),
    ];
    for (name, rows) in sheets.iter().filter(|(_, rows)| !rows.is_empty()) {
        add_sheet(&mut workbook, name, rows).map_err(unwritable)?;
    }
    workbook.save_to_buffer().map_err(unwritable)
}
