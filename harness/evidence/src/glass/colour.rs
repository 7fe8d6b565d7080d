//! Which colour channel carries the glass's contrast.

use serde::{Deserialize, Serialize};

use super::fit::Point;
use super::plane::light;
use super::stack::CLIPPED;
use super::steady::Motion;
use super::{Photo, median, quantile};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Channel {
    Red,
    Green,
    Blue,
}

impl Channel {
    pub fn name(self) -> &'static str {
        ["red", "green", "blue"][self as usize]
    }
}

/// A place's darkest and brightest level in each channel.
type Extremes = [(f32, f32); 3];

/// From photos that each light half the glass, and so share one exposure.
pub fn best_channel(photos: &[Photo], motions: &[Motion]) -> Channel {
    const PLACES: f64 = 20_000.0;
    /// The share of the glass that may be clipped in a channel beyond the least in any.
    const MORE_CLIPPED: f32 = 0.02;
    let (width, height) = photos[0].size();
    let stride = ((width * height) as f64 / PLACES).sqrt().max(1.0);
    let along = |side: usize| {
        (0..(side as f64 / stride) as u32).map(|step| (f64::from(step) + 0.5) * stride)
    };
    let extremes = |at: Point| {
        let mut extremes: Extremes = [(255.0, 0.0); 3];
        for (photo, motion) in photos.iter().zip(motions) {
            let at = motion.apply(at);
            let pixel = photo.pixels
                [((at.x as u32).min(width as u32 - 1), (at.y as u32).min(height as u32 - 1))];
            for ((least, most), level) in extremes.iter_mut().zip(pixel.0.map(f32::from)) {
                (*least, *most) = (least.min(level), most.max(level));
            }
        }
        extremes
    };
    let mut places: Vec<Extremes> = along(height)
        .flat_map(|y| along(width).map(move |x| Point::new(x, y)))
        .map(extremes)
        .collect();
    let swing =
        |place: &Extremes| place.iter().map(|(least, most)| most - least).fold(0.0, f32::max);
    let clear = 0.5 * quantile(places.iter().map(swing), 0.99);
    places.retain(|place| swing(place) >= clear);

    let mut figures = Vec::from([Channel::Red, Channel::Green, Channel::Blue].map(|channel| {
        let each = || places.iter().map(move |place| place[channel as usize]);
        let clipped =
            each().filter(|&(_, most)| most >= CLIPPED).count() as f32 / places.len() as f32;
        // A channel that is nearly black has a large ratio, and little else.
        let ratio =
            median(each().map(|(least, most)| (light(most) + 0.01) / (light(least) + 0.01)));
        (channel, median(each().map(|(least, most)| most - least)), clipped, ratio)
    }));
    let widest = figures.iter().map(|&(_, swing, ..)| swing).fold(0.0, f32::max);
    figures.retain(|&(_, swing, ..)| swing >= 0.6 * widest);
    let least_clipped = figures.iter().map(|&(_, _, clipped, _)| clipped).fold(1.0, f32::min);
    figures.retain(|&(_, _, clipped, _)| clipped <= least_clipped + MORE_CLIPPED);
    let best = figures.iter().rev().max_by(|one, other| one.3.total_cmp(&other.3));
    best.map_or(Channel::Green, |&(channel, ..)| channel)
}
