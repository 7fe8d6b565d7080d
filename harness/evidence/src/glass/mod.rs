//! The glass, judged from photos: what no read-back can see.
//!
//! The reader knows only the patterns and the photos. It finds the glass, its orientation, the lens
//! and the light from those, so a set-up needs no calibration.

mod annotate;
mod colour;
mod dots;
mod fit;
mod folder;
mod patterns;
mod plane;
mod presence;
mod segments;
mod stack;
mod steady;
mod viewfinder;

use lcdrig_base::picture::{Canvas, Photo, Picture};
use lcdrig_base::verdict::Verdict;
use lcdrig_module::fixture::{Fixture, Flaw, Glass, Polarity};
use serde::{Deserialize, Serialize};

use self::annotate::{Mark, View};
pub use self::colour::Channel;
pub use self::dots::Unreadable;
pub use self::folder::photos_in;
pub use self::patterns::{Pattern, patterns};

pub use self::presence::Seat;
pub use self::segments::Layout;
use self::stack::Stack;
pub use self::viewfinder::{Exposure, Look};
use crate::diagnosis::Diagnosis;

/// A camera under-reads contrast, so only a ratio under this share of a user's limit fails.
const CONTRAST_ALLOWANCE: f32 = 0.75;

/// A larger share of the pattern before cannot be taken out of a photo.
const MOST_GHOST: f32 = 0.35;

struct Finding {
    flaw: Flaw,
    /// As `--fault` spells them.
    places: Vec<String>,
    message: String,
    marks: Vec<Mark>,
    /// The photo that shows it best.
    photo: usize,
}

impl Finding {
    fn everywhere(flaw: Flaw, message: String) -> Self {
        Self { flaw, places: Vec::new(), message, marks: Vec::new(), photo: patterns::ON }
    }
}

/// What a reader made of the photos.
#[derive(Default)]
struct Reading {
    findings: Vec<Finding>,
    /// What the photos cannot decide, and how to mend the set-up.
    doubts: Vec<String>,
    doubtful: Vec<Mark>,
    notes: Vec<String>,
    contrast: Option<f32>,
    is_overexposed: bool,
    ghost: Option<f32>,
    /// Whether a glass that is far too slow for the photos would look like this.
    may_lag: bool,
    sees_no_module: bool,
    polarity: Option<Polarity>,
    pixels_per_dot: Option<f64>,
    view: Option<View>,
    layout: Option<Layout>,
}

impl Reading {
    fn undecided(doubt: impl Into<String>) -> Self {
        Self { doubts: vec![doubt.into()], ..Self::default() }
    }

    /// For photos in which nothing changes.
    fn unchanging(stack: &Stack, fixture: &Fixture) -> Self {
        let blind = |doubt| Self { sees_no_module: true, ..Self::undecided(doubt) };
        match (stack.blindness(), stack.shows_glass(fixture)) {
            (Some(blindness), _) => blind(blindness),
            (None, false) => blind(NO_MODULE),
            (None, true) => {
                let message = "the glass is in view and shows nothing of the patterns. If every unit fails so, check the contrast voltage";
                let findings = vec![Finding::everywhere(Flaw::Blank, message.to_owned())];
                Self { findings, may_lag: true, ..Self::default() }
            }
        }
    }

    fn hold_contrast_to(&mut self, glass: &Glass) {
        let least = glass.least_contrast();
        let Some(ratio) = self.contrast.filter(|&ratio| ratio < least) else {
            return;
        };
        let words = format!("the contrast ratio is {ratio:.2}, and the least allowed is {least}");
        if self.is_overexposed {
            self.doubts.push(format!("{words}, but the glass is overexposed; lower the exposure"));
        } else if glass.min_contrast.is_none() || ratio < least * CONTRAST_ALLOWANCE {
            let message = format!("{words}. If every unit fails so, check the contrast voltage");
            self.findings.push(Finding::everywhere(Flaw::LowContrast, message));
        } else {
            self.doubts.push(format!(
                "{words}, but stray light lowers it; shade the glass, and set the contrast voltage"
            ));
        }
    }
}

