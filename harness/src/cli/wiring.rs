//! `lcdrig wiring`

use lcdrig_base::error::Error;
use lcdrig_base::verdict::Verdict;
use lcdrig_controllers as controllers;
use lcdrig_jobs::rigs::RigChoice;
use lcdrig_module::fixture::Pin;
use lcdrig_protocol::DATA_LINES;
use lcdrig_protocol::pico::{
    CONTROL_DISABLE, DATA_DIRECTION, DATA_DISABLE, FIRST_LINE, LOOP, UART_RX, UART_TX,
};
use lcdrig_rig::real::{MeterSource, ObserverSection, PowerSwitch, RigFile};
use serde_json::json;

use super::output::Output;

/// The header pin of each GPIO, from 0.
const PICO_HEADER: [u8; 21] =
    [1, 2, 4, 5, 6, 7, 9, 10, 11, 12, 14, 15, 16, 17, 19, 20, 21, 22, 24, 25, 26];
const PI_HEADER: [u8; 28] = [
    27, 28, 3, 5, 7, 29, 31, 26, 24, 21, 19, 23, 32, 33, 8, 10, 36, 11, 12, 35, 38, 40, 15, 16, 18,
    22, 37, 13,
];

#[derive(clap::Args)]
pub struct Args {
    /// A built-in module's id or a fixture's path [default: the rig's own]
    #[arg(long, env = "LCDRIG_MODULE")]
    module: Option<String>,
    /// A rig file's path [default: the reference rig]
    #[arg(long, env = "LCDRIG_RIG")]
    rig: Option<String>,
}

fn pico(gpio: u8) -> String {
    format!("GP{gpio} (pin {})", PICO_HEADER[usize::from(gpio)])
}

fn pi(gpio: u8) -> String {
    format!("GPIO{gpio} (pin {})", PI_HEADER[usize::from(gpio)])
}

fn observed_by(rig: &RigFile, line: u16) -> Option<String> {
    match rig.observer.as_ref()? {
        ObserverSection::Pi { wiring, .. } => {
            wiring.iter().find(|(wired, _)| *wired == line).map(|&(_, gpio)| pi(gpio))
        }
        ObserverSection::Sigrok { channels, .. } => {
            channels.iter().find(|(wired, _)| *wired == line).map(|(_, name)| name.clone())
        }
    }
}

fn destination(name: &str) -> &'static str {
    match name {
        "VSS" | "FG" => "ground",
        "VDD" => "the switched 5 V, after the shunt",
        "V0" => "the wiper of the contrast potentiometer",
        "VEE" => "the contrast potentiometer only; never 5 V or ground",
        "NC" => "nothing",
        _ => "nothing, while current is judged",
    }
}

pub fn run(args: &Args, output: Output) -> Result<Verdict, Error> {
    let rig = match args.rig.as_deref().map(str::parse).transpose()? {
        Some(RigChoice::Real(file)) => *file,
        _ => RigFile::load(lcdrig_rig::real::PI_KIT.0, controllers::load)?,
    };
    let fixture = args
        .module
        .as_deref()
        .map(controllers::load)
        .transpose()?
        .unwrap_or_else(|| rig.module.clone());

    let mut rows = vec![["pin", "name", "goes to", "Pico", "observer"].map(str::to_owned).to_vec()];
    let mut pins = Vec::new();
    for (number, pin) in &fixture.connector.pins {
        let (to, gpio, observer) = match pin {
            Pin::Signal(role) => {
                let (bit, shifter) = (
                    role.line.ilog2() as u8,
                    if role.line & DATA_LINES != 0 { "data" } else { "control" },
                );
                (
                    format!("{shifter} shifter B{0}, from A{0}", bit % 8 + 1),
                    Some(FIRST_LINE + bit),
                    observed_by(&rig, role.line),
                )
            }
            Pin::Other { name, .. } => (destination(name).to_owned(), None, None),
        };
        pins.push(json!({ "pin": number, "name": pin.name(), "to": to, "pico_gpio": gpio, "observer": observer }));
        rows.push(vec![
            number.to_string(),
            pin.name().to_owned(),
            to,
            gpio.map(pico).unwrap_or_default(),
            observer.unwrap_or_default(),
        ]);
    }
    let mut others = vec![
        (format!("Pico {}", pico(DATA_DIRECTION)), "data shifter DIR"),
        (format!("Pico {}", pico(DATA_DISABLE)), "data shifter /OE, with 4.7k to 3.3 V"),
        (
            format!("Pico {}", pico(CONTROL_DISABLE)),
            "control shifter /OE, with 4.7k to 3.3 V; its DIR goes to 3.3 V",
        ),
        (format!("Pico {}", pico(UART_TX)), "the probe's UART RX"),
        (format!("Pico {}", pico(UART_RX)), "the probe's UART TX"),
    ];
    let looped =
        controllers::subject(&fixture).driver.status_read().filter(|_| rig.profile.has_loop);
    let loop_from = looped.and_then(|read| fixture.connector.pin_of(read.strobe)).map(|pin| {
        format!("the delay loop: from the module's pin {pin}, along the cable and through a third shifter, B to A")
    });
    others.extend(loop_from.as_deref().map(|from| (format!("Pico {}", pico(LOOP)), from)));
    if let PowerSwitch::Gpio { pin, .. } = rig.power {
        others.push((format!("Pi {}", pi(pin)), "the load switch's enable"));
    }
    if matches!(&rig.meter, Some(MeterSource::Ina226(chip)) if chip.bus == 1) {
        others.extend([
            (format!("Pi {}", pi(2)), "INA226 SDA"),
            (format!("Pi {}", pi(3)), "INA226 SCL"),
        ]);
    }
    let mut notes = fixture.notes.clone();
    notes.push(
        "A Pi's pins are not 5 V tolerant: the observer goes through a 74LVC245A on 3.3 V."
            .to_owned(),
    );
    notes.extend(rig.admit(&fixture).is_err().then(|| {
        format!(
            "Rig {} is wired for {}; after rewiring, set `module` in its file.",
            rig.name, rig.module.id
        )
    }));

    output.say(format_args!("{} on rig {}\n", fixture.id, rig.name));
    output.table("", &rows);
    output.say("");
    output.table(
        "",
        &others.iter().map(|(from, to)| vec![from.clone(), (*to).to_owned()]).collect::<Vec<_>>(),
    );
    output.say("");
    notes.iter().for_each(|note| output.say(format_args!("- {note}")));
    let others: Vec<_> =
        others.iter().map(|(from, to)| json!({ "from": from, "to": to })).collect();
    output.object(json!({ "module": fixture.id, "rig": rig.name, "pins": pins, "other_wires": others, "notes": notes }));
    Ok(Verdict::Pass)
}
