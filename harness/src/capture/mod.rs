//! Analyser files, streamed: channels in, the module's pins out.

mod map;
mod vcd;

use std::path::Path;

pub use self::map::{Assignment, ChannelMap};
pub use self::vcd::write as write_vcd;
use crate::bus::Pins;
use crate::error::InputError;
use crate::units::Time;

#[derive(Clone, Debug)]
pub struct Channel {
    pub name: String,
    /// The name with its scopes, which tells apart channels of one name.
    pub full_name: String,
}

/// Takes a time, a channel's index and its new level. Times never fall.
type Changes<'a> = &'a mut dyn FnMut(Time, usize, Option<bool>);

/// The part of a file that follows its header.
trait Body {
    fn read(&mut self, changes: Changes) -> Result<(), InputError>;
}

pub struct Capture {
    pub channels: Vec<Channel>,
    /// The sample period, if the file states it.
    pub sample_period: Option<Time>,
    /// The unit of the file's times.
    tick: Time,
    /// Whether lcdrig wrote it on a simulated rig.
    pub simulated: bool,
    body: Box<dyn Body>,
}

/// The stretch of a capture to look at.
#[derive(Clone, Copy)]
pub struct Window {
    pub from: Time,
    pub to: Time,
}

/// How far a capture's intervals can be trusted, and why.
#[derive(Clone, Copy, Debug)]
pub struct Resolution {
    pub uncertainty: Time,
    /// False where the sample rate had to be guessed.
    pub stated: bool,
}

impl Capture {
    pub fn open(path: &Path) -> Result<Self, InputError> {
        vcd::open(path)
    }

    /// Gives `sink` the pins after each change within the window, starting with their state as it opens.
    pub fn play(
        mut self,
        map: &ChannelMap,
        window: Window,
        mut sink: impl FnMut(Time, Pins),
    ) -> Result<Resolution, InputError> {
        let (mut pins, mut told) = (map.initial(), Pins::UNKNOWN);
        let (mut now, mut shortest_step) = (None::<Time>, Time::MAX);
        let mut tell = |at: Time, pins: Pins, next: Time| {
            if next > window.from && at <= window.to && std::mem::replace(&mut told, pins) != pins {
                sink(at.max(window.from), pins);
            }
        };
        self.body.read(&mut |at, channel, level| {
            if let Some(before) = now.replace(at).filter(|&before| before != at) {
                shortest_step = shortest_step.min(at - before);
                tell(before, pins, at);
            }
            map.apply(channel, level, &mut pins);
        })?;
        if let Some(last) = now {
            tell(last, pins, Time::MAX);
        }
        // No two changes can be closer than one sample, so their distance bounds the sample period.
        let period = self.sample_period.unwrap_or(shortest_step);
        let rounding = if period.0 % self.tick.0 == 0 && self.sample_period.is_some() {
            Time::ZERO
        } else {
            self.tick
        };
        Ok(Resolution { uncertainty: period + rounding, stated: self.sample_period.is_some() })
    }
}
