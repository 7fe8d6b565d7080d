//! Moves each bus line alone while the observer looks on, and names what is wrong with the wires.
//!
//! No controller takes one line away from idle for a read, so a module in the socket drives nothing.

use lcdrig_base::units::Time;
use lcdrig_module::fixture::Fixture;
use lcdrig_protocol::{DATA_LINES, Op};
use lcdrig_rig::dut::Dut;
use lcdrig_rig::hardware::observer::Mode;
use lcdrig_suite::bench::{Outcome, Stop};

/// Longer than a Pi's usual gaps.
const LOOK: Time = Time::ms(2);

/// Each with its lines.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    /// It does not move, or not with anything that the Pico does.
    Open(u16),
    Swap(u16),
    Short(u16),
    /// The first line's signal arrives on the second, among three or more that are mixed up.
    Crossed(u16, u16),
    Inverted(u16),
}

fn each(lines: u16) -> impl Iterator<Item = u16> {
    (0..16).map(|bit| 1 << bit).filter(move |line| lines & line != 0)
}

/// The levels at the tap, once the Pico has set these.
fn look(dut: &mut Dut, levels: u16, drive_data: bool) -> Outcome<u16> {
    dut.send(Op::Hold { levels, drive_data })?;
    dut.flush()?;
    let missing = || Stop::Error("the rig has no observer".to_owned());
    dut.observer.as_mut().ok_or_else(missing)?.start(Mode::Changes)?;
    let waited = dut.wait(LOOK);
    let recording = dut.observer.as_mut().ok_or_else(missing)?.stop()?.changes()?;
    waited?;
    let seen = recording.changes.iter().rev().find(|(_, pins)| pins.unknown != u16::MAX);
    seen.map(|(_, pins)| pins.levels)
        .ok_or_else(|| Stop::Error("the observer saw nothing".to_owned()))
}

/// Leaves the lines idle.
pub fn walk(dut: &mut Dut, fixture: &Fixture) -> Outcome<Vec<Fault>> {
    let (lines, idle) = (fixture.connector.lines(), fixture.family.idle_levels() & !DATA_LINES);
    // For each line that the Pico moved, the lines that moved with it; a short shows on one background at least.
    let mut moved = [0; 16];
    let (mut unsteady, mut wrong_at_rest) = (0, u16::MAX);
    for background in [idle, idle | DATA_LINES] {
        let at_rest = look(dut, background, true)?;
        wrong_at_rest &= at_rest ^ background;
        for line in each(lines) {
            moved[line.ilog2() as usize] |= (look(dut, background ^ line, true)? ^ at_rest) & lines;
            // An open wire without a pull follows its neighbours, and does not come back.
            unsteady |= (look(dut, background, true)? ^ at_rest) & lines;
        }
    }
    let movers = |seen: u16| {
        each(lines).filter(|line| moved[line.ilog2() as usize] & seen & !unsteady != 0).sum::<u16>()
    };
    // Two shorted lines that rest at the level that wins move only together.
    let still: u16 = each(lines & !unsteady).filter(|&line| movers(line) == 0).sum();
    let mut joined = 0;
    if still.count_ones() == 2 && still & DATA_LINES == 0 {
        joined = (look(dut, idle, false)? ^ look(dut, idle ^ still, false)?) & still;
    }
    dut.send(Op::Hold { levels: idle, drive_data: false })?;
    dut.flush()?;

    let fault = |line: u16| match movers(line) {
        0 if joined == still && still & line != 0 => Some(Fault::Short(still)),
        0 => Some(Fault::Open(line)),
        from if from == line => (wrong_at_rest & line != 0).then_some(Fault::Inverted(line)),
        from if from.count_ones() > 1 || movers(from) & from != 0 => {
            Some(Fault::Short(from | line))
        }
        from if movers(from) == line => Some(Fault::Swap(from | line)),
        from => Some(Fault::Crossed(from, line)),
    };
    let mut faults: Vec<_> = each(lines).filter_map(fault).collect();
    faults.sort();
    faults.dedup();
    Ok(faults)
}
