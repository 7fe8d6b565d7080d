//! `lcdrig modules`

use lcdrig_base::error::Error;
use lcdrig_base::verdict::Verdict;
use lcdrig_controllers as controllers;
use lcdrig_module::fixture::{self, Fixture};
use serde_json::{Value, json};

use super::output::Output;

#[derive(clap::Args)]
pub struct Args {
    /// The module to show: an id or a fixture's path
    #[arg(conflicts_with = "module")]
    name: Option<String>,
    /// The same, as an option
    #[arg(long)]
    module: Option<String>,
    /// Print the fixture's file, as a start for one of your own
    #[arg(long)]
    yaml: bool,
}

pub fn run(args: &Args, output: Output) -> Result<Verdict, Error> {
    match args
        .name
        .as_ref()
        .or(args.module.as_ref())
        .map(|name| controllers::load(name))
        .transpose()?
    {
        Some(Fixture { document, .. }) if args.yaml => {
            output.say(document.text.trim_end());
            output.object(json!({ "yaml": document.text }));
        }
        Some(fixture) => {
            show(&fixture, output);
            output.object(details(&fixture));
        }
        None if args.yaml => {
            return Err(lcdrig_base::error::InputError(
                "--yaml needs a module; name one".to_owned(),
            )
            .into());
        }
        None => list(&controllers::built_in()?, output),
    }
    Ok(Verdict::Pass)
}

fn summary(fixture: &Fixture) -> Value {
    json!({
        "id": fixture.id,
        "controller": fixture.family.name,
        "width": fixture.glass.width,
        "height": fixture.glass.height,
        "description": fixture.description,
        "sheet": fixture.sheet,
    })
}

fn list(fixtures: &[Fixture], output: Output) {
    let row = |fixture: &Fixture| {
        vec![fixture.id.clone(), fixture.family.name.to_owned(), fixture.description.clone()]
    };
    output.table("", &fixtures.iter().map(row).collect::<Vec<_>>());
    output.object(json!({ "modules": fixtures.iter().map(summary).collect::<Vec<_>>() }));
}

fn details(fixture: &Fixture) -> Value {
    let pins = fixture
        .connector
        .pins
        .iter()
        .map(|(number, pin)| json!({ "pin": number, "name": pin.name() }));
    let timing = fixture.timing.0.iter().map(|limit| {
        json!({
            "name": limit.kind.name,
            "side": limit.kind.side(),
            "bound": limit.bound,
            "limit_ns": limit.value.as_ns(),
            "drive_ns": limit.drive.as_ns(),
            "source": limit.source,
            "conflict": limit.conflict,
        })
    });
    let switches = (controllers::replica(fixture).switches.iter()).map(
        |switch| json!({ "name": switch.name, "values": switch.listed(), "about": switch.about }),
    );
    let mut details = summary(fixture);
    details["pins"] = pins.collect();
    details["timing"] = timing.collect();
    let segments = fixture.segments().into_iter().flat_map(|glass| &glass.segments);
    details["segments"] = segments.map(|segment| segment.name.as_str()).collect();
    let rating = fixture.supply.current.as_ref();
    details["current"] = json!({
        "typical_ma": rating.and_then(|rating| rating.typical).map(|typical| typical.0 * 1e3),
        "limit_ma": fixture.supply.current_limit().map(|limit| limit.most().0 * 1e3),
    });
    details["notes"] = json!(fixture.notes);
    details["switches"] = switches.collect();
    details
}

/// A source and what disagrees with it.
fn provenance(source: &Option<String>, conflict: &Option<String>) -> String {
    [source, conflict].into_iter().flatten().cloned().collect::<Vec<_>>().join("; but ")
}

fn show(fixture: &Fixture, output: Output) {
    let section = |title: &str, rows: Vec<Vec<String>>| {
        if !rows.is_empty() {
            output.say(format_args!("\n{title}"));
            output.table("  ", &rows);
        }
    };
    output.say(format_args!("{}: {}", fixture.id, fixture.description));
    let glass = &fixture.glass;
    let mut facts = vec![
        ("sheet", fixture.sheet.clone().unwrap_or_else(|| "none: a generic module".to_owned())),
        ("controller", fixture.family.name.to_owned()),
        (
            "glass",
            fixture::sourced(format!("{} x {}", glass.width, glass.height), glass.source.as_ref()),
        ),
    ];
    facts.extend(fixture.chip.clone());
    output.table(
        "  ",
        &facts.into_iter().map(|(name, fact)| vec![name.to_owned(), fact]).collect::<Vec<_>>(),
    );

    let pins = fixture.connector.pins.iter().map(|(number, pin)| {
        vec![number.to_string(), pin.name().to_owned(), pin.purpose().to_owned()]
    });
    section(
        &fixture::sourced("Connector".to_owned(), fixture.connector.source.as_ref()),
        pins.collect(),
    );
    let limits = fixture.timing.0.iter().map(|limit| {
        let driven = if limit.drive == limit.value {
            String::new()
        } else {
            format!(", driven at {}", limit.drive)
        };
        let figure = format!("{} {}{driven}", limit.bound, limit.value);
        vec![
            limit.kind.name.to_owned(),
            limit.kind.side().to_string(),
            figure,
            provenance(&limit.source, &limit.conflict),
        ]
    });
    section("Timing", limits.collect());
    let supply = &fixture.supply;
    let voltage = supply
        .voltage
        .iter()
        .map(|rating| vec![rating.to_string(), provenance(&rating.source, &rating.conflict)]);
    let current = supply
        .current
        .iter()
        .map(|rating| vec![rating.to_string(), provenance(&rating.source, &rating.conflict)]);
    section("Supply", voltage.chain(current).collect());
    let tests = fixture.reliability.iter().map(|test| {
        vec![test.name.clone(), format!("{test} ({})", provenance(&test.source, &test.conflict))]
    });
    section("Reliability", tests.collect());
    let inspection = &fixture.inspection;
    let level = inspection.level.map(|level| vec!["level".to_owned(), level.to_string()]);
    let defects =
        inspection.defects().map(|defect| vec![defect.name, defect.class.to_string(), defect.what]);
    section(
        &fixture::sourced("Inspection".to_owned(), inspection.source.as_ref()),
        level.into_iter().chain(defects).collect(),
    );
    section("Notes", fixture.notes.iter().map(|note| vec![format!("- {note}")]).collect());
    let switches = controllers::replica(fixture).switches.iter().map(|switch| {
        vec![format!("{}={}", switch.name, switch.listed().join("|")), switch.about.to_owned()]
    });
    section("Model switches (the first value is the default)", switches.collect());
}