/// The figures of a glass check, for records and drift.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Figures {
    pub seen_by: Witness,
    /// Of the bright state's light to the dark one's, as the camera saw it.
    pub contrast: Option<f64>,
    pub polarity: Option<Polarity>,
    /// Where the dots are smallest.
    pub pixels_per_dot: Option<f64>,
    /// The one that was judged.
    pub channel: Option<Channel>,
    /// The share of each photo that still showed the pattern before.
    pub ghost: Option<f64>,
    pub seat: Option<Seat>,
}

impl Figures {
    pub fn describe(&self) -> Option<String> {
        let pitch = self.pixels_per_dot.map(|pitch| format!(", at {pitch:.1} pixels per dot"));
        let channel = self.channel.map(|channel| format!(" in {}", channel.name()));
        let ghost = self
            .ghost
            .filter(|&ghost| ghost >= 0.1)
            .map(|ghost| format!(", with a ghost of {:.0}% taken out", 100.0 * ghost));
        let more: String = [channel, pitch, ghost].into_iter().flatten().collect();
        Some(format!("contrast ratio {:.2}{more}", self.contrast?))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Witness {
    #[default]
    Camera,
    Operator,
}

pub struct Assessment {
    pub verdict: Verdict,
    /// Why the verdict is not a pass.
    pub message: Option<String>,
    pub diagnosis: Vec<Diagnosis>,
    /// Some of the glass could not be judged.
    pub is_partial: bool,
    /// Then the verdict is inconclusive. On a rig that knows a module is seated, it is the camera's fault.
    pub sees_no_module: bool,
    /// How many times longer to wait before each photo, if new ones could tell more.
    pub longer_wait: Option<f32>,
    pub notes: Vec<String>,
    pub figures: Figures,
    /// A photo with each finding marked, unless the glass passed.
    pub annotated: Option<Canvas>,
}

const MOVED: &str =
    "the photos do not line up; fix the camera and the module, and keep all else in view still";
const NO_MODULE: &str =
    "no module is to be seen in the photos; aim the camera at it, with a margin all round";
const LAGGING: &str = "the glass had not settled when the photos were taken; wait longer before each, as with `camera.settle`";
const CUT_OFF: &str = "the module is cut off; frame the whole glass, with a margin all round";
const BLURRED: &str = "the photos are too blurred to tell neighbours apart; focus the camera";
const GLARE: &str = "glare hides part of the glass; move the lamp, or lower the exposure";
const NOISY: &str = "the photos are too noisy; add light, or lower the gain and the compression";

/// `photos` are in the order of [`patterns`], and all of one size. `seat` is what the rig knows of where the glass sits.
pub fn judge(
    fixture: &Fixture,
    photos: &[Photo],
    layout: Option<&Layout>,
    seat: Option<Seat>,
) -> Assessment {
    let stack = Stack::new(photos, photos.len(), seat);
    let reading = match fixture.segments() {
        Some(glass) => segments::read(&stack, fixture, glass, layout),
        None => dots::read(&stack, fixture),
    };
    assess(fixture, &stack, reading, false)
}

/// Learns the places of a known-good unit's segments. There is a layout only with a pass.
pub fn learn(fixture: &Fixture, photos: &[Photo]) -> (Assessment, Option<Layout>) {
    let stack = Stack::new(photos, photos.len(), None);
    let mut reading = match fixture.segments() {
        Some(glass) => segments::learn(&stack, fixture, glass),
        None => dots::read(&stack, fixture),
    };
    let layout = reading.layout.take();
    let assessment = assess(fixture, &stack, reading, true);
    let layout = layout.filter(|_| assessment.verdict == Verdict::Pass);
    (assessment, layout)
}

/// The picture on a dot matrix in the last photo, by the [`patterns`] in those before it.
pub fn read_screen(
    fixture: &Fixture,
    photos: &[Photo],
    seat: Option<Seat>,
) -> Result<Picture, Unreadable> {
    dots::read_last(&Stack::new(photos, photos.len() - 1, seat), fixture)
}

fn longer_wait(reading: &Reading) -> Option<f32> {
    /// From here up new photos are worth their time, and they aim at the second share.
    const GHOSTS: (f32, f32) = (0.2, 0.03);
    const AT_A_GUESS: f32 = 3.0;
    match reading.ghost {
        Some(ghost) if ghost > GHOSTS.0 => Some((GHOSTS.1.ln() / ghost.ln()).clamp(2.0, 6.0)),
        _ => reading.may_lag.then_some(AT_A_GUESS),
    }
}

fn assess(fixture: &Fixture, stack: &Stack, mut reading: Reading, annotate: bool) -> Assessment {
    reading.hold_contrast_to(&fixture.glass);
    let dots = reading.findings.iter().filter(|finding| finding.flaw == Flaw::Dot);
    let dots: usize = dots.map(|finding| finding.places.len()).sum();
    let counts =
        |finding: &&Finding| finding.flaw != Flaw::Dot || dots > fixture.glass.allowed_dots;
    let (defects, allowed): (Vec<_>, Vec<_>) = reading.findings.iter().partition(counts);

    let mut notes = reading.notes.clone();
    notes.extend(allowed.iter().map(|finding| format!("allowed: {}", finding.message)));
    let (verdict, message) = match (defects.as_slice(), reading.doubts.is_empty()) {
        ([], true) => (Verdict::Pass, None),
        ([], false) => (Verdict::Inconclusive, Some(reading.doubts.join("; and "))),
        ([first, rest @ ..], _) => {
            notes.extend(reading.doubts.iter().cloned());
            let more =
                if rest.is_empty() { String::new() } else { format!(" (and {} more)", rest.len()) };
            (Verdict::Fail, Some(format!("{}{more}", first.message)))
        }
    };
    let diagnosis = defects.iter().map(|finding| {
        Diagnosis::on_glass(fixture, finding.flaw, finding.places.clone(), finding.message.clone())
    });
    let to_hundredths = |value: f64| (value * 100.0).round() / 100.0;
    Assessment {
        verdict,
        message,
        diagnosis: diagnosis.collect(),
        is_partial: !reading.doubts.is_empty(),
        sees_no_module: reading.sees_no_module,
        longer_wait: longer_wait(&reading),
        notes,
        figures: Figures {
            seen_by: Witness::Camera,
            contrast: reading.contrast.map(|ratio| to_hundredths(ratio.into())),
            polarity: reading.polarity,
            pixels_per_dot: reading.pixels_per_dot.map(to_hundredths),
            channel: reading.contrast.map(|_| stack.channel),
            ghost: reading.ghost.map(|share| to_hundredths(share.into())),
            seat: reading
                .view
                .as_ref()
                .map(|view| Seat::around(view.corners(), stack.planes[patterns::ON].size())),
        },
        annotated: (annotate || verdict != Verdict::Pass).then(|| annotate::draw(stack, &reading)),
    }
}

/// The value below which this share of the values lies. Zero if there are none.
fn quantile(values: impl IntoIterator<Item = f32>, share: f32) -> f32 {
    let mut values: Vec<f32> = values.into_iter().collect();
    if values.is_empty() {
        return 0.0;
    }
    let index = ((values.len() - 1) as f32 * share).round() as usize;
    *values.select_nth_unstable_by(index, f32::total_cmp).1
}

fn median(values: impl IntoIterator<Item = f32>) -> f32 {
    quantile(values, 0.5)
}

/// The standard deviation of normal noise with these deviations, whatever a few outliers do.
fn spread(deviations: impl IntoIterator<Item = f32>) -> f32 {
    1.4826 * median(deviations.into_iter().map(f32::abs))
}
