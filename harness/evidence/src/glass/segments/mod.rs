//! Segment glass, whose artwork is unknown: each pixel's on and off over the patterns spells a
//! segment's code, and so the photos draw their own map.

mod cell;
mod digits;
mod faint;
mod layout;
mod sighting;

pub use self::layout::Layout;
use lcdrig_module::fixture::{Fixture, SegmentGlass};

use self::sighting::{Seen, Sighting};
use super::annotate::{Mark, View};
use super::fit::Point;
use super::patterns::{FIRST_BIT, ON};
use super::{
    BLURRED, CUT_OFF, Finding, Flaw, GLARE, LAGGING, MOST_GHOST, MOVED, NOISY, Reading, Stack,
};

/// A segment with less than this share of its learned area is broken.
const LEAST_AREA: f64 = 0.55;

pub fn read(
    stack: &Stack,
    fixture: &Fixture,
    glass: &SegmentGlass,
    layout: Option<&Layout>,
) -> Reading {
    let (mut reading, _) = sight(stack, fixture, glass, layout);
    if layout.is_none() && reading.view.is_some() {
        reading.notes.push(
            "the segments' places and sizes are not checked; learn them from a known-good unit with `lcdrig glass --learn`".to_owned(),
        );
    }
    reading
}

pub fn learn(stack: &Stack, fixture: &Fixture, glass: &SegmentGlass) -> Reading {
    let (mut reading, seen) = sight(stack, fixture, glass, None);
    let map = fixture.document.locate("chip.segments");
    // The unit is known to be good, so what is amiss is the map.
    let amiss = reading.findings.extract_if(.., |finding| finding.flaw != Flaw::Blank);
    reading.doubts.extend(
        amiss.map(|finding| format!("{}; if the unit is good, correct {map}", finding.message)),
    );
    let Some(seen) =
        seen.into_iter().collect::<Option<Vec<Seen>>>().filter(|seen| !seen.is_empty())
    else {
        return reading;
    };
    let centres: Vec<Point> = seen.iter().map(|seen| seen.centre).collect();
    let problems = digits::problems(glass, &centres);
    reading.doubts.extend(problems.into_iter().map(|problem| format!("{problem}; correct {map}")));
    let names = || glass.segments.iter().map(|segment| segment.name.clone());
    reading.doubtful.extend(names().zip(centres).map(|(label, corner)| Mark {
        corner,
        size: Point::zeros(),
        label,
    }));
    reading.layout = Some(Layout::new(names().zip(seen), stack.photos[ON].simulated));
    reading
}

/// Also gives what was seen of each segment.
fn sight(
    stack: &Stack,
    fixture: &Fixture,
    glass: &SegmentGlass,
    layout: Option<&Layout>,
) -> (Reading, Vec<Option<Seen>>) {
    if stack.is_unchanging() {
        return (Reading::unchanging(stack, fixture), Vec::new());
    }
    let sighting = Sighting::new(stack, glass.segments.len());
    let mut reading = Reading { polarity: Some(stack.polarity), ..Reading::default() };
    reading.ghost = Some(sighting.ghost);
    let doubts = [
        (sighting.has_moved && stack.is_adrift, MOVED),
        (sighting.ghost > MOST_GHOST && !sighting.is_noisy, LAGGING),
        (sighting.has_moved, MOVED),
        (sighting.is_noisy, NOISY),
        (sighting.is_blurred, BLURRED),
    ];
    if let Some((_, doubt)) = doubts.into_iter().find(|&(applies, _)| applies) {
        reading.contrast = stack.faint_contrast().filter(|_| doubt == NOISY);
        reading.doubts.push(doubt.to_owned());
        // A glass that hardly follows the patterns spells no code, and so gives no ghost to measure.
        reading.may_lag = !stack.is_adrift;
        return (reading, Vec::new());
    }
    (reading.contrast, reading.is_overexposed) = (Some(sighting.contrast), sighting.is_overexposed);
    let margin = 0.08 * sighting.extent.1.max();
    reading.view = Some(View {
        corner: sighting.extent.0.add_scalar(-margin),
        size: sighting.extent.1.add_scalar(2.0 * margin),
        to_photo: Box::new(|at| at),
    });
    let expected = layout.and_then(|layout| layout.project(glass, &sighting.segments));
    let glare = sighting.glare();
    let mut judge =
        Judge { stack, glass, sighting: &sighting, expected, glare, reading: &mut reading };
    judge.unseen_segments();
    judge.faint_segments(fixture.glass.faint_share());
    judge.places_and_sizes();
    (reading, sighting.segments)
}

struct Judge<'a> {
    stack: &'a Stack<'a>,
    glass: &'a SegmentGlass,
    sighting: &'a Sighting<'a>,
    /// Each segment as the layout has it, in this photo.
    expected: Option<Vec<Seen>>,
    glare: Vec<Point>,
    reading: &'a mut Reading,
}

