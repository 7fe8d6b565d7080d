//! `lcdrig wiring`

use std::path::PathBuf;

use lcdrig_base::error::{Error, InputError};
use lcdrig_base::files;
use lcdrig_base::verdict::Verdict;
use lcdrig_controllers as controllers;
use lcdrig_jobs::rigs::RigChoice;
use lcdrig_jobs::wiring::{self, observed_at, on_pico};
use lcdrig_module::fixture::{Fixture, Pin};
use lcdrig_netlist::circuit::{Circuit, End};
use lcdrig_netlist::kits::{self, Kit, gpio_of};
use lcdrig_netlist::output::{self as forms, Format};
use lcdrig_netlist::rules::{self, Breach};
use lcdrig_protocol::DATA_LINES;
use lcdrig_protocol::pico::WiringVersion;
use lcdrig_rig::real::{RigFile, check_wiring};
use serde_json::{Value, json};

use super::output::Output;

#[derive(clap::Args)]
pub struct Args {
    /// A built-in module's id or a fixture's path [default: the rig's own]
    #[arg(long, env = "LCDRIG_MODULE")]
    module: Option<String>,
    /// `pi` or `laptop`, in place of a rig file [default: pi]
    #[arg(long)]
    kit: Option<Kit>,
    /// A rig file's path
    #[arg(long, env = "LCDRIG_RIG")]
    rig: Option<String>,
    /// Also write a drawing (.svg), a page to print (.html), a table (.csv) or a KiCad netlist (.net); may be repeated
    #[arg(long, value_name = "FILE")]
    out: Vec<PathBuf>,
}

pub fn run(args: &Args, output: Output) -> Result<Verdict, Error> {
    let formats = args.out.iter().map(|path| Format::of(path)).collect::<Result<Vec<_>, _>>()?;
    let (rig, is_kit) =
        match args.rig.as_deref().filter(|_| args.kit.is_none()).map(str::parse).transpose()? {
            Some(RigChoice::Real(file)) => (*file, false),
            _ => (wiring::kit_file(args.kit.unwrap_or(Kit::Pi))?, true),
        };
    let fixture = args.module.as_deref().map(controllers::load).transpose()?;
    let fixture = fixture.unwrap_or_else(|| rig.module.clone());
    let rig = if is_kit { wiring::kit_for(args.kit.unwrap_or(Kit::Pi), &fixture)? } else { rig };
    check_wiring(rig.profile.wiring, &fixture).map_err(InputError)?;
    let (build, differences) = wiring::build_of(&rig, &fixture);
    let mut circuit = kits::circuit(&fixture, &build);
    let breaches = rules::check(&circuit);
    circuit
        .notes
        .extend(fixture.notes.iter().cloned().chain(differences).chain(warnings(&breaches)));
    circuit.notes.extend(rig.admit(&fixture).is_err().then(|| {
        let advice = match is_kit {
            true => format!(
                "`lcdrig init --kit {} --module {}` writes a file for this one",
                build.kit, fixture.id
            ),
            false => "after rewiring, set `module` in its file".to_owned(),
        };
        format!("Rig {} is wired for {}; {advice}.", rig.name, rig.module.id)
    }));

    let title = format!("{} on rig {}", fixture.id, rig.name);
    output.say(format_args!("{title}\n"));
    let pins = socket_pins(&circuit, &fixture, &rig, output);
    let wires = forms::wire_list(&circuit);
    print_lists(&circuit, &wires, output);
    for (path, format) in args.out.iter().zip(formats) {
        files::write(path, &forms::render(&circuit, &title, format)?)?;
        output.say(format_args!("wrote {}", path.display()));
    }

    let names = |ends: &[End]| {
        let mut names: Vec<_> = ends.iter().map(|&end| circuit.name(end)).collect();
        let mut seen = std::collections::HashSet::new();
        names.retain(|name| seen.insert(name.clone()));
        names
    };
    let is_bus = |net: &str| {
        fixture.connector.roles().iter().any(|role| net.split('_').next() == Some(role.name))
    };
    let others = wires.iter().filter(|[net, ..]| !is_bus(net));
    output.object(json!({
        "module": fixture.id,
        "rig": rig.name,
        "kit": build.kit.to_string(),
        "pins": pins,
        "other_wires": Vec::from_iter(others.map(|[_, from, to]| json!({ "from": from, "to": to }))),
        "parts": Vec::from_iter(circuit.parts.iter().map(|part| json!({ "ref": part.reference, "part": part.name, "order": part.order, "purpose": part.purpose }))),
        "nets": Vec::from_iter(circuit.nets.iter().map(|net| json!({ "name": net.name, "pins": names(&net.ends) }))),
        "unused": Vec::from_iter(circuit.unused.iter().map(|&end| circuit.place(end))),
        "breaches": Vec::from_iter(breaches.iter().map(|breach| json!({ "rule": breach.rule.to_string(), "place": breach.place, "problem": breach.problem }))),
        "notes": circuit.notes,
        "files": Vec::from_iter(args.out.iter().map(|path| path.to_string_lossy())),
    }));
    Ok(Verdict::Pass)
}

