//! Names the dots that do not answer: as lines where they form one, and else one by one.

use std::ops::Range;

use super::response::{Response, Responses};
use crate::glass::annotate::Mark;
use crate::glass::fit::Point;
use crate::glass::patterns::{COLUMNS, OFF, ON, ROWS};
use crate::glass::stack::patches;
use crate::glass::{Finding, Flaw, GLARE, MOVED, NOISY, Reading, median};

/// A dot is dead under the first answer and sound over the second; between them it is in doubt.
const DEAD: f32 = 0.45;
const SOUND: f32 = 0.6;
/// A dead dot must also be this many standard deviations from sound, and a sound one from dead.
const TO_REJECT: f32 = 6.0;
const TO_ACCEPT: f32 = 4.5;
/// This many bad dots in a line are a broken trace.
const SHORTEST_RUN: usize = 6;
const WIDE_BAND: usize = 16;
/// Further dots are put in one finding.
const NAMED_DOTS: usize = 12;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Axis {
    Columns,
    Rows,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Trouble {
    Missing,
    StuckOn,
    Bridged,
}

/// Neighbouring lines with one trouble along one stretch.
struct Lines {
    axis: Axis,
    trouble: Trouble,
    lines: Range<usize>,
    along: Range<usize>,
}

struct Search<'a> {
    glass: &'a Responses,
    /// The dots that a finding or glare accounts for.
    settled: Vec<bool>,
}

pub fn find(glass: &Responses, reading: &mut Reading) {
    let mut search = Search { glass, settled: vec![false; glass.dots.len()] };
    search.set_aside_glare(reading);
    // Whole lines first, so that many dead columns do not pass for a stretch of every row.
    for (bridges, whole) in [(false, true), (true, true), (false, false), (true, false)] {
        for axis in [Axis::Columns, Axis::Rows] {
            for lines in search.lines(axis, bridges, whole) {
                reading.findings.push(search.settle(&lines));
            }
        }
    }
    search.single_dots(reading);
}

