//! Lines, and whole drivers' bands of them, that switch less than their neighbours.
//!
//! The light changes slowly across the glass, so only a step counts. One that the dots' own two
//! levels share is a shadow, and does not.

use std::ops::Range;

use super::Axis;
use crate::glass::{median, quantile, spread};

/// Under this share of its neighbours' swing a line is missing, which is another finding.
const DEAD: f32 = 0.25;
/// Up to twice this many lines are held against those beside them; more make a band.
const NARROW: usize = 4;
/// These are logarithms of ratios.
const LEAST_STEP: f32 = 0.17;
/// How much of a fall in swing must also be one of contrast.
const NO_SHADOW: f32 = 0.35;

pub struct Faint {
    pub axis: Axis,
    pub lines: Range<usize>,
    pub along: Range<usize>,
    /// Of the neighbours' swing.
    pub share: f32,
    /// Whether that stands out from how much the other lines differ.
    pub is_sure: bool,
}

/// Row by row.
pub struct Swings<'a> {
    pub size: (usize, usize),
    /// In patterns that drive a column and its neighbours alike, and then the same for rows.
    pub by_axis: [Vec<f32>; 2],
    /// The geometric mean of each dot's two levels. `None` where glare has washed it out.
    pub middle: &'a [Option<f32>],
}

/// Also gives each dot's share of the swing that it should have, as far as its lines explain that.
pub fn find(swings: &Swings, least_share: f32) -> (Vec<Faint>, Vec<f32>) {
    let (mut found, mut shares) = (Vec::new(), vec![1.0; swings.middle.len()]);
    for axis in Axis::BOTH {
        let (count, length) = axis.shape(swings.size);
        let dot = |line, along| axis.dot(swings.size.0, line, along);
        let swing: Vec<f32> = swings.by_axis[axis as usize]
            .iter()
            .zip(&shares)
            .map(|(swing, share)| swing / share)
            .collect();
        let crossing: Vec<f32> = (0..length)
            .map(|along| quantile((0..count).map(|line| swing[dot(line, along)]), 0.75))
            .collect();
        let least_crossing = 0.15 * quantile(crossing.iter().copied(), 0.9);
        // A driver may serve only one half of each line.
        let halves = [0..length / 2, length / 2..length].map(|half| {
            let measure = |line: usize| {
                let seen = |along: usize| {
                    let middle = swings.middle[dot(line, along)]
                        .filter(|_| crossing[along] > least_crossing)?;
                    Some((
                        swing[dot(line, along)] / crossing[along],
                        swing[dot(line, along)] / middle,
                    ))
                };
                let (swings, depths): (Vec<f32>, Vec<f32>) = half.clone().filter_map(seen).unzip();
                (swings.len() * 4 > half.len()).then(|| (median(swings), median(depths)))
            };
            (judge(&Vec::from_iter((0..count).map(measure)), least_share), half)
        });
        for (lines, half) in &halves {
            for (line, along) in
                (0..count).flat_map(|line| half.clone().map(move |along| (line, along)))
            {
                shares[dot(line, along)] *= lines[line].share;
            }
        }
        for line in 0..count {
            let is_sure =
                halves.iter().any(|(lines, _)| lines[line].is_faint && lines[line].is_sure);
            let counts = |line: Line| line.is_faint && line.is_sure == is_sure;
            let faint: Vec<_> = halves.iter().filter(|(lines, _)| counts(lines[line])).collect();
            let (Some(first), Some(last)) = (faint.first(), faint.last()) else { continue };
            let (along, share) =
                (first.1.start..last.1.end, (first.0[line].share + last.0[line].share) / 2.0);
            match found.last_mut() {
                Some(Faint {
                    axis: same,
                    lines,
                    along: stretch,
                    share: mean,
                    is_sure: as_sure,
                }) if *same == axis
                    && lines.end == line
                    && *stretch == along
                    && *as_sure == is_sure =>
                {
                    lines.end += 1;
                    *mean += (share - *mean) / lines.len() as f32;
                }
                _ => found.push(Faint { axis, lines: line..line + 1, along, share, is_sure }),
            }
        }
    }
    (found, shares)
}

#[derive(Clone, Copy)]
struct Line {
    share: f32,
    is_faint: bool,
    is_sure: bool,
}

fn filtered(values: &[f32], reach: usize, pick: fn(f32, f32) -> f32) -> Vec<f32> {
    let window =
        |index: usize| &values[index.saturating_sub(reach)..values.len().min(index + reach + 1)];
    (0..values.len()).map(|index| window(index).iter().copied().fold(values[index], pick)).collect()
}

/// With narrow dips filled and narrow peaks cut. Slopes and steps stay as they are.
fn evened(values: &[f32]) -> Vec<f32> {
    let mut filled = filtered(&filtered(values, NARROW, f32::max), NARROW, f32::min);
    // That also fills a slope down to either end. Fewer lines than this cannot tell one from a dip.
    if values.len() > 4 * NARROW {
        for end in [0, values.len() - 1] {
            let line = |inwards: usize| end.abs_diff(inwards);
            // A slope rises at every line, and a dip does not.
            let rises = (0..NARROW).map(|step| values[line(step + 1)] - values[line(step)]);
            let slope = rises.fold(f32::MAX, f32::min).max(0.0);
            for step in 0..NARROW {
                let sloping = filled[line(NARROW)] - slope * (NARROW - step) as f32;
                filled[line(step)] = filled[line(step)].min(sloping).max(values[line(step)]);
            }
        }
    }
    filtered(&filtered(&filled, NARROW / 2, f32::min), NARROW / 2, f32::max)
}

