//! Segments that switch less than those around them.

use super::sighting::{Seen, Strength};
use crate::glass::{median, quantile};

/// For each segment that was seen, its share of its neighbours' swing, if that is under `least_share`.
///
/// Uneven light changes a segment's swing, and glare its depth; only a faint segment loses both.
pub fn shares(seen: &[Option<Seen>], strengths: &[Strength], least_share: f32) -> Vec<Option<f32>> {
    const NEIGHBOURS: usize = 10;
    /// The blur takes more from a small segment, such as a decimal point.
    const IF_SMALL: f32 = 0.85;
    let usual_area = f64::from(median(seen.iter().flatten().map(|seen| seen.area as f32)));
    let share = |index: usize| {
        let own = seen[index]?;
        let others = seen.iter().enumerate().filter(|&(other, _)| other != index);
        let mut others: Vec<(f64, Strength)> = others
            .filter_map(|(other, seen)| {
                Some((((*seen)?.centre - own.centre).norm(), strengths[other]))
            })
            .collect();
        others.sort_by(|one, other| one.0.total_cmp(&other.0));
        others.truncate(NEIGHBOURS);
        // A whole common may be faint, so the better neighbours count.
        let against = |figure: fn(&Strength) -> f32| {
            figure(&strengths[index]) / quantile(others.iter().map(|(_, other)| figure(other)), 0.7)
        };
        let (swing, depth) =
            (against(|strength| strength.swing), against(|strength| strength.depth));
        let least = least_share * if own.area < 0.4 * usual_area { IF_SMALL } else { 1.0 };
        Some((swing * depth).sqrt())
            .filter(|&share| share < least && swing.max(depth) < least.powf(0.35))
    };
    (0..seen.len()).map(share).collect()
}
