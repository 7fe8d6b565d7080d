//! The places and sizes of a known-good unit's segments, kept beside its goldens.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use lcdrig_base::error::InputError;
use lcdrig_base::files;
use lcdrig_base::picture::Origin;
use lcdrig_base::yaml::{Document, Invalid};
use lcdrig_module::fixture::{Fixture, SegmentGlass};
use serde::{Deserialize, Serialize};

use super::sighting::Seen;
use crate::glass::fit::{Point, Surface};
use crate::glass::median;
use crate::golden::Goldens;

const FORMAT_VERSION: u32 = 1;
/// How much a sound segment's measured area varies, as a share.
const AREA_SCATTER: f64 = 0.1;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Layout {
    version: u32,
    origin: Origin,
    /// In pixels of the photos that it was learned from.
    segments: BTreeMap<String, Place>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Place {
    x: f64,
    y: f64,
    area: f64,
}

impl Layout {
    pub(super) fn new(segments: impl Iterator<Item = (String, Seen)>, simulated: bool) -> Self {
        let tenths = |value: f64| (value * 10.0).round() / 10.0;
        let place = |seen: Seen| Place {
            x: tenths(seen.centre.x),
            y: tenths(seen.centre.y),
            area: seen.area,
        };
        Self {
            version: FORMAT_VERSION,
            origin: if simulated { Origin::Simulated } else { Origin::Observed },
            segments: segments.map(|(name, seen)| (name, place(seen))).collect(),
        }
    }

    pub fn path(goldens: &Goldens, fixture: &Fixture) -> PathBuf {
        goldens.0.join(&fixture.id).join("segments.yaml")
    }

    /// `None` for a dot matrix, and where none was learned.
    pub fn find(
        goldens: &Goldens,
        fixture: &Fixture,
        simulated: bool,
    ) -> Result<Option<Self>, InputError> {
        let path = Self::path(goldens, fixture);
        let Some(glass) = fixture.segments().filter(|_| path.exists()) else {
            return Ok(None);
        };
        let document = Document::read(&path)?;
        document.check_version(FORMAT_VERSION)?;
        let layout: Self = document.parse()?;
        let is_sound =
            |place: &Place| (place.x + place.y + place.area).is_finite() && place.area > 0.0;
        let (key, problem) = if layout.origin == Origin::Simulated && !simulated {
            ("origin", "it was learned from a simulated module and cannot judge a real one")
        } else if glass
            .segments
            .iter()
            .all(|segment| layout.segments.get(&segment.name).is_some_and(is_sound))
        {
            return Ok(Some(layout));
        } else {
            ("segments", "it does not place every segment of the fixture")
        };
        let problem = format!("{problem}; run `lcdrig glass --learn` on a known-good unit");
        Err(document.error(&Invalid::at(key, problem)))
    }

    pub fn save(&self, path: &Path) -> Result<(), InputError> {
        let text = serde_yaml::to_string(self).map_err(|error| InputError::in_file(path, error))?;
        files::write(path, text.as_bytes())
    }

    /// Where each segment should be in photos that show some of them so. `None` if too few are seen.
    pub(super) fn project(&self, glass: &SegmentGlass, seen: &[Option<Seen>]) -> Option<Vec<Seen>> {
        let places = glass.segments.iter().map(|segment| self.segments.get(&segment.name).copied());
        let places: Vec<Place> = places.collect::<Option<_>>()?;
        let points = || places.iter().map(|place| Point::new(place.x, place.y));
        let centre = points().sum::<Point>() / places.len() as f64;
        let radius = points().map(|at| (at - centre).norm()).fold(1.0, f64::max);
        let centred: Vec<Point> = points().map(|at| (at - centre) / radius).collect();

        let pairs = || (0..places.len()).filter_map(|index| Some((index, seen[index]?)));
        // A curved fit goes astray where many segments are unseen.
        let degree = match pairs().count() {
            0..5 => return None,
            count if count < 20 || count * 10 < places.len() * 9 => 1,
            _ => 2,
        };
        // A tilt makes the far segments smaller, so their scale is a slope too.
        let growths: Vec<_> = pairs()
            .map(|(index, seen)| (centred[index], (seen.area / places[index].area).ln()))
            .collect();
        let growth = Surface::fit(&growths, 1, AREA_SCATTER);
        let tolerance = f64::from(median(pairs().map(|(_, seen)| seen.area as f32))).sqrt() / 4.0;
        let surfaces = [0, 1].map(|axis| {
            let measured: Vec<_> =
                pairs().map(|(index, seen)| (centred[index], seen.centre[axis])).collect();
            Surface::fit(&measured, degree, tolerance)
        });
        let expected = centred.iter().zip(&places).map(|(&at, place)| Seen {
            centre: Point::new(surfaces[0].at(at), surfaces[1].at(at)),
            area: place.area * growth.at(at).exp(),
        });
        Some(expected.collect())
    }
}
