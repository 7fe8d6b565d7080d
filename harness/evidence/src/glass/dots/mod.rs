//! Dot-matrix glass: find it, measure how each dot answers, and name what does not.

mod characters;
mod defects;
mod faint;
mod glare;
mod lag;
mod locate;
mod response;
mod speck;
mod tiles;

use lcdrig_base::picture::Picture;
use lcdrig_module::fixture::Fixture;

use self::locate::{Located, Lost, Warp};
use self::response::Responses;
use self::speck::Magnifier;
use super::annotate::View;
use super::fit::{Outline, Point};
use super::patterns::{BLOCKS, Grain, ON};

use super::{
    BLURRED, CUT_OFF, Finding, Flaw, LAGGING, MOST_GHOST, MOVED, NO_MODULE, Reading, Stack,
};

/// The figures in the manual hold from 4.
const LEAST_PIXELS_PER_DOT: f64 = 3.0;
/// The share of the contrast that stripes one dot wide must keep.
const LEAST_SHARPNESS: f32 = 0.22;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Axis {
    Columns,
    Rows,
}

impl Axis {
    const BOTH: [Self; 2] = [Self::Columns, Self::Rows];

    /// The number of lines, and their length.
    fn shape(self, (width, height): (usize, usize)) -> (usize, usize) {
        if self == Self::Columns { (width, height) } else { (height, width) }
    }

    fn dot(self, width: usize, line: usize, along: usize) -> usize {
        if self == Self::Columns { along * width + line } else { line * width + along }
    }
}

pub fn read(stack: &Stack, fixture: &Fixture) -> Reading {
    let (grain, (width, height)) = (Grain::of(fixture), fixture.screen_size);
    let Located { warp, halves_swapped } = match locate::locate(stack, grain) {
        Ok(located) => located,
        Err(_) if stack.is_unchanging() => return Reading::unchanging(stack, fixture),
        Err(Lost::NoPattern | Lost::CutOff) if stack.is_adrift => return Reading::undecided(MOVED),
        Err(lost @ Lost::NoPattern) => {
            return Reading { may_lag: true, ..Reading::undecided(explain(lost, width, height)) };
        }
        Err(lost) => return Reading::undecided(explain(lost, width, height)),
    };
    let size = Point::new(width as f64, height as f64);
    let rim: Vec<Point> = (0..=16)
        .flat_map(|step| {
            let along = f64::from(step) / 16.0;
            [(along, 0.0), (along, 1.0), (0.0, along), (1.0, along)]
        })
        .map(|(x, y)| Point::new(x, y).component_mul(&size.add_scalar(-1.0)).add_scalar(0.5))
        .collect();
    if !rim.iter().all(|&dot| stack.planes[ON].contains(warp.apply(dot))) {
        return Reading::undecided(CUT_OFF);
    }
    let pitch = rim.iter().map(|&dot| warp.pitch_at(dot)).fold(f64::MAX, f64::min);
    let mut reading = Reading {
        polarity: Some(stack.polarity),
        pixels_per_dot: Some(pitch),
        view: Some(View {
            corner: Point::repeat(-3.0),
            size: size.add_scalar(6.0),
            to_photo: Box::new(move |dot| warp.apply(dot)),
        }),
        ..Reading::default()
    };
    if pitch < LEAST_PIXELS_PER_DOT {
        reading.doubts.push(format!(
            "a dot is only {pitch:.1} pixels wide; move closer or raise the resolution, to 4 or more"
        ));
        return reading;
    }

    let responses = Responses::measure(stack, &warp, grain, fixture.glass.faint_share());
    reading.ghost = Some(responses.ghost);
    if responses.ghost > MOST_GHOST && !stack.is_adrift {
        reading.doubts.push(LAGGING.to_owned());
        return reading;
    }
    if responses.sharpness < LEAST_SHARPNESS {
        let moved = has_moved(stack, &warp, &rim, pitch);
        reading.doubts.push(if moved { MOVED } else { BLURRED }.to_owned());
        return reading;
    }
    (reading.contrast, reading.is_overexposed) =
        (Some(responses.contrast), responses.is_overexposed);
    if halves_swapped {
        let message = "the left and right halves are swapped. If the board is built so, \
                       swap the two entries under `chip.selects` in the fixture";
        let finding = Finding::everywhere(Flaw::Swap, message.to_owned());
        reading.findings.push(Finding { photo: BLOCKS, ..finding });
        return reading;
    }
    defects::find(
        &responses,
        &Magnifier { stack, warp: &warp, grain, ghost: responses.ghost },
        &mut reading,
    );
    let is_clean = reading.findings.is_empty() && reading.doubts.is_empty();
    if !is_clean && has_moved(stack, &warp, &rim, pitch) {
        reading.findings.clear();
        reading.doubts = vec![MOVED.to_owned()];
    }
    reading
}

