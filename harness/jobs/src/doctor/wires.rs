//! The doctor's word on the bus wires: through the observer, or through a person with a multimeter.

use lcdrig_evidence::diagnosis::Diagnosis;
use lcdrig_module::fixture::Fixture;
use lcdrig_protocol::Op;
use lcdrig_rig::dut::Dut;
use lcdrig_rig::real::RigFile;
use lcdrig_suite::bench::{Console, Outcome, Question, Stop};

use super::walk::Fault;
use crate::wiring::{ends_of, observed_at};

/// Not for hours, in case the socket is not empty after all.
const PATIENCE: std::time::Duration = std::time::Duration::from_secs(600);

fn names(fixture: &Fixture, lines: u16) -> Vec<&'static str> {
    let roles = fixture.connector.roles().into_iter();
    roles.filter(|role| role.line & lines != 0).map(|role| role.name).collect()
}

/// `rig` tells the observer's pins.
pub fn describe(fault: Fault, fixture: &Fixture, rig: &RigFile) -> Diagnosis {
    let (kind, lines, problem) = match fault {
        Fault::Open(line) => ("rig-open", line, "is open, or is shorted to a rail".to_owned()),
        Fault::Swap(lines) => ("rig-swap", lines, "are swapped".to_owned()),
        Fault::Short(lines) => ("rig-short", lines, "are shorted".to_owned()),
        Fault::Inverted(line) => ("rig-inverted", line, "is inverted".to_owned()),
        Fault::Crossed(from, to) => {
            let [from_name, to_name] = [from, to].map(|line| names(fixture, line).concat());
            ("rig-swap", from | to, format!("are mixed up, as {from_name} arrives on {to_name}"))
        }
    };
    let roles = fixture.connector.roles().into_iter().filter(|role| role.line & lines != 0);
    let paths: Vec<_> = roles
        .map(|role| {
            let tap =
                observed_at(rig, role.line).map(|tap| format!(", and on to the observer's {tap}"));
            format!("{} from {}{}", role.name, ends_of(fixture, role.line), tap.unwrap_or_default())
        })
        .collect();
    let names = names(fixture, lines);
    let message = format!("{} {problem}: check {}", names.join(" and "), paths.join("; and "));
    Diagnosis::new(fixture, kind, [names.join("+")], message)
}

/// Holds one line high at a time, and asks what the socket's pins show. The socket must be empty.
pub fn by_hand(dut: &mut Dut, fixture: &Fixture, console: &dyn Console) -> Outcome<Vec<Diagnosis>> {
    let mut faults = Vec::new();
    for role in fixture.connector.roles() {
        dut.send(Op::Hold { levels: role.line, drive_data: true })?;
        dut.flush()?;
        let pin = fixture.connector.pin_of(role.line).unwrap_or_default();
        let prompt = format!(
            "{}: is socket pin {pin} over 4 V, and are the bus pins beside it under 0.5 V? y yes, n no:",
            role.name
        );
        let (asked, mut alive) = (std::time::Instant::now(), Ok(()));
        let mut keep_waiting = || {
            alive = dut.keep_alive();
            alive.is_ok() && asked.elapsed() < PATIENCE
        };
        let key = console.ask(
            &Question { prompt: &prompt, keys: "yn", ..Question::default() },
            &mut keep_waiting,
        );
        alive?;
        if key == Some('n') {
            let message = format!(
                "{} is wrong at the socket: check {}. A low pin is open; about 2.5 V on two pins is a short; another pin high is a swap",
                role.name,
                ends_of(fixture, role.line)
            );
            faults.push(Diagnosis::new(fixture, "rig-wire", [role.name.to_owned()], message));
        } else if key.is_none() && faults.is_empty() {
            return Err(Stop::Inconclusive(format!("nobody answered for {}", role.name)));
        } else if key.is_none() {
            break;
        }
    }
    Ok(faults)
}
