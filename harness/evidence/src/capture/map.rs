//! Which channel of a capture is which signal of the module.

use std::str::FromStr;

use lcdrig_base::error::{InputError, suggest};
use lcdrig_module::fixture::Fixture;
use lcdrig_module::signal::{Interval, Role};
use lcdrig_protocol::DATA_LINES;

use super::Channel;
use crate::bus::Pins;

const MAX_LISTED_CHANNELS: usize = 40;

/// `ROLE=[!]CHANNEL`, `ROLE=0`, `ROLE=1` or `ROLE=none`.
#[derive(Clone, Debug)]
pub struct Assignment {
    role: String,
    source: String,
}

impl FromStr for Assignment {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (role, source) = text
            .split_once('=')
            .ok_or("write it as ROLE=CHANNEL, ROLE=!CHANNEL, ROLE=0, ROLE=1 or ROLE=none")?;
        Ok(Self { role: role.trim().to_owned(), source: source.trim().to_owned() })
    }
}

enum Source {
    Channel { index: usize, inverted: bool },
    Constant(bool),
    Unprobed,
}

/// The lines that one channel feeds.
#[derive(Clone, Copy, Default)]
struct Feeds {
    straight: u16,
    inverted: u16,
}

/// The lines that no channel shows.
#[derive(Clone, Copy, Default)]
pub struct Probes {
    /// A picture needs these.
    pub missing: u16,
    /// These are taken to stay at one level.
    pub tied: u16,
}

pub struct ChannelMap {
    feeds: Vec<Feeds>,
    constants: Pins,
    pub probes: Probes,
    /// What was assumed for signals that the capture lacks.
    pub notes: Vec<String>,
}

impl ChannelMap {
    pub fn new(
        fixture: &Fixture,
        channels: &[Channel],
        assignments: &[Assignment],
    ) -> Result<Self, InputError> {
        let mut map = Self {
            feeds: vec![Feeds::default(); channels.len()],
            constants: Pins::UNKNOWN,
            probes: Probes::default(),
            notes: Vec::new(),
        };
        let mut assigned = 0;
        for Assignment { role, source } in assignments {
            let invalid = |problem| InputError(format!("--map {role}={source}: {problem}"));
            let role = fixture.connector.role_named(role).map_err(invalid)?;
            if assigned & role.line != 0 {
                return Err(invalid(format!("{} is mapped twice", role.name)));
            }
            assigned |= role.line;
            let is_data = fixture.family.data.contains(&role);
            match parse_source(source, channels, is_data).map_err(invalid)? {
                Source::Unprobed if role.line & clocks(fixture) != 0 => {
                    return Err(invalid(format!("nothing can be judged without {}", role.name)));
                }
                Source::Unprobed if role.optional => map.leave_out(role),
                source => map.connect(role, source),
            }
        }

        let taken: Vec<bool> =
            map.feeds.iter().map(|feeds| feeds.straight | feeds.inverted != 0).collect();
        let wanted = fixture.connector.lines() & !fixture.anatomy.unused_lines;
        let mut missing = Vec::new();
        for role in fixture.family.roles().filter(|role| role.line & assigned == 0) {
            if role.line & wanted == 0 {
                map.connect(role, Source::Constant(role.idle));
                continue;
            }
            let free = |index: &usize| !taken[*index] && role.answers_to(&channels[*index].name);
            match wires(channels, free)[..] {
                [index] => map.connect(role, Source::Channel { index, inverted: false }),
                [] if role.optional && role.line & DATA_LINES != 0 => map.leave_out(role),
                [] if role.optional => {
                    map.notes.push(format!(
                        "no channel is {}; it is taken as {}",
                        role.name,
                        u8::from(role.idle)
                    ));
                    map.connect(role, Source::Constant(role.idle));
                }
                [] => missing.push(role),
                [one, other, ..] => {
                    let [one, other] = [one, other].map(|index| &channels[index].full_name);
                    return Err(InputError(format!(
                        "both `{one}` and `{other}` could be {0}; choose with --map {0}=CHANNEL",
                        role.name
                    )));
                }
            }
        }
        // With channels to spare, the signals are more likely there under other names.
        let spare = wires(channels, |&index| {
            let Feeds { straight, inverted } = map.feeds[channels[index].wire];
            straight | inverted == 0
        });
        if let Some(Role { name: first, .. }) = missing.first()
            && (spare.len() >= missing.len()
                || missing.iter().any(|role| role.line & clocks(fixture) != 0))
        {
            let names: Vec<_> = missing.iter().map(|role| role.name).collect();
            return Err(InputError(format!(
                "no channel is {}. The capture has {}. Name each with --map {first}=CHANNEL, tie it with {first}=0 or {first}=1, or say {first}=none if it was not probed",
                names.join(", "),
                listed(channels),
            )));
        }
        if !missing.is_empty() && !spare.is_empty() {
            let spare: Vec<_> = spare.iter().map(|&index| channels[index].clone()).collect();
            map.notes.push(format!(
                "these channels are not used: {}; name their signals with --map",
                listed(&spare)
            ));
        }
        missing.into_iter().for_each(|role| map.connect(role, Source::Unprobed));
        Ok(map)
    }

