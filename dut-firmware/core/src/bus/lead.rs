//! In a long loop each access keeps the chip busy for about as long as the last. Resting through that
//! time puts the first status read at its end, and the loop's own instructions inside it.

/// The rest before a first status read.
///
/// It settles just past a busy time that is steady, and near the shortest of those that vary: a
/// rest that is too short costs less than one status read, and one that is too long all its excess.
#[derive(Clone, Copy, Default)]
pub struct Lead {
    pub ticks: u32,
    /// First reads in a row that found the chip ready.
    streak: u32,
    /// Whether one has, since the chip was last busy for much longer.
    has_sufficed: bool,
}

impl Lead {
    /// 50 us, which is under every busy limit, so that a rest alone never makes a chip look slow.
    const LONGEST: u32 = 6250;
    /// With a tick off for each hit, one first read in sixteen then misses a steady busy time.
    const AFTER_NEAR_MISS: u32 = 15;

    /// `reads` is how many status reads it took to find the chip ready, if a few did.
    #[inline]
    pub fn learn(&mut self, reads: Option<u32>) {
        let Self { ticks, streak, has_sufficed } = *self;
        *self = match reads {
            Some(1) => Self {
                ticks: ticks.saturating_sub(1 + streak / 32),
                streak: (streak + 1).min(Self::LONGEST),
                has_sufficed: true,
            },
            Some(2) => Self { ticks: ticks + Self::AFTER_NEAR_MISS, streak: 0, has_sufficed },
            _ if has_sufficed => Self { ticks: ticks - ticks / 16, ..Self::default() },
            _ => Self { ticks: ticks + 4 + ticks / 64, ..Self::default() },
        };
        self.ticks = self.ticks.min(Self::LONGEST);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::READS_AFTER_LEAD;

    const READ_TICKS: u32 = 125;

    /// The mean time from the end of a busy time to the read that shows it, once the lead is learnt.
    fn mean_loss(mut busy_time: impl FnMut(u32) -> u32) -> u32 {
        let mut lead = Lead::default();
        let losses = (0..12_000).map(|access| {
            let busy = busy_time(access);
            let misses = busy.saturating_sub(lead.ticks).div_ceil(READ_TICKS);
            let loss = lead.ticks + misses * READ_TICKS - busy;
            lead.learn(Some(misses + 1).filter(|&reads| reads <= READS_AFTER_LEAD));
            loss
        });
        losses.enumerate().filter(|&(access, _)| access >= 2000).map(|(_, loss)| loss).sum::<u32>()
            / 10_000
    }

    #[test]
    fn a_steady_busy_time_costs_a_fraction_of_a_read() {
        for busy in [200, 1000, 4600] {
            assert!(mean_loss(|_| busy) < READ_TICKS / 6, "{busy} ticks");
        }
    }

    #[test]
    fn a_busy_time_that_varies_costs_under_one_read() {
        // The KS0108's sheet gives one to three clocks.
        let scattered = |access: u32| 500 + (access.wrapping_mul(2_654_435_761) >> 16) % 1000;
        assert!(mean_loss(scattered) < READ_TICKS);
        assert!(mean_loss(|access| [500, 1000, 1500][access as usize % 3]) < READ_TICKS);
    }

    #[test]
    fn a_chip_that_turns_quicker_is_soon_followed() {
        let quicker = |access| if access < 2000 { 4000 } else { 400 };
        assert!(mean_loss(quicker) < READ_TICKS);
    }
}