/// One for each rule that is broken.
fn warnings(breaches: &[Breach]) -> impl Iterator<Item = String> {
    breaches.chunk_by(|one, next| one.rule == next.rule).map(|of_rule| {
        let Breach { rule, place, problem } = &of_rule[0];
        let more = if of_rule.len() > 1 {
            format!(", and so in {} more places", of_rule.len() - 1)
        } else {
            String::new()
        };
        format!("WARNING: this circuit breaks the rule `{rule}`. At {place}, {problem}{more}.")
    })
}

/// Prints the module's pins, and returns them for the JSON.
fn socket_pins(circuit: &Circuit, fixture: &Fixture, rig: &RigFile, output: Output) -> Vec<Value> {
    let mut rows = vec![["pin", "name", "goes to", "Pico", "observer"].map(str::to_owned).to_vec()];
    let mut pins = Vec::new();
    for (number, pin) in &fixture.connector.pins {
        let (to, gpio, observer) = match pin {
            Pin::Signal(role) => {
                let lines = if role.line & DATA_LINES != 0 { "data" } else { "control" };
                let side =
                    if rig.profile.wiring == WiringVersion::One { "shifter B" } else { "buffer Y" };
                let to = format!("{lines} {side}{0}, from A{0}", role.line.ilog2() % 8 + 1);
                (to, Some(gpio_of(role.line)), observed_at(rig, role.line))
            }
            Pin::Other { .. } => {
                let net =
                    circuit.find(&format!("LCD.{number}")).and_then(|end| circuit.net_of(end));
                (net.map_or("nothing".to_owned(), |net| format!("net {}", net.name)), None, None)
            }
        };
        pins.push(json!({ "pin": number, "name": pin.name(), "to": to, "pico_gpio": gpio, "observer": observer }));
        rows.push(vec![
            number.to_string(),
            pin.name().to_owned(),
            to,
            gpio.map(on_pico).unwrap_or_default(),
            observer.unwrap_or_default(),
        ]);
    }
    output.table("", &rows);
    pins
}

fn print_lists(circuit: &Circuit, wires: &[[String; 3]], output: Output) {
    let heading = |words: [&str; 3]| [words.map(str::to_owned).to_vec()].into_iter();
    let items = forms::shopping_list(circuit).into_iter();
    let items = items
        .map(|item| vec![item.references.join(" "), item.name.to_owned(), item.order.to_owned()]);
    output.say("");
    output.table("", &heading(["parts", "what", "order"]).chain(items).collect::<Vec<_>>());
    output.say("");
    output.table(
        "",
        &heading(["net", "from", "to"])
            .chain(wires.iter().map(|wire| wire.to_vec()))
            .collect::<Vec<_>>(),
    );
    output.say("");
    circuit.notes.iter().for_each(|note| output.say(format_args!("- {note}")));
}