impl Search<'_> {
    /// The number of lines, and their length.
    fn shape(&self, axis: Axis) -> (usize, usize) {
        let Responses { width, height, .. } = *self.glass;
        if axis == Axis::Columns { (width, height) } else { (height, width) }
    }

    fn dot(&self, axis: Axis, line: usize, along: usize) -> usize {
        let (x, y) = if axis == Axis::Columns { (line, along) } else { (along, line) };
        y * self.glass.width + x
    }

    fn mark(&self, dot: usize) -> Mark {
        let (x, y) = (dot % self.glass.width, dot / self.glass.width);
        Mark {
            corner: Point::new(x as f64, y as f64),
            size: Point::repeat(1.0),
            label: format!("{x},{y}"),
        }
    }

    fn set_aside_glare(&mut self, reading: &mut Reading) {
        let (dots, width) = (&self.glass.dots, self.glass.width);
        for patch in patches(width, dots.iter().map(|dot| dot.overall() < SOUND).collect()) {
            let count =
                |test: fn(&Response) -> bool| patch.iter().filter(|&&dot| test(&dots[dot])).count();
            let extent = |place: &dyn Fn(usize) -> usize| {
                let places = || patch.iter().map(|&dot| place(dot));
                places().max().unwrap_or(0) - places().min().unwrap_or(0) + 1
            };
            let (across, down) = (extent(&|dot| dot % width), extent(&|dot| dot / width));
            // Where all is overexposed, only its shape tells glare from dead lines.
            let is_blot = across.min(down) > 2 && across < width && down < self.glass.height;
            if count(|dot| dot.glares) * 4 >= patch.len()
                || is_blot && count(|dot| dot.clipped || dot.glares) > 0
            {
                patch.iter().for_each(|&dot| self.settled[dot] = true);
                let corner = |dot: &usize| self.mark(*dot).corner;
                let corner = patch
                    .iter()
                    .map(corner)
                    .fold(Point::repeat(f64::MAX), |least, at| least.inf(&at));
                reading.doubtful.push(Mark {
                    corner,
                    size: Point::new(across as f64, down as f64),
                    label: String::new(),
                });
            }
        }
        reading.doubts.extend(self.settled.contains(&true).then(|| GLARE.to_owned()));
    }

    fn lines(&self, axis: Axis, bridges: bool, whole: bool) -> Vec<Lines> {
        let (count, length) = self.shape(axis);
        // Stripes along the other axis drive a line and its neighbours alike.
        let (own, other) = (axis as usize, 1 - axis as usize);
        let is_bad = |dot: &Response| {
            let limit = 0.5_f32.min(1.0 - TO_REJECT / 2.0 * dot.noise);
            match bridges {
                false => (dot.to_flat + dot.to_stripes[other]) / 2.0 < limit,
                true => dot.to_stripes[own] < limit && dot.to_flat + dot.to_stripes[other] > 1.0,
            }
        };
        let mut found: Vec<Lines> = Vec::new();
        for line in 0..count {
            let seen: Vec<(usize, &Response)> = (0..length)
                .filter(|&along| !self.settled[self.dot(axis, line, along)])
                .map(|along| (along, &self.glass.dots[self.dot(axis, line, along)]))
                .collect();
            let (stretch, along) = if whole {
                let bad = seen.iter().filter(|(_, dot)| is_bad(dot)).count();
                (if bad * 10 >= seen.len() * 9 { &seen[..] } else { &[] }, 0..length)
            } else {
                let runs = seen.chunk_by(|(_, one), (_, next)| is_bad(one) == is_bad(next));
                let run = runs
                    .filter(|run| is_bad(run[0].1))
                    .max_by_key(|run| run.len())
                    .unwrap_or_default();
                (run, run.first().map_or(0, |dot| dot.0)..run.last().map_or(0, |dot| dot.0 + 1))
            };
            let usual = |figure: &dyn Fn(&Response) -> f32| {
                median(stretch.iter().map(|(_, dot)| figure(dot)))
            };
            // A line that answers one pair and not the other is a photo out of place.
            let is_silent =
                || usual(&|dot| dot.to_flat).max(usual(&|dot| dot.to_stripes[other])) < SOUND;
            let trouble = match bridges {
                _ if stretch.len() < SHORTEST_RUN => continue,
                true => Trouble::Bridged,
                false if !is_silent() => continue,
                false if usual(&|dot| f32::from(u8::from(dot.stays_on))) > 0.5 => Trouble::StuckOn,
                false => Trouble::Missing,
            };
            match found.last_mut() {
                Some(last)
                    if last.lines.end == line
                        && last.trouble == trouble
                        && (bridges || last.along == along) =>
                {
                    last.lines.end += 1;
                    last.along = last.along.start.min(along.start)..last.along.end.max(along.end);
                }
                _ => found.push(Lines { axis, trouble, lines: line..line + 1, along }),
            }
        }
        // Far into a dead band the dots' places are a guess, and so is whether they are on.
        found.dedup_by(|next, band| {
            let joins = !bridges
                && band.lines.end == next.lines.start
                && band.along == next.along
                && band.lines.len().max(next.lines.len()) >= WIDE_BAND;
            if joins {
                band.trouble =
                    if next.lines.len() > band.lines.len() { next.trouble } else { band.trouble };
                band.lines.end = next.lines.end;
            }
            joins
        });
        // A bridge takes two, unless one line has wholly taken over its neighbour.
        found.retain(|lines| {
            let answers = lines.along.clone().map(|along| {
                self.glass.dots[self.dot(axis, lines.lines.start, along)].to_stripes[own]
            });
            !bridges || lines.lines.len() > 1 || median(answers) < -0.5
        });
        found
    }

    fn settle(&mut self, Lines { axis, trouble, lines, along }: &Lines) -> Finding {
        for (line, along) in
            lines.clone().flat_map(|line| along.clone().map(move |along| (line, along)))
        {
            let dot = self.dot(*axis, line, along);
            self.settled[dot] = true;
        }
        let (noun, crossing, short, flaw) = match axis {
            Axis::Columns => ("column", "row", "col", Flaw::Column),
            Axis::Rows => ("row", "column", "row", Flaw::Row),
        };
        let (first, last) = (lines.start, lines.end - 1);
        let (label, subject) = match lines.len() {
            1 => (first.to_string(), format!("{noun} {first} is")),
            2 => (format!("{first}-{last}"), format!("{noun}s {first} and {last} are")),
            _ => (format!("{first}-{last}"), format!("{noun}s {first} to {last} are")),
        };
        let stretch = match along.len() == self.shape(*axis).1 {
            true => String::new(),
            false => format!(" from {crossing} {} to {}", along.start, along.end - 1),
        };
        let (flaw, state, photo) = match trouble {
            Trouble::Missing => (flaw, "missing", ON),
            Trouble::StuckOn => (flaw, "stuck on", OFF),
            Trouble::Bridged if lines.len() == 1 => {
                (Flaw::Bridge, "bridged to a neighbour", [COLUMNS, ROWS][*axis as usize])
            }
            Trouble::Bridged => (Flaw::Bridge, "bridged", [COLUMNS, ROWS][*axis as usize]),
        };
        let corner = self.mark(self.dot(*axis, first, along.start)).corner;
        let end = self.mark(self.dot(*axis, last, along.end - 1)).corner.add_scalar(1.0);
        let is_bridge = flaw == Flaw::Bridge;
        Finding {
            flaw,
            places: match is_bridge {
                true => {
                    (first..last.max(first + 1)).map(|line| format!("{short}={line}")).collect()
                }
                false => lines.clone().map(|line| line.to_string()).collect(),
            },
            message: format!("{subject} {state}{stretch}"),
            marks: vec![Mark {
                corner,
                size: end - corner,
                label: if is_bridge { format!("{short} {label}") } else { label },
            }],
            photo,
        }
    }

    fn single_dots(&self, reading: &mut Reading) {
        let (mut dead, mut bridged, mut doubtful, mut noisy, mut displaced) =
            (Vec::new(), Vec::new(), Vec::new(), 0, 0);
        for (index, dot) in
            self.glass.dots.iter().enumerate().filter(|&(index, _)| !self.settled[index])
        {
            let weakest_stripes = dot.to_stripes[0].min(dot.to_stripes[1]);
            // One pair alone has twice the noise of all four.
            let ignores_a_pair = |answer: f32| answer < DEAD.min(1.0 - 2.0 * TO_REJECT * dot.noise);
            if dot.overall() < DEAD.min(1.0 - TO_REJECT * dot.noise)
                && dot.to_flat < SOUND + dot.noise
            {
                dead.push(index);
            } else if ignores_a_pair(weakest_stripes) && self.has_partner(index) {
                bridged.push(index);
            } else if dot.overall() < SOUND.max(TO_ACCEPT * dot.noise)
                || ignores_a_pair(weakest_stripes.min(dot.to_flat).min(dot.to_blocks))
            {
                doubtful.push(index);
                noisy += usize::from(dot.noise * (TO_REJECT + TO_ACCEPT) > 0.8);
                displaced += usize::from(dot.to_blocks < -0.5);
            }
        }
        if displaced * 100 > self.glass.dots.len() {
            reading.findings.clear();
            reading
                .doubts
                .push(format!("{MOVED}; or else the module shows its dots in the wrong places"));
            return;
        }
        let width = self.glass.width;
        let place = |dot: usize| format!("column {}, row {}", dot % width, dot / width);
        let finding = |flaw, dots: &[usize], message, photo| {
            let marks: Vec<_> = dots.iter().map(|&dot| self.mark(dot)).collect();
            Finding {
                flaw,
                places: marks.iter().map(|mark| mark.label.clone()).collect(),
                message,
                marks,
                photo,
            }
        };
        let (named, rest) = dead.split_at(dead.len().min(NAMED_DOTS));
        for &dot in named {
            let (state, photo) =
                if self.glass.dots[dot].stays_on { ("stuck on", OFF) } else { ("dead", ON) };
            reading.findings.push(finding(
                Flaw::Dot,
                &[dot],
                format!("the dot at {} is {state}", place(dot)),
                photo,
            ));
        }
        if !rest.is_empty() {
            reading.findings.push(finding(
                Flaw::Dot,
                rest,
                format!("{} more dots do not switch", rest.len()),
                ON,
            ));
        }
        if let Some(&first) = bridged.first() {
            let message =
                format!("{} dots follow a neighbour, the first at {}", bridged.len(), place(first));
            reading.findings.push(finding(Flaw::Bridge, &bridged, message, COLUMNS));
        }
        // Glare weakens the dots around it too.
        if let Some(&first) = doubtful.first().filter(|_| reading.doubts.is_empty()) {
            reading.doubtful.extend(doubtful.iter().take(200).map(|&dot| self.mark(dot)));
            reading.doubts.push(match noisy * 2 > doubtful.len() {
                true => NOISY.to_owned(),
                false => format!(
                    "{} of the dots switch only weakly, the first at {}; clean the glass, light it evenly, and look there",
                    doubtful.len(),
                    place(first)
                ),
            });
        }
    }

    /// Whether a neighbour ignores the stripes between the two, as this dot does, while both switch.
    fn has_partner(&self, index: usize) -> bool {
        let dots = &self.glass.dots;
        [(0, 1), (1, self.glass.width)].into_iter().any(|(axis, distance)| {
            let is_bridged = |dot: &Response| dot.to_stripes[axis] < DEAD && dot.to_flat > SOUND;
            let beside = [index.wrapping_sub(distance), index + distance];
            is_bridged(&dots[index])
                && beside.iter().any(|&other| dots.get(other).is_some_and(is_bridged))
        })
    }
}
