//! What a simulated glass makes of the picture that its controller scans out.

use lcdrig_base::picture::{Area, Picture};
use lcdrig_module::fixture::Fixture;

/// Segments are given by their index.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum GlassDefect {
    Blank,
    Stuck {
        part: Part,
        on: bool,
    },
    /// Where the two differ, both take `winner`, or go half way.
    Bridge {
        parts: [Part; 2],
        winner: Option<bool>,
    },
    Swap([Part; 2]),
    /// The share of the part's swing that is left.
    Faint {
        part: Part,
        share: f32,
    },
    /// The share of the whole glass's contrast that is left.
    Pale(f32),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Part {
    Row(usize),
    Column(usize),
    /// The first and the last.
    Rows(usize, usize),
    Columns(usize, usize),
    Dot(usize, usize),
    Segment(usize),
}

#[derive(Clone)]
pub struct Shown {
    /// How much of its full swing each dot shows, from 0 to 1, row by row.
    pub levels: Vec<f32>,
    /// The share of its contrast that the glass has.
    pub contrast: f32,
}

impl Shown {
    /// `scanned` is `None` for a module that drives nothing.
    pub fn new(
        fixture: &Fixture,
        scanned: Option<Picture>,
        defects: impl Iterator<Item = GlassDefect>,
    ) -> Self {
        let (width, height) = fixture.screen_size;
        let segments = fixture.segments();
        let scanned = scanned.unwrap_or_else(|| Picture::blank(width, height));
        // The labels in a picture of segments are not on the glass.
        let labels =
            segments.map_or_else(|| Picture::blank(width, height), |glass| glass.draw(&[].into()));
        let mut levels: Vec<f32> = (scanned.area().places())
            .map(|(x, y)| f32::from(u8::from(scanned.is_on(x, y) && !labels.is_on(x, y))))
            .collect();
        let dots = |part: Part| -> Vec<usize> {
            let area = match part {
                Part::Row(y) => Area::new(0, y, width, 1),
                Part::Column(x) => Area::new(x, 0, 1, height),
                Part::Rows(first, last) => Area::new(0, first, width, last - first + 1),
                Part::Columns(first, last) => Area::new(first, 0, last - first + 1, height),
                Part::Dot(x, y) => Area::new(x, y, 1, 1),
                Part::Segment(index) => {
                    segments.map_or(Area::new(0, 0, 0, 0), |glass| glass.segments[index].area)
                }
            };
            area.places().map(|(x, y)| y * width + x).collect()
        };
        // Lines pair up dot by dot; a segment is one level all over.
        let mix = |levels: &mut Vec<f32>, parts: [Part; 2], rule: &dyn Fn(f32, f32) -> f32| {
            let (before, [first, second]) = (levels.clone(), parts.map(dots));
            for (own, other) in [(&first, &second), (&second, &first)] {
                for (&dot, &partner) in own.iter().zip(other.iter().cycle()) {
                    levels[dot] = rule(before[dot], before[partner]);
                }
            }
        };
        let (mut defects, mut contrast): (Vec<_>, _) = (defects.collect(), 1.0);
        // A bridge acts on the drive, and an open trace lies beyond it.
        defects.sort_by_key(|defect| {
            !matches!(defect, GlassDefect::Bridge { .. } | GlassDefect::Swap(_))
        });
        for defect in defects {
            match defect {
                GlassDefect::Blank => levels.fill(0.0),
                GlassDefect::Stuck { part, on } => {
                    dots(part).into_iter().for_each(|dot| levels[dot] = f32::from(u8::from(on)))
                }
                GlassDefect::Bridge { parts, winner } => {
                    mix(&mut levels, parts, &|own, other| match winner {
                        Some(true) => own.max(other),
                        Some(false) => own.min(other),
                        None => (own + other) / 2.0,
                    })
                }
                GlassDefect::Swap(parts) => mix(&mut levels, parts, &|_, other| other),
                GlassDefect::Faint { part, share } => {
                    dots(part).into_iter().for_each(|dot| levels[dot] *= share)
                }
                GlassDefect::Pale(share) => contrast *= share,
            }
        }
        Self { levels, contrast }
    }
}
