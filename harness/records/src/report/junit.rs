//! JUnit XML. A module's failure is a `failure`; all that the rig could not decide is an `error`.

use lcdrig_base::error::Error;
use lcdrig_base::verdict::Verdict;
use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};

use super::{Report, Row, Subject, unwritable};
use crate::record::Attempt;
use crate::record::sample::Role;

struct Suite {
    name: String,
    properties: Vec<(&'static str, String)>,
    tests: Vec<Test>,
}

struct Test {
    name: String,
    verdict: Verdict,
    message: String,
    seconds: f64,
    output: String,
}

impl Test {
    fn bare(name: String, verdict: Verdict, message: String) -> Self {
        Self { name, verdict, message, seconds: 0.0, output: String::new() }
    }
}

fn of_attempt(Attempt { summary, provenance, cases, .. }: Attempt) -> Suite {
    let mut tests: Vec<_> = (cases.into_iter())
        .map(|case| Test {
            seconds: case.rig_seconds,
            output: case.notes.join("\n"),
            ..Test::bare(case.name, case.verdict, case.message.unwrap_or_default())
        })
        .collect();
    // A kill, a cosmetic defect or a failed power-down belongs to no case.
    if tests.iter().all(|test| test.verdict != summary.verdict) {
        tests.push(Test::bare(
            "attempt".to_owned(),
            summary.verdict,
            summary.message.unwrap_or_default(),
        ));
    }
    let properties = [
        ("simulated", Some(summary.simulated.to_string())),
        ("rig", Some(summary.rig.clone())),
        ("serial", summary.serial),
        ("lot", summary.lot),
        ("supplier", summary.supplier),
        ("started", Some(summary.started.to_string())),
        ("tool", Some(provenance.tool)),
        ("firmware", provenance.firmware),
    ];
    let properties =
        properties.into_iter().filter_map(|(name, value)| Some((name, value?))).collect();
    Suite { name: format!("{}.{}", summary.rig, summary.module), properties, tests }
}

fn of_lots(report: &Report) -> Vec<Suite> {
    let suite = |view: &super::LotView| {
        let lot = &view.lot;
        let units =
            report.attempts.iter().filter(|row| lot.ids().any(|id| *id == row.attempt.batch)).map(
                |Row { attempt, role, defective }| {
                    let (serial, message) = (
                        attempt.serial.clone().unwrap_or_default(),
                        attempt.message.clone().unwrap_or_default(),
                    );
                    let test = match defective.filter(|_| attempt.verdict != Verdict::Fail) {
                        _ if *role == Some(Role::Voided) => {
                            Test::bare(serial, Verdict::NotChecked, "voided".to_owned())
                        }
                        Some(class) => Test::bare(
                            serial,
                            Verdict::Fail,
                            format!("another attempt on this unit has a {class} defect"),
                        ),
                        None => Test::bare(serial, attempt.verdict, message),
                    };
                    Test { output: role.map(|role| role.to_string()).unwrap_or_default(), ..test }
                },
            );
        let disposition = Test::bare(
            "disposition".to_owned(),
            view.verdict,
            format!("{}: {}", view.disposition, view.reason),
        );
        Suite {
            name: lot.name.clone(),
            properties: vec![
                ("simulated", lot.simulated.to_string()),
                ("supplier", lot.supplier.clone()),
                ("module", lot.module.clone()),
            ],
            tests: [Test { output: report.warnings.join("\n"), ..disposition }]
                .into_iter()
                .chain(units)
                .collect(),
        }
    };
    report.lot.iter().chain(&report.lots).map(suite).collect()
}

/// XML has no way at all to write most control characters.
fn writable(text: &str) -> String {
    text.replace(
        |character: char| {
            character.is_control() && character != '\n'
                || character > '\u{FFFD}' && character <= '\u{FFFF}'
        },
        "\u{FFFD}",
    )
}

fn counts<'a>(tests: impl Iterator<Item = &'a Test> + Clone) -> Vec<(&'static str, String)> {
    let count = |verdicts: &[Verdict]| {
        tests.clone().filter(|test| verdicts.contains(&test.verdict)).count().to_string()
    };
    vec![
        ("tests", tests.clone().count().to_string()),
        ("failures", count(&[Verdict::Fail])),
        ("errors", count(&[Verdict::Error, Verdict::Inconclusive])),
        ("skipped", count(&[Verdict::NotChecked])),
        ("time", format!("{:.3}", tests.clone().map(|test| test.seconds).sum::<f64>().abs())),
    ]
}

