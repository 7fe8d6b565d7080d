//! Lists of serials, as inspectors and their spreadsheets write them.

use calamine::{Data, Reader, Xlsx};
use rust_xlsxwriter::{ExcelDateTime, Format, Workbook, Worksheet};

use crate::inspection::{SMALL_LOT, defects};
use crate::support::{Ran, Sandbox};

fn listed(name: &str, bytes: impl AsRef<[u8]>, more: &str) -> Ran {
    Sandbox::new().write(name, bytes).lcdrig(&format!("{SMALL_LOT} --serials {name} {more}"))
}

fn csv(text: &str) -> Ran {
    listed("a.csv", text, "")
}

#[test]
fn a_defect_counts_in_whichever_column_and_form_it_is_written() {
    for (text, found) in [
        ("Serial,Appearance\nA1,scratch\n", "scratch"),
        ("Serial,Defect 1,Defect 2\nA1,,Scratch\n", "scratch"),
        ("Serial,Defect,Defect\nA1,tab,6\n", "tab scratch"),
        ("序列号\t外观\nA1\t６、tab\n", "scratch tab"),
        ("Serial|Visual check\nA1|scratch 2 mm long\n", "scratch"),
        ("Serial;Cosmetic\nA1;solder ball and stain\n", "solder-ball stain"),
        ("Serial,Scratch,Stain\nA1,no,x\n", "stain"),
    ] {
        assert_eq!(defects(&csv(text).exits(1)), found, "{text}");
    }
    let named = listed("a.csv", "Serial,Qty,Befund\nA1,1,6\n", "--defect-column befund").exits(1);
    assert_eq!(named.json["list"]["ignored_columns"], serde_json::json!(["Qty"]));
    named
        .says("1 column of the list not read, so a defect noted there does not count: Qty")
        .says("from the column `Serial`, and defects from `Befund`. It ignored `Qty`.");
}

#[test]
fn a_cell_that_may_tell_of_a_defect_is_refused_by_name() {
    for (text, words) in [
        ("Serial,Appearance\nA1,scrach\n", "a.csv:2: in the column `Appearance`"),
        ("Serial,Appearance\nA1,NG\n", "`NG`"),
        ("Serial,Appearance\nA1,?\n", "`?`"),
        ("Serial,Appearance OK\nA1,no\n", "`Appearance OK`"),
        ("Serial,Defect\nA1,✓\n", "`Defect`"),
        ("Serial,Defect count\nA1,2\n", "`Defect count`"),
        ("Serial,Cosmetic\nA1,no scratch\n", "`no`"),
        ("Serial,Cosmetic\nA1,scratch: none\n", "`none`"),
        ("Serial,Cosmetic\nA1,scratch asembly\n", "`asembly`"),
        ("Serial,Remarks\nA1,corner is scuffed\n", "--ignore-column 'Remarks'"),
        ("Serial,Result\nA1,see Li\n", "`Result`"),
        ("Serial,Kontrolle\nA1,scratch\n", "`Kontrolle`"),
        ("Serial,\nA1,cracked\n", "`column 2`"),
        ("Serial\nA1 scratch\n", "`A1 scratch`"),
        ("Serial Appearance\nA1 dull\n", "serials and defects at once"),
    ] {
        csv(text).exits(2).says(words);
    }
    listed("a.csv", "Serial,Remarks,Result\nA1,box 2,see Li\n", "--ignore-column Result")
        .exits(4)
        .says("ignored `Remarks`, `Result`");
}

#[test]
fn words_for_a_good_unit_are_no_defect() {
    let rows = "A1,OK,-,none,n/a,0\nA2,o.k.,—,No defects,无,no\nA3,Pass,/,合格,,\n";
    csv(&format!("Serial,Cosmetic,Defect 1,Defect 2,外观,Defect 3\n{rows}")).exits(0);
    csv("Serial,Appearance OK?,Appearance,Result\nA1,yes,✓,pass\n").exits(4);
}

#[test]
fn a_title_a_heading_or_a_total_is_never_a_unit() {
    for top in [
        "Module S/N",
        "条码号",
        "Delivery 12\nSer. No.",
        "Serial numbers\nLot 7, week 51\nLCD SN",
        "序列号\nSerial number",
        "模块SN",
        "N° de série",
        "Serien-Nr.",
        "Carton barcode,Unit serial",
    ] {
        let unit = if top.starts_with("Carton") { "C9,A1" } else { "A1" };
        assert_eq!(
            csv(&format!("{top}\n{unit}\n")).exits(4).each("attempts", "serial"),
            ["A1"],
            "{top}"
        );
    }
    csv("批号:,2651\n序号,产品条码\n1,0007\n").exits(4).says("the title, down to line 1");
    for (text, words) in [
        ("Kennung\nA1\n", "a.csv:1: `Kennung`"),
        ("Delivery 12\nA1\nA2\n", "`Delivery 12`"),
        ("2026年来料清单\nA1\n", "`2026年来料清单`"),
        ("Column1\nA1\n", "`Column1`"),
        ("Kennung\nDF 001\nDF 002\n", "`Kennung`"),
        ("Serial\nA1\nA2\nTotal: 2\n", "a.csv:4: `Total: 2`"),
        ("Serial\nA1\nPage 1 of 2\nA2\n", "`Page 1 of 2`"),
        ("Serial\nA1\nA2\nChecked by Li\n", "`Checked by Li`"),
        ("A1\nA2\nSerial\nA3\n", "a.csv:1: this may be a unit"),
        ("<html><table><tr><td>A1", "it is a document"),
    ] {
        csv(text).exits(2).says(words);
    }
    listed("a.csv", "Kennung\nA1\n", "--serial-pattern \\w+").exits(4).says("2 serials");
}

