//! A fault dictionary, for a bus too broken to carry commands.
//!
//! One fixed run of bus cycles gives the module's signature. The same run on a model with each
//! candidate defect gives that defect's, once for each of several settings of the model's switches,
//! so that only what all real chips should agree on carries weight.

use lcdrig_base::units::Time;
use lcdrig_evidence::diagnosis::Diagnosis;
use lcdrig_protocol::DATA_LINES;
use lcdrig_protocol::pico::WiringVersion;
use lcdrig_rig::dut::Dut;

use super::wording;
use crate::bench::{Bench, Outcome, Subject, Suspect};
use crate::cases::margin;

const VARIANTS: usize = 6;
/// Candidates this close in log-likelihood, in bits, look the same from the bus.
const TOO_CLOSE: f64 = 10.0;
/// How likely a bit is to differ from what every variant gave.
const SURPRISE: f64 = 0.002;
/// How likely a chip is, at each byte, to stop following one variant and follow another.
const DRIFT: f64 = 0.02;

/// The likelier first, where nothing else tells them apart.
fn candidates(subject: &Subject) -> Vec<Suspect> {
    let fixture = &subject.fixture;
    let anatomy = fixture.anatomy;
    let lines: Vec<u16> = fixture.connector.roles().iter().map(|role| role.line).collect();
    let data = || lines.iter().copied().filter(|line| line & DATA_LINES != 0);
    let pairs = || {
        data()
            .flat_map(|one| data().filter(move |&other| other > one).map(move |other| one | other))
    };

    let mut suspects = vec![Suspect::Absent];
    suspects.extend((0..anatomy.chips).map(Suspect::ChipDead));
    suspects.extend(
        [("busy-stuck", Suspect::BusyStuck), ("reset-stuck", Suspect::ResetStuck)]
            .into_iter()
            .filter_map(|(kind, suspect)| {
                anatomy.special_faults.contains(&kind).then_some(suspect)
            }),
    );
    suspects.extend(
        lines
            .iter()
            .flat_map(|&line| [false, true].map(|level| Suspect::LineStuck { line, level })),
    );
    suspects.push(Suspect::LinesInverted { lines: anatomy.select_lines });
    suspects.extend(data().map(|line| Suspect::LineOpen { line }));
    suspects.extend(
        pairs()
            .flat_map(|lines| [false, true].map(|winner| Suspect::LinesShorted { lines, winner })),
    );
    suspects.extend(pairs().map(|lines| Suspect::LinesSwapped { lines }));
    suspects.extend(
        (0..anatomy.cells.next_power_of_two().ilog2() as u8)
            .map(|line| Suspect::AddressStuck { line }),
    );
    suspects.extend(subject.diagnoser.signature_opcodes().into_iter().map(Suspect::OpcodeDead));
    suspects
}

fn take_slowly(subject: &Subject, dut: &mut Dut) -> Outcome<Vec<u8>> {
    dut.configure(subject.driver.config(&|interval| margin::relaxed(&subject.fixture, interval)))?;
    subject.diagnoser.signature(dut)
}

/// How well a candidate explains what was seen.
struct Fit {
    /// The negative log-likelihood, in bits.
    cost: f64,
    /// The bits on which every variant says otherwise.
    contradictions: u32,
}

fn fit(
    subject: &Subject,
    wiring: WiringVersion,
    suspect: Option<Suspect>,
    seen: &[u8],
) -> Outcome<Fit> {
    // For each byte, the bits in which each variant differs from what was seen.
    let mut differences = vec![[0_u8; VARIANTS]; seen.len()];
    for variant in 0..VARIANTS {
        let mut dut = subject.dut_on(subject.twins.open(suspect, variant, wiring)?);
        // The signature is taken slowly, so the wires' delay does not matter.
        dut.profile.has_loop = false;
        dut.power_up()?;
        // So that the variants do not all catch a blink in the same phase.
        dut.wait(Time::ms(45) * variant as i64)?;
        let predicted = take_slowly(subject, &mut dut)?;
        for ((difference, predicted), seen) in differences.iter_mut().zip(predicted).zip(seen) {
            difference[variant] = predicted ^ seen;
        }
    }
    let contradictions = differences.iter().map(|byte| in_all(byte).count_ones()).sum();
    Ok(Fit { cost: cost(&differences), contradictions })
}

fn in_all(bytes: &[u8; VARIANTS]) -> u8 {
    bytes.iter().fold(0xFF, |all, byte| all & byte)
}

/// A chip may follow one variant for a stretch, or only do what they all agree on. Each of these
/// explanations is weighted by how well it has done so far.
fn cost(differences: &[[u8; VARIANTS]]) -> f64 {
    const EVEN: f64 = 1.0 / (VARIANTS + 1) as f64;
    let (mut weights, mut cost) = ([EVEN; VARIANTS + 1], 0.0);
    let surprise = |bits: u8| SURPRISE.powi(bits.count_ones() as i32);
    for byte in differences {
        let (wrong, right) = (in_all(byte), in_all(&byte.map(|bits| !bits)));
        let by_agreement = surprise(wrong) * 0.5_f64.powi((wrong | right).count_zeros() as i32);
        let likelihoods = byte.map(surprise).into_iter().chain([by_agreement]);
        weights.iter_mut().zip(likelihoods).for_each(|(weight, likelihood)| *weight *= likelihood);
        let total: f64 = weights.iter().sum();
        cost -= total.log2();
        weights = weights.map(|weight| weight / total * (1.0 - DRIFT) + DRIFT * EVEN);
    }
    cost
}

pub fn look_up(bench: &mut Bench) -> Outcome<Vec<Diagnosis>> {
    let (subject, wiring) = (bench.subject, bench.dut.profile.wiring);
    if subject.fixture.lacks_reset_pin() {
        // The models start afresh, and nothing else undoes what a broken bus has told the chip.
        bench.dut.power_up()?;
    }
    let seen = take_slowly(subject, bench.dut)?;
    let healthy = fit(subject, wiring, None, &seen)?;
    if healthy.contradictions == 0 {
        return Ok(Vec::new());
    }
    let fits = candidates(subject)
        .into_iter()
        .map(|suspect| Ok((suspect, fit(subject, wiring, Some(suspect), &seen)?)));
    let mut fits = fits.collect::<Outcome<Vec<_>>>()?;
    // A candidate must explain most of what is wrong, and not merely be the least bad.
    fits.retain(|(_, fit)| {
        fit.contradictions * 3 < healthy.contradictions && fit.cost + TOO_CLOSE < healthy.cost
    });
    let best = fits.iter().map(|(_, fit)| fit.cost).fold(f64::INFINITY, f64::min);
    let likely = fits.into_iter().filter(|(_, fit)| fit.cost <= best + TOO_CLOSE);
    let mut causes: Vec<_> =
        likely.map(|(suspect, _)| wording::of_suspect(subject, suspect)).collect();
    causes.dedup_by(|one, other| one.message == other.message);
    // Only a look at the rest of the RAM tells a stuck address line from a chip that is too small.
    if causes.iter().all(|cause| cause.kind == "addr-stuck") {
        causes.clear();
    }
    Ok(causes)
}