type Xml = Writer<Vec<u8>>;

fn element<'a>(
    xml: &'a mut Xml,
    name: &'static str,
    attributes: &[(&str, String)],
) -> quick_xml::writer::ElementWriter<'a, Vec<u8>> {
    attributes.iter().fold(xml.create_element(name), |element, (name, value)| {
        element.with_attribute((*name, writable(value).replace('\n', " ").as_str()))
    })
}

fn write_test(xml: &mut Xml, suite: &Suite, test: &Test) -> std::io::Result<()> {
    let attributes = [
        ("name", test.name.clone()),
        ("classname", suite.name.clone()),
        ("time", format!("{:.3}", test.seconds)),
    ];
    element(xml, "testcase", &attributes).write_inner_content(|xml| {
        let about = [("message", test.message.clone()), ("type", test.verdict.to_string())];
        let words = BytesText::new(&writable(&test.message)).into_owned();
        if test.verdict == Verdict::NotChecked {
            element(xml, "skipped", &about[..1]).write_empty()?;
        } else if test.verdict != Verdict::Pass {
            let name = if test.verdict == Verdict::Fail { "failure" } else { "error" };
            element(xml, name, &about).write_text_content(words)?;
        }
        if !test.output.is_empty() {
            element(xml, "system-out", &[])
                .write_text_content(BytesText::new(&writable(&test.output)))?;
        }
        Ok(())
    })?;
    Ok(())
}

fn write_suite(xml: &mut Xml, suite: &Suite) -> std::io::Result<()> {
    let attributes = [vec![("name", suite.name.clone())], counts(suite.tests.iter())].concat();
    element(xml, "testsuite", &attributes).write_inner_content(|xml| {
        element(xml, "properties", &[]).write_inner_content(|xml| {
            let mut properties = suite
                .properties
                .iter()
                .map(|(name, value)| [("name", (*name).to_owned()), ("value", value.clone())]);
            properties.try_for_each(|property| {
                element(xml, "property", &property).write_empty().map(drop)
            })
        })?;
        suite.tests.iter().try_for_each(|test| write_test(xml, suite, test))
    })?;
    Ok(())
}

pub fn render(report: &Report) -> Result<Vec<u8>, Error> {
    let mut suites: Vec<_> = match report.subject {
        Subject::Lot | Subject::Supplier => of_lots(report),
        Subject::Run | Subject::Unit | Subject::Soak => {
            let suite = |(record, row): (Result<_, Error>, &Row)| {
                let mut suite = of_attempt(record?);
                let voided = suite.tests.iter_mut().filter(|_| row.role == Some(Role::Voided));
                voided.for_each(|test| {
                    (test.verdict, test.message) = (Verdict::NotChecked, "voided".to_owned())
                });
                Ok::<_, Error>(suite)
            };
            report.records().zip(&report.attempts).map(suite).collect::<Result<_, _>>()?
        }
    };
    let corrections = report
        .corrections
        .iter()
        .map(|correction| ("correction", format!("lot {}, {correction}", correction.lot)));
    if let Some(first) = suites.first_mut() {
        first.properties.extend(corrections);
    }
    suites.extend(report.silent.iter().map(|silence| Suite {
        name: silence.rig.clone(),
        properties: vec![("rig", silence.rig.clone())],
        tests: vec![Test::bare(
            "reported".to_owned(),
            Verdict::Inconclusive,
            silence.message.clone(),
        )],
    }));
    let name = format!("{}{}", report.title, if report.simulated { " (simulated)" } else { "" });
    let attributes =
        [vec![("name", name)], counts(suites.iter().flat_map(|suite| &suite.tests))].concat();
    let mut xml = Writer::new_with_indent(Vec::new(), b' ', 1);
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None))).map_err(unwritable)?;
    element(&mut xml, "testsuites", &attributes)
        .write_inner_content(|xml| suites.iter().try_for_each(|suite| write_suite(xml, suite)))
        .map_err(unwritable)?;
    Ok(xml.into_inner())
}
