//! Simulated units for a demonstration. Each follows from the seed and its serial, so a retest agrees.

use fastrand::Rng;
use lcdrig_base::units::Percent;
use lcdrig_controllers as controllers;
use lcdrig_module::fixture::Fixture;
use lcdrig_records::record::lot::Lot;
use lcdrig_sim::unit::{Fault, Scenario};

use super::Scan;

/// A defect that someone picks for the next simulated unit.
#[derive(Clone, Copy, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Staged {
    DeadDot,
    MissingLine,
    Bridge,
    BadSeat,
}

impl Staged {
    pub(super) fn fault(self, fixture: &Fixture) -> Option<Fault> {
        let (width, height) = fixture.screen_size;
        let fault = match (self, fixture.segments()) {
            (Self::BadSeat, _) => "absent".to_owned(),
            (Self::Bridge, _) => {
                let roles = fixture.connector.roles();
                let [one, other] = [roles.len() / 4, roles.len() / 4 + 1].map(|at| roles[at].name);
                format!("data-short:{one}+{other}")
            }
            (_, Some(glass)) => format!("glass-segment:{}", glass.segments.first()?.name),
            (Self::DeadDot, None) => format!("glass-dot:{},{}", width / 3, height / 3),
            (Self::MissingLine, None) => format!("glass-row:{}", height / 3),
        };
        fault.parse().ok()
    }
}

fn random_for(seed: u64, name: &str) -> Rng {
    Rng::with_seed(seed << 32 ^ u64::from(lcdrig_protocol::frame::CRC32.checksum(name.as_bytes())))
}

/// The lot's serials, in the order of a random draw.
pub fn scans(lot: &Lot, seed: u64) -> Vec<Scan> {
    let (mut random, mut drawn) = (random_for(seed, &lot.id), std::collections::HashSet::new());
    let numbers = std::iter::repeat_with(|| random.u32(1..=lot.terms.size))
        .filter(|&number| drawn.insert(number));
    let scan = |number| Scan::of(format!("{}-{number:04}", lot.name));
    numbers.take(lot.sample_size().min(1_000_000) as usize).map(scan).collect()
}

/// `base`, with this unit's own speed, current and contrast, and at this rate a defect.
pub fn unit(
    base: &Scenario,
    fixture: &Fixture,
    lot: &Lot,
    serial: &str,
    Percent(rate): Percent,
) -> Scenario {
    let (mut of_lot, mut random) =
        (random_for(base.seed, &lot.id), random_for(base.seed, &lot.unit_key(serial)));
    // Lots differ from each other about as much as their units do.
    let mut around = |middle: f64, spread: f64| {
        middle + spread * (of_lot.f64() + random.f64() + random.f64() - 1.5)
    };
    let speed = format!("speed={:.0}%", around(65.0, 14.0));
    let typical = fixture.supply.current.as_ref().and_then(|rating| rating.typical);
    let mut faults = vec![format!("low-contrast:{:.0}%", around(88.0, 7.0))];
    let current =
        typical.map(|typical| format!("current={:.3}mA", typical.0 * 1e3 * around(1.0, 0.1)));

    let is_defective = random.f64() * 100.0 < rate;
    let (width, height) = fixture.screen_size;
    let (x, y) = (random.usize(..width), random.usize(..height));
    let mut defects = match fixture.segments() {
        Some(glass) => vec![
            format!(
                "glass-segment:{}",
                glass.segments[random.usize(..glass.segments.len())].name
            );
            3
        ],
        None => vec![
            format!("glass-dot:{x},{y}"),
            format!("glass-dot:{x},{y}=1"),
            format!("glass-row:{y}"),
            format!("glass-col:{x}"),
        ],
    };
    if fixture.anatomy.is_readable {
        let anatomy = fixture.anatomy;
        defects.push(format!(
            "ram-stuck:{}.{}=1",
            random.usize(..anatomy.cells),
            random.u8(..anatomy.cell_bits)
        ));
        let access = fixture.timing.limit(lcdrig_module::signal::Interval::Access);
        defects.extend(access.map(|limit| format!("slow-read:{}ns", limit.value.whole_ns() + 10)));
    }
    faults.extend(random.choice(defects).filter(|_| is_defective));

    let mut scenario = Scenario { seed: random.u64(..), ..base.clone() };
    let settings = current
        .into_iter()
        .chain([speed])
        .filter_map(|setting| controllers::setting(&setting).ok());
    settings.for_each(|setting| scenario.switches.set_if_unset(setting));
    // The user's own faults come last, and so prevail.
    scenario.faults.splice(0..0, faults.iter().filter_map(|fault| fault.parse::<Fault>().ok()));
    scenario
}
