//! Reports: what they hold, and that users' text stays text.

use quick_xml::events::Event;

use crate::inspection::LOT;
use crate::support::Sandbox;

const AWKWARD: [&str; 9] = [
    "<b>x",
    "=1+1",
    "a'b",
    "../x",
    "007",
    "液晶模块",
    "\"; DROP TABLE lots; --",
    "]]>&amp;",
    "'@x",
];

/// Each element's name, with the value of its `name`.
fn elements(xml: &str) -> Vec<(String, String)> {
    let (mut reader, mut elements) = (quick_xml::Reader::from_str(xml), Vec::new());
    loop {
        match reader.read_event().unwrap() {
            Event::Start(element) | Event::Empty(element) => {
                let name = element
                    .try_get_attribute("name")
                    .unwrap()
                    .map(|name| quick_xml::escape::unescape(&name.value).unwrap().into_owned());
                elements.push((element.name().as_ref().to_owned(), name.unwrap_or_default()));
            }
            Event::Eof => return elements,
            _ => {}
        }
    }
}

#[test]
fn awkward_text_comes_out_the_same_in_every_format() {
    let sandbox = Sandbox::new();
    let lot = "inspect --module ht1621-32x4 --without-glass --lot-size 9 --all --lot ../<i>批 --supplier =<u>东福 --operator @<s>";
    let ran = sandbox.typed(lot, &AWKWARD.join("\n")).exits(0);
    let read = |index: usize| sandbox.read(ran.list("files")[index].as_str().unwrap());
    assert!(ran.list("files").iter().all(|path| !path.as_str().unwrap().contains("..")));

    let html = read(0);
    assert!(["<b>x", "<i>", "<u>", "<s>", "<script"].iter().all(|tag| !html.contains(tag)));
    let cells = html
        .split("<td class=\"text\">")
        .skip(1)
        .map(|cell| quick_xml::escape::unescape(&cell[..cell.find("</td>").unwrap()]).unwrap());
    let cells: Vec<_> = cells.collect();
    assert!(cells[0] == "=<u>东福" && cells[cells.len() - AWKWARD.len()..] == AWKWARD, "{cells:?}");

    let json: serde_json::Value = serde_json::from_str(&read(1)).unwrap();
    assert!(
        json["attempts"].as_array().unwrap().iter().map(|attempt| &attempt["serial"]).eq(AWKWARD)
            && json["schema"] == 1
    );

    let table = read(2);
    let rows: Vec<_> =
        csv::Reader::from_reader(table.as_bytes()).into_records().map(Result::unwrap).collect();
    assert!(
        rows.iter().flatten().all(|cell| !cell.starts_with(['=', '+', '-', '@']))
            && table.contains("\n\"007\",")
    );
    assert!(rows.iter().map(|row| row[0].strip_prefix('\'').unwrap_or(&row[0])).eq(AWKWARD));
    let again = sandbox
        .write("list.csv", table)
        .lcdrig(&format!("{lot} --store again.db --serials list.csv"))
        .exits(0);
    assert_eq!(again.each("attempts", "serial"), AWKWARD);

    let tests = elements(&read(3))
        .into_iter()
        .filter(|(element, _)| element == "testcase")
        .map(|(_, name)| name);
    assert!(tests.skip(1).eq(AWKWARD));
    sandbox.lcdrig("report --serial <b>x --out unit.md").exits(0);
    assert!(sandbox.read("unit.md").starts_with("# Unit \\<b\\>x: pass (simulated)"));
}

