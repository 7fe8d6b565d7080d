//! Names the dots that do not answer: as lines where they form one, and else one by one.

use std::ops::Range;

use super::faint::Faint;
use super::response::{Response, Responses, SOUND};
use super::speck::{Cover, Magnifier};
use super::{Axis, glare};
use crate::glass::annotate::Mark;
use crate::glass::fit::Point;
use crate::glass::patterns::{COLUMNS, OFF, ON, ROWS};

use crate::glass::{Finding, Flaw, GLARE, MOVED, NOISY, Reading, median};

/// A dot is dead under this answer, and in doubt from there until it is sound.
const DEAD: f32 = 0.45;
/// A dead dot must also be this many standard deviations from sound, and a sound one from dead.
const TO_REJECT: f32 = 6.0;
const TO_ACCEPT: f32 = 4.5;
/// This many bad dots in a line are a broken trace.
const SHORTEST_RUN: usize = 6;
const WIDE_BAND: usize = 16;
/// Further dots are put in one finding.
const NAMED_DOTS: usize = 12;

/// With more weak dots than this, dust is not what is wrong.
const MOST_SPECKS: usize = 400;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Trouble {
    Missing,
    StuckOn,
    Bridged,
    /// In percent of the neighbours' swing.
    Faint(u8),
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

pub fn find(glass: &Responses, magnifier: &Magnifier, reading: &mut Reading) {
    let mut search = Search { glass, settled: vec![false; glass.dots.len()] };
    let has_glare = search.set_aside_glare(reading);
    // Whole lines first, so that many dead columns do not pass for a stretch of every row.
    for (bridges, whole) in [(false, true), (true, true), (false, false), (true, false)] {
        for axis in [Axis::Columns, Axis::Rows] {
            for lines in search.lines(axis, bridges, whole) {
                search.settle(&lines);
                reading.findings.push(search.describe(&lines));
            }
        }
    }
    let mut unsure = Vec::new();
    for Faint { axis, lines, along, share, is_sure } in &glass.faint {
        // Glare can weaken half a line, but no whole one.
        if !has_glare || along.len() == search.shape(*axis).1 {
            let trouble = Trouble::Faint((share * 100.0).round() as u8);
            let lines = Lines { axis: *axis, trouble, lines: lines.clone(), along: along.clone() };
            if *is_sure { &mut reading.findings } else { &mut unsure }
                .push(search.describe(&lines));
        }
    }
    search.single_dots(magnifier, reading);
    if let Some(first) = unsure.first() {
        reading.doubts.push(format!(
            "it may be that {}, but those differ too much to tell; light the glass evenly, and look there",
            first.message
        ));
    }
    reading.doubtful.extend(unsure.into_iter().flat_map(|finding| finding.marks));
}

impl Search<'_> {
    fn shape(&self, axis: Axis) -> (usize, usize) {
        axis.shape((self.glass.width, self.glass.height))
    }

    fn dot(&self, axis: Axis, line: usize, along: usize) -> usize {
        axis.dot(self.glass.width, line, along)
    }

    fn mark(&self, dot: usize) -> Mark {
        let (x, y) = (dot % self.glass.width, dot / self.glass.width);
        Mark {
            corner: Point::new(x as f64, y as f64),
            size: Point::repeat(1.0),
            label: format!("{x},{y}"),
        }
    }

    /// Returns whether there is any.
    fn set_aside_glare(&mut self, reading: &mut Reading) -> bool {
        for patch in glare::patches_of(self.glass) {
            patch.iter().for_each(|&dot| self.settled[dot] = true);
            let [corner, end] = [Point::inf, Point::sup].map(|pick| {
                let corners = patch.iter().map(|&dot| self.mark(dot).corner);
                corners.reduce(|extreme, at| pick(&extreme, &at)).unwrap_or_default()
            });
            reading.doubtful.push(Mark {
                corner,
                size: (end - corner).add_scalar(1.0),
                label: String::new(),
            });
        }
        let has_glare = self.settled.contains(&true);
        reading.doubts.extend(has_glare.then(|| GLARE.to_owned()));
        has_glare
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

    fn settle(&mut self, Lines { axis, lines, along, .. }: &Lines) {
        for (line, along) in
            lines.clone().flat_map(|line| along.clone().map(move |along| (line, along)))
        {
            let dot = self.dot(*axis, line, along);
            self.settled[dot] = true;
        }
    }

    fn describe(&self, Lines { axis, trouble, lines, along }: &Lines) -> Finding {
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
            Trouble::Faint(_) => (Flaw::Faint, "faint", ON),
            Trouble::Missing => (flaw, "missing", ON),
            Trouble::StuckOn => (flaw, "stuck on", OFF),
            Trouble::Bridged if lines.len() == 1 => {
                (Flaw::Bridge, "bridged to a neighbour", [COLUMNS, ROWS][*axis as usize])
            }
            Trouble::Bridged => (Flaw::Bridge, "bridged", [COLUMNS, ROWS][*axis as usize]),
        };
        let corner = self.mark(self.dot(*axis, first, along.start)).corner;
        let end = self.mark(self.dot(*axis, last, along.end - 1)).corner.add_scalar(1.0);
        let spelled = |line| format!("{short}={line}");
        let (places, more) = match trouble {
            Trouble::Bridged => {
                ((first..last.max(first + 1)).map(spelled).collect(), String::new())
            }
            Trouble::Faint(percent) => (
                lines.clone().map(spelled).collect(),
                format!(", with {percent}% of the swing of the others"),
            ),
            _ => (lines.clone().map(|line| line.to_string()).collect(), String::new()),
        };
        Finding {
            flaw,
            places,
            message: format!("{subject} {state}{stretch}{more}"),
            marks: vec![Mark {
                corner,
                size: end - corner,
                label: if matches!(flaw, Flaw::Row | Flaw::Column) {
                    label
                } else {
                    format!("{short} {label}")
                },
            }],
            photo,
        }
    }

    fn single_dots(&self, magnifier: &Magnifier, reading: &mut Reading) {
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
        let (mut dusty, mut hidden) = (Vec::new(), Vec::new());
        if dead.len() + doubtful.len() <= MOST_SPECKS {
            let mut is_clear = |&dot: &usize| {
                let cover = magnifier.look((dot % width, dot / width));
                match cover {
                    Cover::Dusty => dusty.push(dot),
                    Cover::Hidden => hidden.push(dot),
                    Cover::Clear => {}
                }
                cover == Cover::Clear
            };
            dead.retain(&mut is_clear);
            doubtful.retain(&mut is_clear);
        }
        // Noise makes dots look dusty too, and may hide a dead one.
        doubtful
            .extend(dusty.extract_if(.., |&mut dot| self.glass.dots[dot].noise * TO_ACCEPT > 0.7));
        if let Some(&first) = dusty.first() {
            reading.notes.push(format!(
                "dust lies on {} of the dots, which switch all the same; wipe the glass, as at {}",
                dusty.len(),
                place(first)
            ));
        }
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
        if let Some(&first) = hidden.first() {
            reading.doubtful.extend(hidden.iter().map(|&dot| self.mark(dot)));
            let count = hidden.len();
            reading.doubts.push(format!(
                "dust may hide {count} of the dots; wipe the glass at {}",
                place(first)
            ));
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