    /// For a rig's own analyser, whose file says which channel is which line. Other lines are low.
    pub fn of_lines(lines: &[(u16, String)], channels: &[Channel]) -> Result<Self, InputError> {
        let mut feeds = vec![Feeds::default(); channels.len()];
        let mut constants = Pins::known(0);
        for (line, name) in lines {
            let index = channels.iter().position(|channel| channel.name == *name);
            let index = index.ok_or_else(|| {
                InputError(format!("no channel is called `{name}`; it has {}", listed(channels)))
            })?;
            feeds[index].straight |= line;
            constants.set(*line, None);
        }
        Ok(Self { feeds, constants, probes: Probes::default(), notes: Vec::new() })
    }

    /// An optional control line rests at its idle level. A data line has none, and stays unknown.
    fn leave_out(&mut self, role: Role) {
        if role.line & DATA_LINES == 0 {
            self.connect(role, Source::Constant(role.idle));
        }
    }

    fn connect(&mut self, role: Role, source: Source) {
        match source {
            Source::Channel { index, inverted: false } => self.feeds[index].straight |= role.line,
            Source::Channel { index, inverted: true } => self.feeds[index].inverted |= role.line,
            Source::Constant(level) => {
                self.probes.tied |= role.line;
                self.constants.set(role.line, Some(level));
            }
            Source::Unprobed => {
                self.probes.missing |= role.line;
                // An unknown control level would hide every strobe.
                self.constants.set(role.line, (role.line & DATA_LINES == 0).then_some(false));
            }
        }
    }

    pub(super) fn initial(&self) -> Pins {
        self.constants
    }

    pub(super) fn apply(&self, channel: usize, level: Option<bool>, pins: &mut Pins) {
        let Feeds { straight, inverted } = self.feeds[channel];
        pins.set(straight, level);
        pins.set(inverted, level.map(|level| !level));
    }
}

/// The lines without which there is no transfer to time.
fn clocks(fixture: &Fixture) -> u16 {
    let limits = fixture.family.limits.iter();
    let framing =
        limits.filter(|kind| matches!(kind.interval, Interval::Pulse | Interval::Deselect));
    framing.fold(0, |lines, kind| lines | kind.needed_by)
}

fn parse_source(text: &str, channels: &[Channel], is_data: bool) -> Result<Source, String> {
    let has = |name: &str| channels.iter().any(|channel| channel.name == name);
    // Some analysers number their channels. A data line is never tied, so there a number is a channel.
    match text {
        "0" | "1" if has(text) && !is_data => {
            return Err(format!(
                "a channel is called {text} too; write [{text}] for it, or low or high for a level"
            ));
        }
        "none" if !has(text) => return Ok(Source::Unprobed),
        "0" | "low" if !has(text) => return Ok(Source::Constant(false)),
        "1" | "high" if !has(text) => return Ok(Source::Constant(true)),
        _ => {}
    }
    let (name, inverted) =
        text.strip_prefix('!').filter(|_| !has(text)).map_or((text, false), |name| (name, true));
    let name = name.strip_prefix('[').and_then(|name| name.strip_suffix(']')).unwrap_or(name);
    let named = |same: fn(&str, &str) -> bool| {
        wires(channels, |&index| {
            same(&channels[index].name, name) || same(&channels[index].full_name, name)
        })
    };
    let exact = named(str::eq);
    match if exact.is_empty() { named(str::eq_ignore_ascii_case) } else { exact }[..] {
        [index] => Ok(Source::Channel { index, inverted }),
        [] => Err(format!(
            "no channel is called `{name}`; {}",
            suggest(name, channels.iter().map(|channel| &channel.name))
        )),
        [first, ..] => Err(format!(
            "several channels are called `{name}`; give the full name, such as `{}`",
            channels[first].full_name
        )),
    }
}

/// The channels that `wanted` picks, with each wire once.
fn wires(channels: &[Channel], wanted: impl Fn(&usize) -> bool) -> Vec<usize> {
    let mut seen = std::collections::HashSet::new();
    (0..channels.len()).filter(wanted).filter(|&index| seen.insert(channels[index].wire)).collect()
}

fn listed(channels: &[Channel]) -> String {
    let names: Vec<_> =
        channels.iter().take(MAX_LISTED_CHANNELS).map(|channel| channel.name.as_str()).collect();
    match channels.len() {
        0 => "no logic channels".to_owned(),
        1..=MAX_LISTED_CHANNELS => names.join(", "),
        count => format!("{} and {} more", names.join(", "), count - MAX_LISTED_CHANNELS),
    }
}
