//! In a long loop each access keeps the chip busy for about as long as the last. Resting through that
//! time puts the first status read at its end, and the loop's own instructions inside it.

/// The rest before a first status read, in ticks. It settles where three in four of those reads find the chip ready.
#[derive(Clone, Copy, Default)]
pub struct Lead(pub u32);

impl Lead {
    /// 50 us, which is under every busy limit, so that a rest alone never makes a chip look slow.
    const LONGEST: u32 = 6250;

    #[inline]
    pub fn learn(&mut self, was_ready: bool) {
        let step = 1 + self.0 / 128;
        self.0 = if was_ready {
            self.0.saturating_sub(step)
        } else {
            (self.0 + 3 * step).min(Self::LONGEST)
        };
    }
}