#[test]
fn a_lot_s_report_leads_with_its_disposition_and_shows_the_evidence() {
    let sandbox = Sandbox::new();
    let lot =
        "inspect --module dongfu-12864 --supplier D --lot-size 30 --aql 2.5 --full-sample --lot";
    sandbox.typed(&format!("{} Theirs", lot.replace(" D ", " Rival ")), "1\n");
    sandbox.typed(&format!("{lot} Earlier"), "1\n");
    for (serial, fault) in [
        ("1", "glass-row:3"),
        ("2", "glass-row:9"),
        ("3", "slow-read:330ns"),
        ("4", "low-contrast:90%"),
    ] {
        sandbox.typed(&format!("{lot} Later --fault {fault}"), &format!("{serial}\n")).exits(1);
    }
    let report = sandbox.lcdrig("report --lot Later --out report.html").exits(0);
    assert_eq!(
        (report.each("pareto", "kind"), &report.list("pareto")[0]["units"]),
        (vec!["glass-row", "slow-read"], &2.into())
    );
    let access = report.named("distributions", "access measured");
    assert_eq!(
        (&access["limit"], &access["lots"][0]["lot"], &access["lots"][1]["quartiles"][4]),
        (&320.0.into(), &"Earlier".into(), &330.0.into())
    );
    let attempt = &report.list("attempts")[0];
    assert!(
        ["fixture_sha256", "goldens_sha256"].iter().all(|key| attempt["provenance"][key]
            .as_str()
            .unwrap()
            .len()
            == 64)
    );

    let html = sandbox.read("report.html");
    let body = &html[html.find("<body>").unwrap()..];
    let order = [
        "SIMULATED",
        ">rejected<",
        "<h2>Defects",
        "data:image/png",
        "access: 330 ns against a max of 320 ns",
        "class=\"violation\"",
        "lot by lot",
    ];
    assert!(
        order.map(|words| body.find(words).unwrap_or_else(|| panic!("no {words}"))).is_sorted()
    );
    assert!(!html.contains("Theirs") && !html.contains("http://") && !html.contains("https://"));
    sandbox.lcdrig("report --lot Latter").exits(2).says("did you mean `Later`");
    sandbox.lcdrig("report --lot Later --out report.pdf").exits(2).says(".html");
}

#[test]
fn the_hashes_follow_the_fixture_and_the_goldens() {
    let sandbox = Sandbox::new();
    let hashes = |serial: &str| {
        sandbox.typed(
            &format!("{} --lot A", LOT.replace("ht1621-32x4", "module.yaml")),
            &format!("{serial}\n"),
        );
        let provenance =
            sandbox.lcdrig(&format!("report --serial {serial}")).json["attempts"][0]["provenance"]
                .take();
        ["fixture_sha256", "goldens_sha256"].map(|key| provenance[key].to_string())
    };
    sandbox.fixture("ht1621-32x4", &[]);
    let first = hashes("1");
    sandbox.fixture("ht1621-32x4", &[("Generic", "Plain")]);
    let second = hashes("2");
    std::fs::create_dir_all(sandbox.path("golden/ht1621-32x4")).unwrap();
    image::GrayImage::new(32, 4).save(sandbox.path("golden/ht1621-32x4/single_write.png")).unwrap();
    let third = hashes("3");
    assert!(
        first[0] != second[0]
            && first[1] == second[1]
            && second[0] == third[0]
            && second[1] != third[1]
    );
}

#[test]
fn a_run_with_out_writes_html_and_junit_that_tell_a_failure_from_a_rig_error() {
    let sandbox = Sandbox::new();
    let outcomes = |fault: &str| {
        sandbox.lcdrig(&format!("run --module ht1621-32x4 --out out --fault {fault}"));
        let kinds =
            elements(&sandbox.read("out/junit.xml")).into_iter().map(|(element, _)| element);
        kinds
            .filter(|kind| ["failure", "error"].contains(&kind.as_str()))
            .collect::<std::collections::BTreeSet<_>>()
    };
    assert!(outcomes("link-loss").into_iter().eq(["error"]));
    assert!(outcomes("ram-stuck:9.0=0").into_iter().eq(["failure"]));
    let html = sandbox.read("out/report.html");
    assert!(
        ["expected", "actual", "diff"]
            .iter()
            .all(|name| html.contains(&format!("<figure class=\"{name}\">")))
    );
    assert!(!sandbox.path("lcdrig.db").exists());
}
