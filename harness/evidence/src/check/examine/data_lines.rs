//! Data lines that are stuck, shorted, or driven from both ends.

use super::Clues;
use super::clues::{IDLE, level_name};
use crate::check::{Cause, Certainty, Traffic};

pub fn contention(clues: &Clues) -> Option<Cause> {
    let (echoes, reads) = (&clues.log.echoes, &clues.log.reads);
    let in_data_reads = echoes.of_data >= 2 && echoes.of_data * 5 >= reads.mismatched * 4;
    let at = echoes.of_status.or(reads
        .first_mismatches
        .first()
        .filter(|_| in_data_reads)
        .map(|&(at, _)| at))?;
    let doubt = match echoes.has_answer {
        true => "",
        false => ". A module that is dead or not powered looks the same, on a bus that floats",
    };
    let places: Vec<_> = clues.fixture.family.data.iter().map(|role| role.name).collect();
    let lines = if let [only] = places[..] { only } else { "DB0 to DB7" };
    let message = format!(
        "reads give back what was last written, so the host still drives {lines} while the module answers. Make the port an input before each read{doubt}"
    );
    Some(Cause {
        places,
        ..Cause::new("bus-contention", Certainty::proven_if(echoes.has_answer), Some(at), message)
    })
}

/// Plain pictures have few different bytes, in which bits go together by chance. So it takes either
/// many bytes, or unknown commands that these very lines account for.
pub fn stuck_or_shorted(clues: &Clues, traffic: &dyn Traffic) -> Option<Cause> {
    const MANY_BYTES: u32 = 24;
    const WITH_OTHER_TROUBLE: u32 = 12;
    traffic.wiring()?;
    let sense = &clues.log.sense;
    let always = |mask: u8, patterns: &[u8]| {
        sense.written.iter().all(|byte| patterns.contains(&(byte & mask)))
    };
    let is_stuck = |&bit: &u8| always(bit, &[0]) || always(bit, &[bit]);
    let bits = || (0..8).map(|index| 1_u8 << index);
    let moving = || bits().filter(|bit| !is_stuck(bit));
    let pairs = moving()
        .flat_map(|one| moving().filter(move |&other| other > one).map(move |other| one | other));
    // Only a whole set-up is sure to move every line.
    let stuck = bits().filter(is_stuck).filter(|_| sense.has_set_up() || sense.odd() > 1);
    let mut suspects: Vec<u8> =
        stuck.chain(pairs.filter(|&pair| always(pair, &[0, pair]))).collect();

    let mends = |&lines: &u8| {
        let flips = || bits().filter(|bit| bit & lines != 0);
        sense.unknown_commands.iter().all(|byte| flips().any(|bit| traffic.is_command(byte ^ bit)))
    };
    let is_mended = sense.unknown_commands.count() > 0 && suspects.iter().any(mends);
    if is_mended {
        suspects.retain(mends);
    }
    let is_plain = sense.data.count() >= MANY_BYTES;
    let has_trouble = sense.odd() > 1 || clues.log.reads.mismatched > 0;
    let least_bytes = match sense.unknown_commands.count() {
        2.. if is_mended => 4,
        1 if is_mended => 8,
        0 if has_trouble => WITH_OTHER_TROUBLE,
        _ => u32::MAX,
    };
    let is_enough = is_plain || sense.written.count() >= least_bytes;
    let (&[lines], true) = (&suspects[..], is_enough) else { return None };
    let (places, pins) = (clues.names(lines.into()), clues.pins(lines.into()));
    let effect = match sense.unknown_commands.iter().next() {
        Some(byte) => format!(", and {byte:#04X} arrives as a command"),
        None => String::new(),
    };
    let (kind, message) = match places[..] {
        [name] => (
            IDLE,
            format!(
                "{name} is {} in every byte written{effect}. Check the wire to {pins}, the port's direction, and the probe",
                level_name(always(lines, &[lines]))
            ),
        ),
        _ => (
            "data-short",
            format!(
                "{} are equal in every byte written{effect}. Look for a short between {pins}, or two probes on one wire",
                places.join(" and ")
            ),
        ),
    };
    let certainty = Certainty::proven_if(
        is_mended && sense.written.count() >= WITH_OTHER_TROUBLE || is_plain && has_trouble,
    );
    Some(Cause {
        places,
        ..Cause::new(kind, certainty, sense.first_odd.or(clues.activity.first_change), message)
    })
}