/// Why photos give no picture.
#[derive(Clone)]
pub enum Unreadable {
    /// The module is in view, and does not show the patterns.
    NoPatterns,
    Unclear(String),
}

/// Dots that the glass check would find fault with are unknown, so that they count only there.
pub fn read_last(stack: &Stack, fixture: &Fixture) -> Result<Picture, Unreadable> {
    /// What came before the last photo is unknown, so its ghost stays in.
    const MOST_GHOST: f32 = 0.25;
    let (grain, (width, height)) = (Grain::of(fixture), fixture.screen_size);
    let located = locate::locate(stack, grain).map_err(|lost| match (lost, stack.blindness()) {
        (_, Some(blindness)) => Unreadable::Unclear(blindness.to_owned()),
        _ if (matches!(lost, Lost::NoPattern) || stack.is_unchanging())
            && stack.shows_glass(fixture) =>
        {
            Unreadable::NoPatterns
        }
        _ if stack.is_unchanging() => Unreadable::Unclear(NO_MODULE.to_owned()),
        (_, None) => Unreadable::Unclear(explain(lost, width, height)),
    })?;
    let responses = Responses::measure(stack, &located.warp, grain, fixture.glass.faint_share());
    let picture =
        Picture::from_fn(width, height, |x, y| responses.dots[y * width + x].is_on_in_last());
    let doubt = if responses.ghost > MOST_GHOST {
        LAGGING
    } else if responses.sharpness < LEAST_SHARPNESS {
        BLURRED
    } else if picture.count(None) * 10 > width * height {
        "over a tenth of the dots cannot be read in the photos"
    } else {
        return Ok(picture);
    };
    Err(Unreadable::Unclear(doubt.to_owned()))
}

fn explain(lost: Lost, width: usize, height: usize) -> String {
    match lost {
        Lost::CutOff => CUT_OFF.to_owned(),
        Lost::Mirrored => {
            "the picture is mirrored; switch off the camera's flip, or else look at the module".to_owned()
        }
        Lost::Inverted => {
            "the `blocks` photos contradict `on` and `off`; check that each is named after its pattern".to_owned()
        }
        Lost::NoPattern => format!(
            "something changes in the photos, but it is not the patterns on {width} x {height} dots; \
             check --module and the photos' names, keep the camera still, or else look at the module"
        ),
    }
}

/// Whether the glass's surroundings differ between the photos.
fn has_moved(stack: &Stack, warp: &Warp, rim: &[Point], pitch: f64) -> bool {
    let rim: Vec<Point> = rim.iter().map(|&dot| warp.apply(dot)).collect();
    let (glass, step) = (Outline::around(&rim), stack.grids[ON].step as f64);
    let restless = stack.restless_places((0.5 * stack.swing).max(25.0));
    let outside = restless.into_iter().filter(|&at| !glass.contains(at, 2.5 * pitch + step));
    outside.count() as f64 > (rim[0] - rim[1]).norm() / step
}