#[test]
fn a_defect_that_is_added_to_the_list_later_counts() {
    let sandbox = Sandbox::new();
    let inspect =
        |list: &str| sandbox.write("a.csv", list).lcdrig(&format!("{SMALL_LOT} --serials a.csv"));
    inspect("Serial\nA1\nA2\nA3\nA4\n").exits(0);
    inspect("Serial,Cosmetic\nA1\nA2\nA3\nA4,stain\n")
        .exits(0)
        .says("1 defective found after the sample");
    for _ in 0..2 {
        let again = inspect("Serial,Cosmetic\nA1\nA2,scratch\nA3\nA4,stain\n").exits(1);
        assert_eq!(
            again.each("attempts", "role"),
            ["sample", "sample", "sample", "logged", "logged"]
        );
    }
}

fn workbook(fill: impl FnOnce(&mut Worksheet)) -> Workbook {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet();
    sheet.write(0, 0, "Delivery").unwrap().write_row(2, 1, ["Serial No.", "Appearance"]).unwrap();
    fill(sheet);
    workbook
}

fn from_workbook(mut workbook: Workbook, more: &str) -> Ran {
    listed("a.xlsx", workbook.save_to_buffer().unwrap(), &format!("--full-sample {more}"))
}

#[test]
fn a_workbook_gives_what_its_cells_show() {
    let formatted = |code: &str| Format::new().set_num_format(code);
    let numbers = workbook(|sheet| {
        sheet.write_with_format(3, 1, 7, &formatted("000")).unwrap();
        sheet.write_with_format(4, 1, 42, &formatted("\"DF-\"0000")).unwrap();
        sheet
            .write_with_format(5, 1, 123_456_789_012_345.0, &formatted(&"0".repeat(70_000)))
            .unwrap();
        sheet.merge_range(3, 2, 4, 2, "scratch", &Format::new()).unwrap();
    });
    let ran = from_workbook(numbers, "").exits(1);
    assert_eq!(ran.each("attempts", "serial"), ["007", "DF-0042", "123456789012345"]);
    assert_eq!(defects(&ran), "scratch scratch");

    let date = ExcelDateTime::from_ymd(2026, 1, 12).unwrap();
    for (spoilt, words) in [
        (
            workbook(|sheet| drop(sheet.write(3, 1, 1.234_567_890_123_45e17))),
            "a.xlsx:4: this serial cannot be used: a spreadsheet keeps only 15",
        ),
        (
            workbook(|sheet| drop(sheet.write_with_format(3, 1, &date, &formatted("d-mmm")))),
            "for a date",
        ),
        (workbook(|sheet| drop(sheet.write(1_000_000, 16_000, "x"))), "it is empty"),
    ] {
        from_workbook(spoilt, "").exits(2).says(words);
    }
    listed("a.xlsx", [0xD0, 0xCF, 0x11, 0xE0, 0], "")
        .exits(2)
        .says("an old .xls workbook, or has a password");
    listed("a.xlsx", b"PK\x03\x04 cut short", "").exits(2).says("it is damaged");
}

#[test]
fn of_several_sheets_none_is_dropped_unsaid() {
    let with_sheet = |cells: [&str; 2]| {
        let mut workbook = workbook(|sheet| drop(sheet.write(3, 1, "A1")));
        workbook.add_worksheet().set_name("More").unwrap().write_column(0, 0, cells).unwrap();
        workbook
    };
    from_workbook(with_sheet(["Prices", "3.20"]), "").exits(4).says("ignored the sheet `More`");
    from_workbook(with_sheet(["A1", "scratch"]), "").exits(2).says("--sheet");
    from_workbook(with_sheet(["S/N", "B1"]), "").exits(2).says("Sheet1, More");
    assert_eq!(
        from_workbook(with_sheet(["S/N", "B1"]), "--sheet more").each("attempts", "serial"),
        ["B1"]
    );
}

#[test]
fn a_report_s_workbook_keeps_text_as_text_and_is_a_list_again() {
    const SERIALS: [&str; 3] = ["007", "12345678901234567890", "=1+1"];
    let sandbox = Sandbox::new();
    sandbox.typed(SMALL_LOT, &SERIALS.join("\n")).exits(0);
    sandbox.lcdrig("report --lot L --out lot.xlsx").exits(0);
    let mut workbook: Xlsx<_> = calamine::open_workbook(sandbox.path("lot.xlsx")).unwrap();
    let records = workbook.worksheet_range("Records").unwrap();
    assert!(
        records
            .rows()
            .skip(1)
            .map(|row| row[0].clone())
            .eq(SERIALS.map(|serial| Data::String(serial.into())))
    );
    assert!(
        records.rows().skip(1).all(|row| row.iter().any(|cell| matches!(cell, Data::Float(_))))
    );
    let again =
        sandbox.lcdrig(&format!("{SMALL_LOT} --store again.db --serials lot.xlsx")).exits(0);
    assert_eq!(again.each("attempts", "serial"), SERIALS);
}
