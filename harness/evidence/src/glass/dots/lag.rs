//! What is left of the patterns before, in a photo taken while the liquid crystal was still moving.

use crate::glass::patterns::{BLOCKS, COLUMNS, Grain, OFF, ON, ROWS};

/// The shares of a photo that show its own pattern, the one before, and the one before that.
#[derive(Clone, Copy)]
pub struct Ghost([f32; 3]);

impl Ghost {
    /// By how much of each kind of stripes is in the two photos that follow them.
    pub fn measure(lights: &[Vec<f32>], grain: Grain) -> Self {
        let width = grain.size.0;
        let swing: f32 = lights[BLOCKS]
            .iter()
            .zip(&lights[BLOCKS + 1])
            .map(|(one, other)| (one - other).abs())
            .sum();
        let mut left = [0.0; 2];
        for (first, distance) in [(COLUMNS, 1), (ROWS, width)] {
            let stripes = |photo: usize| {
                let signed = |(dot, light): (usize, &f32)| {
                    // Without its own pattern, in which a dead line or a slope of light looks like stripes.
                    let is_lit = photo < first + 2
                        || (grain.sign(first + 2, dot % width, dot / width) > 0.0)
                            == (photo == first + 2);
                    let change = light - lights[if is_lit { ON } else { OFF }][dot];
                    if dot / distance % 2 == 0 { change } else { -change }
                };
                lights[photo].iter().enumerate().map(signed).sum::<f32>()
            };
            let odd = (stripes(first + 1) - stripes(first)) / 2.0;
            // Stripes that the blur has wiped out tell nothing.
            if odd.abs() > 0.03 * swing {
                (0..2).for_each(|later| left[later] += stripes(first + 2 + later) / odd / 2.0);
            }
        }
        let second = left[1].max(0.0);
        let first = (left[0] + second).max(0.0);
        let shares = [1.0 + first / 2.0, first, second];
        Self(shares.map(|share| share / shares.iter().sum::<f32>()))
    }

    pub fn share(self) -> f32 {
        1.0 - self.0[0]
    }

    /// What came before `on` is unknown, so that photo is left as it is.
    pub fn take_out(self, lights: &mut [Vec<f32>]) {
        let [own, first, second] = self.0;
        for photo in OFF..=BLOCKS + 1 {
            for dot in 0..lights[photo].len() {
                let older = lights[photo.checked_sub(2).unwrap_or(OFF)][dot];
                lights[photo][dot] =
                    (lights[photo][dot] - first * lights[photo - 1][dot] - second * older) / own;
            }
        }
    }
}
