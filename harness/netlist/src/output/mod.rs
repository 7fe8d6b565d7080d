//! A circuit as a drawing, a page to print, a table and a KiCad netlist.

mod drawing;

use std::path::Path;

use lcdrig_base::error::InputError;
use lcdrig_base::files;
use minijinja::value::Serde;
use minijinja::{AutoEscape, Environment, context};
use serde::Serialize;

use crate::circuit::{Circuit, End};

#[derive(Clone, Copy)]
pub enum Format {
    Svg,
    Html,
    Csv,
    KiCad,
}

impl Format {
    pub fn of(path: &Path) -> Result<Self, InputError> {
        let formats =
            [("svg", Self::Svg), ("html", Self::Html), ("csv", Self::Csv), ("net", Self::KiCad)];
        let found = formats.into_iter().find(|(end, _)| files::has_extension(path, end));
        let unknown = || InputError::in_file(path, "end the name with .svg, .html, .csv or .net");
        found.map(|(_, format)| format).ok_or_else(unknown)
    }
}

/// All the parts that one order number buys.
#[derive(Serialize)]
pub struct Item<'a> {
    pub references: Vec<&'a str>,
    pub name: &'a str,
    pub order: &'a str,
    pub purposes: Vec<String>,
}

pub fn shopping_list(circuit: &Circuit) -> Vec<Item<'_>> {
    let mut items: Vec<Item> = Vec::new();
    for part in &circuit.parts {
        let purpose = format!("{}: {}", part.reference, part.purpose);
        match items.iter_mut().find(|item| item.name == part.name) {
            Some(item) => {
                item.references.push(&part.reference);
                item.purposes.push(purpose);
            }
            None => items.push(Item {
                references: vec![&part.reference],
                name: &part.name,
                order: part.order,
                purposes: vec![purpose],
            }),
        }
    }
    items
}

/// Each wire's net and its two ends.
pub fn wire_list(circuit: &Circuit) -> Vec<[String; 3]> {
    let wires = circuit.wires().into_iter();
    let far = |to: Option<End>, net: &str| {
        to.map_or_else(|| format!("the {net} rail"), |to| circuit.place(to))
    };
    wires
        .map(|wire| [wire.net.name.clone(), circuit.place(wire.from), far(wire.to, &wire.net.name)])
        .collect()
}

pub fn render(circuit: &Circuit, title: &str, format: Format) -> Result<Vec<u8>, InputError> {
    let unwritable =
        |error: &dyn std::error::Error| InputError(format!("cannot write the wiring: {error}"));
    match format {
        Format::Svg => page(circuit, title, "drawing.svg").map_err(|error| unwritable(&error)),
        Format::Html => page(circuit, title, "page.html").map_err(|error| unwritable(&error)),
        Format::Csv => table(circuit).map_err(|error| unwritable(&error)),
        Format::KiCad => Ok(kicad(circuit, title).into_bytes()),
    }
}

fn page(circuit: &Circuit, title: &str, template: &str) -> Result<Vec<u8>, minijinja::Error> {
    let mut environment = Environment::new();
    environment.set_auto_escape_callback(|_| AutoEscape::Html);
    environment.add_template("drawing.svg", include_str!("drawing.svg"))?;
    environment.add_template("page.html", include_str!("page.html"))?;
    let values = context! {
        title,
        drawing => Serde(drawing::lay_out(circuit)),
        items => Serde(shopping_list(circuit)),
        wires => Serde(wire_list(circuit)),
        notes => Serde(&circuit.notes),
    };
    Ok(environment.get_template(template)?.render(values)?.into_bytes())
}

/// The parts and then the wires.
fn table(circuit: &Circuit) -> Result<Vec<u8>, csv::Error> {
    let mut table = csv::Writer::from_writer(Vec::new());
    let parts = circuit
        .parts
        .iter()
        .map(|part| ["part", &part.reference, &part.name, part.order, "", "", ""]);
    let wires = wire_list(circuit);
    let wires = wires.iter().map(|[net, from, to]| ["wire", "", "", "", net, from, to]);
    let as_text = |cell: &str| {
        format!("{}{cell}", if cell.starts_with(files::FORMULA_SIGNS) { "'" } else { "" })
    };
    for row in [["kind", "ref", "part", "order", "net", "from", "to"]]
        .into_iter()
        .chain(parts)
        .chain(wires)
    {
        table.write_record(row.map(as_text))?;
    }
    table.into_inner().map_err(|error| error.into_error().into())
}

fn kicad(circuit: &Circuit, title: &str) -> String {
    let quoted = |text: &str| {
        format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', " "))
    };
    let mut text = format!(
        "(export (version \"E\")\n  (design (source {}) (tool \"lcdrig\"))\n  (components",
        quoted(title)
    );
    for part in &circuit.parts {
        let [reference, value, footprint, order] =
            [&part.reference, &part.name, part.footprint, part.order].map(quoted);
        text += &format!(
            "\n    (comp (ref {reference}) (value {value}) (footprint {footprint}) (fields (field (name \"MPN\") {order})))"
        );
    }
    text += ")\n  (nets";
    for (code, net) in (1..).zip(&circuit.nets) {
        text += &format!("\n    (net (code \"{code}\") (name {})", quoted(&net.name));
        for &end in &net.ends {
            let pin = circuit.pin(end);
            let [reference, number, name] =
                [&circuit.part(end).reference, &pin.number, &pin.name].map(|text| quoted(text));
            text +=
                &format!("\n      (node (ref {reference}) (pin {number}) (pinfunction {name}))");
        }
        text += ")";
    }
    text + "))\n"
}
