//! Data lines that nobody drives keep their charge for a while. Then each follows its pull-up, or
//! drifts to a level of its own.

use lcdrig_base::units::Time;
use lcdrig_protocol::DATA_LINES;
use lcdrig_protocol::pico::WiringVersion;

/// Half the supply on 20 pF, at an input's largest leakage of 5 uA.
const SHORTEST_HOLD: Time = Time::us(10);
/// From there to the longest, which is about 10 ms.
const DOUBLINGS: f64 = 10.0;
/// Up to a TTL threshold through 22k, on 20 pF and on 60 pF.
const PULLED_UP_AFTER: [Time; 2] = [Time::ns(160), Time::ns(470)];

pub struct Leakage {
    /// How long each group of lines holds, the shortest first.
    holds: Vec<(Time, u16)>,
    pub resting_levels: u16,
    floating_since: Time,
    drifted: usize,
}

impl Leakage {
    pub fn new(wiring: WiringVersion, mut random: fastrand::Rng) -> Self {
        let (mut holds, resting_levels): (Vec<_>, _) = match wiring {
            WiringVersion::One => {
                let hold = |bit: u16| {
                    (SHORTEST_HOLD * (random.f64() * DOUBLINGS).exp2() as i64, 1_u16 << bit)
                };
                ((0..8).map(hold).collect(), random.u8(..).into())
            }
            WiringVersion::Two => {
                let quick = random.u8(..);
                (
                    PULLED_UP_AFTER.into_iter().zip([quick, !quick].map(u16::from)).collect(),
                    DATA_LINES,
                )
            }
        };
        holds.sort();
        Self { holds, resting_levels, floating_since: Time::ZERO, drifted: 0 }
    }

    pub fn driven_until(&mut self, at: Time) {
        (self.floating_since, self.drifted) = (at, 0);
    }

    /// The next lines to have lost their charge by now, and when they did.
    pub fn next_by(&mut self, now: Time) -> Option<(Time, u16)> {
        let &(hold, line) = self.holds.get(self.drifted)?;
        let at = Some(self.floating_since + hold).filter(|&at| at <= now)?;
        self.drifted += 1;
        Some((at, line))
    }
}