impl Judge<'_> {
    fn unseen_segments(&mut self) {
        let seen = &self.sighting.segments;
        let mut unseen: Vec<usize> =
            (0..seen.len()).filter(|&index| seen[index].is_none()).collect();
        for (one, other, place) in self.sighting.bridges(&unseen) {
            unseen.retain(|index| ![one, other].contains(index));
            let message =
                format!("segments {} and {} are bridged", self.name(one), self.name(other));
            self.report(
                Flaw::Bridge,
                format!("{}+{}", self.name(one), self.name(other)),
                message,
                Some(place),
            );
        }
        let many_unseen = unseen.len() > 2;
        for index in unseen {
            let (name, place) = (self.name(index), self.expected.as_ref().map(|all| all[index]));
            match self.excuse(place.or_else(|| self.digit_of(index)), many_unseen) {
                Some(excuse) => self.doubt(excuse.to_owned(), place),
                None if self.sighting.has_trace[index] => {
                    self.doubt(format!("segment {name} switches only weakly; clean the glass, focus, and look there"), place);
                }
                None => {
                    let message = format!("segment {name} never switches: it is dead, or stuck on");
                    self.report(Flaw::Segment, name, message, place);
                }
            }
        }
    }

    /// The place of the digit that a stroke belongs to, by its other strokes.
    fn digit_of(&self, index: usize) -> Option<Seen> {
        const LEAST_STROKES: usize = 5;
        let name = self.name(index);
        let digit = name.strip_suffix(|stroke| ('A'..='G').contains(&stroke))?;
        let seen = |stroke| {
            self.sighting.segments[self.glass.index_of(&format!("{digit}{stroke}")).ok()?]
        };
        let strokes: Vec<Point> = ('A'..='G').filter_map(seen).map(|seen| seen.centre).collect();
        let centre = strokes.iter().sum::<Point>() / strokes.len() as f64;
        let radius = strokes.iter().map(|at| (at - centre).norm()).fold(0.0, f64::max);
        (strokes.len() >= LEAST_STROKES).then_some(Seen { centre, area: (1.3 * radius).powi(2) })
    }

    fn faint_segments(&mut self, least_share: f32) {
        let Sighting { segments, strengths, .. } = self.sighting;
        for (index, share) in
            faint::shares(segments, strengths, least_share).into_iter().enumerate()
        {
            let (Some(share), name, place) = (share, self.name(index), segments[index]) else {
                continue;
            };
            // Clipping takes from a sound segment's swing too.
            if strengths[index].is_clipped && !self.sighting.is_overexposed || self.has_glare(place)
            {
                self.doubt(GLARE.to_owned(), place);
            } else {
                let message = format!(
                    "segment {name} is faint, with {:.0}% of the swing of those around it",
                    100.0 * share
                );
                self.report(Flaw::Faint, name, message, place);
            }
        }
    }

    fn places_and_sizes(&mut self) {
        let (seen, Some(expected)) = (&self.sighting.segments, self.expected.clone()) else {
            return;
        };
        for (index, (seen, &place)) in seen.iter().zip(&expected).enumerate() {
            let (Some(seen), name) = (seen, self.name(index)) else { continue };
            let distance = |other: &Seen| (other.centre - seen.centre).norm();
            let nearest = (0..expected.len()).min_by(|&one, &other| {
                distance(&expected[one]).total_cmp(&distance(&expected[other]))
            });
            let spacing = expected
                .iter()
                .map(|other| (other.centre - place.centre).norm())
                .filter(|&gap| gap > 0.0)
                .fold(f64::MAX, f64::min);
            let (flaw, message) = match nearest.filter(|&other| {
                other != index && distance(&place) > 0.7 * spacing.max(place.area.sqrt())
            }) {
                Some(other) => (
                    Flaw::Swap,
                    format!("segment {name} lights in the place of {}", self.name(other)),
                ),
                // The rim of a faint one is lost in the noise.
                None if self
                    .reading
                    .findings
                    .iter()
                    .any(|found| found.places == [name.clone()]) =>
                {
                    continue;
                }
                None if seen.area < LEAST_AREA * place.area => (
                    Flaw::Segment,
                    format!(
                        "only {:.0}% of segment {name} switches",
                        100.0 * seen.area / place.area
                    ),
                ),
                None => continue,
            };
            match self.excuse(Some(place), false).or(self.sighting.touches_edge.then_some(CUT_OFF))
            {
                Some(excuse) => self.doubt(excuse.to_owned(), Some(place)),
                None => self.report(flaw, name, message, Some(place)),
            }
        }
    }

    fn name(&self, index: usize) -> String {
        self.glass.segments[index].name.clone()
    }

    /// At a place, or anywhere.
    fn has_glare(&self, place: Option<Seen>) -> bool {
        self.glare
            .iter()
            .any(|at| place.is_none_or(|place| (at - place.centre).norm() < place.area.sqrt()))
    }

    /// Why a segment may be sound though it was not seen, at its place or anywhere.
    fn excuse(&self, place: Option<Seen>, many_unseen: bool) -> Option<&'static str> {
        let (photo, (corner, size)) = (&self.stack.planes[ON], self.sighting.extent);
        let room = if many_unseen { 0.1 * size.max() } else { 0.0 };
        let is_cut_off = match place {
            Some(place) => [-0.5, 0.5]
                .iter()
                .any(|side| !photo.contains(place.centre.add_scalar(side * place.area.sqrt()))),
            None => {
                self.sighting.touches_edge
                    || !photo.contains(corner.add_scalar(-room))
                    || !photo.contains((corner + size).add_scalar(room))
            }
        };
        self.has_glare(place).then_some(GLARE).or(is_cut_off.then_some(CUT_OFF))
    }

    fn mark(place: Seen, label: &str) -> Mark {
        let side = 1.5 * place.area.sqrt();
        Mark {
            corner: place.centre.add_scalar(-side / 2.0),
            size: Point::repeat(side),
            label: label.to_owned(),
        }
    }

    fn doubt(&mut self, doubt: String, place: Option<Seen>) {
        self.reading.doubtful.extend(place.map(|place| Self::mark(place, "")));
        if !self.reading.doubts.contains(&doubt) {
            self.reading.doubts.push(doubt);
        }
    }

    fn report(&mut self, flaw: Flaw, name: String, message: String, place: Option<Seen>) {
        let marks = place.map(|place| Self::mark(place, &name)).into_iter().collect();
        let photo = if matches!(flaw, Flaw::Segment | Flaw::Faint) { ON } else { FIRST_BIT };
        self.reading.findings.push(Finding { flaw, places: vec![name], message, marks, photo });
    }
}
