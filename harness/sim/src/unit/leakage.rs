//! Data lines that nobody drives keep their charge for a while, and then each drifts to a level of its own.

use lcdrig_base::units::Time;

/// Half the supply on 20 pF, at an input's largest leakage of 5 uA.
const SHORTEST_HOLD: Time = Time::us(10);
/// From there to the longest, which is about 10 ms.
const DOUBLINGS: f64 = 10.0;

pub struct Leakage {
    /// How long each line holds, the shortest first.
    holds: [(Time, u16); 8],
    pub resting_levels: u16,
    floating_since: Time,
    drifted: usize,
}

impl Leakage {
    pub fn new(mut random: fastrand::Rng) -> Self {
        let mut holds = std::array::from_fn(|bit| {
            (SHORTEST_HOLD * (random.f64() * DOUBLINGS).exp2() as i64, 1 << bit)
        });
        holds.sort();
        Self { holds, resting_levels: random.u8(..).into(), floating_since: Time::ZERO, drifted: 0 }
    }

    pub fn driven_until(&mut self, at: Time) {
        (self.floating_since, self.drifted) = (at, 0);
    }

    /// The next line to have lost its charge by now, and when it did.
    pub fn next_by(&mut self, now: Time) -> Option<(Time, u16)> {
        let &(hold, line) = self.holds.get(self.drifted)?;
        let at = Some(self.floating_since + hold).filter(|&at| at <= now)?;
        self.drifted += 1;
        Some((at, line))
    }
}