/// From each value to the next, beyond the slope around there.
fn rises(values: &[f32]) -> Vec<f32> {
    let rises: Vec<f32> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let slope = |index: usize| {
        median(rises[index.saturating_sub(4)..rises.len().min(index + 5)].iter().copied())
    };
    (0..rises.len()).map(|index| rises[index] - slope(index)).collect()
}

/// Where the light climbs steeply across a step down, evening cuts its top and fills its foot. So a large
/// step that no other undoes nearby counts as it was measured.
fn restore_cliffs(steps: &mut [f32], swings: &[f32], depths: &[f32], live: &[usize]) {
    let (swing_rises, depth_rises) = (rises(swings), rises(depths));
    for index in NARROW..steps.len().saturating_sub(NARROW) {
        let (cliff, near) = (swing_rises[index], index - NARROW..=index + NARROW);
        let is_alone = |other: usize| other == index || (swing_rises[other] / cliff).abs() < 0.5;
        if cliff.abs() > 2.0 * LEAST_STEP
            && depth_rises[index] / cliff > NO_SHADOW
            && live[index + 1] - live[index] == 1
            && near.clone().all(is_alone)
            && steps[near.clone()].iter().sum::<f32>() / cliff < 0.8
        {
            steps[near].fill(0.0);
            steps[index] = cliff;
        }
    }
}

/// Each line is its swing and its depth, if it can be seen.
fn judge(measured: &[Option<(f32, f32)>], least_share: f32) -> Vec<Line> {
    let swings: Vec<f32> =
        measured.iter().map(|line| line.map_or(0.0, |(swing, _)| swing)).collect();
    let (around, usual) = (evened(&swings), quantile(swings.iter().copied(), 0.9));
    let is_live = |&line: &usize| swings[line] > (DEAD * around[line]).max(0.08 * usual).max(0.0);
    let live: Vec<usize> = (0..measured.len()).filter(is_live).collect();
    let logarithm =
        |&line: &usize| measured[line].map(|(swing, depth)| (swing.ln(), depth.max(1e-3).ln()));
    let (swings, depths): (Vec<f32>, Vec<f32>) = live.iter().filter_map(logarithm).unzip();
    let (even_swings, even_depths) = (evened(&swings), evened(&depths));

    // A step may be smeared over three lines, and is put at the steepest.
    let (swing_rises, depth_rises) = (rises(&even_swings), rises(&even_depths));
    let mut steps = vec![0.0; swing_rises.len()];
    for index in 0..swing_rises.len() {
        let near = index.saturating_sub(1)..swing_rises.len().min(index + 2);
        let steepest = near
            .clone()
            .max_by(|&one, &other| swing_rises[one].abs().total_cmp(&swing_rises[other].abs()));
        let [step, of_depth] =
            [&swing_rises, &depth_rises].map(|rises| rises[near.clone()].iter().sum::<f32>());
        let is_step = steepest == Some(index)
            && live[index + 1] - live[index] <= NARROW
            && step.abs() > LEAST_STEP
            && of_depth / step > NO_SHADOW;
        steps[index] = if is_step { step } else { 0.0 };
    }
    restore_cliffs(&mut steps, &swings, &depths, &live);
    let mut levels = vec![0.0; live.len()];
    for (index, step) in steps.iter().enumerate() {
        levels[index + 1] = levels[index] + step;
    }
    let top = levels.iter().copied().fold(0.0, f32::max);
    let noise = spread(swings.windows(2).map(|pair| pair[1] - pair[0]));

    let mut lines = vec![Line { share: 1.0, is_faint: false, is_sure: false }; measured.len()];
    for (index, &line) in live.iter().enumerate() {
        let dip = (swings[index] - even_swings[index]).min(0.0);
        let is_own = depths[index] - even_depths[index] < NO_SHADOW * dip;
        let fall = levels[index] - top + if is_own { dip } else { 0.0 };
        let (is_faint, is_sure) = (fall < least_share.ln(), fall < -4.0 * noise);
        lines[line] = Line { share: (levels[index] - top + dip).exp(), is_faint, is_sure };
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    fn judged(swings: impl IntoIterator<Item = f32>) -> Vec<Line> {
        judge(&Vec::from_iter(swings.into_iter().map(|swing| Some((swing, swing)))), 0.7)
    }

    #[test]
    fn a_weak_line_is_in_doubt_among_lines_that_scatter_as_much() {
        let scattered = judged([1.0, 0.85, 1.0, 0.85, 0.62, 1.0, 0.85, 1.0]);
        assert!(scattered[4].is_faint && !scattered[4].is_sure);
        let even = judged([1.0, 0.99, 1.0, 0.99, 0.62, 1.0, 0.99, 1.0]);
        assert!(even[4].is_faint && even[4].is_sure);
    }

    #[test]
    fn a_slope_down_to_the_end_is_no_faint_line_and_a_dip_there_is() {
        let sloping = judged((0..80).map(|line| 0.88_f32.powi((line - 67).max(0))));
        assert!(sloping.iter().all(|line| !line.is_faint));
        let dipping = judged((0..80).map(|line| if line == 79 { 0.6 } else { 1.0 }));
        assert!(dipping[79].is_faint && !dipping[78].is_faint);
    }
}
