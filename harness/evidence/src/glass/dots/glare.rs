//! The parts of the glass that a reflection hides.

use super::response::{Responses, SOUND};
use crate::glass::plane::patches;

/// Whether each dot has one within `reach` whose flag is `wanted`.
fn any_near(flags: &[bool], width: usize, reach: usize, wanted: bool) -> Vec<bool> {
    let mut near = vec![false; flags.len()];
    for dot in (0..flags.len()).filter(|&dot| flags[dot] == wanted) {
        let span =
            |place: usize, size: usize| place.saturating_sub(reach)..size.min(place + reach + 1);
        let columns = span(dot % width, width);
        span(dot / width, flags.len() / width)
            .for_each(|y| near[y * width..][columns.clone()].fill(true));
    }
    near
}

/// Each as its dots. A dead line that runs into one is no part of it.
pub fn patches_of(glass: &Responses) -> Vec<Vec<usize>> {
    /// The dots by which glare fades out.
    const RIM: usize = 3;
    let (dots, width) = (&glass.dots, glass.width);
    let weak: Vec<bool> = dots.iter().map(|dot| dot.overall() < SOUND).collect();
    if !weak.contains(&true) {
        return Vec::new();
    }
    let deep_inside =
        any_near(&weak, width, 1, false).into_iter().map(|is_near_sound| !is_near_sound);
    let mut hidden = vec![false; dots.len()];
    for blot in patches(width, deep_inside.collect()) {
        let spans = |place: &dyn Fn(usize) -> usize, size: usize| {
            [0, size - 1].iter().all(|&end| blot.iter().any(|&dot| place(dot) == end))
        };
        // Where all is overexposed, only its shape tells glare from a dead driver.
        let is_band = spans(&|dot| dot % width, width) || spans(&|dot| dot / width, glass.height);
        let is_bright = |&dot: &usize| dots[dot].glares || dots[dot].clipped && !is_band;
        if blot.iter().filter(|dot| is_bright(dot)).count() * 4 >= blot.len() {
            blot.iter().for_each(|&dot| hidden[dot] = true);
        }
    }
    // A streak is too narrow for a blot, but brighter than the glass can be.
    let glaring = weak.iter().zip(dots).map(|(&is_weak, dot)| is_weak && dot.glares);
    for streak in patches(width, glaring.collect()).into_iter().filter(|streak| streak.len() > 2) {
        streak.iter().for_each(|&dot| hidden[dot] = true);
    }
    patches(width, any_near(&hidden, width, RIM, true))
}
